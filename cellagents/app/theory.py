"""The line on stability, which says what becomes of small ripples on an even spread of cells.

The analysis holds for the PDE on a ring. The line must be true of the scene on screen, so a scene
that is beyond the analysis has no line at all.
"""

import math
from typing import TypedDict

import numpy as np

from cellagents.model.cell_model import CellModel
from cellagents.parameters import CellParameters
from pde_companion import critical_capacity, fastest_wavelength, growth_rate
from pde_companion.parameters import Parameters


class Verdict(TypedDict):
    stable: bool
    text: str


def theory(parameters: CellParameters, has_first_cells: bool) -> Verdict | None:
    """What linear stability analysis says of this scene, or None if it does not apply."""
    if not parameters.periodic or parameters.persistence:
        return None
    if not has_even_state(parameters, has_first_cells):
        return None
    keywords = Parameters.pick(parameters.as_dict())
    wavelength = fastest_wavelength(**keywords)  # It is infinite if no ripple grows.
    critical = sole_critical_capacity(parameters)
    threshold = f" The critical capacity is {critical:.3g}." if critical else ""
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


def has_first_cells(model: CellModel) -> bool:
    """Whether there are as many cells of each type as at the start, as the parameters suppose."""
    p = model.parameters
    return np.array_equal(np.bincount(model.space.kinds, minlength=p.n_types), p.counts)


def has_even_state(p: CellParameters, has_first_cells: bool) -> bool:
    """Whether an even spread on a ring would stay as it is, at a density that is known."""
    has_aimed_jumps = p.jump_rate and p.jump_target is not None
    if has_aimed_jumps or callable(p.cue):
        return False
    if p.division_rate:
        # Growth leads to the limit C. But each type's share of that depends on how the run went.
        return bool(p.carrying_capacity) and p.n_types == 1
    return has_first_cells


def sole_critical_capacity(p: CellParameters) -> float | None:
    """The K above which ripples grow and below which none does, if there is sure to be one.

    With several types, or a weight of one's own, repulsion can make ripples grow at a low K too.
    """
    if p.n_types > 1 or not isinstance(p.weight, str):
        return None
    critical = critical_capacity(**Parameters.pick(p.as_dict()))
    return critical if 0 < critical < math.inf else None
