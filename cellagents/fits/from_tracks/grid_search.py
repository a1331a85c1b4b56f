"""A grid search over the radius R and the capacity K, for values that an optimiser can start from.

At given R and K the drift is linear in adhesion, cue, pressure and wall adhesion, so their best
values follow from linear least squares. The drift is also linear in 1/K (for logistic saturation
only roughly). Evaluating it at two values of 1/K therefore serves for the whole grid of them.
"""

from typing import NamedTuple

import numpy as np

from ..estimate import Optimum
from ..unknowns import Unknowns
from .drift import forecast_errors
from .regression import Regression
from .tracks import Tracks

LINEAR_BESIDES_ADHESION = ("cue", "pressure", "wall_adhesion")
RADIUS_RATIO = 1.4  # between neighbours on the grid
# *Crowding* is 1/K in units of its scale, so 0 is no saturation.
CROWDING_GRID = np.append(0, np.geomspace(0.01, 50, 400))
PROBED_CROWDING = 0.3  # the drift is evaluated here and at 0, and is taken to be linear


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
