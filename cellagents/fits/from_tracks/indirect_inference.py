"""Remove the raw estimate's bias by indirect inference, and find the intervals.

The raw estimate is biased by the time between frames, by errors in the positions, by gaps and by
walls. A simulated copy of the tracks shares all four. Let b(θ) be the mean raw estimate from copies
whose true values are θ, which is known as the *binding function*. The corrected estimate solves

    b(θ) = the raw estimate from the measured tracks.

Near the answer b is close to linear, so it is found by regressing many copies' raw estimates on
their true values. Let B be its slope. A raw estimate that is off by e moves the solution by B⁻¹ e,
so if raw estimates have the covariance C, the corrected one has B⁻¹ C B⁻ᵀ.

raw_estimate.py says what the `values` are. A copy's *truth* is the values that it came from.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..uncertainty import Scatter, correlation_of, widened
from ..unknowns import LENGTHS, NOISE, Unknowns
from .copies import Copier
from .drift import Linearisation
from .noise_fit import ERROR, Noise
from .raw_estimate import Coordinates, raw_estimate
from .regression import Regression
from .significance import clustered_scatters
from .steps import StepChoice

NEWTON_STEPS = 3  # towards the raw estimate of the measured tracks, before any copy is simulated
# The rough correction has up to so many attempts, of so many copies each.
ROUGH_ATTEMPTS = 4
ROUGH_COPIES = 5
ROUGH_TOLERANCE = 1.5  # it ends once no value moves by more than this many standard errors
# The regression has up to so many attempts, of so many copies and a few more for each unknown.
ATTEMPTS = 3
COPIES = 36
COPIES_PER_UNKNOWN = 4
# The copies' true values vary by between so many standard errors. More gives a surer slope, but the
# copies must stay like the measured tracks, so they aim to vary by no more than a share of a value.
LEAST_SPREAD = 2.0
MOST_SPREAD = 6.0
SHARE_OF_VALUE = 0.2
# The drift is far from linear in a length, so one move changes a length by at most this factor.
LENGTH_FACTOR = 1.3
LEAST_SHARE_OF_ADHESION = 0.4  # that one move leaves
LARGEST_CHANGE_IN_LOGARITHM = 1.5


class Corrected(NamedTuple):
    """The outcome. Its arrays are about theta, followed by σ².

    Attributes:
        numbers: The corrected estimate.
        errors: Half the width of each 95% interval.
        correlation: The correlation matrix of the errors.
        converged: Whether copies like the measured tracks were found. If not, `numbers` is only
            the last that was tried.
        copies: Makes so many further copies from the estimate. The first has the estimate itself as
            its truth. The others' truths scatter around it as its errors do.
    """

    numbers: np.ndarray
    errors: np.ndarray
    correlation: np.ndarray
    converged: bool
    copies: Callable[[int], Iterator[np.ndarray]]


class _Measured(NamedTuple):
    """The raw estimate from the measured tracks, with the drift linearised at some values."""

    values: np.ndarray
    covariance: np.ndarray  # if the steps were independent
    scatters: list[Scatter]  # if they are not


class _Solution(NamedTuple):
    """What one regression on copies gives.

    Attributes:
        values: Where the fitted binding function meets the measured raw estimate.
        covariance: The covariance of those values, from the copies' scatter.
        degrees_of_freedom: How many independent residuals that covariance rests on.
        inverse_slope: B⁻¹. It is 0 for a value that is not fitted.
        is_near_copies: Whether the solution lies where the regression can be trusted.
    """

    values: np.ndarray
    covariance: np.ndarray
    degrees_of_freedom: int
    inverse_slope: np.ndarray
    is_near_copies: bool


class IndirectInference:
    """Corrects an estimate of these unknowns.

    Args:
        regression, noise: The measured steps, and the noise that fits them.
        choice: The rule that chose those steps, which is applied to each copy too.
        copier: Simulates the copies.
        unknowns: What is corrected.
        rng: The source of the copies' randomness.
        tick: Called for each copy that is simulated.
    """

    def __init__(
        self,
        regression: Regression,
        noise: Noise,
        choice: StepChoice,
        copier: Copier,
        unknowns: Unknowns,
        rng: np.random.Generator,
        tick: Callable[[], None],
    ) -> None:
        self._regression = regression
        self._noise = noise
        self._noise_of_copies = noise.on(copier.tracks)
        self._choice = choice
        self._copier = copier
        self._unknowns = unknowns
        self._rng = rng
        self._tick = tick
        self._coordinates = Coordinates(unknowns)
        bounds = np.column_stack([unknowns.bounds, [0, np.inf]])
        self._bounds = np.array([self._coordinates.values(row) for row in bounds])
        # This selects the values that are fitted: all, or all but σ² if that is known.
        self._fitted = slice(None) if ERROR in noise.free else slice(-1)

    def correct(self, theta: np.ndarray) -> Corrected:
        """Go from a theta near the raw estimate to the corrected one."""
        values = self._coordinates.values(np.append(theta, self._noise.model.error_variance))
        for _ in range(NEWTON_STEPS):
            values = self._move(values, self._measure(values).values)
        values, scatter = self._correct_roughly(values)

        for _ in range(ATTEMPTS):
            measured = self._measure(values)
            solution = self._solve_by_regression(values, measured, scatter)
            values = self._move(values, solution.values)
            if solution.is_near_copies:
                break
        return self._outcome(values, solution, measured)

    def _correct_roughly(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Get near the answer with few copies, by taking the bias to be the same nearby.

        That is the iteration θ ← θ + (measured raw estimate - b(θ)). It also returns the standard
        deviation of a copy's raw estimate, which may be well above what its steps suggest.
        """
        variances = []
        for _ in range(ROUGH_ATTEMPTS):
            measured = self._measure(values)
            of_copies, _ = self._raw_estimates_of_copies([values] * ROUGH_COPIES, values)
            variances.append(of_copies.var(axis=0, ddof=1))
            scatter = np.sqrt(np.maximum(np.mean(variances, axis=0), np.diag(measured.covariance)))
            previous = values
            values = self._move(values, values + measured.values - of_copies.mean(axis=0))
            if (np.abs(values - previous) <= ROUGH_TOLERANCE * scatter).all():
                break
        return values, scatter

    def _solve_by_regression(
        self, values: np.ndarray, measured: _Measured, scatter: np.ndarray
    ) -> _Solution:
        """Simulate copies around `values`, fit a linear binding function, and solve it."""
        fitted = self._fitted
        # The regression works in standard errors, so that values of any size weigh alike. The floor
        # keeps them from vanishing for data with next to no noise.
        floor = 1e-6 * np.abs(values)
        standard_errors = np.maximum(scatter, floor)[fitted]
        count = COPIES + COPIES_PER_UNKNOWN * len(self._unknowns)
        sizes = np.where(self._coordinates.is_logarithm, 1.0, np.abs(values))
        sizes[-1] = self._noise.step_variance
        spreads = (SHARE_OF_VALUE * sizes[fitted]).clip(
            LEAST_SPREAD * standard_errors, MOST_SPREAD * standard_errors
        )
        truths = self._draw_truths(values, measured.covariance, spreads, count)
        of_copies, own_errors = self._raw_estimates_of_copies(list(truths), values)
        # Copies differ in how much they show, as when a pattern forms in some and not in others. So
        # each counts by its own precision, and its errors are scaled to the measured tracks' one.
        measured_errors = np.maximum(np.sqrt(np.diag(measured.covariance)), floor)
        weights = measured_errors[fitted] / np.maximum(own_errors, floor)[:, fitted]

        # Fit: (copy's raw estimate - measured one) = intercept + B (copy's truth - values).
        regressors = np.column_stack(
            [np.ones(count), (truths - values)[:, fitted] / standard_errors]
        )
        mismatches = (of_copies - measured.values)[:, fitted] / standard_errors
        coefficients = np.column_stack(
            [
                np.linalg.lstsq(regressors * weight[:, None], mismatch * weight)[0]
                for mismatch, weight in zip(mismatches.T, weights.T, strict=True)
            ]
        )
        intercept = coefficients[0]
        inverse_slope = np.linalg.inv(coefficients[1:].T)

        # The mismatch is zero at values - B⁻¹ intercept.
        shift = -inverse_slope @ intercept
        solution = values.copy()
        solution[fitted] += shift * standard_errors

        # Each copy's residual, times B⁻¹, is the error that a fit to that copy would make.
        residuals = weights * (mismatches - regressors @ coefficients)
        copy_errors = (residuals @ inverse_slope.T) * standard_errors
        degrees_of_freedom = count - regressors.shape[1]
        # The binding function is itself unsure, and the more so further from the copies.
        at_solution = np.append(1, shift)
        inflation = 1 + at_solution @ np.linalg.solve(regressors.T @ regressors, at_solution)
        covariance = np.zeros((len(values), len(values)))
        covariance[fitted, fitted] = copy_errors.T @ copy_errors / degrees_of_freedom * inflation

        # A straight line is trusted only near the truths that it was fitted to, or within the
        # solution's own uncertainty.
        distance = np.abs(np.clip(solution, *self._bounds) - values)[fitted]
        unsure_by = np.sqrt(np.diag(covariance) / inflation)[fitted]
        reach = np.maximum(2 * LEAST_SPREAD * standard_errors, 2 * unsure_by)
        # The outer product takes B⁻¹ from standard errors back to the values' own units.
        in_own_units = np.zeros_like(covariance)
        in_own_units[fitted, fitted] = inverse_slope * np.outer(
            standard_errors, 1 / standard_errors
        )
        is_near_copies = bool((distance <= reach).all())
        return _Solution(solution, covariance, degrees_of_freedom, in_own_units, is_near_copies)

    def _draw_truths(
        self, values: np.ndarray, covariance: np.ndarray, spreads: np.ndarray, count: int
    ) -> np.ndarray:
        """Draw a row of true values for each copy, correlated as in `covariance`."""
        fitted = self._fitted
        size = len(spreads)
        # A covariance from few tracks may be singular. Mixing in a little of the identity makes the
        # truths vary in every direction, as the regression needs.
        correlation = 0.99 * correlation_of(covariance[fitted, fitted]) + 0.01 * np.eye(size)
        normals = self._rng.standard_normal((count, size)) @ np.linalg.cholesky(correlation).T
        truths = np.tile(values, (count, 1))
        truths[:, fitted] += spreads * normals
        return np.array([self._move(values, truth) for truth in truths])

    def _outcome(self, values: np.ndarray, solution: _Solution, measured: _Measured) -> Corrected:
        """Find the intervals, and go back from values to the numbers of theta.

        The measured steps may be correlated in ways that those of a copy are not.
        """
        variances = np.diag(solution.covariance)
        scatters = [each.transformed(solution.inverse_slope) for each in measured.scatters]
        errors = widened(variances, solution.degrees_of_freedom, scatters)
        converged = solution.is_near_copies
        numbers = self._coordinates.numbers(solution.values if converged else values)
        # For a logarithm, the error becomes the distance to the interval's upper end.
        logarithms = self._coordinates.is_logarithm
        errors[logarithms] = numbers[logarithms] * np.expm1(errors[logarithms].clip(max=50))

        def copies(count: int) -> Iterator[np.ndarray]:
            covariance = solution.covariance if converged else measured.covariance
            spreads = np.sqrt(np.diag(covariance))[self._fitted]
            for truth in [values, *self._draw_truths(values, covariance, spreads, count - 1)]:
                yield self._simulate(truth)

        return Corrected(numbers, errors, correlation_of(solution.covariance), converged, copies)

    def _measure(self, values: np.ndarray) -> _Measured:
        """Take the raw estimate of the measured tracks, with the drift linearised at `values`."""
        regression = self._regression
        raw = raw_estimate(regression, self._linearised(values), self._noise)
        scatters = clustered_scatters(raw.influence, regression.steps, regression.tracks)
        return _Measured(raw.values, raw.influence.T @ raw.influence, scatters)

    def _raw_estimates_of_copies(
        self, truths: list[np.ndarray], values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Simulate a copy for each truth, and analyse it as the measured tracks were.

        Those were linearised at `values`, which is near their own truth. So each copy is linearised
        at its truth, and the curvature of the law does not pass for a bias.

        Returns:
            The raw estimates and their standard errors, with a row for each copy.
        """
        tracks = self._copier.tracks
        estimates = []
        errors = []
        for truth in truths:
            x = self._simulate(truth)
            noise = self._noise_for_copy(truth, values)
            steps = self._choice.steps(tracks, x)
            regression = Regression(tracks, x, steps, self._choice.stride, noise.whitening)
            raw = raw_estimate(regression, self._linearised(truth), noise)
            estimates.append(raw.values)
            errors.append(np.linalg.norm(raw.influence, axis=0))
        return np.array(estimates), np.array(errors)

    def _linearised(self, values: np.ndarray) -> Linearisation:
        return Linearisation(self._unknowns, self._coordinates.numbers(values)[:-1])

    def _noise_for_copy(self, truth: np.ndarray, values: np.ndarray) -> Noise:
        """Return the noise of the measured tracks, changed as the truth differs from `values`."""
        noise = self._noise_of_copies
        own = self._coordinates.numbers(truth)
        usual = self._coordinates.numbers(values)
        moved = {}
        for place in self._unknowns.places_of(*NOISE):
            name = self._unknowns.names[place]
            if own[place] > 0 and usual[place] > 0:
                moved[name] = noise.value(name) * own[place] / usual[place]
        if ERROR in noise.free:
            moved[ERROR] = max(noise.value(ERROR) + own[-1] - usual[-1], 0)
        return noise.setting(moved)

    def _simulate(self, truth: np.ndarray) -> np.ndarray:
        self._tick()
        numbers = self._coordinates.numbers(truth)
        parameters = self._unknowns.parameters(numbers[:-1])
        return self._copier.simulate(parameters, np.sqrt(numbers[-1]), self._rng)

    def _move(self, values: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Go from `values` towards `target`, as far as the bounds and the largest moves allow."""
        moved = target.copy()
        lengths = self._unknowns.places_of(*LENGTHS)
        moved[lengths] = target[lengths].clip(
            values[lengths] / LENGTH_FACTOR, values[lengths] * LENGTH_FACTOR
        )
        # At exactly zero adhesion, the radius and the capacity would have no effect to estimate.
        for place in self._unknowns.places_of("adhesion"):
            if self._unknowns.each[place].low == 0:
                moved[place] = max(moved[place], LEAST_SHARE_OF_ADHESION * values[place])
        logarithms = self._coordinates.is_logarithm
        limit = LARGEST_CHANGE_IN_LOGARITHM
        moved[logarithms] = values[logarithms] + (target - values)[logarithms].clip(-limit, limit)
        return np.clip(moved, *self._bounds)
