"""A user's real units, in which figures are drawn while the model keeps its own numbers."""

from dataclasses import dataclass, fields
from typing import NamedTuple, TypeVar

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, check_number, show

LONGEST_UNIT_NAME = 20  # characters
NO_BREAK_SPACE = "\xa0"  # It keeps a number and its unit on one line.
_SUPERSCRIPTS = {1: "", 2: "²", 3: "³"}
_Values = TypeVar("_Values", float, np.ndarray)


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
    "t": _TIME,
}

# A measured profile may have its own unit of density, such as brightness, which is not "per
# length". These quantities involve that unit, and have these powers of length and time besides.
_BESIDE_OWN_DENSITY = {
    "density": _DIMENSIONLESS,
    "peak_density": _DIMENSIONLESS,
    "capacity": _DIMENSIONLESS,
    "carrying_capacity": _DIMENSIONLESS,
    "mass": _LENGTH,
    "total_mass": _LENGTH,
    "adhesion": Dimension(length=0, time=-1),
    "pressure": Dimension(length=2, time=-1),
}


@dataclass(frozen=True, repr=False)
class Units:
    """The real units in which figures are drawn. They change no result.

    The presets have a lane from -1 to 1. To draw one as 500 µm long, say that one unit of the
    model's length is 250 µm. Axes, captions and movies are then converted. Tables keep the model's
    own numbers, and so do the parameters and times that you give.

    Args:
        length: The name of the unit of length, such as "µm".
        time: The name of the unit of time, such as "h".
        origin: Where the model's x = 0 is drawn. So x is drawn at origin + scale · x.
        scale: How long one unit of the model's length is, in the unit named by `length`.
        own_density: Whether densities are in a measured profile's own units. They are then
            neither rescaled nor labelled as per length.
        time_scale: How long one unit of the model's time is, in the unit named by `time`.

    Example:
        >>> units = Units("µm", "h", scale=250, time_scale=2)
        >>> units.x(-0.5), units.t(15)
        (-125.0, 30.0)
        >>> 0.002 * units.factor("diffusion"), units.of("diffusion")
        (62.5, 'µm²/h')
    """

    length: str = ""
    time: str = ""
    origin: float = 0.0
    scale: float = 1.0
    own_density: bool = False
    time_scale: float = 1.0

    def __post_init__(self) -> None:
        _check_unit_name("length", self.length)
        _check_unit_name("time", self.time)
        # The checks return plain floats. A frozen dataclass can store them only in this way.
        object.__setattr__(self, "origin", check_number("origin", self.origin))
        for name, words in (("scale", "The length scale"), ("time_scale", "The time scale")):
            checked = check_number(words, getattr(self, name), low=1e-30, high=1e30)
            object.__setattr__(self, name, checked)

    def __repr__(self) -> str:
        given = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if getattr(self, field.name) != field.default
        ]
        return f"Units({', '.join(given)})"

    def x(self, positions: _Values) -> _Values:
        """Convert the model's positions to drawn ones.

        Args:
            positions: One position, or an array of them.

        Returns:
            origin + scale · positions.
        """
        return self.origin + self.scale * positions

    def t(self, times: _Values) -> _Values:
        """Convert the model's times to drawn ones.

        Args:
            times: One time, or an array of them.

        Returns:
            time_scale · times.
        """
        return self.time_scale * times

    def factor(self, quantity: str) -> float:
        """Find how to convert a quantity from the model's units to these.

        Args:
            quantity: The name of a parameter or a metric, or "position", "density", "drift" or
                "time".

        Returns:
            The number by which to multiply the model's value.
        """
        dimension = self._dimension(quantity)
        return self.scale**dimension.length * self.time_scale**dimension.time

    def of(self, quantity: str, in_model: bool = False) -> str:
        """Name a quantity's unit.

        Args:
            quantity: A name, as for `factor`.
            in_model: Give the unit of the model's own value, in place of the drawn value's. Its
                units are `scale` and `time_scale` times the drawn ones, as in "(600 µm)²/h".

        Returns:
            The unit, such as "µm/h". It is "" if the quantity has no dimension, or needs a unit
            that was not named.
        """
        dimension = self._dimension(quantity)
        lacks_length = dimension.length != 0 and not self.length
        lacks_time = dimension.time != 0 and not self.time
        lacks_density = self.own_density and _plain_name(quantity) in _BESIDE_OWN_DENSITY
        if dimension == _DIMENSIONLESS or lacks_length or lacks_time or lacks_density:
            return ""
        if not in_model:
            return _compound_unit(self.length, self.time, dimension)
        model_length = _multiple(self.scale, self.length)
        model_time = _multiple(self.time_scale, self.time)
        if dimension in (_LENGTH, _TIME):
            return model_length if dimension == _LENGTH else model_time
        return _compound_unit(
            model_length if self.scale == 1 else f"({model_length})",
            model_time if self.time_scale == 1 else f"({model_time})",
            dimension,
        )

    def in_words(self, value: float, quantity: str, digits: int) -> str:
        """Convert one of the model's values, and write it with its unit.

        Args:
            value: The value in the model's units.
            quantity: A name, as for `factor`.
            digits: How many significant digits to keep.

        Returns:
            A text such as "130 µm".
        """
        return followed_by_unit(rounded(self.factor(quantity) * value, digits), self.of(quantity))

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
        return _escape_dollars(f"t = {self.t(t):g} {self.time}".strip())

    def _dimension(self, quantity: str) -> Dimension:
        name = _plain_name(quantity)
        if self.own_density and name in _BESIDE_OWN_DENSITY:
            return _BESIDE_OWN_DENSITY[name]
        return DIMENSIONS.get(name, _DIMENSIONLESS)


def _plain_name(quantity: str) -> str:
    """The PDE's "pde_spread" and one type's "spread.inner" both have the unit of "spread"."""
    return quantity.removeprefix("pde_").partition(".")[0]


def _multiple(scale: float, unit: str) -> str:
    return unit if scale == 1 else f"{scale:.10g} {unit}"


def rounded(value: float, digits: int) -> str:
    """Write a number to so many significant digits. Rounding first gives 130, and not 1.3e+02."""
    return f"{float(f'{value:.{digits}g}'):g}"


def followed_by_unit(number: str, unit: str) -> str:
    """A number and its unit, on one line. "0.4 /µm" is easier to read than "0.4 1/µm"."""
    if unit.startswith("1/"):
        unit = unit.removeprefix("1")
    return f"{number}{NO_BREAK_SPACE}{unit}" if unit else number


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


MODELS_UNITS = Units()  # These convert nothing.
