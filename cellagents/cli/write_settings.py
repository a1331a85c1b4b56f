"""Writing the running command's flags as `settings.toml`, from which `--config` can repeat it."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from cellagents.output.files import write_text
from cellagents.output.result_folder import OPENING, SETTINGS_NAMES, claim_in_hand
from cellagents.output.toml_files import SETTINGS_VERSION, as_toml
from cellagents.version import __version__

from .settings_file import (
    DECLARED,
    SET_BY_DATA_FILE,
    as_list,
    names_file,
    options_by_key,
    relative,
    sha256_of,
)

# These flags change no result, so they are not recorded.
UNRECORDED = ("out", "overwrite", "config", "workers", "scheduler")

# What parts the rows in a table that was typed as "[1, 2], [3, 4]" or as "1, 2; 3, 4".
BETWEEN_ROWS = re.compile(r"[\])]\s*,\s*[\[(]|;")


def write_settings(
    resolved: Mapping[str, Any], keywords: Mapping[str, object] | None = None
) -> None:
    """Record the flags of the command that is running in its folder.

    Args:
        resolved: Values that the command has worked out itself, such as a fresh seed.
        keywords: The model's keywords. If they are given, the parameters that no flag has set are
            recorded too, so that the file keeps its meaning if a default or a preset changes.
    """
    claim = claim_in_hand()
    folder, file_name = claim.folder, str(claim.settings_name)
    context = click.get_current_context()
    options = options_by_key(context.command)
    values = _values_of_flags(context, options) | dict(resolved)
    for key in UNRECORDED:
        values.pop(key, None)

    tables = {
        "vary": {name: _varied_as_written(listed) for name, listed in values.pop("vary", ())},
        "set": {name: _as_number_if_one(value) for name, value in values.pop("set", ())},
    }
    _fill_in_parameters(values, options, keywords, varied=tables["vary"])

    header = {
        "format_version": SETTINGS_VERSION,
        "cellagents_version": __version__,
        "command": context.command.name,
    }
    for key, value in values.items():
        if names_file(key, value):
            paths = [Path(each) for each in as_list(value)]
            header["data_sha256"] = sha256_of(paths)
            names = [relative(path, folder) for path in paths]
            values[key] = names if len(names) > 1 else names[0]
    if values.get("movie"):
        values["movie"] = Path(values["movie"]).name

    given = {key: value for key, value in values.items() if _was_given(value, options[key])}
    of_command = {key: value for key, value in given.items() if key not in DECLARED}
    of_model = {key: value for key, value in given.items() if key in DECLARED}
    of_model |= {key: table for key, table in tables.items() if table}

    first_line = f"{OPENING}{context.command.name} --config {file_name} --out DIR"
    write_text(f"{first_line}\n{as_toml([header, of_command, of_model])}", folder / file_name)


def report_written(names: Iterable[str]) -> None:
    """Tell the user that these files and the settings have been written."""
    claim = claim_in_hand()
    click.echo(f"wrote {', '.join(names)}, {claim.settings_name} in {claim.folder}")
    if claim.settings_name != SETTINGS_NAMES[0]:
        click.echo(f"{SETTINGS_NAMES[0]} was there already, and stays as it is.")


def _values_of_flags(
    context: click.Context, options: Mapping[str, click.Parameter]
) -> dict[str, Any]:
    return {
        key: context.params[str(option.name)]
        for key, option in options.items()
        if option.expose_value
    }


def _fill_in_parameters(
    values: dict[str, object],
    options: Collection[str],
    keywords: Mapping[str, object] | None,
    varied: Collection[str],
) -> None:
    """Give each parameter the value that is to be written for it, or None to leave it out."""
    for name, declaration in DECLARED.items():
        if name not in options:
            continue
        if values.get(name) is not None:
            values[name] = _typed_as_toml(name, values[name])
        elif keywords is not None and name not in varied:
            value = keywords.get(name, declaration.default)
            is_set_by_data_file = name in SET_BY_DATA_FILE and names_file(
                "initial", values.get("initial")
            )
            is_presets_own_start = name == "initial" and not isinstance(value, str)
            values[name] = None if is_set_by_data_file or is_presets_own_start else value


def _was_given(value: object, option: click.Parameter) -> bool:
    """False counts only for a flag that has an opposite, as `--pde` has `--no-pde`."""
    if value is False:
        return bool(option.secondary_opts)
    return value is not None and value != ()


def _typed_as_toml(name: str, typed: object) -> object:
    """What was typed for a parameter, as TOML's own numbers and lists."""
    if not isinstance(typed, str) or names_file(name, typed):
        return typed
    declaration = DECLARED[name]
    value = declaration.parse(name, typed)
    if name == "types":
        has_shares = all(value.values())
        return value if has_shares else list(value)

    # One number for each type, or for each pair of types, is still text at this point.
    if isinstance(value, str) and declaration.per in ("type", "pair") and "{" not in value:
        rows = []
        for row in BETWEEN_ROWS.split(value.strip(" []()")):
            rows.append([_as_number_if_one(word) for word in row.split(",")])
        return rows if declaration.per == "pair" else rows[0]
    return value


def _varied_as_written(values: object) -> object:
    """A sweep's values. Plain numbers are written as after `--vary`, and other lists stay lists."""
    if isinstance(values, list) and all(isinstance(value, int | float) for value in values):
        return ",".join(repr(value) for value in values)
    return values


def _as_number_if_one(value: object) -> object:
    """Text that spells a number becomes that number, and anything else stays as it is."""
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return value
