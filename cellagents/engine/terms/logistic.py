"""Logistic attraction (Armstrong, Painter and Sherratt 2006): a crowded cell pulls less.

Under `saturation="logistic"`, cell j pulls as if its mass were m · max(1 - ρ(x_j) / K, 0).
"""

import numpy as np

from cellagents.engine.window_sums import room_around
from cellagents.parameters import CellParameters


def weakened(masses: np.ndarray, xs: np.ndarray, p: CellParameters) -> np.ndarray:
    """The mass with which each cell pulls. Under any other saturation, that is its whole mass."""
    if p.saturation != "logistic":
        return masses
    room = room_around(xs, p.capacity, p)
    return masses * np.maximum(room, 0.0, out=room)
