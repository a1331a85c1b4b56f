"""Saturation: the factor S on adhesion, which falls as a cell is crowded.

    S = 1 - m Σ_j ŵ(|x_j - x|) / (2 a K),    over |x_j - x| < a

"nonlocal" saturation has a = R (arXiv:2401.13117, §4.2). "local" saturation has a narrow window and
ŵ = 1 (§4.3). A cell counts itself.
"""

import numpy as np

from cellagents.engine.window_sums import window_sum
from cellagents.parameters import CellParameters
from pde_companion.parameters import WEIGHT_SLOPES
from pde_companion.terms.saturation import saturation_at


def at(targets: np.ndarray, xs: np.ndarray, masses: np.ndarray, p: CellParameters) -> np.ndarray:
    """S at each target."""
    if p.felt_capacity == np.inf:
        return np.ones(len(targets))
    radius = p.crowding_radius
    sensed_mass = window_sum(targets, xs, masses, p.crowding_law, radius, p, signed=False)
    return saturation_at(sensed_mass / (2 * radius), p.capacity)


def constants(p: CellParameters) -> dict[str, float]:
    """What the fused kernel needs to know of this term."""
    slope = WEIGHT_SLOPES[p.crowding_law] if isinstance(p.crowding_law, str) else 0.0
    return {
        "capacity": p.felt_capacity,
        "crowding_radius": p.crowding_radius,
        "crowding_slope": slope,
    }
