"""What a page is told once, as it opens: its markup, its controls and its menus.

`kind` says which of three pages it is: the app with its "scenes", a user's own "model", or the
replay of a recorded "run".
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from cellagents.drawing.colours import COLOURS
from cellagents.parameters import CellParameters
from cellagents.presets import PRESETS, SCENES, Preset
from cellagents.runs.run import Run
from pde_companion.inputs.declarations import PURE_NUMBER, Declaration

from .handout import content_of
from .lessons import Lesson
from .responder import Message
from .rich_text import rich_text
from .scene import with_changes
from .scene_limits import DECLARED, DEFAULTS, LIVE, MAX_CAPACITY, SKETCH_POINTS, SKETCH_TOP, SPEEDS
from .scripts import read_static
from .uploads import MAX_UPLOAD

USUAL_TIME_STEPS = (0.001, 0.05)  # A model whose dt is beyond these has a time scale of its own.
SLIDER_REACH = 3  # A slider for a model in other units goes up to so many times its value.
SLIDER_STEPS = 60


def _menu_of(presets: Mapping[str, Preset]) -> list[Message]:
    return [
        {
            "name": name,
            "title": preset.title,
            "description": preset.description,
            "scene": with_changes(DEFAULTS, {"preset": name}),
        }
        for name, preset in presets.items()
    ]


_OF_SCENES = {
    "kind": "scenes",
    "colours": COLOURS,
    "markup": read_static("page.html") + read_static("dialogs.html"),
    "declared": {name: dataclasses.asdict(DECLARED[name]) for name in DEFAULTS if name in DECLARED},
    "presets": _menu_of(PRESETS),
    "examples": _menu_of(SCENES),
    "speeds": SPEEDS,
    "timeScale": 1,
    "maxCapacity": MAX_CAPACITY,
    "sketch": {"points": SKETCH_POINTS, "top": SKETCH_TOP},
    "maxUpload": MAX_UPLOAD,
}


def for_scenes(lessons: Sequence[Lesson]) -> Message:
    return _OF_SCENES | {"lessons": [_lesson_for_page(lesson) for lesson in lessons]}


def for_own_model(p: CellParameters) -> Message:
    """It offers only the settings that can change in mid-run, in ranges that suit the model."""
    time_scale = _time_scale(p)
    return _OF_SCENES | {
        "kind": "model",
        "declared": {name: dataclasses.asdict(_fitted(name, p)) for name in LIVE},
        "presets": [],
        "examples": [],
        "lessons": [],
        "speeds": [float(f"{speed * time_scale:.3g}") for speed in SPEEDS],
        "timeScale": time_scale,
    }


def for_run(run: Run) -> Message:
    """It holds all the frames, so the page needs nothing more from Python."""
    markup = read_static("replay.html")
    return {"kind": "run", "colours": COLOURS, "markup": markup, "run": content_of(run, title="")}


def _lesson_for_page(lesson: Lesson) -> Message:
    texts = {name: rich_text(text).nodes for name, text in lesson.texts.items()}
    return lesson._asdict() | texts


def _time_scale(p: CellParameters) -> float:
    """The power of ten by which this model's times are longer than those of the app's scenes."""
    shortest, longest = USUAL_TIME_STEPS
    if shortest <= p.dt <= longest:
        return 1
    return 10.0 ** round(math.log10(p.dt / DEFAULTS["dt"]))


def _fitted(name: str, p: CellParameters) -> Declaration:
    """The declaration, with a slider around the model's value if the usual one would not serve."""
    declaration = CellParameters.declarations()[name]
    value = getattr(p, name)
    if declaration.slider is None:
        return declaration
    entries = p.entries(name) if declaration.per else [value]
    numbers = [entry for entry in entries if isinstance(entry, int | float)]
    largest = float(np.abs(numbers).max(initial=0))
    low, high = declaration.slider
    has_own_units = p.half_length != 1 and declaration.dimension != PURE_NUMBER
    is_in_range = low <= largest <= high
    if largest == 0 or (is_in_range and not has_own_units):
        return declaration
    step = float(f"{SLIDER_REACH * largest / SLIDER_STEPS:.1g}")
    top = float(f"{SLIDER_STEPS * step:.3g}")
    bottom = {-1: -top, 0: 0.0, 1: step}[int(np.sign(low))]
    return dataclasses.replace(declaration, slider=(bottom, top), slider_step=step)
