"""What one run of a sweep measures: a row of metrics at its end, or one at every model step."""

import numbers
from typing import Any

import numpy as np

from cellagents.metrics.measures import measure_field
from cellagents.model.cell_model import CellModel
from cellagents.output.units import Units
from cellagents.runs.gap_words import warn_of_gap
from pde_companion.inputs.checks import InputError, show

# The rows of one run, as a list of values for each metric. The time "t" is among them.
Columns = dict[str, list[Any]]


def measure_run(model: CellModel, *, until: float, series: bool, units: Units) -> Columns:
    """Advance a new model to `until`. Return every row if `series`, and otherwise the last."""
    rows = []
    if series:
        rows.append(_current_row(model))
    for _ in model.steps_to(until):
        if series:
            rows.append(_current_row(model))

    # A subclass may stop for reasons of its own. `CellModel` stops only with too many cells.
    if type(model) is CellModel and not model.running:
        raise InputError(
            f"The population reached the limit at t = {model.t:g}; give a carrying_capacity."
        )
    warn_of_gap(model, units)

    if not series:
        rows.append(_current_row(model))
    return {name: [row.get(name) for row in rows] for name in rows[-1]}


def _current_row(model: CellModel) -> dict[str, object]:
    """The built-in metrics, the values of the user's reporters, and the PDE's metrics."""
    collected = {
        name: values[-1] for name, values in model.datacollector.model_vars.items() if values
    }
    # A user's own data collector may lack the built-in metrics, or may not have collected yet.
    has_current_metrics = collected.get("t") == model.t and "spread" in collected
    row = {} if has_current_metrics else model.metrics()
    reported = {
        name: _check_reported(name, value) for name, value in collected.items() if name not in row
    }
    return row | reported | _pde_metrics(model)


def _check_reported(name: str, value: object) -> object:
    """A reporter's value in a form that the tables and the journal can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if not (value is None or isinstance(value, numbers.Real | str)):
        raise InputError(
            f"The reporter {name} gave {show(value)}; in a sweep, return a number or a word."
        )
    return value


def _pde_metrics(model: CellModel) -> dict[str, float]:
    """`pde_spread` and the like. They are NaN once the PDE has ceased to describe the cells."""
    if model.pde is None:
        return {}
    metrics = measure_field(model.pde, max(len(model.space.x), 1))
    if not model.pde_matches:
        metrics = dict.fromkeys(metrics, np.nan)
    return {f"pde_{name}": value for name, value in metrics.items()}
