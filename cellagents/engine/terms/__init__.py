"""The terms of the cells' law, with a module for each:

    v = S · (adhesion + walls) + pressure + cue

`logistic` changes the masses that adhesion sums. Two modules are no part of the drift: `growth`
decides births and deaths, and `jumps` makes long jumps.
`pde_companion.terms` has the same modules for the PDE, and `cellagents.law` states them plainly.

In the commonest models, S · adhesion comes from one compiled loop, the *fused kernel* of
`kernels/fused_sums.py`, and not from `saturation.at` and `adhesion.at`. A new term belongs in
`with_further_terms`, and must be named in `is_all_fused`, or the fastest time steps will leave it
out. A fit needs it in `many_lanes.py` too. If it is stiff, it also needs a line in `step_rule.py`.
"""

import numpy as np

from cellagents.engine.kernels.fused_sums import Constants
from cellagents.engine.kernels.neighbours import SENTINELS
from cellagents.parameters import CellParameters
from pde_companion import Fields
from pde_companion.grid.discretisation import record

from . import adhesion, logistic, pressure, saturation, walls


def saturated_adhesion(
    targets: np.ndarray,
    target_kinds: np.ndarray,
    xs: np.ndarray,
    kinds: np.ndarray,
    p: CellParameters,
    masses: np.ndarray | None = None,
) -> Fields:
    """S · adhesion and S at each target, for parameters that the fused kernel cannot take.

    Args:
        targets: Sorted points.
        target_kinds: The type of cell that is moved at each target. A column of all the types gives
            a row of drifts for each. With only one type, it is the single number 0.
        xs: The cells' sorted positions, followed by the sentinels.
        kinds: The type of each of those cells, or the single number 0.
        p: The model's parameters.
        masses: What each of those cells weighs, if that is not the `cell_mass`.
    """
    if masses is None:
        masses = np.full(len(xs) - SENTINELS, p.cell_mass)
    factor = saturation.at(targets, xs, masses, p)
    pull = adhesion.at(targets, target_kinds, xs, kinds, logistic.weakened(masses, xs, p), p)
    return Fields(targets, factor * pull, factor)


def with_further_terms(
    adhesive: Fields, target_kinds: np.ndarray, xs: np.ndarray, p: CellParameters
) -> Fields:
    """Add the walls' pull and the pressure to S · adhesion. That is the drift without the cue."""
    targets, drift, factor = adhesive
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


def fused_constants(p: CellParameters) -> Constants:
    """The parameters in the form that the fused kernel reads."""
    return record(
        half_length=p.half_length,
        periodic=p.periodic,
        cell_mass=p.cell_mass,
        can_fuse=can_fuse(p),
        # Growth deals out its random numbers by rank, and the further terms round in that order.
        order_of_ties_matters=bool(p.division_rate) or not is_all_fused(p),
        **adhesion.constants(p),
        **saturation.constants(p),
    )
