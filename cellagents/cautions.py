"""Settings that run, but perhaps not as the user means."""

import math

import numpy as np

from pde_companion.remarks import remarks
from pde_companion.terms.adhesion import strongest_pull

from .parameters import CellParameters
from .terms import pressure
from .windows import wild_weights

LARGE_JUMP = 0.25  # of R, in one time step


def about(p: CellParameters, fastest: float) -> list[str]:
    """`fastest` is the greatest speed of any cell now."""
    found = [_large_jump(p, fastest), *remarks(p, narrowest=2 * p.local_window), wild_weights(p)]
    if p.pressure_radius and not p.pressure:
        found.append(f"pressure_radius is {p.pressure_radius:g}, but it acts only with a pressure; give one.")
    if p.division_rates.max() * p.dt > 0.1 and p.carrying_capacity:
        found.append(f"In a step of dt = {p.dt:g}, over a tenth of the cells can divide at once. Lower dt.")
    return [message for message in found if message]


def about_pressure(xs: np.ndarray, p: CellParameters) -> str:
    longest = pressure.longest_step(xs, p)
    if p.dt <= longest:
        return ""
    enough = 10 ** math.floor(math.log10(longest))  # in decades, so that it is not said anew at every density
    remedy = f"Lower it, as to {enough:g}, or raise pressure_radius."
    return f"dt = {p.dt:g} is too long for the pressure, and the cells rattle. {remedy}"


def _large_jump(p: CellParameters, fastest: float) -> str:
    jump = max(strongest_pull(p), fastest) * p.dt + math.sqrt(2 * p.diffusions.max() * p.dt)
    if jump <= LARGE_JUMP * p.reach:
        return ""
    share = f"{jump / p.reach:.0%} of its sensing range"
    return f"With dt = {p.dt:g} a cell can jump {jump:.2g}, {share}, in one step. Lower dt."
