"""Compiling the PDE's solver on two cores, which about halves the wait the first time.

The solver has two parts: the velocities, and the steps that use them. A helper process takes the
steps, while this process does the velocities and whatever else it needs.
"""

import functools
import math

import numpy as np

from . import terms
from .grid import resolution
from .grid.discretisation import Grid
from .parameters import FieldParameters
from .solver import step_control
from .solver.workspace import make_workspace
from .support.helper_process import is_cached, rehearse, start_helper
from .terms import cue

BINS = 16


def _example() -> tuple[np.ndarray, Grid, np.ndarray]:
    """A density, its grid and its cue. One set of machine code serves all parameters."""
    return np.ones((1, BINS)), terms.make_grid(FieldParameters(), BINS), cue.zero(BINS + 1)


def rehearse_velocities() -> None:
    u, grid, _ = _example()
    terms.drift_parts(u, grid)
    resolution.roughness(u, grid.periodic, BINS)


def rehearse_steps() -> None:
    step_control.advance(*_example(), 0.0, math.inf, 0, BINS, math.inf, make_workspace(1, BINS))


@functools.cache  # Only the first call of these two functions has anything to do.
def start_steps() -> None:
    """Have a helper compile the steps, if the cache lacks them. This returns at once."""
    start_helper(rehearse_steps)


@functools.cache
def begin() -> None:
    """Start the helper, and compile the velocities before all else, since it will need them."""
    start_steps()
    if not is_cached(rehearse_velocities):
        rehearse(rehearse_velocities)
