"""The PDE's terms, with a module each:

    u_t = D u_xx - (u v)_x + growth,    v = S · (adhesion of u or of its logistic form + walls) + pressure + cue

`cellagents.terms` has the same modules for the cells. On the grid u is divided by `mass`, which the terms'
constants take up.
"""

import numpy as np

from ..compiling import compiled
from ..grid import GHOSTS, Grid, pad, record
from ..parameters import Parameters
from ..weights import recheck
from ..windows import make_stencil, make_table, tabulate, with_neighbours
from . import adhesion, cue, growth, logistic, pressure, saturation, walls

SPEED, BRAKING, SATURATION, PULL, PADDED = range(5)  # the rows that `at_faces` fills


def make_grid(p: Parameters, bins: int) -> Grid:
    recheck(p.weight, p.crowding_weight)
    terms = (adhesion, saturation, logistic, pressure, growth)
    law = record(**{name: value for term in terms for name, value in term.constants(p).items()})
    stencils = make_stencil(p.weight, -1.0, p, bins), make_stencil(p.crowding_law, 1.0, p, bins)
    edges = np.linspace(-p.half_length, p.half_length, bins + 1)
    return Grid(
        2 * p.half_length / bins, p.periodic, p.diffusion, law, *stencils, walls.at(edges, p), make_table(p, bins)
    )


@compiled
def at_faces(u: np.ndarray, grid: Grid, cues: np.ndarray, t: float, out: np.ndarray) -> None:
    """Fill the rows: v = SPEED - BRAKING u; S, unless it is local; the PULL that S multiplies; and u with ghosts."""
    faces, padded = len(u) + 1, out[PADDED]
    speed, pull = out[SPEED, :faces], out[PULL, :faces]
    pad(u, grid.periodic, padded)
    pulling = speed[:-1] if grid.law.per_logistic_capacity else u
    if grid.law.per_logistic_capacity:
        logistic.put(grid, padded, pulling)
    tabulate(pulling, grid.periodic, grid.table)
    adhesion.put(grid, pull)
    saturation.apply(grid, pull, speed, out[BRAKING, :faces], out[SATURATION, :faces])
    pressure.add(grid, padded, speed)
    cue.add(cues, t, speed)


def drift_parts(u: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each face: the pull, S, and the rest of v but for the cue. The local S is from the mean of two bins."""
    rows = np.zeros((5, len(u) + 2 * GHOSTS))
    at_faces(u, grid, np.zeros((3, len(u) + 1)), 0.0, rows)
    speed, _, factor, pull, _ = rows[:, : len(u) + 1]
    padded = with_neighbours(u, grid.periodic)
    local = saturation.saturation_at((padded[:-1] + padded[1:]) / 2, grid.law["capacity"])
    return pull, local if grid.law["local"] else factor, speed - pull * factor
