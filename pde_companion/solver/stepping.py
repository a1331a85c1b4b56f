"""Choosing each step's length and method."""

import math

import numpy as np

from ..compiling import compiled, inner
from ..grid import GHOSTS, Grid
from ..terms import PADDED, SATURATION, at_faces
from .explicit import explicit_step
from .fluxes import fastest_wave, sharpness
from .implicit import implicit_step
from .peaks import return_momentum
from .workspace import MARGIN, ROWS, SPARE, largest

IMPLICIT_COST = 1.5  # in explicit steps
TOLERANCE = 2.5e-6  # of an implicit step, up to 1,000 bins


@compiled
def advance(
    u: np.ndarray, grid: Grid, cues: np.ndarray, span: float, longest: float, max_steps: int
) -> tuple[float, float, float]:
    """Advance u in place by up to `max_steps` steps, which may be none. For `cues`, see `at_faces`.

    Returns what remains of `span`, and the last limits found: on an explicit step, and on one of either kind.
    """
    work, left, trusted = np.empty((ROWS, len(u) + MARGIN)), span, math.inf
    # On finer grids the error in time falls as fast as that in space, until rounding draws near.
    tolerance = max(TOLERANCE * min(1.0, 1000 / len(u)) ** 4, 1e-8)
    while True:
        at_faces(u, grid, cues, span - left, work)
        fastest = fastest_wave(len(u) + 1, grid.periodic, work)
        explicit, either = _limits(len(u) + 1, grid, fastest, work)
        if not max_steps:
            break
        max_steps -= 1
        step = _even_step(left, min(longest, either, trusted))
        sharp = sharpness(u, grid, fastest, work) if step > IMPLICIT_COST * explicit else 1.0
        if step > IMPLICIT_COST * explicit and (grid.law.pressure or not sharp):
            error = implicit_step(u, grid, cues, span - left, step, sharp, tolerance, work)
            trusted = step * (max(0.1, min(0.9 / error ** (1 / 3), 5.0)) if error < math.inf else 0.1)
            if not error <= 1:
                continue
            if sharp:  # as the last stage dropped it
                return_momentum(u, grid, step / grid.width, sharp, work)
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
    law, width = grid.law, grid.width
    tallest = largest(padded[GHOSTS : GHOSTS + faces - 1]) if law.pressure or law.division_rate else 0.0
    ripples = law.strongest_pull * largest(rates)  # about the fastest at which any ripple grows
    births = law.division_rate * max(30, 3 * tallest * law.per_carrying_capacity)
    # Stability needs factors of 1.04 and 0.57; from 1.25, diffusion alone never overdraws a bin.
    stiffness = 1.25 * (grid.diffusion + law.pressure * tallest) / width**2
    explicit = 1 / max(stiffness + 0.7 * fastest / width, 10 * ripples, births)
    if fastest * width < grid.diffusion:
        transport = fastest**2 / (2 * grid.diffusion)  # diffusion holds it stable up to steps of 2.8 D / v²
    elif law.pressure:
        transport = fastest / width
    else:
        return explicit, explicit
    implicit = 1 / max(transport, 4 * ripples, births)  # the error of these steps is also measured
    return explicit, implicit if implicit > IMPLICIT_COST * explicit else explicit
