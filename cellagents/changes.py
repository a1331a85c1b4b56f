"""What was changed in mid-run, and the words that mark it on a time axis."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pde_companion.parameters import Parameters

SYMBOLS = {"capacity": "K", "radius": "R", "adhesion": "γ", "diffusion": "D", "weight": "w", "crowding_weight": "ŵ"}
SYMBOLS |= {"pressure": "P", "wall_adhesion": "β", "division_rate": "b", "carrying_capacity": "C"}
UNSEEN = ("substeps",)  # it moves no cell


class Change(NamedTuple):
    """At time t, these parameters took these values, and then perhaps the PDE was restarted."""

    t: float
    values: dict[str, Any]  # a function stands as "function NAME"
    restarted_pde: bool = False


class Mark(NamedTuple):
    """Changes from `start` to `end`, too close to label one by one."""

    start: float
    end: float
    text: str


def changed_values(before: Parameters, after: Parameters) -> dict[str, Any]:
    """An entry that changes alone is given by its dotted name."""
    names: list[str] = []
    for name, declaration in after.declarations().items():
        if declaration.live and getattr(after, name) != getattr(before, name):
            entries = after.entry_names(name) if declaration.per and isinstance(getattr(after, name), tuple) else []
            names += [entry for entry in entries if after.flat([entry]) != before.flat([entry])] or [name]
    return after.flat(names)


def note_change(changes: list[Change], change: Change) -> None:
    """Append, or merge with a change at the same moment."""
    if changes and changes[-1].t == change.t:
        last = changes.pop()
        change = Change(change.t, last.values | change.values, last.restarted_pde or change.restarted_pde)
    changes.append(change)


def in_words(values: Mapping[str, Any]) -> str:
    """As in "K = 0.4, w constant"."""
    return ", ".join(
        f"{_symbol(name)} {f'= {value:g}' if isinstance(value, int | float) else value}"
        for name, value in values.items()
    )


def _symbol(name: str) -> str:
    whole, _, entry = name.partition(".")
    return SYMBOLS.get(whole, whole.replace("_", " ")) + (f"({entry})" if entry else "")


def marks(changes: Sequence[Change], after: float, resolution: float) -> list[Mark]:
    """The changes later than `after`. One that follows the last within `resolution` joins it."""
    groups: list[list[Change]] = []
    for change in changes:
        if change.t > after and (change.restarted_pde or change.values.keys() - UNSEEN):
            if not groups or change.t - groups[-1][-1].t > resolution:
                groups.append([])
            groups[-1].append(change)
    return [Mark(group[0].t, group[-1].t, _summary(group)) for group in groups]


def _summary(group: list[Change]) -> str:
    last = {name: value for change in group for name, value in change.values.items() if name not in UNSEEN}
    settings = ("by steps to " if last and len(group) > 1 else "") + in_words(last)
    return ", ".join(filter(None, [settings, "PDE restarted" * any(change.restarted_pde for change in group)]))
