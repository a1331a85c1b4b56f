"""Fit the noise of whitening.py to what the drift leaves of the moves, by maximum likelihood.

Let ε be a step's whitened residual, and s the standard deviation that it was divided by. Up to a
constant, the *deviance* is -2 log(likelihood) = Σ (ε² + 2 log s). It is minimised by Fisher
scoring, which is Newton's method with the expected second derivatives.

The noise's numbers stand in one vector: D for each type, τ for each type, and then σ².
"""

import dataclasses
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..uncertainty import inverse
from ..unknowns import ERROR, NOISE, Unknowns
from .tracks import NO_ROW, Tracks
from .whitening import NoiseModel, Whitening

OTHER_DIFFUSION = "other diffusion"  # the name of D for types whose D is no unknown of the fit

INCREMENT = 1e-5  # A finite difference changes a number by this share.
MOST_ITERATIONS = 30
MOST_HALVINGS = 6
SETTLED = 0.02  # The search ends once it expects to lower the deviance by less than this.
LARGEST_FACTOR = 3.0  # One iteration changes D or τ by at most this factor.
# τ is sought between these multiples of the time between frames.
SHORTEST_PERSISTENCE = 0.02
LONGEST_PERSISTENCE = 3000.0


class Scores(NamedTuple):
    """The derivatives of the log-likelihood with respect to the free numbers.

    Attributes:
        of_steps: Each step's first derivatives, with shape (steps, numbers).
        roots: Two arrays of that shape, whose inner products add up to the `information`.
    """

    of_steps: np.ndarray
    roots: tuple[np.ndarray, np.ndarray]

    @property
    def information(self) -> np.ndarray:
        """Fisher's information matrix. Its inverse is the numbers' covariance."""
        first, second = self.roots
        return first.T @ first + second.T @ second

    def eliminating(self, is_nuisance: np.ndarray) -> np.ndarray:
        """Return a column for each other number: the mixture of scores that is blind to these."""
        mixture = np.eye(len(is_nuisance))[:, ~is_nuisance]
        if is_nuisance.any():
            rows = self.information[is_nuisance]
            mixture[is_nuisance] = -inverse(rows[:, is_nuisance]) @ rows[:, ~is_nuisance]
        return mixture

    @property
    def influence(self) -> np.ndarray:
        """Each step's share in one iteration of scoring, which is the sum of the rows."""
        return self.of_steps @ inverse(self.information)


@dataclass(frozen=True)
class Noise:
    """A noise on some tracks, some of whose numbers are free.

    Attributes:
        numbers: The vector of all numbers.
        free: For each free number's name, its places in that vector. They all have one value.
        step_variance: The mean square of a step, against which σ² is small or large.
    """

    tracks: Tracks
    numbers: np.ndarray
    free: dict[str, np.ndarray]
    step_variance: float

    @property
    def model(self) -> NoiseModel:
        diffusions, persistences = self.numbers[:-1].reshape(2, -1)
        return NoiseModel(diffusions, persistences, float(self.numbers[-1]))

    @property
    def is_persistent(self) -> bool:
        return bool(self.model.persistences.any())

    @functools.cached_property
    def whitening(self) -> Whitening:
        return Whitening(self.tracks, self.model)

    @property
    def values(self) -> np.ndarray:
        """The free numbers, in the order of `free`."""
        return np.array([self.numbers[places[0]] for places in self.free.values()])

    def value(self, name: str) -> float:
        return float(self.numbers[self.free[name][0]])

    def setting(self, values: dict[str, float]) -> Self:
        """Return the noise with other values for some of the free numbers."""
        numbers = self.numbers.copy()
        for name, value in values.items():
            numbers[self.free[name]] = value
        return dataclasses.replace(self, numbers=numbers)

    def holding(self, *names: str) -> Self:
        """Return the noise in which these numbers are no longer free."""
        free = {name: places for name, places in self.free.items() if name not in names}
        return dataclasses.replace(self, free=free)

    def with_diffusions(self, diffusions: np.ndarray) -> Self:
        return dataclasses.replace(
            self, numbers=np.append(diffusions, self.numbers[len(diffusions) :])
        )

    def on(self, tracks: Tracks) -> Self:
        return dataclasses.replace(self, tracks=tracks)

    def deviance(self, moves: np.ndarray, steps: np.ndarray) -> float:
        white = self.whitening(moves)[steps]
        return float(white @ white + 2 * np.log(self.whitening.deviations[steps]).sum())

    def scores(self, moves: np.ndarray, steps: np.ndarray) -> Scores:
        """Differentiate the log-likelihood of the chosen steps.

        With ' for a derivative, a step's score is -ε ε' - (log s)'. Its information is
        a aᵀ + 2 (log s)' (log s)'ᵀ, where a = ε' + ε (log s)' is the change in its forecast.
        """
        white = self.whitening(moves)[steps]
        white_slopes = np.empty((len(self.free), len(steps)))
        log_slopes = np.empty_like(white_slopes)
        for index, (increment, whitening, log_slope) in enumerate(self._nudged):
            white_slopes[index] = (whitening(moves)[steps] - white) / increment
            log_slopes[index] = log_slope[steps]
        roots = (white_slopes + white * log_slopes).T, math.sqrt(2) * log_slopes.T
        return Scores((-white * white_slopes - log_slopes).T, roots)

    def covariance(self, moves: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the covariance of the free numbers, if the noise is as the model has it."""
        return inverse(self.scores(moves, steps).information)

    def fitted(self, moves: np.ndarray, steps: np.ndarray) -> Self:
        """Return the noise under which these moves are the most likely."""
        noise = self
        deviance = noise.deviance(moves, steps)
        for _ in range(MOST_ITERATIONS):
            for trial in noise.better_guesses(noise.scores(moves, steps)):
                trial_deviance = trial.deviance(moves, steps)
                if trial_deviance < deviance:
                    break
            else:
                return noise
            noise = trial
            deviance = trial_deviance
        return noise

    def better_guesses(self, scores: Scores) -> Iterator[Self]:
        """Yield one step of scoring, and then ever shorter ones. At the optimum there is none."""
        values = self.values
        lows, highs = self._bounds()
        slope = scores.of_steps.sum(axis=0)
        information = scores.information
        change = inverse(information) @ slope
        # A number that would leave its bounds stays, and the others are solved for without it.
        is_free = ~(((values <= lows) & (change < 0)) | ((values >= highs) & (change > 0)))
        change = np.zeros(len(values))
        change[is_free] = inverse(information[np.ix_(is_free, is_free)]) @ slope[is_free]
        if change @ slope < SETTLED:
            return

        # D and τ change by factors. That keeps them positive, and follows the ridge along which the
        # cells' speed √(D/τ) is constant.
        is_error = np.array([name == ERROR for name in self.free])
        exponents = np.where(is_error, 0, change / np.where(is_error, 1, values))
        share = min(1, math.log(LARGEST_FACTOR) / max(np.abs(exponents).max(), 1e-300))
        if (values + share * change)[is_error].sum() < 0 < values[is_error].sum():
            # Stop just where σ² passes 0, or the others would make up for a change that it cannot.
            share = 1.001 * values[is_error].sum() / -change[is_error].sum()
        for _ in range(MOST_HALVINGS):
            moved = np.where(is_error, values + share * change, values * np.exp(share * exponents))
            yield self.setting(dict(zip(self.free, moved.clip(lows, highs), strict=True)))
            share /= 2

    def _bounds(self) -> np.ndarray:
        """Two rows: the lower and the upper bounds of the free numbers."""
        span = usual_span(self.tracks)
        bounds: list[tuple[float, float]] = []
        for name in self.free:
            if name == ERROR:
                bounds.append((0, math.inf))
            elif name.startswith("persistence"):
                bounds.append((SHORTEST_PERSISTENCE * span, LONGEST_PERSISTENCE * span))
            else:
                # The filter divides by the noise, which therefore must not vanish.
                bounds.append((1e-6 * self.step_variance / span, math.inf))
        return np.array(bounds).T

    @functools.cached_property
    def _nudged(self) -> list[tuple[float, Whitening, np.ndarray]]:
        """For each free number: a small increment, the filter after it, and (log s)' by row."""
        nudged = []
        typical = np.median(self.whitening.deviations[self.tracks.before != NO_ROW][:1000]) ** 2
        for name, value in zip(self.free, self.values, strict=True):
            increment = INCREMENT * (typical if name == ERROR else value)
            whitening = self.setting({name: value + increment}).whitening
            log_slope = np.log(whitening.deviations / self.whitening.deviations) / increment
            nudged.append((increment, whitening, log_slope))
        return nudged


def usual_span(tracks: Tracks) -> float:
    """Return the median time between two frames."""
    spans = tracks.span[tracks.starts[:-1]]
    return float(np.median(spans[spans > 0]))


def first_noise(
    tracks: Tracks,
    steps: np.ndarray,
    unknowns: Unknowns,
    stride: float,
    position_error: float | None,
) -> Noise:
    """Return a noise to start from. It has persistence only where the user has fixed one.

    Every type's D is free here, even if the user has fixed it. A D that the steps contradict would
    otherwise pass for an error in the positions, or for persistence.
    """
    parameters = tracks.problem.base
    count = parameters.n_types
    persistences = parameters.persistences.copy()
    for name in persistence_names(unknowns):
        persistences[kinds_named(name, tracks)] = 0
    diffusion = stride**2 / (2 * usual_span(tracks))
    numbers = np.concatenate(
        [np.full(count, diffusion), persistences, [(position_error or 0) ** 2]]
    )

    free = {}
    for place in unknowns.places_of("diffusion"):
        name = unknowns.names[place]
        free[name] = kinds_named(name, tracks)
    others = [kind for kind in range(count) if not any(kind in each for each in free.values())]
    for kind in others:
        free[f"{OTHER_DIFFUSION} {kind}"] = np.array([kind])
    kinds_with_steps = np.unique(tracks.kinds[steps])
    free = {name: kinds for name, kinds in free.items() if np.isin(kinds, kinds_with_steps).any()}
    if position_error is None:
        free[ERROR] = np.array([2 * count])
    return Noise(tracks, numbers, free, stride**2)


def persistence_names(unknowns: Unknowns) -> list[str]:
    return [unknowns.names[place] for place in unknowns.places_of("persistence")]


def kinds_named(name: str, tracks: Tracks) -> np.ndarray:
    """Return the types that an unknown such as "diffusion" or "diffusion.A" belongs to."""
    parameters = tracks.problem.base
    parameter, _, type_name = name.partition(".")
    assert parameter in NOISE
    if type_name:
        return np.array([parameters.type_names.index(type_name)])
    return np.arange(parameters.n_types)
