"""The code keeps its layout.

import-linter checks the layers, with the rules in pyproject.toml.
"""

import importlib
import inspect
import re
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC_MODULES = [
    "cellagents",
    "cellagents.plots",
    "cellagents.app",
    "pde_companion",
]


def test_at_most_ten_modules_stand_at_the_top():
    assert 0 < len(list((ROOT / "cellagents").glob("*.py"))) <= 10


def test_modules_share_a_name_only_if_one_is_for_the_cells_and_one_for_the_pde():
    folders_by_name = defaultdict(list)
    for package in ("cellagents", "pde_companion"):
        for path in sorted((ROOT / package).rglob("*.py")):
            folders_by_name[path.stem].append(path.parent.relative_to(ROOT).as_posix())
    del folders_by_name["__init__"]

    two_sides = (
        ["cellagents", "pde_companion"],
        ["cellagents/engine/terms", "pde_companion/terms"],
    )
    shared = {name: folders for name, folders in folders_by_name.items() if len(folders) > 1}
    assert "adhesion" in shared
    assert {name: folders for name, folders in shared.items() if folders not in two_sides} == {}


def test_the_picture_shows_the_layers_that_are_checked():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    checked = []
    for contract in project["tool"]["importlinter"]["contracts"]:
        for layer in contract.get("layers", []):
            checked += layer.split(" | ")
    checked = [name for name in checked if name not in ("__main__", "version")]

    picture = (ROOT / "docs/images/layers.svg").read_text(encoding="utf-8")
    assert re.findall(r'y="\d+" font-weight="bold">(\w+)<', picture) == checked


def test_only_the_migrations_speak_of_earlier_releases():
    speaking = re.compile(
        r"\b0\.[1-3]\.0\b|\b(earlier|older|early) release|\blegacy", re.IGNORECASE
    )
    folders = {
        path.parent.name
        for package in ("cellagents", "pde_companion")
        for path in (ROOT / package).rglob("*.py")
        if path.name != "version.py" and speaking.search(path.read_text(encoding="utf-8"))
    }
    assert folders == {"migrations"}


def public_functions(module_name):
    """The module's public functions, and the public methods that we define on its classes."""
    module = importlib.import_module(module_name)
    for name in module.__all__:
        thing = getattr(module, name)
        members = [thing]
        if inspect.isclass(thing):
            members = [each for key, each in inspect.getmembers(thing) if not key.startswith("_")]
        for member in members:
            if inspect.isfunction(member) or inspect.ismethod(member):
                package = member.__module__.partition(".")[0]
                if package in ("cellagents", "pde_companion"):
                    yield member


@pytest.mark.parametrize("module_name", PUBLIC_MODULES)
def test_public_functions_explain_their_arguments_and_what_they_return(module_name):
    functions = list(public_functions(module_name))
    lacking = []
    for function in functions:
        text = function.__doc__ or ""
        signature = inspect.signature(function)
        for name in signature.parameters:
            if name != "self" and f"{name}:" not in text and f"{name}," not in text:
                lacking.append(f"{function.__qualname__}: {name}")
        returns_something = signature.return_annotation not in (None, signature.empty)
        if returns_something and "Returns:" not in text and "Yields:" not in text:
            lacking.append(f"{function.__qualname__}: Returns")
    assert functions
    assert lacking == []
