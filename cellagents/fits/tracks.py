"""Tracks as flat arrays: the model's drift along them, and simulated copies of them."""

import copy
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from cellagents.forces.cell_forces import Forces
from cellagents.forces.noise import CellsWithoutModel
from cellagents.parameters import CellParameters
from pde_companion import InputError

from .linking import Sightings, mend_links
from .problem import Problem

MOST_ROWS = 20_000_000
NO_ROW = -1


class Tracks:
    """A row for each cell in each frame of its life, sorted by frame, then by where last seen.

    A *sighting* is a measured position of a cell. A *gap* is a run of frames in the middle of its
    track that have none. In a gap the cell is placed between the sightings on either side, so that
    it still pulls on the others. Only steps between sightings in neighbouring frames are fitted.

    Several methods take an array `x` of positions, one for each row. It is either the measured
    `self.x` or a copy from `simulate`, so both kinds of data go through the same code.

    Attributes:
        x: Each row's position, measured or filled in.
        frame, cell, kinds: Each row's index of frame, of cell and of type.
        seen: Whether the row was measured, and not filled in.
        before, after: The same cell's row in the previous and the next frame, or `NO_ROW`.
        starts: Frame k has the rows from `starts[k]` up to `starts[k + 1]`.
        times: Each frame's time.
        counts: For each frame, the N for which a cell weighs `mass` / N. It need not be the number
            of cells in the frame, which is `cells_per_frame`.
        remarks: What was mended in the links.
    """

    def __init__(self, problem: Problem) -> None:
        parameters = problem.base
        self.problem = problem
        self.times = problem.times
        self.half_length = parameters.half_length
        self.periodic = parameters.periodic
        self.counts = np.full(len(self.times), parameters.n_cells)
        sightings = mend_links(problem)
        self.remarks = sightings.remarks

        # The rows are first listed cell after cell, where a track's rows are neighbours, and then
        # sorted. `order` gives each row's index in that list, and `row_of` is its inverse.
        listed = _list_by_cell(sightings)
        order = np.lexsort((listed.x, listed.frame))
        row_of = np.argsort(order)
        self.frame = listed.frame[order]
        self.cell = listed.cell[order]
        self.kinds = listed.kinds[order]
        self.seen = listed.seen[order]
        self.starts = np.searchsorted(self.frame, np.arange(len(self.times) + 1))

        continues = np.flatnonzero(listed.cell[1:] == listed.cell[:-1])
        self.after = np.full(len(order), NO_ROW)
        self.before = np.full(len(order), NO_ROW)
        self.after[row_of[continues]] = row_of[continues + 1]
        self.before[row_of[continues + 1]] = row_of[continues]

        # These are the rows in gaps, and the rows of the sightings before and after each.
        unseen = np.flatnonzero(~listed.seen)
        self._gaps = (
            row_of[unseen],
            row_of[listed.last_seen[unseen]],
            row_of[listed.next_seen[unseen]],
        )
        self.x = self._confined(self._with_gaps_filled(listed.x[order]))

    @property
    def cells_per_frame(self) -> np.ndarray:
        return np.diff(self.starts)

    def with_counts(self, counts: np.ndarray) -> Self:
        """Return the same tracks, with the mass shared among other numbers of cells."""
        other = copy.copy(self)
        other.counts = counts
        return other

    def where_both_seen(self, neighbours: np.ndarray) -> np.ndarray:
        """Return `before` or `after`, with `NO_ROW` wherever one of the two rows is in a gap."""
        both_seen = self.seen & (neighbours != NO_ROW) & self.seen[neighbours]
        return np.where(both_seen, neighbours, NO_ROW)

    def moves(self, x: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return the displacements from the rows `start` to `end`; on a ring, the short way."""
        move = x[end] - x[start]
        if self.periodic:
            length = 2 * self.half_length
            return move - length * np.round(move / length)
        return move

    def drifts(self, x: np.ndarray, *parameter_sets: CellParameters) -> np.ndarray:
        """Return the drift at each row for each set of parameters, with shape (sets, rows).

        It comes from the very code that moves a model's cells.
        """
        # The forces are fastest on sorted cells, and a simulated copy is not sorted. Each frame is
        # shifted two lanes beyond the last, so that one sort puts every frame's cells in order.
        order = np.argsort(x + 4 * self.half_length * self.frame, kind="stable")
        sorted_x = x[order]
        sorted_kinds = self.kinds[order]
        drifts = np.empty((len(parameter_sets), len(x)))
        for drift, parameters in zip(drifts, parameter_sets, strict=True):
            time_steps = [parameters.dt] * len(self.times)
            for index, rows, forces in self._forces_by_frame(parameters, sorted_kinds, time_steps):
                drift[order[rows]] = forces.on_cells(sorted_x[rows], self.times[index]).drift
        return drifts

    def simulate(
        self, parameters: CellParameters, position_error: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Return a copy of the positions, as they might have been measured if the model were true.

        Each cell appears where and when it was first seen, and the model moves it from there. The
        copy has the same ends and gaps as the measured tracks, and normal errors in its positions.
        """
        x = self.x.copy()
        spans = np.diff(self.times).tolist()
        time_steps = self._time_steps(parameters, spans)
        for index, rows, forces in self._forces_by_frame(parameters, self.kinds, time_steps):
            cells = x[rows].copy()
            dt = time_steps[index]
            needed = round(spans[index] / dt)
            taken = 0
            # `advance` moves the cells in place, and may take fewer time steps than it is asked.
            while taken < needed:
                taken += forces.advance(cells, rng, needed - taken, self.times[index] + taken * dt)
            next_rows = self.after[rows]
            continues = next_rows != NO_ROW
            x[next_rows[continues]] = cells[continues]
        x += position_error * rng.standard_normal(len(x))
        return self._confined(self._with_gaps_filled(x))

    def _time_steps(self, parameters: CellParameters, spans: list[float]) -> list[float]:
        """Return a dt for each span of time between two frames.

        It is rounded, so that spans which differ only in their last digits can share a `Forces`.
        """
        for_span = {span: self.problem.time_step(parameters, span) for span in set(spans)}
        return [float(f"{for_span[span]:.9g}") for span in spans]

    def _forces_by_frame(
        self, parameters: CellParameters, kinds: np.ndarray, time_steps: list[float]
    ) -> Iterator["_Frame"]:
        """Yield the frames in turn, as many as there are time steps.

        Frames with the same count of cells and the same dt share one `Forces`, to save making it.
        It reads the cells' types from `current`, so use each frame before asking for the next.
        """
        current = CellsWithoutModel(kinds)
        made: dict[tuple[int, float], Forces] = {}
        for index, (count, dt) in enumerate(zip(self.counts.tolist(), time_steps, strict=False)):
            if (count, dt) not in made:
                made[count, dt] = Forces(parameters.for_frame(count, dt), current)
            rows = slice(self.starts[index], self.starts[index + 1])
            current.kinds = kinds[rows]
            yield _Frame(index, rows, made[count, dt])

    def _with_gaps_filled(self, x: np.ndarray) -> np.ndarray:
        """Interpolate the rows in gaps linearly in time. This changes x in place."""
        unseen, last_seen, next_seen = self._gaps
        gap_start = self.times[self.frame[last_seen]]
        gap_end = self.times[self.frame[next_seen]]
        elapsed = (self.times[self.frame[unseen]] - gap_start) / (gap_end - gap_start)
        x[unseen] = x[last_seen] + elapsed * self.moves(x, last_seen, next_seen)
        return x

    def _confined(self, x: np.ndarray) -> np.ndarray:
        """Bring the positions that lie outside the lane back into it."""
        end = self.half_length
        if self.periodic:
            return np.where(np.abs(x) <= end, x, (x + end) % (2 * end) - end)
        return x.clip(-end, end)


class _Frame(NamedTuple):
    """A frame's index, its rows in the `Tracks`, and the forces on its cells."""

    number: int
    rows: slice
    forces: Forces


class _ListedRows(NamedTuple):
    """The rows of `Tracks` before they are sorted: cell after cell, in the order of time.

    Attributes:
        frame, cell, kinds, seen: As in `Tracks`.
        x: The position at which the cell was last seen.
        last_seen, next_seen: For a row in a gap, the indices here of the sightings on either side.
    """

    frame: np.ndarray
    cell: np.ndarray
    kinds: np.ndarray
    seen: np.ndarray
    x: np.ndarray
    last_seen: np.ndarray
    next_seen: np.ndarray


def _list_by_cell(sightings: Sightings) -> _ListedRows:
    """Give each sighting a row for its own frame, and one for each frame of the gap after it.

    A cell seen in the frames 0, 3 and 4 has sightings that cover 3, 1 and 1 frames. Its five rows
    then come from the sightings 0, 0, 0, 1, 2, and lie 0, 1, 2, 0, 0 frames after them.
    """
    covered = _frames_covered(sightings)
    sighting = np.repeat(np.arange(len(covered)), covered)
    index_of_sighting = np.cumsum(covered) - covered
    last_seen = index_of_sighting[sighting]
    frames_since_seen = np.arange(len(sighting)) - last_seen
    return _ListedRows(
        frame=sightings.frame[sighting] + frames_since_seen,
        cell=sightings.cell[sighting],
        kinds=sightings.kinds[sighting],
        seen=frames_since_seen == 0,
        x=sightings.x[sighting],
        last_seen=last_seen,
        next_seen=last_seen + covered[sighting],
    )


def _frames_covered(sightings: Sightings) -> np.ndarray:
    """Count the frames from each sighting up to the cell's next one. Its last covers one frame."""
    same_cell = sightings.cell[1:] == sightings.cell[:-1]
    covered = np.append(np.where(same_cell, np.diff(sightings.frame), 1), 1)
    if covered.sum() > MOST_ROWS:
        raise InputError(
            f"With their gaps filled the tracks have {covered.sum():,} rows, and the limit is "
            f"{MOST_ROWS:,}; give all cells the same frames, or keep fewer."
        )
    return covered
