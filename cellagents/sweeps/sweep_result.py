"""What `sweep` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from cellagents.output.notebook_tables import paragraph, result_as_html, table
from cellagents.output.units import Units
from cellagents.parameters import CellParameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class SweepResult:
    """The tables of a sweep. A notebook shows its `summary`, and `plot` draws it.

    Attributes:
        results: A row for each run, or with `series=True` for each run and time. The columns are
            the parameters, `replicate`, the run's own `seed`, `t` and the metrics.
        summary: A row for each combination and time. It has the varied parameters, `t`, the number
            of `runs`, and each metric's mean and sample standard deviation over the replicates,
            as in `spread_mean` and `spread_std`.
        failures: A row for each run that failed, with its parameters, seed and `error`.
        vary: The values of each varied parameter.
        parameters: All the parameters of the first combination.
        seed: The sweep's seed. Give it to `sweep` to get the same runs again.
        units: The units of the figures' axes. The tables are in the model's own units.
    """

    results: pd.DataFrame
    summary: pd.DataFrame
    failures: pd.DataFrame
    vary: dict[str, list[Any]]
    parameters: CellParameters
    seed: int
    units: Units = field(default_factory=Units)

    @property
    def has_series(self) -> bool:
        """Whether the tables hold more than one time for a combination, as with `series=True`."""
        return bool(self.summary.duplicated(list(self.vary)).any())

    def __repr__(self) -> str:
        return f"<SweepResult: {self._in_words()}>"

    def _repr_html_(self) -> str:
        return result_as_html(paragraph(f"A sweep: {self._in_words()}."), table(self.summary))

    def _in_words(self) -> str:
        runs = self.results["seed"].nunique() if len(self.results) else 0
        varied = " and ".join(f"{len(each):,} values of {name}" for name, each in self.vary.items())
        failed = f", and {len(self.failures):,} that failed" if len(self.failures) else ""
        return f"{runs:,} runs over {varied}{failed}"

    def plot(self, metric: str = "peak_density") -> "Figure":
        """Draw a metric at the end of the runs, as a curve or as a phase diagram.

        `plots.plot_sweep` draws the same on your own axes, and `plots.plot_series` draws time
        courses.

        Args:
            metric: The metric to show, such as "spread" or "clusters". The default is a mean over
                0.02 L, so for a narrower peak it is marked as a lower bound.

        Returns:
            A new figure. A notebook shows it, and `plots.save_figure` writes it to a file.
        """
        from .sweep_figure import sweep_figure  # Matplotlib is slow to import.

        return sweep_figure(self, metric)
