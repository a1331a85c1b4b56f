"""What cells and PDE both report of their velocity."""

from typing import NamedTuple

import numpy as np


class Fields(NamedTuple):
    """The drift v and the saturation S at the points x."""

    x: np.ndarray
    drift: np.ndarray
    saturation: np.ndarray
