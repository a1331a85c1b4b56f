"""Births and deaths by the growth law, and the limit on the number of cells."""

import bisect
from array import array
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cellagents import parameters
from cellagents.engine.terms import growth

from .companion import Companion
from .drift_law import DriftLaw
from .lane import BaseCell, Lane
from .stock import is_stock

# Two cells on the very same spot exert no pressure on each other, so without noise a daughter would
# never leave her mother. Under pressure she is born up to this far away, as a share of L.
NUDGE = 1e-9


class Fates(NamedTuple):
    """What the growth law has decided for one time step.

    Attributes:
        mothers: The mother of each new cell. A cell is listed twice if it has two daughters.
        dying: The cells that die.
    """

    mothers: list[BaseCell]
    dying: list[BaseCell]


class TooManyCells(Exception):
    """The time step cannot be taken, since the population would pass its limit."""


class Lineage:
    """The id of every cell that a division has made, living or dead, with that of its mother.

    Attributes:
        daughters: The ids in rising order, so that one can be found by bisection.
        mothers: For each daughter, the id of her mother.
    """

    def __init__(self, daughters: Iterable[int] = (), mothers: Iterable[int] = ()) -> None:
        # An array takes 8 bytes for an id, where a dictionary would take about 100.
        self.daughters = array("q", daughters)
        self.mothers = array("q", mothers)

    def add(self, daughter: int, mother: int) -> None:
        # Ids only rise, so she nearly always belongs at the end. The exception is a daughter that
        # divided in her own `__init__`, since her daughters were then added before her.
        place = len(self.daughters)
        while place > 0 and self.daughters[place - 1] > daughter:
            place -= 1
        self.daughters.insert(place, daughter)
        self.mothers.insert(place, mother)

    def parent_of(self, cell_id: int) -> int | None:
        """The id of this cell's mother, or None if no division made it."""
        place = bisect.bisect(self.daughters, cell_id) - 1
        if place >= 0 and self.daughters[place] == cell_id:
            return self.mothers[place]
        return None

    def parents_of(self, ids: np.ndarray) -> np.ndarray:
        """The id of each cell's mother, or 0 for a cell that no division made."""
        # An id beyond the last daughter is looked up one place past the end, so add an entry there.
        daughters = np.append(self.daughters, -1)
        mothers = np.append(self.mothers, 0).astype(np.int64)
        places = daughters[:-1].searchsorted(ids)
        return np.where(daughters[places] == ids, mothers[places], 0)


class Population:
    """Decides who divides and who dies, carries that out, and keeps the lineage.

    Attributes:
        lineage: Who descends from whom.
    """

    def __init__(
        self,
        lineage: Lineage,
        lane: Lane,
        law: DriftLaw,
        companion: Companion,
        get_rng: Callable[[], np.random.Generator],
    ) -> None:
        self.lineage = lineage
        self._lane = lane
        self._law = law
        self._companion = companion
        self._get_rng = get_rng
        self._is_carrying_out = False

    def set_lineage(self, lineage: Lineage) -> None:
        self.lineage = lineage

    def forget_lineage(self) -> None:
        self.lineage = Lineage()

    def note_birth_or_death(self) -> None:
        """The PDE has the growth law too. Of any other birth or death it knows nothing."""
        if not self._is_carrying_out:
            self._companion.note_turnover()

    def decide(self, span: float) -> Fates | None:
        """Draw the fates for the time `span`, from the present positions. None means no growth.

        Raises:
            TooManyCells: If the births would take the population past its limit.
        """
        p = self._law.parameters
        if not p.division_rate:
            return None

        # The growth law numbers the cells by their rank from left to right.
        sorted_x, index_of_rank, kinds = self._law.forces.sorted_cells(self._lane.x)
        mother_ranks, dying_ranks = growth.fates(sorted_x, kinds, p, span, self._get_rng())
        cells = self._lane.cells
        if len(cells) + len(mother_ranks) - len(dying_ranks) > parameters.MAX_CELLS:
            raise TooManyCells
        return Fates(
            mothers=[cells[index] for index in index_of_rank[mother_ranks].tolist()],
            dying=[cells[index] for index in index_of_rank[dying_ranks].tolist()],
        )

    def carry_out(self, fates: Fates | None) -> None:
        """Let the cells die and divide, by their own `remove` and `divide`.

        A subclass may have overridden those to spare a cell or to add several. So the cells are
        counted after each call, and the companion is told if the count is not as decided.
        """
        if fates is None:
            return
        nudges = self._draw_nudges(len(fates.mothers))
        is_as_decided = False
        self._is_carrying_out = True
        try:
            deaths_are_as_decided = self._remove(fates.dying)
            births_are_as_decided = self._divide(fates.mothers, nudges)
            is_as_decided = deaths_are_as_decided and births_are_as_decided
        finally:
            self._is_carrying_out = False
            if not is_as_decided:
                self._companion.note_turnover()

    def _draw_nudges(self, count: int) -> list[float]:
        p = self._law.parameters
        if not p.pressure:
            return [0.0] * count
        return (NUDGE * p.half_length * self._get_rng().uniform(-1, 1, count)).tolist()

    def _remove(self, dying: list[BaseCell]) -> bool:
        """Returns whether each call removed just its own cell."""
        is_as_decided = True
        expected_count = self._lane.cell_count
        for cell in dying:
            if cell.space is not None:  # It may have died in its own turn.
                expected_count -= 1
            cell.remove()
            if self._lane.cell_count != expected_count:
                is_as_decided = False
        return is_as_decided

    def _divide(self, mothers: list[BaseCell], nudges: list[float]) -> bool:
        """Returns whether each call added just one cell."""
        is_as_decided = True
        expected_count = self._lane.cell_count
        for mother, nudge in zip(mothers, nudges, strict=True):
            if mother.space is None:
                continue
            expected_count += 1
            daughter = mother.divide(nudge)
            if self._lane.cell_count != expected_count:
                is_as_decided = False
            if not is_stock(type(mother).divide) and self._is_set_apart(daughter, mother):
                self._companion.note_own_rule()
        return is_as_decided

    def _is_set_apart(self, daughter: object, mother: BaseCell) -> bool:
        """Whether a user's `divide` has put the daughter elsewhere than the growth law does."""
        if not isinstance(daughter, BaseCell) or daughter.space is None or mother.space is None:
            return False
        return abs(daughter.x - mother.x) > 2 * NUDGE * self._law.parameters.half_length
