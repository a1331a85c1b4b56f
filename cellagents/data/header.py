"""Finding the header of a table, among the titles, notes and units at the top of a sheet."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show

from .column_names import (
    IDENTITY,
    PLAIN_X,
    POSITION,
    are_all_units,
    best_matches,
    columns_named,
    is_title,
)
from .file_rows import Row, filled_texts, filled_width
from .measured import Column
from .numbers import has_number, looks_numeric, stands_for_number

MOST_SUBHEADERS = 3  # TrackMate writes this many rows under its header.
_MOST_LISTED_TABLES = 6


class Outline(NamedTuple):
    """What the usual row of values is like."""

    width: int
    numeric: list[int]  # the columns that mostly hold numbers
    has_labels: bool  # It begins with a word.
    has_labels_like_titles: bool  # Then a row such as "cell 3" is a cell, and no title.

    def share_numeric(self, fields: list[str]) -> float:
        """The share of the usual places in which a row has numbers."""
        count = sum(looks_numeric(fields[index]) for index in self.numeric if index < len(fields))
        return count / len(self.numeric)

    def is_title(self, fields: list[str]) -> bool:
        return not self.has_labels_like_titles and is_title(fields)

    def is_values(self, fields: list[str]) -> bool:
        """Whether a row is one of values, however many gaps it has."""
        if is_comment(fields) or self.is_title(fields):
            return False
        share = self.share_numeric(fields)
        has_no_word = all(map(stands_for_number, filled_texts(fields)))
        return has_no_word or share >= 0.5 or (self.has_labels and share > 0)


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
    most_numbers = max(numbers.values())
    starts = [filled_texts(fields)[0] for fields in rows]
    labels = [text for text in starts if not stands_for_number(text)]
    return Outline(
        width=max(widths, key=lambda width: (widths[width], width)),
        numeric=sorted(i for i, count in numbers.items() if count >= most_numbers / 2),
        has_labels=len(labels) > len(rows) / 2,
        has_labels_like_titles=sum(is_title([text]) for text in labels) > len(rows) / 2,
    )


def find_header(
    sample: list[Row], outline: Outline, x_column: Column, delimiter: str | None
) -> Header:
    """The row that names x, or else the last above the values that is as wide as they are."""
    rows = [fields for _, fields in sample]
    values_start = next(
        (i for i, fields in enumerate(rows) if outline.is_values(fields)), len(rows)
    )
    # A note such as "Pixel size, 0.65" passes for values. So x is looked for down to a full row.
    full = (i for i in range(values_start, len(rows)) if outline.share_numeric(rows[i]) == 1)
    index = _row_that_names_x(rows[: next(full, len(rows))], outline, x_column)
    if index is None:
        # A header such as "cell,0,10" passes for values too. It alone begins with such a name.
        found = best_matches([filled_texts(fields)[0] for fields in rows], IDENTITY)
        index = found[0] if len(found) == 1 and outline.share_numeric(rows[found[0]]) == 1 else None
    if index is None:
        wide = [i for i in range(values_start) if filled_width(rows[i]) >= outline.width]
        named = [i for i in wide if not are_all_units(rows[i]) and not outline.is_title(rows[i])]
        index = max(named, default=None)
    if index is None:
        return Header([], [], rows[:values_start], sample[values_start:])

    names = [text.strip() for text in rows[index][: filled_width(rows[index])]]
    if names[0] == "#" and len(names) > outline.width:
        del names[0]  # NumPy writes its header as a comment, and the "#" stands above no column.
    if delimiter == " " and len(names) > outline.width:
        names = re.findall(r"\S+(?: [(\[].*?[)\]])?", " ".join(names))  # as in "x (µm)"
        if len(names) > outline.width:
            raise InputError(
                f"its header has {len(names)} words over {outline.width} columns "
                f"({show(' '.join(names))}); write each name without spaces."
            )
    start = index + 1 + count_subheaders(rows[index + 1 :])
    return Header(names, list(map(comparable, rows[index:start])), rows[:index], sample[start:])


def _row_that_names_x(top_rows: list[list[str]], outline: Outline, x_column: Column) -> int | None:
    """The last such row, since a title may mention x too. Of TrackMate's three it is the first."""
    is_name = isinstance(x_column, str) and not x_column.isdecimal()
    fewest_names = min(outline.width, max(2, outline.width / 2))

    def x_columns(index: int) -> list[int]:
        fields = top_rows[index]
        if filled_width(fields) < fewest_names:
            return []
        return columns_named(fields, x_column) if is_name else best_matches(fields, POSITION)

    found = list(filter(x_columns, range(len(top_rows))))
    if not found:
        return _row_that_names_x(top_rows, outline, None) if is_name else None
    # Comments are prose, which may well have the word "position". Only the last can be a header.
    last = max(i for i, fields in enumerate(top_rows) if i in found or not are_all_units(fields))
    found = [i for i in found if i == last or not is_comment(top_rows[i])]
    found = [i for i in found if not has_number(top_rows[i])] or found
    if not found:
        return None
    index = found[-1]
    while (
        index - 1 in found
        and x_columns(index - 1) == x_columns(index)
        and filled_width(top_rows[index - 1]) == filled_width(top_rows[index])
    ):
        index -= 1
    return index


def count_subheaders(rows: list[list[str]]) -> int:
    """How many of the rows below a header give other names, give units, or are ruled lines."""

    def is_subheader(fields: list[str]) -> bool:
        if has_number(fields):
            return False
        texts = filled_texts(fields)
        names_x_again = len(texts) > 1 and bool(best_matches(fields, (PLAIN_X,)))
        has_unit = any(are_all_units([text]) for text in texts)
        return names_x_again or has_unit or not "".join(texts).strip("-=: ")

    return len(list(itertools.takewhile(is_subheader, rows[:MOST_SUBHEADERS])))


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
