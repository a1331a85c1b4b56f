"""Which colour each cell of a frame is drawn in.

A *colouring* has a `key`, which lists the looks that cells can have, and says which of them each
cell gets. `colouring_of` picks one of the three kinds.
"""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex
from matplotlib.ticker import MaxNLocator

from cellagents.drawing.colours import COLOURS, STATE_COLOURS
from cellagents.drawing.labels import as_text
from cellagents.drawing.styles import KeyEntry, colour_key
from cellagents.output.units import Units
from cellagents.runs.cell_attributes import joined
from cellagents.runs.frame import Frame
from pde_companion.inputs.checks import InputError, show

SHADES = 64  # A range of numbers is drawn in so many, which look continuous.
COLOUR_MAP = "viridis"


class Colouring:
    """The usual colours: by type, or with one type by whether a cell is attracted or repelled.

    Attributes:
        key: The looks that cells can have. One without a label stays out of the legend.
        is_by_attribute: Whether the colours show a recorded attribute of the cells.
    """

    key: list[KeyEntry]
    is_by_attribute = False

    def __init__(self, frames: list[Frame]) -> None:
        parameters = frames[0].parameters
        self.key = colour_key(parameters)
        has_saturation = any(frame.parameters.has_saturation for frame in frames)
        if parameters.n_types == 1 and not has_saturation:  # All cells look alike then.
            self.key = [entry._replace(label="") for entry in self.key]

    def indices(self, frame: Frame, cells: np.ndarray) -> np.ndarray:
        """The index of each cell's look in `key`. The cells are indices into the frame's arrays."""
        if frame.kinds is not None:
            return frame.kinds[cells]
        saturation = frame.cell_fields(frame.positions[cells]).saturation
        return (saturation < 0).astype(int)

    def add_colour_bar(self, ax: Axes) -> None:
        """Explain the colours beside the panel, if a legend cannot."""


class ByState(Colouring):
    """A colour for each value of an attribute that holds words, or True and False."""

    is_by_attribute = True

    def __init__(self, name: str, values: np.ndarray) -> None:
        states = sorted(pd.unique(values[pd.notna(values)]).tolist(), key=str)
        if len(states) > len(STATE_COLOURS):
            raise InputError(
                f"The cells' {name} has {len(states)} different values, and there are colours for "
                f"{len(STATE_COLOURS)}; colour by a number, or by an attribute with fewer values."
            )
        self._name = name
        self._index_of = {state: index for index, state in enumerate(states)}
        self.key = [
            KeyEntry(as_text(f"{name}: {state}"), colour)
            for state, colour in zip(states, STATE_COLOURS, strict=False)
        ]
        self.key.append(_look_without_value(name))

    def indices(self, frame: Frame, cells: np.ndarray) -> np.ndarray:
        values = frame.values_of(self._name)[cells].tolist()
        without_value = len(self.key) - 1
        return np.array([self._index_of.get(value, without_value) for value in values], int)


class ByNumber(Colouring):
    """A scale of colours for an attribute that holds numbers. It is the same in all frames."""

    is_by_attribute = True

    def __init__(self, name: str, values: np.ndarray, units: Units) -> None:
        finite = values[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
        if low == high:
            low, high = low - 0.5, high + 0.5
        self._name = name
        self._range = Normalize(low, high)

        # Of all attributes, only the built-in drift has a dimension that we know.
        quantity = "drift" if name == "drift" else ""
        factor = units.factor(quantity)
        self._label = units.label(as_text(name), quantity)
        self._drawn_range = Normalize(factor * low, factor * high)

        shades = colormaps[COLOUR_MAP]((np.arange(SHADES) + 0.5) / SHADES)
        self.key = [KeyEntry("", to_hex(shade)) for shade in shades]
        self.key.append(_look_without_value(name))

    def indices(self, frame: Frame, cells: np.ndarray) -> np.ndarray:
        shares = np.asarray(self._range(frame.values_of(self._name)[cells]))
        shades = np.clip(np.floor(SHADES * shares), 0, SHADES - 1)
        return np.where(np.isnan(shades), SHADES, shades).astype(int)

    def add_colour_bar(self, ax: Axes) -> None:
        scale = ScalarMappable(self._drawn_range, COLOUR_MAP)
        # The bar stands in the panel's margin, so that panels below keep the same width as it.
        place = ax.inset_axes((1.02, 0, 0.02, 1), label="<colorbar>")
        ax.figure.colorbar(scale, cax=place, label=self._label, ticks=MaxNLocator(4))


def colouring_of(frames: list[Frame], colour_by: str | None, units: Units) -> Colouring:
    """How to colour the cells of these frames: by a recorded attribute, or for None as usual."""
    if colour_by is None or (colour_by == "type" and frames[0].kinds is not None):
        return Colouring(frames)
    recorded = list(frames[-1].attributes or ())
    if colour_by not in recorded:
        fault = f"colour_by is {show(colour_by)}, which was not recorded"
        if recorded:
            fault += f" (only {', '.join(recorded)})"
        raise InputError(
            f"{fault}; make the run with Run(model, record_attributes=[{show(colour_by)}])."
        )
    values = joined(frame.values_of(colour_by) for frame in frames)
    if values.dtype == float:
        return ByNumber(colour_by, values, units)
    return ByState(colour_by, values)


def _look_without_value(name: str) -> KeyEntry:
    return KeyEntry(as_text(f"no {name}"), COLOURS["guide"])
