"""Naming an option in a message as its reader would type it: as a flag, or as a keyword.

The commands and the Python functions share their errors and remarks. One that advises
`--group-column well` at the command line should advise `group_column='well'` in Python.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .command_lines import command_line

_is_for_command: ContextVar[bool] = ContextVar("is_for_command", default=False)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this context, messages name flags. Outside it they name Python's keywords."""
    token = _is_for_command.set(True)
    try:
        yield
    finally:
        _is_for_command.reset(token)


def flag(key: str) -> str:
    """The flag as it is typed, such as --n-cells for n_cells."""
    return "--" + key.replace("_", "-")


def option(key: str, value: object = None) -> str:
    """An option whose flag and keyword have the same name, with a value if one is given.

    Example:
        >>> option("group_column", "none")
        "group_column='none'"
        >>> with naming_flags():
        ...     option("group_column", "none")
        '--group-column none'
    """
    if value is None:
        return worded_for(command=flag(key), python=f"{key}=")
    words = [flag(key)] if value is True else [flag(key), value]
    return worded_for(command=command_line(words), python=f"{key}={value!r}")


def where_option(column: str, value: object) -> str:
    """The option that picks the rows with this value in this column."""
    return worded_for(
        command=command_line([flag("where"), f"{column}={value}"]),
        python=f"where={{{column!r}: {str(value)!r}}}",
    )


def density_option(column: str | int) -> str:
    """How to have a file read as a profile. In Python, not every reader takes that keyword."""
    as_option = option("density_column", column)
    return worded_for(command=as_option, python=f"{as_option}, in read_profile or fit")


def worded_for(*, command: str, python: str) -> str:
    """Choose between two wordings, where the two ways to do a thing differ by more than a name."""
    return command if _is_for_command.get() else python
