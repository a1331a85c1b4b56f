"""Births and deaths by the growth law, and who descends from whom."""

import bisect
from array import array
from typing import TYPE_CHECKING, Any

import numpy as np

from . import parameters
from .terms import growth

if TYPE_CHECKING:
    from .model import CellModel

NUDGE = 1e-9  # of L. Ties exert no pressure, so without noise a daughter on her mother's spot would never leave it

Fates = tuple[list[Any], list[Any]]  # a mother for each birth, and the dying


class Lineage:
    """Ids only grow, so the daughters are in order."""

    def __init__(self, daughters: Any = (), mothers: Any = ()) -> None:
        self.daughters, self.mothers = array("q", daughters), array("q", mothers)

    def add(self, daughter: int, mother: int) -> None:
        place = len(self.daughters)
        while place and self.daughters[place - 1] > daughter:  # she divided in her own __init__
            place -= 1
        self.daughters.insert(place, daughter)
        self.mothers.insert(place, mother)

    def parents_of(self, ids: np.ndarray) -> np.ndarray:
        """0 for a cell that no division made."""
        daughters, mothers = np.append(self.daughters, -1), np.append(self.mothers, 0).astype(np.int64)
        places = daughters[:-1].searchsorted(ids)
        return np.where(daughters[places] == ids, mothers[places], 0)

    def parent_of(self, cell: int) -> int | None:
        place = bisect.bisect(self.daughters, cell) - 1
        return self.mothers[place] if place >= 0 and self.daughters[place] == cell else None


def decide(model: "CellModel") -> Fates | None:
    """From the positions at the start of a time step, as the moves are."""
    if not model.parameters.division_rate:
        return None
    xs, rows, kinds = model._forces.sorted_cells(model.space.x)
    mothers, dying = growth.fates(xs, kinds, model.parameters, model.rng)
    cells = model.space.cells
    if len(cells) + len(mothers) - len(dying) > parameters.MAX_CELLS:
        model.running = False
        model.warn_once(
            f"The run stopped at t = {model.t:g}, since the population would pass the limit of "
            f"{parameters.MAX_CELLS:,} cells. Give a carrying_capacity, or start with fewer cells."
        )
        raise AtLimit
    return [cells[row] for row in rows[mothers].tolist()], [cells[row] for row in rows[dying].tolist()]


class AtLimit(Exception):
    """The time step is not taken, and the model has stopped."""


def carry_out(model: "CellModel", fates: Fates | None) -> None:
    if fates is None:
        return
    (mothers, dying), p = fates, model.parameters
    nudges = NUDGE * p.half_length * model.rng.uniform(-1, 1, len(mothers)) if p.pressure else np.zeros(len(mothers))
    before = model._companion.turnover
    for cell in dying:
        cell.remove()
    for cell, nudge in zip(mothers, nudges.tolist(), strict=True):
        if cell.space is not None:
            cell.divide(nudge)
    model._companion.turnover = before  # the PDE knows of these
