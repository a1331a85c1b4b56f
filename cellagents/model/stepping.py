"""The order of a time step.

`model.step()` is Mesa's wrapper. It calls `CellModel._whole_step`, which calls the `step` of the
model's class. The stock one calls `Stepping.take`, and each time step then goes like this:

    begin     1. The growth law decides the fates: who will divide and who will die.
              2. The engine works out the cells' moves.
    turns     3. If a `Cell.step` is overridden, each cell makes its move in its own turn.
                 Otherwise all have moved at once, and `Cell.step` is never called.
    finish    4. Some cells make a long jump.
              5. The births and deaths take place.
              6. The clock ticks.

With the same law and seed, the positions are the same with turns as without.

Births, deaths and jumps thus take turns with the motion. If they are too fast for that, the
adaptive method divides the time step into *stages*, each with items 1, 2, 4 and 5. A cell still has
only one turn. Say that it walks from 0.1 to 0.2 in a first stage, and is to walk on to 0.25 in the
last. It is then put back at 0.1, and its planned move is 0.15. If it does not make that move, it
has not walked at all, and a daughter of the first stage is put back by as much.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cellagents.engine.boundary import WALLS, arrive, confine_all
from cellagents.engine.terms import jumps
from cellagents.output.interrupts import DeferredInterrupt

from .cell_type import TypeKeeper
from .clock import Clock
from .drift_law import DriftLaw
from .lane import HEADING, JUMPS, BaseCell, Lane
from .population import Fates, Population, TooManyCells
from .roster import Roster
from .stock import is_stock
from .turns import Turns

# A trait that lasts only through the stages of one time step: where the cell's planned move begins.
_ORIGIN = "origin"


class Newborn(NamedTuple):
    """A cell that was born in an early stage of a time step, and so has no turn in it.

    Attributes:
        cell: The newborn.
        ancestor: The cell with a turn from which it descends.
        planned_end: Where that ancestor's planned move ends.
    """

    cell: BaseCell
    ancestor: BaseCell
    planned_end: float


class BegunStep(NamedTuple):
    """A time step whose moves are made or planned.

    Attributes:
        span: The length of its last stage, which is usually dt.
        fates: Who divides and who dies at its end.
        actors: The cells that are to have a turn. The lane holds their planned moves.
        steps: How many time steps it stands for. If nothing has to happen between them, the engine
            takes many at once.
        newborns: Those of its earlier stages.
    """

    span: float
    fates: Fates | None
    actors: list[BaseCell]
    steps: int = 1
    newborns: Sequence[Newborn] = ()


class Stepping:
    """Begins and finishes every time step, and takes those of the stock `CellModel.step`."""

    def __init__(
        self,
        *,
        lane: Lane,
        roster: Roster,
        clock: Clock,
        law: DriftLaw,
        types: TypeKeeper,
        population: Population,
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
        """Take one time step, or several if the engine can. Returns how many were taken."""
        cell_classes = self._roster.classes()
        in_turns = False
        for cell_class in cell_classes:
            in_turns |= not is_stock(cell_class.step)

        # Ctrl-C waits until the end, or it could leave the cells moved and the clock behind.
        with DeferredInterrupt():
            begun = self.begin(in_turns, most)
            if in_turns:
                try:
                    self._turns.give_each_a_turn(begun.actors, _step_function(cell_classes))
                finally:
                    self._turns.drop_plan()
            self.finish(begun)
        return begun.steps

    def begin(self, in_turns: bool, most: int = 1) -> BegunStep:
        """Decide the fates, and move the cells, or plan the moves that they will make in turns.

        Raises:
            TooManyCells: If the births would take the population past its limit.
        """
        p = self._law.parameters
        has_own_types = self._types.follow_own_types()
        has_events = bool(p.division_rate or p.jump_rate)
        time_to_go = self._clock.time_to_go(most)
        stages = self._count_stages(time_to_go) if has_events and p.is_adaptive else 1
        if stages > 1:
            return self._begin_in_stages(stages, in_turns, time_to_go)

        fates = self._population.decide(p.dt)
        if in_turns:
            self._lane.plan_moves(self._plan(p.dt, in_turns, time_to_go))
            return BegunStep(p.dt, fates, list(self._lane.cells))
        if has_events or has_own_types:
            most = 1
        count = self._law.move(self._get_rng(), most, p.dt, time_to_go)
        return BegunStep(p.dt, fates, [], count)

    def finish(self, begun: BegunStep) -> None:
        """Call this once the cells have made their moves, whoever's rule those were."""
        if not self._law.parameters.persistence:
            self._lane.drop_trait(HEADING)  # If it is switched on again, the cells draw new ones.
        for cell, ancestor, planned_end in begun.newborns:
            if cell.space is not None and ancestor.space is not None:
                departure = self._lane.x_of(ancestor) - planned_end
                if departure:
                    cell.move(departure)
        self._jump(begun.span)
        self._population.carry_out(begun.fates)
        self._clock.tick(begun.steps)

    def _plan(self, span: float, in_turns: bool, time_to_go: float) -> np.ndarray:
        cell_classes = self._roster.classes()
        own = self._law.whole_drift() if self._law.is_own_for(cell_classes) else None
        if in_turns:
            self._turns.note_what_is_felt(cell_classes, own)
        return self._law.plan(self._get_rng(), span, time_to_go, own)

    def _jump(self, span: float) -> None:
        p = self._law.parameters
        lane = self._lane
        if p.jump_rate:
            x = lane.x
            counts = lane.trait(JUMPS)
            jumps.jump(x, lane.kinds, counts, p, span, self._get_rng())
            if lane.others:  # Then those were copies, and not the lane's own arrays.
                lane.x = x
                lane.set_trait(JUMPS, counts)

    # Stages

    def _count_stages(self, time_to_go: float) -> int:
        law = self._law
        if not law.parameters.jump_rate:
            drift = np.zeros(self._lane.cell_count)  # Only jumps make the drift matter.
        elif law.is_own_for(self._roster.classes()):
            drift = law.whole_drift()
        else:
            drift = law.stock_fields().drift
        return law.mover.count_stages(drift, self._clock.t, time_to_go)

    def _begin_in_stages(self, stages: int, in_turns: bool, time_to_go: float) -> BegunStep:
        lane = self._lane
        p = self._law.parameters
        start = self._clock.t
        span = p.dt / stages
        actors = list(lane.cells) if in_turns else []
        lane.set_trait(_ORIGIN, lane.x)
        stages_done = 0
        try:
            while stages_done < stages - 1:
                with self._clock.reading(start + stages_done * span):
                    self._take_early_stage(span, time_to_go)
                stages_done += 1
            fates = self._population.decide(span)
            with self._clock.reading(start + stages_done * span):
                moves = self._plan(span, in_turns, time_to_go)
            origins = lane.trait(_ORIGIN)
        except BaseException:
            if stages_done > 0:  # Births cannot be undone, so the clock follows the cells.
                self._clock.set_to(start + stages_done * span, 0)
            raise
        finally:
            lane.drop_trait(_ORIGIN)
        confine_all(origins, p.half_length, WALLS[p.boundary])  # A jump may have shifted it out.
        moves += lane.x - origins
        lane.x = origins

        # Newborns have no turn yet, so they move now. In the lane they come after all the actors.
        actors = [cell for cell in actors if cell.space is not None]
        self._law.make_moves(moves, first=len(actors))
        if not in_turns:
            return BegunStep(span, fates, actors)
        newborns = self._newborns(actors, arrive(origins, moves, p))
        moves[len(actors) :] = np.nan
        lane.plan_moves(moves)
        return BegunStep(span, fates, actors, newborns=newborns)

    def _take_early_stage(self, span: float, time_to_go: float) -> None:
        lane = self._lane
        fates = self._population.decide(span)
        self._law.move(self._get_rng(), 1, span, time_to_go)

        # A jump is no part of the planned move, since a cell jumps even if it does not make that.
        # So the move's origin jumps along, or to the very landing if the jump was aimed there.
        before = lane.x.copy()
        self._jump(span)
        origins = lane.trait(_ORIGIN) + (lane.x - before)
        if self._law.parameters.jump_target is not None:
            origins = np.where(lane.x != before, lane.x, origins)
        lane.set_trait(_ORIGIN, origins)
        self._population.carry_out(fates)

    def _newborns(self, actors: list[BaseCell], planned_ends: np.ndarray) -> list[Newborn]:
        """The cells that come after the actors in the lane, if they descend from one of those."""
        place_of_actor = {cell.unique_id: place for place, cell in enumerate(actors)}
        newborns = []
        for cell in self._lane.cells[len(actors) :]:
            ancestor = cell.unique_id
            while ancestor is not None and ancestor not in place_of_actor:
                ancestor = self._population.lineage.parent_of(ancestor)
            if ancestor is not None:
                place = place_of_actor[ancestor]
                newborns.append(Newborn(cell, actors[place], planned_ends.item(place)))
        return newborns


def _step_function(cell_classes: list[type[BaseCell]]) -> Callable[[BaseCell], None]:
    """A function that runs the `step` of any cell of these classes."""
    if len(cell_classes) > 1:
        return lambda cell: cell.step()
    # `Cell` wraps a subclass's `step`, to notice when a user calls it by hand. We can save that
    # extra call for every cell, since the wrapper keeps the function as it was written.
    step = cell_classes[0].step
    return getattr(step, "in_turn", step)
