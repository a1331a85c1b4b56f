"""Parameters that have several entries, and their flat form under dotted names such as `wall_adhesion.left`."""

from collections.abc import Mapping
from typing import Any

from .checks import InputError, show

ENDS = ("left", "right")


def dotted_names(name: str) -> list[str]:
    return [f"{name}.{end}" for end in ENDS]


def as_entries(name: str, value: Any) -> list[Any]:
    """One value for each entry, from a value for all, a sequence, or text with commas."""
    if isinstance(value, str):
        value = value.strip(" []()").split(",") if "," in value else value
    if isinstance(value, str) or not hasattr(value, "__len__"):
        return [value] * len(ENDS)
    if len(value) != len(ENDS) or isinstance(value, Mapping):
        raise InputError(f"{name} is {show(value)}; give one value, or two for the left and the right.")
    return list(value)


def gathered(keywords: Mapping[str, Any], otherwise: Mapping[str, Any]) -> dict[str, Any]:
    """Put each dotted name's value into its parameter, which is as in `otherwise` unless the keywords give it."""
    whole = {name: value for name, value in keywords.items() if "." not in name}
    for dotted in keywords.keys() - whole.keys():
        name = dotted.partition(".")[0]
        entries = as_entries(name, whole.get(name, otherwise[name]))
        entries[dotted_names(name).index(dotted)] = keywords[dotted]
        whole[name] = entries
    return whole
