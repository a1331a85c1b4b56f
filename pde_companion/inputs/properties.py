"""A model's parameters as its attributes.

`model.capacity` reads `model.parameters.capacity`, and `model.capacity = 0.4` calls
`model.update(capacity=0.4)`.

A program may be older than a parameter, and have an attribute of its own by the same name. If its
cells already jump at `model.jump_rate` by their own code, ours must not make them jump as well. So
for a parameter that `is_new`, a model with a user's code in it keeps an assigned value as an
ordinary attribute, and says so. That ends for good once the parameter has been given as a keyword
or to `update`, since a program that does so knows of it.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .checks import AccuracyWarning
from .declarations import Declaration
from .dotted_keywords import parameter_of
from .help_text import describe, docstring_with

_GIVEN = "_new_names_given"  # This is the attribute in which a model keeps them.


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


def note_given(model: Any, names: Iterable[str]) -> None:
    """The user has given these parameters, so from now on the attributes stand for them."""
    declarations = model.parameters.declarations()
    wholes = {parameter_of(name) for name in names}
    new_names = {name for name in wholes if name in declarations and declarations[name].is_new}
    vars(model)[_GIVEN] = vars(model).get(_GIVEN, frozenset()) | new_names
    for name in new_names:
        vars(model).pop(name, None)


def _parameter_property(
    name: str, declaration: Declaration, has_own_code: Callable[[Any], bool]
) -> property:
    def is_in_use(model: Any) -> bool:
        if not hasattr(model, "parameters"):  # A subclass has yet to call our `__init__`.
            return False
        declarations = model.parameters.declarations()
        # Whoever uses our `jump_rate` means our `jump_length` too.
        related = [each for each in (name, declaration.needs) if each and declarations[each].is_new]
        return any(
            each in vars(model).get(_GIVEN, ())
            or getattr(model.parameters, each) != declarations[each].default
            for each in related
        )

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
                f"{name} was set as an attribute of a model with your own code, which may have its "
                f"own use for that name. This did not change the built-in {name}; for that, call "
                f"update({name}=...).",
                AccuracyWarning,
                stacklevel=2,
            )
        else:
            model.update(**{name: value})

    return property(read, write, doc=describe(declaration))
