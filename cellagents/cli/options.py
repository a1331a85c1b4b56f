"""Flags that `run` and `sweep` share, made from the parameters' declarations."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pde_companion.checks import AccuracyWarning, InputError, check_choice, show, suggest

from ..parameters import CellParameters
from ..presets import ALL_PRESETS, PRESETS, SCENES

if TYPE_CHECKING:
    from ..data.lane import Placement

DECLARED = CellParameters.declarations()
FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "column": {"metavar": "NAME", "help": "With --initial FILE: the x column, by name or number."},
    "frame": {"type": float, "help": "The frame, image or time to start from.  [default: the first]"},
    "lane": {"type": float, "nargs": 2, "metavar": "LOW HIGH", "help": "The lane's ends, in the file's units."},
    "density_column": {"metavar": "NAME", "help": "Read the file as a profile, with the density in this column."},
    "frame_column": {"metavar": "NAME", "help": "The column of frames or times; 'none' pools all rows."},
    "type_column": {"metavar": "NAME", "help": "The column that gives each cell's type."},
    "decimal": {"metavar": "MARK", "help": "The file's decimal mark, '.' or ','."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook."},
}

out = click.option(
    "--out", type=click.Path(path_type=Path), required=True, metavar="DIR", help="The folder to write to."
)
overwrite = click.option("--overwrite", is_flag=True, help="Replace earlier results.")
seed = click.option("--seed", type=int, help="The random seed.  [default: a fresh one, printed]")
until = click.option("--until", type=float, metavar="T", help="The end time.  [default: the preset's]")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def model_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    for name, settings in reversed(FILE_OPTIONS.items()):
        command = click.option(flag(name), **settings)(command)
    command = click.option(
        "--set", multiple=True, metavar="NAME=VALUE", help="One entry by its dotted name, as in wall_adhesion.left=0.5."
    )(command)
    for name, declaration in reversed(DECLARED.items()):
        words = [*declaration.choices, *(["FILE"] if name == "initial" else []), *["VALUES"] * declaration.listed]
        metavar = "|".join(words or ["N" if declaration.whole else "X", *declaration.words])
        default = "" if declaration.default is None else f"  [default: {declaration.default}]"
        command = click.option(flag(name), metavar=metavar, help=declaration.meaning + default)(command)
    return click.option(
        "--preset",
        metavar="NAME",
        help=f"One of the paper's experiments, {', '.join(PRESETS)}; or of ours, {', '.join(SCENES)}.",
    )(command)


def read_model_flags(
    flags: dict[str, Any], end: float | None
) -> tuple[dict[str, Any], float | None, "Placement | None"]:
    """The model's keywords and end time, with flags overriding the preset; and the data file, if one was named."""
    given = {name: value for name, value in flags.items() if value is not None}
    keywords: dict[str, Any] = {}
    if "preset" in given:
        preset = ALL_PRESETS[check_choice("--preset", given["preset"], ALL_PRESETS)]
        keywords, end = dict(preset.parameters), preset.until if end is None else end
    path = given.pop("initial") if given.get("initial", "uniform") not in DECLARED["initial"].choices else None
    keywords |= {name: DECLARED[name].parse(name, text) for name, text in CellParameters.pick(given).items()}
    for setting in given.get("set", ()):
        name, equals, text = (
            part.strip()
            for part in (setting.rpartition("=") if "." in setting.partition("=")[0] else setting.partition("="))
        )
        if not equals:
            raise InputError(f"--set is {show(setting)}; write NAME=VALUE.")
        if name in given:
            raise InputError(f"{name} is given twice; drop --set or {flag(name)}.")
        keywords[name] = CellParameters.declaration_of(name).parse(name, text)
    if not 0.2 <= keywords.get("half_length", 1) <= 5 and not {"radius", "capacity"} & set(given):
        warnings.warn(
            f"half_length is {keywords['half_length']:g}, but the default radius, capacity, adhesion and diffusion "
            "suit a half_length near 1. Give them in the same units; see Units in docs/model.md.",
            AccuracyWarning,
            stacklevel=1,
        )
    reading = {name: given[name] for name in FILE_OPTIONS if name in given}
    if path is None:
        if reading:
            raise InputError(f"{flag(next(iter(reading)))} describes a data file; name one with --initial FILE.")
        return keywords, end, None
    if not Path(path).exists():
        hint = suggest(path, DECLARED["initial"].choices).replace("Choose from", "Check the path, or choose from")
        raise InputError(f"--initial is {show(path)}, and there is no such file. {hint}")

    from ..data.lane import Placement
    from ..data.measurements import read_file

    frame, lane = reading.pop("frame", None), reading.pop("lane", None)
    placement = Placement(
        read_file(path, **reading), keywords.get("half_length", DECLARED["half_length"].default), frame, lane
    )
    if placement.data.values is None and "n_cells" not in given:
        keywords.pop("n_cells", None)  # the file's cells replace a preset's
    if placement.data.values is not None:
        keywords.setdefault("pde_start", "profile")  # a sample of a measured profile would only add noise
    if placement.data.types is None:
        return keywords | {"initial": placement.initial()}, end, placement
    starts = placement.initial_by_type()
    if "types" not in given:  # the file's cells replace a preset's shares
        keywords["types"] = list(keywords.get("types") or starts)
    return keywords | {"initial": starts}, end, placement


def require_until(end: float | None) -> float:
    if end is None:
        raise InputError("There is no end time; give --until T, or a --preset.")
    return end
