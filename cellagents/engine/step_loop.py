"""The loop over time steps, which joins the forces, the rule for the step, the noise and the walls.

A time step is taken in one or more *parts*. In a part of the length h, a cell at x with the drift v
and a random kick moves in one of two ways:

    Euler's step      to x* = wall(x + v h + kick)
    Heun's step       to wall(x + (v + v*) h / 2 + kick), where v* is the drift at x*

The methods "euler" and "heun" take the one or the other, in parts of a fixed length. The method
"adaptive" asks `step_rule.py` for the length of each part, and takes Heun's steps. The next part
starts with v* as its drift, since x* is very near to where the cell has gone. So a part costs one
sum of the forces, and is still of second order. If the cells are calm, it takes one Euler step.

The loop is compiled, and knows nothing of the terms. It is a generator: it yields a *request*
whenever it needs the drift or more random numbers, and `advance.py` meets that and lets it go on.
So this one loop serves the stock law and a user's own alike.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pde_companion.support.compiling import compiled_in_place, inner, spliced

from . import noise, step_rule
from .boundary import PERIODIC, meet_boundary, meet_walls_on_the_way

# The record that `advance.py` makes of the method. Compiled code reads its fields as attributes.
Method = Any

# The lines of the table `work`, which has a column for each cell, in the cells' own order.
REACHED = 0  # The position after the parts that are done.
PREDICTED = 1  # x*
DRIFT = 2  # The drift that was found last.
MEAN_DRIFT = 3  # (v + v*) / 2
KICK = 4
MOVE = 5
DRIFT_BY_RANK = 6  # This one is in the order of the sorted cells.
LINES = 7

# The requests.
DRIFT_AT_REACHED = 0  # Sort these cells, and fill `found` and the order's STIFFNESS.
DRIFT_AT_PREDICTED = 1  # The same.
PROBE = 2  # Set the order's PROBED to what `step_rule.longest_by_probe` gives.
NORMALS = 3  # Fill some rows of `normals`, and set the order's ROWS_OF_NORMALS to their number.
REFUSAL = 4  # After the order's PATIENCE of parts, they are still shorter than its SHORTEST.

# The entries of the array `order`, through which Python and the loop tell each other numbers.
STEPS = 0  # How many time steps to take. Python may lower it as it meets a request for NORMALS.
STEP_LENGTH = 1  # The length of each.
SHORTEST = 2
IS_PLAN = 3  # If so, x is left as it is, and MOVE gets the moves before the last `confine`.
CUE = 4  # This is added to the drift that was found.
ASKS_FOR_PROBE = 5
STIFFNESS = 6
PROBED = 7
ROWS_OF_NORMALS = 8
PATIENCE = 9
ENTRIES = 10

# A cue is often switched as a time step ends. The step must then end with its old value.
JUST_SHORT = 1 - 1e-6
MOST_GROWTH_OF_PART = 1.3  # A probe looks this much further than the last one allowed.

# What is asked for, the time steps that are done, the time since the last of them, and the length
# of the present part.
Request = tuple[int, int, float, float]


@compiled_in_place
def take_steps(
    x: np.ndarray,
    kinds: np.ndarray,
    headings: np.ndarray,
    floats: np.ndarray,
    rows: np.ndarray,
    found: np.ndarray,
    boxed_method: np.ndarray,
    boxed_rule: np.ndarray,
    weights: np.ndarray,
    work: np.ndarray,
    normals: np.ndarray,
    order: np.ndarray,
) -> Iterator[Request]:
    """Move x in place by the time steps that `order` asks for. It changes only as a step ends.

    Args:
        x: The positions.
        kinds: The cells' types, as `noise.fill_kicks` takes them.
        headings: Their headings, likewise.
        floats: The first table of the `SortedCells`.
        rows: Its `rows`.
        found: Where the drift that was asked for is left, by rank.
        boxed_method: The method's record, as the one entry of an array.
        boxed_rule: That of `step_rule.make_rule`, likewise.
        weights: The table of `noise.kick_weights`.
        work: Scratch space, with LINES lines.
        normals: Room for standard normal numbers, with a row for each part.
        order: An array of ENTRIES numbers.
    """
    method = boxed_method[0]
    _copy(x, work[REACHED])
    rows_used = 0
    step = 0
    while step < order[STEPS]:
        parts_done = 0
        elapsed = span = 0.0
        knows_drift = is_last = was_cut_by_probe = False
        while not is_last:
            if not knows_drift:
                yield DRIFT_AT_REACHED, step, elapsed, span
                _take_drift(found, rows, order[CUE], work)

            # Choose the length of the part, and the kind of step.
            if method.is_adaptive:
                left = order[STEP_LENGTH] - elapsed
                longest = step_rule.longest_part(
                    floats, work[DRIFT_BY_RANK], boxed_rule, order[STIFFNESS], left
                )
                if order[ASKS_FOR_PROBE]:
                    if was_cut_by_probe:  # Then the last part shows about where to look.
                        longest = min(longest, MOST_GROWTH_OF_PART * span)
                    yield PROBE, step, elapsed, min(longest, left)
                    was_cut_by_probe = order[PROBED] < min(longest, left)
                    longest = min(longest, order[PROBED])
                if parts_done > order[PATIENCE] and not longest >= order[SHORTEST]:
                    yield REFUSAL, step, elapsed, longest
                parts_left = np.ceil(left / longest)
                span = left / parts_left
                is_last = parts_left <= 1
                ends_at = elapsed + (JUST_SHORT * span if is_last else span)
                is_corrected = parts_done > 0 or longest < step_rule.CALM * left
                noise.set_span(weights, span)
            else:
                span = order[STEP_LENGTH] / method.parts
                ends_at = order[STEP_LENGTH] * (parts_done + 1) / method.parts
                is_last = parts_done + 1 == method.parts
                is_corrected = method.is_heun != 0

            if rows_used == order[ROWS_OF_NORMALS]:
                yield NORMALS, step, elapsed, span
                rows_used = 0
            row = rows_used
            rows_used += 1
            noise.fill_kicks(normals[row], headings, kinds, weights, work[KICK])
            _fill_moves(work[DRIFT], span, normals[row], kinds, weights, method, work)

            if is_corrected:
                # A mere prediction reverses no heading.
                _arrive(work[REACHED], work[MOVE], headings[:0], method, work[PREDICTED])
                _copy(work[DRIFT], work[MEAN_DRIFT])
                yield DRIFT_AT_PREDICTED, step, ends_at, span
                _take_drift(found, rows, order[CUE], work)
                _average_drifts(work)
                _fill_moves(work[MEAN_DRIFT], span, normals[row], kinds, weights, method, work)

            if parts_done > 0:
                _add_earlier_moves(x, work)
            if is_last and order[IS_PLAN]:
                return
            _arrive(x, work[MOVE], headings, method, work[REACHED])
            knows_drift = method.is_adaptive != 0
            parts_done += 1
            elapsed = ends_at
        _copy(work[REACHED], x)
        step += 1


@inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """The same as `target[:] = source`, which Numba is slow to compile."""
    for cell in range(len(target)):
        target[cell] = source[cell]


@inner
def _take_drift(found: np.ndarray, rows: np.ndarray, cue: float, work: np.ndarray) -> None:
    """Fill DRIFT and DRIFT_BY_RANK."""
    for rank in range(len(rows)):
        drift = found[rank] + cue
        work[DRIFT_BY_RANK, rank] = drift
        work[DRIFT, rows[rank]] = drift


@inner
def _fill_moves(
    drift: np.ndarray,
    span: float,
    normals: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    method: Method,
    work: np.ndarray,
) -> None:
    """Set MOVE to each cell's move in this part, with this drift."""
    kicks, moves = work[KICK], work[MOVE]
    if method.kick_divisor == 1:
        for cell in range(len(moves)):
            moves[cell] = drift[cell] * span + kicks[cell]
    else:
        for cell in range(len(moves)):
            moves[cell] = drift[cell] * span + kicks[cell] / method.kick_divisor
    wall = int(method.wall)
    if method.is_adaptive and wall != PERIODIC:
        meet_walls_on_the_way(
            work[REACHED], moves, kicks, normals, kinds, weights, span, method.half_length, wall
        )


@spliced
def _arrive(
    starts: np.ndarray, moves: np.ndarray, headings: np.ndarray, method: Method, ends: np.ndarray
) -> None:
    meet_boundary(starts, moves, headings, method.half_length, int(method.wall), ends)


@inner
def _average_drifts(work: np.ndarray) -> None:
    mean, later = work[MEAN_DRIFT], work[DRIFT]
    for cell in range(len(mean)):
        mean[cell] = (mean[cell] + later[cell]) / 2


@inner
def _add_earlier_moves(x: np.ndarray, work: np.ndarray) -> None:
    """Make MOVE count from x, where the time step began.

    A cell that is handed this sum as its plan, and makes the move in its own turn, then ends on the
    very same float as if the loop had moved it.
    """
    moves, reached = work[MOVE], work[REACHED]
    for cell in range(len(x)):
        moves[cell] = (reached[cell] - x[cell]) + moves[cell]
