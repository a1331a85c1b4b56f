"""Single panels of one moment, with position along their x axis: density, drift and saturation."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import along_lane
from cellagents.drawing.layout import prepare
from cellagents.drawing.panel_remarks import Remark, remark
from cellagents.drawing.styles import FAINT_INK, FINE_CURVE, DensityStyle, Keywords, density_styles
from cellagents.output.units import Units, rounded
from cellagents.parameters import CellParameters
from cellagents.runs.run import Run

from .captions import describe_moment, label_above
from .pde_overlay import PdeCurves, density_ceiling, overlay_remarks, pde_curves, summit
from .sources import Source, View, view_of

MESH_POINTS = 401  # at which the cells' drift and saturation are drawn
LEAST_SATURATION_SHOWN = 0.15  # The axis of S reaches at least this far to each side of 0.


def plot_density(
    source: Source,
    ax: Axes | None = None,
    *,
    t: float | None = None,
    bins: int | None = None,
    top: float | None = None,
    units: Units | None = None,
) -> Axes:
    """Draw the cells' histogram, with the PDE's density over it.

    Where the PDE has a peak finer than the bars, its mean over each bar is drawn, and the full
    curve is dotted. If that passes the top of the axes, its height is written above them. If cells
    and PDE differ by more than chance explains, a remark below the axes says so.

    Args:
        source: A `Run`, a `CellModel` as it is now, or a `MeanField`.
        ax: The axes to draw on. By default, those of a new figure.
        t: Draw the frame nearest to this model time, and by default the last. A `CellModel` has
            only the present. For an earlier time, a `MeanField` is solved again from its start.
        bins: The number of bars. By default it suits the number and the spread of the cells.
        top: The top of the density axis, in the drawn units. By default all bars fit.
        units: The units to draw in. By default, those of the `Run`.

    Returns:
        The axes.

    Example:
        >>> from cellagents import CellModel, Run, plots
        >>> run = Run(CellModel(n_cells=100, pde=True, rng=1))
        >>> run.advance_to(0.2)
        >>> ax = plots.plot_density(run, t=0.1)
        >>> ax.get_ylabel()
        'density u'
        >>> plots.save_figure(ax.figure, "density.pdf")
    """
    view = view_of(source, t, units)
    frame = view.frame
    ax = prepare(ax)
    scale = view.units.factor("density")

    if view.model is None:
        bins = frame.parameters.n_bins
    else:
        bins = bins or frame.fitting_bins()
        remark(ax, overlay_remarks(view.model, frame, bins, view.units))
    _draw_densities(ax, view, bins)

    top = top or scale * density_ceiling(frame, bins)
    ax.set(ylim=(0, top), ylabel=view.units.label("density u", "density"))
    _label_summit(ax, view, bins, top)
    _label_moment(ax, source, view)
    return ax


def plot_drift(
    source: Source, ax: Axes | None = None, *, t: float | None = None, units: Units | None = None
) -> Axes:
    """Draw the drift v along the lane, as the cells cause it and as the PDE does.

    With several types, each has its own lines. A `drift` of your own is not drawn: the lines show
    the built-in law, and a remark says so.

    Args:
        source: A `Run`, a `CellModel` as it is now, or a `MeanField`.
        ax: The axes to draw on. By default, those of a new figure.
        t: Draw the frame nearest to this time, as in `plot_density`. By default, the last.
        units: The units to draw in. By default, those of the `Run`.

    Returns:
        The axes.
    """
    view = view_of(source, t, units)
    ax = prepare(ax)
    _draw_field(ax, view, "drift", density_styles(view.frame.parameters))
    if view.model is not None and not view.model.follows_stock_law:
        remark(ax, [Remark("The drift is drawn without your own rule.")])
    ax.set_ylabel(view.units.label("drift v", "drift"))
    _label_moment(ax, source, view)
    return ax


def plot_saturation(
    source: Source, ax: Axes | None = None, *, t: float | None = None, units: Units | None = None
) -> Axes:
    """Draw the saturation S along the lane, as the cells cause it and as the PDE does.

    The range below 0, where adhesion turns into repulsion, is tinted.

    Args:
        source: A `Run`, a `CellModel` as it is now, or a `MeanField`.
        ax: The axes to draw on. By default, those of a new figure.
        t: Draw the frame nearest to this time, as in `plot_density`. By default, the last.
        units: The units to draw in. By default, those of the `Run`.

    Returns:
        The axes.
    """
    view = view_of(source, t, units)
    ax = prepare(ax)
    # All types feel the same S, so it is drawn in the style of a model with one type.
    _draw_field(ax, view, "saturation", density_styles(CellParameters()))
    ax.set_ylabel(view.units.label("saturation S", "saturation"))
    _label_moment(ax, source, view)

    bottom, top = ax.get_ylim()
    bottom = min(bottom, -LEAST_SATURATION_SHOWN)
    top = max(top, LEAST_SATURATION_SHOWN)
    ax.axhspan(bottom, 0, color=COLOURS["repelled"], alpha=0.08, linewidth=0)
    ax.set_ylim(bottom, top)
    return ax


def _draw_densities(ax: Axes, view: View, bins: int) -> None:
    """Draw each type's bars and PDE. The PDE alone has no bars, so its curve is filled instead."""
    frame, model, units = view
    scale = units.factor("density")
    for part, style in zip(frame.by_type(), density_styles(frame.parameters), strict=True):
        heights, edges = part.histogram(bins)
        curves = pde_curves(part, bins).drawn_in(units)
        if model is None:
            ax.fill_between(curves.x, curves.density, color=style.colour, alpha=0.25, linewidth=0)
        else:
            ax.stairs(scale * heights, units.x(edges), **style.bars)
        _draw_pde(ax, curves, units.x(edges), style)


def _draw_pde(ax: Axes, curves: PdeCurves, edges: np.ndarray, style: DensityStyle) -> None:
    if curves.is_averaged:
        ax.stairs(curves.bar_means, edges, **style.thin_curve, baseline=None)
    if len(curves.density):
        line_style = FINE_CURVE if curves.is_averaged else style.curve
        ax.plot(curves.x, curves.density, **line_style)


def _label_summit(ax: Axes, view: View, bins: int, top: float) -> None:
    """Where the PDE's curve leaves the top of the panel, say how high it goes."""
    place, height = summit(view.frame, bins, view.units)
    if height > top:
        label = f"PDE peaks at {rounded(height, 3)}"
        half_length = view.frame.parameters.half_length
        left, right = view.units.x(np.array([-half_length, half_length]))
        share = np.array([(place - left) / (right - left)])
        label_above(ax, [place], [label], share, fontsize="x-small", color=FAINT_INK)


def _draw_field(
    ax: Axes, view: View, name: Literal["drift", "saturation"], styles: list[DensityStyle]
) -> None:
    """Draw the drift or the saturation: for each style, the cells' line and the PDE's over it."""
    frame, model, units = view
    parameters = frame.parameters
    scale = units.factor(name)
    ax.axhline(0, color=COLOURS["guide"], linewidth=0.6)

    if model is not None:
        mesh = np.linspace(-parameters.half_length, parameters.half_length, MESH_POINTS)
        of_cells = scale * np.atleast_2d(getattr(frame.cell_fields(mesh), name))
        # Pressure makes the drift jump at every cell. A bold line would then hide the PDE's.
        is_jagged = name == "drift" and parameters.pressure > 0
        look: Keywords = {"linewidth": 0.7, "alpha": 0.6} if is_jagged else {"linewidth": 2.2}
        for values, style in zip(of_cells, styles, strict=True):
            ax.plot(units.x(mesh), values, color=style.colour, label=style.label, **look)

    field = frame.field()
    if field is None:
        return
    bottom, top = ax.get_ylim()
    of_pde = scale * np.atleast_2d(getattr(field.fields(), name))
    for values, style in zip(of_pde, styles, strict=True):
        ax.plot(units.x(field.x), values, **style.thin_curve)

    # With local saturation, the PDE's thin layer at a wall makes a spike that would flatten
    # everything else. The axis then keeps the range of the cells' lines.
    has_spike = parameters.saturation == "local" and np.ptp(of_pde) > 3 * (top - bottom)
    if model is not None and has_spike:
        ax.set_ylim(bottom, top)


def _label_moment(ax: Axes, source: Source, view: View) -> None:
    """Label the x axis. If the model was changed in mid-run, a title gives this moment's values."""
    if view.model is not None and view.model.change_log:
        described = source if isinstance(source, Run) else view.model
        ax.set_title(describe_moment(described, view.frame, view.units), fontsize="medium")
    along_lane(ax, view.frame.parameters.half_length, view.units)
