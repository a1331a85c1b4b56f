"""A varied parameter as an axis of a figure."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from cellagents.drawing.labels import quantity_label
from cellagents.output.units import Units

# A logarithmic scale is considered only if the last value is over this many times the first.
LEAST_RATIO_FOR_LOG = 5
MOST_RATIO_FOR_MINOR_LABELS = 100


class SweepAxis:
    """A varied parameter's values, laid out as words, on a linear scale or on a logarithmic one.

    Attributes:
        name: The parameter.
        is_numeric: Whether all its values are numbers.
        values: Numbers in ascending order, or words in the order in which they were given.
        places: The coordinate of each value, in the drawn units. Words stand at 0, 1, 2 and so on.
        is_log: Whether the scale is logarithmic.
    """

    def __init__(self, name: str, values: list[Any], units: Units) -> None:
        self.name = name
        self._units = units
        self.is_numeric = all(isinstance(value, int | float) for value in values)
        if self.is_numeric:
            self.values = sorted(values)
            self.places = units.factor(name) * np.array(self.values, dtype=float)
            self.is_log = _suits_log_scale(self.places)
        else:
            self.values = values
            self.places = np.arange(len(values), dtype=float)
            self.is_log = False

    def edges(self) -> np.ndarray:
        """The edges of a phase diagram's tiles, which lie halfway between neighbouring values."""
        places = np.log(self.places) if self.is_log else self.places
        if len(places) > 1:
            gaps = np.diff(places)
            gaps_after = np.append(gaps, gaps[-1])
        else:
            # A lone value has no neighbour. Its tile is half as wide as the value, or 1 at zero.
            gaps_after = np.array([abs(places[0]) / 2 or 1.0])
        edges = np.append(places[0] - gaps_after[0] / 2, places + gaps_after / 2)
        return np.exp(edges) if self.is_log else edges

    def fine_grid(self, count: int) -> np.ndarray:
        """`count` coordinates from the first value to the last, evenly spaced on this scale."""
        if self.is_log:
            return np.geomspace(self.places[0], self.places[-1], count)
        return np.linspace(self.places[0], self.places[-1], count)

    def values_at(self, places: np.ndarray) -> np.ndarray:
        """The parameter's values at these coordinates, in the model's own units."""
        return places / self._units.factor(self.name)

    def apply_to(self, ax: Axes, direction: Literal["x", "y"]) -> None:
        """Give the plot's x or y axis this parameter's label, scale and ticks."""
        # Lists of numbers are laid out as words, and stay as the user wrote them.
        label = quantity_label(self.name, self._units, in_model=not self.is_numeric)
        scale = "log" if self.is_log else "linear"
        if direction == "x":
            ax.set(xlabel=label, xscale=scale)
        else:
            ax.set(ylabel=label, yscale=scale)
        if self.is_log and self.places[-1] < MOST_RATIO_FOR_MINOR_LABELS * self.places[0]:
            # Matplotlib would label many ticks between the powers of ten, and those would overlap.
            axis = ax.xaxis if direction == "x" else ax.yaxis
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        if not self.is_numeric:
            set_ticks = ax.set_xticks if direction == "x" else ax.set_yticks
            set_ticks(self.places, [str(value) for value in self.values], parse_math=False)


def _suits_log_scale(ascending: np.ndarray) -> bool:
    """Whether the values span a wide range, and are more evenly spaced on a logarithmic scale."""
    is_wide = ascending[0] > 0 and ascending[-1] > LEAST_RATIO_FOR_LOG * ascending[0]
    if len(ascending) <= 2 or not is_wide:
        return False
    return _unevenness(np.log(ascending)) < _unevenness(ascending)


def _unevenness(ascending: np.ndarray) -> float:
    """The coefficient of variation of the gaps between the values."""
    gaps = np.diff(ascending)
    return float(gaps.std() / gaps.mean())
