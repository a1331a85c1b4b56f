"""Why cells and PDE may have parted. These questions are asked only once a gap has been measured.

Each private function checks one cause. It returns the cause and, after a colon, the remedy. If the
cause does not act, it returns the empty string.
"""

import math
from typing import NamedTuple

import numpy as np

from cellagents.metrics.overlay_remarks import step_fault
from cellagents.parameters import CellParameters
from pde_companion import MeanField

# How many times the estimate of chance a gap must be before it is reported. The surer it is that a
# cause acts, the less evidence is needed.
WITH_STRONG_CAUSE = 1.3
WITH_WEAK_CAUSE = 2.0
WITH_NO_CAUSE = 3.5

# A fault of the time step moves cells by a few bars. A gap beyond this share of L has other causes.
REACH_OF_STEP_FAULT = 0.1

UNEVEN = 0.15  # A density is uneven if smoothing it over a window changes it by this share.
SHARPEST_BEND = 0.05  # The most that a second difference of the bins may be, of their total.

PERSISTENCE = "cells keep their direction, which the PDE ignores: it needs a lower persistence"
SETTLING_TIMES = 5  # After so many τ, the variance of free cells is within a fifth of the PDE's.
RUNS_PER_PATTERN = 2  # A pattern that is narrower than so many straight runs feels the persistence.
SMALL_PILE = 0.01  # This is a share of all the mass.


class Cause(NamedTuple):
    """A possible reason for a gap.

    Attributes:
        words: The cause and, after a colon, the remedy.
        times_chance: How many times the estimate of chance the gap must be, to be reported.
    """

    words: str
    times_chance: float


UNKNOWN = Cause("no cause is known: try a shorter dt, or more cells", WITH_NO_CAUSE)


def cause_of_mass(field: MeanField, p: CellParameters) -> str:
    """The likeliest cause of a gap in the number of cells, or in one type's share of them."""
    if not p.carrying_capacity:
        return UNKNOWN.words
    return (
        _rattling(field, p)
        or _long_persistence(field, p)
        or _wide_local_window(field, p)
        or _daughters_stay(p)
        or "too few cells lie within a cell's local window: raise n_cells"
    )


def cause_of_place(
    field: MeanField, p: CellParameters, bars: int, distance: float, kind: int
) -> Cause:
    """The likeliest cause of a Wasserstein distance of this size, for the cells of this type."""
    foremost = _rattling(field, p)
    if not foremost and p.persistences[kind]:
        foremost = _long_persistence(field, p)
    if foremost:
        return Cause(foremost, WITH_STRONG_CAUSE)

    fault_of_step = ""
    if distance < REACH_OF_STEP_FAULT * p.half_length:
        fault_of_step = step_fault(field, p, bars)

    strong = (
        _wide_pressure(field, p) or _wide_local_term(field, p) or _jamming(p) or _daughters_stay(p)
    )
    if strong:
        # A time step that is too long is named first, since a narrower window would make it worse.
        return Cause(fault_of_step or strong, WITH_STRONG_CAUSE)

    weak = fault_of_step or _coarse_pde(field, p) or _any_finite_range(p)
    if weak:
        return Cause(weak, WITH_WEAK_CAUSE)
    return UNKNOWN


def cause_of_peak(field: MeanField, p: CellParameters, bars: int) -> str:
    """Why the cells' highest peak may be blunter or sharper than the PDE's, or else ""."""
    return _rattling(field, p) or _long_persistence(field, p) or step_fault(field, p, bars)


def _rattling(field: MeanField, p: CellParameters) -> str:
    """The step is over twice ε² / (P max ρ), so cells overshoot under pressure and bounce back."""
    if p.pressure * field.density.max() * p.dt / p.fixed_parts > 2 * p.pressure_range**2:
        return "the time step is too long for the pressure: lower dt"
    return ""


def _long_persistence(field: MeanField, p: CellParameters) -> str:
    """The PDE holds if a cell's straight run √(Dτ) is short beside the pattern, and τ beside t."""
    run_length = math.sqrt((p.diffusions * p.persistences).max())
    if run_length == 0:
        return ""
    is_early = field.t < SETTLING_TIMES * p.persistences.max()
    # A wall that does not reflect holds a cell until it turns, and so gathers those within a run.
    mass_near_walls = run_length * (field.density[0] + field.density[-1])
    piles_up = p.boundary == "truncate" and mass_near_walls > SMALL_PILE * field.total_mass
    if is_early or piles_up or _is_uneven_within(RUNS_PER_PATTERN * run_length, field, p):
        return PERSISTENCE
    return ""


def _wide_pressure(field: MeanField, p: CellParameters) -> str:
    if p.pressure and _is_uneven_within(2 * p.pressure_range, field, p):
        return "the cells' pressure reaches too far: lower pressure_radius"
    return ""


def _wide_local_term(field: MeanField, p: CellParameters) -> str:
    """The same as `_wide_local_window`, but only while some term reads that window."""
    limits_adhesion = p.saturation in ("local", "logistic")
    limits_growth = p.division_rate and p.carrying_capacity
    if limits_adhesion or limits_growth:
        return _wide_local_window(field, p)
    return ""


def _wide_local_window(field: MeanField, p: CellParameters) -> str:
    if _is_uneven_within(p.local_window, field, p):
        return "cells feel crowding from too far: lower local_radius"
    return ""


def _is_uneven_within(reach: float, field: MeanField, p: CellParameters) -> bool:
    """Whether the density differs much from its moving average over `reach` on either side.

    The PDE reads the density at a point, whereas a cell reads that average.
    """
    density = field.density
    bins = len(density)
    bins_in_reach = min(math.ceil(reach / (2 * p.half_length) * bins), bins)
    window = 2 * bins_in_reach + 1
    padded = np.pad(density, bins_in_reach, "wrap" if p.periodic else "symmetric")
    running = np.concatenate([[0.0], np.cumsum(padded)])
    averages = (running[window:] - running[:bins]) / window
    return bool(np.abs(averages - density).sum() > UNEVEN * density.sum())


def _jamming(p: CellParameters) -> str:
    """To pass a neighbour, a cell must climb its potential P m / 2ε, and only noise can lift it."""
    if p.n_types > 1 and p.pressure:
        barrier = p.pressure * p.cell_mass / (2 * p.pressure_range)
        if p.diffusions.min() < barrier:
            return "cells jam and cannot sort: raise diffusion or n_cells"
    return ""


def _daughters_stay(p: CellParameters) -> str:
    if p.division_rate and p.diffusions.min() == 0 and not p.pressure:
        return "without noise, daughters stay on their mother's spot: raise diffusion"
    return ""


def _coarse_pde(field: MeanField, p: CellParameters) -> str:
    if p.scheme != "weno":
        return f"the scheme {p.scheme!r} smears the PDE: use scheme 'weno'"
    density = field.density
    if np.abs(np.diff(density, 2)).max() > SHARPEST_BEND * density.sum():
        return "the PDE's grid is too coarse for its peaks: raise bins"
    return ""


def _any_finite_range(p: CellParameters) -> str:
    """These terms have a range that the PDE's lack, even where the density looks even enough."""
    if p.persistences.max() > p.dt and p.diffusion:
        return f"perhaps {PERSISTENCE}"
    if p.saturation == "local":
        return "perhaps the cells' local window: raise n_cells, or lower local_radius"
    if p.pressure:
        return "perhaps the range of the cells' pressure: lower pressure_radius"
    return ""
