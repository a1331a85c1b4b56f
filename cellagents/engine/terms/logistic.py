"""Logistic attraction (Armstrong, Painter and Sherratt 2006): a crowded cell pulls less.

Under `saturation="logistic"`, cell j pulls as if its mass were m · max(1 - ρ(x_j) / K, 0).
"""

import numpy as np

from cellagents.engine.kernels.neighbours import SENTINELS
from cellagents.engine.window_sums import room_around
from cellagents.parameters import CellParameters


def masses(xs: np.ndarray, p: CellParameters) -> np.ndarray:
    """The mass with which each cell pulls. Under any other saturation, that is its whole mass."""
    if p.saturation != "logistic":
        return np.full(len(xs) - SENTINELS, p.cell_mass)
    room = room_around(xs, p.capacity, p)
    return p.cell_mass * np.maximum(room, 0.0, out=room)
