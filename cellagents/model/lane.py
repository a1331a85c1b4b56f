"""The space that the cells live in. It owns their positions, their types and their planned moves.

These are kept in arrays with one *row* for each agent, in the order of arrival. Seeded noise is
dealt out in that order, so it must never change.

Removing a row from an array at every death would be slow. So a death only leaves a *gap*, and all
gaps are closed together when the arrays are next read as a whole. That renumbers the rows. To spare
telling every cell its new row, each cell holds a *slot*: a number that it keeps for life, like a
cloakroom ticket. The lane has the table that leads from slots to rows.

Some terms need a further number for each cell, which we call a *trait*. A trait takes no room until
it is first used, and it is 0 for every cell that arrives.
"""

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import mesa
import numpy as np
from numpy.typing import ArrayLike

from .mesa_compat import BaseAgent, BaseSpace

# The plan holds three numbers for each cell during a time step. NaN means that none is planned.
MOVE = 0
DRIFT = 1
SATURATION = 2
FELT = slice(DRIFT, SATURATION + 1)

# The names of the traits. Stored runs have them too.
HEADING = "heading"  # the direction in which a persistent cell is going
JUMPS = "jumps"  # how many long jumps the cell has made

LEAST_ROOM = 8  # rows

# Up to this many gaps, deleting each from the list of agents is quicker than copying the list.
FEW_GAPS = 32


class BaseCell(BaseAgent):
    """An agent that feels the forces and exerts them. Once it is dead, its `space` is None.

    This is all that the model's parts need to know of a cell. `cell.py` adds what users see.

    Attributes:
        lane_slot: The number by which the lane finds the cell's row. It stays the same for life.
    """

    lane_slot: int


class Lane(BaseSpace):
    """Mesa's continuous space on [-L, L], in which a death costs the same however many cells live.

    Agents that are not cells can live here too. They exert no force, and the model does not move
    them. `cells`, `x` and `kinds` leave them out.

    Attributes:
        half_length: L.
        others: The agents that are not cells, each with its slot.
        membership_changes: How many arrivals and departures there have been. What is worked out
            from the list of agents stays valid while this number stays the same.
    """

    _gaps: list[int]  # the rows of agents that have left
    _plan: np.ndarray  # indexed by MOVE, DRIFT or SATURATION, and then by the row
    _traits: dict[str, np.ndarray]  # by name; each is indexed by the row

    def __init__(
        self, half_length: float, periodic: bool, random: random.Random, room: int
    ) -> None:
        self._table = np.empty((0, 1))  # From Mesa 3.5.4 on, its `__init__` reads the positions.
        super().__init__([[-half_length, half_length]], periodic, random, n_agents=0)
        self._hold([], {}, np.empty(0), np.empty(0, np.uint8), np.empty(0, int), [])
        self._make_room(max(room, LEAST_ROOM))

    def __repr__(self) -> str:
        ends = f"from {-self.half_length:g} to {self.half_length:g}"
        return f"<Lane {ends}, with {self.cell_count:,} cells>"

    # All agents, as Mesa asks for them

    @property
    def active_agents(self) -> list[mesa.Agent]:
        self._close_gaps()
        return self._members

    @active_agents.setter
    def active_agents(self, members: list[mesa.Agent]) -> None:
        self._members = members

    @property
    def agent_positions(self) -> np.ndarray:
        self._close_gaps()
        return self._table[: len(self._members)]

    @agent_positions.setter
    def agent_positions(self, positions: np.ndarray) -> None:
        """Mesa's `__init__` assigns an empty array, which is not needed."""

    def position_table(self) -> np.ndarray:
        return self._table

    def row_of(self, agent: mesa.Agent) -> int:
        slot = agent.lane_slot if isinstance(agent, BaseCell) else self.others[agent]
        return self._row_of_slot[slot]

    # All cells at once, in the order of arrival

    @property
    def cell_count(self) -> int:
        return len(self._members) - len(self._gaps) - len(self.others)

    @property
    def cells(self) -> list[BaseCell]:
        if self.others:
            return [agent for agent in self.active_agents if agent not in self.others]
        return self.active_agents

    @property
    def x(self) -> np.ndarray:
        """The cells' positions. This is a copy if there are other agents, so write by assigning."""
        return self._table[self._cell_rows(), 0]

    @x.setter
    def x(self, values: ArrayLike) -> None:
        self._table[self._cell_rows(), 0] = values

    @property
    def kinds(self) -> np.ndarray:
        """Each cell's *kind*, which is the place of its type in the model's list of type names."""
        return self._kinds[self._cell_rows()]

    @kinds.setter
    def kinds(self, values: ArrayLike) -> None:
        self._kinds[self._cell_rows()] = values

    def trait(self, name: str) -> np.ndarray:
        """Each cell's value of a trait. Like `x`, it is a copy if there are other agents."""
        return self._column_of_trait(name)[self._cell_rows()]

    def set_trait(self, name: str, values: ArrayLike) -> None:
        self._column_of_trait(name)[self._cell_rows()] = values

    def has_trait(self, name: str) -> bool:
        return name in self._traits

    def drop_trait(self, name: str) -> None:
        self._traits.pop(name, None)

    @property
    def traits(self) -> dict[str, np.ndarray]:
        """A copy of every trait that is in use. Assigning replaces them all."""
        return {name: self.trait(name).copy() for name in self._traits}

    @traits.setter
    def traits(self, values_by_name: Mapping[str, ArrayLike]) -> None:
        self._traits = {}
        for name, values in values_by_name.items():
            self.set_trait(name, values)

    @property
    def headings(self) -> np.ndarray:
        return self.trait(HEADING)

    @headings.setter
    def headings(self, values: np.ndarray) -> None:
        self.set_trait(HEADING, values)

    def _column_of_trait(self, name: str) -> np.ndarray:
        if name not in self._traits:
            self._traits[name] = np.zeros(len(self._table))
        return self._traits[name]

    @contextmanager
    def with_cells_at(self, x: np.ndarray) -> Iterator[None]:
        """Within this context the cells stand at x. Afterwards they are back where they were."""
        before = self.x.copy()
        self.x = x
        try:
            yield
        finally:
            self.x = before

    def indices_of(self, cells: Iterable[BaseCell]) -> np.ndarray:
        """Where each of these cells stands in `cells`, `x` and `kinds`."""
        index_of_row = np.zeros(len(self._table), int)
        index_of_row[self._cell_rows()] = np.arange(self.cell_count)
        slots = [cell.lane_slot for cell in cells]
        return index_of_row[np.asarray(self._row_of_slot)[slots]]

    def _cell_rows(self) -> slice | np.ndarray:
        """An index that picks the cells out of the arrays."""
        self._close_gaps()
        if not self.others:
            return slice(len(self._members))
        is_cell = np.ones(len(self._members), bool)
        is_cell[[self.row_of(other) for other in self.others]] = False
        return np.flatnonzero(is_cell)

    # One living cell

    def index_of(self, cell: BaseCell) -> int:
        """Where the cell stands in `cells`, `x` and `kinds`."""
        self._close_gaps()
        row = self.row_of(cell)
        return row - sum(self.row_of(other) < row for other in self.others)

    def x_of(self, cell: BaseCell) -> float:
        return self._x_of_row[self._row_of_slot[cell.lane_slot]]

    def place(self, cell: BaseCell, x: float) -> None:
        self._x_of_row[self._row_of_slot[cell.lane_slot]] = x

    def kind_of(self, cell: BaseCell) -> int:
        return self._kinds.item(self._row_of_slot[cell.lane_slot])

    def set_kind(self, cell: BaseCell, kind: int) -> None:
        self._kinds[self._row_of_slot[cell.lane_slot]] = kind

    def trait_of(self, cell: BaseCell, name: str) -> float:
        if name not in self._traits:
            return 0.0
        return self._traits[name].item(self._row_of_slot[cell.lane_slot])

    def set_trait_of(self, cell: BaseCell, name: str, value: float) -> None:
        self._column_of_trait(name)[self._row_of_slot[cell.lane_slot]] = value

    # The plan for the present time step

    def plan_moves(self, moves: np.ndarray) -> None:
        """Store the move that each cell is to make in its turn."""
        self._plan[MOVE, self._cell_rows()] = moves
        self._has_plan = True

    def plan_what_is_felt(self, drift: np.ndarray, saturation: np.ndarray) -> None:
        """Store what each cell feels, which is not to change while the others move."""
        rows = self._cell_rows()
        self._plan[DRIFT, rows] = drift
        self._plan[SATURATION, rows] = saturation
        self._has_plan = True

    @contextmanager
    def with_cells_feeling(self, drift: np.ndarray, saturation: np.ndarray) -> Iterator[None]:
        """Within this context the cells feel these values, whatever the plan says."""
        before = self._plan[FELT, self._cell_rows()].copy()
        membership = self.membership_changes
        self.plan_what_is_felt(drift, saturation)
        try:
            yield
        finally:
            if self.membership_changes == membership:
                self.plan_what_is_felt(*before)
            else:
                self._plan[FELT] = np.nan

    def planned_for(self, cell: BaseCell) -> tuple[float, float]:
        """The cell's drift and saturation in the plan, or NaN for both."""
        row = self._row_of_slot[cell.lane_slot]
        return self._plan.item(DRIFT, row), self._plan.item(SATURATION, row)

    def give_move(self, cell: BaseCell, move: float) -> None:
        """Plan a move for this one cell."""
        self._move_of_row[self._row_of_slot[cell.lane_slot]] = move
        self._has_plan = True

    def take_move(self, cell: BaseCell) -> float:
        """Take the cell's move out of the plan and return it, or NaN if it has none."""
        row = self._row_of_slot[cell.lane_slot]
        move = self._move_of_row[row]
        self._move_of_row[row] = math.nan
        return move

    def has_moves_left(self) -> bool:
        return not np.isnan(self._plan[MOVE]).all()

    def drop_moves(self) -> None:
        self._plan[MOVE] = np.nan

    def drop_plan(self) -> None:
        self._plan[:] = np.nan
        self._has_plan = False

    # Arrivals and departures

    def expect(self, kind: int = 0, is_daughter: bool = False) -> None:
        """Say what the next cells to arrive will be, so that their own `__init__` can see it."""
        self._expected_kind = kind
        self._expects_daughter = is_daughter

    @property
    def expects_daughter(self) -> bool:
        return self._expects_daughter

    def admit(self, agent: mesa.Agent) -> int:
        row = len(self._members)
        if row == len(self._x_of_row):
            self._make_room(2 * row)
        # With no slot free, the living hold all the slots from 0 up, so their count is the next.
        slot = self._free_slots.pop() if self._free_slots else row - len(self._gaps)

        self._members.append(agent)
        self._row_of_slot[slot] = row
        self._x_of_row[row] = 0.0
        self._kinds[row] = self._expected_kind
        for column in self._traits.values():
            column[row] = 0.0
        self.membership_changes += 1
        if isinstance(agent, BaseCell):
            agent.lane_slot = slot
        else:
            self.others[agent] = slot
            self.tell_rows([agent])
        return row

    def release(self, agent: mesa.Agent) -> None:
        slot = agent.lane_slot if isinstance(agent, BaseCell) else self.others.pop(agent)
        row = self._row_of_slot[slot]
        self._gaps.append(row)
        self._free_slots.append(slot)
        if self._has_plan:
            self._plan[:, row] = np.nan
        self.membership_changes += 1

    def _close_gaps(self) -> None:
        """Move the rows of the living together, keeping their order."""
        if not self._gaps:
            return
        gaps = sorted(self._gaps)
        self._gaps = []
        old_count = len(self._members)
        is_kept = np.ones(old_count, bool)
        is_kept[gaps] = False

        if len(gaps) < FEW_GAPS:
            for gap in reversed(gaps):
                del self._members[gap]
        else:
            self._members[:] = itertools.compress(self._members, is_kept.tolist())
        count = len(self._members)

        columns = [self._table[:, 0], self._kinds, *self._traits.values()]
        if self._has_plan:
            columns.extend(self._plan)
        for column in columns:
            column[:count] = column[:old_count][is_kept]
        self._plan[:, count:old_count] = np.nan

        # Write the new rows into the table of slots, through an array that shares its memory.
        # A free slot may hold a row that is long gone. "clip" lets that pass, as nobody reads it.
        new_row = np.zeros(old_count, int)
        new_row[is_kept] = np.arange(count)
        row_of_slot = np.asarray(self._row_of_slot)[: count + len(self._free_slots)]
        row_of_slot[:] = new_row.take(row_of_slot, mode="clip")
        self.tell_rows(self.others)

    # Storage

    def _hold(
        self,
        members: list[mesa.Agent],
        others: dict[mesa.Agent, int],
        x: np.ndarray,
        kinds: np.ndarray,
        row_of_slot: np.ndarray,
        free_slots: list[int],
        traits: dict[str, np.ndarray] | None = None,
    ) -> None:
        """Start out with these agents, without gaps or a plan. `_make_room` must follow."""
        self.half_length = float(self.dimensions[0, 1])
        self.others = others
        self.membership_changes = 0
        self._members = members
        self._table = x[:, None]  # Mesa has a column for each dimension.
        self._kinds = kinds
        self._traits = traits or {}
        self._row_of_slot = row_of_slot.data
        self._free_slots = free_slots
        self._gaps = []
        self._plan = np.full((3, len(members)), np.nan)
        self._has_plan = False
        self.expect()

    def _make_room(self, room: int) -> None:
        """Lengthen the arrays to so many rows."""
        more = room - len(self._table)
        self._table = np.pad(self._table, [(0, more), (0, 0)])
        self._kinds = np.pad(self._kinds, (0, more))
        self._traits = {name: np.pad(column, (0, more)) for name, column in self._traits.items()}
        self._plan = np.pad(self._plan, [(0, 0), (0, more)], constant_values=np.nan)

        # These three are memoryviews, which read and write one number several times as fast as
        # arrays do. The last two share their memory with the arrays above.
        self._row_of_slot = np.pad(self._row_of_slot, (0, room - len(self._row_of_slot))).data
        self._x_of_row = cast("memoryview[float]", self._table.reshape(-1).data)
        self._move_of_row = cast("memoryview[float]", self._plan[MOVE].data)

    def __getstate__(self) -> dict[str, Any]:
        """Keep the agents with their slots, but no spare rows and no plan."""
        members = self.active_agents
        slot_count = len(members) + len(self._free_slots)
        state = {name: value for name, value in vars(self).items() if name not in _STORAGE}
        state["held"] = {
            "members": members,
            "others": self.others,
            "x": self._table[: len(members), 0],
            "kinds": self._kinds[: len(members)],
            "row_of_slot": np.array(self._row_of_slot[:slot_count]),
            "free_slots": self._free_slots,
            "traits": {name: column[: len(members)] for name, column in self._traits.items()},
        }
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        held = state.pop("held")
        self.__dict__.update(state)
        self._hold(**held)
        self._make_room(max(len(held["row_of_slot"]), LEAST_ROOM))
        self.tell_rows(self.others)


# The attributes that `_hold` and `_make_room` set.
_STORAGE = {
    "others",
    "membership_changes",
    "_members",
    "_table",
    "_kinds",
    "_traits",
    "_row_of_slot",
    "_free_slots",
    "_gaps",
    "_plan",
    "_has_plan",
    "_x_of_row",
    "_move_of_row",
}
