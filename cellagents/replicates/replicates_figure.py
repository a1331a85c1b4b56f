"""Figures of replicates against the PDE: the runs' mean, and the band that holds single runs."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import quantity_label
from cellagents.drawing.layout import caption, legend, prepare, sheet
from cellagents.drawing.panel_remarks import Remark, remark
from cellagents.drawing.styles import density_styles
from cellagents.parameters import CellParameters
from cellagents.runs.figures.captions import describe_run
from cellagents.runs.figures.panels import along_lane
from cellagents.runs.figures.sheets import INTERMEDIATE
from cellagents.runs.frame import own_cause
from cellagents.runs.gap_words import BEYOND_CHANCE, explain, size_in_words
from pde_companion.inputs.checks import InputError, check_choice

from .replicates_result import Replicates

MOST_METRIC_PANELS = 6
METRICS_BY_PRIORITY = (
    "mixing",
    "inside",
    "total_mass",
    "spread",
    "wasserstein",
    "repelled_fraction",
    "clusters",
)


class _BandStyle(NamedTuple):
    """The colours of a band, its mean and its PDE, and what their labels start with."""

    band: ColorType
    mean: ColorType
    pde: ColorType
    label_prefix: str = ""


ONE_TYPE = _BandStyle(band=COLOURS["cells"], mean=COLOURS["attracted"], pde=COLOURS["pde"])
# A metric of several types together is grey, so that it is not taken for one of them.
ALL_TYPES = _BandStyle(band=COLOURS["guide"], mean=COLOURS["guide"], pde=COLOURS["pde"])


def plot_replicates(
    result: Replicates, ax: Axes | None = None, *, t: float | None = None, metric: str | None = None
) -> Axes:
    """Plot the replicates' mean and band with the PDE: the density at one time, or a metric.

    Args:
        result: What `replicate` returned.
        ax: The axes to draw on. By default a new figure is made.
        t: The density is drawn at the recorded time nearest to this. By default it is the last.
        metric: A metric to draw over time, in place of the density. It cannot be given with `t`.

    Returns:
        The axes that were drawn on.

    Example:
        >>> from cellagents import replicate
        >>> result = replicate(5, until=0.5, seed=1, n_cells=100)
        >>> ax = plot_replicates(result, metric="spread")
        >>> ax.figure.savefig("spread.png")
    """
    if not isinstance(result, Replicates):
        raise InputError(
            f"A {type(result).__name__} cannot be drawn so; give what `replicate` returns."
        )
    if t is not None and metric is not None:
        raise InputError("A metric is drawn over all times; give t or metric, not both.")
    if metric is not None:
        check_choice("metric", metric, result.metrics["metric"].unique())

    ax = prepare(ax)
    if metric is None:
        _draw_density(result, ax, t)
    else:
        _draw_metric(result, ax, metric)
    return ax


def replicates_figure(result: Replicates) -> Figure:
    """Draw the replicates on one sheet: the density early and at the end, and up to six metrics.

    Args:
        result: What `replicate` returned.

    Returns:
        The figure, which `save_figure` can write to a file.
    """
    times = result.density["t"].unique()
    early = times[np.abs(times - INTERMEDIATE * times[-1]).argmin()]
    density_times = sorted({early, times[-1]})
    metrics = _metrics_to_show(result) if len(times) > 1 else []

    # A density takes a whole row of the sheet, and the metrics follow in two columns.
    row_count = len(density_times) + math.ceil(len(metrics) / 2)
    figure = sheet(6.6, 1.0 + 1.6 * row_count)
    grid = figure.add_gridspec(row_count, 2)
    for row, t in enumerate(density_times):
        ax = plot_replicates(result, figure.add_subplot(grid[row, :]), t=t)
    remark(ax, _remarks_on_first_run(result))
    for index, metric in enumerate(metrics):
        row, column = divmod(index, 2)
        ax = figure.add_subplot(grid[len(density_times) + row, column])
        plot_replicates(result, ax, metric=metric)
        # These panels are low, so the unit goes on a line of its own.
        ax.set_ylabel(ax.get_ylabel().replace(" (", "\n("))
    caption(figure, f"{result.describe()}: {describe_run(result.run)}")
    legend(figure)
    return figure


def _metrics_to_show(result: Replicates) -> list[str]:
    """The first few metrics that are not the same in every run and at every time."""
    by_metric = result.metrics.groupby("metric")
    ranges = by_metric["high"].max() - by_metric["low"].min()
    varying = [name for name in METRICS_BY_PRIORITY if ranges.get(name, 0) > 0]
    return varying[:MOST_METRIC_PANELS]


def _remarks_on_first_run(result: Replicates) -> list[Remark]:
    """A remark if the first run ends further from the PDE than chance allows."""
    bars = result.density["x"].nunique()
    gap = result.run.frames[-1].gap(bars, own_cause(result.run.model))
    if gap is None:
        return []
    size = size_in_words(gap, result.units)
    return [Remark(f"In the first run, {BEYOND_CHANCE}", size, explain(gap.cause))]


def _draw_metric(result: Replicates, ax: Axes, metric: str) -> None:
    units = result.units
    rows = result.metrics[result.metrics["metric"] == metric]
    style = ONE_TYPE if result.run.model.parameters.n_types == 1 else ALL_TYPES
    _draw_band(result, ax, units.t(rows["t"].to_numpy()), rows, units.factor(metric), style)
    ax.set(xlabel=units.label("time t", "time"), ylabel=quantity_label(metric, units))
    ax.locator_params(nbins=4)
    if metric == "peak_density":
        note = "Counting noise lifts the cells' peak, and the window of 0.02 L blunts a narrow one."
        remark(ax, [Remark(note)])


def _draw_density(result: Replicates, ax: Axes, t: float | None) -> None:
    parameters = result.run.model.parameters
    units = result.units
    times = result.density["t"]
    nearest = times.iloc[-1] if t is None else times.iloc[(times - t).abs().argmin()]
    rows = result.density[times == nearest]

    if parameters.n_types == 1:
        _draw_histogram(result, ax, rows, ONE_TYPE)
    else:
        for name, style in zip(parameters.type_names, _type_styles(parameters), strict=True):
            _draw_histogram(result, ax, rows[rows["type"] == name], style)
    along_lane(ax, parameters.half_length, units)
    ax.set(ylim=(0, None), ylabel=units.label("density u", "density"))
    ax.set_title(units.moment(nearest), fontsize="medium")


def _type_styles(parameters: CellParameters) -> list[_BandStyle]:
    """A style for each type, in the colours that the figures of a single run give it."""
    return [
        _BandStyle(
            band=style.bars["edgecolor"],
            mean=style.bars["edgecolor"],
            pde=style.curve["color"],
            label_prefix=f"{style.bars['label']}: ",
        )
        for style in density_styles(parameters)
    ]


def _draw_histogram(result: Replicates, ax: Axes, rows: pd.DataFrame, style: _BandStyle) -> None:
    """Draw one type's bars as steps, by giving each bar's values at both of its edges."""
    half_length = result.run.model.parameters.half_length
    edges = result.units.x(np.linspace(-half_length, half_length, len(rows) + 1))
    left_and_right_edges = edges.repeat(2)[1:-1]
    doubled_rows = rows.loc[rows.index.repeat(2)]
    scale = result.units.factor("density")
    _draw_band(result, ax, left_and_right_edges, doubled_rows, scale, style)


def _draw_band(
    result: Replicates, ax: Axes, x: ArrayLike, rows: pd.DataFrame, scale: float, style: _BandStyle
) -> None:
    """Draw the band, the mean and the PDE of these rows over x, each multiplied by `scale`."""
    prefix = style.label_prefix
    # The bands of separate types get no entry in the legend, which is long enough without them.
    band_label = None if prefix else f"{result.held:.0%} of single runs"
    low = scale * rows["low"]
    high = scale * rows["high"]
    ax.fill_between(x, low, high, color=style.band, alpha=0.35, linewidth=0, label=band_label)
    ax.plot(x, scale * rows["mean"], color=style.mean, linewidth=1.6, label=f"{prefix}mean")
    if rows["pde"].notna().any():
        ax.plot(x, scale * rows["pde"], color=style.pde, linewidth=0.9, label=f"{prefix}PDE")
