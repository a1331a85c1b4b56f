"""The drift of every cell, with a user's own `drift` laid over the stock law, and the moves by it.

There are three layers, and each reaches the one below it through `super()`:

    CellModel.drift() in a subclass     an array for all cells
      Cell.drift in a subclass          a number for one cell
        the stock law                   `Forces`, which is the fast form of `cellagents.law`

What the stock `Cell.drift` returns depends on who asks:

    a cell's own `drift`, by `super().drift`    the stock law, on which it builds
    the model's own `drift`, by `cell.drift`    the same
    anybody else                                the drift that the cell moves by

During the turns of a time step, those are the values from before any cell moved.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cellagents.engine.advance import Mover
from cellagents.engine.boundary import NO_HEADINGS, arrive
from cellagents.engine.cell_forces import Forces
from cellagents.parameters import CellParameters
from pde_companion import Fields
from pde_companion.inputs.checks import InputError, check_array

from .clock import Clock
from .companion import Companion
from .lane import BaseCell, Lane
from .roster import Roster
from .stock import is_stock


class ModelsDrift(NamedTuple):
    """The top layer, as the model offers it.

    Attributes:
        call: Calls `model.drift()`.
        is_own: Tells whether a user has overridden that method.
        class_name: The name of the model's class, for error messages.
    """

    call: Callable[[], ArrayLike]
    is_own: Callable[[], bool]
    class_name: str


class DriftLaw:
    """Gives the drift at the cells' present positions, through as many layers as are asked for.

    Arrays are in the lane's order, unless a method says otherwise.
    """

    def __init__(
        self,
        get_parameters: Callable[[], CellParameters],
        lane: Lane,
        roster: Roster,
        clock: Clock,
        companion: Companion,
        models_drift: ModelsDrift,
    ) -> None:
        self._get_parameters = get_parameters
        self._mover: Mover | None = None
        self._lane = lane
        self._roster = roster
        self._clock = clock
        self._companion = companion
        self._models_drift = models_drift

        # While a user's `drift` runs, a cell that it asks must answer from the layers below.
        # Otherwise the answer would call that `drift` again, without end.
        self._is_inside_own_drift = False

    @property
    def parameters(self) -> CellParameters:
        return self._get_parameters()

    @property
    def mover(self) -> Mover:
        """The engine for the model's present parameters. It is made anew once those change."""
        p = self._get_parameters()
        if self._mover is None or self._mover.forces.parameters is not p:
            self._mover = Mover(Forces(p, self._lane))
        return self._mover

    @property
    def forces(self) -> Forces:
        """The stock law."""
        return self.mover.forces

    def has_own_top_layer(self) -> bool:
        """Whether a user has overridden `CellModel.drift`."""
        return self._models_drift.is_own()

    def is_own_for(self, cell_classes: Iterable[type[BaseCell]]) -> bool:
        """Whether a user's `drift` takes part in moving cells of these classes."""
        return self._models_drift.is_own() or any_own_drift(cell_classes)

    def stock_fields(self) -> Fields:
        """The bottom layer: the stock drift of every cell, and its saturation."""
        return self.forces.on_cells(self._lane.x, self._clock.t)

    def cells_drift(self) -> np.ndarray:
        """The middle layer: what every cell's `drift` gives. `CellModel.drift` returns this."""
        stock = self.stock_fields()
        if not any_own_drift(self._roster.classes()):
            return stock.drift

        # Each cell's `super().drift` is then a mere look-up.
        with self._lane.with_cells_feeling(stock.drift, stock.saturation), self._inside_own_drift():
            return check_array("The cells' drift", [read_drift(cell) for cell in self._lane.cells])

    def whole_drift(self) -> np.ndarray:
        """The top layer: what `model.drift()` gives. The cells move by this."""
        method = f"{self._models_drift.class_name}.drift()"
        with self._inside_own_drift():
            given = check_array(f"What {method} returns", self._models_drift.call())
        if len(given) != self._lane.cell_count:
            raise InputError(
                f"{method} gave {len(given)} values for {self._lane.cell_count} cells; "
                "return one for each, in the order of model.agents."
            )
        self._companion.note_own_rule()

        in_lane_order = np.empty(len(given))
        in_lane_order[self._roster.order()] = given
        return in_lane_order

    def felt_now_by(self, cell: BaseCell) -> tuple[float, float]:
        """The drift and saturation that the stock `Cell.drift` and `Cell.saturation` report now.

        A cell with a `drift` of its own builds on this, so it gets the stock law. Any other cell
        gets the drift that it will move by, which includes the model's own.
        """
        index = self._lane.index_of(cell)
        drift, saturation = self.forces.of_one(self._lane.x, index, self._clock.t)
        may_ask_model = not self._is_inside_own_drift and is_stock(type(cell).drift)
        if may_ask_model and self.has_own_top_layer():
            drift = float(self.whole_drift()[index])
        return drift, saturation

    def move(self, rng: np.random.Generator, steps: int, span: float, time_to_go: float) -> int:
        """Move all cells by up to `steps` steps of the length `span`. Returns how many it took."""
        own_drift = self._whole_drift_at if self.is_own_for(self._roster.classes()) else None
        t = self._clock.t
        return self.mover.advance(
            self._lane, rng, t, steps, span=span, time_to_go=time_to_go, own_drift=own_drift
        )

    def plan(
        self, rng: np.random.Generator, span: float, time_to_go: float, own_now: np.ndarray | None
    ) -> np.ndarray:
        """The moves that `move` would make in one step, before the boundary acts on their ends.

        `own_now` is what `whole_drift` has just given, or None if the law is the stock one. It
        answers the engine's first question, which spares a second call of the user's code.
        """
        unused = [own_now]

        def own_drift(x: np.ndarray, t: float) -> np.ndarray:
            known = unused.pop() if unused else None
            return self._whole_drift_at(x, t) if known is None else known

        law = None if own_now is None else own_drift
        return self.mover.plan(self._lane, rng, self._clock.t, span, time_to_go, law)

    def make_moves(self, moves: np.ndarray, first: int) -> None:
        """Make the planned moves of the cells from this place in the lane's order on."""
        lane = self._lane
        x = lane.x
        headings = lane.headings if self.parameters.persistence else NO_HEADINGS
        x[first:] = arrive(x[first:], moves[first:], self.parameters, headings[first:])
        lane.x = x
        if self.parameters.persistence:
            lane.headings = headings

    def _whole_drift_at(self, positions: np.ndarray, t: float) -> np.ndarray:
        """The drift that the cells would have at these positions, at a time within the step.

        A user's `drift` reads the positions and the time from the model, so both are set for it.
        """
        with self._lane.with_cells_at(positions), self._clock.reading(t):
            return self.whole_drift()

    @contextmanager
    def _inside_own_drift(self) -> Iterator[None]:
        was_inside = self._is_inside_own_drift
        self._is_inside_own_drift = True
        try:
            yield
        finally:
            self._is_inside_own_drift = was_inside


def any_own_drift(cell_classes: Iterable[type[BaseCell]]) -> bool:
    """Whether any of these classes overrides `Cell.drift`."""
    for cell_class in cell_classes:  # noqa: SIM110 (this runs at every step, and `any` is slower)
        if not is_stock(cell_class.drift):
            return True
    return False


def read_drift(cell: BaseCell) -> float:
    """The cell's `drift`, even if its class has left out the `@property`."""
    drift = cell.drift
    return drift() if callable(drift) else drift
