"""Moving the cells once their drift is known: the boundary, and one Euler step."""

import numpy as np

from pde_companion.support.compiling import compiled_in_place

# Compiled code takes the `boundary` parameter as one of these numbers, under the name `wall`.
TRUNCATE = 0
REFLECT = 1
PERIODIC = 2
WALLS = {"truncate": TRUNCATE, "reflect": REFLECT, "periodic": PERIODIC}


@compiled_in_place
def confine(x: float, half_length: float, wall: int) -> float:
    """Bring a position back into the lane, however far it has gone."""
    if -half_length <= x < half_length:
        return x
    if wall != TRUNCATE:
        # Lay copies of the lane end to end, and find x's place within its own copy. This is much
        # faster with `floor` than with `%`.
        length = 2 * half_length
        copy = np.floor(x / length + 0.5)
        x -= length * copy
        if wall == PERIODIC:
            # A ring's two ends are one point, which is stored as the left end.
            return x if -half_length <= x < half_length else -half_length
        # Between reflecting walls, every odd copy is a mirror image.
        is_odd = copy - 2 * np.floor(copy / 2)
        x *= 1 - 2 * is_odd
    return min(max(x, -half_length), half_length)


@compiled_in_place
def confine_all(x: np.ndarray, half_length: float, wall: int) -> None:
    """Apply `confine` to every position, in place."""
    for i in range(len(x)):
        x[i] = confine(x[i], half_length, wall)


@compiled_in_place
def euler_step(
    x: np.ndarray,
    xs: np.ndarray,
    rows: np.ndarray,
    drift: np.ndarray,
    noise: np.ndarray,
    dt: float,
    kick_size: float,
    cue: float,
) -> None:
    """Move x in place by one Euler–Maruyama step, with no boundary.

    `xs`, `rows` and `drift` are by rank.
    """
    for rank in range(len(x)):
        row = rows[rank]
        x[row] = xs[rank] + ((drift[rank] + cue) * dt + kick_size * noise[row])


@compiled_in_place
def unsort(rows: np.ndarray, by_rank: np.ndarray, by_row: np.ndarray) -> None:
    """Do `by_row[rows] = by_rank`, which puts values back into the cells' own order."""
    for rank in range(len(rows)):
        by_row[rows[rank]] = by_rank[rank]
