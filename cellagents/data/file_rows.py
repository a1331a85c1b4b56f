"""A file as rows of text, which is called a *sheet* whether it is a workbook's or a text file's.

The module csv splits the rows, but we find the delimiter ourselves. `csv.Sniffer`, which pandas
uses too, failed on 19 of 114 sample files: it gives up under a title, and splits at decimal commas.
"""

import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show

from .column_names import are_all_units, is_title
from .numbers import has_number, looks_numeric, values_of
from .text_files import in_utf_8

SAMPLE_ROWS = 200
_FEWEST_SAMPLE_ROWS = 16
_MOST_SAMPLE_FIELDS = 20_000
EXPORT = "export the table of positions as CSV in UTF-8"

# They are tried in this order, so the two that may stand within a number come last.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_KEEP_LINES_WHOLE = "\t"  # A table of one column is split at tabs, of which it has none.
_BYTES_SEARCHED = 100_000  # The module csv refuses a much longer field.
_DECLARATION = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)  # Excel's own first line, "sep=;"
_QUOTED_FIELD = re.compile(r'(?<![^\t;|, \r\n])"(?:[^"]|"")*+"(?![^\t;|, \r\n])')
# Nobody writes a pair of whole numbers as 1,05 or -0,5, and six digits are likelier to be decimals.
_NO_PAIR_OF_NUMBERS = re.compile(r",0\d|,\d{6}|-0,")

# Each key is a pattern for how a text begins that is no table.
_OTHER_TEXTS = {
    r"<.*<TrackMate\b": "TrackMate's XML; in TrackMate, open Spots and export the spots table",
    r"<(?:\?xml|!|[a-z][^<>]*>\s*<)": f"XML or a web page, not a table; {EXPORT}",
    r"\{\s*\"|\[\s*[\[{]|\[\s*-?\d[\d.]*\s*,": f"JSON, not a table; {EXPORT}",
}

# A row is its line's number, from 1, and its fields.
Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """An opened file, whose rows can be gone through any number of times."""

    rows: Callable[[], Iterator[Row]]  # Each call starts from the top. Empty rows are left out.
    notes: tuple[str, ...] = ()  # These tell the user what part of the file it is.
    delimiter: str | None = None  # Only a text table has this and the next.
    utf_8: bytes = b""
    path: Path | None = None  # a file that holds just that text, if there is one

    def sample(self) -> list[Row]:
        """The first rows. The layout of the whole table is judged from these."""
        rows = list(itertools.islice(self.rows(), SAMPLE_ROWS))
        # A table with thousands of tracks side by side would take long to judge from so many.
        width = max((len(fields) for _, fields in rows), default=1)
        return rows[: max(_FEWEST_SAMPLE_ROWS, _MOST_SAMPLE_FIELDS // width)]


def filled_width(fields: list[str]) -> int:
    """The number of fields, not counting empty ones at the end."""
    count = len(fields)
    while count and not fields[count - 1].strip():
        count -= 1
    return count


def filled_texts(fields: list[str]) -> list[str]:
    """The fields that are not empty, without the spaces around them."""
    return [text for text in map(str.strip, fields) if text]


def open_text(content: bytes, decimal: str | None, path: Path | None) -> Sheet:
    """Open a text table, given the user's decimal mark and the file's path if there are any."""
    try:
        utf_8 = in_utf_8(content)
    except InputError:
        raise not_a_table() from None
    start = utf_8[:_BYTES_SEARCHED].decode(errors="ignore")  # The last letter may be cut in two.
    if re.match(r"\s*MTrackJ .*Data File", start):
        return _open_mtrackj(utf_8.decode())
    for pattern, what in _OTHER_TEXTS.items():
        if re.match(pattern, start.lstrip(), re.DOTALL | re.IGNORECASE):
            raise InputError(f"it is {what}.")
    delimiter = _find_delimiter(start, decimal)
    rows = functools.partial(_split_rows, utf_8, delimiter)
    return Sheet(rows, (), delimiter, utf_8, path if content.endswith(utf_8) else None)


def not_a_table() -> InputError:
    return InputError(
        "it is not a text table of numbers or an Excel workbook. If it is an image, measure the "
        f"cells in it; if a compressed archive, unpack it; and {EXPORT}."
    )


def _find_delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that the file declares, or else the first that splits most of its lines."""
    declaration = _DECLARATION.match(text)
    if declaration:
        return declaration[1]
    # A field in quotes may run over many lines, which are no rows of their own.
    if '"' in text:
        text = _QUOTED_FIELD.sub(lambda field: " ".join(field[0].splitlines()), text)
    filled = (line.strip(" ") for line in text.splitlines() if line.strip())
    lines = list(itertools.islice(filled, SAMPLE_ROWS))
    with_digits = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    value_lines = [line for line in with_digits if not is_title([line])] or with_digits

    for delimiter in _DELIMITERS:
        rows = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            for line in value_lines
        )
        n_split = sum(len(fields) > 1 and has_number(fields) for fields in rows)
        if n_split > 0 and n_split >= len(value_lines) / 2:
            return _KEEP_LINES_WHOLE if _is_one_column(lines, delimiter, decimal) else delimiter
    # There is only one column. Any commas belong to its values, and must not split them. Where
    # quotes protect the commas, the file is ordinary CSV. The first line may be the header.
    has_bare_commas = any("," in line and '"' not in line for line in value_lines[1:])
    return _KEEP_LINES_WHOLE if has_bare_commas else ","


def _is_one_column(lines: list[str], delimiter: str, decimal: str | None) -> bool:
    """Whether lines such as 12,5 or 1 234.5 are single numbers, and not pairs."""
    whole = [index for index, line in enumerate(lines) if looks_numeric(line)]
    if delimiter not in ", " or len(whole) < len(lines) / 2:
        return False
    # The header decides. It names one column if all but its start is a unit, as in "x, µm".
    above = [line.split(delimiter) for line in lines[: whole[0]]]
    headers = [parts for parts in above if not are_all_units(parts)][-2:]
    if headers and not are_all_units(headers[-1][1:]):
        return False
    # Such a pair under another pair may as well be a row of units.
    if headers and (delimiter == " " or list(map(len, headers)) != [2, 2]):
        return True
    if delimiter == " " or any(line.count(",") > 1 for line in lines):
        return False
    if decimal:
        return decimal == ","
    if any("," not in line or _NO_PAIR_OF_NUMBERS.search(line) for line in lines[whole[0] :]):
        return True
    raise InputError(
        f"its first row, {show(lines[whole[0]])}, could be one number with a decimal comma or two "
        f"columns; give it a single header line, or give the decimal mark ({option('decimal')})."
    )


def _split_rows(utf_8: bytes, delimiter: str) -> Iterator[Row]:
    """Yield each row that is not empty. A quoted field may run over several lines."""
    text = io.TextIOWrapper(io.BytesIO(utf_8), "utf-8", newline="")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=delimiter == ",")
    line = 1  # The next row begins on this line.
    try:
        for fields in reader:
            spans_lines = reader.line_num > line
            if spans_lines and _swallows_rows(fields, delimiter):
                raise csv.Error("a quote is not closed")
            if "".join(fields).strip():
                yield line, fields
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line} cannot be split into fields ({error}); check its quotes."
        ) from None


def _swallows_rows(fields: list[str], delimiter: str) -> bool:
    """Whether a quoted field that spans lines holds what look like further rows.

    Those would begin with as many values as stand before the quote. The lines of a note or of a
    printed array begin with a space or a bracket, or with other things than values.
    """
    for place, field in enumerate(fields):
        for later_line in field.splitlines()[1:]:
            parts = later_line.split(delimiter)
            is_inset = later_line.startswith((" ", "[", "("))
            if has_number(parts) and len(parts) > place and not is_inset:
                return True
    return False


def _open_mtrackj(text: str) -> Sheet:
    """A data file (.mdf) of the ImageJ plugin MTrackJ, as the rows of a plain table.

    It lists each track under a line "Track 3", and gathers tracks under lines such as "Cluster 2".
    A spot is a line "Point number x y z frame channel". A line "Offset x y z frame channel" is to
    be added to the points that follow it.
    """
    rows: list[Row] = [(1, ["track", "x", "y", "frame", "cluster"])]
    within = {"Cluster": "1", "Track": "1"}
    offset = np.zeros(4)
    for line, content in enumerate(text.splitlines(), start=1):
        keyword, *fields = content.split() or [""]
        if keyword in within and fields:
            within[keyword] = fields[0]
        elif keyword in ("Point", "Offset"):
            numbers = values_of(fields[1:5] if keyword == "Point" else fields[:4], ".")
            if len(numbers) < 4 or np.isnan(numbers).any():
                raise InputError(
                    f"line {line} is {show(content)}, where MTrackJ writes x, y, z and a frame; "
                    "save the tracks again."
                )
            if keyword == "Offset":
                offset = numbers
                continue
            x, y, _, frame = map(str, (numbers + offset).tolist())
            track = track_in_cluster(within["Cluster"], within["Track"])
            rows.append((line, [track, x, y, frame, within["Cluster"]]))
    return Sheet(lambda: iter(rows), notes=("MTrackJ's tracks, in pixels",))


def track_in_cluster(cluster: str, track: str) -> str:
    """MTrackJ counts the tracks of each cluster from 1, so later ones get labels such as "2-1"."""
    return track if cluster == "1" else f"{cluster}-{track}"
