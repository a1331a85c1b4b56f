"""Mesa's scenarios, which exist from Mesa 3.5 on. A scenario is a set of values with a seed."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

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


def scenario_copy(
    scenario: "Scenario", changes: Mapping[str, object] | None = None, seed: int | None = None
) -> "Scenario":
    """A copy that no model uses yet. Mesa 3.5 lets only one running model have a scenario.

    Args:
        scenario: The original, which stays as it is.
        changes: New values. Those whose names the scenario does not have are left out.
        seed: A new seed.
    """
    values, rng = read_scenario(scenario)
    without_model = {id(getattr(scenario, "model", None)): None}
    copied = copy.deepcopy(scenario, without_model)
    vars(copied).update({name: new for name, new in (changes or {}).items() if name in values})
    if seed is not None:
        # In Mesa 4 a scenario is frozen, and always holds a generator.
        is_generator = isinstance(rng, np.random.Generator)
        object.__setattr__(copied, "rng", np.random.default_rng(seed) if is_generator else seed)
    return copied
