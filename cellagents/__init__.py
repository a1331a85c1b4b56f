"""A Mesa plugin for cell adhesion and crowding on a line."""

from typing import TYPE_CHECKING

from pde_companion import AccuracyWarning, InputError
from pde_companion.lazy import lazy_exports

from .presets import PRESETS, SCENES
from .version import __version__

if TYPE_CHECKING:
    from .cell import Cell
    from .data.measurements import read_positions, read_profile
    from .forces import compute_forces
    from .model import CellModel
    from .runs.run import Run
    from .sweeping import sweep

__all__ = [
    "PRESETS",
    "SCENES",
    "AccuracyWarning",
    "Cell",
    "CellModel",
    "InputError",
    "Run",
    "__version__",
    "compute_forces",
    "read_positions",
    "read_profile",
    "sweep",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "cell": ["Cell"],
        "data.measurements": ["read_positions", "read_profile"],
        "forces": ["compute_forces"],
        "model": ["CellModel"],
        "runs.run": ["Run"],
        "sweeping": ["sweep"],
    },
)
