"""Whole figures of runs, put together from the panels of `panels.py` and `courses.py`."""

import copy
import math
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from cellagents.data.placement import Observation
from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import SMALL_TYPE, letters_across, wrapped
from cellagents.drawing.layout import (
    INTERMEDIATE,
    TILE_HEIGHT,
    evenly_chosen,
    legend,
    sheet,
    stacked_tiles,
    tiles,
)
from cellagents.drawing.styles import FAINT_INK
from cellagents.output.units import Units, check_units
from cellagents.runs.data_comparison import frame_for
from cellagents.runs.field_run import FieldRun
from cellagents.runs.frame import Frame
from cellagents.runs.run import Run
from pde_companion import MeanField

from .captions import describe_moment, describe_run
from .courses import check_has_cells_to_colour, plot_trajectories
from .panels import plot_density, plot_drift, plot_saturation
from .pde_overlay import HEADROOM, density_ceiling
from .sources import recording_of

# The relative heights of the summary's rows.
TRAJECTORIES_HEIGHT = 1.6
DOTS_HEIGHT = 0.5
MOMENT_HEIGHTS = (1.3, 1.0, 1.0)  # density, drift and saturation

MOST_COLUMNS = 5  # of runs beside each other
STORYBOARD_BINS = 50
PAD_OVER_SUMMIT = 20  # points

# For the comparison with measured frames.
MOST_COMPARED = 12
COMPARED_BINS = 25
MOST_SHARED_TOP = 2.5  # A panel that needs over so many times the data's height gets its own axis.


# One run


def summary_figure(
    run: Run | MeanField | FieldRun,
    title: str | None = None,
    *,
    colour_by: str | None = None,
    units: Units | None = None,
) -> Figure:
    """Draw a whole run on one sheet, as the command `cellagents run` does.

    The trajectories are on top. Below them are density, drift and saturation, of cells and PDE, at
    a fifth of the run and at its end. A saturation that is 1 everywhere is left out.

    Args:
        run: A `Run`, or a `MeanField`, which is solved again from its start.
        title: A heading for the sheet.
        colour_by: An attribute that the run has recorded, by which to colour the cells. Numbers get
            a colour bar. Words, or True and False, get a colour each.
        units: The units to draw in. By default, those of the `Run`.

    Returns:
        A new figure. A notebook shows it, and `save_figure` writes it to a file. `plt.show()` does
        not know of it.

    Example:
        >>> from cellagents import CellModel, Run, plots
        >>> run = Run(CellModel(n_cells=100, pde=True, rng=1))
        >>> run.advance_to(0.2)
        >>> figure = plots.summary_figure(run, "A short run")
        >>> len(figure.axes)
        7
        >>> figure.savefig("summary.png")
    """
    run = recording_of(run)
    check_has_cells_to_colour(run, colour_by)
    if units is not None:
        run = copy.copy(run)  # The copy shares the frames, and the user's run keeps its units.
        run.units = check_units(units)
    start = run.frames[0].t
    end = run.frames[-1].t
    early = run.frame_at(start + INTERMEDIATE * (end - start)).t
    times = sorted({early, end})

    top_height = _height_of_top_row(run)
    has_saturation = any(run.frame_at(t).parameters.has_saturation for t in times)
    moment_heights = MOMENT_HEIGHTS if has_saturation else MOMENT_HEIGHTS[:-1]
    heights = [top_height, *moment_heights] if top_height else list(moment_heights)
    figure = sheet(6.6, 1.4 + 1.3 * sum(heights))
    grid = figure.add_gridspec(len(heights), len(times), height_ratios=heights)

    if top_height:
        trajectories = plot_trajectories(run, figure.add_subplot(grid[0, :]), colour_by=colour_by)
        if end > start:
            trajectories.axvline(
                run.units.t(early), color=COLOURS["pde"], linewidth=0.8, linestyle=":"
            )
    title_room = letters_across(figure, share=0.8 / len(times))
    for column, t in enumerate(times):
        last_rows = range(-len(moment_heights), 0)
        panels = [figure.add_subplot(grid[row, column]) for row in last_rows]
        _draw_moment(panels, run, t, title_room)
        _tidy_column(panels, is_first=column == 0)

    _add_headings(figure, run, title, above_moment=not top_height)
    legend(figure)
    figure.align_ylabels([ax for ax in figure.axes if ax.get_label() != "<colorbar>"])
    return figure


def _height_of_top_row(run: Run | FieldRun) -> float:
    """If no time has passed, the cells are a strip of dots, and the PDE alone has no top row."""
    if run.frames[-1].t > run.frames[0].t:
        return TRAJECTORIES_HEIGHT
    return DOTS_HEIGHT if isinstance(run, Run) else 0


def _draw_moment(panels: list[Axes], run: Run | FieldRun, t: float, title_room: int) -> None:
    """Draw density, drift and, if there is a third panel, saturation, under one title."""
    for plot, ax in zip((plot_density, plot_drift, plot_saturation), panels, strict=False):
        plot(run, ax, t=t)
        ax.set_title("")
    moment = describe_moment(run, run.frame_at(t), run.units)
    panels[0].set_title(wrapped(moment, title_room), fontsize="medium")


def _tidy_column(panels: list[Axes], is_first: bool) -> None:
    """Label x only under the lowest panel, and y only in the first column."""
    for ax in panels[:-1]:
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    panels[-1].tick_params(labelbottom=True)
    for ax in panels:
        # The panels are low, so a label's unit goes on a second line.
        ax.set_ylabel(ax.get_ylabel().replace(" (", "\n(") if is_first else "")


def _add_headings(
    figure: Figure, run: Run | FieldRun, title: str | None, above_moment: bool
) -> None:
    """Write the settings over the first panel, and the user's title over the whole sheet.

    With `above_moment`, the first panel already has a moment as its title, which is kept.
    """
    first_panel = figure.axes[0]
    heading = wrapped(describe_run(run), letters_across(figure, share=0.85, size=SMALL_TYPE))
    if above_moment:
        heading += f"\n{first_panel.get_title()}"
    first_panel.set_title(heading, fontsize="small", color=FAINT_INK)
    if title:
        lines = wrapped(title, letters_across(figure, share=0.9, size=1.2))
        figure.suptitle(lines, fontweight="bold", parse_math=False)


def storyboard_figure(run: Run, title: str, times: Sequence[float]) -> Figure:
    """A run's trajectories, and in a row below them its density at these times, on one scale."""
    figure = sheet(1.9 * len(times), 4.6)
    grid = figure.add_gridspec(2, len(times))
    _draw_titled_trajectories(figure, grid[0, :], run, title, share=1)

    top = max(density_ceiling(run.frame_at(t), STORYBOARD_BINS) for t in times)
    panels = [figure.add_subplot(grid[1, column]) for column in range(len(times))]
    for ax, t in zip(panels, times, strict=True):
        plot_density(run, ax, t=t, top=top, bins=STORYBOARD_BINS)
    # The titles stay level, even if only some panels have the height of a peak written above them.
    pad = PAD_OVER_SUMMIT if any(ax.child_axes for ax in panels) else None
    for ax, t in zip(panels, times, strict=True):
        ax.set_title(f"t = {t:g}", fontsize="small", y=1, pad=pad)
    for ax in panels[1:]:
        ax.set_ylabel("")
        ax.tick_params(labelleft=False)
    legend(figure)
    return figure


# Several runs


def overview_figure(runs: Mapping[str, Run]) -> Figure:
    """The final density of each run, under its name."""
    figure, places = tiles(len(runs), MOST_COLUMNS)
    for place, (name, run) in zip(places, runs.items(), strict=True):
        ax = plot_density(run, figure.add_subplot(place))
        room = letters_across(figure, share=_column_share(place), size=SMALL_TYPE)
        ax.set_title(wrapped(f"{name}, t = {run.model.t:g}", room), fontsize="small")
    _share_density_labels(figure, Units())
    legend(figure, "outside upper center")
    return figure


def side_by_side(runs: Mapping[str, Run], times: Sequence[float]) -> Figure:
    """A column for each run: its title, its trajectories, and its density at these times."""
    heights = [TILE_HEIGHT] * (1 + len(times))
    figure, stacks = stacked_tiles(len(runs), MOST_COLUMNS, heights)
    for (title, run), stack in zip(runs.items(), stacks, strict=True):
        top_place, *density_places = stack
        _draw_titled_trajectories(figure, top_place, run, title, _column_share(top_place))
        for place, t in zip(density_places, times, strict=True):
            ax = plot_density(run, figure.add_subplot(place), t=t)
            ax.set_title(f"t = {t:g}", fontsize="small")
            ax.set_label(f"{title}, t = {t:g}")  # A remark calls the panel by this name.
            if place is not density_places[-1]:
                ax.set_xlabel("")
            if not place.is_first_col():
                ax.set_ylabel("")
    legend(figure)
    return figure


# A run against measured frames


def comparison_figure(run: Run, observations: list[Observation]) -> Figure:
    """Measured frames over the simulation. Of many frames, some are chosen evenly."""
    shown = [observations[index] for index in evenly_chosen(len(observations), MOST_COMPARED)]
    frames = [frame_for(run, observation) for observation in shown]
    tops = _comparison_tops(shown, frames)
    scale = run.units.factor("density")

    figure, places = tiles(len(shown), 3)
    for place, observation, frame, top in zip(places, shown, frames, tops, strict=True):
        ax = figure.add_subplot(place)
        plot_density(run, ax, t=frame.t, bins=COMPARED_BINS, top=scale * top)
        _draw_observation(ax, observation, frame, run.units)
    _share_density_labels(figure, run.units)
    legend(figure, "outside upper center")
    return figure


def _comparison_tops(observations: list[Observation], frames: list[Frame]) -> list[float]:
    """The top of each panel's density axis.

    The panels share one scale. But one with a tall simulated peak gets its own, so that it does not
    flatten the others.
    """
    measured_peaks = []
    for observation, frame in zip(observations, frames, strict=True):
        heights, _ = observation.histogram(COMPARED_BINS, frame.parameters)
        measured_peaks.append(heights.max())
    measured_top = HEADROOM * max(measured_peaks)

    # Without its types, a frame's ceiling is that of all cells together, which is also drawn.
    needed = [density_ceiling(frame._replace(kinds=None), COMPARED_BINS) for frame in frames]
    moderate = [top for top in needed if top <= MOST_SHARED_TOP * measured_top]
    shared_top = max([measured_top, *moderate])
    return [max(shared_top, top) for top in needed]


def _draw_observation(ax: Axes, observation: Observation, frame: Frame, units: Units) -> None:
    """Add the measured histogram, and a title, to the panel of the simulated frame."""
    scale = units.factor("density")
    measured, edges = observation.histogram(COMPARED_BINS, frame.parameters)
    edges = units.x(edges)
    if frame.kinds is not None:
        # The measured frame is of all types together, so their total is drawn to compare with.
        total, _ = frame.histogram(COMPARED_BINS)
        ax.stairs(scale * total, edges, color=COLOURS["guide"], label="all types", baseline=None)
    ax.stairs(
        scale * measured,
        edges,
        color=COLOURS["data"],
        linewidth=1.6,
        label="measured",
        baseline=None,
    )
    title = f"frame {observation.frame:g}, {units.moment(observation.t)}"
    if not math.isclose(frame.t, observation.t):
        title += f"\n(model at {units.t(frame.t):g})"
    ax.set_title(title, fontsize="small")


# Parts of more than one sheet


def _draw_titled_trajectories(
    figure: Figure, place: SubplotSpec, run: Run, title: str, share: float
) -> None:
    """Draw the run's trajectories under a title that may take this share of the figure's width."""
    ax = plot_trajectories(run, figure.add_subplot(place), max_cells=200)
    lines = wrapped(title, letters_across(figure, share, size=0.9))
    ax.set_title(lines, fontsize="small", parse_math=False)
    if not place.is_first_col():
        ax.set_ylabel("")


def _column_share(place: SubplotSpec) -> float:
    """The share of the figure's width that one column of this place's grid takes."""
    return 1 / place.get_gridspec().ncols


def _share_density_labels(figure: Figure, units: Units) -> None:
    """Replace the axis labels of all density panels by one pair for the whole figure."""
    for ax in figure.axes:
        ax.set(xlabel="", ylabel="")
    figure.supxlabel(units.label("position x", "position"), fontsize="medium")
    figure.supylabel(units.label("density u", "density"), fontsize="medium")
