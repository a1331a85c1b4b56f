"""Reading a data file as it was read when a settings file of version 1 was written.

The readers then guessed where they now ask, so the guess must be put in as the answer. And outside
a fit, `frame_interval` was the time between the two closest frames, and not that for one unit of
the frame column. Only the data can tell what either comes to.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cellagents.data.measured import Measurements, Question, Request
from cellagents.data.readers import read_table
from cellagents.data.several_files import read_sources

_OF_PLACEMENT = ("frame", "lane", "clip")


def earlier_reading(
    paths: Sequence[Path], options: Mapping[str, Any], is_fit: bool, interval: float | None
) -> tuple[dict[str, Any], Measurements]:
    """The options to add or replace, for the files to mean what they did, and what those then hold.

    Args:
        paths: The data files. Only a fit has more than one.
        options: How to read them, as the Python functions take it.
        is_fit: Whether the settings are those of a fit.
        interval: The stored `frame_interval`, if it is in use.
    """
    reading = {name: value for name, value in options.items() if name not in _OF_PLACEMENT}
    changes: dict[str, Any] = {}
    data = _read_as_guessed(paths, reading, changes, is_fit)
    if interval is not None and not is_fit:
        gaps = np.diff(np.unique(data.first_lane(options.get("frame")).frames))
        changes["frame_interval"] = interval / float(gaps.min()) if len(gaps) else interval
    return changes, data


def _read_as_guessed(
    paths: Sequence[Path], reading: dict[str, Any], changes: dict[str, Any], is_fit: bool
) -> Measurements:
    """Answer each question in `changes`. A fit acted on what it suspected, and a run did not."""
    while True:
        try:
            if is_fit:
                return read_sources(list(paths), reading | changes)
            return read_table(paths[0], Request(**reading | changes))
        except Question as question:
            answer = (is_fit and question.if_so) or question.if_not
            if all(changes.get(name) == value for name, value in answer.items()):
                raise
            changes |= answer
