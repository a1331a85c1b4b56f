"""Single panels of time courses, with time along their x axis: trajectories and metrics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgba
from matplotlib.ticker import MaxNLocator

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import along_lane, quantity_label
from cellagents.drawing.layout import prepare
from cellagents.drawing.styles import colour_key
from cellagents.output.units import Units, check_units
from cellagents.runs.field_run import FieldRun
from cellagents.runs.frame import Frame
from cellagents.runs.run import Run
from pde_companion import MeanField
from pde_companion.initial import coarsen
from pde_companion.inputs.checks import InputError, check_choice, show

from .captions import mark_changes
from .cell_colours import colouring_of
from .pde_overlay import bin_centres
from .sources import Source, View, recording_of, view_of
from .trajectories import draw_dots, draw_tracks

DOTS_PER_TRACK = 5  # A dot takes less room than a trajectory, so more of them are drawn.
MOST_KYMOGRAPH_BINS = 500


def plot_trajectories(
    run: Run | MeanField | FieldRun,
    ax: Axes | None = None,
    *,
    max_cells: int = 300,
    colour_by: str | None = None,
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
        colour_by: An attribute that the run has recorded, by which to colour the cells. Numbers get
            a colour bar. Words, or True and False, get a colour each. If you give
            `ax`, call `ax.legend()` to name those.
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
    units = check_units(units or run.units)
    check_has_cells_to_colour(run, colour_by)
    colouring = colouring_of(run.frames, colour_by, units)
    needs_legend = ax is None and colour_by is not None
    ax = prepare(ax)
    first = run.frames[0]
    # The time axis needs some length even if no time has passed.
    end = max(run.frames[-1].t, first.t + first.parameters.dt)

    if isinstance(run, FieldRun):
        _draw_kymograph(ax, run.frames, units)
    elif len(run.frames) == 1:
        draw_dots(ax, first, DOTS_PER_TRACK * max_cells, colouring, units)
    else:
        draw_tracks(ax, run, max_cells, colouring, units)
        mark_changes(ax, run.model, first.t, end, units)
    colouring.add_colour_bar(ax)
    if needs_legend and ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(0, -0.15), ncols=3, frameon=False)
    if isinstance(run, Run) and len(run.frames) == 1:
        return ax

    along_lane(ax, first.parameters.half_length, units, "y")
    ax.locator_params("x", nbins="auto", steps=[1, 2, 5, 10])
    ax.set(xlim=(units.t(first.t), units.t(end)), xlabel=units.label("time t", "time"))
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
        view.units.t(np.array(columns["t"])) if "t" in columns else range(len(values)),
        # A reporter of the user's own needs no scaling, and may hold values that allow none.
        values if scale == 1 else np.multiply(scale, values),
        color=COLOURS["pde" if model is None else "attracted"],
        # A line through a single point would not show.
        marker="o" if len(values) == 1 else "",
    )
    if model is not None and columns.get("t"):
        mark_changes(ax, model, columns["t"][0], columns["t"][-1], view.units)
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


def _draw_kymograph(ax: Axes, frames: list[Frame], units: Units) -> None:
    """Draw the PDE's density as a shade over time and position."""
    parameters = frames[0].parameters
    bins = min(parameters.n_bins, MOST_KYMOGRAPH_BINS)
    times = units.t(np.array([frame.t for frame in frames]))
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


def check_has_cells_to_colour(run: Run | FieldRun, colour_by: str | None) -> None:
    """Refuse `colour_by` for the PDE alone."""
    if isinstance(run, FieldRun) and colour_by is not None:
        raise InputError("The PDE alone has no cells to colour; drop colour_by, or give a Run.")
