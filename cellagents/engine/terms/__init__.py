"""The terms of the cells' law, with a module for each:

    v = S · (adhesion + walls) + pressure + cue

`logistic` changes the masses that adhesion sums. Three modules are no part of the drift: `growth`
decides births and deaths, `jumps` makes long jumps, and `persistence` shapes the noise.
`pde_companion.terms` has the same modules for the PDE, and `cellagents.law` states them plainly.

In the commonest models, S · adhesion comes from one compiled loop, the *fused kernel* of
`kernels/fused_sums.py`, and not from `saturation.at` and `adhesion.at`. A new term belongs in
`velocity`, and must be named in `is_all_fused`, or the fastest time steps will leave it out.
"""

import numpy as np

from cellagents.engine.kernels.fused_sums import Constants
from cellagents.engine.kernels.motion import WALLS
from cellagents.parameters import CellParameters
from pde_companion import Fields
from pde_companion.grid.discretisation import record

from . import adhesion, logistic, pressure, saturation, walls


def velocity(
    targets: np.ndarray,
    target_kinds: np.ndarray,
    xs: np.ndarray,
    kinds: np.ndarray,
    p: CellParameters,
    fused: Fields | None,
) -> Fields:
    """The drift without the cue, and the saturation, at each target.

    Args:
        targets: Sorted points.
        target_kinds: The type of cell that is moved at each target. A column of all the types gives
            a row of drifts for each. With only one type, it is the single number 0.
        xs: The cells' sorted positions, followed by the sentinels.
        kinds: The type of each of those cells, or the single number 0.
        p: The model's parameters.
        fused: What the fused kernel gave at the targets, or None if it does not apply.
    """
    if fused is None:
        factor = saturation.at(targets, xs, p)
        masses = logistic.masses(xs, p)
        drift = factor * adhesion.at(targets, target_kinds, xs, kinds, masses, p)
    else:
        factor = fused.saturation
        drift = fused.drift
    if p.wall_adhesion:
        drift = drift + factor * walls.at(targets, target_kinds, p)
    if p.pressure:
        drift = drift + pressure.at(targets, xs, p)
    return Fields(targets, drift, factor)


def can_fuse(p: CellParameters) -> bool:
    """Whether the fused kernel applies. It needs built-in weights, and cells that pull alike."""
    has_built_in_weights = isinstance(p.weight, str) and isinstance(p.crowding_law, str)
    all_pull_alike = p.saturation != "logistic" and not isinstance(p.adhesion, tuple)
    return has_built_in_weights and all_pull_alike


def is_all_fused(p: CellParameters) -> bool:
    """Whether the fused kernel gives the whole drift, apart from the cue."""
    return can_fuse(p) and not p.wall_adhesion and not p.pressure


def fused_constants(p: CellParameters, kick_size: float) -> Constants:
    """The parameters in the form that the fused kernel and its time steps read.

    Those steps are taken only if the cue is a number, and all types have the same noise.
    """
    return record(
        half_length=p.half_length,
        periodic=p.periodic,
        cell_mass=p.cell_mass,
        can_fuse=can_fuse(p),
        wall=WALLS[p.boundary],
        dt=p.dt,
        is_heun=p.integrator == "heun",
        kick_size=kick_size,
        cue=0.0 if callable(p.cue) else p.cue,
        **adhesion.constants(p),
        **saturation.constants(p),
    )
