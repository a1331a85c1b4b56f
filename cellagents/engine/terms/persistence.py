"""Persistence: random motion that keeps its direction for about the time τ.

Each cell has a velocity p of its own, which is an Ornstein–Uhlenbeck process:

    dx = (v + p) dt,    dp = -(p/τ) dt + (√(2D)/τ) dW

Its random move in a time step, the *kick*, is the integral of p over that step. With h = dt/τ and
ρ = exp(-h), the kicks are jointly normal, and have

    the variance                               2 D τ (h - 1 + ρ),
    the covariance, for kicks n steps apart,   D τ (1 - ρ)² ρⁿ⁻¹.

We draw kicks with exactly this law, so any dt/τ is right. Drawing both p and its integral would
take two normal numbers for each cell and step, and those are a large part of a step's time. One is
enough, since one stored number can carry all that a cell's earlier kicks say about its later ones.
(The kicks are what statisticians call an ARMA(1, 1) series.) That number is the *heading* z: the
expected p, given the earlier kicks, over its standard deviation. With a fresh standard normal ξ,

    kick = size · (z cos θ + ξ sin θ),    and then    z ← ρ z + √(1 - ρ²) ξ.

Write ρ = cos φ. Successive kicks then have the correlation cos θ cos(θ - φ), and each further step
multiplies that by ρ. So θ is chosen to give the right correlation at one step. As τ goes to 0, both
angles go to 90°, and the kick becomes the plain √(2 D dt) ξ.
"""

import math
from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled_in_place

# Below this h, the sum h - 1 + exp(-h) loses too many digits, and its series is used.
SMALL_STEP = 1e-3

# The columns of a table of `KickWeights`.
KICK_FROM_HEADING = 0
KICK_FROM_NOISE = 1
HEADING_KEPT = 2
HEADING_FROM_NOISE = 3


class KickWeights(NamedTuple):
    """How kicks are made from headings and fresh noise, in steps of one length.

    Attributes:
        kick_sizes: For each type, the standard deviation of a kick.
        table: For each type, a row of cos θ, sin θ, ρ and √(1 - ρ²).
    """

    kick_sizes: tuple[float, ...]
    table: np.ndarray


def kick_weights(p: CellParameters, span: float) -> KickWeights:
    """The weights for steps that last for the time `span`."""
    kick_sizes = []
    rows = []
    for diffusion, persistence in zip(p.diffusions, p.persistences, strict=True):
        variance_share, row = _for_one_type(span / persistence if persistence else math.inf)
        kick_sizes.append(math.sqrt(2 * diffusion * span * variance_share))
        rows.append(row)
    return KickWeights(tuple(kick_sizes), np.array(rows))


def _for_one_type(h: float) -> tuple[float, list[float]]:
    """A kick's variance as a share of 2 D dt, and a row of the table, for h = dt/τ."""
    forgotten = -math.expm1(-h)  # This is 1 - ρ.
    kept = 1 - forgotten
    if h < SMALL_STEP:
        variance_share = h / 2 * (1 - h / 3 + h**2 / 12 - h**3 / 60)
    else:
        variance_share = 1 - forgotten / h
    correlation = forgotten**2 / (2 * h * variance_share)

    # This solves cos θ cos(θ - φ) = correlation, whose left side is (cos(2θ - φ) + cos φ) / 2.
    theta = (math.acos(kept) + math.acos(min(2 * correlation - kept, 1.0))) / 2
    renewed = math.sqrt(forgotten * (1 + kept))
    return variance_share, [math.cos(theta), math.sin(theta), kept, renewed]


@compiled_in_place
def steer(noise: np.ndarray, headings: np.ndarray, kinds: np.ndarray, table: np.ndarray) -> None:
    """Turn independent standard normal numbers into the kicks of persistent cells, of size 1.

    Args:
        noise: A row for each time step, with a number for each cell. It is changed in place.
        headings: Each cell's heading, which is brought to the end of those steps in place.
        kinds: Each cell's row in the table. It is not read if the table has only one.
        table: That of a `KickWeights`.
    """
    for step in range(len(noise)):
        for cell in range(len(headings)):
            kind = kinds[cell] if len(table) > 1 else 0
            heading = headings[cell]
            fresh = noise[step, cell]
            noise[step, cell] = (
                table[kind, KICK_FROM_HEADING] * heading + table[kind, KICK_FROM_NOISE] * fresh
            )
            headings[cell] = (
                table[kind, HEADING_KEPT] * heading + table[kind, HEADING_FROM_NOISE] * fresh
            )


@compiled_in_place
def reverse_if_mirrored(x: np.ndarray, headings: np.ndarray, half_length: float) -> None:
    """Reverse the heading of each cell that has walked to x, if the walls send it back from there.

    Lay copies of the lane end to end. Every odd one is a mirror image.
    """
    for cell in range(len(headings)):
        if abs(x[cell]) > half_length and np.floor(x[cell] / (2 * half_length) + 0.5) % 2 == 1:
            headings[cell] = -headings[cell]
