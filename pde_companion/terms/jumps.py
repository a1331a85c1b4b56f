"""Long jumps, which add to u_t beside the fluxes:

    λ (K u - u),    where (K u)(x) = ∫ k(x | y) u(y) dy

At the rate λ, a cell at y jumps to a(y) + s + ℓξ, with ξ standard normal. Its *aim* a(y) is the
`jump_target`, or y itself if there is none. A landing beyond a wall is mirrored back in.

K is never held as a full matrix, which would grow with the square of the bins. It is applied in two
stages. A sparse matrix carries each bin's mass to a(y) + s, and a Fourier transform then spreads it
by ℓ. Between walls, both work on a ring that is made of the lane and its mirror image. Folding that
ring in half at the end does the mirroring.

The term is linear, so it is solved apart from the others. `field_stepper.py` alternates the two.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from pde_companion.parameters import Parameters

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A target function is read at this many points in each bin, since it may stretch one over several.
POINTS_PER_BIN = 8

# A normal curve is resolved by the grid if its standard deviation is at least this many bins.
RESOLVED_SPREAD = 2.5

# The sum over the number of jumps ends once this share of all jumps is left.
NEGLIGIBLE_SHARE = 1e-5

# In one cycle of jumps and other terms, at most this share of the cells jump. A narrow landing
# place shortens the cycle, but not below the second share.
MOST_JUMPS_PER_CYCLE = 0.05
FEWEST_JUMPS_PER_CYCLE = 0.001


class Jumps:
    """Solves u_t = λ (K u - u) on a grid, for one set of parameters.

    Attributes:
        longest_cycle: The longest time for which the jumps may be kept apart from the other terms.
    """

    def __init__(self, p: Parameters, bins: int) -> None:
        self.longest_cycle = _longest_cycle(p)
        self._rates = p.jump_rates[:, None]
        self._bins = bins
        self._ring_bins = bins if p.periodic else 2 * bins
        self._carrying = _carrying_matrix(p, bins, self._ring_bins)
        self._spreading = _spreading_factors(
            p.jump_spread * bins / (2 * p.half_length), self._ring_bins
        )

        # Two common kinds of jump have a solution in closed form, which is quicker.
        self._ripple_factors: np.ndarray | None = None
        self._landing_profile: np.ndarray | None = None
        if p.jump_target is None and not p.jump_shift:
            self._ripple_factors = self._spreading
        elif p.jump_target is None and p.periodic:
            first_bin = np.eye(1, bins)
            self._ripple_factors = np.fft.rfft(self._landings(first_bin))
        elif isinstance(p.jump_target, float):
            self._landing_profile = self._landings(np.ones((1, bins)))

    def advance(self, u: np.ndarray, span: float) -> None:
        """Let the cells of the densities u jump for this span of time. It changes u in place."""
        mean_jumps = self._rates * span
        if self._ripple_factors is not None:
            # Jumps are the same everywhere, so K only multiplies each ripple by a factor.
            u[:] = self._filtered(u, np.exp(mean_jumps * (self._ripple_factors - 1)))
        elif self._landing_profile is not None:
            # All jumps end alike, so it only matters whether a cell has jumped at all.
            landed = u.mean(axis=1, keepdims=True) * self._landing_profile
            u -= np.expm1(-mean_jumps) * (landed - u)
        else:
            self._add_jumps_one_by_one(u, mean_jumps)

    def _add_jumps_one_by_one(self, u: np.ndarray, mean_jumps: np.ndarray) -> None:
        """Set u to Σ Poisson(n) Kⁿ u, since each cell makes a Poisson number n of jumps.

        Each round moves the cells that jump once more. So the mass is kept wherever the sum ends.
        """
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
        """K u: the densities after every cell has made one jump."""
        return self._filtered((self._carrying @ u.T).T, self._spreading)

    def _filtered(self, on_ring: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Multiply each ripple on the ring by its factor, and bring the result into the lane.

        An array that covers only the lane is taken to be zero on the mirror image.
        """
        filtered = np.fft.irfft(np.fft.rfft(on_ring, self._ring_bins) * factors, self._ring_bins)
        if self._ring_bins > self._bins:
            filtered = filtered[:, : self._bins] + filtered[:, : self._bins - 1 : -1]
        return np.maximum(filtered, 0.0)  # Rounding errors leave empty bins a little below zero.


def _carrying_matrix(p: Parameters, bins: int, ring_bins: int) -> "csr_array":
    """The matrix that takes each bin of the lane to the place a(y) + s on the ring.

    The mass is shared between the two bins whose centres are nearest to that place, in such a way
    that its mean is right. This is known as the cloud-in-cell rule.
    """
    from scipy.sparse import coo_array  # It takes a while to import, and only jumps need it.

    points = POINTS_PER_BIN if callable(p.jump_target) else 1
    width = 2 * p.half_length / bins
    starts = -p.half_length + (np.arange(bins * points) + 0.5) * width / points
    source = np.repeat(np.arange(bins), points)

    # Places are counted in bins from the centre of the first.
    places = ((p.jump_aims(starts) + p.jump_shift + p.half_length) / width - 0.5) % ring_bins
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
    # So narrow a normal curve would ring, and make some bins negative. A random walk from bin to
    # bin has the same variance, and cannot.
    return np.exp(-(spread**2) * (1 - np.cos(phases)))


def _longest_cycle(p: Parameters) -> float:
    """Few cells should jump in a cycle, and those that land should not diffuse far within it."""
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
