"""A saved run's agents: their classes, their order and their attributes.

The frames of a run hold the cells' ids, positions and types. This module stores the rest.
"""

import inspect
import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import mesa
import numpy as np
from mesa.experimental.continuous_space import ContinuousSpaceAgent

from cellagents.model.attributes import STOCK_AGENT_ATTRIBUTES, own_attributes, restore_attributes
from cellagents.model.cell import Cell
from cellagents.model.cell_model import CellModel
from cellagents.model.mesa_compat import is_event
from pde_companion.inputs.checks import AccuracyWarning, InputError
from pde_companion.inputs.declarations import name_of

from .frame import Frame

# A name from a file is cut to this length in a message.
LONGEST_NAME = 60

_STORABLE = (type(None), int, float, str, np.integer, np.floating, np.bool_)


class _SavedAgent(NamedTuple):
    """An agent's class, and its position if it lives in the space but is no cell."""

    agent_class: type[mesa.Agent]
    place: float | None = None


def capture_agents(model: CellModel) -> dict[str, object]:
    """What the last frame does not say of the agents, as plain data."""
    ids = [agent.unique_id for agent in model.agents]
    classes = [cls for cls, agents in model.agents_by_type.items() if len(agents) > 0]
    of_other_classes = [agent for agent in model.agents if type(agent) is not model.cell_class]
    not_cells = [agent for agent in of_other_classes if not isinstance(agent, Cell)]
    not_cells.sort(key=lambda agent: agent.unique_id)
    places = {agent: float(agent.position[0]) for agent in model.space.others}
    return {
        "agent_classes": sorted(name_of(cls) for cls in classes),
        "agent_order": None if ids == sorted(ids) else ids,
        "other_agents": [
            [agent.unique_id, name_of(type(agent)), places.get(agent)] for agent in of_other_classes
        ],
        "cell_attributes": storable(model.space.cells, STOCK_AGENT_ATTRIBUTES),
        "other_attributes": storable(not_cells, STOCK_AGENT_ATTRIBUTES),
    }


def storable(things: Sequence[object], stock: Collection[str]) -> list[dict[str, object]]:
    """The numbers, flags and text that the user's code has set on each agent, or on the model.

    The list is empty if there are none. Attributes of other kinds are left out, with a warning.
    """
    kept_of_each = []
    lost = set()
    for thing in things:
        kept: dict[str, object] = {}
        for name, value in own_attributes(thing, stock).items():
            if isinstance(value, _STORABLE):
                kept[name] = value
            elif not is_event(value):  # The model's state says what has become of its events.
                lost.add(name)
        kept_of_each.append(kept)
    if lost:
        warnings.warn(
            f"The file cannot hold the attributes {', '.join(sorted(lost))}, only numbers and "
            "text; in a resumed run they start afresh.",
            AccuracyWarning,
            stacklevel=2,
        )
    return kept_of_each if any(kept_of_each) else []


def restore_agents(
    model: CellModel, state: Mapping[str, Any], frame: Frame, given: Iterable[type]
) -> None:
    """Turn a newly built model's agents into the saved ones.

    Args:
        model: The model, with whatever agents its `__init__` made.
        state: What `capture_agents` gave, among other things.
        frame: The run's last frame.
        given: The classes that the user has passed as `agent_classes`.
    """
    saved = _saved_agents(model, state, frame, given)
    reused = _remove_all_but_matching(model, saved, frame.ids.tolist())

    not_cells = []
    for unique_id in sorted(saved):
        agent_class, place = saved[unique_id]
        if unique_id in reused:
            agent = reused[unique_id]
        else:
            model.agent_id_counter = unique_id  # Its `__init__` then sees the id that it had.
            agent = _new_agent(agent_class, model, is_in_space=place is not None)
        if not isinstance(agent, Cell):
            not_cells.append(agent)
            if place is not None:
                agent.position = [place]

    model.space.x = frame.positions
    model.space.kinds = 0 if frame.kinds is None else frame.kinds
    _restore_each(model.space.cells, state["cell_attributes"])
    _restore_each(not_cells, state["other_attributes"])

    ids_in_order = state["agent_order"] or sorted(saved)
    rank_of = {unique_id: rank for rank, unique_id in enumerate(ids_in_order)}
    model.agents.sort(lambda agent: rank_of[agent.unique_id], ascending=True, inplace=True)


def _saved_agents(
    model: CellModel, state: Mapping[str, Any], frame: Frame, given: Iterable[type]
) -> dict[int, _SavedAgent]:
    """Every saved agent by its id."""
    class_named = {name_of(cls): cls for cls in (Cell, *model.agent_types, *given)}
    class_named[state["cell_class"]] = model.cell_class
    _check_classes(state, class_named)

    saved = dict.fromkeys(frame.ids.tolist(), _SavedAgent(model.cell_class))
    for unique_id, class_name, place in state["other_agents"]:
        saved[unique_id] = _SavedAgent(class_named[class_name], place)
    return saved


def _check_classes(state: Mapping[str, Any], class_named: Mapping[str, type]) -> None:
    names = state["agent_classes"]
    missing = [name[:LONGEST_NAME] for name in names if name not in class_named]
    if missing:
        raise InputError(
            "This run has agents of your own classes, which a file cannot hold. "
            f"Pass them again from Python: Run.load(path, agent_classes=[{', '.join(missing)}])."
        )


def _remove_all_but_matching(
    model: CellModel, saved: Mapping[int, _SavedAgent], cell_ids: list[int]
) -> dict[int, mesa.Agent]:
    """Keep the agents that have a saved agent's id and class, and return them by their id.

    They are kept, and not built anew, because the user's model may hold references to them.
    """
    matching = {
        agent.unique_id: agent
        for agent in model.agents
        if agent.unique_id in saved and saved[agent.unique_id].agent_class is type(agent)
    }
    # The lane must hold the cells in the order of their ids, and a new cell goes at its end. So
    # once one cell has to be built, so have all after it.
    first_to_build = next((each for each in cell_ids if each not in matching), math.inf)
    kept = {
        unique_id: agent
        for unique_id, agent in matching.items()
        if unique_id < first_to_build or not isinstance(agent, Cell)
    }
    for agent in list(model.agents):
        if agent.unique_id not in kept:
            agent.remove()
    return kept


def _restore_each(agents: Sequence[mesa.Agent], saved: Sequence[Mapping[str, object]]) -> None:
    # The saved list is empty if no agent had attributes of its own.
    for agent, attributes in zip(agents, saved, strict=False):
        restore_attributes(agent, attributes)


def _new_agent(agent_class: type[mesa.Agent], model: CellModel, is_in_space: bool) -> mesa.Agent:
    """Build an agent by its own `__init__` if that takes just the usual arguments.

    Otherwise only the `__init__` of its base class runs, and the saved attributes supply the rest.
    """
    base: type[mesa.Agent]
    arguments: tuple[object, ...]
    if issubclass(agent_class, Cell):
        base = Cell
        arguments = (model, 0.0)
    elif is_in_space:
        base = ContinuousSpaceAgent
        arguments = (model.space, model)
    else:
        base = mesa.Agent
        arguments = (model,)

    try:
        names = list(inspect.signature(agent_class).bind(*arguments).arguments)
    except TypeError:
        names = []
    takes_usual_arguments = bool(names)
    if names and base is ContinuousSpaceAgent:
        # Two arguments might as well be (model, x), so their number is not enough.
        takes_usual_arguments = names[0] == "space"

    if takes_usual_arguments:
        return agent_class(*arguments)
    agent = agent_class.__new__(agent_class)  # type: ignore[call-overload]
    base.__init__(agent, *arguments)
    return agent
