"""The default scheme: high-order finite volumes that keep mass and sign.

Face values come from the fifth-order WENO-Z reconstruction (Borges et al. 2008) and meet in Godunov's flux,
which also handles the local model's shocks. Diffusion is fourth order. Time steps are the four-stage,
third-order SSP Runge-Kutta method, whose stages are Euler steps in which no bin gives more than it holds.
"""

import math

import numpy as np

from .compiling import compiled, inlined
from .integrals import Grid, face_fields

GHOSTS = 3
PULL, SATURATION, PADDED, LEFT_END, RIGHT_END, FLUX, SHARE, STAGE, ROWS = range(9)  # rows of the scratch


@inlined
def _pad(u: np.ndarray, periodic: bool, padded: np.ndarray) -> None:
    """Add ghost bins: wrapped, or on the parabola through the three bins at the wall."""
    bins = len(u)
    for j in range(bins):
        padded[j + GHOSTS] = u[j]
    for ghost in range(GHOSTS):
        low, high = GHOSTS - 1 - ghost, GHOSTS + bins + ghost
        if periodic:
            padded[low], padded[high] = u[bins - 1 - ghost], u[ghost]
        else:
            padded[low] = 3 * (padded[low + 1] - padded[low + 2]) + padded[low + 3]
            padded[high] = 3 * (padded[high - 1] - padded[high - 2]) + padded[high - 3]


@compiled
def _reconstruct(padded: np.ndarray, floor: float, left_end: np.ndarray, right_end: np.ndarray) -> None:
    """The density at both ends of bins -1 to `bins`, blended from three parabolas by their smoothness."""
    for j in range(len(padded) - 4):
        a, b, c, d, e = padded[j], padded[j + 1], padded[j + 2], padded[j + 3], padded[j + 4]
        rough0 = 13 / 12 * (a - 2 * b + c) ** 2 + 0.25 * (a - 4 * b + 3 * c) ** 2
        rough1 = 13 / 12 * (b - 2 * c + d) ** 2 + 0.25 * (b - d) ** 2
        rough2 = 13 / 12 * (c - 2 * d + e) ** 2 + 0.25 * (3 * c - 4 * d + e) ** 2
        contrast = abs(rough0 - rough2)
        trust0 = 1 + contrast / (rough0 + floor)
        trust1 = 6 * (1 + contrast / (rough1 + floor))
        trust2 = 1 + contrast / (rough2 + floor)
        right = trust0 * (2 * a - 7 * b + 11 * c) + trust1 * (5 * c + 2 * d - b) + 3 * trust2 * (2 * c + 5 * d - e)
        left = trust2 * (2 * e - 7 * d + 11 * c) + trust1 * (5 * c + 2 * b - d) + 3 * trust0 * (2 * c + 5 * b - a)
        right_end[j] = max(right / (6 * (trust0 + trust1 + 3 * trust2)), 0.0)
        left_end[j] = max(left / (6 * (trust2 + trust1 + 3 * trust0)), 0.0)


@compiled
def _fluxes(u: np.ndarray, grid: Grid, cue: np.ndarray, scratch: np.ndarray) -> None:
    """The total flux through each face. Transport carries u (speed - braking u); only local S brakes."""
    faces = len(u) + 1
    pull, saturation, padded = scratch[PULL, :faces], scratch[SATURATION, :faces], scratch[PADDED]
    left_end, right_end, flux = scratch[LEFT_END], scratch[RIGHT_END], scratch[FLUX]
    face_fields(u, grid, pull, saturation)
    _pad(u, grid.periodic, padded)
    _reconstruct(padded, (1e-6 / (len(u) * grid.width)) ** 2, left_end, right_end)
    per_capacity = 1 / grid.capacity if grid.local else 0.0
    conductance = grid.diffusion / grid.width
    for k in range(faces):
        speed, braking = pull[k] * saturation[k] + cue[k], pull[k] * per_capacity
        behind, ahead = right_end[k], left_end[k + 1]
        sonic = speed / (2 * braking) if braking != 0 else 0.0
        sonic = min(max(sonic, min(behind, ahead)), max(behind, ahead))
        first, second = behind * (speed - braking * behind), ahead * (speed - braking * ahead)
        third = sonic * (speed - braking * sonic)
        transport = min(first, second, third) if behind <= ahead else max(first, second, third)
        rise = padded[k + 3] - padded[k + 2]
        correction = (3 * rise - (padded[k + 4] - padded[k + 1])) * (1 / 12)
        # Beside a spike the fourth-order term would drive mass uphill. The 1% spares smooth extrema.
        bound = 0.5 * abs(rise) + 0.01 * abs(min(padded[k + 2], padded[k + 3]))
        correction = min(max(correction, -bound), bound)
        flux[k] = transport - conductance * (rise + correction)
    flux[0] = flux[faces - 1] = flux[0] if grid.periodic else 0.0


@inlined
def _largest(values: np.ndarray) -> float:
    """The greatest magnitude. Compared as integers, which keep the order and which the compiler vectorises."""
    bits, most = values.view(np.int64), 0
    for k in range(len(bits)):
        most = max(most, bits[k] & 0x7FFF_FFFF_FFFF_FFFF)
    return np.int64(most).view(np.float64)


@inlined
def _safe_step(u: np.ndarray, grid: Grid, cue: np.ndarray, scratch: np.ndarray) -> float:
    """The longest step that is stable and follows the fastest growth. Reads what `_fluxes` left."""
    per_capacity = 1 / grid.capacity if grid.local else 0.0
    faces = len(u) + 1
    pull, saturation, speeds = scratch[PULL], scratch[SATURATION, :faces], scratch[SHARE, :faces]
    left_end, right_end = scratch[LEFT_END], scratch[RIGHT_END, :faces]
    for k in range(faces):
        speed, braking = pull[k] * saturation[k] + cue[k], 2 * pull[k] * per_capacity
        speeds[k] = max(abs(speed - braking * right_end[k]), abs(speed - braking * left_end[k + 1]))
    fastest = _largest(speeds if grid.periodic else speeds[1:-1])
    strongest, tallest = _largest(saturation), _largest(right_end)
    # Stability needs factors of 1.04 and 0.57; from 1.25, diffusion alone never overdraws a bin.
    stability = 1.25 * grid.diffusion / grid.width**2 + 0.7 * fastest / grid.width
    growth = 20 * grid.strongest_pull * strongest * min(tallest, 0.02 / grid.width)
    return 1 / max(stability, growth)


@inlined
def _euler(u: np.ndarray, step: float, grid: Grid, scratch: np.ndarray, out: np.ndarray) -> None:
    """One Euler step with the stored fluxes, each bin's outflow scaled down to what it holds."""
    bins, ratio = len(u), step / grid.width
    flux, share = scratch[FLUX], scratch[SHARE]
    for j in range(bins):
        outflow = ratio * (max(flux[j + 1], 0.0) - min(flux[j], 0.0))
        share[j + 1] = u[j] / outflow if outflow > u[j] else 1.0
    share[0], share[bins + 1] = share[bins], share[1]
    for k in range(bins + 1):
        flux[k] = max(flux[k], 0.0) * share[k] + min(flux[k], 0.0) * share[k + 1]
    dust = 1e-100 / grid.width  # subnormal numbers are slow
    for j in range(bins):
        value = u[j] - ratio * (flux[j + 1] - flux[j])
        out[j] = 0.0 if value < dust else value


@compiled
def safe_step(u: np.ndarray, grid: Grid, cue: np.ndarray) -> float:
    scratch = np.empty((ROWS, len(u) + 2 * GHOSTS))
    _fluxes(u, grid, cue, scratch)
    return _safe_step(u, grid, cue, scratch)


@compiled
def advance(u: np.ndarray, grid: Grid, cues: np.ndarray, span: float, longest: float, max_steps: int) -> float:
    """Advance u in place by up to `max_steps` steps, and return what remains of `span`.

    The rows of `cues` hold the cue at the faces at a step's start, middle and end.
    """
    scratch = np.empty((ROWS, len(u) + 2 * GHOSTS))
    stage = scratch[STAGE, : len(u)]
    for _ in range(max_steps):
        _fluxes(u, grid, cues[0], scratch)
        limit = min(longest, _safe_step(u, grid, cues[0], scratch))
        step = span / max(1, math.ceil(span / limit - 1e-9))
        _euler(u, step / 2, grid, scratch, stage)
        for moment in (1, 2):
            _fluxes(stage, grid, cues[moment], scratch)
            _euler(stage, step / 2, grid, scratch, stage)
        for j in range(len(u)):
            stage[j] = u[j] + (stage[j] - u[j]) / 3
        _fluxes(stage, grid, cues[1], scratch)
        _euler(stage, step / 2, grid, scratch, u)
        span -= step
        if span <= 0:
            break
    return span
