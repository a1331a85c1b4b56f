"""Sorting the cells in linear time, however they cluster.

Noise can move a cell past thousands of others in one time step, so the last order is of little use
to a comparison sort. This is a bucket sort. If F is the cumulative distribution of the positions,
the cell at x has the rank N F(x). So:

1. Estimate F from a histogram of a sample, and give each cell the bucket 2 N F(x). Buckets are then
   narrow where cells are dense, and few hold more than one cell.
2. Put the cells in order of bucket, by a counting sort.
3. Mend the order within each bucket, by an insertion sort.

If a cluster is too tight for the histogram, step 3 would cost O(N²). It gives up in time, and a
merge sort does the job in O(N log N).
"""

import numpy as np
from numpy import uint32, uint64

from pde_companion.support.compiling import inner, spliced

from .neighbours import ONE
from .prefetch import prefetch

BUCKETS_PER_CELL = 2
SAMPLE_STRIDE = 4  # The histogram counts every fourth cell.
CELLS_PER_BIN = 32
MOVES_PER_CELL = 16  # The insertion sort gives up after this many moves, on average.

# The cells arrive in their last order, and few land further than this from their last rank. So
# memory is fetched this far ahead.
RANKS_AHEAD = 10_000


@spliced
def sort_cells(
    positions: np.ndarray,
    rows: np.ndarray,
    xs: np.ndarray,
    sorted_rows: np.ndarray,
    buckets: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Sort `positions` into `xs`, and put the cells' `rows` into `sorted_rows` in the same order.

    Cells on the same spot keep their order. `positions` and `rows` may be overwritten. `buckets`
    (N of uint32) and `scratch` (N + 1 floats) are scratch space.
    """
    n = len(positions)
    if n > 0:
        _choose_buckets(positions, scratch, buckets)
        _counting_sort(positions, rows, buckets, scratch.view(np.uint32), xs, sorted_rows)
        is_sorted = _insertion_sort(xs[:n], sorted_rows)
        if not is_sorted:
            _merge_sort(xs, sorted_rows, positions, rows)


@inner
def _choose_buckets(positions: np.ndarray, cumulative: np.ndarray, buckets: np.ndarray) -> None:
    """Give each cell a bucket from 0 to 2 N. A cell further right never gets a lower one.

    `cumulative` is scratch space for the histogram.
    """
    n = len(positions)
    low = high = positions[n - 1]
    for i in range(0, n, SAMPLE_STRIDE):
        low = min(low, positions[i])
        high = max(high, positions[i])
    bins = n // CELLS_PER_BIN + 1
    bins_per_length = bins / max(high - low, 1e-200)  # All the cells may be on one spot.
    end_of_last_bin = bins * (1 - 1e-15)  # This still rounds down to the last bin.

    for index in range(bins + 1):
        cumulative[index] = 0.0
    for i in range(0, n, SAMPLE_STRIDE):
        place = min((positions[i] - low) * bins_per_length, end_of_last_bin)
        cumulative[uint64(place) + ONE] += 1
    for index in range(bins):
        # Half a count more in each bin makes room for cells that the sample missed.
        cumulative[index + 1] += cumulative[index] + 0.5

    buckets_per_count = BUCKETS_PER_CELL * n / cumulative[bins]
    for i in range(n):
        # Interpolate F linearly within the cell's bin.
        place = min(max((positions[i] - low) * bins_per_length, 0.0), end_of_last_bin)
        own_bin = np.int32(place)
        below = cumulative[uint64(own_bin)]
        above = cumulative[uint64(own_bin + 1)]
        buckets[i] = np.int32(buckets_per_count * (below + (place - own_bin) * (above - below)))


@inner
def _counting_sort(
    positions: np.ndarray,
    rows: np.ndarray,
    buckets: np.ndarray,
    slots: np.ndarray,
    xs: np.ndarray,
    sorted_rows: np.ndarray,
) -> None:
    """Copy the cells into `xs` and `sorted_rows`, in order of bucket."""
    n = len(positions)
    slots[:] = 0
    for i in range(n):
        prefetch(slots, BUCKETS_PER_CELL * (i + RANKS_AHEAD))
        slots[buckets[i]] += uint32(1)

    # Turn each bucket's count into the first slot that its cells may take.
    total = uint32(0)
    for bucket in range(len(slots)):
        count = slots[bucket]
        slots[bucket] = total
        total = uint32(total + count)

    for i in range(n):
        prefetch(slots, BUCKETS_PER_CELL * (i + RANKS_AHEAD))
        prefetch(xs, i + RANKS_AHEAD)
        prefetch(sorted_rows, i + RANKS_AHEAD)
        slot = slots[buckets[i]]
        slots[buckets[i]] = slot + uint32(1)
        xs[slot] = positions[i]
        sorted_rows[slot] = rows[i]


@inner
def _insertion_sort(xs: np.ndarray, rows: np.ndarray) -> bool:
    """Finish sorting a nearly sorted array. Return False if that takes too many moves."""
    moves_left = MOVES_PER_CELL * len(xs)
    for i in range(len(xs) - 1):
        position = xs[i + 1]
        if position < xs[i]:
            row = rows[i + 1]
            slot = i + 1
            while slot > 0 and xs[uint64(slot - 1)] > position:
                xs[uint64(slot)] = xs[uint64(slot - 1)]
                rows[uint64(slot)] = rows[uint64(slot - 1)]
                slot -= 1
            xs[uint64(slot)] = position
            rows[uint64(slot)] = row
            moves_left -= i - slot
            if moves_left < 0:
                return False
    return True


@inner
def _merge_sort(
    xs: np.ndarray, rows: np.ndarray, spare_xs: np.ndarray, spare_rows: np.ndarray
) -> None:
    """Sort the cells in place, by merging sorted runs of 1, 2, 4 and more cells, two at a time.

    The two spare arrays are scratch space with one entry for each cell.
    """
    n = len(rows)
    run_length = 1
    while run_length < n:
        for rank in range(n):
            spare_xs[rank] = xs[rank]
            spare_rows[rank] = rows[rank]
        for start in range(0, n, 2 * run_length):
            middle = min(start + run_length, n)
            end = min(middle + run_length, n)
            left = start
            right = middle
            for rank in range(start, end):
                if right == end or (left < middle and spare_xs[left] <= spare_xs[right]):
                    taken = left
                    left += 1
                else:
                    taken = right
                    right += 1
                xs[rank] = spare_xs[taken]
                rows[rank] = spare_rows[taken]
        run_length *= 2
