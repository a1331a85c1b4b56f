"""The forces in many lanes at once, as a fit needs them for its wells and their frames.

Most such lanes are too small to be worth a call each. So they are laid end to end on one long line,
too far apart to sense each other, and one call of the terms serves them all. The terms that feel a
lane's walls cannot be summed on that line. With those, the lanes are taken one by one.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator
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
from .window_sums import room_around, window_sum

_AFTER_LAST_CELL = np.full(SENTINELS, np.inf)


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

    def for_cells(self, of_lanes: np.ndarray) -> np.ndarray:
        """Repeat each lane's value for all its cells."""
        return of_lanes.repeat(self.starts[1:] - self.starts[:-1])


class CellsInLanes:
    """A crowd at the positions x. It is sorted only once, however many laws are tried on it."""

    def __init__(self, x: np.ndarray, crowd: Crowd) -> None:
        self._x = x
        self._crowd = crowd
        self._lines: dict[float, _Line] = {}

    def drift(self, p: CellParameters) -> np.ndarray:
        """Each cell's drift, without the cue."""
        if not (p.senses or p.pressure):
            return np.zeros(len(self._x))
        rows, by_rank = self.in_order(p)
        return _unsorted(rows, by_rank.drift)

    def in_order(self, p: CellParameters) -> tuple[np.ndarray, Fields]:
        """The cells' rows from left to right on the line, and their places and forces there."""
        line = self._line(max(p.radius, p.crowding_radius))
        _, _, kinds, stands_for = self._crowd
        if terms.feels_walls(p):
            forces = np.empty((2, len(self._x)))
            for rows, x, own, q in self._one_by_one(p):
                lane = Forces(q, own)
                _, *by_rank = lane.in_order(x)
                forces[:, rows] = np.array(by_rank)[:, lane.sorted.rows.argsort()[: len(rows)]]
            return line.rows, Fields(line.targets, *forces[:, line.rows])
        if stands_for is None and terms.can_fuse(p):
            constants = _constants_of_line(p, line.half_length)
            return line.rows, Fields(line.targets, *fused_sums_at(line.targets, line.xs, constants))
        q = _parameters_of_line(p, line.half_length)
        masses = None
        if stands_for is not None:
            masses = self._crowd.for_cells(p.cell_mass * stands_for)[line.cells]
        return line.rows, terms.saturated_adhesion(
            line.targets, kinds[line.rows], line.xs, kinds[line.cells], q, masses
        )

    def density_around(self, p: CellParameters) -> np.ndarray:
        """The density of other cells in each cell's local window, as growth feels it."""
        densities = np.empty(len(self._x))
        for rows, x, _, q in self._one_by_one(p):
            order = np.argsort(x)
            room = room_around(np.append(x[order], _AFTER_LAST_CELL), 1.0, q)
            densities[rows] = 1 - _unsorted(order, room)[: len(rows)]
        return densities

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

    def _one_by_one(
        self, p: CellParameters
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, CellParameters]]:
        """Yield each lane's rows, its positions and types with any images, and its parameters."""
        shape, starts, kinds, stands_for = self._crowd
        for lane, (first, end) in enumerate(itertools.pairwise(starts.tolist())):
            x, own = self._x[first:end], kinds[first:end]
            if shape.is_view:
                x, own = _with_images(x, shape), np.tile(own, 3)
            factor = 1.0 if stands_for is None else float(stands_for[lane])
            yield np.arange(first, end), x, own, _parameters_of_lane(p, factor, shape.is_view)

    def _line(self, reach: float) -> "_Line":
        """A line whose lanes are further apart than `reach`."""
        length = 2 * self._crowd.shape.half_length
        # The gap is a whole number of lanes, so that most radii can share one line.
        gap = length * (1 + math.floor(reach / length))
        if gap not in self._lines:
            self._lines[gap] = _Line(self._x, self._crowd, gap)
        return self._lines[gap]


class _Line:
    """The cells of all lanes from left to right, with their images on a ring or in a view.

    Attributes:
        xs: The places of all those points, followed by the sentinels.
        cells: For each point, the row of the cell that it is or that it is an image of.
        targets, rows: The places and the rows of the cells alone.
        half_length: That of a lane whose walls are out of every point's reach.
    """

    def __init__(self, x: np.ndarray, crowd: Crowd, gap: float) -> None:
        shape = crowd.shape
        has_images = shape.periodic or shape.is_view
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
        crowd = self.crowd
        factors = np.ones(len(crowd.starts) - 1) if crowd.stands_for is None else crowd.stands_for
        return functools.partial(
            sort_and_sum_lanes, crowd.starts, self.parameters.cell_mass * factors
        )

    def in_order(self, x: np.ndarray) -> Fields:
        cells = self.make_room(len(x))
        cells.rows[:], found = CellsInLanes(x, self.crowd).in_order(self.parameters)
        for kept, values in zip(cells.adhesive, found, strict=True):
            kept[:] = values
        return cells.adhesive

    @property
    def sorted_on(self) -> CellParameters:
        return _parameters_of_line(self.parameters, FAR_AWAY * self.parameters.half_length)


# The walls of a line on which any number of lanes has room are this many half-lengths away.
FAR_AWAY = 2.0**24
_ANY_LAW = CellParameters()


def _with_images(x: np.ndarray, shape: Shape) -> np.ndarray:
    """The cells, and then their images beyond each end: copies on a ring, and else reflections."""
    image = x if shape.periodic else -x
    return np.concatenate([x, image - 2 * shape.half_length, image + 2 * shape.half_length])


def _unsorted(rows: np.ndarray, by_rank: np.ndarray) -> np.ndarray:
    by_row = np.empty(len(rows))
    by_row[rows] = by_rank
    return by_row


def _resized(p: CellParameters, **changes: object) -> CellParameters:
    """The same law with these changes, and with the ranges that follow from the lane as it was."""
    ranges = {"local_radius": p.local_window, "pressure_radius": p.pressure_range}
    return dataclasses.replace(p, **ranges | changes)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=64)
def _parameters_of_line(p: CellParameters, half_length: float) -> CellParameters:
    return _resized(p, half_length=half_length, boundary="truncate")


@functools.lru_cache(maxsize=64)
def _constants_of_line(p: CellParameters, half_length: float) -> Constants:
    constants = terms.fused_constants(p)
    constants["half_length"] = half_length
    constants["periodic"] = False
    return constants


@functools.lru_cache(maxsize=256)
def _parameters_of_lane(p: CellParameters, stands_for: float, is_view: bool) -> CellParameters:
    return _resized(p, mass=stands_for * p.mass, half_length=(3 if is_view else 1) * p.half_length)
