"""The parts that do a model's work, and how they are connected.

Each piece of state has one owner, and the other parts ask it:

    Lane           positions, types, traits and planned moves
    Clock          the time
    Roster         the order of the cells in `model.agents`
    Companion      the PDE, and whether it still describes the cells
    DriftLaw       the engine, with any `drift` of the user's over its forces
    TypeKeeper     changes of type
    Population     births, deaths and the lineage
    Turns          which cell's `step` is running, and what the cells feel meanwhile
    Stepping       the order of a time step
    HandStepping   time steps that the user takes, by calling `cell.step()`

A part uses only those above it in this list. None of them is given the model. What they need of it
comes through the few functions in `ModelHooks`. The parameters too belong to the model alone.
"""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cellagents.cell_keywords import CellAttributes
from cellagents.parameters import CellParameters

from .cell_type import TypeKeeper
from .clock import Clock
from .companion import Companion
from .drift_law import DriftLaw, ModelsDrift
from .hand_stepping import HandStepping
from .lane import BaseCell, Lane
from .mesa_compat import BaseModel
from .population import Lineage, Population
from .roster import Roster
from .stepping import Stepping
from .turns import Turns

if TYPE_CHECKING:
    from mesa.agent import AgentSet


class ModelHooks(NamedTuple):
    """What the parts need of the model.

    Most are functions, because a user can replace what they stand for at any moment.

    Attributes:
        agents: Mesa's list of all agents.
        agents_by_class: Mesa's list of the agents of each class.
        get_parameters: Gives `model.parameters`.
        get_rng: Gives `model.rng`.
        is_running: Gives `model.running`.
        warn: Calls `model.warn_once`.
        on_too_many_cells: Stops the model, and says why.
        drift: `model.drift`.
    """

    agents: "AgentSet"
    agents_by_class: Mapping[type, "AgentSet"]
    get_parameters: Callable[[], CellParameters]
    get_rng: Callable[[], np.random.Generator]
    is_running: Callable[[], bool]
    warn: Callable[[str], None]
    on_too_many_cells: Callable[[], None]
    drift: ModelsDrift


class Machinery:
    """All the parts of one model. It is `model.machinery`, which is not part of the public API."""

    def __init__(self, lane: Lane, clock: Clock, lineage: Lineage, hooks: ModelHooks) -> None:
        self.clock = clock
        self.roster = Roster(lane, hooks.agents, hooks.agents_by_class)
        self.companion = Companion(lane, hooks.warn)
        self.law = DriftLaw(
            hooks.get_parameters, lane, self.roster, clock, self.companion, hooks.drift
        )
        self.types = TypeKeeper(lane, self.roster, self.law, self.companion)
        self.population = Population(lineage, lane, self.law, self.companion, hooks.get_rng)
        self.turns = Turns(lane, self.law, self.companion, hooks.get_rng)
        self.stepping = Stepping(
            lane=lane,
            roster=self.roster,
            clock=clock,
            law=self.law,
            types=self.types,
            population=self.population,
            turns=self.turns,
            get_rng=hooks.get_rng,
            on_too_many_cells=hooks.on_too_many_cells,
        )
        self.by_hand = HandStepping(
            lane=lane,
            clock=clock,
            law=self.law,
            stepping=self.stepping,
            turns=self.turns,
            companion=self.companion,
            is_running=hooks.is_running,
            on_too_many_cells=hooks.on_too_many_cells,
        )

    def note_cells_placed(self) -> None:
        """The user has set a position. If that is within a step, it is a rule of motion."""
        if self.turns.is_under_way or self.by_hand.is_in_model_step:
            self.companion.note_own_rule()
        else:
            self.companion.note_displacement()

    def note_death(self, cell: BaseCell) -> None:
        """Tell the parts of a cell that is about to leave the lane."""
        self.population.note_birth_or_death()
        self.turns.note_death(cell)
        self.by_hand.note_death(cell)


class CellHost(BaseModel, CellAttributes):
    """The base of `CellModel`. With it, `cell.py` need not import `cell_model.py`."""

    parameters: CellParameters
    space: Lane
    machinery: Machinery

    @property
    def t(self) -> float:
        """The model time. Mesa's own clock counts model steps."""
        return self.machinery.clock.t

    def __repr__(self) -> str:
        name = type(self).__name__
        if not hasattr(self, "machinery"):
            return f"<{name}, not yet built>"
        with_pde = "" if self.machinery.companion.field is None else " and their PDE"
        return f"<{name}: {self.space.cell_count:,} cells{with_pde}, at t = {self.t:g}>"

    def _model_time_at(self, mesa_time: float) -> float:
        time_of_step = self.parameters.dt * self.parameters.substeps
        return self.t + (math.floor(mesa_time) - math.floor(self.time)) * time_of_step
