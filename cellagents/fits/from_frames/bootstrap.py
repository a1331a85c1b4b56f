"""The uncertainty of a fit to frames, by a parametric bootstrap.

Copies of the data are simulated from the fit. The first frame of a copy is noisy too, unless the
copy follows the measured cells. A copy leaves some residuals r when it is predicted with the fitted
values, and with the Jacobian J its *scores* are Jᵀ r. A refit would move the values in proportion
to those. So the scores' mean square gives the covariance, including that of any bias.
"""

from typing import NamedTuple

import numpy as np

from ..goodness_of_fit import Comparison
from ..snapshots import Clouds, Profiles, Sample
from ..uncertainty import inverse
from .cell_copies import Film, PairCheck, followed_cells, fresh_cells
from .prediction import LinearFit, joined
from .profile_noise import ProfileNoise

# So many copies of a lane are made in all. Another seed then changes an interval's width by about
# 3%. Each lane gets at least the second number, and that many are used for the check.
COPIES = 450
LEAST_COPIES = 40
# The frames may show different cells if they are jumpier than the followed copies by over the first
# of these numbers of standard deviations. From the second on they are taken to.
JUMPY = (1.0, 3.0)


class Bootstrap(NamedTuple):
    """What the copies show.

    Attributes:
        of_scores: The covariance of each lane's scores.
        samples: About how many independent samples that rests on.
        pairs: For cells, the check of the distances between them.
    """

    of_scores: np.ndarray
    samples: int
    pairs: Comparison | None = None


def bootstrap(fit: LinearFit, rng: np.random.Generator) -> Bootstrap:
    """Simulate copies from the fit. A prediction for one can raise `TooSlowError`."""
    lanes = fit.predictor.lanes
    count = max(COPIES // len(lanes), LEAST_COPIES)
    if profiles := [lane for lane in lanes if isinstance(lane, Profiles)]:
        return _for_profiles(profiles, fit, count, rng)
    return _for_cells([lane for lane in lanes if isinstance(lane, Clouds)], fit, count, rng)


def _for_profiles(
    lanes: list[Profiles], fit: LinearFit, count: int, rng: np.random.Generator
) -> Bootstrap:
    predictor = fit.predictor
    directions = [np.linalg.qr(each)[0] for each in predictor.by_lane(fit.jacobian)]
    noises = list(map(ProfileNoise, lanes, predictor.by_lane(fit.predicted), directions))
    scores = [fit.scores_of([noise.draw_copy(rng) for noise in noises]) for _ in range(count)]
    return Bootstrap(_mean_squares(scores), sum(noise.samples for noise in noises))


def _for_cells(
    lanes: list[Clouds], fit: LinearFit, count: int, rng: np.random.Generator
) -> Bootstrap:
    """Bootstrap cells, without knowing whether all frames show the same ones.

    If they do, chance builds up slowly, and each frame's residuals are much like the last one's.
    With new cells in each frame, the residuals jump. So copies that follow the same cells come
    first. If the data are *jumpier* than those, the covariance from fresh cells is added.
    """
    predictor = fit.predictor
    solutions = list(zip(lanes, predictor.solve(fit.unknowns, fit.thetas), strict=True))
    refit = inverse(fit.jacobian.T @ fit.jacobian) @ fit.jacobian.T

    def as_samples(films: list[Film]) -> list[Sample]:
        pairs = zip(solutions, films, strict=True)
        return [lane.sample(film, solution.parameters) for (lane, solution), film in pairs]

    def jumpiness(residual: np.ndarray) -> float:
        """The mean squared change between frames, in what a refit would leave of the residuals."""
        left = residual - fit.jacobian @ (refit @ residual)
        changes = []
        for lane, of_lane in zip(lanes, predictor.by_lane(left), strict=True):
            by_frame = of_lane.reshape(len(lane.measured.later), -1)
            # The PDE starts from the first frame, whose residuals are therefore 0.
            changes.append(np.diff(by_frame, axis=0, prepend=0))
        return float(np.mean(np.concatenate(changes) ** 2))

    # Copies that follow the same cells share the measured start, and so its prediction too.
    scores, in_copies = [], []
    check = PairCheck(lanes)
    for index in range(count):
        films = [followed_cells(lane, solution.parameters, rng) for lane, solution in solutions]
        predictor.tick()
        residual = joined(as_samples(films)) - fit.predicted
        scores.append(fit.scores(residual))
        in_copies.append(jumpiness(residual))
        if index < LEAST_COPIES:
            check.add_copy(films)
    pairs = check.comparison()

    # If the data are noisier than those copies, scale the covariance up to match.
    in_data = jumpiness(predictor.target - fit.predicted)
    usual = max(float(np.mean(in_copies)), 1e-300)
    of_scores = _mean_squares(scores) * max(1, in_data / usual)

    share = np.interp((in_data - usual) / max(float(np.std(in_copies)), 1e-300), JUMPY, (0, 1))
    if share:
        scores = []
        check = PairCheck(lanes)
        for index in range(count):
            films = [
                fresh_cells(lane, solution.parameters, solution.densities, rng)
                for lane, solution in solutions
            ]
            scores.append(fit.scores_of(as_samples(films)))
            if index < LEAST_COPIES:
                check.add_copy(films)
        of_scores += share * _mean_squares(scores)
        if pairs.worst_point() is not None:
            pairs = check.comparison()
    return Bootstrap(of_scores, count * len(lanes), pairs)


def _mean_squares(scores: list[np.ndarray]) -> np.ndarray:
    """Return each lane's mean outer product of its scores, from a row for each in each copy."""
    return np.einsum("cwp,cwq->wpq", scores, scores) / len(scores)
