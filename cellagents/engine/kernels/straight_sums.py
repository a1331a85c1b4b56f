"""Sums of a built-in weight over cells of unequal mass.

The weight is a straight line, w(r) = 1 - slope · r / R. So the cells on the right side of the
window of a target at x give

    Σ m_j w(x_j - x) = M - (slope / R) · (Q - M x),    with M = Σ m_j and Q = Σ m_j x_j.

The left side is alike. The mass M and the moment Q are each the difference of two running sums.
"""

import numpy as np
from numpy import uint64

from pde_companion.support.compiling import compiled

from .neighbours import SENTINELS, find_ties, find_windows

# The columns of the running sums.
MASS = 0
MOMENT = 1


@compiled
def add_straight_sums(
    targets: np.ndarray,
    xs: np.ndarray,
    masses: np.ndarray,
    shift: float,
    radius: float,
    slope: float,
    signed: bool,
    sums: np.ndarray,
) -> None:
    """Add each target's weighted mass to `sums`, for the cells moved by `shift`.

    If `signed`, cells to the left count as negative, and ties count as 0.
    """
    firsts = np.empty(len(targets), np.uint32)
    ends = np.empty(len(targets), np.uint32)
    find_windows(targets, xs, shift, radius, firsts, ends)

    n = len(xs) - SENTINELS
    running = np.empty((n + 1, 2))
    running[0, MASS] = mass = 0.0
    running[0, MOMENT] = moment = 0.0
    for j in range(n):
        mass += masses[j]
        moment += masses[j] * xs[j]
        running[j + 1, MASS] = mass
        running[j + 1, MOMENT] = moment

    fall = slope / radius
    first_tie = past_ties = uint64(0)
    for i in range(len(targets)):
        target = targets[i]
        first = uint64(firsts[i])
        end = uint64(ends[i])
        if i == 0 or target != targets[i - 1]:
            first_tie, past_ties = find_ties(xs, max(past_ties, first), target, shift)

        # Moving the cells by `shift` is the same as moving the target the other way.
        x = target - shift
        left_mass = running[first_tie, MASS] - running[first, MASS]
        left_moment = running[first_tie, MOMENT] - running[first, MOMENT]
        left = left_mass - fall * (left_mass * x - left_moment)
        right_mass = running[end, MASS] - running[past_ties, MASS]
        right_moment = running[end, MOMENT] - running[past_ties, MOMENT]
        right = right_mass - fall * (right_moment - right_mass * x)

        if signed:
            sums[i] += right - left
        else:
            tied_mass = running[past_ties, MASS] - running[first_tie, MASS]
            sums[i] += right + left + tied_mass
