"""The four-stage, third-order SSP Runge-Kutta method. In each stage no bin gives more than it holds."""

import numpy as np

from ..compiling import inner, spliced
from ..grid import Grid
from ..terms import PADDED, at_faces, growth
from .fluxes import fastest_wave, fill_fluxes, sharpness
from .peaks import return_momentum
from .workspace import DROPPED, DUST, FLUX, SPARE, STAGE


@spliced
def explicit_step(u: np.ndarray, grid: Grid, cues: np.ndarray, t: float, step: float, work: np.ndarray) -> None:
    """Advance u in place from the time t, at which it has been sensed."""
    stage = work[STAGE, : len(u)]
    ratio = step / (2 * grid.width)
    for j in range(len(u)):
        stage[j] = u[j]
    for index, moment in enumerate((0.0, 0.5, 1.0, 0.5)):
        if index == 3:
            for j in range(len(u)):
                stage[j] = u[j] + (stage[j] - u[j]) / 3
        if index:
            at_faces(stage, grid, cues, t + moment * step, work)
        sharp = sharpness(stage, grid, fastest_wave(len(u) + 1, grid.periodic, work), work)
        fill_fluxes(stage, grid, sharp, work)
        _limit_outflow(stage, ratio, work)
        growth.add(grid, work[PADDED], step / 2, stage)
        flux, dust = work[FLUX], DUST / grid.width
        for j in range(len(u)):
            value = stage[j] - ratio * (flux[j + 1] - flux[j])
            stage[j] = 0.0 if value < dust else value
        if sharp:
            return_momentum(stage, grid, ratio, sharp, work)
    for j in range(len(u)):
        u[j] = stage[j]


@inner
def _limit_outflow(u: np.ndarray, ratio: float, work: np.ndarray) -> None:
    """Scale each bin's outflow in one Euler step down to what it holds."""
    bins = len(u)
    flux, dropped, share = work[FLUX], work[DROPPED], work[SPARE]
    for j in range(bins):
        outflow = ratio * (max(flux[j + 1], 0.0) - min(flux[j], 0.0))
        share[j + 1] = u[j] / outflow if outflow > u[j] else 1.0
    share[0], share[bins + 1] = share[bins], share[1]
    for k in range(bins + 1):
        allowed = max(flux[k], 0.0) * share[k] + min(flux[k], 0.0) * share[k + 1]
        dropped[k] += flux[k] - allowed
        flux[k] = allowed
