"""What a user's own code has stored on an agent or a model."""

import copyreg
from collections.abc import Collection, Mapping

from .mesa_compat import AGENT_ATTRIBUTES

# What Mesa and we store on an agent.
STOCK_AGENT_ATTRIBUTES = AGENT_ATTRIBUTES | {"lane_slot"}


def own_attributes(
    thing: object, stock: Collection[str] = STOCK_AGENT_ATTRIBUTES
) -> dict[str, object]:
    """The attributes of `thing` apart from the `stock` ones, including those in `__slots__`."""
    found = {name: value for name, value in vars(thing).items() if name not in stock}
    for name in _slot_names(type(thing)):
        if name not in stock and hasattr(thing, name):
            found[name] = getattr(thing, name)
    return found


def restore_attributes(
    thing: object, attributes: Mapping[str, object], stock: Collection[str] = STOCK_AGENT_ATTRIBUTES
) -> None:
    """Put back what `own_attributes` gave, without running the setter of any property."""
    slot_names = _slot_names(type(thing))
    for name, value in attributes.items():
        if name in stock:
            continue
        if name in slot_names:
            setattr(thing, name, value)
        else:
            vars(thing)[name] = value


def _slot_names(cls: type) -> list[str]:
    """The names in the `__slots__` of the class and of its bases."""
    # This is how pickle finds them. Python has no public function for it.
    return copyreg._slotnames(cls)  # type: ignore[attr-defined]  # noqa: SLF001
