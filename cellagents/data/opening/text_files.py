"""A text file as rows, whatever its encoding, delimiter or extension."""

import codecs
import csv
import functools
import io
from collections.abc import Iterator

from cellagents.data.numbers import has_number
from cellagents.data.rows import Row, Source
from cellagents.output.decoding import decode_text, without_end_mark
from pde_companion.inputs.checks import InputError, show

from .delimiters import find_delimiter
from .mtrackj import is_mtrackj, open_mtrackj
from .other_formats import refuse_binary_format, refuse_text_format

_BYTES_SEARCHED_FOR_ZEROS = 1000


def open_text(content: bytes, sheet: str | None, decimal: str | None) -> Source:
    """Open a text table. If the user named a `sheet`, the source's note says that it has none."""
    refuse_binary_format(content)
    decoded = decode_text(content, _unusual_encoding(content))
    text = without_end_mark(decoded.text)
    if is_mtrackj(text):
        return open_mtrackj(text)
    refuse_text_format(text)
    delimiter = find_delimiter(text, decimal)
    # The text is kept as UTF-8 bytes, which each pass over the rows can share. A StringIO would
    # copy all of it for each pass, at four bytes a letter.
    utf_8 = text.encode(errors="replace")
    return Source(
        rows=functools.partial(_split_rows, utf_8, delimiter),
        delimiter=delimiter,
        note="" if sheet is None else f"text, so it has no sheet {show(sheet)}",
        guessed_letters=decoded.is_guess,
    )


def _unusual_encoding(content: bytes) -> str | None:
    """Recognise UTF-32, and UTF-16 with no byte-order mark, which `decode_text` does not."""
    if content.startswith(codecs.BOM_UTF32_LE):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return None
    # In UTF-16 each digit or Latin letter is two bytes, of which one is zero. The zero comes second
    # in the little-endian order, and first in the big-endian one.
    head = content[:_BYTES_SEARCHED_FOR_ZEROS]
    if head.count(0) <= len(head) / 3:
        return None
    zeros_first = head[0::2].count(0)
    zeros_second = head[1::2].count(0)
    return "utf-16-le" if zeros_second > zeros_first else "utf-16-be"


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
            if any(fields) and not "".join(fields).isspace():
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
