"""The parts of a `FitResult` that release 0.2.0 pickled, converted as they are loaded.

`cellagents/_legacy.py` leads the old names of these classes here.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from . import track_picture

MOST_TRACKS = 150


class Tracks(SimpleNamespace):
    """Holds whatever attributes the pickle gives it."""


class Steps(NamedTuple):
    witness: np.ndarray
    start: np.ndarray
    end: np.ndarray
    span: np.ndarray
    move: np.ndarray
    following: np.ndarray


class Reading(NamedTuple):
    values: np.ndarray
    influence: np.ndarray
    residual: np.ndarray
    drift: np.ndarray


class TrackPicture:
    """Loading one of these gives today's picture. That release made no comparisons."""

    def __new__(
        cls, tracks: Tracks, steps: Steps, reading: Reading, twin: np.ndarray, *_: object
    ) -> Any:
        times = tracks.times[tracks.frame]
        share_shown = MOST_TRACKS / np.diff(tracks.starts).max()
        is_shown = np.random.default_rng(0).random(tracks.cell.max() + 1) < share_shown
        rows = np.flatnonzero(is_shown[tracks.cell] & (tracks.after >= 0))
        ends = np.column_stack([rows, tracks.after[rows]])
        last_frame = slice(tracks.starts[-2], None)
        return track_picture.TrackPicture(
            parameters=tracks.problem.base,
            lines=track_picture.TrackLines(
                times[ends], tracks.x[ends], twin[ends], tracks.kinds[rows]
            ),
            last_measured=tracks.x[last_frame],
            last_simulated=twin[last_frame],
            steps=track_picture.FittedSteps(
                time=times[steps.start],
                x=tracks.x[steps.witness],
                drift_before=reading.drift[steps.witness],
                velocity=steps.move / steps.span,
                drift=(reading.drift[steps.start] + reading.drift[steps.end]) / 2,
            ),
            comparisons={},
        )
