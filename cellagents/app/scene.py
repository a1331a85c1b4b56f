"""A *scene*: all the settings of a run in the app, and the model's keywords that they stand for.

`scene_limits.py` says which settings there are, and what an entry and its whole are.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cellagents.data.placement import Placement
from cellagents.parameters import CellParameters
from pde_companion import InputError, Profile
from pde_companion.inputs.checks import check_choice
from pde_companion.presets import ALL_PRESETS

from .scene_limits import (
    DECLARED,
    DEFAULTS,
    LIVE,
    OFFERED,
    SKETCH_POINTS,
    WITH_ENTRIES,
    check_entry,
    check_setting,
    whole_of,
)

MOST_CELLS = 60_000  # that growth can lead to
WOUND_HALF_WIDTH = 0.5
SIDE_BY_SIDE_HALF_WIDTH = 0.3  # of all the types together

Scene = dict[str, Any]  # a value for each name in DEFAULTS, and perhaps some entries
Settings = dict[str, Any]  # values for only some of those names

# The entries of these settings are named after types. Those of the walls are "left" and "right".
_WITH_ENTRIES_FOR_TYPES = set(WITH_ENTRIES) - {"wall_adhesion"}


@dataclasses.dataclass(frozen=True, repr=False)
class Band:
    """A starting density that is even within `reach` of `middle`, or else only beyond that."""

    middle: float
    reach: float
    inside: bool = True

    def __call__(self, x: np.ndarray) -> np.ndarray:
        distance = abs(x - self.middle)
        is_filled = distance < self.reach if self.inside else distance > self.reach
        return 1.0 * is_filled

    def __repr__(self) -> str:
        """The same function as Python code, which goes into an exported script."""
        offset = "x"
        if self.middle > 0:
            offset = f"x - {self.middle!r}"
        elif self.middle < 0:
            offset = f"x + {-self.middle!r}"
        comparison = "<" if self.inside else ">"
        return f"lambda x: 1.0 * (abs({offset}) {comparison} {self.reach!r})"


def with_changes(scene: Scene, changes: Mapping[str, object]) -> Scene:
    """A copy of the scene with these changes, which are checked. `preset` may be among them."""
    scene = dict(scene)
    if "preset" in changes:
        scene = with_changes(scene, _preset_settings(changes["preset"]))
    # Whole values come before entries, since setting a whole removes its entries.
    for name, value in changes.items():
        if name != "preset" and "." not in name:
            scene = _with_whole(scene, name, check_setting(name, value))
    if "initial" in changes and "sketch" not in changes:
        scene["sketch"] = None
    for name, value in changes.items():
        if "." in name:
            scene |= check_entry(name, value, scene["types"])
    _check_growth_is_bounded(scene)
    return scene


def loaded(settings: Settings, seed: int) -> Scene:
    """The scene of a preset or a lesson. It has this seed, unless it names its own."""
    return with_changes(DEFAULTS | {"seed": seed}, settings)


def types_in(upload: Placement | None) -> list[str] | None:
    """The types of the cells that a file starts with, or None unless there are several."""
    if upload is None or upload.data.types is None:
        return None
    names = np.unique(upload.data.types[upload.data.rows(upload.frame)]).tolist()
    return names if len(names) > 1 else None


def is_live(name: str) -> bool:
    """Whether this setting or entry can change while the model runs."""
    return whole_of(name) in LIVE


def is_unused(name: str, value: object) -> bool:
    """Whether a link or a script can leave this setting out, because its term is switched off.

    A choice of method is always named, so that the run keeps its meaning if the default changes.
    """
    if value is None:
        return True
    declaration = DECLARED.get(name)
    if declaration is None or declaration.choices:
        return False
    return declaration.optional and value == DEFAULTS[name]


def to_keywords(scene: Scene, upload: Placement | None) -> dict[str, Any]:
    """The keywords that build the scene's model. `upload` is the visitor's file, if any."""
    keywords = scene | live_keywords(scene)
    del keywords["sketch"]
    keywords["initial"] = _start_in_file(upload, scene) if upload else _start_of(scene)
    return keywords | {"pde": True}


def live_keywords(scene: Scene) -> dict[str, Any]:
    """The keywords for `model.update` that bring a running model to this scene."""
    keywords = {name: value for name, value in scene.items() if is_live(name)}
    for name, declaration in OFFERED.items():
        if declaration.needs and not _is_on(declaration.needs, scene):
            # A slider keeps its value while the model has no use for it, and would warn of it.
            keywords = _with_whole(keywords, name, declaration.default)
    return keywords


def entries_of(parameters: CellParameters, wholes: Iterable[str]) -> Settings:
    """Every entry of these settings, by its dotted name."""
    return parameters.flat([name for whole in wholes for name in parameters.entry_names(whole)])


def _with_whole(scene: Scene, name: str, value: object) -> Scene:
    """The scene with this whole value, and without the entries that it makes void."""
    has_new_types = name == "types" and value != scene["types"]
    void = _WITH_ENTRIES_FOR_TYPES if has_new_types else {name}
    kept = {key: old for key, old in scene.items() if "." not in key or whole_of(key) not in void}
    return kept | {name: value}


def _preset_settings(name: object) -> Settings:
    """A preset's parameters in a scene's terms, which have no matrices and no functions."""
    settings = dict(ALL_PRESETS[check_choice("preset", name, ALL_PRESETS)].parameters)
    parameters = CellParameters.from_keywords(settings)
    has_types = parameters.n_types > 1
    if not isinstance(parameters.initial, str):
        # The presets have only these two starts that are functions.
        settings["initial"] = "side by side" if has_types else "wound"
    if has_types:
        settings.pop("adhesion", None)
        settings |= entries_of(parameters, ["adhesion"])
    return settings


def _is_on(whole: str, scene: Scene) -> bool:
    """Whether this setting, or any of its entries, is other than zero."""
    return any(value for name, value in scene.items() if whole_of(name) == whole)


def _check_growth_is_bounded(scene: Scene) -> None:
    if not _is_on("division_rate", scene):
        return
    # The first cells have a mass of 1, and a full lane of length 2 has twice the carrying capacity.
    most = 2 * scene["n_cells"] * scene["carrying_capacity"]
    if most > MOST_CELLS:
        raise InputError(
            f"Growth would lead to {most:,.0f} cells, and the app's limit is {MOST_CELLS:,}; "
            "start with fewer cells, or lower carrying_capacity."
        )


def _start_in_file(upload: Placement, scene: Scene) -> object:
    """The model's `initial`, for each type if the file has several."""
    names = types_in(upload)
    if names is None:
        return upload.initial()
    if names != list(scene["types"] or ()):
        raise InputError("Your file sets the types; choose another start to change them.")
    return upload.initial_by_type()


def _start_of(scene: Scene) -> str | Profile | Band | dict[str, Band]:
    """The model's `initial`."""
    if scene["sketch"]:
        return Profile(np.linspace(-1, 1, SKETCH_POINTS), scene["sketch"])
    if scene["initial"] == "wound":
        return Band(0, WOUND_HALF_WIDTH, inside=False)
    if scene["initial"] == "side by side":
        return _side_by_side(list(scene["types"] or ()))
    return scene["initial"]


def _side_by_side(type_names: list[str]) -> Band | dict[str, Band]:
    """A band for each type, all equally wide, which touch in the middle of the lane."""
    if len(type_names) <= 1:
        return Band(0.0, SIDE_BY_SIDE_HALF_WIDTH)
    reach = SIDE_BY_SIDE_HALF_WIDTH / len(type_names)
    bands = {}
    for place, name in enumerate(type_names):
        middle = (2 * place + 1) * reach - SIDE_BY_SIDE_HALF_WIDTH
        bands[name] = Band(round(middle, 12), reach)  # Rounding keeps an exported script tidy.
    return bands
