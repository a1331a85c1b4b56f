"""The steps as a regression on the drift, after whitening, and the drift's derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters

from ..unknowns import LENGTHS, Unknowns
from .tracks import Tracks
from .whitening import Whitening

# Instruments are averaged over so many usual steps, but over no more than this share of the radius.
AVERAGED_STRIDES = 3.5
AVERAGED_SHARE = 0.2

# A finite difference changes a number by this share. It is large because the drift changes in
# jumps with a length, as the edge of a cell's window passes its neighbours one by one.
INCREMENT = 0.1


class Regression:
    """The chosen steps of one data set, measured or simulated.

    Whitening is linear, so it can be applied to the moves and to what the drift explains of them
    separately. The methods take a drift, or a derivative of it, with a value for each row. They
    return a value for each chosen step, in units of the noise.

    Attributes:
        x: The positions.
        steps: The row at which each chosen step ends.
        stride: The usual length of a measured step.
        moves: The move that ends at each row, chosen or not.
        target: The whitened moves of the chosen steps.
    """

    def __init__(
        self, tracks: Tracks, x: np.ndarray, steps: np.ndarray, stride: float, whitening: Whitening
    ) -> None:
        self.tracks = tracks
        self.x = x
        self.steps = steps
        self.stride = stride
        self.whitening = whitening
        self.moves = tracks.moves(x)
        self.target = whitening(self.moves)[steps]
        self._starts = tracks.before[steps]
        self._half_spans = (tracks.span / whitening.deviations)[steps] / 2

    def realised(self, drift: np.ndarray) -> np.ndarray:
        """Return what the drift explains of each step, by the trapezoid rule.

        That is the more accurate, but it depends on the step's own noise, which has moved the cell
        to where the drift at the end is taken.
        """
        return self.whitening(self.integrated(drift))[self.steps]

    def foreseen(self, drift: np.ndarray) -> np.ndarray:
        """Return the same, but with the drift at the step's start in place of that at its end.

        That depends only on what was measured before the step, and so not on its innovation.
        """
        return self.realised(drift) - self._change(drift)

    def instruments(self, drifts: np.ndarray, parameters: CellParameters) -> np.ndarray:
        """Return a column for each row of `drifts`: `foreseen`, of its `local_averages`."""
        return self.columns(self.foreseen, self.local_averages(drifts, parameters))

    def local_averages(self, drifts: np.ndarray, parameters: CellParameters) -> np.ndarray:
        """Average each row of `drifts` over cells that are within a few steps of each other.

        Two such cells pull each other to and fro between two frames, which the frames cannot show.
        But those pulls are equal and opposite. If both cells have the same instrument, the errors
        cancel. Nothing is averaged if there is pressure. Cells do not stick then, and the fit needs
        their pushes at short range to find it.
        """
        if parameters.pressure or not parameters.adhesion:
            return drifts
        radius = min(AVERAGED_STRIDES * self.stride, AVERAGED_SHARE * parameters.radius)
        batches = [
            each.averaged(drifts[:, rows], radius) for rows, each in self.tracks.scenes(self.x)
        ]
        return np.hstack(batches)

    def columns(self, method: Callable[[np.ndarray], np.ndarray], drifts: np.ndarray) -> np.ndarray:
        """Apply `realised` or `foreseen` to each row of `drifts`, and return a column for each."""
        return np.reshape([method(drift) for drift in drifts], (len(drifts), len(self.steps))).T

    def random_moves(
        self, drift: np.ndarray, parameters: CellParameters, is_persistent: bool
    ) -> np.ndarray:
        """Return the move that ends at each row, less the drift's part. It is not whitened.

        Persistent cells that meet can stick and go on together. The pull between them then flips
        from frame to frame without moving them, and would pass for an error in the positions. So
        for those, only the `local_averages` of the drift are taken off.
        """
        if is_persistent:
            drift = self.local_averages(drift[None], parameters)[0]
        return self.moves - self.integrated(drift)

    def integrated(self, drift: np.ndarray) -> np.ndarray:
        """Return the drift's part of the move that ends at each row. It is not whitened."""
        tracks = self.tracks
        return tracks.span * (drift + drift[tracks.before]) / 2

    def _change(self, drift: np.ndarray) -> np.ndarray:
        return self._half_spans * (drift[self.steps] - drift[self._starts])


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
