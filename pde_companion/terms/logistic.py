"""Logistic attraction (Armstrong, Painter and Sherratt 2006, second form):    g = u (1 - ρ/K)₊

Adhesion then senses g in place of u, and S = 1. So a crowded place stops pulling, but it never repels.
"""

from typing import Any

import numpy as np

from ..compiling import inner
from ..grid import Grid
from ..parameters import Parameters
from .growth import mean_square


def constants(p: Parameters) -> dict[str, float]:
    return {"per_logistic_capacity": p.mass / p.capacity if p.saturation == "logistic" else 0.0}


@inner
def put(grid: Grid, padded: np.ndarray, pulling: np.ndarray) -> None:
    """The mean of g over each bin."""
    per_capacity = grid.law.per_logistic_capacity
    for j in range(len(pulling)):
        pulling[j] = max(padded[j + 3] - per_capacity * mean_square(padded, j), 0.0)


def pulling_density(even: Any, p: Parameters) -> Any:
    """g in an even state."""
    return even * np.maximum(1 - even / p.capacity, 0) if p.saturation == "logistic" else even


def ripple_factor(even: float, p: Parameters) -> float:
    """g', which takes the place of S in a ripple's growth."""
    return 1 - 2 * even / p.capacity if even < p.capacity else 0.0
