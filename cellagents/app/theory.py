"""The line on stability, which says what becomes of small ripples on an even spread of cells.

The analysis holds for the PDE on a ring. The line must be true of the scene on screen, so a scene
that is beyond the analysis has no line at all.
"""

import math
from typing import TypedDict

from cellagents.parameters import CellParameters
from pde_companion import critical_capacity, fastest_wavelength, growth_rate
from pde_companion.parameters import Parameters


class Verdict(TypedDict):
    stable: bool
    text: str


def theory(parameters: CellParameters) -> Verdict | None:
    """What linear stability analysis says of this scene, or None if it does not apply."""
    if not parameters.periodic or parameters.persistence or not has_even_state(parameters):
        return None
    keywords = Parameters.pick(parameters.as_dict())
    wavelength = fastest_wavelength(**keywords)  # It is infinite if no ripple grows.
    critical = critical_capacity(**keywords)
    threshold = f" The critical capacity is {critical:.3g}." if 0 < critical < math.inf else ""
    subject = "An even spread at the limit C" if parameters.division_rate else "An even spread"

    if math.isinf(wavelength):
        text = f"{subject} is stable on this ring: small ripples do not grow.{threshold}"
        return Verdict(stable=True, text=text)
    waves_on_ring = 2 * parameters.half_length / wavelength
    rate = growth_rate(waves_on_ring, **keywords)
    return Verdict(
        stable=False,
        text=f"{subject} is unstable on this ring: ripples of wavelength {wavelength:.3g} grow "
        f"fastest, at the rate {rate:.2g}.{threshold}",
    )


def has_even_state(p: CellParameters) -> bool:
    """Whether an even spread on a ring would stay as it is, at a density that is known."""
    has_aimed_jumps = p.jump_rate and p.jump_target is not None
    grows_for_ever = p.division_rate and not p.carrying_capacity
    shares_may_change = p.division_rate and p.n_types > 1
    return not (has_aimed_jumps or grows_for_ever or shares_may_change or callable(p.cue))
