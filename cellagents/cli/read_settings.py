"""Reading `--config FILE`."""

import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import click

from cellagents.data.text_files import check_version, read_toml
from cellagents.migrations.settings_and_lessons import implied_settings, is_version_1
from cellagents.output.toml_files import SETTINGS_VERSION
from pde_companion.inputs.checks import AccuracyWarning, InputError, show, suggest
from pde_companion.inputs.entries import split_assignment
from pde_companion.presets import parameters_if_preset

from .flag_values import file_options, read_parameters
from .settings_file import (
    DECLARED,
    HEADER,
    SET_BY_DATA_FILE,
    USUAL_IN_FITS,
    Assignment,
    as_list,
    names_file,
    options_by_key,
    relative,
    sha256_of,
)

# A file may come from somebody else. So it may not replace results, or name a host to connect to.
FLAGS_ONLY = ("overwrite", "config", "scheduler")


def read_settings(
    path: Path, context: click.Context, flagged: Mapping[str, Any]
) -> dict[str, object]:
    """Read a settings file for the command that is about to run.

    Args:
        path: The file.
        context: Click's record of the command.
        flagged: The values that were typed as flags, by key. They override the file.

    Returns:
        The file's other values, as the command's function takes them and under its names for them.
    """
    content = read_toml(path)
    options = options_by_key(context.command)
    command_name = str(context.command.name)
    header = {key: content.pop(key) for key in HEADER if key in content}
    try:
        _check_header(header, command_name)
        content = _without_other_commands_keys(content, context, path)
        values = _by_key(content, options)
        needs_upgrade = is_version_1(header, values)
        with_defaults = USUAL_IN_FITS if command_name == "fit" else DECLARED.keys() & options
        if "resume" not in values | dict(flagged):  # A saved run has all its own parameters.
            values |= implied_settings(header, values, with_defaults)
        was_written_by_us = "cellagents_version" in header
        if was_written_by_us:
            values = _without_defaults(values, with_defaults)
        values = _without_overridden(values, flagged)
        _locate_files(values, path, header.get("data_sha256"), flagged.get("out"))
        values = {
            key: _as_command_takes_it(key, value, options[key], context)
            for key, value in values.items()
        }
    except InputError as error:
        raise InputError(f"In {path}, {error}") from None
    if needs_upgrade:
        values |= _upgraded_reading(values, flagged, options, is_fit=command_name == "fit")
    return {str(options[key].name): value for key, value in values.items()}


def _upgraded_reading(
    values: Mapping[str, Any], flagged: Mapping[str, Any], keys: Collection[str], is_fit: bool
) -> dict[str, object]:
    """The flags with which the data file is read and fitted as when the settings were written."""
    # Where both have a key, as with `set`, the file's values include what was typed.
    flags = {**dict.fromkeys(keys), **flagged, **values}
    key = "file" if is_fit else "initial"
    paths = [Path(name) for name in as_list(flags.get(key)) if names_file(key, name)]
    if not paths or not all(map(Path.is_file, paths)):
        return {}  # A missing file is left for the command to report.

    from cellagents.migrations.data_reading import earlier_reading
    from cellagents.migrations.fit_settings import earlier_fit

    options = file_options(flags)
    for name in ("track_column", "condition_column"):
        if flags.get(name) is not None:
            options[name] = flags[name]
    changes, data = earlier_reading(paths, options, is_fit, values.get("frame_interval"))
    if is_fit:
        changes |= earlier_fit(data, flags, read_parameters(flags).keywords, set(flagged))
    return {key: tuple(value) if key == "group_column" else value for key, value in changes.items()}


def _check_header(header: Mapping[str, object], command_name: str) -> None:
    check_version(header.get("format_version", SETTINGS_VERSION), SETTINGS_VERSION)
    # A fit's numbers are in the data's units, and all other commands' are in the model's.
    written_for = header.get("command", command_name)
    if written_for == "fit" and command_name != "fit":
        raise InputError(
            "the settings are for the command 'fit'; the model that it fitted is in model.toml."
        )
    if written_for != "fit" and command_name == "fit":
        raise InputError(
            f"the settings are for the command {show(written_for)}; use that, or delete the line."
        )


def _without_other_commands_keys(
    content: Mapping[str, object], context: click.Context, path: Path
) -> dict[str, object]:
    """One file can serve several commands. Each skips the keys of the others, and says so."""
    all_commands = getattr(context.find_root().command, "commands", {}).values()
    of_others: set[str] = set()
    for command in all_commands:
        if "config" in options_by_key(command):
            of_others.update(options_by_key(command))
    of_others -= {*options_by_key(context.command), *FLAGS_ONLY}

    skipped = [key for key in content if key.replace("-", "_") in of_others]
    if skipped:
        message = f"{context.command.name} has no use for {', '.join(skipped)} in {path.name}."
        warnings.warn(message, AccuracyWarning, stacklevel=1)
    return {key: value for key, value in content.items() if key not in skipped}


def _by_key(content: Mapping[str, Any], known_keys: Collection[str]) -> dict[str, Any]:
    """Check the file's keys, and turn `set` and `vary` into lists of assignments.

    Entries, such as `adhesion.A.B = 1` or a table [adhesion.A], join the list of `set`.
    """
    values: dict[str, Any] = {}
    entries: list[Assignment] = []
    for written, value in content.items():
        before_dot, dot, _entry = written.partition(".")
        key = before_dot.replace("-", "_")
        _check_key(key, written, known_keys)
        if key in values and not dot:
            raise InputError(f"{key} is given twice; drop one.")

        # The table [types] holds the names and shares, and is a whole value.
        is_table_of_entries = isinstance(value, dict) and key != "types"
        if key in DECLARED and (dot or is_table_of_entries):
            entries += _assignments_in({written: value})
        elif key not in ("set", "vary"):
            values[key] = value
        elif isinstance(value, dict):
            values[key] = _assignments_in(value)
        else:
            values[key] = _assignments_from_text(key, value)
    if entries:
        values["set"] = [*values.get("set", []), *entries]
    return values


def _check_key(key: str, written: str, known_keys: Collection[str]) -> None:
    if key not in known_keys:
        hint = suggest(key, sorted(set(known_keys) - set(FLAGS_ONLY)))
        raise InputError(f"there is no key {show(written)}. {hint}")
    if key in FLAGS_ONLY:
        raise InputError(f"{key} cannot come from a file; give it as a flag.")


def _assignments_in(table: Mapping[str, object], prefix: str = "") -> list[Assignment]:
    """Each value under its dotted name. TOML reads `adhesion.A.B = 1` as tables within tables."""
    found = []
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict):
            found += _assignments_in(value, prefix=f"{name}.")
        else:
            # A type's name may have a dash, so only the parameter's own dashes are replaced.
            parameter, dot, entry = name.partition(".")
            found.append(Assignment(parameter.replace("-", "_") + dot + entry, value))
    return found


def _assignments_from_text(key: str, value: object) -> list[Assignment]:
    """For a file that has them as they are typed, as in vary = ["capacity=0.2:1:9"]."""
    texts = [_as_text(key, item) for item in as_list(value)]
    for text in texts:
        if "=" not in text:
            raise InputError(f"{key} has {show(text)}; write NAME=VALUE, or a table [{key}].")
    return [Assignment(*split_assignment(text)) for text in texts]


def _without_defaults(values: dict[str, object], names: Collection[str]) -> dict[str, object]:
    """Of these parameters, drop those that merely repeat their default or the file's preset.

    A file that we wrote lists every parameter. If they all counted as set, a flag that names
    another preset would change nothing.
    """
    of_preset = parameters_if_preset(values.get("preset"))
    defaults = {name: of_preset.get(name, DECLARED[name].default) for name in names}
    if names_file("initial", values.get("initial")):
        for name in (*SET_BY_DATA_FILE, "pde_start"):  # The data decide what their defaults are.
            defaults.pop(name, None)
    return {
        key: value
        for key, value in values.items()
        if key not in defaults or _with_tuples(key, value) != defaults[key]
    }


def _without_overridden(values: dict[str, Any], flagged: Mapping[str, Any]) -> dict[str, Any]:
    """Drop what a flag replaces: the value of its name, and for a whole parameter its entries."""
    flagged_set = flagged.get("set", ())
    flagged_vary = flagged.get("vary", ())
    replaced = {*flagged, *dict(flagged_set), *dict(flagged_vary)}

    # Say that the file varies `adhesion` and fixes the entry `adhesion.A.B`. Then `--adhesion 2`
    # replaces both. But `--vary adhesion=1,2` only gives other values, and the entry stays fixed.
    varied_again = dict(values.get("vary", ())).keys() & dict(flagged_vary).keys()
    replaced_with_entries = replaced - varied_again

    def not_replaced(assignments: list[Assignment]) -> list[Assignment]:
        return [
            each
            for each in assignments
            if each.name not in replaced
            and each.name.partition(".")[0] not in replaced_with_entries
        ]

    kept = {key: value for key, value in values.items() if key not in (*replaced, "set", "vary")}

    # A key that is returned replaces the typed value, and one that is left out does not. `--set`
    # adds to the file's entries, so the two are joined here.
    files_set = not_replaced(values.get("set", []))
    if files_set:
        kept["set"] = [*files_set, *flagged_set]

    # `--vary` replaces all that the file varies.
    files_vary = not_replaced(values.get("vary", []))
    if files_vary and "vary" not in flagged:
        kept["vary"] = files_vary
    return kept


def _locate_files(
    values: dict[str, Any], settings_path: Path, data_sha256: object, flagged_out: Path | None
) -> None:
    """Paths in the file count from its own folder. Make them count from the working one."""
    for key, value in values.items():
        if key == "out":
            values[key] = _beside(settings_path, _as_text(key, value))
        elif names_file(key, value):
            names = [_beside(settings_path, _as_text(key, each)) for each in as_list(value)]
            values[key] = names[0] if len(names) == 1 else names
            paths = [Path(name) for name in names]
            if all(map(Path.is_file, paths)) and data_sha256 not in (None, sha256_of(paths)):
                message = (
                    f"{' or '.join(names)} has changed since {settings_path.name} was written."
                )
                warnings.warn(message, AccuracyWarning, stacklevel=1)

    # A movie goes with the other results, so that a file cannot write anywhere else.
    if "movie" in values:
        folder = Path(flagged_out or values.get("out", ""))
        values["movie"] = str(folder / Path(_as_text("movie", values["movie"])).name)


def _beside(settings_path: Path, name: str) -> str:
    if Path(name).is_absolute():
        return name
    return relative(settings_path.parent / name, Path.cwd())


def _as_command_takes_it(
    key: str, value: Any, option: click.Parameter, context: click.Context
) -> object:
    """Check a value from the file, and convert it as if it had been typed after its flag.

    A parameter's list or table stays one, though. As text, it could be split in the wrong places.
    """
    if getattr(option, "is_flag", False):
        if not isinstance(value, bool):
            raise InputError(f"{key} is {show(value)}; write true or false, without quotes.")
        return value
    if key == "set":
        return tuple(Assignment(name, _parameter_value(name, given)) for name, given in value)
    if key == "vary":
        return tuple(Assignment(name, _values_to_vary(name, given)) for name, given in value)
    if key in DECLARED and not names_file(key, value):
        value = _parameter_value(key, value)
        DECLARED[key].read(key, value)  # Check it here already, so that an error names the file.
        return value
    if key == "free" and isinstance(value, list):
        return [_as_text(key, name) for name in value]

    if key == "where" and isinstance(value, dict):
        value = [f"{name}={_as_text(key, one)}" for name in value for one in as_list(value[name])]

    try:
        if option.nargs != 1 or option.multiple:
            return option.type_cast_value(context, [_as_text(key, one) for one in as_list(value)])
        return option.type_cast_value(context, _as_text(key, value))
    except click.BadParameter as error:
        raise InputError(f"{key} is {show(value)}: {error.message}") from None


def _parameter_value(name: str, value: object) -> object:
    if name == "types" and isinstance(value, list):
        return [_as_text(name, item) for item in value]  # A type may be named by a number.
    # A list of one value stands for that value.
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return _with_tuples(name, value)


def _values_to_vary(name: str, given: object) -> str | list[object]:
    """A list of values, or else text as after `--vary NAME=`, which may itself stand in a list."""
    values = as_list(given)
    if len(values) == 1 and isinstance(values[0], str):
        return values[0]
    if name == "types":
        for value in values:
            if isinstance(value, str) and "," in value and not value.startswith(("[", "{")):
                raise InputError(
                    f"Among the types to vary is {show(value)}, which could be one name or "
                    'several; give each run a list, as in types = [["WT, GFP+"], ["WT", "KO"]].'
                )
    return [_parameter_value(name, value) for value in values]


def _with_tuples(key: str, value: object) -> object:
    """The value with tuples for its lists, as the parameters hold them."""
    if isinstance(value, list):
        return tuple(_with_tuples(key, item) for item in value)
    if isinstance(value, dict):
        return {name: _with_tuples(key, item) for name, item in value.items()}
    if not _is_number_or_text(value):
        raise InputError(f"{key} is {show(value)}; give a number, text or a list.")
    return value


def _as_text(key: str, value: object) -> str:
    """One value, as it would be typed after the flag."""
    if isinstance(value, list) and len(value) == 1:
        return _as_text(key, value[0])
    if not _is_number_or_text(value):
        raise InputError(f"{key} is {show(value)}; give a number or text.")
    return str(value)


def _is_number_or_text(value: object) -> bool:
    """TOML also has dates, true and false. To Python, the last two are numbers."""
    return isinstance(value, str | int | float) and not isinstance(value, bool)
