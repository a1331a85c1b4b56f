"""A sweep's time courses: one metric over time, with a line for each combination."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from cellagents.drawing.colours import COLOURS, TYPE_COLOURS
from cellagents.drawing.labels import as_text, quantity_label
from cellagents.drawing.layout import legend, prepare, sheet, tiles
from cellagents.drawing.panel_remarks import remark
from cellagents.model.changes import in_words
from cellagents.output.option_names import option
from cellagents.output.units import Units
from pde_companion.inputs.checks import InputError
from pde_companion.inputs.declarations import PlainValue

from .sweep_axis import SweepAxis
from .sweep_figure import LOWER_BOUNDS, check_drawable, lower_bounds
from .sweep_result import SweepResult

MOST_PANELS = 9
MOST_LINES_IN_LEGEND = 7
MOST_LINES_WITH_BANDS = 14  # More bands than this would hide each other.
MOST_POINTS_PER_LINE = 400
MOST_TRIANGLES_PER_LINE = 8


def plot_series(
    result: SweepResult, ax: Axes | None = None, *, metric: str = "peak_density"
) -> Axes:
    """Plot a metric over time, with a line for each combination of a sweep.

    A line is the mean over the replicates, and its band is one standard deviation to either side.
    After a sweep with `pde=True`, the PDE's lines are dashed.

    Args:
        result: What `sweep` returned with `series=True`, for one or two varied parameters.
        ax: The axes to draw on. By default a new figure is made.
        metric: The metric to show.

    Returns:
        The axes that were drawn on.
    """
    check_drawable(result, metric)
    if not result.has_series:
        raise InputError(
            f"This sweep kept only its final values; repeat it with {option('series', True)}."
        )
    ax = prepare(ax)
    _draw_courses(result, result.summary, ax, metric, list(result.vary))
    ax.legend(fontsize="small", frameon=False)
    return ax


def series_figure(result: SweepResult, metric: str) -> Figure:
    """The figure that `sweep` saves. Colours show the first parameter, and panels the second."""
    if len(result.vary) == 1:
        figure = sheet(4.8, 3.8, keeps_height=0.3)
        ax = prepare(figure.add_subplot())
        _draw_courses(result, result.summary, ax, metric, list(result.vary))
    else:
        figure = _figure_with_panels(result, metric)
    legend(figure)
    return figure


def _figure_with_panels(result: SweepResult, metric: str) -> Figure:
    by_colour, by_panel = result.vary
    values = SweepAxis(by_panel, result.vary[by_panel], result.units).values
    shown = [values[index] for index in _spread_indices(len(values), MOST_PANELS)]
    most_columns = 2 if len(shown) == 4 else 3  # Four panels look best as a square.
    figure, places = tiles(len(shown), most_columns, 2.1)
    for place, value in zip(places, shown, strict=True):
        first_panel = figure.axes[0] if figure.axes else None
        ax = prepare(figure.add_subplot(place, sharey=first_panel))
        rows = result.summary[result.summary[by_panel] == value]
        _draw_courses(result, rows, ax, metric, [by_colour])
        ax.set_title(_label({by_panel: value}, result.units), fontsize="medium")
        if not place.is_first_col():
            ax.set_ylabel("")
    return figure


def _draw_courses(
    result: SweepResult, summary: pd.DataFrame, ax: Axes, metric: str, names: list[str]
) -> None:
    """From these rows of the summary, draw a line for each combination of the named parameters."""
    axes = [SweepAxis(name, result.vary[name], result.units) for name in names]
    combinations = [
        dict(zip(names, values, strict=True))
        for values in itertools.product(*(axis.values for axis in axes))
    ]
    colours = _line_colours(axes, len(combinations))
    in_legend = _spread_indices(len(combinations), MOST_LINES_IN_LEGEND)
    has_bands = summary["runs"].max() > 1 and len(combinations) <= MOST_LINES_WITH_BANDS
    has_pde = f"pde_{metric}_mean" in summary
    scale = result.units.factor(metric)
    is_bound = lower_bounds(result, metric)

    for index, combination in enumerate(combinations):
        rows = _rows_to_draw(summary, combination)
        t = result.units.t(rows["t"].to_numpy())
        mean = scale * rows[f"{metric}_mean"]
        colour = colours[index]
        label = _label(combination, result.units) if index in in_legend else None
        ax.plot(t, mean, color=colour, linewidth=1.2, label=label)
        bounds = np.flatnonzero(is_bound[rows.index])
        if len(bounds):
            marked = bounds[_spread_indices(len(bounds), MOST_TRIANGLES_PER_LINE)]
            ax.scatter(t[marked], mean.iloc[marked], 30, color=colour, marker="^")
        if has_bands:
            std = scale * rows[f"{metric}_std"]
            ax.fill_between(t, mean - std, mean + std, color=colour, alpha=0.2, linewidth=0)
        if has_pde:
            ax.plot(t, scale * rows[f"pde_{metric}_mean"], "--", color=colour, linewidth=0.9)

    # Empty shapes in grey give the legend one entry for all the bands, and one for all the PDEs.
    grey = COLOURS["guide"]
    if has_bands:
        ax.fill_between([], [], color=grey, alpha=0.3, linewidth=0, label="± standard deviation")
    if has_pde:
        ax.plot([], [], "--", color=grey, linewidth=0.9, label="PDE")
    ax.set(xlabel=result.units.label("time t", "time"), ylabel=quantity_label(metric, result.units))
    ax.locator_params(nbins=4)
    if is_bound[summary.index].any():
        remark(ax, [LOWER_BOUNDS])


def _rows_to_draw(summary: pd.DataFrame, combination: dict[str, PlainValue]) -> pd.DataFrame:
    """The rows of one combination in order of time, thinned if there are very many."""
    matches = summary[list(combination)] == pd.Series(combination, dtype=object)
    rows = summary[matches.all(axis=1)].sort_values("t")
    return rows.iloc[_spread_indices(len(rows), MOST_POINTS_PER_LINE)]


def _line_colours(axes: list[SweepAxis], count: int) -> Sequence[ColorType]:
    """A gradient if the lines have an order or are many, and otherwise distinct colours."""
    has_order = len(axes) == 1 and axes[0].is_numeric
    if has_order or count > len(TYPE_COLOURS):
        # The last tenth of viridis is a yellow that is too pale for a line.
        return list(colormaps["viridis"](np.linspace(0, 0.9, count)))
    return TYPE_COLOURS


def _spread_indices(count: int, most: int) -> np.ndarray:
    """At most `most` of the indices below `count`, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _label(values: dict[str, PlainValue], units: Units) -> str:
    """Words such as "K = 0.4", with numbers rounded to four digits."""
    rounded = {
        name: float(f"{value:.4g}") if isinstance(value, float) else value
        for name, value in values.items()
    }
    return as_text(in_words(rounded, units))
