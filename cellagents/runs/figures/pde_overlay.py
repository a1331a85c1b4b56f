"""The overlay: what of the PDE is drawn over the cells' histogram, and what is said of it.

A histogram cannot show a peak that is narrower than its bars, so the PDE's full curve would tower
over cells that agree with it. In that case the PDE's mean over each bar is drawn as the main line.
"""

from typing import NamedTuple

import numpy as np

from cellagents.drawing.panel_remarks import Remark
from cellagents.model.cell_model import CellModel
from cellagents.output.units import Units
from cellagents.runs.frame import Frame, is_finer_than_bars, own_cause, standing_causes
from cellagents.runs.gap_words import BEYOND_CHANCE, NO_PDE, explain, size_in_words
from pde_companion.initial import coarsen

HEADROOM = 1.08  # The density axis ends this far above the highest value.


class PdeCurves(NamedTuple):
    """The lines to draw for one density. An array is empty if its line is not to be drawn.

    Attributes:
        x: The centres of the PDE's bins.
        density: The full curve, at those points.
        bar_means: The curve's mean over each bar of the histogram.
    """

    x: np.ndarray
    density: np.ndarray
    bar_means: np.ndarray

    @property
    def is_averaged(self) -> bool:
        """Whether the means over the bars are the main line."""
        return len(self.bar_means) > 0

    def drawn_in(self, units: Units) -> "PdeCurves":
        """The same lines, in the user's coordinates."""
        scale = units.factor("density")
        return PdeCurves(units.x(self.x), scale * self.density, scale * self.bar_means)


def bin_centres(half_length: float, bins: int) -> np.ndarray:
    """The centres of so many equal bins on [-L, L]."""
    return half_length * ((2 * np.arange(bins) + 1) / bins - 1)


def pde_curves(frame: Frame, bins: int) -> PdeCurves:
    """The lines to draw for the frame's density, over a histogram of `bins` bars."""
    nothing = np.empty(0)
    density = frame.density
    if density is None:
        return PdeCurves(nothing, nothing, nothing)
    if frame.t == 0 and frame.parameters.pde_start == "cells":
        # The full curve is only a spike for each cell.
        return PdeCurves(nothing, nothing, coarsen(density, bins))
    x = bin_centres(frame.parameters.half_length, len(density))
    if is_finer_than_bars(density, bins):
        return PdeCurves(x, density, coarsen(density, bins))
    return PdeCurves(x, density, nothing)


def density_ceiling(frame: Frame, bins: int) -> float:
    """A top for the density axis that shows all of the histogram and of the PDE's main line."""
    even_density = frame.parameters.mass / (2 * frame.parameters.half_length)
    # The axis needs some height even if no cells are left.
    highest = even_density / 2
    for part in frame.by_type():
        heights, _ = part.histogram(bins)
        curves = pde_curves(part, bins)
        main_line = curves.bar_means if curves.is_averaged else curves.density
        highest = max(highest, heights.max(), main_line.max(initial=0))
    return HEADROOM * highest


def overlay_remarks(model: CellModel, frame: Frame, bins: int, units: Units) -> list[Remark]:
    """What a reader needs to know to compare cells and PDE in this frame.

    Args:
        model: The model that the frame is of.
        frame: The moment that is drawn.
        bins: The number of bars in the histogram.
        units: The units that the picture is drawn in.
    """
    if frame.density is None:
        # If a model's PDE was started after its first frame, that frame needs no remark.
        precedes_pde = frame.t == 0 and model.pde_matches
        if model.pde is None or precedes_pde:
            return []
        return [Remark(NO_PDE)]
    gap = frame.gap(bins, own_cause(model))
    standing = standing_causes(model)
    remarks = [Remark(explain(cause)) for cause in standing]
    if gap is None:
        return remarks
    explanation = "" if gap.cause in standing else explain(gap.cause)
    return [Remark(f"The {BEYOND_CHANCE}", size_in_words(gap, units), explanation), *remarks]


def summit(frame: Frame, bins: int, units: Units) -> tuple[float, float]:
    """The place and height of the highest of the PDE's curves, as drawn. Both are 0 with none."""
    place, height = 0.0, 0.0
    for part in frame.by_type():
        curves = pde_curves(part, bins).drawn_in(units)
        if curves.density.max(initial=0) > height:
            place, height = curves.x[curves.density.argmax()], curves.density.max()
    return place, height
