"""What is said about a frame, as opposed to drawn in it. It is slow to work out and to change."""

import math
from typing import NamedTuple

import numpy as np

from cellagents.metrics.gaps.causes import UNKNOWN
from cellagents.metrics.gaps.detection import Gap, find_gap, lines_for_picture
from cellagents.metrics.overlay_remarks import is_finer_than_bars
from cellagents.output.units import Units

from .moment import Moment

# The test for an uneven scene cuts the lane into parts, and compares each with the mean.
LANE_PARTS = 10
UNEVEN_SHARE = 0.25
CHANCE_DEVIATIONS = 3

# Once ripples have grown by this factor, a gap with no other cause is most likely chance after all.
STRONG_GROWTH = 10
MAGNIFIED_CHANCE = "the growing pattern has probably magnified chance differences"


class Labels(NamedTuple):
    """The labels of one frame.

    Attributes:
        averaged: Where the PDE has peaks narrower than a histogram's bars, the page also draws its
            mean over each bar. This gives the name of each such array, and its number of bars.
        remarks: The lines that are written over the density.
        advice: The remedy for a gap between cells and PDE, or "". It is kept apart from the
            remarks, since not every page lets one follow it.
        uneven: Whether the cells are too far from an even spread for the linear theory to hold.
    """

    averaged: dict[str, int]
    remarks: list[str]
    uneven: bool
    advice: str = ""


def find_labels(
    moment: Moment, fine_heights: np.ndarray, bars: int, pde_is_spiky: bool, units: Units
) -> Labels:
    """`fine_heights` is the fine histogram of all types together. The usual one has `bars` bars."""
    uneven = _is_uneven(fine_heights, len(moment.x))
    pde = moment.pde
    if pde is None:
        return Labels({}, moment.remarks, uneven)
    if pde_is_spiky:
        return Labels({}, [*moment.remarks, "PDE's start, averaged over the bars"], uneven)

    # The page chooses between the two histograms, so both are provided for.
    averaged = {}
    for name, count in (("means", bars), ("fineMeans", len(fine_heights))):
        if any(is_finer_than_bars(density, count) for density in pde.densities):
            averaged[name] = count
    gap = find_gap(
        moment.x,
        moment.kinds,
        pde,
        moment.parameters,
        moment.exposure,
        bars,
        moment.own_cause,
        units,
    )
    if gap is None:
        return Labels(averaged, moment.remarks, uneven)
    if gap.cause == UNKNOWN.words and _has_magnified_chance(moment):
        return Labels(averaged, [MAGNIFIED_CHANCE, *moment.remarks], uneven)
    cause, _, remedy = gap.cause.partition(": ")
    return Labels(averaged, lines_for_picture(Gap(gap.size, cause), moment.remarks), uneven, remedy)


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


def _has_magnified_chance(moment: Moment) -> bool:
    """The test for a gap allows for only part of this growth, so that it misses few real gaps."""
    exposure = moment.exposure.until(moment.t, moment.parameters)
    return exposure.amplified > math.log(STRONG_GROWTH)
