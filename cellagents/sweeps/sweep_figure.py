"""A sweep's final values: a curve for one varied parameter, and a phase diagram for two."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import quantity_label
from cellagents.drawing.layout import legend, prepare, sheet
from cellagents.drawing.panel_remarks import Remark, remark
from cellagents.metrics.measures import is_too_narrow_to_measure
from pde_companion.inputs.checks import InputError, check_choice

from .stability_boundary import draw_boundary_on_curve, draw_boundary_on_diagram
from .sweep_axis import SweepAxis
from .sweep_result import SweepResult

# Peak densities get a logarithmic colour scale if the highest is over this many times the lowest.
LEAST_RATIO_FOR_LOG_COLOURS = 10

LOWER_BOUNDS = Remark(
    "▲ marks a lower bound. The peak density is a mean over 0.02 L, and these peaks are narrower."
)


def plot_sweep(
    result: SweepResult, ax: Axes | None = None, *, metric: str = "peak_density"
) -> Axes:
    """Plot a metric at the end of a sweep's runs, against the varied parameters.

    One varied parameter gives a curve of the mean and standard deviation over the replicates. Two
    give a phase diagram of the mean. The linear stability boundary is drawn where theory gives one.
    A triangle marks a peak density that is only a lower bound, since the peak is too narrow for it.

    Args:
        result: What `sweep` returned.
        ax: The axes to draw on. By default a new figure is made.
        metric: The metric to show. After a sweep with `pde=True`, a curve shows the PDE's value
            too, and "pde_spread" and so on give the PDE's alone.

    Returns:
        The axes that were drawn on.

    Example:
        >>> from cellagents import sweep
        >>> result = sweep({"capacity": [0.4, 0.8]}, until=1, seed=1, n_cells=50)
        >>> ax = plot_sweep(result, metric="spread")
        >>> ax.figure.savefig("spread.png")
    """
    check_drawable(result, metric)
    ax = prepare(ax)
    axes = _axes_of(result)
    is_diagram = len(axes) == 2
    if is_diagram:
        _draw_diagram(result, ax, metric, x_axis=axes[0], y_axis=axes[1])
    else:
        _draw_curve(result, ax, metric, axes[0])
    if _has_lower_bounds(result, metric, axes):
        remark(ax, [LOWER_BOUNDS])
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        ax.legend(fontsize="small", frameon=is_diagram, framealpha=0.85)
    return ax


def sweep_figure(result: SweepResult, metric: str) -> Figure:
    """The figure that `sweep` saves. The PDE's phase diagram, if any, stands below the cells'.

    Where a single peak has become too narrow for the peak density, its spread is drawn below that.
    """
    is_diagram = len(result.vary) == 2
    metrics = [metric]
    if is_diagram and f"pde_{metric}_mean" in result.summary:
        metrics.append(f"pde_{metric}")
    if not is_diagram and metric == "peak_density" and _has_one_narrow_peak(result):
        metrics.append("spread")

    figure = sheet(4.8, 0.6 + 3.2 * len(metrics), keeps_height=0.3)
    panels = figure.subplots(len(metrics), squeeze=False)[:, 0]
    for ax, name in zip(panels, metrics, strict=True):
        plot_sweep(result, ax, metric=name)
        if ax.get_legend():  # The figure has one legend for all its panels.
            ax.legend().remove()
    if metrics[1:] == ["spread"] and result.summary["spread_mean"].min() > 0:
        panels[1].set_yscale("log")  # On a linear axis all narrow peaks would look alike.
    if not is_diagram:
        words = _time_and_runs(result)
        # `capitalize` would also turn a unit such as MCS into small letters.
        panels[0].set_title(words[0].upper() + words[1:], fontsize="medium")
    legend(figure)
    return figure


def check_drawable(result: SweepResult, metric: str) -> None:
    """Raise an `InputError` unless this is a sweep of one or two parameters with this metric."""
    if not isinstance(result, SweepResult):
        raise InputError(
            f"A {type(result).__name__} cannot be drawn so; give what `sweep` returns."
        )
    if len(result.vary) > 2:
        raise InputError(
            f"{len(result.vary)} parameters were varied; a plot needs one or two. Use the tables."
        )
    metrics = [name.removesuffix("_mean") for name in result.summary if name.endswith("_mean")]
    check_choice("metric", metric, metrics)


def lower_bounds(result: SweepResult, metric: str) -> pd.Series:
    """For each row of the summary, whether the metric is a peak density below the peak's height."""
    summary = result.summary
    if metric.removeprefix("pde_") != "peak_density" or f"{metric}_mean" not in summary:
        return pd.Series(False, summary.index)
    prefix = metric.removesuffix("peak_density")
    mass = summary.get(f"{prefix}total_mass_mean", summary.get("mass", result.parameters.mass))
    mass = pd.to_numeric(mass, errors="coerce")  # A varied mass can also be the word "initial".
    half_length = summary.get("half_length", result.parameters.half_length)
    clusters = summary[f"{prefix}clusters_mean"]
    is_bound = is_too_narrow_to_measure(summary[f"{metric}_mean"], clusters, mass, half_length)
    return pd.Series(is_bound, summary.index)


def _axes_of(result: SweepResult) -> list[SweepAxis]:
    return [SweepAxis(name, values, result.units) for name, values in result.vary.items()]


def _final_lower_bounds(result: SweepResult, metric: str, axes: list[SweepAxis]) -> np.ndarray:
    return _at_end(result, lower_bounds(result, metric), axes) == 1


def _has_lower_bounds(result: SweepResult, metric: str, axes: list[SweepAxis]) -> bool:
    """Whether the panel of this metric marks any. A curve also shows the PDE's values."""
    shown = [metric, f"pde_{metric}"] if len(axes) == 1 else [metric]
    return any(_final_lower_bounds(result, name, axes).any() for name in shown)


def _has_one_narrow_peak(result: SweepResult) -> bool:
    """Whether the spread is the width of those peaks. With several, it is their distance apart."""
    axes = _axes_of(result)
    is_bound = _final_lower_bounds(result, "peak_density", axes)
    clusters = _final_values(result, "clusters", "mean", axes)
    return bool(is_bound.any() and (clusters[is_bound] == 1).all())


def _time_and_runs(result: SweepResult) -> str:
    """Words for a title, such as "at t = 30, mean of 4 runs"."""
    moment = result.units.moment(result.summary["t"].max())
    runs = result.summary["runs"].max()
    if runs > 1:
        return f"at {moment}, mean of {runs} runs"
    return f"at {moment}, one run each"


def _final_values(
    result: SweepResult, metric: str, statistic: str, axes: list[SweepAxis]
) -> np.ndarray:
    """A metric's "mean" or "std" at each combination's last time, in the figure's units."""
    column = result.summary[f"{metric}_{statistic}"]
    return result.units.factor(metric) * _at_end(result, column, axes)


def _at_end(result: SweepResult, column: pd.Series, axes: list[SweepAxis]) -> np.ndarray:
    """From a value for each row of the summary, that at each combination's last time.

    The array has a dimension for each axis. It is NaN where all runs of a combination failed.
    """
    rows = result.summary.sort_values("t")
    combinations = rows[[axis.name for axis in axes]].itertuples(index=False, name=None)
    # A combination's later rows replace its earlier ones, so its last time remains.
    final = dict(zip(combinations, column[rows.index], strict=True))
    grid = itertools.product(*(axis.values for axis in axes))
    values = [final.get(combination, np.nan) for combination in grid]
    return np.reshape(values, [len(axis.values) for axis in axes])


def _draw_curve(result: SweepResult, ax: Axes, metric: str, axis: SweepAxis) -> None:
    _draw_error_bars(result, ax, metric, axis, COLOURS["attracted"], marker="o", line="-")
    if f"pde_{metric}_mean" in result.summary:
        _draw_error_bars(result, ax, f"pde_{metric}", axis, COLOURS["pde"], marker="s", line="--")
    draw_boundary_on_curve(result, ax, axis)
    axis.apply_to(ax, "x")
    ax.set_ylabel(quantity_label(metric.removeprefix("pde_"), result.units))


def _draw_error_bars(
    result: SweepResult, ax: Axes, metric: str, axis: SweepAxis, colour: str, marker: str, line: str
) -> None:
    mean = _final_values(result, metric, "mean", [axis])
    deviation = _final_values(result, metric, "std", [axis])
    label = "PDE" if metric.startswith("pde_") else "cells"
    if np.isfinite(deviation).any():  # A single replicate has no standard deviation.
        label += ": mean ± standard deviation"
    # Nothing lies between two words, so no line joins their points.
    style = marker + line if axis.is_numeric else marker
    ax.errorbar(
        axis.places,
        mean,
        deviation,
        fmt=style,
        capsize=2,
        markersize=4,
        linewidth=1.2,
        color=colour,
        label=label,
    )
    is_bound = _final_lower_bounds(result, metric, [axis])
    if is_bound.any():
        ax.scatter(np.compress(is_bound, axis.places), mean[is_bound], 70, colour, marker="^")


def _draw_diagram(
    result: SweepResult, ax: Axes, metric: str, x_axis: SweepAxis, y_axis: SweepAxis
) -> None:
    quantity = metric.removeprefix("pde_")
    means = _final_values(result, metric, "mean", [x_axis, y_axis])
    norm = _colour_scale(result, quantity, [x_axis, y_axis])
    colour_map = "PuOr" if isinstance(norm, CenteredNorm) else "viridis"
    mesh = ax.pcolormesh(x_axis.edges(), y_axis.edges(), means.T, norm=norm, cmap=colour_map)
    columns, rows = np.nonzero(_final_lower_bounds(result, metric, [x_axis, y_axis]))
    if len(rows):
        x, y = np.take(x_axis.places, columns), np.take(y_axis.places, rows)
        ax.scatter(x, y, 25, "white", marker="^", edgecolors="black", linewidths=0.6)

    ticks = LogLocator(subs=(1, 2, 5)) if isinstance(norm, LogNorm) else None
    label = quantity_label(quantity, result.units)
    colour_bar = ax.figure.colorbar(mesh, ax=ax, label=label, ticks=ticks, format="%g")
    colour_bar.minorticks_off()

    draw_boundary_on_diagram(result, ax, x_axis, y_axis)
    x_axis.apply_to(ax, "x")
    y_axis.apply_to(ax, "y")
    subject = "PDE" if metric.startswith("pde_") else "Cells"
    ax.set_title(f"{subject} {_time_and_runs(result)}", fontsize="medium")


def _colour_scale(result: SweepResult, quantity: str, axes: list[SweepAxis]) -> Normalize:
    """One scale that covers the cells and the PDE, so that their diagrams can be compared."""
    metrics = [name for name in (quantity, f"pde_{quantity}") if f"{name}_mean" in result.summary]
    means = np.concatenate([_final_values(result, name, "mean", axes).ravel() for name in metrics])
    if np.isfinite(means).any():
        low, high = np.nanmin(means), np.nanmax(means)
    else:
        low, high = 0.0, 1.0

    if quantity == "inside":
        # Its sign says which type lies inside, so zero is the middle of a scale that is not empty.
        return CenteredNorm(halfrange=max(abs(low), abs(high), 1e-9))
    if quantity == "peak_density" and 0 < low < high / LEAST_RATIO_FOR_LOG_COLOURS:
        return LogNorm(low, high)
    return Normalize(low, high)
