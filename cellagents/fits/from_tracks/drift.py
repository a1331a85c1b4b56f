"""The drift along the tracks as a function of theta, with its residuals and derivatives."""

from typing import NamedTuple

import numpy as np

from ..unknowns import LENGTHS, Unknowns
from .regression import Regression
from .tracks import Tracks

# A finite difference changes a number by this share. It is large because the drift changes in
# jumps with a length, as the edge of a cell's window passes its neighbours one by one.
INCREMENT = 0.1


def measured_drift(tracks: Tracks, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
    """Return the model's drift at each row, for the measured positions."""
    return tracks.drifts(tracks.x, unknowns.parameters(theta))[0]


def forecast_errors(regression: Regression, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
    """Return the whitened residuals when each step is predicted from the drift before it."""
    drift = measured_drift(regression.tracks, unknowns, theta)
    return regression.target - regression.foreseen(drift)


class _Difference(NamedTuple):
    """A derivative is (drift[ahead] - drift[behind]) / width.

    The indices are into a `Linearisation`'s sets of parameters, of which number 0 is theta itself.
    """

    ahead: int
    behind: int
    width: float


class Linearisation:
    """The drift and its derivatives at one theta, ready to be evaluated at any positions.

    The derivatives are finite differences. They are central for lengths, except at the upper
    bound, and one-sided for the other numbers.

    Attributes:
        places: The places in theta that the derivatives belong to. Those of the noise have none.
        parameters: The model's parameters at theta.
    """

    def __init__(self, unknowns: Unknowns, theta: np.ndarray) -> None:
        self.unknowns = unknowns
        self.theta = theta
        self.places = unknowns.drift_places()
        self.parameters = unknowns.parameters(theta)
        self._parameter_sets = [self.parameters]
        self._differences = []
        increments = unknowns.increments(theta, INCREMENT)
        for place in self.places:
            increment = increments[place]
            ahead = self._add_changed_parameters(place, increment)
            if unknowns.each[place].parameter in LENGTHS and increment > 0:
                behind = self._add_changed_parameters(place, -increment)
                self._differences.append(_Difference(ahead, behind, 2 * increment))
            else:
                self._differences.append(_Difference(ahead, 0, increment))

    def at(self, regression: Regression) -> tuple[np.ndarray, np.ndarray]:
        """Return the drift at each row, and its derivatives with shape (places, rows)."""
        drifts = regression.tracks.drifts(regression.x, *self._parameter_sets)
        derivatives = np.empty((len(self.places), len(regression.x)))
        for index, (ahead, behind, width) in enumerate(self._differences):
            derivatives[index] = (drifts[ahead] - drifts[behind]) / width
        return drifts[0], derivatives

    def _add_changed_parameters(self, place: int, increment: float) -> int:
        """Add the parameters with one number changed, and return their index."""
        theta = self.theta.copy()
        theta[place] += increment
        self._parameter_sets.append(self.unknowns.parameters(theta))
        return len(self._parameter_sets) - 1
