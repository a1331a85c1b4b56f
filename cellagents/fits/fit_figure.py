"""The figure of a fit. Each method draws its own panels, and this adds the caption and legend."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellagents.drawing.labels import as_text
from cellagents.drawing.layout import caption, legend, prepare, tiles
from cellagents.model.changes import symbol
from cellagents.output.option_names import option
from cellagents.output.units import NO_BREAK_SPACE, followed_by_unit
from pde_companion import InputError

from .fit_panels import draw_ratio
from .fit_result import FitResult
from .from_frames.frame_figure import frame_figure
from .from_tracks.track_figure import track_figure
from .track_picture import TrackPicture

MOST_VALUES_IN_CAPTION = 8
RATIO_HEIGHT = 2.2  # inches


def fit_figure(result: FitResult) -> Figure:
    """Draw the data beside the fitted model, with the residuals.

    For tracks, the panels show the measured and the simulated tracks, and three checks:
    the mean squared displacement, the correlation of steps and the distances between pairs. Then
    come the last frame, the velocity against the fitted drift, and the residuals along the lane.
    Otherwise they show up to six frames with the fitted PDE, each above its residuals. If
    conditions were compared, a panel for each ratio comes first.

    Args:
        result: What `cellagents.fit` returned.

    Returns:
        A Matplotlib figure, whose caption gives the fitted values. Keep it with `savefig`.
    """
    count = 0 if result.ratios is None else result.ratios["parameter"].nunique()
    shown = result.reference
    if isinstance(result.picture, TrackPicture):
        figure, panels = track_figure(result.picture, result.units, count)
        shown = result.picture.condition
    else:
        figure, panels = frame_figure(result.picture, result.units, count)
    _draw_ratios(panels, result)
    text = "The model does not describe these cells" if result.misfit else _values_in_words(result)
    if shown:
        text = f"The lower panels show {shown!r}. {text}"
    caption(figure, as_text(text))
    legend(figure)
    return figure


def ratio_figure(result: FitResult) -> Figure:
    """Draw only the panels that compare the conditions."""
    if result.ratios is None:
        raise InputError(
            f"This fit compares no conditions; name their column ({option('condition_column')})."
        )
    figure, places = tiles(result.ratios["parameter"].nunique(), 3, RATIO_HEIGHT)
    _draw_ratios([prepare(figure.add_subplot(place)) for place in places], result)
    legend(figure)
    return figure


def _draw_ratios(panels: list[Axes], result: FitResult) -> None:
    if result.ratios is not None and result.wells is not None:
        by_parameter = result.ratios.groupby("parameter", sort=False)
        for ax, (name, ratios) in zip(panels, by_parameter, strict=True):
            draw_ratio(
                ax, ratios, result.wells[result.wells["parameter"] == name], result.reference
            )


def _values_in_words(result: FitResult) -> str:
    if len(result.table) > MOST_VALUES_IN_CAPTION:
        return f"{len(result.table)} parameters were fitted"
    phrases = []
    for name, value, low, high in result.table.itertuples(index=False):
        if math.isnan(value):
            phrase = f"{symbol(name)} undetermined"
        else:
            with_unit = followed_by_unit(f"{value:.3g}", result.units.of(name))
            # A dash before a minus sign would be hard to read.
            interval = f"{low:.3g}–{high:.3g}".replace("–-", " to -")
            phrase = f"{symbol(name)} = {with_unit} ({interval})"
        phrases.append(phrase.replace(" ", NO_BREAK_SPACE))
    return ", ".join(phrases)
