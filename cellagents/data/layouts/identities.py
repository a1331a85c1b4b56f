"""Which rows of a table in long form belong to the same cell, and so make a track."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cellagents.data.blocks import Block
from cellagents.data.column_names import Ranks, best_matches, find_column
from cellagents.data.measured import FIND, NONE, Column, combined_numbers
from cellagents.output.files import as_before_export

_ID = r"(?:number|num|nr|no?|id|idx|index|label)"
# A spot's or an object's own number starts afresh in each frame, so those names are not here.
_TRACK_NAMES: Ranks = (
    rf"(?:cmso)?(?:track|trajectory)(?:{_ID})?|particle|tid|{_ID}of(?:the)?track"
    r"|trackobjectslabel\d*",
    rf"(?:cell|agent|particle)(?:{_ID})?|uniqueid|who",
    r"id|label",
)
# Tracking programs give these labels to a spot that is in no track.
_UNLINKED = ("", "none", "nan", "na", "n/a", "null", "-1")
_WHOLE_NUMBER = re.compile(r"([-+]?\d+)[.,]0*")
# Up to this share of the labels may begin with several spots, and still be taken to name cells.
FEW_REPEATS = 0.1


def track_candidates(names: list[str], wanted: Column, taken: list[int]) -> list[int]:
    """The column that the user named, or all whose names suggest tracks, best first."""
    if wanted is None or wanted == NONE:
        return []
    if wanted != FIND:
        return [find_column(names, wanted)]
    candidates = []
    for pattern in _TRACK_NAMES:
        candidates += [index for index in best_matches(names, (pattern,)) if index not in taken]
    return candidates


def tidy_name(text: str) -> str:
    """Make names equal that differ only in their spaces, or in how an accent is encoded."""
    return unicodedata.normalize("NFC", " ".join(as_before_export(text).split()))


def tidy_labels(texts: Sequence[str]) -> np.ndarray:
    """Each row's label as a tidy name. "7" and "7.0" are one label."""
    numbers, distinct = pd.factorize(np.array(texts, object))
    labels = []
    for text in map(tidy_name, distinct):
        whole_number = _WHOLE_NUMBER.fullmatch(text)
        labels.append(whole_number[1] if whole_number else text)
    return np.array(labels)[numbers]


def track_labels(texts: list[str]) -> np.ndarray:
    """Each row's track as text, or "" for a spot in none."""
    labels = tidy_labels(texts)
    unlinked = [label for label in pd.unique(labels) if label.lower() in _UNLINKED]
    return np.where(np.isin(labels, unlinked), "", labels)


def best_track_column(
    candidates: Mapping[int, np.ndarray], frames: np.ndarray, within: list[np.ndarray]
) -> int | None:
    """Choose among columns of labels, which are listed best name first.

    A column of tracks has labels that come back in other frames. One that is unique within a frame
    is preferred to one that starts afresh in each experiment. `within` is as for `repeated_share`.
    """
    returning = [index for index, labels in candidates.items() if _come_back(labels, frames)]
    for index in returning:
        if repeated_share(candidates[index], frames, within) <= FEW_REPEATS:
            return index
    return max(returning, key=lambda index: len(pd.unique(candidates[index])), default=None)


def repeated_share(labels: np.ndarray, frames: np.ndarray, within: list[np.ndarray]) -> float:
    """The share of the labels that have several spots in the first frame in which they are seen.

    Some trackers give a mother's label to both daughters, so repeats in later frames do not count.
    Rows that differ in one of the columns `within`, such as their lane, are no repeats either.
    """
    is_linked = labels != ""
    if not is_linked.any():
        return 0.0
    tracks = combined_numbers(*within, labels)[is_linked]
    first_frames = pd.Series(frames[is_linked]).groupby(tracks).transform("min").to_numpy()
    spots_at_first = np.bincount(tracks[frames[is_linked] == first_frames])
    return np.count_nonzero(spots_at_first > 1) / np.count_nonzero(spots_at_first)


def tracks_from_blocks(blocks: list[Block], frames: np.ndarray) -> np.ndarray | None:
    """Label each row with its block's number from 1, if the blocks could be tracks."""
    if len(blocks) < 2:
        return None
    starts = [block.start for block in blocks]
    labels = np.searchsorted(starts, np.arange(len(frames)), side="right").astype(str)
    could_be_tracks = _come_back(labels, frames) and repeated_share(labels, frames, []) < 0.5
    return labels if could_be_tracks else None


def _come_back(labels: np.ndarray, frames: np.ndarray) -> bool:
    """Whether some of the labels are in more than one frame."""
    is_linked = labels != ""
    if not is_linked.any():
        return False
    numbers = combined_numbers(labels[is_linked])
    return bool(combined_numbers(numbers, frames[is_linked]).max() > numbers.max())
