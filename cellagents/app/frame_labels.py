"""What is said about a frame, as opposed to drawn in it. It is slow to work out and to change."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellagents.metrics.gaps.causes import Cause
from cellagents.metrics.gaps.detection import find_gap
from cellagents.output.units import Units
from cellagents.parameters import CellParameters
from cellagents.runs.frame import is_finer_than_bars
from cellagents.runs.gap_words import BEYOND_CHANCE, EXPLANATIONS, size_in_words

from .moment import Moment
from .scene_limits import DECLARED

# The test for an uneven scene cuts the lane into parts, and compares each with the mean.
LANE_PARTS = 10
UNEVEN_SHARE = 0.25
CHANCE_DEVIATIONS = 3

# What a visitor can do about a gap, by the setting whose slider does it.
MOVES_OF_SLIDERS = {
    "diffusion": "raise the Diffusion",
    "n_cells": "start with more Cells",
    "persistence": "lower the Persistence, under More models",
}
HELPFUL_SLIDERS = {
    Cause.PERSISTENCE: ["persistence"],
    Cause.LOCAL_WINDOW: ["n_cells"],  # In the app, the window narrows as the cells grow in number.
    Cause.CLUMPING: ["diffusion"],
    Cause.JAMMING: ["diffusion", "n_cells"],
    Cause.FEW_CELLS: ["n_cells"],
    Cause.DAUGHTERS_STAY: ["diffusion"],
}

#: Says what would close a gap that has this cause, or gives "" if nothing would.
Adviser = Callable[[Cause, CellParameters], str]


class Labels(NamedTuple):
    """The labels of one frame.

    Attributes:
        averaged: Where the PDE has peaks narrower than a histogram's bars, the page also draws its
            mean over each bar. This gives the name of each such array, and its number of bars.
        remarks: The sentences that are written below the pictures.
        advice: The remedy for a gap between cells and PDE, or "". It is kept apart from the
            remarks, since not every page lets one follow it.
        uneven: Whether the cells are too far from an even spread for the linear theory to hold.
    """

    averaged: dict[str, int]
    remarks: list[str]
    uneven: bool
    advice: str = ""


def find_labels(
    moment: Moment,
    fine_heights: np.ndarray,
    bars: int,
    pde_is_spiky: bool,
    units: Units,
    advise: Adviser,
) -> Labels:
    """`fine_heights` is the fine histogram of all types together. The usual one has `bars` bars."""
    uneven = _is_uneven(fine_heights, len(moment.x))
    pde = moment.pde
    if pde is None or pde_is_spiky:
        return Labels({}, moment.remarks, uneven)

    # The page chooses between the two histograms, so both are provided for.
    averaged = {}
    for name, count in (("means", bars), ("fineMeans", len(fine_heights))):
        if any(is_finer_than_bars(density, count) for density in pde.densities):
            averaged[name] = count
    p = moment.parameters
    gap = find_gap(moment.x, moment.kinds, pde, p, moment.exposure, bars, moment.own_cause)
    if gap is None:
        return Labels(averaged, moment.remarks, uneven)
    finding = f"The {BEYOND_CHANCE} ({size_in_words(gap, units)})."
    # A cause in the user's own code may be among the standing remarks already.
    remarks = dict.fromkeys([finding, EXPLANATIONS[gap.cause].sentence, *moment.remarks])
    return Labels(averaged, list(remarks), uneven, advise(gap.cause, p))


def advice_for_programmer(cause: Cause, _: CellParameters) -> str:
    """The remedy for the author of a model, who can set any parameter."""
    return EXPLANATIONS[cause].remedy


def advice_for_visitor(cause: Cause, p: CellParameters) -> str:
    """The remedy for a visitor, who has only the page's sliders. Each must have room to move."""
    sliders = [name for name in HELPFUL_SLIDERS.get(cause, []) if _can_move(name, p)]
    return ", or ".join(MOVES_OF_SLIDERS[name] for name in sliders)


def _can_move(setting: str, p: CellParameters) -> bool:
    if setting == "persistence":
        return True  # It would be no cause if it were 0.
    starts = p.initial.values() if isinstance(p.initial, dict) else [p.initial]
    if setting == "n_cells" and any(isinstance(start, np.ndarray) for start in starts):
        return False  # Such a start comes from a file, which then decides the number of cells.
    _, highest = DECLARED[setting].slider or (0, 0)
    return bool(np.min(getattr(p, setting)) < highest)


def _is_uneven(heights: np.ndarray, n_cells: int) -> bool:
    """Whether a part of the lane strays from the mean by a quarter, beyond what chance explains.

    In an even spread a part holds about n = n_cells / LANE_PARTS cells, give or take √n. So its
    density, relative to the mean, has a standard deviation of about 1 / √n.
    """
    if n_cells == 0:
        return False
    relative_density = heights.reshape(LANE_PARTS, -1).mean(axis=1) / heights.mean()
    chance = CHANCE_DEVIATIONS * math.sqrt(LANE_PARTS / n_cells)
    return bool(np.abs(relative_density - 1).max() > UNEVEN_SHARE + chance)
