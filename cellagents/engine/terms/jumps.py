"""Long jumps: which cells jump in one time step, and where they land.

At the rate λ, a cell at y jumps to a(y) + s + ℓξ. The number of its jumps in a time step is
Poisson, so it may jump twice, and that number is right at any dt.

Few cells jump in any one step. So we do not draw a number for each cell. We draw the total number
of jumps, and then choose a cell for each. If types differ in their rate, we draw at the highest
rate, and keep each jump with the chance that the cell's own rate gives. That is known as thinning.
"""

import numpy as np

from cellagents.engine.boundary import PERIODIC, REFLECT, confine
from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled_in_place

_NO_ROWS = np.empty(0, np.int64)


def jump(
    x: np.ndarray,
    kinds: np.ndarray,
    counts: np.ndarray,
    p: CellParameters,
    span: float,
    rng: np.random.Generator,
) -> None:
    """Make the jumps of a time step, or of a stage of one.

    Args:
        x: The cells' positions, which are changed in place.
        kinds: Each cell's type.
        counts: How often each cell has jumped, which is changed in place too.
        p: The model's parameters.
        span: The time that passes.
        rng: The source of chance.
    """
    rows = _draw_jumpers(len(x), kinds, p, span, rng)
    wall = PERIODIC if p.periodic else REFLECT  # Jumps are mirrored under "truncate" too.
    while len(rows) > 0:
        landings = p.jump_aims(x[rows]) + rng.normal(p.jump_shift, p.jump_spread, len(rows))
        still_to_jump = _land_once(x, counts, rows, landings, p.half_length, wall)
        rows = rows[:still_to_jump]


def _draw_jumpers(
    count: int, kinds: np.ndarray, p: CellParameters, span: float, rng: np.random.Generator
) -> np.ndarray:
    """The rows of the cells that jump, in rising order. A row stands here once for each jump."""
    differs_by_type = isinstance(p.jump_rate, tuple)
    highest_rate = max(p.jump_rate) if differs_by_type else p.jump_rate
    jumps = rng.poisson(highest_rate * span * count)
    if jumps == 0:
        return _NO_ROWS
    rows = (rng.random(jumps) * count).astype(np.int64)  # This is quicker than `rng.integers`.
    rows.sort()
    if differs_by_type:
        return rows[highest_rate * rng.random(jumps) < p.jump_rates[kinds[rows]]]
    return rows


@compiled_in_place
def _land_once(
    x: np.ndarray,
    counts: np.ndarray,
    rows: np.ndarray,
    landings: np.ndarray,
    half_length: float,
    wall: int,
) -> int:
    """Make each cell's first jump. A further one must wait, since it starts where this one ends.

    The rows of the further jumps are moved to the front of `rows`, and their number is returned.
    """
    waiting = 0
    previous_row = -1
    for index in range(len(rows)):
        row = rows[index]
        if row == previous_row:
            rows[waiting] = row
            waiting += 1
        else:
            x[row] = confine(landings[index], half_length, wall)
            counts[row] += 1
        previous_row = row
    return waiting
