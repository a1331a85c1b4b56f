"""Keep the import paths of earlier releases working after the code behind them has moved.

A pickle names each class by its module, so a stored pickle opens only if that module can still be
imported. Each package lists its old paths in its `_legacy.py`. This module is the mechanism.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from .lazy import import_plainly


class OldPaths(MetaPathFinder, Loader):
    """Answers imports of modules that are gone, with stand-ins that forward to the new places.

    Args:
        modules: The new module for each old one that is gone.
        names: The new dotted name for each old one that was renamed, or that did not move with the
            rest of its module.
    """

    def __init__(self, modules: Mapping[str, str], names: Mapping[str, str]) -> None:
        self._modules = modules
        self._names = names

    def install(self) -> None:
        """Join Python's import system. It asks us last, so a real module always wins."""
        sys.meta_path.append(self)

    def forwarder(self, old_module: str) -> Callable[[str], object]:
        """Return a `__getattr__` for a module, which finds the names that it used to hold."""

        def find(name: str) -> object:
            if new_path := self._names.get(f"{old_module}.{name}"):
                new_module, _, new_name = new_path.rpartition(".")
                return getattr(import_plainly(new_module), new_name)
            if old_module in self._modules and not name.startswith("__"):
                return getattr(import_plainly(self._modules[old_module]), name)
            raise AttributeError(f"module {old_module!r} has no attribute {name!r}")

        return find

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in self._modules else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = self.forwarder(module.__name__)
