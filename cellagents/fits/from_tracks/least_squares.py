"""Starting values for a fit to tracks, by nonlinear least squares. They minimise

    Σ (whitened move - what the drift before the step foresees)²    over the steps.

That is biased, since the drift changes during a step, but it needs no simulation.
"""

import heapq
from collections.abc import Callable

import numpy as np
from scipy import optimize

from ..estimate import Optimum
from ..unknowns import Unknowns
from .drift import Linearisation, forecast_errors, measured_drift
from .grid_search import best_at_radius, radius_grid
from .regression import Regression

GRID_STARTS = 2  # the optimiser runs from this many of the best points on the grid
MOST_EVALUATIONS = 15


def search(regression: Regression, unknowns: Unknowns) -> Optimum:
    """Search the grid, then refine its best points and any first guess of the user's."""
    tracks = regression.tracks
    on_grid = (
        best_at_radius(regression, unknowns, theta) for theta in radius_grid(tracks, unknowns)
    )
    best = heapq.nsmallest(GRID_STARTS, on_grid, key=lambda optimum: np.sum(optimum.residual**2))
    starts = [optimum.theta for optimum in best]
    if tracks.problem.guesses:
        starts.append(tracks.problem.with_guesses(unknowns, starts[0]))
    refined = [refine(regression, *unknowns.with_weight_normalised(theta)) for theta in starts]
    return min(refined, key=lambda optimum: optimum.loss)


def refine(regression: Regression, unknowns: Unknowns, theta: np.ndarray) -> Optimum:
    """Go from theta to the nearest minimum."""
    theta = minimise(regression, unknowns, theta, regression.foreseen)
    return Optimum(unknowns, theta, forecast_errors(regression, unknowns, theta))


def minimise(
    regression: Regression,
    unknowns: Unknowns,
    theta: np.ndarray,
    explained: Callable[[np.ndarray], np.ndarray],
    instruments: np.ndarray | None = None,
) -> np.ndarray:
    """Return the theta with the least squared residuals, by SciPy's bounded least squares.

    Args:
        regression, unknowns: What is fitted. The numbers of the noise stay as they are.
        theta: Where to start.
        explained: What a drift explains of each step: `regression.foreseen` or `.realised`.
        instruments: Orthonormal columns. If they are given, only the residuals' projection on them
            is minimised.
    """
    places = unknowns.drift_places()
    if not places:
        return theta
    # The optimiser sees each number over its scale.
    scales = unknowns.scales[places]

    def theta_for(scaled: np.ndarray) -> np.ndarray:
        trial = theta.copy()
        trial[places] = scaled * scales
        return unknowns.clip(trial)

    def projected(values: np.ndarray) -> np.ndarray:
        return values if instruments is None else instruments.T.dot(values)

    def residuals(scaled: np.ndarray) -> np.ndarray:
        drift = measured_drift(regression.tracks, unknowns, theta_for(scaled))
        return projected(regression.target - explained(drift))

    def jacobian(scaled: np.ndarray) -> np.ndarray:
        _, derivatives = Linearisation(unknowns, theta_for(scaled)).at(regression)
        return projected(-regression.columns(explained, derivatives) * scales)

    bounds = unknowns.bounds[:, places] / scales
    residual_count = len(regression.steps) if instruments is None else instruments.shape[1]
    solution = optimize.least_squares(
        residuals,
        np.clip(theta[places] / scales, *bounds),
        jacobian,
        bounds,
        method="dogbox",
        x_scale="jac",
        # `ftol` is relative to the loss. So this stops the search once the loss falls by less than
        # a twentieth of the mean squared residual.
        ftol=0.05 / residual_count,
        xtol=1e-3,
        max_nfev=MOST_EVALUATIONS,
    )
    return theta_for(solution.x)
