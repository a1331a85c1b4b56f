"""What long jumps and persistence need of a model, beyond the planned moves."""

from collections.abc import Callable

import numpy as np

from cellagents.engine.terms import jumps, persistence

from .base_cell import BaseCell
from .drift_law import DriftLaw
from .lane import HEADING, JUMPS, Lane


class RandomMotion:
    """Makes the cells jump, and keeps the heading of a cell that moves by itself."""

    def __init__(
        self, lane: Lane, law: DriftLaw, get_rng: Callable[[], np.random.Generator]
    ) -> None:
        self._lane = lane
        self._law = law
        self._get_rng = get_rng

    def finish_time_step(self) -> None:
        """Call this once the cells have made their moves, whoever's rule those were."""
        p = self._law.parameters
        lane = self._lane
        if not p.persistence:
            lane.drop_trait(HEADING)  # If it is switched on again, the cells draw new headings.
        if p.jump_rate:
            x = lane.x
            counts = lane.trait(JUMPS)
            jumps.jump(x, lane.kinds, counts, p, self._get_rng())
            if lane.others:  # Then those were copies, and not the lane's own arrays.
                lane.x = x
                lane.set_trait(JUMPS, counts)

    def kick_of(self, cell: BaseCell) -> float:
        """A fresh random move for this one cell."""
        lane = self._lane
        heading = lane.trait_of(cell, HEADING)
        kick, heading = self._law.forces.noise.kick_of_one(
            lane.kind_of(cell), heading, self._get_rng()
        )
        if heading:
            lane.set_trait_of(cell, HEADING, heading)
        return kick

    def note_move(self, cell: BaseCell, move: float) -> None:
        """The cell is about to make this move. If a wall mirrors it, its heading is reversed."""
        if self._law.forces.noise.turns_at_walls:
            lane = self._lane
            heading = np.array([lane.trait_of(cell, HEADING)])
            persistence.reverse_if_mirrored(np.array([cell.x + move]), heading, lane.half_length)
            lane.set_trait_of(cell, HEADING, heading.item())
