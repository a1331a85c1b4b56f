"""The start of a run, as a density on bins for the PDE and as positions for the cells.

A *start* is what a user gives as `initial`: a name, a function of x, or an array of bin values.
The functions that convert between positions and binned densities are here too.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .inputs.checks import InputError, check_array, evaluate

# A named start is even between -extent * L and extent * L.
EXTENTS = {"uniform": 1.0, "concentrated": 0.3}
SAMPLING_BINS = 16_384  # A function is put on this many bins before cells are drawn from it.
MASS_POINTS = 65_536  # A function is read at this many points to find its integral.
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)

Start = str | Callable[..., object] | np.ndarray


class Profile:
    """A density that is given at points, for use as `initial`.

    It is straight between the points, and zero beyond the first and the last. A model scales it to
    the total `mass`, unless `mass="initial"` keeps the profile's own scale.

    Args:
        x: Two or more positions, in any order.
        values: The density at each of them.

    Attributes:
        x: The positions, in ascending order.
        values: The density at each of those.

    Raises:
        InputError: If the numbers are not finite, or do not make two or more pairs.

    Example:
        >>> from pde_companion import MeanField, Profile
        >>> tent = Profile([-0.5, 0, 0.5], [0, 4, 0])
        >>> tent([-0.25, 0, 0.9]).tolist()
        [2.0, 4.0, 0.0]
        >>> round(MeanField(initial=tent, mass="initial").total_mass, 6)
        2.0
    """

    def __init__(self, x: ArrayLike, values: ArrayLike) -> None:
        x = check_array("x", x)
        values = check_array("values", values)
        if len(x) != len(values) or len(x) < 2:
            raise InputError(
                f"A profile has {len(x)} points and {len(values)} values; give two or more pairs."
            )
        order = np.argsort(x, kind="stable")
        self.x = x[order]
        self.values = values[order]

    def __repr__(self) -> str:
        return f"<Profile: {len(self.x):,} points from x = {self.x[0]:g} to {self.x[-1]:g}>"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Read the profile.

        Args:
            x: Any positions.

        Returns:
            The density at each of them.
        """
        return np.interp(x, self.x, self.values, left=0.0, right=0.0)


def bin_values(initial: Start, half_length: float, bins: int) -> np.ndarray:
    """The start's mean over each bin, scaled so that the total mass is 1.

    A function is averaged over each bin by the four-point Gauss-Legendre rule.
    """
    edges, width = np.linspace(-half_length, half_length, bins + 1, retstep=True)
    if isinstance(initial, str):
        extent = EXTENTS[initial] * half_length
        length_covered = np.diff(np.clip(edges, -extent, extent))
        values = _relative_heights(length_covered, edges)
    elif callable(initial):
        nodes = (edges[:-1, None] + width * (_GAUSS_NODES + 1) / 2).ravel()
        at_nodes = _relative_heights(evaluate("initial", initial, nodes), nodes)
        values = at_nodes.reshape(bins, -1) @ _GAUSS_WEIGHTS
    else:
        values = _relative_heights(initial, edges + width / 2)
    return values / (values.sum() * width)


def _relative_heights(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Check that the values are a density, and divide by the largest so that no sum overflows."""
    if values.min() < 0:
        raise InputError(
            f"The initial density is {values.min():g} at x = {points[values.argmin()]:g}; "
            "give one that is nowhere negative."
        )
    if values.max() == 0:
        raise InputError(
            "The initial density is zero on the whole domain; give one with some mass in [-L, L]."
        )
    return values / values.max()


def own_mass(initial: Start, half_length: float) -> float:
    """The integral of a function or an array over the domain, by the midpoint rule."""
    if isinstance(initial, str):
        raise InputError(
            f"mass is 'initial', but the start {initial!r} has no scale of its own; give a number."
        )
    if callable(initial):
        midpoints = half_length * ((2 * np.arange(MASS_POINTS) + 1) / MASS_POINTS - 1)
        values = evaluate("initial", initial, midpoints)
    else:
        values = initial
    return 2 * half_length * float(np.mean(values))


def sample(initial: Start, half_length: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw independent positions from a named start or a function.

    For a function this is inverse transform sampling: the quantiles at uniformly random levels.
    """
    if isinstance(initial, str):
        return EXTENTS[initial] * half_length * rng.uniform(-1.0, 1.0, count)
    density = bin_values(initial, half_length, SAMPLING_BINS)
    return quantiles(density, half_length, rng.random(count))


def quantiles(density: np.ndarray, half_length: float, levels: np.ndarray) -> np.ndarray:
    """For each level in [0, 1), the position that has this share of the mass to its left."""
    share_before = _sums_at_edges(density)
    share_before /= share_before[-1]
    index = np.searchsorted(share_before, levels, side="right") - 1
    share_in_bin = share_before[index + 1] - share_before[index]
    within_bin = (levels - share_before[index]) / share_in_bin
    return half_length * (2 * (index + within_bin) / len(density) - 1)


def coarsen(density: np.ndarray, bins: int) -> np.ndarray:
    """The density's means over fewer bins, whose edges need not be among the old ones."""
    old_edges = np.linspace(0, 1, len(density) + 1)
    new_edges = np.linspace(0, 1, bins + 1)
    mass_before = _sums_at_edges(density) / len(density)
    return np.diff(np.interp(new_edges, old_edges, mass_before)) * bins


def _sums_at_edges(density: np.ndarray) -> np.ndarray:
    """For each edge, the sum of the bins to its left."""
    return np.concatenate([[0.0], np.cumsum(density)])


def deposit(positions: np.ndarray, half_length: float, bins: int, periodic: bool) -> np.ndarray:
    """Turn cells into a density of mass 1, by linear binning (also called cloud-in-cell).

    Each cell is shared between the two nearest bin centres, and the nearer one gets more. That
    keeps its centre of mass. A share that would fall beyond a wall stays in the last bin.
    """
    place = (positions / half_length + 1) * bins / 2 - 0.5  # The centre of bin j is at j.
    left_bin = np.floor(place).astype(int)
    right_share = place - left_bin

    index = np.concatenate([left_bin, left_bin + 1])
    index = index % bins if periodic else index.clip(0, bins - 1)
    shares = np.concatenate([1 - right_share, right_share])
    counts = np.bincount(index, shares, minlength=bins)
    return counts * bins / (2 * half_length * len(positions))
