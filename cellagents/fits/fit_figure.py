"""The figure of a fit. Each method draws its own panels, and this adds the caption and legend."""

import math

from matplotlib.figure import Figure

from cellagents.drawing.labels import as_text
from cellagents.drawing.layout import caption, legend
from cellagents.model.changes import symbol
from cellagents.output.units import NO_BREAK_SPACE, followed_by_unit

from .fit_result import FitResult
from .from_frames.frame_figure import frame_figure
from .from_tracks.track_figure import track_figure
from .track_picture import TrackPicture

MOST_VALUES_IN_CAPTION = 8


def fit_figure(result: FitResult) -> Figure:
    """Draw the data beside the fitted model, with the residuals.

    For tracks, the panels show the measured and the simulated tracks, and three checks:
    the mean squared displacement, the correlation of steps and the distances between pairs. Then
    come the last frame, the velocity against the fitted drift, and the residuals along the lane.
    Otherwise they show up to six frames with the fitted PDE, each above its residuals.

    Args:
        result: What `cellagents.fit` returned.

    Returns:
        A Matplotlib figure, whose caption gives the fitted values. Keep it with `savefig`.
    """
    if isinstance(result.picture, TrackPicture):
        figure = track_figure(result.picture, result.units)
    else:
        figure = frame_figure(result.picture, result.units)
    text = _values_in_words(result)
    if result.misfit:
        text = f"The model does not describe these cells. {text}"
    caption(figure, as_text(text))
    legend(figure)
    return figure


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
