"""Mesa's scheduled events, which exist from Mesa 3.5 on.

There each model step is itself an event, made by a recurring schedule that Mesa keeps for the
purpose. Mesa offers no public way to list events or to set its clock, and resuming needs both.
"""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

import mesa

if TYPE_CHECKING:
    from mesa.time import Event, EventGenerator


def has_events(model: mesa.Model) -> bool:
    """Whether this version of Mesa schedules events."""
    return hasattr(model, "_default_schedule")


def pending_event_times(model: mesa.Model) -> list[float]:
    """When the events that the user has scheduled are due, on Mesa's clock."""
    return sorted(event.time for event in _users_events(model))


def schedule_steps_after(model: mesa.Model, time: float) -> None:
    """Make the next model step due at the first whole number after `time`."""
    steps = model._default_schedule
    if steps.is_active:
        steps._current_event.cancel()
        steps._schedule_next(float(math.floor(time) + 1))


def skip_events_to(model: mesa.Model, time: float) -> None:
    """Move Mesa's clock on without firing any event.

    A recurring event keeps its rhythm, and counts the skipped occasions as if it had fired.
    """
    schedule_steps_after(model, time)
    queue = model._event_list
    while not queue.is_empty() and queue.peek_ahead()[0].time <= time:
        event = queue.pop_event()
        model.time = event.time
        recurrence = _recurrence_of(event)
        if recurrence:
            _pass_over(recurrence)
    model.time = time


def cancel_events_except(model: mesa.Model, times: Collection[float]) -> None:
    """Cancel the user's events, apart from those that are due at one of these times."""
    for event in _users_events(model):
        if event.time in times:
            continue
        recurrence = _recurrence_of(event)
        if recurrence is None:
            event.cancel()
        elif hasattr(recurrence, "cancel"):  # This replaces `stop` from Mesa 3.5.4 on.
            recurrence.cancel()
        else:
            recurrence.stop()


def _users_events(model: mesa.Model) -> list["Event"]:
    if not has_events(model):
        return []
    next_step = model._default_schedule._current_event
    queued = model._event_list._events
    return [event for event in queued if not event.CANCELED and event is not next_step]


def _recurrence_of(event: "Event") -> "EventGenerator | None":
    """The recurring schedule that made this event, or None if it happens only once."""
    owner = getattr(event.fn(), "__self__", None)
    if getattr(owner, "_current_event", None) is event:
        return owner
    return None


def _pass_over(recurrence: "EventGenerator") -> None:
    """Let a recurring schedule count one occasion and plan the next, but call nothing."""
    # Mesa holds the user's function by a weak reference, which it calls to get the function.
    reference = recurrence.function
    recurrence.function = lambda: _do_nothing
    recurrence._execute_and_reschedule()
    recurrence.function = reference


def _do_nothing() -> None:
    pass
