"""The uncertainty of a fit to frames, by a parametric bootstrap.

Copies of the data are simulated from the fit, and are refitted. The first frame of a copy is noisy
too, unless the copy follows the measured cells. If copy k moves theta by δₖ, the covariance is the
mean of δₖ δₖᵀ. That is taken about the fit and not about the mean δₖ, so it includes any bias.

A full search for each copy would be slow, so a refit takes Gauss–Newton steps. With the Jacobian J
of the prediction f, the δ that minimises |y - f - J δ|² is J⁺ (y - f), where J⁺ is the
pseudo-inverse.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..comparison import Comparison
from ..snapshots import Clouds, Profiles, Sample
from ..uncertainty import LEAST_LANES, TINY, Scatter, clustered_scatter
from ..unknowns import Unknowns
from .cell_copies import Film, followed_cells, fresh_cells
from .pair_check import PairCheck
from .prediction import Predictor, joined
from .profile_noise import ProfileNoise

COPIES = 40
MOST_GAUSS_NEWTON_STEPS = 3
# A refit stops at a step that changes some number by over this share of it.
LARGE_STEP = 0.5
# It takes another step if the change in the prediction missed the linear one by over this share.
NONLINEARITY = 0.2
# The frames may show different cells if they are jumpier than this share of the followed copies.
JUMPINESS_QUANTILE = 0.9


class Bootstrap(NamedTuple):
    """What the copies show.

    Attributes:
        covariance: That of theta.
        samples: About how many independent samples it rests on.
        scatters: If there are enough lanes, the covariance that their own differences give.
        pairs: For cells, the check of the distances between them.
    """

    covariance: np.ndarray
    samples: int
    scatters: Sequence[Scatter] = ()
    pairs: Comparison | None = None


class _Fit(NamedTuple):
    """The fit to the measured frames, with its prediction and that prediction's Jacobian."""

    predictor: Predictor
    unknowns: Unknowns
    theta: np.ndarray
    predicted: np.ndarray
    jacobian: np.ndarray


def bootstrap(
    predictor: Predictor, unknowns: Unknowns, theta: np.ndarray, rng: np.random.Generator
) -> Bootstrap:
    """Return the covariance of the fitted theta. A refit can raise `TooSlowError`."""
    predicted = predictor.predict(unknowns, theta)
    jacobian = predictor.jacobian(unknowns, theta, predicted)
    fit = _Fit(predictor, unknowns, theta, predicted, jacobian)
    profiles = [lane for lane in predictor.lanes if isinstance(lane, Profiles)]
    clouds = [lane for lane in predictor.lanes if isinstance(lane, Clouds)]
    result = _for_profiles(profiles, fit, rng) if profiles else _for_cells(clouds, fit, rng)
    if len(predictor.lanes) < LEAST_LANES:
        return result

    # Wells differ by more than the noise within each would suggest.
    influence = (_pseudo_inverse(jacobian) * (predictor.target - predicted)).T
    lengths = [len(numbers) for numbers in predictor.by_lane(predicted)]
    lanes = np.repeat(np.arange(len(lengths)), lengths)
    return result._replace(scatters=[clustered_scatter(influence, lanes)])


def _for_profiles(lanes: list[Profiles], fit: _Fit, rng: np.random.Generator) -> Bootstrap:
    predictor = fit.predictor
    directions = predictor.by_lane(np.linalg.qr(fit.jacobian)[0])
    noises = list(map(ProfileNoise, lanes, predictor.by_lane(fit.predicted), directions))
    shifts = []
    for _ in range(COPIES):
        copy = [noise.draw_copy(rng) for noise in noises]
        shifts.append(refit(predictor.for_samples(copy), fit.unknowns, fit.theta))
    samples = min(sum(noise.samples for noise in noises), COPIES)
    return Bootstrap(_mean_outer_product(np.array(shifts)), samples)


def _for_cells(lanes: list[Clouds], fit: _Fit, rng: np.random.Generator) -> Bootstrap:
    """Bootstrap cells, without knowing whether all frames show the same ones.

    If they do, chance builds up slowly, and each frame's residuals are much like the last one's.
    With new cells in each frame, the residuals jump. So copies that follow the same cells come
    first. If the data are *jumpier* than those, the covariance from fresh cells is added.
    """
    predictor = fit.predictor
    solutions = list(zip(lanes, predictor.solve(fit.unknowns, fit.theta), strict=True))
    inverse = _pseudo_inverse(fit.jacobian)

    def as_samples(films: list[Film]) -> list[Sample]:
        pairs = zip(solutions, films, strict=True)
        return [lane.sample(film, solution.parameters) for (lane, solution), film in pairs]

    def jumpiness(residual: np.ndarray) -> float:
        """The mean squared change between frames, in what a refit would leave of the residuals."""
        left = residual - fit.jacobian @ (inverse @ residual)
        changes = []
        for lane, of_lane in zip(lanes, predictor.by_lane(left), strict=True):
            by_frame = of_lane.reshape(len(lane.measured.later), -1)
            # The PDE starts from the first frame, whose residuals are therefore 0.
            changes.append(np.diff(by_frame, axis=0, prepend=0))
        return float(np.mean(np.concatenate(changes) ** 2))

    # Copies that follow the same cells share the measured start, and so its Jacobian too. Each
    # is refitted by a single Gauss–Newton step, δ = J⁺ residual, which needs no solve.
    residuals = []
    check = PairCheck(lanes)
    for _ in range(COPIES):
        films = [followed_cells(lane, solution.parameters, rng) for lane, solution in solutions]
        predictor.tick()
        residuals.append(joined(as_samples(films)) - fit.predicted)
        check.add_copy(films)
    covariance = _mean_outer_product(np.array(residuals) @ inverse.T)
    pairs = check.comparison()

    # If the data are noisier than those copies, scale the covariance up to match.
    in_data = jumpiness(predictor.target - fit.predicted)
    in_copies = [jumpiness(residual) for residual in residuals]
    covariance *= max(1, in_data / max(float(np.mean(in_copies)), 1e-300))

    if in_data > np.quantile(in_copies, JUMPINESS_QUANTILE):
        # The frames differ more than the same cells would, so they may show different cells.
        shifts = []
        check = PairCheck(lanes)
        for _ in range(COPIES):
            films = [
                fresh_cells(lane, solution.parameters, solution.densities, rng)
                for lane, solution in solutions
            ]
            shifts.append(refit(predictor.for_samples(as_samples(films)), fit.unknowns, fit.theta))
            check.add_copy(films)
        covariance += _mean_outer_product(np.array(shifts))
        if pairs.worst_point() is not None:
            pairs = check.comparison()
    return Bootstrap(covariance, COPIES, pairs=pairs)


def refit(predictor: Predictor, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
    """Return how far theta must move to fit the predictor's sample.

    One Gauss–Newton step is enough, unless the prediction turns out to be far from linear.
    """
    target = predictor.target
    moved = theta
    predicted = predictor.predict(unknowns, moved)
    for _ in range(MOST_GAUSS_NEWTON_STEPS):
        jacobian = predictor.jacobian(unknowns, moved, predicted)
        step = _pseudo_inverse(jacobian) @ (target - predicted)
        moved = moved + step
        if (np.abs(step) > LARGE_STEP * np.abs(moved - step)).any():
            # A number this unsure needs no precision, and the PDE there may be very slow.
            break
        linear_change = jacobian @ step
        before = predicted
        predicted = predictor.predict(unknowns, moved)
        nonlinearity = np.linalg.norm(predicted - (before + linear_change))
        is_nonlinear = nonlinearity > NONLINEARITY * np.linalg.norm(linear_change)
        got_worse = np.linalg.norm(target - predicted) > np.linalg.norm(target - before)
        if got_worse or not is_nonlinear:
            break
    return moved - theta


def _mean_outer_product(shifts: np.ndarray) -> np.ndarray:
    return shifts.T @ shifts / len(shifts)


def _pseudo_inverse(jacobian: np.ndarray) -> np.ndarray:
    """The columns are scaled alike first, or one in small units would be dropped as rounding."""
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), TINY)
    return np.linalg.pinv(jacobian / norms) / norms[:, None]
