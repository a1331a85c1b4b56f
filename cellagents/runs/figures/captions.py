"""What a figure says of its run: the settings, the moment, and the changes made in mid-run."""

import textwrap
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import SMALL_TYPE, as_text, letters_across
from cellagents.model.cell_model import CellModel
from cellagents.model.changes import UNSEEN, Mark, describe, in_words, marks
from cellagents.output.units import Units
from cellagents.runs.frame import Frame
from cellagents.runs.recording import Recording
from cellagents.runs.run import Run

MOST_MARKS = 40  # Changes that are closer than a fortieth of the time axis share one mark.
LONGEST_MARK = 40  # letters
LONGEST_UPRIGHT_MARK = 22
NEAR_END = 0.2  # Within this share of the axis from an end, a label is turned inwards.
ALIGNMENTS: dict[float, Literal["left", "center", "right"]] = {0: "left", 0.5: "center", 1: "right"}


def describe_run(run: Recording) -> str:
    """The settings with which the recording starts, in one line."""
    parameters = run.frames[0].parameters
    if isinstance(run, Run):
        settings = describe(parameters, run.model.seed, run.units)
        if not run.model.follows_stock_law:
            settings += ", and rules of your own"
        if _changed_in_mid_run(run):
            settings = f"At first: {settings}"
    else:
        # The PDE alone has no number of cells.
        with_cells = describe(parameters, None, run.units)
        settings = "PDE: " + with_cells.replace(f", N = {parameters.n_cells:,}", "")
    return as_text(settings)


def describe_moment(source: Recording | CellModel, frame: Frame, units: Units) -> str:
    """The frame's time, and its own value of each parameter that changes during the run."""
    time = units.moment(frame.t)
    values = frame.parameters.flat(_changed_in_mid_run(source))
    if not values:
        return time
    return f"{time}, {as_text(in_words(values, units))}"


def mark_changes(ax: Axes, model: CellModel, start: float, end: float, units: Units) -> None:
    """Mark each change to the model between two model times, on a panel whose x axis is time.

    A change gets a dashed line and a label. A quick series of changes gets one line, at the last of
    them, and a tint back to the first.
    """
    changes = [change for change in model.change_log if change.t <= end]
    found = marks(changes, start, (end - start) / MOST_MARKS, units)
    if not found:
        return
    for mark in found:
        ax.axvline(mark.end, color=COLOURS["pde"], linewidth=0.9, linestyle="--")
        if mark.start < mark.end:
            ax.axvspan(mark.start, mark.end, color=COLOURS["pde"], alpha=0.08, linewidth=0)

    times = np.array([mark.end for mark in found])
    places = (times - units.t(start)) / units.t(end - start)
    labels = _labels(found, LONGEST_MARK)
    is_upright = _would_overlap(ax, labels, places)
    if is_upright:
        labels = _labels(found, LONGEST_UPRIGHT_MARK)
    label_above(ax, times, labels, places, fontsize="small", rotation=90 if is_upright else 0)


def label_above(
    ax: Axes, ticks: ArrayLike, labels: list[str], places: np.ndarray, **look: Any
) -> None:
    """Write labels above a panel, where they hide nothing. `places` are shares of the x axis."""
    # An axis of their own makes the title and the layout leave room for them.
    top = ax.secondary_xaxis("top")
    top.spines["top"].set_visible(False)
    top.set_ticks(ticks, labels, parse_math=False, **look)
    if not look.get("rotation"):
        # A label that stuck out beyond an end of the axis would squeeze the whole sheet.
        for label, shift in zip(top.get_xticklabels(), _shifts(places), strict=True):
            label.set_horizontalalignment(ALIGNMENTS[shift])


def _shifts(places: np.ndarray) -> np.ndarray:
    """For labels at these shares of the axis, the share of each that lies left of its tick."""
    return np.select([places < NEAR_END, places > 1 - NEAR_END], [0.0, 1.0], 0.5)


def _labels(found: list[Mark], longest: int) -> list[str]:
    return [textwrap.shorten(mark.text, longest, placeholder=" …") for mark in found]


def _would_overlap(ax: Axes, labels: list[str], places: np.ndarray) -> bool:
    """Whether level labels would run into each other. The places are shares of the axis."""
    room = letters_across(ax.figure, share=ax.get_position().width, size=SMALL_TYPE)
    widths = np.array([len(label) + 1 for label in labels]) / room
    left_ends = places - _shifts(places) * widths
    return bool(((left_ends + widths)[:-1] > left_ends[1:]).any())


def _changed_in_mid_run(source: Recording | CellModel) -> list[str]:
    """The names of the parameters that were changed after the start, in order of first change."""
    if isinstance(source, Run):
        changes = [change for change in source.model.change_log if change.t > source.frames[0].t]
    elif isinstance(source, CellModel):
        changes = [change for change in source.change_log if change.t > 0]
    else:
        return []  # The PDE alone keeps no log of changes.
    names = []
    for change in changes:
        names += [name for name in change.values if name not in UNSEEN]
    return list(dict.fromkeys(names))
