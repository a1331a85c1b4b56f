"""Recording the cells' own attributes, such as an age or an inner state, beside their positions.

An attribute's values in one frame are an array with an entry for each cell. It holds floats if the
values are numbers, and booleans if all are True or False. Otherwise it holds Python objects, most
often text. NaN stands for a cell that lacks the attribute, or has None for it.
"""

import enum
import math
import numbers
from collections.abc import Iterable, Sequence

import numpy as np

from cellagents.model.attributes import own_attributes
from cellagents.model.cell_model import CellModel
from pde_companion.inputs.checks import InputError, show, suggest

# `Run.tracks` has columns of these names, or may have.
COLUMNS_OF_TRACKS = ("time", "cell", "position", "parent", "jumps")

# Every cell has these, so they can be recorded without a subclass.
BUILT_IN = ("drift", "saturation")


def check_names(given: str | Iterable[str], model: CellModel) -> tuple[str, ...]:
    """Check what a user gave as `record_attributes`, against the model's present cells."""
    is_one_name = isinstance(given, str) or not isinstance(given, Iterable)
    names = [given] if is_one_name else list(given)
    taken = list(COLUMNS_OF_TRACKS)
    if model.parameters.n_types > 1:
        taken.append("type")
    cells = model.space.cells

    for name in names:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(
                f"record_attributes has {show(name)}; give the names of the cells' attributes, as "
                'in ["age", "state"].'
            )
        if name in taken:
            raise InputError(
                f"record_attributes has {name!r}, and the tracks have their own column of that "
                "name; drop it, or give your attribute another name."
            )
        if cells and not any(hasattr(cell, name) for cell in cells):
            known = [*own_attributes(cells[0]), *BUILT_IN]
            raise InputError(
                f"No cell has the attribute {name!r} to record. {suggest(name, known)} One that "
                "cells get only later must start as None, in the __init__ of their class."
            )
    return tuple(dict.fromkeys(map(str, names)))


def read_attributes(model: CellModel, names: Sequence[str]) -> dict[str, np.ndarray]:
    """The present values of these attributes, with the cells in the order of a frame."""
    cells = model.space.cells
    return {name: as_array(name, [getattr(cell, name, None) for cell in cells]) for name in names}


def as_array(name: str, values: Iterable[object]) -> np.ndarray:
    """An attribute's values in one frame, in the form that the top of this module describes."""
    plain = [_as_plain(name, value) for value in values]
    kinds = set(map(type, plain))
    if kinds <= {float}:
        return np.array(plain, float)
    return np.array(plain, bool if kinds == {bool} else object)


def joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """An attribute's arrays from several frames, end to end."""
    # The array of a frame without cells is one of floats, whatever the attribute holds.
    filled = [array for array in arrays if len(array)] or [np.empty(0)]
    is_mixed = len({array.dtype for array in filled}) > 1
    return np.concatenate(filled, dtype=object if is_mixed else None)


def _as_plain(name: str, value: object) -> float | bool | str:
    if type(value) is float:  # This is the usual case, and the quickest to tell.
        return value
    if value is None:
        return math.nan
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str):
        return str(value)
    if callable(value):
        raise InputError(f"The cells' {name} is a method; to record it, make it a @property.")
    raise InputError(
        f"A cell's {name} is {show(value)}, which cannot be recorded; record a property that gives "
        "one number, one word, or True or False."
    )
