"""Having the fast loops compiled early, and on two cores, so that the first wait is short.

Each loop is compiled when it is first called in any case. Nothing here changes a result, and
nothing imports Mesa, which would only delay a helper process.
"""

import functools

import numpy as np

from cellagents.engine import boundary, step_rule, terms
from cellagents.engine.advance import Mover
from cellagents.engine.cell_forces import CellsWithoutModel, Forces
from cellagents.engine.terms import growth, jumps
from cellagents.metrics import metric_kernels
from cellagents.parameters import CellParameters
from pde_companion import warm_up as pde_warm_up
from pde_companion.support.helper_process import rehearse, start_helper
from pde_companion.terms import jumps as jumps_in_pde

N_CELLS = 8
N_BINS = 40


@functools.cache  # Only the first call has anything to do.
def begin(*, with_pde: bool) -> None:
    """Set helper processes going on a model's moves and on its PDE."""
    start_helper(rehearse_moves)
    if with_pde:
        pde_warm_up.begin()


def finish(*, with_pde: bool) -> None:
    """Compile or load all that a model with the default terms needs."""
    begin(with_pde=with_pde)
    rehearse(rehearse_cells, rehearse_moves)
    if with_pde:
        rehearse(pde_warm_up.rehearse_velocities, pde_warm_up.rehearse_steps)


def needs_more(p: CellParameters) -> bool:
    """Whether a model with these parameters needs the code of `rehearse_further_terms`."""
    has_more_than_drift = p.division_rate or p.jump_rate
    return not terms.is_all_fused(p) or bool(has_more_than_drift) or p.n_types > 1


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
    Mover(Forces(p)).advance(CellsWithoutModel(x), np.random.default_rng(0), 0.0, steps=0)
    rule = np.array([step_rule.make_rule(p, p)])
    step_rule.longest_by_probe(lambda moves, _time: moves, x, p.dt, rule)
    step_rule.longest_part(np.zeros((3, N_CELLS)), x, rule, 0.0, p.dt)
    boundary.confine_all(boundary.arrive(x, x, p), 1.0, boundary.TRUNCATE)
    # A cell with a step of its own calls these from Python.
    boundary.confine(0.0, 1.0, boundary.TRUNCATE)
    Mover(Forces(CellParameters(persistence=1.0))).kick_of_one(0, 0.0, np.random.default_rng(0))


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
