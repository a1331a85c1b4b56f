"""Mesa's model, with the same seeding, ids and step count in every version."""

import inspect
import math
import threading
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from pde_companion.inputs.checks import InputError, check_choice, check_count, check_number, show

from . import events

if TYPE_CHECKING:
    from mesa.experimental.scenarios import Scenario

MESA_4 = int(mesa.__version__.partition(".")[0]) >= 4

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
        if scenario is not None:
            self.scenario = scenario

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

    if hasattr(mesa.Model, "run_until"):  # Mesa has these two from 3.5 on.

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
        if hasattr(mesa.Agent, "_ids"):
            # Before Mesa 3.4.2, ids come from a table on the class. It keeps every model alive,
            # and it does not know the copies of a model. So we count for ourselves.
            mesa.Agent._ids.pop(self, None)
            agent.unique_id = self.agent_id_counter
            self.agent_id_counter += 1

    def _whole_step(self, *arguments: Any, **keywords: Any) -> None:
        """Run the `step` of the model's class. Extend this to act before and after any `step`."""
        if MESA_4:
            self.steps += 1
        type(self).step(self, *arguments, **keywords)  # type: ignore[misc]

    def _advance_time(self, until: float) -> None:
        """From Mesa 3.5 on, a step that ends in an error or Ctrl-C does not schedule the next."""
        try:
            super()._advance_time(until)
        except BaseException:
            events.schedule_steps_after(self, self.time)
            raise

    def _mesa_state(self) -> dict[str, Any]:
        """Mesa's counters, clock and random generators, as plain data."""
        return {
            "steps": self.steps,
            "mesa_time": self.time if events.has_events(self) else self.steps,
            "events": events.pending_event_times(self),
            "next_id": self.agent_id_counter,
            "rng": self.rng.bit_generator.state,
            "random": self.random.getstate(),
            "running": bool(self.running),
        }

    def _restore_mesa_state(self, state: Mapping[str, Any]) -> list[float]:
        """Take up what `_mesa_state` gave.

        Returns:
            The times of the events that were pending then, and that this model has not scheduled.
        """
        steps = check_count("steps", state["steps"], 0)
        self.agent_id_counter = check_count("next_id", state["next_id"], 0)
        self.steps = steps

        time = check_number("Mesa's time", state.get("mesa_time", steps), 0)
        if events.has_events(self):
            events.skip_events_to(self, time)
            # A newly built model has scheduled again any event that the saved one had stopped.
            if "events" in state:
                events.cancel_events_except(self, state["events"])
        elif hasattr(self, "time"):
            self.time = time

        self.rng = _generator_in_state(state["rng"])
        version, words, next_gaussian = state["random"]
        self.random.setstate((version, tuple(words), next_gaussian))
        self.running = bool(state["running"])
        return sorted(set(state.get("events", [])) - set(events.pending_event_times(self)))

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        del state["_lock"]
        state.pop("_user_step", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._lock = threading.RLock()
        self._user_step = self._whole_step  # This is where Mesa keeps what it has wrapped.


def _generator_in_state(state: Mapping[str, Any]) -> np.random.Generator:
    name = check_choice("The generator", state["bit_generator"], BIT_GENERATORS)
    bit_generator = getattr(np.random, name)()
    bit_generator.state = state
    return np.random.Generator(bit_generator)


def order_token(agents: "mesa.agent.AgentSet") -> object:
    """An object that is replaced by another whenever `agents` is shuffled or sorted in place."""
    return getattr(agents._agents, "data", agents._agents)


def read_scenario(scenario: "Scenario") -> tuple[dict[str, Any], Any]:
    """The values in one of Mesa's scenarios, and apart from them its seed or generator."""
    try:
        values = dict(iter(scenario))
        values.pop("rng", None)
        return values, scenario.rng
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            f"scenario is {show(scenario)}; give a Scenario, which Mesa has from 3.5 on."
        ) from None


def is_in_batch_run() -> bool:
    """Whether Mesa's `batch_run` is among the callers, in this process or as one of its workers."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == "mesa.batchrunner":
            return True
        frame = frame.f_back
    return False
