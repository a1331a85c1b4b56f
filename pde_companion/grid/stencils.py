"""A weight w(r), turned into a factor for each bin in the sensing window of a face.

Within a bin the density is taken to be a straight line, u = value + rise * s, where s runs from
-1/2 to 1/2. The m-th bin to the right of a face then adds

    ∫ w(r) u dr = level[m] * value + tilt[m] * rise,    level[m] = ∫ w dr,    tilt[m] = ∫ w s dr.

The integrals stop at the radius R, so R need not be a whole number of bins. To the left of a face
r runs against x, and so the tilt changes its sign.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # Its `fft` is slow to import, and so is left to load when it is first used.

from pde_companion.parameters import WEIGHT_SLOPES, Parameters, Weight
from pde_companion.weights import quadrature

CENTRAL_DIFFERENCE = (-0.5, 0, 0.5)


# Compiled code reads this file, and this comment tells its cache so.
class Stencil(NamedTuple):
    """A weight on the grid.

    Attributes:
        level: The factor on the value of each bin, counted outward from a face. The window may
            cover only a part of the last bin.
        tilt: The factor on the density's rise across each of those bins.
        sign: The factor on the left half of the window: -1 for a pull, and 1 for crowding.
        fall: How much a built-in weight falls over one bin.
        plan: For any other weight, two rows: the Fourier transform of its kernel, and room for the
            sequence that is convolved with it. It is empty for a built-in weight.
    """

    level: np.ndarray
    tilt: np.ndarray
    sign: float
    fall: float
    plan: np.ndarray


def make_stencil(weight: Weight, sign: float, parameters: Parameters, bins: int) -> Stencil:
    """Put a weight on a grid of so many bins. `sign` is the factor on the window's left half."""
    width = 2 * parameters.half_length / bins
    window = bins_in_reach(parameters, bins)
    faces = np.append(width * np.arange(window), parameters.reach)
    distances, factors = quadrature(weight, parameters.radius, faces)

    bin_index = np.minimum(distances // width, window - 1).astype(int)
    from_centre = distances / width - bin_index - 0.5
    level = np.bincount(bin_index, factors)
    tilt = np.bincount(bin_index, factors * from_centre)

    if isinstance(weight, str):
        fall = WEIGHT_SLOPES[weight] * width / parameters.radius
        return Stencil(level, tilt, sign, fall, plan=np.empty((0, 0), complex))
    return Stencil(level, tilt, sign, fall=0.0, plan=_convolution_plan(level, tilt, sign, bins))


def bins_in_reach(parameters: Parameters, bins: int) -> int:
    """How many bins the window touches on each side of a face."""
    exact = parameters.reach * bins / (2 * parameters.half_length)
    return math.ceil(exact * (1 - 1e-14))  # A rounding error must not add a bin.


def _convolution_plan(level: np.ndarray, tilt: np.ndarray, sign: float, bins: int) -> np.ndarray:
    """Plan the convolution that applies the stencil to the bins' values.

    A bin's rise is the central difference of its neighbours' values. So the tilts can be turned
    into factors on the values too, which reach one bin further on each side.
    """
    levels = np.append(sign * level[::-1], level)
    tilts = np.append(-sign * tilt[::-1], tilt)
    factors = np.pad(levels, 1) + np.convolve(tilts, CENTRAL_DIFFERENCE)

    # Each of the two sequences serves half of the faces, and must be too long to wrap round.
    needed = bins // 2 + len(factors)
    size = scipy.fft.next_fast_len(needed, real=True)  # It has no prime factor above 5.
    factors = np.pad(factors, (0, size - len(factors)))
    # A convolution reads its kernel backwards, so factor m goes to the index -m.
    return np.array([np.fft.fft(np.roll(factors[::-1], 1)), np.zeros(size)])


def with_neighbours(u: np.ndarray, periodic: bool) -> np.ndarray:
    """u with one more bin at each end: the far end's on a ring, and its own again at a wall."""
    if periodic:
        return np.concatenate([u[-1:], u, u[:1]])
    return np.concatenate([u[:1], u, u[-1:]])
