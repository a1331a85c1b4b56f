"""Find the drift that fits the steps, without any simulation. The search has three stages.

**A grid** over the radius R and the capacity K gives values to start from. At given R and K the
drift is linear in adhesion, cue, pressure and wall adhesion, so their best values follow from
linear least squares. The drift is also linear in 1/K (for logistic saturation only roughly).
Evaluating it at two values of 1/K therefore serves for the whole grid of them.

**Nonlinear least squares** refines the best of those. It minimises

    Σ (whitened move - what the drift before the step foresees)²    over the steps.

That is biased, since the drift changes during a step.

**Instrumental variables** remove most of that bias. By the trapezoid rule, a step's residual is

    r = Δx - ½ [v(start) + v(end)] Δt,

which is then whitened. Least squares on r would be biased, because the step's own noise has moved
the cell to where v(end) is taken. An *instrument* is a quantity that goes with the drift, but not
with that noise. Ours are the drift and its derivatives as they could be foreseen before the step.
At the true theta, r is nearly uncorrelated with them, so we solve Zᵀ r = 0, where Z has a row for
each step and a column for each instrument.

With more instruments than unknowns that cannot hold exactly. Two-stage least squares then makes
the projection of r on Z as short as it can. For a linear model r = y - X b, it gives

    b = (Xᵀ P X)⁻¹ Xᵀ P y,    P = Z (ZᵀZ)⁻¹ Zᵀ,

which for as many instruments as unknowns is b = (ZᵀX)⁻¹ Zᵀ y. See the notes of
https://bashtage.github.io/linearmodels/iv/iv/linearmodels.iv.model.IV2SLS.html
"""

import heapq
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..estimate import Optimum
from ..unknowns import Unknowns
from .regression import Linearisation, Regression, forecast_errors, measured_drift
from .tracks import Tracks

LINEAR_BESIDES_ADHESION = ("cue", "pressure", "wall_adhesion")
RADIUS_RATIO = 1.4  # between neighbours on the grid
# *Crowding* is 1/K in units of its scale, so 0 is no saturation.
CROWDING_GRID = np.append(0, np.geomspace(0.01, 50, 400))
PROBED_CROWDING = 0.3  # the drift is evaluated here and at 0, and is taken to be linear

GRID_STARTS = 2  # the optimiser runs from this many of the best points on the grid
MOST_EVALUATIONS = 15

# Sparse frames make least squares overstate the radius, so this share of it is tried as well.
SHORTER_RADIUS = 0.6
# A combination of instruments is dropped if its square is under this share of the largest one's.
REDUNDANT = 1e-10


def radius_grid(tracks: Tracks, unknowns: Unknowns) -> list[np.ndarray]:
    """Return a theta for each radius to try, with the linear parameters at 0."""
    theta = unknowns.typical_theta()
    theta[unknowns.places_of("adhesion", *LINEAR_BESIDES_ADHESION)] = 0
    if not unknowns.frees("radius"):
        return [theta]
    # The shortest radius reaches about two neighbours on each side, but is kept between 0.1% and 5%
    # of the half-length. The longest reaches all cells.
    shortest = tracks.half_length * np.clip(4 / np.median(tracks.cells_per_scene), 1e-3, 0.05)
    longest = tracks.half_length if tracks.periodic else 2 * tracks.half_length
    count = 1 + round(np.log(longest / shortest) / np.log(RADIUS_RATIO))
    grid = np.tile(theta, (count, 1))
    grid[:, unknowns.places_of("radius")[0]] = np.geomspace(shortest, longest, count)
    return list(grid)


class LinearModel(NamedTuple):
    """The residuals at one radius, as a function of the crowding c and the linear numbers b:

        residuals = (target + c · target_change) - (effects + c · effects_change) b.

    In the usual terms of regression this is y - X b. The *target* y is the residuals with all of b
    at 0. The *effects* X have a column for each number in b: how much the residuals fall when that
    number goes from 0 to its scale. So b is in units of the scales.
    """

    target: np.ndarray
    target_change: np.ndarray
    effects: np.ndarray
    effects_change: np.ndarray


def linear_model(
    regression: Regression, unknowns: Unknowns, theta: np.ndarray, linear: np.ndarray
) -> LinearModel:
    """Return the model for the numbers at the places `linear`, with the others as in theta."""
    capacity = unknowns.places_of("capacity")

    def target_and_effects(crowding: float) -> tuple[np.ndarray, np.ndarray]:
        origin = theta.copy()
        origin[linear] = 0
        origin[capacity] = crowding * unknowns.scales[capacity]
        target = forecast_errors(regression, unknowns, origin)
        effects = np.empty((len(linear), len(target)))
        for index, place in enumerate(linear):
            probe = origin.copy()
            probe[place] = unknowns.scales[place]
            effects[index] = target - forecast_errors(regression, unknowns, probe)
        return target, effects.T

    target, effects = target_and_effects(0.0)
    if not unknowns.frees("capacity"):
        return LinearModel(target, np.zeros_like(target), effects, np.zeros_like(effects))
    crowded_target, crowded_effects = target_and_effects(PROBED_CROWDING)
    target_change = (crowded_target - target) / PROBED_CROWDING
    effects_change = (crowded_effects - effects) / PROBED_CROWDING
    return LinearModel(target, target_change, effects, effects_change)


def best_at_radius(regression: Regression, unknowns: Unknowns, theta: np.ndarray) -> Optimum:
    """Find the best crowding and linear numbers, at the radius that theta has."""
    theta = theta.copy()
    scales = unknowns.scales
    adhesion = unknowns.places_of("adhesion")
    # Adhesion multiplies the weight, so the drift is linear in only one of them at a time. If the
    # weight is free, it is solved for, and adhesion stays at its scale.
    theta[adhesion] = scales[adhesion]
    factor = "weight" if unknowns.frees("weight") else "adhesion"
    linear = unknowns.places_of(factor, *LINEAR_BESIDES_ADHESION)

    crowdings = CROWDING_GRID if unknowns.frees("capacity") else np.zeros(1)
    products = _inner_products(linear_model(regression, unknowns, theta, linear), crowdings)
    # For each crowding, solve the normal equations XᵀX b = Xᵀy. The first axis of `products` runs
    # over the crowdings, and y is the last row and column of each matrix.
    xx = products[:, :-1, :-1]
    xy = products[:, :-1, -1:]
    solutions = (np.linalg.pinv(xx, hermitian=True) @ xy)[..., 0]
    lows, highs = unknowns.bounds[:, linear] / scales[linear]
    solutions = np.clip(solutions, lows, highs)
    # The residuals are [X y] w with w = (-b, 1), so their sum of squares is wᵀ [X y]ᵀ[X y] w.
    w = np.column_stack([-solutions, np.ones(len(solutions))])
    losses = np.einsum("ki,kij,kj->k", w, products, w)
    best = losses.argmin()

    capacity = unknowns.places_of("capacity")
    theta[linear] = solutions[best] * scales[linear]
    theta[capacity] = crowdings[best] * scales[capacity]
    return Optimum(unknowns, theta, forecast_errors(regression, unknowns, theta))


def _inner_products(model: LinearModel, crowdings: np.ndarray) -> np.ndarray:
    """Return [X y]ᵀ[X y] at each crowding c, where X is the effects and y is the target.

    [X y] has the form A + c B, so this is AᵀA + c (AᵀB + BᵀA) + c² BᵀB. The long columns are
    thus multiplied once, however many crowdings there are.
    """
    a_and_b = np.column_stack(
        [model.effects, model.target, model.effects_change, model.target_change]
    )
    blocks = a_and_b.T @ a_and_b
    half = len(blocks) // 2
    aa = blocks[:half, :half]
    ab = blocks[:half, half:]
    bb = blocks[half:, half:]
    c = crowdings[:, None, None]
    return aa + c * (ab + ab.T) + c**2 * bb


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


def two_stage_least_squares(
    regression: Regression, start: Optimum, instruments: np.ndarray | None = None
) -> Optimum:
    """Go from a least-squares optimum to the theta whose residuals the instruments explain least.

    The default instruments include the drift at every radius of `radius_grid`. With those of a
    single radius, Zᵀ r = 0 can also hold at a theta that is far from the truth.
    """
    tracks = regression.tracks
    unknowns = start.unknowns
    if instruments is None:
        instruments = instrument_basis(regression, [start], _drifts_on_grid(tracks, start))

    starts = [start.theta]
    if unknowns.frees("radius"):
        shorter = start.theta.copy()
        shorter[unknowns.places_of("radius")] *= SHORTER_RADIUS
        starts.append(shorter)

    solutions = []
    for theta in starts:
        if instruments.size:
            theta = minimise(regression, unknowns, theta, regression.realised, instruments)
        explained = regression.realised(measured_drift(tracks, unknowns, theta))
        solutions.append(Optimum(unknowns, theta, regression.target - explained))
    return min(solutions, key=lambda each: float(np.linalg.norm(instruments.T @ each.residual)))


def instrument_basis(
    regression: Regression, fits: Sequence[Optimum], more_drifts: np.ndarray | None = None
) -> np.ndarray:
    """Return orthonormal instruments: the foreseen drift and its derivatives under these fits.

    `more_drifts` has further instruments as its rows, with a value for each row of the tracks.
    """
    drifts = [] if more_drifts is None else list(more_drifts)
    for optimum in fits:
        drift, derivatives = Linearisation(optimum.unknowns, optimum.theta).at(regression)
        drifts += [drift, *derivatives]
    first = fits[0].unknowns.parameters(fits[0].theta)
    instruments = regression.instruments(np.array(drifts), first).T
    norms = np.linalg.norm(instruments, axis=1, keepdims=True)
    instruments /= np.where(norms == 0, 1, norms)
    # The steps are far more than the instruments, so this is much quicker than a QR factorisation.
    squares, directions = np.linalg.eigh(instruments @ instruments.T)
    is_kept = squares > REDUNDANT * squares.max()
    return instruments.T @ (directions[:, is_kept] / np.sqrt(squares[is_kept]))


def _drifts_on_grid(tracks: Tracks, optimum: Optimum) -> np.ndarray:
    """Return a row of drifts for each radius on the grid, and again with more saturation."""
    unknowns = optimum.unknowns
    radius = unknowns.places_of("radius")
    capacity = unknowns.places_of("capacity")
    more_saturated = optimum.theta.copy()
    more_saturated[capacity] += unknowns.scales[capacity]
    settings = []
    for grid_point in radius_grid(tracks, unknowns):
        for theta in (optimum.theta, more_saturated):
            trial = theta.copy()
            trial[radius] = grid_point[radius]
            settings.append(unknowns.parameters(trial))
    return tracks.drifts(tracks.x, *settings)
