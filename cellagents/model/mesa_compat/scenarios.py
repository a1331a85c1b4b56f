"""Mesa's scenarios, which exist from Mesa 3.5 on. A scenario is a set of values with a seed."""

import copy
from typing import TYPE_CHECKING, Any

from pde_companion.inputs.checks import InputError, show

if TYPE_CHECKING:
    from mesa.experimental.scenarios import Scenario


def read_scenario(scenario: "Scenario") -> tuple[dict[str, Any], Any]:
    """The values in a scenario, and apart from them its seed or generator."""
    try:
        values = dict(iter(scenario))
        values.pop("rng", None)
        return values, scenario.rng
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            f"scenario is {show(scenario)}; give a Scenario, which Mesa has from 3.5 on."
        ) from None


def scenario_copy(scenario: "Scenario", **changes: object) -> "Scenario":
    """A copy that no model uses yet. Mesa 3.5 lets only one running model have a scenario."""
    without_model = {id(getattr(scenario, "model", None)): None}
    copied = copy.deepcopy(scenario, without_model)
    vars(copied).update(changes)
    return copied
