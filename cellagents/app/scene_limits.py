"""The settings that a visitor can choose, and their limits. Nobody can ask for unbounded work.

A *setting* is one of the model's parameters, the seed, or a *sketch*: a starting density drawn by
hand. Some settings can be split into *entries* with dotted names. So `adhesion.A.B` is the pull of
type A to type B, and `adhesion` is its *whole*.
"""

import contextlib
import dataclasses
from typing import Any

from cellagents.parameters import CellParameters
from pde_companion import InputError
from pde_companion.inputs.checks import (
    check_choice,
    check_count,
    check_keywords,
    check_number,
    show,
)
from pde_companion.inputs.declarations import HUGE, Declaration
from pde_companion.inputs.entries import check_types, dotted_names

SKETCH_POINTS = 65  # A sketch is so many heights, evenly spaced along the lane.
SKETCH_TOP = 99  # Each height is a whole number up to this.
MOST_WEIGHT_VALUES = 33
MAX_SEED = 10**15  # A browser's numbers are exact up to here.
MAX_CAPACITY = 3.0  # Logistic attraction needs more than the slider's usual range.
LEAST_DT = 1e-5  # The app itself goes below the slider's range, for the stiffest scenes.
SPEEDS = (0.25, 0.5, 1, 2, 4, 8, 16)  # model time per second
_LONGEST_QUOTED_NAME = 60
_MOST_HEIGHT_DIGITS = 8

# The app offers each parameter whose declaration gives it a control.
OFFERED = {name: each for name, each in CellParameters.declarations().items() if each.control}
# These settings can change while the model runs. A change of any other starts a new run.
LIVE = tuple(name for name, each in OFFERED.items() if each.live)
NUMBERS_WITH_ENTRIES = tuple(name for name, each in OFFERED.items() if each.per and each.slider)
WITH_ENTRIES = ("types", *NUMBERS_WITH_ENTRIES)

# Where the app offers something other than what the model declares.
_DIFFERENCES: dict[str, dict[str, Any]] = {
    "initial": {"choices": ("uniform", "concentrated", "wound", "side by side")},
    "carrying_capacity": {"default": 1.0},
    "jump_length": {"default": 0.25},
}
DECLARED: dict[str, Declaration] = {
    name: dataclasses.replace(declaration, **_DIFFERENCES.get(name, {}))
    for name, declaration in CellParameters.declarations().items()
}
DEFAULTS: dict[str, Any] = {
    **{name: DECLARED[name].default for name in (*OFFERED, "types")},
    "seed": 1,
    "sketch": None,
}


def whole_of(name: str) -> str:
    """The setting that an entry belongs to. A whole setting belongs to itself."""
    return name.partition(".")[0]


def check_setting(name: str, value: object) -> object:
    """The value of a whole setting in its plain Python form. It may be given as text."""
    check_keywords([name], DEFAULTS)
    if name == "sketch":
        return None if value is None else _check_sketch(value)
    if name == "types":
        return check_types(value)
    if name == "seed":
        return _check_seed(value)

    declaration = DECLARED[name]
    if declaration.default is None and value in (None, "None", ""):  # as a link or a box gives it
        return None
    if declaration.listed:
        weight = declaration.check(name, value)
        if isinstance(weight, tuple):
            return _check_weight_values(name, weight)
    if declaration.choices:
        return check_choice(name, value, declaration.choices)
    # The model's own upper limit is lifted here, so that an error names the app's lower one.
    unlimited = dataclasses.replace(declaration.entry(between_types=False), high=HUGE)
    number = unlimited.check_entry(name, value)
    _check_within_slider(name, number)
    return number


def check_entry(
    name: str, value: object, types: dict[str, float | None] | None
) -> dict[str, float | str]:
    """The entries that a dotted name sets. A name for both directions of a pair sets two."""
    quoted = name[:_LONGEST_QUOTED_NAME]
    whole = check_choice(f"In the app, the first part of {quoted!r}", whole_of(name), WITH_ENTRIES)
    split_per = DECLARED[whole].per
    if split_per != "end" and not types:
        raise InputError(f"{quoted} needs types; add them, as in types=A,B.")

    checked = CellParameters.declaration_of(name).check_entry(name, value)
    if whole != "types":
        _check_within_slider(name, checked)
    # Building the parameters raises if the name is not that of an entry.
    parameters = CellParameters.from_keywords({"types": types, name: checked})
    entry_names = parameters.entry_names(whole)
    indices = dotted_names(whole, split_per, list(types or ()))[name]
    return {entry_names[index]: checked for index in indices}


def check_speed(value: float) -> float:
    if check_number("speed", value) not in SPEEDS:
        raise InputError(f"speed is {value:g}; choose from {', '.join(map(str, SPEEDS))}.")
    return value


def _check_seed(value: object) -> int:
    if isinstance(value, str):
        with contextlib.suppress(ValueError):  # `check_count` names a text that is no number.
            value = int(value)
    return check_count("seed", value, 0, MAX_SEED)


def _check_weight_values(name: str, values: tuple[float, ...]) -> tuple[float, ...]:
    check_count(f"In the app, the number of values of {name}", len(values), 2, MOST_WEIGHT_VALUES)
    return tuple(check_number(f"In the app, a value of {name}", value, -1, 1) for value in values)


def _check_within_slider(name: str, value: float | str) -> None:
    if value == "neutral":  # A neutral wall has no number of its own.
        return
    low, high = DECLARED[whole_of(name)].slider or (0, 0)
    if name.startswith("adhesion."):
        low = -high  # One type may repel another.
    if name == "capacity":
        high = MAX_CAPACITY
    if name == "dt":
        low = LEAST_DT
    check_number(f"In the app, {name}", value, low, high)


def _check_sketch(value: object) -> list[int]:
    """The page sends a list of heights, and a link has them as text, joined by hyphens."""
    heights = value
    if isinstance(value, str):
        heights = [_as_height(part) for part in value.split("-")]
    if not isinstance(heights, list) or len(heights) != SKETCH_POINTS:
        raise InputError(
            f"sketch is {show(value)}; it needs {SKETCH_POINTS} heights. Draw the start again."
        )
    checked = [check_count("A height of the sketch", height, 0, SKETCH_TOP) for height in heights]
    if not any(checked):
        raise InputError("The drawn density is zero everywhere; draw above the axis.")
    return checked


def _as_height(text: str) -> int | str:
    """A text that is no short whole number stays text, for the error to quote."""
    if text.isdecimal() and len(text) <= _MOST_HEIGHT_DIGITS:
        return int(text)
    return text
