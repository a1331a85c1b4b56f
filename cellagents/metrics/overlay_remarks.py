"""What a picture of the PDE's curve over the cells' histogram should say about itself.

The figures and the app share these remarks. Each remark of `step_fault` names a fault, and after a
colon its remedy.
"""

import math

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion import MeanField
from pde_companion.initial import coarsen

# Why the PDE may not describe the cells.
STOCK_LAW = "the PDE has the stock law; these cells follow their own"
RETYPED = "cells have changed type; the PDE keeps each type's mass"
MOVED = "cells were put elsewhere, and the PDE was not: call restart_pde()"
NO_PDE = "no PDE: it does not describe these cells"

# The curve is finer than the bars if it passes the bars near it by both of these margins together.
ABOVE_NEARBY_BARS = 1.2  # This is a factor on the highest bar nearby.
SHARE_OF_TALLEST_BAR = 0.1  # A smaller difference than this is hard to see.

LONGEST_LOCAL_MOVE = 0.25  # The share of the local radius that a cell may move in one time step.

# Cells gather into a peak at the rate c = -dv/dx. At these values of c dt, each method makes the
# peak a tenth too wide.
BLUNTING = {"euler": 0.3, "heun": 2.0}
PEAK_LEVEL = 0.3  # A bin is part of a peak from this share of the highest density.
SPIKE_SHARE = 0.3  # With this share of the mass in one bin, only a shorter time step helps.

# What a pile on a wall must reach before it is remarked on.
PILE_DEVIATIONS = 2  # This is in standard deviations of the bar's count.
PILE_SHARE = 0.25  # This is a share of the bar's own height.


def is_finer_than_bars(density: np.ndarray, bars: int) -> bool:
    """Whether the curve has a peak that no bar could reach, however many cells there were."""
    heights = coarsen(density, bars)
    padded = np.pad(heights, 1, mode="edge")
    highest_nearby = np.max([padded[:-2], heights, padded[2:]], axis=0)
    bar_of_bin = ((np.arange(len(density)) + 0.5) * bars / len(density)).astype(int)
    limit = ABOVE_NEARBY_BARS * highest_nearby[bar_of_bin] + SHARE_OF_TALLEST_BAR * heights.max()
    return bool((density > limit).any())


def step_fault(field: MeanField, p: CellParameters, bars: int) -> str:
    """What the cells' way of stepping does to them that the PDE does not share, or else ""."""
    density = field.density
    pull_by_type, saturation, _ = field.drift_parts()
    pull = p.shares @ pull_by_type

    if p.saturation == "local":
        if _outruns_local_window(density, pull, p):
            return "in one time step cells outrun their local window: lower dt"
        if not p.diffusion and not p.pressure:
            return (
                "without noise, cells with a local window need not follow the PDE: raise diffusion"
            )
    if p.boundary == "truncate" and _piles_show(density, p, bars):
        return 'clipping at each step piles cells on the wall: use boundary "reflect"'
    if p.pressure:
        # Pressure sets the width of the peaks, and the model warns if dt is too long for that.
        return ""
    return _blunting(density, pull, saturation, p)


def _outruns_local_window(density: np.ndarray, pull: np.ndarray, p: CellParameters) -> bool:
    """Whether a typical cell crosses much of its local window in one time step.

    Local crowding takes pull · u / K off a cell's speed. That is averaged over the mass.
    """
    braking = np.abs(pull[1:]) * density / p.capacity
    mean_braking = braking @ density / density.sum()
    return bool(mean_braking * p.dt > LONGEST_LOCAL_MOVE * p.crowding_radius)


def _piles_show(density: np.ndarray, p: CellParameters, bars: int) -> bool:
    """Whether the cells that "truncate" leaves exactly on a wall would show in the histogram.

    Kicks of size σ = √(2 D dt) keep a mass of about u σ / √2 on a wall where the density is u.
    """
    heights = coarsen(density, bars)
    bar_width = 2 * p.half_length / bars
    wall_height = max(heights[0], heights[-1])
    pile_share = math.sqrt(p.diffusions.max() * p.dt) / bar_width  # The pile over the bar's mass.
    cells_in_bar = wall_height * bar_width / p.cell_mass

    is_visible = wall_height * pile_share > SHARE_OF_TALLEST_BAR * heights.max()
    if not is_visible:
        return False
    is_beyond_chance = pile_share * math.sqrt(cells_in_bar) > PILE_DEVIATIONS
    # Under local saturation even a small pile matters, as the cells near it feel crowded.
    return is_beyond_chance and (pile_share > PILE_SHARE or p.saturation == "local")


def _blunting(
    density: np.ndarray, pull: np.ndarray, saturation: np.ndarray, p: CellParameters
) -> str:
    """A remark if the time step is long enough to widen the cells' peaks, or else ""."""
    bin_width = 2 * p.half_length / len(density)
    gathering_rates = -np.diff(pull) * saturation[1:].clip(0) / bin_width
    in_peak = density >= PEAK_LEVEL * density.max()
    gathering_per_step = (gathering_rates * p.dt)[in_peak].max()
    if gathering_per_step <= BLUNTING[p.integrator]:
        return ""
    if gathering_per_step <= BLUNTING["heun"] and density.max() < SPIKE_SHARE * density.sum():
        return "Euler's step blunts the cells' peaks: use integrator \"heun\""
    return "the time step blunts the cells' peaks: lower dt"
