"""The cells' random moves, or *kicks*, and what the boundary does to a cell that has moved.

Without persistence a kick is √(2 D dt) ξ, with ξ standard normal, and nothing is remembered. With
it, each cell has a heading, which `terms/persistence.py` explains.
"""

import dataclasses
import functools
import math
from typing import Protocol

import numpy as np

from cellagents.parameters import CellParameters

from .kernels import motion
from .terms import persistence

_NO_KINDS = np.empty(0, np.uint8)


class Cells(Protocol):
    """Something that knows the cells' present types and headings, such as a model's lane.

    A heading of exactly 0 has yet to be drawn. The array may be a copy, so changes are assigned.
    """

    headings: np.ndarray

    @property
    def kinds(self) -> np.ndarray: ...


@dataclasses.dataclass
class CellsWithoutModel:
    """The types and headings of cells that belong to no model."""

    kinds: np.ndarray
    headings: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))


class Noise:
    """Draws the kicks of some cells, for one set of parameters.

    Attributes:
        sizes: For each type, the standard deviation of its kick in a whole time step.
        is_same_for_all: Whether those sizes are equal.
        turns_at_walls: Whether a cell that meets a wall has a heading to reverse.
    """

    def __init__(self, p: CellParameters, cells: Cells) -> None:
        self._parameters = p
        self._cells = cells
        self._wall = motion.WALLS[p.boundary]
        self.sizes = self._for_whole_step.kick_sizes if p.persistence else p.kick_sizes
        self.is_same_for_all = len(set(self.sizes)) == 1
        self.turns_at_walls = bool(p.persistence) and p.boundary == "reflect"

    @functools.cached_property
    def _for_whole_step(self) -> persistence.KickWeights:
        return persistence.kick_weights(self._parameters, self._parameters.dt)

    @functools.cached_property
    def _for_part_of_step(self) -> persistence.KickWeights:
        return persistence.kick_weights(
            self._parameters, self._parameters.dt / self._parameters.step_parts
        )

    def fill(self, noise: np.ndarray, rng: np.random.Generator) -> None:
        """Fill a row for each time step with every cell's kick, before it is scaled by its size."""
        if self._parameters.persistence:
            self._fill_persistent(noise, rng, self._for_whole_step)
        else:
            rng.standard_normal(out=noise)

    def kicks(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The kicks of all `count` cells in a time step, or in one of its `step_parts`."""
        p = self._parameters
        if not p.persistence:
            white_kicks = self._size_for_each(self.sizes) * rng.standard_normal(count)
            return white_kicks / math.sqrt(p.step_parts)
        noise = np.empty((1, count))
        self._fill_persistent(noise, rng, self._for_part_of_step)
        return self._size_for_each(self._for_part_of_step.kick_sizes) * noise[0]

    def kick_of_one(
        self, kind: int, heading: float, rng: np.random.Generator
    ) -> tuple[float, float]:
        """One cell's kick in a whole time step, and its heading after that."""
        if not self._parameters.persistence:
            return self.sizes[kind] * rng.standard_normal(), heading
        headings = np.array([heading or rng.standard_normal()])
        noise = rng.standard_normal((1, 1))
        persistence.steer(noise, headings, _NO_KINDS, self._for_whole_step.table[[kind]])
        return self.sizes[kind] * noise.item(), headings.item()

    def meet_boundary(self, x: np.ndarray) -> np.ndarray:
        """Bring all the cells back into the lane after a move, in place, and return them."""
        half_length = self._parameters.half_length
        if self.turns_at_walls:
            headings = self._cells.headings
            persistence.reverse_if_mirrored(x, headings, half_length)
            self._cells.headings = headings
        motion.confine_all(x, half_length, self._wall)
        return x

    def _size_for_each(self, sizes: tuple[float, ...]) -> np.ndarray | float:
        return sizes[0] if self.is_same_for_all else np.take(sizes, self._cells.kinds)

    def _fill_persistent(
        self, noise: np.ndarray, rng: np.random.Generator, weights: persistence.KickWeights
    ) -> None:
        headings = self._cells.headings
        if len(headings) != noise.shape[1]:  # Cells without a model have none at first.
            headings = np.zeros(noise.shape[1])
        if not headings.all():
            # These are new cells, or persistence has just been switched on.
            is_undrawn = headings == 0
            headings[is_undrawn] = rng.standard_normal(is_undrawn.sum())
        rng.standard_normal(out=noise)
        kinds = self._cells.kinds if len(weights.table) > 1 else _NO_KINDS
        persistence.steer(noise, headings, np.asarray(kinds, np.uint8), weights.table)
        self._cells.headings = headings
