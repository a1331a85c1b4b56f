"""The cells in order of position, kept from one question to the next.

All the state lies in two tables, `floats` and `ints`, with one column for each cell. They are few
because every array that is passed to compiled code adds to the cost of the call. For a million
cells, speed depends on how much memory is touched, so a line of a table that is about to be
recomputed serves as scratch space until then:

    line                    while the cells are sorted    while the forces are summed
    floats[ADHESION]        the sort's counts             the new S · adhesion
    floats[SATURATION]      the sort's buckets            the new saturation
    floats[UNSORTED]        the new positions             the running sums
    ints[UNSORTED_ROWS]     their rows                    edges of the windows
    ints[SPARE]             unused                        edges of the windows
"""

import numpy as np
from numpy import uint32

from cellagents.parameters import CellParameters
from pde_companion import Fields
from pde_companion.inputs.checks import check_positions
from pde_companion.support.compiling import compiled_in_place, inner

from . import terms
from .kernels.fused_sums import Constants, fused_sums, fused_sums_at
from .kernels.neighbours import SENTINELS
from .kernels.prefetch import prefetch
from .kernels.sorting import sort_cells

# The lines of `floats`.
XS = 0  # The sorted positions, followed by the sentinels.
ADHESION = 1  # S · adhesion, by rank.
SATURATION = 2  # S, by rank.
LAST_SEEN = 3  # The positions that all this describes, in the cells' own order.
UNSORTED = 4  # The positions that are to be sorted next.

# The lines of `ints`.
ROWS = 0  # For each rank, that cell's index in the cells' own order.
UNSORTED_ROWS = 1  # The same for each entry of UNSORTED.
SPARE = 2  # This one is only ever scratch space.

# What `sort_and_sum` can find of the positions that it is given.
UNCHANGED = 0
SORTED_AGAIN = 1
OUTSIDE = 2

PREFETCH_AHEAD = 48  # A cell's entry is asked for this many cells before it is used.


class SortedCells:
    """The owner of the two tables. They describe the positions that were sorted last.

    Attributes:
        floats: The first table.
        ints: The second.
        constants: The record of `terms.fused_constants`, as the one entry of an array. Numba takes
            that from Python six times as fast as the record itself.
        xs: The sorted positions, followed by the sentinels.
        rows: For each rank, that cell's index in the unsorted positions.
        adhesive: The cells' positions, S · adhesion and S, by rank. Where the fused kernel does not
            apply, it is left to `Forces` to fill in the last two.
    """

    def __init__(self, parameters: CellParameters) -> None:
        self._half_length = parameters.half_length
        self.constants = np.array([terms.fused_constants(parameters)])
        self._allocate(0)

    def make_room(self, count: int) -> bool:
        """Give the tables a column for each of so many cells. Return whether that emptied them."""
        is_resized = count != len(self.rows)
        if is_resized:
            self._allocate(count)
        return is_resized

    def refresh(self, x: np.ndarray) -> bool:
        """Sort the positions x unless they are the same as last time. Return whether they changed.

        Raises:
            InputError: If a position is outside the lane.
        """
        is_resized = self.make_room(len(x))
        found = sort_and_sum(x, self.floats, self.ints, self.constants)
        if found == OUTSIDE:
            # This raises the error that names the cell.
            check_positions("positions", x, self._half_length)
        return is_resized or found == SORTED_AGAIN

    def fused_fields_at(self, targets: np.ndarray) -> Fields:
        """What the fused kernel gives at any sorted points."""
        drift, saturation = fused_sums_at(targets, self.xs, self.constants[0])
        return Fields(targets, drift, saturation)

    def _allocate(self, count: int) -> None:
        self.floats = np.full((5, count + SENTINELS), np.inf)  # No sentinel is ever overwritten.
        self.ints = np.zeros((3, count), dtype=np.uint32)
        self.ints[ROWS] = np.arange(count)
        self.xs = self.floats[XS]
        self.rows = self.ints[ROWS]
        self.adhesive = Fields(*self.floats[: SATURATION + 1, :count])


@compiled_in_place
def sort_and_sum(
    x: np.ndarray, floats: np.ndarray, ints: np.ndarray, boxed_constants: np.ndarray
) -> int:
    """If the positions x are new, sort them into XS and ROWS, and run the fused kernel if it can.

    Returns:
        What was found of x. If that is OUTSIDE, nothing was done.
    """
    constants = boxed_constants[0]
    found = _take_in(x, floats, ints, constants)
    if found != SORTED_AGAIN:
        return found
    n = len(x)
    xs = floats[XS]

    # The old sums are of no more use, so the sort may work in their memory.
    buckets = floats[SATURATION].view(np.uint32)
    scratch = floats[ADHESION, : n + 1]
    sort_cells(floats[UNSORTED, :n], ints[UNSORTED_ROWS], xs, ints[ROWS], buckets, scratch)

    if constants.can_fuse:
        # In the same way, the sums may work in the memory of the unsorted cells.
        running = floats[UNSORTED].view(np.uint64)
        edges = ints[UNSORTED_ROWS : SPARE + 1]
        pull, saturation = floats[ADHESION, :n], floats[SATURATION, :n]
        fused_sums(xs[:n], xs, constants, running, edges, pull, saturation)
    return found


@compiled_in_place
def sort_and_sum_lanes(
    starts: np.ndarray,
    masses: np.ndarray,
    x: np.ndarray,
    floats: np.ndarray,
    ints: np.ndarray,
    boxed_constants: np.ndarray,
) -> int:
    """Do as `sort_and_sum` for many lanes, if the fused kernel gives their whole drift.

    Lane k has the cells from `starts[k]` up to `starts[k + 1]`, which each weigh `masses[k]`. In
    XS the lanes end up in a line, each a whole lane's length beyond the last.
    """
    constants = boxed_constants[0]
    right_end = constants.half_length if constants.periodic else np.inf
    for lane in range(len(masses)):
        first, end = starts[lane], starts[lane + 1]
        n = end - first
        xs = floats[XS, first : end + SENTINELS]
        for cell in range(n):
            position = x[first + cell]
            floats[UNSORTED, cell] = -position if position == right_end else position
            ints[UNSORTED_ROWS, cell] = first + cell
        for rank in range(n, len(xs)):
            xs[rank] = np.inf
        # The scratch space is where this lane's sums will go, and so it spares the earlier lanes'.
        buckets = floats[SATURATION, first:].view(np.uint32)
        scratch = floats[ADHESION, first : end + 1]
        rows = ints[ROWS, first:end]
        sort_cells(floats[UNSORTED, :n], ints[UNSORTED_ROWS, :n], xs, rows, buckets, scratch)

        constants.cell_mass = masses[lane]
        running = floats[UNSORTED].view(np.uint64)
        edges = ints[UNSORTED_ROWS : SPARE + 1]
        pull, saturation = floats[ADHESION, first:end], floats[SATURATION, first:end]
        fused_sums(xs[:n], xs, constants, running, edges, pull, saturation)
        for rank in range(n):
            xs[rank] += 4 * constants.half_length * lane
    return SORTED_AGAIN


@inner
def _take_in(x: np.ndarray, floats: np.ndarray, ints: np.ndarray, constants: Constants) -> int:
    """If the positions x are new and all inside the lane, make them the next to be sorted."""
    n = len(x)
    half_length = constants.half_length
    last_seen = floats[LAST_SEEN]
    n_changed = n_inside = 0
    for row in range(n):
        n_changed += x[row] != last_seen[row]
        n_inside += abs(x[row]) <= half_length  # Written this way, it also catches NaN.
    if n_inside < n:
        return OUTSIDE
    if n_changed == 0:
        return UNCHANGED
    for row in range(n):
        last_seen[row] = x[row]

    # The sort is faster on a large lane if the cells come in their last order. But cells on one
    # spot stay in the order in which they come, and that must not make a run depend on its past.
    rows = ints[ROWS]
    if constants.order_of_ties_matters:
        for row in range(n):
            rows[row] = uint32(row)
    # A cell on a ring's right end counts as being on its left end.
    right_end = half_length if constants.periodic else np.inf
    for rank in range(n):
        prefetch(x, rows[min(rank + PREFETCH_AHEAD, n - 1)])
        position = x[rows[rank]]
        floats[UNSORTED, rank] = -half_length if position == right_end else position
        ints[UNSORTED_ROWS, rank] = rows[rank]
    return SORTED_AGAIN


@compiled_in_place
def unsort(rows: np.ndarray, by_rank: np.ndarray, by_row: np.ndarray) -> None:
    """Do `by_row[rows] = by_rank`, which puts values back into the cells' own order."""
    for rank in range(len(rows)):
        by_row[rows[rank]] = by_rank[rank]
