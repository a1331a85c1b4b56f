"""From an analysis to the estimate: remove its bias, find the intervals, and check the model."""

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from cellagents.output.option_names import option

from ..estimate import Estimate, FitError, estimate_of
from ..free_parameters import further_unknown
from ..goodness_of_fit import describe_misfit
from ..track_picture import TrackPicture
from ..uncertainty import NORMAL_95, correlation_of, widened
from ..unknowns import ERROR, NOISE, Unknowns
from . import model_check
from .analysis import Analysis
from .copies import Copier
from .direction_keeping import fill_in_vague, vague_places
from .identifiability import check_identifiability
from .indirect_inference import Corrected, IndirectInference
from .noise_fit import Noise
from .raw_estimate import Condition, RawEstimator
from .steps import StepChoice, measure_stride
from .track_remarks import drift_kept, remarks_on_diffusion, remarks_on_position_error

NOT_CONVERGED = (
    "The fit did not converge: no parameters were found whose simulated tracks give the same "
    "estimates as the measured ones."
)
FREE_FEWER = "Free fewer parameters, or try another saturation."

# The position error is held at 0 if the steps put σ² this many standard errors below 0.
IMPOSSIBLE = 4.0
# Wells that are simulated with values of their own share at most so many sets of those. A copy
# with that many is slow, so then no more copies are made than usual.
MOST_LAWS = 8


class Correction:
    """The last stage of a fit to tracks.

    Args:
        analysis: The drift and noise of all conditions together. Its unknowns do not include
            persistence.
        choice: The rule that chose its steps.
        rng: The source of the copies' randomness.
        tick: Called for each copy, for the progress bar.
    """

    def __init__(
        self,
        analysis: Analysis,
        choice: StepChoice,
        rng: np.random.Generator,
        tick: Callable[[], None],
    ) -> None:
        self._analysis = analysis
        self._regression = analysis.regression
        self._tracks = analysis.regression.tracks
        self._rng = rng
        self._tick = tick
        self._conditions = []
        for tracks in self._tracks.by_condition():
            own_choice = choice._replace(stride=measure_stride(tracks))
            self._conditions.append(Condition(tracks, own_choice, Copier(tracks, own_choice)))
        self._kept = drift_kept(analysis)
        self._remarks: list[str] = []

    def estimate(self) -> Estimate:
        """Return the estimate, with the persistences that the user freed or that the steps show."""
        unknowns, start = self._with_noise()
        unknowns = self._with_fitting_walls(unknowns, start)
        of_noise = self._analysis.noise, self._analysis.random_moves(), self._regression.steps
        vague = vague_places(*of_noise, unknowns, start)
        noise = self._analysis.noise.holding(*(unknowns.names[place] for place in vague))
        if _rules_out_errors(noise, self._analysis):
            noise = noise.holding(ERROR)
        try:
            held, undetermined, rough_covariance = check_identifiability(
                self._regression, unknowns, start
            )
            varied, varied_start = unknowns.holding([*held, *vague], start)
            estimator = RawEstimator(self._conditions, self._tracks.design, varied, noise)
            inference = IndirectInference(estimator, self._rng, self._tick)
            numbers = np.append(varied_start, noise.model.error_variance)
            corrected = inference.correct(estimator.values(numbers[estimator.layout.source]))
        except np.linalg.LinAlgError:
            raise FitError(" ".join([NOT_CONVERGED, *self._kept.remarks(), FREE_FEWER])) from None

        picture, misfit = self._checked(estimator, inference, corrected)
        numbers = estimator.numbers(corrected.values if corrected.converged else corrected.nearest)
        per_value = np.where(estimator.is_logarithm, numbers, 1.0)
        # The measured steps may be correlated in ways that those of a copy are not.
        scatters = [
            each.transformed(corrected.inverse_slope) for each in corrected.measured.scatters
        ]
        covariance = widened(corrected.covariance, scatters, estimator.layout.source)
        # For a logarithm, an error becomes the distance to the interval's upper end.
        widths = (NORMAL_95 * np.sqrt(np.abs(np.diag(covariance)))).clip(max=50)
        stretch = per_value * np.where(estimator.is_logarithm, special.exprel(widths), 1.0)
        covariance *= np.outer(stretch, stretch)
        findings = corrected.measured.pooling.findings(
            numbers, covariance, per_value[:, None] * corrected.inverse_slope
        )
        estimate = estimate_of(unknowns, start, varied, numbers, covariance, findings, picture)

        for place in varied.places_of(*NOISE) if varied.frees("persistence") else ():
            name = varied.names[place]
            findings.errors[name] *= special.exprel(min(findings.errors[name] / numbers[place], 50))
        errors = estimate.errors
        if held:
            # Holding some unknowns makes the others look surer than they are. So allow at least two
            # standard errors of a regression in which the vague lengths were still free.
            errors[:] = np.maximum(errors, 2 * np.sqrt(np.diag(rough_covariance)))
            estimate.correlation = correlation_of(rough_covariance)
        if vague:
            self._remarks += fill_in_vague(*of_noise, vague, estimate)
        errors[undetermined] = np.inf

        doubted: tuple[str, ...] = ()
        if self._kept.is_too_little:
            doubted = tuple(name for name in unknowns.names if name != "cue")
            misfit = ""  # The frames are at fault, and not the model.
        elif not corrected.converged:
            # The checks and their figure say more about the cause than an error could.
            doubted = tuple(unknowns.names)
            self._remarks.append(f"{NOT_CONVERGED} {FREE_FEWER}")
        elif ERROR in noise.free:
            place = len(varied)
            error = max(NORMAL_95 * math.sqrt(covariance[place, place]), findings.errors[ERROR])
            self._remarks += remarks_on_position_error(numbers[place], error)
        self._remarks += self._kept.remarks()
        if not self._kept.is_too_little:
            optimum, noise, regression, _ = self._analysis
            self._remarks += remarks_on_diffusion(regression, noise, unknowns, optimum.residual)
        return dataclasses.replace(
            estimate,
            remarks=self._remarks,
            doubted=doubted,
            position_error=estimator.model(corrected.nearest, 0)[1],
            misfit=misfit,
            proven=("persistence",) if self._analysis.noise.is_persistent else (),
        )

    def _checked(
        self, estimator: RawEstimator, inference: IndirectInference, corrected: Corrected
    ) -> tuple[TrackPicture, str]:
        """Check each condition. Return the picture of the first misfit, or of the reference."""
        values = corrected.nearest
        covariance = corrected.covariance if corrected.converged else corrected.measured.covariance
        layout = estimator.layout
        design = layout.design
        likely = corrected.measured.pooling.likely_deviations()

        def copies(
            copier: Copier, index: int, deviations: np.ndarray, count: int
        ) -> Iterator[np.ndarray]:
            """Each row of `deviations` is added to the condition's truth, for some of its wells."""
            offsets = np.zeros((len(deviations), len(values)))
            offsets[:, layout.of_condition[index]] = deviations
            # The first copy has the estimate as its truth. The others' scatter as its errors do.
            for truth in [values, *inference.draw_truths(values, covariance, count)]:
                self._tick()
                own = (truth + offsets).clip(*inference.limits(truth))
                laws, errors = zip(*(estimator.model(each, index) for each in own), strict=True)
                yield copier.simulate(laws, errors[0], self._rng).x

        pictures, misfits = [], []
        for index, (tracks, choice, copier) in enumerate(self._conditions):
            check = model_check.ModelCheck(copier.tracks, choice, len(self._conditions))
            alike = np.zeros((1, len(layout.each)))
            comparisons, twin = check(copies(copier, index, alike, model_check.COPIES))
            if describe_misfit(comparisons):
                # A failed check voids the fit, so it is repeated with more care. More copies make
                # it depend less on the seed. And wells that merely differ in their rates are no
                # fault of the model's, so each is now simulated with its own.
                law_of_lane, deviations = _grouped(
                    likely[design.condition_of == index], layout.varies
                )
                copier = Copier(tracks, choice, law_of_lane)
                count = (
                    model_check.MORE_COPIES if len(deviations) < MOST_LAWS else model_check.COPIES
                )
                comparisons, twin = check(copies(copier, index, deviations, count))
            parameters, _ = estimator.model(values, index)
            name = design.conditions[index]
            pictures.append(
                model_check.picture_of(tracks, choice, parameters, twin, copier, comparisons, name)
            )
            misfits.append(describe_misfit(comparisons, name))
        shown = next((index for index, misfit in enumerate(misfits) if misfit), 0)
        return pictures[shown], " ".join(filter(None, misfits))

    def _with_noise(self) -> tuple[Unknowns, np.ndarray]:
        """Return the unknowns with the persistences among them, and theta with the fitted noise."""
        unknowns, theta, _ = self._analysis.optimum
        noise = self._analysis.noise
        problem = self._tracks.problem
        asked = problem.unknowns
        persistences = [asked.each[place] for place in asked.places_of("persistence")]
        if not persistences and "persistence" in noise.free:
            persistences = [further_unknown("persistence", problem)]
            self._remarks.append(
                "The cells keep their direction from frame to frame, so persistence was freed too; "
                f"{option('persistence', 0)} prevents that. Diffusion is the value in the long run."
            )
        for unknown in persistences:
            unknowns = unknowns.adding(unknown)
            theta = np.append(theta, 0.0)

        theta = theta.copy()
        for place in unknowns.places_of(*NOISE):
            if unknowns.names[place] in noise.free:
                theta[place] = noise.value(unknowns.names[place])
        return unknowns, theta

    def _with_fitting_walls(self, unknowns: Unknowns, theta: np.ndarray) -> Unknowns:
        """Make the walls reflect persistent cells, if the measured ones do not pile up on them.

        The default wall only stops a cell, so a persistent one stays there until it turns.
        """
        tracks, choice, copier = self._conditions[0]
        problem = tracks.problem
        is_settled = "boundary" in problem.given or tracks.periodic or problem.is_view
        if is_settled or not unknowns.parameters(theta).persistence:
            return unknowns

        error = math.sqrt(self._analysis.noise.model.error_variance)
        beside_wall = tracks.half_length - choice.stride - 4 * error
        reflecting = unknowns.fixing(boundary="reflect")
        measured, if_stopped, if_reflected = (
            np.mean(np.abs(x) > beside_wall)
            for x in (
                tracks.x,
                copier.simulate([unknowns.parameters(theta)], error, self._rng).x,
                copier.simulate([reflecting.parameters(theta)], error, self._rng).x,
            )
        )
        if abs(measured - if_stopped) <= abs(measured - if_reflected):
            return unknowns
        self._remarks.append(
            "The cells do not linger at the walls, so those were taken to reflect them; "
            f"{option('boundary')} sets that."
        )
        return reflecting


def _rules_out_errors(noise: Noise, analysis: Analysis) -> bool:
    """Whether the steps ask for a clearly negative σ², which no copy could match.

    They do if successive steps are more alike than the model allows. The checks will say so.
    """
    if ERROR not in noise.free or noise.value(ERROR) > 0:
        return False
    scores = noise.scores(analysis.random_moves(), analysis.regression.steps)
    influence = scores.influence[:, list(noise.free).index(ERROR)]
    return bool(influence.sum() < -IMPOSSIBLE * np.linalg.norm(influence))


def _grouped(deviations: np.ndarray, varies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort the wells into groups by the first number that varies, which is usually the adhesion.

    Returns:
        Each well's group, and each group's mean deviations.
    """
    ranks = deviations[:, varies.argmax()].argsort().argsort()
    count = min(len(ranks), MOST_LAWS)
    groups = ranks * count // len(ranks)
    return groups, np.array([deviations[groups == group].mean(axis=0) for group in range(count)])
