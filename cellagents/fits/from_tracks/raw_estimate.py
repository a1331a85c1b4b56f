"""The *raw estimate*: what one quick regression reads from a data set, bias and all.

Its numbers are called `values`. They are theta, followed by σ², the variance of the position error.
Where the cells are persistent, D and τ stand there as their logarithms. The steps show D/τ² best,
and in logarithms the values that fit about equally well lie along a straight line.
"""

from typing import NamedTuple

import numpy as np

from ..unknowns import NOISE, Unknowns
from .drift import Linearisation
from .instrumental_variables import newton_step
from .noise_fit import ERROR, Noise
from .regression import Regression


class RawEstimate(NamedTuple):
    """The values, each step's influence on their errors, and the fitted drift at each row."""

    values: np.ndarray
    influence: np.ndarray
    drift: np.ndarray


class Coordinates:
    """Converts between the values, and theta with σ².

    Attributes:
        is_logarithm: For each value, whether it stands for the logarithm of its number.
    """

    def __init__(self, unknowns: Unknowns) -> None:
        self.is_logarithm = np.zeros(len(unknowns) + 1, bool)
        if unknowns.frees("persistence"):
            self.is_logarithm[unknowns.places_of(*NOISE)] = True

    def values(self, numbers: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):  # A lower bound of 0 becomes -inf.
            return np.log(numbers, out=numbers.astype(float), where=self.is_logarithm)

    def numbers(self, values: np.ndarray) -> np.ndarray:
        return np.exp(values, out=values.copy(), where=self.is_logarithm)


def raw_estimate(regression: Regression, around: Linearisation, noise: Noise) -> RawEstimate:
    """Take one Newton step for the drift, and then one step of Fisher scoring for the noise.

    Args:
        regression: The data set, measured or simulated.
        around: The drift, linearised near the answer.
        noise: The noise, near the answer too, with which the regression was whitened.
    """
    unknowns = around.unknowns
    is_logarithm = Coordinates(unknowns).is_logarithm
    values = np.append(around.theta, noise.model.error_variance)
    influence = np.zeros((len(regression.steps), len(values)))

    step = newton_step(regression, around)
    values[around.places] += step.change
    influence[:, around.places] = step.influence

    moves = regression.random_moves(step.drift, around.parameters, noise.is_persistent)
    of_noise = noise.scores(moves, regression.steps).influence
    names = [*unknowns.names, ERROR]
    for name, number, column in zip(noise.free, noise.values, of_noise.T, strict=True):
        if name not in names:
            continue
        place = names.index(name)
        if is_logarithm[place]:
            column /= number
            number = np.log(number)
        values[place] = number + column.sum()
        influence[:, place] = column - column.mean()
    return RawEstimate(values, influence, step.drift)
