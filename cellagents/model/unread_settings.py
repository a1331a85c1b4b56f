"""Warnings for what a user sets on a cell to no effect.

It is natural to write `cell.adhesion = 2`, but the stock law takes one value from the model for all
cells. Such a setting acts only if the user's own `drift` or `step` reads it.
"""

from typing import Any

from pde_companion.parameters import Parameters

from .lane import BaseCell
from .machinery import CellHost
from .stock import is_stock, overrides

# A cell has a `saturation` of its own, and a user's `mass` or `types` would mean something else.
LAW_NAMES = [
    name
    for name in [*Parameters.declarations(), "persistence"]
    if name not in ("saturation", "mass", "types")
]

# These do not enter the drift, so it takes a `step` of the user's own to use them.
READ_BY_STEP = (
    "diffusion",
    "persistence",
    "division_rate",
    "carrying_capacity",
    "jump_rate",
    "jump_length",
    "jump_shift",
    "jump_target",
)


class ParameterOnCell:
    """The attribute of `Cell` that has a parameter's name. It keeps a value, but warns of it."""

    def __init__(self, name: str, stock_class: type[BaseCell]) -> None:
        self._name = name
        self._stock_class = stock_class

    def __get__(self, cell: BaseCell | None, cell_class: type) -> Any:
        if cell is not None and self._name in vars(cell):
            return vars(cell)[self._name]
        # In `class Round(Cell, Sized)`, we must not hide a `radius` that comes from `Sized`.
        later_bases = super(self._stock_class, cell_class if cell is None else cell)
        try:
            return getattr(later_bases, self._name)
        except AttributeError:
            raise AttributeError(
                f"{cell_class.__name__} has no {self._name}; the model's is model.{self._name}."
            ) from None

    def __set__(self, cell: BaseCell, value: object) -> None:
        cell.__dict__[self._name] = value
        # Before `Cell.__init__` has run, there is no model to give the warning.
        if hasattr(cell, "model"):
            _warn_if_unread(cell.model, type(cell), self._name)

    def __delete__(self, cell: BaseCell) -> None:
        if self._name not in vars(cell):
            raise AttributeError(self._name)
        del cell.__dict__[self._name]


def check_cell_class(model: CellHost, cell_class: type[BaseCell]) -> None:
    """Warn of whatever this subclass of `Cell` has changed to no effect."""
    for name in LAW_NAMES:
        if hasattr(cell_class, name):
            _warn_if_unread(model, cell_class, name)

    has_own_saturation = not is_stock(cell_class.saturation) or overrides(model, "saturations")
    if has_own_saturation and not model.machinery.law.is_own_for([cell_class]):
        model.warn_once(
            "Overriding the saturation changes what is reported, not the motion; override drift."
        )


def _warn_if_unread(model: CellHost, cell_class: type[BaseCell], name: str) -> None:
    if name in READ_BY_STEP:
        method = "step"
        can_be_read = not is_stock(cell_class.step)
    else:
        method = "drift"
        can_be_read = model.machinery.law.is_own_for([cell_class])
    if not can_be_read:
        model.warn_once(
            f"{cell_class.__name__} sets its own {name}, which the stock law does not read: it "
            f"takes model.{name} for all cells. Override Cell.{method} to use it, as the guide "
            "to your own cells shows (docs/own-cells.md)."
        )
