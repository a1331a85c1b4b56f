"""Logistic growth: which cells divide, and which die, in one time step.

A cell has the growth rate r = b (1 - ρ/C). At a steady rate, one cell becomes exp(r dt) cells on
average, so its expected gain is g = exp(r dt) - 1. One uniform random number U in [0, 1) rounds
that gain to a whole number without changing its mean (stochastic rounding):

    if g > 0, the cell has ceil(g - U) daughters;
    if g < 0, it dies when U < -g.

Using g and not r dt means that a long time step adds no error to exponential growth.

The adaptive method also lets the crowd change during the step, as the logistic curve has it. With
G = exp(b dt) - 1, the gain is then g = G (1 - ρ/C) / (1 + G ρ/C). That matters in a dense peak,
where cells die many times as fast as they can divide.
"""

import math
from typing import NamedTuple

import numpy as np

from cellagents.engine.window_sums import room_around
from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled

MOST_DAUGHTERS = 2  # No step has b dt > 1, so g <= e - 1, which is under 2.


class BirthsAndDeaths(NamedTuple):
    """The ranks of the cells that divide or die."""

    mothers: np.ndarray  # A cell stands here once for each of its daughters.
    dying: np.ndarray


def fates(
    xs: np.ndarray, kinds: np.ndarray, p: CellParameters, span: float, rng: np.random.Generator
) -> BirthsAndDeaths:
    """Draw the births and deaths among the sorted cells in the time `span`."""
    # Each cell's rate is held as a share of the fastest type's b, so it is at most 1.
    fastest = p.division_rates.max()
    relative_rates = rooms = room_around(xs, p.carrying_capacity or np.inf, p)
    if isinstance(p.division_rate, tuple):
        relative_rates = rooms * (p.division_rates[kinds] / fastest)
    draws = rng.random(len(relative_rates))
    mothers, dying = _round_gains(relative_rates, rooms, draws, fastest * span, p.is_adaptive)
    return BirthsAndDeaths(mothers, dying)


@compiled
def _round_gains(
    relative_rates: np.ndarray,
    rooms: np.ndarray,
    draws: np.ndarray,
    fastest_times_dt: float,
    is_logistic: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The ranks of the mothers, and those of the dying."""
    n = len(relative_rates)
    mothers = np.empty(MOST_DAUGHTERS * n, np.int64)
    dying = np.empty(n, np.int64)
    births = 0
    deaths = 0
    largest_gain = math.expm1(fastest_times_dt)
    for rank in range(n):
        # By either formula, |g| is at most this product. Most draws lie above it, and then
        # nothing happens to the cell and its gain is not needed.
        if draws[rank] < abs(relative_rates[rank]) * largest_gain:
            exponent = fastest_times_dt * relative_rates[rank]
            gain = math.expm1(exponent)
            if is_logistic:
                room = rooms[rank]
                free_gain = math.expm1(exponent / room)  # This is G.
                gain = free_gain * room / (1 + free_gain * (1 - room))
            for _ in range(math.ceil(gain - draws[rank])):
                mothers[births] = rank
                births += 1
            if draws[rank] < -gain:
                dying[deaths] = rank
                deaths += 1
    return mothers[:births], dying[:deaths]
