"""Finding the character that separates the fields of a text table.

Two candidates also occur within numbers. A comma may be a decimal mark, as in 12,5, and a space may
set off thousands, as in 1 234.5. Then the header decides whether a line is one number or two.
"""

import csv
import re

from cellagents.data.blocks import is_title
from cellagents.data.column_names import are_all_units
from cellagents.data.numbers import are_all_numbers, has_number, looks_numeric
from cellagents.data.rows import SAMPLE_ROWS
from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

# They are tried in this order, so the two that may stand within a number come last.
_CANDIDATES = ("\t", ";", "|", ",", " ")
# A table of one column is split at tabs, which leaves each of its lines whole.
_KEEP_LINES_WHOLE = "\t"

_CHARACTERS_SEARCHED = 400_000
_LONGEST_LINE = 100_000  # characters; the csv module refuses a much longer field

_DECLARATION = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)  # Excel's own first line, "sep=;"
_QUOTED_FIELD = re.compile(r'(?<![^\t;|, \r\n])"(?:[^"]|"")*+"(?![^\t;|, \r\n])')
_AT_MOST_ONE_COMMA = re.compile(r"\s*[-+−]?[\d.]+(,\d+)?([eE][-+]?\d+)?\s*")
# Nobody writes a pair of whole numbers as 1,05 or -0,5, and six digits are likelier to be decimals.
_NO_PAIR_OF_NUMBERS = re.compile(r",0\d|,\d{6}|-0,")


def find_delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that the file declares, or else the first that splits most of its lines."""
    head = text[:_CHARACTERS_SEARCHED]
    declaration = _DECLARATION.match(head)
    if declaration:
        return declaration[1]

    head = _QUOTED_FIELD.sub(_on_one_line, head)
    lines = [line for line in head.splitlines() if line.strip()][:SAMPLE_ROWS]
    value_lines = _value_lines(lines)
    for delimiter in _CANDIDATES:
        if not _splits_most(value_lines, delimiter):
            continue
        if delimiter == "," and _are_commas_decimal(lines, decimal):
            return _KEEP_LINES_WHOLE
        if delimiter == " " and _are_spaces_within_numbers(lines):
            continue
        return delimiter

    # There is only one column. Any commas belong to its values, and must not split them. Where
    # quotes protect the commas, the file is ordinary CSV. The first line may be the header.
    has_bare_commas = any("," in line and '"' not in line for line in value_lines[1:])
    return _KEEP_LINES_WHOLE if has_bare_commas else ","


def _on_one_line(quoted_field: re.Match[str]) -> str:
    """A field in quotes may run over many lines, which are no rows of their own."""
    return " ".join(quoted_field[0].splitlines())


def _value_lines(lines: list[str]) -> list[str]:
    """The lines that have a digit, but for comments and the titles of blocks."""
    with_digits = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    without_titles = [line for line in with_digits if not is_title([line])]
    return without_titles or with_digits


def _splits_most(lines: list[str], delimiter: str) -> bool:
    """Whether it splits at least half of the lines into fields, with a number among them."""
    n_split = 0
    for line in lines:
        start = line.strip(" ")[:_LONGEST_LINE]
        fields = next(csv.reader([start], delimiter=delimiter, skipinitialspace=True))
        if len(fields) > 1 and has_number(fields):
            n_split += 1
    return n_split > 0 and n_split >= len(lines) / 2


def _are_spaces_within_numbers(lines: list[str]) -> bool:
    """Whether lines such as 1 234.5 are single numbers, since the header names only one column."""
    for index, line in enumerate(lines):
        if are_all_numbers(line.split()):
            return index > 0 and _names_one_column(lines[index - 1].split())
    return False


def _are_commas_decimal(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 12,5 are single numbers, and not pairs."""
    could_be_single = [
        index
        for index, line in enumerate(lines)
        if _AT_MOST_ONE_COMMA.fullmatch(line) and looks_numeric(line)
    ]
    if len(could_be_single) < len(lines) / 2:
        return False
    first = could_be_single[0]
    if first > 0:
        has_row_of_units = first > 1 and are_all_units(lines[first - 1].split(","))
        return _names_one_column(lines[first - 1 - has_row_of_units].split(","))
    if decimal:
        return decimal == ","
    if any("," not in line or _NO_PAIR_OF_NUMBERS.search(line) for line in lines):
        return True
    raise InputError(
        f"line 1, {lines[0].strip()[:30]!r}, could be one number with a decimal comma or two "
        f"columns; add a header line, or give the decimal mark ({option('decimal')})."
    )


def _names_one_column(header_parts: list[str]) -> bool:
    """Whether all that follows a header's first part is its unit, as in "Position, µm"."""
    return are_all_units(header_parts[1:])
