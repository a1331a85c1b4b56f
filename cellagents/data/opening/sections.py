"""Files of several tables, one below another, such as NetLogo's worlds. Each is a *section*."""

from collections.abc import Iterator
from dataclasses import dataclass

from cellagents.data.column_names import are_all_units, columns_named
from cellagents.data.measured import Column
from cellagents.data.numbers import has_number, stands_for_number
from cellagents.data.rows import Row, Source, filled_texts
from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

# A message lists this many sections, and this many names of each, cut to this many characters.
_MOST_LISTED_SECTIONS = 6
_MOST_LISTED_NAMES = 6
_LONGEST_LISTED_NAME = 30


@dataclass
class Section:
    """One of the tables: the lines that it spans, and the names in its header."""

    header_line: int
    last_line: int
    names: tuple[str, ...]


def find_sections(source: Source) -> list[Section]:
    """Find the tables. Each but the first has an empty line or a title above its header."""
    sections: list[Section] = []
    previous_line = 0
    follows_title = False
    for line, fields in source.rows():
        texts = filled_texts(fields)
        has_values = has_number(fields) or any(map(stands_for_number, texts))
        is_title = not has_values and len(texts) == 1
        if has_values:
            if sections:
                sections[-1].last_line = line
        elif not is_title:
            follows_empty_line = line > previous_line + 1
            may_be_header = not sections or follows_title or follows_empty_line
            if may_be_header and not are_all_units(texts):
                sections.append(Section(header_line=line, last_line=line, names=tuple(texts)))
        previous_line = line
        follows_title = is_title
    return [section for section in sections if section.last_line > section.header_line]


def choose_section(source: Source, sections: list[Section], column: Column) -> Source:
    """Narrow the source to the one table that has the x column that the user named."""
    found = [section for section in sections if columns_named(list(section.names), column)]
    if len(found) != 1:
        raise InputError(
            f"there are several tables, at {_list_sections(sections)}; export the table of cells "
            f"alone, or name an x column that only it has ({option('column')})."
        )
    first = found[0].header_line
    last = found[0].last_line

    def rows() -> Iterator[Row]:
        for line, fields in source.rows():
            if line > last:
                return
            if line >= first:
                yield line, fields

    note = source.describe(f"one of several tables (lines {first} to {last})")
    return source._replace(rows=rows, note=note)


def _list_sections(sections: list[Section]) -> str:
    entries = []
    for section in sections[:_MOST_LISTED_SECTIONS]:
        names = [name[:_LONGEST_LISTED_NAME] for name in section.names[:_MOST_LISTED_NAMES]]
        entries.append(f"line {section.header_line} ({', '.join(names)})")
    listed = ", ".join(entries)
    if len(sections) > _MOST_LISTED_SECTIONS:
        listed += " and more"
    return listed
