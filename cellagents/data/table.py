"""A table with named columns, and its columns as numbers or as labels."""

import dataclasses
import functools
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_float_dtype, is_integer_dtype

from cellagents.output.files import as_before_export
from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show

from .column_names import list_columns
from .file_rows import SAMPLE_ROWS
from .numbers import Notation, is_absent, is_ambiguous, looks_numeric, values_of

_WHOLE_NUMBER = re.compile(r"([-+]?\d+)[.,]0*")


def numbered(values: Any, sort: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """A number for each value, and the distinct values that those numbers stand for."""
    # Most such columns have few values, for which a small hash table is four times as quick.
    numbers, distinct = pd.factorize(values, sort, size_hint=1000)
    distinct = np.asarray(distinct)
    if numbers.min() < 0:  # pandas leaves out the missing value.
        return np.where(numbers < 0, len(distinct), numbers), np.append(distinct.astype(object), "")
    return numbers, distinct


class Labels(NamedTuple):
    """A label for each row. Comparing numbers is much quicker than comparing texts."""

    numbers: np.ndarray  # each row's, counted from 0
    texts: np.ndarray  # each number's

    def of_rows(self) -> np.ndarray:
        return self.texts[self.numbers]

    def as_categories(self) -> pd.Categorical:
        """Like `of_rows`, but quicker to make and to compare. An empty label counts as missing."""
        categories = pd.Categorical.from_codes(self.numbers, self.texts, validate=False)
        return categories.remove_categories("") if "" in self.texts else categories

    def renamed(self, texts: Iterable[str]) -> "Labels":
        """The labels under new texts. Those that get the same text become one label."""
        merged, distinct = pd.factorize(np.array(list(texts), object))
        return Labels(
            self.numbers if len(distinct) == len(merged) else merged[self.numbers], distinct
        )

    def joined(self, other: "Labels", join: Callable[[str, str], str]) -> "Labels":
        """A label for each pair of one of these and one of the others that some row has."""
        numbers, pairs = numbered(self.numbers * len(other.texts) + other.numbers)
        first, second = np.divmod(pairs, len(other.texts))
        return Labels(numbers, pairs).renamed(map(join, self.texts[first], other.texts[second]))


@dataclass(frozen=True)
class Table:
    """What a file or a DataFrame holds, before any column has been given a meaning.

    Attributes:
        names: The columns' names.
        cells: The columns in that order, as numbers or as the file's text. The index gives each
            row's line in the file, or its place in the DataFrame.
        notation: The clues to the decimal mark.
        has_header: If not, the names are "column 1" and so on.
        titles: The row above the header, which may title blocks of columns.
        uneven_row: A message on the first row that is shorter or longer than most. That is no fault
            where a row lists tracks, but in other tables its values may have slipped.
        row_word: What messages call a row.
        notes: Phrases that tell the user which part of the file this is.
        cautions: Sentences on what has been left out.
    """

    names: list[str]
    cells: pd.DataFrame
    notation: Notation = field(default_factory=Notation)
    has_header: bool = True
    titles: list[str] = field(default_factory=list)
    uneven_row: str = ""
    row_word: str = "line"
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.cells)

    def column(self, index: int) -> pd.Series:
        return self.cells.iloc[:, index]

    def select(self, rows: np.ndarray | slice) -> Self:
        return dataclasses.replace(self, cells=self.cells.iloc[rows])

    def with_column(self, name: str, values: np.ndarray) -> Self:
        """The table with one more column, at its right."""
        cells = self.cells.copy(deep=False)
        cells.insert(len(self.names), len(self.names), values, allow_duplicates=True)
        return dataclasses.replace(self, names=[*self.names, name], cells=cells)

    def with_caution(self, caution: str) -> Self:
        return dataclasses.replace(self, cautions=(*self.cautions, caution))

    def place(self, row: int | np.integer) -> str:
        """Where the user finds a row, as in "line 12"."""
        return f"{self.row_word} {self.cells.index[row]}"

    def row_texts(self, row: int) -> list[str]:
        return [as_text(value) for value in self.cells.iloc[[row]].astype(object).iloc[0]]

    def list_columns(self, indices: Iterable[int]) -> str:
        """These columns' names and numbers, for a message."""
        return list_columns(self.names, indices)

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The columns in which most of the first values are numbers."""
        head = self.select(slice(SAMPLE_ROWS))

        def is_numeric(index: int) -> bool:
            n_numbers = np.isfinite(head.rough_numbers(index)).sum()
            return bool(n_numbers > 0 and n_numbers >= (~head.is_absent(index)).sum() / 2)

        return list(filter(is_numeric, range(len(self.names))))

    def rough_numbers(self, index: int) -> np.ndarray:
        """Values to judge a column by. An ambiguous mark is guessed, and any text is NaN."""
        return self._parse(index, is_strict=False)

    def numbers(self, index: int, may_be_absent: bool = False) -> np.ndarray:
        """A column's values, which must all be finite. One that may be absent is then NaN."""
        values = self._parse(index, is_strict=True)
        doubtful = np.flatnonzero(~np.isfinite(values))
        if may_be_absent and len(doubtful):
            doubtful = doubtful[~self.select(doubtful).is_absent(index)]
        if len(doubtful):
            fault = _describe_fault(as_text(self.column(index).iloc[doubtful[0]]))
            raise InputError(f"{self.place(doubtful[0])}: {self.names[index]!r} {fault}.")
        return values

    def block_of_numbers(self, indices: list[int], may_be_absent: bool = True) -> np.ndarray:
        """Like `numbers`, for several columns side by side."""
        return np.column_stack([self.numbers(index, may_be_absent) for index in indices])

    def _parse(self, index: int, is_strict: bool) -> np.ndarray:
        column = self.column(index)
        if _holds_numbers(column):
            return column.to_numpy(float, na_value=np.nan)
        # pandas may have read some of a column as numbers, and left the rest as text.
        fields = column.to_numpy(object)
        is_number, texts = np.zeros(len(fields), bool), fields.tolist()
        if infer_dtype(fields, skipna=False) != "string":
            is_number = np.array([type(each) in (int, float) for each in fields], bool)
            texts = [as_text(each) for each in fields[~is_number]]
        decimal = self.notation.mark_of(texts)
        if decimal is None and is_strict:
            row = next(row for row, each in enumerate(fields) if is_ambiguous(as_text(each)))
            raise InputError(
                f"{self.place(row)}: the mark in {show(fields[row])} could separate decimals or "
                f"thousands; give the decimal mark ({option('decimal')})."
            )
        values = np.empty(len(fields))
        values[is_number] = fields[is_number]
        values[~is_number] = values_of(texts, decimal)
        return values

    def is_absent(self, index: int) -> np.ndarray:
        """Mark the rows in which a column is empty, or says that it has no value."""
        column = self.column(index)
        if _holds_numbers(column):
            return column.isna().to_numpy()
        return np.array([is_absent(as_text(each)) for each in column.to_numpy(object)], bool)

    def labels(self, index: int) -> Labels:
        """A column's values as tidy labels. "7" and "7.0" are one label."""
        numbers, distinct = numbered(self.column(index).values)
        if distinct.dtype.kind in "iu":
            return Labels(numbers, np.array(list(map(str, distinct.tolist())), object))
        return Labels(numbers, distinct).renamed(map(tidy_label, distinct.tolist()))

    def filled_labels(self, index: int) -> Labels:
        """Like `labels`, for a column in which every row needs one."""
        labels = self.labels(index)
        self.refuse_empty(index, labels)
        return labels

    def refuse_empty(self, index: int, labels: Labels) -> None:
        if "" in labels.texts:
            place = self.place(np.argmax(labels.of_rows() == ""))
            raise InputError(f"{place}: {self.names[index]!r} is empty; fill it in, in every row.")


def _holds_numbers(column: pd.Series) -> bool:
    return bool(is_float_dtype(column.dtype) or is_integer_dtype(column.dtype))


def as_text(value: Any) -> str:
    """A field as text. One that pandas calls missing is empty."""
    if type(value) is str:
        return value
    return "" if pd.isna(value) is True else str(value)


def tidy_label(value: object) -> str:
    """Make labels equal that differ only in spaces, in an accent's encoding, or as 7 and 7.0 do."""
    text = unicodedata.normalize("NFC", " ".join(as_before_export(as_text(value)).split()))
    whole_number = _WHOLE_NUMBER.fullmatch(text)
    return whole_number[1] if whole_number else text


def _describe_fault(text: str) -> str:
    if not text.strip():
        return "is empty or 'NaN'; fill it in"
    if looks_numeric(text) and np.isfinite(values_of([text])).all():
        return (
            f"is {show(text)}, which does not have the decimal mark of the others; correct it, or "
            f"give the mark ({option('decimal')})"
        )
    return f"is {show(text)}, which is not a finite number; correct it"
