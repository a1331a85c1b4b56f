"""How much room is left around each cell, for growth and for logistic attraction."""

import numpy as np

from pde_companion.support.compiling import compiled

from .neighbours import SENTINELS, add_window_counts, ring_images


@compiled
def room_left(
    xs: np.ndarray, radius: float, half_length: float, periodic: bool, length_per_cell: float
) -> np.ndarray:
    """For each cell, 1 less the share of its window that the other cells take up.

    `length_per_cell` is m / capacity, the length that a cell takes up at the capacity. Only the
    part of the window that lies inside the lane counts.
    """
    n = len(xs) - SENTINELS
    targets = xs[:n]
    others = np.full(n, -1.0)  # Each cell will find itself in its own window.
    edges = np.empty((2, n), np.uint32)
    for shift, start, stop in ring_images(targets, radius, half_length, periodic):
        add_window_counts(targets[start:stop], xs, shift, radius, edges, others[start:stop])

    wall = np.inf if periodic else half_length
    room = others  # The result takes the place of the counts, which saves an array.
    for i in range(n):
        window_length = min(xs[i] + radius, wall) - max(xs[i] - radius, -wall)
        room[i] = 1 - length_per_cell * others[i] / window_length
    return room
