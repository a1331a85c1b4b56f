"""Numbers as people write them: with either decimal mark, and with or without thousands marks.

So 1,234.5 and 1.234,5 and 1 234,5 are the same number. A value such as 1,025 is *ambiguous*: its
mark could separate decimals or thousands, and only the rest of the file can say which.

pandas reads the plain numbers of a plain table. It cannot do the rest: told of a thousands mark, it
drops that mark wherever it stands, and so reads a slip such as 1,5 as 15.
"""

import contextlib
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

# Whatever the decimal mark, thousands may be set off by an apostrophe or by a space: an ordinary,
# a no-break, a narrow no-break or a thin one.
_SPACES_AND_APOSTROPHES = " \u00a0\u202f\u2009'’"
_THOUSANDS_MARKS = {".": "," + _SPACES_AND_APOSTROPHES, ",": "." + _SPACES_AND_APOSTROPHES}

ABSENT = {"", "nan", "na", "n/a", "#n/a", "none", "null"}
_NUMBER_OR_STAND_IN = re.compile(
    r"[-+−.,]?\d[\d.,]*\S*"  # It begins as a number does, as "12um" does.
    r"|[-+]?inf(inity)?"
    r"|nan|n/?a|null|none"
    r"|#.*[!?]|#n/a",  # These are a spreadsheet's errors, such as #DIV/0!
    re.IGNORECASE,
)


def _number_pattern(decimal: str) -> re.Pattern[str]:
    in_thousands = rf"[1-9]\d{{0,2}}(?:[{_THOUSANDS_MARKS[decimal]}]\d{{3}})+"
    from_whole_part = rf"(?:\d+|{in_thousands})(?:[{decimal}]\d*)?"
    from_decimal_mark = rf"[{decimal}]\d+"
    exponent = r"(?:[eE][-+−]?\d+)?"
    return re.compile(rf"[-+−]?(?:{from_whole_part}|{from_decimal_mark}){exponent}", re.ASCII)


_PATTERNS = {decimal: _number_pattern(decimal) for decimal in ".,"}
_ANY_NUMBER = re.compile("|".join(each.pattern for each in _PATTERNS.values()), re.ASCII)


def _possible_marks(text: str) -> list[str]:
    """The decimal marks with which this text is a number."""
    return [decimal for decimal, pattern in _PATTERNS.items() if pattern.fullmatch(text.strip())]


def looks_numeric(text: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(text.strip()))


def has_number(texts: Iterable[str]) -> bool:
    return any(map(looks_numeric, texts))


def stands_for_number(text: str) -> bool:
    """Whether the text is what a column of numbers might hold, such as 12, "12um" or "n/a".

    A row with such a field is a row of values, to be refused if need be. It must not be skipped as
    a title.
    """
    return bool(_NUMBER_OR_STAND_IN.fullmatch(text.strip())) or looks_numeric(text)


def is_absent(text: str) -> bool:
    """Whether the text stands where a tracker has no position for a cell."""
    return text.strip().lower() in ABSENT


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first value that can be read in only one way."""
    for text in texts:
        if "," in text or "." in text:
            marks = _possible_marks(text)
            if len(marks) == 1:
                return marks[0]
    return None


def values_of(texts: Sequence[str], decimal: str | None = None) -> np.ndarray:
    """The numbers, with NaN for any text that is none. An unknown decimal mark is guessed."""
    decimal = decimal or evident_mark(texts) or "."
    joined = "".join(texts)
    # NumPy is ten times as quick, but would read 1_1 as 11, and any point as a decimal one.
    if "_" not in joined and (decimal == "." or "." not in joined):
        with contextlib.suppress(ValueError):
            return np.array([text.replace(decimal, ".") or "nan" for text in texts], float)
    pattern = _PATTERNS[decimal]
    to_python = str.maketrans("−" + decimal, "-.", _THOUSANDS_MARKS[decimal])
    stripped = map(str.strip, texts)
    return np.array(
        [text.translate(to_python) if pattern.fullmatch(text) else "nan" for text in stripped],
        float,
    )


class Notation(NamedTuple):
    """The clues to a table's decimal mark."""

    given: str | None = None  # by the user
    elsewhere: str | None = None  # the mark that is evident in the table's first rows
    delimiter: str | None = None  # Semicolons usually come with decimal commas.

    def mark_of(self, texts: Sequence[str]) -> str | None:
        """The decimal mark of a column, or None if its values are ambiguous and no clue decides."""
        known = self.given or evident_mark(texts)
        if known:
            return known
        ambiguous = [text for text in texts if is_ambiguous(text)]
        has_semicolons = self.delimiter == ";"
        if self.elsewhere == "," or (not ambiguous and has_semicolons and not self.elsewhere):
            return ","
        if not ambiguous:
            return "."
        if "," in ambiguous[0]:
            return self.elsewhere or ("," if has_semicolons else None)
        # A column with both 975 and 1.025 may well count in thousands, whatever the others do.
        all_have_points = self.elsewhere == "." and len(ambiguous) == len(texts)
        return "." if all_have_points or not has_semicolons else None


def is_ambiguous(text: str) -> bool:
    return ("," in text or "." in text) and len(_possible_marks(text)) == 2
