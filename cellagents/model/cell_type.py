"""A cell's `type`, which a user can assign, or state in a subclass as in `type = "leader"`.

A type has a name, for users, and a number, called its *kind*, for the arrays.
"""

import inspect
from typing import Any

from pde_companion.inputs.checks import check_choice

from .companion import Companion
from .drift_law import DriftLaw
from .lane import BaseCell, Lane
from .roster import Roster


class TypeKeeper:
    """Translates between the names of types and the kinds in the lane, and reports any change."""

    def __init__(self, lane: Lane, roster: Roster, law: DriftLaw, companion: Companion) -> None:
        self._lane = lane
        self._roster = roster
        self._law = law
        self._companion = companion

    def name_of(self, cell: BaseCell) -> str:
        return self._law.parameters.type_names[self._lane.kind_of(cell)]

    def kind_named(self, name: object) -> int:
        names = self._law.parameters.type_names
        return names.index(check_choice("A cell's type", name, names))

    def change(self, cell: BaseCell, name: object) -> None:
        """Make the model move and record a living cell as the type of this name."""
        kind = self.kind_named(name)
        if kind != self._lane.kind_of(cell):
            self._lane.set_kind(cell, kind)
            self._companion.note_change_of_type()

    def follow_own_types(self) -> bool:
        """Ask for the type of each cell whose class works it out itself, as with a property.

        Returns:
            Whether there are such cells.
        """
        if not self._law.parameters.types:
            return False
        has_asked = False
        for cell_class in self._roster.classes():
            if not isinstance(inspect.getattr_static(cell_class, "type"), CellType):
                for cell in self._roster.cells_of(cell_class):
                    self.change(cell, cell.type)
                has_asked = True
        return has_asked


class CellType:
    """The name of the cell's type, one of the model's `types`. Assign another to change it.

    In a model without types it is an ordinary attribute, for a subclass to use as it likes.
    """

    def __init__(self, stated: object = None, by_mixin: bool = False) -> None:
        """Make the attribute for one class of cells.

        Args:
            stated: What the class has written as its `type`, or None.
            by_mixin: Whether that stands in the body of a mixin, and not in the class's own.
        """
        self.stated = stated
        self.by_mixin = by_mixin

    def __get__(self, cell: BaseCell | None, cell_class: type) -> Any:
        if cell is None:
            return self if self.stated is None else self.stated
        # Before a cell arrives in the lane, and after its death, it holds the name itself.
        if "type" in vars(cell):
            return vars(cell)["type"]
        if hasattr(cell, "space") and cell.model.parameters.types:
            return cell.model.machinery.types.name_of(cell)
        return self.stated

    def __set__(self, cell: BaseCell, name: object) -> None:
        is_in_lane = getattr(cell, "space", None) is not None
        if is_in_lane and cell.model.parameters.types:
            cell.model.machinery.types.change(cell, name)
        else:
            cell.__dict__["type"] = name


def adopt_stated_type(cell_class: type[BaseCell]) -> None:
    """Turn a subclass's `type = "leader"` into a `CellType`.

    As a plain value it would hide the cell's real type, and assigning to it would change nothing.
    """
    found = inspect.getattr_static(cell_class, "type")
    if not _is_computed(found):
        cell_class.type = CellType(found, by_mixin="type" not in vars(cell_class))


def stated_type(cell_class: type[BaseCell]) -> object:
    """The name that the class gives its new cells, or None."""
    found = cell_class.type
    return None if _is_computed(found) else found


def _is_computed(class_attribute: object) -> bool:
    """Whether it is a property or the like, and not a plain value."""
    return hasattr(class_attribute, "__get__")
