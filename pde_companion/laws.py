"""The laws that cells and PDE share: weights, saturation and the cue."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from .checks import evaluate
from .parameters import WEIGHT_SLOPES, Parameters, Weight


class Fields(NamedTuple):
    """The drift v and the saturation S at the points x."""

    x: np.ndarray
    drift: np.ndarray
    saturation: np.ndarray


@register_jitable
def saturation_at(sensed_density: Any, capacity: float) -> Any:
    """S = 1 - density / K, never clamped: its negative part is the repulsion.

    The density is the weighted mass in a window over the window's width, or u itself in the local PDE.
    """
    return 1.0 - sensed_density / capacity


def weight_at(weight: Weight, distances: np.ndarray, radius: float) -> np.ndarray:
    """A weight at distances inside the window."""
    if callable(weight):
        return evaluate("weight", weight, distances)
    return 1.0 - WEIGHT_SLOPES[weight] * distances / radius


def strongest_pull(parameters: Parameters) -> float:
    """γ max|w|: no unsaturated drift is faster."""
    if not callable(parameters.weight):
        return parameters.adhesion
    distances = parameters.reach * (np.arange(200) + 0.5) / 200
    return parameters.adhesion * float(np.abs(weight_at(parameters.weight, distances, parameters.radius)).max())


def capacity_remark(parameters: Parameters, narrowest: float) -> str:
    """A sentence if K is out of reach, as it is in the wrong units. Local crowding is felt over `narrowest`."""
    p, even = parameters, 1 / (2 * parameters.half_length)
    if p.saturation == "none":
        return ""
    least, most = even, 1 / narrowest
    if p.saturation == "nonlocal":
        weights = np.abs(weight_at(p.crowding_weight, p.reach * (np.arange(50) + 0.5) / 50, p.radius))
        least, most = min(even, 1 / (2 * p.radius)) * weights.mean(), weights.max() / (2 * p.radius)
    if p.capacity > 10 * most:
        effect = f"no density that can be sensed is over {most:.3g}, so saturation is in effect off"
    elif p.capacity < least / 30:
        effect = "even spread out the cells are far over it, so they repel strongly everywhere"
    else:
        return ""
    return (
        f"capacity is {p.capacity:g}, but {effect}. K is a share of the population per length: "
        f"compare it with the even density, {even:.3g}."
    )


def cue_at(parameters: Parameters, x: np.ndarray, t: float) -> np.ndarray:
    if callable(parameters.cue):
        return evaluate("cue", parameters.cue, x, t)
    return np.full(len(x), parameters.cue)
