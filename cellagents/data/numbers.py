"""Numbers as people write them: with either decimal mark, and with or without thousands marks.

So 1,234.5 and 1.234,5 and 1 234,5 are the same number. A value such as 1,025 is *ambiguous*: its
mark could separate decimals or thousands, and only the rest of the file can say which.
"""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show

from .rows import Row

_OTHER_MARK = {".": ",", ",": "."}
# Whatever the decimal mark, thousands may be set off by an apostrophe or by a space: an ordinary,
# a no-break, a narrow no-break or a thin one.
_SPACES_AND_APOSTROPHES = " \u00a0\u202f\u2009'’"

_ABSENT = {"", "nan", "na", "n/a", "#n/a", "none", "null"}
_NUMBER_OR_STAND_IN = re.compile(
    r"[-+−.,]?\d[\d.,]*\S*"  # It begins as a number does, as "12um" does.
    r"|[-+]?inf(inity)?"
    r"|nan|n/?a|null|none"
    r"|#.*[!?]|#n/a",  # These are a spreadsheet's errors, such as #DIV/0!
    re.IGNORECASE,
)


class _Notation:
    """How numbers are written when they have a given decimal mark."""

    def __init__(self, decimal: str) -> None:
        thousands_marks = _OTHER_MARK[decimal] + _SPACES_AND_APOSTROPHES
        sign = "[-+−]?"
        in_thousands = rf"[1-9]\d{{0,2}}(?:[{thousands_marks}]\d{{3}})+"
        from_whole_part = rf"(?:\d+|{in_thousands})(?:[{decimal}]\d*)?"
        from_decimal_mark = rf"[{decimal}]\d+"
        exponent = rf"(?:[eE]{sign}\d+)?"
        self.pattern = re.compile(
            rf"{sign}(?:{from_whole_part}|{from_decimal_mark}){exponent}", re.ASCII
        )
        replacements = {"−": "-", decimal: "."} | dict.fromkeys(thousands_marks, "")
        self._to_python = str.maketrans(replacements)

    def value(self, text: str) -> float:
        """The number, or NaN if the text is not one in this notation."""
        text = text.strip()
        if not self.pattern.fullmatch(text):
            return np.nan
        return float(text.translate(self._to_python))


_NOTATIONS = {".": _Notation("."), ",": _Notation(",")}


def looks_numeric(text: str) -> bool:
    """Whether the text is a number, with either decimal mark."""
    text = text.strip()
    return any(notation.pattern.fullmatch(text) for notation in _NOTATIONS.values())


def has_number(texts: Iterable[str]) -> bool:
    return any(map(looks_numeric, texts))


def are_all_numbers(texts: Iterable[str]) -> bool:
    return all(map(looks_numeric, texts))


def count_numbers(texts: Iterable[str]) -> int:
    return sum(map(looks_numeric, texts))


def stands_for_number(text: str) -> bool:
    """Whether the text is what a column of numbers might hold, such as "n/a" or "12um".

    A row with such a field is a row of values, to be refused if need be. It must not be skipped as
    a title.
    """
    return bool(_NUMBER_OR_STAND_IN.fullmatch(text))


def is_absent(text: str) -> bool:
    """Whether the text stands where a tracker has no position for a cell."""
    return text.strip().lower() in _ABSENT


def rough_values(texts: Iterable[str]) -> np.ndarray:
    """Values to judge a column by. An ambiguous mark is guessed, and what is no number is NaN."""
    texts = list(texts)
    with contextlib.suppress(ValueError):
        return np.array(texts, dtype=float)
    notation = _NOTATIONS[_evident_decimal(texts) or "."]
    return np.array([notation.value(text) for text in texts])


class NumberReader:
    """Reads the columns of one table strictly: every field must be a finite number.

    Args:
        sample: The table's first rows.
        delimiter: What separates its fields, or None for a workbook.
        decimal: The decimal mark that the user gave. With None it is found for each column.
    """

    def __init__(self, sample: list[Row], delimiter: str | None, decimal: str | None) -> None:
        self._given_decimal = decimal
        self._table_decimal = _evident_decimal(text for _, fields in sample for text in fields)
        self._has_semicolons = delimiter == ";"

    def read(self, name: str, texts: list[str], lines: Sequence[int]) -> np.ndarray:
        """A column's values. An error gives the column's `name`, and the first line at fault."""
        decimal = (
            self._given_decimal or _evident_decimal(texts) or self._infer_decimal(texts, lines)
        )
        values = _read_at_once(texts, decimal)
        if values is None:
            values = _read_one_by_one(name, texts, lines, decimal)
        return values

    def _infer_decimal(self, texts: list[str], lines: Sequence[int]) -> str:
        """The decimal mark of a column whose own values do not show it.

        The clues are the mark in the table's other columns, and semicolons between the fields,
        which usually come with decimal commas.
        """
        ambiguous = [
            row
            for row, text in enumerate(texts)
            if ("," in text or "." in text) and looks_numeric(text)
        ]
        if not ambiguous:
            return "."  # No value has a mark, so either will do.
        if self._table_decimal == ",":
            return ","
        table_has_points = self._table_decimal == "."
        first = ambiguous[0]
        if "," in texts[first]:
            if table_has_points:
                return "."
            if self._has_semicolons:
                return ","
        else:
            if not self._has_semicolons:
                return "."
            # A column with both 975 and 1.025 may well count in thousands, whatever the others do.
            if table_has_points and len(ambiguous) == len(texts):
                return "."
        raise InputError(
            f"line {lines[first]}: the mark in {show(texts[first])} could separate decimals or "
            f"thousands; give the decimal mark ({option('decimal')})."
        )


def _evident_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first value that can be read in only one way."""
    for text in texts:
        if "," in text or "." in text:
            possible_marks = [
                mark
                for mark, notation in _NOTATIONS.items()
                if notation.pattern.fullmatch(text.strip())
            ]
            if len(possible_marks) == 1:
                return possible_marks[0]
    return None


def _read_at_once(texts: list[str], decimal: str) -> np.ndarray | None:
    """The quick way, by NumPy. It gives None unless all the values are plain and finite."""
    joined = "".join(texts)
    if "_" in joined:  # NumPy would read 1_1 as 11.
        return None
    if decimal == ",":
        if "." in joined:  # NumPy would take a thousands mark for a decimal point.
            return None
        texts = [text.replace(",", ".") for text in texts]
    try:
        values = np.array(texts, dtype=float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _read_one_by_one(name: str, texts: list[str], lines: Sequence[int], decimal: str) -> np.ndarray:
    """The careful way, which copes with thousands marks and finds the line at fault."""
    notation = _NOTATIONS[decimal]
    values = np.empty(len(texts))
    for row, text in enumerate(texts):
        value = notation.value(text)
        if not math.isfinite(value):
            fault = _describe_fault(text.strip(), value, decimal)
            raise InputError(f"line {lines[row]}: {name} {fault}; correct it.")
        values[row] = value
    return values


def _describe_fault(text: str, value: float, decimal: str) -> str:
    if not text:
        return "is empty"
    if looks_numeric(text) and not math.isinf(value):
        return f"is {show(text)}, which does not have the decimal mark {decimal!r} of the others"
    return f"is {show(text)}, which is not a finite number"
