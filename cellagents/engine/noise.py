"""The cells' random moves, or *kicks*.

Without persistence a kick is √(2 D dt) ξ, with ξ standard normal, and nothing is remembered. With
it, each cell has a heading, which `terms/persistence.py` explains.
"""

import math

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled_in_place

from .terms import persistence

# The columns of the table of `kick_weights`.
DIFFUSION = 0
PERSISTENCE = 1
SIZE = 2  # The standard deviation of a kick.
KICK_FROM_HEADING = 3
KICK_FROM_NOISE = 4
HEADING_KEPT = 5
HEADING_FROM_NOISE = 6
HEADING_FROM_OTHER_NOISE = 7

NO_KINDS = np.empty(0, np.uint8)


def normals_per_cell(p: CellParameters) -> int:
    """How many standard normal numbers go into one kick."""
    return 2 if p.persistence and p.is_adaptive else 1


def kick_weights(p: CellParameters, span: float) -> np.ndarray:
    """How the kicks of the time `span` are made. Each type has a row, or all share one."""
    table = np.zeros((p.n_types, HEADING_FROM_OTHER_NOISE + 1))
    table[:, DIFFUSION] = p.diffusions
    table[:, PERSISTENCE] = p.persistences
    if (table == table[0]).all():
        table = table[:1]
    if p.is_adaptive:
        set_span(table, span)
        return table
    for row in table:
        diffusion, tau = row[:SIZE].tolist()
        variance_share, *weights = persistence.for_fixed_steps(span / tau if tau else math.inf)
        row[SIZE:] = math.sqrt(2 * diffusion * span * variance_share), *weights
    return table


@compiled_in_place
def set_span(table: np.ndarray, span: float) -> None:
    """Fit the adaptive method's table of weights to another length of time."""
    for kind in range(len(table)):
        weights = persistence.for_any_step(span / table[kind, PERSISTENCE])
        table[kind, SIZE] = math.sqrt(2 * table[kind, DIFFUSION] * span * weights[0])
        for index in range(1, len(weights)):
            table[kind, SIZE + index] = weights[index]


@compiled_in_place
def fill_kicks(
    normals: np.ndarray,
    headings: np.ndarray,
    kinds: np.ndarray,
    table: np.ndarray,
    kicks: np.ndarray,
) -> None:
    """Make one kick for each cell, and bring the headings to the end of it.

    Args:
        normals: A standard normal number for each cell. If a kick takes two, the second ones
            follow.
        headings: Each cell's heading. Without persistence the array is empty.
        kinds: Each cell's row in the table. It is not read if the table has only one.
        table: That of `kick_weights`.
        kicks: The array to fill.
    """
    n = len(kicks)
    if len(headings) == 0 and len(table) == 1:
        # This is the usual case, which the compiler can make several times as fast.
        size = table[0, SIZE]
        for cell in range(n):
            kicks[cell] = size * normals[cell]
        return

    for cell in range(n):
        kind = kinds[cell] if len(table) > 1 else 0
        fresh = normals[cell]
        unit_kick = fresh
        if len(headings) > 0:
            heading = headings[cell]
            unit_kick = (
                table[kind, KICK_FROM_HEADING] * heading + table[kind, KICK_FROM_NOISE] * fresh
            )
            heading = table[kind, HEADING_KEPT] * heading + table[kind, HEADING_FROM_NOISE] * fresh
            if len(normals) > n:
                heading += table[kind, HEADING_FROM_OTHER_NOISE] * normals[n + cell]
            headings[cell] = heading
        kicks[cell] = table[kind, SIZE] * unit_kick
