"""The cells' law as plain sums over pairs. Read this first: `terms/` and `kernels/` are its fast twins.

v_i = γ S_i (1/N) Σ_j w(|x_j - x_i|) sign(x_j - x_i) + cue(x_i, t)
S_i = 1 - (1/N) Σ_j ŵ(|x_j - x_i|) / (2 a K),    over |x_j - x_i| < a
"""

import numpy as np

from pde_companion import Fields
from pde_companion.parameters import Weight
from pde_companion.terms.cue import cue_at
from pde_companion.weights import weight_at

from .parameters import CellParameters


def velocity(x: np.ndarray, p: CellParameters, t: float = 0.0) -> Fields:
    """The drift and saturation of cells at x."""
    a = p.crowding_radius
    crowding = pair_sum(x, x, p.crowding_law, a, p, signed=False) / (2 * a)
    saturation = 1 - crowding / p.felt_capacity
    adhesion = p.adhesion * pair_sum(x, x, p.weight, p.radius, p, signed=True)
    return Fields(x, saturation * adhesion + cue_at(p, x, t), saturation)


def pair_sum(
    at: np.ndarray, x: np.ndarray, weight: Weight, radius: float, p: CellParameters, *, signed: bool
) -> np.ndarray:
    """At each point, the weighted mass of the cells within the radius. If `signed`, those to the left subtract."""
    offsets = x[None, :] - at[:, None]
    if p.periodic:  # the short way round
        offsets -= 2 * p.half_length * np.round(offsets / (2 * p.half_length))
    distances = np.abs(offsets)
    factors = np.sign(offsets) if signed else np.ones_like(offsets)
    sensed = (distances < radius) & (factors != 0)
    factors[~sensed] = 0.0
    if sensed.any():
        factors[sensed] *= weight_at(weight, distances[sensed], radius)
    return factors.sum(axis=1) / p.n_cells
