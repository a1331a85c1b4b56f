"""The scratch rows that the solver's loops share, and helpers on rows."""

import numpy as np

from ..compiling import inlined

GHOSTS = 3  # bins added at each end of PADDED
MARGIN = 16  # a row has this many entries beyond the bins

# Transport through a face carries u (SPEED - BRAKING u); only local saturation brakes.
SPEED, BRAKING, SATURATION, PULL = range(4)  # as `terms.at_faces` fills them
PADDED, FLUX, DROPPED = range(4, 7)
STAGE, PIVOTS, SEAM = range(7, 10)
CHANGES = 10  # four rows, for an implicit step's stages
SPARE = 14  # three rows that any loop may overwrite
ROWS = 17


@inlined
def largest(values: np.ndarray) -> float:
    """The greatest magnitude. Compared as integers, which keep the order and which the compiler vectorises."""
    bits, most = values.view(np.int64), 0
    for k in range(len(bits)):
        most = max(most, bits[k] & 0x7FFF_FFFF_FFFF_FFFF)
    return np.int64(most).view(np.float64)


@inlined
def extend(row: np.ndarray, count: int, ghosts: int, periodic: bool) -> None:
    """Fill the ghosts on both sides of `count` entries: wrapped on a ring, and empty beyond a wall."""
    for ghost in range(ghosts):
        row[ghost] = row[count + ghost] if periodic else 0.0
        row[ghosts + count + ghost] = row[ghosts + ghost] if periodic else 0.0
