"""Which rows of a table in long form belong to the same lane.

Cells in different wells cannot pull on each other. If their rows were pooled, they would seem to be
neighbours that ignore each other, and a fit would find too little adhesion. So a column that looks
like wells is never passed over in silence.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellagents.data import column_names
from cellagents.data.measured import Grouping, combined_numbers
from cellagents.data.numbers import rough_values
from cellagents.output.option_names import option, where_option
from pde_companion.inputs.checks import InputError, show

from .identities import FEW_REPEATS, repeated_share

_WELL = re.compile(r"[A-P]\d{1,2}")
# A column belongs to the tracks if at most this share of them ever change their value in it.
_CHANGING_TRACKS = 0.1


class Lanes(NamedTuple):
    """Each row's lane by name, and how they were found."""

    names: np.ndarray
    grouping: Grouping


def lanes_from(columns: Mapping[str, np.ndarray]) -> Lanes:
    """Make a lane of each combination of the labels in these columns, as in "plate 1/B3"."""
    numbers = combined_numbers(*columns.values())
    _, first_rows = np.unique(numbers, return_index=True)
    names = ["/".join(labels[row] for labels in columns.values()) for row in first_rows]
    description = " and ".join(map(repr, columns))
    return Lanes(np.array(names)[numbers], Grouping(description, tuple(columns)))


class Suspects:
    """The columns that the user did not name, but that may tell lanes apart.

    Args:
        columns: The labels in each such column, under its name.
        frames: Each row's frame.
        tracks: Each row's track as text, or None.
        types: Each row's type, or None.
    """

    def __init__(
        self,
        columns: Mapping[str, np.ndarray],
        frames: np.ndarray,
        tracks: np.ndarray | None,
        types: np.ndarray | None,
    ) -> None:
        self._frames = frames
        self._tracks = tracks
        self._types = [] if types is None else [types]
        self._columns = {
            name: each for name, each in columns.items() if self._divides_cells(name, each)
        }

    def plain_lanes(self) -> dict[str, np.ndarray]:
        """The columns that plainly tell lanes apart, without any that add nothing to the others.

        They have a name or values like those of wells. Or else the tracks' labels repeat within a
        frame, and are unique only together with that column.
        """
        found = {name: each for name, each in self._columns.items() if self._is_like_wells(name)}
        if self.tracks_repeat(list(found.values())):
            for name, labels in self._columns.items():
                is_other = column_names.is_condition(name) or column_names.is_type(name)
                if not is_other and not self.tracks_repeat([*found.values(), labels]):
                    found[name] = labels
                    break
        for name in reversed(list(found)):
            others = [labels for other, labels in found.items() if other != name]
            if others and not _divides_further(found[name], others):
                del found[name]
        return found

    def tracks_repeat(self, lanes: list[np.ndarray]) -> bool:
        """Whether many labels of tracks stand for several cells of one of these lanes."""
        if self._tracks is None:
            return False
        return repeated_share(self._tracks, self._frames, [*lanes, *self._types]) > FEW_REPEATS

    def refuse_repeats(self, lanes: list[np.ndarray], track_column: str) -> None:
        """Stop, if the labels of the tracks do not say which cell is which."""
        if not self.tracks_repeat(lanes):
            return
        remedy = f"Name the column that tells the wells or lanes apart ({option('group_column')})"
        for name, labels in self._columns.items():
            if not self.tracks_repeat([*lanes, labels]):
                remedy = f"The column {name!r} tells those cells apart. {_choices(name, labels)}"
                break
        raise InputError(
            f"the labels in {track_column} repeat within a frame, so they stand for several cells "
            f"each. {remedy}; or name another column of tracks, or 'none' to fit the frames "
            f"without them ({option('track_column')})."
        )

    def doubts(self, lanes: list[np.ndarray], may_refuse: bool) -> list[str]:
        """Return cautions on the columns that divide the cells in a way that is not being used.

        Args:
            lanes: The labels that already tell the lanes apart.
            may_refuse: Whether to stop at a column that probably tells further lanes apart.
        """
        cautions = []
        for name, labels in self._columns.items():
            values = show(pd.unique(labels).tolist())
            if not _divides_further(labels, [*lanes, *self._types]):
                if column_names.is_condition(name) and _divides_further(labels, self._types):
                    cautions.append(_conditions_differ(name, labels, may_refuse))
            elif column_names.is_type(name):
                cautions.append(
                    f"The cells differ in {name!r}, which has the values {values}, but are taken "
                    f"as one type; {option('type_column')} keeps them apart."
                )
            elif self._may_be_lanes(name, lanes):
                if may_refuse and self._is_likely_lanes(name):
                    raise InputError(
                        f"the column {name!r} divides the cells into {values}, which may never "
                        f"have been in one lane. {_choices(name, labels)}; or pool them "
                        f"({option('group_column', 'none')})."
                    )
                cautions.append(
                    f"The rows are pooled, although {name!r} divides them into {values}. If those "
                    f"are separate lanes, give {option('group_column')}, or pick one with "
                    f"{where_option(name, labels[0])}."
                )
        return cautions

    def _divides_cells(self, name: str, labels: np.ndarray) -> bool:
        """Whether the labels belong to cells, and not to frames or to moments in a cell's life."""
        numbers = combined_numbers(labels)
        count = numbers.max() + 1
        pairs = _count_distinct(numbers, self._frames)
        frames = _count_distinct(self._frames)
        if count < 2 or (frames > 1 and pairs < 2 * count):
            return False
        if self._tracks is None or pairs == frames or self.tracks_repeat([]):
            return True
        linked = self._tracks != ""
        tracks = combined_numbers(*self._types, self._tracks)[linked]
        if column_names.is_lane(name):
            # Wells may use the same labels for cells that come later, as at the edge of a view.
            frames_of_tracks = [tracks, self._frames[linked]]
            if linked.any() and _divides_further(labels[linked], frames_of_tracks):
                return True
            return (
                _share_that_crosses(tracks, self._frames[linked], numbers[linked])
                <= _CHANGING_TRACKS
            )
        values_of_track = pd.Series(numbers[linked]).groupby(tracks).nunique()
        return not (values_of_track > 1).mean() > _CHANGING_TRACKS

    def _is_like_wells(self, name: str) -> bool:
        if column_names.is_lane(name):
            return True
        labels = self._columns[name]
        distinct = pd.unique(labels)
        # Two such labels may as well be the phases G1 and G2.
        has_wells = len(distinct) > 2 and all(_WELL.fullmatch(label) for label in distinct)
        return has_wells and not column_names.is_type(name) and self._groups_tracks(labels)

    def _groups_tracks(self, *labels: np.ndarray) -> bool:
        """Whether a label has several cells in a frame, unlike another name for each cell."""
        return len(self._frames) >= 2 * _count_distinct(*labels, self._frames)

    def _may_be_lanes(self, name: str, lanes: list[np.ndarray]) -> bool:
        if self._is_like_wells(name) or column_names.is_condition(name):
            return True
        # Any other column counts only if the tracks show that each cell keeps its label.
        labels = self._columns[name]
        values = rough_values(pd.unique(labels))
        are_measurements = bool((values % 1 > 0).any())
        has_tracks = self._tracks is not None
        return has_tracks and self._groups_tracks(labels, *lanes) and not are_measurements

    def _is_likely_lanes(self, name: str) -> bool:
        """Whether it has a telling name, or each label's rows in one block, as stacked files do."""
        labels = self._columns[name]
        distinct = pd.unique(labels)
        is_in_blocks = np.count_nonzero(labels[1:] != labels[:-1]) == len(distinct) - 1
        return column_names.is_condition(name) or is_in_blocks


def _conditions_differ(name: str, labels: np.ndarray, may_refuse: bool) -> str:
    """Lanes under different treatments share their parameters only if the user has said so."""
    differ = f"lanes differ in {name!r}, which has the values {show(pd.unique(labels).tolist())}"
    pick_one = where_option(name, labels[0])
    if may_refuse:
        raise InputError(
            f"the {differ}, and one fit would average them. Pick one ({pick_one}). If that "
            "difference does not matter, name the column of the lanes to fit them together "
            f"({option('group_column')})."
        )
    return f"The {differ}. They are taken together; {pick_one} picks one."


def _share_that_crosses(tracks: np.ndarray, frames: np.ndarray, labels: np.ndarray) -> float:
    """The share of the tracks that have one label in a frame, and another in the very next."""
    frame = np.unique(frames, return_inverse=True)[1]
    order = np.lexsort((frame, tracks))
    is_step = (np.diff(tracks[order]) == 0) & (np.diff(frame[order]) == 1)
    crossing = tracks[order][1:][is_step & (np.diff(labels[order]) != 0)]
    return len(np.unique(crossing)) / max(len(np.unique(tracks)), 1)


def _count_distinct(*columns: np.ndarray) -> int:
    return int(combined_numbers(*columns).max()) + 1


def _divides_further(labels: np.ndarray, others: list[np.ndarray]) -> bool:
    """Whether some rows that agree in all the other columns differ in these labels."""
    return _count_distinct(labels, *others) > (_count_distinct(*others) if others else 1)


def _choices(name: str, labels: np.ndarray) -> str:
    return (
        f"Make each a lane of its own ({option('group_column')}), "
        f"pick one ({where_option(name, labels[0])}) "
        f"or make each a type of cell ({option('type_column')})"
    )
