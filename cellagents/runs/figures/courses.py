"""Single panels of time courses, with time along their x axis: trajectories and metrics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgba
from matplotlib.ticker import MaxNLocator

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import along_lane, quantity_label
from cellagents.drawing.layout import prepare
from cellagents.drawing.styles import colour_key
from cellagents.output.units import Units, check_units
from cellagents.runs.field_run import FieldRun
from cellagents.runs.frame import Frame, all_ids
from cellagents.runs.run import Run
from pde_companion import MeanField
from pde_companion.initial import coarsen
from pde_companion.inputs.checks import InputError, check_choice, show

from .captions import mark_changes
from .cell_colours import colour_indices, key_for
from .pde_overlay import bin_centres
from .sources import Source, View, recording_of, view_of

MOST_FRAMES = 600  # Trajectories pass through about so many frames at most.
MOST_BOLD_TRACKS = 50  # More trajectories than this are drawn thin and faint.
DOTS_PER_TRACK = 5  # A dot takes less room than a trajectory, so more of them are drawn.
MOST_KYMOGRAPH_BINS = 500
DASHES = [(0, (8, 5))]  # These are in widths of the line, and so are long for a thin one.


def plot_trajectories(
    run: Run | MeanField | FieldRun,
    ax: Axes | None = None,
    *,
    max_cells: int = 300,
    units: Units | None = None,
) -> Axes:
    """Draw position against time for a sample of the cells.

    Cells are coloured by type. With one type, the colour shows whether a cell is attracted (S ≥ 0)
    or repelled (S < 0), and a repelled cell's line is dashed. A trajectory breaks where its cell
    makes a long jump. Changes in mid-run are marked.

    Args:
        run: A `Run`. If it has only one frame, the cells are drawn as dots along the lane. It may
            also be a `MeanField`, which is solved again from its start and drawn as a kymograph:
            its density as a shade.
        ax: The axes to draw on. By default, those of a new figure.
        max_cells: The most trajectories to draw. The same run always gives the same sample.
        units: The units to draw in. By default, those of the `Run`.

    Returns:
        The axes.

    Example:
        >>> from cellagents import CellModel, Run, Units, plots
        >>> run = Run(CellModel(n_cells=50, rng=1), units=Units("mm", "h"))
        >>> run.advance_to(0.2)
        >>> plots.plot_trajectories(run).get_xlabel()
        'time t (h)'
    """
    run = recording_of(run)
    ax = prepare(ax)
    units = check_units(units or run.units)
    first = run.frames[0]
    # The time axis needs some length even if no time has passed.
    end = max(run.frames[-1].t, first.t + first.parameters.dt)

    if isinstance(run, FieldRun):
        _draw_kymograph(ax, run.frames, units)
    elif len(run.frames) == 1:
        _draw_dots(ax, first, DOTS_PER_TRACK * max_cells, units)
        return ax
    else:
        _draw_tracks(ax, run, max_cells, units)
        mark_changes(ax, run.model, first.t, end)

    along_lane(ax, first.parameters.half_length, units, "y")
    ax.locator_params("x", nbins="auto", steps=[1, 2, 5, 10])
    ax.set(xlim=(first.t, end), xlabel=units.label("time t", "time"))
    return ax


def plot_metric(
    source: Source, ax: Axes | None = None, *, metric: str = "spread", units: Units | None = None
) -> Axes:
    """Draw one metric against time. Changes in mid-run are marked.

    Args:
        source: A `Run`, a `CellModel`, or a `MeanField`, which is solved again from its start.
        ax: The axes to draw on. By default, those of a new figure.
        metric: A column of the model's datacollector, such as "spread", "clusters" or a reporter of
            your own. If your own datacollector lacks a built-in metric, a `Run`'s frames give it.
        units: The units to draw in. By default, those of the `Run`.

    Returns:
        The axes.

    Example:
        >>> from cellagents import CellModel, plots
        >>> model = CellModel(n_cells=50, rng=1)
        >>> model.advance_to(0.2)
        >>> plots.plot_metric(model, metric="peak_density").get_ylabel()
        'peak density'
    """
    if isinstance(source, MeanField):
        source = recording_of(source)
    view = view_of(source, None, units)
    model = view.model
    columns = _columns_with(metric, source, view)
    if not columns:
        raise InputError(
            "The model's datacollector has no model reporters; "
            f"record a Run to plot {show(metric)}."
        )
    values = columns[check_choice("metric", metric, columns)]
    scale = view.units.factor(metric)

    ax = prepare(ax)
    ax.plot(
        columns.get("t", range(len(values))),
        # A reporter of the user's own needs no scaling, and may hold values that allow none.
        values if scale == 1 else np.multiply(scale, values),
        color=COLOURS["pde" if model is None else "attracted"],
        # A line through a single point would not show.
        marker="o" if len(values) == 1 else "",
    )
    if model is not None and columns.get("t"):
        mark_changes(ax, model, columns["t"][0], columns["t"][-1])
    if "t" in columns:
        ax.set_xlabel(view.units.label("time t", "time"))
    else:
        ax.set_xlabel("row of the datacollector")
    ax.set_ylabel(quantity_label(metric, view.units))
    return ax


def _columns_with(metric: str, source: Source, view: View) -> Mapping[str, list[Any]]:
    """The table in which to look for the metric, as a list of values for each column."""
    if view.model is None:
        return recording_of(source).metrics().to_dict("list")
    collected = view.model.datacollector.model_vars
    if isinstance(source, Run) and metric not in collected and metric in view.frame.metrics:
        return {
            name: [frame.metrics.get(name, np.nan) for frame in source.frames]
            for name in view.frame.metrics
        }
    return collected


def _draw_tracks(ax: Axes, run: Run, max_cells: int, units: Units) -> None:
    """Draw a sample of the cells as lines. Each step of a line has the cell's colour at its end."""
    parameters = run.model.parameters
    stride = 1 + len(run.frames) // MOST_FRAMES
    frames = [*run.frames[:-1:stride], run.frames[-1]]
    ids = np.sort(np.random.default_rng(0).permutation(all_ids(frames))[:max_cells])
    positions, colours, jumps = _follow_cells(ids, frames)
    times = np.array([frame.t for frame in frames])

    # On a ring, a step of over half its length has crossed the seam, and is left out. So is a step
    # to or from a frame without the cell, since its length is NaN.
    longest_step = parameters.half_length if parameters.periodic else np.inf
    is_drawn = np.abs(np.diff(positions)) < longest_step
    is_drawn &= np.diff(jumps) == 0  # A cell that has jumped did not walk that way.

    is_crowded = len(ids) > MOST_BOLD_TRACKS
    for index, entry in enumerate(key_for(frames)):
        has_colour = is_drawn & (colours[:, 1:] == index)
        lines = [
            _broken_line(times, units.x(positions[cell]), has_colour[cell])
            for cell in range(len(ids))
        ]
        collection = LineCollection(
            lines,
            colors=entry.colour,
            linestyles=DASHES if entry.linestyle == "dashed" and is_crowded else entry.linestyle,
            linewidths=0.4 if is_crowded else 1.2,
            alpha=0.55 if is_crowded else 0.9,
            rasterized=True,
        )
        ax.add_collection(collection)
        if has_colour.any():
            # This empty line gives the legend an entry that is neither thin nor faint.
            ax.plot([], [], color=entry.colour, linestyle=entry.linestyle, label=entry.label)


def _follow_cells(ids: np.ndarray, frames: list[Frame]) -> np.ndarray:
    """These cells' positions, colour indices and numbers of jumps so far.

    Each of the three has the shape (cells, frames), and is NaN where the cell is not alive.
    """
    followed = np.full((3, len(ids), len(frames)), np.nan)
    positions, colours, jumps = followed
    for column, frame in enumerate(frames):
        is_alive = np.isin(ids, frame.ids)
        cells = np.searchsorted(frame.ids, ids[is_alive])
        positions[is_alive, column] = frame.positions[cells]
        colours[is_alive, column] = colour_indices(frame, cells)
        jumps[is_alive, column] = frame.jump_counts()[cells]
    return followed


def _broken_line(times: np.ndarray, x: np.ndarray, is_drawn: np.ndarray) -> np.ndarray:
    """The points (t, x) of a line that has only those steps between frames that are drawn.

    Matplotlib lifts the pen at NaN. One such line is far faster to draw than each stretch alone.
    """
    points = np.column_stack([times, x])
    starts_step = np.append(is_drawn, False)
    ends_step = np.insert(is_drawn, 0, False)
    is_on_line = starts_step | ends_step
    # The pen is lifted after each point that ends a drawn step and starts none.
    ends_stretch = (ends_step & ~starts_step)[is_on_line]
    places_of_breaks = np.flatnonzero(ends_stretch) + 1
    return np.insert(points[is_on_line], places_of_breaks, np.nan, axis=0)


def _draw_dots(ax: Axes, frame: Frame, max_cells: int, units: Units) -> None:
    """Draw a sample of one frame's cells along the lane, at random heights that keep them apart."""
    rng = np.random.default_rng(0)
    cells = rng.permutation(len(frame.ids))[:max_cells]
    colours = colour_indices(frame, cells)
    for index, entry in enumerate(key_for([frame])):
        x = units.x(frame.positions[cells[colours == index]])
        ax.plot(
            x,
            rng.random(len(x)),
            entry.marker,
            color=entry.colour,
            markersize=3 if entry.marker == "o" else 4.5,
            markeredgewidth=0,
            label=entry.label if len(x) else "",
            rasterized=True,
        )
    along_lane(ax, frame.parameters.half_length, units)
    ax.set(ylim=(-0.1, 1.1), yticks=[], ylabel="cells")


def _draw_kymograph(ax: Axes, frames: list[Frame], units: Units) -> None:
    """Draw the PDE's density as a shade over time and position."""
    parameters = frames[0].parameters
    bins = min(parameters.bins, MOST_KYMOGRAPH_BINS)
    times = np.array([frame.t for frame in frames])
    x = units.x(bin_centres(parameters.half_length, bins))
    densities = units.factor("density") * _coarse_densities(frames, bins)
    # A power below 1 keeps low densities visible beside tall peaks.
    norm = PowerNorm(0.6, vmin=0, vmax=densities.max())
    densities = densities.clip(min=0)

    if parameters.n_types == 1:
        mesh = ax.pcolormesh(times, x, densities[0], cmap="Blues", norm=norm, rasterized=True)
        label = units.label("density u", "density")
        ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.02, ticks=MaxNLocator(4))
        return
    for density, entry in zip(densities, colour_key(parameters), strict=True):
        colour = entry.colour
        # Each type fades to transparent, so that the others show through.
        shades = LinearSegmentedColormap.from_list("", [to_rgba(colour, 0), to_rgba(colour, 0.85)])
        ax.pcolormesh(times, x, density, cmap=shades, norm=norm, rasterized=True)


def _coarse_densities(frames: list[Frame], bins: int) -> np.ndarray:
    """The PDE's density averaged into fewer bins, of shape (types, bins, frames)."""
    by_frame = []
    for frame in frames:
        by_frame.append([coarsen(np.asarray(part.density), bins) for part in frame.by_type()])
    return np.array(by_frame).transpose(1, 2, 0)
