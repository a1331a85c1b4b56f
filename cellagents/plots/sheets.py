"""Whole figures, built from the panels. They use no pyplot state, so they need no screen."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..colours import COLOURS
from ..data.comparison import frame_for
from ..data.lane import Observation
from ..runs.run import Run
from .labels import describe_moment, describe_run
from .panels import density_ceiling, histogram, plot_density, plot_drift, plot_saturation, plot_trajectories

INTERMEDIATE = 0.2  # of the run: patterns form early


def summary_figure(run: Run, title: str | None = None) -> Figure:
    """Trajectories; then density, drift and saturation, cells against PDE, early and at the end."""
    figure = Figure(figsize=(8.6, 9.2), layout="constrained")
    grid = figure.add_gridspec(4, 2, height_ratios=[1.7, 1.25, 1, 1])
    tracks = plot_trajectories(run, figure.add_subplot(grid[0, :]))
    tracks.set_title(describe_run(run), fontsize=9.5, color="0.3", wrap=True)
    if title:
        figure.suptitle(title, fontweight="bold", parse_math=False)
    start, end = run.frames[0].t, run.frames[-1].t
    early = run.frame_at(start + INTERMEDIATE * (end - start)).t
    tracks.axvline(early, color=COLOURS["pde"], linewidth=0.8, linestyle=":")
    for column, t in enumerate((early, end)):
        for row, plot in enumerate((plot_density, plot_drift, plot_saturation), start=1):
            ax = plot(run, figure.add_subplot(grid[row, column]), t=t)
            ax.set_xlabel(ax.get_xlabel() if row == 3 else "")
            ax.set_title(describe_moment(run, run.frame_at(t)) * (row == 1), fontsize=11, wrap=True)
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


def side_by_side(runs: Mapping[str, Run], times: Sequence[float]) -> Figure:
    """Under each title, a run's trajectories and its density at these times. A single run's go across."""
    alone = len(runs) == 1
    rows, columns = (2, len(times)) if alone else (1 + len(times), len(runs))
    figure = Figure(figsize=(2.7 * columns + 0.5, 2.1 * rows + 0.8), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    for column, (title, run) in enumerate(runs.items()):
        tracks = plot_trajectories(run, figure.add_subplot(grid[0, :] if alone else grid[0, column]), max_cells=200)
        tracks.set_title(title, fontsize=10.5, parse_math=False)
        top = 1.3 * max(density_ceiling(run.frame_at(t), 50) for t in times) if alone else None
        for index, t in enumerate(times):
            place = grid[1, index] if alone else grid[1 + index, column]
            ax = plot_density(run, figure.add_subplot(place), t=t, top=top, bins=50 if alone else None)
            ax.set_title(f"t = {t:g}", fontsize=10)
            ax.set(xlabel=ax.get_xlabel() * place.is_last_row(), ylabel=ax.get_ylabel() * place.is_first_col())
        tracks.set_ylabel(tracks.get_ylabel() * (not column))
    _legend(figure)
    return figure


def comparison_figure(run: Run, observations: list[Observation]) -> Figure:
    """Measured frames over the simulation: at most twelve, evenly chosen from the first to the last."""
    chosen = np.unique(np.linspace(0, len(observations) - 1, 12).round().astype(int))
    shown = [(observations[index], frame_for(run, observations[index])) for index in chosen]
    figure = _tiles(len(shown), 3)
    measured = 1.08 * max(seen.histogram(25, frame.parameters)[0].max() for seen, frame in shown)
    needed = [max(measured, density_ceiling(frame._replace(kinds=None), 25)) for _, frame in shown]
    # One scale for all, but a tall simulated peak gets its own, so that it flattens no other panel.
    shared = max(top for top in [measured, *needed] if top <= 2.5 * measured)
    for ax, (seen, frame), top in zip(figure.axes, shown, needed, strict=True):
        plot_density(run, ax, t=frame.t, bins=25, top=1.2 * max(shared, top)).set(xlabel="", ylabel="")
        heights, edges = seen.histogram(25, frame.parameters)
        if frame.kinds is not None:  # the measured frame is of all types together
            ax.stairs(*histogram(frame, 25), color=COLOURS["guide"], label="all types", baseline=None)
        ax.stairs(heights, edges, color=COLOURS["data"], linewidth=1.8, label="measured", baseline=None)
        late = "" if math.isclose(frame.t, seen.t) else f" (model at {frame.t:g})"
        ax.set_title(f"frame {seen.frame:g}, t = {seen.t:g}{late}", fontsize=10)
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
    figure.legend(entries.values(), entries.keys(), loc=place, ncols=6 if len(entries) == 6 else 5, frameon=False)
