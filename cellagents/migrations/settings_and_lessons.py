"""Bringing `settings.toml` and files of lessons up to date.

In both, version 2 is written as version 1 was. They differ in what a setting means that the file
does not name: in version 1 it has its `EARLIER_DEFAULTS`. They also differ in how a data file is
read, for which see `data_reading`. A file that states no version is like a
typed command, and has the present defaults.
"""

from collections.abc import Collection, Mapping
from typing import Any

from cellagents.parameters import CellParameters
from pde_companion.presets import parameters_if_preset

from .earlier_defaults import EARLIER_DEFAULTS, earlier_defaults_under, earlier_pressure_range


def is_version_1(header: Mapping[str, object], values: Mapping[str, Any]) -> bool:
    """Whether a settings file is of version 1. The arguments are as for `implied_settings`."""
    # The model.toml that a fit wrote stated no version, and always started from this file.
    is_fitted_model = not header and values.get("initial") == "model-data.csv"
    return header.get("format_version") == 1 or is_fitted_model


def implied_settings(
    header: Mapping[str, object], values: Mapping[str, Any], usable: Collection[str]
) -> dict[str, Any]:
    """The parameters that a settings file means without naming them, where today's would differ.

    Args:
        header: The keys that describe the file itself.
        values: Its other keys.
        usable: The parameters for which the command takes a default.
    """
    if not is_version_1(header, values):
        return {}
    varied = dict(values.get("vary", ()))
    implied = _changed_defaults(varied | dict(values))

    # To repeat a run of 0.2.0 takes its range of the pressure. A sweep is left to its folder.
    is_run_of_0_2 = (header.get("cellagents_version"), header.get("command")) == ("0.2.0", "run")
    stated = {**parameters_if_preset(values.get("preset")), **values}
    if is_run_of_0_2 and stated.get("pressure") and "pressure_radius" not in stated:
        half_length = stated.get("half_length", EARLIER_DEFAULTS["half_length"])
        if isinstance(half_length, int | float):  # The reader will refuse anything else.
            implied["pressure_radius"] = earlier_pressure_range(half_length)
    return {name: value for name, value in implied.items() if name in usable}


def upgraded_lesson(
    lesson: Mapping[str, Any], version: object, offered: Collection[str]
) -> Mapping[str, Any]:
    """A lesson's table, with a scene that means today what it did in this version of the format.

    Args:
        lesson: The table as TOML gives it, not yet checked.
        version: The file's `format_version`.
        offered: The parameters that a scene can set.
    """
    scene = lesson.get("scene", {})
    if version != 1 or not isinstance(scene, dict):
        return lesson
    implied = {name: value for name, value in _changed_defaults(scene).items() if name in offered}
    return {**lesson, "scene": implied | scene}


def _changed_defaults(stated: Mapping[str, Any]) -> dict[str, Any]:
    """The earlier defaults that have changed since, and that the file and its preset leave open."""
    settled = {*stated, *parameters_if_preset(stated.get("preset"))}
    changed = CellParameters.unlike_defaults(earlier_defaults_under(stated.get("preset")))
    return {name: value for name, value in changed.items() if name not in settled}
