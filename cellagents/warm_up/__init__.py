"""Having the fast loops compiled early, and on two cores, so that the first wait is short.

Each loop is compiled when it is first called in any case. Nothing here changes a result.
"""

import functools

from cellagents.engine import terms
from cellagents.parameters import CellParameters
from pde_companion import warm_up as pde_warm_up
from pde_companion.support.compile_progress import WAIT
from pde_companion.support.helper_process import compilations_of, start_helper
from pde_companion.warm_up import STEPS, VELOCITIES

from .rehearsals import CELLS, FURTHER_TERMS, MOVES

__all__ = [
    "CELLS",
    "FURTHER_TERMS",
    "MOVES",
    "STEPS",
    "VELOCITIES",
    "begin",
    "finish",
    "needs_more",
]


@functools.cache  # Only the first call has anything to do.
def begin(*, with_pde: bool) -> None:
    """Announce what a model will need, and set helper processes going on its moves and its PDE."""
    WAIT.expect(compilations_of(CELLS, MOVES))
    start_helper(MOVES)
    if with_pde:
        pde_warm_up.begin()


def finish(*, with_pde: bool) -> None:
    """Compile or load all that a model with the default terms needs."""
    begin(with_pde=with_pde)
    CELLS.rehearse()
    MOVES.rehearse()
    if with_pde:
        VELOCITIES.rehearse()
        STEPS.rehearse()


def needs_more(p: CellParameters) -> bool:
    """Whether a model with these parameters needs FURTHER_TERMS."""
    has_more_than_drift = p.division_rate or p.jump_rate
    return not terms.is_all_fused(p) or bool(has_more_than_drift) or p.n_types > 1
