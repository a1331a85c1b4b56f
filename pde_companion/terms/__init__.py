"""The PDE's velocity, as a sum of terms with a module each:    v = S · adhesion + cue

`cellagents.terms` has the same modules for the cells.
"""

import numpy as np

from ..compiling import compiled
from ..grid import Grid, record
from ..parameters import Parameters
from ..windows import make_stencil, make_table, tabulate, with_neighbours
from . import adhesion, cue, saturation


def make_grid(p: Parameters, bins: int) -> Grid:
    law = record(**adhesion.constants(p), **saturation.constants(p))
    stencils = make_stencil(p.weight, -1.0, p, bins), make_stencil(p.crowding_law, 1.0, p, bins)
    return Grid(2 * p.half_length / bins, p.periodic, p.diffusion, law, *stencils, make_table(p, bins))


@compiled
def at_faces(u: np.ndarray, grid: Grid, cues: np.ndarray, t: float, out: np.ndarray) -> None:
    """Fill four rows: v = out[0] - out[1] u; then S, unless it is local; and the pull that S multiplies."""
    faces = len(u) + 1
    speed, braking, factor, pull = out[0, :faces], out[1, :faces], out[2, :faces], out[3, :faces]
    tabulate(u, grid.periodic, grid.table)
    adhesion.put(grid, pull)
    saturation.apply(grid, pull, speed, braking, factor)
    cue.add(cues, t, speed)


def pull_and_saturation(u: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """At each face, what S multiplies, and S. The local S is from the mean of the two bins there."""
    rows = np.empty((4, len(u) + 1))
    at_faces(u, grid, np.zeros((3, len(u) + 1)), 0.0, rows)
    padded = with_neighbours(u, grid.periodic)
    local = saturation.saturation_at((padded[:-1] + padded[1:]) / 2, grid.law["capacity"])
    return rows[3], local if grid.law["local"] else rows[2]
