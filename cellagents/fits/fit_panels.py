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
MOST_LETTERS = 18  # A longer name of a condition is shortened.
MOST_LEVEL_LETTERS = 28  # If the names need room for more in all, they are slanted.
HIGHEST_END = 2.0  # An interval leaves the panel if it goes so many times beyond all the dots.


def draw_ratio(ax: Axes, ratios: pd.DataFrame, wells: pd.DataFrame, reference: str) -> None:
    """Draw one parameter over the reference's value, with a dot for each well.

    Args:
        ax: The panel.
        ratios, wells: That parameter's rows of the result's tables.
        reference: The name of the reference.
    """
    conditions = [reference, *ratios["condition"]]
    # If the reference may have none of it, there are no ratios, and the wells' values are drawn.
    has_ratios = ratios["value"].notna().any()
    dots = wells["relative" if has_ratios else "value"]
    for place, condition in enumerate(conditions):
        own = dots[wells["condition"] == condition]
        offsets = np.linspace(-0.25, 0.05, len(own) + 2)[1:-1]
        ax.plot(place + offsets, own, "o", color=COLOURS["data"], markersize=4, label="one well")
    if has_ratios:
        _draw_intervals(
            ax, ratios, np.concatenate([[0, 1], dots.dropna(), ratios["value"].dropna()])
        )

    name = as_text(ratios["parameter"].iloc[0])
    ax.set_title(name if dots.notna().any() else f"{name}: undetermined", fontsize="medium")
    labels = [
        each if len(each) <= MOST_LETTERS else f"{each[:8]}…{each[-9:]}" for each in conditions
    ]
    is_slanted = len(labels) * max(map(len, labels)) > MOST_LEVEL_LETTERS
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(len(labels)), list(map(as_text, labels)), **(slant if is_slanted else {}))
    ax.set_xlim(-0.6, len(labels) - 0.4)
    ax.set_ylabel("ratio to the reference" if has_ratios else "own value")
    low, high = ax.get_ylim()
    ax.set_ylim(min(0, low), 1.1 * high)
    if dots.isna().all():
        ax.set(yticks=[], ylabel="")


def _draw_intervals(ax: Axes, ratios: pd.DataFrame, drawn: np.ndarray) -> None:
    """Draw each ratio with its interval. One that goes far beyond all else ends in an arrow."""
    ax.axhline(1, color=COLOURS["guide"], linewidth=0.6)
    colour = COLOURS["pde"]
    for place, (value, low, high) in enumerate(ratios[["value", "low", "high"]].to_numpy(), 1):
        if np.isnan(value):
            continue
        x = place + 0.15
        ends = np.clip([low, high], HIGHEST_END * drawn.min(), HIGHEST_END * drawn.max())
        ax.plot([x, x], ends, "_-", color=colour, linewidth=1, label="95% interval")
        ax.plot(x, value, "s", color=colour, markersize=4, label="ratio")
        for marker, end, true_end in zip("v^", ends, (low, high), strict=True):
            if end != true_end:
                ax.plot(x, end, marker, color=colour, markersize=4)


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
