"""Tracks as flat arrays, and the model's drift along them."""

import copy
import functools
import itertools
from typing import NamedTuple, Self

import numpy as np

from cellagents.data.track_steps import short_way
from cellagents.engine.many_lanes import CellsInLanes, Crowd, Shape
from cellagents.parameters import CellParameters
from pde_companion.terms.cue import cue_at

from ..problem import Problem, count_at_start
from ..wells import Design
from .linking import Sightings, mend_links

NO_ROW = -1
# The drift is found for about so many rows at a time. On a longer line the sums would lose digits.
ROWS_AT_ONCE = 50_000


class Tracks:
    """A row for each cell in each frame of its life, sorted by lane, by frame and by position.

    A *sighting* is a measured position of a cell. A *gap* is a run of frames in the middle of its
    track that have none. In a gap the cell is placed between the sightings on either side, so that
    it still pulls on the others. A *scene* is one frame of one lane.

    Several methods take an array `x` of positions, one for each row. It is either the measured
    `self.x` or a simulated copy, so both kinds of data go through the same code.

    Attributes:
        x: Each row's position, measured or filled in.
        scene, cell, kinds: Each row's index of scene, of cell and of type.
        seen: Whether the row was measured, and not filled in.
        before, after: The same cell's row in the previous and the next frame, or `NO_ROW`.
        time: Each row's time.
        span: The time since the lane's previous frame, for each row. It is 0 in a lane's first.
        stands_for: For how many cells one counts in each scene, or None if that is 1 for all.
        starts: Scene k has the rows from `starts[k]` up to `starts[k + 1]`.
        scene_lanes: The index of each scene's lane.
        design: The lanes' names and conditions.
        remarks: What was mended in the links.
    """

    def __init__(self, problem: Problem) -> None:
        parameters = problem.base
        self.problem = problem
        self.half_length = parameters.half_length
        self.periodic = parameters.periodic
        self.shape = Shape(self.half_length, self.periodic, problem.is_view)
        sightings = mend_links(problem)
        self.remarks = sightings.remarks
        lanes, self.scene_lanes = np.unique(sightings.scene_lanes, return_inverse=True)
        self.design: Design = problem.design([problem.lane_names[lane] for lane in lanes])

        # The rows are first listed cell after cell, where a track's rows are neighbours, and then
        # sorted. `order` gives each row's index in that list, and `row_of` is its inverse.
        listed = _list_by_cell(sightings)
        order = np.lexsort((listed.x, listed.scene))
        row_of = np.argsort(order)
        self.scene = listed.scene[order]
        self.cell = listed.cell[order]
        self.kinds = listed.kinds[order]
        self.seen = listed.seen[order]
        self.starts = np.searchsorted(self.scene, np.arange(len(self.scene_lanes) + 1))
        self.time = sightings.scene_times[self.scene]
        since_previous = np.diff(sightings.scene_times, prepend=0)
        self.span = np.where(self.frame_in_lane > 0, since_previous, 0)[self.scene]
        self.stands_for: np.ndarray | None = None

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
        self.x = self.as_measured(listed.x[order])
        self.sort_scenes()

    @property
    def cells_per_scene(self) -> np.ndarray:
        return np.diff(self.starts)

    @functools.cached_property
    def lane(self) -> np.ndarray:
        """The index of each row's lane."""
        return self.scene_lanes[self.scene]

    @functools.cached_property
    def frame_in_lane(self) -> np.ndarray:
        """For each scene, the number of earlier frames in its lane."""
        first_of_lane = np.searchsorted(self.scene_lanes, self.scene_lanes)
        return np.arange(len(self.scene_lanes)) - first_of_lane

    @functools.cached_property
    def first_scenes(self) -> np.ndarray:
        """The first scene of each lane."""
        return np.flatnonzero(self.frame_in_lane == 0)

    @functools.cached_property
    def is_last_frame(self) -> np.ndarray:
        """For each scene, whether its lane has no later one."""
        return np.append(self.frame_in_lane[1:] == 0, True)

    @property
    def step_ends(self) -> np.ndarray:
        """The rows at which a step ends: a sighting that has another one in the frame before."""
        return np.flatnonzero(self.seen & (self.before != NO_ROW) & self.seen[self.before])

    def sharing_their_mass(self) -> Self:
        """Return the same tracks, in which each lane keeps its mass whatever its count of cells."""
        counts = self.cells_per_scene
        at_start = np.array(
            [count_at_start(each) for each in np.split(counts, self.first_scenes[1:])]
        )
        other = copy.copy(self)
        other.stands_for = at_start[self.scene_lanes] / counts
        other.sort_scenes()
        return other

    def by_condition(self) -> list["Tracks"]:
        """Return the tracks of each condition, with the reference first."""
        if len(self.design.conditions) == 1:
            return [self]
        parts = [Tracks(problem) for problem in self.problem.by_condition()]
        return parts if self.stands_for is None else [each.sharing_their_mass() for each in parts]

    def cut_after(self, is_cut: np.ndarray) -> Self:
        """Return the same rows, with no link from the marked ones to the next frame."""
        other = copy.copy(self)
        other.after = np.where(is_cut, NO_ROW, self.after)
        other.before = np.where(is_cut[self.before], NO_ROW, self.before)
        return other

    def moves(self, x: np.ndarray) -> np.ndarray:
        """Return the displacement that ends at each row. It is 0 at a track's first row."""
        return np.where(self.before == NO_ROW, 0.0, self.short_way(x - x[self.before]))

    def short_way(self, displacements: np.ndarray) -> np.ndarray:
        """On a ring, measure displacements the short way round."""
        return short_way(displacements, 2 * self.half_length) if self.periodic else displacements

    def drifts(self, x: np.ndarray, *parameter_sets: CellParameters) -> np.ndarray:
        """Return the drift at each row for each set of parameters, with shape (sets, rows)."""
        drifts = np.empty((len(parameter_sets), len(x)))
        for rows, scenes in self.scenes(x):
            for drift, parameters in zip(drifts, parameter_sets, strict=True):
                drift[rows] = scenes.drift(parameters)
                drift[rows] += cues(parameters, x[rows], self.time[rows])
        return drifts

    def scenes(self, x: np.ndarray) -> list[tuple[slice, CellsInLanes]]:
        """Return all scenes in batches, each with its rows."""
        return self._measured_scenes if x is self.x else self._scenes(x)

    def crowd(self, rows: np.ndarray | slice) -> Crowd:
        """Describe the cells of some whole scenes to the engine, for which each scene is a lane."""
        scene = self.scene[rows]
        firsts = np.flatnonzero(np.diff(scene, prepend=-1))
        stands_for = None if self.stands_for is None else self.stands_for[scene[firsts]]
        return Crowd(self.shape, np.append(firsts, len(scene)), self.kinds[rows], stands_for)

    def steadied(self, x: np.ndarray) -> np.ndarray:
        """If a wandering stage was taken out of the measured positions, do the same to these.

        That takes a little of the cells' own motion with it, and a copy must lose as much.
        """
        stage = self.problem.stage
        if stage is None:
            return x
        ends = self.step_ends
        scene_times = self.time[self.starts[:-1]]
        picture = np.unique(scene_times, return_inverse=True)[1]
        if stage.is_per_lane:
            picture = np.arange(len(scene_times))
        of_ends = picture[self.scene[ends]]
        totals = np.bincount(of_ends, self.moves(x)[ends], len(picture))
        shifts = (totals / np.maximum(np.bincount(of_ends, minlength=len(picture)), 1))[picture]
        by_lane = np.split(shifts, self.first_scenes[1:])
        # A steady drift stays, since that may be a cue.
        wandered = [
            np.cumsum(np.append(0, each[1:] - each.sum() / max(len(each) - 1, 1)))
            for each in by_lane
        ]
        return x - np.concatenate(wandered)[self.scene]

    def as_measured(self, x: np.ndarray) -> np.ndarray:
        """Fill in the gaps, linearly in time, and bring all positions into the lane."""
        unseen, last_seen, next_seen = self._gaps
        gap_start = self.time[last_seen]
        elapsed = (self.time[unseen] - gap_start) / (self.time[next_seen] - gap_start)
        x = x.copy()
        x[unseen] = x[last_seen] + elapsed * self.short_way(x[next_seen] - x[last_seen])
        return self.short_way(x).clip(-self.half_length, self.half_length)

    def sort_scenes(self) -> None:
        """Divide the scenes into batches, and keep the measured ones sorted."""
        firsts = np.unique(self.starts[self.scene[::ROWS_AT_ONCE]])
        batches = [slice(*ends) for ends in itertools.pairwise([*firsts, len(self.x)])]
        self._crowds = [(rows, self.crowd(rows)) for rows in batches]
        self._measured_scenes = self._scenes(self.x)

    def _scenes(self, x: np.ndarray) -> list[tuple[slice, CellsInLanes]]:
        return [(rows, CellsInLanes(x[rows], crowd)) for rows, crowd in self._crowds]


def cues(parameters: CellParameters, x: np.ndarray, times: np.ndarray) -> np.ndarray | float:
    """Return the cue for cells that each have a time of their own."""
    if not callable(parameters.cue):
        return parameters.cue
    # A user's function takes one time, so it is called for each run of cells that share theirs.
    values = np.empty(len(x))
    changes = np.flatnonzero(np.diff(times)) + 1
    for first, end in itertools.pairwise([0, *changes, len(x)]):
        values[first:end] = cue_at(parameters, x[first:end], float(times[first]))
    return values


class _ListedRows(NamedTuple):
    """The rows of `Tracks` before they are sorted: cell after cell, in the order of time.

    Attributes:
        scene, cell, kinds, seen: As in `Tracks`.
        x: The position at which the cell was last seen.
        last_seen, next_seen: For a row in a gap, the indices here of the sightings on either side.
    """

    scene: np.ndarray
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
    same_cell = sightings.cell[1:] == sightings.cell[:-1]
    covered = np.append(np.where(same_cell, np.diff(sightings.scene), 1), 1)
    sighting = np.repeat(np.arange(len(covered)), covered)
    index_of_sighting = np.cumsum(covered) - covered
    last_seen = index_of_sighting[sighting]
    frames_since_seen = np.arange(len(sighting)) - last_seen
    return _ListedRows(
        scene=sightings.scene[sighting] + frames_since_seen,
        cell=sightings.cell[sighting],
        kinds=sightings.kinds[sighting],
        seen=frames_since_seen == 0,
        x=sightings.x[sighting],
        last_seen=last_seen,
        next_seen=last_seen + covered[sighting],
    )
