"""A sweep's settings as plain data, by which its folder tells this sweep from any other."""

from collections.abc import Callable

import numpy as np

from cellagents.model.cell import Cell
from cellagents.model.cell_model import CellModel
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import evaluate
from pde_companion.inputs.declarations import PlainValue
from pde_companion.inputs.dotted_keywords import parameter_of

from .fingerprints import deep_fingerprint, fingerprint, fingerprint_of_values, short_hash
from .plan import Plan

# The key of the entries that stay fixed while their parameter is varied, as `adhesion.A.B` can
# while `adhesion` is.
FIXED_ENTRIES = "fixed_entries"

# A user's function is known by its values at this many points. Another number gives other hashes.
SAMPLE_POINTS = 97


def settings_of(plan: Plan) -> dict[str, object]:
    """All that decides the results, apart from the seed.

    The number of replicates is left out, so that a folder can be extended with more of them.
    """
    recorded = _recorded_values(plan.parameters[0], plan.until)

    settings: dict[str, object] = {"vary": [[name, values] for name, values in plan.vary.items()]}
    for name, value in recorded.items():
        if name not in plan.vary and parameter_of(name) not in plan.vary:
            settings[name] = value
    settings |= _fixed_entries(plan, recorded)
    settings["until"] = plan.until
    settings["series"] = plan.series
    settings["pde"] = bool(plan.options.get("pde", False))
    settings |= _own_code(plan)
    settings |= _code_details(plan)
    return settings


def _values_by_name(parameters: CellParameters) -> dict[str, object]:
    values = parameters.as_dict()
    if isinstance(parameters.initial, dict):  # Each type has a start of its own.
        names = parameters.entry_names("initial")
        values.update(zip(names, parameters.entries("initial"), strict=True))
    return values


def _recorded_values(parameters: CellParameters, until: float) -> dict[str, PlainValue]:
    """The parameters as numbers and text. A function or an array gains a hash of its values."""
    recorded = parameters.plain(in_full=True)
    for name, value in _values_by_name(parameters).items():
        if callable(value):
            value = _sample(name, value, parameters, until)
        if isinstance(value, np.ndarray):
            recorded[name] = f"{recorded[name]} #{short_hash(value.tobytes())}"
    return recorded


def _sample(
    name: str, function: Callable[..., object], parameters: CellParameters, until: float
) -> np.ndarray:
    """The values of a user's function on an even grid over its arguments."""
    fractions = (np.arange(SAMPLE_POINTS) + 0.5) / SAMPLE_POINTS
    positions = parameters.half_length * (2 * fractions - 1)
    if name == "cue":
        return np.array([evaluate(name, function, positions, t) for t in until * fractions])
    if name.endswith("weight"):  # Its argument is the distance between two cells.
        return evaluate(name, function, parameters.reach * fractions)
    return evaluate(name, function, positions)


def _fixed_entries(plan: Plan, recorded: dict[str, PlainValue]) -> dict[str, object]:
    """The `FIXED_ENTRIES` setting, or nothing if no varied parameter has entries."""
    parameters = plan.parameters[0]
    declarations = CellParameters.declarations()
    varied_with_entries = [
        name
        for name in plan.vary
        if name in declarations and declarations[name].per and parameters.entry_names(name)
    ]
    if not varied_with_entries:
        return {}
    names = [
        name for name in plan.options if "." in name and parameter_of(name) in varied_with_entries
    ]
    entries = parameters.flat(sorted(names))
    return {FIXED_ENTRIES: {name: recorded.get(name, value) for name, value in entries.items()}}


def _own_classes(plan: Plan) -> list[type]:
    classes = (plan.model_class, plan.options.get("cell_class", Cell))
    return [each for each in classes if each not in (CellModel, Cell)]


def _code_details(plan: Plan) -> dict[str, str]:
    """One hash of all that the other settings miss of the user's code, if there is anything."""
    details = []
    own_classes = _own_classes(plan)
    if own_classes:
        details.append(deep_fingerprint(own_classes))
    not_in_table = [
        value for name, value in plan.of_scenario.items() if name not in plan.own_fixed | plan.vary
    ]
    if not_in_table:
        details.append(fingerprint_of_values(not_in_table))

    # The other settings know a function only over the range that the first combination reads.
    one_for_each_range = {(each.reach, each.half_length): each for each in plan.parameters}
    if len(one_for_each_range) > 1:
        for parameters in one_for_each_range.values():
            for name, value in _values_by_name(parameters).items():
                if callable(value):
                    sampled = _sample(name, value, parameters, plan.until)
                    details.append(short_hash(sampled.tobytes()))
    return {"code_details": short_hash(" ".join(details).encode())} if details else {}


def _own_code(plan: Plan) -> dict[str, object]:
    """The settings that stand for the user's classes of cell and model."""
    cell_class = plan.options.get("cell_class", Cell)
    settings: dict[str, object] = {}
    settings["cell_class"] = "Cell" if cell_class is Cell else fingerprint(cell_class)
    if plan.model_class is not CellModel:
        settings["model_class"] = fingerprint(plan.model_class)
    if plan.model_class is not CellModel or plan.own_fixed:
        settings["own"] = plan.own_fixed
    return settings
