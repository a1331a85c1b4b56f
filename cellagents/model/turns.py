"""A time step in which each cell has a *turn*: a call of its own `step` method.

All moves are planned before any cell acts, and so is what each cell feels. The forces therefore
do not depend on who goes first. In its turn, the stock `Cell.step` only makes the planned move.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cellagents.engine.boundary import arrive
from pde_companion import InputError

from .companion import Companion
from .drift_law import DriftLaw, any_own_drift, read_drift
from .lane import HEADING, BaseCell, Lane
from .stock import is_stock


class Turns:
    """Runs the cells' turns, and answers what a cell asks during them."""

    def __init__(
        self,
        lane: Lane,
        law: DriftLaw,
        companion: Companion,
        get_rng: Callable[[], np.random.Generator],
    ) -> None:
        self._lane = lane
        self._law = law
        self._companion = companion
        self._get_rng = get_rng
        self._felt_by_the_dead: dict[BaseCell, tuple[float, float]] = {}
        self._whole_drift_of: dict[BaseCell, float] = {}  # only if cells and model override `drift`

        #: Whether some cell's `step` is running. Every turn reads this, so it is no property.
        self.is_under_way = False

    def note_what_is_felt(self, cell_classes: list[type[BaseCell]], own: np.ndarray | None) -> None:
        """Store in the lane what each cell feels now. `own` is any own law's whole drift."""
        stock = self._law.stock_fields()
        felt_drift = stock.drift
        if own is not None:
            felt_drift = self._drift_to_report(stock.drift, own, cell_classes)
            if self._law.has_own_top_layer() and any_own_drift(cell_classes):
                self._whole_drift_of = dict(zip(self._lane.cells, own.tolist(), strict=True))
        self._lane.plan_what_is_felt(felt_drift, stock.saturation)

    def _drift_to_report(
        self, stock_drift: np.ndarray, whole_drift: np.ndarray, cell_classes: list[type[BaseCell]]
    ) -> np.ndarray:
        """What the stock `Cell.drift` is to return for each cell.

        A cell that overrides `drift` gets the stock law, to build on. The others get the drift that
        they move by.
        """
        if not any_own_drift(cell_classes):
            return whole_drift
        if len(cell_classes) == 1:
            return stock_drift
        has_stock_drift = [is_stock(type(cell).drift) for cell in self._lane.cells]
        return np.where(has_stock_drift, whole_drift, stock_drift)

    def drop_plan(self) -> None:
        """End the time step. If a cell skipped its move, note that the stock law was not kept."""
        if self._lane.has_moves_left():
            self._companion.note_own_rule()
        self._lane.drop_plan()
        self._felt_by_the_dead.clear()
        self._whole_drift_of.clear()

    def give_each_a_turn(self, cells: Iterable[BaseCell], step: Callable[[BaseCell], None]) -> None:
        """Call `step` for each of these cells that is still alive when its turn comes."""
        self.is_under_way = True
        try:
            for cell in cells:
                if cell.space is not None:
                    step(cell)
        finally:
            self.is_under_way = False

    def give_one_turn(
        self,
        cell: BaseCell,
        step: Callable[..., object],
        arguments: tuple[Any, ...],
        keywords: dict[str, Any],
    ) -> object:
        """Call `step` for this cell, and return what that returns."""
        self.is_under_way = True
        try:
            return step(cell, *arguments, **keywords)
        finally:
            self.is_under_way = False

    def take_move(self, cell: BaseCell) -> float:
        """The cell's planned move, which is thereby used up.

        A newborn has none, nor has a cell that moves twice in a time step. It gets a new one.
        """
        lane = self._lane
        mover = self._law.mover
        p = self._law.parameters
        heading = lane.trait_of(cell, HEADING)
        move = lane.take_move(cell)
        if math.isnan(move):
            self._companion.note_own_rule()
            drifted = self._drift_for_new_move(cell) * p.dt
            kick, heading = mover.kick_of_one(lane.kind_of(cell), heading, self._get_rng())
            move = float(drifted + kick)
        if heading:
            headings = np.array([heading])
            arrive(np.array([cell.x]), np.array([move]), p, headings)  # A wall may reverse it.
            lane.set_trait_of(cell, HEADING, headings.item())
        return move

    def _drift_for_new_move(self, cell: BaseCell) -> float:
        """The drift that the cell moves by.

        Usually that is `cell.drift`. But if the cell's class and the model both override `drift`,
        the cell's gives only the middle layer, and the model's must be asked.
        """
        if is_stock(type(cell).drift) or not self._law.has_own_top_layer():
            return read_drift(cell)
        if cell in self._whole_drift_of:
            return self._whole_drift_of[cell]
        return self._law.whole_drift()[self._lane.index_of(cell)]  # It is a newborn.

    def felt_by(self, cell: BaseCell) -> tuple[float, float]:
        """The cell's drift and saturation: during a time step as planned, and else as of now."""
        if cell.space is not None:
            felt = self._lane.planned_for(cell)
            return self._law.felt_now_by(cell) if math.isnan(felt[0]) else felt
        if cell in self._felt_by_the_dead:
            return self._felt_by_the_dead[cell]
        raise InputError(
            f"Cell {cell.unique_id} is dead; read what it feels before its time step ends."
        )

    def note_death(self, cell: BaseCell) -> None:
        """Keep what a dying cell felt, since its `step` may go on after `remove()` and ask."""
        if self.is_under_way:
            self._felt_by_the_dead[cell] = self._lane.planned_for(cell)

    def forget_moves(self, is_step_changed: bool = False) -> None:
        """After a change in some cell's turn, let the rest draw their moves anew.

        They get the new dt and diffusion, but their forces stay those from the start of the time
        step. A round by hand holds its moves itself and keeps them, so it is not affected.
        Persistent cells keep theirs too, since a second draw would age their headings twice.

        A move that is drawn anew is one whole Euler step. So the adaptive method keeps its better
        moves unless dt has changed, and any other change acts from the next time step on.
        """
        p = self._law.parameters
        if self.is_under_way and not p.persistence and (is_step_changed or not p.is_adaptive):
            self._lane.drop_moves()
