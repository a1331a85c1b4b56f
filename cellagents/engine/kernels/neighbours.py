"""Finding each target's neighbours among the sorted cells: its window, its ties, and ring images.

Both the targets and the cells are sorted, so each search goes on from where the last one ended, and
all of them together cost O(N).

A cell's *offset* from a target is always computed as (x_j - target) + shift, where `shift` is 0 or
plus or minus a ring's length. `law.offsets` rounds in the same way, so the two agree on whether a
cell at the very edge of a window is inside it.
"""

import numpy as np
from numpy import uint64

from pde_companion.support.compiling import compiled_in_place, inlined, inner, spliced

SENTINELS = 4  # The infinities after the last cell. A search may look this far ahead.
ONE = uint64(1)

# A rough search is widened by this share of the lengths involved, so that rounding hides no cell.
ROUNDING_MARGIN = 1e-9

# The cells, all moved by `shift`, may be sensed by targets[start:stop]: (shift, start, stop).
# It is a plain tuple because Numba is slow to hand a named one to Python.
Image = tuple[float, int, int]


@compiled_in_place
def ring_images(
    targets: np.ndarray, radius: float, half_length: float, periodic: bool
) -> tuple[Image, Image, Image]:
    """The cells themselves, their copy beyond the right end, and their copy beyond the left end.

    A ring is treated as a line with a copy of the cells on either side. Only targets within the
    radius of an end can sense a copy. Between walls none can, and those two ranges are empty.
    """
    first_near_right = len(targets)
    past_near_left = 0
    if periodic:
        out_of_reach = half_length * (1 - ROUNDING_MARGIN) - radius
        first_near_right = count_below(targets, out_of_reach)
        past_near_left = count_below(targets, -out_of_reach)
    period = 2.0 * half_length
    return (
        (0.0, 0, len(targets)),
        (period, first_near_right, len(targets)),
        (-period, 0, past_near_left),
    )


@inner
def count_below(ascending: np.ndarray, limit: float) -> int:
    """How many of the values lie below the limit, by bisection. It is `np.searchsorted`."""
    low = 0
    high = len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def find_ties(xs: np.ndarray, start: uint64, target: float, shift: float) -> tuple[uint64, uint64]:
    """The range of ranks that sit exactly on the target, searching from `start` on.

    Without ties the range is empty, and both its ends are the first rank right of the target.
    """
    first_tie = start
    while (xs[first_tie] - target) + shift < 0:
        first_tie += ONE
    past_ties = first_tie
    while (xs[past_ties] - target) + shift == 0:
        past_ties += ONE
    return first_tie, past_ties


# This and the next function are short, and pasting them into their callers saves compile time.
@spliced
def find_windows(
    targets: np.ndarray,
    xs: np.ndarray,
    shift: float,
    radius: float,
    firsts: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Fill `firsts` and `ends`, so that target i has the ranks firsts[i]:ends[i] in its window."""
    # The window is open, so its lowest offset is the float just above -radius.
    find_edges(targets, xs, shift, np.nextafter(-radius, 0.0), firsts)
    find_edges(targets, xs, shift, radius, ends)


@spliced
def add_window_counts(
    targets: np.ndarray,
    xs: np.ndarray,
    shift: float,
    radius: float,
    edges: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Add the number of cells in each target's window to `counts`. `edges` is scratch space."""
    firsts = edges[0]
    ends = edges[1]
    find_windows(targets, xs, shift, radius, firsts, ends)
    for i in range(len(targets)):
        counts[i] += np.int32(ends[i]) - np.int32(firsts[i])


@inner
def find_edges(
    targets: np.ndarray, xs: np.ndarray, shift: float, limit: float, edges: np.ndarray
) -> None:
    """Set edges[i] to the first rank whose offset from target i is at least `limit`.

    Each search must wait for the result of the one before it. So the targets are cut into four
    quarters, whose searches the processor can run side by side.
    """
    quarter = len(targets) // 4
    edge_0 = edge_1 = edge_2 = edge_3 = uint64(0)
    if quarter:
        # A bisection brings each quarter's search to just short of its first edge.
        slack = ROUNDING_MARGIN * (abs(shift) + abs(limit) + abs(targets[0]) + abs(targets[-1]))
        short_of_edge = limit - shift - slack
        edge_0 = uint64(count_below(xs, targets[0] + short_of_edge))
        edge_1 = uint64(count_below(xs, targets[quarter] + short_of_edge))
        edge_2 = uint64(count_below(xs, targets[2 * quarter] + short_of_edge))
        edge_3 = uint64(count_below(xs, targets[3 * quarter] + short_of_edge))
    for i in range(quarter):
        edge_0 = _next_edge(xs, edge_0, targets[i], shift, limit)
        edges[i] = edge_0
        edge_1 = _next_edge(xs, edge_1, targets[i + quarter], shift, limit)
        edges[i + quarter] = edge_1
        edge_2 = _next_edge(xs, edge_2, targets[i + 2 * quarter], shift, limit)
        edges[i + 2 * quarter] = edge_2
        edge_3 = _next_edge(xs, edge_3, targets[i + 3 * quarter], shift, limit)
        edges[i + 3 * quarter] = edge_3
    for i in range(4 * quarter, len(targets)):
        edge_3 = _next_edge(xs, edge_3, targets[i], shift, limit)
        edges[i] = edge_3


@inlined
def _next_edge(xs: np.ndarray, rank: uint64, target: float, shift: float, limit: float) -> uint64:
    """The first rank, from `rank` on, whose offset from the target is at least `limit`.

    An edge moves on by 0 to 3 cells at random, which the processor cannot predict. Counting how
    many of the next few cells fall short needs no such branch.
    """
    while True:
        falling_short = uint64(0)
        for ahead in range(SENTINELS):
            falling_short += uint64((xs[rank + uint64(ahead)] - target) + shift < limit)
        rank += falling_short
        if falling_short < uint64(SENTINELS):
            return rank
