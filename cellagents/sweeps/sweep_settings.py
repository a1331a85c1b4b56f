"""A sweep's settings as plain data, by which its folder tells this sweep from any other."""

from collections.abc import Callable

import numpy as np

from cellagents.model.cell import Cell
from cellagents.model.cell_model import CellModel
from cellagents.model.cells_as_density import spikes_would_mislead
from cellagents.model.companion import starts_from_profile
from cellagents.parameters import CellParameters
from cellagents.pressure_range import usual_range
from pde_companion.inputs.checks import evaluate
from pde_companion.inputs.declarations import PlainValue
from pde_companion.inputs.dotted_keywords import parameter_of

from .fingerprints import deep_fingerprint, fingerprint, short_hash
from .plan import Plan

# The key of the entries that stay fixed while their parameter is varied, as `adhesion.A.B` can
# while `adhesion` is. Folders from release 0.2.0 lack it.
FIXED_ENTRIES = "fixed_entries"

# The key of a hash that tells apart more versions of the user's code than the other settings do.
# Folders from release 0.2.0 lack this one too.
CODE_DETAILS = "code_details"

# A user's function is known by its values at this many points. Existing folders rely on the number.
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
    settings["pde"] = bool(plan.fixed.get("pde", False))
    settings |= _own_code(plan)
    settings |= _code_details(plan)
    return settings


def newer_methods(plan: Plan) -> list[str]:
    """For each combination, the numerical methods that it uses and that release 0.2.0 lacked.

    That release's results were wrong where these methods apply. The journal notes them beside each
    run, so that a run that was made without them can be recognised and made again.
    """
    methods = []
    for parameters in plan.parameters:
        names = []
        if not parameters.pressure_radius and parameters.pressure_range < usual_range(parameters):
            names.append("shortened pressure range")
        pde_starts_from_cells = plan.has_pde and not starts_from_profile(parameters)
        if pde_starts_from_cells and spikes_would_mislead(parameters):
            names.append("PDE from evenly spread cells")
        methods.append(", ".join(names))
    return methods


def _values_by_name(parameters: CellParameters) -> dict[str, object]:
    values = parameters.as_dict()
    if isinstance(parameters.initial, dict):  # Each type has a start of its own.
        names = parameters.entry_names("initial")
        values.update(zip(names, parameters.entries("initial"), strict=True))
    return values


def _recorded_values(parameters: CellParameters, until: float) -> dict[str, PlainValue]:
    """The parameters as numbers and text. A function or an array gains a hash of its values."""
    recorded = parameters.plain()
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
        name for name in plan.fixed if "." in name and parameter_of(name) in varied_with_entries
    ]
    entries = parameters.flat(sorted(names))
    return {FIXED_ENTRIES: {name: recorded.get(name, value) for name, value in entries.items()}}


def _own_classes(plan: Plan) -> list[type]:
    classes = (plan.model_class, plan.fixed.get("cell_class", Cell))
    return [each for each in classes if each not in (CellModel, Cell)]


def _code_details(plan: Plan) -> dict[str, str]:
    """The `CODE_DETAILS` setting, or nothing if there is no more to tell."""
    details = []
    own_classes = _own_classes(plan)
    if own_classes:
        details.append(deep_fingerprint(own_classes, through_wrappers=True))

    # The other settings know a function only over the range that the first combination reads.
    one_for_each_range = {(each.reach, each.half_length): each for each in plan.parameters}
    if len(one_for_each_range) > 1:
        for parameters in one_for_each_range.values():
            for name, value in _values_by_name(parameters).items():
                if callable(value):
                    sampled = _sample(name, value, parameters, plan.until)
                    details.append(short_hash(sampled.tobytes()))
    return {CODE_DETAILS: short_hash(" ".join(details).encode())} if details else {}


def _own_code(plan: Plan) -> dict[str, object]:
    """The settings that stand for the user's classes of cell and model."""
    cell_class = plan.fixed.get("cell_class", Cell)
    own_classes = _own_classes(plan)

    settings: dict[str, object] = {}
    settings["cell_class"] = "Cell" if cell_class is Cell else fingerprint(cell_class)
    if own_classes:
        settings["own_code"] = deep_fingerprint(own_classes)
    if plan.model_class is not CellModel:
        settings["model_class"] = fingerprint(plan.model_class)
        settings["own"] = plan.own_fixed
    return settings
