"""Time steps that a user takes *by hand*, as in Mesa's usual `self.agents.shuffle_do("step")`.

Then nobody tells the model when a time step begins or ends. It sees only a series of calls of
`cell.step()`, and groups them into *rounds*, of which each is one time step:

- The first call opens a round, with `Stepping.begin`.
- The round closes when the last move has been made, when some cell is called a second time, or when
  the model needs a finished state, as for a row of metrics. That is `Stepping.finish`.

No cell acts in the time step of its birth. Say that a model's `step` calls `shuffle_do("step")`
twice, and that M has a daughter D in the first pass. If the second pass calls M first, that opens
the second round, and D is part of it. If it calls D first, that looks like a late call in the first
round, as when a model steps one class of cells after another. So D *waits*, and acts as soon as M
opens the second round. If none is opened in this model step, the call is dropped.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .clock import Clock
from .companion import Companion
from .drift_law import DriftLaw
from .lane import BaseCell, Lane
from .population import TooManyCells
from .stepping import BegunStep, Stepping
from .stock import is_stock
from .turns import Turns


class Call(NamedTuple):
    """What a user has passed to a cell's `step`."""

    arguments: tuple[Any, ...]
    keywords: dict[str, Any]


@dataclass
class Round:
    """One time step by hand.

    Attributes:
        moves: The planned moves that are yet to be made.
        begun: What `Stepping.begin` gave.
        members: The living cells that may act in this round, or open the next. All others must
            wait: the newborns, and the cells whose waiting call was made as this round opened.
        is_open: Whether it is still going on.
        acted: The cells that have had their turn.
        waiting: The calls that came too soon, and that are made as the next round opens.
    """

    moves: dict[BaseCell, float]
    begun: BegunStep
    members: set[BaseCell]
    is_open: bool = True
    acted: set[BaseCell] = field(default_factory=set)
    waiting: dict[BaseCell, Call] = field(default_factory=dict)

    def is_too_soon_for(self, cell: BaseCell) -> bool:
        """Whether the cell must wait. It does not if no member is left to open the next round."""
        return cell not in self.members and len(self.members) > 0

    def has_room_for(self, cell: BaseCell, step: Callable[..., object]) -> bool:
        """Whether this call belongs to this round, and does not begin the next.

        A cell may be called twice if it acts in stages: it senses in its own `step`, and makes its
        move later by calling the stock one, say from `advance`.
        """
        if not self.is_open or cell not in self.members:
            return False
        return cell not in self.acted or (is_stock(step) and cell in self.moves)


class HandStepping:
    """Turns a user's calls of `cell.step()` into time steps."""

    def __init__(
        self,
        *,
        lane: Lane,
        clock: Clock,
        law: DriftLaw,
        stepping: Stepping,
        turns: Turns,
        companion: Companion,
        is_running: Callable[[], bool],
        on_too_many_cells: Callable[[], None],
    ) -> None:
        self._lane = lane
        self._clock = clock
        self._law = law
        self._stepping = stepping
        self._turns = turns
        self._companion = companion
        self._is_running = is_running
        self._on_too_many_cells = on_too_many_cells

        self._round: Round | None = None  # the latest one, be it open or closed
        self._rounds_closed = 0
        self._is_in_model_step = False

    @property
    def rounds_closed(self) -> int:
        return self._rounds_closed

    @property
    def is_in_model_step(self) -> bool:
        """Whether the `step` of a user's subclass of `CellModel` is running."""
        return self._is_in_model_step

    @contextmanager
    def model_step(self) -> Iterator[None]:
        """Surrounds the `step` of a user's subclass. No round reaches into it or out of it."""
        self.close_round()
        self._round = None
        self._is_in_model_step = True
        try:
            yield
        finally:
            self._is_in_model_step = False
        self.close_round()

    def step_cell(
        self,
        cell: BaseCell,
        step: Callable[..., object],
        arguments: tuple[Any, ...],
        keywords: dict[str, Any],
    ) -> object:
        """Run `step(cell, *arguments, **keywords)` in the round that the call belongs to."""
        if cell.space is None:
            return None

        current = self._round
        if current is not None and self._must_wait(cell, current):
            current.waiting.setdefault(cell, Call(arguments, keywords))
            return None
        if current is None or not current.has_room_for(cell, step):
            self._open_round()
            current = self._round
            # The population may be at its limit, or this cell may have died with the last round.
            if current is None or cell.space is None:
                return None
            if cell not in current.members:
                # Opening the round made this cell's waiting call, which was its turn in the round.
                # So the present call must wait for the next one.
                return self.step_cell(cell, step, arguments, keywords)

        current.acted.add(cell)
        if cell in current.moves:
            self._lane.give_move(cell, current.moves.pop(cell))
        try:
            return self._turns.give_one_turn(cell, step, arguments, keywords)
        finally:
            if cell.space is not None:
                unused_move = self._lane.take_move(cell)
                if not math.isnan(unused_move):
                    current.moves[cell] = unused_move  # A later stage may still make it.
            if not current.moves:
                self.close_round()

    def _must_wait(self, cell: BaseCell, latest: Round) -> bool:
        # Outside a model step, a closed round is over for good, and makes nobody wait.
        can_postpone_calls = latest.is_open or self._is_in_model_step
        return can_postpone_calls and latest.is_too_soon_for(cell)

    def _open_round(self) -> None:
        waiting: dict[BaseCell, Call] = {}
        if self._round and self._is_in_model_step:
            waiting = self._round.waiting
        self.close_round()
        self._round = None

        # A model that has stopped at the limit on cells must not go on growing.
        if self._law.parameters.division_rate and not self._is_running():
            return
        try:
            begun = self._stepping.begin(in_turns=True)
        except TooManyCells:
            self._on_too_many_cells()
            return

        # `Cell.step` makes a move that it finds in the lane without telling anybody. So the round
        # holds the moves, and each cell has to come to `step_cell` for its own.
        moves = {cell: self._lane.take_move(cell) for cell in begun.actors}
        opened = Round(moves, begun, set(moves))
        self._round = opened

        for cell, call in waiting.items():
            cell.step(*call.arguments, **call.keywords)
            opened.members.discard(cell)

    def close_round(self) -> None:
        """Finish the open round, if there is one and no cell is in the middle of its turn."""
        current = self._round
        if current is None or not current.is_open or self._turns.is_under_way:
            return
        current.is_open = False
        self._rounds_closed += 1
        if current.moves:
            self._companion.note_own_rule()
        self._turns.drop_plan()
        self._stepping.finish(current.begun)
        self._companion.catch_up(self._law.parameters, self._clock.t)

    def note_death(self, cell: BaseCell) -> None:
        """The round need not wait for this cell's move."""
        if self._round:
            self._round.moves.pop(cell, None)
            self._round.members.discard(cell)
