"""The cue, an outside velocity that is added to the drift: a number, or a function cue(x, t).

Compiled code cannot call a user's function. So over a short span of time the cue at each face is
replaced by a parabola, value + slope * t + bend * t², where t counts from the start of the span.
An array named `cues` holds those three coefficients as its rows.
"""

import numpy as np

from pde_companion.inputs.checks import evaluate
from pde_companion.parameters import Parameters
from pde_companion.support.compiling import inner

LONGEST_SPAN = 0.01  # A function is read at least this often, unless pde_dt says otherwise.
MOST_HALVINGS = 8  # The span is halved up to this many times for a cue that changes quickly.
STRAIGHT_ENOUGH = 1e-3  # the largest second difference over a span, as a share of the cue

# The rows of `cues`.
VALUE = 0
SLOPE = 1
BEND = 2


def constants(p: Parameters) -> dict[str, float]:
    """Whether there is a cue at all, as 1 or 0."""
    return {"has_cue": callable(p.cue) or p.cue != 0}


def cue_at(p: Parameters, x: np.ndarray, t: float) -> np.ndarray:
    """The cue at the points x and the time t."""
    if callable(p.cue):
        return evaluate("cue", p.cue, x, t)
    return np.full(len(x), p.cue)


def zero(points: int) -> np.ndarray:
    """The parabola of no cue at all, at so many points."""
    return np.zeros((BEND + 1, points))


def held(p: Parameters, x: np.ndarray, t: float) -> np.ndarray:
    """The parabola that keeps the value which the cue has at the time t."""
    cues = zero(len(x))
    cues[VALUE] = cue_at(p, x, t)
    return cues


def fitted(p: Parameters, x: np.ndarray, t: float, span: float) -> tuple[float, np.ndarray]:
    """Shorten the span that starts at t until the cue is nearly straight in time over it.

    Returns:
        That span, and the parabola through the cue at its start, middle and end.
    """
    start = cue_at(p, x, t)
    middle = cue_at(p, x, t + span / 2)
    end = cue_at(p, x, t + span)
    for _ in range(MOST_HALVINGS):
        second_difference = np.abs(start - 2 * middle + end).max()
        if second_difference <= STRAIGHT_ENOUGH * np.abs([start, middle, end]).max():
            break
        span /= 2
        end = middle
        middle = cue_at(p, x, t + span / 2)
    slope = (4 * middle - 3 * start - end) / span
    bend = 2 * (start - 2 * middle + end) / span**2
    return span, np.array([start, slope, bend])


@inner
def add(cues: np.ndarray, t: float, speed: np.ndarray) -> None:
    """Add the cue to the speed at each face, at the time t after the start of the span."""
    value, slope, bend = cues[VALUE], cues[SLOPE], cues[BEND]
    for k in range(len(speed)):
        speed[k] += value[k] + t * (slope[k] + t * bend[k])
