"""What reading and writing `settings.toml` have in common. docs/formats.md describes the format.

The file holds a command's flags. A flag's *key* there is its name without dashes, as `n_cells` for
`--n-cells`. An *entry* is one value of a parameter that has several, as `adhesion.A.B`.
"""

import os
from pathlib import Path
from typing import Any, NamedTuple

import click

from cellagents.output.result_folder import checksum
from cellagents.parameters import CellParameters

# The keys that describe the file itself, and are no flags.
HEADER = ("format_version", "cellagents_version", "command", "data_sha256")

# The model's parameters by name. Each has a flag.
DECLARED = CellParameters.declarations()

# Beside a data file, these come from the data unless the user sets them.
SET_BY_DATA_FILE = ("n_cells", "types")

# A fit takes the usual default only for these. To name any other parameter is to hold it fixed.
USUAL_IN_FITS = ("saturation", "weight", "crowding_weight", "scheme", "integrator")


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
    return ",".join(str(checksum(path)) for path in paths)


def relative(path: Path, folder: Path) -> str:
    """The path as seen from the folder, so that data and results can be moved together."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On Windows, the two can be on different drives.
        return path.resolve().as_posix()
