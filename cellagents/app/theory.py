"""The line above the picture, which says what linear stability analysis predicts.

That analysis is of small ripples on an even spread of cells around a ring. The line must be true of
the scene on screen, so it says where walls, growth or jumps put the scene beyond the theory.
"""

import math
from typing import NotRequired, TypedDict

from cellagents.parameters import CellParameters
from pde_companion import critical_capacity, fastest_wavelength, growth_rate
from pde_companion.parameters import Parameters


class Verdict(TypedDict):
    stable: bool | None  # None where the theory does not decide
    text: str
    if_uneven: NotRequired[str]  # replaces the text while the cells are far from an even spread


def theory(parameters: Parameters) -> Verdict:
    verdict = _theory_of_pde(parameters)
    is_persistent = isinstance(parameters, CellParameters) and parameters.persistence
    if is_persistent and verdict["stable"] is not None:
        text = f"{verdict['text']} That is for cells without persistence."
        return Verdict(stable=None, text=text)
    return verdict


def _theory_of_pde(parameters: Parameters) -> Verdict:
    if parameters.division_rate and parameters.n_types > 1:
        # Each type's share of the even state then depends on how the run went.
        return Verdict(
            stable=None,
            text="With several types that divide, the theory of small ripples does not decide.",
        )
    if parameters.jump_rate and parameters.jump_target is not None:
        return Verdict(
            stable=None,
            text="Aimed jumps gather the cells at their target, so there is no even state.",
        )

    keywords = Parameters.pick(parameters.as_dict())
    wavelength = fastest_wavelength(**keywords)  # It is infinite if no ripple grows.
    critical = critical_capacity(**keywords)
    threshold = f" The critical capacity is {critical:.3g}." if 0 < critical < math.inf else ""

    if math.isfinite(wavelength):
        waves_on_ring = 2 * parameters.half_length / wavelength
        rate = growth_rate(waves_on_ring, **keywords)
        subject = "The even state" if parameters.periodic else "On a ring the even state"
        return Verdict(
            stable=False,
            text=f"{subject} is unstable: it breaks up at wavelength {wavelength:.3g} "
            f"(growth rate {rate:.2g}).{threshold}",
        )
    disturbance = _disturbance_by_walls(parameters)
    if disturbance:
        return Verdict(
            stable=None,
            text=f"{disturbance}. Only on a ring would an even spread last.{threshold}",
        )
    return Verdict(
        stable=True,
        text=f"The even state is stable: small ripples do not grow.{threshold}",
        if_uneven="Small ripples would fade, but this scene is too uneven for that theory."
        + threshold,
    )


def _disturbance_by_walls(parameters: Parameters) -> str | None:
    """Why an even spread cannot last between these walls, or None if it can.

    It can only if the walls make up for the neighbours that they replace.
    """
    if parameters.periodic:
        return None
    if parameters.cue:
        return "The cue carries cells to a wall"
    if parameters.jump_rate and parameters.jump_shift:
        return "Lopsided jumps carry cells to a wall"

    walls = parameters.entries("wall_adhesion")
    if walls == ["neutral", "neutral"] and parameters.adhesion:
        # Neutral walls are matched to the starting density, which growth may leave.
        starting_density = parameters.mass / (2 * parameters.half_length)
        if parameters.division_rate and parameters.carrying_capacity != starting_density:
            return "Growth upsets the neutral walls, so a pattern forms"
        return None
    if any(wall not in (0, "neutral") for wall in walls):
        return "The walls pull or push the cells near them, so a pattern forms"
    if parameters.adhesion:
        return "Cells near a wall have neighbours on one side only, so a pattern forms"
    return None
