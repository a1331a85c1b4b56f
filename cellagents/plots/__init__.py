"""Matplotlib plots. Each `plot_` function draws on the `Axes` that it is given, or on a new one, and returns it."""

from ..colours import COLOURS
from ..page import save_figure
from .courses import plot_metric, plot_trajectories
from .fits import fit_figure
from .movie import save_movie
from .panels import plot_density, plot_drift, plot_saturation
from .replicates import plot_replicates, replicates_figure
from .series import plot_series
from .sheets import summary_figure
from .sweeps import plot_sweep

__all__ = [
    "COLOURS",
    "fit_figure",
    "plot_density",
    "plot_drift",
    "plot_metric",
    "plot_replicates",
    "plot_saturation",
    "plot_series",
    "plot_sweep",
    "plot_trajectories",
    "replicates_figure",
    "save_figure",
    "save_movie",
    "summary_figure",
]
