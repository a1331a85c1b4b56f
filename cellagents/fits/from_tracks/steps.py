"""Which of the cells' steps are fitted.

A step is left out if something that the regression does not know could turn the cell during it: a
wall, a peak no wider than the step, or cells beyond the edge of the view. The step's start decides,
because a choice by the move itself would bias the fit.
"""

import math
from typing import NamedTuple

import numpy as np

from cellagents.output.option_names import option
from pde_companion import InputError

from .tracks import Tracks

LEAST_STEPS = 20
# A *stride* is the usual length of a step. Few cells reach a wall in one step from so many strides.
WALL_MARGIN = 2.5
# With so many cells in a lane, the outermost positions show where its walls really are.
CELLS_THAT_SHOW_WALLS = 8

# A cell is in a sharp peak if its near neighbours are over a share of all the cells around it, with
# some to spare for chance. The distances are in strides.
NEAR = 1.5
AROUND = 5.5
PEAK_SHARE = 0.7
# With the first of these, a lone group must have 12 cells to be a peak. With the others, 4 or 2 are
# enough. Those are for cells so heavy that even a few of them pull each other into a point.
SPARE_CELLS = (3.5, 1.0, 0.45)
PEAK_MARGIN = 4.0  # Cells within this distance of a peak count as near it.


class StepChoice(NamedTuple):
    """The rule by which steps are chosen, both from the measured tracks and from their copies.

    Attributes:
        stride: The root mean square of the measured steps.
        unseen_reach: In a view, how far inside the edges a cell must be, so that all cells that
            pull on it are in sight. It is 0 for a lane that is seen whole.
        spare_cells: One of the `SPARE_CELLS`.
    """

    stride: float
    unseen_reach: float = 0.0
    spare_cells: float = SPARE_CELLS[0]

    def steps(self, tracks: Tracks, x: np.ndarray) -> np.ndarray:
        """Return the row at which each chosen step ends."""
        ends = tracks.step_ends
        is_clear = ~self.near_peaks(tracks, x) & ~self._near_walls(tracks, x)
        is_clear &= ~self.near_edges(tracks, x)
        return ends[is_clear[tracks.before[ends]]]

    def near_edges(self, tracks: Tracks, x: np.ndarray) -> np.ndarray:
        """Mark the rows whose cell may leave the view, or may be pulled from beyond it."""
        if not tracks.problem.is_view:
            return np.zeros(len(tracks.x), bool)
        return np.abs(x) > tracks.half_length - self.edge_margin

    @property
    def edge_margin(self) -> float:
        return max(self.unseen_reach, WALL_MARGIN * self.stride)

    def near_peaks(self, tracks: Tracks, x: np.ndarray) -> np.ndarray:
        """Mark the rows in or beside a peak no wider than a step.

        A cell crosses such a peak many times between two frames, so its drift in a frame says
        little about its move.
        """
        is_near = np.zeros(len(x), bool)
        for rows, scenes in tracks.scenes(x):
            near = scenes.count_within(NEAR * self.stride)
            around = scenes.count_within(AROUND * self.stride)
            is_in_peak = near > PEAK_SHARE * around + self.spare_cells
            if is_in_peak.any():
                is_near[rows] = scenes.count_within(PEAK_MARGIN * self.stride, is_in_peak) > 0.5
        return is_near

    def _near_walls(self, tracks: Tracks, x: np.ndarray) -> np.ndarray:
        """Mark the rows from which a cell could reach a wall. A fast cell needs a wider margin."""
        if tracks.periodic:
            return np.zeros(len(x), bool)
        rows_of_cell = np.bincount(tracks.cell)
        own_squares = np.bincount(tracks.cell, tracks.moves(x) ** 2) / np.maximum(rows_of_cell, 1)
        margins = WALL_MARGIN * np.maximum(np.sqrt(own_squares), self.stride)[tracks.cell]

        # A lane may be shorter than it was said to be, and its walls would then pass for adhesion.
        first_rows = tracks.starts[tracks.first_scenes]
        shows_walls = tracks.cells_per_scene[tracks.first_scenes] >= CELLS_THAT_SHOW_WALLS
        lows = np.where(shows_walls, np.minimum.reduceat(x, first_rows), -tracks.half_length)
        highs = np.where(shows_walls, np.maximum.reduceat(x, first_rows), tracks.half_length)
        return (x <= lows[tracks.lane] + margins) | (x >= highs[tracks.lane] - margins)


def measure_stride(tracks: Tracks) -> float:
    """Return the usual length of a step. Refuse tracks that have too few steps, or never move."""
    ends = tracks.step_ends
    if len(ends) < LEAST_STEPS:
        fault = (
            f"Only {len(ends)} steps between neighbouring frames were found, and a fit needs "
            f"{LEAST_STEPS}; check the columns of tracks and frames ({option('track_column')}, "
            f"{option('frame_column')})."
        )
        raise InputError(" ".join([fault, *tracks.remarks]))
    stride = math.sqrt(np.mean(tracks.moves(tracks.x)[ends] ** 2))
    if not stride:
        raise InputError(
            "No cell moves from one frame to the next; "
            f"check the column of positions ({option('column')})."
        )
    return stride


def require_steps(tracks: Tracks, choice: StepChoice) -> np.ndarray:
    """Return the chosen steps of the measured tracks. If they are too few, say what took them."""
    steps = choice.steps(tracks, tracks.x)
    if len(steps) >= LEAST_STEPS:
        return steps
    starts = tracks.before[tracks.step_ends]
    length = 2 * tracks.half_length
    if choice.unseen_reach and choice.near_edges(tracks, tracks.x)[starts].mean() > 0.5:
        cause = (
            f"The view is {length:.3g} wide, and cells within {choice.edge_margin:.3g} of its "
            "edges are pulled by cells that it does not show; image more of the lane."
        )
    elif choice.near_peaks(tracks, tracks.x)[starts].mean() > 0.5:
        cause = (
            f"The cells sit in peaks that are no wider than their steps of {choice.stride:.3g}, so "
            "the frames are too far apart; image more often. Or else the positions run across "
            f"the lanes, and not along them ({option('column')})."
        )
    else:
        cause = (
            f"The cells take steps of {choice.stride:.3g} within a stretch of only "
            f"{np.ptp(tracks.x):.3g}, so they are always near its ends. Check that the positions "
            f"run along the lane ({option('column')}); if they do, image more often."
        )
    raise InputError(
        f"Only {len(steps)} of the {len(starts):,} steps can be fitted, and a fit needs "
        f"{LEAST_STEPS}. {cause}"
    )
