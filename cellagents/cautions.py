"""Settings that run, but perhaps not as the user means."""

import math

from pde_companion.terms.adhesion import strongest_pull
from pde_companion.terms.saturation import capacity_remark

from .parameters import CellParameters
from .windows import wild_weights

LARGE_JUMP = 0.25  # of R, in one time step


def about(p: CellParameters, fastest: float) -> list[str]:
    """`fastest` is the greatest speed of any cell now."""
    found = [_large_jump(p, fastest), capacity_remark(p, narrowest=2 * p.crowding_radius), wild_weights(p)]
    return [message for message in found if message]


def _large_jump(p: CellParameters, fastest: float) -> str:
    jump = max(strongest_pull(p), fastest) * p.dt + math.sqrt(2 * p.diffusion * p.dt)
    if jump <= LARGE_JUMP * p.reach:
        return ""
    share = f"{jump / p.reach:.0%} of its sensing range"
    return f"With dt = {p.dt:g} a cell can jump {jump:.2g}, {share}, in one step. Lower dt."
