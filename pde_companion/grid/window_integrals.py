"""The weighted mass in the sensing window of each face x:

    ∫₀ᴿ [u(x + r) + sign * u(x - r)] w(r) dr

First `tabulate` puts a density into a table. Then `integrate_windows` applies a stencil to it.

A built-in weight is a straight line, w = 1 - fall * (distance in bins). Its integral over whole
bins needs only their mass and first moment, and each of these is a difference of two prefix sums.
So the cost does not depend on R. Any other weight takes a convolution.

The table has `window` more entries than bins at each end, where `window` is the number of bins that
a face senses on each side. Bin j is entry j + window, and face k senses the 2 * window entries
from k on. The extra entries repeat the far end on a ring, and stay zero beyond a wall.
"""

import numpy as np

from pde_companion.parameters import Parameters
from pde_companion.support.compiling import inner, spliced

from .stencils import Stencil, bins_in_reach

# The rows of the table. Lengths are in bins, from the table's left end.
VALUE = 0  # the mean density of the entry
RISE = 1  # how much the density rises across the entry
MASS = 2  # ∫ u dx over all earlier entries
MOMENT = 3  # ∫ x u dx over all earlier entries


def make_table(parameters: Parameters, bins: int) -> np.ndarray:
    """An empty table. Its last column is for the prefix sums over all entries."""
    entries = bins + 2 * bins_in_reach(parameters, bins)
    return np.zeros((MOMENT + 1, entries + 1))


@inner
def tabulate(u: np.ndarray, periodic: bool, table: np.ndarray) -> None:
    """Fill the table from the density u."""
    bins = len(u)
    window = (table.shape[1] - bins - 1) // 2
    value = table[VALUE, window:]
    rise = table[RISE, window:]
    for j in range(bins):
        value[j] = u[j]
    for j in range(bins - 2):
        rise[j + 1] = (u[j + 2] - u[j]) / 2

    if periodic:
        rise[0] = (u[1] - u[-1]) / 2
        rise[bins - 1] = (u[0] - u[-2]) / 2
        for row in (table[VALUE], table[RISE]):
            for j in range(window):
                row[j] = row[bins + j]
                row[window + bins + j] = row[window + j]
    else:
        rise[0] = u[1] - u[0]
        rise[bins - 1] = u[-1] - u[-2]

    # Beyond a wall there is nothing to add up.
    first = 0 if periodic else window
    count = bins + 2 * window if periodic else bins
    _fill_prefix_sums(table, first, count)


@spliced
def _fill_prefix_sums(table: np.ndarray, first: int, count: int) -> None:
    """Fill the rows MASS and MOMENT, when only `count` entries from `first` on hold any mass."""
    value = table[VALUE, first:]
    rise = table[RISE, first:]
    mass = table[MASS, first + 1 :]
    moment = table[MOMENT, first + 1 :]

    # The moment of an entry that is a straight line is centre * value + rise / 12.
    mass_so_far = 0.0
    moment_so_far = 0.0
    centre = first + 0.5
    for j in range(count):
        mass_so_far += value[j]
        moment_so_far += centre * value[j] + rise[j] * (1 / 12)
        mass[j] = mass_so_far
        moment[j] = moment_so_far
        centre += 1

    later_mass = mass[count:]
    later_moment = moment[count:]
    for j in range(len(later_mass)):
        later_mass[j] = mass_so_far
        later_moment[j] = moment_so_far


@inner
def integrate_windows(
    table: np.ndarray, stencil: Stencil, width: float, periodic: bool, integrals: np.ndarray
) -> None:
    """Fill `integrals` with the weighted mass around each face, for the density in the table."""
    if len(stencil.plan) == 0:
        _by_prefix_sums(table, stencil, width, integrals)
    else:
        _by_convolution(table, stencil, periodic, integrals)
        if not periodic:
            _correct_rises_at_walls(table, stencil, integrals)


@spliced
def _by_prefix_sums(
    table: np.ndarray, stencil: Stencil, width: float, integrals: np.ndarray
) -> None:
    """Integrate a built-in weight.

    The window may cover only a part of its outermost bin on each side, so those two bins take their
    factors from the stencil. The whole bins between them take the prefix sums.
    """
    window = len(stencil.level)
    last = 2 * window - 1
    sign = stencil.sign
    fall = stencil.fall
    outer_level = stencil.level[window - 1]
    outer_tilt = stencil.tilt[window - 1]

    # Each row is shifted so that the index k gives what face k needs.
    left_value, right_value = table[VALUE], table[VALUE, last:]
    left_rise, right_rise = table[RISE], table[RISE, last:]
    mass_left, mass_here, mass_right = table[MASS, 1:], table[MASS, window:], table[MASS, last:]
    for k in range(len(integrals)):
        outer_values = right_value[k] + sign * left_value[k]
        outer_rises = right_rise[k] - sign * left_rise[k]
        outer_bins = outer_level * outer_values + outer_tilt * outer_rises
        whole_bins = (mass_right[k] - mass_here[k]) + sign * (mass_here[k] - mass_left[k])
        integrals[k] = width * whole_bins + outer_bins

    if fall:
        # So far the whole bins have the weight 1. Take off fall * ∫ |x - face| u dx on each side.
        moment_left = table[MOMENT, 1:]
        moment_here = table[MOMENT, window:]
        moment_right = table[MOMENT, last:]
        for k in range(len(integrals)):
            face = np.int32(window + k)  # A 32-bit integer is quicker to turn into a float.
            right = moment_right[k] - moment_here[k] - face * (mass_right[k] - mass_here[k])
            left = moment_left[k] - moment_here[k] - face * (mass_left[k] - mass_here[k])
            integrals[k] -= width * fall * (right + sign * left)


@spliced
def _by_convolution(
    table: np.ndarray, stencil: Stencil, periodic: bool, integrals: np.ndarray
) -> None:
    """Integrate any weight.

    Two sequences are convolved for the price of one, as the real and imaginary parts of a complex
    one. The kernel is real, so they do not mix. Each serves half of the faces. It holds the entries
    that those sense, and one more at each end for the rises.
    """
    window = len(stencil.level)
    bins = len(integrals) - 1
    first_faces = bins // 2 + 1
    value = table[VALUE]
    kernel, both = stencil.plan[0], stencil.plan[1]
    both[:] = 0.0
    first, second = both.real, both.imag

    for j in range(first_faces + 2 * window):
        first[j + 1] = value[j]
    later_value = value[first_faces - 1 : bins + 2 * window]
    for j in range(len(later_value)):
        second[j] = later_value[j]
    if periodic:  # The table lacks the one more entry at each end, so it is fetched from the other.
        first[0] = value[bins - 1]
        second[len(later_value)] = value[2 * window]

    np.fft.fft(both, out=both)  # The package rocket-fft teaches Numba these two functions.
    for j in range(len(both)):
        both[j] *= kernel[j]
    np.fft.ifft(both, out=both)

    for k in range(first_faces):
        integrals[k] = first[k]
    later_integrals = integrals[first_faces:]
    for k in range(len(later_integrals)):
        later_integrals[k] = second[k]


@spliced
def _correct_rises_at_walls(table: np.ndarray, stencil: Stencil, integrals: np.ndarray) -> None:
    """Add what the convolution misses by taking every rise to be a central difference.

    That is wrong for the two entries beside each wall. The rise is one-sided in the last bin, and
    zero beyond it.
    """
    window = len(stencil.level)
    bins = len(integrals) - 1
    value = table[VALUE]
    for entry in (window - 1, window, window + bins - 1, window + bins):
        previous = value[entry - 1] if entry > 0 else 0.0
        missed_rise = table[RISE, entry] - (value[entry + 1] - previous) / 2
        first_face = max(entry - 2 * window + 1, 0)
        last_face = min(entry, bins)
        for k in range(first_face, last_face + 1):
            offset = entry - window - k  # 0 is the bin to the right of the face, and -1 to its left
            if offset >= 0:
                integrals[k] += missed_rise * stencil.tilt[offset]
            else:
                integrals[k] += missed_rise * (-stencil.sign * stencil.tilt[-offset - 1])
