"""Counting, adding and dropping the rows of Mesa's `DataCollector`."""

from collections.abc import Mapping

import mesa

from .private_names import MESA_VERSION, private

_RECORDS_OF_AGENTS = ("_agent_records", "_agenttype_records")

# From this version on, a collector notes the time of each row, for `batch_run` to read.
_NOTES_TIMES = MESA_VERSION >= (3, 4, 1)


def rows_collected(collector: object) -> int:
    """A count that rises whenever the collector collects, be it from the model or from agents."""
    if not isinstance(collector, mesa.DataCollector):
        return 0  # A user may have put anything in its place.
    first_column = next(iter(collector.model_vars.values()), ())
    return len(first_column) + sum(len(private(collector, name)) for name in _RECORDS_OF_AGENTS)


def append_row(collector: mesa.DataCollector, model: mesa.Model, row: Mapping[str, float]) -> None:
    """Add a row of the model's values as `collect` would, but without a deep copy of each."""
    if _NOTES_TIMES:
        private(collector, "_collection_steps").append(getattr(model, "time", model.steps))
    for name, column in collector.model_vars.items():
        column.append(row[name])


def forget_collected(collector: mesa.DataCollector, rows: slice) -> None:
    """Drop these rows of the model's values, and all that was collected from agents."""
    for column in collector.model_vars.values():
        del column[rows]
    if _NOTES_TIMES:
        del private(collector, "_collection_steps")[rows]
    for name in _RECORDS_OF_AGENTS:
        private(collector, name).clear()
