"""Naming an option in a message as its reader would give it: as a flag, a keyword or a field.

The commands, the Python functions and the app's upload form share their errors and remarks. One
that advises `--group-column well` at the command line should advise `group_column='well'` in
Python, and "Group column: well" in the form.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from .command_lines import command_line

Interface = Literal["python", "command", "form"]

_FIELDS = {"column": "x column", "decimal": "Decimal mark"}  # The others are named as the keys.
_interface: ContextVar[Interface] = ContextVar("interface", default="python")


@contextmanager
def naming_options_for(interface: Interface) -> Iterator[None]:
    """Within this context, messages name options as this interface does, and not as Python."""
    token = _interface.set(interface)
    try:
        yield
    finally:
        _interface.reset(token)


def flag(key: str) -> str:
    """The flag as it is typed, such as --n-cells for n_cells."""
    return "--" + key.replace("_", "-")


def option(key: str, value: object = None) -> str:
    """An option that has the same name everywhere, with a value or a list if one is given.

    Example:
        >>> option("group_column", "none")
        "group_column='none'"
        >>> with naming_options_for("command"):
        ...     option("group_column", ["plate", "well"])
        '--group-column plate --group-column well'
    """
    field = _FIELDS.get(key, key.replace("_", " ").capitalize())
    if value is None:
        return worded_for(command=flag(key), python=f"{key}=", form=f"the field {field}")
    values = value if isinstance(value, list) else [value]
    words = [word for each in values for word in (flag(key), each) if word is not True]
    return worded_for(
        command=command_line(words),
        python=f"{key}={values if len(values) > 1 else values[0]!r}",
        form=f"{field}: {', '.join(map(str, values))}",
    )


def where_option(column: str, value: object) -> str:
    """The option that picks the rows with this value in this column."""
    typed = option("where", f"{column}={value}")
    return worded_for(command=typed, python=f"where={{{column!r}: {str(value)!r}}}")


def density_option(column: str | int) -> str:
    """How to have a file read as a profile. In Python, not every reader takes that keyword."""
    as_option = option("density_column", column)
    return worded_for(command=as_option, python=f"{as_option}, in read_profile or fit")


def worded_for(*, command: str, python: str, form: str | None = None) -> str:
    """Choose between wordings. The form has the command's, unless it has one of its own."""
    wordings = {"python": python, "command": command, "form": command if form is None else form}
    return wordings[_interface.get()]
