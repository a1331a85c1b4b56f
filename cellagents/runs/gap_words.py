"""The words for a gap between cells and PDE, and for anything else that parts the two.

A figure, a warning and the app each build their sentences from these parts.
"""

from typing import NamedTuple

from cellagents.metrics.gaps.causes import Cause
from cellagents.metrics.gaps.detection import Gap, GapKind
from cellagents.model.cell_model import CellModel
from cellagents.output.units import Units

from .frame import Frame, own_cause

BEYOND_CHANCE = "cells and PDE differ beyond chance"
NO_PDE = "There is no PDE here, since it does not describe these cells."


class Explanation(NamedTuple):
    """What is said of a cause: a sentence, and what a programmer could do about it, if anything."""

    sentence: str
    remedy: str = ""


EXPLANATIONS = {
    Cause.PERSISTENCE: Explanation(
        "Probably it is because cells keep their direction, which the PDE ignores.",
        "lower persistence",
    ),
    Cause.LOCAL_WINDOW: Explanation(
        "Probably cells feel crowding from too far.", "raise n_cells, or lower local_radius"
    ),
    Cause.CLUMPING: Explanation(
        "Probably cells clump within their local window, for lack of noise.", "raise diffusion"
    ),
    Cause.PRESSURE_RANGE: Explanation(
        "Probably the cells' pressure reaches too far.", "lower pressure_radius"
    ),
    Cause.JAMMING: Explanation(
        "Probably cells jam, and cannot sort.", "raise diffusion or n_cells"
    ),
    Cause.FEW_CELLS: Explanation(
        "Probably too few cells lie within a cell's local window.", "raise n_cells"
    ),
    Cause.DAUGHTERS_STAY: Explanation(
        "Probably daughters stay on their mother's spot, for lack of noise.", "raise diffusion"
    ),
    Cause.OWN_LAW: Explanation("The PDE has the stock law, and these cells follow their own."),
    Cause.RETYPED: Explanation("Cells have changed type, and the PDE keeps each type's mass."),
    Cause.MOVED: Explanation(
        "Cells were put elsewhere, and the PDE was not.", "call restart_pde()"
    ),
    Cause.FIXED_STEP: Explanation("Probably it comes from the fixed time step that was chosen."),
    Cause.FIXED_GRID: Explanation("Probably it comes from the PDE's fixed grid or scheme."),
    Cause.UNKNOWN: Explanation("No cause is known."),
}


def explain(cause: Cause) -> str:
    """The cause and its remedy in whole sentences, for a reader who can set any parameter."""
    sentence, remedy = EXPLANATIONS[cause]
    return f"{sentence} To close the gap, {remedy}." if remedy else sentence


def size_in_words(gap: Gap, units: Units, w1: str = "W₁") -> str:
    """What was measured, such as "W₁ = 16 µm". `w1` is the name to give that distance."""
    match gap.kind:
        case GapKind.MASS:
            of_cells = units.in_words(gap.size, "mass", digits=3)
            return f"mass {of_cells} against {units.in_words(gap.expected, 'mass', digits=3)}"
        case GapKind.SHARE:
            return f"{gap.type_name} is {gap.size:.1%} against {gap.expected:.1%}"
        case GapKind.PLACE:
            return f"{w1} = {units.in_words(gap.size, 'wasserstein', digits=2)}"
        case GapKind.PEAK:
            return f"cells peak {gap.size / gap.expected:.2g} times as high"


def warn_of_gap(model: CellModel, units: Units) -> None:
    """Warn if cells and PDE differ by more than chance explains, as a figure would remark."""
    if not model.pde_matches:
        return
    gap = Frame.of(model).gap(own_cause=own_cause(model))
    if gap is not None:
        t = units.in_words(model.t, "t", digits=6)
        size = size_in_words(gap, units, w1="W1")  # Not every terminal can print a subscript.
        model.warn_once(f"At t = {t} the {BEYOND_CHANCE} ({size}). {explain(gap.cause)}")
