"""Check a fit against its own tracks, and gather what its figure draws.

The fit itself reads only single steps. These three statistics ask more of the model: how far cells
get in a long time, for how long they keep their direction, and how they are spaced.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters

from ..goodness_of_fit import CORRELATION, MSD, PAIRS, Comparison, compare, pair_distances
from ..track_picture import FittedSteps, TrackLines, TrackPicture
from .copies import Copier
from .steps import WALL_MARGIN, StepChoice
from .tracks import NO_ROW, Tracks

COPIES = 24
MORE_COPIES = 60  # to confirm a misfit
LEAST_AT_LAG = 20  # So many displacements, that do not overlap, are needed at a lag.
MOST_CORRELATED_LAGS = 5  # Steps are correlated at 1, 2, 4, 8 and 16 frames apart.
# The figure shows at most so many tracks, from as many lanes as it takes to have at least so many.
MOST_TRACKS = 150
LEAST_TRACKS = 10


class _Lag(NamedTuple):
    """Pairs of sightings of one cell that are a certain number of frames apart."""

    earlier: np.ndarray
    later: np.ndarray
    time: float  # the mean time between them


class ModelCheck:
    """Takes the statistics of the measured tracks and of their copies, all from the same rows.

    Args:
        tracks, choice: The tracks, cut as those of the copies are, and the rule for their steps.
        conditions: How many sets of tracks are checked. They share the chance of a false alarm.
    """

    def __init__(self, tracks: Tracks, choice: StepChoice, conditions: int) -> None:
        self._conditions = conditions
        self._tracks = tracks
        self._by_cell = np.argsort(tracks.cell, kind="stable")
        self._lags = list(self._find_lags(choice))
        self._distances = pair_distances(tracks.half_length, shortest=choice.stride)
        self._is_step = np.zeros(len(tracks.x), bool)
        self._is_step[tracks.step_ends] = True
        # The cells of a lane's first frame are the same in every copy.
        self._is_counted = (tracks.before != NO_ROW) & tracks.seen

    def __call__(self, copies: Iterable[np.ndarray]) -> tuple[dict[str, Comparison], np.ndarray]:
        """Return the comparisons with these copies, and the first of those."""
        copies = iter(copies)
        twin = next(copies)
        measured, *of_copies = map(
            self._statistics, itertools.chain([self._tracks.x, twin], copies)
        )
        times = np.array([lag.time for lag in self._lags])
        points = {MSD: times, CORRELATION: times[:MOST_CORRELATED_LAGS], PAIRS: self._distances}
        comparisons = {}
        for name, at in points.items():
            table = np.array([each[name] for each in of_copies])
            comparisons[name] = compare(name, at, measured[name], table, self._conditions)
        return comparisons, twin

    def _statistics(self, x: np.ndarray) -> dict[str, np.ndarray]:
        moves = self._tracks.moves(x)
        # Summing the moves along each track unwraps a ring.
        travelled = np.empty(len(x))
        travelled[self._by_cell] = np.cumsum(moves[self._by_cell])
        squares = [np.mean((travelled[b] - travelled[a]) ** 2) for a, b, _ in self._lags]
        correlations = [self._correlation(moves, lag) for lag in self._lags[:MOST_CORRELATED_LAGS]]
        return {
            MSD: np.array(squares),
            CORRELATION: np.array(correlations),
            PAIRS: self._neighbours(x),
        }

    def _correlation(self, moves: np.ndarray, lag: _Lag) -> float:
        are_steps = self._is_step[lag.earlier] & self._is_step[lag.later]
        first = moves[lag.earlier[are_steps]]
        second = moves[lag.later[are_steps]]
        if len(first) < LEAST_AT_LAG or not (first.std() and second.std()):
            return np.nan
        return float(np.corrcoef(first, second)[0, 1])

    def _neighbours(self, x: np.ndarray) -> np.ndarray:
        """Return the mean number of other cells within each distance of a cell."""
        totals = np.zeros(len(self._distances))
        for rows, scenes in self._tracks.scenes(x):
            for index, distance in enumerate(self._distances):
                others = scenes.count_within(distance).round() - 1
                totals[index] += others[self._is_counted[rows]].sum()
        return totals / max(self._is_counted.sum(), 1)

    def _find_lags(self, choice: StepChoice) -> Iterator[_Lag]:
        """Yield the lags of 1, 2, 4, … frames, for as long as there are enough pairs."""
        tracks = self._tracks
        frames = 1
        ahead = tracks.after
        while True:
            earlier = np.flatnonzero((ahead != NO_ROW) & tracks.seen & tracks.seen[ahead])
            if tracks.problem.is_view and len(earlier):
                # A measured cell that wanders to an edge is lost, which its copy is not. So only
                # those count that start too far inside to get there.
                spread = np.sqrt(np.mean((tracks.x[ahead[earlier]] - tracks.x[earlier]) ** 2))
                deep = tracks.half_length - choice.edge_margin - WALL_MARGIN * spread
                earlier = earlier[np.abs(tracks.x[earlier]) < deep]
            if len(earlier) < LEAST_AT_LAG * frames:
                return
            later = ahead[earlier]
            yield _Lag(earlier, later, float(np.mean(tracks.time[later] - tracks.time[earlier])))
            ahead = np.where(ahead == NO_ROW, NO_ROW, ahead[ahead])
            frames *= 2


def picture_of(
    tracks: Tracks,
    choice: StepChoice,
    fitted: CellParameters,
    twin: np.ndarray,
    copier: Copier,
    comparisons: dict[str, Comparison],
    condition: str,
) -> TrackPicture:
    """Gather what is drawn of one condition. `twin` is one of the copier's copies."""
    drift = tracks.drifts(tracks.x, fitted)[0]
    ends = choice.steps(tracks, tracks.x)
    starts = tracks.before[ends]
    # A step's own start shares its position error with the move, so an earlier row is better.
    before = np.where(tracks.before[starts] == NO_ROW, starts, tracks.before[starts])
    in_last_frame = np.isin(tracks.scene, _last_full_scenes(tracks))
    return TrackPicture(
        parameters=tracks.problem.base,
        lines=_sample_of_lines(copier.tracks, twin),
        last_measured=tracks.x[in_last_frame],
        last_simulated=twin[in_last_frame],
        steps=FittedSteps(
            time=tracks.time[starts],
            x=tracks.x[before],
            drift_before=drift[before],
            velocity=tracks.moves(tracks.x)[ends] / tracks.span[ends],
            drift=(drift[starts] + drift[ends]) / 2,
        ),
        comparisons=comparisons,
        condition=condition,
    )


def _last_full_scenes(tracks: Tracks) -> np.ndarray:
    """Return each lane's last scene that still has half of the most cells that it ever had."""
    counts = tracks.cells_per_scene
    is_full = 2 * counts >= np.maximum.reduceat(counts, tracks.first_scenes)[tracks.scene_lanes]
    return np.maximum.reduceat(np.where(is_full, np.arange(len(counts)), 0), tracks.first_scenes)


def _sample_of_lines(tracks: Tracks, twin: np.ndarray) -> TrackLines:
    fullest = np.maximum.reduceat(tracks.cells_per_scene, tracks.first_scenes)
    cells_so_far = np.cumsum(fullest)
    lanes = min(int(np.searchsorted(cells_so_far, LEAST_TRACKS)) + 1, len(fullest))

    # The seed is fixed so that the figure does not depend on the fit's own.
    share_shown = MOST_TRACKS / cells_so_far[lanes - 1]
    is_shown = np.random.default_rng(0).random(tracks.cell.max() + 1) < share_shown
    rows = np.flatnonzero(is_shown[tracks.cell] & (tracks.after != NO_ROW) & (tracks.lane < lanes))
    ends = np.column_stack([rows, tracks.after[rows]])
    return TrackLines(
        tracks.time[ends], tracks.x[ends], twin[ends], tracks.kinds[rows], (lanes, len(fullest))
    )
