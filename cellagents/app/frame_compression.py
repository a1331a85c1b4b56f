"""Frames as compact text, for a handout. `static/compression.js` does the same, and undoes it.

Each value is rounded to a whole number, its level, with value ≈ low + unit · level. The levels are
then compressed by zlib, and written in base64.
"""

import base64
import zlib
from collections.abc import Iterable

import numpy as np

from .frames import Arrays, Header

LEVELS = 4095  # between an array's least and greatest value; a screen shows fewer
WHOLE_NUMBERS = ("id", "dotType", "dotJumps")  # These arrays are stored exactly, in 32 bits.


def compress_frames(frames: Iterable[tuple[Header, Arrays]]) -> tuple[list[Header], str]:
    """The headers, and all the arrays as one text.

    Each header's `lengths` then gives [name, length, low, unit] for each of its arrays.
    """
    headers = []
    pieces = []
    for header, arrays in frames:
        lengths = []
        for name, array in arrays.items():
            values = array.ravel()
            low, unit = _low_and_unit(name, values)
            levels = np.round((values - low) / unit)
            pieces.append(levels.astype("<u4" if name in WHOLE_NUMBERS else "<u2").tobytes())
            lengths.append([name, len(values), low, unit])
        headers.append(header | {"lengths": lengths})
    compressed = zlib.compress(b"".join(pieces), level=9)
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
