"""What reading and writing `settings.toml` have in common. docs/formats.md describes the format.

The file holds a command's flags. A flag's *key* there is its name without dashes, as `n_cells` for
`--n-cells`. An *entry* is one value of a parameter that has several, as `adhesion.A.B`.
"""

import hashlib
import os
from pathlib import Path
from typing import Any, NamedTuple

import click

from cellagents.parameters import CellParameters

SETTINGS_NAME = "settings.toml"
FORMAT_VERSION = 1

# The keys that describe the file itself, and are no flags.
HEADER = ("format_version", "cellagents_version", "command", "data_sha256")

# The model's parameters by name. Each has a flag.
DECLARED = CellParameters.declarations()


class Assignment(NamedTuple):
    """One `--set` or `--vary`. The value is text from a flag, or whatever a settings file holds."""

    name: str
    value: Any


def key_of(option: click.Parameter) -> str:
    """The option's key. It can differ from `option.name`, which is its name in the code."""
    return option.opts[0].lstrip("-").replace("-", "_")


def options_by_key(command: click.Command) -> dict[str, click.Parameter]:
    return {key_of(option): option for option in command.params}


def names_file(key: str, value: object) -> bool:
    """Whether this value is the path of a file to read."""
    if value is None:
        return False
    if key == "initial":
        return value not in DECLARED["initial"].choices
    return key in ("file", "resume")


def as_list(value: object) -> list[Any]:
    """The values of a flag that may have one or several."""
    return list(value) if isinstance(value, list | tuple) else [value]


def sha256_of(paths: list[Path]) -> str:
    """The checksum of one file, or those of several with commas between them."""
    checksums = []
    for path in paths:
        with path.open("rb") as file:
            checksums.append(hashlib.file_digest(file, "sha256").hexdigest())
    return ",".join(checksums)


def relative(path: Path, folder: Path) -> str:
    """The path as seen from the folder, so that data and results can be moved together."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On Windows, the two can be on different drives.
        return path.resolve().as_posix()
