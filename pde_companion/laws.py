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


def cue_at(parameters: Parameters, x: np.ndarray, t: float) -> np.ndarray:
    if callable(parameters.cue):
        return evaluate("cue", parameters.cue, x, t)
    return np.full(len(x), parameters.cue)
