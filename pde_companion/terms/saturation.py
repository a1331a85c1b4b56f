"""Saturation, the factor by which crowding weakens adhesion:

    S = 1 - (sensed density) / K

- "nonlocal" senses ∫ ŵ(|y - x|) ρ(y) dy / 2R, over |y - x| < R. This is the model that
  arXiv:2401.13117 proposes.
- "local" senses ρ(x) itself. This is the model of Carrillo and others, as §2 there states it.
- "none" and "logistic" have S = 1, which is an infinite K.

S is never clamped. Where it is negative, adhesion turns into repulsion.
"""

from typing import TypeVar

import numpy as np
from numba.extending import register_jitable

from pde_companion.grid.discretisation import Grid
from pde_companion.grid.window_integrals import integrate_windows
from pde_companion.parameters import Parameters
from pde_companion.support.compiling import inner, spliced
from pde_companion.weights import window_quadrature

Density = TypeVar("Density", float, np.ndarray)


@register_jitable
def saturation_at(sensed_density: Density, capacity: float) -> Density:
    """S for a sensed density. Both Python and compiled code can call this."""
    return 1.0 - sensed_density / capacity


def constants(p: Parameters) -> dict[str, float]:
    """K; whether saturation is local, as 1 or 0; and 1/2R, which is zero unless it is nonlocal."""
    return {
        "capacity": p.felt_capacity / p.mass,
        "is_local": p.saturation == "local",
        "per_window_length": 1 / (2 * p.radius) if p.saturation == "nonlocal" else 0.0,
    }


@spliced
def fill(grid: Grid, factor: np.ndarray) -> None:
    """Fill `factor` with the nonlocal S at each face, from the density in the grid's table.

    Under any other saturation nothing is sensed here, and the factor is 1.
    """
    per_window_length = grid.constants.per_window_length
    per_full_mass = per_window_length / grid.constants.capacity
    # The row first holds the weighted mass in each window, and then S.
    if per_window_length:
        integrate_windows(grid.table, grid.crowding_stencil, grid.width, grid.periodic, factor)
    else:
        factor[:] = 0.0
    for k in range(len(factor)):
        factor[k] = 1 - factor[k] * per_full_mass  # A product is quicker than `saturation_at`.


@inner
def apply(
    grid: Grid, pull: np.ndarray, factor: np.ndarray, speed: np.ndarray, braking: np.ndarray
) -> None:
    """Write S * pull in the form speed - braking * ρ.

    A local S gives pull - (pull / K) ρ. It is left in two parts because ρ can jump at a face, and
    the flux must choose which side's ρ counts. Any other S goes into the speed, with no braking.
    """
    per_capacity = 1 / grid.constants.capacity if grid.constants.is_local else 0.0
    for k in range(len(pull)):
        strength = pull[k]
        speed[k] = strength * factor[k]
        braking[k] = strength * per_capacity


def even_density_sensed(even: float, p: Parameters) -> float:
    """The density that saturation senses on a ring whose total density is `even` everywhere."""
    if p.saturation != "nonlocal":
        return even
    weight_integral = window_quadrature(p.crowding_weight, p.radius).factors.sum()
    return even * weight_integral / p.radius
