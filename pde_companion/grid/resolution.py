"""How well a grid resolves a density, and the finer grids that the solver can turn to.

The user sees the *reported* bins, those of `MeanField.x`. Unless `bins` is given, the solver may
halve all of them, several times over, and it then reports the means of these *fine* bins. Each
halving costs about five times the work, so it is undone when the density allows.
"""

from typing import NamedTuple

import numpy as np

from pde_companion.parameters import MAX_BINS, USUAL_BINS, FieldParameters
from pde_companion.support.compiling import compiled_in_place, inlined

from .stencils import with_neighbours

# At this roughness a steady peak has an L1 error of about 0.004.
ROUGHEST = 0.25
# A grid is given up if the next coarser one would be this smooth. The margin keeps it from
# changing back and forth.
SMOOTH_ENOUGH = ROUGHEST / 2
# At a wall the density is continued from one side only, so the same roughness does this many times
# the harm. The errors of neighbouring fine bins there mostly cancel in their reported mean.
WALL_WEIGHT = 10
# The highest peak's fourth difference over its height counts with this weight. That keeps the
# height of its reported means within about 3%.
PEAK_WEIGHT = 0.8

FEWEST_BINS = 100  # A start that is given as an array may have fewer.
FEWEST_BINS_IN_RADIUS = 16
MOST_BINS_IN_RADIUS = 1000
# A peak that no grid could resolve, as without diffusion, is only placed better by a finer one. So
# many bins are worth their cost for that.
MODEST_BINS = 4 * USUAL_BINS


@compiled_in_place
def roughness(u: np.ndarray, periodic: bool, reported_bins: int) -> float:
    """The sum of the fourth differences' magnitudes over the sum of u, for the roughest type.

    The scheme is of fourth order, so its error in L1 is about in proportion to this. A thin peak
    with little mass hardly shows in it, so the highest peak is also judged by itself.
    """
    types, bins = u.shape
    extra_at_wall = max(WALL_WEIGHT * (reported_bins / bins) ** 2 - 1, 0.0)
    roughest = 0.0
    for kind in range(types):
        row = u[kind]
        total = row[0] + row[1] + row[2] + row[3]
        differences = 0.0
        for j in range(4, bins):
            total += row[j]
            differences += _fourth_difference(row, j)
        # On a ring, four more lie across the seam. Otherwise the two at each wall count extra.
        for j in range(4):
            if periodic:
                differences += _fourth_difference(row, j)
            else:
                differences += extra_at_wall * _fourth_difference(row, 4 + j if j < 2 else 1 - j)
        if differences > roughest * total:
            roughest = differences / total

        top = 0
        for j in range(bins):
            if row[j] > row[top]:
                top = j
        last_of_five = min(max(top + 2, 4), bins - 1)
        of_peak = PEAK_WEIGHT * reported_bins / bins * _fourth_difference(row, last_of_five)
        if of_peak > roughest * row[top]:
            roughest = of_peak / row[top]
    return roughest


@inlined
def _fourth_difference(row: np.ndarray, j: int) -> float:
    """Its magnitude, over the five bins up to bin j. A negative index counts from the far end."""
    return abs(row[j - 4] + row[j] - 4 * (row[j - 3] + row[j - 1]) + 6 * row[j - 2])


class GridSizes(NamedTuple):
    """Three of the numbers of bins that halving the reported ones gives.

    Attributes:
        fewest: The coarsest grid that the solver may use.
        modest: The grid for peaks that even the finest would not resolve.
        most: The finest.
    """

    fewest: int
    modest: int
    most: int


def grid_sizes(p: FieldParameters) -> GridSizes:
    """The sizes for these parameters. On a fixed grid all three are the same."""
    if p.has_fixed_grid:
        return GridSizes(p.n_bins, p.n_bins, p.n_bins)

    def at_least(wanted: float) -> int:
        bins = p.n_bins
        # A rounding error must not add a halving.
        while bins < wanted * (1 - 1e-9) and 2 * bins <= MAX_BINS:
            bins *= 2
        return bins

    radius_matters = p.adhesion or p.wall_adhesion
    radii_in_lane = 2 * p.half_length / p.radius if radius_matters else 0.0
    fewest = at_least(max(FEWEST_BINS, FEWEST_BINS_IN_RADIUS * radii_in_lane))
    modest = at_least(max(MODEST_BINS, fewest))
    return GridSizes(fewest, modest, at_least(max(modest, MOST_BINS_IN_RADIUS * radii_in_lane)))


def refined(u: np.ndarray, periodic: bool, may_have_steps: bool = False) -> np.ndarray:
    """The densities on twice as many bins, with the same mass in each of the old ones.

    The halves of a bin follow the slope between its neighbours, which keeps the centre of mass of
    each peak. Beside a step that would make a ripple. So with `may_have_steps`, no half passes the
    value of a neighbour. Either way, none is negative.
    """
    rises = np.diff([with_neighbours(row, periodic) for row in u])
    before, after = rises[:, :-1], rises[:, 1:]
    limit = u
    if may_have_steps:
        limit = np.minimum(abs(before), abs(after)) / 2 * (np.sign(before) == np.sign(after))
    offset = np.clip((before + after) / 8, -limit, limit)
    return np.stack([u - offset, u + offset], axis=2).reshape(len(u), -1)


def means(u: np.ndarray, bins: int) -> np.ndarray:
    """The densities on so many bins, from those on a grid that was made by halving them."""
    while u.shape[1] > bins:
        u = (u[:, ::2] + u[:, 1::2]) / 2
    return u
