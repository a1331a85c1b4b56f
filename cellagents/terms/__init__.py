"""The cells' velocity, as a sum of terms with a module each:    v = S · adhesion + cue

`pde_companion.terms` has the same modules for the PDE, and `law.py` states them all plainly. A term takes sorted
points, and the sorted cells with their sentinels.
"""

from typing import Any

import numpy as np

from pde_companion.grid import record

from ..parameters import CellParameters
from . import adhesion, saturation


def velocity(at: np.ndarray, xs: np.ndarray, p: CellParameters) -> tuple[np.ndarray, np.ndarray]:
    """The drift without the cue, and S."""
    factor = saturation.at(at, xs, p)
    return factor * adhesion.at(at, xs, p), factor


def has_fused_twin(p: CellParameters) -> bool:
    """Whether `kernels/windows.py` gives the same as `velocity`, in one faster sweep."""
    return isinstance(p.weight, str) and isinstance(p.crowding_law, str)


def fused_constants(p: CellParameters) -> Any:
    """What that sweep reads, by name."""
    domain = {"half_length": p.half_length, "period": 2 * p.half_length * p.periodic, "cell_mass": 1 / p.n_cells}
    return record(**domain, **adhesion.constants(p), **saturation.constants(p), fused=has_fused_twin(p))
