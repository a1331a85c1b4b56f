"""Adhesion (Armstrong, Painter and Sherratt 2006):    γ Σ_j m_j w(|x_j - x|) sign(x_j - x)"""

import numpy as np

from pde_companion.parameters import WEIGHT_SLOPES

from ..parameters import CellParameters
from ..windows import window_sum


def at(points: np.ndarray, xs: np.ndarray, masses: np.ndarray, p: CellParameters) -> np.ndarray:
    return p.adhesion * window_sum(points, xs, masses, p.weight, p.radius, p, signed=True)


def constants(p: CellParameters) -> dict[str, float]:
    slope = WEIGHT_SLOPES[p.weight] if isinstance(p.weight, str) else 0.0
    return {"adhesion": p.adhesion, "radius": p.radius, "slope": slope}
