"""Pressure (Murakawa and Togashi 2015; Carrillo et al. 2019): cells move down the density's slope.

    -P (V ∗ ρ)',    where V = exp(-|x| / ε) / 2ε smooths the cells into a density

For point cells of mass m, that is P m / 2ε² times the difference of two *decayed counts*:

    Σ exp(-(x - x_j) / ε) over the cells to the left,  less the same over the cells to the right.

Ties exert nothing. An exponential factorises, so the count from the left at one cell follows from
that at the cell before it, and all of them cost O(N):

    from_left[j] = from_left[j - 1] · exp(-(x_j - x_{j-1}) / ε) + 1

The count from the right is alike. Beyond the lane's ends lie images of the cells: mirror images at
a wall, and copies on a ring. They enter as the values with which the two recurrences start.

Below, the *stations* are the lane's left end (station 0), the cells (1 to N) and its right end
(N + 1). Gap k lies between stations k and k + 1. `rate` is 1 / ε.
"""

import math

import numpy as np
from numpy import uint64

from cellagents.engine.kernels.neighbours import ONE, SENTINELS, find_ties
from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled, inlined, inner

# The rows of the table that `_decayed_counts` returns.
DECAY = 0  # The factor exp(-length / ε) across each gap.
FROM_LEFT = 1  # At each station, the decayed count of its own cell and all to the left of it.
FROM_RIGHT = 2  # The same, to the right.

SERIES_LIMIT = 1 / 16  # Up to here, `_decay_by_series` is exact to rounding.


def at(targets: np.ndarray, xs: np.ndarray, p: CellParameters) -> np.ndarray:
    """The push at each target."""
    epsilon = p.pressure_range
    counts = _decayed_counts(xs, p.half_length, p.periodic, 1 / epsilon)
    strength = p.pressure * p.cell_mass / (2 * epsilon**2)
    return _pushes(targets, xs, counts, p.half_length, p.periodic, 1 / epsilon, strength)


def fastest_rate(xs: np.ndarray, p: CellParameters) -> float:
    """The rate P max ρ / ε², at which the pressure evens out the shortest ripples."""
    if not p.pressure:
        return 0.0
    epsilon = p.pressure_range
    counts = _decayed_counts(xs, p.half_length, p.periodic, 1 / epsilon)
    # Each cell is in both of its own counts, so one is taken off.
    around_cells = counts[FROM_LEFT, 1:-1] + counts[FROM_RIGHT, 1:-1] - 1
    highest_density = around_cells.max(initial=1) * p.cell_mass / (2 * epsilon)
    return float(p.pressure * highest_density / epsilon**2)


@compiled
def _decayed_counts(xs: np.ndarray, half_length: float, periodic: bool, rate: float) -> np.ndarray:
    """The table of DECAY, FROM_LEFT and FROM_RIGHT, with the images counted.

    Let q be the decay across the whole lane. A first pass without images gives the counts A and B
    that the cells cause at the left and the right end. Let the images cause a and b there.

    On a ring, what enters at one end is what leaves at the other:  a = B + q a,  b = A + q b.
    At a wall, what enters is what leaves at the same end:          a = A + q b,  b = B + q a.

    A second pass starts from the solution of those equations.
    """
    counts = np.empty((3, len(xs) - SENTINELS + 2))
    across = math.exp(-2 * rate * half_length)
    _fill_decays(xs, half_length, rate, across, counts[DECAY])
    at_left, at_right = _run_recurrences(counts, 0.0, 0.0)
    if periodic:
        left_images = at_right / (1 - across)
        right_images = at_left / (1 - across)
    else:
        left_images = (at_left + across * at_right) / (1 - across**2)
        right_images = (at_right + across * at_left) / (1 - across**2)
    _run_recurrences(counts, left_images, right_images)
    return counts


@inlined
def _fill_decays(
    xs: np.ndarray, half_length: float, rate: float, across: float, decays: np.ndarray
) -> None:
    n = len(xs) - SENTINELS
    if n == 0:
        decays[0] = across
        return
    # Nearly all gaps are short. The first loop has no branch, so it handles several at once.
    for j in range(n - 1):
        decays[j + 1] = _decay_by_series(rate * (xs[j + 1] - xs[j]))
    for j in range(n - 1):
        if rate * (xs[j + 1] - xs[j]) > SERIES_LIMIT:
            decays[j + 1] = math.exp(-rate * (xs[j + 1] - xs[j]))
    decays[0] = math.exp(-rate * (xs[0] + half_length))
    decays[n] = math.exp(-rate * (half_length - xs[n - 1]))


@inlined
def _decay_by_series(z: float) -> float:
    """exp(-z) by its Taylor series to z⁸. Unlike `math.exp`, the compiler can vectorise this."""
    tail = 1 / 24 - z * (1 / 120 - z * (1 / 720 - z * (1 / 5040 - z * (1 / 40320))))
    return 1 - z * (1 - z * (1 / 2 - z * (1 / 6 - z * tail)))


@inner
def _run_recurrences(
    counts: np.ndarray, left_images: float, right_images: float
) -> tuple[float, float]:
    """Fill FROM_LEFT and FROM_RIGHT. Return the counts that reach the left and the right end."""
    decays = counts[DECAY]
    from_left = counts[FROM_LEFT]
    from_right = counts[FROM_RIGHT]
    n = len(decays) - 2
    from_left[0] = left_count = left_images
    from_right[n + 1] = right_count = right_images
    # Both directions share one loop, so that the processor can work on them side by side.
    for j in range(n):
        left_count = left_count * decays[j] + 1
        from_left[j + 1] = left_count
        station = uint64(n - j)
        right_count = right_count * decays[station] + 1
        from_right[station] = right_count
    return right_count * decays[0], left_count * decays[n]


@compiled
def _pushes(
    targets: np.ndarray,
    xs: np.ndarray,
    counts: np.ndarray,
    half_length: float,
    periodic: bool,
    rate: float,
    strength: float,
) -> np.ndarray:
    """Carry the counts to each target from the nearest station on either side, and subtract."""
    n = len(xs) - SENTINELS
    decays = counts[DECAY]
    from_left = counts[FROM_LEFT]
    from_right = counts[FROM_RIGHT]
    pushes = np.empty(len(targets))
    first_tie = past_ties = uint64(0)
    for i in range(len(targets)):
        target = targets[i]
        if i == 0 or target != targets[i - 1]:
            first_tie, past_ties = find_ties(xs, past_ties, target, 0.0)

        # The nearest stations are `first_tie` on the left, and `past_ties + 1` on the right.
        if past_ties > first_tie:
            # The target is on a cell, so the decays across both gaps are in the table.
            left_decay = decays[first_tie]
            right_decay = decays[past_ties]
        else:
            left_station = xs[first_tie - ONE] if first_tie else -half_length
            right_station = xs[past_ties] if past_ties < n else half_length
            left_decay = math.exp(-rate * (target - left_station))
            right_decay = math.exp(-rate * (right_station - target))

        if not periodic and abs(target) == half_length:
            pushes[i] = 0.0  # On a wall, each cell's push is balanced by its mirror image's.
        else:
            from_behind = from_left[first_tie] * left_decay
            from_ahead = from_right[past_ties + ONE] * right_decay
            pushes[i] = strength * (from_behind - from_ahead)
    return pushes
