"""Whole figures, built from the panels. They use no pyplot state, so they need no screen."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from ..colours import COLOURS
from ..data.lane import Observation
from ..parameters import CellParameters
from ..runs.run import Run
from .panels import histogram, plot_density, plot_drift, plot_saturation, plot_trajectories

INTERMEDIATE = 0.2  # of the run: patterns form early


def describe(p: CellParameters, seed: int | None) -> str:
    """The settings in one line."""
    parts = ["no saturation" if p.saturation == "none" else f"{p.saturation} saturation, K = {p.capacity:g}"]
    parts += [f"N = {p.n_cells:,}", f"R = {p.radius:g}", f"γ = {p.adhesion:g}", f"D = {p.diffusion:g}"]
    weights = {"w": p.weight} | ({"ŵ": p.crowding_weight} if p.saturation == "nonlocal" else {})
    parts += [f"{symbol} {'custom' if callable(weight) else weight}" for symbol, weight in weights.items()]
    parts += ["custom cue" if callable(p.cue) else f"cue {p.cue:g}"] if p.cue else []
    parts += [p.boundary] if p.boundary != "truncate" else []
    return ", ".join(parts + ([] if seed is None else [f"seed {seed}"]))


def summary_figure(run: Run, title: str | None = None) -> Figure:
    """Trajectories; then density, drift and saturation, cells against PDE, early and at the end."""
    figure = Figure(figsize=(8.6, 9.2), layout="constrained")
    grid = figure.add_gridspec(4, 2, height_ratios=[1.7, 1.25, 1, 1])
    tracks = plot_trajectories(run, figure.add_subplot(grid[0, :]))
    tracks.set_title(describe(run.model.parameters, run.model.seed), fontsize=9.5, color="0.3")
    if title:
        figure.suptitle(title, fontweight="bold", parse_math=False)
    start, end = run.frames[0].t, run.frames[-1].t
    early = run.frame_at(start + INTERMEDIATE * (end - start)).t
    tracks.axvline(early, color=COLOURS["pde"], linewidth=0.8, linestyle=":")
    for column, t in enumerate((early, end)):
        for row, plot in enumerate((plot_density, plot_drift, plot_saturation), start=1):
            ax = plot(run, figure.add_subplot(grid[row, column]), t=t)
            ax.set(title=f"t = {t:g}" if row == 1 else "", xlabel=ax.get_xlabel() if row == 3 else "")
            ax.set_ylabel("" if column else ax.get_ylabel())
            ax.tick_params(labelbottom=row == 3)
    _legend(figure)
    figure.align_ylabels()
    return figure


def overview_figure(runs: Mapping[str, Run]) -> Figure:
    """The final density of each run, under its name."""
    figure = _tiles(len(runs), 5)
    for ax, (name, run) in zip(figure.axes, runs.items(), strict=True):
        plot_density(run, ax).set(xlabel="", ylabel="")
        ax.set_title(f"{name}, t = {run.model.t:g}", fontsize=10)
    return _finish_tiles(figure)


def comparison_figure(run: Run, observations: list[Observation]) -> Figure:
    """Measured frames over the simulation; at most twelve, evenly chosen."""
    step = math.ceil(len(observations) / 12)
    shown = observations[::-step][::-1]
    figure = _tiles(len(shown), 3)
    # One scale for all, on which the measurements stay readable beside simulated peaks.
    measured = max(seen.histogram(25)[0].max() for seen in shown)
    simulated = max(histogram(run.frame_at(seen.t), 25)[0].max() for seen in shown)
    top = 1.2 * min(max(measured, simulated), 2.5 * measured)
    for ax, seen in zip(figure.axes, shown, strict=True):
        plot_density(run, ax, t=seen.t, bins=25, top=top).set(xlabel="", ylabel="")
        heights, edges = seen.histogram(25)
        ax.stairs(heights, edges, color=COLOURS["data"], linewidth=1.8, label="measured", baseline=None)
        ax.set_title(f"frame {seen.frame:g}, t = {seen.t:g}", fontsize=10)
    return _finish_tiles(figure)


def _tiles(count: int, most_columns: int) -> Figure:
    columns = min(count, most_columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(3 * columns, 5), 2.2 * rows + 0.8), layout="constrained")
    for index in range(count):
        figure.add_subplot(rows, columns, index + 1)
    return figure


def _finish_tiles(figure: Figure) -> Figure:
    figure.supxlabel("position x", fontsize=11)
    figure.supylabel("density u", fontsize=11)
    _legend(figure, "outside upper center")
    return figure


def _legend(figure: Figure, place: Any = "outside lower center") -> None:
    entries: dict[str, Any] = {}
    for ax in reversed(figure.axes):
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc=place, ncols=4, frameon=False)
