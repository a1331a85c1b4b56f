"""A model's parameters as its attributes.

`model.capacity` reads `model.parameters.capacity`, and `model.capacity = 0.4` calls
`model.update(capacity=0.4)`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from .checks import InputError, show
from .declarations import Declaration
from .help_text import describe, docstring_with


def expose(owner: type, declarations: Mapping[str, Declaration]) -> None:
    """Give a model's class a property for each parameter, and list them in its docstring."""
    for name, declaration in declarations.items():
        setattr(owner, name, _parameter_property(name, declaration))
    owner.__doc__ = docstring_with(owner.__doc__, declarations)


def check_not_hidden(model_class: type, names: Iterable[str]) -> None:
    """Refuse a subclass whose body has a line such as `capacity = 0.4`.

    That value would be read back in place of the parameter, and yet have no effect on the run.
    """
    for name in names:
        value = getattr(model_class, name)
        if not hasattr(value, "__get__"):  # A property or a method is the user's own business.
            raise _set_too_early(model_class, name, value)


def _parameter_property(name: str, declaration: Declaration) -> property:
    def read(model: Any) -> object:
        return getattr(model.parameters, declaration.read_from or name)

    def write(model: Any, value: object) -> None:
        if not hasattr(model, "parameters"):
            raise _set_too_early(type(model), name, value)
        model.update(**{name: value})

    return property(read, write, doc=describe(declaration))


def _set_too_early(model_class: type, name: str, value: object) -> InputError:
    return InputError(
        f"{model_class.__name__} sets {name} to {show(value)} before it is built, and {name} is a "
        f"built-in parameter. Pass it on, as in super().__init__({name}=...). If you mean "
        "something of your own, give that another name."
    )
