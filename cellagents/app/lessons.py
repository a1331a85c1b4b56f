"""Lessons, read from TOML. Ours are in lessons.toml, and docs/app.md describes the format."""

import functools
import os
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any, NamedTuple

from cellagents.data.text_files import check_version, read_toml
from cellagents.migrations.settings_and_lessons import upgraded_lesson
from cellagents.output.files import PathLike
from cellagents.parameters import CellParameters
from pde_companion import AccuracyWarning
from pde_companion.inputs.checks import InputError, check_choice, show, suggest

from . import scene as scenes
from .rich_text import rich_text
from .scene_limits import DEFAULTS, NUMBERS_WITH_ENTRIES, check_speed

FORMAT_VERSION = 2
MOST_LESSONS = 100
LONGEST_TITLE = 80
LONGEST_TEXT = 1500
PANELS = ("cells", "density", "drift", "saturation", "tracks", "w1")

# Between double quotes, TOML reads the start of \beta, \frac, \theta or \rho as a control code.
_LOST_BACKSLASH = re.compile(r"\$[^$]*[\b\f\t\r][a-z][^$]*\$")

Table = Mapping[str, Any]  # as TOML gives it, not yet checked


class Lesson(NamedTuple):
    """A scene to watch, a question about it, and a button, "Try it", that makes a change.

    Attributes:
        name: What links call it. It is made from the title.
        title: What the menu calls it.
        notice: What to look at. This and the next two may hold formulas and links.
        question: What to predict.
        answer: What is revealed on request.
        scene: The settings at the start, where they differ from the defaults.
        change: The settings that "Try it" sets.
        watch: The picture that the lesson speaks of. It is shown with the cells and the density.
        speed: Model time per second, or None for the usual speed.
        compare: Whether "Try it" first keeps the run, to be drawn faintly behind the next.
        restart: Whether it starts the run again.
        restart_pde: Whether it restarts the PDE from the cells.
    """

    name: str
    title: str
    notice: str
    question: str
    answer: str
    scene: scenes.Settings
    change: scenes.Settings
    watch: str
    speed: float | None
    compare: bool
    restart: bool
    restart_pde: bool

    @property
    def texts(self) -> dict[str, str]:
        """The parts that `rich_text` reads, by name."""
        return {"notice": self.notice, "question": self.question, "answer": self.answer}


_LESSON_KEYS = [field for field in Lesson._fields if field != "name"]


@functools.cache
def built_in_lessons() -> list[Lesson]:
    with as_file(files(__package__) / "lessons.toml") as path:
        return read_lessons(path)


@functools.cache
def usual_lessons() -> list[Lesson]:
    """Ours, or those that CELLAGENTS_LESSONS names, and then any in CELLAGENTS_MORE_LESSONS.

    A server reads them once, so that an edit in mid-lecture cannot spoil them.
    """
    return offered_lessons(
        os.environ.get("CELLAGENTS_LESSONS"), os.environ.get("CELLAGENTS_MORE_LESSONS")
    )


def offered_lessons(path: PathLike | None, path_of_more: PathLike | None) -> list[Lesson]:
    """The lessons of the first file, or else ours, followed by those of any second file."""
    lessons = read_lessons(path) if path else built_in_lessons()
    if path_of_more:
        return lessons + read_lessons(path_of_more, earlier=lessons)
    return lessons


def read_lessons(path: PathLike, earlier: Sequence[Lesson] = ()) -> list[Lesson]:
    """The lessons in a file, which are to follow any `earlier` ones.

    An error names the file, the lesson and the key at fault.
    """
    content = read_toml(Path(path))
    try:
        tables = _lesson_tables(content)
    except InputError as error:
        raise InputError(f"In {path}: {error}") from None

    lessons: list[Lesson] = []
    for number, table in enumerate(tables, start=1):
        title = f" ({show(table['title'])})" if "title" in table else ""
        place = f"In {path}, lesson {number}{title}"
        try:
            lesson = _read_lesson(table, len(earlier) + number)
            _check_name_is_free(lesson, [*earlier, *lessons])
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        _warn_of_faulty_text(lesson, table, place)
        lessons.append(lesson)
    return lessons


def _warn_of_faulty_text(lesson: Lesson, table: Table, place: str) -> None:
    """This is no error, since a dollar sign or a bracket may be meant as plain text."""
    for key, text in lesson.texts.items():
        faults = [f"{fault} Until then it stays plain text." for fault in rich_text(text).faults]
        if _LOST_BACKSLASH.search(table.get(key, "")):
            faults = ["A formula has lost a backslash; put the text in single quotes to keep it."]
        for fault in faults:
            warnings.warn(f"{place}, {key}: {fault}", AccuracyWarning, stacklevel=3)


def _lesson_tables(content: Table) -> list[Table]:
    _check_keys(content, ("format_version", "lesson"))
    version = content.get("format_version", FORMAT_VERSION)
    check_version(version, FORMAT_VERSION)
    tables = content.get("lesson", [])
    are_tables = isinstance(tables, list) and all(isinstance(table, dict) for table in tables)
    if not (are_tables and 1 <= len(tables) <= MOST_LESSONS):
        raise InputError(
            f"there must be 1 to {MOST_LESSONS} lessons, each under a line [[lesson]]."
        )
    return [upgraded_lesson(table, version, DEFAULTS) for table in tables]


def _read_lesson(table: Table, number: int) -> Lesson:
    _check_keys(table, _LESSON_KEYS)
    title = _read_text(table, "title", LONGEST_TITLE)
    notice = _read_text(table, "notice", LONGEST_TEXT)
    question = _read_text(table, "question", LONGEST_TEXT)
    answer = _read_text(table, "answer", LONGEST_TEXT)
    if not title:
        raise InputError('title is missing; add title = "...".')

    compare = _read_switch(table, "compare")
    restart = _read_switch(table, "restart")
    restart_pde = _read_switch(table, "restart_pde")

    start, scene_at_start = _read_settings(table, "scene", DEFAULTS)
    change, scene_after_change = _read_settings(table, "change", scene_at_start)
    if change and scene_after_change == scene_at_start:
        raise InputError("change sets only what the scene has already; give other values.")

    speed = check_speed(table["speed"]) if "speed" in table else None
    watch = check_choice("watch", table.get("watch", "density"), PANELS)
    return Lesson(
        name=_name_in_links(title) or f"lesson-{number}",
        title=title,
        notice=notice,
        question=question,
        answer=answer,
        scene=start,
        change=change,
        watch=watch,
        speed=speed,
        compare=compare,
        restart=restart,
        restart_pde=restart_pde,
    )


def _name_in_links(title: str) -> str:
    """The title "From 30 cells to 30,000" gives "from-30-cells-to-30000"."""
    plain = unicodedata.normalize("NFKC", title).casefold().replace(",", "")
    return "-".join(re.findall(r"\w+", plain))


def _check_name_is_free(lesson: Lesson, earlier: Sequence[Lesson]) -> None:
    for other in earlier:
        if other.name == lesson.name:
            raise InputError(
                f"title is too like an earlier one, {show(other.title)}, and links name lessons "
                "by it; change it."
            )


def _check_keys(table: Table, known: Sequence[str]) -> None:
    for key in table:
        if key not in known:
            hint = "Put it under scene or change." if key in DEFAULTS else suggest(key, known)
            raise InputError(f"there is no key {show(key)}. {hint}")


def _read_text(table: Table, key: str, longest: int) -> str:
    """The text with each paragraph on one line. In the file, an empty line ends a paragraph."""
    text = table.get(key, "")
    if not isinstance(text, str) or len(text) > longest:
        raise InputError(
            f"{key} is {show(text)}; give text in quotes, of up to {longest:,} letters."
        )
    paragraphs = re.split(r"\n\s*\n", text.strip())
    return "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def _read_switch(table: Table, key: str) -> bool:
    value = table.get(key, False)
    if not isinstance(value, bool):
        raise InputError(f"{key} is {show(value)}; write true or false, without quotes.")
    return value


def _read_settings(
    table: Table, key: str, base: scenes.Scene
) -> tuple[scenes.Settings, scenes.Scene]:
    """The checked settings under this key, and the scene that they make of `base`."""
    given = table.get(key, {})
    try:
        if not isinstance(given, dict):
            raise InputError(f"it is {show(given)}; write {key} = {{ capacity = 0.4 }}.")
        settings = _lists_as_entries(_with_dotted_names(given), base)
        scene = scenes.with_changes(base, settings)
        # Settings that are each in range may still not fit together. This raises if so.
        CellParameters.for_model(scenes.to_keywords(scene, None))
    except InputError as error:
        raise InputError(f"in {key}, {str(error).removeprefix('In the app, ')}") from None
    checked = {name: scene.get(name, value) for name, value in settings.items()}
    return checked, scene


def _with_dotted_names(table: Table, prefix: str = "") -> scenes.Settings:
    """TOML reads `adhesion.A.B = 1` as nested tables. This makes it one name again."""
    settings: scenes.Settings = {}
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict) and name != "types":
            settings |= _with_dotted_names(value, f"{name}.")
        else:
            settings[name] = value
    return settings


def _lists_as_entries(settings: scenes.Settings, base: scenes.Scene) -> scenes.Settings:
    """A scene holds no matrix, nor a list with a value for each type or wall, but their entries."""
    lists = {
        name: settings[name]
        for name in NUMBERS_WITH_ENTRIES
        if isinstance(settings.get(name), list)
    }
    if not lists:
        return settings
    # The entries are named after the types, which these same settings may choose.
    choice_of_types: scenes.Settings = {
        name: settings[name] for name in settings if name in ("preset", "types")
    }
    types = scenes.with_changes(base, choice_of_types)["types"]
    parameters = CellParameters.from_keywords({"types": types, **lists})
    others = {name: value for name, value in settings.items() if name not in lists}
    return scenes.entries_of(parameters, lists) | others
