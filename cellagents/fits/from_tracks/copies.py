"""Copies of the tracks: what might have been measured if the model were true.

A copy has the same lanes, frames, track ends and gaps as the measured tracks. The cells of a lane's
first frame start where they were seen, and the model moves them from there.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellagents.data.measured import rows_by_number
from cellagents.parameters import CellParameters

from .steps import StepChoice
from .time_steps import Cells, Mover, step_rules
from .tracks import NO_ROW, Tracks
from .whitening import step_law

# All lanes take their time steps together, in *rounds* of one frame each. A round has a fixed cost,
# so a long film of few cells is cut into pieces, which are simulated side by side like lanes. There
# may be so many rounds in any case, and one for so many rows.
FEW_ROUNDS = 250
ROWS_PER_ROUND = 250


class _Round(NamedTuple):
    """The cells that are moved together, and how they are linked to the next frame.

    Attributes:
        rows: Their rows in the tracks.
        cells: What stays the same about them.
        spans: Each one's time to its next frame. It is 0 for a cell that is seen no more, which
            still pulls until then, and stays where it is.
        longest_span: The longest of those, rounded so that nearly equal ones are the same.
        continuing, next_rows: The places among them of the cells that go on, and their next rows.
        newcomers, anchors: The rows of new cells, and of the nearest old cell to each.
    """

    rows: np.ndarray
    cells: Cells
    spans: np.ndarray
    longest_span: float
    continuing: np.ndarray
    next_rows: np.ndarray
    newcomers: np.ndarray
    anchors: np.ndarray


class Copier:
    """Simulates copies of one set of measured tracks.

    In a view, the model cannot move the cells near an edge, since it lacks their neighbours. In
    each frame they are put where they were measured, so that they still pull on the others.

    Args:
        measured, choice: The tracks, and the rule that chooses their steps.
        longest_dt: A limit on the time step, unless the user has given one.

    Attributes:
        tracks: The measured tracks, cut wherever a copy goes back to a measured position.
    """

    def __init__(self, measured: Tracks, choice: StepChoice, longest_dt: float = math.inf) -> None:
        self._longest_dt = math.inf if "dt" in measured.problem.given else longest_dt
        rounds = max(FEW_ROUNDS, len(measured.x) // ROWS_PER_ROUND)
        round_of_row = (measured.frame_in_lane % rounds)[measured.scene]
        is_near_edge = choice.near_edges(measured, measured.x)
        self.tracks = measured.cut_after(is_near_edge | (round_of_row == rounds - 1))
        is_newcomer = (measured.before == NO_ROW) & ~is_near_edge & (round_of_row > 0)
        anchors = _nearest_old_cells(self.tracks, is_newcomer)
        self._rounds = [_plan(self.tracks, rows, anchors) for rows in rows_by_number(round_of_row)]

    def simulate(
        self, parameters: CellParameters, position_error: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Return a position for each row."""
        tracks = self.tracks
        if tracks.problem.is_view:
            # As many cells come in over an edge as go out, which is much as if it reflected them.
            parameters = dataclasses.replace(parameters, boundary="reflect")
        x = tracks.x.copy()
        velocities = np.zeros(len(x))
        if parameters.persistence:
            law = step_law(parameters.diffusions, parameters.persistences, np.zeros(1))
            velocities = np.sqrt(law.steady_variance)[tracks.kinds] * rng.standard_normal(len(x))

        mover = Mover(parameters)
        for each, count, rules in self._rounds_with_rules(parameters):
            self._place_newcomers(x, each)
            own_x = x[each.rows]
            own_velocities = velocities[each.rows]
            mover.advance(own_x, own_velocities, each.cells, rules, count, rng)
            x[each.next_rows] = own_x[each.continuing]
            velocities[each.next_rows] = own_velocities[each.continuing]

        if position_error:
            x += position_error * rng.standard_normal(len(x))
        return tracks.as_measured(x)

    def _rounds_with_rules(self, p: CellParameters) -> Iterator[tuple[_Round, int, np.ndarray]]:
        """Yield each round with its number of time steps, and the `step_rules` for those."""
        counts = {0.0: 0}
        for span in {each.longest_span for each in self._rounds} - {0.0}:
            dt = min(self.tracks.problem.time_step(p, span), self._longest_dt)
            counts[span] = round(span / dt)
        latest = None
        for each in self._rounds:
            count = counts[each.longest_span]
            # Most rounds are like the one before, and can keep its rules.
            if latest is None or not _have_same_rules(each, latest):
                rules = step_rules(p, each.cells.kinds, each.spans / max(count, 1))
                latest = each
            yield each, count, rules

    def _place_newcomers(self, x: np.ndarray, each: _Round) -> None:
        """Put each new cell as far from its nearest neighbour as it was when it was first seen.

        A copy's cells are not where the measured ones were, and a daughter belongs by her mother.
        """
        if len(each.newcomers):
            tracks = self.tracks
            offsets = tracks.x[each.newcomers] - tracks.x[each.anchors]
            placed = tracks.short_way(x[each.anchors] + offsets)
            x[each.newcomers] = placed.clip(-tracks.half_length, tracks.half_length)


def _plan(tracks: Tracks, rows: np.ndarray, anchors: np.ndarray) -> _Round:
    next_rows = tracks.after[rows]
    continuing = np.flatnonzero(next_rows != NO_ROW)
    spans = np.where(next_rows == NO_ROW, 0, tracks.span[next_rows])
    _, starts, scene = np.unique(tracks.scene[rows], return_index=True, return_inverse=True)
    starts = np.append(starts, len(rows))
    newcomers = rows[anchors[rows] != NO_ROW]
    return _Round(
        rows=rows,
        cells=Cells(scene, starts, tracks.kinds[rows], tracks.masses[rows], tracks.time[rows]),
        # Times such as 0.1, 0.2 and 0.3 differ by spans that are equal only but for rounding.
        spans=spans.astype(np.float32).astype(float),
        longest_span=float(f"{spans.max():.3g}"),
        continuing=continuing,
        next_rows=next_rows[continuing],
        newcomers=newcomers,
        anchors=anchors[newcomers],
    )


def _have_same_rules(first: _Round, second: _Round) -> bool:
    same_kinds = np.array_equal(first.cells.kinds, second.cells.kinds)
    return same_kinds and np.array_equal(first.spans, second.spans)


def _nearest_old_cells(tracks: Tracks, is_newcomer: np.ndarray) -> np.ndarray:
    """For each newcomer, find the nearest row of its scene whose cell was there a frame earlier."""
    anchors = np.full(len(tracks.x), NO_ROW)
    old = np.flatnonzero(tracks.before != NO_ROW)
    new = np.flatnonzero(is_newcomer)
    if not len(old) or not len(new):
        return anchors
    # A scene's rows run from left to right, so the nearest is the old row just before or after.
    right = np.searchsorted(old, new)
    candidates = old[np.array([right - 1, right]).clip(0, len(old) - 1)]
    distances = np.abs(tracks.x[candidates] - tracks.x[new])
    distances[tracks.scene[candidates] != tracks.scene[new]] = math.inf
    nearest = candidates[distances.argmin(axis=0), np.arange(len(new))]
    anchors[new] = np.where(distances.min(axis=0) < math.inf, nearest, NO_ROW)
    return anchors
