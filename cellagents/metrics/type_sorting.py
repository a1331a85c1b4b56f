"""Measures of how far several types of cell have sorted.

Each is a mean over the cells, weighted by mass, so the stand-ins for a density give the same.
"""

import math

import numpy as np

from cellagents.engine.kernels.neighbours import SENTINELS
from cellagents.engine.window_sums import window_sum
from pde_companion.parameters import Parameters

NEAR = 0.02  # For `mixing`, a near neighbour lies within this share of L.
ROUNDING = 1e-3  # A sum below this share of the lightest cell's mass is rounding error.
LEAST_CHANCE_OF_UNLIKE = 1e-12  # Below this, only one type is left.


def measure_sorting(
    xs: np.ndarray, kinds: np.ndarray, masses: np.ndarray, p: Parameters
) -> dict[str, float]:
    """The columns `mixing`, `inside`, and each type's `depth`.

    A cell's depth is 1 - |right - left| / (right + left), of the masses within R on either side of
    it. That is 1 in the middle of a group, and 0 at its edge. `inside` is the mean depth of the
    first type, less that of all the others.
    """
    neighbours = _Neighbours(xs, masses, p)
    sensed = neighbours.mass_within(p.radius, masses)
    balanced = sensed - np.abs(neighbours.right_less_left(p.radius, masses))

    def mean_depth(chosen: np.ndarray) -> float:
        return _mean_ratio(balanced[chosen], sensed[chosen], masses[chosen])

    row = {
        "mixing": _mixing(neighbours, kinds, masses, p),
        "inside": mean_depth(kinds == 0) - mean_depth(kinds != 0),
    }
    for kind, name in enumerate(p.type_names):
        row[f"depth.{name}"] = mean_depth(kinds == kind)
    return row


class _Neighbours:
    """Sums of mass over the other cells near each cell."""

    def __init__(self, xs: np.ndarray, masses: np.ndarray, p: Parameters) -> None:
        self._xs = xs
        self._with_sentinels = np.append(xs, np.full(SENTINELS, np.inf))
        self._least_mass = ROUNDING * masses.min(initial=np.inf)
        self._parameters = p

    def mass_within(self, radius: float, masses: np.ndarray) -> np.ndarray:
        with_own_mass = self._sum(radius, masses, signed=False)
        return self._without_rounding(with_own_mass - masses)

    def right_less_left(self, radius: float, masses: np.ndarray) -> np.ndarray:
        return self._without_rounding(self._sum(radius, masses, signed=True))

    def _sum(self, radius: float, masses: np.ndarray, signed: bool) -> np.ndarray:
        return window_sum(
            self._xs, self._with_sentinels, masses, "constant", radius, self._parameters, signed
        )

    def _without_rounding(self, sums: np.ndarray) -> np.ndarray:
        """A lone cell's sum must be exactly 0, or rounding would pass for a neighbour."""
        return np.where(np.abs(sums) > self._least_mass, sums, 0.0)


def _mixing(neighbours: _Neighbours, kinds: np.ndarray, masses: np.ndarray, p: Parameters) -> float:
    """The mean share of other types among a cell's near neighbours, over that in a random mix.

    In a random mix, two cells are of the same type with the probability Σ share².
    """
    members = [kinds == kind for kind in range(p.n_types)]
    total_mass = masses.sum() or 1
    shares = [masses[is_member].sum() / total_mass for is_member in members]
    unlike_by_chance = 1 - sum(share**2 for share in shares)
    if unlike_by_chance <= LEAST_CHANCE_OF_UNLIKE:
        return math.nan

    radius = NEAR * p.half_length
    near_by_type = np.array(
        [neighbours.mass_within(radius, masses * is_member) for is_member in members]
    )
    near = near_by_type.sum(axis=0)
    near_of_own_type = near_by_type[kinds, np.arange(len(kinds))]
    return _mean_ratio(near - near_of_own_type, near, masses) / unlike_by_chance


def _mean_ratio(parts: np.ndarray, wholes: np.ndarray, masses: np.ndarray) -> float:
    """The mean of part / whole by mass, over the cells whose whole is not 0. NaN if none is."""
    counted = wholes > 0
    if not counted.any():
        return math.nan
    return float(np.average(parts[counted] / wholes[counted], weights=masses[counted]))
