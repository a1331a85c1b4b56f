"""Measuring the gap between cells and PDE: in mass, in place, and in the height of a peak."""

import enum
import math
from typing import NamedTuple

import numpy as np

from cellagents.engine.advance import fixed_step_matters
from cellagents.metrics.metric_kernels import wasserstein
from cellagents.parameters import CellParameters
from pde_companion import MeanField

from . import causes, chance
from .causes import Cause
from .chance import Exposure

# How many standard deviations a gap in mass must be.
SHORTFALL_DEVIATIONS = 2.0  # This is for too few cells, under a carrying capacity.
EXCESS_DEVIATIONS = 1.5  # This is for too many: few cells are known to settle above the capacity.
SHARE_DEVIATIONS = 3.0  # This is for one type's share.
FREE_DEVIATIONS = 4.0  # With no capacity, the PDE's mass is the exact mean of the cells'.
# It must also pass this share of the PDE's mass, and this number of cells.
LEAST_MASS_GAP = 0.03
LEAST_CELLS = 3

LEAST_DISTANCE = 0.95  # This is in bins, since the PDE cannot place a peak more finely.

# A group's centre is one random number, so it often strays twice as far as it does on average. A
# shift of up to so many standard deviations is therefore undone before the shapes are compared.
WANDERING_DEVIATIONS = 4

# A peak is compared with this many bars on either side of it.
BARS_BESIDE_PEAK = 5
PEAK_DEVIATIONS = 3
LEAST_PEAK_VARIANCE = 0.1  # The binomial variance would vanish for a peak that lies in one bar.
# How much lower or higher than the PDE's the cells' peak must be, as a share of the PDE's.
LEAST_BLUNTING = 0.2
LEAST_BLUNTING_OF_SPIKE = 0.35
LEAST_PILING = 0.6
SPIKE = 0.9  # A spike is a peak with this share of its mass within one bar.


class GapKind(enum.Enum):
    """What is compared."""

    MASS = enum.auto()  # the mass of all cells
    SHARE = enum.auto()  # one type's share of that mass
    PLACE = enum.auto()  # the Wasserstein distance W1, for the type that strays most
    PEAK = enum.auto()  # the share of the highest peak's mass that lies in its fullest bar


class Gap(NamedTuple):
    """A difference between cells and PDE that chance does not explain.

    Attributes:
        kind: What was compared.
        size: Its value for the cells, in the model's units.
        expected: Its value for the PDE. For a distance, it is what chance alone would give.
        cause: The likeliest reason.
        type_name: The type whose share it is, and otherwise None.
    """

    kind: GapKind
    size: float
    expected: float
    cause: Cause
    type_name: str | None = None


def find_gap(
    x: np.ndarray,
    kinds: np.ndarray | None,
    field: MeanField,
    p: CellParameters,
    exposure: Exposure,
    bars: int,
    own_cause: Cause | None = None,
) -> Gap | None:
    """Compare the cells with the PDE in mass, then in place, and then in their highest peak.

    Args:
        x: The cells' positions, in any order.
        kinds: With several types, each cell's type.
        field: The PDE at the same time.
        p: The model's parameters.
        exposure: The cells' exposure to chance, up to the last change of parameters.
        bars: The number of bars in the histogram that is drawn. Nobody can see a finer gap.
        own_cause: What the user's own code has done that the PDE knows nothing of. If it is given,
            it is named as the cause of any gap.

    Returns:
        The first gap that is found, or None.
    """
    if field.t <= 0 or len(x) == 0 or field.total_mass <= 0:
        return None
    exposure = exposure.until(field.t, p)
    xs_by_type = []
    for kind in range(p.n_types):
        own_x = x if kinds is None else x[kinds == kind]
        xs_by_type.append(np.sort(own_x))

    is_step_too_long = not p.is_adaptive and fixed_step_matters(p, x, kinds, field.t)
    has_other_cause = is_step_too_long or own_cause is not None

    gap = None
    if any(exposure.divided):
        counts = [len(xs) for xs in xs_by_type]
        gap = _gap_in_count(sum(counts), field, p, exposure)
        gap = gap or _gap_in_shares(counts, field, p, exposure)
    gap = gap or _gap_in_place(xs_by_type, field, p, exposure, has_other_cause)
    gap = gap or _gap_in_peak(x, field, p, bars)
    if gap is None:
        return None
    if own_cause is not None:
        return gap._replace(cause=own_cause)
    # A fixed step is not blamed where persistence would do the same at any step.
    if gap.kind in (GapKind.PLACE, GapKind.PEAK) and gap.cause is not Cause.PERSISTENCE:
        # Even a short one leaves cells exactly on a wall, and of many cells that shows as a peak.
        is_pile = gap.kind is GapKind.PEAK and gap.size > gap.expected and _has_clipped(x, p)
        if is_step_too_long or is_pile:
            return gap._replace(cause=Cause.FIXED_STEP)
    # A peak's sharpness is too rough a measure to be reported without a cause.
    return None if gap.kind is GapKind.PEAK and gap.cause is Cause.UNKNOWN else gap


def _has_clipped(x: np.ndarray, p: CellParameters) -> bool:
    return not p.is_adaptive and bool((np.abs(x) == p.half_length).any())


def _gap_in_count(
    count: int, field: MeanField, p: CellParameters, exposure: Exposure
) -> Gap | None:
    """Compare the number of cells with the PDE's mass."""
    expected = field.total_mass / p.cell_mass
    if not p.carrying_capacity:
        deviations = FREE_DEVIATIONS
    elif count > expected:
        deviations = EXCESS_DEVIATIONS
    else:
        deviations = SHORTFALL_DEVIATIONS
    by_chance = deviations * chance.count_by_chance(field, exposure, p)
    if abs(count - expected) > max(by_chance, LEAST_MASS_GAP * expected, LEAST_CELLS):
        cause = causes.cause_of_mass(field, p)
        return Gap(GapKind.MASS, count * p.cell_mass, field.total_mass, cause)
    return None


def _gap_in_shares(
    counts: list[int], field: MeanField, p: CellParameters, exposure: Exposure
) -> Gap | None:
    """Compare each type's share of the cells with its share of the PDE's mass."""
    if p.n_types == 1:
        return None
    total = sum(counts)
    deviations = SHARE_DEVIATIONS if p.carrying_capacity else FREE_DEVIATIONS
    for kind, name in enumerate(p.type_names):
        share = counts[kind] / total
        expected = float(field.densities[kind].sum() / field.density.sum())
        by_chance = deviations * chance.share_by_chance(field, kind, exposure, p)
        if abs(share - expected) > max(by_chance, LEAST_MASS_GAP * expected, LEAST_CELLS / total):
            return Gap(GapKind.SHARE, share, expected, causes.cause_of_mass(field, p), name)
    return None


def _gap_in_place(
    xs_by_type: list[np.ndarray],
    field: MeanField,
    p: CellParameters,
    exposure: Exposure,
    has_other_cause: bool,
) -> Gap | None:
    """Compare by the Wasserstein distance. How large it must be depends on the likeliest cause."""
    bin_width = 2 * p.half_length / len(field.x)
    amplification = chance.amplification(exposure)
    # However a single group has formed, chance decides only where it is, and not its shape.
    cells_in_bins, _ = np.histogram(np.concatenate(xs_by_type), field.edges)
    has_gathered = chance.is_one_group(field.density, p) and chance.is_one_group(cells_in_bins, p)
    enlarged = 1.0 if has_gathered else amplification

    gaps = []
    for kind, (xs, density) in enumerate(zip(xs_by_type, field.densities, strict=True)):
        if len(xs) == 0 or not density.any():
            continue
        distance = wasserstein(xs, density, p.half_length, p.periodic)
        by_chance = enlarged * chance.distance_by_chance(density, len(xs), kind, exposure, p)
        by_chance = max(by_chance, bin_width / 2)
        if distance <= max(LEAST_DISTANCE * bin_width, causes.WITH_STRONG_CAUSE * by_chance):
            continue  # No cause would make this a gap, so none is looked for.

        cause, times_chance = causes.cause_of_place(field, p, kind)
        if has_other_cause:
            times_chance = min(times_chance, causes.WITH_WEAK_CAUSE)
        elif cause is Cause.UNKNOWN:
            # Chance can do more: a weak ripple grows by the square of the amplification, and a
            # group may be two that have only just met. With no cause to blame, that is likelier.
            times_chance *= amplification

        furthest = WANDERING_DEVIATIONS * amplification * chance.wandering(len(xs), kind, exposure)
        centred = _moved_back(xs, density, field, furthest)
        left_over = wasserstein(centred, density, p.half_length, p.periodic)
        if min(distance, left_over) > times_chance * by_chance:
            gaps.append(Gap(GapKind.PLACE, distance, by_chance, cause))
    return max(gaps, key=lambda gap: gap.size / gap.expected, default=None)


def _moved_back(
    xs: np.ndarray, density: np.ndarray, field: MeanField, furthest: float
) -> np.ndarray:
    """The sorted cells, moved together by at most `furthest`, towards the density's centre."""
    half_length = field.parameters.half_length
    if not field.parameters.periodic:
        shift = np.average(field.x, weights=density) - xs.mean()
        return (xs + shift.clip(-furthest, furthest)).clip(-half_length, half_length)
    # On a ring, a centre is the direction of the mean of the points on a circle.
    to_angle = math.pi / half_length
    of_pde = density @ np.exp(1j * to_angle * field.x)
    shift = np.angle(of_pde * np.exp(-1j * to_angle * xs).mean()) / to_angle
    moved = xs + shift.clip(-furthest, furthest)
    return np.sort((moved + half_length) % (2 * half_length) - half_length)


def _gap_in_peak(x: np.ndarray, field: MeanField, p: CellParameters, bars: int) -> Gap | None:
    """Compare the highest peaks, since a thin one can have the wrong height and be near in W1.

    A peak's place and mass vary by chance, so only its sharpness is compared.
    """
    has_enough_bars = bars >= 2 * BARS_BESIDE_PEAK + 1
    has_two_bins_in_a_bar = bars <= len(field.x) / 2
    if not (has_enough_bars and has_two_bins_in_a_bar):
        return None
    bins_per_bar = round(len(field.x) / bars)
    cells_in_bins, _ = np.histogram(x, field.edges)
    peak = _highest_peak(cells_in_bins, bins_per_bar, p.periodic)
    expected = _highest_peak(field.density, bins_per_bar, p.periodic).sharpness

    # Each cell of the peak falls into its fullest bar or not, so that count is binomial.
    deviation = math.sqrt(max(expected * (1 - expected), LEAST_PEAK_VARIANCE) / peak.mass)
    if peak.sharpness > expected:
        least_share = LEAST_PILING
    elif expected > SPIKE:
        least_share = LEAST_BLUNTING_OF_SPIKE
    else:
        least_share = LEAST_BLUNTING
    if abs(peak.sharpness - expected) < max(PEAK_DEVIATIONS * deviation, least_share * expected):
        return None
    return Gap(GapKind.PEAK, peak.sharpness, expected, causes.cause_of_peak(field, p))


class _Peak(NamedTuple):
    mass: float  # The mass in the fullest bar and the bars beside it.
    sharpness: float  # The share of that mass which is in the fullest bar.


def _highest_peak(masses: np.ndarray, bins_per_bar: int, periodic: bool) -> _Peak:
    """Find the fullest bar, wherever among the bins it starts, and weigh it against its sides."""
    if periodic:
        # Turn the ring until the peak is in the middle, away from the seam.
        masses = np.roll(masses, len(masses) // 2 - masses.argmax())
    mass_by_start = np.convolve(masses, np.ones(bins_per_bar), "valid")
    start = int(mass_by_start.argmax())
    stop = start + bins_per_bar
    in_bar = float(mass_by_start[start])

    # Near a wall some of the bins beside the peak are missing. The mean of the others stands in.
    bins_per_side = BARS_BESIDE_PEAK * bins_per_bar
    left = masses[max(start - bins_per_side, 0) : start]
    right = masses[stop : stop + bins_per_side]
    beside = 2 * bins_per_side * np.concatenate([left, right]).mean()
    mass = float(in_bar + beside)
    return _Peak(mass, in_bar / mass)
