"""The fit to profiles, or to cells without identities, from start to finish."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy import stats

from cellagents.data.measured import combined_numbers
from cellagents.output.option_names import option
from pde_companion import InputError

from ..estimate import Estimate, FitError, Optimum, estimate_of, with_no_adhesion
from ..goodness_of_fit import PAIRS, describe_misfit
from ..problem import Problem
from ..snapshots import Clouds, Profiles, Sample, Snapshots
from ..uncertainty import NORMAL_95, Collinearity, allowance_for, find_collinearity, inverse
from ..unknowns import NEEDS_ADHESION, WEIGHTS, Unknowns
from ..wells import Equations, Layout, Pooling
from .bootstrap import bootstrap
from .frame_remarks import (
    TOO_FAR_APART,
    has_settled_by_second_frame,
    names_of_rates,
    remarks_on_residuals,
)
from .frame_search import refine_by_well, search_frames
from .prediction import NEGLIGIBLE, LinearFit, Predictor, TooSlowError

MOST_FRAMES = 5000
FALSE_ALARMS = 0.01  # the level of the test for adhesion
CLEARLY_WORSE = 2  # There is adhesion if the loss is over so many times as large without it.
# The first look for adhesion tries this share of its scale, at these shares of the half-length.
PROBED_ADHESION = 0.2
PROBED_RADII = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)

NOT_CONVERGED = (
    "The fit did not converge: it went on moving, or ran to drifts too fast for the PDE. The model "
    "may not describe these data. Free fewer parameters, or give a first guess for a free one."
)


class FrameFit:
    """A fit to the frames of all lanes. `tick` is called for each solve, for the progress bar."""

    def __init__(self, problem: Problem, tick: Callable[[], None]) -> None:
        self.problem = problem
        _check_number_of_frames(problem)
        by_name = _snapshots_of_lanes(problem)
        self._design = problem.design(list(by_name))
        lanes = list(by_name.values())
        bins = problem.base.bins or lanes[0].bins
        self._predictor = Predictor(lanes, [lane.measured for lane in lanes], bins, tick)
        measured = self._predictor.target
        if len(measured) < 2 * len(problem.unknowns) + 2:
            raise InputError(
                f"The later frames have {len(measured)} points, too few to fit; free fewer "
                "parameters."
            )
        if not measured.any():
            raise InputError(
                "The later frames are zero everywhere; check the density's column "
                f"({option('density_column')})."
            )

    def estimate(self, rng: np.random.Generator) -> Estimate:
        """Fit the unknowns, and find their intervals."""
        self._settle_limit_to_growth()
        unknowns = self.problem.unknowns
        # Without adhesion, R and K would wander and the search might never converge. So first see
        # whether there is any.
        no_adhesion = unknowns.without_adhesion()
        null = None
        if unknowns.frees_all_of("adhesion") and unknowns.frees(*NEEDS_ADHESION):
            optimum, converged = search_frames(self._predictor, no_adhesion)
            null = optimum if converged else None
        if null is not None and not self._hints_at_adhesion(null):
            return self._without_adhesion(null, np.inf, rng)
        best, converged = search_frames(self._predictor, unknowns)
        # That search gave all conditions one adhesion, which says little if they differ in it.
        is_telling = not (self.problem.compared and converged)
        if null is not None and is_telling and _fits_as_well(null, best):
            return self._without_adhesion(null, np.inf, rng)
        if not converged:
            raise FitError(NOT_CONVERGED)
        estimate = self._with_intervals(best, rng)
        if null is not None and null.loss > CLEARLY_WORSE * best.loss + NEGLIGIBLE:
            # Adhesion trades off with other parameters, so its interval alone may reach zero.
            estimate.proven = ("adhesion",)
        if estimate.may_be_zero("adhesion"):
            without = self._without_adhesion(null or self.search(no_adhesion), 0.0, rng)
            return without.covering(estimate)
        return estimate

    def search(self, unknowns: Unknowns) -> Optimum:
        """Return the least-squares optimum, or raise `FitError`."""
        optimum, converged = search_frames(self._predictor, unknowns)
        if not converged:
            raise FitError(NOT_CONVERGED)
        return optimum

    def effective_variance(self, best: Optimum, rng: np.random.Generator) -> float:
        """Return the variance that independent residuals would need, to leave theta as unsure.

        With the Jacobian J, residuals of variance s² give theta the covariance C = s² (JᵀJ)⁻¹. So
        s² is taken as the mean eigenvalue of C JᵀJ, with C from the bootstrap. It is never taken
        to be less than the residuals' own variance.
        """
        unknowns, theta, residual = best
        if not len(unknowns):
            return best.loss / len(residual)
        fit = LinearFit(self._predictor, unknowns, theta)
        information = fit.scores(fit.jacobian).sum(axis=0)
        inflation = np.trace(inverse(information) @ bootstrap(fit, rng).of_scores.sum(axis=0))
        return best.loss / len(residual) * max(1, inflation / len(unknowns))

    def _without_adhesion(self, null: Optimum, limits: float, rng: np.random.Generator) -> Estimate:
        estimate = with_no_adhesion(self._with_intervals(null, rng), self.problem.unknowns, limits)
        if self.problem.compared:
            estimate.remarks.append(
                "Weak adhesion slows the spread of a density much as a lower diffusion does. So "
                "without tracks, a change in the one can pass for a change in the other."
            )
        return estimate

    def _by_well(self, optimum: Optimum) -> LinearFit:
        """Let each well have its own rates, so that their differences pass for nothing else."""
        unknowns, theta, _ = optimum
        layout = Layout(self._design, unknowns.each)
        _, thetas = refine_by_well(self._predictor, layout, unknowns, theta)
        return LinearFit(self._predictor, unknowns, thetas)

    def _hints_at_adhesion(self, null: Optimum) -> bool:
        """Whether a little adhesion of some radius would explain more than chance of the residuals.

        This score test is quick. A search for adhesion that is not there can take minutes, since it
        strays to strong and sharp laws in pursuit of the noise.
        """
        predictor = self._predictor
        unknowns = self.problem.unknowns
        if unknowns.frees(*WEIGHTS):
            return True
        fit = self._by_well(null)
        residual = predictor.target - fit.predicted
        adhesions = unknowns.places_of("adhesion")
        thetas = np.tile(unknowns.typical_theta(), (len(predictor.lanes), 1))
        thetas[:, unknowns.places_of("adhesion", "capacity")] = 0
        thetas[:, [unknowns.names.index(name) for name in null.unknowns.names]] = fit.thetas
        nudges = PROBED_ADHESION * np.diag(unknowns.scales)[adhesions]
        condition = self._design.condition_of.repeat(np.diff(predictor.starts))
        for share in PROBED_RADII if unknowns.frees("radius") else [0.0]:
            thetas[:, unknowns.places_of("radius")] = share * self.problem.base.half_length
            predictions = [predictor.predict(unknowns, thetas + nudge) for nudge in nudges]
            effects = np.transpose(predictions) - fit.predicted[:, None]
            # Only what a lane's other numbers could not make up for counts.
            for own, others in zip(*map(predictor.by_lane, (effects, fit.jacobian)), strict=True):
                own -= others @ (inverse(others.T @ others) @ (others.T @ own))
            for index in range(len(self._design.conditions)):
                own = effects * (condition == index)[:, None]
                gain = residual @ own @ inverse(own.T @ own) @ (residual @ own) / fit.variance
                if gain > stats.chi2.isf(FALSE_ALARMS, len(adhesions)):
                    return True
        return False

    def _settle_limit_to_growth(self) -> None:
        """Keep a carrying capacity that nobody asked for only if the growth shows it."""
        problem = self.problem
        if "carrying_capacity" not in problem.unasked:
            return
        each = tuple(each for each in problem.unknowns.each if each.name != "carrying_capacity")
        unlimited = Unknowns(each, problem.unknowns.fixed)
        null, best = (
            self._by_well(search_frames(self._predictor, unknowns.without_adhesion()).optimum)
            for unknowns in (unlimited, problem.unknowns)
        )
        gain = len(best.predicted) * (null.variance / best.variance - 1)
        if gain <= stats.chi2.isf(FALSE_ALARMS, 1):
            unasked = tuple(name for name in problem.unasked if name != "carrying_capacity")
            self.problem = dataclasses.replace(problem, unknowns=unlimited, unasked=unasked)

    def _with_intervals(self, optimum: Optimum, rng: np.random.Generator) -> Estimate:
        """Give an optimum intervals that cover both chance and the error of the PDE's grid."""
        predictor = self._predictor
        unknowns, theta, _ = optimum
        try:
            collinear = self._find_collinearity(unknowns, theta)
            varied, varied_theta = unknowns.holding(collinear.dropped, theta)
            layout = Layout(self._design, varied.each)
            numbers, thetas = refine_by_well(predictor, layout, varied, varied_theta)
            fit = LinearFit(predictor, varied, thetas)
            pictures = predictor.solve(varied, thetas)
            of_scores, samples, pairs = bootstrap(fit, rng)
            on_finer_grid = _scores_on_finer_grid(fit)
        except TooSlowError:
            raise FitError(NOT_CONVERGED) from None

        # Each well's equations are restated about the values of its condition.
        slopes = fit.scores(fit.jacobian)
        scores = fit.scores(predictor.target - fit.predicted)
        scores += np.einsum("wpq,wq->wp", slopes, thetas - numbers[layout.of_well])
        scatter = layout.usual_scatter(layout.joint.magnitudes(numbers))
        pooling = Pooling(layout, Equations(scores, slopes, slopes), scatter)
        by_chance = allowance_for(samples) * pooling.covariance(of_scores)
        # Suppose that twice as many bins at least halve the grid's error e. The shift is then at
        # least e/2, so e is at most twice the shift. That counts as half of a 95% interval.
        of_grid = 2 * pooling.solve(on_finer_grid) / NORMAL_95
        covariance = by_chance + np.outer(of_grid, of_grid)

        shown = pictures[self._design.condition_of.argmin()]
        picture = shown._replace(lanes=int(np.sum(self._design.condition_of == 0)), pairs=pairs)
        findings = pooling.findings(numbers, covariance)
        estimate = estimate_of(unknowns, theta, varied, numbers, covariance, findings, picture)
        estimate.errors[collinear.involved] = np.inf
        if all(has_settled_by_second_frame(picture) for picture in pictures):
            estimate.remarks.append(TOO_FAR_APART)
            estimate.doubted = names_of_rates(unknowns)
        estimate.remarks += remarks_on_residuals(predictor, pictures, fit.predicted)
        # The grid is worth a remark if its error passes both that of chance and 4% of the value.
        if (of_grid**2 > np.maximum(np.diag(by_chance), (0.02 * numbers) ** 2)).any():
            estimate.remarks.append(
                f"The PDE's {predictor.bins} bins or the data's points are coarse, which widens "
                "the intervals."
            )
        if pairs is not None:
            estimate.misfit = describe_misfit({PAIRS: pairs})
        return estimate

    def _find_collinearity(self, unknowns: Unknowns, theta: np.ndarray) -> Collinearity:
        """Find the unknowns that have no effect on the prediction, or the same effect as others."""
        jacobian = LinearFit(self._predictor, unknowns, theta).jacobian
        negligible_norm = NEGLIGIBLE * self._predictor.target_size * np.sqrt(len(jacobian))
        floors = negligible_norm / np.maximum(unknowns.scales, np.abs(theta))
        return find_collinearity(jacobian, floors)


def _fits_as_well(null: Optimum, best: Optimum) -> bool:
    """Whether a likelihood-ratio test finds the null model no worse than the full one.

    It takes the residuals to be independent, so it errs on the side of finding adhesion.
    """
    degrees_of_freedom = max(len(best.unknowns) - len(null.unknowns), 1)
    variance = best.loss / len(best.residual) + NEGLIGIBLE**2
    return null.loss - best.loss <= stats.chi2.isf(FALSE_ALARMS, degrees_of_freedom) * variance


def _scores_on_finer_grid(fit: LinearFit) -> np.ndarray:
    """Return the scores that come of a grid with twice the bins, and of a sharper start.

    The finer model is held against the present prediction, and not against the data, so that noise
    has no part in them.
    """
    predictor = fit.predictor
    samples = [
        Sample(lane.sharper_start(), [numbers])
        for lane, numbers in zip(predictor.lanes, predictor.by_lane(fit.predicted), strict=True)
    ]
    return fit.scores_of(samples, 2 * predictor.bins)


def _check_number_of_frames(problem: Problem) -> None:
    """The PDE stops at every frame in each of some hundred solves, so refuse too many at once."""
    data = problem.data
    used = data.frames >= problem.frames[0]
    count = combined_numbers(data.group_numbers()[used], data.frames[used]).max() + 1
    if count <= MOST_FRAMES:
        return
    remedy = "keep only some of them"
    if data.values is None:
        remedy = (
            f"name the column that says which cell is which ({option('track_column')}), or {remedy}"
        )
    raise InputError(
        f"There are {count:,} frames with {used.sum() / count:.3g} rows each, and without tracks "
        f"the limit is {MOST_FRAMES:,} frames in all lanes together; {remedy}."
    )


def _snapshots_of_lanes(problem: Problem) -> dict[str, Snapshots]:
    lanes: dict[str, Snapshots] = {}
    for name, lane in problem.by_lane().items():
        try:
            lanes[name] = Clouds(lane) if lane.data.values is None else Profiles(lane)
        except InputError as error:
            raise InputError(f"In the lane {name!r}: {error}" if name else str(error)) from None
    if not lanes:
        raise InputError(
            "No lane has two frames, and a fit needs two or more of the same lane; if each was "
            f"fixed at one time, pool them ({option('group_column', 'none')})."
        )
    return lanes
