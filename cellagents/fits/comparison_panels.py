"""A panel for each check of a fit: the data, the fitted model, and the range that chance allows."""

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from cellagents.drawing.colours import COLOURS
from cellagents.output.units import Units

from .comparison import CORRELATION, MSD, Comparison
from .fit_styles import DATA_STYLE, MODEL_STYLE


def draw_comparison(ax: Axes, statistic: str, comparison: Comparison, units: Units) -> None:
    at, measured, simulated, low, high = comparison
    ax.fill_between(
        at, low, high, color=COLOURS["pde"], alpha=0.2, linewidth=0, label="range of chance"
    )
    ax.plot(at, simulated, **MODEL_STYLE)
    ax.plot(at, measured, **DATA_STYLE)
    verdict = "agrees" if comparison.worst_point() is None else "differs"
    ax.set_title(f"{statistic}: {verdict}", fontsize="small")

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
