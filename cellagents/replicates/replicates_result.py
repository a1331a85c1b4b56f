"""What `replicate` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from cellagents.output.notebook_tables import paragraph, result_as_html, table
from cellagents.output.units import Units
from cellagents.runs.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BAND_COVERAGE = 0.9  # the share of single runs that the band is meant to hold


@dataclass(frozen=True, repr=False)
class Replicates:
    """Many runs of one setting, as their mean and a band, beside the PDE.

    The band runs from `low` to `high`. At each point it holds a single run nine times in ten, so it
    shows the scatter of the runs and not the uncertainty of their mean. With fewer than 19 runs it
    is their whole range, and `held` says how much that holds.

    Attributes:
        density: A row for each time and each bar of the cells' histogram. The columns are `t`,
            `type` if there are several, the bar's centre `x`, `mean`, `low`, `high` and `pde`.
        metrics: A row for each time and metric. The columns are `t`, `metric`, `mean`, `low`,
            `high` and `pde`.
        same_start: Whether all runs began from the same cells, and so differ only by their noise.
        seeds: The seeds of the runs that are in the tables.
        run: The first of those runs, recorded in full.
    """

    density: pd.DataFrame
    metrics: pd.DataFrame
    same_start: bool
    seeds: list[int]
    run: Run

    def __repr__(self) -> str:
        return f"<Replicates: {self.describe()}, up to t = {self.metrics['t'].max():g}>"

    def _repr_html_(self) -> str:
        at_end = self.metrics[self.metrics["t"] == self.metrics["t"].max()]
        heading = (
            f"Replicates: {self.describe()}. These are the metrics at the end. The band from low "
            f"to high holds {self.held:.0%} of single runs."
        )
        return result_as_html(paragraph(heading), table(at_end, most_rows=None))

    def plot(self) -> "Figure":
        """Draw the mean, the band and the PDE on one sheet, as `plots.replicates_figure` does.

        Returns:
            A new figure. A notebook shows it, and `plots.save_figure` writes it to a file.
        """
        from .replicates_figure import replicates_figure  # Matplotlib is slow to import.

        return replicates_figure(self)

    @property
    def units(self) -> Units:
        """The units of the figures' axes. The tables are in the model's own units."""
        return self.run.units

    @property
    def held(self) -> float:
        """The share of single runs that the band holds. It is 0.9, or less with under 19 runs."""
        # A further run is as likely to fall in any of the n + 1 intervals that n runs mark off.
        # Of those intervals, n - 1 lie between the lowest run and the highest.
        n = len(self.seeds)
        return min(BAND_COVERAGE, (n - 1) / (n + 1))

    def describe(self) -> str:
        """Say how many runs there are, and how they started.

        Returns:
            Words for a caption, such as "20 runs, from the same cells".
        """
        start = "from the same cells" if self.same_start else "each from cells of its own"
        return f"{len(self.seeds):,} runs, {start}"
