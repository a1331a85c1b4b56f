"""The fitted model in forms that a user can run: keywords, a settings file, and a shell command."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellagents.data.measured import NONE, as_values
from cellagents.data.readers import FileOrTable
from cellagents.data.several_files import distinct_names
from cellagents.output import option_names
from cellagents.output.command_lines import command_line, exact
from cellagents.output.files import write_csv, write_text
from cellagents.output.toml_files import SETTINGS_VERSION, as_toml
from cellagents.output.units import Units
from cellagents.parameters import CellParameters
from pde_companion.inputs.declarations import HUGE, PURE_NUMBER, plain_value
from pde_companion.inputs.dotted_keywords import parameter_of
from pde_companion.inputs.entries import types_as_text

from .estimate import Estimate
from .problem import Problem
from .unknowns import RECIPROCALS
from .verdict import Judgement

SETTINGS_OF_MODEL = "model.toml"
DATA_OF_MODEL = "model-data.csv"
LEFT_TO_DATA = ("n_cells", "pde_start")  # A run that starts from a file sets these by itself.

CELLS_FOR_A_PROFILE = 3000
# Significant digits in the command. Flags that must agree with the file or with each other get
# more than a fitted value does, and None means all digits.
USUAL_DIGITS = 5
DIGITS = {"lane": None, "frame": None, "half_length": 12, "dt": 12, "frame_interval": 12}


class FittedModel:
    """The model of an estimate.

    A run has one lane. It starts from the first of the reference's lanes that has the most types.

    Attributes:
        keywords: Those for `CellModel`. A value that the data leave open is NaN, which it refuses.
        undetermined: The names of those values.
    """

    def __init__(
        self, problem: Problem, estimate: Estimate, judgement: Judgement, units: Units
    ) -> None:
        self._problem = problem
        self._units = units
        lanes = problem.by_lane()
        design = problem.design(list(lanes))
        of_reference = [
            lanes[design.wells[well]] for well in np.flatnonzero(design.condition_of == 0)
        ]
        self._lane = max(of_reference, key=_types_at_start, default=problem)
        table = judgement.table
        self.undetermined = [
            name
            for name in table["parameter"][table["value"].isna()]
            if parameter_of(name) not in judgement.absent
        ]
        self.keywords = _fitted_keywords(problem, estimate, judgement.absent, self.undetermined)

    def write(self, folder: Path) -> None:
        """Write the settings file, and beside it the lane that it starts from.

        That lane is written as it was fitted, so the run need not find it among the others again.
        """
        data = self._lane.data.select(self._lane.data.frames >= self._lane.frames[0])
        columns = {"frame": data.frames, "x": data.x, "type": data.types, "density": data.values}
        table = pd.DataFrame({name: each for name, each in columns.items() if each is not None})
        write_csv(table, folder / DATA_OF_MODEL)

        reading = {
            "initial": DATA_OF_MODEL,
            "column": "x",
            "type_column": None if data.types is None else "type",
            "density_column": None if data.values is None else "density",
        }
        flags = {"format_version": SETTINGS_VERSION} | reading | self._flags()
        # Every parameter with a dimension is named by now, or has no effect. Naming the others too
        # keeps the file's meaning if a default changes.
        for name, declaration in CellParameters.declarations().items():
            if declaration.dimension in ("", PURE_NUMBER) and name not in LEFT_TO_DATA:
                flags.setdefault(name, declaration.default)
        # A function cannot be written, so it leaves its name, which `run` refuses.
        settings = {
            name: plain_value(value) if callable(value) else value
            for name, value in flags.items()
            if _is_given(value)
        }
        opening = (
            f"# The fitted model. To run it: cellagents run --config {SETTINGS_OF_MODEL} --out DIR"
        )
        advice = "# On a lane of another length, set half_length to half of that too."
        if self.undetermined:
            advice += (
                "\n# The data do not determine the values that are nan. Put in your own first."
            )
        write_text(f"{opening}\n{advice}\n{as_toml([settings])}", folder / SETTINGS_OF_MODEL)

    def command_in(self, folder: Path) -> str:
        """Return the command that runs what `write` has put in this folder."""
        settings = folder / SETTINGS_OF_MODEL
        return command_line(["cellagents", "run", "--config", settings, "--out", folder / "run"])

    def command_from(
        self, sources: list[FileOrTable], reader_options: Mapping[str, Any], frame: float | None
    ) -> str:
        """Return a command that has the whole model in its flags, and reads the user's own file."""
        data = self._lane.data
        # With several files, a lane's name begins with that of its file.
        lane = "" if data.groups is None else str(data.groups[0])
        named = zip(distinct_names(sources), sources, strict=True)
        source = next(
            (each for name, each in named if f"{lane}/".startswith(f"{name}/")), sources[0]
        )
        reading = dict(reader_options)
        conditions = reading.pop("condition_column", NONE)
        if conditions != NONE:
            reading["where"] = {**reading.get("where", {}), conditions: self._problem.conditions[0]}
        if data.grouping is not None and data.grouping.columns:
            reading.setdefault("group_column", data.grouping.columns)
        if reading.pop("track_column", NONE) != NONE:
            # A run cannot be told of the tracks, and might take other labels for a sign of wells.
            lanes = as_values(reading.get("group_column", []))
            reading["group_column"] = list(dict.fromkeys([*lanes, NONE]))
        flags = {
            "initial": "DATA.csv" if isinstance(source, pd.DataFrame) else str(source),
            **reading,
            "frame": frame,
            **self._flags(),
            "out": "run",
        }
        if data.shifts is not None:
            flags["lane"] = tuple(float(end - data.shifts[0]) for end in flags["lane"])
        if data.types is not None:
            flags["types"] = types_as_text(flags["types"])
        words = ["cellagents", "run"]
        for name, value in flags.items():
            words += _flag_as_words(name, value)
        return command_line(words)

    def _flags(self) -> dict[str, Any]:
        """Return the flags of `cellagents run`, but for those that name and read the file."""
        problem = self._problem
        return {
            "lane": problem.place.ends,
            "clip": bool(problem.place.outside),
            "frame_interval": problem.time_per_frame,
            "length_unit": self._units.length,
            "time_unit": self._units.time,
            "file_coordinates": True,
            **self._model_flags(),
        }

    def _model_flags(self) -> dict[str, Any]:
        """Adapt the fitted keywords to a run that takes its start from the file."""
        data = self._lane.data
        flags = dict(self.keywords)
        if data.values is not None:
            flags["mass"] = "initial"
            flags.setdefault("n_cells", CELLS_FOR_A_PROFILE)
        else:
            # The run has the first frame's cells. Each must keep the mass that it had in the fit.
            in_first_frame = int(data.rows(self._lane.place.frame).sum())
            in_fit = flags.pop("n_cells", CellParameters.n_cells)
            if in_first_frame != in_fit:
                flags["mass"] = flags.get("mass", 1.0) * in_first_frame / in_fit
        if data.types is not None:
            flags["types"] = list(flags["types"])
        return flags


def _types_at_start(lane: Problem) -> int:
    types = lane.data.types
    return 0 if types is None else len(np.unique(types[lane.data.rows(lane.place.frame)]))


def _fitted_keywords(
    problem: Problem, estimate: Estimate, absent: set[str], undetermined: list[str]
) -> dict[str, Any]:
    """Return the keywords that differ from their defaults, and the main ones that have units."""
    unknowns = estimate.unknowns
    theta = estimate.theta.copy()
    theta[
        unknowns.places_of(*absent & {"adhesion", "division_rate", "persistence", *RECIPROCALS})
    ] = 0
    # What is undetermined must not switch anything off, so it gets a typical value for now.
    is_open = np.isin(unknowns.names, undetermined)
    theta[is_open] = unknowns.typical_theta()[is_open]
    fitted = _simplified(problem, unknowns.parameters(theta))
    # A fixed step is cut to fit between two frames. An adaptive one only sets when a run can stop.
    span = float(np.diff(problem.times).min())
    fitted = dataclasses.replace(fitted, dt=span / problem.time_steps(span))
    # Reflecting walls match the PDE and the edges of a view, whereas truncation would hold
    # persistent cells on them.
    if (problem.data.tracks is None or problem.is_view) and "boundary" not in problem.given:
        fitted = dataclasses.replace(fitted, boundary="reflect")

    always = ["adhesion", "diffusion", "half_length", "dt"]
    if fitted.senses or "radius" in problem.given:
        always.append("radius")
    else:
        # It has no effect, and need only be a valid one.
        fitted = dataclasses.replace(fitted, radius=min(CellParameters.radius, fitted.half_length))
    if fitted.saturation != "none":
        always.append("capacity")
    declarations = fitted.declarations()
    keywords = {
        name: value
        for name, value in fitted.as_dict().items()
        if name in always or value != declarations[name].default
    }
    # The undetermined entries are those that follow when their numbers are changed.
    theta[is_open] /= 2
    changed = unknowns.parameters(theta)
    for name in set(map(parameter_of, undetermined)):
        keywords[name] = _unless_changed(getattr(fitted, name), getattr(changed, name))
    return keywords


def _unless_changed(value: Any, changed: Any) -> Any:
    if isinstance(value, tuple) and isinstance(changed, tuple):
        return tuple(map(_unless_changed, value, changed))
    return value if value == changed else math.nan


def _simplified(problem: Problem, fitted: CellParameters) -> CellParameters:
    """Switch off the terms that have no effect, and drop a range that is the default anyway."""
    adheres = fitted.adhesions.any() or fitted.wall_adhesion
    if fitted.capacity >= HUGE or not adheres:
        fitted = dataclasses.replace(fitted, saturation="none", capacity=CellParameters.capacity)
    if (fitted.carrying_capacity or 0) >= HUGE or not fitted.division_rate:
        fitted = dataclasses.replace(fitted, carrying_capacity=None)
    by_default = dataclasses.replace(fitted, pressure_radius=None)
    if (
        "pressure_radius" not in problem.given
        and fitted.pressure_range == by_default.pressure_range
    ):
        return by_default
    return fitted


def _is_given(value: object) -> bool:
    return not (value is None or value is False or value == "")


def _flag_as_words(name: str, value: Any) -> list[str]:
    if not _is_given(value):
        return []
    flag = option_names.flag(name)
    if value is True:
        return [flag]
    if name == "where":
        conditions = [(key, one) for key, wanted in value.items() for one in as_values(wanted)]
        return [word for key, one in conditions for word in (flag, f"{key}={one}")]
    if name in ("group_column", "density_column") and not isinstance(value, str | int):
        return [flag, ",".join(map(str, value))]
    digits = DIGITS.get(name, USUAL_DIGITS)
    if name == "lane":
        return [flag, *(_as_text(end, digits) for end in value)]
    return [flag, _as_text(value, digits)]


def _as_text(value: object, digits: int | None) -> str:
    """Write a value as it is typed: commas in a list, and semicolons between a matrix's rows."""
    if isinstance(value, tuple):
        separator = ";" if isinstance(value[0], tuple) else ","
        return separator.join(_as_text(each, digits) for each in value)
    if isinstance(value, float):
        return exact(value) if digits is None else f"{value:.{digits}g}"
    return str(plain_value(value))
