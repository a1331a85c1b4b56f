"""Which colour each cell of a frame is drawn in."""

import numpy as np

from cellagents.drawing.styles import KeyEntry, colour_key
from cellagents.runs.frame import Frame


def key_for(frames: list[Frame]) -> list[KeyEntry]:
    """The `colour_key` of these frames. If all cells look alike, it has no labels for a legend."""
    parameters = frames[0].parameters
    key = colour_key(parameters)
    if parameters.n_types > 1 or any(frame.parameters.has_saturation for frame in frames):
        return key
    return [entry._replace(label="") for entry in key]


def colour_indices(frame: Frame, cells: np.ndarray) -> np.ndarray:
    """The index of each cell's entry in `colour_key`.

    With several types, that is the cell's type. With one, it is 0 for a cell that is attracted and
    1 for a cell that is repelled.

    Args:
        frame: The moment that is drawn.
        cells: The cells that are drawn, as indices into the frame's arrays.
    """
    if frame.kinds is not None:
        return frame.kinds[cells]
    saturation = frame.cell_fields(frame.positions[cells]).saturation
    return (saturation < 0).astype(int)
