"""Find the theta whose PDE fits the frames best, by nonlinear least squares from many starts.

The loss can have several minima. So trial values are spread over decades and tried on a coarse
grid. The best few are refined there, and the very best is refined on the full grid.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from ..estimate import Optimum
from ..unknowns import WEIGHTS, Unknown, Unknowns
from ..wells import Layout
from .prediction import Predictor, TooSlowError

COARSE_BINS = 100
MOST_EVALUATIONS = 60  # of the residuals, in one run of the optimiser
# The range of a positive number's trial values, as powers of ten times its scale.
USUAL_DECADES = (-1, 0.5)
DECADES = {
    "diffusion": (-2.5, 1.5),
    "pressure": (-2, 1.5),
    "adhesion": (-0.5, 1.8),
    "division_rate": (-1, 1),
}


class Outcome(NamedTuple):
    """Where a search ended. Its residuals are in units of `Predictor.target_size`."""

    optimum: Optimum
    converged: bool


def search_frames(predictor: Predictor, unknowns: Unknowns) -> Outcome:
    """Return the best fit that was found, and whether its last refinement converged."""
    problem = predictor.lanes[0].problem
    coarse = predictor.on_grid(min(predictor.bins, COARSE_BINS))
    trials = _trial_values(unknowns)
    trials.sort(key=lambda theta: np.linalg.norm(_residuals(coarse, unknowns, theta)))
    start_count = 2 + len(unknowns) // 2
    starts = trials[:start_count]
    if problem.guesses:
        starts.append(problem.with_guesses(unknowns, trials[0]))

    rough = [
        _refine(coarse, *unknowns.with_weight_normalised(theta), tolerance=1e-3).optimum
        for theta in starts
    ]
    best = min(rough, key=lambda optimum: optimum.loss)
    return _refine(predictor, best.unknowns, best.theta, _tolerance(predictor))


def refine_by_well(
    predictor: Predictor, layout: Layout, unknowns: Unknowns, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Go on from one theta for all lanes, to the joint vector and a theta for each lane.

    A lane's own rates are unknowns too. Their distances from those of its condition count as
    further residuals, in units of the usual scatter between wells.
    """
    joint = theta[layout.source]
    wells = len(layout.of_well)
    if wells == 1 or not len(unknowns):
        return joint, np.tile(theta, (wells, 1))
    # The optimiser's vector is the joint one, followed by each well's own numbers.
    varying = np.flatnonzero(layout.varies)
    source = np.append(layout.source, np.tile(varying, wells))
    places = layout.of_well.copy()
    places[:, varying] = np.arange(len(joint), len(source)).reshape(wells, len(varying))
    magnitudes = unknowns.magnitudes(theta)[source]
    scatter = np.tile(layout.usual_scatter(magnitudes[: len(joint)])[varying], wells)
    unit = np.eye(len(source))
    distances = unit[places[:, varying].ravel()] - unit[layout.of_well[:, varying].ravel()]
    distances /= scatter[:, None]
    bounds = unknowns.bounds[:, source] / magnitudes
    size = predictor.target_size

    def residuals(scaled: np.ndarray) -> np.ndarray:
        numbers = scaled * magnitudes
        of_data = _residuals(predictor, unknowns, numbers[places]) * size / noise
        return np.append(of_data, distances @ numbers)

    def jacobian(scaled: np.ndarray) -> np.ndarray:
        thetas = (scaled * magnitudes)[places]
        slopes = predictor.jacobian(unknowns, thetas, predictor.predict(unknowns, thetas)) / noise
        of_data = [
            own @ unit[at] for own, at in zip(predictor.by_lane(slopes), places, strict=True)
        ]
        return np.vstack([*of_data, distances]) * magnitudes

    # At first the wells' differences pass for noise, so the noise is measured a second time.
    numbers = theta[source]
    for _ in range(2):
        noise = np.sqrt(predictor.variance(size * _residuals(predictor, unknowns, numbers[places])))
        solution = optimize.least_squares(
            residuals,
            (numbers / magnitudes).clip(*bounds),
            jacobian,
            bounds,
            ftol=_tolerance(predictor),
            xtol=1e-4,
            max_nfev=MOST_EVALUATIONS,
        )
        numbers = solution.x * magnitudes
    return numbers[: len(joint)], numbers[places]


def _tolerance(predictor: Predictor) -> float:
    """The share of the loss by which a search's last step may lower it.

    That gain should be small beside the mean squared residual.
    """
    return min(1e-4, 0.003 / len(predictor.target))


def _residuals(predictor: Predictor, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
    """Return the scaled residuals. They are infinite where the PDE is too slow to solve."""
    try:
        return (predictor.predict(unknowns, theta) - predictor.target) / predictor.target_size
    except TooSlowError:
        return np.full(len(predictor.target), np.inf)


def _refine(
    predictor: Predictor, unknowns: Unknowns, theta: np.ndarray, tolerance: float
) -> Outcome:
    """Run SciPy's bounded least squares, until the loss falls by under the share `tolerance`."""
    # The optimiser sees each number in units of its starting size.
    magnitudes = unknowns.magnitudes(theta)
    size = predictor.target_size
    latest_residuals = np.empty(0)

    def residuals(scaled: np.ndarray) -> np.ndarray:
        nonlocal latest_residuals
        latest_residuals = _residuals(predictor, unknowns, scaled * magnitudes)
        return latest_residuals

    def jacobian(scaled: np.ndarray) -> np.ndarray:
        # SciPy asks for the Jacobian where it has just had the residuals, which saves a solve.
        predicted = latest_residuals * size + predictor.target
        return predictor.jacobian(unknowns, scaled * magnitudes, predicted) * magnitudes / size

    start = Optimum(unknowns, theta, residuals(theta / magnitudes))
    if not np.isfinite(start.loss):
        return Outcome(start, converged=False)
    if not len(unknowns):
        return Outcome(start, converged=True)
    try:
        solution = optimize.least_squares(
            residuals,
            theta / magnitudes,
            jacobian,
            unknowns.bounds / magnitudes,
            ftol=tolerance,
            xtol=1e-4,
            gtol=1e-12,
            max_nfev=MOST_EVALUATIONS,
        )
    except TooSlowError:
        return Outcome(start, converged=False)
    return Outcome(Optimum(unknowns, solution.x * magnitudes, solution.fun), solution.status > 0)


def _trial_values(unknowns: Unknowns) -> list[np.ndarray]:
    """Return 16 to 128 thetas from a Sobol sequence, which covers the likely ranges evenly."""
    if not len(unknowns):
        return [np.empty(0)]
    power_of_two = min(3 + len(unknowns), 7)
    trials = stats.qmc.Sobol(len(unknowns), seed=0).random_base2(power_of_two)
    for place, unknown in enumerate(unknowns.each):
        trials[:, place] = _over_likely_range(trials[:, place], unknown, unknowns)
    return list(unknowns.clip(trials * unknowns.scales))


def _over_likely_range(levels: np.ndarray, unknown: Unknown, unknowns: Unknowns) -> np.ndarray:
    """Map levels between 0 and 1 to values of the unknown, in units of its scale."""
    if unknown.parameter in WEIGHTS:
        given = unknowns.fixed[unknown.parameter][int(unknown.entry)]
        return given + levels - 0.5
    if unknown.low < 0:
        # This reaches about ±7, and is nearly logarithmic on each side of zero.
        return np.sinh(10 * (levels - 0.5)) / 10
    low, high = DECADES.get(unknown.parameter, USUAL_DECADES)
    return 10 ** (low + (high - low) * levels)
