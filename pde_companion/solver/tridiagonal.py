"""Solving (1 - c δ²) x = b, a backward Euler step of diffusion, between walls or on a ring.

Elimination runs from both ends to the middle: each sweep waits on its own last result, so two take no longer
than one.
"""

import numpy as np
from numpy import uint64  # unsigned indices spare Numba its test for negative ones

from ..compiling import inner
from .workspace import PIVOTS, SEAM

FLOOR = 1e-200  # added to b, it keeps the sweeps clear of subnormal numbers, which are slow


@inner
def factorise(coupling: float, bins: int, periodic: bool, work: np.ndarray) -> None:
    pivots, middle = work[PIVOTS], (bins - 1) // 2
    excess, before = 1.0, 0.0  # a pivot is kept as its excess over the coupling, which rounding would swamp
    for j in range(middle):
        if excess != before:  # it soon settles
            pivot = 1 / (excess + coupling)
            excess, before = 1 + excess * coupling * pivot, excess
        pivots[j] = pivot
    pivots[middle] = excess
    if periodic:
        # Sherman-Morrison: the flow through the joining face is a rank-one change of the walled problem.
        response = work[SEAM, :bins]
        response[:] = FLOOR
        response[0], response[bins - 1] = 1.0, -1.0
        _between_walls(response, coupling, pivots)
        factor = coupling / (1 + coupling * (response[0] - response[bins - 1]))
        for j in range(bins):
            response[j] *= factor


@inner
def solve(x: np.ndarray, coupling: float, periodic: bool, work: np.ndarray) -> None:
    """Replace b by the solution."""
    _between_walls(x, coupling, work[PIVOTS])
    if periodic:
        gap, response = x[len(x) - 1] - x[0], work[SEAM]
        for j in range(len(x)):
            x[j] += gap * response[j]


@inner
def _between_walls(x: np.ndarray, coupling: float, pivots: np.ndarray) -> None:
    last, middle = len(x) - 1, (len(x) - 1) // 2
    left = right = 0.0
    for j in range(middle):
        pivot, opposite = pivots[j], uint64(last - j)
        left, right = left + x[j], right + x[opposite]
        x[j], x[opposite] = left * pivot, right * pivot
        left, right = left * (coupling * pivot), right * (coupling * pivot)
    excess = pivots[middle]
    if len(x) % 2:
        left = right = (x[middle] + (left + right)) / (2 * excess - 1)
    else:
        left, right = left + x[middle], right + x[middle + 1]
        mean, half_gap = (left + right) / (2 * excess), (left - right) / (2 * excess + 4 * coupling)
        left, right = mean + half_gap, mean - half_gap
    x[middle], x[last - middle] = left, right
    for back in range(middle):
        near, opposite = uint64(middle - 1 - back), uint64(last - middle + 1 + back)
        x[near] = left = x[near] + (coupling * pivots[near]) * left
        x[opposite] = right = x[opposite] + (coupling * pivots[near]) * right
