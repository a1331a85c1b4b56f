"""The agent: one cell, which a user can subclass to give it behaviour of its own."""

import copy
import functools
import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cellagents import parameters
from cellagents.engine.boundary import WALLS, confine
from pde_companion.inputs.checks import InputError, check_array, check_number, show

from .attributes import own_attributes
from .cell_type import CellType, adopt_stated_type, stated_type
from .lane import BaseCell
from .machinery import CellHost
from .stock import mark_as_stock
from .unread_settings import LAW_NAMES, ParameterOnCell


class Position(np.ndarray):
    """Mesa's view of one cell's position, which hands any write to the cell's `position` setter.

    With a plain array, `cell.position += 0.5` would write first and be checked afterwards. A move
    that is refused would then leave the cell outside the lane.
    """

    cell: BaseCell | None = None  # A copy or a slice belongs to no cell.

    @classmethod
    def of(cls, cell: BaseCell, row: np.ndarray) -> Self:
        view = row.view(cls)
        view.cell = cell
        return view

    def __setitem__(self, index: Any, value: ArrayLike) -> None:  # type: ignore[override]
        if self.cell is None:
            super().__setitem__(index, value)
        else:
            wanted = np.array(self)
            wanted[index] = value
            self.cell.position = wanted

    # NumPy's own +=, -=, *= and /= would write without passing through `__setitem__`.

    def __iadd__(self, other: Any) -> Self:  # type: ignore[misc, override]
        self[:] = np.asarray(self) + other
        return self

    def __isub__(self, other: Any) -> Self:  # type: ignore[misc, override]
        self[:] = np.asarray(self) - other
        return self

    def __imul__(self, other: Any) -> Self:  # type: ignore[misc, override]
        self[:] = np.asarray(self) * other
        return self

    def __itruediv__(self, other: Any) -> Self:  # type: ignore[misc, override]
        self[:] = np.asarray(self) / other
        return self

    def __array_wrap__(
        self, array: np.ndarray, context: object = None, return_scalar: bool = False
    ) -> Any:
        """The result of arithmetic is an ordinary array or number."""
        return array[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class _ParentId:
    """The `unique_id` of the cell that divided to make this one, or None.

    Unlike a property, this gives way to an attribute of the same name that a user has set.
    """

    def __get__(self, cell: BaseCell | None, cell_class: type) -> Any:
        if cell is None:
            return self
        return cell.model.machinery.population.lineage.parent_of(cell.unique_id)


class Cell(BaseCell):
    """A cell on the line. Subclass it, and override `drift` or `step`, to change what cells do.

    Within a time step, the stock `drift` and `saturation` are those from before any cell moved. So
    they do not depend on the order in which cells act. But if you read another cell's `x`, that
    cell may already have moved in this time step.

    Args:
        model: The `CellModel` that the cell joins.
        x: Its position, from -L to L.

    Attributes:
        type: The name of its type, in a model with `types`. Assign another to change it.
        parent_id: The `unique_id` of the cell that divided to make this one, or None.

    Example:
        These cells feel the stock forces, and are also drawn towards the middle of the lane.

        >>> from cellagents import Cell, CellModel
        >>> class Homing(Cell):
        ...     @property
        ...     def drift(self):
        ...         return super().drift - self.x
        >>> model = CellModel(cell_class=Homing, initial=[0.5], diffusion=0, dt=0.01)
        >>> model.step()
        >>> round(model.agents[0].x, 6)
        0.495025
    """

    model: CellHost
    parent_id = _ParentId()

    def __init__(self, model: CellHost, x: float) -> None:
        # Check everything first, so that a cell which is refused leaves no trace in the model.
        lane = model.space
        x = _checked_position(x, lane.half_length)
        if lane.cell_count >= parameters.MAX_CELLS:
            raise InputError(
                f"The population has reached the limit of {parameters.MAX_CELLS:,} cells; "
                "let fewer divide."
            )
        has_types = bool(model.parameters.types)
        kind = _kind_stated_by_class(type(self), model) if has_types else None

        super().__init__(lane, model)
        lane.place(self, x)
        if kind is not None:
            lane.set_kind(self, kind)
        # A subclass may have set `self.type` before it called us, when there was no lane to tell.
        if has_types and "type" in vars(self):
            self.type = self.__dict__.pop("type")

    def __repr__(self) -> str:
        name = type(self).__name__
        if not hasattr(self, "lane_slot"):
            return f"<{name}, not yet built>"
        if self.space is None:
            return f"<{name} {self.unique_id}, dead>"
        of_type = f" of type {self.type!r}" if self.model.parameters.types else ""
        return f"<{name} {self.unique_id}{of_type} at x = {self.x:.4g}>"

    __str__ = object.__str__  # This shows the repr. Some versions of Mesa have another text.

    def step(self) -> None:
        """Take one time step, in which the cell moves by its drift and its noise.

        The model has planned that move for all cells at once. In a `step` of your own, call
        `super().step()` to make it.
        """
        lane = self.space
        if lane is None:
            return

        # There are three cases. In the first, a move is planned and stays inside the lane. This is
        # the fast path: it runs for every cell in every time step, so it alone reaches into the
        # lane's arrays and does not call its methods.
        row = lane._row_of_slot[self.lane_slot]  # noqa: SLF001
        x = lane._x_of_row[row] + lane._move_of_row[row]  # noqa: SLF001
        if -lane.half_length <= x < lane.half_length:  # With no move planned, x is NaN and fails.
            lane._x_of_row[row] = x  # noqa: SLF001
            lane._move_of_row[row] = math.nan  # noqa: SLF001
            return

        machinery = self.model.machinery
        if machinery.turns.is_under_way:
            # It is a cell's turn, but the move meets the boundary or has not been planned.
            move = machinery.turns.take_move(self)
            lane.place(self, self._position_after(move))
        else:
            # No time step is under way, so the user has called this method by hand. `step_cell`
            # plans one, and then calls this method again in the cell's turn, with its move planned.
            machinery.by_hand.step_cell(self, _STOCK_STEP, (), {})

    @property
    def drift(self) -> float:
        """The velocity that the forces give this cell. Override it, and the cell moves by yours."""
        # `drift_law.py` shows how an override enters the time step.
        drift, _saturation = self.model.machinery.turns.felt_by(self)
        return drift

    @property
    def saturation(self) -> float:
        """The saturation S. It is negative if crowding repels the cell, and 1 with no crowding."""
        _drift, saturation = self.model.machinery.turns.felt_by(self)
        return saturation

    @property
    def x(self) -> float:
        """The position as a plain number. Assign to it to put the cell elsewhere."""
        return self.space.x_of(self)

    @x.setter
    def x(self, value: float) -> None:
        self.space.place(self, _checked_position(value, self.space.half_length))
        self.model.machinery.note_cells_placed()

    @property
    def position(self) -> np.ndarray:
        """The position in Mesa's form, as an array of one number. It changes as the cell moves."""
        positions = self.space.agent_positions
        return Position.of(self, positions[self.space.row_of(self)])

    @position.setter
    def position(self, value: ArrayLike) -> None:
        values = check_array("A cell's position", np.ravel(value))
        if len(values) != 1:
            raise InputError(
                f"A cell's position is {show(value)}; give one number, since cells live on a line."
            )
        x = float(values[0])
        if self.space.torus:
            x = confine(x, self.space.half_length, WALLS["periodic"])
        self.x = x

    @property
    def pos(self) -> np.ndarray:
        """Another name for `position`."""
        return self.position

    @pos.setter
    def pos(self, value: ArrayLike | None) -> None:
        if value is not None:  # Mesa sets it to None on every new agent.
            self.position = value

    def move(self, distance: float) -> None:
        """Move the cell, subject to the model's `boundary`.

        Args:
            distance: How far to move. A negative distance leads to the left.
        """
        self.x = self._position_after(distance)

    def divide(self, distance: float = 0.0, *, inherit: bool = False, **attributes: object) -> Self:
        """Add a daughter of this cell's class and type. She acts from the next time step on.

        Args:
            distance: How far from her mother she is placed. A negative distance is to the left.
            inherit: If False, the class's `__init__` builds her. If True, it is not called, and she
                gets a copy of each of her mother's attributes.
            **attributes: Values to set on her afterwards, as in `divide(age=0)`.

        Returns:
            The daughter.
        """
        x = self._position_after(distance) if distance != 0 else self.x
        cell_class = type(self)
        lane = self.space
        lane.expect(lane.kind_of(self), is_daughter=True)
        try:
            if inherit:
                daughter = cell_class.__new__(cell_class)
                Cell.__init__(daughter, self.model, x)
                attributes = _inheritance_from(self) | attributes
            else:
                daughter = cell_class(self.model, x)
        finally:
            lane.expect()

        self.model.machinery.population.lineage.add(daughter.unique_id, self.unique_id)
        for name, value in attributes.items():
            setattr(daughter, name, value)
        return daughter

    def remove(self) -> None:
        """Die. Doing so twice is harmless."""
        if self.space is None:
            return
        if self.model.parameters.types:
            self.__dict__["type"] = self.type  # The lane forgets it, but the user may still ask.
        super().remove()

    def _position_after(self, distance: float) -> float:
        """Where a move by this distance ends, once the boundary has acted."""
        # The full check is slow, and an ordinary float does not need it.
        if type(distance) is not float or not abs(distance) < 1e300:
            distance = check_number("distance", distance)
        p = self.model.parameters
        x = self.x + distance
        if abs(x) < p.half_length:
            return x
        return confine(x, p.half_length, WALLS[p.boundary])

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Prepare a subclass, so that the model notices its `type` and calls of its `step`."""
        super().__init_subclass__(**keywords)
        adopt_stated_type(cls)
        is_wrapped = hasattr(cls.step, "in_turn")
        if cls.step is not Cell.step and not is_wrapped:
            cls.step = _noticing_calls_by_hand(cls.step)  # type: ignore[method-assign]


def _noticing_calls_by_hand(step: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a user's `step`, so that it counts as part of a time step whoever calls it.

    The model sets up a time step before it gives the cells their turns. A user who calls
    `agents.shuffle_do("step")` does not, so the wrapper has `hand_stepping.py` do it. The function
    as the user wrote it stays at hand as the wrapper's `in_turn`.
    """

    @functools.wraps(step)
    def wrapper(cell: Cell, *arguments: Any, **keywords: Any) -> Any:
        machinery = cell.model.machinery
        if machinery.turns.is_under_way:
            return step(cell, *arguments, **keywords)
        return machinery.by_hand.step_cell(cell, step, arguments, keywords)

    wrapper.in_turn = step  # type: ignore[attr-defined]
    return wrapper


def _kind_stated_by_class(cell_class: type[Cell], model: CellHost) -> int | None:
    """The number of the type that the class names for its new cells, if it names one."""
    if model.space.expects_daughter:
        return None  # She has her mother's type, even if their class names another.
    stated = stated_type(cell_class)
    return None if stated is None else model.machinery.types.kind_named(stated)


def _inheritance_from(mother: Cell) -> dict[str, object]:
    """The mother's own attributes. Containers are copied, so that the two do not share them."""
    inherited = own_attributes(mother)
    for name, value in inherited.items():
        if isinstance(value, list | dict | set | np.ndarray):
            inherited[name] = copy.copy(value)
    return inherited


def _checked_position(x: float, half_length: float) -> float:
    # The full check is slow, and an ordinary float inside the lane does not need it.
    if type(x) is float and -half_length <= x <= half_length:
        return x
    return check_number("A cell's x", x, -half_length, half_length)


# In the body of the class, this name would hide Python's own `type` from the annotations.
Cell.type = CellType()  # type: ignore[has-type]

for _name in LAW_NAMES:
    setattr(Cell, _name, ParameterOnCell(_name, Cell))

_STOCK_STEP = Cell.step
mark_as_stock(Cell, Cell.step, Cell.drift, Cell.saturation, Cell.divide)
