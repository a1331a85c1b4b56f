"""What `fit` returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from cellagents.output.notebook_tables import bullets, paragraph, result_as_html, table
from cellagents.output.units import Units

from .explanation import explain_checks, explain_ratios, explain_scale
from .snapshots import FramePicture
from .track_picture import TrackPicture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_VALUES_IN_REPR = 6
MOST_WELLS_SHOWN = 24  # Of more, the first and the last ones are printed.


@dataclass(frozen=True, repr=False)
class FitResult:
    """The fitted values, and how far to trust them.

    Printing it gives the table and the remarks, and so does a notebook. `plot` draws it.

    Attributes:
        table: A row for each fitted number, with the columns `parameter`, `value`, `low` and
            `high`. The last two are a 95% interval, which with several wells is for their whole
            population. The value is NaN where the data do not determine it. In a comparison, the
            values are those of the reference.
        ratios: In a comparison, a row for each compared `parameter` and each `condition` but the
            reference. Its `value` is the ratio to the reference, for one cell, and `low` and `high`
            are a 95% interval. Otherwise None.
        reference: The name of the reference, or "" if nothing was compared.
        wells: With several wells, a row for each `well` and each `parameter` that is a rate or is
            compared. It has the well's `condition` and its own `value`, which is also given
            `relative` to that in `table`. A value can be negative by chance. With one well, None.
        covariance: That of the values in `table`, with their names on both axes. It is NaN for one
            that is undetermined. With few wells, an interval is wider than two standard errors.
        remarks: Sentences on what was assumed or left out, and where the model fits badly.
        parameters: Keywords of `CellModel` for the best fit, on a lane with its middle at 0. A
            process that the data do not show is switched off. Any other value that they do not
            determine is NaN, and a model refuses it until you put in your own.
        command: A shell command that runs that model from the first frame of the first lane, or ""
            if it has a NaN. With `out` it names the settings file there. Otherwise it names the
            data, and a DataFrame as DATA.csv.
        ranking: With `rank=True`, a row for each `model`, with its `rank`, its number of `free`
            parameters and its `score`. The best scores 0, and 6 or more is strong evidence against
            a model. Otherwise None.
        position_error: For tracks, the standard deviation of the error in a position. Otherwise
            None.
        reading: Sentences on how the data were read: the columns, the lane and the frames.
        units: The units that label the table and the figure.
        picture: The data and the fitted model, as the figure needs them.
        misfit: If simulations of the fit disagree with the data beyond chance, a sentence that says
            in what. It is then the first remark too, and no value is given. Otherwise "".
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
    misfit: str
    covariance: pd.DataFrame
    wells: pd.DataFrame | None
    ratios: pd.DataFrame | None
    reference: str

    def __str__(self) -> str:
        return self._as_text(reading="")

    def __repr__(self) -> str:
        if len(self.table) > MOST_VALUES_IN_REPR:
            values = f"{len(self.table)} parameters"
        else:
            rows = self.table.itertuples()
            values = ", ".join(f"{row.parameter} {_shown(row.value, digits=3)}" for row in rows)
        doubt = "; the model does not describe these cells" if self.misfit else ""
        return f"<FitResult: {values}{doubt}>"

    def _repr_html_(self) -> str:
        parts = [paragraph(self.misfit, is_bold=True), *map(paragraph, self.reading.split("\n\n"))]
        for part in self._parts():
            parts.append(paragraph(part) if isinstance(part, str) else table(part, None))
        remarks = bullets(each for each in self.remarks if each != self.misfit)
        return result_as_html(*parts, remarks)

    def plot(self) -> "Figure":
        """Draw any ratios, and the data beside the fitted model, as `plots.fit_figure` does.

        Returns:
            A new figure. A notebook shows it, and `plots.save_figure` writes it to a file.
        """
        from .fit_figure import fit_figure  # Matplotlib is slow to import.

        return fit_figure(self)

    def plot_ratios(self) -> "Figure":
        """Draw only the ratios of a comparison, with a dot for each well.

        Returns:
            A new figure, with a panel for each compared parameter.
        """
        from .fit_figure import ratio_figure

        return ratio_figure(self)

    def report(self) -> str:
        """Write all that the command prints.

        Returns:
            The same text as printing gives, with the `reading` before the table.
        """
        return self._as_text(self.reading)

    def _as_text(self, reading: str) -> str:
        parts = [part if isinstance(part, str) else _as_text(part) for part in self._parts()]
        remarks = "\n".join(f"- {each}" for each in self.remarks if each != self.misfit)
        return "\n\n".join(filter(None, [self.misfit, reading, *parts, remarks]))

    def _parts(self) -> list[str | pd.DataFrame]:
        """The tables and the sentences around them, in the order in which they are shown."""
        parts: list[str | pd.DataFrame] = []
        if self.ratios is not None:
            if not self.misfit:
                parts.append(" ".join(explain_ratios(self.ratios, self.reference, self.wells)))
            names = self.ratios[["parameter", "condition"]]
            parts.append(pd.concat([names, _in_words(self.ratios, "ratio")], axis=1))
            parts.append(f"These are the values under {self.reference!r}:")

        values = pd.concat([self.table[["parameter"]], _in_words(self.table, "value")], axis=1)
        values["95% interval"] += [
            f"  {self.units.of(name)}".rstrip() for name in values["parameter"]
        ]
        parts.append(values)
        if self.wells is not None and len(self.wells):
            parts += ["These are the wells' own estimates:", self._by_well()]
        if self.ranking is not None:
            parts.append(self.ranking.assign(score=self.ranking["score"].map("{:.1f}".format)))
        if not self.misfit:
            parts.append(explain_checks(self.picture))
        return [*parts, explain_scale(self.table, self.parameters, self.units)]

    def _by_well(self) -> pd.DataFrame:
        """A row for each well, and a column for each parameter."""
        assert self.wells is not None
        rows = self.wells[["well", "condition"] if self.reference else ["well"]]
        rows = rows.drop_duplicates(ignore_index=True)
        for name, own in self.wells.groupby("parameter", sort=False):
            column, title = ("value", name)
            if own["value"].isna().all():
                column, title = ("relative", f"{name} (relative)")
            rows[title] = [_shown(value, digits=3) for value in own[column]]
        if len(rows) <= MOST_WELLS_SHOWN:
            return rows
        gap = pd.DataFrame([dict.fromkeys(rows, "…")])
        return pd.concat([rows.head(), gap, rows.tail()])


def _shown(value: float, digits: int = 4) -> str:
    return "undetermined" if math.isnan(value) else f"{value:.{digits}g}"


def _in_words(rows: pd.DataFrame, title: str) -> pd.DataFrame:
    """Write the columns `value`, `low` and `high` as text, with this title for the first."""
    intervals = [
        f"{low:.4g} to {high:.4g}" for low, high in zip(rows["low"], rows["high"], strict=True)
    ]
    return pd.DataFrame({title: rows["value"].map(_shown), "95% interval": intervals})


def _as_text(rows: pd.DataFrame) -> str:
    """Lay out a table, with names and intervals at the left of their columns, and numbers right."""
    columns = []
    for title, column in rows.astype(str).items():
        texts = [str(title), *column]
        align = "<" if title in ("parameter", "condition", "well", "model", "95% interval") else ">"
        width = max(*map(len, texts), len("undetermined") if title == "value" else 0)
        columns.append([f"{text:{align}{width}}" for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
