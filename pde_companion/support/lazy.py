"""Public names that are imported on first use.

Numba and Mesa take seconds to import, and `cellagents --help` should not wait for them. So a
package does not import its public names. It has a module-level `__getattr__`, which Python calls
for any name that the package lacks.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any


def import_plainly(module: str) -> ModuleType:
    """Import a module from within a `__getattr__`, so that a fault in it shows its cause.

    Python takes any AttributeError from there to mean that the name does not exist. It would say
    only "cannot import name", even if the true cause is a change in some other library.
    """
    try:
        return import_module(module)
    except AttributeError as error:
        raise ImportError(f"{module} could not be imported: {error}") from error


def lazy_exports(
    package: str, modules: dict[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Make the functions through which a package offers names that it has not imported yet.

    Args:
        package: The package's `__name__`.
        modules: The public names in each module. A module is named relative to the package.

    Returns:
        The package's `__getattr__` and `__dir__`.
    """
    module_of = {}
    for module, names in modules.items():
        for name in names:
            module_of[name] = module

    def load(name: str) -> object:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_plainly(f"{package}.{module_of[name]}"), name)

    def list_names() -> list[str]:
        already_there = vars(sys.modules[package])
        return sorted({*already_there, *module_of})

    return load, list_names
