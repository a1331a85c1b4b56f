"""Reading tracks that stand side by side, with a row for each frame.

The header may be "t, x1, y1, x2, y2" or "frame, cell 1, cell 2". The tracks share one column of
frames, or have one each.
"""

import dataclasses
import itertools
import re
from typing import NamedTuple

import numpy as np

from cellagents.data import column_names
from cellagents.data.column_names import best_matches, columns_named, list_columns, reduced
from cellagents.data.measured import ALL, FIND, NONE, Column, Measurements, Request
from cellagents.data.numbers import (
    NumberReader,
    count_numbers,
    is_absent,
    looks_numeric,
    rough_values,
)
from cellagents.data.rows import (
    SAMPLE_ROWS,
    Row,
    Source,
    filled_texts,
    filled_width,
    header_names,
    numbered_names,
    pad_row,
)
from cellagents.data.stripes import with_lanes_found
from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

_TRACK_WORD = r"(?:track|trajectory|cell|object|particle|spot)"
_MUCH_CLOSER = 3  # times
_MTRACK2_SUBTITLE = re.compile(r"tracks \d+ to \d+", re.IGNORECASE)


class _Columns(NamedTuple):
    """The header's names, and the indices of the columns to read."""

    names: list[str]
    x: list[int]  # one for each track
    frames: list[int]  # none, one for all tracks, or one for each

    def frame_column(self, track: int) -> int | None:
        """The column with the frames of this track, counted from 0."""
        if not self.frames:
            return None
        return self.frames[0] if len(self.frames) == 1 else self.frames[track]


class _Track(NamedTuple):
    x: np.ndarray
    frames: np.ndarray
    across: np.ndarray  # NaN if there is no such column


def read_track_columns(name: str, source: Source, request: Request) -> Measurements | None:
    """Read each column as a track, or return None if the table is to be read in another way."""
    if request.density_column is not None or request.column not in (None, ALL):
        return None
    is_declared = request.column == ALL
    sample = source.sample()
    header = _find_header(sample, is_declared)
    if header is None:
        return None
    header_line, header_fields = header
    columns = _choose_columns(header_names(header_fields), request)
    rows = _value_rows(source, header_line, columns.names)
    if not is_declared and _repeats_a_frame(rows, columns):
        return None  # Then "x1" and "x2" are no tracks, but perhaps the corners of a cell's box.

    numbers = NumberReader(sample, source.delimiter, request.decimal)
    tracks = [_read_track(track, columns, rows, numbers) for track in range(len(columns.x))]
    lengths = [len(track.x) for track in tracks]
    if sum(lengths) == 0:
        return None

    frames = np.concatenate([track.frames for track in tracks])
    is_pooled = request.frame_column == NONE
    labels = None
    if request.track_column == FIND:
        labels = np.arange(1, len(tracks) + 1).astype(str).repeat(lengths)
    n_gaps = len(rows) * len(tracks) - sum(lengths)
    data = Measurements(
        name=name,
        x=np.concatenate([track.x for track in tracks]),
        frames=0 * frames if is_pooled else frames,
        values=None,
        frame_name=None if is_pooled else _frame_name(columns),
        origin=source.describe(*_describe(columns, is_pooled, n_gaps)),
        tracks=labels,
    )
    if not columns.frames:
        data = data.with_caution(_wrong_way_caution(rows, columns))
    across = np.concatenate([track.across for track in tracks])
    if request.reads_across and np.isfinite(across).any():
        data = dataclasses.replace(data, across=across, axis_names=("x", "y"))
        return with_lanes_found(data, request)
    return data


def _wrong_way_caution(rows: list[Row], columns: _Columns) -> str | None:
    """A caution, if neighbours in a row are much closer to each other than those in a column."""
    values = np.array(
        [rough_values(fields[i] for i in columns.x) for _, fields in rows[:SAMPLE_ROWS]]
    )
    down, along = (np.abs(np.diff(values, axis=axis)) for axis in (0, 1))
    down = down[np.isfinite(down)]
    along = along[np.isfinite(along)]
    if not (len(down) and len(along)) or np.median(down) < _MUCH_CLOSER * np.median(along):
        return None
    return (
        "Each column was read as a track, but the values change less along the rows; if each row "
        f"is a track, give 'rows' as the x column ({option('column', 'rows')})."
    )


def _find_header(sample: list[Row], is_declared: bool) -> Row | None:
    """Of the rows above the values, the last that names several tracks.

    Args:
        sample: The file's first rows.
        is_declared: The user said that each column is a track, so any header will do, or none.
    """
    top_rows = _rows_above_values(sample)
    for _, fields in top_rows:
        if is_declared and columns_named(fields, ALL):
            return None  # The user's "all" is simply the name of a column.
        if not is_declared and len(best_matches(fields, column_names.POSITION)) == 1:
            return None  # A single column of x belongs to the long form.
    for line, fields in reversed(top_rows):
        if len(_x_columns(fields)) > 1:
            return line, fields
    if not is_declared or not sample:
        return None
    width = max(filled_width(fields) for _, fields in sample)
    for line, fields in reversed(top_rows):
        if filled_width(fields) == width and not _is_subheader(fields):
            return line, fields
    return 0, numbered_names(width)  # This made-up header stands above the file's first line.


def _rows_above_values(sample: list[Row]) -> list[Row]:
    """The rows before the first that begins with a number and has at least one more."""
    for index, (_, fields) in enumerate(sample):
        has_values = count_numbers(fields) > 1 and looks_numeric(filled_texts(fields)[0])
        # A first row such as ",1,2,3" is a header that numbers the tracks.
        is_numbered_header = index == 0 and not fields[0].strip()
        if has_values and not is_numbered_header:
            return sample[:index]
    return sample


def _is_subheader(fields: list[str]) -> bool:
    """Whether a row gives only units, or is a line such as MTrack2's "Tracks 1 to 75"."""
    texts = filled_texts(fields)
    return column_names.are_all_units(texts) or bool(_MTRACK2_SUBTITLE.fullmatch(" ".join(texts)))


def _choose_columns(names: list[str], request: Request) -> _Columns:
    """Find the columns of x and of frames. If no name marks x, every other column is a track."""
    frames = _frame_columns(names, request.frame_column)
    x = _x_columns(names)
    if not x:
        x = [index for index, name in enumerate(names) if name and index not in frames]
    if not frames and request.column != ALL and request.frame_column is None:
        raise InputError(
            f"it is unclear which column holds x; choose from {list_columns(names, x)}, or give "
            f"'all' if each is a track and each row a frame ({option('column')})."
        )
    if len(frames) not in (0, 1, len(x)):
        raise InputError(
            "it is unclear which column numbers the frames; "
            f"choose from {list_columns(names, frames)} ({option('frame_column')})."
        )
    return _Columns(names, x, frames)


def _without_track_number(name: str) -> str:
    """The reduced name without its track's number: "Track 3 X (µm)" and "x3" are both "x"."""
    return re.sub(rf"{_TRACK_WORD}?\d+", "", reduced(name))


def _x_columns(names: list[str]) -> list[int]:
    """The columns with one name for x but for their numbers, or else with names like "Cell 3"."""
    stems = [
        "" if column_names.is_displacement(name) else _without_track_number(name) for name in names
    ]
    found = best_matches(stems, (column_names.PLAIN_X, column_names.LIKELY_X))
    if len({stems[index] for index in found}) == 1:
        return found
    return [
        index
        for index, name in enumerate(names)
        if re.fullmatch(rf"{_TRACK_WORD}\d+", reduced(name))
    ]


def _frame_columns(names: list[str], wanted: Column) -> list[int]:
    """The columns of frames. Even if rows are pooled, these must be told from the tracks."""
    if wanted is not None and wanted != NONE:
        # Each track may have its own column of that name.
        return columns_named(names, wanted) or [column_names.find_column(names, wanted)]
    stems = [_without_track_number(name) for name in names]
    for found in [best_matches(stems, column_names.FRAME), *column_names.frame_candidates(names)]:
        if found:
            return found
    return []


def _value_rows(source: Source, header_line: int, names: list[str]) -> list[Row]:
    """The rows below the header, but for subheaders and repeats of it, all at its width."""
    # Between spaces an empty field vanishes, and the later values of a short row have slipped into
    # the wrong tracks. With any other delimiter, a short row only lacks its last tracks.
    fewest = len(names) if source.delimiter == " " else 0
    header_texts = filled_texts(names)
    rows = []
    for line, fields in source.rows():
        if line <= header_line or filled_texts(fields) == header_texts or _is_subheader(fields):
            continue
        rows.append((line, pad_row(line, fields, len(names), fewest)))
    return rows


def _repeats_a_frame(rows: list[Row], columns: _Columns) -> bool:
    """Whether two rows that follow each other are in the same frame."""
    if not columns.frames:
        return False
    frames = filled_texts([fields[columns.frames[0]] for _, fields in rows])
    return any(earlier == later for earlier, later in itertools.pairwise(frames))


def _read_track(track: int, columns: _Columns, rows: list[Row], numbers: NumberReader) -> _Track:
    """Read the spots of one track. With no column of frames, the rows are frames 0, 1, 2 and on."""
    x_column = columns.x[track]
    row_numbers = [
        number for number, (_, fields) in enumerate(rows) if not is_absent(fields[x_column])
    ]
    spots = [rows[number] for number in row_numbers]
    lines = [line for line, _ in spots]

    def read_column(index: int) -> np.ndarray:
        texts = [fields[index] for _, fields in spots]
        return numbers.read(repr(columns.names[index]), texts, lines)

    x = read_column(x_column)
    across = np.full(len(x), np.nan)
    beside = columns.names[x_column : x_column + 2]
    if column_names.across_column(beside, 0) == 1:
        across = rough_values(fields[x_column + 1] for _, fields in spots)
    frame_column = columns.frame_column(track)
    if frame_column is None:
        return _Track(x, np.array(row_numbers, dtype=float), across)
    return _Track(x, read_column(frame_column), across)


def _frame_name(columns: _Columns) -> str:
    return columns.names[columns.frames[0]] if columns.frames else "row"


def _describe(columns: _Columns, is_pooled: bool, n_gaps: int) -> list[str]:
    """Say which columns were read, and how many empty places in them were left out."""
    first = columns.names[columns.x[0]]
    last = columns.names[columns.x[-1]]
    details = [f"tracks in {len(columns.x):,} columns, {first!r} to {last!r}"]
    if not is_pooled:
        if columns.frames:
            details.append(f"frames from {_frame_name(columns)!r}")
        else:
            details.append(
                f"a frame in each row ({option('column', 'rows')} reads it the other way round)"
            )
    if n_gaps:
        details.append(f"{n_gaps:,} gaps left out")
    return details
