"""Which rows of a table belong to the same cell, and so make a track.

A column's name only makes it a *candidate*. Its labels must also behave as those of cells do: they
come back from frame to frame, and each stands for one cell in a frame.
"""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellagents.output.option_names import option

from .column_choice import Roles
from .column_names import ANY_ID, FAMILYS_ID, TRACK, best_matches, find_column, reduced
from .file_rows import track_in_cluster
from .measured import FIND, NONE, Question, Request, key_of
from .numbers import ABSENT
from .table import Labels, Table

# Some questions about the tracks are answered well enough by those that make up so many rows.
_ROWS_EXAMINED = 30_000
_FEWEST_STEPS = 20
# Labels that number the spots are nearly as many as the spots, even if a few come back by chance.
_MOST_LABELS_PER_SPOT = 0.9
# Two spots are side by side within this share of the lane, or within so many long steps.
_NEAR_SHARE = 0.1
_NEAR_STEPS = 5
# Tracking programs give these labels to a spot that is in no track. The first is TrackMate's.
_UNLINKED = {"ø", "∅", "-1", "-", "–", "?", "untracked", "unlinked", "unassigned", *ABSENT}


class Spots(NamedTuple):
    """What is known of each row before its track and its lane."""

    x: np.ndarray
    frame: np.ndarray  # counted from 0 in the order of time
    kind: np.ndarray | int  # its type's number, or 0 if no types are read


def _distinct(keys: np.ndarray) -> np.ndarray:
    """As `np.unique`. If the keys have few gaps, ticking them off is much quicker than sorting."""
    highest = keys.max(initial=0)
    if highest > 20 * len(keys):
        return np.unique(keys)
    is_seen = np.zeros(highest + 1, bool)
    is_seen[keys] = True
    return np.flatnonzero(is_seen)


def count_distinct(*numbers: np.ndarray | int) -> int:
    return len(_distinct(key_of(*numbers)))


class Tracks:
    """The spots, joined up by the labels in one column.

    Args:
        column: That column.
        labels: Its labels. A spot in no track has an empty one.
        spots: The spots.
        lanes: Each spot's lane as a number. Other lanes and other types may use a label again.

    Attributes:
        numbers: Each spot's track, or -1.
        count: How many tracks there are.
        n_repeats: How many spots have the label of an earlier one in their frame.
        comes_back: Whether many labels are in more than one frame.
    """

    def __init__(
        self, column: int, labels: Labels, spots: Spots, lanes: np.ndarray | int = 0
    ) -> None:
        self.column = column
        self.labels = labels
        self._spots = spots
        self.numbers = key_of(lanes, spots.kind, labels.numbers)
        # There is room for one frame more than there are, so that no track runs into the next.
        self._room = int(spots.frame.max()) + 2
        self._keys = self.numbers * self._room + spots.frame
        if "" in labels.texts:
            is_linked = (labels.texts != "")[labels.numbers]
            self.numbers = np.where(is_linked, self.numbers, -1)
            self._keys = self._keys[is_linked]
        distinct = _distinct(self._keys)
        self.n_repeats = len(self._keys) - len(distinct)
        self.count = len(_distinct(distinct // self._room))
        self.comes_back = self.count < _MOST_LABELS_PER_SPOT * len(distinct)

    @functools.cached_property
    def _repeated(self) -> np.ndarray:
        """The tracks that have several spots in some frame."""
        keys = np.sort(self._keys if self.n_repeats else self._keys[:0])
        return _distinct(keys[1:][keys[1:] == keys[:-1]] // self._room)

    def within(self, lanes: np.ndarray | int) -> "Tracks":
        return Tracks(self.column, self.labels, self._spots, lanes)

    @functools.cached_property
    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """For some of the tracks, the rows before and after each step to the very next frame."""
        labels = self.labels
        is_examined = np.arange(len(labels.texts)) % (1 + len(self.numbers) // _ROWS_EXAMINED) == 0
        rows = np.flatnonzero((is_examined & (labels.texts != ""))[labels.numbers])
        keys = self.numbers[rows] * self._room + self._spots.frame[rows]
        keys, first, counts = np.unique(keys, return_index=True, return_counts=True)
        is_step = (np.diff(keys) == 1) & (counts[1:] == 1) & (counts[:-1] == 1)
        return rows[first[:-1][is_step]], rows[first[1:][is_step]]

    def _step_lengths(self) -> np.ndarray:
        before, after = self.steps
        return np.abs(self._spots.x[after] - self._spots.x[before])

    @functools.cached_property
    def leaps(self) -> bool:
        """Whether a label's next spot is nearly as far away as that of any other label."""
        before, after = self.steps
        if len(before) < _FEWEST_STEPS or self.count < 3:
            return False
        x = self._spots.x
        between_tracks = np.abs(x[np.roll(after, len(after) // 2)] - x[before])
        return bool(np.median(self._step_lengths()) > np.median(between_tracks) / 2)

    def share_that_changes(self, values: np.ndarray) -> float:
        """The share of the tracks in which these values change from one frame to the next."""
        before, after = self.steps
        tracks = self.numbers[before]
        changing = np.unique(tracks[values[before] != values[after]])
        return len(changing) / max(len(np.unique(tracks)), len(self._repeated), 1)

    @functools.cached_property
    def share_of_several_cells(self) -> float:
        """The share of the labels that stand for several cells which have nothing in common.

        Trackers such as TrackMate give a mother's label to both daughters, and one label to cells
        that merge. Such a label has a single spot at some time, and its twins begin or end side by
        side.
        """
        if not self.n_repeats:
            return 0.0
        rows = np.isin(self.numbers, self._repeated)
        x = pd.Series(self._spots.x[rows]).groupby([self.numbers[rows], self._spots.frame[rows]])
        is_single = x.size() == 1
        twins = (x.max() - x.min())[~is_single].groupby(level=0)
        long_step = np.quantile(np.append(self._step_lengths(), 0), 0.9)
        near = max(_NEAR_SHARE * np.ptp(self._spots.x), _NEAR_STEPS * long_step)
        are_kin = is_single.groupby(level=0).any() & (np.fmin(twins.first(), twins.last()) <= near)
        return float((~are_kin).sum() / self.count)


def candidate_tracks(table: Table, roles: Roles, request: Request, spots: Spots) -> list[Tracks]:
    """The tracks by the column that the user named, or by all that suggest it, best name first."""
    if request.track_column not in (None, FIND, NONE):
        column = find_column(table.names, request.track_column or "")
        return [Tracks(column, _track_labels(table, column), spots)]
    if roles.densities or request.frame_column == NONE:
        return []
    candidates = []
    for pattern in TRACK:
        for column in best_matches(table.names, (pattern,)):
            values = table.column(column)
            numbers_rows = values.iloc[:_ROWS_EXAMINED].is_unique and values.is_unique
            if column in roles.others and not numbers_rows:
                tracks = Tracks(column, _track_labels(table, column), spots)
                if _may_be_cells(tracks, table.names[column], spots, request):
                    candidates.append(tracks)
    return candidates


def _may_be_cells(tracks: Tracks, name: str, spots: Spots, request: Request) -> bool:
    """Whether the labels may be those of cells, though perhaps of several lanes' cells."""
    # In a single frame no label can come back, but its repeats still tell of several lanes.
    if not (tracks.comes_back or (tracks.n_repeats and not spots.frame.any())):
        return False
    # A label that all rows share is the picture's name, as in ImageJ's column "Label". Under other
    # names it may be the only cell of each lane, which matters to a caller that wants tracks.
    names_the_picture = tracks.count == 1 and (reduced(name) == "label" or not request.wants_tracks)
    is_vague = names_the_picture or best_matches([name], (FAMILYS_ID,))
    return not (is_vague and tracks.share_of_several_cells)


def _track_labels(table: Table, column: int) -> Labels:
    """Each row's track, with an empty label for a spot in none."""
    labels = table.labels(column)
    labels = labels.renamed(["" if text.lower() in _UNLINKED else text for text in labels.texts])
    clusters = best_matches(table.names, ("cid",))
    if clusters and reduced(table.names[column]) == "tid":  # This is MTrackJ's table of points.
        return table.labels(clusters[0]).joined(labels, track_in_cluster)
    return labels


def choose_tracks(table: Table, candidates: list[Tracks], request: Request) -> list[Tracks]:
    """Narrow the candidates to those whose labels stand for one cell each, and agree on that."""
    unique = [tracks for tracks in candidates if not tracks.n_repeats]
    found = unique or [tracks for tracks in candidates if not tracks.share_of_several_cells]
    if not found or request.track_column != FIND:
        return found
    first, *others = found
    as_found = {"track_column": first.column + 1}
    for other in others:
        pair = (first.numbers + 1, other.numbers + 1)
        if not count_distinct(*pair) == count_distinct(pair[0]) == count_distinct(pair[1]):
            raise Question(
                f"{table.list_columns([first.column, other.column])} could each identify the "
                f"cells, and they disagree; name the right one ({option('track_column')}).",
                if_not=as_found,
            )
    # Programs that only find the cells number them afresh in each frame, under these vague names.
    if best_matches([table.names[first.column]], (ANY_ID,)) and first.leaps:
        raise Question(
            f"the cells in {table.names[first.column]!r} leap about from frame to frame, as if "
            "each frame were numbered afresh; name that column if it does identify them, or "
            f"another one, or 'none' to fit the frames without tracks ({option('track_column')}).",
            if_not=as_found,
        )
    return found
