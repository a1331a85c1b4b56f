"""The names by which stored models and runs call classes and functions that have since moved.

A pickle names each class by its module, and opens only if that module can be imported and has the
name. Only strings stand here, so nothing is imported until a pickle asks for it.
"""

import functools
import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from pde_companion.support.lazy import import_plainly

_RETIRED = "cellagents.migrations.pickles.Retired"
_EARLIER_LANE = "cellagents.migrations.pickles.EarlierLane"

PRESENT_NAMES = {
    "cellagents.cell.Cell": "cellagents.model.cell.Cell",
    "cellagents.changes.Change": "cellagents.model.changes.Change",
    "cellagents.clock.Clock": "cellagents.model.clock.Clock",
    "cellagents.companion.Companion": _RETIRED,
    "cellagents.forces.Forces": _RETIRED,
    "cellagents.forces.cell_forces.Forces": _RETIRED,
    "cellagents.lane.Lane": _EARLIER_LANE,
    "cellagents.mesa_base.Lane": _EARLIER_LANE,
    "cellagents.metrics.MetricsCollector": "cellagents.model.collector.MetricsCollector",
    "cellagents.metrics._entry": "cellagents.model.collector._entry",
    "cellagents.metrics._read": "cellagents.model.collector._read",
    "cellagents.model.CellModel": "cellagents.model.cell_model.CellModel",
    "cellagents.model.lineage.Lineage": "cellagents.model.population.Lineage",
    "cellagents.model.position.Position": "cellagents.model.cell.Position",
    "cellagents.position.Position": "cellagents.model.cell.Position",
    "cellagents.presets._left": "pde_companion.presets._left",
    "cellagents.presets._right": "pde_companion.presets._right",
    "cellagents.presets._scratched": "pde_companion.presets._scratched",
    "cellagents.turnover.Lineage": "cellagents.model.population.Lineage",
    "cellagents.turns.Turns": _RETIRED,
    "cellagents.units.Units": "cellagents.output.units.Units",
    "pde_companion.integrals.Grid": _RETIRED,
    "pde_companion.integrals.Stencil": _RETIRED,
}

# These modules have become folders. Importing them costs nothing, as they hold only a docstring.
_NOW_FOLDERS = ("cellagents.metrics", "cellagents.model")
_EARLIER_MODULES = {name.rpartition(".")[0] for name in PRESENT_NAMES} - set(_NOW_FOLDERS)


def install() -> None:
    """Make the names findable.

    Python asks us first. Otherwise it would take the folder of a package that is gone, in which an
    upgrade may have left cached files, for an empty package.
    """
    sys.meta_path.insert(0, _StandIns())
    for folder in _NOW_FOLDERS:
        _offer_names(importlib.import_module(folder))


class _StandIns(MetaPathFinder, Loader):
    """Answers the import of a module that is gone, with one that has only its pickled names."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self, is_package=True) if fullname in _EARLIER_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        _offer_names(module)


def _offer_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = functools.partial(_find, module.__name__)


def _find(module: str, name: str) -> object:
    if f"{module}.{name}" not in PRESENT_NAMES:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    present_module, _, present_name = PRESENT_NAMES[f"{module}.{name}"].rpartition(".")
    return getattr(import_plainly(present_module), present_name)
