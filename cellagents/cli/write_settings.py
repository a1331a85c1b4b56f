"""Writing the running command's flags as `settings.toml`, from which `--config` can repeat it."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import click

from cellagents.output.files import write_text
from cellagents.output.toml_files import as_toml
from cellagents.version import __version__

from .settings_file import (
    DECLARED,
    FORMAT_VERSION,
    SETTINGS_NAME,
    as_list,
    names_file,
    options_by_key,
    relative,
    sha256_of,
)

# These flags change no result, so they are not recorded.
UNRECORDED = ("out", "overwrite", "config", "workers", "scheduler")

# A file that we have written starts with these words. Any other is the user's own.
OPENING = "# To repeat"

# What parts the rows in a table that was typed as "[1, 2], [3, 4]" or as "1, 2; 3, 4".
BETWEEN_ROWS = re.compile(r"[\])]\s*,\s*[\[(]|;")


def write_settings(
    folder: Path, resolved: Mapping[str, Any], keywords: Mapping[str, object] | None = None
) -> None:
    """Record the flags of the command that is running.

    Args:
        folder: Where the results are.
        resolved: Values that the command has worked out itself, such as a fresh seed.
        keywords: The model's keywords. If they are given, parameters that no flag has set are
            recorded too, so that the file shows the whole model.
    """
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
        "format_version": FORMAT_VERSION,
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

    path = _path_to_write(folder, overwrite=bool(context.params.get("overwrite")))
    first_line = f"{OPENING}: cellagents {context.command.name} --config {path.name} --out DIR"
    write_text(f"{first_line}\n{as_toml([header, of_command, of_model])}", path)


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
        elif keywords is not None and not declaration.optional and name not in varied:
            value = keywords.get(name, declaration.default)
            is_set_by_data_file = name == "n_cells" and names_file("initial", values.get("initial"))
            is_presets_own_start = name == "initial" and not isinstance(value, str)
            values[name] = None if is_set_by_data_file or is_presets_own_start else value


def _was_given(value: object, option: click.Parameter) -> bool:
    """False counts only for a flag that has an opposite, as `--pde` has `--no-pde`."""
    if value is False:
        return bool(option.secondary_opts)
    return value is not None and value != ()


def _path_to_write(folder: Path, overwrite: bool) -> Path:
    """A sweep goes on in its folder, and that may hold a settings file of the user's own."""
    path = folder / SETTINGS_NAME
    if overwrite or not path.exists() or path.read_bytes().startswith(OPENING.encode()):
        return path
    path = folder / "settings-used.toml"
    click.echo(f"{SETTINGS_NAME} is your own and stays as it is; the record is {path.name}.")
    return path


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
