"""Collecting the rows of a sheet, or of a DataFrame, in a `Table`.

A *plain* table has nothing but rows of values below its header, and pandas reads it at once. Any
other is read row by row. It may come in *blocks*, one for each track or frame: runs of rows under a
title such as "Track 3" or "t = 12 h", or under a repeat of the header. Each row's block then
becomes one more column, so that the later stages need not know of blocks.
"""

import dataclasses
import io
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from cellagents.output.own_warnings import caught_warnings
from pde_companion.inputs.checks import InputError, show

from . import column_names
from .column_names import BLOCK, FRAME, best_matches, frames_in_titles
from .file_rows import EXPORT, SAMPLE_ROWS, Row, Sheet, filled_texts, filled_width, not_a_table
from .header import (
    MOST_SUBHEADERS,
    Header,
    Outline,
    count_subheaders,
    find_header,
    find_outline,
    is_comment,
    one_table_of,
)
from .measured import Request
from .numbers import Notation, evident_mark, is_absent, looks_numeric, stands_for_number
from .table import Table

_MISSING = ["", "NaN", "nan", "NA"]
_UNNAMED = re.compile(r"^Unnamed: \d+$")  # `pandas.read_csv` calls a column so that has no name.
_LEADING_ZERO = re.compile(r"0\d")
# Before its version 3.1, pandas rounds the last of 17 digits wrongly in one number out of seven,
# unless it is asked to take three times as long.
_PANDAS_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_MANY_DIGITS = re.compile(r"[\d.,]{16}|\d[eE]")


def table_from_data_frame(frame: pd.DataFrame, request: Request) -> Table:
    """A DataFrame as a table. Its index counts too, if it has names or is a matrix's edge."""
    has_header = not isinstance(frame.columns, pd.RangeIndex)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)
    elif has_header and frame.columns.dtype.kind in "if" and frame.index.nlevels == 1:
        frame = frame.reset_index(names="")
    names = [f"column {number + 1}" for number in range(frame.shape[1])]
    if has_header or levels:
        parts = (name if isinstance(name, tuple) else [name] for name in frame.columns)
        names = [_UNNAMED.sub("", " ".join(map(str, each))).strip() for each in parts]

    cells = frame.set_axis(range(len(names)), axis=1).reset_index(drop=True)
    if not cells.empty and cells[0].hasnans:
        cells = cells.dropna(how="all")
    for index in cells.columns[cells.dtypes == "object"]:
        if not all(isinstance(value, Hashable) for value in cells[index].dropna().iloc[:1]):
            cells[index] = None  # Lists or arrays, such as a cell's outline, are of no use here.
    notation = Notation(request.decimal)
    table = Table(names, cells, notation, has_header or bool(levels), row_word="row")
    # `pandas.read_csv` leaves the further rows of TrackMate's header among the values.
    table = without_subheaders(table)
    if table.cells.empty:
        raise InputError("it is empty; give a table with a row for each cell.")
    return table


def without_subheaders(table: Table) -> Table:
    """Drop any rows at the top that give units or other names."""
    top_rows = [table.row_texts(row) for row in range(min(len(table), MOST_SUBHEADERS))]
    return table.select(slice(count_subheaders(top_rows), None))


def table_from_sheet(sheet: Sheet, request: Request) -> Table:
    """Read a sheet as a plain table, or else row by row."""
    reader = _TableReader(sheet, sheet.sample(), request)
    table = reader.read_plain_table() if sheet.delimiter else None
    if table is not None:
        return table
    all_rows = list(sheet.rows())
    rows = one_table_of(all_rows, request.column)
    if rows is not all_rows:
        note = f"one of several tables (lines {rows[0][0]} to {rows[-1][0]})"
        sheet = sheet._replace(notes=(*sheet.notes, note))
        reader = _TableReader(sheet, rows[:SAMPLE_ROWS], request)
    return reader.read_row_by_row(rows)


class _TableReader:
    """A table whose header has been found from its first rows."""

    def __init__(self, sheet: Sheet, sample: list[Row], request: Request) -> None:
        if not sample:
            raise InputError("it is empty; give a file with a row for each cell.")
        outline = find_outline(sample)
        if outline is None:
            is_text = all(text.isprintable() for _, fields in sample for text in fields)
            raise InputError(f"it has no rows of numbers; {EXPORT}.") if is_text else not_a_table()
        self._sheet = sheet
        self._request = request
        self._outline: Outline = outline
        self._header: Header = find_header(sample, outline, request.column, sheet.delimiter)
        if not self._header.values:
            raise InputError(f"it has no rows of numbers below its header; {EXPORT}.")
        self._first_line = self._header.values[0][0]

        # A workbook's own numbers have points, whatever any text beside them has.
        texts = (text for _, fields in self._header.values for text in fields)
        elsewhere = evident_mark(texts) if sheet.delimiter else None
        self._notation = Notation(request.decimal, elsewhere, sheet.delimiter)

    def _table(self, cells: pd.DataFrame, uneven_row: str = "") -> Table:
        header = self._header
        return Table(
            names=header.names or [f"column {i + 1}" for i in range(cells.shape[1])],
            cells=cells,
            notation=self._notation,
            has_header=bool(header.names),
            titles=header.above[-1] if header.above else [],
            uneven_row=uneven_row,
            notes=self._sheet.notes,
        )

    # A plain table

    def read_plain_table(self) -> Table | None:
        """Have pandas read all rows. This gives None if they prove not to be a plain table.

        The signs of that are a row of another length, or text where a title or a repeated header
        would put it. A spoilt number elsewhere is left as text, and refused if it is ever needed.
        """
        sheet, outline = self._sheet, self._outline
        width = len(self._header.names) or outline.width
        decimal = self._notation.mark_of([]) or "."
        as_numbers = {i for i in range(width) if self._may_be_read_as_numbers(i, decimal)}
        if outline.width > width or outline.numeric[-1] not in as_numbers:
            return None
        has_padding = (
            sheet.delimiter != " " and f"{sheet.delimiter} ".encode() in sheet.utf_8[:10_000]
        )
        try:
            with caught_warnings(pd.errors.DtypeWarning):  # It warns of text among numbers.
                cells = pd.read_csv(
                    sheet.path or io.BytesIO(sheet.utf_8),
                    compression=None,
                    skiprows=self._first_line - 1,
                    sep=r"\s+" if sheet.delimiter == " " else sheet.delimiter,
                    header=None,
                    decimal=decimal,
                    dtype={index: object for index in range(width) if index not in as_numbers},
                    keep_default_na=False,
                    na_values={i: _MISSING if i in as_numbers else [""] for i in range(width + 1)},
                    skip_blank_lines=False,
                    skipinitialspace=has_padding,
                    **self._precision(),
                )
        except ValueError:  # A row is too long, or a quote is not closed.
            return None
        cells.index += self._first_line
        if cells.shape[1] < width or cells.iloc[:, width:].notna().any(axis=None):
            return None

        # A title shows in the columns up to the first with numbers, and a header in the last such.
        watched = [i for i in as_numbers if i <= outline.numeric[0] or i == outline.numeric[-1]]
        if any(cells[index].dtype.kind not in "if" for index in watched):
            return None
        whole_rows = self._without_empty_rows(cells.iloc[:, :width])
        return None if whole_rows is None else self._table(whole_rows)

    def _precision(self) -> dict[str, Any]:
        texts = (text for _, fields in self._header.values for text in fields)
        must_ask = not _PANDAS_IS_EXACT and any(map(_MANY_DIGITS.search, texts))
        return {"float_precision": "round_trip"} if must_ask else {}

    def _may_be_read_as_numbers(self, index: int, decimal: str) -> bool:
        """Whether a column begins with unambiguous numbers, which are not labels such as 007."""
        rows = [fields for _, fields in self._header.values if index < len(fields)]
        texts = [fields[index].strip() for fields in rows if not is_absent(fields[index])]
        if sum(map(looks_numeric, texts)) < len(texts) / 2 or any(map(_LEADING_ZERO.match, texts)):
            return False
        # As labels, 1.1 and 1.10 are two cells.
        name = self._header.names[index] if self._header.names else ""
        is_label = column_names.is_label(name) or self._request.names_as_labels(name, index)
        if is_label and not all(text.lstrip("-").isdecimal() for text in texts):
            return False
        return self._notation.mark_of(texts) == decimal

    def _without_empty_rows(self, cells: pd.DataFrame) -> pd.DataFrame | None:
        """Drop the empty rows. This gives None if a row is too short, or runs over several lines.

        pandas fills up a short row without a word, so we look at the lines that might be short.
        """
        content, delimiter = self._sheet.utf_8, str(self._sheet.delimiter).encode()
        last = cells[self._outline.width - 1].to_numpy()
        ends_early = last != last  # This finds NaN among texts sooner than `isna` does.
        if b'"' not in content and not ends_early.any():
            return cells
        line_breaks = np.flatnonzero(
            np.frombuffer(content, np.uint8, len(content) - 1) == ord("\n")
        )
        starts = np.concatenate([[0], line_breaks + 1, [len(content)]])
        if len(starts) - 1 != cells.index[-1]:
            return None
        empty = []
        suspects = cells.index[ends_early]
        bounds = (starts[suspects - 1].tolist(), starts[suspects].tolist())
        for number, start, end in zip(suspects.tolist(), *bounds, strict=True):
            line = content[start:end]
            if not line.strip(delimiter + b' "\r\n'):
                empty.append(number)
            elif len(line.split(delimiter.strip(b" ") or None)) < self._outline.width:
                return None
        return cells.drop(index=empty) if empty else cells

    # Any other table

    def read_row_by_row(self, all_rows: list[Row]) -> Table:
        rows, starts, titles = self._rows_and_blocks(all_rows)
        if not rows:
            raise InputError(f"it has no rows of numbers below its header; {EXPORT}.")
        usual = self._outline.width
        width = len(self._header.names) or max(filled_width(fields) for _, fields in rows)
        uneven_row = ""
        for line, fields in rows:
            if len(fields) == width == usual:
                continue
            filled = filled_width(fields)
            expected = width if self._header.names else usual
            # In text, a short row has lost a field. A workbook's rows end at their last value.
            is_short = self._sheet.delimiter and len(fields) < min(usual, width)
            if filled > width or ((is_short or filled > expected) and not uneven_row):
                uneven_row = (
                    f"line {line} has {filled} fields where the table has {expected} "
                    f"({show(','.join(fields))}); give each column a name, and a field in each row."
                )
                if filled > width:
                    raise InputError(uneven_row)
        padded = [(fields + [""] * width)[:width] for _, fields in rows]
        cells = pd.DataFrame(padded, index=[line for line, _ in rows], dtype=object)
        table = self._table(cells, uneven_row)
        return table if len(starts) == 1 else _with_blocks(table, starts, titles)

    def _rows_and_blocks(self, all_rows: list[Row]) -> tuple[list[Row], list[int], list[list[str]]]:
        """The rows of values, and for each block the number of rows above it and its title.

        A *caption*, such as "Well, 3", is skipped if a title or header follows it. Otherwise it may
        be a damaged row, and is kept so as to be refused.
        """
        outline, header = self._outline, self._header
        rows: list[Row] = []
        captions: list[Row] = []
        titles = {0: next(filter(outline.is_title, reversed(header.above)), [])}
        for row in all_rows:
            line, fields = row
            if line < self._first_line:
                continue
            # Nearly every row begins with a digit, which spares it the slow tests.
            if not fields[0][:1].isdigit():
                if outline.is_title(fields):
                    titles[len(rows)] = fields
                    captions.clear()
                    continue
                if header.is_repeated_by(fields):
                    titles.setdefault(len(rows), [])
                    captions.clear()
                    continue
                if is_comment(fields):
                    continue
                if self._is_caption(fields):
                    captions.append(row)
                    continue
            rows += [*captions, row]
            captions.clear()
        rows += captions
        starts = [start for start in titles if start < len(rows)]
        return rows, starts, [titles[start] for start in starts]

    def _is_caption(self, fields: list[str]) -> bool:
        """Whether a row is a word where the values have none, perhaps with a number after it."""
        texts = filled_texts(fields)
        # In a table of only two numeric columns, a word and a number are a damaged row.
        most_texts = 2 if len(self._outline.numeric) > 2 else 1
        is_word = not self._outline.has_labels and not stands_for_number(texts[0])
        return is_word and len(texts) <= most_texts


def _with_blocks(table: Table, starts: list[int], titles: list[list[str]]) -> Table:
    """Add a column with the frame in each block's title, or else with the block's number."""
    lengths = np.diff([*starts, len(table)])
    table = dataclasses.replace(table, notes=(*table.notes, f"{len(starts):,} blocks"))
    frames = frames_in_titles([" ".join(filled_texts(fields)) for fields in titles])
    if frames is None or best_matches(table.names, FRAME):
        return table.with_column(BLOCK, np.arange(1, len(starts) + 1).repeat(lengths))
    return table.with_column(frames.name, np.repeat(frames.values, lengths))
