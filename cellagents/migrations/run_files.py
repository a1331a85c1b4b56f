"""Bringing the dataset of a `run.nc` up to date.

The model's snapshot in its attribute `state` is left to `model_states.py`, which needs the model.
"""

import itertools
import json
from typing import TYPE_CHECKING

from cellagents.metrics.gaps.chance import Exposure
from pde_companion import InputError
from pde_companion.inputs.dotted_keywords import parameter_of

from .earlier_defaults import with_earlier_defaults

if TYPE_CHECKING:
    import xarray as xr


def upgrade_run(dataset: "xr.Dataset") -> None:
    """Change the dataset of a run, in memory, to the present format."""
    for version, step in ((1, _from_1_to_2), (2, _from_2_to_3)):
        if dataset.attrs["format_version"] == version:
            step(dataset)
            dataset.attrs["format_version"] = version + 1


def _from_1_to_2(dataset: "xr.Dataset") -> None:
    """Version 2 added the class of each agent, and the log of changes."""
    state = json.loads(dataset.attrs["state"])
    class_names = state["agent_classes"]
    if set(class_names) - {state["cell_class"]}:
        raise InputError(
            f"This run has agents of the classes {', '.join(class_names)}, and version 1 of the "
            "format does not say which is which. Read it with xarray."
        )
    state |= {"other_agents": [], "other_attributes": [], "changes": []}

    # Each change is dated by the first frame that has it.
    history = json.loads(dataset.attrs["parameter_history"])
    for before, after in itertools.pairwise(history):
        t = dataset["time"].values[after["first_frame"]].item()
        old, new = before["parameters"], after["parameters"]
        changed = {name: value for name, value in new.items() if value != old[name]}
        state["changes"].append([t, changed, False])
    dataset.attrs["state"] = json.dumps(state)


def _from_2_to_3(dataset: "xr.Dataset") -> None:
    """Version 3 names every parameter, and always has the exposure, which 0.2.0 did not record."""
    history = json.loads(dataset.attrs["parameter_history"])
    for entry in history:
        parameters = entry["parameters"] = with_earlier_defaults(entry["parameters"])
        if "exposure" not in entry:
            # Each set of parameters then counts as if it had held from the start.
            starts = [parameters[name] for name in parameters if parameter_of(name) == "initial"]
            from_profile = parameters["pde_start"] == "profile" and "custom" not in starts
            entry["exposure"] = Exposure(sampled=float(from_profile))._asdict()
    dataset.attrs["parameter_history"] = json.dumps(history)
