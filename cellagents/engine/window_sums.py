"""Weighted sums over the cells in each target's window, by the fastest method for the weight.

A built-in weight is a straight line. A list of values, or a function, is cut into polynomial
pieces. Both cost O(N). Only a function that no pieces fit is summed pair by pair.
"""

import functools
from typing import NamedTuple

import numpy as np

from cellagents import law
from cellagents.parameters import CellParameters
from pde_companion.parameters import WEIGHT_SLOPES, Parameters, Weight
from pde_companion.weights import Pieces, pieces_of, weight_at

from .kernels.free_room import room_left
from .kernels.neighbours import ROUNDING_MARGIN, SENTINELS, ring_images
from .kernels.polynomial_sums import add_polynomial_sums
from .kernels.straight_sums import add_straight_sums

# Pairs are summed for a block of targets at a time, so that memory stays O(N).
PAIRS_PER_BLOCK = 2**16
MOST_TARGETS_PER_BLOCK = 128


def window_sum(
    targets: np.ndarray,
    xs: np.ndarray,
    masses: np.ndarray,
    weight: Weight,
    radius: float,
    p: Parameters,
    signed: bool,
) -> np.ndarray:
    """Σ_j m_j w(|x_j - x|) over the cells within `radius` of each target x.

    If `signed`, cells to the left count as negative, and ties count as 0. The result is that of
    `law.weights(...) @ masses`.
    """
    if isinstance(weight, str):
        return _sum_straight(targets, xs, masses, WEIGHT_SLOPES[weight], radius, p, signed)
    pieces = pieces_of(weight, radius, 2 * p.half_length)
    if pieces is None:
        return _sum_pairs(targets, xs, masses, weight, radius, p, signed)
    weight_of_tie = 0.0 if signed else float(weight_at(weight, np.zeros(1), radius)[0])
    both_sides = _on_both_sides(pieces, signed, weight_of_tie)
    return _sum_pieces(targets, xs, masses, both_sides, radius, p)


def room_around(xs: np.ndarray, capacity: float, p: CellParameters) -> np.ndarray:
    """The room 1 - ρ / capacity at each cell, with the ρ of `law.density_around`."""
    if capacity == np.inf:
        return np.ones(len(xs) - SENTINELS)
    return room_left(xs, p.local_window, p.half_length, p.periodic, p.cell_mass / capacity)


def wild_weights(p: CellParameters) -> str:
    """A warning if one of the weights has to be summed pair by pair, or else the empty string."""
    weights = {"weight": p.weight, "crowding_weight": p.crowding_law}
    for name, weight in weights.items():
        if callable(weight) and pieces_of(weight, p.radius, 2 * p.half_length) is None:
            return (
                f"The {name} function is too wild to be cut into smooth pieces, so it is summed "
                "over all pairs of cells, which is exact but slow. Bound or smooth it, or give it "
                "as a list of values."
            )
    return ""


def _sum_straight(
    targets: np.ndarray,
    xs: np.ndarray,
    masses: np.ndarray,
    slope: float,
    radius: float,
    p: Parameters,
    signed: bool,
) -> np.ndarray:
    sums = np.zeros(len(targets))
    for shift, start, stop in ring_images(targets, radius, p.half_length, p.periodic):
        if start < stop:
            near = slice(start, stop)
            add_straight_sums(targets[near], xs, masses, shift, radius, slope, signed, sums[near])
    return sums


class _SignedPieces(NamedTuple):
    """A weight as a function of the offset x_j - x, which is negative to the left of the target."""

    limits: np.ndarray  # Piece k holds for limits[k] <= offset < limits[k + 1].
    series: np.ndarray  # Row k is its power series, in a variable that runs from -1 to 1.


def _sum_pieces(
    targets: np.ndarray,
    xs: np.ndarray,
    masses: np.ndarray,
    pieces: _SignedPieces,
    radius: float,
    p: Parameters,
) -> np.ndarray:
    sums = np.zeros(len(targets))
    limits, series = pieces
    for shift, start, stop in ring_images(targets, radius, p.half_length, p.periodic):
        if start < stop:
            near = slice(start, stop)
            add_polynomial_sums(targets[near], xs, masses, shift, limits, series, sums[near])
    return sums


@functools.lru_cache(maxsize=16)
def _on_both_sides(pieces: Pieces, signed: bool, weight_of_tie: float) -> _SignedPieces:
    """Lay out the pieces mirrored on the left, then one for ties, and then as they are."""
    n_terms = max(len(series) for series in pieces.series)
    right = np.zeros((len(pieces.series), n_terms))
    for row, series in zip(right, pieces.series, strict=True):
        row[: len(series)] = series

    # Mirroring turns P(z) into P(-z), which changes the sign of the odd powers.
    left = right[::-1] * (-1.0) ** np.arange(n_terms)
    if signed:
        left = -left

    tie = np.zeros((1, n_terms))
    tie[0, 0] = weight_of_tie

    # A piece includes the end that is nearer to the target. On the left that is its upper limit,
    # so those limits move up by one float.
    right_limits = pieces.breaks[1:]
    left_limits = np.nextafter(-right_limits[::-1], 0)
    # Ties reach up to the smallest normal float, as arithmetic on smaller ones is very slow.
    tie_limits = [0.0, np.finfo(float).tiny]
    limits = np.concatenate([left_limits, tie_limits, right_limits])
    return _SignedPieces(limits, np.vstack([left, tie, right]))


def _sum_pairs(
    targets: np.ndarray,
    xs: np.ndarray,
    masses: np.ndarray,
    weight: Weight,
    radius: float,
    p: Parameters,
    signed: bool,
) -> np.ndarray:
    """Use the plain law, on a block of targets and the cells in its reach at a time."""
    positions = xs[:-SENTINELS]
    block_size = min(MOST_TARGETS_PER_BLOCK, 2 + PAIRS_PER_BLOCK // len(xs))
    reach = np.inf if p.periodic else radius + ROUNDING_MARGIN * p.half_length
    sums = np.zeros(len(targets))
    for start in range(0, len(targets), block_size):
        block = targets[start : start + block_size]
        first, end = positions.searchsorted([block[0] - reach, block[-1] + reach])
        table = law.weights(block, positions[first:end], weight, radius, p, signed=signed)
        sums[start : start + block_size] = table @ masses[first:end]
    return sums
