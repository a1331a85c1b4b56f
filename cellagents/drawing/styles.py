"""How cells and PDE look in every figure, and what the legend calls them."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgb

from cellagents.parameters import CellParameters

from .colours import COLOURS, TYPE_COLOURS
from .labels import as_text

#: Keywords for one of Matplotlib's drawing functions.
Keywords = dict[str, Any]

FAINT_INK = "0.3"  # a dark grey, for settings and remarks

#: The PDE's full curve, where the main line shows only its mean over each bar.
FINE_CURVE: Keywords = {
    "color": COLOURS["guide"],
    "linewidth": 0.8,
    "linestyle": ":",
    "label": "PDE before averaging over each bar",
}


class KeyEntry(NamedTuple):
    """One look of cells, and what the legend calls it. The shapes serve where colour is lost."""

    label: str
    colour: str
    marker: str = "o"
    linestyle: str = "solid"


class DensityStyle(NamedTuple):
    """How the density of one cell type is drawn.

    Attributes:
        bars: Keywords for `Axes.stairs`, for the cells' histogram.
        curve: Keywords for `Axes.plot`, for the PDE.
    """

    bars: Keywords
    curve: Keywords

    @property
    def colour(self) -> str:
        """The colour of the cells."""
        return self.bars["edgecolor"]

    @property
    def label(self) -> str:
        """What the legend calls the cells."""
        return self.bars["label"]

    @property
    def thin_curve(self) -> Keywords:
        """The PDE's curve, for a panel where it would hide another line."""
        return self.curve | {"linewidth": 1.0}


def colour_key(parameters: CellParameters) -> list[KeyEntry]:
    """The looks of single cells: by type, or with one type by the sign of the saturation S."""
    if parameters.n_types == 1:
        return [
            KeyEntry("attracted (S ≥ 0)", COLOURS["attracted"]),
            KeyEntry("repelled (S < 0)", COLOURS["repelled"], marker="X", linestyle="dashed"),
        ]
    return [
        KeyEntry(as_text(name), colour)
        for name, colour in zip(parameters.type_names, TYPE_COLOURS, strict=False)
    ]


def density_styles(parameters: CellParameters) -> list[DensityStyle]:
    """The style of each cell type, in the order of the types."""
    if parameters.n_types == 1:
        bars = _bars("cells", COLOURS["cells"], opacity=0.7)
        return [DensityStyle(bars, _curve("PDE", COLOURS["pde"]))]
    styles = []
    for name, colour, _, _ in colour_key(parameters):
        # The bars of several types overlap, so they are fainter.
        bars = _bars(name, colour, opacity=0.4)
        darker = np.multiply(to_rgb(colour), 0.6)
        styles.append(DensityStyle(bars, _curve(f"{name}, PDE", darker)))
    return styles


def _bars(label: str, colour: str, opacity: float) -> Keywords:
    """Filled bars with an opaque outline, which keeps a peak visible that is only one bin wide."""
    return {
        "fill": True,
        "facecolor": (colour, opacity),
        "edgecolor": colour,
        "linewidth": 0.8,
        "label": label,
    }


def _curve(label: str, colour: str | np.ndarray) -> Keywords:
    return {"color": colour, "linewidth": 1.2, "label": label}
