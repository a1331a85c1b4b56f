"""Mesa's continuous space, with the storage of its agents handed over to a subclass.

Mesa keeps the positions in an array with one row for each agent. Early versions look an agent's row
up in the space. From 3.5.4 on, Mesa reads it from the agent. Here both ways lead to `row_of`.
"""

from collections.abc import Iterable
from typing import Any

import mesa
import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

from .private_names import private

# What Mesa itself stores on an agent, in any of its versions.
AGENT_ATTRIBUTES = {"model", "unique_id", "pos", "space", "current_action", "_mesa_index"}


class BaseAgent(ContinuousSpaceAgent):
    """An agent that asks its space for its row."""

    @property
    def _mesa_index(self) -> int:
        return self.space.row_of(self)

    @_mesa_index.setter
    def _mesa_index(self, row: int | None) -> None:
        """Mesa writes the row here, but the space already knows it."""


class BaseSpace(ContinuousSpace):
    """A space whose subclass provides the four methods below, and so decides about the rows."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        # Were Mesa to rename these, it would no longer call ours, and the cells would go unseen.
        for name in ("_add_agent", "_remove_agent"):
            private(ContinuousSpace, name)
        super().__init__(*arguments, **keywords)

    def admit(self, agent: mesa.Agent) -> int:
        """Take in a new agent, and return its row."""
        raise NotImplementedError

    def release(self, agent: mesa.Agent) -> None:
        """Let go of an agent that is being removed."""
        raise NotImplementedError

    def row_of(self, agent: mesa.Agent) -> int:
        """The agent's row in `position_table`."""
        raise NotImplementedError

    def position_table(self) -> np.ndarray:
        """The positions, with one row for each agent. There may be unused rows as well."""
        raise NotImplementedError

    def tell_rows(self, agents: Iterable[mesa.Agent]) -> None:
        """Tell agents that are not a `BaseAgent` their rows, which a newer Mesa keeps on them."""
        for agent in agents:
            agent._mesa_index = self.row_of(agent)

    def _add_agent(self, agent: mesa.Agent) -> int:
        return self.admit(agent)

    def _remove_agent(self, agent: mesa.Agent) -> None:
        self.release(agent)

    @property
    def _agent_positions(self) -> np.ndarray:
        return self.position_table()

    @_agent_positions.setter
    def _agent_positions(self, table: np.ndarray) -> None:
        """Mesa's `__init__` makes a table of its own, which is not needed."""

    @property
    def _agent_to_index(self) -> "_RowLookup":
        return _RowLookup(self)

    @_agent_to_index.setter
    def _agent_to_index(self, rows: dict[mesa.Agent, int]) -> None:
        """Mesa's `__init__` makes a dictionary of its own, which is not needed."""


class _RowLookup:
    """Stands in for an earlier Mesa's dictionary from agents to rows."""

    def __init__(self, space: BaseSpace) -> None:
        self._space = space

    def __getitem__(self, agent: mesa.Agent) -> int:
        return self._space.row_of(agent)
