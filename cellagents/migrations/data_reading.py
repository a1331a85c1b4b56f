"""Reading a data file as it was read when a settings file of version 1 was written.

The readers then guessed where they now ask, so the guess must be put in as the answer. And outside
a fit, `frame_interval` was the time between the two closest frames, and not that for one unit of
the frame column. Only the data can tell what either comes to.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cellagents.data.measured import FIND, Measurements, Question, Request
from cellagents.data.readers import read_table

_OF_PLACEMENT = ("frame", "lane", "clip")


def earlier_reading(
    paths: Sequence[Path], options: Mapping[str, Any], is_fit: bool, interval: float | None
) -> dict[str, Any]:
    """The options to add or replace, for the files to mean what they did.

    Args:
        paths: The data files.
        options: How to read them, as the Python functions take it.
        is_fit: Whether the settings are those of a fit.
        interval: The stored `frame_interval`, if it is in use.
    """
    reading = {name: value for name, value in options.items() if name not in _OF_PLACEMENT}
    if is_fit:
        reading = {"track_column": FIND, "for_fit": True} | reading
    changes: dict[str, Any] = {}
    for path in paths:
        data = _read_as_guessed(path, reading, changes)
    if interval is not None and not is_fit:
        gaps = np.diff(np.unique(data.first_lane(options.get("frame")).frames))
        changes["frame_interval"] = interval / float(gaps.min()) if len(gaps) else interval
    return changes


def _read_as_guessed(path: Path, reading: dict[str, Any], changes: dict[str, Any]) -> Measurements:
    """Answer each question in `changes`. A fit acted on what it suspected, and a run did not."""
    while True:
        request = Request(**reading | changes)
        try:
            return read_table(path, request)
        except Question as question:
            answer = (request.for_fit and question.if_so) or question.if_not
            if all(changes.get(name) == value for name, value in answer.items()):
                raise
            changes |= answer
