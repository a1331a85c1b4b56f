"""Text on figures: naming quantities, labelling the lane, and fitting lines to the page."""

import re
import textwrap
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from cellagents.output.units import NO_BREAK_SPACE, Units

SMALL_TYPE = 0.85  # about the size of Matplotlib's "small" type, as a multiple of the usual size
POINTS_PER_INCH = 72
LETTER_WIDTH = 0.56  # of an average letter, as a share of the font size
SHORTEST_LINE = 12  # letters
LANE_MARGIN = 1.02  # An axis reaches a little past the walls, so that cells on a wall show.

ZERO_WIDTH_SPACE = "\u200b"


def as_text(words: str) -> str:
    """Escape a user's words, so that Matplotlib shows them as they are.

    It would read text between dollars as maths, and leave out of a legend any label that starts
    with an underscore.
    """
    escaped = words.replace("$", r"\$")
    if escaped.startswith("_"):
        return ZERO_WIDTH_SPACE + escaped
    return escaped


def quantity_label(name: str, units: Units, in_model: bool = False) -> str:
    """The axis label for a metric or a parameter, such as "peak density (1/µm)".

    Args:
        name: The quantity. It may name one type after a dot, as in "spread.inner".
        units: The names of the user's units.
        in_model: Whether the drawn values are the model's own, and not scaled to the user's length.
    """
    quantity, dot, type_name = name.partition(".")
    words = "W₁ to the PDE" if quantity == "wasserstein" else quantity.replace("_", " ")
    return units.label(as_text(words + dot + type_name), name, in_model)


def along_lane(ax: Axes, half_length: float, units: Units, letter: Literal["x", "y"] = "x") -> None:
    """Give the axis `letter` the limits, label and ticks of a position on the lane [-L, L]."""
    ends = units.x(np.array([-LANE_MARGIN, LANE_MARGIN]) * half_length)
    label = units.label("position x", "position")
    if letter == "x":
        ax.set(xlim=ends, xlabel=label)
    else:
        ax.set(ylim=ends, ylabel=label)
    ax.locator_params(nbins=4)
    if letter == "x" and np.abs(ends).max() >= 1000:
        # Numbers of four digits would run into each other.
        ax.locator_params("x", nbins=3)


def letters_across(figure: Figure | SubFigure, share: float = 1.0, size: float = 1.0) -> int:
    """About how many letters fit on one line.

    Args:
        figure: The figure that the line is on.
        share: The share of the figure's width that the line may take.
        size: The size of the type, as a multiple of the usual size.
    """
    line_width = share * figure.bbox.width / figure.dpi * POINTS_PER_INCH
    letter_width = LETTER_WIDTH * size * matplotlib.rcParams["font.size"]
    return int(line_width / letter_width)


def wrapped(text: str, width: int) -> str:
    """Break text into lines of about `width` letters, but never within a setting like "K = 0.6"."""
    lines = []
    for line in text.split("\n"):
        glued = line.replace(" = ", f"{NO_BREAK_SPACE}={NO_BREAK_SPACE}")
        glued = re.sub(r"\b([wŵ]) ", rf"\1{NO_BREAK_SPACE}", glued)  # as in "w linear"
        lines.append(textwrap.fill(glued, max(width, SHORTEST_LINE), break_long_words=False))
    return "\n".join(lines).replace(NO_BREAK_SPACE, " ")
