"""From an analysis to the estimate: remove its bias, find the intervals, and check the model."""

import math
from collections.abc import Callable

import numpy as np

from cellagents.output.option_names import option

from ..comparison import describe_misfit
from ..estimate import Estimate, FitError
from ..free_parameters import further_unknown
from ..uncertainty import correlation_of
from ..unknowns import NOISE, Unknowns
from . import model_check
from .analysis import Analysis
from .copies import Copier
from .identifiability import check_identifiability
from .indirect_inference import Corrected, IndirectInference
from .noise_fit import ERROR, Noise, usual_span
from .steps import StepChoice
from .track_remarks import drift_kept, remarks_on_diffusion, remarks_on_position_error
from .vague_persistence import fill_in_vague, vague_places
from .whitening import step_law

NOT_CONVERGED = (
    "The fit did not converge: no parameters were found whose simulated tracks give the same "
    "estimates as the measured ones."
)
FREE_FEWER = "Free fewer parameters, or try another saturation."

# Cells that stick rattle against each other by a little in each time step of a copy. We keep that
# under this share of the noise in one frame, but take no more than so many time steps in a frame.
RATTLE = 0.1
MOST_TIME_STEPS = 40

# The position error is held at 0 if the steps put σ² this many standard errors below 0.
IMPOSSIBLE = 4.0


class Correction:
    """The last stage of a fit to tracks.

    Args:
        analysis: The fitted drift and noise. Its unknowns do not include persistence.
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
        self._choice = choice
        self._rng = rng
        self._tick = tick
        self._copier = Copier(self._tracks, choice, _longest_time_step(analysis))
        self._kept = drift_kept(analysis)
        self._remarks: list[str] = []

    def estimate(self) -> Estimate:
        """Return the estimate, with the persistences that the user freed or that the steps show."""
        unknowns, start = self._with_noise()
        unknowns = self._with_fitting_walls(unknowns, start)
        vague = vague_places(self._analysis, unknowns, start)
        noise = self._analysis.noise.holding(*(unknowns.names[place] for place in vague))
        if _rules_out_errors(noise, self._analysis):
            noise = noise.holding(ERROR)
        try:
            held, undetermined, rough_covariance = check_identifiability(
                self._regression, unknowns, start
            )
            varied, varied_start = unknowns.holding([*held, *vague], start)
            inference = IndirectInference(
                self._regression, noise, self._choice, self._copier, varied, self._rng, self._tick
            )
            corrected = inference.correct(varied_start)
        except np.linalg.LinAlgError:
            raise FitError(" ".join([NOT_CONVERGED, *self._kept.remarks(), FREE_FEWER])) from None

        comparisons, twin = model_check.check_against_copies(
            self._copier.tracks, self._choice, corrected.copies(model_check.COPIES)
        )
        misfit = describe_misfit(comparisons)

        # Put the held unknowns back among the others. The last corrected number is σ², the variance
        # of the position error, which has no place in theta.
        places = np.setdiff1d(np.arange(len(unknowns)), [*held, *vague])
        theta = start.copy()
        theta[places] = corrected.numbers[:-1]
        errors = np.full(len(unknowns), np.inf)
        errors[places] = corrected.errors[:-1]
        correlation = np.eye(len(unknowns))
        correlation[np.ix_(places, places)] = corrected.correlation[:-1, :-1]
        if held:
            # Holding some unknowns makes the others look surer than they are. So allow at least two
            # standard errors of a regression in which the vague lengths were still free.
            errors = np.maximum(errors, 2 * np.sqrt(np.diag(rough_covariance)))
            correlation = correlation_of(rough_covariance)
        if vague:
            self._remarks += fill_in_vague(self._analysis, vague, unknowns, theta, errors)
        errors[undetermined] = np.inf

        doubted: tuple[str, ...] = ()
        if self._kept.is_too_little:
            doubted = tuple(name for name in unknowns.names if name != "cue")
            misfit = ""  # The frames are at fault, and not the model.
        elif not corrected.converged:
            # The checks and their figure say more about the cause than an error could.
            doubted = tuple(unknowns.names)
            self._remarks.append(f"{NOT_CONVERGED} {FREE_FEWER}")
        return Estimate(
            unknowns=unknowns,
            theta=theta,
            errors=errors,
            correlation=correlation,
            picture=model_check.picture_of(
                self._regression, self._analysis.drift, twin, self._copier.tracks, comparisons
            ),
            remarks=self._all_remarks(unknowns, corrected),
            doubted=doubted,
            position_error=math.sqrt(max(corrected.numbers[-1], 0)),
            misfit=misfit,
            proven=("persistence",) if self._analysis.noise.is_persistent else (),
        )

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
        tracks = self._tracks
        problem = tracks.problem
        is_settled = "boundary" in problem.given or tracks.periodic or problem.is_view
        if is_settled or not unknowns.parameters(theta).persistence:
            return unknowns

        error = math.sqrt(self._analysis.noise.model.error_variance)
        beside_wall = tracks.half_length - self._choice.stride - 4 * error
        reflecting = unknowns.fixing(boundary="reflect")
        measured, if_stopped, if_reflected = (
            np.mean(np.abs(x) > beside_wall)
            for x in (
                tracks.x,
                self._copier.simulate(unknowns.parameters(theta), error, self._rng),
                self._copier.simulate(reflecting.parameters(theta), error, self._rng),
            )
        )
        if abs(measured - if_stopped) <= abs(measured - if_reflected):
            return unknowns
        self._remarks.append(
            "The cells do not linger at the walls, so those were taken to reflect them; "
            f"{option('boundary')} sets that."
        )
        return reflecting

    def _all_remarks(self, unknowns: Unknowns, corrected: Corrected) -> list[str]:
        optimum, noise, regression, _ = self._analysis
        remarks = list(self._remarks)
        if ERROR in noise.free and corrected.converged:
            remarks += remarks_on_position_error(corrected.numbers[-1], corrected.errors[-1])
        remarks += self._kept.remarks()
        if not self._kept.is_too_little:
            remarks += remarks_on_diffusion(regression, noise, unknowns, optimum.residual)
        return remarks


def _rules_out_errors(noise: Noise, analysis: Analysis) -> bool:
    """Whether the steps ask for a clearly negative σ², which no copy could match.

    They do if successive steps are more alike than the model allows. The checks will say so.
    """
    if ERROR not in noise.free or noise.value(ERROR) > 0:
        return False
    scores = noise.scores(analysis.random_moves(), analysis.regression.steps)
    influence = scores.influence[:, list(noise.free).index(ERROR)]
    return bool(influence.sum() < -IMPOSSIBLE * np.linalg.norm(influence))


def _longest_time_step(analysis: Analysis) -> float:
    """Return a time step that is short enough for cells that stick to each other.

    Two such cells overshoot each other in every time step. In a copy that must stay small beside
    the noise, which is slight from one frame to the next if the cells are persistent.
    """
    _, noise, regression, drift = analysis
    span = usual_span(regression.tracks)
    shared = regression.local_averages(drift[None], analysis.parameters)[0]
    sticking = math.sqrt(np.mean((drift - shared) ** 2))
    law = step_law(noise.model.diffusions, noise.model.persistences, np.array(span))
    allowed = RATTLE * math.sqrt(law.move_variance.min())
    return max(allowed / sticking, span / MOST_TIME_STEPS) if sticking else math.inf
