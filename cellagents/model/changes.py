"""What was changed in mid-run, and settings and changes in words, for titles and labels."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cellagents.output.units import MODELS_UNITS, Units, followed_by_unit, rounded
from cellagents.parameters import CellParameters
from pde_companion.inputs.declarations import plain_value
from pde_companion.parameters import Parameters, Weight

# A change of these alters no cell's path, so a figure does not mark it.
UNSEEN = ("substeps",)

# A longer list of values would crowd a title, so only their number is given.
MOST_LISTED_VALUES = 6

_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")


class Change(NamedTuple):
    """One entry of `model.change_log`.

    Attributes:
        t: When the change was made.
        values: The new value of each parameter that changed. A function stands as "function NAME".
        restarted_pde: Whether the PDE was restarted at that moment too.
    """

    t: float
    values: dict[str, Any]
    restarted_pde: bool = False


class Mark(NamedTuple):
    """A figure's label for the changes from `start` to `end`, which lie too close for one each."""

    start: float
    end: float
    text: str


def changed_values(before: Parameters, after: Parameters) -> dict[str, Any]:
    """The new values that differ from the old. An entry for one type goes by its dotted name."""
    names: list[str] = []
    for name, declaration in after.declarations().items():
        new_value = getattr(after, name)
        if not declaration.live or new_value == getattr(before, name):
            continue
        changed_entries = []
        if declaration.per and isinstance(new_value, tuple):
            for entry in after.entry_names(name):
                if after.flat([entry]) != before.flat([entry]):
                    changed_entries.append(entry)
        names += changed_entries or [name]
    return after.flat(names)


def note_change(changes: list[Change], change: Change) -> None:
    """Append a change to a log, or merge it with one that was made at the same moment."""
    if changes and changes[-1].t == change.t:
        last = changes.pop()
        change = Change(
            change.t, last.values | change.values, last.restarted_pde or change.restarted_pde
        )
    changes.append(change)


def symbol(name: str) -> str:
    """A parameter's symbol, as "K" for capacity, or "γ(A.B)" for the entry adhesion.A.B."""
    parameter, _, entry = name.partition(".")
    text = parameter.replace("_", " ")
    if parameter in CellParameters.declarations():
        text = CellParameters.declarations()[parameter].symbol or text
    return f"{text}({entry})" if entry else text


def in_words(values: Mapping[str, Any], units: Units = MODELS_UNITS) -> str:
    """Some parameters' values, converted to the units, as in "R = 125 µm, w constant"."""
    phrases = []
    for name, value in values.items():
        if isinstance(value, int | float):
            phrases.append(f"{symbol(name)} = {_with_unit(name, f'{value:g}', units)}")
        elif _count_values(value) and name not in ("weight", "crowding_weight", "types"):
            phrases.append(f"{symbol(name)} {_with_unit(name, str(value), units)}")
        else:
            phrases.append(f"{symbol(name)} {_weight_in_words(value)}")
    return ", ".join(phrases)


def _with_unit(name: str, numbers: str, units: Units) -> str:
    """Convert the numbers in a text such as "0.5" or "[2, 1]", and add their unit."""
    factor = units.factor(name)
    if factor != 1:
        numbers = _NUMBER.sub(lambda number: rounded(factor * float(number[0]), 4), numbers)
    return followed_by_unit(numbers, units.of(name))


def describe(p: CellParameters, seed: int | None, units: Units = MODELS_UNITS) -> str:
    """The settings in one line, converted to the units. Terms that are off are left out."""

    def value_of(name: str) -> str:
        return _with_unit(name, _numbers_in_words(getattr(p, name)), units)

    if p.saturation == "none":
        phrases = ["no saturation"]
    else:
        phrases = [f"{p.saturation} saturation, K = {value_of('capacity')}"]
    phrases += [
        f"N = {p.n_cells:,}",
        f"R = {value_of('radius')}",
        f"γ = {value_of('adhesion')}",
        f"D = {value_of('diffusion')}",
        f"w {_weight_in_words(p.weight)}",
    ]
    if p.saturation == "nonlocal":
        phrases.append(f"ŵ {_weight_in_words(p.crowding_weight)}")
    if callable(p.cue):
        phrases.append("custom cue")
    elif p.cue:
        phrases.append(f"cue {value_of('cue')}")
    for name, declaration in p.declarations().items():
        value = getattr(p, name)
        if declaration.is_further_term and value != declaration.default:
            phrases.append(in_words({name: plain_value(value)}, units))
    if p.mass != 1:
        phrases.append(in_words({"mass": p.mass}, units))
    if p.boundary != "truncate":
        phrases.append(p.boundary)
    if not p.is_adaptive:
        phrases.append(p.integrator.capitalize())
    if seed is not None:
        phrases.append(f"seed {seed}")
    return ", ".join(phrases)


def _numbers_in_words(value: float | tuple) -> str:
    """A number, or a list or table of numbers in brackets."""
    if isinstance(value, tuple):
        return "[" + ", ".join(_numbers_in_words(item) for item in value) + "]"
    return f"{value:g}"


def _weight_in_words(weight: Weight) -> str:
    count = _count_values(weight)
    if count > MOST_LISTED_VALUES:
        return f"of {count} values"
    if isinstance(weight, tuple):
        return _numbers_in_words(weight)
    return "custom" if callable(weight) else str(weight)


def _count_values(weight: object) -> int:
    """How many values a listed weight has. In a model's log of changes, the list is text."""
    if isinstance(weight, tuple):
        return len(weight)
    is_list_as_text = isinstance(weight, str) and weight.startswith("[")
    return str(weight).count(",") + 1 if is_list_as_text else 0


def marks(
    changes: Sequence[Change], after: float, resolution: float, units: Units = MODELS_UNITS
) -> list[Mark]:
    """The labels for the changes that were made later than `after`.

    A change that follows the one before it within the time `resolution` shares its label, as when
    a slider is dragged. Those two are model times, and the marks are converted to the units.
    """
    groups: list[list[Change]] = []
    for change in changes:
        is_seen = change.restarted_pde or any(name not in UNSEEN for name in change.values)
        if change.t <= after or not is_seen:
            continue
        if groups and change.t - groups[-1][-1].t <= resolution:
            groups[-1].append(change)
        else:
            groups.append([change])
    return [
        Mark(units.t(group[0].t), units.t(group[-1].t), _summary(group, units)) for group in groups
    ]


def _summary(group: list[Change], units: Units) -> str:
    """Where a series of changes has led."""
    final_values = {}
    for change in group:
        for name, value in change.values.items():
            if name not in UNSEEN:
                final_values[name] = value

    phrases = [_change_in_words(name, value, units) for name, value in final_values.items()]
    has_numbers = any(isinstance(value, int | float) for value in final_values.values())
    if len(group) > 1 and has_numbers:
        phrases[-1] += " (in steps)"
    if any(change.restarted_pde for change in group):
        phrases.append("PDE restarted")
    return ", ".join(phrases)


def _change_in_words(name: str, value: object, units: Units) -> str:
    """As `in_words`, but of a weight that was drawn it says only that it is new."""
    if name in ("weight", "crowding_weight") and _count_values(value) > MOST_LISTED_VALUES:
        return f"new {CellParameters.declarations()[name].control.lower()}"
    return in_words({name: value}, units)
