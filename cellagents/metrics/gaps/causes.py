"""Why cells and PDE may have parted. This is asked only once a gap has been measured."""

import enum
import math

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion import MeanField

# How many times the estimate of chance a distance must be before it is reported. The surer it is
# that a cause acts, the less evidence is needed.
WITH_STRONG_CAUSE = 1.3
WITH_WEAK_CAUSE = 2.0
WITH_NO_CAUSE = 3.5

UNEVEN = 0.15  # A density is uneven if smoothing it over a window changes it by this share.
SHARPEST_BEND = 0.05  # The most that a second difference of the bins may be, of their total.

SETTLING_TIMES = 5  # After so many τ, the variance of free cells is within a fifth of the PDE's.
RUNS_PER_PATTERN = 2  # A pattern that is narrower than so many straight runs feels the persistence.
SMALL_PILE = 0.01  # This is a share of all the mass.


class Cause(enum.Enum):
    """The likeliest reason for a gap. `runs/gap_words.py` has the words for each."""

    # Finitely many cells differ from their limit.
    PERSISTENCE = enum.auto()
    LOCAL_WINDOW = enum.auto()
    CLUMPING = enum.auto()
    PRESSURE_RANGE = enum.auto()
    JAMMING = enum.auto()
    FEW_CELLS = enum.auto()
    DAUGHTERS_STAY = enum.auto()
    # The user's own code has done what the PDE knows nothing of.
    OWN_LAW = enum.auto()
    RETYPED = enum.auto()
    MOVED = enum.auto()
    # The user has chosen a numerical method that does not adapt.
    FIXED_STEP = enum.auto()
    FIXED_GRID = enum.auto()

    UNKNOWN = enum.auto()


def cause_of_mass(field: MeanField, p: CellParameters) -> Cause:
    """The likeliest cause of a gap in the number of cells, or in one type's share of them."""
    if not p.carrying_capacity:
        return Cause.UNKNOWN
    if _has_long_persistence(field, p):
        return Cause.PERSISTENCE
    if _is_uneven_within(p.local_window, field, p):
        return Cause.LOCAL_WINDOW
    if _daughters_stay(p):
        return Cause.DAUGHTERS_STAY
    return Cause.FEW_CELLS


def cause_of_place(field: MeanField, p: CellParameters, kind: int) -> tuple[Cause, float]:
    """Why one type's cells may lie elsewhere, and how many times chance it takes to say so."""
    if p.persistences[kind] and _has_long_persistence(field, p):
        return Cause.PERSISTENCE, WITH_STRONG_CAUSE
    if p.pressure and _is_uneven_within(2 * p.pressure_range, field, p):
        return Cause.PRESSURE_RANGE, WITH_STRONG_CAUSE
    if _reads_local_window(p) and _is_uneven_within(p.local_window, field, p):
        return Cause.CLUMPING if _clumps(p) else Cause.LOCAL_WINDOW, WITH_STRONG_CAUSE
    if _jams(p):
        return Cause.JAMMING, WITH_STRONG_CAUSE
    if _daughters_stay(p):
        return Cause.DAUGHTERS_STAY, WITH_STRONG_CAUSE

    if _clumps(p):
        return Cause.CLUMPING, WITH_WEAK_CAUSE
    if _has_coarse_grid(field, p):
        return Cause.FIXED_GRID, WITH_WEAK_CAUSE
    # These terms have a range that the PDE's lack, even where the density looks even enough.
    if p.persistences.max() > 0 and p.diffusion:
        return Cause.PERSISTENCE, WITH_WEAK_CAUSE
    if p.saturation == "local":
        return Cause.LOCAL_WINDOW, WITH_WEAK_CAUSE
    if p.pressure:
        return Cause.PRESSURE_RANGE, WITH_WEAK_CAUSE
    return Cause.UNKNOWN, WITH_NO_CAUSE


def cause_of_peak(field: MeanField, p: CellParameters) -> Cause:
    """Why the cells' highest peak may be blunter or sharper than the PDE's."""
    if _has_long_persistence(field, p):
        return Cause.PERSISTENCE
    return Cause.CLUMPING if _clumps(p) else Cause.UNKNOWN


def _has_long_persistence(field: MeanField, p: CellParameters) -> bool:
    """The PDE holds if a cell's straight run √(Dτ) is short beside the pattern, and τ beside t."""
    run_length = math.sqrt((p.diffusions * p.persistences).max())
    if run_length == 0:
        return False
    is_early = field.t < SETTLING_TIMES * p.persistences.max()
    # A wall that does not reflect holds a cell until it turns, and so gathers those within a run.
    mass_near_walls = run_length * (field.density[0] + field.density[-1])
    piles_up = p.boundary == "truncate" and mass_near_walls > SMALL_PILE * field.total_mass
    return is_early or piles_up or _is_uneven_within(RUNS_PER_PATTERN * run_length, field, p)


def _reads_local_window(p: CellParameters) -> bool:
    """Whether adhesion or growth is limited by the number of cells in a cell's local window."""
    return p.saturation in ("local", "logistic") or bool(p.division_rate and p.carrying_capacity)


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


def _clumps(p: CellParameters) -> bool:
    """A cell cannot feel a clump that is narrower than its window, and here nothing spreads one."""
    return p.saturation == "local" and not p.diffusion and not p.pressure


def _jams(p: CellParameters) -> bool:
    """To pass a neighbour, a cell must climb its potential P m / 2ε, and only noise can lift it."""
    if p.n_types == 1 or not p.pressure:
        return False
    return bool(p.diffusions.min() < p.pressure * p.cell_mass / (2 * p.pressure_range))


def _daughters_stay(p: CellParameters) -> bool:
    """With neither noise nor pressure, nothing takes a daughter off her mother's spot."""
    return bool(p.division_rate and p.diffusions.min() == 0 and not p.pressure)


def _has_coarse_grid(field: MeanField, p: CellParameters) -> bool:
    """The paper's schemes smear any density, and a given number of bins smears a sharp peak."""
    if p.scheme != "weno":
        return True
    sharpest_bend = np.abs(np.diff(field.density, 2)).max()
    return p.bins is not None and bool(sharpest_bend > SHARPEST_BEND * field.density.sum())
