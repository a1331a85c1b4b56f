"""Saturation, the factor on adhesion:    S = 1 - ρ/K

ρ is 0 ("none"), u itself ("local", Carrillo et al. 2019), or ∫ŵ u / 2R over |y - x| < R ("nonlocal",
arXiv:2401.13117). S is never clamped: its negative part is the repulsion.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..compiling import spliced
from ..grid import Grid
from ..parameters import Parameters
from ..weights import quadrature, weight_at
from ..windows import window_sums


@register_jitable
def saturation_at(sensed_density: Any, capacity: float) -> Any:
    return 1.0 - sensed_density / capacity


def constants(p: Parameters) -> dict[str, float]:
    per_window = 1 / (2 * p.radius) if p.saturation == "nonlocal" else 0.0
    return {"capacity": p.felt_capacity, "local": p.saturation == "local", "per_window": per_window}


@spliced
def apply(grid: Grid, pull: np.ndarray, speed: np.ndarray, braking: np.ndarray, factor: np.ndarray) -> None:
    """Turn the pull into speed - braking u. Local S stays in that form, since the flux must see its shocks."""
    capacity, per_window = grid.law.capacity, grid.law.per_window
    if per_window:
        window_sums(grid.table, grid.crowding, grid.width, grid.periodic, factor)
    else:
        factor[:] = 0.0
    per_capacity = grid.law.local / capacity
    for k in range(len(pull)):
        factor[k] = saturation_at(factor[k] * per_window, capacity)
        speed[k], braking[k] = pull[k] * factor[k], pull[k] * per_capacity


def even_density_sensed(p: Parameters) -> float:
    """ρ in the even state on a ring."""
    even = 1 / (2 * p.half_length)
    if p.saturation != "nonlocal":
        return even
    return even * quadrature(p.crowding_weight, p.radius, np.linspace(0, p.radius, 341))[1].sum() / p.radius


def capacity_remark(p: Parameters, narrowest: float) -> str:
    """A sentence if K is out of reach, as it is in the wrong units. Local crowding is felt over `narrowest`."""
    even = 1 / (2 * p.half_length)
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
