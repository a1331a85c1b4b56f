"""Frames as compact text, for a handout. `static/compression.js` does the same, and undoes it.

1. Quantisation: each value becomes a whole number, its level, with value ≈ low + unit · level.
2. Delta coding: each level is stored as its step from the one before, modulo 2²⁴. Along a smooth
   curve these steps are small.
3. The steps' lowest bytes are written first, then their middle bytes, then their highest. The last
   two of these *planes* are nearly constant, so they compress well.
4. The planes are compressed by zlib, and written in base64.
"""

import base64
import zlib
from collections.abc import Iterable

import numpy as np

from .frames import Arrays, Header

LEVELS = 4095  # between an array's least and greatest value; a screen shows fewer
BYTES_PER_STEP = 3
WHOLE_NUMBERS = ("id", "dotType", "dotJumps")  # These arrays are stored exactly.


def compress_frames(frames: Iterable[tuple[Header, Arrays]]) -> tuple[list[Header], str]:
    """The headers, and all the arrays as one text.

    Each header's `lengths` then gives [name, length, low, unit] for each of its arrays.
    """
    headers = []
    steps = []
    for header, arrays in frames:
        lengths = []
        for name, array in arrays.items():
            values = array.ravel()
            low, unit = _low_and_unit(name, values)
            levels = np.round((values - low) / unit).astype(int)
            steps.append(np.diff(levels, prepend=0) % 256**BYTES_PER_STEP)
            lengths.append([name, len(values), low, unit])
        headers.append(header | {"lengths": lengths})

    bytes_of_each_step = np.concatenate(steps).astype("<u4").view(np.uint8).reshape(-1, 4)
    planes = bytes_of_each_step.T[:BYTES_PER_STEP]
    compressed = zlib.compress(planes.tobytes(), level=9)
    return headers, base64.b64encode(compressed).decode()


def _low_and_unit(name: str, values: np.ndarray) -> tuple[float, float]:
    if len(values) == 0:
        return 0.0, 1.0
    low = float(values.min())
    if name in WHOLE_NUMBERS:
        return low, 1.0
    unit = float(f"{np.ptp(values) / LEVELS:.6g}")  # Six digits keep the header short.
    if unit == 0:
        return low, 1.0
    return low, unit
