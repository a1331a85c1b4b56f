"""The cells' random moves, or *kicks*.

Without persistence a kick is √(2 D dt) ξ, with ξ standard normal, and nothing is remembered.

With the persistence τ, random motion keeps its direction for about that time. Each cell then has a
velocity p of its own, which is an Ornstein–Uhlenbeck process:

    dx = (v + p) dt,    dp = -(p/τ) dt + (√(2D)/τ) dW

Its kick in a time step is the integral of p over that step. With h = dt/τ and
ρ = exp(-h), the kicks are jointly normal, and have

    the variance                               2 D τ (h - 1 + ρ),
    the covariance, for kicks n steps apart,   D τ (1 - ρ)² ρⁿ⁻¹.

We draw kicks with exactly this law, so free cells are right at any dt/τ. Each cell carries a
standard normal number z, its *heading*, from one step to the next. With two fresh standard normal
numbers ξ and η,

    kick = size · (a z + b ξ),    and then    z ← ρ z + c ξ + e η.

This module gives the weights a, b, ρ, c and e in two ways.

**For steps of any length**, z is p over its standard deviation. The weights then follow from the
joint normal law of p and its integral.

**For steps of one fixed length**, η is not needed, which saves a large part of a step's time. (The
kicks are what statisticians call an ARMA(1, 1) series.) Here z is the p that the earlier kicks lead
one to expect, over its standard deviation, and

    kick = size · (z cos θ + ξ sin θ),    and then    z ← ρ z + √(1 - ρ²) ξ.

Write ρ = cos φ. Successive kicks then have the correlation cos θ cos(θ - φ), and each further step
multiplies that by ρ. So θ is chosen to give the right correlation at one step. As τ goes to 0, both
angles go to 90°, and the kick becomes the plain √(2 D dt) ξ.
"""

import math

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled_in_place, inner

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

# Below these h, the sums for a kick's variance lose too many digits, and their series are used.
SMALL_FIXED_STEP = 1e-3
SMALL_STEP = 1e-2

# A kick's variance as a share of 2 D dt, and then a, b, ρ, c and e.
Weights = tuple[float, float, float, float, float, float]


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
        variance_share, *weights = _for_fixed_steps(span / tau if tau else math.inf)
        row[SIZE:] = math.sqrt(2 * diffusion * span * variance_share), *weights
    return table


@compiled_in_place
def set_span(table: np.ndarray, span: float) -> None:
    """Fit the adaptive method's table of weights to another length of time."""
    for kind in range(len(table)):
        weights = _for_any_step(span / table[kind, PERSISTENCE])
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


@inner
def _for_any_step(h: float) -> Weights:
    """The weights if the next step may have another length than this one, for h = dt/τ."""
    if h == math.inf:
        return 1.0, 0.0, 1.0, 0.0, 0.0, 1.0
    forgotten = -math.expm1(-h)  # This is 1 - ρ.
    kept = 1 - forgotten

    # In units of √(Dτ), the kick is (1 - ρ) z and a part that the heading does not foretell.
    if h < SMALL_STEP:
        unforetold = h**3 * (2 / 3 - h * (1 / 2 - h * (7 / 30 - h / 12)))
    else:
        unforetold = 2 * (h - forgotten) - forgotten**2
    variance = forgotten**2 + unforetold
    from_heading = forgotten / math.sqrt(variance)
    from_noise = math.sqrt(unforetold / variance)

    # That part has the covariance (1 - ρ)² with the new heading, whose variance must stay 1.
    shared = forgotten**2 / math.sqrt(unforetold)
    rest = math.sqrt(max(forgotten * (1 + kept) - shared**2, 0.0))
    return variance / (2 * h), from_heading, from_noise, kept, shared, rest


def _for_fixed_steps(h: float) -> Weights:
    """The weights if all steps have the same length, for h = dt/τ."""
    forgotten = -math.expm1(-h)
    kept = 1 - forgotten
    if h < SMALL_FIXED_STEP:
        variance_share = h / 2 * (1 - h / 3 + h**2 / 12 - h**3 / 60)
    else:
        variance_share = 1 - forgotten / h
    correlation = forgotten**2 / (2 * h * variance_share)

    # This solves cos θ cos(θ - φ) = correlation, whose left side is (cos(2θ - φ) + cos φ) / 2.
    theta = (math.acos(kept) + math.acos(min(2 * correlation - kept, 1.0))) / 2
    renewed = math.sqrt(forgotten * (1 + kept))
    return variance_share, math.cos(theta), math.sin(theta), kept, renewed, 0.0
