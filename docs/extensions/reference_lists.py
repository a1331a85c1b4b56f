"""A Sphinx extension that lists the parameters, the presets and the commands, from the code.

Each directive writes Markdown, which is then parsed as if it stood in the page.
"""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import click
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from cellagents import PRESETS, SCENES, Units
from cellagents.cli import cellagents as main_command
from cellagents.cli.command import Command
from cellagents.output.option_names import flag
from cellagents.parameters import CellParameters
from pde_companion.inputs.declarations import Declaration
from pde_companion.parameters import FieldParameters

DECLARED = CellParameters.declarations()
EXAMPLE_UNITS = Units("µm", "h")
# The guides use these symbols too. Captions do not, so the declarations lack them.
SYMBOLS_OF_GUIDES = {"half_length": "L", "local_radius": "a", "pressure_radius": "ε"}

# The title of the section "Keyword Args" in a docstring, with all of its indented lines.
KEYWORD_ARGS = re.compile(r"^Keyword Args:\n(^ {4}.*\n)+", re.MULTILINE)


class MarkdownDirective(SphinxDirective):
    def paragraphs(self) -> Iterator[str]:
        raise NotImplementedError

    def run(self) -> list[nodes.Node]:
        markdown = "\n\n".join(self.paragraphs())
        return self.parse_text_to_nodes(markdown, allow_section_headings=True)


class Parameters(MarkdownDirective):
    """A table of all parameters with their dimensions, and then a description of each."""

    def paragraphs(self) -> Iterator[str]:
        rows = [
            [
                f"[`{name}`](#parameter-{name})",
                declared.symbol or SYMBOLS_OF_GUIDES.get(name, ""),
                f"`{declared.default!r}`",
                declared.dimension or "none",
                EXAMPLE_UNITS.of(name),
            ]
            for name, declared in DECLARED.items()
        ]
        yield "## At a glance"
        yield table(["Keyword", "Symbol", "Default", "Dimension", "In µm and hours"], rows)
        for name, declared in DECLARED.items():
            yield f"(parameter-{name})=\n## `{name}`"
            yield f"{declared.meaning} {declared.details}"
            yield "\n".join(f"- {fact}" for fact in facts_about(name, declared))


def facts_about(name: str, declared: Declaration) -> Iterator[str]:
    yield f"Dimension: {declared.dimension or 'none'}"
    yield f"Default: `{declared.default!r}`"
    if declared.choices:
        yield "Choices: " + ", ".join(f"`{choice!r}`" for choice in declared.choices)
    yield f"Flag: `{flag(name)}`"
    if declared.needs:
        yield f"It acts only together with `{declared.needs}`."
    if not declared.live:
        yield "It cannot change in mid-run."
    if name not in FieldParameters.declarations():
        yield "`CellModel` takes it, and `MeanField` does not."


class Presets(MarkdownDirective):
    """Each preset, with what it shows and what it sets."""

    def paragraphs(self) -> Iterator[str]:
        for title, presets in (("The paper's experiments", PRESETS), ("Further scenes", SCENES)):
            yield f"## {title}"
            for name, preset in presets.items():
                settings = ", ".join(
                    f"`{keyword}={value!r}`" if is_data(value) else f"its own `{keyword}`"
                    for keyword, value in preset.parameters.items()
                )
                yield f"`{name}`\n: {preset.description}"
                yield f"  It runs until t = {preset.until:g}, with {settings}."


def is_data(value: object) -> bool:
    values = value.values() if isinstance(value, dict) else [value]
    return not any(map(callable, values))


class Commands(MarkdownDirective):
    """Each command with its flags, in the sections that its `--help` has."""

    def paragraphs(self) -> Iterator[str]:
        for name, command in main_command.commands.items():
            context = click.Context(command, info_name=f"cellagents {name}")
            yield f"## cellagents {name}"
            yield f"```text\n{command.get_usage(context)}\n```"
            yield as_text(inspect.cleandoc(command.help))
            for title, rows in flags_in_sections(command, context).items():
                yield f"### {title}"
                for usage, meaning in rows:
                    if meaning:
                        yield f"`{usage}`\n: {as_text(meaning)}"


def flags_in_sections(
    command: click.Command, context: click.Context
) -> dict[str, list[tuple[str, str]]]:
    if isinstance(command, Command):
        return command.help_sections(context)
    rows = [option.get_help_record(context) for option in command.get_params(context)]
    return {"Flags": [row for row in rows if row]}


def as_text(words: str) -> str:
    """Keep Markdown from reading anything into a help text, such as a dash into `--out`."""
    escaped = re.sub(r"([\\*_\[\]<$`])", r"\\\1", words)
    return re.sub(r"--[a-z-]+", r"`\g<0>`", escaped)


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


# Many functions take all of the model's parameters, and `help()` lists them for each. The site
# has them once, on a page of their own.


def link_to_parameters(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    link = (
        "The model's parameters are further keywords. "
        ":doc:`/reference/parameters` describes them.\n"
    )
    docstring = KEYWORD_ARGS.sub(link, "\n".join([*lines, ""]))
    lines[:] = docstring.replace("parameters below", "model's parameters").split("\n")


def shorten_signature(
    app: Sphinx, what: str, name: str, thing: Any, *unused: Any
) -> tuple[str, None] | None:
    if not callable(thing) or not KEYWORD_ARGS.search(f"{inspect.getdoc(thing)}\n"):
        return None
    arguments = [
        argument.replace(annotation=argument.empty)
        for argument in inspect.signature(thing).parameters.values()
        if argument.name not in (*DECLARED, "self")
    ]
    signature = str(inspect.Signature(arguments))
    return re.sub(r"<class '[\w.]+\.(\w+)'>", r"\1", signature), None


def skip_parameters(app: Sphinx, what: str, name: str, thing: Any, *unused: Any) -> bool | None:
    """A model has a property for each parameter. A cell's own `saturation` is not one of those."""
    return True if name in DECLARED and "Default:" in (thing.__doc__ or "") else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("cellagents-parameters", Parameters)
    app.add_directive("cellagents-presets", Presets)
    app.add_directive("cellagents-commands", Commands)
    app.connect("autodoc-process-docstring", link_to_parameters, priority=100)  # before Napoleon
    app.connect("autodoc-skip-member", skip_parameters)
    app.connect("autodoc-process-signature", shorten_signature)
    return {"parallel_read_safe": True}
