"""The figure of a fit to frames: some of them with the fitted PDE, each above its residuals."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.labels import along_lane
from cellagents.drawing.layout import evenly_chosen, prepare, tiles
from cellagents.drawing.styles import density_styles
from cellagents.output.units import Units
from cellagents.parameters import CellParameters
from pde_companion.initial import coarsen

from ..fit_panels import DATA_STYLE, MODEL_STYLE, draw_comparison
from ..goodness_of_fit import PAIRS
from ..snapshots import Clouds, FramePicture, Profiles, count_cells

MOST_FRAMES = 6
# The heights of a frame's two panels, in inches.
DENSITY_HEIGHT = 1.8
RESIDUAL_HEIGHT = 0.7


class _Series(NamedTuple):
    """One density in one frame: a profile or the cells, of all types or of one."""

    x: np.ndarray
    measured: np.ndarray  # at x
    fitted: np.ndarray  # at x
    curve: np.ndarray  # the fitted density in each of the PDE's bins


def frame_figure(picture: FramePicture, units: Units, spare: int) -> tuple[Figure, list[Axes]]:
    """Return the figure, and so many `spare` panels at its top."""
    has_check = picture.pairs is not None and len(picture.pairs.at) > 0
    shown = evenly_chosen(len(picture.densities), MOST_FRAMES - has_check)
    count = len(shown) + has_check
    columns = 2 if count == 4 else min(count, 3)
    first = columns * math.ceil(spare / columns)
    figure, places = tiles(first + count, columns, DENSITY_HEIGHT, RESIDUAL_HEIGHT)

    def whole(upper: Any, lower: Any) -> Axes:
        both = upper.get_gridspec()[upper.rowspan.start : lower.rowspan.stop, upper.colspan.start]
        return prepare(figure.add_subplot(both))

    spare_panels = [whole(*place) for place in places[:spare]]
    places = places[first:]
    if picture.pairs is not None and has_check:
        draw_comparison(whole(*places.pop()), PAIRS, picture.pairs, units)
    tops: list[Axes] = []
    bottoms: list[Axes] = []
    for (upper, lower), frame in zip(places, shown, strict=True):
        top = prepare(figure.add_subplot(upper, sharey=tops[0] if tops else None))
        bottom = prepare(figure.add_subplot(lower, sharey=bottoms[0] if bottoms else None))
        _draw_frame(top, bottom, picture, frame, units)
        _label_frame(top, bottom, picture, frame, units, is_leftmost=upper.is_first_col())
        tops.append(top)
        bottoms.append(bottom)
    # The panels share their vertical axes, so setting the first sets them all.
    tops[0].set_ylim(0, None)
    _centre_on_zero(bottoms[0])
    return figure, spare_panels


def _draw_frame(top: Axes, bottom: Axes, picture: FramePicture, frame: int, units: Units) -> None:
    snapshots, parameters, densities, *_ = picture
    if isinstance(snapshots, Profiles):
        all_series = _profile_series(snapshots, parameters, densities[frame], frame)
    else:
        all_series = _cell_series(snapshots, parameters, densities[frame], frame)
    bin_centres = _centres(parameters.half_length, parameters.n_bins)

    for series, type_style in zip(all_series, density_styles(parameters), strict=False):
        dots = dict(DATA_STYLE)
        dots["markersize"] = 2.5 if len(series.x) < 100 else 1.5
        dots["rasterized"] = len(series.x) > 500
        line = MODEL_STYLE
        if len(all_series) > 1:
            dots |= {"color": type_style.bars["edgecolor"], "label": type_style.bars["label"]}
            line = type_style.curve
        top.plot(units.x(series.x), series.measured, **dots)
        top.plot(units.x(bin_centres), series.curve, **line)
        bottom.plot(units.x(series.x), series.measured - series.fitted, **dots)
    bottom.axhline(0, color=COLOURS["guide"], linewidth=0.6)


def _profile_series(
    profiles: Profiles, parameters: CellParameters, densities: np.ndarray, frame: int
) -> list[_Series]:
    measured = profiles.measured.first if frame == 0 else profiles.measured.later[frame - 1]
    fitted = profiles.observe(densities, frame, parameters)
    return [
        _Series(profiles.points[frame], *parts)
        for parts in zip(
            np.split(np.asarray(measured), profiles.series),
            np.split(fitted, profiles.series),
            profiles.as_series(densities),
            strict=True,
        )
    ]


def _cell_series(
    clouds: Clouds, parameters: CellParameters, densities: np.ndarray, frame: int
) -> list[_Series]:
    """Return a histogram of each type's cells, with the fitted density averaged over its bars."""
    half_length = parameters.half_length
    bars = 25 if count_cells(clouds.positions[0]) < 2000 else 50
    cells_in_mass = count_cells(clouds.positions[0 if clouds.grows else frame])
    height_per_cell = parameters.mass / cells_in_mass * bars / (2 * half_length)
    all_series = []
    for x, density in zip(clouds.positions[frame], densities, strict=True):
        counts, _ = np.histogram(x, bars, (-half_length, half_length))
        fitted = coarsen(density, bars)
        bar_of_bin = np.arange(parameters.n_bins) * bars // parameters.n_bins
        all_series.append(
            _Series(
                _centres(half_length, bars), height_per_cell * counts, fitted, fitted[bar_of_bin]
            )
        )
    return all_series


def _centres(half_length: float, count: int) -> np.ndarray:
    """Return the middles of so many equal parts of the lane."""
    edges_and_centres = np.linspace(-1, 1, 2 * count + 1)
    return half_length * edges_and_centres[1::2]


def _label_frame(
    top: Axes, bottom: Axes, picture: FramePicture, frame: int, units: Units, is_leftmost: bool
) -> None:
    title = units.moment(picture.snapshots.problem.times[frame])
    if frame == 0:
        title += " (the start)" if picture.lanes == 1 else f" (1 of {picture.lanes} lanes)"
    top.set_title(title, fontsize="medium")
    for ax, label in ((top, units.label("density u", "density")), (bottom, "residual")):
        along_lane(ax, picture.parameters.half_length, units)
        ax.set_ylabel(label if is_leftmost else "")
        ax.tick_params(labelleft=is_leftmost, labelbottom=ax is bottom)
    top.set_xlabel("")


def _centre_on_zero(ax: Axes) -> None:
    """Make the vertical axis symmetric, with one round tick on each side. The panel is low."""
    limit = 1.15 * np.abs(ax.get_ylim()).max()
    ax.set_ylim(-limit, limit)
    tick = float(f"{0.65 * limit:.1g}")
    ax.set_yticks([-tick, tick])
