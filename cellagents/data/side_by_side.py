"""Tables whose blocks of columns stand side by side. Here they are brought into long form.

Each block is a track, or else a frame under its title.

    t   x1   y1   x2   y2              t = 0 h      t = 9 h
    0   11   5    14   6               x    y       x    y
    1   12   5    20   4               11   5       14   6
"""

import dataclasses
import re

import numpy as np
import pandas as pd

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

from . import column_names
from .column_choice import is_evenly_spaced
from .column_names import BLOCK, best_matches, columns_named, find_column, reduced
from .file_rows import filled_texts
from .long_form import LongForm, is_asked, unrolled
from .measured import ALL, NONE, Column, Request
from .numbers import stands_for_number, values_of
from .table import Table

_TRACK_WORD = r"(?:track|trajectory|cell|object|particle|spot)"
_MUCH_CLOSER = 3  # times


def from_frames_side_by_side(table: Table, request: Request) -> LongForm | None:
    """The table in long form, or None if its columns are not under the titles of frames."""
    titles = filled_texts(table.titles)
    frames = column_names.frames_in_titles(titles)
    if frames is None or len(titles) < 2:
        return None
    if str(request.column).isdecimal():
        # A number belongs to one block, which may be shorter than the others.
        is_filled = ~table.is_absent(find_column(table.names, str(request.column)))
        return LongForm(table.select(np.logical_or.accumulate(is_filled[::-1])[::-1]), request)
    x_columns = best_matches(table.names, column_names.PROFILE_POSITION)
    if request.column is not None:
        x_columns = columns_named(table.names, request.column)
    if len(x_columns) != len(titles):
        return None

    spots = {table.names[x_columns[0]]: table.block_of_numbers(x_columns)}
    for name in filter(None, table.names):
        # Other columns come along if each block has one, or if all blocks share one.
        indices = [index for index, each in enumerate(table.names) if each == name]
        if name not in spots and len(indices) in (1, len(titles)):
            spots[name] = table.cells.iloc[:, indices].to_numpy()
    spots.setdefault(frames.name, np.array(frames.values))
    return unrolled(table, request, spots, "frames side by side", by="column")


def from_tracks_side_by_side(table: Table, request: Request) -> LongForm | None:
    """The table in long form, or None if it does not have a column for each track."""
    is_declared = is_asked(table, request.column, ALL)
    if is_declared:
        table = _with_numbered_header(table)
    stems = list(map(_stem, table.names))
    if is_declared or request.column is None:
        x_columns = _x_columns(table.names)
        as_one_table = best_matches(table.names, column_names.POSITION)
    else:  # The user's "y" may stand for "y1", "y2" and so on.
        x_columns = columns_named(stems, request.column)
        as_one_table = columns_named(table.names, request.column)
    is_wide = is_declared or (len(x_columns) > 1 and len(as_one_table) != 1)
    if not is_wide or request.density_column is not None:
        return None
    x_name = stems[x_columns[0]] if x_columns and stems[x_columns[0]] else "x"
    if table.uneven_row and table.notation.delimiter == " ":
        raise InputError(table.uneven_row)  # Between spaces, an empty field vanishes.
    frame_columns = _frame_columns(table, request.frame_column)
    x_columns = x_columns or [
        index
        for index, name in enumerate(table.names)
        if index not in frame_columns and _may_be_track(name)
    ]
    _check_frames(table, request, x_columns, frame_columns)

    x = table.block_of_numbers(x_columns)
    tracks = np.arange(1, len(x_columns) + 1)
    if frame_columns:
        frames = table.block_of_numbers(frame_columns)
        repeats_a_frame = pd.Series(frames[:, 0]).dropna().duplicated().any()
        if repeats_a_frame and BLOCK in table.names:  # MTrack2 goes on below with further tracks.
            blocks = table.column(table.names.index(BLOCK)).to_numpy()[:, None]
            tracks = tracks + len(x_columns) * (blocks - 1)
        elif repeats_a_frame and not is_declared:
            return None  # Then "x1" and "x2" are no tracks, but perhaps the corners of a box.
        spots = {x_name: x, table.names[frame_columns[0]] or "frame": frames, "track": tracks}
    else:
        spots = {x_name: x, "row": np.arange(len(table))[:, None], "track": tracks}
        table = _with_caution_if_turned(table, x)
    kinds = [x_name, *sorted(set(stems) - {x_name})]
    across = column_names.across_column(kinds, 0)
    if across is not None and stems.count(kinds[across]) == len(x_columns):
        y_columns = [index for index, stem in enumerate(stems) if stem == kinds[across]]
        spots[kinds[across]] = np.column_stack([table.rough_numbers(i) for i in y_columns])

    if request.frame_column != NONE:
        request = dataclasses.replace(request, frame_column=2)
    first, last = table.names[x_columns[0]], table.names[x_columns[-1]]
    note = f"tracks in {len(x_columns):,} columns, {first!r} to {last!r}"
    return unrolled(table, request, spots, note, by="column")


def _with_numbered_header(table: Table) -> Table:
    """A header such as "t,1,2,3" or ",1,2,3" has passed for values so far. Make it the header."""
    corner, *labels = table.row_texts(0)
    is_header = not stands_for_number(corner) if corner else is_evenly_spaced(values_of(labels))
    if table.has_header or not is_header:
        return table
    return dataclasses.replace(table.select(slice(1, None)), names=[corner, *labels])


def _stem(name: str) -> str:
    """The reduced name without its track's number: "Track 3 X (µm)" and "x3" are both "x"."""
    return re.sub(rf"{_TRACK_WORD}?\d+", "", reduced(name))


def _x_columns(names: list[str]) -> list[int]:
    """The columns with one name for x but for their numbers, or else with names like "Cell 3"."""
    stems = ["" if column_names.is_displacement(name) else _stem(name) for name in names]
    found = best_matches(stems, (column_names.PLAIN_X, column_names.LIKELY_X))
    if len({stems[index] for index in found}) == 1:
        return found
    return best_matches(names, (rf"{_TRACK_WORD}\d+",))


def _may_be_track(name: str) -> bool:
    is_summary = reduced(name) in map(reduced, column_names.SUMMARIES)
    return name not in ("", BLOCK) and not is_summary and not column_names.mentions_frames(name)


def _frame_columns(table: Table, wanted: Column) -> list[int]:
    """The columns of frames. Even if rows are pooled, these must be told from the tracks."""
    names = table.names
    if wanted is not None and wanted != NONE:
        # Each track may have its own column of that name.
        return columns_named(names, wanted) or [find_column(names, wanted)]
    by_stem = best_matches(list(map(_stem, names)), column_names.FRAME)
    # pandas and R write a table's index as a first column without a name.
    index = [0] if not names[0] and not np.isnan(table.rough_numbers(0)).any() else []
    return next(filter(None, [by_stem, *column_names.frame_candidates(names), index]), [])


def _check_frames(
    table: Table, request: Request, x_columns: list[int], frame_columns: list[int]
) -> None:
    """The tracks share a column of frames or have one each, unless the rows must be the frames."""
    titles = filled_texts(table.titles)
    has_titles = len(titles) == len(x_columns) and all(map(column_names.is_track_title, titles))
    rows_may_be_frames = has_titles or request.column == ALL or request.frame_column == NONE
    if not x_columns or not (frame_columns or rows_may_be_frames):
        raise InputError(
            f"it is unclear which column holds x; choose from {table.list_columns(table.numeric)}, "
            f"or give 'all' if each is a track and each row a frame ({option('column')})."
        )
    if len(frame_columns) not in (0, 1, len(x_columns)):
        raise InputError(
            "it is unclear which column numbers the frames; "
            f"choose from {table.list_columns(frame_columns)} ({option('frame_column')})."
        )


def _with_caution_if_turned(table: Table, x: np.ndarray) -> Table:
    """The user said that the columns are tracks. Remark on it if the rows look more like tracks."""
    down, along = (pd.Series(np.abs(np.diff(x, axis=axis)).ravel()).dropna() for axis in (0, 1))
    if not down.median() >= _MUCH_CLOSER * along.median():
        return table
    return table.with_caution(
        "Each column was read as a track, but the values change less along the rows; if each row "
        f"is a track, give 'rows' as the x column ({option('column', 'rows')})."
    )
