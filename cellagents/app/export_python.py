"""A visitor's run as a Python script that repeats it."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from pde_companion import Profile

from . import scene as scenes
from .links import difference
from .timeline import Timeline

LIST_WIDTH = 84  # letters in a line of numbers


def to_python(timeline: Timeline) -> str:
    """A script that builds the model, makes the same changes, and stops at the present moment."""
    keywords = scenes.to_keywords(timeline.first, timeline.upload)
    preparation, initial = _start_as_code(keywords.pop("initial"))
    needed = {name: value for name, value in keywords.items() if _is_needed(name, value)}

    lines = ["from cellagents import CellModel", *preparation, "", "model = CellModel("]
    for argument in [f"initial={initial}", *_arguments(needed)]:
        lines.append(f"    {argument},")
    lines.append(")")
    lines += _changes_as_code(timeline)
    lines.append(f"model.advance_to({timeline.model.t!r})")
    return "\n".join(lines) + "\n"


def _start_as_code(start: object) -> tuple[list[str], str]:
    """The lines that must come before the model is built, and the expression for `initial`."""
    starts = list(start.values()) if isinstance(start, dict) else [start]
    lines = []
    if any(isinstance(each, Profile) for each in starts):
        lines.append("from pde_companion import Profile")
    expressions = []
    for number, each in enumerate(starts, start=1):
        # A type's name is the user's text, so the variables are told apart by number.
        assignments, expression = _one_start_as_code(each, f"_{number}" if len(starts) > 1 else "")
        lines += assignments
        expressions.append(expression)
    if not isinstance(start, dict):
        return lines, expressions[0]
    pairs = [f"{name!r}: {code}" for name, code in zip(start, expressions, strict=True)]
    return lines, "{" + ", ".join(pairs) + "}"


def _one_start_as_code(start: object, suffix: str) -> tuple[list[str], str]:
    """The same for one type's start. `suffix` ends the name of each variable."""
    if isinstance(start, Profile):
        x = _list_assignment(f"x{suffix}", start.x)
        density = _list_assignment(f"density{suffix}", start.values)
        return ["", x, density], f"Profile(x{suffix}, density{suffix})"
    if isinstance(start, np.ndarray):
        return ["", _list_assignment(f"positions{suffix}", start)], f"positions{suffix}"
    return [], _literal(start)


def _is_needed(name: str, value: object) -> bool:
    # The app has a default carrying capacity and the model has none, so growth must state it.
    if name == "carrying_capacity" and value:
        return True
    return not scenes.is_unused(name, value)


def _changes_as_code(timeline: Timeline) -> list[str]:
    lines = []
    before = timeline.first
    for change in timeline.past_changes:
        after = scenes.with_changes(before, change.values)
        keywords = difference(scenes.live_keywords(before), scenes.live_keywords(after))
        if change.t > 0:
            lines.append(f"model.advance_to({change.t!r})")
        if keywords:
            lines.append(f"model.update({', '.join(_arguments(keywords))})")
        if change.restarted_pde:
            lines.append("model.restart_pde()")
        before = after
    return lines


def _arguments(keywords: Mapping[str, Any]) -> list[str]:
    """Each keyword as `name=value`. A dotted name is no Python name, so those go in a `**{...}`."""
    arguments = []
    entries = {}
    for name, value in keywords.items():
        if "." in name:
            entries[name] = value
        elif name == "types" and value and not all(value.values()):
            # These types were given no shares, so their names are enough.
            arguments.append(f"types={list(value)!r}")
        else:
            arguments.append(f"{name}={_literal(value)}")
    if entries:
        arguments.append(f"**{entries!r}")
    return arguments


def _literal(value: object) -> str:
    if isinstance(value, str):
        # This is one of our own choices, which need no escaping. A user's names come only inside
        # lists and dictionaries, where `repr` escapes them.
        return f'"{value}"'
    if isinstance(value, tuple):
        return repr(list(value))
    return repr(value)


def _list_assignment(name: str, values: np.ndarray) -> str:
    numbers = textwrap.fill(
        ", ".join(repr(value) for value in values.tolist()),
        LIST_WIDTH,
        initial_indent="    ",
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
    return f"{name} = [\n{numbers},\n]"
