"""What a setting means in a file of release 0.1.0, 0.2.0 or 0.3.0 that does not name it.

Those releases left out many settings that had their default. The values are written out here, and
not read from the declarations, so that a new default cannot change what such a file means. A
parameter that is added later belongs here too, with the value that switches it off.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from pde_companion.inputs.dotted_keywords import parameter_of

EARLIER_DEFAULTS: dict[str, Any] = {
    "saturation": "nonlocal",
    "capacity": 0.6,
    "radius": 0.5,
    "half_length": 1.0,
    "adhesion": 1.0,
    "diffusion": 0.001,
    "weight": "linear",
    "crowding_weight": "constant",
    "boundary": "truncate",
    "cue": 0.0,
    "mass": 1.0,
    "pressure": 0.0,
    "wall_adhesion": 0.0,
    "division_rate": 0.0,
    "carrying_capacity": None,
    "jump_rate": 0.0,
    "jump_length": None,
    "jump_shift": 0.0,
    "jump_target": None,
    "types": None,
    "initial": "uniform",
    "bins": 1000,
    "scheme": "weno",
    "pde_dt": None,
    "n_cells": 300,
    "dt": 0.01,
    "substeps": 1,
    "local_radius": None,
    "pressure_radius": None,
    "persistence": 0.0,
    "integrator": "euler",
    "pde_start": "cells",
}

# What a preset set in those releases, and leaves to the default today.
_EARLIER_PRESETS: dict[str, dict[str, Any]] = {"carried": {"integrator": "heun"}}


def earlier_defaults_under(preset: object) -> dict[str, Any]:
    """What the settings mean that a file leaves open, and that its preset of today does too."""
    return EARLIER_DEFAULTS | _EARLIER_PRESETS.get(str(preset), {})


def defaults_for_absent(named: Iterable[str]) -> dict[str, Any]:
    """The earlier default of each parameter that is not named, either whole or by an entry."""
    present = {parameter_of(name) for name in named}
    return {name: value for name, value in EARLIER_DEFAULTS.items() if name not in present}


def with_earlier_defaults(values: Mapping[str, Any]) -> dict[str, Any]:
    """The stored values, with all those that they leave out."""
    return {**values, **defaults_for_absent(values)}


def earlier_pressure_range(half_length: float) -> float:
    """The range that release 0.2.0 always gave the pressure. Later ones shorten it if need be."""
    return half_length / 50
