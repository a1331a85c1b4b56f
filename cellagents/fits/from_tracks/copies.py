"""Copies of the tracks: what might have been measured if the model were true.

A copy has the same lanes, frames, track ends and gaps as the measured tracks. The cells of a lane's
first frame start where they were seen, and the engine moves them from there.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from cellagents.data.measured import rows_by_number
from cellagents.engine.advance import Mover
from cellagents.engine.cell_forces import CellsWithoutModel
from cellagents.engine.many_lanes import Crowd, ForcesInLanes
from cellagents.parameters import CellParameters

from .steps import StepChoice
from .tracks import NO_ROW, Tracks

# All lanes take their time steps together, in *rounds* of one frame each. A round has a fixed cost,
# so a long film of few cells is cut into pieces, which are simulated side by side like lanes. There
# may be so many rounds in any case, and one for so many rows.
FEW_ROUNDS = 250
ROWS_PER_ROUND = 250
# Cells that stick rattle against each other. A copy resolves that down to this share of a step.
NEGLIGIBLE = 0.5
# A track may carry on one that has ended within so many frames, and within so many steps of it.
LONGEST_BREAK = 6
REACH = 5.0


class Copy(NamedTuple):
    """One simulated data set, with an entry for each row of the tracks.

    Attributes:
        x: The positions.
        free_moves: The moves that the same random numbers give without any forces or walls.
    """

    x: np.ndarray
    free_moves: np.ndarray


class _Batch(NamedTuple):
    """The scenes of one round that are moved together, and how they lead on to the next frame.

    Attributes:
        rows: Their rows in the tracks.
        crowd: What stays the same about their cells.
        law: The index of the parameters that move them.
        time, span: The time of their frame, and that until the next, or 0 if there is none.
        continuing, next_rows: The places among them of the cells that go on, and their next rows.
        newcomers, anchors: The rows of new cells, and of the cell beside which each is put.
    """

    rows: np.ndarray
    crowd: Crowd
    law: int
    time: float
    span: float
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
        law_of_lane: If the lanes differ in their parameters, the index of those of each.

    Attributes:
        tracks: The measured tracks, cut wherever a copy goes back to a measured position.
    """

    def __init__(
        self, measured: Tracks, choice: StepChoice, law_of_lane: np.ndarray | None = None
    ) -> None:
        self._negligible = NEGLIGIBLE * choice.stride
        rounds = max(FEW_ROUNDS, len(measured.x) // ROWS_PER_ROUND)
        round_of_scene = measured.frame_in_lane % rounds
        round_of_row = round_of_scene[measured.scene]
        is_near_edge = choice.near_edges(measured, measured.x)
        self.tracks = measured.cut_after(is_near_edge | (round_of_row == rounds - 1))
        is_newcomer = (measured.before == NO_ROW) & ~is_near_edge & (round_of_row > 0)
        anchors = _nearest_old_cells(self.tracks, is_newcomer)
        _anchor_to_own_past(anchors, measured, is_newcomer, round_of_scene, REACH * choice.stride)

        firsts = measured.starts[:-1]
        laws = np.zeros(len(firsts), int)
        if law_of_lane is not None:
            laws = law_of_lane[measured.scene_lanes]
        spans = np.roll(measured.span[firsts], -1)
        # Spans within 1% of each other count as equal, and only a cue can tell the time.
        kinds_of_span = np.round(100 * np.log(np.maximum(spans, 1e-300) / spans.max()))
        times = measured.time[firsts] * callable(measured.problem.base.cue)
        keys = np.column_stack([round_of_scene, laws, kinds_of_span, times])
        batch_of_scene = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        self._batches = [
            _plan(self.tracks, rows, laws, spans, anchors)
            for rows in rows_by_number(batch_of_scene[measured.scene])
        ]

    def simulate(
        self, laws: Sequence[CellParameters], position_error: float, rng: np.random.Generator
    ) -> Copy:
        """Return a copy in which the lanes move by these parameters."""
        tracks = self.tracks
        if tracks.problem.is_view:
            # As many cells come in over an edge as go out, which is much as if it reflected them.
            laws = [dataclasses.replace(p, boundary="reflect") for p in laws]
        # The first of each pair is about the cells, and the second about their free twins.
        x = np.array([tracks.x, np.zeros(len(tracks.x))])
        headings = np.zeros_like(x)
        if any(p.persistence for p in laws):
            headings[:] = rng.standard_normal(len(tracks.x))

        movers: dict[tuple[int, float], Mover] = {}
        for batch in self._batches:
            self._place_newcomers(x[0], batch)
            if not len(batch.continuing):
                continue
            real, twins = pair = [
                CellsWithoutModel(each[batch.rows], batch.crowd.kinds) for each in x
            ]
            for cells, own_headings in zip(pair, headings, strict=True):
                cells.headings = own_headings[batch.rows]
            self._move(real, twins, batch, laws[batch.law], movers, rng)
            for cells, own_x, own_headings in zip(pair, x, headings, strict=True):
                own_x[batch.next_rows] = cells.x[batch.continuing]
                own_headings[batch.next_rows] = cells.headings[batch.continuing]

        if position_error:
            x += position_error * rng.standard_normal(len(tracks.x))
        free_moves = np.where(tracks.before == NO_ROW, 0.0, x[1] - x[1][tracks.before])
        return Copy(tracks.as_measured(tracks.steadied(x[0])), free_moves)

    def _move(
        self,
        cells: CellsWithoutModel,
        twins: CellsWithoutModel,
        batch: _Batch,
        p: CellParameters,
        movers: dict[tuple[int, float], Mover],
        rng: np.random.Generator,
    ) -> None:
        """Go on to the next frame. `movers` keeps one for each law and each fixed time step."""
        count = self.tracks.problem.time_steps(batch.span)
        dt = batch.span / count
        key = (batch.law, 0.0 if p.is_adaptive else float(f"{dt:.6g}"))
        if key not in movers:
            law = p if p.is_adaptive else dataclasses.replace(p, dt=dt)
            movers[key] = Mover(ForcesInLanes(law), self._negligible)
        mover = movers[key]
        mover.forces.crowd = batch.crowd  # type: ignore[attr-defined]
        done = 0
        while done < count:
            t = batch.time + done * dt
            done += mover.advance(cells, rng, t, count - done, span=dt, free_twins=twins)

    def _place_newcomers(self, x: np.ndarray, batch: _Batch) -> None:
        """Put each new cell as far from its anchor as it was when it was first seen.

        A copy's cells are not where the measured ones were, and a daughter belongs by her mother.
        """
        if len(batch.newcomers):
            tracks = self.tracks
            offsets = tracks.x[batch.newcomers] - tracks.x[batch.anchors]
            placed = tracks.short_way(x[batch.anchors] + offsets)
            x[batch.newcomers] = placed.clip(-tracks.half_length, tracks.half_length)


def _plan(
    tracks: Tracks, rows: np.ndarray, laws: np.ndarray, spans: np.ndarray, anchors: np.ndarray
) -> _Batch:
    next_rows = tracks.after[rows]
    continuing = np.flatnonzero(next_rows != NO_ROW)
    scenes = tracks.scene[rows]
    newcomers = rows[anchors[rows] != NO_ROW]
    return _Batch(
        rows=rows,
        crowd=tracks.crowd(rows),
        law=int(laws[scenes[0]]),
        time=float(tracks.time[rows[0]]),
        span=float(spans[scenes].mean()),
        continuing=continuing,
        next_rows=next_rows[continuing],
        newcomers=newcomers,
        anchors=anchors[newcomers],
    )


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


def _anchor_to_own_past(
    anchors: np.ndarray,
    tracks: Tracks,
    is_newcomer: np.ndarray,
    round_of_scene: np.ndarray,
    reach: float,
) -> None:
    """Where a track was only broken, make its last row the anchor of its continuation.

    If such a cell were put beside a neighbour each time, a copy would have too many close pairs.
    """
    new, ended = np.flatnonzero(is_newcomer), np.flatnonzero(tracks.after == NO_ROW)
    is_open = np.ones(len(ended), bool)
    scenes_of_ended = tracks.scene[ended]
    for scene, places in pd.Series(new).groupby(tracks.scene[new]).indices.items():
        earliest = scene - min(LONGEST_BREAK, round_of_scene[scene])
        first, end = np.searchsorted(scenes_of_ended, [earliest, scene])
        rows, recent = new[places], first + np.flatnonzero(is_open[first:end])
        distances = np.abs(tracks.short_way(tracks.x[rows, None] - tracks.x[ended[recent]]))
        costs = np.minimum(distances / (reach * np.sqrt(scene - scenes_of_ended[recent])), 1)
        pairs = np.array(linear_sum_assignment(costs))
        of_new, of_recent = pairs[:, costs[*pairs] < 1]
        anchors[rows[of_new]] = ended[recent[of_recent]]
        is_open[recent[of_recent]] = False
