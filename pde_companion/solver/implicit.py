"""Steps far beyond diffusion's limit of h²/D: the W-method ROS34PW2 (Rang and Angermann 2005).

Each of its four stages takes the full rate of change, and damps it by one tridiagonal solve. The method is of
third order whatever that matrix is, so the matrix need hold only the stiff terms, and those only roughly.
"""

import numpy as np

from ..compiling import inlined, inner, spliced
from ..grid import Grid
from ..terms import PADDED, at_faces, growth
from .fluxes import fill_fluxes
from .tridiagonal import FLOOR, factorise, solve
from .workspace import CHANGES, COUPLING, DUST, FLUX, STAGE

GAMMA = 0.435866521508459
_ALPHAS = np.array([[0, 0, 0, 0], [0.87173304301691801, 0, 0, 0], [0.84457006015369423, -0.11299064236484185, 0, 0],
                    [0, 0, 1, 0]])  # fmt: skip
_GAMMAS = GAMMA * np.eye(4) + [
    [0, 0, 0, 0],
    [-0.87173304301691801, 0, 0, 0],
    [-0.90338057013044082, 0.054180672388095326, 0, 0],
    [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, 0],
]
_THIRD_ORDER = np.array([0.24212380706095346, -1.2232505839045147, 1.545260255335102, GAMMA])
_SECOND_ORDER = np.array([0.37810903145369372, -0.096042292212423178, 0.5, 0.2179332607542295])

# The same in variables that spare multiplying by the matrix.
_INVERSE = np.linalg.inv(_GAMMAS)
TIMES, INTO_STATE, INTO_RATE = _ALPHAS.sum(axis=1), _ALPHAS @ _INVERSE, -GAMMA * np.tril(_INVERSE, -1)
INTO_RESULT, INTO_ERROR = _THIRD_ORDER @ _INVERSE, (_THIRD_ORDER - _SECOND_ORDER) @ _INVERSE


@spliced
def implicit_step(
    u: np.ndarray, grid: Grid, cues: np.ndarray, t: float, step: float, sharp: float, tolerance: float, work: np.ndarray
) -> float:
    """Try a step from the time t, at which u has been sensed, and return its error over the tolerance.

    If that is at most 1, u is advanced in place.
    """
    bins, state, flux = len(u), work[STAGE, : len(u)], work[FLUX]
    ratio, coupling, padded, pressure = GAMMA * step / grid.width, work[COUPLING], work[PADDED], grid.law.pressure
    for k in range(bins + 1):
        coupling[k] = ratio / grid.width * (grid.diffusion + pressure * max(padded[k + 2], padded[k + 3]))
    factorise(bins, grid.periodic, work)
    work[CHANGES : CHANGES + 4] = 0.0
    for stage in range(4):
        if stage:
            for j in range(bins):
                state[j] = u[j] + _blend(INTO_STATE[stage], work, j)
            at_faces(state, grid, cues, t + TIMES[stage] * step, work)
        fill_fluxes(u, grid, sharp, work)
        change = work[CHANGES + stage, :bins]
        for j in range(bins):
            state[j] = ratio * (flux[j] - flux[j + 1]) + _blend(INTO_RATE[stage], work, j) + FLOOR
        growth.add(grid, padded, GAMMA * step, state)
        solve(state, grid.periodic, work)
        for j in range(bins):
            change[j] = state[j]
    return _accept(u, grid, tolerance, work)


@inlined
def _blend(weights: np.ndarray, work: np.ndarray, j: int) -> float:
    """The weighted sum of the four stages' changes to bin j."""
    first = weights[0] * work[CHANGES, j] + weights[1] * work[CHANGES + 1, j]
    return first + (weights[2] * work[CHANGES + 2, j] + weights[3] * work[CHANGES + 3, j])


@inner
def _accept(u: np.ndarray, grid: Grid, tolerance: float, work: np.ndarray) -> float:
    """The error is set against the unevenness, so that a faint ripple is followed as well as a strong one."""
    bins, result, gap = len(u), work[STAGE], work[FLUX]
    for j in range(bins):
        result[j] = u[j] + _blend(INTO_RESULT, work, j)
    for j in range(bins):
        gap[j] = abs(_blend(INTO_ERROR, work, j)) - min(result[j], 0.0)
    level = (u[(bins - 1) // 2] + u[bins // 2]) / 2
    grows, per_capacity = grid.law.division_rate > 0, grid.law.per_carrying_capacity
    if grows:
        level = 1 / per_capacity if per_capacity else 0.0
    mass = kept = error = unevenness = 0.0
    for j in range(bins):
        mass += result[j] if grows else u[j]
        kept += max(result[j], 0.0)
        error += gap[j]
        unevenness += abs(u[j] - level)
    error /= tolerance * unevenness + 1e-13 * mass
    if error <= 1:
        for j in range(bins):
            u[j] = result[j] * (mass / kept) if result[j] * grid.width > DUST else 0.0
    return error
