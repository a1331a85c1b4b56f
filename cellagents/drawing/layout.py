"""Sheets, grids of panels, captions and legends that fit the width of the page.

While a `Page` with a width is writing a figure, `print_width` holds that width. Otherwise it holds
None, and each figure has its natural size. All sizes here are in inches.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from cellagents.output.page_format import print_width

from .labels import SMALL_TYPE, letters_across, wrapped
from .notebook_figure import NotebookFigure
from .panel_remarks import height_of, in_lines, take_remarks
from .styles import FAINT_INK

#: The share of a run at which sheets show a moment besides the last. Patterns form early.
INTERMEDIATE = 0.2

# A tile is one of several like panels in a grid.
TILE_WIDTH = 2.4
TILE_HEIGHT = 1.9
NARROWEST_TILE = 1.4
NARROWEST_GRID = 4.6

LEGEND_SYMBOL_WIDTH = 7  # letters, for an entry's symbol and the gap to the next column

LegendPlace = Literal["outside lower center", "outside upper center"]


def sheet(width: float, height: float, keeps_height: float = 0.6) -> Figure:
    """An empty figure of this natural size, or one that is scaled to the page's width.

    Args:
        width: The natural width.
        height: The natural height.
        keeps_height: How much of its height the figure keeps on a narrower page, from 0 (it shrinks
            in proportion) to 1 (all). Type has to stay readable, so it needs more than its share.
    """
    width_scale = (print_width.get() or width) / width
    # On a wider page, the height grows only as the square root of the width.
    exponent = (1 - keeps_height) if width_scale < 1 else 0.5
    height_scale = width_scale**exponent
    return NotebookFigure(
        figsize=(width * width_scale, height * height_scale), layout="constrained"
    )


def tiles(count: int, most_columns: int, *heights: float) -> tuple[Figure, list[Any]]:
    """An empty figure, and `count` places for panels in it, row by row.

    With one height or none, each place is a `SubplotSpec`. With several, it is a list of them, as
    from `stacked_tiles`.
    """
    figure, stacks = stacked_tiles(count, most_columns, heights or [TILE_HEIGHT])
    if len(heights) > 1:
        return figure, stacks
    return figure, [stack[0] for stack in stacks]


def stacked_tiles(
    count: int, most_columns: int, heights: Sequence[float]
) -> tuple[Figure, list[list[SubplotSpec]]]:
    """An empty figure, and `count` stacks of places in it, row by row.

    Each stack has a place for a panel of each of the `heights`, from the top down.
    """
    page_width = print_width.get()
    columns = min(count, most_columns)
    if page_width:
        columns = min(columns, max(2, int(page_width / NARROWEST_TILE)))
    rows = math.ceil(count / columns)

    # The last term of each height is room for the labels and the legend.
    if page_width:
        size = (page_width, 0.66 * sum(heights) * rows + 0.7)
    else:
        size = (max(TILE_WIDTH * columns, NARROWEST_GRID), sum(heights) * rows + 0.8)
    figure = NotebookFigure(figsize=size, layout="constrained")

    depth = len(heights)
    grid = figure.add_gridspec(rows * depth, columns, height_ratios=list(heights) * rows)
    stacks = []
    for index in range(count):
        row, column = divmod(index, columns)
        stacks.append([grid[row * depth + level, column] for level in range(depth)])
    return figure, stacks


def evenly_chosen(count: int, most: int) -> np.ndarray:
    """The indices of at most `most` of `count` things, evenly spaced from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def prepare(ax: Axes | None) -> Axes:
    """Give a panel the common look, and return it. For None, make one in a new pyplot figure."""
    if ax is None:
        # pyplot is imported only here, so that figures for files need no screen.
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def caption(figure: Figure, text: str) -> None:
    """Write a line of small, grey text above all panels."""
    lines = wrapped(text, letters_across(figure, size=SMALL_TYPE))
    figure.suptitle(lines, fontsize="small", color=FAINT_INK)


def legend(figure: Figure, place: LegendPlace = "outside lower center") -> None:
    """Add one legend for all panels, and move the panels' remarks into its title.

    Args:
        figure: A figure whose panels have been drawn. It grows by the height of the remarks.
        place: Below the panels, or above them.
    """
    room = letters_across(figure, share=0.97, size=SMALL_TYPE)
    remarks = in_lines(take_remarks(figure), room)
    entries = _legend_entries(figure)
    if not entries and not remarks:
        return
    if remarks:
        figure.set_figheight(figure.get_figheight() + height_of(remarks))
    # A label that needs wrapping is in the only column, so it needs no gap after it.
    label_room = room - LEGEND_SYMBOL_WIDTH + 1
    key = figure.legend(
        entries.values(),
        [wrapped(label, label_room) for label in entries],
        loc=place,
        ncols=_legend_columns(list(entries), room),
        title=remarks,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
    )
    key.get_title().set(color=FAINT_INK, multialignment="center", parse_math=False)


def _legend_entries(figure: Figure) -> dict[str, Artist]:
    """Each label of any panel, once, with the artist that stands for it."""
    entries: dict[str, Artist] = {}
    for ax in reversed(figure.axes):
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    return entries


def _legend_columns(labels: list[str], room: int) -> int:
    """The number of columns that fits the labels into `room` letters with the fewest rows."""
    for rows in range(1, len(labels) + 1):
        columns = [labels[first : first + rows] for first in range(0, len(labels), rows)]
        widths = [max(map(len, column)) + LEGEND_SYMBOL_WIDTH for column in columns]
        if sum(widths) <= room:
            return len(columns)
    return 1
