"""Reading tracks that have a row each, with a column for each frame.

    cell   0    10   20
    c1     10   11   13
    c2     50   49   51

The header and the labels may both be absent, if the user says that each row is a track.
"""

import numpy as np

from cellagents.data import column_names
from cellagents.data.column_names import best_matches, columns_named
from cellagents.data.measured import ALL, FIND, NONE, ROWS, Measurements, Request
from cellagents.data.numbers import (
    NumberReader,
    has_number,
    is_absent,
    rough_values,
    stands_for_number,
)
from cellagents.data.rows import Row, Source, filled_width, pad_row
from pde_companion.inputs.checks import InputError

from .identities import tidy_labels
from .matrix import Axis, find_axis
from .shapes import is_evenly_spaced
from .table import SUMMARY_LABELS, summary_error


def read_track_rows(name: str, source: Source, request: Request) -> Measurements | None:
    """Read each row as a track, or return None if the table is to be read in another way."""
    if request.density_column is not None or request.column not in (None, ALL, ROWS):
        return None
    if request.frame_column not in (None, NONE):
        return None
    sample = source.sample()
    is_declared = request.column == ROWS and not any(columns_named(row, ROWS) for _, row in sample)
    header = _header_of_times(sample, is_declared)
    if header is None and not is_declared:
        return None

    numbers = NumberReader(sample, source.delimiter, request.decimal)
    if header is None:
        rows = [(line, fields) for line, fields in source.rows() if has_number(fields)]
        if not rows:
            raise InputError("it has no rows of numbers; export a row for each track, as CSV.")
        has_labels = sum(_is_word(fields[0]) for _, fields in rows) > len(rows) / 2
        width = max(filled_width(fields) for _, fields in rows)
        times = np.arange(width - has_labels, dtype=float)
        frames_from = "a frame in each column"
    else:
        rows = [(line, row[header.margin :]) for line, row in source.rows() if line > header.line]
        has_labels = True
        width = 1 + len(header.labels)
        times = numbers.read("the header", header.numbers, [header.line] * len(header.numbers))
        frames_from = f"frames from line {header.line}"

    for line, row in rows:
        if row[0] in SUMMARY_LABELS:
            raise summary_error(line, row)
    fields = np.array([pad_row(line, row, width)[:width] for line, row in rows], object)
    texts = fields[:, 1:] if has_labels else fields
    track, column = np.nonzero(~np.vectorize(is_absent, otypes=[bool])(texts))
    if not len(track):
        raise InputError("its tracks have no positions; export them as numbers.")
    lines = [rows[index][0] for index in track]
    labels = tidy_labels(fields[:, 0].tolist())
    if not has_labels or "" in labels or len(set(labels)) < len(labels):
        labels = np.arange(1, len(rows) + 1).astype(str)

    details = [f"a track in each of {len(rows):,} rows", frames_from]
    if len(track) < texts.size:
        details.append(f"{texts.size - len(track):,} gaps left out")
    is_pooled = request.frame_column == NONE
    frame_name = "frame" if header is None else "time"
    return Measurements(
        name=name,
        x=numbers.read("a position", texts[track, column].tolist(), lines),
        frames=np.zeros(len(track)) if is_pooled else times[column],
        values=None,
        frame_name=None if is_pooled else frame_name,
        origin=source.describe(*details),
        tracks=labels[track] if request.track_column == FIND else None,
    )


def _header_of_times(sample: list[Row], is_declared: bool) -> Axis | None:
    """The header, if it has a name for the tracks' labels and then a time for each column."""
    axis = find_axis(sample, is_declared=True)
    if axis is None or (axis.holds == "positions" and not is_declared):
        return None
    if best_matches([axis.corner], column_names.IDENTITY):
        return axis
    if not is_declared:
        return None
    if not axis.corner:
        return axis if is_evenly_spaced(rough_values(axis.numbers)) else None
    # A first row such as "c1, 10, 11" is itself a track. A header's first word has no number.
    is_name = _is_word(axis.corner) and not any(letter.isdigit() for letter in axis.corner)
    return axis if is_name else None


def _is_word(text: str) -> bool:
    return not (is_absent(text) or stands_for_number(text.strip()))
