"""The model's drift in many scenes at once. A *scene* is the cells of one lane in one frame.

A fit needs the drift in thousands of scenes, and most are too small to be worth a call each. So the
scenes are laid end to end on one long line, too far apart to sense each other. One call of the
model's own sums then serves them all. `velocity` follows `cellagents.law.velocity` term by term,
and the tests hold it to that.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellagents.engine.kernels.neighbours import SENTINELS
from cellagents.engine.terms import pressure
from cellagents.engine.window_sums import window_sum
from cellagents.parameters import CellParameters
from pde_companion.parameters import Weight
from pde_companion.terms import walls

# Pressure has no sharp reach. Over this many of its ranges it falls by a factor of 10⁹.
RANGES_OF_PRESSURE = 21
KEPT_SUMS = 8
_AFTER_LAST_CELL = np.full(SENTINELS, np.inf)


class Shape(NamedTuple):
    """What all lanes of a fit have in common.

    Beyond the edge of a view there are cells that were not seen. The mirror images of the seen ones
    stand in for them. That is only a guess, which helps to find the radius. The steps that are
    fitted in the end are of cells too far inside to sense an image.
    """

    half_length: float
    periodic: bool = False
    is_view: bool = False


class Scenes:
    """Cells in several scenes. All arrays have an entry for each cell, in any order.

    Sums are kept, since parameters that differ only in a strength need the same ones.

    Args:
        x: Each cell's position on its own lane.
        scene: The number of its scene. Rounding errors grow with it, so count from 0.
        kinds: The index of its type.
        shape: The lanes' length and ends.
    """

    def __init__(
        self,
        x: np.ndarray,
        scene: np.ndarray,
        kinds: np.ndarray,
        shape: Shape,
    ) -> None:
        self._x = x
        self._scene = scene
        self._kinds = kinds
        self._half_length, self._periodic, self._is_view = shape
        self._lines: dict[tuple[float, bool], _Line] = {}
        self._sums: dict[tuple[object, ...], np.ndarray] = {}

    def velocity(self, p: CellParameters, masses: np.ndarray) -> np.ndarray:
        """Return each cell's drift, without the cue. The cells of a scene must weigh the same."""
        pull = np.zeros(len(self._x))
        if p.adhesion:
            pull = masses * self._adhesion(p, masses)
        if p.wall_adhesion:
            pull += self._wall_adhesion(p)
        if p.felt_capacity < math.inf and (p.adhesion or p.wall_adhesion):
            radius = p.crowding_radius
            crowd = self._kept_sum(p.crowding_law, radius, signed=False)
            pull *= 1 - crowd * masses / (2 * radius * p.felt_capacity)
        if p.pressure:
            pull += p.pressure * masses * self._pushes(p.pressure_range)
        return pull

    def count_within(self, radius: float, counted: np.ndarray | None = None) -> np.ndarray:
        """Count the cells near each cell, itself included. A mask `counted` picks some of them."""
        if self._periodic:
            radius = min(radius, self._half_length)
        return self._sum("constant", radius, signed=False, factors=counted)

    def averaged(self, fields: np.ndarray, radius: float) -> np.ndarray:
        """Average each row of `fields` over the cells of the same type that are near each cell."""
        averages = np.empty_like(fields)
        for kind in np.unique(self._kinds):
            is_of_kind = self._kinds == kind
            total_weight = self._sum("linear", radius, False, is_of_kind)[is_of_kind]
            for field, average in zip(fields, averages, strict=True):
                sums = self._sum("linear", radius, False, field * is_of_kind)
                average[is_of_kind] = sums[is_of_kind] / total_weight
        return averages

    def density_around(self, p: CellParameters, masses: np.ndarray) -> np.ndarray:
        """Return the density of other cells in each cell's local window, as the law defines it."""
        radius = p.local_window
        others = self._kept_sum("constant", radius, signed=False) - 1
        wall = math.inf if self._periodic or self._is_view else self._half_length
        window_length = np.minimum(self._x + radius, wall) - np.maximum(self._x - radius, -wall)
        return masses * others / window_length

    def forget_old_sums(self) -> None:
        """Keep only the latest sums, so that a long search does not fill the memory."""
        self._sums = dict(list(self._sums.items())[-KEPT_SUMS:])

    def _adhesion(self, p: CellParameters, masses: np.ndarray) -> np.ndarray:
        """Return the pull on each cell, if each other cell had the mass 1."""
        room = None
        if p.saturation == "logistic":
            room = np.maximum(1 - self.density_around(p, masses) / p.capacity, 0)

        def pull_from(kind: int | None) -> np.ndarray:
            if room is None:
                return self._kept_sum(p.weight, p.radius, signed=True, kind=kind)
            factors = room if kind is None else room * (self._kinds == kind)
            return self._sum(p.weight, p.radius, signed=True, factors=factors)

        if not isinstance(p.adhesion, tuple):
            return p.adhesion * pull_from(None)
        pull = np.zeros(len(self._x))
        for kind in range(p.n_types):
            pull += p.adhesions[self._kinds, kind] * pull_from(kind)
        return pull

    def _wall_adhesion(self, p: CellParameters) -> np.ndarray:
        order = np.argsort(self._x)
        by_type = walls.at(self._x[order], p)
        pull = np.empty(len(order))
        pull[order] = by_type[self._kinds[order], np.arange(len(order))]
        return pull

    def _pushes(self, pressure_range: float) -> np.ndarray:
        """Return the push on each cell, if the pressure and each cell's mass were 1."""
        line = self._line(RANGES_OF_PRESSURE * pressure_range, has_images=True)
        unit_pressure = _parameters_of_line(line.half_length, pressure_range)
        return line.at_cells(lambda targets, xs: pressure.at(targets, xs, unit_pressure))

    def _kept_sum(
        self, weight: Weight, radius: float, signed: bool, kind: int | None = None
    ) -> np.ndarray:
        """Return `_sum` over all cells, or over those of one type, without working it out twice."""
        key = (weight, radius, signed, kind)
        if key not in self._sums:
            factors = None if kind is None else self._kinds == kind
            self._sums[key] = self._sum(weight, radius, signed, factors)
        return self._sums[key]

    def _sum(
        self, weight: Weight, radius: float, signed: bool, factors: np.ndarray | None
    ) -> np.ndarray:
        """Return Σ factor · w(distance) over each cell's neighbours. `window_sum` has the rules."""
        line = self._line(radius, has_images=self._periodic or self._is_view)
        p = _parameters_of_line(line.half_length)
        masses = np.ones(len(line.cells)) if factors is None else factors[line.cells].astype(float)
        return line.at_cells(
            lambda targets, xs: window_sum(targets, xs, masses, weight, radius, p, signed)
        )

    def _line(self, reach: float, has_images: bool) -> "_Line":
        """Return a line whose scenes are further apart than `reach`."""
        length = 2 * self._half_length
        # The gap is a whole number of lanes, so that most radii can share one line.
        gap = length * (1 + math.floor(reach / length))
        if (gap, has_images) not in self._lines:
            x = self._x
            scene = self._scene
            if has_images:
                # Each cell gets an image beyond each end: a copy on a ring, and else a reflection.
                image = x if self._periodic else -x
                x = np.concatenate([x, image - length, image + length])
                scene = np.tile(scene, 3)
            spacing = gap + (3 * length if has_images else length)
            self._lines[gap, has_images] = _Line(x + spacing * scene, len(self._x), spacing)
        return self._lines[gap, has_images]


class _Line:
    """Points from left to right. The first `count` of those given are cells, and the rest images.

    Attributes:
        cells: For each point, the cell that it is or that it is an image of.
        half_length: That of a lane whose walls are out of every point's reach.
    """

    def __init__(self, points: np.ndarray, count: int, spacing: float) -> None:
        order = np.argsort(points)
        self._xs = np.concatenate([points[order], _AFTER_LAST_CELL])
        if len(points) == count:
            self.cells = order
            self._order_of_cells = order
            self._targets = self._xs[:count]
        else:
            self.cells = order % count
            self._order_of_cells = order[order < count]
            self._targets = points[self._order_of_cells]
        # A power of two is taken, so that most lines can share their parameters.
        self.half_length = 2.0 ** math.ceil(math.log2(abs(self._targets[-1]) + 2 * spacing))

    def at_cells(self, sums: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """Call `sums` with the sorted cells and points. Return its result in the cells' order."""
        result = np.empty(len(self._targets))
        result[self._order_of_cells] = sums(self._targets, self._xs)
        return result


@functools.lru_cache(maxsize=64)
def _parameters_of_line(half_length: float, pressure_range: float | None = None) -> CellParameters:
    """Return parameters for the long line, in which a cell weighs 1 and any pressure is 1."""
    if pressure_range is None:
        return CellParameters(half_length=half_length, n_cells=1)
    return CellParameters(
        half_length=half_length, n_cells=1, pressure=1.0, pressure_radius=pressure_range
    )
