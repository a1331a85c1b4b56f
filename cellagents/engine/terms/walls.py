"""Adhesive, repulsive and neutral walls (after Hillen and Buttenschön).

A wall at the distance d < R pulls with β ∫_d^R w(r) dr. That depends on no other cell, so the cells
share the PDE's code.
"""

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.terms import walls


def at(targets: np.ndarray, target_kinds: np.ndarray, p: CellParameters) -> np.ndarray:
    """The pull at each target, before S. `terms.saturated_adhesion` describes the arguments."""
    by_type = walls.at(targets, p)
    if p.n_types == 1:
        return by_type[0]
    return by_type[target_kinds, np.arange(len(targets))]
