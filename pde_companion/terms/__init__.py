"""The terms of the PDE, with a module for each, and their sum.

    u_t = D u_xx - (u v)_x + growth + jumps
    v   = S * (adhesion + walls) + pressure + cue

Each type of cell has its own density u and velocity v, and ρ is the total density of all types. S
is the saturation. Under logistic attraction, adhesion senses a reduced density in place of u.
`cellagents.engine.terms` has the same modules for the cells. The jumps are solved apart from the
rest, so they are not in the sum below.

The solver holds u divided by the parameter `mass`, so that its total starts at 1. Each module's
`constants` take up that factor. Compiled code finds them in `grid.constants`.
"""

from typing import NamedTuple

import numpy as np

from pde_companion.grid.discretisation import Grid, record
from pde_companion.grid.interpolation import GHOSTS, pad
from pde_companion.grid.stencils import make_stencil, with_neighbours
from pde_companion.grid.window_integrals import make_table, tabulate
from pde_companion.parameters import Parameters
from pde_companion.support.compiling import compiled_in_place, inner
from pde_companion.weights import recheck

from . import adhesion, cue, growth, logistic, pressure, saturation, walls
from .work_rows import BRAKING, PADDED, PULL, SATURATION, SENSED, SPEED, TERM_ROWS, TOTAL, total_row


def make_grid(p: Parameters, bins: int) -> Grid:
    """Put the equation with these parameters on a grid of so many bins."""
    recheck(p.weight, p.crowding_weight)
    constants: dict[str, float] = {}
    for term in (adhesion, saturation, logistic, pressure, growth, cue):
        constants.update(term.constants(p))
    faces = np.linspace(-p.half_length, p.half_length, bins + 1)
    return Grid(
        width=2 * p.half_length / bins,
        periodic=p.periodic,
        diffusion=p.diffusions,
        division_rate=p.division_rates,
        adhesion=p.adhesions * p.mass,
        wall_pull=walls.at(faces, p),
        constants=record(**constants),
        pull_stencil=make_stencil(p.weight, -1.0, p, bins),
        crowding_stencil=make_stencil(p.crowding_law, 1.0, p, bins),
        table=make_table(p, bins),
    )


@compiled_in_place
def fill_velocities(
    u: np.ndarray, grid: Grid, cues: np.ndarray, t: float, work: np.ndarray
) -> None:
    """Add up the terms of v at each face, and fill all the rows that `work_rows` lists.

    Args:
        u: The density, of shape (types, bins).
        grid: The equation.
        cues: The cue as a parabola in time, from `cue.held` or `cue.fitted`.
        t: The time since the start of that parabola.
        work: A block of rows for each type.
    """
    types, bins = u.shape
    faces = bins + 1
    for kind in range(types):
        pad(u[kind], grid.periodic, work[kind, PADDED])
    if types > 1:
        _add_up_types(types, bins, work)
    total = work[0, total_row(types)]

    # Find how strongly each type attracts, as seen from each face.
    for kind in range(types):
        attracting = u[kind]
        if grid.constants.per_logistic_capacity:
            attracting = work[kind, SPEED, :bins]  # This row is free until the last loop below.
            logistic.fill(grid, work[kind, PADDED], total, attracting)
        tabulate(attracting, grid.periodic, grid.table)
        adhesion.sense(grid, work[kind, SENSED, :faces])

    # Nonlocal saturation needs ρ in the table. With a single type it is there already.
    if types > 1 and grid.constants.per_window_length:
        tabulate(total[GHOSTS : GHOSTS + bins], grid.periodic, grid.table)
    factor = work[0, SATURATION, :faces]
    saturation.fill(grid, factor)

    for kind in range(types):
        pull = work[kind, PULL, :faces]
        speed = work[kind, SPEED, :faces]
        for other in range(types):
            adhesion.add(grid, kind, other, work[other, SENSED], pull)
        saturation.apply(grid, pull, factor, speed, work[kind, BRAKING])
        pressure.add(grid, total, speed)
        if grid.constants.has_cue:
            cue.add(cues, t, speed)


@inner
def _add_up_types(types: int, bins: int, work: np.ndarray) -> None:
    """Fill the row TOTAL with the sum of all types' padded densities."""
    total = work[0, TOTAL, : bins + 2 * GHOSTS]
    total[:] = 0.0
    for kind in range(types):
        padded = work[kind, PADDED]
        for j in range(len(total)):
            total[j] += padded[j]


class DriftParts(NamedTuple):
    """The parts of v = pull * saturation + rest + cue, at each face.

    Attributes:
        pull: The pull of cells and walls, with a row for each type.
        saturation: S. A local S is that of the mean density of the two bins at the face.
        rest: The other terms, which are the same for all types.
    """

    pull: np.ndarray
    saturation: np.ndarray
    rest: np.ndarray


def drift_parts(u: np.ndarray, grid: Grid) -> DriftParts:
    """The parts of the velocity for the density u, of shape (types, bins)."""
    types, bins = u.shape
    faces = bins + 1
    work = np.zeros((types, TERM_ROWS, bins + 2 * GHOSTS))
    fill_velocities(u, grid, cue.zero(faces), 0.0, work)

    pull = work[:, PULL, :faces]
    factor = work[0, SATURATION, :faces]
    rest = work[0, SPEED, :faces] - pull[0] * factor
    if grid.constants["is_local"]:
        total = with_neighbours(u.sum(axis=0), grid.periodic)
        factor = saturation.saturation_at((total[:-1] + total[1:]) / 2, grid.constants["capacity"])
    return DriftParts(pull, factor, rest)
