"""What `fit` returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from cellagents.output.notebook_tables import bullets, paragraph, result_as_html, table
from cellagents.output.units import Units

from .explanation import explain_checks, explain_scale
from .snapshots import FramePicture
from .track_picture import TrackPicture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_VALUES_IN_REPR = 6


@dataclass(frozen=True, repr=False)
class FitResult:
    """The fitted values, and how far to trust them.

    Printing it gives the table and the remarks, and so does a notebook. `plot` draws it.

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
    reading: str
    units: Units
    picture: TrackPicture | FramePicture
    misfit: str = ""

    def __str__(self) -> str:
        return self._as_text(reading="")

    def __repr__(self) -> str:
        if len(self.table) > MOST_VALUES_IN_REPR:
            values = f"{len(self.table)} parameters"
        else:
            values = ", ".join(f"{name} {value}" for name, value, _, _ in self._rows(digits=3))
        doubt = "; the model does not describe these cells" if self.misfit else ""
        return f"<FitResult: {values}{doubt}>"

    def _repr_html_(self) -> str:
        rows = pd.DataFrame(self._rows(), columns=["parameter", "value", "95% interval", "unit"])
        if not any(rows["unit"]):
            del rows["unit"]
        return result_as_html(
            paragraph(self.misfit, is_bold=True),
            *map(paragraph, self.reading.split("\n\n")),
            table(rows, most_rows=None),
            "" if self.ranking is None else table(self.ranking),
            *map(paragraph, self._explanations()),
            bullets(each for each in self.remarks if each != self.misfit),
        )

    def plot(self) -> "Figure":
        """Draw the data beside the fitted model, with the checks, as `plots.fit_figure` does.

        Returns:
            A new figure. A notebook shows it, and `plots.save_figure` writes it to a file.
        """
        from .fit_figure import fit_figure  # Matplotlib is slow to import.

        return fit_figure(self)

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
        paragraphs += self._explanations()
        paragraphs.append("\n".join(f"- {each}" for each in self.remarks if each != self.misfit))
        return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)

    def _explanations(self) -> list[str]:
        checks = "" if self.misfit else explain_checks(self.picture)
        return [checks, explain_scale(self.table, self.parameters, self.units)]

    def _rows(self, digits: int = 4) -> list[tuple[str, str, str, str]]:
        """Each parameter's name, value, interval and unit, as text."""
        rows = []
        for name, value, low, high in self.table.itertuples(index=False):
            shown = "undetermined" if math.isnan(value) else f"{value:.{digits}g}"
            rows.append(
                (name, shown, f"{low:.{digits}g} to {high:.{digits}g}", self.units.of(name))
            )
        return rows

    def _table_as_text(self) -> str:
        rows = [("parameter", "value", "95% interval")]
        for name, shown, interval, unit in self._rows():
            rows.append((name, shown, f"{interval}  {unit}".strip()))
        width = max(len(name) for name, _, _ in rows)
        return "\n".join(
            f"{name:{width}}  {shown:>12}  {interval}" for name, shown, interval in rows
        )
