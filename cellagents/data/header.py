"""Finding the header of a table, among the titles, notes and units at the top of a sheet."""

import itertools
from collections import Counter
from typing import NamedTuple

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

from .column_names import PLAIN_X, POSITION, are_all_units, best_matches, columns_named, is_title
from .file_rows import Row, filled_texts, filled_width
from .measured import Column
from .numbers import has_number, looks_numeric, stands_for_number

_MOST_SUBHEADERS = 3  # TrackMate writes this many rows under its header.
_MOST_LISTED_TABLES = 6


class Outline(NamedTuple):
    """What the usual row of values is like."""

    width: int
    numeric: list[int]  # the columns that mostly hold numbers
    has_labels: bool  # It begins with a word. So a row such as "cell 3" is a cell, and no title.

    def share_numeric(self, fields: list[str]) -> float:
        """The share of the usual places in which a row has numbers."""
        is_number = stands_for_number if self.width == 1 else looks_numeric
        count = sum(is_number(fields[index]) for index in self.numeric if index < len(fields))
        return count / len(self.numeric)

    def is_title(self, fields: list[str]) -> bool:
        return not self.has_labels and is_title(fields)


class Header(NamedTuple):
    """The top of a table."""

    names: list[str]  # There are none if the file has no header.
    rows: list[list[str]]  # the header and its subheaders, as `comparable` gives them
    above: list[list[str]]  # the rows above it, which may hold titles
    values: list[Row]  # the rest of the sample

    def is_repeated_by(self, fields: list[str]) -> bool:
        return comparable(fields) in self.rows


def comparable(fields: list[str]) -> list[str]:
    """A row without its case and its empty fields."""
    return [text.casefold() for text in filled_texts(fields)]


def is_comment(fields: list[str]) -> bool:
    return fields[0] == "#" or fields[0].startswith("# ")


def find_outline(sample: list[Row]) -> Outline | None:
    """Outline the rows of numbers in the sample's later half, which lies below most titles."""
    rows = [fields for _, fields in sample if has_number(fields) and not is_comment(fields)]
    rows = [fields for fields in rows if not is_title(fields)] or rows
    rows = rows[len(rows) // 2 :]
    if not rows:
        return None
    widths = Counter(map(filled_width, rows))
    numbers = Counter(i for fields in rows for i, text in enumerate(fields) if looks_numeric(text))
    n_labelled = sum(not stands_for_number(filled_texts(fields)[0]) for fields in rows)
    return Outline(
        width=max(widths, key=lambda width: (widths[width], width)),
        numeric=sorted(i for i, count in numbers.items() if count >= max(numbers.values()) / 2),
        has_labels=n_labelled > len(rows) / 2,
    )


def find_header(sample: list[Row], outline: Outline, x_column: Column) -> Header:
    """The row that names x, or else the last that is as wide as the values and is not units."""
    rows = [fields for _, fields in sample]

    def count_rows_above(share: float) -> int:
        """How many rows there are before one with numbers in this share of the usual places."""
        is_above = (
            outline.share_numeric(fields) < share or outline.is_title(fields) or is_comment(fields)
            for fields in rows
        )
        return sum(itertools.takewhile(bool, is_above))

    # A note such as "Pixel size, 0.65" has some numbers, so a name for x is looked for below it.
    index = _row_that_names_x(rows[: count_rows_above(1)], outline, x_column)
    n_titles = count_rows_above(0.5)
    if index is None:
        wide = [i for i in range(n_titles) if filled_width(rows[i]) >= outline.width]
        named = [i for i in wide if not are_all_units(rows[i]) and not outline.is_title(rows[i])]
        index = max(named, default=None)
    if index is None:
        # A row that begins with a number is one of values, however short it is.
        short = [i for i in range(n_titles) if stands_for_number(filled_texts(rows[i])[0])]
        start = min(short, default=n_titles)
        return Header([], [], rows[:start], sample[start:])

    names = [text.strip() for text in rows[index][: filled_width(rows[index])]]
    if names[0] == "#" and len(names) > outline.width:
        del names[0]  # NumPy writes its header as a comment, and the "#" stands above no column.
    start = index + 1 + count_subheaders(rows[index + 1 :])
    return Header(names, list(map(comparable, rows[index:start])), rows[:index], sample[start:])


def _row_that_names_x(top_rows: list[list[str]], outline: Outline, x_column: Column) -> int | None:
    # Comments are prose, which may well have the word "position". Only the last can be a header.
    last = max((i for i, fields in enumerate(top_rows) if not are_all_units(fields)), default=0)
    fewest_names = min(outline.width, max(2, outline.width / 2))
    eligible = [
        index
        for index, fields in enumerate(top_rows)
        if filled_width(fields) >= fewest_names and (index == last or not is_comment(fields))
    ]
    eligible.sort(key=lambda index: has_number(top_rows[index]))
    by_user = [i for i in eligible if columns_named(top_rows[i], x_column)]
    by_name = [i for rank in POSITION for i in eligible if best_matches(top_rows[i], (rank,))]
    # A number that the user gave for a column is no name, though it may stand among the values.
    found = by_name if str(x_column).isdecimal() else by_user + by_name
    return next(iter(found), None)


def count_subheaders(rows: list[list[str]]) -> int:
    """How many of the rows below a header give other names, give units, or are ruled lines."""

    def is_subheader(fields: list[str]) -> bool:
        if has_number(fields):
            return False
        texts = filled_texts(fields)
        words = [text for text in texts if not are_all_units([text]) and text.strip("-=: ")]
        names_x_again = len(texts) > 1 and bool(best_matches(fields, (PLAIN_X,)))
        return names_x_again or len(words) < len(texts) / 3

    return len(list(itertools.takewhile(is_subheader, rows[:_MOST_SUBHEADERS])))


def one_table_of(rows: list[Row], x_column: Column) -> list[Row]:
    """Narrow the rows of several tables, as in a NetLogo world, to the table that has the cells."""
    tables = _split_into_tables(rows)
    headers = [filled_texts(table[0][1]) for table in tables]
    if len({tuple(comparable(header)) for header in headers}) < 2:
        return rows
    found = [i for i, header in enumerate(headers) if columns_named(header, x_column)]
    if x_column is None:
        # Tables above the only one with positions are notes. One below it might be more cells.
        found = [i for i, header in enumerate(headers) if best_matches(header, POSITION)]
        found = found if found == [len(tables) - 1] else []
    if len(found) == 1:
        return tables[found[0]]
    listed = [
        f"line {table[0][0]} ({', '.join(header):.80})"
        for table, header in zip(tables, headers, strict=True)
    ]
    raise InputError(
        f"there are several tables, as at {', '.join(listed[:_MOST_LISTED_TABLES])}; export the "
        f"table of cells alone, or name an x column that only it has ({option('column')})."
    )


def _split_into_tables(rows: list[Row]) -> list[list[Row]]:
    """Each table from its header on. All but the first have an empty line or a title above that."""
    tables: list[list[Row]] = []
    without_values: list[Row] = []  # the rows since the last that had values
    previous_line = 0
    for row in rows:
        line, fields = row
        if not fields[0][:1].isdigit() and not any(map(stands_for_number, fields)):
            is_set_off = not tables or without_values or line > previous_line + 1
            is_header = len(filled_texts(fields)) > 1 and not are_all_units(fields)
            if is_set_off and is_header and not is_comment(fields):
                without_values = [row]
                tables.append([])
            else:
                without_values.append(row)
        elif tables:
            tables[-1] += [*without_values, row]
            without_values = []
        previous_line = line
    return [table for table in tables if table]
