"""Tiny runs that make Numba compile: one for the stock cells, and one for the further terms.

They do not import Mesa, which would only delay the helper process that runs them.
"""

import numpy as np

from cellagents.engine import boundary, noise, sorted_cells, step_loop, step_rule
from cellagents.engine.advance import Mover
from cellagents.engine.cell_forces import CellsWithoutModel, Forces
from cellagents.engine.kernels import (
    free_room,
    fused_sums,
    neighbours,
    polynomial_sums,
    straight_sums,
)
from cellagents.engine.terms import growth, jumps, pressure
from cellagents.metrics import metric_kernels
from cellagents.parameters import CellParameters
from pde_companion.support.helper_process import Part
from pde_companion.terms import jumps as jumps_in_pde

N_CELLS = 8
N_BINS = 40


def rehearse_cells() -> None:
    x = np.linspace(-0.5, 0.5, N_CELLS)
    forces = Forces(CellParameters(n_cells=N_CELLS))
    xs, _, saturation = forces.in_order(x)
    forces.at(x, x, 0.0)
    forces.on_cells(x, 0.0)
    metric_kernels.summarise(xs, saturation, 1.0, 0.5, False, 1 / N_CELLS)
    metric_kernels.spread(xs, 1.0, False)
    metric_kernels.wasserstein(xs, np.ones(N_CELLS), 1.0, False)


def rehearse_moves() -> None:
    """No step is taken, so the forces are not needed, and another process can compile those."""
    p = CellParameters(n_cells=N_CELLS)
    x = np.zeros(N_CELLS)
    Mover(Forces(p)).advance([CellsWithoutModel(x)], np.random.default_rng(0), 0.0, steps=0)
    rule = np.array([step_rule.make_rule(p)])
    step_rule.longest_by_probe(lambda moves, _time: moves, x, p.dt, rule)
    step_rule.longest_part(np.zeros((3, N_CELLS)), x, rule, 0.0, p.dt)
    boundary.confine_all(boundary.arrive(x, x, p), 1.0, boundary.TRUNCATE)


def rehearse_further_terms() -> None:
    x = np.linspace(-0.5, 0.5, N_CELLS)
    for weight in ("linear", (1.0, 0.0)):
        p = CellParameters(
            n_cells=N_CELLS, weight=weight, saturation="logistic", pressure=0.01, division_rate=0.1
        )
        forces = Forces(p)
        forces.in_order(x)
    cells = forces.sorted_cells(x)
    rng = np.random.default_rng(0)
    growth.fates(cells.xs, cells.kinds, p, p.dt, rng)

    p = CellParameters(n_cells=N_CELLS, jump_rate=10)
    jumps.jump(x, cells.kinds, np.zeros(N_CELLS), p, 1.0, rng)
    jumps_in_pde.WideJumps(p, N_BINS).advance(np.ones((1, N_BINS)), 0.01)


CELLS = Part([sorted_cells, fused_sums, neighbours, metric_kernels], rehearse_cells)
MOVES = Part([step_loop, step_rule, noise, boundary], rehearse_moves)
FURTHER_TERMS = Part(
    [free_room, polynomial_sums, straight_sums, growth, pressure, jumps, jumps_in_pde],
    rehearse_further_terms,
)
