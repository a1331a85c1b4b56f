"""Remove the raw estimate's bias by indirect inference, and find its covariance.

The raw estimate is biased by the time between frames, by errors in the positions, by gaps and by
walls. A simulated copy of the tracks shares all four. Let b(θ) be the mean raw estimate from copies
whose true values are θ, which is known as the *binding function*. The corrected estimate solves

    b(θ) = the raw estimate from the measured tracks.

Near the answer b is close to linear, so it is found by regressing the copies' raw estimates on
their true values. Let B be its slope. A raw estimate that is off by e moves the solution by B⁻¹ e,
so if raw estimates have the covariance C, the corrected one has B⁻¹ C B⁻ᵀ.

Most of a copy's error is plain luck in its random numbers. We know those numbers, so that part is
taken off, as a *control variate*. A few copies then show b well, and the seed hardly matters.

raw_estimate.py says what the `values` are. A copy's *truth* is the values that it came from.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..uncertainty import correlation_of
from ..unknowns import LENGTHS
from .raw_estimate import RawEstimate, RawEstimator

# Newton's method has up to so many steps towards the raw estimate of the measured tracks. The rough
# correction then has up to so many attempts, of so many copies each.
NEWTON_STEPS = 8
ROUGH_ATTEMPTS = 4
ROUGH_COPIES = 3
# They end once no value moves by more than this many standard errors.
NEWTON_TOLERANCE = 0.3
ROUGH_TOLERANCE = 1.5
SLIGHT = 0.5  # standard errors
# The regression has up to so many attempts. Each takes copies, so many at a time and at first four
# more for each value, until chance moves an interval's ends by only so many standard errors.
ATTEMPTS = 3
COPIES_AT_A_TIME = 8
MOST_COPIES = 72
WOBBLE = 0.065
SPREAD = 2.0  # The copies' true values vary by so many standard errors.
# The drift is far from linear in a length, so one move changes a length by at most this factor.
LENGTH_FACTOR = 1.3
LEAST_SHARE_LEFT = 0.4  # of an adhesion or a diffusion, after one move
LARGEST_CHANGE_IN_LOGARITHM = 1.5


class Corrected(NamedTuple):
    """The outcome.

    Attributes:
        values: The corrected estimate. It may lie outside the bounds.
        nearest: The values within the bounds that are nearest to it.
        covariance: Its covariance, if the wells are alike and the cells are as in the model.
        inverse_slope: B⁻¹.
        measured: The raw estimate that was corrected.
        converged: Whether copies like the measured tracks were found.
        wobble: How far another seed would typically move an interval's end, in standard errors.
    """

    values: np.ndarray
    nearest: np.ndarray
    covariance: np.ndarray
    inverse_slope: np.ndarray
    measured: RawEstimate
    converged: bool
    wobble: float


class IndirectInference:
    """Corrects the raw estimate. `tick` is called for each copy that is simulated."""

    def __init__(
        self, estimator: RawEstimator, rng: np.random.Generator, tick: Callable[[], None]
    ) -> None:
        self._estimator = estimator
        self._rng = rng
        self._tick = tick
        self._joint = estimator.layout.joint
        self._bounds = np.array([estimator.values(row) for row in self._joint.bounds])

    def correct(self, values: np.ndarray) -> Corrected:
        """Go from values near the raw estimate to the corrected one."""
        for _ in range(NEWTON_STEPS):
            measured = self._estimator(values)
            values, previous = self._move(values, measured.values), values
            if (np.abs(values - previous) <= NEWTON_TOLERANCE * _errors(measured, values)).all():
                break

        # Get near the answer with few copies, by taking the bias to be the same nearby.
        for _ in range(ROUGH_ATTEMPTS):
            of_copies, _ = self._raw_estimates(np.tile(values, (ROUGH_COPIES, 1)))
            target = values + measured.values - of_copies.mean(axis=0)
            # The measured estimate is rough in the radius at which it is taken, so a move that is
            # mostly the seed's doing is not made.
            is_slight = np.abs(target - values) < SLIGHT * _errors(measured, values)
            target[is_slight] = values[is_slight]
            values, previous = self._move(values, target), values
            measured = self._estimator(values)
            scatter = np.hypot(_errors(measured, values), of_copies.std(axis=0, ddof=1))
            if (np.abs(values - previous) <= ROUGH_TOLERANCE * scatter).all():
                break

        for _ in range(ATTEMPTS):
            corrected = self._solve_by_regression(values, measured)
            if corrected.converged:
                break
            values = corrected.nearest
            measured = self._estimator(values)
        return corrected

    def draw_truths(self, values: np.ndarray, covariance: np.ndarray, count: int) -> np.ndarray:
        """Draw rows of true values with this covariance, in pairs on either side of `values`."""
        # A covariance from few tracks may be singular. Mixing in a little of the identity makes the
        # truths vary in every direction, as the regression needs.
        correlation = 0.999 * correlation_of(covariance) + 0.001 * np.eye(len(values))
        root = np.linalg.cholesky(correlation) * np.sqrt(np.diag(covariance))[:, None]
        normals = self._rng.standard_normal((count // 2, len(values)))
        if len(normals) >= len(values):
            # The draws are given exactly the covariance that they should have.
            normals = np.linalg.qr(normals)[0] * np.sqrt(len(normals))
        offsets = normals @ root.T
        return np.array([self._move(values, values + each) for each in [*offsets, *-offsets]])

    def limits(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest values that one move from these can reach."""
        joint = self._joint
        lows, highs = self._bounds.copy()
        lengths = joint.places_of(*LENGTHS)
        lows[lengths] = np.maximum(lows[lengths], values[lengths] / LENGTH_FACTOR)
        highs[lengths] = np.minimum(highs[lengths], values[lengths] * LENGTH_FACTOR)
        # At exactly zero adhesion, the radius and the capacity would have no effect to estimate.
        positive = [place for place in joint.places_of("adhesion", "diffusion") if lows[place] == 0]
        lows[positive] = LEAST_SHARE_LEFT * values[positive]
        logarithms = self._estimator.is_logarithm
        lows[logarithms] = values[logarithms] - LARGEST_CHANGE_IN_LOGARITHM
        highs[logarithms] = values[logarithms] + LARGEST_CHANGE_IN_LOGARITHM
        return lows, highs

    def _move(self, values: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Go from `values` towards `target`, as far as the `limits` allow."""
        joint = self._joint
        moved = target.clip(*self.limits(values))

        # The drift is linear in γ and γ/K, so values that fit equally well lie on a straight line
        # in those two. 1/K follows that line, also where γ could not go all the way.
        adhesions, capacities = joint.places_of("adhesion"), joint.places_of("capacity")
        before, wanted, after = (each[adhesions].sum() for each in (values, target, moved))
        if before > 0 and after > 0:
            share = (after - before) / (wanted - before) if wanted < after < before else 1.0
            change = (target - values)[capacities] * share * before / after
            moved[capacities] = (values[capacities] + change).clip(0)
        return moved

    def _solve_by_regression(self, values: np.ndarray, measured: RawEstimate) -> Corrected:
        """Simulate copies around `values`, until they show the binding function well enough."""
        covariance = SPREAD**2 * measured.covariance
        np.fill_diagonal(covariance, (SPREAD * _errors(measured, values)) ** 2)
        table = np.empty((3, 0, len(values)))
        count = COPIES_AT_A_TIME + 4 * len(values)
        while True:
            truths = self.draw_truths(values, covariance, count)
            table = np.concatenate([table, [truths, *self._raw_estimates(truths)]], axis=1)
            corrected = self._solution(values, measured, *table)
            is_sure = corrected.wobble <= WOBBLE or table.shape[1] >= MOST_COPIES
            if is_sure or not corrected.converged:
                return corrected
            count = COPIES_AT_A_TIME

    def _solution(
        self,
        values: np.ndarray,
        measured: RawEstimate,
        truths: np.ndarray,
        of_copies: np.ndarray,
        own_errors: np.ndarray,
    ) -> Corrected:
        """Fit a linear binding function to these copies, and solve it."""
        # The regression works in standard errors, so that values of any size weigh alike. Copies
        # differ in how much they show, as when a pattern forms in some and not in others. So each
        # counts by its own precision.
        errors = _errors(measured, values)
        precisions = errors / np.maximum(own_errors, 1e-3 * errors)
        weights = precisions.min(axis=1, keepdims=True, initial=1.0)

        # Fit: (copy's raw estimate - its truth) = intercept + (B - 1) (copy's truth - values).
        regressors = weights * np.column_stack([np.ones(len(truths)), (truths - values) / errors])
        biases = weights * (of_copies - truths) / errors
        unsureness = np.linalg.pinv(regressors.T @ regressors)
        coefficients = unsureness @ regressors.T @ biases
        inverse_slope = np.linalg.inv(np.eye(len(values)) + coefficients[1:].T)
        shift = inverse_slope @ ((measured.values - values) / errors - coefficients[0])
        solution = values + shift * errors

        # The outer product takes B⁻¹ from standard errors back to the values' own units.
        in_own_units = inverse_slope * np.outer(errors, 1 / errors)
        of_steps = in_own_units @ measured.covariance @ in_own_units.T
        # What luck does not explain of a copy's error adds to the covariance. It also leaves the
        # binding function unsure, and the more so further from the copies.
        rests = (biases - regressors @ coefficients) @ inverse_slope.T * errors
        degrees_of_freedom = len(truths) - regressors.shape[1]
        of_rest = rests.T @ rests / degrees_of_freedom
        at_solution = np.append(1, shift) @ unsureness @ np.append(1, shift)
        covariance = of_steps + of_rest * (1 + at_solution)

        # An end lies two standard errors from the solution, and is moved by the line's error there,
        # and by that in the variance of the rest.
        variances = np.maximum(np.diag(covariance), 1e-300)
        share = np.diag(of_rest) / variances
        ends = np.column_stack([np.ones(len(values)), shift + 2 * correlation_of(covariance)])
        at_ends = np.einsum("ij,jk,ik->i", ends, unsureness, ends)
        wobble = np.sqrt(share * at_ends + 2 * share**2 / degrees_of_freedom).max(initial=0)

        # A straight line is trusted only near the truths that it was fitted to.
        distance = np.abs(np.clip(solution, *self._bounds) - values)
        converged = bool((distance <= 2 * np.maximum(SPREAD * errors, variances**0.5)).all())
        nearest = self._move(values, solution)
        return Corrected(solution, nearest, covariance, in_own_units, measured, converged, wobble)

    def _raw_estimates(self, truths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Simulate a copy for each truth, and analyse it as the measured tracks were.

        Those were linearised near their own truth. So each copy is linearised at its truth, and the
        curvature of the law does not pass for a bias.

        Returns:
            The raw estimates less their luck, and their standard errors, with a row for each copy.
        """
        estimator = self._estimator
        estimates = []
        for truth in truths:
            self._tick()
            copies = []
            for index, condition in enumerate(estimator.conditions):
                parameters, position_error = estimator.model(truth, index)
                copies.append(condition.copier.simulate([parameters], position_error, self._rng))
            raw = estimator(truth, copies)
            estimates.append((raw.values - raw.luck, _errors(raw, truth)))
        values, errors = np.array(estimates).swapaxes(0, 1)
        return values, errors


def _errors(raw: RawEstimate, values: np.ndarray) -> np.ndarray:
    """The standard errors, which must not vanish for data with next to no noise."""
    return np.maximum(np.sqrt(np.abs(np.diag(raw.covariance))), 1e-6 * np.abs(values) + 1e-150)
