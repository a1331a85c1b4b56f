"""Remarks: notes on a panel, such as why cells and PDE differ.

A remark stands below its panel, where it hides nothing. A sheet gathers the remarks of all its
panels beside its legend, so that none is repeated.
"""

from collections.abc import Sequence
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from .labels import POINTS_PER_INCH, SMALL_TYPE, letters_across, wrapped
from .styles import FAINT_INK

LINE_SPACING = 1.3  # as a multiple of the size of the type
MOST_PANELS_NAMED = 3
SPACE_ABOVE = 4  # points
AXIS_HEIGHT = 0.45  # inches, for the ticks and the label of the x axis

# These are shares of a panel's height.
MOST_FOR_EXPLANATIONS = 0.4  # Remarks that would take more are given without their explanations.
MOST_GIVEN_UP = 0.75


class Remark(NamedTuple):
    """One remark, in plain text.

    Attributes:
        finding: A sentence. If it has a size, that and the full stop are added to it.
        size: What was measured in this panel, if anything.
        explanation: The sentences that follow the size.
    """

    finding: str
    size: str = ""
    explanation: str = ""

    def __str__(self) -> str:
        if not self.size:
            return self.finding
        return f"{self.finding} ({self.size}). {self.explanation}".rstrip()


class RemarksText(Annotation):
    """The text below a panel. It hangs from the label of the x axis, wherever that is put."""

    def __init__(self, ax: Axes, remarks: Sequence[Remark]) -> None:
        super().__init__(
            "",
            xy=(0.5, 0),
            xycoords=(ax.transAxes, ax.xaxis.label),
            xytext=(0, -SPACE_ABOVE),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="top",
            fontsize="small",
            color=FAINT_INK,
            parse_math=False,  # A remark can hold the user's names of types and units.
            annotation_clip=False,
            clip_on=False,
        )
        place = ax.get_position()
        self._letters = letters_across(ax.figure, share=place.width, size=SMALL_TYPE)
        self._panel_height = place.height * ax.figure.bbox.height / ax.figure.dpi
        self.show(remarks)
        ax.add_artist(self)

    def show(self, remarks: Sequence[Remark]) -> None:
        """Replace the remarks."""
        self.remarks = remarks
        self.set_text(self.text_of(remarks))

    def text_of(self, remarks: Sequence[Remark]) -> str:
        """The lines that these remarks would take below this panel."""
        in_full = in_lines(remarks, self._letters)
        if height_of(in_full) <= MOST_FOR_EXPLANATIONS * self._panel_height:
            return in_full
        return in_lines([each._replace(explanation="") for each in remarks], self._letters)


def in_lines(remarks: Sequence[Remark], room: int) -> str:
    """A paragraph for each remark, in lines of about `room` letters."""
    return wrapped("\n".join(map(str, remarks)), room)


def height_of(text: str) -> float:
    """About how many inches these lines of remarks take."""
    line_height = LINE_SPACING * SMALL_TYPE * matplotlib.rcParams["font.size"]
    return (len(text.splitlines()) * line_height + SPACE_ABOVE) / POINTS_PER_INCH


def remark(ax: Axes, remarks: Sequence[Remark]) -> None:
    """Write the remarks below a panel."""
    if not remarks:
        return
    text = RemarksText(ax, remarks).get_text()
    figure = ax.figure
    place = ax.get_subplotspec()
    if place is not None and figure.figure.get_layout_engine() is None:
        # No layout will make room, so the panel gives up the foot of its own place.
        box = place.get_position(figure.figure)
        # Only the figure's own margin is wide enough for the x axis. That between rows is not.
        inches = height_of(text) + (0 if place.is_last_row() else AXIS_HEIGHT)
        bottom = box.y0 + min(inches * figure.dpi / figure.bbox.height, MOST_GIVEN_UP * box.height)
        ax.set_position(Bbox.from_extents(box.x0, bottom, box.x1, box.y1))
        ax.set_in_layout(True)  # The user may yet call `tight_layout`.


def take_remarks(figure: Figure) -> list[Remark]:
    """Remove the remarks from all panels, and return each once, with its size in each panel."""
    sizes: dict[Remark, list[str]] = {}
    for ax in figure.axes:
        panel = ax.get_label() or " ".join(ax.get_title().split())
        for text in ax.findobj(RemarksText):
            text.remove()
            for each in text.remarks:
                found = sizes.setdefault(each._replace(size=""), [])
                if each.size:
                    found.append(f"{panel}: {each.size}")
    return [each._replace(size=_listed(found)) for each, found in sizes.items()]


def _listed(sizes: list[str]) -> str:
    if len(sizes) <= MOST_PANELS_NAMED:
        return "; ".join(sizes)
    return f"in {len(sizes)} panels, from {sizes[0]} to {sizes[-1]}"
