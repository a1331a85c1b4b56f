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
from cellagents.runs.run import Run
from pde_companion.inputs.declarations import PURE_NUMBER, Declaration
from pde_companion.presets import PRESETS, SCENES, Preset

from .handout import content_of
from .lessons import Lesson
from .own_model_session import step_length
from .responder import Message
from .rich_text import rich_text
from .scene import with_changes
from .scene_limits import DECLARED, DEFAULTS, LIVE, MAX_CAPACITY, SKETCH_POINTS, SKETCH_TOP, SPEEDS
from .scripts import read_static
from .uploads import MAX_UPLOAD

USUAL_TIME_STEPS = (0.001, 0.05)  # A model whose dt is beyond these has a time scale of its own.
LONGEST_USUAL_STEP = 1.0  # of the whole model, with all its substeps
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
        "speeds": [_rounded(speed * time_scale, digits=3) for speed in SPEEDS],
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
    power = 0 if shortest <= p.dt <= longest else round(math.log10(p.dt / DEFAULTS["dt"]))
    # A model with many substeps must be played faster, or each step would be long in coming.
    power_for_steps = math.ceil(math.log10(step_length(p) / LONGEST_USUAL_STEP))
    return 10.0 ** max(power, power_for_steps)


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
    step = _rounded(SLIDER_REACH * largest / SLIDER_STEPS, digits=1)
    top = _rounded(SLIDER_STEPS * step, digits=3)
    if low < 0:
        bottom = -top
    elif low == 0:
        bottom = 0.0
    else:
        bottom = step  # The value must stay above zero.
    return dataclasses.replace(declaration, slider=(bottom, top), slider_step=step)


def _rounded(value: float, digits: int) -> float:
    """The value to so many significant digits."""
    return float(f"{value:.{digits}g}")
