"""Long jumps, which add to u_t beside the fluxes:

    λ (J u - u),    where (J u)(x) = ∫ k(x | y) u(y) dy

At the rate λ, a cell at y jumps to a(y) + s + ℓξ, with ξ standard normal. Its *aim* a(y) is the
`jump_target`, or y itself if there is none. A landing beyond a wall is mirrored back in.

The term is linear, so it is solved apart from the others; `field_stepper.py` alternates the two.
A cell makes a Poisson number n of jumps, so the solution is Σ Poisson(n) Jⁿ u.

J is never held as a full matrix, which would grow with the square of the bins. `WideJumps` uses the
fact that a wide scatter leaves only a few long ripples. `NarrowJumps` serves for any other, and
takes a few times as long.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from pde_companion.parameters import Parameters
from pde_companion.support.compiling import compiled, inner

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A target function is read at this many points in each bin, since it may stretch one over several.
POINTS_PER_BIN = 8

# A scatter leaves exp(-q²ℓ²/2) of a ripple, which is under 1e-12 from this value of qℓ on.
LAST_RIPPLE = 7.5
# `WideJumps` is the quicker up to so many ripples, and is kept to so many ripples times bins.
MOST_RIPPLES = 200
MOST_TABLE_ENTRIES = 1_000_000

# A normal curve is resolved by the grid if its standard deviation is at least this many bins.
RESOLVED_SPREAD = 2.5

# `NarrowJumps` ends its sum over the number of jumps once this share of all jumps is left.
NEGLIGIBLE_SHARE = 1e-5

# In one cycle of jumps and other terms, at most this share of the cells jump.
MOST_JUMPS_PER_CYCLE = 0.05
# A narrow landing place shortens the cycle, but never so far that fewer than this share jump in it.
FEWEST_JUMPS_PER_CYCLE = 0.001


def make_jumps(p: Parameters, bins: int) -> "WideJumps | NarrowJumps":
    """The quickest solver of u_t = λ (J u - u) for these parameters."""
    if _spread_in_bins(p, bins) < RESOLVED_SPREAD:
        return NarrowJumps(p, bins)
    ripples = LAST_RIPPLE * 2 * p.half_length / (np.pi * p.jump_spread)
    if ripples > min(MOST_RIPPLES, MOST_TABLE_ENTRIES / bins):
        return NarrowJumps(p, bins)
    return WideJumps(p, bins)


class WideJumps:
    """Holds J as a short Fourier series. Between walls that has cosines only, which mirrors."""

    def __init__(self, p: Parameters, bins: int) -> None:
        length = 2 * p.half_length
        spacing = (2 if p.periodic else 1) * np.pi / length
        wavenumbers = np.arange(0, LAST_RIPPLE / p.jump_spread, spacing)
        phases = np.zeros(len(wavenumbers))
        if p.periodic:  # A sine is a cosine that lags by a quarter of a turn.
            phases = np.concatenate([phases, phases[1:] + np.pi / 2])
            wavenumbers = np.concatenate([wavenumbers, wavenumbers[1:]])

        def ripples_at(from_left_end: np.ndarray) -> np.ndarray:
            return np.cos(from_left_end[:, None] * wavenumbers - phases)

        destinations = _destinations(p, bins)
        mean_ripples = sum(ripples_at(column) for column in destinations.T) / destinations.shape[1]
        what_is_left = np.exp(-((wavenumbers * p.jump_spread) ** 2) / 2)
        weights = np.where(wavenumbers == 0, 1, 2) * what_is_left / bins
        centres = (np.arange(bins) + 0.5) * length / bins

        self._rates = p.jump_rates
        self._from_bins = mean_ripples * weights
        self._to_bins = np.ascontiguousarray(ripples_at(centres).T)
        # With `@`, the last digits could depend on the number of threads.
        self._from_ripples = np.einsum("mj,jn->mn", self._to_bins, self._from_bins)

    def advance(self, u: np.ndarray, span: float) -> None:
        """Let the cells of the densities u jump for this span of time. It changes u in place."""
        _sum_series(u, self._rates, span, self._from_bins, self._from_ripples, self._to_bins)


@compiled
def _sum_series(
    u: np.ndarray,
    rates: np.ndarray,
    span: float,
    from_bins: np.ndarray,
    from_ripples: np.ndarray,
    to_bins: np.ndarray,
) -> None:
    """Set u to Σ Poisson(n) Jⁿ u. Cells that have jumped are followed as the ripples' amplitudes.

    Args:
        u: The densities, with a row for each type.
        rates: λ for each type.
        span: The time for which the cells jump.
        from_bins: For each bin, the amplitudes that its cells have after one jump.
        from_ripples: The same for each ripple.
        to_bins: For each ripple, its value in each bin.
    """
    ripples, bins = to_bins.shape
    for kind in range(len(u)):
        mean_jumps = rates[kind] * span
        share_that_stays = math.exp(-mean_jumps)

        amplitudes = np.zeros(ripples)
        _add_product(u[kind], from_bins, amplitudes)
        of_all_that_jump = np.zeros(ripples)
        count = 1
        share = mean_jumps * share_that_stays
        while share > 1e-17:
            for ripple in range(ripples):
                of_all_that_jump[ripple] += share * amplitudes[ripple]
            before = amplitudes
            amplitudes = np.zeros(ripples)
            _add_product(before, from_ripples, amplitudes)
            count += 1
            share *= mean_jumps / count

        landed = np.zeros(bins)
        _add_product(of_all_that_jump, to_bins, landed)
        for j in range(bins):
            # Rounding errors leave empty bins a little below zero.
            u[kind, j] = share_that_stays * u[kind, j] + max(landed[j], 0.0)


@inner
def _add_product(vector: np.ndarray, matrix: np.ndarray, result: np.ndarray) -> None:
    """Do `result += vector @ matrix`."""
    for row in range(len(vector)):
        factor = vector[row]
        for column in range(len(result)):
            result[column] += factor * matrix[row, column]


class NarrowJumps:
    """Applies J in two stages: a sparse matrix carries the mass to a(y) + s, and an FFT spreads it.

    Between walls, both work on a ring that is made of the lane and its mirror image. Folding that
    ring in half at the end does the mirroring.
    """

    def __init__(self, p: Parameters, bins: int) -> None:
        self._rates = p.jump_rates[:, None]
        self._ring_bins = bins if p.periodic else 2 * bins
        self._carrying = _carrying_matrix(p, bins, self._ring_bins)
        self._spreading = _spreading_factors(_spread_in_bins(p, bins), self._ring_bins)

    def advance(self, u: np.ndarray, span: float) -> None:
        """Let the cells of the densities u jump for this span of time. It changes u in place.

        Each round moves the cells that jump once more. So the mass is kept wherever the sum ends.
        """
        mean_jumps = self._rates * span
        before = u.copy()
        count = 1
        share_of_exactly = mean_jumps * np.exp(-mean_jumps)
        share_of_at_least = -np.expm1(-mean_jumps)
        while (share_of_at_least > NEGLIGIBLE_SHARE * mean_jumps).any():
            after = self._landings(before)
            u += share_of_at_least * (after - before)
            before = after
            count += 1
            share_of_at_least = share_of_at_least - share_of_exactly
            share_of_exactly = share_of_exactly * mean_jumps / count

    def _landings(self, u: np.ndarray) -> np.ndarray:
        """J u: the densities after every cell has made one jump."""
        bins = u.shape[1]
        carried = (self._carrying @ u.T).T
        landed = np.fft.irfft(np.fft.rfft(carried) * self._spreading, self._ring_bins)
        if self._ring_bins > bins:
            landed = landed[:, :bins] + landed[:, : bins - 1 : -1]
        return np.maximum(landed, 0.0)  # Rounding errors leave empty bins a little below zero.


def _spread_in_bins(p: Parameters, bins: int) -> float:
    return p.jump_spread * bins / (2 * p.half_length)


def _destinations(p: Parameters, bins: int) -> np.ndarray:
    """a(y) + s, measured from the lane's left end. Each bin has a row, for some points y in it."""
    points = POINTS_PER_BIN if callable(p.jump_target) else 1
    shares_of_lane = (np.arange(bins * points) + 0.5) / (bins * points)
    aims = p.jump_aims(p.half_length * (2 * shares_of_lane - 1))
    # Whole trips there and back are taken off, so that a vast shift loses no digits.
    shift = p.jump_shift % (4 * p.half_length)
    return (aims + shift + p.half_length).reshape(bins, points)


def _carrying_matrix(p: Parameters, bins: int, ring_bins: int) -> "csr_array":
    """The matrix that takes each bin of the lane to the place a(y) + s on the ring.

    The mass is shared between the two bins whose centres are nearest to that place, in such a way
    that its mean is right. This is known as the cloud-in-cell rule.
    """
    from scipy.sparse import coo_array  # It takes a while to import, and only jumps need it.

    destinations = _destinations(p, bins)
    points = destinations.shape[1]
    source = np.repeat(np.arange(bins), points)

    # Places are counted in bins from the centre of the first.
    places = destinations.ravel() * bins / (2 * p.half_length) - 0.5
    left = np.floor(places).astype(int)
    share_of_right = places - left

    shares = np.concatenate([1 - share_of_right, share_of_right]) / points
    rows = np.concatenate([left, left + 1]) % ring_bins
    columns = np.concatenate([source, source])
    return coo_array((shares, (rows, columns)), shape=(ring_bins, bins)).tocsr()


def _spreading_factors(spread: float, ring_bins: int) -> np.ndarray:
    """What is left of each ripple on the ring, after a normal scatter of `spread` bins."""
    phases = 2 * np.pi * np.fft.rfftfreq(ring_bins)  # This is the wavenumber times a bin's width.
    if spread >= RESOLVED_SPREAD:
        return np.exp(-((spread * phases) ** 2) / 2)
    # So narrow a normal curve would oscillate, and make some bins negative. A random walk from bin
    # to bin has the same variance, and cannot.
    return np.exp(-(spread**2) * (1 - np.cos(phases)))


def longest_cycle(p: Parameters) -> float:
    """The longest time for which the jumps may be kept apart from the other terms.

    Few cells should jump in that time, and those that land should not diffuse far within it.
    """
    between_jumps = 1 / p.jump_rates.max()
    lands_unevenly = p.jump_target is not None or (p.jump_shift and not p.periodic)
    time_to_disperse = math.inf
    if lands_unevenly and p.diffusion:
        time_to_disperse = p.jump_spread**2 / (2 * p.diffusions.max())
    shortest = FEWEST_JUMPS_PER_CYCLE * between_jumps
    return min(MOST_JUMPS_PER_CYCLE * between_jumps, max(time_to_disperse, shortest))


def ripple_rates(wavenumbers: np.ndarray, p: Parameters) -> np.ndarray:
    """What jumps add to the growth rate of exp(iqx) on a ring: λ (exp(-q²ℓ²/2 - iqs) - 1).

    The array has a row for each wavenumber q, and a column for each type. Aimed jumps leave no even
    state, so for them it is only an estimate. Jumps to one place damp every ripple at the rate λ,
    whereas those aimed by a function need not damp any.
    """
    if p.jump_target is not None:
        damping = 0.0 if callable(p.jump_target) else 1.0
        return np.outer(np.full(len(wavenumbers), -damping), p.jump_rates)
    exponents = -((wavenumbers * p.jump_spread) ** 2) / 2 - 1j * wavenumbers * p.jump_shift
    return np.outer(np.expm1(exponents), p.jump_rates)
