"""Sums of a weight that is made of polynomial pieces, in O(N) for each piece.

Within one piece the weight is a polynomial P(z), where z is the cell's offset from the target,
scaled to run from -1 to 1. Split z into a part s_j that depends only on the cell, and a part τ that
depends only on the target. Taylor's expansion about τ is exact for a polynomial:

    P(τ + s_j) = Σ_k c_k(τ) s_j^k,    where c_k = P⁽ᵏ⁾ / k!

    Σ_j m_j P(τ + s_j) = Σ_k c_k(τ) · (Σ_j m_j s_j^k)

The last bracket is the k-th *moment* of the cells that lie in the piece. It is the difference of
two running sums, so a target's cost does not depend on how many cells it senses.

High powers of a large s or τ would cancel and lose digits. So the targets are taken in *blocks* no
wider than the piece, and s and τ are measured from the centre of each block.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from pde_companion.support.compiling import compiled, inlined, inner

from .neighbours import ONE, find_edges

# A running sum must wait for its own last result, so four moments are summed side by side. The
# loops below are written out for this number.
MOMENTS_PER_PASS = 4
TWO = uint64(2)
THREE = uint64(3)

CHUNK = 512  # This many targets' coefficients fit in the processor's fastest cache.
LONG_STRIDE = 64  # The search for a block's end first skips this many targets at a time.

MOST_TERMS = 24  # `pde_companion.weights` makes no longer series.
BINOMIALS = np.array(
    [[math.comb(n, k) for k in range(MOST_TERMS)] for n in range(MOST_TERMS)], float
)


class _Scratch(NamedTuple):
    """Working arrays that all blocks share."""

    places: np.ndarray  # Each cell's s.
    powers: np.ndarray  # Each cell's m s^k, for the lowest k of the next pass.
    running: np.ndarray  # Entry 4 j + i is the i-th moment of this pass, over the first j cells.
    taus: np.ndarray  # Each τ, for one chunk of targets.
    coefficients: np.ndarray  # Row i holds their c_k, for the i-th moment of this pass.


@compiled
def add_polynomial_sums(
    targets: np.ndarray,
    xs: np.ndarray,
    masses: np.ndarray,
    shift: float,
    limits: np.ndarray,
    series: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each target's weighted mass to `sums`, for the cells moved by `shift`.

    Piece k holds for limits[k] <= offset < limits[k + 1]. Row k of `series` has the coefficients of
    its P(z), lowest power first and padded with zeros.
    """
    per_cell = np.empty((2 + MOMENTS_PER_PASS) * len(xs))
    scratch = _Scratch(
        places=per_cell[: len(xs)],
        powers=per_cell[len(xs) : 2 * len(xs)],
        running=per_cell[2 * len(xs) :],
        taus=np.empty(CHUNK),
        coefficients=np.empty((MOMENTS_PER_PASS, CHUNK)),
    )
    # Target i has the ranks firsts[i]:ends[i] in the present piece.
    firsts = np.empty(len(targets), np.uint32)
    ends = np.empty(len(targets), np.uint32)
    find_edges(targets, xs, shift, limits[0], ends)
    for piece in range(len(series)):
        firsts, ends = ends, firsts  # Each piece starts where the one before it ended.
        find_edges(targets, xs, shift, limits[piece + 1], ends)
        polynomial = series[piece, : _count_terms(series[piece])]
        if len(polynomial) == 0:
            continue
        half_width = (limits[piece + 1] - limits[piece]) / 2
        middle = limits[piece] + half_width

        start = 0
        while start < len(targets):
            # A constant has no powers that could lose digits, so one block does for all targets.
            is_constant = len(polynomial) == 1
            stop = len(targets) if is_constant else _block_end(targets, start, 2 * half_width)
            senses_any_cell = ends[stop - 1] > firsts[start]
            if senses_any_cell:
                _add_block(
                    targets[start:stop],
                    firsts[start:stop],
                    ends[start:stop],
                    xs,
                    masses,
                    shift,
                    middle,
                    half_width,
                    polynomial,
                    scratch,
                    sums[start:stop],
                )
            start = stop


@inlined
def _count_terms(series: np.ndarray) -> int:
    """The length of a series without the zeros that pad it."""
    n_terms = len(series)
    while n_terms > 0 and series[n_terms - 1] == 0:
        n_terms -= 1
    return n_terms


@inner
def _block_end(targets: np.ndarray, start: int, width: float) -> int:
    """The index of the first target that lies more than `width` beyond targets[start]."""
    stop = start + 1
    n = len(targets)
    while stop + LONG_STRIDE < n and targets[stop + LONG_STRIDE] - targets[start] <= width:
        stop += LONG_STRIDE
    while stop < n and targets[stop] - targets[start] <= width:
        stop += 1
    return stop


@inner
def _add_block(
    targets: np.ndarray,
    firsts: np.ndarray,
    ends: np.ndarray,
    xs: np.ndarray,
    masses: np.ndarray,
    shift: float,
    middle: float,
    half_width: float,
    polynomial: np.ndarray,
    scratch: _Scratch,
    sums: np.ndarray,
) -> None:
    """Add one piece's part of the sums, for one block of targets."""
    centre = (targets[0] + targets[-1]) / 2
    # The piece for ties is a constant, and far too narrow to divide by.
    scale = 1 / half_width if len(polynomial) > 1 else 0.0

    lowest_rank = firsts[0]
    count = ends[-1] - lowest_rank
    sensed_xs = xs[lowest_rank:]
    sensed_masses = masses[lowest_rank:]
    for j in range(count):
        scratch.places[j] = (((sensed_xs[j] - centre) + shift) - middle) * scale
        scratch.powers[j] = sensed_masses[j]

    for k in range(0, len(polynomial), MOMENTS_PER_PASS):
        _sum_next_moments(count, scratch)
        for start in range(0, len(targets), CHUNK):
            chunk = targets[start : start + CHUNK]
            taus = scratch.taus[: len(chunk)]
            for i in range(len(chunk)):
                taus[i] = (centre - chunk[i]) * scale
            for row in range(MOMENTS_PER_PASS):
                _taylor_coefficient(polynomial, k + row, taus, scratch.coefficients[row])
            _add_moments(
                firsts[start:], ends[start:], lowest_rank, scratch, sums[start : start + CHUNK]
            )


@inlined
def _sum_next_moments(count: int, scratch: _Scratch) -> None:
    """Fill the running sums of the next four moments, and raise each cell's power of s by four."""
    running = scratch.running
    running[:MOMENTS_PER_PASS] = 0.0
    moment_0 = moment_1 = moment_2 = moment_3 = 0.0
    for j in range(count):
        power = scratch.powers[j]
        s = scratch.places[j]
        square = s * s
        moment_0 += power
        moment_1 += power * s
        moment_2 += power * square
        moment_3 += power * s * square
        entry = uint64(MOMENTS_PER_PASS * (j + 1))
        running[entry] = moment_0
        running[entry + ONE] = moment_1
        running[entry + TWO] = moment_2
        running[entry + THREE] = moment_3
        scratch.powers[j] = power * square * square


@inlined
def _add_moments(
    firsts: np.ndarray, ends: np.ndarray, lowest_rank: int, scratch: _Scratch, sums: np.ndarray
) -> None:
    """Add c_k times the k-th moment to each target's sum, for the four moments of this pass."""
    running = scratch.running
    coefficients = scratch.coefficients
    for i in range(len(sums)):
        first = uint64(MOMENTS_PER_PASS * (firsts[i] - lowest_rank))
        end = uint64(MOMENTS_PER_PASS * (ends[i] - lowest_rank))
        term_0 = coefficients[0, i] * (running[end] - running[first])
        term_1 = coefficients[1, i] * (running[end + ONE] - running[first + ONE])
        term_2 = coefficients[2, i] * (running[end + TWO] - running[first + TWO])
        term_3 = coefficients[3, i] * (running[end + THREE] - running[first + THREE])
        sums[i] += (term_0 + term_1) + (term_2 + term_3)


@inner
def _taylor_coefficient(polynomial: np.ndarray, k: int, taus: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with c_k(τ) = Σ_n binomial(n, k) a_n τ^(n - k), where a_n is polynomial[n].

    This is Horner's rule, taking four terms in each pass over the targets.
    """
    out[: len(taus)] = 0.0
    highest_group = k + (len(polynomial) - 1 - k) // 4 * 4
    for n in range(highest_group, k - 1, -4):
        constant = _derivative_term(polynomial, n, k)
        linear = _derivative_term(polynomial, n + 1, k)
        quadratic = _derivative_term(polynomial, n + 2, k)
        cubic = _derivative_term(polynomial, n + 3, k)
        for i in range(len(taus)):
            tau = taus[i]
            square = tau * tau
            higher_terms = out[i] * square + (cubic * tau + quadratic)
            out[i] = higher_terms * square + (linear * tau + constant)


@inner
def _derivative_term(polynomial: np.ndarray, n: int, k: int) -> float:
    """The coefficient of τ^(n - k) in c_k(τ)."""
    return polynomial[n] * BINOMIALS[n, k] if n < len(polynomial) else 0.0
