"""How well the grid resolves a density."""

import numpy as np

from pde_companion.support.compiling import compiled_in_place


@compiled_in_place
def sharpest_peak(u: np.ndarray, periodic: bool) -> float:
    """The most that a bin stands out, 2 u[j] - u[j - 1] - u[j + 1], over the sum of all bins.

    At a wall, a bin counts as its own outer neighbour.
    """
    last = len(u) - 1
    before_first = u[last] if periodic else u[0]
    after_last = u[0] if periodic else u[last]
    sharpest = max(2 * u[0] - before_first - u[1], 2 * u[last] - u[last - 1] - after_last)
    total = u[0] + u[last]
    for j in range(last - 1):
        excess = 2 * u[j + 1] - u[j] - u[j + 2]
        if excess > sharpest:
            sharpest = excess
        total += u[j + 1]
    return sharpest / total
