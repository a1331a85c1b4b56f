"""An implicit step, by the Rosenbrock W-method ROS34PW2.

An explicit step cannot be longer than about h²/D, however smooth u is. This one can. For
du/dt = f(u) and a step τ, each of its four stages solves a linear equation for k_i:

    k_i = τ f(u + Σ_j A_ij k_j) + τ J Σ_j Γ_ij k_j,        u_new = u + Σ_i b_i k_i

J stands for the Jacobian of f. A W-method keeps its order whatever J is, so ours holds only the
terms that limit the step, and those only roughly: see `stiff_terms`. The method is of third order.
Other weights b give a result of second order, and the gap between the two estimates the error.

The code works with the *changes* c = Γ k, which spares multiplying by J. Γ is lower triangular with
γ on its diagonal. Putting k = Γ⁻¹ c above gives

    (1 - γ τ J) c_i = γ τ f(u + Σ_j (A Γ⁻¹)_ij c_j) - γ Σ_{j<i} (Γ⁻¹)_ij c_j.

The method is that of Rang and Angermann, BIT Numer. Math. 45 (2005) 761. PETSc has it as
`TSROSWRA34PW2`, and lists the coefficients in `src/ts/impls/rosw/rosw.c`.
"""

import numpy as np

from pde_companion.grid.discretisation import Grid
from pde_companion.support.compiling import inlined, inner, spliced
from pde_companion.terms import fill_velocities, growth
from pde_companion.terms.work_rows import PADDED, total_row

from .fluxes import fill_fluxes
from .stiff_terms import factorise_stiff_terms, solve_stiff_terms
from .tridiagonal import SUBNORMAL_GUARD
from .workspace import CHANGES, FLUX, NEGLIGIBLE_MASS, STAGES, copy_densities

GAMMA = 0.435866521508459
_A = np.array(
    [
        [0, 0, 0, 0],
        [0.87173304301691801, 0, 0, 0],
        [0.84457006015369423, -0.11299064236484185, 0, 0],
        [0, 0, 1, 0],
    ]
)
_GAMMAS = np.array(
    [
        [GAMMA, 0, 0, 0],
        [-0.87173304301691801, GAMMA, 0, 0],
        [-0.90338057013044082, 0.054180672388095326, GAMMA, 0],
        [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, GAMMA],
    ]
)
_B_THIRD_ORDER = np.array([0.24212380706095346, -1.2232505839045147, 1.545260255335102, GAMMA])
# The first of these differs from PETSc's by 4.5e-12, which touches only the estimate of the error.
_B_SECOND_ORDER = np.array([0.37810903145369372, -0.096042292212423178, 0.5, 0.2179332607542295])

STAGE_TIMES = _A.sum(axis=1)  # as shares of the step

# The weights with which the changes c enter each quantity.
_INVERSE_GAMMAS = np.linalg.inv(_GAMMAS)
STATE_WEIGHTS = _A @ _INVERSE_GAMMAS
RIGHT_SIDE_WEIGHTS = -GAMMA * np.tril(_INVERSE_GAMMAS, -1)
RESULT_WEIGHTS = _B_THIRD_ORDER @ _INVERSE_GAMMAS
ERROR_WEIGHTS = (_B_THIRD_ORDER - _B_SECOND_ORDER) @ _INVERSE_GAMMAS

# Where two types meet in a jump, the grid's own error is far larger than that of the step. So this
# share of a fully upwinded type's error is judged only in the total of all types, which is smooth.
SHARE_JUDGED_IN_TOTAL = 0.99
# An even density has no unevenness to measure the error by. What it gains by growth over this many
# steps serves instead.
GROWTH_STEPS = 30
ROUNDING_ERROR = 1e-13  # An error of this share of the mass is always allowed.


@spliced
def implicit_step(
    u: np.ndarray,
    grid: Grid,
    cues: np.ndarray,
    t: float,
    step: float,
    upwinding: np.ndarray,
    state: np.ndarray,
    work: np.ndarray,
) -> None:
    """Find the four stages' changes, and put them in the rows from CHANGES on.

    `work` must hold the velocities of u at the time t, and `upwinding` each type's upwind share.
    `state` is scratch space of the same shape as u. u stays as it is until `accept_if_accurate`.
    """
    types, bins = u.shape
    total = work[0, total_row(types)]
    step_per_width = GAMMA * step / grid.width
    factorise_stiff_terms(types, bins, grid, step_per_width / grid.width, work)
    for kind in range(types):
        # Later stages have the weight zero, but a leftover nan would spoil the sums all the same.
        work[kind, CHANGES : CHANGES + STAGES] = 0.0

    for stage in range(STAGES):
        # The rows have all that is needed of the state, so its array can hold the right side.
        for kind in range(types):
            rows = work[kind]
            flux = rows[FLUX]
            right_side = state[kind]
            fill_fluxes(bins + 1, grid, kind, upwinding[kind], total, rows)
            for j in range(bins):
                inflow = step_per_width * (flux[j] - flux[j + 1])
                earlier_stages = _weighted_changes(RIGHT_SIDE_WEIGHTS[stage], rows, j)
                right_side[j] = inflow + earlier_stages + SUBNORMAL_GUARD
            growth.add(grid, kind, rows[PADDED], total, GAMMA * step, right_side)

        solve_stiff_terms(state, grid, work)
        for kind in range(types):
            solution = state[kind]
            change = work[kind, CHANGES + stage]
            for j in range(bins):
                change[j] = solution[j]

        next_stage = stage + 1
        if next_stage < STAGES:
            for kind in range(types):
                _add_changes(u[kind], STATE_WEIGHTS[next_stage], work[kind], state[kind])
            fill_velocities(state, grid, cues, t + STAGE_TIMES[next_stage] * step, work)


@inlined
def _weighted_changes(weights: np.ndarray, rows: np.ndarray, j: int) -> float:
    """The weighted sum of the four stages' changes to bin j."""
    first_two = weights[0] * rows[CHANGES, j] + weights[1] * rows[CHANGES + 1, j]
    last_two = weights[2] * rows[CHANGES + 2, j] + weights[3] * rows[CHANGES + 3, j]
    return first_two + last_two


@inlined
def _add_changes(
    start: np.ndarray, weights: np.ndarray, rows: np.ndarray, result: np.ndarray
) -> None:
    """Fill `result` with one type's density at the start, plus its weighted changes."""
    for j in range(len(start)):
        result[j] = start[j] + _weighted_changes(weights, rows, j)


@inner
def accept_if_accurate(
    u: np.ndarray,
    grid: Grid,
    tolerance: float,
    upwinding: np.ndarray,
    results: np.ndarray,
    work: np.ndarray,
) -> float:
    """Estimate the error of `implicit_step`, and advance u in place if it is small enough.

    The error allowed is the tolerance times the *unevenness*, the sum of |u - u at the centre|. So
    a faint ripple is followed as closely as a strong one. `results` is scratch space like u.

    Returns:
        The error over the error allowed. The step was accepted if that is at most 1.
    """
    types, bins = u.shape
    error = 0.0
    allowed = 0.0
    errors_of_total = work[types, FLUX, :bins]
    errors_of_total[:] = 0.0

    for kind in range(types):
        start = u[kind]
        result = results[kind]
        errors = work[kind, FLUX]  # The fluxes are no longer needed.
        _add_changes(start, RESULT_WEIGHTS, work[kind], result)
        own_share = 1 - SHARE_JUDGED_IN_TOTAL * upwinding[kind] if types > 1 else 1.0
        _estimate_errors(result, own_share, work[kind], errors, errors_of_total)

        # One loop makes all five sums, which then take little longer than one.
        at_centre = (start[(bins - 1) // 2] + start[bins // 2]) / 2
        mass_before = mass_after = positive_mass = unevenness = 0.0
        for j in range(bins):
            mass_before += start[j]
            mass_after += result[j]
            positive_mass += max(result[j], 0.0)
            error += errors[j]
            unevenness += abs(start[j] - at_centre)

        mass = mass_after if grid.division_rate[kind] > 0 else mass_before
        unevenness += GROWTH_STEPS * abs(mass - mass_before)
        allowed += tolerance * unevenness + ROUNDING_ERROR * mass

        # Empty the bins that went negative, and scale the others so that the mass is right.
        for j in range(bins):
            is_filled = result[j] * grid.width > NEGLIGIBLE_MASS
            result[j] = result[j] * (mass / positive_mass) if is_filled else 0.0

    if types > 1:
        for j in range(bins):
            error += abs(errors_of_total[j])
    if error <= allowed:
        copy_densities(results, u)
    return error / allowed


@spliced
def _estimate_errors(
    result: np.ndarray,
    own_share: float,
    rows: np.ndarray,
    errors: np.ndarray,
    errors_of_total: np.ndarray,
) -> None:
    """Fill `errors` with one type's own share of its error, and add the rest to the total's.

    A negative density counts as an error too.
    """
    for j in range(len(result)):
        errors[j] = _weighted_changes(ERROR_WEIGHTS, rows, j)
    for j in range(len(result)):
        errors_of_total[j] += (1 - own_share) * errors[j]
        errors[j] = own_share * (abs(errors[j]) - min(result[j], 0.0))
