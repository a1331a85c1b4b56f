"""Building the model of a job, which may be of a user's own subclass, or have a scenario."""

import copy
import inspect
from collections.abc import Mapping
from inspect import Parameter
from typing import Any

import numpy as np

from cellagents.model.cell import Cell
from cellagents.model.cell_model import CellModel
from cellagents.model.mesa_compat import read_scenario, scenario_copy
from cellagents.model.start import Imposed, build_with, keywords_in
from cellagents.output.own_warnings import caught_warnings
from cellagents.parameters import FRESH_SEEDS, CellParameters
from pde_companion.inputs.checks import AccuracyWarning, InputError, show
from pde_companion.inputs.declarations import name_of
from pde_companion.presets import left_to_preset, preset_named


def check_model_class(model_class: object) -> type[CellModel]:
    """Return the class if it is `CellModel` or a subclass, or raise an `InputError`."""
    if not (isinstance(model_class, type) and issubclass(model_class, CellModel)):
        raise InputError(f"model_class is {show(model_class)}; give a subclass of CellModel.")
    return model_class


def own_bases(user_class: type) -> list[type]:
    """The class and its bases in Python's order of lookup, as far as `Cell` or `CellModel`."""
    bases = []
    for base in user_class.__mro__:
        if base in (Cell, CellModel):
            break
        bases.append(base)
    return bases


def own_parameters(model_class: type[CellModel]) -> list[str]:
    """The keywords that a subclass and its bases take, beyond those of `CellModel`."""
    options = ("self", "pde", "cell_class", "rng", "seed", "scenario")
    built_in = {*CellParameters.declarations(), *options}
    names = []
    for base in own_bases(model_class):
        init = base.__init__  # type: ignore[misc]
        if init is CellModel.__init__:  # This class has no `__init__` of its own.
            continue
        for name, parameter in inspect.signature(init).parameters.items():
            is_keyword = parameter.kind in (Parameter.KEYWORD_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
            if is_keyword and name not in built_in and name not in names:
                names.append(name)
    return names


def with_scenarios_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """All that these keywords say of a model, with what a scenario among them adds."""
    return keywords_in(keywords.get("scenario")) | dict(keywords)


def seed_of_set(seed: int | None, keywords: Mapping[str, Any]) -> int | None:
    """The seed for a set of runs: the user's, or else that of a scenario among the keywords."""
    if seed is not None or keywords.get("scenario") is None:
        return seed
    _values, rng = read_scenario(keywords["scenario"])
    if rng is None or isinstance(rng, int | np.integer):
        return rng if rng is None else int(rng)
    # A generator stands for its next number. Drawing that from a copy gives the same each time.
    return int(np.random.default_rng(copy.deepcopy(rng)).integers(FRESH_SEEDS))


def with_own_scenario(keywords: Mapping[str, Any], seed: int | None = None) -> dict[str, Any]:
    """The keywords for one run, with a copy of any scenario.

    A user's code may read its values from the scenario. So the copy has the run's own seed, and
    whatever other values the keywords override.
    """
    if keywords.get("scenario") is None:
        return dict(keywords)
    return {**keywords, "scenario": scenario_copy(keywords["scenario"], keywords, seed)}


def end_time(until: float | None, keywords: Mapping[str, object]) -> float:
    """The time that the user gave, or else that of the preset among the model's keywords."""
    if until is not None:
        return until
    preset = with_scenarios_keywords(keywords).get("preset")
    if preset is None:
        raise InputError("There is no end time; give until, as in until=30, or a preset.")
    return preset_named(preset).until


def stock_parameters(
    keywords: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
) -> CellParameters:
    """The parameters that `CellModel` itself would have, found without building it."""
    given = with_scenarios_keywords(keywords)
    given.pop("scenario", None)
    of_preset = left_to_preset(given.get("preset"), given)
    return CellParameters.for_model({**(defaults or {}), **of_preset, **given})


def build_seeded(
    model_class: type[CellModel], keywords: dict[str, object], seed: int, imposed: Imposed
) -> CellModel:
    """Build the model with this seed. What is `imposed` holds whatever a subclass chooses."""
    # Mesa has two names for the seed, and a subclass may accept only one of them.
    accepted = inspect.signature(model_class).parameters
    seed_name = "seed" if "seed" in accepted and "rng" not in accepted else "rng"
    model = build_with(model_class, with_own_scenario(keywords, seed) | {seed_name: seed}, imposed)
    if model.seed != seed:
        raise InputError(
            f"{name_of(model_class)} drops its seed; pass rng and seed on to CellModel.__init__."
        )
    return model


def build_for_inspection(
    model_class: type[CellModel],
    keywords: dict[str, object],
    defaults: Mapping[str, Any] | None = None,
) -> CellModel:
    """Build a model that will never run, to learn its parameters and its reporters.

    The keywords alone do not tell them, since a subclass may set some in its `__init__`.
    """
    # The real runs will give the same warnings.
    with caught_warnings(AccuracyWarning):
        try:
            return build_seeded(model_class, keywords, 0, Imposed(defaults=defaults))
        except TypeError as error:
            raise InputError(
                f"{name_of(model_class)} could not be built ({error}); check its __init__."
            ) from error
