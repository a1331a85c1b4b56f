"""The forward model: solve the PDE from a first frame, and predict the later frames' numbers."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion import InputError, MeanField
from pde_companion.mean_field import field_with

from ..estimate import FitError
from ..snapshots import FramePicture, Sample, Snapshots
from ..unknowns import Unknowns
from ..wells import summed_by_well

# In one time step of the PDE, the fastest drift can cross about one bin. So the bins that it would
# cross in the data's whole time measure the cost of a solve. Above this, the solve is given up.
MOST_CROSSINGS = 30_000
FRAMES_BETWEEN_CHECKS = 4
# A change in the prediction of under this share of the data's size could be the solver's own error.
NEGLIGIBLE = 1e-4
INCREMENT = 0.01  # a finite difference changes a number by this share


class TooSlowError(FitError):
    """The PDE would take too long with these parameters, or its solver refused them.

    A search catches this and tries other parameters. Anywhere else it ends the fit.
    """

    def __init__(
        self,
        message: str = "The PDE takes too long to solve with the fitted parameters over the time "
        "of these frames; give frames that are closer together, or fix more parameters.",
    ) -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Predictor:
    """Predicts the numbers of all later frames of all lanes, joined in one array, for any theta.

    In place of one theta for all lanes, its methods also take a row for each.

    Attributes:
        lanes: Each lane's measured frames, which say when and where its solution is observed.
        samples: For each lane, the data set whose first frame is the start, and whose later ones
            are its part of the `target`.
        bins: The size of the PDE's grid.
        tick: Called for each prediction, for the progress bar.
    """

    lanes: Sequence[Snapshots]
    samples: Sequence[Sample]
    bins: int
    tick: Callable[[], None]

    @functools.cached_property
    def target(self) -> np.ndarray:
        """The numbers that a prediction should match."""
        return joined(self.samples)

    @property
    def target_size(self) -> float:
        """Their root mean square."""
        return float(np.sqrt(np.mean(self.target**2)))

    @functools.cached_property
    def starts(self) -> np.ndarray:
        """Lane k has the numbers from `starts[k]` up to `starts[k + 1]`."""
        return np.cumsum([0, *(sum(map(len, sample.later)) for sample in self.samples)])

    def by_lane(self, numbers: np.ndarray) -> list[np.ndarray]:
        """Split an array that has a row for each number of the target."""
        return np.split(numbers, self.starts[1:-1])

    def variance(self, residual: np.ndarray) -> float:
        """Return the residuals' mean square, with the least that the solver's own error adds."""
        return float(np.mean(residual**2)) + (NEGLIGIBLE * self.target_size) ** 2

    def on_grid(self, bins: int) -> Self:
        return dataclasses.replace(self, bins=bins)

    def solve(self, unknowns: Unknowns, theta: np.ndarray) -> list[FramePicture]:
        """Return each lane's densities at the times of its frames, or raise `TooSlowError`."""
        self.tick()
        thetas = np.broadcast_to(theta, (len(self.lanes), len(unknowns)))
        pictures = []
        for lane, sample, own in zip(self.lanes, self.samples, thetas, strict=True):
            mass = lane.problem.unknowns.fixed.get("mass", CellParameters.mass)
            parameters = CellParameters.from_keywords(
                unknowns.keywords(own) | {"bins": self.bins, "mass": mass}
            )
            start = lane.initial_densities(sample, parameters)
            densities = solve_pde(start, parameters, lane.problem.times)
            pictures.append(FramePicture(lane, parameters, densities))
        return pictures

    def predict(self, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
        numbers = []
        for picture in self.solve(unknowns, theta):
            for frame, densities in enumerate(picture.densities[1:], start=1):
                numbers.append(picture.snapshots.observe(densities, frame, picture.parameters))
        return np.concatenate(numbers)

    def jacobian(self, unknowns: Unknowns, theta: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Return a column of one-sided differences for each unknown. `predicted` is at theta."""
        thetas = np.broadcast_to(theta, (len(self.lanes), len(unknowns)))
        derivatives = np.empty((len(unknowns), len(predicted)))
        for place, increments in enumerate(unknowns.increments(thetas, INCREMENT).T):
            changed = thetas.copy()
            changed[:, place] += increments
            change = self.predict(unknowns, changed) - predicted
            derivatives[place] = change / increments.repeat(np.diff(self.starts))
        return derivatives.T


class LinearFit:
    """A prediction, and how it changes near the theta of each lane.

    Attributes:
        thetas: A row for each lane.
        predicted, jacobian: The prediction and its derivatives, by the numbers of its own lane.
        variance: The mean squared residual. Scores are divided by it, as for independent data.
    """

    def __init__(self, predictor: Predictor, unknowns: Unknowns, thetas: np.ndarray) -> None:
        self.predictor = predictor
        self.unknowns = unknowns
        self.thetas = thetas
        self.predicted = predictor.predict(unknowns, thetas)
        self.jacobian = predictor.jacobian(unknowns, thetas, self.predicted)
        self.variance = predictor.variance(predictor.target - self.predicted)

    def scores(self, residual: np.ndarray) -> np.ndarray:
        """Return a row for each lane. With these derivatives as `residual`, it gives its slope."""
        return summed_by_well(self.predictor.starts, self.jacobian, residual) / self.variance

    def scores_of(self, samples: Sequence[Sample], bins: int | None = None) -> np.ndarray:
        """Return the scores of other data, when those are predicted from their own first frames."""
        other = dataclasses.replace(
            self.predictor, samples=samples, bins=bins or self.predictor.bins
        )
        return self.scores(other.target - other.predict(self.unknowns, self.thetas))


def joined(samples: Sequence[Sample]) -> np.ndarray:
    """Return the numbers of all later frames of these lanes, in one array."""
    return np.concatenate([numbers for sample in samples for numbers in sample.later])


def solve_pde(start: np.ndarray, parameters: CellParameters, times: np.ndarray) -> list[np.ndarray]:
    """Return the densities at each of the times, of which the first is 0."""
    field = field_with(parameters, start, 0.0)
    densities = [start]
    for index, t in enumerate(times[1:].tolist()):
        is_due = index % FRAMES_BETWEEN_CHECKS == 0
        if is_due and _bins_crossed(field, parameters, times[-1]) > MOST_CROSSINGS:
            raise TooSlowError
        try:
            field.advance_to(t)
        except InputError:
            # The solver refuses too much work, unbounded growth and a vanishing time step.
            raise TooSlowError from None
        densities.append(field.densities)
    return densities


def _bins_crossed(field: MeanField, parameters: CellParameters, duration: float) -> float:
    """Return how many bins the fastest drift from adhesion would cross in this time."""
    if not (parameters.adhesions.any() or parameters.wall_adhesion):
        return 0.0
    pulls, saturation, _ = field.drift_parts()
    fastest = np.abs(pulls * saturation).max()
    return fastest * duration * parameters.n_bins / (2 * parameters.half_length)
