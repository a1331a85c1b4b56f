"""Choosing each step's length and method."""

import math

import numpy as np

from ..compiling import compiled, inner
from ..grid import Grid
from .explicit import explicit_step
from .fluxes import fastest_wave, sense_at, sharpness
from .implicit import implicit_step
from .workspace import MARGIN, PADDED, ROWS, SATURATION, SPARE, largest

IMPLICIT_COST = 1.5  # in explicit steps
TOLERANCE = 5e-6  # of an implicit step, up to 1,000 bins


@compiled
def advance(
    u: np.ndarray, grid: Grid, cues: np.ndarray, span: float, longest: float, max_steps: int
) -> tuple[float, float, float]:
    """Advance u in place by up to `max_steps` steps, which may be none. For `cues`, see `sense_at`.

    Returns what remains of `span`, and the last limits found: on an explicit step, and on one of either kind.
    """
    work, left, trusted = np.empty((ROWS, len(u) + MARGIN)), span, math.inf
    # On finer grids the error in time falls as fast as that in space, until rounding draws near.
    tolerance = max(TOLERANCE * min(1.0, 1000 / len(u)) ** 4, 1e-8)
    while True:
        sense_at(u, grid, cues, span - left, work)
        fastest = fastest_wave(len(u) + 1, grid.periodic, work)
        explicit, either = _limits(len(u) + 1, grid, fastest, work)
        if not max_steps:
            break
        max_steps -= 1
        step = _even_step(left, min(longest, either, trusted))
        if step > IMPLICIT_COST * explicit and not sharpness(u, grid, fastest, work):
            error = implicit_step(u, grid, cues, span - left, step, tolerance, work)
            trusted = step * (max(0.1, min(0.9 / error ** (1 / 3), 5.0)) if error < math.inf else 0.1)
            if not error <= 1:
                continue
        else:
            step = _even_step(left, min(longest, explicit))
            explicit_step(u, grid, cues, span - left, step, work)
            trusted = max(1.02 * trusted, explicit)
        left -= step
        if not left > 0:
            break
    return left, explicit, either


@inner
def _even_step(span: float, limit: float) -> float:
    return span / max(1.0, np.ceil(span / limit - 1e-9))


@inner
def _limits(faces: int, grid: Grid, fastest: float, work: np.ndarray) -> tuple[float, float]:
    """The longest explicit step that is stable and follows the fastest growth, and the longest of either kind."""
    padded, saturation, rates = work[PADDED], work[SATURATION], work[SPARE, :faces]
    for k in range(faces):
        rates[k] = saturation[k] * min(padded[k + 2] + padded[k + 3], 0.04 / grid.width)
    growth = grid.law.strongest_pull * largest(rates)  # about the fastest at which any ripple grows
    # Stability needs factors of 1.04 and 0.57; from 1.25, diffusion alone never overdraws a bin.
    explicit = 1 / max(1.25 * grid.diffusion / grid.width**2 + 0.7 * fastest / grid.width, 10 * growth)
    if fastest * grid.width >= grid.diffusion:
        return explicit, explicit
    # Diffusion holds transport stable up to steps of 2.8 D / v². The error of these steps is also measured.
    implicit = 1 / max(fastest**2 / (2 * grid.diffusion), 4 * growth)
    return explicit, implicit if implicit > IMPLICIT_COST * explicit else explicit
