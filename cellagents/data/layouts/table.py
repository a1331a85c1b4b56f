"""A table in long form: its columns' names, and the text in the chosen columns of every row.

Three kinds of row may stand between the values. A *title*, such as "Track 3", or a repeat of the
header begins a new block. A *caption* is any other few words, such as "Well, 3". It is skipped only
if a title or header follows it. Otherwise it may be a damaged row, and is kept so as to be refused.
"""

import bisect
import itertools
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cellagents.data.blocks import Block, Title, is_title, read_title
from cellagents.data.column_names import list_columns
from cellagents.data.measured import Column
from cellagents.data.numbers import (
    has_number,
    looks_numeric,
    rough_values,
    stands_for_number,
)
from cellagents.data.rows import Row, Source, filled_texts, first_filled, later_half, pad_row
from pde_companion.inputs.checks import InputError, show

from .header import find_header, find_outline


def _summary_labels() -> set[str]:
    """The labels of the rows that ImageJ's Summarize and users of spreadsheets add to a table."""
    words = [
        "total",
        "grand total",
        "sum",
        "mean",
        "average",
        "median",
        "sd",
        "stdev",
        "min",
        "max",
    ]
    labels = set()
    for word in words:
        for spelling in (word, word.upper(), word.title()):
            labels.update([spelling, f"{spelling}:"])
    return labels


SUMMARY_LABELS = _summary_labels()


def summary_error(line: int, fields: list[str]) -> InputError:
    return InputError(
        f"line {line} is a summary ({show(','.join(fields))}), not a cell; delete the row."
    )


class Body(NamedTuple):
    """The rows of values of a table."""

    texts: dict[int, list[str]]  # under the index of each column that was asked for
    lines: Sequence[int]  # each row's line in the file
    blocks: list[Block]

    def select(self, is_kept: np.ndarray) -> "Body":
        """The same table with only the marked rows, and only the blocks that still have some."""
        if is_kept.all():
            return self
        keep = is_kept.tolist()
        texts = {index: list(itertools.compress(self.texts[index], keep)) for index in self.texts}
        lines = array("q", itertools.compress(self.lines, keep))
        kept_above = np.append(0, np.cumsum(is_kept))
        starts = [int(kept_above[block.start]) for block in self.blocks]
        blocks = [
            Block(start, block.title)
            for block, start, end in zip(
                self.blocks, starts, [*starts[1:], len(lines)], strict=True
            )
            if start < end
        ]
        return Body(texts, lines, blocks)


class _Divider(NamedTuple):
    """A title or a repeated header."""

    line: int
    title: Title | None


class Table:
    """A table whose header has been found from its first rows. `read` then goes through them all.

    Args:
        source: The file's rows.
        x_column: The x column, if the user named it. That helps to find the header.

    Attributes:
        names: The columns' names.
        numeric: The columns that mostly hold numbers.
        sample: The first rows of values.
        first_line: The line on which the values begin.
    """

    def __init__(self, source: Source, x_column: Column) -> None:
        top_rows = source.sample()
        if not top_rows:
            raise InputError("it is empty; give a file with a row for each cell.")
        self._source = source
        self._has_titles = _has_titles(top_rows)
        if self._has_titles:
            top_rows = [(line, fields) for line, fields in top_rows if not is_title(fields)]
        self._outline = find_outline(top_rows)
        self._header = find_header(top_rows, self._outline, x_column)

        self.names = self._header.names
        self.numeric = self._outline.numeric
        self.sample = [
            (line, fields)
            for line, fields in top_rows[self._header.values_start :]
            if not self._header.is_repeated_by(fields)
        ]
        if not any(has_number(fields) for _, fields in self.sample):
            raise InputError(
                "it has no rows of numbers; export a table with a row for each cell, as CSV."
            )
        self.first_line, self._first_fields = self.sample[0]

    def list_columns(self, indices: Iterable[int]) -> str:
        """These columns' names and numbers, for a message."""
        return list_columns(self.names, indices)

    def first_values(self, index: int) -> np.ndarray:
        """A column's values in the sample, with NaN for whatever is no number."""
        return rough_values(
            fields[index] if index < len(fields) else "" for _, fields in self.sample
        )

    def read(self, indices: list[int]) -> Body:
        """Collect the text in these columns. Refuse a row of the wrong length, or of totals."""
        width = len(self.names)
        if max(indices, default=0) >= width:
            raise InputError(
                f"it has numbers in column {max(indices) + 1}, but its header names only {width}; "
                "give every column a name."
            )
        # In text, a short row has lost a field. A workbook's rows simply end at their last value.
        fewest = min(self._outline.width, width) if self._source.delimiter else 0
        texts: dict[int, list[str]] = {index: [] for index in indices}
        columns = list(texts.items())
        lines = array("q")  # This takes a fraction of the memory of a list of ints.
        dividers: list[_Divider] = []
        for line, fields in self._value_rows(dividers):
            if len(fields) != width:
                fields = pad_row(line, fields, width, fewest)
            if fields[0] in SUMMARY_LABELS or (width > 1 and fields[1] in SUMMARY_LABELS):
                raise summary_error(line, fields)
            lines.append(line)
            for index, column in columns:
                column.append(fields[index])
        return Body(texts, lines, self._blocks(dividers, lines))

    def _value_rows(self, dividers: list[_Divider]) -> Iterator[Row]:
        """Yield the rows of values, and add the titles and headers between them to `dividers`."""
        first = min(self.numeric, default=0)
        last = max(self.numeric, default=0)
        captions: list[Row] = []
        for row in itertools.dropwhile(lambda row: row[0] < self.first_line, self._source.rows()):
            line, fields = row
            # Nearly every row passes this quick test, which spares it the slow ones below.
            is_plainly_values = (
                len(fields) > last and fields[first][-1:].isdigit() and fields[last][-1:].isdigit()
            )
            if is_plainly_values and self._has_titles:
                # A title such as "Track 3" ends in a digit too.
                is_plainly_values = looks_numeric(fields[0] or fields[first])
            if not is_plainly_values:
                title = read_title(fields) if self._has_titles else None
                if title is not None or self._header.is_repeated_by(fields):
                    dividers.append(_Divider(line, title))
                    captions.clear()
                    continue
                if self._is_caption(fields):
                    captions.append(row)
                    continue
            if captions:
                yield from captions
                captions.clear()
            yield row
        yield from captions

    def _is_caption(self, fields: list[str]) -> bool:
        """Whether a row is a word where the values have none, perhaps with a number after it."""
        texts = filled_texts(fields)
        # In a table of only two numeric columns, a word and a number are a damaged row.
        most_texts = 2 if len(self.numeric) > 2 else 1
        if len(texts) > most_texts or stands_for_number(texts[0]) or looks_numeric(texts[0]):
            return False
        return _has_no_word_at(self._first_fields, first_filled(fields))

    def _blocks(self, dividers: list[_Divider], lines: Sequence[int]) -> list[Block]:
        """The blocks that have rows. Of several dividers in a row, the first gives the title."""
        blocks = [Block(start=0, title=self._first_title())]
        for divider in dividers:
            rows_above = bisect.bisect(lines, divider.line)
            if blocks[-1].start < rows_above < len(lines):
                blocks.append(Block(rows_above, divider.title))
        return blocks

    def _first_title(self) -> Title | None:
        """The title nearest above the first row of values."""
        if not self._has_titles:
            return None
        for line, fields in reversed(self._source.sample()):
            if line < self.first_line and is_title(fields):
                return read_title(fields)
        return None


def _has_titles(sample: list[Row]) -> bool:
    """Whether rows such as "cell 3" are the titles of blocks.

    If the rows of values have words in the same column, it is a column of labels, and such a row is
    a cell that lacks its values.
    """
    titles = [fields for _, fields in sample if is_title(fields)]
    value_rows = [fields for _, fields in sample if has_number(fields) and fields not in titles]
    if not titles or not value_rows:
        return False
    title_column = first_filled(titles[0])
    return all(_has_no_word_at(fields, title_column) for fields in later_half(value_rows))


def _has_no_word_at(fields: list[str], index: int) -> bool:
    """Whether that field is a number, is empty, or lies beyond the row's end."""
    return index >= len(fields) or not fields[index].strip() or looks_numeric(fields[index])
