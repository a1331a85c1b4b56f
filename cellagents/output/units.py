"""The names of a user's units, and the coordinates in which a run is drawn."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, check_number, show

LONGEST_UNIT_NAME = 20  # characters
_SUPERSCRIPTS = {1: "", 2: "²", 3: "³"}
_Positions = TypeVar("_Positions", float, np.ndarray)


class Dimension(NamedTuple):
    """A quantity's powers of length and of time."""

    length: int
    time: int


_DIMENSIONLESS = Dimension(length=0, time=0)
_LENGTH = Dimension(length=1, time=0)
_PER_LENGTH = Dimension(length=-1, time=0)
_TIME = Dimension(length=0, time=1)
_SPEED = Dimension(length=1, time=-1)


def _read_dimension(text: str) -> Dimension:
    """The powers in a declaration's dimension, such as "length²/time" or "1/length"."""
    above, _, below = text.partition("/")
    powers = {"length": 0, "time": 0}
    for name in powers:
        for power, superscript in _SUPERSCRIPTS.items():
            if above == name + superscript:
                powers[name] = power
        if below == name:
            powers[name] = -1
    return Dimension(**powers)


# The parameters, and then what is measured. A quantity that is not listed has no dimension.
DIMENSIONS = {
    **{
        name: _read_dimension(each.dimension)
        for name, each in CellParameters.declarations().items()
    },
    "position": _LENGTH,
    "spread": _LENGTH,
    "wasserstein": _LENGTH,
    "density": _PER_LENGTH,
    "peak_density": _PER_LENGTH,
    "drift": _SPEED,
    "time": _TIME,
}


@dataclass(frozen=True)
class Units:
    """Labels for the axes of figures and for `run.nc`. They change no result.

    Args:
        length: The name of the unit of length, such as "µm".
        time: The name of the unit of time, such as "h".
        origin: Where the model's x = 0 is drawn.
        scale: How long a model length of 1 is drawn. So the model's x is drawn at
            origin + scale · x, which can be its place in the file that a run started from.
        own_density: Whether densities are in a measured profile's own units. They are then
            neither rescaled nor labelled as per length.

    Example:
        >>> units = Units("µm", "h", origin=600, scale=600)
        >>> units.x(-0.5)
        300.0
        >>> units.label("D", "diffusion")
        'D (µm²/h)'
    """

    length: str = ""
    time: str = ""
    origin: float = 0.0
    scale: float = 1.0
    own_density: bool = False

    def __post_init__(self) -> None:
        _check_unit_name("length", self.length)
        _check_unit_name("time", self.time)
        # The checks return plain floats. A frozen dataclass can store them only in this way.
        object.__setattr__(self, "origin", check_number("origin", self.origin))
        object.__setattr__(self, "scale", check_number("scale", self.scale, low=1e-30))

    def x(self, positions: _Positions) -> _Positions:
        """Convert the model's positions to drawn ones.

        Args:
            positions: One position, or an array of them.

        Returns:
            origin + scale · positions.
        """
        return self.origin + self.scale * positions

    def factor(self, quantity: str) -> float:
        """Find how a quantity is rescaled for drawing.

        Args:
            quantity: The name of a parameter or a metric, or "position", "density", "drift" or
                "time".

        Returns:
            The number by which to multiply the model's value.
        """
        return self.scale ** self._dimension(quantity).length

    def of(self, quantity: str, in_model: bool = False) -> str:
        """Name a quantity's unit.

        Args:
            quantity: A name, as for `factor`.
            in_model: Give the unit of the model's own value, in place of the drawn value's. Its
                unit of length is `scale` times the drawn one, as in "(600 µm)²/h".

        Returns:
            The unit, such as "µm/h". It is "" if the quantity has no dimension, or needs a unit
            that was not named.
        """
        dimension = self._dimension(quantity)
        lacks_length = dimension.length != 0 and not self.length
        lacks_time = dimension.time != 0 and not self.time
        if dimension == _DIMENSIONLESS or lacks_length or lacks_time:
            return ""
        if not in_model or self.scale == 1:
            return _compound_unit(self.length, self.time, dimension)
        model_length = f"{self.scale:.10g} {self.length}"
        if dimension == _LENGTH:
            return model_length
        return _compound_unit(f"({model_length})", self.time, dimension)

    def label(self, words: str, quantity: str, in_model: bool = False) -> str:
        """Make an axis label for Matplotlib.

        Args:
            words: The label without its unit.
            quantity: A name, as for `factor`.
            in_model: As for `of`.

        Returns:
            The words, followed by the unit in brackets if there is one.
        """
        unit = _escape_dollars(self.of(quantity, in_model))
        return f"{words} ({unit})" if unit else words

    def moment(self, t: float) -> str:
        """Write a time for a Matplotlib title or legend.

        Args:
            t: The model's time.

        Returns:
            Text such as "t = 12 h".
        """
        return _escape_dollars(f"t = {t:g} {self.time}".strip())

    def _dimension(self, quantity: str) -> Dimension:
        # The PDE's metric "pde_spread" and one type's "spread.inner" both have that of "spread".
        plain_name = quantity.removeprefix("pde_").partition(".")[0]
        dimension = DIMENSIONS.get(plain_name, _DIMENSIONLESS)
        # Adhesion and pressure multiply a density, so their units depend on its unit too.
        involves_density = dimension.length < 0 or quantity in ("adhesion", "pressure")
        if self.own_density and involves_density:
            return _DIMENSIONLESS
        return dimension


def check_units(units: object) -> Units:
    """Check what a user gave as `units`. None means that no unit is named."""
    if units is None:
        return Units()
    if not isinstance(units, Units):
        raise InputError(
            f'units is {show(units)}; give a Units, as in Units(length="mm", time="h").'
        )
    return units


def _check_unit_name(kind: str, name: object) -> None:
    if not (isinstance(name, str) and name.isprintable() and len(name) <= LONGEST_UNIT_NAME):
        raise InputError(
            f"The {kind} unit is {show(name)}; "
            f"give a name of up to {LONGEST_UNIT_NAME} characters, such as µm."
        )


def _compound_unit(length: str, time: str, dimension: Dimension) -> str:
    """Write a unit such as "µm²/h" or "1/µm". No quantity of ours has a power below -1."""
    numerator = ""
    denominator = ""
    for name, power in ((length, dimension.length), (time, dimension.time)):
        if power > 0:
            numerator += name + _SUPERSCRIPTS[power]
        elif power < 0:
            denominator += f"/{name}"
    return (numerator or "1") + denominator


def _escape_dollars(text: str) -> str:
    """Matplotlib would read the text between two dollar signs as maths."""
    return text.replace("$", r"\$")
