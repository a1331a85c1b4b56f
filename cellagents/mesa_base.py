"""Mesa's `Model` and `ContinuousSpace`, made to behave alike from Mesa 3.3 to 3.5.

Mesa's private attributes are used only here, and in `MetricsCollector.thin`.
"""

import threading
from typing import Any

import mesa
import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace


class Lane(ContinuousSpace):
    """Mesa's continuous space on [-L, L]."""

    def __init__(self, half_length: float, periodic: bool, model: mesa.Model, room: int) -> None:
        # A space with room for fewer than three agents cannot grow.
        super().__init__([[-half_length, half_length]], periodic, model.random, n_agents=max(room, 8))
        self._attach_view()

    @property
    def x(self) -> np.ndarray:
        """A view of all positions, in the order of `active_agents`. Adding a cell may detach it."""
        return self.agent_positions[:, 0]

    def row_of(self, agent: mesa.Agent) -> int:
        return self._agent_to_index[agent]

    def _attach_view(self) -> None:
        self.agent_positions = self._agent_positions[: self._n_agents]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._attach_view()  # copying turns the view into an array of its own


class BaseModel(mesa.Model):
    """A model that is freed after use, can be copied, and survives an error in its step."""

    def __init__(self, rng: Any, scenario: Any = None) -> None:
        super().__init__(rng=rng)
        self.agent_id_counter = 1
        self._lock = threading.RLock()  # held during a step, for dashboards that draw from another thread
        if scenario is not None:
            self.scenario = scenario

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        if hasattr(mesa.Agent, "_ids"):
            # Before 3.4.2, ids come from a class-level table that keeps every model alive and misses copies.
            mesa.Agent._ids.pop(self, None)
            agent.unique_id = self.agent_id_counter
            self.agent_id_counter += 1

    def _advance_time(self, until: float) -> None:
        """From Mesa 3.5 a step is an event, which is not scheduled again after an error or Ctrl-C."""
        try:
            super()._advance_time(until)
        except BaseException:
            steps = self._default_schedule
            if steps.is_active:
                steps._current_event.cancel()
                steps._schedule_next(self.time // 1 + 1)
            raise

    def __getstate__(self) -> dict[str, Any]:
        # `step` on the instance is Mesa's wrapper, so a copy would find that in place of the real one.
        return {name: value for name, value in vars(self).items() if name not in ("_user_step", "_lock")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._lock = threading.RLock()
        self._user_step = type(self).step.__get__(self)
