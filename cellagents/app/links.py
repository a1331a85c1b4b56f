"""A run as an address: its first scene, its changes in mid-run, and what the page shows of it.

In `?capacity=0.6&n_cells=300&@10:capacity=0.3&t=15`, the first two keys are settings at the start.
The third is a change at time 10, and the last opens the page paused at time 15.
"""

import contextlib
import json
from collections.abc import Sequence
from typing import NamedTuple, TypedDict
from urllib.parse import parse_qsl, urlencode

from cellagents.model.changes import Change, note_change
from pde_companion import InputError
from pde_companion.inputs.checks import check_choice, check_number, show

from . import scene as scenes
from .lessons import PANELS, Lesson
from .scene_limits import DEFAULTS, LIVE, check_speed, whole_of

LONGEST_READ = 16_000  # letters
LONGEST_WRITTEN = 7_500  # Common proxies stop at 8,192 letters.
MAX_TIME = 1e6
RESTART_PDE = "restart_pde"  # stands among the names of settings, for a restart of the PDE
FURTHER_PICTURES = ("none", "tracks", "drift", "saturation", "w1", "all")

# A link begins with these settings, so that the same run always has the same address.
LEADING_SETTINGS = [
    "capacity",
    "adhesion",
    "diffusion",
    "radius",
    "cue",
    "saturation",
    "weight",
    "crowding_weight",
    "dt",
    "integrator",
    "pressure",
    "wall_adhesion",
    "division_rate",
    "carrying_capacity",
    "n_cells",
    "boundary",
    "initial",
    "pde_start",
    "types",
    "seed",
]


class View(TypedDict, total=False):
    """What a link says about the page, as opposed to the run."""

    lesson: str  # the name of the open lesson
    speed: float  # model time per second
    t: float  # the time at which the page opens, paused
    upload: float  # not zero if the run began from a file
    present: bool  # whether it is the presenter's view
    picture: str  # what is shown besides the cells and the density
    enlarge: str  # the picture that is shown alone


class Link(NamedTuple):
    """What was read from a link. `faults` has a message for each part that had to be left out."""

    scene: scenes.Scene
    changes: list[Change]
    view: View
    faults: list[str]


class _WrittenChange(NamedTuple):
    """A change as the link has it, `@t:name=text`, of which only the time has been checked."""

    t: float
    name: str
    text: str


def from_link(query: str, lessons: Sequence[Lesson] = ()) -> Link:
    """Read the part of an address from its question mark on. No text makes this raise."""
    query = query.lstrip("?")
    faults = []
    if len(query) > LONGEST_READ:
        faults.append(f"Only its first {LONGEST_READ:,} letters were read.")
        query = query[:LONGEST_READ].rpartition("&")[0]
    pairs = parse_qsl(query, keep_blank_values=True)

    reader = _LinkReader(lessons, names={name for name, _ in pairs})
    for name, text in sorted(pairs, key=lambda pair: _reading_order(pair[0])):
        try:
            reader.read(name, text)
        except InputError as error:
            faults.append(str(error))

    changes, faults_of_changes = _check_changes(reader.written_changes, reader.scene)
    return Link(reader.scene, changes, reader.view, faults + faults_of_changes)


def to_link(scene: scenes.Scene, changes: Sequence[Change] = ()) -> str:
    """Every usual setting is spelt out, so that the link keeps its meaning if a default changes."""
    pairs = [(name, _as_text(value)) for name, value in _spelt_out(scene).items()]
    for change in changes:
        for name, value in change.values.items():
            pairs.append((f"@{change.t!r}:{name}", _as_text(value)))
        if change.restarted_pde:
            pairs.append((f"@{change.t!r}:{RESTART_PDE}", "1"))
    return "?" + urlencode(pairs, safe=",@:")


def difference(before: scenes.Scene, after: scenes.Scene) -> scenes.Settings:
    """The settings that turn one scene into the other."""
    # Only setting a whole value removes entries. It removes them all, so the rest are set again.
    cleared = {whole_of(name) for name in before if name not in after}
    return {
        name: value
        for name, value in after.items()
        if before.get(name) != value or whole_of(name) in cleared
    }


def add_change(changes: list[Change], change: Change) -> None:
    """Like `note_change`, but a whole value drops its entries that were set at the same moment."""
    if changes and changes[-1].t == change.t:
        last = changes[-1]
        kept = {
            name: value
            for name, value in last.values.items()
            if whole_of(name) not in change.values
        }
        changes[-1] = last._replace(values=kept)
    if change.values or change.restarted_pde:
        note_change(changes, change)


class _LinkReader:
    """Sorts a link's keys, one at a time, into the first scene, the view and the later changes."""

    def __init__(self, lessons: Sequence[Lesson], names: set[str]) -> None:
        self.scene = dict(DEFAULTS)
        self.view = View()
        self.written_changes: list[_WrittenChange] = []
        self._lessons = {lesson.name: lesson for lesson in lessons}
        self._is_spelt_out = names.issuperset(_spelt_out(DEFAULTS))

    def read(self, name: str, text: str) -> None:
        if name == "lesson":
            self._read_lesson(text)
        elif name == "speed":
            self.view["speed"] = check_speed(_read_number(name, text))
        elif name == "t":
            self.view["t"] = _read_number(name, text)
        elif name == "upload":
            self.view["upload"] = _read_number(name, text)
        elif name == "present":
            self.view["present"] = check_choice(name, text, ("", "0", "1")) != "0"
        elif name == "picture":
            self.view["picture"] = check_choice(name, text, FURTHER_PICTURES)
        elif name == "enlarge":
            self.view["enlarge"] = check_choice(name, text, PANELS)
        elif name.startswith("@"):
            time, _, setting = name.removeprefix("@").partition(":")
            t = _read_number("A change's time", time)
            self.written_changes.append(_WrittenChange(t, setting, text))
        else:
            self._read_setting(name, text)

    def _read_lesson(self, name: str) -> None:
        lesson = self._lessons[check_choice("lesson", name, self._lessons)]
        self.view["lesson"] = lesson.name
        # The page's own links say everything. In a shorter one, the lesson brings its scene.
        if not self._is_spelt_out:
            self.scene = scenes.with_changes(self.scene, lesson.scene)
            if lesson.speed:
                self.view["speed"] = lesson.speed

    def _read_setting(self, name: str, text: str) -> None:
        settings: scenes.Settings = {name: text}
        if name == "initial":
            # In a link a sketch wins over a named start, in whichever order they come.
            settings["sketch"] = self.scene["sketch"]
        self.scene = scenes.with_changes(self.scene, settings)


def _reading_order(name: str) -> int:
    """Keys that are read later override those that are read earlier."""
    foundations = ("lesson", "preset", "types")
    if name in foundations:
        return foundations.index(name)
    order = len(foundations)
    if "." in name:
        order += 1  # An entry overrides its whole.
    if "division" in name:
        order += 2  # Whether growth is allowed depends on the number of cells and their limit.
    return order


def _check_changes(
    written_changes: Sequence[_WrittenChange], scene: scenes.Scene
) -> tuple[list[Change], list[str]]:
    """The changes that can be made to this scene, in order of time, and the others' faults."""
    changes: list[Change] = []
    faults = []
    for t, name, text in sorted(written_changes, key=lambda change: change.t):
        if name == RESTART_PDE:
            add_change(changes, Change(t, {}, restarted_pde=True))
            continue
        try:
            _check_is_live(name)
            changed = scenes.with_changes(scene, {name: text})
        except InputError as error:
            faults.append(str(error))
        else:
            add_change(changes, Change(t, difference(scene, changed)))
            scene = changed
    return changes, faults


def _check_is_live(name: str) -> None:
    if not scenes.is_live(name):
        raise InputError(f"{show(name)} cannot change in mid-run; choose from {', '.join(LIVE)}.")


def _spelt_out(scene: scenes.Scene) -> scenes.Settings:
    """The settings that the page writes into its own links."""
    in_order = {name: scene[name] for name in LEADING_SETTINGS} | scene
    return {name: value for name, value in in_order.items() if not scenes.is_unused(name, value)}


def _read_number(name: str, text: str) -> float:
    value: float | str = text
    with contextlib.suppress(ValueError):  # `check_number` names a text that is no number.
        value = float(text)
    return check_number(name, value, 0, MAX_TIME)


def _as_text(value: object) -> str:
    if isinstance(value, list):  # the heights of a sketch
        return "-".join(str(height) for height in value)
    if isinstance(value, tuple):  # the values of a weight
        return ",".join(repr(number) for number in value)
    if isinstance(value, dict):  # the types, with their shares
        return json.dumps(value)
    return str(value)
