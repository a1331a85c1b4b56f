"""Mesa's data collector, with the built-in metrics as its columns."""

import difflib
import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from cellagents.metrics.measures import METRICS, metric_names
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import UnknownAttributeError, show

from .mesa_compat import append_row, forget_collected

# Every model has these columns. The others are added when they first apply, as with a PDE.
FIRST_COLUMNS = ["t", *list(METRICS)[:5]]


class MetricsCollector(mesa.DataCollector):
    """Mesa's collector, with the built-in columns measured in one pass.

    Mesa wants a function for each column, which it calls a reporter. Ours only look their value up
    in the row that `model.metrics()` has just given. They are made with `functools.partial`, since
    a lambda could not be pickled.

    Args:
        of_model: The user's further reporters for the model.
        of_agents: Those for every agent.
        of_types: Those for the agents of certain classes.
    """

    model_vars: dict[str, list[Any]]

    def __init__(
        self,
        of_model: Mapping[str, object],
        of_agents: Mapping[str, object],
        of_types: Mapping[type, Mapping[str, object]],
    ) -> None:
        self._row = dict.fromkeys(FIRST_COLUMNS, math.nan)
        built_in = {name: functools.partial(_entry, self._row, name) for name in self._row}
        by_class = {
            agent_class: _with_safe_readers(reporters)
            for agent_class, reporters in of_types.items()
        }
        super().__init__({**built_in, **of_model}, _with_safe_readers(of_agents), by_class)

    def __repr__(self) -> str:
        rows = len(next(iter(self.model_vars.values()), ()))
        return f"<MetricsCollector: {rows:,} rows of {len(self.model_vars)} columns>"

    def collect(self, model: mesa.Model) -> None:
        """Add a row for the model's present state."""
        row = model.metrics()
        if not row.keys() <= self._row.keys():
            for name in row:
                self.add_column(name)
        self._row.update(row)

        has_own_reporters = (
            model.model_reporters
            or self.agent_reporters
            or self.agenttype_reporters
            or self.model_vars.keys() != self._row.keys()
        )
        if has_own_reporters:
            self._check_attribute_names(model)
            super().collect(model)
        else:
            append_row(self, model, self._row)  # This gives the same row, only quicker.

    def _check_attribute_names(self, model: mesa.Model) -> None:
        """Refuse a reporter for an attribute that none of its agents has, since that is a typo.

        Where only some have it, as when cells live among other agents, the rest report None.
        """
        groups = [
            (model.agents_by_type.get(agent_class, ()), reporters)
            for agent_class, reporters in self.agenttype_reporters.items()
        ]
        if not self.model_vars["t"]:  # Later on, the last agent that had it may have died.
            groups.append((model.agents, self.agent_reporters))
        for agents, reporters in groups:
            for column, reporter in reporters.items():
                if getattr(reporter, "func", None) is _read and len(agents) > 0:
                    _check_some_agent_has(reporter.args[0], column, agents)

    def thin(self) -> None:
        """Drop every other row, apart from the first and the last, for a run that never ends."""
        forget_collected(self, slice(1, -1, 2))

    def add_column(self, name: str) -> None:
        """Start a built-in column late. Its earlier rows hold NaN."""
        if name not in self.model_reporters:
            self._row[name] = math.nan
            self.model_reporters[name] = functools.partial(_entry, self._row, name)
            self.model_vars[name] = [math.nan] * len(self.model_vars["t"])

    def take_columns(self, stored: Sequence[str], p: CellParameters) -> None:
        """Have just the built-in columns of a saved table, in its order.

        A newly built model can have other ones, since some start only in mid-run, as with growth.
        """
        if not {"t", "spread"} <= set(stored):
            return  # The saved model had a collector of the user's own.
        for name in list(self._row):
            if name not in stored:
                del self._row[name]
                del self.model_reporters[name]
                del self.model_vars[name]
        for name in stored:
            if name in metric_names(p):
                self.add_column(name)
        if self.model_vars.keys() == set(stored):
            self.model_vars = {name: self.model_vars[name] for name in stored}


def _with_safe_readers(reporters: Mapping[str, object]) -> dict[str, object]:
    """Replace each reporter that is an attribute's name by a function of ours.

    Mesa's own function for that cannot be pickled. On Mesa 3.3 it also keeps a view of `position`,
    so that every row would show the last value.
    """
    return {
        column: functools.partial(_read, reporter) if isinstance(reporter, str) else reporter
        for column, reporter in reporters.items()
    }


def _check_some_agent_has(name: str, column: str, agents: Collection[mesa.Agent]) -> None:
    if any(hasattr(agent, name) for agent in agents):
        return
    first = next(iter(agents))
    known = [each for each in dir(first) if not each.startswith("_") and hasattr(first, each)]
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else "Set it in the agent's __init__."
    raise UnknownAttributeError(
        f"The reporter {show(column)} reads the attribute {show(name)}, which "
        f"{type(first).__name__} does not have. {hint}"
    )


def _entry(row: dict[str, float], name: str, model: mesa.Model | None = None) -> float:
    """One value of the row. The model is optional, since Mesa 3.4.2 tries a reporter without it."""
    return row[name]


def _read(name: str, agent: mesa.Agent) -> object:
    """An attribute of the agent, or None. An array is copied."""
    value = getattr(agent, name, None)
    return np.array(value) if isinstance(value, np.ndarray) else value
