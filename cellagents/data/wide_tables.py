r"""Giving a row to each spot, in tables that have several on one row. There are two kinds.

In the first, the header is an *axis*: a *corner*, and then a number above each column. The table is
a matrix of densities, either way round, or has a row for each track.

    time \ x   10   20   30            cell   0    10   20
    0          4    1    0             c1     10   11   13
    12         5    2    1             c2     50   49   51

In the second, blocks of columns stand *side by side*. Each is a track, or a frame under its title.

    t   x1   y1   x2   y2              t = 0 h      t = 9 h
    0   11   5    14   6               x    y       x    y
    1   12   5    20   4               11   5       14   6
"""

import dataclasses
import re
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from cellagents.output.option_names import density_option, option
from pde_companion.inputs.checks import InputError

from . import column_names
from .column_choice import is_evenly_spaced
from .column_names import BLOCK, Ranks, best_matches, columns_named, find_columns, reduced
from .file_rows import SAMPLE_ROWS, filled_texts, filled_width
from .measured import ALL, FIND, NONE, ROWS, Column, Request
from .numbers import is_absent, looks_numeric, stands_for_number, values_of
from .table import Table, tidy_label

# A label is a number, perhaps with a word before it or a unit after it: "12", "t=12" or "10 µm".
_LABEL = re.compile(
    r"(?:(?P<time_word>t|time|frame|day)[\s_=]*|(?P<position_word>x|position)\s*=\s*)?"
    r"(?P<number>[-+−]?\d[\d.,]*(?:e[-+]?\d+)?)"
    r"\s*(?P<unit>[^\W\d]*)"
)
_TRACK_WORD = r"(?:track|trajectory|cell|object|particle|spot)"
_MUCH_CLOSER = 3  # times


class LongForm(NamedTuple):
    """A table with a row for each spot or point, and the request in terms of its columns."""

    table: Table
    request: Request


def in_long_form(table: Table, request: Request) -> LongForm:
    """Rearrange a wide table. Any other is returned as it is."""
    # Only a table in long form can have a column of types, of tracks or of lanes.
    named = (request.type_column, request.track_column, request.group_column)
    may_be_wide = not request.where and all(str(each) in ("None", FIND, NONE) for each in named)
    found = _from_axis(table, request) if may_be_wide else None
    found = found or _from_blocks_side_by_side(table, request, may_be_wide)
    if found:
        return found
    if table.uneven_row:
        raise InputError(table.uneven_row)
    return LongForm(table, request)


def _is_asked(table: Table, given: object, word: str) -> bool:
    """Whether the user gave a word such as "all", and did not mean a column of that name."""
    return isinstance(given, str) and given == word and not columns_named(table.names, word)


def _long_form(
    table: Table, request: Request, columns: dict[str, np.ndarray], is_kept: np.ndarray, note: str
) -> LongForm:
    """Unroll columns that have a row for each of the table's, and a column for each block.

    The first is x. `is_kept` has that shape too, and marks the places that are no gaps.
    """
    lines = table.cells.index.to_numpy()[:, None]
    lines, *values = (
        np.broadcast_to(each, is_kept.shape).T[is_kept.T] for each in [lines, *columns.values()]
    )
    if not is_kept.any():
        raise InputError("its tracks have no positions; export them as numbers.")
    notes = (*table.notes, note)
    cells = pd.DataFrame(dict(enumerate(values)), index=lines)
    long = dataclasses.replace(
        table, names=list(columns), cells=cells, notes=notes, has_header=True
    )
    changes: dict[str, Any] = {"column": 1}
    if "track" in columns and request.track_column == FIND:
        changes["track_column"] = "track"
    return LongForm(long, dataclasses.replace(request, **changes))


def _numbers_in(table: Table, indices: list[int], may_be_absent: bool = True) -> np.ndarray:
    return np.column_stack([table.numbers(index, may_be_absent) for index in indices])


# Tables under an axis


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
        return str(column) == str(self.corner + 1) or bool(
            columns_named([self.corner_name], column)
        )


def _find_axis(table: Table) -> _Axis | None:
    """The header or the first row, if it has two labels or more and they are all of one form."""
    if table.has_header:
        names, below = table.names, table
    else:
        names, below = list(map(tidy_label, table.row_texts(0))), table.select(slice(1, None))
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


def _from_axis(table: Table, request: Request) -> LongForm | None:
    axis = _find_axis(table)
    has_rows = _is_asked(table, request.column, ROWS)
    may_be_tracks = request.density_column is None and request.frame_column in (None, NONE)
    if may_be_tracks and (has_rows or request.column in (None, ALL)):
        if axis and _is_header_of_tracks(axis, has_rows):
            return _from_track_rows(axis.below, request, axis)
        if has_rows:
            return _from_track_rows(table, request, None)

    is_declared = _is_asked(table, request.density_column, ALL)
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
    first = axis.corner if axis else 0
    labels = table.labels(first)
    has_labels = axis or not all(
        is_absent(each) or stands_for_number(each) for each in labels.texts
    )
    columns = axis.columns() if axis else list(range(bool(has_labels), len(table.names)))
    are_unique = has_labels and len(labels.texts) == len(table) and "" not in labels.texts
    tracks = labels.of_rows() if are_unique else np.arange(1, len(table) + 1)

    # The blocks of `_long_form` are columns, so its spots come frame by frame.
    x = _numbers_in(table, columns)
    frames = {"time": axis.values()} if axis else {"frame": np.arange(len(columns))}
    spots = {"x": x, **frames, "track": tracks[:, None]}
    long = _long_form(
        table, request, spots, ~np.isnan(x), f"a track in each of {len(table):,} rows"
    )
    return long._replace(table=long.table.select(np.argsort(long.table.cells.index, kind="stable")))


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
    return (
        width
        if width > 2 and np.array_equal(across, np.resize(across[:width], len(across)))
        else len(across)
    )


def _from_matrix(axis: _Axis, request: Request) -> LongForm | None:
    table, values = axis.below, axis.values()
    times_across = axis.names_corner(request.column) or (
        axis.holds == "times" and request.frame_column is None
    )
    names_density = request.density_column not in (None, FIND, ALL)
    names_other_x = request.column is not None and not axis.names_corner(request.column)
    may_number_tracks = not times_across and np.array_equal(values - values[0], range(len(values)))
    may_number_tracks &= values[0] in (0, 1) and looks_numeric(axis.labels[0])
    if may_number_tracks and request.density_column is None:
        if request.column is not None:
            return None
        raise InputError(
            "the numbers above its columns could be those of tracks or a profile's positions; "
            f"give 'all' as the x column for tracks ({option('column', 'all')}), "
            f"or else as the density column ({density_option('all')})."
        )
    if names_other_x or (names_density and not times_across):
        raise InputError(
            "it looks like a matrix of densities, in which no one column holds x or the density; "
            f"name none, or read it as a plain table ({option('frame_column', NONE)})."
        )
    if request.cells_only:
        raise InputError(
            "the rows look like a density profile, as a matrix of time by position; "
            "use read_profile."
        )

    places = list(range(_matrix_width(values)))
    if names_density:  # It is one of the times. The user's numbers count the corner too.
        names = [""] * (axis.corner + 1) + axis.labels
        places = [index - axis.corner - 1 for index in find_columns(names, request.density_column)]
        if min(places) < 0:
            raise InputError(
                f"column {axis.corner + 1} holds x; "
                f"choose another for the density ({option('density_column')})."
            )
    elif len(places) < len(values):
        table = table.with_caution(
            f"{len(values) // len(places)} matrices stand side by side under the same labels, and "
            f"only the first was read, up to column {axis.corner + 1 + len(places)}."
        )
    densities = _numbers_in(table, [axis.columns()[i] for i in places], may_be_absent=False)
    down = table.numbers(axis.corner)[:, None]
    x, times = (down, values[places]) if times_across else (values[places], down)
    note = f"a matrix with {'x' if times_across else 'time'} in column {axis.corner + 1}"
    if axis.holds is None and not times_across and request.frame_column is None:
        note += f" (if it is the other way round, give {axis.corner + 1} as the x column)"
    request = dataclasses.replace(request, frame_column="time", density_column="density")
    points = {"x": x, "time": times, "density": densities}
    return _long_form(table, request, points, np.ones(densities.shape, bool), note)


# Blocks side by side


def _from_blocks_side_by_side(table: Table, request: Request, may_be_wide: bool) -> LongForm | None:
    titles = filled_texts(table.titles)
    frames = column_names.frames_in_titles(titles) if len(titles) > 1 else None
    if frames:
        found = best_matches(table.names, column_names.PROFILE_POSITION)
        x_columns = found if request.column is None else columns_named(table.names, request.column)
        if len(x_columns) == len(titles):
            x = _numbers_in(table, x_columns)
            spots = {table.names[x_columns[0]]: x} | _beside(table, table.names, x_columns)
            spots.setdefault(frames.name, np.array(frames.values))
            return _long_form(table, request, spots, ~np.isnan(x), "frames side by side")

    is_declared = _is_asked(table, request.column, ALL)
    if request.density_column is None and (is_declared or (may_be_wide and request.column is None)):
        return _from_track_columns(table, request, is_declared)
    # Another table may stand beside the one whose x was named by its number, and be the longer.
    if str(request.column).isdecimal():
        index = column_names.find_column(table.names, str(request.column))
        if len(columns_named(table.names, table.names[index])) > 1:
            filled = np.flatnonzero(~table.is_absent(index))
            return LongForm(table.select(slice(filled.max(initial=0) + 1)), request)
    return None


def _beside(table: Table, names: list[str], x_columns: list[int]) -> dict[str, np.ndarray]:
    """The other columns that each block has, and those that all blocks share."""
    by_name: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if name and index not in x_columns:
            by_name.setdefault(name, []).append(index)
    return {
        name: table.cells.iloc[:, indices].to_numpy()
        for name, indices in by_name.items()
        if len(indices) in (1, len(x_columns))
    }


def _from_track_columns(table: Table, request: Request, is_declared: bool) -> LongForm | None:
    """Each column of x is a track. With no column of frames, the rows are frames 0, 1, 2 and on."""
    # A *stem* is a reduced name without its track's number: "Track 3 X (µm)" and "x3" are both "x".
    stems = [re.sub(rf"{_TRACK_WORD}?\d+", "", reduced(name)) for name in table.names]
    x_columns = _x_columns(table.names, stems)
    has_single_x = len(best_matches(table.names, column_names.POSITION)) == 1
    if not is_declared and (len(x_columns) < 2 or has_single_x):
        return None
    if is_declared and not table.has_header and table.is_absent(0)[0]:
        table = table.select(slice(1, None)) if _numbers_tracks(table) else table
    elif is_declared and not table.has_header and not stands_for_number(table.row_texts(0)[0]):
        table = dataclasses.replace(table.select(slice(1, None)), names=table.row_texts(0))
        stems = [reduced(name) for name in table.names]
    if table.uneven_row and table.notation.delimiter == " ":
        raise InputError(table.uneven_row)  # Between spaces, an empty field vanishes.

    frame_columns = _frame_columns(table, stems, request.frame_column)
    if not x_columns:
        is_track = [name not in ("", BLOCK) for name in table.names]
        x_columns = [i for i in np.flatnonzero(is_track).tolist() if i not in frame_columns]
    titles = filled_texts(table.titles)
    has_titles = len(titles) == len(x_columns) and all(map(column_names.is_track_title, titles))
    if not (frame_columns or is_declared or has_titles or request.frame_column == NONE):
        raise InputError(
            f"it is unclear which column holds x; choose from {table.list_columns(x_columns)}, or "
            f"give 'all' if each is a track and each row a frame ({option('column')})."
        )
    if len(frame_columns) not in (0, 1, len(x_columns)):
        raise InputError(
            "it is unclear which column numbers the frames; "
            f"choose from {table.list_columns(frame_columns)} ({option('frame_column')})."
        )

    x = _numbers_in(table, x_columns)
    tracks = np.arange(1, len(x_columns) + 1)
    if frame_columns:
        frame_name, frames = table.names[frame_columns[0]], _numbers_in(table, frame_columns)
        repeats_a_frame = pd.Series(frames[:, 0]).dropna().duplicated().any()
        if repeats_a_frame and BLOCK in table.names:  # MTrack2 goes on below with further tracks.
            blocks = _numbers_in(table, [table.names.index(BLOCK)]).astype(int)
            tracks = tracks + len(x_columns) * (blocks - 1)
        elif repeats_a_frame and not is_declared:
            return (
                None  # Then "x1" and "x2" are no tracks, but perhaps the corners of a cell's box.
            )
    else:
        frame_name, frames = "row", np.arange(len(table))[:, None]
        table = _with_caution_if_turned(table, x)
    spots = {"x": x, frame_name: frames, "track": tracks}
    y_columns = [index + 1 for index in x_columns if index + 1 < len(table.names)]
    if [column_names.across_column(table.names[i - 1 : i + 1], 0) for i in y_columns] == [1] * len(
        x_columns
    ):
        spots["y"] = np.column_stack([table.rough_numbers(index) for index in y_columns])

    if request.frame_column != NONE:
        request = dataclasses.replace(request, frame_column=2)
    first, last = (table.names[x_columns[end]] for end in (0, -1))
    note = f"tracks in {len(x_columns):,} columns, {first!r} to {last!r}"
    return _long_form(table, request, spots, ~np.isnan(x), note)


def _numbers_tracks(table: Table) -> bool:
    """Whether the first row is a header such as ",1,2,3"."""
    return is_evenly_spaced(values_of(table.row_texts(0)[1:]))


def _x_columns(names: list[str], stems: list[str]) -> list[int]:
    """The columns with one name for x but for their numbers, or else with names like "Cell 3"."""
    is_step = map(column_names.is_displacement, names)
    eligible = ["" if step else stem for stem, step in zip(stems, is_step, strict=True)]
    found = best_matches(eligible, (column_names.PLAIN_X, column_names.LIKELY_X))
    if len({stems[index] for index in found}) == 1:
        return found
    return best_matches(names, (rf"{_TRACK_WORD}\d+",))


def _frame_columns(table: Table, stems: list[str], wanted: Column) -> list[int]:
    """The columns of frames. Even if rows are pooled, these must be told from the tracks."""
    if wanted is not None and wanted != NONE:
        # Each track may have its own column of that name.
        return columns_named(table.names, wanted) or [column_names.find_column(table.names, wanted)]
    ranked = [best_matches(stems, column_names.FRAME), *column_names.frame_candidates(table.names)]
    return next(filter(None, ranked), [])


def _with_caution_if_turned(table: Table, x: np.ndarray) -> Table:
    """Add a caution, if neighbours in a row are much closer than those in a column."""
    down, along = (pd.Series(np.abs(np.diff(x, axis=axis)).ravel()).dropna() for axis in (0, 1))
    if not down.median() >= _MUCH_CLOSER * along.median():
        return table
    return table.with_caution(
        "Each column was read as a track, but the values change less along the rows; if each row "
        f"is a track, give 'rows' as the x column ({option('column', 'rows')})."
    )
