"""Single panels, of a `Run` or of a `CellModel` as it is now."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pde_companion.checks import InputError, check_choice, show
from pde_companion.initial import coarsen

from ..colours import COLOURS
from ..model import CellModel
from ..overlay import RETYPED, STOCK_LAW, is_finer_than_bars, step_fault
from ..parameters import CellParameters
from ..runs.frame import Frame, all_ids
from ..runs.run import Run
from .labels import describe_moment, mark_changes, remark
from .styles import FINE_CURVE, colour_classes, colour_key, density_styles


def prepare(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt  # only here, so that figures for files need no screen

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_trajectories(run: Run, ax: Axes | None = None, *, max_cells: int = 300) -> Axes:
    """Position against time for a sample of the cells, coloured by the sign of S, or by type."""
    ax = prepare(ax)
    frames = [*run.frames[: -1 : 1 + len(run.frames) // 600], run.frames[-1]]
    ids = all_ids(frames)
    ids = np.sort(np.random.default_rng(0).permutation(ids)[:max_cells])
    x, classes = np.full((2, len(ids), len(frames)), np.nan)
    for column, frame in enumerate(frames):
        alive = np.isin(ids, frame.ids)
        places = np.searchsorted(frame.ids, ids[alive])
        x[alive, column], classes[alive, column] = frame.positions[places], colour_classes(frame, places)

    p, times = run.model.parameters, np.array([frame.t for frame in frames])
    segments = np.full((len(ids), len(frames) - 1, 3, 2), np.nan)  # start, end, pen up
    segments[:, :, 0, 0], segments[:, :, 1, 0] = times[:-1], times[1:]
    segments[:, :, 0, 1], segments[:, :, 1, 1] = x[:, :-1], x[:, 1:]
    unwrapped = np.abs(np.diff(x)) < (p.half_length if p.periodic else np.inf)
    width, opacity = (0.5, 0.55) if len(ids) > 50 else (1.2, 0.9)
    for number, (label, colour) in enumerate(colour_key(p)):
        chosen = (classes[:, 1:] == number) & unwrapped
        lines = [track[keep].reshape(-1, 2) for track, keep in zip(segments, chosen, strict=True)]
        ax.add_collection(LineCollection(lines, colors=colour, linewidths=width, alpha=opacity, rasterized=True))
        ax.plot([], [], color=colour, label=label)
    end = max(times[-1], times[0] + p.dt)
    mark_changes(ax, run.model, times[0], end)
    ax.set(
        xlim=(times[0], end), ylim=(-1.02 * p.half_length, 1.02 * p.half_length), xlabel="time t", ylabel="position x"
    )
    return ax


def plot_density(
    source: Run | CellModel,
    ax: Axes | None = None,
    *,
    t: float | None = None,
    bins: int | None = None,
    top: float | None = None,
) -> Axes:
    """The cells' histogram with the PDE over it, in the frame nearest to t (by default the last)."""
    ax, frame = prepare(ax), _frame(source, t)
    bins = bins or histogram_bins(frame)
    for part, styles in zip(frame.by_type(), density_styles(frame.parameters), strict=True):
        heights, edges = histogram(part, bins)
        ax.stairs(heights, edges, **styles.bars)
        x, curve, means = pde_curves(part, bins)
        if len(means):
            ax.stairs(means, edges, **styles.thin_curve, baseline=None)
        if len(curve):
            ax.plot(x, curve, **(FINE_CURVE if len(means) else styles.curve))
    remarks = overlay_remarks(_model(source), frame, bins)
    remark(ax, remarks)
    ax.set(ylim=(0, top or density_ceiling(frame, bins) * (1 + 0.14 * len(remarks))), ylabel="density u")
    return _along_x(ax, source, frame)


def plot_drift(source: Run | CellModel, ax: Axes | None = None, *, t: float | None = None) -> Axes:
    """The drift v on a mesh, from the cells and from the PDE."""
    return _plot_field(prepare(ax), source, t, "drift", "drift v")


def plot_saturation(source: Run | CellModel, ax: Axes | None = None, *, t: float | None = None) -> Axes:
    """The saturation S on a mesh, from the cells and from the PDE, with the repelling range tinted."""
    ax = _plot_field(prepare(ax), source, t, "saturation", "saturation S")
    low, high = min(ax.get_ylim()[0], -0.15), ax.get_ylim()[1]
    ax.axhspan(low, 0, color=COLOURS["repelled"], alpha=0.08, linewidth=0)
    ax.set_ylim(low, max(high, 0.15))
    return ax


def plot_metric(source: Run | CellModel, ax: Axes | None = None, *, metric: str = "spread") -> Axes:
    """One column of the datacollector against time. If yours lacks a built-in metric, a run's frames give it."""
    columns = _model(source).datacollector.model_vars
    if metric not in columns and isinstance(source, Run) and metric in source.frames[-1].metrics:
        columns = {name: [frame.metrics.get(name, np.nan) for frame in source.frames] for name in ("t", metric)}
    if not columns:
        raise InputError(f"The model's datacollector has no model reporters; record a Run to plot {show(metric)}.")
    values = columns[check_choice("metric", metric, columns)]
    ax = prepare(ax)
    ax.plot(columns.get("t", range(len(values))), values, color=COLOURS["attracted"])
    if columns.get("t"):
        mark_changes(ax, _model(source), columns["t"][0], columns["t"][-1])
    ax.set_xlabel("time t" if "t" in columns else "row of the datacollector")
    ax.set_ylabel(metric.replace("_", " "), parse_math=False)
    return ax


def histogram(frame: Frame, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Heights and edges, each cell with its own mass."""
    p = frame.parameters
    counts, edges = np.histogram(frame.positions, bins, (-p.half_length, p.half_length))
    return counts * p.cell_mass * bins / (2 * p.half_length), edges


def pde_curves(frame: Frame, bins: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x, the PDE's density there, and its means over the bars. Either of the two is empty if it is not to be drawn."""
    nothing, density, p = np.empty(0), frame.density, frame.parameters
    if density is None:
        return nothing, nothing, nothing
    if frame.t == 0 and p.pde_start == "cells":  # a spike for each cell
        return nothing, nothing, coarsen(density, bins)
    x = p.half_length * ((2 * np.arange(len(density)) + 1) / len(density) - 1)
    return x, density, coarsen(density, bins) if is_finer_than_bars(density, bins) else nothing


def overlay_remarks(model: CellModel, frame: Frame, bins: int) -> list[str]:
    if not (field := frame.field()):
        return ["no PDE: it does not describe these cells"] * (model.pde is not None and frame.t > 0)
    averaged = [curve for _, curve, means in (pde_curves(part, bins) for part in frame.by_type()) if len(means)]
    finer = "PDE averaged over each bar" * bool(averaged)
    finer += f"; in full it peaks at {np.max(averaged):.3g}" if np.size(averaged) else ""
    fault = step_fault(field, frame.parameters, bins) if frame.t > 0 else ""
    lines = (finer, fault if model.follows_stock_law else STOCK_LAW, "" if model.pde_knows_types else RETYPED)
    return [line for line in lines if line]


def histogram_bins(frame: Frame) -> int:
    """The finest of a few grids on which a typical cell's bin is still well filled."""
    count = len(frame.positions)
    for bins in (200, 100, 50):
        counts = np.histogram(frame.positions, bins, (-frame.parameters.half_length, frame.parameters.half_length))[0]
        if count and np.median(np.repeat(counts, counts)) >= 0.35 * count**0.55:
            return bins
    return 25


def density_ceiling(frame: Frame, bins: int) -> float:
    """An axis limit that shows all of the histogram, and all of the PDE that can be compared with it."""
    top = frame.parameters.mass / (4 * frame.parameters.half_length)
    for part in frame.by_type():
        _, curve, means = pde_curves(part, bins)
        top = max(top, histogram(part, bins)[0].max(), (means if len(means) else curve).max(initial=0))
    return 1.08 * top


def _model(source: Run | CellModel) -> CellModel:
    return source.model if isinstance(source, Run) else source


def _frame(source: Run | CellModel, t: float | None) -> Frame:
    return source.frame_at(t) if isinstance(source, Run) else Frame.of(source)


def _plot_field(ax: Axes, source: Run | CellModel, t: float | None, name: str, label: str) -> Axes:
    frame = _frame(source, t)
    mesh = np.linspace(-frame.parameters.half_length, frame.parameters.half_length, 401)
    ax.axhline(0, color=COLOURS["guide"], linewidth=0.6)
    of_cells = np.atleast_2d(getattr(frame.cell_fields(mesh), name))
    styles = density_styles(frame.parameters if len(of_cells) > 1 else CellParameters())  # S is the same for all
    for values, style in zip(of_cells, styles, strict=True):
        ax.plot(mesh, values, color=style.bars["edgecolor"], linewidth=2.4, label=style.bars["label"])
    if field := frame.field():
        of_pde = np.atleast_2d(getattr(field.fields(), name))
        limits, low, high = ax.get_ylim(), of_pde.min(), of_pde.max()
        for values, style in zip(of_pde, styles, strict=True):
            ax.plot(field.x, values, **style.thin_curve)
        if high - low > 3 * (limits[1] - limits[0]) and frame.parameters.saturation == "local":
            ax.set_ylim(limits)  # a wall layer's spike would flatten everything else
    remark(ax, ["by the stock law"] * (name == "drift" and not _model(source).follows_stock_law))
    ax.set_ylabel(label)
    return _along_x(ax, source, frame)


def _along_x(ax: Axes, source: Run | CellModel, frame: Frame) -> Axes:
    if _model(source).change_log:
        ax.set_title(describe_moment(source, frame), fontsize=10)
    half_length = frame.parameters.half_length
    ax.set(xlim=(-1.02 * half_length, 1.02 * half_length), xlabel="position x")
    ax.locator_params(nbins=5)
    return ax
