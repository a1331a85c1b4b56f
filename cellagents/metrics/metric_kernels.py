"""The compiled loops behind the metrics. Each takes the sorted positions of at least one cell."""

import math

import numpy as np

from pde_companion.support.compiling import compiled_in_place, inlined, inner, spliced

# The width over which peak density is taken, and the depth of a wall's layer, as a share of L.
# With all the mass in one window, the peak density reads 50 mass / L, however sharp the peak is.
THIN_WINDOW = 0.02

# The thresholds for clusters, as shares of the count that an even spread puts in a window.
CROWDED = 0.75
NEARLY_EMPTY = 0.45
EMPTY_BESIDE_TALLEST = 0.065  # This one is a share of the fullest window's count.
WINDOWS_PER_RADIUS = 5
FEW_CELLS = 10  # With no more cells than this, a single one can be a cluster.

BISECTIONS = 40  # These find the median to about 1e-12.


@compiled_in_place
def summarise(
    xs: np.ndarray,
    saturation: np.ndarray,
    half_length: float,
    radius: float,
    periodic: bool,
    cell_mass: float,
) -> tuple[float, int, float, float, float]:
    """The spread, clusters, peak density, repelled fraction and wall fraction.

    A model asks for these after every step, so they share one compiled call.
    """
    n = len(xs)
    period = 2 * half_length
    window = THIN_WINDOW * half_length
    n_repelled = 0
    n_at_wall = 0
    for i in range(n):
        n_repelled += saturation[i] < 0
        n_at_wall += abs(xs[i]) > half_length - window
    peak_density = _fullest_window(xs, window, period, periodic) * cell_mass / window
    wall_fraction = 0.0 if periodic else n_at_wall / n
    return (
        spread(xs, period, periodic),
        _count_clusters(xs, half_length, radius, periodic),
        peak_density,
        n_repelled / n,
        wall_fraction,
    )


@compiled_in_place
def spread(xs: np.ndarray, period: float, periodic: bool) -> float:
    """The standard deviation. On a ring, it is the least over all places to cut the ring open.

    Cutting after the first k cells moves each of those on by the period T. That adds
    T (2 (x - mean) + T) for each to the sum of squares about the old mean. It also moves the mean
    by k T / N, and the sum of squares about the new mean is less by (k T)² / N.
    """
    n = len(xs)
    mean = _total(xs) / n
    squares = 0.0
    for i in range(n):
        squares += (xs[i] - mean) ** 2
    least = squares
    if periodic:
        for i in range(n - 1):
            squares += period * (2 * (xs[i] - mean) + period)
            least = min(least, squares - ((i + 1) * period) ** 2 / n)
    return math.sqrt(max(least, 0.0) / n)


@inner
def _fullest_window(xs: np.ndarray, width: float, period: float, periodic: bool) -> int:
    """The most cells in any window of this width. Each cell asks only if it beats the record."""
    n = len(xs)
    most = 1
    for i in range(n):
        while most < n and _distance_ahead(xs, i, most, period, periodic) < width:
            most += 1
    return most


@spliced
def _count_clusters(xs: np.ndarray, half_length: float, radius: float, periodic: bool) -> int:
    """Count the crowded stretches that have a nearly empty one between them.

    A window slides along the cells. A cluster starts where the window is crowded, and ends where it
    is nearly empty. The two thresholds lie apart (hysteresis), so that noise about either one does
    not split a cluster.
    """
    n = len(xs)
    period = 2 * half_length
    width = _cluster_window(n, half_length, radius)
    fullest = _fullest_window(xs, width, period, periodic)
    empty, crowded = _cluster_thresholds(n, n * width / period, fullest)

    # On a ring, a first lap finds out whether the count starts inside a cluster.
    laps = 2 if periodic else 1
    is_inside = False
    clusters = 0
    for _ in range(laps):
        clusters = 0
        for i in range(n):
            # The window just past the last cell holds at most `empty` cells.
            if is_inside and _distance_ahead(xs, i - 1, empty + 1, period, periodic) >= width:
                is_inside = False
            # The window that starts at this cell holds at least `crowded` cells.
            if not is_inside and _distance_ahead(xs, i, crowded - 1, period, periodic) < width:
                is_inside = True
                clusters += 1
    return max(clusters, 1)


@inlined
def _cluster_window(n: int, half_length: float, radius: float) -> float:
    """The window's width: R / 5, or more if so few cells would leave gaps that wide by chance.

    Among n evenly scattered cells, about n exp(-c) gaps are longer than c mean spacings. With
    c = ln n + 3, that is one gap in twenty such lanes.
    """
    reach = min(radius, half_length)
    longest_chance_gap = 2 * half_length * (math.log(n) + 3) / n
    return max(reach / WINDOWS_PER_RADIUS, min(longest_chance_gap, reach))


@inlined
def _cluster_thresholds(n: int, even_count: float, fullest: int) -> tuple[int, int]:
    """The most cells in a nearly empty window, and the fewest in a crowded one."""
    # A chance dip in an even spread must not pass for empty, so a standard deviation is taken off.
    # Beside tall clusters, a shallower dip will do.
    beyond_chance = NEARLY_EMPTY * even_count - math.sqrt(even_count)
    beside_tallest = min(EMPTY_BESIDE_TALLEST * fullest, NEARLY_EMPTY * even_count)
    empty = int(max(beyond_chance, beside_tallest) + 0.5)
    least_crowded = empty + 2 if n > FEW_CELLS else 1
    return empty, max(math.ceil(CROWDED * even_count), least_crowded)


@inlined
def _distance_ahead(xs: np.ndarray, i: int, ahead: int, period: float, periodic: bool) -> float:
    """The distance from cell i to the cell `ahead` places on, or infinity if a wall comes first."""
    n = len(xs)
    if i < 0:
        i = n - 1  # On a ring, the last cell comes before the first.
    if i + ahead < n:
        return xs[i + ahead] - xs[i]
    if periodic:
        return xs[i + ahead - n] + period - xs[i]
    return math.inf


def wasserstein(xs: np.ndarray, density: np.ndarray, half_length: float, periodic: bool) -> float:
    """The Wasserstein-1 distance between the cells and a binned density, each scaled to mass 1.

    W1 is the least mean distance that mass must move to turn one into the other. Let F and G be the
    cumulative distributions of the density and of the cells. On a line, the net mass that must
    cross the point x is F(x) - G(x), so W1 = ∫ |F - G| dx, as in the notes on
    `scipy.stats.wasserstein_distance`.

    On a ring, any mass c may also go all the way round, so W1 is the least ∫ |F - G - c| dx. A mean
    absolute deviation is least about the median, so c is the median of F - G.
    """
    most_segments = len(xs) + len(density)
    return area_between(xs, density, half_length, periodic, np.empty((3, most_segments)))


@compiled_in_place
def area_between(
    xs: np.ndarray, density: np.ndarray, half_length: float, periodic: bool, scratch: np.ndarray
) -> float:
    """The integral of `wasserstein`. `scratch` has three rows, with room for all segments."""
    lengths, starts, ends = scratch[0], scratch[1], scratch[2]
    count = _cut_into_segments(xs, density, half_length, lengths, starts, ends)
    level = _median_level(lengths[:count], starts, ends) if periodic else 0.0

    area = 0.0
    for k in range(count):
        low = starts[k] - level
        high = ends[k] - level
        # Twice the mean of |F - G - c| on the segment. If it crosses 0, it bounds two triangles.
        crosses = low < 0 < high
        twice_height = (low * low + high * high) / (high - low) if crosses else abs(low + high)
        area += lengths[k] * twice_height / 2
    return area


@spliced
def _cut_into_segments(
    xs: np.ndarray,
    density: np.ndarray,
    half_length: float,
    lengths: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Cut the lane at every cell and every bin's edge. In between, F - G is a rising straight line.

    Fill in each segment's length and the values of F - G at its two ends. Return their number.
    """
    n = len(xs)
    bin_width = 2 * half_length / len(density)
    to_share = 1 / _total(density)
    count = 0
    cells_passed = 0
    share_passed = 0.0
    for index in range(len(density)):
        bin_start = -half_length + index * bin_width
        bin_end = bin_start + bin_width
        slope = density[index] * to_share / bin_width
        here = bin_start
        while True:
            ends_at_cell = cells_passed < n and xs[cells_passed] < bin_end
            there = max(xs[cells_passed], here) if ends_at_cell else bin_end
            lengths[count] = there - here
            starts[count] = share_passed + slope * (here - bin_start) - cells_passed / n
            ends[count] = share_passed + slope * (there - bin_start) - cells_passed / n
            count += 1
            if not ends_at_cell:
                break
            here = there
            cells_passed += 1
        share_passed += density[index] * to_share
    return count


@inner
def _median_level(lengths: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> float:
    """The level that F - G lies below on half of the lane, found by bisection."""
    half_of_lane = _total(lengths) / 2
    low = -1.0
    high = 1.0
    for _ in range(BISECTIONS):
        level = (low + high) / 2
        length_below = 0.0
        for k in range(len(lengths)):
            rise = ends[k] - starts[k] + 1e-300  # A flat segment must not divide by zero.
            share_below = min(max((level - starts[k]) / rise, 0.0), 1.0)
            length_below += lengths[k] * share_below
        if length_below < half_of_lane:
            low = level
        else:
            high = level
    return (low + high) / 2


@inner
def _total(values: np.ndarray) -> float:
    """The same as `values.sum()`, which Numba is slow to compile."""
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total
