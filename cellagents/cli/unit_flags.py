"""What the flags for units mean, and what a command says of the units that it draws in."""

import dataclasses
from typing import Any

import click

from cellagents.output.units import Units
from pde_companion import InputError

from .flag_values import Flags, ModelRequest, needs_data_file

# Each flag, with the field of `Units` that it sets.
FIELD_OF_FLAG = {
    "length_unit": "length",
    "time_unit": "time",
    "length_scale": "scale",
    "time_scale": "time_scale",
}


def with_unit_flags(units: Units, flags: Flags) -> Units:
    """These units, with whatever the flags change in them."""
    changes: dict[str, Any] = {
        field: flags[key] for key, field in FIELD_OF_FLAG.items() if flags[key] is not None
    }
    return dataclasses.replace(units, **changes)


def read_units(flags: Flags, request: ModelRequest) -> Units:
    """The units in which a new run is drawn."""
    placement = request.placement
    has_length_scale = flags["length_scale"] is not None
    if flags["file_coordinates"]:
        if placement is None:
            raise needs_data_file("file_coordinates")
        if has_length_scale:
            raise InputError(
                "--file-coordinates and --length-scale both say how long the lane is drawn; "
                "drop one of the two."
            )

    # With no scale, a name such as µm can only be that of the file's unit.
    names_files_unit = flags["length_unit"] and not has_length_scale
    if placement is None or not (names_files_unit or flags["file_coordinates"]):
        return with_unit_flags(Units(), flags)

    low, high = placement.ends
    scale = (high - low) / (2 * placement.half_length)
    is_profile = placement.data.values is not None
    of_file = Units(
        origin=(low + high) / 2,
        scale=float(f"{scale:.10g}"),  # A scale of 1 is to be exactly 1, in spite of rounding.
        own_density=is_profile and request.keywords.get("mass") == "initial",
    )
    return with_unit_flags(of_file, flags)


def report_units(units: Units, half_length: float, until: float) -> None:
    """Say what the units make of the lane and the run. A name alone converts nothing."""
    if units == Units():
        return
    lane = f"{2 * half_length * units.scale:g} {units.length}".strip()
    duration = f"{units.t(until):g} {units.time}".strip()
    message = f"In the figures, the lane is {lane} long and the run ends at t = {duration}."
    if units.scale == 1 and units.time_scale == 1:
        message += " To change that, give --length-scale and --time-scale."
    click.echo(message)
