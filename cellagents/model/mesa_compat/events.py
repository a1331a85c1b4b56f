"""Storing Mesa's scheduled events, which exist from Mesa 3.5 on, and putting them back.

A file holds no code, so it cannot hold an event itself. But a model that is built again schedules
its events again. So each event gets a *name* as it is scheduled, which is the same in every such
model, and the file says when the event of that name is next due.

Each model step is an event too, made by a recurring schedule that Mesa keeps for the purpose.
"""

import functools
import math
import weakref
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, TypedDict

import mesa

from pde_companion.inputs.declarations import name_of

from .private_names import MESA_VERSION, private, set_private

HAS_EVENTS = hasattr(mesa.Model, "schedule_event")
if HAS_EVENTS:
    from mesa.time import Event, EventGenerator

# One of Mesa's `Event`s, which happens once, or an `EventGenerator`, which we call a recurrence.
Scheduled: TypeAlias = Any


class EventName(NamedTuple):
    """What tells one event of a model from all its others.

    Attributes:
        agent: The id of the agent whose method the event calls, or 0 for any other function.
        function: The name of that method or function.
        number: How many events were scheduled for it before this one.
    """

    agent: int
    function: str
    number: int


STEPS = EventName(0, "the model's step", 0)


class StoredEvent(TypedDict):
    """An event that is still to come, as plain data.

    Attributes:
        name: Its `EventName`.
        due: When it fires next, on Mesa's clock. It is None for a recurrence that is paused.
        fired: How often it has fired, since a recurrence may end after so many times.
        is_firing: Whether it is a recurrence whose own function is storing the model.
    """

    name: Sequence[Any]
    due: float | None
    fired: int
    is_firing: bool


def give_name(model: mesa.Model, scheduled: Scheduled) -> EventName:
    """Name an event or a recurrence, unless it has a name already, and return the name."""
    if not hasattr(scheduled, "cellagents_name"):
        agent = _agent_of(scheduled)
        agent_id = 0 if agent is None else agent.unique_id
        function = name_of(_function_of(scheduled))
        counts = model._event_counts.setdefault(agent_id, Counter())
        scheduled.cellagents_name = (agent_id, function, counts[function])
        counts[function] += 1
    return EventName(*scheduled.cellagents_name)


def is_event(value: object) -> bool:
    """Whether this is what `schedule_event` or `schedule_recurring` returns."""
    return HAS_EVENTS and isinstance(value, Event | EventGenerator)


def has_own_events(model: mesa.Model) -> bool:
    """Whether any event besides the model's steps is still to come."""
    return bool(_live_events(model).keys() - {STEPS})


def recurrence_names(model: mesa.Model) -> set[EventName]:
    """Which of the events that are still to come are recurrences."""
    return {name for name, each in _live_events(model).items() if isinstance(each, EventGenerator)}


def stored_events(model: mesa.Model) -> list[StoredEvent]:
    """The events that are still to come. Those that are due together fire in this order."""
    queued = _queued(model)
    stored = []
    for name, scheduled in _live_events(model).items():
        is_recurrence = isinstance(scheduled, EventGenerator)
        event = private(scheduled, "_current_event") if is_recurrence else scheduled
        stored.append(
            StoredEvent(
                name=name,
                due=None if event is None else float(event.time),
                fired=scheduled.execution_count if is_recurrence else 0,
                is_firing=event is not None and event not in queued,
            )
        )
    return stored


def restore_events(
    model: mesa.Model, time: float, stored: Sequence[StoredEvent]
) -> list[StoredEvent]:
    """Set Mesa's clock, and leave the model with just the stored events, each as it was.

    Returns:
        The stored events that this model has not scheduled, and that are therefore lost.
    """
    wanted = {EventName(*entry["name"]): entry for entry in stored}
    if not HAS_EVENTS:
        if hasattr(model, "time"):
            model.time = time
        return [entry for name, entry in wanted.items() if name != STEPS]

    live = _live_events(model)
    for name in live.keys() - wanted.keys() - {STEPS}:
        _end(live[name])
    private(model, "_event_list").clear()
    model.time = time

    # A Mesa without events stored none for the steps, and a step that was under way counts as over.
    next_step = float(math.floor(time) + 1)
    wanted[STEPS] = StoredEvent(name=STEPS, due=next_step, fired=model.steps, is_firing=False)
    for name, entry in wanted.items():
        if name in live:
            _put_back(model, live[name], entry)
    return [entry for name, entry in wanted.items() if name not in live]


def skip_events_to(model: mesa.Model, time: float) -> None:
    """Move Mesa's clock on without calling anything. Recurrences keep their rhythm and count."""
    queue = private(model, "_event_list")
    private(private(model, "_default_schedule"), "_current_event").cancel()
    while _queued(model) and queue.peek_ahead()[0].time <= time:
        event = queue.pop_event()
        model.time = event.time
        scheduled = _source_of(event)
        if scheduled is not event:
            _pass_over(scheduled)
    model.time = time
    schedule_next_step(model)


def schedule_next_step(model: mesa.Model) -> None:
    """Make the next model step due at the next whole number on Mesa's clock."""
    steps = private(model, "_default_schedule")
    if steps.is_active:
        private(steps, "_current_event").cancel()
        private(steps, "_schedule_next")(float(math.floor(model.time) + 1))


def _queued(model: mesa.Model) -> set["Event"]:
    """The single events that wait in Mesa's queue. A running recurrence has one there."""
    if not HAS_EVENTS:
        return set()
    queue = private(model, "_event_list")
    return set() if queue.is_empty() else set(queue.peek_ahead(len(queue)))


def _live_events(model: mesa.Model) -> dict[EventName, Scheduled]:
    """The events and recurrences that may still fire, in the order in which they were queued."""
    if not HAS_EVENTS:
        return {}
    found = [_source_of(event) for event in sorted(_queued(model), key=lambda each: each.unique_id)]
    steps = private(model, "_default_schedule")
    found.append(steps)
    if MESA_VERSION >= (3, 5, 1):  # From then on, a recurrence can be paused.
        found += private(model, "_event_generators")

    live = {}
    for scheduled in found:
        agent = _agent_of(scheduled)
        is_void = _function_of(scheduled) is None or not (agent is None or agent in model.agents)
        if not is_void:
            live[STEPS if scheduled is steps else give_name(model, scheduled)] = scheduled
    return live


def _source_of(event: "Event") -> Scheduled:
    """The recurrence that made this event, or the event itself if it happens only once."""
    owner = getattr(event.fn(), "__self__", None)
    if isinstance(owner, EventGenerator) and private(owner, "_current_event") is event:
        return owner
    return event


def _function_of(scheduled: Scheduled) -> object:
    """The function that will be called. Mesa holds it weakly, so it is None once it is gone."""
    function = scheduled.function if isinstance(scheduled, EventGenerator) else scheduled.fn
    if isinstance(function, weakref.ref):
        function = function()
    return function.func if isinstance(function, functools.partial) else function


def _agent_of(scheduled: Scheduled) -> mesa.Agent | None:
    owner = getattr(_function_of(scheduled), "__self__", None)
    return owner if isinstance(owner, mesa.Agent) else None


def _end(scheduled: Scheduled) -> None:
    if hasattr(scheduled, "cancel"):  # Before Mesa 3.5.4, a recurrence has `stop` instead.
        scheduled.cancel()
    else:
        scheduled.stop()


def _put_back(model: mesa.Model, scheduled: Scheduled, entry: StoredEvent) -> None:
    """Queue an event or a recurrence again, after all that are in the queue already."""
    due = None if entry["due"] is None else float(entry["due"])
    if not isinstance(scheduled, EventGenerator):
        scheduled.time = due
        scheduled.unique_id = Event(0, _do_nothing).unique_id  # Ties go to the lower id.
        private(model, "_event_list").add_event(scheduled)
        return

    set_private(scheduled, "_execution_count", int(entry["fired"]))
    set_private(scheduled, "_current_event", None)
    if hasattr(scheduled, "pause"):
        set_private(scheduled, "_paused", due is None)
    if entry["is_firing"]:
        _pass_over(scheduled)
    elif due is not None:
        private(scheduled, "_schedule_next")(due)


def _pass_over(recurrence: "EventGenerator") -> None:
    """Let a recurrence count one occasion and plan the next, but call nothing."""
    # Mesa holds the user's function by a weak reference, which it calls to get the function.
    reference = recurrence.function
    recurrence.function = lambda: _do_nothing
    private(recurrence, "_execute_and_reschedule")()
    recurrence.function = reference


def _do_nothing() -> None:
    pass
