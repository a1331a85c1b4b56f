"""The cells as Mesa lists them: by class, and in the order of `model.agents`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .lane import BaseCell, Lane
from .mesa_compat import order_token

if TYPE_CHECKING:
    from mesa.agent import AgentSet


class Roster:
    """Translates between Mesa's lists of agents and the lane's arrays.

    The lane always holds the cells in the order of arrival. Users get their arrays in the order of
    `model.agents`, which is another one if they have shuffled or sorted that in place.
    """

    def __init__(
        self, lane: Lane, agents: "AgentSet", agents_by_class: Mapping[type, "AgentSet"]
    ) -> None:
        self._lane = lane
        self._agents = agents
        self._agents_by_class = agents_by_class

        # The order is costly to find, so it is kept until one of the two marks below changes.
        self._order: slice | np.ndarray = slice(None)
        self._order_token: object = None
        self._membership_changes = 0

    def classes(self) -> list[type[BaseCell]]:
        """The classes of which there are living cells."""
        return [
            agent_class
            for agent_class, agents in self._agents_by_class.items()
            if issubclass(agent_class, BaseCell) and len(agents) > 0
        ]

    def cells_of(self, cell_class: type[BaseCell]) -> "AgentSet":
        return self._agents_by_class[cell_class]

    def order(self) -> slice | np.ndarray:
        """An index that puts one of the lane's arrays into the order of `model.agents`."""
        token = order_token(self._agents)
        membership_changes = self._lane.membership_changes
        if token is not self._order_token or membership_changes != self._membership_changes:
            self._order = self._find_order()
            self._order_token = token
            self._membership_changes = membership_changes
        return self._order

    def _find_order(self) -> slice | np.ndarray:
        cells = [agent for agent in self._agents if isinstance(agent, BaseCell)]
        if cells == self._lane.cells:
            return slice(None)
        return self._lane.indices_of(cells)
