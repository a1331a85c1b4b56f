"""A cell's `type`."""

from typing import Any

from pde_companion.checks import check_choice


class CellType:
    """The name of the cell's type, one of the model's `types`. Assign another to change it.

    In a model without types it is an ordinary attribute, for a subclass to use as it likes.
    """

    def __get__(self, cell: Any, kind: type) -> Any:
        if cell is None:
            return self
        if "type" in vars(cell) or not cell.model.parameters.types:
            return vars(cell).get("type")
        return cell.model.parameters.type_names[cell.space.kind_of(cell)]

    def __set__(self, cell: Any, name: Any) -> None:
        if not hasattr(cell, "space") or not (names := cell.model.parameters.type_names):
            vars(cell)["type"] = name
            return
        kind = names.index(check_choice("A cell's type", name, names))
        if kind != cell.space.kind_of(cell):
            cell.space.set_kind(cell, kind)
            cell.model._companion.retyped = True
