"""The flags that several commands share. Those of the model are made from its declarations."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from cellagents.output.option_names import flag
from cellagents.output.page_format import FORMATS
from pde_companion.inputs.declarations import PURE_NUMBER, Declaration
from pde_companion.presets import PRESETS, SCENES

from .settings_file import DECLARED

# The flags that say how to read a data file, each with its settings for `click.option`.
FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "column": {
        "metavar": "NAME",
        "help": "The column of positions, by its name or its number. With 'all', each column "
        "is a track. With 'rows', each row is one.",
    },
    "frame": {
        "type": float,
        "help": "The frame, image or time to start from.  [default: the first]",
    },
    "lane": {
        "type": float,
        "nargs": 2,
        "metavar": "LOW HIGH",
        "help": "The positions of the two walls, in the file's units.",
    },
    "clip": {
        "is_flag": True,
        "default": None,
        "help": "Move positions outside the lane onto its ends.",
    },
    "density_column": {
        "metavar": "NAME",
        "help": "Read the file as a profile, with the density in this column. For several "
        "types, list a column for each, with commas.",
    },
    "frame_column": {
        "metavar": "NAME",
        "help": "The column of frames or times. With 'none', all rows are one frame.",
    },
    "type_column": {"metavar": "NAME", "help": "The column that gives each cell's type."},
    "group_column": {
        "metavar": "NAME",
        "multiple": True,
        "help": "The column that gives each row's lane, such as its well. Repeat the flag if "
        "that takes several columns. 'none' says that no other column does.",
    },
    "where": {
        "metavar": "COLUMN=VALUE",
        "multiple": True,
        "help": "Read only these rows. It may be repeated, and a value may be a range LOW:HIGH.",
    },
    "decimal": {"metavar": "MARK", "help": "The file's decimal mark, '.' or ','."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook."},
}

PRESET_NAMES = (
    f"The presets are the paper's experiments, {', '.join(PRESETS)}; and ours, {', '.join(SCENES)}."
)
Decorator = Callable[[Callable[..., object]], Callable[..., object]]

out = click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder to write to.  [required]",
)
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace this command's earlier results in DIR."
)
seed = click.option(
    "--seed", type=int, metavar="N", help="The random seed.  [default: a fresh one, printed]"
)
until = click.option(
    "--until",
    type=float,
    metavar="T",
    help="The end time, in the model's units.  [default: the preset's]",
)
workers = click.option(
    "--workers",
    type=int,
    metavar="N",
    help="The number of processes to use on this machine.  [default: 1]",
)
scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the Dask cluster that has this scheduler, and not on this machine.",
)


def model_flags(
    names: Iterable[str] = DECLARED, defaults: Mapping[str, str] | None = None
) -> Decorator:
    """A flag for each of these parameters, with those for presets, entries and data files.

    Args:
        names: The parameters.
        defaults: What the help should say of those whose default differs in this command.
    """
    flags = dict(FILE_OPTIONS)
    flags["preset"] = {
        "metavar": "NAME",
        "help": "A named set of parameters, such as nonlocal-k06, aps, wound or engulfment. "
        "Other flags override it.",
    }
    flags["set"] = {
        "multiple": True,
        "metavar": "NAME=VALUE",
        "help": "Set one entry of a parameter, as in wall_adhesion.left=0.5. It may be repeated.",
    }
    for name in names:
        declaration = DECLARED[name]
        meaning = declaration.meaning
        facts = []
        if declaration.dimension not in ("", PURE_NUMBER):
            facts.append(f"dimension: {declaration.dimension}")
        default = (defaults or {}).get(name, declaration.default)
        if default is not None:
            facts.append(f"default: {default}")
        if facts:
            meaning += f"  [{'; '.join(facts)}]"
        flags[name] = {"metavar": _what_it_takes(name, declaration), "help": meaning}
    return _all_of(flags)


def _what_it_takes(name: str, declaration: Declaration) -> str:
    """What the help shows after a parameter's flag, such as X, N or linear|constant|VALUES."""
    forms = list(declaration.choices)
    if name == "initial":
        forms.append("FILE")
    if declaration.listed:
        forms.append("VALUES")
    if not forms:
        forms = ["N" if declaration.whole else "X", *declaration.words]
    return "|".join(forms)


def figure_flags(with_units: bool = True, with_scales: bool = False) -> Decorator:
    """The flags for the figures' size, and perhaps for the names and the scales of their units."""
    flags: dict[str, dict[str, Any]] = {
        "format": {
            "type": click.Choice(FORMATS),
            "help": "The file format of the figures.  [default: png]",
        },
        "figure_width": {
            "type": float,
            "metavar": "MM",
            "help": "The width of the figures in millimetres, from 70 to 400, as for a journal's "
            "column.",
        },
        "dpi": {
            "type": int,
            "metavar": "N",
            "help": "The resolution of the figures, in dots per inch.  [default: 200, or 400 with "
            "a width]",
        },
    }
    if with_units:
        flags["length_unit"] = {"metavar": "NAME", "help": "The unit of length, such as µm."}
        flags["time_unit"] = {"metavar": "NAME", "help": "The unit of time, such as h."}
    if with_scales:
        flags["length_scale"] = {
            "type": float,
            "metavar": "X",
            "help": "Draw one unit of the model's length as X of --length-unit. With 250, the "
            "lane from -1 to 1 is drawn 500 long. It changes no result.  [default: 1]",
        }
        flags["time_scale"] = {
            "type": float,
            "metavar": "X",
            "help": "Draw one unit of the model's time as X of --time-unit. --until and all "
            "other flags stay in the model's units.  [default: 1]",
        }
        meaning = (
            "If the run starts from a file, draw it in that file's coordinates. Giving "
            "--length-unit without a scale does so too."
        )
        flags["file_coordinates"] = {"is_flag": True, "default": None, "help": meaning}
    return _all_of(flags)


def _all_of(flags: dict[str, dict[str, Any]]) -> Decorator:
    """One decorator that adds all these flags to a command, in this order."""

    def decorate(command: Callable[..., object]) -> Callable[..., object]:
        for name, settings in reversed(flags.items()):
            command = click.option(flag(name), **settings)(command)
        return command

    return decorate
