"""A Mesa plugin for cell adhesion and crowding on a line.

To read the code, begin with `law.py`, which states how cells move, and go on to the folder
`model/`. The PDE has a package of its own, `pde_companion`.
"""

from typing import TYPE_CHECKING

from pde_companion import AccuracyWarning, InputError
from pde_companion.presets import PRESETS, SCENES
from pde_companion.support.lazy import lazy_exports

from .migrations import pickled_names
from .output.page_format import Page
from .output.units import Units
from .version import __version__

if TYPE_CHECKING:
    from .data.readers import read_positions, read_profile, read_tracks
    from .engine.cell_forces import compute_forces
    from .fits.fit import fit
    from .model.cell import Cell
    from .model.cell_model import CellModel
    from .replicates.replicate import replicate
    from .runs.run import Run
    from .sweeps.sweep import sweep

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

pickled_names.install()

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "model.cell": ["Cell"],
        "data.readers": ["read_positions", "read_profile", "read_tracks"],
        "fits.fit": ["fit"],
        "engine.cell_forces": ["compute_forces"],
        "model.cell_model": ["CellModel"],
        "replicates.replicate": ["replicate"],
        "runs.run": ["Run"],
        "sweeps.sweep": ["sweep"],
    },
)
