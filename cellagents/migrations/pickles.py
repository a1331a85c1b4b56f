"""Models and runs as releases 0.1.0, 0.2.0 and 0.3.0 pickled them, converted as they are loaded.

`pickled_names.py` leads the names in such a pickle to the classes that exist now. The functions
here then give each object's attributes the present shape.
"""

from typing import Any

import numpy as np

from cellagents.model.clock import Clock
from cellagents.model.companion import exposure_at_start
from cellagents.model.lane import BaseCell, Lane
from cellagents.model.machinery import CellHost
from cellagents.model.population import Lineage
from cellagents.output.units import Units
from pde_companion import MeanField
from pde_companion.parameters import Parameters

from .earlier_defaults import EARLIER_DEFAULTS
from .model_states import (
    completed_record,
    corrected_densities,
    warn_of_new_pressure_range,
    warn_of_own_use_of_names,
)

Attributes = dict[str, Any]


class Retired:
    """Takes the place of a class that is gone, and holds whatever attributes were pickled."""

    def __new__(cls, *_arguments: object) -> "Retired":
        return super().__new__(cls)


class EarlierLane:
    """Takes the place of the lane of 0.1.0 and 0.2.0, and turns into a `Lane` as it is loaded."""

    def __setstate__(self, attributes: Attributes) -> None:
        self.__class__ = Lane  # type: ignore[assignment]
        self.__setstate__(_upgraded_lane(dict(attributes)))


def upgraded_run(attributes: Attributes) -> Attributes:
    """The attributes of a `Run`. Release 0.1.0 had no units, and 0.2.0 recorded no attributes."""
    frames = []
    for frame in attributes["frames"]:
        _fill_in_defaults(frame.parameters)
        exposure = frame.exposure or exposure_at_start(frame.parameters)
        frames.append(frame._replace(exposure=exposure))
    added_later = {"units": Units(), "record_attributes": (), "_asked_for": ()}
    return added_later | attributes | {"frames": frames}


def upgraded_model(model: CellHost, attributes: Attributes) -> Attributes:
    """The attributes of a `CellModel`, in the form that its `__getstate__` gives them."""
    attributes = dict(attributes)
    p = attributes["parameters"]
    _fill_in_defaults(p)
    if "machinery" in attributes:
        parts = dict(attributes["machinery"])
    elif "_clock" in attributes:
        parts = _take_parts_of_second_release(attributes)
    else:
        parts = _take_parts_of_first_release(attributes)

    field = parts["pde"]
    if field is not None:
        _upgrade_field(field)
    is_before_corrections = "exposure" not in parts["record"]
    if is_before_corrections:
        warn_of_new_pressure_range(p)
        if field is not None:
            field.densities = corrected_densities(field.densities, p)
    parts["record"] = completed_record(parts["record"], p)

    for name in ("_forces", "_new_names_given"):
        attributes.pop(name, None)
    warn_of_own_use_of_names(attributes)
    _count_cancelled_events(attributes.get("_event_list"))
    # Mesa keeps here the method that its own `step` wraps. These pickles lack it, or have another.
    attributes["_user_step"] = model._whole_step  # noqa: SLF001
    return attributes | {"machinery": parts, "_event_counts": {}}


def _take_parts_of_first_release(attributes: Attributes) -> Attributes:
    """Release 0.1.0 had no parts. It kept its clock and its flags as attributes of the model."""
    for name in ("_ticks_allowed", "_felt", "_moves", "_told_of_turnover"):
        attributes.pop(name, None)
    attributes |= {"_growth_was_on": False, "_said": set(), "change_log": []}
    dt = attributes["parameters"].dt
    return {
        "clock": Clock(dt, attributes.pop("_origin"), attributes.pop("_ticks")),
        "lineage": Lineage(),
        "pde": attributes.pop("pde"),
        "record": {"turnover": attributes.pop("_turnover")},
    }


def _take_parts_of_second_release(attributes: Attributes) -> Attributes:
    del attributes["_turns"]
    record = dict(vars(attributes.pop("_companion")))
    record["pde_left_behind"] = record.pop("left_behind", False)
    return {
        "clock": attributes.pop("_clock"),
        "lineage": attributes.pop("_lineage"),
        "pde": attributes.pop("pde"),
        "record": record,
    }


def _count_cancelled_events(queue: object) -> None:
    """Mesa 3.5.4 keeps this count, and does not add it to a queue that Mesa 3.5.1 pickled."""
    attributes = getattr(queue, "__dict__", {})
    if "_events" in attributes:
        attributes.setdefault("_n_canceled", sum(each.CANCELED for each in attributes["_events"]))


def _fill_in_defaults(parameters: Parameters) -> None:
    """A parameter that its release did not have would be read from the class: today's default."""
    for name in parameters.declarations():
        vars(parameters).setdefault(name, EARLIER_DEFAULTS[name])


def _upgrade_field(field: MeanField) -> None:
    attributes = vars(field)
    _fill_in_defaults(field.parameters)
    for name in ("_grid", "_both_sides", "_new_names_given", "_warned"):
        attributes.pop(name, None)
    if "density" in attributes:  # Release 0.1.0 knew only one type.
        attributes["densities"] = attributes.pop("density")[None]


def _upgraded_lane(attributes: Attributes) -> Attributes:
    """Those releases did not pickle the slots, so the cells are given new ones here."""
    members = attributes.pop("active_agents")
    count = len(members)
    others = {}
    for slot, agent in enumerate(members):
        vars(agent).pop("_slot", None)
        if isinstance(agent, BaseCell):
            agent.lane_slot = slot
        else:
            others[agent] = slot

    attributes["held"] = {
        "members": members,
        "others": others,
        "x": attributes.pop("_agent_positions")[:count, 0],
        "kinds": attributes.pop("_kinds", np.zeros(count, np.uint8))[:count],
        "row_of_slot": np.arange(count),
        "free_slots": [],
    }
    unused = (
        "agent_positions",
        "_agent_to_index",
        "_index_to_agent",
        "next_kind",
        "next_is_daughter",
    )
    for name in unused:
        attributes.pop(name, None)
    return attributes
