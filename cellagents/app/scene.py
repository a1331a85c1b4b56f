"""The settings that a visitor can choose: their bounds, and their form in a link and in Python."""

import contextlib
import dataclasses
import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode

import numpy as np

from pde_companion import InputError, Profile
from pde_companion.checks import check_choice, check_count, check_keywords, check_number, show

from ..changes import Change
from ..data.lane import Placement
from ..parameters import CellParameters
from ..presets import ALL_PRESETS
from .typed_links import check_typed, is_typed

BINS = 500
SKETCH_POINTS, SKETCH_TOP = 65, 99
MOST_VALUES = 33  # in a weight
MAX_SEED = 10**15  # a browser's numbers are exact up to here
DECLARED = dict(CellParameters.declarations())
DECLARED["saturation"] = dataclasses.replace(DECLARED["saturation"], choices=("none", "local", "nonlocal"))
LIVE = (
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
)
RESTARTING = ("n_cells", "boundary", "initial", "pde_start", "seed", "sketch")
DEFAULTS = {name: DECLARED[name].default for name in (*LIVE, *RESTARTING) if name in DECLARED} | {
    "seed": 1,
    "sketch": None,
}

Scene = dict[str, Any]


def check_setting(name: str, value: Any) -> Any:
    """Narrower than the model's own checks, so that no visitor can ask for unbounded work."""
    check_keywords([name], DEFAULTS)
    if name == "sketch":
        return None if value is None else _check_sketch(value)
    if name == "seed":
        if isinstance(value, str):
            with contextlib.suppress(ValueError):
                value = int(value)
        return check_count("seed", value, 0, MAX_SEED)
    declaration = DECLARED[name]
    if declaration.listed and isinstance(weight := declaration.check(name, value), tuple):
        check_count(f"In the app, the number of values of {name}", len(weight), 2, MOST_VALUES)
        return tuple(check_number(f"In the app, a value of {name}", each, -1, 1) for each in weight)
    if declaration.choices:
        return check_choice(name, value, declaration.choices)
    declaration = declaration.entry(between_types=False)
    value = declaration.parse(name, value) if isinstance(value, str) else declaration.check(name, value)
    assert declaration.slider
    check_number(f"In the app, {name}", value, *declaration.slider)
    return value


def from_link(query: str) -> tuple[Scene, list[str]]:
    """The scene that a link asks for, and what had to be left out of it."""
    scene, faults = dict(DEFAULTS), []
    pairs = parse_qsl(query.lstrip("?")[:4000], keep_blank_values=True)
    # Other settings override a preset, and entries need their types.
    for name, text in sorted(pairs, key=lambda pair: (pair[0] != "preset", pair[0] != "types")):
        try:
            if name == "preset":
                scene = with_changes(scene, _preset(text))
            else:
                scene[name] = check_typed(name, text, scene) if is_typed(name) else check_setting(name, text)
        except InputError as error:
            faults.append(str(error))
    return scene, faults


def _preset(name: str) -> dict[str, Any]:
    parameters = ALL_PRESETS[check_choice("preset", name, ALL_PRESETS)].parameters
    if parameters.keys() - DEFAULTS.keys() or parameters.get("saturation") == "logistic":
        raise InputError(f"The preset {name!r} has terms that the app lacks; use cellagents run --preset {name}.")
    return parameters


def to_link(scene: Scene) -> str:
    """Every usual setting is spelt out, so that the link keeps its meaning if a default changes."""
    values = {name: value for name, value in scene.items() if value is not None and not _is_unused(name, value)}
    if scene["sketch"]:
        values["sketch"] = "-".join(map(str, scene["sketch"]))
    if "types" in scene:
        values["types"] = json.dumps(scene["types"])
    values |= {name: ",".join(map(repr, value)) for name, value in values.items() if isinstance(value, tuple)}
    return "?" + urlencode(values, safe=",")


def to_keywords(scene: Scene, upload: Placement | None) -> dict[str, Any]:
    keywords = {name: value for name, value in scene.items() if name != "sketch"} | {"bins": BINS, "pde": True}
    if scene["sketch"]:
        keywords["initial"] = Profile(np.linspace(-1, 1, SKETCH_POINTS), scene["sketch"])
    if upload:
        keywords["initial"] = upload.initial()
    return keywords


def to_python(scene: Scene, upload: Placement | None, changes: Sequence[Change], until: float) -> str:
    """Lines that build the model of a starting scene, make the same changes at the same times, and stop at `until`."""
    keywords = {name: value for name, value in to_keywords(scene, upload).items() if not _is_unused(name, value)}
    start, lines = keywords["initial"], ["from cellagents import CellModel"]
    if isinstance(start, Profile):
        lines += ["from pde_companion import Profile", "", _listed("x", start.x), _listed("density", start.values)]
    elif isinstance(start, np.ndarray):
        lines += ["", _listed("positions", start)]
    texts = {name: _literal(value) for name, value in keywords.items() if name != "initial" and not is_typed(name)}
    texts["initial"] = (
        f'"{start}"' if isinstance(start, str) else "Profile(x, density)" if callable(start) else "positions"
    )
    arguments = _wrapped(", ".join(f"{name}={text}" for name, text in texts.items()))
    arguments += "".join(f",\n    **{ {name: value}!r}" for name, value in keywords.items() if is_typed(name))
    lines += ["", f"model = CellModel(\n{arguments},\n)"]
    for t, values, restarted_pde in changes:
        lines += [f"model.advance_to({t!r})"] * (t > 0)
        lines += [f"model.update({', '.join(f'{k}={_literal(v)}' for k, v in values.items())})"] * bool(values)
        lines += ["model.restart_pde()"] * restarted_pde
    return "\n".join([*lines, f"model.advance_to({until!r})", ""])


def _literal(value: Any) -> str:
    value = list(value) if isinstance(value, tuple) else value
    return f'"{value}"' if isinstance(value, str) and not value.startswith("[") else str(value)


def _is_unused(name: str, value: Any) -> bool:
    return name in DECLARED and DECLARED[name].optional and not is_typed(name) and value == DEFAULTS[name]


def _listed(name: str, values: np.ndarray) -> str:
    return f"{name} = [\n{_wrapped(', '.join(map(repr, values.tolist())))},\n]"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 84, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)


def _check_sketch(value: Any) -> list[int]:
    heights = value
    if isinstance(value, str):
        heights = [int(part) if part.isdecimal() and len(part) < 9 else part for part in value.split("-")]
    if not isinstance(heights, list) or len(heights) != SKETCH_POINTS:
        raise InputError(f"sketch is {show(value)}; it needs {SKETCH_POINTS} heights. Draw the start again.")
    heights = [check_count("A height of the sketch", height, 0, SKETCH_TOP) for height in heights]
    if not any(heights):
        raise InputError("The drawn density is zero everywhere; draw above the axis.")
    return heights


def with_changes(scene: Scene, changes: Mapping[str, Any]) -> Scene:
    checked = {name: check_setting(name, value) for name, value in changes.items()}
    scene = {name: value for name, value in scene.items() if "." not in name or name.partition(".")[0] not in checked}
    return scene | ({"sketch": None} if "initial" in checked else {}) | checked
