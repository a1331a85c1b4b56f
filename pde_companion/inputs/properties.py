"""A model's parameters as its attributes.

`model.capacity` reads `model.parameters.capacity`, and `model.capacity = 0.4` calls
`model.update(capacity=0.4)`.

A program may be older than a parameter, and have an attribute of its own by the same name. If its
cells already jump at `model.jump_rate` by their own code, ours must not make them jump as well. So
for a parameter that `is_new`, a model with a user's code in it keeps an assigned value as an
ordinary attribute, and says so. That does not apply once the parameter is in use.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .checks import AccuracyWarning
from .declarations import Declaration
from .help_text import describe, docstring_with


def expose(
    owner: type, declarations: Mapping[str, Declaration], has_own_code: Callable[[Any], bool]
) -> None:
    """Give a model's class a property for each parameter, and list them in its docstring.

    Args:
        owner: The class.
        declarations: Its parameters.
        has_own_code: Tells whether a user's code takes part in a model of that class.
    """
    for name, declaration in declarations.items():
        setattr(owner, name, _parameter_property(name, declaration, has_own_code))
    owner.__doc__ = docstring_with(owner.__doc__, declarations)


def _parameter_property(
    name: str, declaration: Declaration, has_own_code: Callable[[Any], bool]
) -> property:
    def is_in_use(model: Any) -> bool:
        if not hasattr(model, "parameters"):  # A subclass has yet to call our `__init__`.
            return False
        return getattr(model.parameters, name) != declaration.default

    def read(model: Any) -> object:
        if declaration.is_new and name in vars(model):
            return vars(model)[name]
        return getattr(model.parameters, name)

    def write(model: Any, value: object) -> None:
        if declaration.is_new and name in vars(model):
            vars(model)[name] = value
        elif declaration.is_new and has_own_code(model) and not is_in_use(model):
            vars(model)[name] = value
            warnings.warn(
                f"{name} was set as an attribute of a model with your own code, so it is taken "
                f"for your own, and the stock law does not read it. To set the stock {name}, "
                "pass it as a keyword or to update().",
                AccuracyWarning,
                stacklevel=2,
            )
        else:
            model.update(**{name: value})

    return property(read, write, doc=describe(declaration))
