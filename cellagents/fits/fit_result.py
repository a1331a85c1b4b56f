"""What `fit` returns."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cellagents.output.units import Units

from .snapshots import FramePicture
from .track_picture import TrackPicture


@dataclass(frozen=True)
class FitResult:
    """The fitted values, and how far to trust them.

    Printing it gives the table and the remarks, and `cellagents.plots.fit_figure` draws it.

    Attributes:
        table: A row for each fitted number, with the columns `parameter`, `value`, `low` and
            `high`. The last two are a 95% interval. The value is NaN where the data do not
            determine it.
        remarks: Sentences on what was assumed or left out, and where the model fits badly.
        parameters: Keywords of `CellModel` for the best fit, on a lane with its middle at 0. Values
            that the data do not determine are there too, as one choice among many.
        command: A shell command that runs that model from the first frame of the first lane. With
            `out` it names the settings file there. Otherwise it names the data, and a DataFrame as
            DATA.csv.
        ranking: With `rank=True`, a row for each `model`, with its `rank`, its number of `free`
            parameters and its `score`. The best scores 0, and 6 or more is strong evidence against
            a model. Otherwise None.
        position_error: For tracks, the standard deviation of the error in a position. Otherwise
            None.
        reading: Sentences on how the data were read: the columns, the lane and the frames.
        units: The units that label the table and the figure.
        picture: The data and the fitted model, as the figure needs them.
        misfit: If simulations of the fit disagree with the data beyond chance, a sentence that says
            in what. It is then the first remark too. Otherwise "".
    """

    table: pd.DataFrame
    remarks: list[str]
    parameters: dict[str, Any]
    command: str
    ranking: pd.DataFrame | None
    position_error: float | None
    reading: str = field(repr=False)
    units: Units = field(repr=False)
    picture: TrackPicture | FramePicture = field(repr=False)
    misfit: str = field(default="", repr=False)

    def __str__(self) -> str:
        return self._as_text(reading="")

    def report(self) -> str:
        """Write all that the command prints.

        Returns:
            The same text as printing gives, with the `reading` before the table.
        """
        return self._as_text(self.reading)

    def _as_text(self, reading: str) -> str:
        paragraphs = [self.misfit, reading, self._table_as_text()]
        if self.ranking is not None:
            paragraphs.append(self.ranking.to_string(index=False, float_format="{:.1f}".format))
        paragraphs.append("\n".join(f"- {each}" for each in self.remarks if each != self.misfit))
        return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)

    def _table_as_text(self) -> str:
        rows = [("parameter", "value", "95% interval")]
        for name, value, low, high in self.table.itertuples(index=False):
            shown = "undetermined" if math.isnan(value) else f"{value:.4g}"
            interval = f"{low:.4g} to {high:.4g}  {self.units.of(name)}".strip()
            rows.append((name, shown, interval))
        width = max(len(name) for name, _, _ in rows)
        return "\n".join(
            f"{name:{width}}  {shown:>12}  {interval}" for name, shown, interval in rows
        )
