"""The forces in many lanes at once, as a fit needs them for its wells and their frames.

Most such lanes are too small to be worth a call each. So they are laid end to end on one long line,
too far apart to sense each other, and one call of each term serves them all. That line has no
walls, so the terms that feel a lane's walls are told of them here.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion import Fields
from pde_companion.parameters import Weight

from . import terms
from .cell_forces import Forces
from .kernels.fused_sums import Constants, fused_sums_at
from .kernels.neighbours import SENTINELS
from .sorted_cells import sort_and_sum_lanes
from .terms import pressure, walls
from .window_sums import window_sum

# Pressure has no sharp reach. Over this many of its ranges it falls by a factor of 10⁹.
RANGES_OF_PRESSURE = 21
FAR_AWAY = 2.0**24  # A line with so many times a lane's length has room for any number of them.
_AFTER_LAST_CELL = np.full(SENTINELS, np.inf)
_ANY_LAW = CellParameters()


class Shape(NamedTuple):
    """What the lanes have in common.

    A *view* shows only part of a lane. The mirror images of its cells stand in for those beyond its
    edges, which is only a guess for a cell that is near enough to sense one.
    """

    half_length: float
    periodic: bool = False
    is_view: bool = False


class Crowd(NamedTuple):
    """What stays the same about the cells of many lanes while they move, listed lane by lane.

    Attributes:
        shape: The lanes' length and ends.
        starts: Lane k has the cells from `starts[k]` up to `starts[k + 1]`.
        kinds: The index of each cell's type.
        stands_for: For how many cells one cell counts, in each lane. None means 1 in all.
    """

    shape: Shape
    starts: np.ndarray
    kinds: np.ndarray
    stands_for: np.ndarray | None = None

    @property
    def weights(self) -> np.ndarray:
        """`stands_for` as an array in any case."""
        return np.ones(len(self.starts) - 1) if self.stands_for is None else self.stands_for

    def for_cells(self, of_lanes: np.ndarray) -> np.ndarray:
        """Repeat each lane's value for all its cells."""
        return of_lanes.repeat(self.starts[1:] - self.starts[:-1])


class CellsInLanes:
    """A crowd at the positions x. It is sorted only once, however many laws are tried on it."""

    def __init__(self, x: np.ndarray, crowd: Crowd) -> None:
        self._x = x
        self._crowd = crowd
        self._lines: dict[tuple[float, bool], _Line] = {}

    def drift(self, p: CellParameters) -> np.ndarray:
        """Each cell's drift, without the cue."""
        if not (p.senses or p.pressure):
            return np.zeros(len(self._x))
        rows, by_rank = self.in_order(p)
        return _unsorted(rows, by_rank.drift)

    def in_order(self, p: CellParameters) -> tuple[np.ndarray, Fields]:
        """The cells' rows from left to right on the line, and their places and forces there."""
        line = self._line(max(p.radius, p.crowding_radius))
        kinds = self._crowd.kinds
        if self._crowd.stands_for is None and terms.can_fuse(p):
            constants = _constants_of_line(p, line.half_length)
            drift, saturation = fused_sums_at(line.targets, line.xs, constants)
        else:
            masses = p.cell_mass * self._crowd.for_cells(self._crowd.weights)
            if p.saturation == "logistic":
                masses *= np.maximum(1 - self.density_around(p) / p.capacity, 0)
            q = _parameters_of_line(p, line.half_length)
            _, drift, saturation = terms.saturated_adhesion(
                line.targets, kinds[line.rows], line.xs, kinds[line.cells], q, masses[line.cells]
            )
        if p.wall_adhesion:
            order = np.argsort(self._x)
            drift += (
                saturation * _unsorted(order, walls.at(self._x[order], kinds[order], p))[line.rows]
            )
        if p.pressure:
            drift += self._pushes(p)[line.rows]
        return line.rows, Fields(line.targets, drift, saturation)

    def density_around(self, p: CellParameters) -> np.ndarray:
        """The density of other cells in each cell's local window, as far as its lane goes."""
        radius = p.local_window
        shape = self._crowd.shape
        wall = math.inf if shape.periodic or shape.is_view else shape.half_length
        inside = np.minimum(self._x + radius, wall) - np.maximum(self._x - radius, -wall)
        masses = p.cell_mass * self._crowd.for_cells(self._crowd.weights)
        return masses * (self.count_within(radius) - 1) / inside

    def count_within(self, radius: float, counted: np.ndarray | None = None) -> np.ndarray:
        """Count the cells near each cell, itself included. A mask `counted` picks some of them."""
        if self._crowd.shape.periodic:
            radius = min(radius, self._crowd.shape.half_length)
        return self._sum("constant", radius, counted)

    def averaged(self, fields: np.ndarray, radius: float) -> np.ndarray:
        """Average each row of `fields` over the cells of the same type that are near each cell."""
        averages = np.empty_like(fields)
        kinds = self._crowd.kinds
        for kind in np.flatnonzero(np.bincount(kinds)):
            is_of_kind = kinds == kind
            total_weight = self._sum("linear", radius, is_of_kind)
            for field, average in zip(fields, averages, strict=True):
                sums = self._sum("linear", radius, field * is_of_kind)
                np.divide(sums, total_weight, out=average, where=is_of_kind)
        return averages

    def _sum(self, weight: Weight, radius: float, factors: np.ndarray | None) -> np.ndarray:
        """Σ factor · w(distance) over each cell's neighbours, and itself."""
        line = self._line(radius)
        masses = np.ones(len(line.cells)) if factors is None else factors[line.cells].astype(float)
        p = _parameters_of_line(_ANY_LAW, line.half_length)
        return _unsorted(
            line.rows, window_sum(line.targets, line.xs, masses, weight, radius, p, signed=False)
        )

    def _pushes(self, p: CellParameters) -> np.ndarray:
        """The pressure on each cell. A wall pushes back with the mirror images of the cells."""
        line = self._line(RANGES_OF_PRESSURE * p.pressure_range, is_mirrored=True)
        pushes = pressure.at(line.targets, line.xs, _parameters_of_line(p, line.half_length))
        return self._crowd.for_cells(self._crowd.weights) * _unsorted(line.rows, pushes)

    def _line(self, reach: float, is_mirrored: bool = False) -> "_Line":
        """A line whose lanes are further apart than `reach`."""
        shape = self._crowd.shape
        length = 2 * shape.half_length
        # The gap is a whole number of lanes, so that most radii can share one line.
        key = length * (1 + reach // length), is_mirrored or shape.periodic or shape.is_view
        if key not in self._lines:
            self._lines[key] = _Line(self._x, self._crowd, *key)
        return self._lines[key]


class _Line:
    """The cells of all lanes from left to right, with any images of them.

    Attributes:
        xs: The places of all those points, followed by the sentinels.
        cells: For each point, the row of the cell that it is or that it is an image of.
        targets, rows: The places and the rows of the cells alone.
        half_length: That of a lane whose walls are out of every point's reach.
    """

    def __init__(self, x: np.ndarray, crowd: Crowd, gap: float, has_images: bool) -> None:
        shape = crowd.shape
        spacing = gap + (6 if has_images else 2) * shape.half_length
        offsets = crowd.for_cells(spacing * np.arange(len(crowd.starts) - 1))
        points = _with_images(x, shape) + np.tile(offsets, 3) if has_images else x + offsets
        order = np.argsort(points)
        self.xs = np.concatenate([points[order], _AFTER_LAST_CELL])
        self.cells = self.rows = order
        self.targets = self.xs[: len(x)]
        if has_images:
            self.cells = order % len(x)
            self.rows = order[order < len(x)]
            self.targets = points[self.rows]
        # A power of two is taken, so that most lines can share their parameters.
        self.half_length = 2.0 ** math.ceil(math.log2(offsets[-1] + 3 * spacing))


class ForcesInLanes(Forces):
    """The forces that a `Mover` needs, to take the time steps of a whole crowd at once.

    All lanes then divide a step alike, as finely as any of them needs. The rule for that sees the
    long line, and so it does not resolve a layer of cells on a wall.
    """

    crowd: Crowd  # The caller sets this before each move.

    @property
    def fused_sort_and_sum(self) -> Callable[..., int]:
        masses = self.parameters.cell_mass * self.crowd.weights
        return functools.partial(sort_and_sum_lanes, self.crowd.starts, masses)

    def in_order(self, x: np.ndarray) -> Fields:
        cells = self.make_room(len(x))
        cells.rows[:], found = CellsInLanes(x, self.crowd).in_order(self.parameters)
        for kept, values in zip(cells.adhesive, found, strict=True):
            kept[:] = values
        return cells.adhesive

    @property
    def sorted_on(self) -> CellParameters:
        return _parameters_of_line(self.parameters, FAR_AWAY * self.parameters.half_length)


def _with_images(x: np.ndarray, shape: Shape) -> np.ndarray:
    """The cells, and then their images beyond each end: copies on a ring, and else reflections."""
    image = x if shape.periodic else -x
    return np.concatenate([x, image - 2 * shape.half_length, image + 2 * shape.half_length])


def _unsorted(rows: np.ndarray, by_rank: np.ndarray) -> np.ndarray:
    by_row = np.empty(len(rows))
    by_row[rows] = by_rank
    return by_row


@functools.lru_cache(maxsize=64)
def _parameters_of_line(p: CellParameters, half_length: float) -> CellParameters:
    """The same law on the line, with its ranges as they were. Logistic masses are found apart."""
    return dataclasses.replace(
        p,
        half_length=half_length,
        boundary="truncate",
        local_radius=p.local_window,
        pressure_radius=p.pressure_range,
        saturation="none" if p.saturation == "logistic" else p.saturation,
    )


@functools.lru_cache(maxsize=64)
def _constants_of_line(p: CellParameters, half_length: float) -> Constants:
    constants = terms.fused_constants(p)
    constants["half_length"] = half_length
    constants["periodic"] = False
    return constants
