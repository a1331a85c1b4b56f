"""Matplotlib plots. Each `plot_` function draws on the `Axes` that it is given, or on a new one, and returns it."""

from ..colours import COLOURS
from .movie import save_movie
from .panels import plot_density, plot_drift, plot_metric, plot_saturation, plot_trajectories
from .sheets import summary_figure
from .sweeps import plot_sweep

__all__ = [
    "COLOURS",
    "plot_density",
    "plot_drift",
    "plot_metric",
    "plot_saturation",
    "plot_sweep",
    "plot_trajectories",
    "save_movie",
    "summary_figure",
]
