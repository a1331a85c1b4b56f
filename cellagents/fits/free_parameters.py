"""Turn the names of the free parameters into unknowns, each with a scale and bounds."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, show, suggest
from pde_companion.inputs.entries import dotted_names
from pde_companion.weights import weight_at

from .problem import Problem
from .unknowns import LENGTHS, WEIGHTS, Unknown, Unknowns

WEIGHT_POINTS = 5  # the values that stand for a free weight, unless the user lists some
SHORTEST_LENGTH = 1e-4  # as a share of the half-length


def choose_unknowns(
    free: list[str], fixed: Mapping[str, Any], duration: float, densest: float
) -> Unknowns:
    """Return the unknowns for the free names.

    Args:
        free: Names of parameters, or of single entries such as "diffusion.A".
        fixed: The keywords for all other parameters.
        duration: The time from the data's first frame to the last.
        densest: The highest density in the data.
    """
    parameters = CellParameters.from_keywords(fixed)
    scales = _scales(parameters, duration, densest)
    fixed = dict(fixed)
    each: list[Unknown] = []
    for name in free:
        parameter = name.partition(".")[0]
        if parameter not in scales:
            raise _not_fittable(name, scales)
        scale = scales[parameter]
        if name in LENGTHS:
            each.append(_length(name, scale, parameters))
        elif name in WEIGHTS:
            fixed[name] = _weight_as_list(name, parameters)
            # The crowding weight and the capacity act only as a ratio, so one value stays fixed.
            first = 1 if name == "crowding_weight" and "capacity" in free else 0
            for index in range(first, len(fixed[name])):
                each.append(Unknown(f"{name}.{index}", scale, low=-math.inf))
        elif name == "adhesion" and parameters.n_types > 1:
            for entry in parameters.entry_names(name):
                each.append(Unknown(entry, scale, _lower_bound(entry, parameters)))
        else:
            each.append(Unknown(name, scale, _lower_bound(name, parameters)))
    unknowns = Unknowns(tuple(each), fixed)
    _check_no_entry_is_set_twice(unknowns, parameters)
    return unknowns


def further_unknown(name: str, problem: Problem) -> Unknown:
    """Return the unknown for a single number that the data call for, though nobody asked."""
    parameters = problem.base
    scale = _scales(parameters, problem.times[-1], problem.densest)[name]
    return Unknown(name, scale, _lower_bound(name, parameters))


def _scales(parameters: CellParameters, duration: float, densest: float) -> dict[str, float]:
    """Return `Unknown.scale` for each parameter that can be fitted, by dimensional analysis."""
    length = parameters.half_length
    speed = length / duration
    # This much diffusion spreads a cell over √(2 D t), a fifth of the half-length.
    diffusion = 0.02 * length * speed
    return {
        "adhesion": speed / parameters.mass,
        "capacity": 1 / densest,
        "radius": length / 2,
        "diffusion": diffusion,
        "persistence": duration / 10,
        "cue": speed / 2,
        "weight": 1.0,
        "crowding_weight": 1.0,
        "pressure": diffusion / densest,
        "wall_adhesion": 2 / duration,
        "division_rate": 1 / duration,
        "carrying_capacity": 1 / densest,
        "local_radius": parameters.local_window,
        "pressure_radius": parameters.pressure_range,
    }


def _not_fittable(name: str, fittable: Mapping[str, float]) -> InputError:
    if name in CellParameters.declarations():
        return InputError(f"In free, {name} cannot be fitted. {suggest('', fittable)}")
    return InputError(f"In free, there is no parameter {show(name)}. {suggest(name, fittable)}")


def _length(name: str, scale: float, parameters: CellParameters) -> Unknown:
    """A length may reach half-way round a ring, or twice across a lane with walls."""
    half_length = parameters.half_length
    longest = half_length if parameters.periodic else 4 * half_length
    return Unknown(name, scale, SHORTEST_LENGTH * half_length, longest)


def _weight_as_list(name: str, parameters: CellParameters) -> tuple[float, ...]:
    """Return the weight's values at evenly spaced distances from 0 to the radius."""
    weight = getattr(parameters, name)
    count = len(weight) if isinstance(weight, tuple) else WEIGHT_POINTS
    distances = np.linspace(0, parameters.radius, count)
    return tuple(weight_at(weight, distances, parameters.radius).tolist())


def _lower_bound(name: str, parameters: CellParameters) -> float:
    """Return -inf for a number that may be negative, and otherwise 0."""
    # The result is not needed. This raises the usual error if a dotted name refers to no entry.
    CellParameters.from_keywords({"types": parameters.types, name: 1.0})
    # One type may repel another, but not itself.
    self_adhesions = [f"adhesion.{kind}.{kind}" for kind in parameters.type_names]
    if name not in self_adhesions and parameters.declaration_of(name).low < 0:
        return -math.inf
    return 0.0


def _check_no_entry_is_set_twice(unknowns: Unknowns, parameters: CellParameters) -> None:
    """Refuse two free names, or a free and a fixed dotted one, that set the same entry."""
    fixed_entries = [name for name in unknowns.fixed if "." in name and name not in unknowns.names]
    set_by: dict[tuple[str, int], str] = {}
    for name in [*unknowns.names, *fixed_entries]:
        parameter = name.partition(".")[0]
        per = parameters.declarations()[parameter].per
        if not per:
            # This parameter has no entries for each type or pair of types.
            continue
        every_index = range(len(parameters.entries(parameter)))
        for index in dotted_names(parameter, per, parameters.type_names).get(name, every_index):
            first = set_by.setdefault((parameter, index), name)
            if first != name:
                raise InputError(
                    f"{first} is free, and {name} sets the same entry; name the free ones one by "
                    "one."
                )
