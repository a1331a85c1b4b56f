"""A Mesa plugin for cell adhesion and crowding on a line."""

from typing import TYPE_CHECKING

from pde_companion import AccuracyWarning, InputError
from pde_companion.lazy import lazy_exports

from .page import Page
from .presets import PRESETS, SCENES
from .units import Units
from .version import __version__

if TYPE_CHECKING:
    from .cell import Cell
    from .data.measurements import read_positions, read_profile, read_tracks
    from .fitting import fit
    from .forces import compute_forces
    from .model import CellModel
    from .replicating import replicate
    from .runs.run import Run
    from .sweeping import sweep

__all__ = [
    "PRESETS",
    "SCENES",
    "AccuracyWarning",
    "Cell",
    "CellModel",
    "InputError",
    "Page",
    "Run",
    "Units",
    "__version__",
    "compute_forces",
    "fit",
    "read_positions",
    "read_profile",
    "read_tracks",
    "replicate",
    "sweep",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "cell": ["Cell"],
        "data.measurements": ["read_positions", "read_profile", "read_tracks"],
        "fitting": ["fit"],
        "forces": ["compute_forces"],
        "model": ["CellModel"],
        "replicating": ["replicate"],
        "runs.run": ["Run"],
        "sweeping": ["sweep"],
    },
)
