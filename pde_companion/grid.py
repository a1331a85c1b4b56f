"""The equation on a grid, in the plain types that compiled loops take."""

from typing import Any, NamedTuple

import numpy as np

from .windows import Stencil


class Grid(NamedTuple):
    width: float
    periodic: bool
    diffusion: float
    law: Any  # the terms' constants, by name
    pull: Stencil
    crowding: Stencil
    table: np.ndarray  # scratch for `tabulate`


def record(**constants: float) -> Any:
    """Numbers that compiled code reads as attributes, and Python as items. A named tuple is slower to pass."""
    return np.array(tuple(constants.values()), [(name, float) for name in constants])[()]
