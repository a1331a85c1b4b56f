"""The free parameters as a vector of numbers, `theta`, and the way back to model parameters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, show
from pde_companion.inputs.declarations import HUGE

# These are fitted as their reciprocals, so that "no limit" is the ordinary value 0.
RECIPROCALS = ("capacity", "carrying_capacity")
LENGTHS = ("radius", "local_radius", "pressure_radius")
# These are functions of distance. Each is fitted as a list of its values from 0 to the radius.
WEIGHTS = ("weight", "crowding_weight")
# These describe the cells' random motion, and their growth. Neither is part of the drift.
NOISE = ("diffusion", "persistence")
GROWTH = ("division_rate", "carrying_capacity")
# These have no effect when the cells do not adhere.
NEEDS_ADHESION = ("capacity", "radius", "weight", "crowding_weight", "local_radius")
# A fit to tracks has one more number under this name: σ², the variance of the error in a position.
ERROR = "position error"
# All the others are *rates*, which have time in their dimension.
TIMELESS = (*RECIPROCALS, *LENGTHS, *WEIGHTS, ERROR)


@dataclass(frozen=True)
class Unknown:
    """One number to be fitted: a parameter, or one entry of a parameter that has several.

    Attributes:
        name: As in fit.csv, such as "radius", "adhesion.A.B" or "weight.2".
        scale: A size at which the number would have a large effect within the data's time.
        low, high: The bounds of the number.
    """

    name: str
    scale: float
    low: float = 0.0
    high: float = math.inf

    @property
    def parameter(self) -> str:
        """The name up to its first dot: "adhesion" for "adhesion.A.B"."""
        return self.name.partition(".")[0]

    @property
    def entry(self) -> str:
        """The name after its first dot: "A.B" for "adhesion.A.B", and "" for "radius"."""
        return self.name.partition(".")[2]

    def convert(self, number: float) -> float:
        """Turn a number of theta into the parameter's value, or the value into the number.

        The two differ only for the `RECIPROCALS`, and 1/x is its own inverse.
        """
        if self.parameter not in RECIPROCALS:
            return float(number)
        return 1 / float(number) if number > 0 else math.inf


@dataclass(frozen=True)
class Unknowns:
    """The numbers to be fitted, and the keywords that fix all other parameters.

    `theta[place]` is the number for `each[place]`.
    """

    each: tuple[Unknown, ...]
    fixed: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.each)

    @property
    def names(self) -> list[str]:
        return [unknown.name for unknown in self.each]

    @property
    def scales(self) -> np.ndarray:
        return np.array([unknown.scale for unknown in self.each])

    @property
    def bounds(self) -> np.ndarray:
        """Two rows: the lower bounds and the upper ones."""
        lows = [unknown.low for unknown in self.each]
        highs = [unknown.high for unknown in self.each]
        return np.array([lows, highs])

    def clip(self, theta: np.ndarray) -> np.ndarray:
        """Return a copy of theta that lies within the bounds."""
        return np.clip(theta, *self.bounds)

    def typical_theta(self) -> np.ndarray:
        """Return a valid theta, with each number at its scale."""
        return self.clip(self.scales)

    def places_of(self, *parameters: str) -> np.ndarray:
        """Return the places in theta that belong to these parameters."""
        return np.flatnonzero([unknown.parameter in parameters for unknown in self.each])

    def drift_places(self) -> list[int]:
        """Return the places of the numbers that a cell's drift can depend on."""
        others = (*NOISE, *GROWTH)
        return [place for place, each in enumerate(self.each) if each.parameter not in others]

    def frees(self, *parameters: str) -> bool:
        """Whether any entry of any of these parameters is free."""
        return any(unknown.parameter in parameters for unknown in self.each)

    def frees_all_of(self, parameter: str) -> bool:
        """Whether every entry of the parameter is free."""
        if not self.frees(parameter):
            return False
        # Counting the unknowns would not tell, since one can set several entries. So set them all
        # to 0, and see whether every entry changes.
        theta = self.typical_theta()
        typical_entries = self.parameters(theta).entries(parameter)
        theta[self.places_of(parameter)] = 0
        zeroed_entries = self.parameters(theta).entries(parameter)
        return bool(np.all(np.not_equal(typical_entries, zeroed_entries)))

    def keywords(self, theta: Iterable[float]) -> dict[str, Any]:
        """Return the model's keywords for theta. A number beyond a bound is taken at the bound."""
        keywords = dict(self.fixed)
        for unknown, number in zip(self.each, theta, strict=True):
            bounded = min(max(number, unknown.low), unknown.high)
            value = min(unknown.convert(bounded), HUGE)
            if unknown.parameter in WEIGHTS:
                values = list(keywords[unknown.parameter])
                values[int(unknown.entry)] = value
                keywords[unknown.parameter] = tuple(values)
            else:
                keywords[unknown.name] = value
        return keywords

    def parameters(self, theta: Iterable[float]) -> CellParameters:
        return CellParameters.from_keywords(self.keywords(theta))

    def increments(self, theta: np.ndarray, share: float) -> np.ndarray:
        """Return a finite-difference increment for each number, about `share` of its size.

        An increment is negative where a positive one would pass the upper bound.
        """
        sizes = share * self.magnitudes(theta)
        return np.where(theta + sizes > self.bounds[1], -sizes, sizes)

    def magnitudes(self, theta: np.ndarray) -> np.ndarray:
        """Return the size of each number. One near zero counts as a hundredth of its scale."""
        return np.maximum(np.abs(theta), 0.01 * self.scales)

    def adding(self, unknown: Unknown) -> "Unknowns":
        """Return these unknowns with one more, which takes the last place in theta."""
        return Unknowns((*self.each, unknown), self.fixed)

    def fixing(self, **keywords: object) -> "Unknowns":
        """Return these unknowns with other values for some of the fixed keywords."""
        return Unknowns(self.each, {**self.fixed, **keywords})

    def holding(self, places: Iterable[int], theta: np.ndarray) -> tuple["Unknowns", np.ndarray]:
        """Fix the numbers at `places` as they are in theta. Return the others, and their theta."""
        is_held = np.isin(np.arange(len(self)), list(places))
        held = Unknowns(self._select(is_held), self.fixed)
        others = Unknowns(self._select(~is_held), held.keywords(theta[is_held]))
        return others, theta[~is_held]

    def with_weight_normalised(self, theta: np.ndarray) -> tuple["Unknowns", np.ndarray]:
        """If adhesion and the weight are both free, hold the weight's largest value at ±1.

        The two act only as a product, so the data could not determine both. Adhesion is rescaled
        to keep the product. Returns the same as `holding`.
        """
        if not (self.frees("weight") and self.frees_all_of("adhesion")):
            return self, theta
        weights = self.places_of("weight")
        adhesions = self.places_of("adhesion")
        largest = weights[np.abs(theta[weights]).argmax()]
        size = abs(theta[largest])
        theta = theta.copy()
        if size:
            theta[weights] /= size
            theta[adhesions] *= size
        else:
            # The product is zero, and stays so.
            theta[largest] = 1.0
            theta[adhesions] = 0.0
        return self.holding([largest], theta)

    def without_adhesion(self) -> "Unknowns":
        """Return the null model: adhesion is 0, and what has no effect without it is not free."""
        theta = self.typical_theta()
        # Theta holds 1/K, so this switches saturation off.
        theta[self.places_of("capacity")] = 0
        if self.frees("wall_adhesion") or self.parameters(theta).wall_adhesion:
            # Adhesion to the walls still needs the radius and the weight.
            idle = self.places_of("adhesion", "capacity")
        else:
            idle = self.places_of("adhesion", *NEEDS_ADHESION)
        others, _ = self.holding(idle, theta)
        fixed = {
            name: value for name, value in others.fixed.items() if not name.startswith("adhesion.")
        }
        return Unknowns(others.each, fixed | {"adhesion": 0.0})

    def with_saturation(self, saturation: str) -> "Unknowns":
        """Return the unknowns under another saturation law, less those that it does not use."""
        unused = []
        if saturation != "nonlocal":
            unused.append("crowding_weight")
        if saturation == "none":
            unused.append("capacity")
        each = tuple(unknown for unknown in self.each if unknown.parameter not in unused)
        return Unknowns(each, {**self.fixed, "saturation": saturation})

    def _select(self, mask: np.ndarray) -> tuple[Unknown, ...]:
        return tuple(self.each[place] for place in np.flatnonzero(mask))


def free_names(free: str | Sequence[str], keyword: str = "free") -> list[str]:
    """Read the user's `free` or `compare`, a list or a text with commas, as distinct names."""
    if isinstance(free, str):
        given = free.split(",")
    elif np.iterable(free):
        given = list(free)
    else:
        given = []
    if not given or not all(isinstance(name, str) and name.strip() for name in given):
        raise InputError(
            f"{keyword} is {show(free)}; give the parameters' names, as in diffusion,division_rate."
        )
    names = []
    for text in given:
        name = text.strip()
        # A name may be spelt like its flag. In a dotted name, a hyphen may be part of a type's.
        if "." not in name:
            name = name.replace("-", "_")
        if name not in names:
            names.append(name)
    return names
