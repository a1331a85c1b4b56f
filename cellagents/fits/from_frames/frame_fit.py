"""The fit to profiles, or to cells without identities, from start to finish."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from cellagents.data.measured import combined_numbers
from cellagents.output.option_names import option
from pde_companion import InputError

from ..comparison import PAIRS, describe_misfit
from ..estimate import Estimate, FitError, Optimum, with_no_adhesion
from ..problem import Problem
from ..snapshots import Clouds, Profiles, Sample, Snapshots
from ..uncertainty import Collinearity, correlation_of, find_collinearity, widened
from ..unknowns import NEEDS_ADHESION, Unknowns
from .bootstrap import bootstrap, refit
from .frame_remarks import (
    TOO_FAR_APART,
    has_settled_by_second_frame,
    names_of_rates,
    remarks_on_residuals,
)
from .frame_search import search_frames
from .prediction import Predictor, TooSlowError

MOST_FRAMES = 5000
FALSE_ALARMS = 0.01  # the level of the test for adhesion
# A change in the prediction of under this share of the data's size could be the solver's own error.
NEGLIGIBLE = 1e-4

NOT_CONVERGED = (
    "The fit did not converge: it went on moving, or ran to drifts too fast for the PDE. The model "
    "may not describe these data. Free fewer parameters, or give a first guess for a free one."
)


class FrameFit:
    """A fit to the frames of all lanes. `tick` is called for each solve, for the progress bar."""

    def __init__(self, problem: Problem, tick: Callable[[], None]) -> None:
        self.problem = problem
        _check_number_of_frames(problem)
        lanes = _snapshots_of_lanes(problem)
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
        unknowns = self.problem.unknowns
        best, converged = search_frames(self._predictor, unknowns)
        # Without adhesion, R and K would wander and the search might never converge. So first see
        # whether there is any.
        no_adhesion = unknowns.without_adhesion()
        if unknowns.frees_all_of("adhesion") and unknowns.frees(*NEEDS_ADHESION):
            null, null_converged = search_frames(self._predictor, no_adhesion)
            if null_converged and self._fits_as_well(null, best):
                return with_no_adhesion(self._with_intervals(null, rng), unknowns, np.inf)
        if not converged:
            raise FitError(NOT_CONVERGED)
        estimate = self._with_intervals(best, rng)
        if estimate.may_be_zero("adhesion"):
            without = self._with_intervals(self.search(no_adhesion), rng)
            return with_no_adhesion(without, unknowns, 0.0).covering(estimate)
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
        predictor = self._predictor
        unknowns, theta, residual = best
        predicted = predictor.predict(unknowns, theta)
        jacobian = predictor.jacobian(unknowns, theta, predicted) / predictor.target_size
        variance = best.loss / len(residual)
        if not len(unknowns):
            return variance
        covariance = bootstrap(predictor, unknowns, theta, rng).covariance
        eigenvalues = np.linalg.eigvals(covariance @ jacobian.T @ jacobian).real
        return max(variance, float(eigenvalues.mean()))

    def _fits_as_well(self, null: Optimum, best: Optimum) -> bool:
        """Whether a likelihood-ratio test finds the null model no worse than the full one.

        It takes the residuals to be independent, so it errs on the side of finding adhesion.
        """
        degrees_of_freedom = len(self.problem.unknowns) - len(null.unknowns)
        variance = best.loss / len(best.residual) + NEGLIGIBLE**2
        return null.loss - best.loss <= stats.chi2.isf(FALSE_ALARMS, degrees_of_freedom) * variance

    def _with_intervals(self, optimum: Optimum, rng: np.random.Generator) -> Estimate:
        """Give an optimum intervals that cover both chance and the error of the PDE's grid."""
        predictor = self._predictor
        unknowns, theta, _ = optimum
        try:
            predicted = predictor.predict(unknowns, theta)
            collinear = self._find_collinearity(unknowns, theta, predicted)
            varied, varied_theta = unknowns.holding(collinear.dropped, theta)
            pictures = predictor.solve(varied, varied_theta)
            covariance, samples, scatters, pairs = bootstrap(predictor, varied, varied_theta, rng)
            grid_shift = self._shift_on_finer_grid(varied, varied_theta, predicted)
        except TooSlowError:
            raise FitError(NOT_CONVERGED) from None

        places = np.setdiff1d(np.arange(len(unknowns)), collinear.dropped)
        by_chance = widened(np.diag(covariance), samples, scatters)
        errors = np.full(len(unknowns), np.inf)
        # Suppose that twice as many bins at least halve the grid's error e. The shift is then at
        # least e/2, so e is at most twice the shift.
        errors[places] = np.hypot(by_chance, 2 * grid_shift)
        errors[collinear.involved] = np.inf
        correlation = np.eye(len(unknowns))
        correlation[np.ix_(places, places)] = correlation_of(covariance)

        remarks = []
        doubted: tuple[str, ...] = ()
        if all(has_settled_by_second_frame(picture) for picture in pictures):
            remarks.append(TOO_FAR_APART)
            doubted = names_of_rates(unknowns)
        remarks += remarks_on_residuals(predictor, pictures, predicted)
        # The grid is worth a remark if its error passes both that of chance and 4% of the value.
        notable_shift = np.maximum(by_chance / 2, 0.02 * np.abs(varied_theta))
        if (np.abs(grid_shift) > notable_shift).any():
            remarks.append(
                f"The PDE's {predictor.bins} bins or the data's points are coarse, which widens "
                "the intervals."
            )
        picture = pictures[0]._replace(lanes=len(pictures), pairs=pairs)
        misfit = "" if pairs is None else describe_misfit({PAIRS: pairs})
        return Estimate(
            unknowns, theta, errors, correlation, picture, remarks, doubted, misfit=misfit
        )

    def _find_collinearity(
        self, unknowns: Unknowns, theta: np.ndarray, predicted: np.ndarray
    ) -> Collinearity:
        """Find the unknowns that have no effect on the prediction, or the same effect as others."""
        negligible_norm = NEGLIGIBLE * self._predictor.target_size * np.sqrt(len(predicted))
        floors = negligible_norm / np.maximum(unknowns.scales, np.abs(theta))
        return find_collinearity(self._predictor.jacobian(unknowns, theta, predicted), floors)

    def _shift_on_finer_grid(
        self, unknowns: Unknowns, theta: np.ndarray, predicted: np.ndarray
    ) -> np.ndarray:
        """Return how far theta moves if the grid has twice the bins and the start is sharper.

        The finer model is fitted to the present prediction, and not to the data, so that noise has
        no part in the shift.
        """
        predictor = self._predictor
        samples = [
            Sample(lane.sharper_start(), [numbers])
            for lane, numbers in zip(predictor.lanes, predictor.by_lane(predicted), strict=True)
        ]
        return refit(predictor.for_samples(samples).on_grid(2 * predictor.bins), unknowns, theta)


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


def _snapshots_of_lanes(problem: Problem) -> list[Snapshots]:
    lanes: list[Snapshots] = []
    for name, lane in problem.by_lane().items():
        try:
            lanes.append(Clouds(lane) if lane.data.values is None else Profiles(lane))
        except InputError as error:
            raise InputError(f"In the lane {name!r}: {error}" if name else str(error)) from None
    if not lanes:
        raise InputError(
            "No lane has two frames, and a fit needs two or more of the same lane; if each was "
            f"fixed at one time, pool them ({option('group_column', 'none')})."
        )
    return lanes
