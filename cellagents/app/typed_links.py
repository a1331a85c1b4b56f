"""Types and their dotted entries, which only a link can give."""

from collections.abc import Mapping
from typing import Any

from pde_companion import InputError
from pde_companion.checks import check_choice, check_number
from pde_companion.entries import check_types

from ..parameters import CellParameters

BY_TYPE = ("types", "adhesion", "diffusion")


def is_typed(name: str) -> bool:
    return name == "types" or "." in name


def check_typed(name: str, text: str, scene: Mapping[str, Any]) -> Any:
    """The value, if it lies within its slider's range and fits the rest of the scene."""
    whole = check_choice(f"In the app, the first part of {name!r}", name.partition(".")[0], BY_TYPE)
    value = check_types(text) if name == "types" else CellParameters.declaration_of(name).parse(name, text)
    if slider := CellParameters.declarations()[whole].slider:
        check_number(f"In the app, {name}", value, -slider[1] if whole == "adhesion" else slider[0], slider[1])
    if name != "types" and "types" not in scene:
        raise InputError(f"{name} needs types; add them to the link, as in types=A,B.")
    CellParameters.from_keywords({key: each for key, each in scene.items() if is_typed(key)} | {name: value})
    return value
