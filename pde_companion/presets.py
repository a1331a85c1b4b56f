"""Named experiments: a set of the model's parameters, and a time to run to.

`PRESETS` holds the thirteen experiments of arXiv:2401.13117, §5. The paper gives no end times, so
these are chosen to show each pattern. In their titles K is `capacity`, w is `weight` and ŵ is
`crowding_weight`. `SCENES` holds our own experiments, which show the model's other terms.

The cells and the PDE share them, so they live in this package. The PDE takes only those of their
parameters that it has.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .inputs.checks import check_choice


@dataclass(frozen=True)
class Preset:
    """An experiment: `CellModel(preset=NAME)` has its parameters, and should run to its `until`.

    Args:
        title: A few words that name it.
        description: A sentence on what to expect.
        parameters: Keywords for `CellModel`. Any others keep their defaults.
        until: The model time by which the pattern shows.

    Example:
        >>> PRESETS["nonlocal-k06"].parameters
        {'saturation': 'nonlocal', 'capacity': 0.6}
        >>> PRESETS["nonlocal-k06"].until
        30.0
    """

    title: str
    description: str
    parameters: dict[str, Any]
    until: float

    def __repr__(self) -> str:
        return f"<Preset {self.title!r}, until t = {self.until:g}>"


PRESETS: dict[str, Preset] = {
    "aps": Preset(
        "No saturation",
        "With nothing to stop adhesion, the cells collapse into a few tall peaks.",
        {"saturation": "none"},
        until=30.0,
    ),
    "local-k1": Preset(
        "Local, K = 1",
        "Groups form, but their density levels off at the capacity.",
        {"saturation": "local", "capacity": 1.0, "n_cells": 3500, "dt": 0.001},
        until=15.0,
    ),
    "local-k07": Preset(
        "Local, K = 0.7",
        "A lower capacity gives lower, wider plateaus.",
        {"saturation": "local", "capacity": 0.7, "n_cells": 3500, "dt": 0.001},
        until=15.0,
    ),
    "local-k04": Preset(
        "Local, K = 0.4",
        "The lane is over capacity, so the excess piles up at the walls.",
        {"saturation": "local", "capacity": 0.4, "n_cells": 2500, "dt": 0.001},
        until=15.0,
    ),
    "nonlocal-k1": Preset(
        "Nonlocal, K = 1",
        "Crowding averaged over the whole window does not stop tall peaks.",
        {"saturation": "nonlocal", "capacity": 1.0},
        until=30.0,
    ),
    "nonlocal-k1-constant": Preset(
        "Nonlocal, K = 1, constant w",
        "Tall peaks form here too, although the paper reports none.",
        {"saturation": "nonlocal", "capacity": 1.0, "weight": "constant"},
        until=30.0,
    ),
    "nonlocal-k06": Preset(
        "Nonlocal, K = 0.6",
        "The cells gather into an inner band that is heavy at its edges.",
        {"saturation": "nonlocal", "capacity": 0.6},
        until=30.0,
    ),
    "nonlocal-k06-linear": Preset(
        "Nonlocal, K = 0.6, linear ŵ",
        "Distant neighbours count for less crowding, and the tall peaks return.",
        {"saturation": "nonlocal", "capacity": 0.6, "crowding_weight": "linear"},
        until=30.0,
    ),
    "nonlocal-k06-concentrated": Preset(
        "Nonlocal, K = 0.6, narrow start",
        "The group shrinks to about ±0.2 with heavy edges; this needs the linear ŵ.",
        {
            "saturation": "nonlocal",
            "capacity": 0.6,
            "crowding_weight": "linear",
            "initial": "concentrated",
        },
        until=30.0,
    ),
    "nonlocal-k04": Preset(
        "Nonlocal, K = 0.4",
        "Stronger repulsion makes the band wider, still with heavy edges.",
        {"saturation": "nonlocal", "capacity": 0.4},
        until=30.0,
    ),
    "nonlocal-k04-constant": Preset(
        "Nonlocal, K = 0.4, constant w",
        "Cells are pushed outward, and some aggregates stay inside.",
        {"saturation": "nonlocal", "capacity": 0.4, "weight": "constant"},
        until=30.0,
    ),
    "nonlocal-k02": Preset(
        "Nonlocal, K = 0.2",
        "Repulsion fills the lane and presses cells against the walls.",
        {"saturation": "nonlocal", "capacity": 0.2},
        until=30.0,
    ),
    "nonlocal-k02-concentrated": Preset(
        "Nonlocal, K = 0.2, narrow start",
        "Even a tight group bursts and fills the lane.",
        {"saturation": "nonlocal", "capacity": 0.2, "initial": "concentrated"},
        until=30.0,
    ),
}


# The next three functions are starting densities.


def _scratched(x: np.ndarray) -> np.ndarray:
    """Two even sheets of cells, with a gap from -0.5 to 0.5."""
    return 1.0 * (abs(x) > 0.5)


def _left(x: np.ndarray) -> np.ndarray:
    """An even group from -0.3 to 0."""
    return 1.0 * (abs(x + 0.15) < 0.15)


def _right(x: np.ndarray) -> np.ndarray:
    """An even group from 0 to 0.3."""
    return _left(-x)


# Pressure spreads the cells, and there is little noise.
_PRESSURE: dict[str, object] = {"pressure": 0.01, "diffusion": 1e-4, "n_cells": 3000, "dt": 0.005}
# There is so much noise that any pattern comes from the walls.
_WALLS: dict[str, object] = {
    "saturation": "none",
    "diffusion": 0.05,
    "boundary": "reflect",
    "n_cells": 5000,
}


def _two_types(
    adhesion: tuple[tuple[float, float], tuple[float, float]], side_by_side: bool = False
) -> dict[str, object]:
    """The parameters of a sorting experiment, with equal numbers of the types A and B.

    Args:
        adhesion: How strongly each type (the row) is drawn to each type (the column).
        side_by_side: Start A to the left of B. Otherwise they start mixed in one group.
    """
    return {
        "saturation": "none",
        "pressure": 0.04,
        "diffusion": 0.002,
        "n_cells": 1000,
        "dt": 0.002,
        "types": {"A": 0.5, "B": 0.5},
        "adhesion": adhesion,
        "initial": {"A": _left, "B": _right} if side_by_side else "concentrated",
    }


SCENES: dict[str, Preset] = {
    "push-pull": Preset(
        "A weight that changes sign",
        "Cells repel when close and attract from afar, "
        "so with no saturation their groups still keep a width.",
        {"saturation": "none", "weight": (-1.0, 0.0, 0.6, 0.6, 0.0)},
        until=30.0,
    ),
    "logistic": Preset(
        "Logistic attraction",
        "Crowded places stop pulling, which softens the peaks "
        "(after Armstrong, Painter and Sherratt).",
        {"saturation": "logistic", "capacity": 2.0, "n_cells": 3000},
        until=30.0,
    ),
    "logistic-pressure": Preset(
        "Logistic attraction with pressure",
        "Pressure takes the place of most of the noise, so groups have sharp edges "
        "(after Murakawa and Togashi).",
        {"saturation": "logistic", "capacity": 2.0, **_PRESSURE},
        until=30.0,
    ),
    "local-pressure": Preset(
        "Local saturation with pressure",
        "Groups have sharp edges and level off below the capacity (after Carrillo et al.).",
        {"saturation": "local", "capacity": 2.0, **_PRESSURE},
        until=30.0,
    ),
    "walls-adhesive": Preset(
        "Adhesive walls",
        "Cells gather on both walls.",
        {"wall_adhesion": 1.5, **_WALLS},
        until=30.0,
    ),
    "walls-neutral": Preset(
        "Neutral walls",
        "The even spread stays even.",
        {"wall_adhesion": "neutral", **_WALLS},
        until=30.0,
    ),
    "walls-repulsive": Preset(
        "Repulsive walls",
        "Cells keep to the middle.",
        {"wall_adhesion": -1.5, **_WALLS},
        until=30.0,
    ),
    "wound": Preset(
        "A closing wound",
        "Two sheets divide, and their pressure drives them into the gap.",
        {
            "saturation": "none",
            "adhesion": 0.0,
            "initial": _scratched,
            "boundary": "reflect",
            "division_rate": 0.3,
            "carrying_capacity": 1.0,
            **_PRESSURE,
            "n_cells": 2000,
        },
        until=12.0,
    ),
    "carried": Preset(
        "Carried by jumps",
        "Cells jump ahead and adhesion gathers them again, so the group goes round the ring.",
        {
            "saturation": "none",
            "diffusion": 0.005,
            "boundary": "periodic",
            "initial": "concentrated",
            "n_cells": 1000,
            "jump_rate": 0.5,
            "jump_length": 0.05,
            "jump_shift": 0.2,
        },
        until=20.0,
    ),
    "mixing": Preset(
        "Mixing",
        "Each type prefers the other, so they stay mixed.",
        _two_types(adhesion=((1.0, 1.5), (1.5, 1.0))),
        until=15.0,
    ),
    "engulfment": Preset(
        "Engulfment",
        "The stickier type ends up inside the other.",
        _two_types(adhesion=((2.0, 1.0), (1.0, 0.5))),
        until=15.0,
    ),
    "partial-engulfment": Preset(
        "Partial engulfment",
        "Each type prefers its own, but they hold on to each other, side by side.",
        _two_types(adhesion=((1.5, 0.7), (0.7, 1.2)), side_by_side=True),
        until=15.0,
    ),
    "separation": Preset(
        "Separation",
        "The types repel each other, and part.",
        _two_types(adhesion=((1.5, -0.3), (-0.3, 1.2)), side_by_side=True),
        until=15.0,
    ),
    "chase": Preset(
        "One type chasing another",
        "A is drawn to B, which flees from it, so the pair runs round the ring.",
        {
            **_two_types(adhesion=((1.5, 0.8), (-0.4, 1.5)), side_by_side=True),
            "boundary": "periodic",
        },
        until=15.0,
    ),
}

ALL_PRESETS = PRESETS | SCENES


def preset_named(name: object) -> Preset:
    """The preset or scene of this name. Any other name is refused, with a suggestion."""
    return ALL_PRESETS[check_choice("preset", name, ALL_PRESETS)]


def parameters_if_preset(name: object) -> Mapping[str, object]:
    """The parameters of the preset with this name, or none at all if there is no such preset."""
    preset = ALL_PRESETS.get(str(name))
    return preset.parameters if preset else {}


def left_to_preset(name: object, given: Mapping[str, object]) -> dict[str, Any]:
    """Those parameters of a preset that the user's own keywords leave open.

    Args:
        name: The preset's name, or None for no preset.
        given: The user's keywords.
    """
    if name is None:
        return {}
    left = {key: value for key, value in preset_named(name).parameters.items() if key not in given}

    # Given positions say how many cells there are, and for each type what its share is. So do
    # profiles for each type, if they keep their own mass.
    start = given.get("initial", "uniform")
    has_start_per_type = isinstance(start, Mapping)
    starts = start.values() if isinstance(start, Mapping) else [start]
    has_positions = any(not isinstance(each, str) and not callable(each) for each in starts)
    if has_positions:
        left.pop("n_cells", None)
    keeps_own_mass = isinstance(given.get("mass"), str)
    if has_start_per_type and "types" in left and (has_positions or keeps_own_mass):
        left["types"] = list(left["types"])
    return left
