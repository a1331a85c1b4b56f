"""Frames that stand side by side, each under a title, and each with its own columns.

    t = 0 h       t = 9 h
    x    y        x    y
    11   5        14   6
                  20   4

The blocks are put one below another, where the long form reads them like any titled blocks.
"""

import itertools
from collections.abc import Iterator

from cellagents.data.blocks import read_title
from cellagents.data.column_names import POSITION, best_matches, columns_named
from cellagents.data.measured import Column
from cellagents.data.rows import Row, Source, header_names


def stacked(source: Source, x_column: Column) -> Source | None:
    """The source with its blocks one below another, or None if it has no blocks side by side.

    A column that the user gave by its number belongs to one block, so then nothing is stacked.
    """
    for (_, titles), (header_line, header) in itertools.pairwise(source.sample()[:10]):
        starts = [index for index, text in enumerate(titles) if text.strip()]
        read = [read_title([titles[start]]) for start in starts]
        if len(starts) < 2 or any(title is None or title.frame is None for title in read):
            continue
        blocks = [slice(*ends) for ends in itertools.pairwise([*starts, None])]
        headers = {tuple(header_names(header[block])) for block in blocks}
        names = list(headers.pop())
        has_x = (
            best_matches(names, POSITION) if x_column is None else columns_named(names, x_column)
        )
        if has_x and not headers:
            return _stack(source, titles, header_line, blocks)
    return None


def _stack(source: Source, titles: list[str], header_line: int, blocks: list[slice]) -> Source:
    """Number the lines on from block to block, since the long form needs them to rise."""
    rows = [(line, fields) for line, fields in source.rows() if line >= header_line]
    last_line = rows[-1][0]

    def stacked_rows() -> Iterator[Row]:
        for number, block in enumerate(blocks):
            offset = number * last_line
            yield offset + header_line - 1, titles[block][:1]
            width = len(header_names(rows[0][1][block]))
            for line, fields in rows:
                if any(text.strip() for text in fields[block]):
                    yield offset + line, (fields[block] + [""] * width)[:width]

    note = source.describe(f"frames side by side, whose lines are counted on after {last_line}")
    return source._replace(rows=stacked_rows, note=note)
