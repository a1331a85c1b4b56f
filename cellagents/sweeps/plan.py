"""Which runs a sweep consists of. All of them are checked before any starts."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cellagents.jobs.job import Job
from cellagents.jobs.own_model import (
    build_for_inspection,
    check_model_class,
    own_parameters,
    stock_parameters,
    with_own_scenario,
    with_scenarios_keywords,
)
from cellagents.jobs.run_keys import MAX_RUNS, RunKey, run_seed
from cellagents.metrics.measures import metric_names
from cellagents.model.cell_model import CellModel
from cellagents.model.mesa_compat import read_scenario
from cellagents.model.start import Imposed, keywords_in
from cellagents.output.option_names import option
from cellagents.output.units import MODELS_UNITS, Units
from cellagents.parameters import MAX_SUBSTEPS, CellParameters
from pde_companion.initial import bin_values
from pde_companion.inputs.checks import (
    InputError,
    check_choice,
    check_count,
    check_keywords,
    check_number,
    show,
)
from pde_companion.inputs.declarations import PlainValue, plain_value
from pde_companion.inputs.dotted_keywords import parameter_of
from pde_companion.inputs.entries import is_split
from pde_companion.mean_field import field_for

from .sweep_rows import measure_run

MAX_SERIES_ROWS = 10_000_000


class Plan:
    """The runs of a sweep: each combination of the varied values, `replicates` times.

    The arguments are those of `sweep`, and any `defaults` that stand in for the declared ones.
    Building a plan checks them, and raises an `InputError` for the first that is wrong.

    Attributes:
        model_class: `CellModel`, or the user's subclass.
        vary: The checked values of each varied parameter.
        fixed: The keywords that all runs share, without `model_class`.
        own_fixed: The fixed numbers and words that only the user's subclass or scenario knows.
        of_scenario: All the values in a scenario that are the user's own.
        options: The fixed keywords, with those that a scenario gives.
        combinations: The varied values of each combination, in the order of the tables.
        parameters: All the parameters of each combination.
        has_pde: Whether the models have a PDE.
    """

    def __init__(
        self,
        vary: Mapping[str, Iterable[object]],
        fixed: Mapping[str, Any],
        until: float,
        replicates: int,
        series: bool,
        defaults: Mapping[str, Any],
    ) -> None:
        if not isinstance(vary, Mapping) or not vary:
            raise InputError(
                f"vary is {show(vary)}; give at least one parameter, "
                "as in {'capacity': [0.4, 0.6]}."
            )
        self.fixed = dict(fixed)
        self.model_class = check_model_class(self.fixed.pop("model_class", CellModel))
        self.options = with_scenarios_keywords(self.fixed)
        self.of_scenario = _own_values_in(self.fixed.get("scenario"))
        self._defaults = defaults
        self._taken_by_class = own_parameters(self.model_class)
        own_names = [*self._taken_by_class, *self.of_scenario]
        if "preset" in vary and "preset" not in own_names:
            raise InputError("preset cannot be varied; make one sweep for each preset.")
        _check_names(vary, also=own_names)
        _check_names(
            self.fixed, also=["preset", "pde", "cell_class", "model_class", "scenario", *own_names]
        )
        self.vary = {
            name: _check_varied(name, values, is_own=name in own_names)
            for name, values in vary.items()
        }
        own_values = {
            name: value
            for name, value in self.of_scenario.items()
            if name not in vary and isinstance(value, int | float | str | np.generic)
        }
        own_values |= {name: fixed[name] for name in own_names if name in fixed}
        self.own_fixed = {name: _check_own_value(name, value) for name, value in own_values.items()}
        both = set(vary) & set(self.fixed)
        if both:
            raise InputError(f"{min(both)} is both varied and fixed; drop one of the two.")

        self.until = check_number("until", until, 0)
        self.replicates = check_count("replicates", replicates)
        self.series = bool(series)
        self._check_run_count()

        # For a subclass, `_parameters_of` sets these two from the models that it builds.
        self.has_pde = bool(self.options.get("pde", False))
        self._reporters: list[str] = []

        self.combinations = [
            dict(zip(self.vary, values, strict=True))
            for values in itertools.product(*self.vary.values())
        ]
        self.parameters = [self._check_combination(each) for each in self.combinations]
        if self.series:
            self._check_row_count()

    def runs(self) -> list[RunKey]:
        """The key of every run, in the order of the tables."""
        return [
            RunKey(combination, replicate)
            for combination in range(len(self.combinations))
            for replicate in range(self.replicates)
        ]

    def job(self, key: RunKey, sweep_seed: int, units: Units = MODELS_UNITS) -> Job:
        """The job that makes the run with this key. Its warnings will be in these units."""
        keywords = self._keywords_of(self.combinations[key.combination])
        # Measuring takes time, so skip the rows that nobody wants. The cells move the same
        # whatever `substeps` is, but the PDE's steps and a user's own code may depend on it.
        has_own_code = self.model_class is not CellModel or "cell_class" in self.options
        if not (self.series or self.has_pde or has_own_code):
            keywords["substeps"] = MAX_SUBSTEPS
        return Job(
            key=key,
            model_class=self.model_class,
            keywords=keywords,
            seed=run_seed(sweep_seed, key),
            until=self.until,
            measure=functools.partial(
                measure_run, until=self.until, series=self.series, units=units
            ),
            imposed=Imposed(defaults=self._defaults),
            varied=tuple(parameter_of(name) for name in self.vary),
        )

    def check_metric(self, metric: str) -> None:
        """Raise an `InputError` unless the runs will measure this metric."""
        built_in = [name for parameters in self.parameters for name in metric_names(parameters)]
        check_choice("metric", metric, list(dict.fromkeys(built_in + self._reporters)))
        if metric.startswith(("wasserstein", "pde_total_mass")) and not self.has_pde:
            raise InputError(f"The metric {metric!r} needs the PDE; add {option('pde', True)}.")
        has_growth = any(parameters.division_rate for parameters in self.parameters)
        if metric in ("total_mass", "pde_total_mass") and not has_growth:
            raise InputError(f"The metric {metric!r} needs growth; give a division_rate.")

    def _keywords_of(self, combination: Mapping[str, PlainValue]) -> dict[str, Any]:
        """What a model is built with. A scenario's own values reach it through the scenario."""
        keywords = with_own_scenario(self.fixed | dict(combination))
        for name in self.of_scenario.keys() - self._taken_by_class:
            keywords.pop(name, None)
        return keywords

    def _check_run_count(self) -> None:
        runs = math.prod(len(values) for values in self.vary.values()) * self.replicates
        if runs > MAX_RUNS:
            raise InputError(
                f"The sweep has {runs:,} runs, and the limit is {MAX_RUNS:,}; "
                "use fewer values or replicates."
            )

    def _check_row_count(self) -> None:
        rows_per_replicate = sum(
            parameters.time_steps(0, self.until) / parameters.substeps + 1
            for parameters in self.parameters
        )
        rows = rows_per_replicate * self.replicates
        if rows > MAX_SERIES_ROWS:
            raise InputError(
                f"The time series would have {rows:.2g} rows, and the limit is "
                f"{MAX_SERIES_ROWS:.0e}; raise substeps."
            )

    def _check_combination(self, combination: dict[str, PlainValue]) -> CellParameters:
        """Return the combination's parameters, or raise the error that its runs would meet."""
        try:
            parameters = self._parameters_of(self._keywords_of(combination))
            # The results of these calls are not needed. Each raises if the run cannot be made.
            parameters.time_steps(0, self.until)
            for start in parameters.entries("initial"):
                if callable(start):
                    bin_values(start, parameters.half_length, parameters.n_bins)
            if self.has_pde:
                field_for(parameters, "uniform").check_work(self.until)
        except InputError as error:
            raise InputError(f"With {describe_values(combination)}: {error}") from None
        return parameters

    def _parameters_of(self, keywords: dict[str, object]) -> CellParameters:
        """The parameters that these keywords give. For a subclass, note its PDE and reporters."""
        if self.model_class is CellModel:
            return stock_parameters(keywords, self._defaults)
        model = build_for_inspection(self.model_class, keywords, self._defaults)
        self.has_pde = model.pde is not None
        for name in model.datacollector.model_vars:
            if name not in self._reporters:
                self._reporters.append(name)
        other_columns = {
            *model.parameters.plain(),
            *keywords,
            *self.of_scenario,
            "replicate",
            "seed",
        }
        clashes = set(self._reporters) & other_columns
        if clashes:
            raise InputError(
                f"The table has a column {clashes.pop()} already; give your reporter another name."
            )
        return model.parameters


def describe_values(values: Mapping[str, object]) -> str:
    """Name a run in a message, as in "capacity=0.4, diffusion=0.01"."""
    return ", ".join(f"{name}={value}" for name, value in values.items())


def _own_values_in(scenario: Any) -> dict[str, Any]:
    if scenario is None:
        return {}
    values, _rng = read_scenario(scenario)
    ours = keywords_in(scenario)
    return {name: value for name, value in values.items() if name not in ours}


def _check_names(names: Iterable[str], also: list[str]) -> None:
    """Each name must belong to a declared parameter, or be one of `also`."""
    known = [*CellParameters.declarations(), *also]
    check_keywords([parameter_of(name) for name in names], known)


def _check_varied(name: str, values: object, is_own: bool) -> list[PlainValue]:
    """A varied parameter's values as numbers and text, each of which fits one cell of a table."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"The values of {name} are {show(values)}; give a list.")
    # An iterator may be endless. One value past the limit is enough for the sweep to be refused.
    given = list(itertools.islice(values, MAX_RUNS + 1))
    if parameter_of(name) in CellParameters.declarations() and not is_own:
        checked = _check_declared_values(name, given)
    else:
        checked = [_check_own_value(name, value) for value in given]

    if not checked or not all(isinstance(value, int | float | str) for value in checked):
        raise InputError(
            f"The values of {name} are {show(checked)}; give one or more numbers, words or lists."
        )
    if len(set(checked)) < len(checked):
        raise InputError(
            f"The values of {name}, {show(checked)}, repeat; list each once and raise replicates."
        )
    return checked


def _check_declared_values(name: str, values: list[Any]) -> list[PlainValue]:
    """Check the values of one of the model's parameters, and turn lists into text."""
    declaration = CellParameters.declaration_of(name)
    checked: list[PlainValue] = []
    for value in values:
        if declaration.per in ("type", "pair") and is_split(value, "type"):
            # A list or matrix of entries is checked in full later, once the types are known.
            value = _as_tuples(value)
        else:
            value = declaration.check(name, value)
        if isinstance(value, tuple | dict):
            value = plain_value(value)
        checked.append(value)
    return checked


def _check_own_value(name: str, value: object) -> PlainValue:
    """The value of a subclass's own keyword, in a form that the tables and folder can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if not (value is None or isinstance(value, int | float | str)):
        raise InputError(
            f"{name} is {show(value)}; a sweep takes a number or a word for your own parameters."
        )
    return value


def _as_tuples(value: object) -> object:
    """The same entries, with every list or array as a tuple of checked numbers."""
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return {key: _as_tuples(entry) for key, entry in value.items()}
    if np.iterable(value):
        return tuple(_as_tuples(entry) for entry in value)
    return check_number("An entry", value)
