"""Mesa's model, with the same seeding, ids and step count in every version."""

import inspect
import math
import threading
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from pde_companion.inputs.checks import check_choice, check_count, check_number

from . import events
from .private_names import MESA_VERSION, private
from .scenarios import scenario_copy

if TYPE_CHECKING:
    from mesa.experimental.scenarios import Scenario

MESA_4 = MESA_VERSION >= (4,)

# NumPy's generators. A stored state names one, and nothing else may be looked up by that name.
BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class BaseModel(mesa.Model):
    """A model that is freed after use, can be copied, and survives an error in its step."""

    rng: np.random.Generator

    def __init__(self, rng: int | np.random.Generator, scenario: "Scenario | None" = None) -> None:
        # Mesa's `__init__` replaces `self.step` by a wrapper that counts the steps and then calls
        # what it found there. So `model.step()` leads to `_whole_step`, and only then to `step`.
        self.step = self._whole_step  # type: ignore[method-assign]
        if MESA_4:
            self._start_as_in_mesa_3(rng)
        else:
            super().__init__(rng=rng)
        self.agent_id_counter = 1
        self._lock = threading.RLock()
        # For each agent's id, how many events have been scheduled for each of its methods.
        self._event_counts: dict[int, Counter[str]] = {}
        if scenario is not None:
            is_in_use = getattr(scenario, "model", None) is not None
            self.scenario = scenario_copy(scenario) if is_in_use else scenario

    def _start_as_in_mesa_3(self, rng: int | np.random.Generator) -> None:
        """Mesa 4 counts no steps, seeds `random` in another way, and refuses some generators."""
        super().__init__(rng=rng if isinstance(rng, int) else 0)
        self.steps = 0
        self.rng = np.random.default_rng(rng)
        if isinstance(rng, int):
            self.random.seed(rng)
        else:
            self.random.seed(int(self.rng.integers(np.iinfo(np.int32).max)))

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Show `seed` in the signature of a subclass that takes it only through `**kwargs`.

        Otherwise Mesa 3.5's `batch_run` overwrites the `rng` that the user has listed for a run.
        """
        super().__init_subclass__(**keywords)
        signature = inspect.signature(cls.__init__)
        _self, *taken = signature.parameters.values()
        takes_any_keyword = bool(taken) and taken[-1].kind is inspect.Parameter.VAR_KEYWORD
        if takes_any_keyword and "seed" not in signature.parameters:
            seed = inspect.Parameter("seed", inspect.Parameter.KEYWORD_ONLY, default=None)
            taken.insert(-1, seed)
        cls.__signature__ = signature.replace(parameters=taken)

    def held(self) -> AbstractContextManager[bool]:
        """Keep the model from stepping, so that another thread can draw it.

        Returns:
            A lock, for use as in `with model.held():`.
        """
        return self._lock

    if events.HAS_EVENTS:

        def schedule_event(self, function: Any, **when: Any) -> Any:
            """Have Mesa call a function once. Its clock counts steps, and is not `t`.

            Args:
                function: What to call, such as a method of the model or of a cell.
                when: Mesa's keywords: `at` or `after`, and perhaps `priority`.

            Returns:
                Mesa's event, which can be cancelled.
            """
            event = super().schedule_event(function, **when)
            events.give_name(self, event)
            return event

        def schedule_recurring(self, function: Any, *when: Any, **keywords: Any) -> Any:
            """Have Mesa call a function again and again. Its clock counts steps, and is not `t`.

            Args:
                function: What to call, such as a method of the model or of a cell.
                when: Mesa's `Schedule`, and perhaps a priority.
                keywords: The same, by the names `schedule` and `priority`.

            Returns:
                Mesa's generator of events, which can be paused, resumed or cancelled.
            """
            recurrence = super().schedule_recurring(function, *when, **keywords)
            events.give_name(self, recurrence)
            return recurrence

        def run_until(self, end_time: float) -> None:
            """Run until Mesa's clock shows this time. That clock counts steps, and is not `t`.

            With the default `dt` of 0.01, `run_until(10)` therefore ends at t = 0.1, and a warning
            says so. To reach t = 10, call `advance_to(10)`.

            Args:
                end_time: The number of calls of `step` since the start.
            """
            # A loop over many end times would otherwise give a warning for each.
            if self.time == 0 and 0 < end_time < math.inf:
                t = self._model_time_at(end_time)
                if not math.isclose(t, end_time):
                    warnings.warn(
                        f"Mesa's clock counts steps, so run_until({end_time:g}) ends at t = {t:g}. "
                        f"To reach t = {end_time:g}, call advance_to({end_time:g}). To take a "
                        "number of steps without this warning, call run_for.",
                        UserWarning,
                        stacklevel=2,
                    )
            super().run_until(end_time)

        def run_for(self, duration: float) -> None:
            """Take a number of steps. To run to a model time `t`, call `advance_to` instead.

            Args:
                duration: The number of calls of `step`. Each takes `substeps` time steps of `dt`.
            """
            super().run_for(duration)

    def _model_time_at(self, mesa_time: float) -> float:
        """The model's own time t at which Mesa's clock will show this."""
        raise NotImplementedError

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        if MESA_VERSION < (3, 4, 2):
            # There, ids come from a table on the class. It keeps every model alive,
            # and it does not know the copies of a model. So we count for ourselves.
            private(mesa.Agent, "_ids").pop(self, None)
            agent.unique_id = self.agent_id_counter
            self.agent_id_counter += 1

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        self._event_counts.pop(agent.unique_id, None)

    def _whole_step(self, *arguments: Any, **keywords: Any) -> None:
        """Run the `step` of the model's class. Extend this to act before and after any `step`."""
        if MESA_4:
            self.steps += 1
        type(self).step(self, *arguments, **keywords)  # type: ignore[misc]

    def _advance_time(self, until: float) -> None:
        """See to it that the next step is scheduled, even if this one ends in an error or Ctrl-C.

        Mesa 3.5.4 does that by itself after an error, but not if Ctrl-C comes between two events.
        """
        try:
            super()._advance_time(until)
        except BaseException:
            events.schedule_next_step(self)
            raise

    def _mesa_state(self) -> dict[str, Any]:
        """Mesa's counters, clock and random generators, as plain data."""
        return {
            "steps": self.steps,
            "mesa_time": self.time if events.HAS_EVENTS else self.steps,
            "events": events.stored_events(self),
            "next_id": self.agent_id_counter,
            "rng": self.rng.bit_generator.state,
            "random": self.random.getstate(),
            "running": bool(self.running),
        }

    def _restore_mesa_state(self, state: Mapping[str, Any]) -> list[events.StoredEvent]:
        """Take up what `_mesa_state` gave.

        Returns:
            The events that were pending then, and that this model has not scheduled.
        """
        self.steps = check_count("steps", state["steps"], 0)
        self.agent_id_counter = check_count("next_id", state["next_id"], 0)
        self.rng = _generator_in_state(state["rng"])
        version, words, next_gaussian = state["random"]
        self.random.setstate((version, tuple(words), next_gaussian))
        self.running = bool(state["running"])

        time = check_number("Mesa's time", state["mesa_time"], 0)
        return events.restore_events(self, time, state["events"])

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        del state["_lock"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._lock = threading.RLock()


def _generator_in_state(state: Mapping[str, Any]) -> np.random.Generator:
    name = check_choice("The generator", state["bit_generator"], BIT_GENERATORS)
    bit_generator = getattr(np.random, name)()
    bit_generator.state = state
    return np.random.Generator(bit_generator)


def order_token(agents: "mesa.agent.AgentSet") -> object:
    """An object that is replaced by another whenever `agents` is shuffled or sorted in place."""
    members = private(agents, "_agents")
    return getattr(members, "data", members)  # A dictionary of weak references keeps them there.


def is_in_batch_run() -> bool:
    """Whether Mesa's `batch_run` is among the callers, in this process or as one of its workers."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == "mesa.batchrunner":
            return True
        frame = frame.f_back
    return False
