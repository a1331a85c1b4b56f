"""Reading `--config FILE`. Every format version that was released must stay readable."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from pde_companion.checks import AccuracyWarning, InputError, show, suggest

from ..presets import ALL_PRESETS
from ..toml_files import check_version, read_toml
from .settings import DECLARED, FORMAT_VERSION, HEADER, assignment, digest, key_of, names_file, relative

FLAGS_ONLY = ("overwrite", "config", "scheduler")  # no file may replace results, or name a host


def read_settings(path: Path, context: click.Context, flagged: Mapping[str, Any]) -> dict[str, Any]:
    """The options' values by their names in the code, without those that the `flagged` ones override."""
    content, options = read_toml(path), {key_of(option): option for option in context.command.params}
    header = {key: content.pop(key) for key in HEADER if key in content}
    try:
        _check_header(header, str(context.command.name))
        values = _flattened(_only_ours(content, context, path), options)
        if "cellagents_version" in header and context.command.name != "fit":
            values = _without_implied(values)
        values = _not_overridden(values, flagged)
        for key in (key for key, value in values.items() if names_file(key, value) or key == "out"):
            values[key] = _beside(path, _text(key, values[key]))
            if (
                key != "out"
                and Path(values[key]).is_file()
                and header.get("data_sha256") not in (None, digest(Path(values[key])))
            ):
                warnings.warn(
                    f"{values[key]} has changed since {path.name} was written.", AccuracyWarning, stacklevel=1
                )
        if "movie" in values:
            folder = flagged.get("out") or values.get("out", "")
            values["movie"] = str(Path(folder) / Path(_text("movie", values["movie"])).name)
        return {str(options[key].name): _cast(key, value, options[key], context) for key, value in values.items()}
    except InputError as error:
        raise InputError(f"In {path}, {error}") from None


def _check_header(header: Mapping[str, Any], command: str) -> None:
    check_version(header.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
    if (header.get("command", command) == "fit") != (command == "fit"):  # its numbers are in other units
        raise InputError(f"the settings are for the command {show(header['command'])}; use that, or delete the line.")


def _only_ours(content: Mapping[str, Any], context: click.Context, path: Path) -> dict[str, Any]:
    """One file can serve several commands. Each says which keys are another's."""
    commands = getattr(context.find_root().command, "commands", {}).values()
    known = {
        key_of(option)
        for command in commands
        if isinstance(command, type(context.command))
        for option in command.params
    }
    others = known - {key_of(option) for option in context.command.params} - set(FLAGS_ONLY)
    if skipped := [key for key in content if key.replace("-", "_") in others]:
        message = f"{context.command.name} has no use for {', '.join(skipped)} in {path.name}."
        warnings.warn(message, AccuracyWarning, stacklevel=1)
    return {key: value for key, value in content.items() if key not in skipped}


def _flattened(content: Mapping[str, Any], options: Mapping[str, click.Parameter]) -> dict[str, Any]:
    """Tables of entries, such as [adhesion.A], join `set`; `set` and `vary` become lists of NAME=VALUE."""
    values: dict[str, Any] = {}
    entries = []
    for written, value in content.items():
        whole, dot, entry = written.partition(".")
        if (key := whole.replace("-", "_")) in FLAGS_ONLY and key in options:
            raise InputError(f"{key} cannot come from a file; give it as a flag.")
        if key not in options or key == "help":
            raise InputError(
                f"there is no key {show(written)}. {suggest(key, sorted(set(options) - {'help', *FLAGS_ONLY}))}"
            )
        if key in values and not dot:
            raise InputError(f"{key} is given twice; drop one.")
        if key in DECLARED and (dot or (isinstance(value, dict) and key != "types")):
            entries += _assignments({key + dot + entry: value})
        elif key in ("set", "vary"):
            values[key] = _assignments(value) if isinstance(value, dict) else [_text(key, v) for v in _listed(value)]
        else:
            values[key] = value
    return values | ({"set": [*values.get("set", []), *entries]} if entries else {})


def _assignments(table: Mapping[str, Any], prefix: str = "") -> list[str]:
    found = []
    for key, value in table.items():
        if isinstance(value, dict):
            found += _assignments(value, f"{prefix}{key}.")
        else:
            parts = (
                str(part).replace(" ", "") if isinstance(part, list) else _text(key, part) for part in _listed(value)
            )
            found.append(f"{prefix}{key}={','.join(parts)}")
    return found


def _without_implied(values: dict[str, Any]) -> dict[str, Any]:
    """A written file lists every parameter. Those that nobody set must still give way, as to another preset."""
    preset = ALL_PRESETS.get(str(values.get("preset")))
    implied = {name: declared.default for name, declared in DECLARED.items() if not declared.optional}
    implied |= {name: value for name, value in (preset.parameters if preset else {}).items() if name in implied}
    if names_file("initial", values.get("initial")):
        del implied["n_cells"]
    texts = {
        name: _text(name, value) for name, value in implied.items() if isinstance(value, str | int | float | tuple)
    }
    return {key: value for key, value in values.items() if key not in texts or _text(key, value) != texts[key]}


def _not_overridden(values: dict[str, Any], flagged: Mapping[str, Any]) -> dict[str, Any]:
    named = {*flagged, *(assignment(text)[0] for key in ("set", "vary") for text in flagged.get(key, ()))}
    kept = {key: value for key, value in values.items() if key not in named}
    for key in ("set", "vary"):
        own = [
            text
            for text in values.get(key, ())
            if not {assignment(text)[0], assignment(text)[0].partition(".")[0]} & named
        ]
        if own and not (key == "vary" and key in flagged):
            kept[key] = [*own, *flagged.get(key, ())]
        else:
            kept.pop(key, None)
    return kept


def _cast(key: str, value: Any, option: click.Parameter, context: click.Context) -> Any:
    if getattr(option, "is_flag", False):
        if not isinstance(value, bool):
            raise InputError(f"{key} is {show(value)}; write true or false, without quotes.")
        return value
    if key in DECLARED and not names_file(key, value):
        DECLARED[key].parse(key, _text(key, value))
    many = option.nargs > 1 or option.multiple
    try:
        return option.type_cast_value(context, [_text(key, v) for v in _listed(value)] if many else _text(key, value))
    except click.BadParameter as error:
        raise InputError(f"{key} is {show(value)}: {error.message}") from None


def _text(key: str, value: Any) -> str:
    """As it would be typed after the flag."""
    if isinstance(value, list | tuple):
        nested = any(isinstance(each, list | tuple) for each in value)
        return (";" if nested else ",").join(_text(key, each) for each in value)
    if isinstance(value, dict) and key == "types":
        return json.dumps(value, default=str)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{key} is {show(value)}; give a number, text or a list.")
    return str(value)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _beside(settings: Path, name: str) -> str:
    return name if Path(name).is_absolute() else relative(settings.parent / name, Path.cwd())
