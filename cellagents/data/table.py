"""Finding the table in a file's rows: its header, and the values of chosen columns."""

import collections
import itertools
import re
from array import array
from collections.abc import Sequence

import numpy as np

from pde_companion.checks import InputError, show, suggest

from . import columns
from .numbers import choose_decimal, evident_decimal, looks_numeric, parse_column
from .sources import SAMPLE_ROWS, Row, Source

_SPOILT_NUMBER = re.compile(r"[-+−.,]?\d[\d.,]*\S*|[-+]?inf(inity)?|nan|n/?a|#.*[!?]|#n/a|null|none", re.IGNORECASE)
# The labels of rows that ImageJ's Summarize and spreadsheet users add.
_SUMMARIES = {
    form(word) + end
    for word in ("total", "grand total", "sum", "mean", "average", "median", "sd", "stdev", "min", "max")
    for form in (str.lower, str.upper, str.title)
    for end in ("", ":")
}


class Table:
    """Columns are numbered from 0 here, and from 1 for users."""

    def __init__(self, source: Source, wanted: str | int | None) -> None:
        self._source = source
        sample = list(itertools.islice(source.rows, SAMPLE_ROWS))
        if not sample:
            raise InputError("it is empty; give a file with a row for each cell.")
        tail = sample[len(sample) // 2 :]
        tally = collections.Counter(i for _, fields in tail for i, text in enumerate(fields) if looks_numeric(text))
        self.numeric = sorted(index for index, count in tally.items() if 2 * count >= max(tally.values()))
        self._width = collections.Counter(_filled(fields) for _, fields in tail).most_common(1)[0][0]
        lead = list(itertools.takewhile(lambda row: not self._is_data(row[1]), sample))
        header = self._find_header(lead, wanted)
        self.has_header = header is not None
        # With no header, a row of numbers alone is no title, however short it is.
        start = next((i for i, (_, fields) in enumerate(lead) if all(map(looks_numeric, fields))), len(lead))
        self.names = [f"column {index + 1}" for index in range(self._width)]
        if header is not None:
            fields = lead[header][1]
            self.names = [name.strip() for name in fields[: max(_filled(fields), 1)]]
            if not self.names[0].strip("# ") and len(self.names) > self._width and fields[0].startswith("#"):
                del self.names[0]  # NumPy's "# x y"
            start = header + 1 + _count_subheaders(self.names, lead[header + 1 :])
        self._sample = sample[start:]
        if not self._sample:
            raise InputError("it has no rows of numbers; give a file with a row for each cell.")
        self.first_line = self._sample[0][0]

    def find(self, wanted: str | int, role: str) -> int:
        """The column with that name, or that number."""
        found = columns.named(self.names, wanted) if isinstance(wanted, str) else []
        if not found and str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.names):
            found = [int(wanted) - 1]
        if len(found) > 1:
            raise InputError(f"{self.listing(found)} share the name {show(wanted)}; give the {role}'s number.")
        if not found:
            hint = suggest(wanted, self.names)
            hint = hint if hint.startswith("Did") else f"Choose from {self.listing(range(len(self.names)))}."
            raise InputError(f"it has no column {show(wanted)}. {hint}")
        return found[0]

    def listing(self, indices: range | list[int]) -> str:
        names = [f"{self.names[index][:40]!r} (no. {index + 1})" for index in indices if index < len(self.names)]
        return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

    def read(self, indices: list[int], decimal: str | None) -> tuple[list[np.ndarray], Sequence[int]]:
        """The numbers in these columns, and each row's line. Can be called once."""
        lines = array("q")
        texts: list[list[str]] = [[] for _ in indices]
        pairs = list(zip(indices, texts, strict=True))
        most = len(self.names)
        least = min(self._width, most) if self._source.delimiter else 0  # a workbook's rows end where they like
        for line, fields in itertools.chain(self._sample, self._source.rows):
            if len(fields) != most:
                if len(fields) < least or _filled(fields) > most:
                    raise InputError(
                        f"line {line} has {_filled(fields)} fields where the table has {most} "
                        f"({show(','.join(fields))}); correct it or delete the row."
                    )
                fields = fields + [""] * (most - len(fields))
            if fields[0] in _SUMMARIES or (most > 1 and fields[1] in _SUMMARIES):
                raise InputError(f"line {line} is a summary ({show(','.join(fields))}), not a cell; delete the row.")
            lines.append(line)
            for index, column in pairs:
                column.append(fields[index])
        elsewhere = evident_decimal(text for _, fields in self._sample for text in fields)
        marks = [decimal or choose_decimal(column, lines, elsewhere, self._source.delimiter == ";") for column in texts]
        return [
            parse_column(repr(self.names[i]), column, lines, mark)
            for (i, column), mark in zip(pairs, marks, strict=True)
        ], lines

    def _is_data(self, fields: list[str]) -> bool:
        if self._width == 1:
            return bool(_SPOILT_NUMBER.fullmatch(fields[0].strip())) or looks_numeric(fields[0])
        numbers = sum(looks_numeric(fields[index]) for index in self.numeric if index < len(fields))
        return numbers > 0 and 2 * numbers >= len(self.numeric)

    def _find_header(self, lead: list[Row], wanted: str | int | None) -> int | None:
        """Of the rows above the numbers, the one that names the position; or else the last wide one."""
        wide = [i for i, (_, fields) in enumerate(lead) if self._width == 1 or 1 < _filled(fields) >= self._width / 2]
        for index in wide:
            if isinstance(wanted, str) and columns.named(lead[index][1], wanted):
                return index
        for rank in columns.POSITION:
            for index in wide:
                if columns.best_matches(lead[index][1], (rank,)):
                    return index
        named = [index for index in wide if not all(map(columns.is_unit, lead[index][1]))]
        return named[-1] if named else None


def _filled(fields: list[str]) -> int:
    """The number of fields, not counting empty ones at the end."""
    count = len(fields)
    while count and not fields[count - 1].strip():
        count -= 1
    return count


def _count_subheaders(names: list[str], below: list[Row]) -> int:
    """How many rows under the header belong to it: TrackMate's three, units, or a ruled line."""
    count = 0
    for _, fields in below[:3]:
        renamed = len(names) > 1 and columns.best_matches(fields, columns.POSITION[:1])
        filled = [text for text in fields if text.strip()]
        others = sum(not columns.is_unit(text) and bool(text.strip("-=: ")) for text in filled)
        if any(map(looks_numeric, fields)) or not (renamed or 3 * others < len(filled)):
            break
        count += 1
    return count
