"""The panels that the figures of both kinds of fit have: one for each check, and for each ratio."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import as_text
from cellagents.output.units import Units

from .goodness_of_fit import CORRELATION, MSD, Comparison

DATA_STYLE: dict[str, Any] = {
    "color": COLOURS["data"],
    "marker": "o",
    "markersize": 3,
    "linestyle": "",
    "label": "measured",
}
MODEL_STYLE: dict[str, Any] = {"color": COLOURS["pde"], "linewidth": 1.2, "label": "fitted model"}
MOST_LEVEL_LETTERS = 24  # If the conditions' names have more in all, they are slanted.
HIGHEST_END = 2.0  # An interval leaves the panel if it goes so many times beyond all the dots.


def draw_ratio(ax: Axes, ratios: pd.DataFrame, wells: pd.DataFrame, reference: str) -> None:
    """Draw one parameter over the reference's value, with a dot for each well.

    Args:
        ax: The panel.
        ratios, wells: That parameter's rows of the result's tables.
        reference: The name of the reference.
    """
    conditions = [reference, *ratios["condition"]]
    for place, condition in enumerate(conditions):
        own = wells["relative"][wells["condition"] == condition]
        offsets = np.linspace(-0.25, 0.05, len(own) + 2)[1:-1]
        ax.plot(place + offsets, own, **DATA_STYLE | {"markersize": 4, "label": "one well"})
    ax.axhline(1, color=COLOURS["guide"], linewidth=0.6)

    drawn = np.concatenate([[0, 1], wells["relative"].dropna(), ratios["value"].dropna()])
    ends = ratios[["low", "high"]].clip(HIGHEST_END * drawn.min(), HIGHEST_END * drawn.max())
    places = np.arange(1, len(conditions)) + 0.15
    is_shown = ratios["value"].notna() | (ratios["low"] > 1)
    for place, shown, value, (low, high) in zip(
        places, is_shown, ratios["value"], ends.to_numpy(), strict=True
    ):
        if shown:
            ax.plot([place, place], [low, high], **MODEL_STYLE | {"label": "95% interval"})
            ax.plot(place, value, "s", color=COLOURS["pde"], markersize=4, label="ratio")
    # An interval that is cut short ends in an arrow.
    is_cut = is_shown & (ratios["high"] > ends["high"])
    ax.plot(places[is_cut], ends["high"][is_cut], "^", color=COLOURS["pde"], markersize=4)

    name = as_text(ratios["parameter"].iloc[0])
    ax.set_title(name if is_shown.any() else f"{name}: undetermined", fontsize="medium")
    is_slanted = sum(map(len, conditions)) > MOST_LEVEL_LETTERS
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_slanted else {}
    ax.set_xticks(range(len(conditions)), list(map(as_text, conditions)), **slant)
    ax.set(xlim=(-0.6, len(conditions) - 0.4), ylabel="ratio to the reference")
    ax.set_ylim(0 if drawn.min() == 0 else None, max(ax.get_ylim()[1], 1.2))


def draw_comparison(ax: Axes, statistic: str, comparison: Comparison, units: Units) -> None:
    """Draw one check: the data, the fitted model, and the range that chance allows."""
    at, measured, simulated, low, high, _ = comparison
    ax.fill_between(
        at, low, high, color=COLOURS["pde"], alpha=0.2, linewidth=0, label="range of chance"
    )
    ax.plot(at, simulated, **MODEL_STYLE)
    ax.plot(at, measured, **DATA_STYLE)
    ax.set_title(f"{statistic}: {comparison.verdict}", fontsize="small")

    ax.set_xscale("log")
    if statistic == CORRELATION:
        ax.set(xlabel=units.label("time between steps", "time"), ylabel="correlation")
        ax.locator_params("y", nbins=4)
    elif statistic == MSD:
        length = units.label("", "position").strip(" ()")
        ax.set(yscale="log", xlabel=units.label("time lag", "time"))
        ax.set_ylabel(f"MSD ({length}²)" if length else "MSD")
    else:
        ax.set(yscale="log", xlabel=units.label("distance r", "position"))
        ax.set_ylabel("neighbours within r")
    _label_logarithms_plainly(ax)


def _label_logarithms_plainly(ax: Axes) -> None:
    """Write 0.1 and not 10⁻¹, and mark an axis of under two decades at 2 and 5 as well."""
    for axis, (lowest, highest) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if axis.get_scale() == "log":
            multiples = (1, 2, 5) if highest < 50 * lowest else (1,)
            axis.set_major_locator(LogLocator(subs=multiples))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(NullFormatter())
