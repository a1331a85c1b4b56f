"""Which rows of a table belong to the same lane.

Cells in different wells cannot pull on each other. If their rows were pooled, they would seem to be
neighbours that ignore each other, and a fit would find too little adhesion. So a column that may
name wells stops the reading, until the user says what it means.

A *suspect* is an unused column that sorts the rows into sets. What becomes of it depends on its
name:

- One such as `well` makes the lanes, if the caller can keep lanes apart and the user named none.
- One such as `well`, `treatment` or `donor` stops the reading if it divides a lane any further,
  unless cells cross from one of its sets to another.
- One such as `type` does not, since cells of different types can share a lane.
- Any other stops the reading if its sets have several cells each, which stay in them.

If a fit is to compare conditions, those divide the lanes further, so that each lies in just one.
"""

import functools
import re
from collections import Counter

import numpy as np

from cellagents.output.option_names import option, where_option
from pde_companion.inputs.checks import InputError, show

from . import column_names
from .column_choice import Roles
from .column_names import BLOCK
from .identities import Spots, Tracks, count_distinct
from .measured import NONE, Grouping, LaneLabels, Options, Question, Request, key_of
from .pooled_conditions import possible_conditions
from .stripes import stripe_labels
from .table import Labels, Table

_WELL = re.compile(r"[A-P]\d{1,2}")
_ROWS_SAMPLED = 2000
# A column belongs to the cells if at most this share of the tracks ever change their value in it.
_CHANGING_TRACKS = 0.1


class Lanes:
    """A table's lanes, and the columns that may divide it further.

    The lanes come from the columns that the user named. If there are none, and the caller can keep
    lanes apart, they come from the columns that are plainly named for them, such as `well`.

    Args:
        table, roles, request: What is being read.
        spots: Its rows.
        candidates: The tracks that it may have, with all rows taken as one lane.

    Attributes:
        columns: The labels in each column that tells the lanes apart.
        are_unasked: Whether those columns were found by their names.
        conditions: Each row's condition, if the user named a column of them.
        labels: Each row's lane, or None if all are in one.
    """

    def __init__(
        self, table: Table, roles: Roles, request: Request, spots: Spots, candidates: list[Tracks]
    ) -> None:
        self._table = table
        self._roles = roles
        self._request = request
        self._spots = spots
        self.conditions = None if roles.condition is None else table.filled_labels(roles.condition)
        self._condition_numbers = 0 if self.conditions is None else self.conditions.numbers
        self._tracks = candidates[0] if candidates else None
        if self._tracks is not None and self.conditions is not None:
            self._tracks = self._tracks.within(self.conditions.numbers)
        self._unused = [
            index
            for index in roles.others
            if index != roles.across and all(index != each.column for each in candidates)
        ]
        self.columns = {i: table.filled_labels(i) for i in roles.groups if i != roles.across}
        if roles.across is not None and roles.across in roles.groups:
            self.columns[roles.across] = self._stripes(table.numbers(roles.across), is_asked=True)
        keeps_lanes_apart = request.for_fit or request.wants_tracks
        self.are_unasked = keeps_lanes_apart and not roles.groups and not roles.pools
        if self.are_unasked:
            self.columns = self._plain_lanes()
        self.labels = _within(_joined(self.columns), self.conditions)

    @property
    def numbers(self) -> np.ndarray | int:
        return 0 if self.labels is None else self.labels.numbers

    @property
    def grouping(self) -> Grouping | None:
        indices = list(self.columns)
        of_columns = [labels.numbers for labels in self.columns.values()]
        if self.conditions is not None and _divides(self.conditions, *of_columns):
            indices.insert(0, self._roles.condition or 0)
        names = tuple(self._table.names[index] for index in indices)
        return Grouping(" and ".join(map(repr, names)), names) if names else None

    def possible_conditions(self) -> LaneLabels:
        """The labels that could be conditions, if a fit has been told nothing of those."""
        if not self._request.for_fit or self._request.condition_column is not None:
            return {}
        # A channel is a colour or a treatment, unless the user says that cells crawl along it.
        named = [
            index
            for index in self._roles.groups
            if "channel" not in column_names.reduced(self._table.names[index])
        ]
        lanes = np.broadcast_to(self.numbers, len(self._table))
        return possible_conditions(self._table, [*named, *self._unused], lanes)

    def options_with(self, *more: int | str) -> Options:
        """The options that ask for these lanes, divided by more columns or followed by "none"."""
        names = self._table.names
        every = [names[each] if isinstance(each, int) else each for each in [*self.columns, *more]]
        return {"group_column": every}

    def how_to_pool(self) -> str:
        """The option which says that no other column tells lanes apart."""
        columns = self.options_with(NONE)["group_column"]
        return option("group_column", columns if self.columns else NONE)

    def _stripes(self, across: np.ndarray, is_asked: bool) -> Labels:
        lanes = _within(_joined(self.columns), self.conditions)
        tracks = None if self._tracks is None else self._tracks.numbers
        stripes = stripe_labels(across, self._spots.frame, tracks, lanes)
        if is_asked and len(stripes.texts) == 1:
            raise InputError(
                f"no empty bands in {self._table.names[self._roles.across or 0]!r} divide the "
                "cells into stripes; add a column that names each cell's lane, and give that "
                f"({option('group_column')})."
            )
        return stripes

    @functools.cached_property
    def _suspects(self) -> dict[int, Labels]:
        """The unused columns that sort the rows into sets, and say nothing of a cell itself."""
        table = self._table
        sample = table.select(slice(None, None, 1 + len(table) // _ROWS_SAMPLED))
        suspects = {}
        for index in self._unused:
            name = table.names[index]
            is_telling = column_names.may_name_lanes(name) or column_names.is_type(name)
            values_repeat = sample.column(index).nunique() <= len(sample) / 2
            if not is_telling and (column_names.describes_cell(name) or not values_repeat):
                continue
            labels = table.labels(index)
            if len(labels.texts) > 1:
                suspects[index] = labels
        return suspects

    def _plain_lanes(self) -> dict[int, Labels]:
        """The columns that are named for lanes, without any that add nothing to the others."""
        found = {
            index: labels
            for index, labels in self._suspects.items()
            if column_names.is_lane(self._table.names[index])
            and self._lasts(labels)
            and not (
                self._is_crossed(labels, self._tracks)
                and self._shares_frames(labels, self._condition_numbers)
            )
        }
        for index in reversed(list(found)):
            others = [labels.numbers for other, labels in found.items() if other != index]
            if others and not _divides(found[index], *others):
                del found[index]
        for index, labels in found.items():
            self._table.refuse_empty(index, labels)
        return found

    def _lasts(self, labels: Labels) -> bool:
        """Whether the labels last for several frames, unlike the name of each frame's picture."""
        frame = self._spots.frame
        return not frame.any() or count_distinct(labels.numbers, frame) >= 2 * len(labels.texts)

    def _shares_frames(self, labels: Labels, lanes: np.ndarray | int) -> bool:
        """Whether cells with different labels would be taken for neighbours."""
        return _divides(labels, lanes, self._spots.kind, self._spots.frame)

    @staticmethod
    def _is_crossed(labels: Labels, tracks: Tracks | None) -> bool:
        """Whether cells go from one label to another, as they do between the fields of a mosaic."""
        if tracks is None or tracks.share_that_changes(labels.numbers) <= _CHANGING_TRACKS:
            return False
        return not tracks.leaps

    def may_pool(self, tracks: Tracks) -> bool:
        """Whether labels that repeat are tolerable in one lane. A few do no harm to the rest."""
        return not self._request.wants_tracks or tracks.share_of_several_cells <= 0.5

    def question_on_repeats(self, tracks: Tracks) -> Question:
        """The question to ask of labels that stand for several cells of one lane and frame."""
        suspects = dict(sorted(self._suspects.items(), key=lambda item: len(item[1].texts)))
        across = self._roles.across
        if across is not None and across not in self.columns:
            y = self._table.rough_numbers(across)
            suspects |= {across: self._stripes(y, is_asked=False)} if np.isfinite(y).all() else {}
        telling = []
        lanes, divided = self.numbers, tracks
        for index, labels in suspects.items():
            finer = tracks.within(key_of(lanes, labels.numbers))
            if finer.n_repeats < divided.n_repeats and divided.share_of_several_cells:
                telling.append(index)
                lanes, divided = key_of(lanes, labels.numbers), finer

        message = (
            f"the labels in {self._table.names[tracks.column]!r} repeat within a frame, so they "
            "stand for several cells each. "
        )
        if divided.share_of_several_cells:
            telling = []
            message += "Name the column that tells the lanes apart, if it is this one or another "
            message += f"({option('group_column')})"
        else:
            message += f"Those cells differ in {self._table.list_columns(telling)}. "
            message += self._choices(telling, suspects[telling[0]])
        if self._request.wants_tracks:
            message += f"; or name another column of tracks ({option('track_column')})"
        if self.may_pool(tracks):
            message += f". If they all share a lane, say so ({self.how_to_pool()})"
        return Question(
            f"{message}.",
            if_so=self.options_with(*telling) if telling else None,
            if_not=self.options_with(NONE),
        )

    def check_other_columns(self, tracks: Tracks | None) -> list[str]:
        """Stop at a column that may divide a lane. Return remarks on those that cannot."""
        remarks = []
        for index, labels in self._suspects.items():
            name = self._table.names[index]
            if index in self.columns or not _divides(labels, self._spots.kind):
                continue
            values = show(labels.texts.tolist())
            if not _divides(labels, self.numbers, self._spots.kind):
                if column_names.is_condition(name) and _divides(labels, self._condition_numbers):
                    remarks.append(
                        f"The lanes differ in {name!r}, which has the values {values}; "
                        f"{where_option(name, labels.texts[0])} picks one."
                    )
            elif column_names.is_type(name):
                if self._request.for_fit and not self._is_crossed(labels, tracks):
                    remarks.append(
                        f"The cells differ in {name!r}, which has the values {values}, but are "
                        f"taken as one type; {option('type_column')} keeps them apart."
                    )
            elif not self._roles.pools and self._may_be_lanes(name, labels, tracks):
                what = f"the column {name!r}"
                if name == BLOCK:
                    what = f"there are several tables. Their number, which is called {name!r},"
                raise Question(
                    f"{what} divides the rows into {values}, which may never have been in one "
                    f"lane. {self._choices([index], labels)}; or pool them ({self.how_to_pool()}).",
                    if_not=self.options_with(NONE),
                )
        return remarks

    def _may_be_lanes(self, name: str, labels: Labels, tracks: Tracks | None) -> bool:
        has_telling_name = column_names.may_name_lanes(name)
        if not self._shares_frames(labels, self.numbers):
            # The wells were imaged in turn, unless each frame simply has a file of its own.
            return has_telling_name and ("file" not in name.lower() or self._lasts(labels))
        if has_telling_name:
            return not self._is_crossed(labels, tracks)
        if self._roles.densities:
            return False  # Pooled profiles show themselves by several densities at one position.
        # Under any other name, two labels must have several cells in a frame, unlike a rare note.
        scenes = key_of(self.numbers, self._spots.frame)
        of_second = labels.numbers == np.argsort(np.bincount(labels.numbers))[-2]
        has_several = of_second.sum() >= 2 * count_distinct(scenes[of_second])
        if not has_several or self._request.frame_column == NONE:  # They may then be the frames.
            return False
        if tracks is not None and len(tracks.steps[0]):
            return tracks.share_that_changes(labels.numbers) <= _CHANGING_TRACKS
        # With no tracks to keep their labels, these must be those of wells, or stand in runs.
        are_wells = len(labels.texts) > 2 and all(map(_WELL.fullmatch, labels.texts))
        n_runs = 1 + np.count_nonzero(np.diff(labels.numbers))
        return are_wells or bool(n_runs <= count_distinct(scenes, labels.numbers))

    def _choices(self, indices: list[int], labels: Labels) -> str:
        name = self._table.names[indices[0]]
        columns = self.options_with(*indices)["group_column"]
        apart = option("group_column", columns if len(columns) > 1 else columns[0])
        if indices == [self._roles.across]:
            return f"Make each stripe a lane of its own ({apart})"
        return (
            f"Make each a lane of its own ({apart}), "
            f"pick one ({where_option(name, labels.texts[0])}) "
            f"or make each a type of cell ({option('type_column', name)})"
        )


def _joined(columns: dict[int, Labels]) -> Labels | None:
    """A label for each combination of those in the columns, as in "plate 1/B3"."""
    if not columns:
        return None
    return functools.reduce(lambda a, b: a.joined(b, "{}/{}".format), columns.values())


def _within(lanes: Labels | None, conditions: Labels | None) -> Labels | None:
    """Divide the lanes by condition. A name that is in several begins with it, as in "drug/B3"."""
    if conditions is None or len(conditions.texts) == 1:
        return lanes
    if lanes is None:
        return conditions
    pairs = np.unique(key_of(conditions.numbers, lanes.numbers))
    uses = Counter(lanes.texts[pairs % len(lanes.texts)])
    return conditions.joined(
        lanes, lambda condition, lane: lane if uses[lane] == 1 else f"{condition}/{lane}"
    )


def _divides(labels: Labels, *others: np.ndarray | int) -> bool:
    """Whether some rows that agree in all the other numbers differ in these labels."""
    return count_distinct(*others, labels.numbers) > count_distinct(*others)
