"""Persistence: random motion that keeps its direction for about the time τ.

Each cell has a velocity p of its own, which is an Ornstein–Uhlenbeck process:

    dx = (v + p) dt,    dp = -(p/τ) dt + (√(2D)/τ) dW

Its random move in a time step, the *kick*, is the integral of p over that step. With h = dt/τ and
ρ = exp(-h), the kicks are jointly normal, and have

    the variance                               2 D τ (h - 1 + ρ),
    the covariance, for kicks n steps apart,   D τ (1 - ρ)² ρⁿ⁻¹.

We draw kicks with exactly this law, so any dt/τ is right. Each cell carries a standard normal
number z, its *heading*, from one step to the next. With two fresh standard normal numbers ξ and η,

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

from pde_companion.support.compiling import inner

# Below these h, the sums for a kick's variance lose too many digits, and their series are used.
SMALL_FIXED_STEP = 1e-3
SMALL_STEP = 1e-2

# A kick's variance as a share of 2 D dt, and then a, b, ρ, c and e.
Weights = tuple[float, float, float, float, float, float]


@inner
def for_any_step(h: float) -> Weights:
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


def for_fixed_steps(h: float) -> Weights:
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
