"""Rows of text: the form that every kind of file is brought to."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from pde_companion.inputs.checks import InputError, show

SAMPLE_ROWS = 200

# A row is its line's number, from 1, and its fields. A file may have millions of them, so this is
# a plain tuple, which is quicker to make than a named one.
Row = tuple[int, list[str]]

_Item = TypeVar("_Item")


class Source(NamedTuple):
    """An opened file, whose rows can be gone through any number of times."""

    rows: Callable[[], Iterator[Row]]  # Each call starts from the top. Empty rows are left out.
    delimiter: str | None  # A workbook has none.
    note: str = ""  # This tells the user which part of the file it is, as in "sheet 'cells'".
    guessed_letters: bool = False  # The encoding was a guess, so names may be garbled.

    def sample(self) -> list[Row]:
        """The first rows. The layout of the whole table is judged from these."""
        return list(itertools.islice(self.rows(), SAMPLE_ROWS))

    def describe(self, *details: str) -> str:
        """Say what was read: the note, and then the details."""
        parts = [self.note, *details] if self.note else details
        return ", ".join(parts)


def later_half(sample: list[_Item]) -> list[_Item]:
    """The part of a sample that is likely to lie below any titles and headers."""
    return sample[len(sample) // 2 :]


def filled_width(fields: list[str]) -> int:
    """The number of fields, not counting empty ones at the end."""
    count = len(fields)
    while count and not fields[count - 1].strip():
        count -= 1
    return count


def first_filled(fields: list[str]) -> int:
    """The index of the first field that is not empty."""
    return next(index for index, text in enumerate(fields) if text.strip())


def filled_texts(fields: list[str]) -> list[str]:
    """The fields that are not empty, without the spaces around them."""
    return [text for text in map(str.strip, fields) if text]


def header_names(fields: list[str]) -> list[str]:
    """The columns' names in a header row, up to the last column that has one."""
    return [text.strip() for text in fields[: filled_width(fields)]]


def numbered_names(width: int) -> list[str]:
    """Names for the columns of a table that has no header."""
    return [f"column {number}" for number in range(1, width + 1)]


def pad_row(line: int, fields: list[str], width: int, fewest: int = 0) -> list[str]:
    """Fill a row up to the table's width with empty fields.

    A row with values beyond that width, or with under `fewest` fields, is refused: its values may
    have slipped into the wrong columns.
    """
    if len(fields) < fewest or filled_width(fields) > width:
        raise InputError(
            f"line {line} has {filled_width(fields)} fields where the table has {width} "
            f"({show(','.join(fields))}); give it a field for each column."
        )
    return fields + [""] * (width - len(fields))
