"""Mesa's model, agent and space, made to behave alike from Mesa 3.3 to 4.

Every difference between those versions is met in this folder, and so is every use of one of Mesa's
private names. After an upgrade of Mesa, this is the only place to check.
"""

from .base_model import BaseModel, is_in_batch_run, order_token
from .base_space import AGENT_ATTRIBUTES, BaseAgent, BaseSpace
from .events import has_own_events, is_event
from .records import append_row, forget_collected, rows_collected
from .scenarios import read_scenario, scenario_copy

__all__ = [
    "AGENT_ATTRIBUTES",
    "BaseAgent",
    "BaseModel",
    "BaseSpace",
    "append_row",
    "forget_collected",
    "has_own_events",
    "is_event",
    "is_in_batch_run",
    "order_token",
    "read_scenario",
    "rows_collected",
    "scenario_copy",
]
