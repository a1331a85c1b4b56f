"""Check a fit against its own tracks, and gather what its figure draws.

The fit itself reads only single steps. These three statistics ask more of the model: how far cells
get in a long time, for how long they keep their direction, and how they are spaced.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..comparison import CORRELATION, MSD, PAIRS, Comparison, compare, pair_distances
from ..track_picture import FittedSteps, TrackLines, TrackPicture
from .regression import Regression
from .steps import WALL_MARGIN, StepChoice
from .tracks import NO_ROW, Tracks

COPIES = 24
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


class _Statistics:
    """Takes the statistics of any positions on the tracks, all from the same rows."""

    def __init__(self, tracks: Tracks, choice: StepChoice) -> None:
        self._tracks = tracks
        self._by_cell = np.argsort(tracks.cell, kind="stable")
        self._lags = list(self._find_lags(choice))
        self._distances = pair_distances(tracks.half_length, shortest=choice.stride)
        self._is_step = np.zeros(len(tracks.x), bool)
        self._is_step[tracks.step_ends] = True
        # The cells of a lane's first frame are the same in every copy.
        self._is_counted = (tracks.before != NO_ROW) & tracks.seen

    def points(self) -> dict[str, np.ndarray]:
        """Return the lags or the distances of each statistic."""
        times = np.array([lag.time for lag in self._lags])
        return {MSD: times, CORRELATION: times[:MOST_CORRELATED_LAGS], PAIRS: self._distances}

    def of(self, x: np.ndarray) -> dict[str, np.ndarray]:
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


def check_against_copies(
    tracks: Tracks, choice: StepChoice, copies: Iterable[np.ndarray]
) -> tuple[dict[str, Comparison], np.ndarray]:
    """Return the comparisons, and the first copy. The tracks are cut as those of the copies are."""
    statistics = _Statistics(tracks, choice)
    twin = None
    of_copies = []
    for x in copies:
        twin = x if twin is None else twin
        of_copies.append(statistics.of(x))
    assert twin is not None

    measured = statistics.of(tracks.x)
    comparisons = {}
    for name, points in statistics.points().items():
        table = np.array([each[name] for each in of_copies])
        comparison = compare(name, points, measured[name], table)
        if len(comparison.at):
            comparisons[name] = comparison
    return comparisons, twin


def picture_of(
    regression: Regression,
    drift: np.ndarray,
    twin: np.ndarray,
    tracks_of_twin: Tracks,
    comparisons: dict[str, Comparison],
) -> TrackPicture:
    """Gather what is drawn. `drift` is the fitted one at each row, and `twin` is one copy."""
    tracks = regression.tracks
    ends = regression.steps
    starts = tracks.before[ends]
    # A step's own start shares its position error with the move, so an earlier row is better.
    before = np.where(tracks.before[starts] == NO_ROW, starts, tracks.before[starts])
    in_last_frame = np.isin(tracks.scene, _last_full_scenes(tracks))
    return TrackPicture(
        parameters=tracks.problem.base,
        lines=_sample_of_lines(tracks_of_twin, twin),
        last_measured=tracks.x[in_last_frame],
        last_simulated=twin[in_last_frame],
        steps=FittedSteps(
            time=tracks.time[starts],
            x=tracks.x[before],
            drift_before=drift[before],
            velocity=regression.moves[ends] / tracks.span[ends],
            drift=(drift[starts] + drift[ends]) / 2,
        ),
        comparisons=comparisons,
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
