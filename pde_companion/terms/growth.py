"""Logistic growth, a source beside the fluxes:    b u (1 - ρ/C)"""

import numpy as np

from ..compiling import inlined, inner
from ..grid import Grid
from ..parameters import Parameters


def constants(p: Parameters) -> dict[str, float]:
    per_capacity = p.mass / p.carrying_capacity if p.carrying_capacity else 0.0
    return {"division_rate": p.division_rate, "per_carrying_capacity": per_capacity}


@inner
def add(grid: Grid, padded: np.ndarray, span: float, change: np.ndarray) -> None:
    """Add what grows in each bin over the span. `padded` is u with three ghost bins at each end."""
    rate, per_capacity = span * grid.law.division_rate, grid.law.per_carrying_capacity
    for j in range(len(change) if rate else 0):
        change[j] += rate * (padded[j + 3] - per_capacity * mean_square(padded, j))


@inlined
def mean_square(padded: np.ndarray, j: int) -> float:
    """The mean of u² over bin j. Its slope adds to that, as far as it can with u nowhere negative."""
    value = padded[j + 3]
    return value**2 + min(((padded[j + 4] - padded[j + 2]) / 2) ** 2, 4 * value**2) * (1 / 12)


def even_density(p: Parameters) -> float:
    """The even state whose ripples are of interest: the one that growth leads to, or else the start's."""
    return p.carrying_capacity if p.division_rate and p.carrying_capacity else p.mass / (2 * p.half_length)


def ripple_damping(p: Parameters) -> float:
    return p.division_rate if p.carrying_capacity else 0.0
