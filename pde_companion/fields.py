"""The result in which both the cells and the PDE report their velocity."""

from typing import NamedTuple

import numpy as np


class Fields(NamedTuple):
    """The drift and the saturation at some points.

    Attributes:
        x: The points.
        drift: The velocity v at each point, apart from random motion. With several types of cell
            it has a row for each type, unless the points are the cells themselves.
        saturation: The factor S by which crowding multiplies adhesion. It is 1 where there is no
            crowding, and negative where cells repel each other.
    """

    x: np.ndarray
    drift: np.ndarray
    saturation: np.ndarray

    def __repr__(self) -> str:
        return f"<Fields: drift and saturation at {len(self.x):,} points x>"
