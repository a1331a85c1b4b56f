"""Checking the two keywords of `CellModel` that are no parameters: `pde` and `cell_class`."""

import inspect

import numpy as np

from pde_companion.inputs.checks import InputError, UnknownKeywordError, show

from .cell import Cell

_HOW_TO_PASS = "keep them on the model, as docs/own-cells.md shows"


def check_options(pde: object = False, cell_class: object = Cell) -> None:
    """Refuse a bad value for either."""
    if not isinstance(pde, bool | np.bool_):
        raise InputError(f"pde is {show(pde)}; give True or False.")
    if not (isinstance(cell_class, type) and issubclass(cell_class, Cell)):
        raise InputError(
            f"cell_class is {show(cell_class)}; give a subclass of Cell. "
            f"If its cells need arguments, {_HOW_TO_PASS}."
        )


def refuse_further_arguments(cell_class: type[Cell]) -> None:
    """If the class needs more than the model and a position, say how to give it that."""
    try:
        inspect.signature(cell_class).bind("model", "x")
    except TypeError as error:
        # This error is a TypeError too, as Python's own would have been.
        raise UnknownKeywordError(
            f"Each cell is built as {cell_class.__name__}(model, x), but that fails ({error}). "
            f"Give any further arguments defaults, or {_HOW_TO_PASS}."
        ) from None
