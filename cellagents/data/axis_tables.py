r"""Tables whose header is an *axis*: a *corner*, and then a number above each column.

Such a table is a matrix of densities, either way round, or has a row for each track. Here it is
brought into long form.

    time \ x   10   20   30            cell   0    10   20
    0          4    1    0             c1     10   11   13
    12         5    2    1             c2     50   49   51
"""

import dataclasses
import re
from typing import Literal, NamedTuple

import numpy as np

from cellagents.output.option_names import density_option, option
from pde_companion.inputs.checks import InputError

from . import column_names
from .column_choice import is_evenly_spaced
from .column_names import Ranks, best_matches, columns_named
from .file_rows import SAMPLE_ROWS, filled_width
from .long_form import LongForm, is_asked, unrolled
from .measured import ALL, FIND, NONE, ROWS, Column, Question, Request
from .numbers import is_absent, looks_numeric, stands_for_number, values_of
from .table import Table, tidy_label
from .table_reading import without_subheaders

# A label is a number, perhaps with a word before it or a unit after it: "12", "t=12" or "10 µm".
_LABEL = re.compile(
    r"(?:(?P<time_word>t|time|frame|day)[\s_=]*|(?P<position_word>x|position)\s*=\s*)?"
    r"(?P<number>[-+−]?\d[\d.,]*(?:e[-+]?\d+)?)"
    r"\s*(?P<unit>[^\W\d]*)"
)


class _Axis(NamedTuple):
    corner: int  # its column, to the left of which all are empty
    corner_name: str
    labels: list[str]
    holds: Literal["times", "positions"] | None  # None if nothing in the file says which
    below: Table  # the rows under the axis

    def values(self) -> np.ndarray:
        matches = [_LABEL.fullmatch(column_names.lower_case(label)) for label in self.labels]
        numbers = [match["number"] for match in matches if match]
        return values_of(numbers, self.below.notation.mark_of(numbers))

    def columns(self) -> list[int]:
        return [self.corner + 1 + place for place in range(len(self.labels))]

    def names_corner(self, column: Column) -> bool:
        """Whether a user's name or number means the column under the corner."""
        is_its_number = str(column) == str(self.corner + 1)
        return is_its_number or bool(columns_named([self.corner_name], column))


def _find_axis(table: Table) -> _Axis | None:
    """The header or the first row, if it has two labels or more and they are all of one form."""
    if table.has_header:
        names, below = table.names, table
    else:
        names = list(map(tidy_label, table.row_texts(0)))
        below = without_subheaders(table.select(slice(1, None)))
    head = below.select(slice(SAMPLE_ROWS))
    corner = next((i for i, name in enumerate(names) if name or not head.is_absent(i).all()), 0)
    labels = names[corner + 1 : filled_width(names)]
    matches = [_LABEL.fullmatch(column_names.lower_case(label)) for label in labels]
    forms = {match and match.group("time_word", "position_word", "unit") for match in matches}
    form = forms.pop() if len(forms) == 1 else None
    if form is None or len(labels) < 2 or len(below) == 0:
        return None

    # A label's word or unit says what the axis holds. So does the corner, which names the other.
    time_word, position_word, unit = form
    holds: Literal["times", "positions"] | None = None
    if time_word or re.fullmatch(column_names.TIME_UNITS, unit):
        holds = "times"
    elif (
        position_word
        or re.fullmatch(column_names.LENGTH_UNITS, unit)
        or _corner_is(names[corner], column_names.FRAME)
    ):
        holds = "positions"
    elif _corner_is(names[corner], column_names.PROFILE_POSITION):
        holds = "times"
    return _Axis(corner, names[corner], labels, holds, below)


def _corner_is(name: str, ranks: Ranks) -> bool:
    r"""Whether the corner gives the column under it such a name. In "time \ x" that is "time"."""
    return bool(best_matches(re.split(r"[\\/]", name)[:1], ranks))


def from_axis(table: Table, request: Request) -> LongForm | None:
    """The table in long form, or None if it is to be read in another way."""
    axis = _find_axis(table)
    has_rows = is_asked(table, request.column, ROWS)
    may_be_tracks = request.density_column is None and request.frame_column in (None, NONE)
    if may_be_tracks and (has_rows or request.column in (None, ALL)):
        if axis and _is_header_of_tracks(axis, has_rows):
            return _from_track_rows(axis.below, request, axis)
        if has_rows:
            return _from_track_rows(table, request, None)

    is_declared = is_asked(table, request.density_column, ALL)
    if axis is None and is_declared:
        raise InputError(
            "the first row of numbers is no matrix's axis; "
            "give it a position or a time above each column."
        )
    if axis is None or request.column == ALL or not (is_declared or _looks_like_matrix(axis)):
        return None
    if request.frame_column is not None and not axis.names_corner(request.frame_column):
        return None
    return _from_matrix(axis, request)


def _is_header_of_tracks(axis: _Axis, has_rows: bool) -> bool:
    """Whether the axis has a name for the tracks' labels, and then a time for each column."""
    if best_matches([axis.corner_name], column_names.IDENTITY):
        return has_rows or axis.holds != "positions"
    if not has_rows or axis.below.has_header:
        return has_rows
    if not axis.corner_name:
        has_labels = axis.corner not in axis.below.numeric
        return has_labels or (len(axis.labels) > 2 and is_evenly_spaced(axis.values()))
    # A first row such as "c1, 10, 11" is itself a track. A header's first word has no number.
    return not re.search(r"\d", axis.corner_name) and not is_absent(axis.corner_name)


def _from_track_rows(table: Table, request: Request, axis: _Axis | None) -> LongForm:
    """Each row is a track. With no axis, the columns are the frames 0, 1, 2 and so on."""
    labels = table.labels(axis.corner if axis else 0)
    has_words = not all(is_absent(text) or stands_for_number(text) for text in labels.texts)
    is_named_so = not table.names[0] or best_matches(table.names[:1], column_names.IDENTITY)
    has_labels = bool(axis or has_words or is_named_so)
    are_unique = has_labels and len(labels.texts) == len(table) and "" not in labels.texts
    tracks = labels.of_rows() if are_unique else np.arange(1, len(table) + 1)

    columns = axis.columns() if axis else list(range(has_labels, len(table.names)))
    frames = {"time": axis.values()} if axis else {"frame": np.arange(len(columns))}
    spots = {"x": table.block_of_numbers(columns), **frames, "track": tracks[:, None]}
    return unrolled(table, request, spots, f"a track in each of {len(table):,} rows", by="row")


def _looks_like_matrix(axis: _Axis) -> bool:
    """Whether both edges rise, and the corner or the values rule out an ordinary table."""
    head = axis.below.select(slice(SAMPLE_ROWS))
    all_across = axis.values()
    across = all_across[: _matrix_width(all_across)]
    # A value in the first column that is no number is let pass here, and refused when it is read.
    down = head.rough_numbers(axis.corner)
    if not (np.diff(across) > 0).all() or (np.diff(down) <= 0).any() or np.isnan(down).all():
        return False
    if len(across) < len(all_across):
        return True
    if not is_absent(axis.corner_name) and not looks_numeric(axis.corner_name):
        return _corner_is(axis.corner_name, column_names.FRAME + column_names.PROFILE_POSITION)
    if not axis.corner_name and len(across) > 2:
        return axis.holds != "times"

    # Numbers alone could be the first row of any table, such as tracks that start evenly spaced.
    # But tracks would still be near their starts in the second row, and densities are not negative.
    second_row = values_of([head.row_texts(0)[index] for index in axis.columns()])
    is_far_from_first_row = np.abs(second_row - across) > np.diff(across).mean()
    is_grid = len(across) > 3 and is_evenly_spaced(across)
    return bool(is_grid and (second_row >= 0).all() and is_far_from_first_row.any())


def _matrix_width(across: np.ndarray) -> int:
    """A matrix of means may have one of their deviations beside it, under the same labels."""
    width = len(np.unique(across))
    repeats = width > 2 and np.array_equal(across, np.resize(across[:width], len(across)))
    return width if repeats else len(across)


def _from_matrix(axis: _Axis, request: Request) -> LongForm | None:
    table, values = axis.below, axis.values()
    times_across = axis.names_corner(request.column) or (
        axis.holds == "times" and request.frame_column is None
    )
    counts_up = values[0] in (0, 1) and (np.diff(values) == 1).all()
    may_number_tracks = counts_up and looks_numeric(axis.labels[0]) and not times_across
    names_density = request.density_column not in (None, FIND, ALL)
    names_other_x = request.column is not None and not axis.names_corner(request.column)
    if (may_number_tracks and names_other_x) or (
        names_density and times_across and table.has_header
    ):
        return None  # The user wants one track or one time, which is a column of a plain table.
    if may_number_tracks and request.density_column is None:
        raise InputError(
            "the numbers above its columns could be those of tracks or a profile's positions; "
            f"give 'all' as the x column for tracks ({option('column', 'all')}), "
            f"or else as the density column ({density_option('all')})."
        )
    if names_other_x or names_density:
        raise Question(
            "it looks like a matrix of densities, in which no one column holds x or the density; "
            f"name none, or read it as a plain table ({option('frame_column', NONE)}).",
            if_not={"column": None if names_other_x else request.column, "density_column": ALL},
        )
    if request.cells_only:
        raise InputError(
            "the rows look like a density profile, as a matrix of time by position; "
            "use read_profile."
        )

    width = _matrix_width(values)
    first_column = axis.corner + 1  # as the user counts
    if width < len(values):
        table = table.with_caution(
            f"{len(values) // width} matrices stand side by side under the same labels, and only "
            f"the first was read, up to column {first_column + width}."
        )
    densities = table.block_of_numbers(axis.columns()[:width], may_be_absent=False)
    down, across = table.numbers(axis.corner)[:, None], values[:width]
    x, times = (down, across) if times_across else (across, down)
    note = f"a matrix with {'x' if times_across else 'time'} in column {first_column}"
    if axis.holds is None and not times_across and request.frame_column is None:
        note += f" (if it is the other way round, give {first_column} as the x column)"
    points = {"x": np.broadcast_to(x, densities.shape), "time": times, "density": densities}
    request = dataclasses.replace(request, frame_column="time", density_column="density")
    return unrolled(table, request, points, note, by="row")
