"""The fused kernel: adhesion and saturation together, for built-in weights and equal masses.

A built-in weight is a straight line, w(r) = 1 - slope · r / R. Let a target at x have n cells on
the right side of its window. Their weights add up to

    Σ w(x_j - x) = n - (slope / R) · d,    where d = Σ x_j - n x is their total distance.

The left side is alike. Σ x_j is the difference of two running sums of the sorted positions, so each
target costs O(1). Adhesion is the right side less the left, and crowding is the sum of both sides
and the ties.

Running sums in floats would lose digits on a long lane, as d is a small difference of large
numbers. So they are kept in fixed point: each position is multiplied by a power of two, and cut to
a 64-bit integer. The sums may overflow and wrap round, but d itself fits, and so comes out exact.
"""

import math
from typing import Any

import numpy as np
from numpy import int64, uint64

from pde_companion.support.compiling import compiled_in_place, inlined, spliced
from pde_companion.terms.saturation import saturation_at

from .neighbours import (
    ROUNDING_MARGIN,
    SENTINELS,
    add_window_counts,
    count_below,
    find_ties,
    find_windows,
    ring_images,
)

# The NumPy record of `terms.fused_constants`. Compiled code reads its fields as attributes, which
# no Python type describes.
Constants = Any

FIXED_POINT_BITS = 61  # This leaves room in an int64 for the sign, and for adding two sides.

# Targets are taken in blocks, so that their sums stay in the processor's cache between passes.
SMALLEST_BLOCK = 4096
MOST_BLOCKS = 64


def fused_sums_at(targets: np.ndarray, xs: np.ndarray, constants: Constants) -> np.ndarray:
    """Run `fused_sums` with fresh arrays. Return two rows: the drift and the saturation."""
    fields = np.empty((2, len(targets)))
    running = np.empty(len(xs), np.uint64)
    edges = np.empty((2, len(targets)), np.uint32)
    fused_sums(targets, xs, constants, running, edges, fields[0], fields[1])
    return fields


@compiled_in_place
def fused_sums(
    targets: np.ndarray,
    xs: np.ndarray,
    constants: Constants,
    running: np.ndarray,
    edges: np.ndarray,
    drift: np.ndarray,
    saturation: np.ndarray,
) -> None:
    """Fill `drift` with S · adhesion, and `saturation` with S, at each target.

    `running` (N + 1 of uint64) and `edges` (two rows of uint32) are scratch space.
    """
    scale = _fill_running_sums(xs, constants, running)
    size = max(SMALLEST_BLOCK, len(targets) // MOST_BLOCKS)
    for start in range(0, len(targets), size):
        block = slice(start, start + size)
        _sum_block(
            targets[block], xs, running, scale, constants, edges, drift[block], saturation[block]
        )


@inlined
def _fill_running_sums(xs: np.ndarray, constants: Constants, running: np.ndarray) -> float:
    """Set running[j] to the fixed-point sum of the first j positions, and return the scale used."""
    n = len(xs) - SENTINELS
    # Any one position must fit, and so must the total distance of all cells in one window.
    length = 2 * constants.half_length
    largest = max(length, n * min(constants.radius, length))
    scale = 2.0 ** (FIXED_POINT_BITS - math.ceil(math.log2(largest)))
    total = uint64(0)
    running[0] = total
    for j in range(n):
        total += uint64(int64(xs[j] * scale))
        running[j + 1] = total
    return scale


@spliced
def _sum_block(
    targets: np.ndarray,
    xs: np.ndarray,
    running: np.ndarray,
    scale: float,
    constants: Constants,
    edges: np.ndarray,
    drift: np.ndarray,
    saturation: np.ndarray,
) -> None:
    # The two output arrays first collect the plain sums of weights.
    pull = drift
    crowding = saturation
    pull[:] = 0.0
    crowding[:] = 0.0
    reach = max(constants.radius, constants.crowding_radius)
    periodic = constants.periodic != 0
    for shift, start, stop in ring_images(targets, reach, constants.half_length, periodic):
        if start < stop:
            near = slice(start, stop)
            _add_weights(
                targets[near],
                xs,
                running,
                scale,
                shift,
                constants,
                edges,
                pull[near],
                crowding[near],
            )

    to_density = constants.cell_mass / (2 * constants.crowding_radius)
    to_speed = constants.adhesion * constants.cell_mass
    for i in range(len(targets)):
        saturation[i] = saturation_at(crowding[i] * to_density, constants.capacity)
        drift[i] = pull[i] * (to_speed * saturation[i])


@spliced
def _add_weights(
    targets: np.ndarray,
    xs: np.ndarray,
    running: np.ndarray,
    scale: float,
    shift: float,
    constants: Constants,
    edges: np.ndarray,
    pull: np.ndarray,
    crowding: np.ndarray,
) -> None:
    """Add the signed sum of w to `pull`, and the sum of ŵ to `crowding`, for one ring image."""
    firsts = edges[0]
    ends = edges[1]
    find_windows(targets, xs, shift, constants.radius, firsts, ends)
    shares_window = constants.crowding_radius == constants.radius
    pull_slope = constants.slope / (constants.radius * scale)
    crowding_slope = constants.crowding_slope / (constants.radius * scale)
    fixed_shift = int64(shift * scale)

    # A bisection brings the search for ties to just short of the first target.
    short_of_first = targets[0] - shift - ROUNDING_MARGIN * constants.half_length
    first_tie = past_ties = uint64(max(firsts[0], count_below(xs, short_of_first)))
    for i in range(len(targets)):
        target = targets[i]
        first = uint64(firsts[i])
        end = uint64(ends[i])
        if i == 0 or target != targets[i - 1]:
            first_tie, past_ties = find_ties(xs, past_ties, target, shift)

        # The left side has the ranks first:first_tie, and the right side past_ties:end.
        n_left = first_tie - first
        n_right = end - past_ties
        fixed_target = uint64(int64(target * scale) - fixed_shift)
        left_distance = int64(n_left * fixed_target - (running[first_tie] - running[first]))
        right_distance = int64(running[end] - running[past_ties] - n_right * fixed_target)

        pull[i] += int64(n_right - n_left) - pull_slope * (right_distance - left_distance)
        if shares_window:
            crowding[i] += int64(end - first) - crowding_slope * (right_distance + left_distance)

    if not shares_window:
        # Local saturation has a window of its own, in which every cell has the weight 1.
        add_window_counts(targets, xs, shift, constants.crowding_radius, edges, crowding)
