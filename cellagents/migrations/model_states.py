"""Bringing a model's snapshot up to date: what `get_state` gave, and what `run.nc` holds of it."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from cellagents.model.cells_as_density import spikes_would_mislead, without_spikes
from cellagents.model.companion import exposure_at_start
from cellagents.model.machinery import CellHost
from cellagents.model.mesa_compat import events
from cellagents.parameters import CellParameters
from pde_companion import AccuracyWarning

from .earlier_defaults import earlier_pressure_range

# What the snapshots of 0.1.0 and 0.2.0 may lack, with the value that it would have had.
_FLAGS_OF_RECORD = ("turnover", "own_moves", "pde_left_behind", "retyped", "moved", "other_start")
_ADDED_LATER = {"changes": [], "lineage": [[], []], "traits": {}, "growth_was_on": False}


def upgraded_snapshot(model: CellHost, snapshot: Mapping[str, Any]) -> dict[str, Any]:
    """The snapshot of release 0.1.0, 0.2.0 or 0.3.0 in the present form, for this model to take."""
    p = model.parameters
    upgraded = {**_ADDED_LATER, "mesa_time": snapshot["steps"], **snapshot}
    upgraded |= completed_record(snapshot, p)
    upgraded["events"] = _named_events(model, upgraded["mesa_time"], snapshot.get("events"))
    for attributes in snapshot.get("model_attributes", ()):
        warn_of_own_use_of_names(attributes)

    is_before_corrections = "exposure" not in snapshot
    if is_before_corrections:
        warn_of_new_pressure_range(p)
        if model.machinery.companion.field is not None:
            densities = np.reshape(snapshot["pde"]["densities"], (p.n_types, p.n_bins))
            upgraded["pde"] = snapshot["pde"] | {"densities": corrected_densities(densities, p)}
    return upgraded


def completed_record(stored: Mapping[str, Any], p: CellParameters) -> dict[str, Any]:
    """The record of what parts the cells from their PDE. Each release added to it."""
    flags = {name: bool(stored.get(name)) for name in _FLAGS_OF_RECORD}
    # Without an exposure, the present parameters count as if they had held from the start.
    return flags | {"exposure": stored.get("exposure") or exposure_at_start(p)._asdict()}


def _named_events(
    model: CellHost, time: float, due_times: Sequence[float | None] | None
) -> list[events.StoredEvent]:
    """Find out which events were pending, of which only the times were stored.

    The model has just scheduled its events again. They are played through to the stored moment, and
    those that are then due at one of the stored times are taken to be the ones. Release 0.1.0
    stored no times, so there all are.
    """
    if events.HAS_EVENTS:
        events.skip_events_to(model, time)
    candidates = [each for each in events.stored_events(model) if each["name"] != events.STEPS]
    if due_times is None:
        return candidates

    stored = Counter(due_times)
    named = [event for event in candidates if event["due"] in stored]
    found = Counter(event["due"] for event in named)
    for due in found - stored:
        _warn(
            f"This model has more events at Mesa's time {due:g} than were stored, and an earlier "
            "release did not record which those were. All are pending; cancel any that should "
            "not be."
        )
    for number, due in enumerate(stored - found):
        # No event has such a name, so the model will report this one as lost.
        name = events.EventName(0, "an unknown function", number)
        named.append(events.StoredEvent(name=name, due=due, fired=0, is_firing=False))

    # Any other recurrence was paused or stopped. Paused, it fires no more unless it is resumed.
    recurrences = events.recurrence_names(model)
    for event in candidates:
        if event["name"] in recurrences and event["due"] not in stored:
            named.append(event | {"due": None})
    return named


def warn_of_own_use_of_names(own_attributes: Iterable[str]) -> None:
    """Up to 0.3.0, a model's own attribute could be called `jump_rate`, `persistence` and so on."""
    for name in own_attributes:
        if name in CellParameters.declarations():
            _warn(
                f"This model was stored with an attribute {name} of your own, and model.{name} is "
                f"now the built-in parameter. Your value is kept as vars(model)['{name}']; give "
                "it another name in your code."
            )


# Releases 0.1.0 and 0.2.0 gave wrong results in two cases. Their models go on without those faults.


def warn_of_new_pressure_range(p: CellParameters) -> None:
    earlier_range = earlier_pressure_range(p.half_length)
    if not p.pressure_radius and p.pressure_range < earlier_range:
        _warn(
            f"An earlier release stored this run. Its pressure had the range {earlier_range:g}, "
            f"which makes these aggregates too narrow, so from here on it is "
            f"{p.pressure_range:.2g}. To go on as before, call "
            f"update(pressure_radius={earlier_range:g})."
        )


def corrected_densities(densities: np.ndarray, p: CellParameters) -> np.ndarray:
    """Each type's density, evened out if it still has a spike for each cell and that matters."""
    if not spikes_would_mislead(p):
        return densities
    evened = np.array([without_spikes(density, p) for density in densities])
    if not np.array_equal(evened, densities):
        _warn(
            "An earlier release stored this run. Its PDE held a spike for each cell, and took "
            "each for a crowd. The spikes have been evened out. For a PDE that is right from "
            "the start, repeat the run."
        )
    return evened


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=2)
