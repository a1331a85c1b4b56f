"""Keeping the cells sorted and summed, and taking many time steps without returning to Python.

All the state lies in two tables, `floats` and `ints`, with one column for each cell. They are few
because every array that is passed to compiled code adds to the cost of the call. For a million
cells, speed depends on how much memory is touched, so a line of a table that is about to be
recomputed serves as scratch space until then. A time step has three phases:

    line                    while cells move    while they are sorted    while forces are summed
    floats[DRIFT]           drift               the sort's counts        the new drift
    floats[SATURATION]      unused              the sort's buckets       the new saturation
    floats[UNSORTED]        the new positions   the same                 the running sums
    ints[UNSORTED_ROWS]     their rows          the same                 edges of the windows
    ints[SPARE]             unused              unused                   edges of the windows
"""

import numpy as np
from numpy import uint32

from pde_companion.support.compiling import compiled_in_place, inner, spliced

from .fused_sums import Constants, fused_sums
from .motion import PERIODIC, TRUNCATE, confine, confine_all
from .neighbours import SENTINELS
from .prefetch import prefetch
from .sorting import sort_cells

# The lines of `floats`.
XS = 0  # The sorted positions, followed by the sentinels.
DRIFT = 1  # The fused kernel's drift, by rank.
SATURATION = 2  # Its saturation, by rank.
LAST_SEEN = 3  # The positions that all this describes, in the cells' own order.
UNSORTED = 4  # The positions that are to be sorted next.

# The lines of `ints`.
ROWS = 0  # For each rank, that cell's index in the cells' own order.
UNSORTED_ROWS = 1  # The same for each entry of UNSORTED.
SPARE = 2  # This one is only ever scratch space.

# What `advance` can find of the positions that it is given.
UNCHANGED = 0
SORTED_AGAIN = 1
OUTSIDE = 2

# What Heun's corrector needs to know of each cell at the start of the time step.
START_POSITION = 0
START_VELOCITY = 1
KICK = 2

PREFETCH_AHEAD = 48  # A cell's noise is asked for this many cells before it is used.


def make_arrays(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The tables `floats` and `ints` for this many cells. The sentinels are never overwritten."""
    floats = np.full((5, count + SENTINELS), np.inf)
    ints = np.zeros((3, count), dtype=np.uint32)
    return floats, ints


@compiled_in_place
def advance(
    x: np.ndarray,
    floats: np.ndarray,
    ints: np.ndarray,
    boxed_constants: np.ndarray,
    noise: np.ndarray,
    starts: np.ndarray,
    is_first: bool,
    is_last: bool,
) -> int:
    """Bring the tables up to date with x, and then move x in place by some time steps, or by none.

    `Forces.moves` states the two methods. Between the steps the cells stay in order of rank, which
    is nearly the order that the next sort will want. At the end the tables are up to date again.

    The noise of many steps would not fit the processor's cache, so they take a series of calls.

    Args:
        x: The positions.
        floats: The first table of `make_arrays`.
        ints: The second.
        boxed_constants: The record of `terms.fused_constants`, as the one entry of an array. Numba
            takes that from Python six times as fast as the record itself.
        noise: For each time step, a row with a standard normal number for each cell.
        starts: For Heun's method, scratch space of the shape (N, 3).
        is_first: Whether this is the first call of its series. Only that one reads x.
        is_last: Whether it is the last. Only that one writes x.

    Returns:
        What was found of x. If that is OUTSIDE, nothing was done.
    """
    constants = boxed_constants[0]
    found = _take_in(x, floats, ints, constants) if is_first else UNCHANGED
    if found == OUTSIDE:
        return found

    # Each sort comes after a move, except the first one if x was new. Heun's method moves twice.
    moves_per_step = 2 if constants.is_heun else 1
    first_move = -1 if found == SORTED_AGAIN else 0
    for move in range(first_move, moves_per_step * len(noise)):
        if move >= 0:
            step, stage = divmod(move, moves_per_step)
            _move(floats, ints, constants, noise[step], starts, stage)
        _sort_and_sum(floats, ints, constants)

    if not is_last:
        floats[LAST_SEEN, 0] = (
            np.inf
        )  # Should the series break off, the tables must not pass for x.
    elif len(noise) > 0:
        _hand_back(floats, ints, x)
    return found


@inner
def _take_in(x: np.ndarray, floats: np.ndarray, ints: np.ndarray, constants: Constants) -> int:
    """If the positions x are new and all inside the lane, make them the next to be sorted."""
    n_changed = 0
    for row in range(len(x)):
        # New tables are full of infinities, which an infinite position must not pass for.
        n_changed += (x[row] != floats[LAST_SEEN, row]) | (x[row] == np.inf)
    if n_changed == 0:
        return UNCHANGED

    for row in range(len(x)):
        if not abs(x[row]) <= constants.half_length:  # Written this way, it also catches NaN.
            return OUTSIDE

    # All that is left to confine is a cell on a ring's right end, which counts as its left end.
    wall = PERIODIC if constants.periodic else TRUNCATE
    for row in range(len(x)):
        floats[LAST_SEEN, row] = x[row]
        floats[UNSORTED, row] = confine(x[row], constants.half_length, wall)
        ints[UNSORTED_ROWS, row] = uint32(row)
    return SORTED_AGAIN


@inner
def _hand_back(floats: np.ndarray, ints: np.ndarray, x: np.ndarray) -> None:
    """Write the sorted positions into x, in the cells' own order."""
    for rank in range(len(x)):
        x[ints[ROWS, rank]] = floats[XS, rank]
    for row in range(len(x)):
        floats[LAST_SEEN, row] = x[row]


@spliced
def _move(
    floats: np.ndarray,
    ints: np.ndarray,
    constants: Constants,
    noise: np.ndarray,
    starts: np.ndarray,
    stage: int,
) -> None:
    """Set UNSORTED by Euler's method at stage 0, or by Heun's corrector at stage 1."""
    if stage == 0:
        _euler_move(floats, ints, constants, noise)
        if constants.is_heun:
            _remember_starts(floats, ints, constants, noise, starts)
    else:
        _corrected_move(floats, ints, constants, starts)
    confine_all(floats[UNSORTED, : len(noise)], constants.half_length, int(constants.wall))


@inner
def _euler_move(
    floats: np.ndarray, ints: np.ndarray, constants: Constants, noise: np.ndarray
) -> None:
    """Set UNSORTED to where Euler's method takes each cell. `noise` is in the cells' own order."""
    n = len(noise)
    dt, kick_size, cue = constants.dt, constants.kick_size, constants.cue
    for rank in range(n):
        prefetch(noise, ints[ROWS, min(rank + PREFETCH_AHEAD, n - 1)])
        row = ints[ROWS, rank]
        velocity = floats[DRIFT, rank] + cue
        floats[UNSORTED, rank] = floats[XS, rank] + (velocity * dt + kick_size * noise[row])
        ints[UNSORTED_ROWS, rank] = row


@inner
def _remember_starts(
    floats: np.ndarray,
    ints: np.ndarray,
    constants: Constants,
    noise: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Fill `starts` in the cells' own order, since the ranks are about to change."""
    for rank in range(len(starts)):
        row = ints[ROWS, rank]
        starts[row, START_POSITION] = floats[XS, rank]
        starts[row, START_VELOCITY] = floats[DRIFT, rank] + constants.cue
        starts[row, KICK] = constants.kick_size * noise[row]


@inner
def _corrected_move(
    floats: np.ndarray, ints: np.ndarray, constants: Constants, starts: np.ndarray
) -> None:
    """Set UNSORTED by Heun's corrector, when the tables describe the predicted positions."""
    dt, cue = constants.dt, constants.cue
    for rank in range(len(starts)):
        row = ints[ROWS, rank]
        velocity = (starts[row, START_VELOCITY] + (floats[DRIFT, rank] + cue)) / 2
        floats[UNSORTED, rank] = starts[row, START_POSITION] + (velocity * dt + starts[row, KICK])
        ints[UNSORTED_ROWS, rank] = row


@spliced
def _sort_and_sum(floats: np.ndarray, ints: np.ndarray, constants: Constants) -> None:
    """Sort UNSORTED into XS and ROWS. If the fused kernel applies, fill DRIFT and SATURATION."""
    n = floats.shape[1] - SENTINELS
    xs = floats[XS]

    # The old drift and saturation are of no more use, so the sort may work in their memory.
    buckets = floats[SATURATION].view(np.uint32)
    scratch = floats[DRIFT, : n + 1]
    sort_cells(floats[UNSORTED, :n], ints[UNSORTED_ROWS], xs, ints[ROWS], buckets, scratch)

    if constants.can_fuse:
        # In the same way, the sums may work in the memory of the unsorted cells.
        running = floats[UNSORTED].view(np.uint64)
        edges = ints[UNSORTED_ROWS : SPARE + 1]
        fused_sums(xs[:n], xs, constants, running, edges, floats[DRIFT, :n], floats[SATURATION, :n])
