"""Reducing many runs of one setting to a mean and a band.

Each run is read out as one long row of numbers. The rows wait in a temporary file, so that memory
does not grow with the number of runs. The statistics are then taken down each column.
"""

import math
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellagents.metrics.measures import measure_field
from cellagents.metrics.metric_kernels import wasserstein
from cellagents.model.cell_model import CellModel
from cellagents.output.own_warnings import caught_warnings
from cellagents.parameters import has_reached
from cellagents.runs.frame import Frame
from cellagents.runs.run import Run
from pde_companion import InputError
from pde_companion.initial import coarsen

from .replicates_result import BAND_COVERAGE, Replicates

MOST_TIMES = 61  # unless the user gives `record_every`
BLOCK = 500_000  # the most numbers to read from the file at once
BYTES_PER_NUMBER = np.dtype(float).itemsize

# The values along each axis of a table, such as its times, by the name of their column.
_Labels = dict[str, Sequence[float] | Sequence[str] | np.ndarray]


class Readout(NamedTuple):
    """What is measured of every run.

    At each time it is the histogram of each type of cell, followed by the metrics.

    Attributes:
        times: When to measure.
        bins: The number of bars in a histogram.
        metrics: The names of the metrics.
        pde_densities: The density of the first run's PDE at each time, if it has one. The other
            runs have no PDE, so their Wasserstein distance is measured from this.
    """

    times: list[float]
    bins: int
    metrics: list[str]
    pde_densities: list[np.ndarray | None]

    def measure_run(self, model: CellModel) -> np.ndarray:
        """Advance a new model through all the times, and return its row of numbers."""
        measured = []
        for index, t in enumerate(self.times):
            model.advance_to(t)
            if not has_reached(model.t, t, model.parameters.dt):
                raise InputError(f"The model stopped at t = {model.t:g}.")
            measured.append(self.measure_cells(Frame.of(model), index))
        return np.concatenate(measured)

    def measure_cells(self, frame: Frame, time_index: int) -> np.ndarray:
        """The numbers of the cells at one time."""
        metrics = dict(frame.metrics)
        pde_density = self.pde_densities[time_index]
        if pde_density is not None and len(frame.positions):
            parameters = frame.parameters
            metrics["wasserstein"] = wasserstein(
                np.sort(frame.positions), pde_density, parameters.half_length, parameters.periodic
            )
        histograms = []
        for of_one_type in frame.by_type():
            heights, _ = of_one_type.histogram(self.bins)
            histograms.append(heights)
        return self._joined(histograms, metrics)

    def measure_pde(self, frame: Frame) -> np.ndarray:
        """The same numbers for the PDE at one time. They are NaN if the frame has no PDE."""
        pde = frame.field()
        if pde is None:
            return np.full(self.bins * frame.parameters.n_types + len(self.metrics), np.nan)
        metrics = measure_field(pde, max(len(frame.ids), 1)) | {"total_mass": pde.total_mass}
        histograms = [coarsen(density, self.bins) for density in pde.densities]
        return self._joined(histograms, metrics)

    def _joined(self, histograms: list[np.ndarray], metrics: dict[str, float]) -> np.ndarray:
        values = [metrics.get(name, np.nan) for name in self.metrics]
        return np.concatenate([*histograms, values])


class Tally:
    """Collects the runs' rows in any order, and gives the same tables whatever the order was.

    Args:
        first_run: It decides what is measured, and counts as run number 0.
        bins: The number of bars in a histogram.

    Attributes:
        readout: What to measure of each other run.
    """

    def __init__(self, first_run: Run, bins: int) -> None:
        self._first_run = first_run
        self._frames = _chosen_frames(first_run)
        self.readout = Readout(
            times=[frame.t for frame in self._frames],
            bins=bins,
            metrics=[name for name in first_run.frames[-1].metrics if _is_tallied(name)],
            pde_densities=[frame.density for frame in self._frames],
        )
        first_row = np.concatenate(
            [self.readout.measure_cells(frame, index) for index, frame in enumerate(self._frames)]
        )
        self._width = len(first_row)  # the count of numbers in each run's row
        self._seeds: dict[int, int] = {}  # by the run's number
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (`finish` closes it)
        self.add(0, first_run.model.seed or 0, first_row)

    def add(self, number: int, seed: int, row: np.ndarray) -> None:
        """Keep the row of the run with this number."""
        self._seek(number, column=0)
        self._file.write(np.asarray(row, float).tobytes())
        self._seeds[number] = seed

    def finish(self, same_start: bool) -> Replicates:
        """Summarise the runs that have been added. No more can be added afterwards."""
        numbers = sorted(self._seeds)
        with self._file:
            mean, low, high = self._statistics(numbers)

        # Each of these has a line for each time, which holds the histograms and then the metrics.
        times = self.readout.times
        columns = {
            "mean": mean.reshape(len(times), -1),
            "low": low.reshape(len(times), -1),
            "high": high.reshape(len(times), -1),
            "pde": np.array([self.readout.measure_pde(frame) for frame in self._frames]),
        }
        bar_count = self.readout.bins * self._frames[0].parameters.n_types
        of_bars = {name: values[:, :bar_count] for name, values in columns.items()}
        of_metrics = {name: values[:, bar_count:] for name, values in columns.items()}
        return Replicates(
            density=_long_table(self._density_labels(), of_bars),
            metrics=_long_table({"t": times, "metric": self.readout.metrics}, of_metrics),
            same_start=same_start,
            seeds=[self._seeds[number] for number in numbers],
            run=self._first_run,
        )

    def _statistics(self, numbers: list[int]) -> np.ndarray:
        """`_mean_and_band` of these runs' whole rows, computed a block of columns at a time."""
        columns_per_block = max(1, BLOCK // len(numbers))
        parts = []
        for first_column in range(0, self._width, columns_per_block):
            column_count = min(columns_per_block, self._width - first_column)
            block = np.empty((len(numbers), column_count))
            for index, number in enumerate(numbers):
                self._seek(number, first_column)
                block[index] = np.frombuffer(self._file.read(column_count * BYTES_PER_NUMBER))
            parts.append(_mean_and_band(block))
        return np.hstack(parts)

    def _seek(self, number: int, column: int) -> None:
        self._file.seek(BYTES_PER_NUMBER * (number * self._width + column))

    def _density_labels(self) -> _Labels:
        """The times, the types if there are several, and the centres of the bars."""
        parameters = self._frames[0].parameters
        bins = self.readout.bins
        labels: _Labels = {"t": self.readout.times}
        if parameters.n_types > 1:
            labels["type"] = parameters.type_names
        labels["x"] = parameters.half_length * ((2 * np.arange(bins) + 1) / bins - 1)
        return labels


def _chosen_frames(run: Run) -> list[Frame]:
    """The frames at whose times all runs are measured. They include the first and the last."""
    last = len(run.frames) - 1
    stride = 1 if run.record_every else max(1, math.ceil(last / (MOST_TIMES - 1)))
    return [run.frames[index] for index in [*range(0, last, stride), last]]


def _is_tallied(metric: str) -> bool:
    """Leave out the time, and the metrics that a run cannot measure without a PDE of its own."""
    return metric not in ("t", "pde_total_mass") and not metric.startswith("wasserstein.")


def _mean_and_band(block: np.ndarray) -> np.ndarray:
    """Three rows: the mean of each column, and the low and high ends of its band. NaN is skipped.

    The band is a prediction interval from order statistics. Among n runs and one further run, the
    further one is equally likely to have each of the n + 1 ranks. So it falls below the k-th lowest
    of the n with probability k / (n + 1). That is Weibull's plotting position, and NumPy's
    "weibull" quantiles interpolate between those points.
    """
    probabilities = [(1 - BAND_COVERAGE) / 2, (1 + BAND_COVERAGE) / 2]
    # `nanquantile` is much the slower, so it is used only where it is needed.
    quantile = np.nanquantile if np.isnan(block).any() else np.quantile
    # NumPy warns of a column that is all NaN, which is only a metric that no run has.
    with caught_warnings(RuntimeWarning):
        low, high = quantile(block, probabilities, axis=0, method="weibull")
        mean = np.nanmean(block, axis=0)
    return np.array([mean, low, high])


def _long_table(labels: _Labels, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A table with a row for each combination of the labels. The last label changes fastest."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, index).reset_index()
