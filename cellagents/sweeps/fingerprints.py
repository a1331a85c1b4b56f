"""Fingerprints: short hashes that tell one version of a user's class from another.

A sweep's folder records them, so that it can refuse to go on after an edit of the user's code.
The text that goes into a hash is thus part of the folder's format. No hash reads code in the user's
other modules.
"""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable

import numpy as np

from cellagents.jobs.own_model import own_bases
from cellagents.model.cell_type import CellType
from pde_companion.inputs.declarations import name_of

HASH_LENGTH = 12  # hexadecimal digits


def short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:HASH_LENGTH]


def fingerprint(user_class: type) -> str:
    """The class's name, with a hash of its methods, constants and reporters."""
    lines = []
    for base in own_bases(user_class):
        for name, member in _members_as_written(base).items():
            if name.endswith("_reporters") and isinstance(member, dict):
                for column, reporter in member.items():
                    lines.append(str(column))
                    lines += _describe(column, reporter)
                continue
            is_private_data = name.startswith("_") and not inspect.isfunction(member)
            if not is_private_data and not _wraps_inherited_step(base, name):
                lines += _describe(name, member)
    return f"{name_of(user_class)} #{_hash_of_lines(lines)}"


def deep_fingerprint(user_classes: list[type]) -> str:
    """A hash of the classes and of what they use from the modules in which they are written.

    It reads more than `fingerprint` does: lists, dictionaries, arrays, default arguments,
    properties, functions inside `staticmethod` and the like, and the user's other functions and
    classes.
    """
    modules = {base.__module__ for each in user_classes for base in own_bases(each)}
    return _hash_of_all(user_classes, modules)


def fingerprint_of_values(values: list[object]) -> str:
    """The same kind of hash, of lists, arrays, functions and so on."""
    return _hash_of_all(values, {getattr(value, "__module__", "builtins") for value in values})


def _hash_of_all(values: Iterable[object], modules: set[str]) -> str:
    reader = _CodeReader(modules - {"builtins"})
    reader.read_each(values)
    return _hash_of_lines(reader.lines)


class _CodeReader:
    """Follows the references in a user's code, depth first, and notes what it finds in `lines`."""

    def __init__(self, user_modules: set[str]) -> None:
        self.lines: list[str] = []
        self._user_modules = user_modules
        # The objects are kept beside their ids, because Python reuses the id of a freed object.
        self._seen: dict[int, object] = {}

    def read_each(self, values: Iterable[object]) -> None:
        for value in values:
            self._read(value)

    def _read(self, value: object) -> None:
        value = value.fget if isinstance(value, property) else _unwrapped(value)
        if isinstance(value, int | float | str | np.generic | np.ndarray):
            self.lines.append(repr(np.asarray(value).tolist()))
            return
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value

        self.read_each(_wrapped_in(value))
        is_users = getattr(value, "__module__", None) in self._user_modules
        if isinstance(value, dict):
            self.read_each(value.values())
        elif isinstance(value, list | tuple):
            self.read_each(value)
        elif is_users and inspect.isfunction(value):
            self.read_each(_describe("", value))
            self.read_each([value.__defaults__, value.__kwdefaults__])
            self.read_each(_outer_variables(value).values())
        elif is_users and isinstance(value, type):
            self._read_class(value)

    def _read_class(self, user_class: type) -> None:
        for base in own_bases(user_class):
            for name, member in _members_as_written(base).items():
                if name == "__init__" or not name.startswith("__"):
                    self._read(member)


def _wrapped_in(value: object) -> list[object]:
    """The function inside one of Python's wrappers, with any arguments that the wrapper holds."""
    if isinstance(value, functools.partial | functools.partialmethod):
        return [value.func, value.args, value.keywords]
    if isinstance(value, functools.cached_property):
        return [value.func]
    # Static methods, class methods, caches and most decorators keep it under this name.
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return []


def _hash_of_lines(lines: list[str]) -> str:
    return short_hash("\n".join(lines).encode())


def _describe(name: str, member: object) -> list[str]:
    """A constant as its value. A function as its source, and the constants that it reads."""
    if isinstance(member, property):
        # Only the one that moves the cells counts here. `deep_fingerprint` reads the others.
        if name != "drift":
            return []
        member = member.fget
    member = _unwrapped(member)
    if not inspect.isfunction(member):
        return _describe_constants({name: member})
    try:
        source = inspect.getsource(member)
    except OSError:  # A function that was typed at the prompt has only its bytecode.
        source = name + member.__code__.co_code.hex()
    return [source, *_describe_constants(_outer_variables(member))]


def _describe_constants(values: dict[str, object]) -> list[str]:
    """A line for each number and each string among the values."""
    return [
        f"{name}={value!r}"
        for name, value in values.items()
        if isinstance(value, int | float | str)
    ]


def _outer_variables(function: Callable[..., object]) -> dict[str, object]:
    """The global and enclosing variables that a function reads, sorted by name."""
    outer = inspect.getclosurevars(function)
    variables = {**outer.globals, **outer.nonlocals}
    return {name: variables[name] for name in sorted(variables)}


# `Cell` alters the body of each subclass: it wraps `step`, and replaces a stated `type`. The
# functions below undo that, so that a fingerprint depends only on what the user wrote.


def _unwrapped(member: object) -> object:
    """The user's own `step` if this is the wrapper around it, and otherwise the member itself."""
    return getattr(member, "in_turn", member)


def _wraps_inherited_step(user_class: type, name: str) -> bool:
    """Whether this member only wraps a `step` that the class inherits from a mixin."""
    member = vars(user_class)[name]
    step = _unwrapped(member)
    if step is member:
        return False
    return any(vars(base).get(name) is step for base in user_class.__mro__)


def _members_as_written(user_class: type) -> dict[str, object]:
    """The members of the class's body, with a line such as `type = "leader"` as it was written."""
    members = dict(vars(user_class))
    cell_type = members.get("type")
    if isinstance(cell_type, CellType):
        if cell_type.by_mixin:
            del members["type"]
        else:
            members["type"] = cell_type.stated
    return members
