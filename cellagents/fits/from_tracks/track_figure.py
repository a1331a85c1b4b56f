"""The figure of a fit to tracks: the data beside a simulation of the fit, checks and residuals."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import along_lane
from cellagents.drawing.layout import prepare, sheet
from cellagents.drawing.styles import colour_key
from cellagents.output.units import Units

from ..fit_panels import DATA_STYLE, MODEL_STYLE, draw_comparison
from ..track_picture import FittedSteps, TrackPicture

BARS = 25
# Steps are averaged in groups: at most so many, of at least so many steps each.
MOST_GROUPS = 20
LEAST_GROUP_SIZE = 10
ROW_HEIGHT = 2.1  # inches


def track_figure(picture: TrackPicture, units: Units, spare: int) -> tuple[Figure, list[Axes]]:
    """Return the figure, and so many `spare` panels at its top."""
    comparisons = {name: each for name, each in picture.comparisons.items() if len(each.at)}
    first = 2 * math.ceil(spare / 2)
    count = first + 5 + len(comparisons)
    rows = math.ceil(count / 2)
    figure = sheet(6.6, ROW_HEIGHT * rows + 1)
    figure.set_layout_engine("constrained", wspace=0.06, hspace=0.05)
    numbers = [*range(spare), *range(first, count)]
    panels = [prepare(figure.add_subplot(rows, 2, number + 1)) for number in numbers]
    measured, simulated, *checks, last_frame, velocities, residuals = panels[spare:]

    _draw_tracks(measured, picture, picture.lines.measured, units, COLOURS["data"])
    shown, lanes = picture.lines.lanes
    which = "" if lanes == 1 else f" ({shown} of {lanes} lanes)"
    measured.set_title(f"measured{which}", fontsize="medium")
    _draw_tracks(simulated, picture, picture.lines.simulated, units, COLOURS["pde"])
    simulated.set_title("simulated from the fit", fontsize="medium")
    simulated.set_ylabel("")

    for ax, (statistic, comparison) in zip(checks, comparisons.items(), strict=True):
        draw_comparison(ax, statistic, comparison, units)
    _draw_last_frame(last_frame, picture, units)
    _draw_velocities(velocities, picture.steps, units)
    _draw_residuals_along_lane(residuals, picture, units)
    figure.align_ylabels()
    return figure, panels[:spare]


def _draw_tracks(ax: Axes, picture: TrackPicture, x: np.ndarray, units: Units, colour: str) -> None:
    """Draw a sample of the cells against time. With several types, each has its own colour."""
    parameters = picture.parameters
    lines = picture.lines
    # A step across the seam of a ring would be drawn right across the panel.
    is_drawn = np.abs(x[:, 1] - x[:, 0]) < parameters.half_length
    segments = np.stack([lines.times[is_drawn], units.x(x[is_drawn])], axis=-1)

    key = colour_key(parameters) if parameters.n_types > 1 else []
    colours = [colour]
    if key:
        type_colours = [entry.colour for entry in key]
        colours = np.take(type_colours, lines.kinds[is_drawn]).tolist()
    ax.add_collection(
        LineCollection(list(segments), colors=colours, linewidths=0.5, alpha=0.7, rasterized=True)
    )
    # These empty lines put the types in the legend.
    for entry in key:
        ax.plot([], [], color=entry.colour, label=entry.label)
    along_lane(ax, parameters.half_length, units, "y")
    end = lines.times.max(initial=picture.steps.time.max())
    ax.set(xlim=(0, end), xlabel=units.label("time t", "time"))
    ax.locator_params("x", nbins=3)


def _draw_last_frame(ax: Axes, picture: TrackPicture, units: Units) -> None:
    half_length = picture.parameters.half_length
    lane = (-half_length, half_length)
    measured, edges = np.histogram(picture.last_measured, BARS, lane)
    simulated, _ = np.histogram(picture.last_simulated, BARS, lane)
    ax.stairs(measured, units.x(edges), color=COLOURS["data"], fill=True, alpha=0.45)
    ax.stairs(simulated, units.x(edges), **MODEL_STYLE)
    along_lane(ax, half_length, units)
    ax.set_ylabel("cells at the end")
    if picture.lines.lanes[1] > 1:
        ax.set_title("all lanes together", fontsize="small")
    ax.locator_params("y", integer=True, nbins=4)


def _draw_velocities(ax: Axes, steps: FittedSteps, units: Units) -> None:
    """Draw the measured velocity against the fitted drift, or against time if that is constant."""
    if np.ptp(steps.drift) > 0:
        # Steps are grouped by the drift before them, which does not depend on their noise.
        order = np.argsort(steps.drift_before, kind="stable")
        _draw_group_means(ax, order, steps.drift, steps.velocity)
        ax.axline((0, 0), slope=1, **MODEL_STYLE)
        ax.set_xlabel(units.label("fitted drift", "drift"))
    else:
        _draw_group_means(ax, np.argsort(steps.time, kind="stable"), steps.time, steps.velocity)
        ax.axhline(steps.drift[0], **MODEL_STYLE)
        ax.set_xlabel(units.label("time t", "time"))
    ax.set_ylabel(units.label("mean velocity", "drift"))
    ax.locator_params("y", nbins=4)
    ax.locator_params("x", nbins=2)


def _draw_residuals_along_lane(ax: Axes, picture: TrackPicture, units: Units) -> None:
    steps = picture.steps
    _draw_group_means(ax, np.argsort(steps.x), units.x(steps.x), steps.velocity - steps.drift)
    ax.axhline(0, **MODEL_STYLE)
    along_lane(ax, picture.parameters.half_length, units)
    ax.set_ylabel(units.label("mean residual", "drift"))


def _draw_group_means(ax: Axes, order: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Split the steps, in this order, into equal groups. Draw each mean ± 2 standard errors."""
    groups = np.array_split(order, min(MOST_GROUPS, len(order) // LEAST_GROUP_SIZE))
    ax.errorbar(
        [x[group].mean() for group in groups],
        [y[group].mean() for group in groups],
        [2 * y[group].std() / math.sqrt(len(group)) for group in groups],
        fmt="o",
        color=COLOURS["data"],
        markersize=3,
        elinewidth=0.8,
        label=DATA_STYLE["label"],
    )
