"""The scratch rows that the solver's loops share, and small operations on rows.

One array serves a whole run of steps. `work[kind]` is the block of rows of one type of
cell, which a function calls `rows` if it gets only that one. A block starts with the rows of
`terms.work_rows`, and goes on with those below. One more block, after the last type's, is scratch
space for the implicit step's equations for the total density, and for their errors.
"""

from typing import NamedTuple

import numpy as np

from pde_companion.support.compiling import inlined, inner
from pde_companion.terms.work_rows import TERM_ROWS

# At each face.
FLUX = TERM_ROWS
LOST_FLUX = FLUX + 1  # the flux that upwinding and limiting took away, which `peaks` gives back

# The linear equations of an implicit step. See `tridiagonal` and `stiff_terms`.
COUPLING = LOST_FLUX + 1
INVERSE_PIVOTS = COUPLING + 1
MULTIPLIERS = INVERSE_PIVOTS + 1
RING_RESPONSE = MULTIPLIERS + 1
PRESSURE_COUPLING = RING_RESPONSE + 1

# The changes of the density that the stages of an implicit step find, with a row for each stage.
STAGES = 4
CHANGES = PRESSURE_COUPLING + 1

# Any function may overwrite these. They are shared so that the work fits the processor's cache.
SCRATCH_1 = CHANGES + STAGES
SCRATCH_2 = SCRATCH_1 + 1
SCRATCH_3 = SCRATCH_2 + 1

ROWS = SCRATCH_3 + 1
MARGIN = 16  # A row has this many more entries than there are bins, to leave room for ghosts.

# A bin with less mass than this is emptied. Its tail would otherwise decay into subnormal floats,
# those below 1e-308, on which arithmetic is very slow.
NEGLIGIBLE_MASS = 1e-100
TINY = 1e-300  # This keeps a divisor from being zero.

_ALL_BITS_BUT_THE_SIGN = 0x7FFF_FFFF_FFFF_FFFF


class Workspace(NamedTuple):
    """All the scratch space of a run of steps. Nothing in it lasts from one call to the next.

    Attributes:
        work: The blocks of rows.
        state: The density at a stage within a step.
        upwinding: Each type's upwind share.
    """

    work: np.ndarray
    state: np.ndarray
    upwinding: np.ndarray


def make_workspace(types: int, bins: int) -> Workspace:
    """Allocate the scratch space for a density of this shape."""
    work = np.empty((types + 1, ROWS, bins + MARGIN))
    return Workspace(work, state=np.empty((types, bins)), upwinding=np.empty(types))


@inlined
def largest_magnitude(values: np.ndarray) -> float:
    """The same as `np.abs(values).max()`, but faster.

    Without their sign, floats are in the same order as their bits read as integers. The compiler
    can vectorise a maximum of integers, but not one of floats.
    """
    bits = values.view(np.int64)
    largest = 0
    for k in range(len(bits)):
        largest = max(largest, bits[k] & _ALL_BITS_BUT_THE_SIGN)
    return np.int64(largest).view(np.float64)


@inner
def copy_densities(source: np.ndarray, target: np.ndarray) -> None:
    """The same as `target[:] = source`, which Numba is slow to compile."""
    types, bins = source.shape
    for kind in range(types):
        for j in range(bins):
            target[kind, j] = source[kind, j]
