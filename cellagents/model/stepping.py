"""How the model takes a time step.

`model.step()` is Mesa's wrapper. It calls `CellModel._whole_step`, which calls the `step` of the
model's class. The stock one calls `Stepping.take`, and each time step then goes like this:

1. The growth law decides the fates: who will divide and who will die.
2. The cells move: x ← wall(x + drift · dt + noise).
3. Some cells make a long jump.
4. The births and deaths take place.
5. The clock ticks.

The cells are moved in the quickest of three ways that honours the user's code:

    nothing is overridden     `Forces.advance` moves the array, and `Cell.step` is never called
    only a `drift` is         that gives an array of drifts, and all cells move at once
    a `Cell.step` is          the moves are planned, and each cell makes its own in its turn

With the same law and seed, all three give the same positions.
"""

from collections.abc import Callable

import numpy as np

from cellagents.output.interrupts import DeferredInterrupt

from .base_cell import BaseCell
from .cell_type import TypeKeeper
from .clock import Clock
from .drift_law import DriftLaw
from .lane import Lane
from .population import Population, TooManyCells
from .random_motion import RandomMotion
from .roster import Roster
from .stock import is_stock
from .turns import Turns


class Stepping:
    """Takes the time steps of the stock `CellModel.step`."""

    def __init__(
        self,
        *,
        lane: Lane,
        roster: Roster,
        clock: Clock,
        law: DriftLaw,
        types: TypeKeeper,
        population: Population,
        random_motion: RandomMotion,
        turns: Turns,
        get_rng: Callable[[], np.random.Generator],
        on_too_many_cells: Callable[[], None],
    ) -> None:
        self._lane = lane
        self._roster = roster
        self._clock = clock
        self._law = law
        self._types = types
        self._population = population
        self._random_motion = random_motion
        self._turns = turns
        self._get_rng = get_rng
        self._on_too_many_cells = on_too_many_cells

    def take(self, count: int) -> None:
        """Take so many time steps, but none beyond the clock's limit, and pause at its stops."""
        left = self._clock.ticks_within_limit(count)
        while left > 0:
            try:
                left -= self._take_at_most(self._clock.ticks_before_pause(left))
            except TooManyCells:
                self._on_too_many_cells()
                return
            if left > 0 and self._clock.pass_stops():
                return

    def _take_at_most(self, most: int) -> int:
        """Take one time step, or several if compiled code can. Returns how many were taken."""
        # Ctrl-C waits until the end, or it could leave the cells moved and the clock behind.
        with DeferredInterrupt():
            self._types.follow_own_types()
            fates = self._population.decide()
            taken = self._move_cells(most)
            self._random_motion.finish_time_step()
            self._population.carry_out(fates)
            self._clock.tick(taken)
        return taken

    def _move_cells(self, most: int) -> int:
        cell_classes = self._roster.classes()
        for cell_class in cell_classes:
            if not is_stock(cell_class.step):
                self._move_cell_by_cell(cell_classes)
                return 1
        if self._law.is_own_for(cell_classes):
            self._move_by_own_drift()
            return 1
        return self._move_by_stock_law(most)

    def _move_by_stock_law(self, most: int) -> int:
        """Nothing is overridden, so compiled code moves the array of positions."""
        x = self._lane.x
        taken = self._law.forces.advance(x, self._get_rng(), most, self._clock.t)
        if self._lane.others:  # Then x was a copy, and not the lane's own array.
            self._lane.x = x
        return taken

    def _move_by_own_drift(self) -> None:
        """Only a `drift` is overridden, so all cells can still be moved at once."""
        drift = self._law.whole_drift()
        moves = self._law.own_moves(drift, self._get_rng())
        self._lane.x = self._law.forces.noise.meet_boundary(self._lane.x + moves)

    def _move_cell_by_cell(self, cell_classes: list[type[BaseCell]]) -> None:
        """A `Cell.step` is overridden, so each cell gets its turn. Newborns wait for the next."""
        cells = list(self._lane.cells)
        self._turns.make_plan(cell_classes)
        try:
            self._turns.give_each_a_turn(cells, _step_function(cell_classes))
        finally:
            self._turns.drop_plan()


def _step_function(cell_classes: list[type[BaseCell]]) -> Callable[[BaseCell], None]:
    """A function that runs the `step` of any cell of these classes."""
    if len(cell_classes) > 1:
        return lambda cell: cell.step()
    # `Cell` wraps a subclass's `step`, to notice when a user calls it by hand. We can save that
    # extra call for every cell, since the wrapper keeps the function as it was written.
    step = cell_classes[0].step
    return getattr(step, "in_turn", step)
