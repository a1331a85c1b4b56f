"""What every command that writes results shares: `--config`, its folder, and help in sections."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from cellagents.output.option_names import flag
from cellagents.output.result_folder import claimed
from pde_companion.inputs.checks import InputError, show
from pde_companion.inputs.entries import split_assignment

from .read_settings import read_settings
from .settings_file import DECLARED, Assignment, as_list, key_of, names_file, options_by_key

FURTHER_TERMS = " ".join(name for name, each in DECLARED.items() if each.is_further_term)

# The sections of the help, each with the keys of its flags. A command shows those that it has.
SECTIONS = {
    "The model": (
        "saturation capacity radius adhesion diffusion weight crowding_weight cue boundary "
        "half_length n_cells initial"
    ),
    "Other terms, and types": f"{FURTHER_TERMS} mass types set",
    "Reading a data file": (
        "lane view column frame_column density_column type_column track_column group_column where "
        "frame frame_interval clip decimal sheet"
    ),
    "Figures": (
        "format figure_width dpi length_unit length_scale time_unit time_scale file_coordinates"
    ),
    "Replicates and workers": "replicates same_start workers scheduler",
    "Numerical methods": (
        "dt integrator substeps local_radius pressure_radius bins scheme pde_dt pde_start"
    ),
}


class Command(click.Command):
    """A command whose flags can also come from a settings file.

    A flag overrides the file, the file overrides a preset, and a preset overrides the defaults.

    Args:
        first: The keys of the flags that a beginner needs, which the help shows first.
        needed: The keys that must be given. Click cannot check that, as the file may give them.
    """

    def __init__(
        self, *arguments: Any, first: str, needed: Sequence[str] = ("out",), **keywords: Any
    ) -> None:
        super().__init__(*arguments, **keywords)
        self.first = first.split()
        self.needed = needed
        config = click.Option(
            ["--config"],
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Take settings from a file, such as an earlier settings.toml. Flags override it.",
        )
        self.params.append(config)

    def invoke(self, context: click.Context) -> object:
        """Merge the flags with the settings file, claim the folder, and call the function."""
        # The values are changed in the context, where `write_settings` will find them.
        values = context.params
        for key in ("set", "vary"):
            if key in values:
                values[key] = tuple(_assignment(key, text) for text in values[key])
        if values["config"]:
            values.update(read_settings(values["config"], context, self._typed_flags(context)))
        _move_whole_parameters_out_of_set(values)

        for key, option in options_by_key(self).items():
            if key in self.needed and not values[str(option.name)]:
                raise click.MissingParameter(ctx=context, param=option)
        assert self.callback is not None
        arguments = {name: value for name, value in values.items() if name != "config"}
        with claimed(values["out"], str(self.name), self._input_files(values)) as claim:
            claim.choose_settings_name()
            exit_code = context.invoke(self.callback, **arguments)
        if claim.removed:
            click.echo(f"removed {', '.join(claim.removed)}, which belonged to the earlier results")
        return exit_code

    def _input_files(self, values: dict[str, Any]) -> list[Path]:
        paths = [values["config"]] if values["config"] else []
        for key, option in options_by_key(self).items():
            value = values.get(str(option.name))
            if names_file(key, value):
                paths += map(Path, as_list(value))
        return paths

    def _typed_flags(self, context: click.Context) -> dict[str, object]:
        """The values that the user has typed, by key, without any that are mere defaults."""
        typed = {}
        for key, option in options_by_key(self).items():
            name = str(option.name)
            is_typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
            if is_typed and context.params[name] not in (None, ()):
                typed[key] = context.params[name]
        return typed

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the flags into the help, section by section."""
        for title, rows in self.help_sections(context).items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=24)

    def help_sections(self, context: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Each section's flags, with their help. A flag stands only in the first that names it."""
        not_yet_shown = {}
        for option in self.get_params(context):
            help_row = option.get_help_record(context)
            if help_row:
                not_yet_shown[key_of(option)] = help_row

        by_topic = {title: keys.split() for title, keys in SECTIONS.items()}
        in_some_topic = {key for keys in by_topic.values() for key in keys}
        sections = {
            "Start here": self.first,
            "More": [key for key in not_yet_shown if key not in in_some_topic],
            **by_topic,
        }
        rows_by_title = {}
        for title, keys in sections.items():
            rows = [not_yet_shown.pop(key) for key in keys if key in not_yet_shown]
            if rows:
                rows_by_title[title] = rows
        return rows_by_title


def _assignment(key: str, text: str) -> Assignment:
    if "=" not in text:
        form = "NAME=VALUE" if key == "set" else "NAME=a,b,c or NAME=START:STOP:COUNT"
        raise InputError(f"--{key} is {show(text)}; write {form}.")
    return Assignment(*split_assignment(text))


def _move_whole_parameters_out_of_set(values: dict[str, Any]) -> None:
    """Make `--set radius=0.2` the same as `--radius 0.2`, so that only entries stay under `set`."""
    if "set" not in values:
        return
    with_own_flag = DECLARED.keys() & values.keys()
    for name, value in dict(values["set"]).items():
        if name in with_own_flag:
            if values[name] is not None:
                raise InputError(f"{name} is given twice; drop --set or {flag(name)}.")
            values[name] = value
    values["set"] = tuple(each for each in values["set"] if each.name not in with_own_flag)
