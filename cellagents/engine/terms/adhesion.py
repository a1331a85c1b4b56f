"""Adhesion (Armstrong, Painter and Sherratt 2006): the pull of the cells within the radius R.

    Σ_j γ_ac m_j w(|x_j - x|) sign(x_j - x)

Here a is the type of the cell that is pulled, and c is the type of cell j.
"""

import numpy as np

from cellagents.engine.window_sums import window_sum
from cellagents.parameters import CellParameters
from pde_companion.parameters import WEIGHT_SLOPES


def at(
    targets: np.ndarray,
    target_kinds: np.ndarray,
    xs: np.ndarray,
    kinds: np.ndarray,
    masses: np.ndarray,
    p: CellParameters,
) -> np.ndarray:
    """The pull at each target, before S. `terms.saturated_adhesion` describes the arguments."""
    if not isinstance(p.adhesion, tuple):
        return p.adhesion * window_sum(targets, xs, masses, p.weight, p.radius, p, signed=True)

    # The strength depends on both types, so the cells of each type are summed separately.
    pull = np.zeros(())
    for pulling_kind in range(p.n_types):
        masses_of_kind = masses * (kinds == pulling_kind)
        sensed = window_sum(targets, xs, masses_of_kind, p.weight, p.radius, p, signed=True)
        strengths = p.adhesions[:, pulling_kind].take(target_kinds)
        pull = pull + strengths * sensed
    return pull


def constants(p: CellParameters) -> dict[str, float]:
    """What the fused kernel needs to know of this term."""
    slope = WEIGHT_SLOPES[p.weight] if isinstance(p.weight, str) else 0.0
    return {"adhesion": p.adhesions[0, 0], "radius": p.radius, "slope": slope}
