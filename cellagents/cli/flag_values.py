"""What the shared flags mean: the model's keywords, the end time and the page."""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cellagents.output.option_names import flag
from cellagents.output.page_format import Page
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import AccuracyWarning, InputError, check_choice, show, suggest
from pde_companion.presets import ALL_PRESETS

from .options import FILE_OPTIONS
from .settings_file import DECLARED, names_file

if TYPE_CHECKING:
    from cellagents.data.placement import Placement

# A command's flags by name. One that was not given is None, unless it has a default.
Flags = dict[str, Any]


class ModelRequest(NamedTuple):
    """The model that the flags ask for.

    Attributes:
        keywords: The keywords for `CellModel`.
        until: The end time, from `--until` or else from the preset, or None if neither has one.
        placement: The data file from `--initial FILE` as it lies on the lane, or None.
    """

    keywords: dict[str, Any]
    until: float | None
    placement: "Placement | None" = None


def shows_progress() -> bool:
    """Progress bars are for a terminal. In a log they would only be litter."""
    return sys.stderr.isatty()


def worker_count(flags: Flags) -> int:
    return 1 if flags["workers"] is None else flags["workers"]


def given_flags(flags: Flags) -> Flags:
    return {name: value for name, value in flags.items() if value is not None and value != ()}


def file_options(flags: Flags) -> dict[str, Any]:
    """The given flags that say how to read a data file, as the Python functions take them."""
    options = {key: value for key, value in given_flags(flags).items() if key in FILE_OPTIONS}
    if len(options.get("group_column", ())) == 1:
        options["group_column"] = options["group_column"][0]
    if "where" in options:
        from cellagents.data.measured import parse_where

        options["where"] = parse_where(options["where"])
    return options


def require_until(until: float | None) -> float:
    if until is None:
        raise InputError("There is no end time; give --until T, or a --preset.")
    return until


def needs_data_file(key: str) -> InputError:
    """The error for a flag that has no meaning without a data file."""
    return InputError(f"{flag(key)} describes a data file; name one with --initial FILE.")


def read_page(flags: Flags) -> Page:
    return Page(flags["format"] or "png", flags["figure_width"], flags["dpi"])


def read_parameters(flags: Flags) -> ModelRequest:
    """The parameters of the preset and its end time, with the flags over them. No file is read."""
    given = {
        name: value for name, value in given_flags(flags).items() if not names_file(name, value)
    }
    keywords: dict[str, Any] = {}
    until = None
    if "preset" in given:
        preset = ALL_PRESETS[check_choice("--preset", given["preset"], ALL_PRESETS)]
        keywords.update(preset.parameters)
        until = preset.until
    for name, value in CellParameters.pick(given).items():
        keywords[name] = DECLARED[name].read(name, value)
    for name, value in given.get("set", ()):
        keywords[name] = CellParameters.declaration_of(name).read(name, value)
        if name.partition(".")[0] not in flags:
            raise InputError(f"This command takes no {name}; drop it.")
    return ModelRequest(keywords, until)


def read_model_flags(flags: Flags, until: float | None) -> ModelRequest:
    """All that the flags say of the model, which may start from a data file."""
    given = given_flags(flags)
    keywords, presets_until, _ = read_parameters(flags)
    if until is None:
        until = presets_until
    _warn_of_unusual_length(keywords, given)

    if not names_file("initial", flags["initial"]):
        for key in FILE_OPTIONS:
            if key in given:
                raise needs_data_file(key)
        return ModelRequest(keywords, until)

    half_length = keywords.get("half_length", DECLARED["half_length"].default)
    placement = _read_data_file(given, half_length, keywords.get("boundary") == "periodic")
    _warn_of_radius_in_files_units(keywords, given, placement)
    _start_from(placement, keywords, given)
    return ModelRequest(keywords, until, placement)


def _read_data_file(given: Flags, half_length: float, is_ring: bool) -> "Placement":
    path = given["initial"]
    if not Path(path).exists():
        # It may as well be a misspelt name of one of our own starts.
        hint = suggest(path, DECLARED["initial"].choices)
        hint = hint.replace("Choose from", "Check the path, or choose from")
        raise InputError(f"--initial is {show(path)}, and there is no such file. {hint}")

    from cellagents.data.measured import Request
    from cellagents.data.placement import Placement
    from cellagents.data.readers import read_table

    how_to_read = file_options(given)
    frame = how_to_read.pop("frame", None)
    lane = how_to_read.pop("lane", None)
    clip = bool(how_to_read.pop("clip", False))
    data = read_table(path, Request(**how_to_read)).first_lane(frame)
    # With --clip, positions beyond a ring's ends are moved onto them, as beyond walls.
    return Placement(data, half_length, frame, lane, clip, is_ring=is_ring and not clip)


def _start_from(placement: "Placement", keywords: dict[str, Any], given: Flags) -> None:
    """Change the keywords so that the model starts from the data. They replace a preset's start."""
    is_profile = placement.data.values is not None
    if is_profile:
        # Starting the PDE from cells drawn from a measured profile would only add noise.
        keywords.setdefault("pde_start", "profile")
    elif "n_cells" not in given:
        keywords.pop("n_cells", None)

    if placement.data.types is None:
        keywords["initial"] = placement.initial()
        return
    starts = placement.initial_by_type()
    if "types" not in given:
        # Keep only the names of a preset's types. The file says how many cells each has.
        keywords["types"] = list(keywords.get("types") or starts)
    keywords["initial"] = starts


def _warn_of_unusual_length(keywords: dict[str, Any], given: Flags) -> None:
    half_length = keywords.get("half_length", 1)
    if (
        0.2 <= half_length <= 5
        or given.keys() & {"radius", "capacity"}
        or given.get("adhesion") == 0
    ):
        return
    warnings.warn(
        f"half_length is {half_length:g}, but the default radius, capacity, adhesion and diffusion "
        "suit a half_length near 1. Give them in the same units; see docs/units.md.",
        AccuracyWarning,
        stacklevel=1,
    )


def _warn_of_radius_in_files_units(
    keywords: dict[str, Any], given: Flags, placement: "Placement"
) -> None:
    """A radius of more than twice the lane's length was probably meant in the file's units."""
    if "radius" not in given or "half_length" in given:
        return
    if keywords["radius"] > 4 * placement.half_length:
        low, high = placement.ends
        warnings.warn(
            f"radius is {keywords['radius']:g}, but the file's lane is mapped to [-1, 1]. To give "
            f"parameters in the file's units, add --half-length {(high - low) / 2:g}.",
            AccuracyWarning,
            stacklevel=1,
        )
