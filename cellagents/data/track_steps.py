"""The steps that tracks take from one frame to the next, and where they begin and end."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .measured import Measurements


class TrackSteps(NamedTuple):
    """Each array holds rows of the measurements.

    Attributes:
        before, after: The two spots of each step. Steps with a long jump that the file counts are
            left out, since they say nothing of the lane or of the microscope.
        loose_ends: The spots at which a track begins or ends in the middle of the film. A cell
            that is gone for some frames has two, even if it keeps its label.
    """

    before: np.ndarray
    after: np.ndarray
    loose_ends: np.ndarray


def find_steps(data: Measurements) -> TrackSteps:
    """Join each spot to that of its track in the very next frame of its lane."""
    tracks = data.track_numbers()
    by_lane = pd.Series(data.frames).groupby(data.group_numbers())
    frame = by_lane.rank(method="dense").to_numpy()
    is_last = data.frames == by_lane.transform("max").to_numpy()

    rows = np.flatnonzero(tracks >= 0)
    rows = rows[np.lexsort((frame[rows], tracks[rows]))]
    is_step = (np.diff(tracks[rows]) == 0) & (np.diff(frame[rows]) == 1)
    appears = ~np.append(False, is_step)[: len(rows)] & (frame[rows] > 1)
    vanishes = ~np.append(is_step, False)[: len(rows)] & ~is_last[rows]
    if data.jumps is not None:
        is_step &= np.diff(data.jumps[rows]) == 0
    return TrackSteps(
        rows[:-1][is_step], rows[1:][is_step], np.append(rows[appears], rows[vanishes])
    )


def usual_size(moves: np.ndarray) -> float:
    """The standard deviation of normal moves about 0, measured so that leaps do not inflate it."""
    return float(np.quantile(np.abs(moves), 0.68)) if len(moves) else 0.0


def short_way(moves: np.ndarray, length: float) -> np.ndarray:
    """The same moves, taken the short way round a ring of this length."""
    return moves - length * np.round(moves / length)
