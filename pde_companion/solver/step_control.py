"""The loop over time steps, which chooses the length and the method of each.

Two limits are found before each step. The *explicit limit* keeps an explicit step stable. The
*overall limit* holds for an implicit step too, which diffusion and pressure do not restrict. A step
is implicit if that lets it be long enough to repay its cost.

An implicit step also estimates its own error, and is taken again shorter if that is too large.
"""

import math

import numpy as np

from pde_companion.grid.discretisation import Grid
from pde_companion.grid.interpolation import GHOSTS, LEFT, RIGHT
from pde_companion.grid.resolution import roughness
from pde_companion.support.compiling import compiled_in_place, inner, spliced
from pde_companion.terms import fill_velocities
from pde_companion.terms.work_rows import SATURATION, total_row

from .explicit import explicit_step
from .fluxes import fastest_wave, upwind_share
from .implicit import accept_if_accurate, implicit_step
from .peaks import restore_lost_flux
from .workspace import SCRATCH_1, Workspace, largest_magnitude

IMPLICIT_COST = 1.5  # An implicit step takes as long as this many explicit ones.

# The error allowed in an implicit step, if up to TOLERANCE_BINS are reported. With more it falls
# like h⁴, as the error in space does, until it comes near the rounding error.
TOLERANCE = 2.5e-6
TOLERANCE_BINS = 1000
LEAST_TOLERANCE = 1e-8

# The factors on the length of an implicit step, from one to the next.
SAFETY_FACTOR = 0.9
LEAST_FACTOR = 0.1
GREATEST_FACTOR = 5.0
# Each explicit step lengthens the proposed implicit one by this, so that it is tried again at last.
RETRY_FACTOR = 1.02

# The fewest steps in the time that each process takes to change the density by a factor of e.
EXPLICIT_STEPS_PER_RIPPLE = 10
IMPLICIT_STEPS_PER_RIPPLE = 4
STEPS_PER_DIVISION = 30
STEPS_PER_DEATH = 3
# For the growth of ripples, two neighbouring bins count as holding at most this share of the mass.
# More than that is a finished peak, whose height should not shorten the steps.
HEAVIEST_RIPPLE = 0.04

# An explicit step is at most 1 / (DIFFUSION_FACTOR * D / h² + COURANT_FACTOR * speed / h).
# Stability needs DIFFUSION_FACTOR ≥ 1.04 and COURANT_FACTOR ≥ 0.57. With DIFFUSION_FACTOR ≥ 1.25,
# diffusion alone cannot make a bin negative.
DIFFUSION_FACTOR = 1.25
COURANT_FACTOR = 0.7

STEPS_BETWEEN_LOOKS = 8  # at the roughness, which changes little in one step


@compiled_in_place
def advance(
    u: np.ndarray,
    grid: Grid,
    cues: np.ndarray,
    span: float,
    longest: float,
    max_steps: int,
    reported_bins: int,
    roughest: float,
    workspace: Workspace,
) -> tuple[float, float, float]:
    """Advance the density in place.

    Args:
        u: The density divided by the parameter `mass`, of shape (types, bins).
        grid: The equation.
        cues: The cue over the span, from `cue.held` or `cue.fitted`.
        span: The time by which to advance.
        longest: The longest step that the user allows.
        max_steps: Stop after trying this many steps. With 0, only the limits are found.
        reported_bins: The number of bins whose means the user sees.
        roughest: Stop if u gets rougher than this, so that the caller can refine the grid.
        workspace: Scratch space, from `make_workspace`.

    Returns:
        What remains of the span, and the explicit and the overall limit that were found last.
    """
    types, bins = u.shape
    work, state, upwinding = workspace
    tolerance = max(TOLERANCE * min(1.0, TOLERANCE_BINS / reported_bins) ** 4, LEAST_TOLERANCE)
    accurate_step = math.inf  # the longest implicit step that is expected to meet the tolerance
    explicit_limit = overall_limit = math.inf
    time_left = span
    steps = 0

    # The velocities are found at the end of the loop, and so its first round does nothing else.
    # Numba compiles callees in the order in which they stand. With `fill_velocities` standing late,
    # here and in `implicit_step`, another process can compile it meanwhile. See `warm_up`.
    has_velocities = False
    while True:
        if has_velocities:
            explicit_limit, overall_limit = _step_limits(types, bins, grid, work)
            if steps == max_steps:
                break
            steps += 1

            t = span - time_left
            step = _even_step(time_left, min(longest, overall_limit, accurate_step))
            if step > IMPLICIT_COST * explicit_limit and _is_smooth_enough(
                u, grid, upwinding, work
            ):
                implicit_step(u, grid, cues, t, step, upwinding, state, work)
                error = accept_if_accurate(u, grid, tolerance, upwinding, state, work)
                accurate_step = step * _step_factor(error)
                if error <= 1:  # An error that is nan fails this test too.
                    _restore_lost_fluxes(u, grid, step, upwinding, work)
                    time_left -= step
            else:
                step = _even_step(time_left, min(longest, explicit_limit))
                explicit_step(u, grid, cues, t, step, state, work)
                accurate_step = max(RETRY_FACTOR * accurate_step, explicit_limit)
                time_left -= step
            if not time_left > 0:
                break
            is_time_to_look = roughest < math.inf and steps % STEPS_BETWEEN_LOOKS == 0
            # While every step so far was refused, u is as the caller has seen it already.
            has_moved = time_left < span
            if (
                is_time_to_look
                and has_moved
                and roughness(u, grid.periodic, reported_bins) > roughest
            ):
                break

        fill_velocities(u, grid, cues, span - time_left, work)
        has_velocities = True
    return time_left, explicit_limit, overall_limit


@spliced
def _restore_lost_fluxes(
    u: np.ndarray, grid: Grid, step: float, upwinding: np.ndarray, work: np.ndarray
) -> None:
    """Finish an implicit step. The flux that its last stage lost stands for that of all four."""
    for kind in range(len(u)):
        if upwinding[kind]:
            restore_lost_flux(u[kind], grid, kind, step / grid.width, upwinding[kind], work[kind])


@inner
def _even_step(span: float, limit: float) -> float:
    """The longest step within the limit that divides the span evenly."""
    steps = np.ceil(span / limit - 1e-9)  # A rounding error must not add a step.
    return span / max(1.0, steps)


@spliced
def _is_smooth_enough(u: np.ndarray, grid: Grid, upwinding: np.ndarray, work: np.ndarray) -> bool:
    """Fill in each type's upwind share, and say whether an implicit step is worth trying.

    It is not while the type that diffuses fastest is still rough, as after a start from single
    cells. Explicit steps soon smooth it. Under pressure, fronts keep their corners anyway.
    """
    total = work[0, total_row(len(u))]
    fastest_diffusion = largest_magnitude(grid.diffusion)
    is_rough = False
    for kind in range(len(u)):
        upwinding[kind] = upwind_share(u[kind], grid, kind, total, work[kind])
        if upwinding[kind] and grid.diffusion[kind] == fastest_diffusion:
            is_rough = True
    return grid.constants.pressure > 0 or not is_rough


@spliced
def _step_factor(error: float) -> float:
    """The factor on an implicit step that should bring its error just under the allowed one.

    `error` is the ratio of the two. It grows like the cube of the step.
    """
    if not error < math.inf:
        return LEAST_FACTOR
    return max(LEAST_FACTOR, min(SAFETY_FACTOR / error ** (1 / 3), GREATEST_FACTOR))


@inner
def _step_limits(types: int, bins: int, grid: Grid, work: np.ndarray) -> tuple[float, float]:
    """The explicit limit and the overall limit, from the velocities that are in `work`.

    Each demand is stated as a rate, in steps per unit of time, and the highest rate wins.
    """
    constants = grid.constants
    width = grid.width
    total = work[0, total_row(types)]
    highest_density = 0.0
    if constants.pressure or constants.fastest_division:
        highest_density = largest_magnitude(total[GHOSTS : GHOSTS + bins])

    # For accuracy, the steps must follow the growth of ripples and of the population.
    ripple_rate = _fastest_ripple_growth(bins + 1, grid, total, work[0])
    for_deaths = STEPS_PER_DEATH * highest_density * constants.per_carrying_capacity
    for_growth = constants.fastest_division * max(STEPS_PER_DIVISION, for_deaths)
    explicit_rate = max(EXPLICIT_STEPS_PER_RIPPLE * ripple_rate, for_growth)
    implicit_rate = max(IMPLICIT_STEPS_PER_RIPPLE * ripple_rate, for_growth)

    # For stability, they must keep up with each type's transport and spreading.
    for kind in range(types):
        speed = fastest_wave(bins + 1, grid.periodic, total, work[kind])
        diffusion = grid.diffusion[kind]
        spreading = diffusion + constants.pressure * highest_density
        for_explicit = DIFFUSION_FACTOR * spreading / width**2 + COURANT_FACTOR * speed / width
        explicit_rate = max(explicit_rate, for_explicit)

        # Transport is explicit even in an implicit step, so it may cross only one bin. But where
        # diffusion is the stronger, it holds transport stable up to steps of 2.8 D / speed².
        if speed * width < diffusion:
            implicit_rate = max(implicit_rate, speed**2 / (2 * diffusion))
        else:
            implicit_rate = max(implicit_rate, speed / width)

    if IMPLICIT_COST * implicit_rate < explicit_rate:
        return 1 / explicit_rate, 1 / implicit_rate
    return 1 / explicit_rate, 1 / explicit_rate


@spliced
def _fastest_ripple_growth(faces: int, grid: Grid, total: np.ndarray, rows: np.ndarray) -> float:
    """About the highest rate at which adhesion can grow a ripple: 2 γ max|w| |S| ρ, at any face.

    It is the rate of `adhesion.ripple_gain`, whose gain is about 2 max|w|. `rows` is the first
    type's block.
    """
    saturation = rows[SATURATION]
    rates = rows[SCRATCH_1, :faces]
    for k in range(faces):
        twice_density = min(total[k + LEFT] + total[k + RIGHT], HEAVIEST_RIPPLE / grid.width)
        rates[k] = saturation[k] * twice_density
    return grid.constants.strongest_pull * largest_magnitude(rates)
