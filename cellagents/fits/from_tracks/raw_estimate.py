"""The *raw estimate*: what one quick regression reads from a data set, bias and all.

Its numbers are called `values`. They are the joint vector of ../wells.py, for theta and for σ², the
variance of the position error. Where the cells are persistent, D and τ stand there as their
logarithms. The steps show D/τ² best, and in logarithms the values that fit about equally well lie
along a straight line.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters

from ..uncertainty import Scatter
from ..unknowns import ERROR, NOISE, Unknown, Unknowns
from ..wells import Design, Equations, Layout, Pooling, summed_by_well
from .copies import Copier, Copy
from .noise_fit import Noise
from .regression import Linearisation, Regression
from .significance import clusterings, scatters_by
from .steps import StepChoice
from .tracks import Tracks

INCREMENT = 1e-4  # A finite difference changes a number by this share.


class Condition(NamedTuple):
    """The tracks of one condition, the rule that chooses their steps, and what copies them."""

    tracks: Tracks
    choice: StepChoice
    copier: Copier


class RawEstimate(NamedTuple):
    """A raw estimate.

    Attributes:
        values: The estimate.
        pooling: How it follows from the wells' equations.
        covariance: That of the values, if the steps are independent.
        scatters: For the measured tracks, their covariance if the steps are not.
        luck: For a copy, the part of the estimate's error that its random numbers explain.
    """

    values: np.ndarray
    pooling: Pooling
    covariance: np.ndarray
    scatters: list[Scatter]
    luck: np.ndarray


class RawEstimator:
    """Takes the raw estimate of the measured tracks, or of copies of them.

    Args:
        conditions, design: The tracks, and their wells.
        unknowns: What is estimated, besides σ².
        noise: The noise that fits the measured tracks of all conditions together.

    Attributes:
        layout: That of the values.
        is_logarithm: For each value, whether it stands for the logarithm of its number.
    """

    def __init__(
        self, conditions: Sequence[Condition], design: Design, unknowns: Unknowns, noise: Noise
    ) -> None:
        self.conditions = conditions
        self._unknowns = unknowns
        self._noise = noise
        error = [Unknown(ERROR, noise.step_variance)] if ERROR in noise.free else []
        self.layout = Layout(design, [*unknowns.each, *error])
        self._names = [unknown.name for unknown in self.layout.each]
        self.is_logarithm = np.zeros(len(self.layout.joint), bool)
        if unknowns.frees("persistence"):
            self.is_logarithm[self.layout.joint.places_of(*NOISE)] = True

    def values(self, numbers: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):  # A lower bound of 0 becomes -inf.
            return np.log(numbers, out=numbers.astype(float), where=self.is_logarithm)

    def numbers(self, values: np.ndarray) -> np.ndarray:
        return np.exp(values, out=values.copy(), where=self.is_logarithm)

    def sizes(self, values: np.ndarray) -> np.ndarray:
        """Return the change in each value that would be as large as its number."""
        return np.where(self.is_logarithm, 1.0, np.abs(values))

    def model(self, values: np.ndarray, condition: int) -> tuple[CellParameters, float]:
        """Return one condition's parameters, and the standard deviation of a position's error."""
        numbers = self.numbers(values)[self.layout.of_condition[condition]]
        variance = numbers[-1] if ERROR in self._names else self._noise.model.error_variance
        parameters = self._unknowns.parameters(numbers[: len(self._unknowns)])
        return parameters, math.sqrt(max(variance, 0))

    def __call__(self, values: np.ndarray, copies: Sequence[Copy] | None = None) -> RawEstimate:
        """Take one Newton step from `values` for the drift, and then one for the noise.

        For the drift that is (ZᵀX)⁻¹ Zᵀ r, with the residuals r, the derivatives X of the realised
        moves, and those Z of the instruments. For the noise it is a step of Fisher scoring.

        Args:
            values: Where to start, near the answer. For copies it must be their truth.
            copies: One for each condition. By default the measured tracks are taken.
        """
        layout = self.layout
        size = len(layout.each)
        wells = len(layout.of_well)
        equations = Equations(np.zeros((wells, size)), *np.zeros((2, wells, size, size)))
        lucky_scores = np.zeros((wells, size))
        scatter = layout.usual_scatter(self.sizes(values))
        parts = [
            self._steps_of(index, values, None if copies is None else copies[index])
            for index in range(len(self.conditions))
        ]
        for part in parts:
            part.fill_in_drift(equations, lucky_scores)
        of_drift = Pooling(layout, equations, scatter)
        changes = of_drift.change[layout.of_well] + of_drift.likely_deviations()
        for part, places in zip(parts, layout.of_condition, strict=True):
            per_value = np.where(self.is_logarithm, self.numbers(values), 1.0)[places]
            part.fill_in_noise(equations, lucky_scores, changes, per_value)
        pooling = Pooling(layout, equations, scatter)

        covariance, scatters = pooling.covariance(equations.information), []
        if copies is None:
            influence = np.vstack([part.influence(pooling) for part in parts])
            covariance = influence.T @ influence
            scatters = scatters_by(influence, _joined_clusters(parts))
        luck = pooling.solve(lucky_scores)
        return RawEstimate(values + pooling.change, pooling, covariance, scatters, luck)

    def _steps_of(self, index: int, values: np.ndarray, copy: Copy | None) -> "_Steps":
        measured, choice, copier = self.conditions[index]
        tracks = measured if copy is None else copier.tracks
        x = tracks.x if copy is None else copy.x
        numbers = self.numbers(values)[self.layout.of_condition[index]]
        around = Linearisation(self._unknowns, numbers[: len(self._unknowns)])
        noise = self._noise.on(tracks)
        noise = noise.setting(
            {n: v for n, v in zip(self._names, numbers, strict=True) if n in noise.free}
        )
        free_moves = None
        if copy is not None and around.parameters.diffusions.all():
            # The user may have fixed a D that the measured steps do not have.
            noise = noise.with_diffusions(around.parameters.diffusions)
            free_moves = copy.free_moves
        regression = Regression(tracks, x, choice.steps(tracks, x), choice.stride, noise.whitening)
        wells = np.flatnonzero(self.layout.design.condition_of == index)
        return _Steps(regression, around, noise, self._names, wells, free_moves)


class _Steps:
    """Writes the equations of one condition's wells.

    A copy's *lucky scores* are those that its free moves would give in place of its residuals. They
    are 0 on average, since neither forces nor walls have touched those moves.
    """

    def __init__(
        self,
        regression: Regression,
        around: Linearisation,
        noise: Noise,
        names: list[str],
        wells: np.ndarray,
        free_moves: np.ndarray | None,
    ) -> None:
        self.regression = regression
        self._around = around
        self._noise = noise
        self._names = names
        self._wells = wells
        self._free_moves = free_moves
        lanes = regression.tracks.lane[regression.steps]
        self._starts = np.searchsorted(lanes, np.arange(len(wells) + 1))
        self._drift, self._derivatives = around.at(regression)
        self._averaged = regression.local_averages(self._derivatives, around.parameters)
        self._scores = np.zeros((len(lanes), len(names)), order="F")  # of each step

    def fill_in_drift(self, equations: Equations, lucky_scores: np.ndarray) -> None:
        regression = self.regression
        places = self._around.places
        residual = regression.target - regression.realised(self._drift)
        regressors = regression.columns(regression.realised, self._derivatives)
        instruments = regression.columns(regression.foreseen, self._averaged)
        self._scores[:, places] = instruments * residual[:, None]

        vectors, matrices = np.ix_(self._wells, places), np.ix_(self._wells, places, places)
        equations.scores[vectors] = self._summed(instruments, residual)
        equations.slopes[matrices] = self._summed(instruments, regressors)
        equations.information[matrices] = self._summed(instruments, instruments)
        if self._free_moves is not None:
            free = regression.whitening(self._free_moves)[regression.steps]
            lucky_scores[vectors] = self._summed(instruments, free)

    def fill_in_noise(
        self,
        equations: Equations,
        lucky_scores: np.ndarray,
        changes: np.ndarray,
        per_value: np.ndarray,
    ) -> None:
        """Fit the noise to what is left once each well's own drift is taken off.

        `changes` is what the drift's step has added for each well, and `per_value` is the change in
        each number for a unit of its value.
        """
        regression, noise, around = self.regression, self._noise, self._around
        changes = changes[np.ix_(self._wells, around.places)]
        drift = self._drift + np.einsum(
            "rp,pr->r", changes[regression.tracks.lane], self._derivatives
        )
        moves = regression.random_moves(drift, around.parameters, noise.is_persistent)
        scores = noise.scores(moves, regression.steps)
        is_wanted = np.isin(list(noise.free), self._names)
        places = [self._names.index(name) for name in noise.free if name in self._names]
        mixture = scores.eliminating(~is_wanted) * per_value[places]
        self._scores[:, places] = scores.of_steps @ mixture

        ones = np.ones(len(regression.steps))
        vectors, matrices = np.ix_(self._wells, places), np.ix_(self._wells, places, places)
        equations.scores[vectors] = self._summed(scores.of_steps, ones) @ mixture
        information = sum(self._summed(root, root) for root in scores.roots)
        equations.slopes[matrices] = mixture.T @ information @ mixture
        equations.information[matrices] = equations.slopes[matrices]

        # An error in the drift moves the noise's scores too, so their slopes have those entries.
        derivatives = self._averaged if noise.is_persistent else self._derivatives
        increments = around.unknowns.increments(around.theta, INCREMENT)[around.places]
        for index, (place, increment) in enumerate(zip(around.places, increments, strict=True)):
            nudged = moves - increment * regression.integrated(derivatives[index])
            fall = scores.of_steps - noise.scores(nudged, regression.steps).of_steps
            slopes = self._summed(fall, ones) @ mixture / increment
            equations.slopes[..., place][vectors] = slopes
            equations.scores[vectors] += slopes * changes[:, [index]]
        if self._free_moves is not None:
            free = noise.scores(self._free_moves, regression.steps).of_steps
            lucky_scores[vectors] = self._summed(free, ones) @ mixture

    def influence(self, pooling: Pooling) -> np.ndarray:
        """Return each step's share in the error of each value, apart from its well's own share."""
        counts = np.diff(self._starts)
        totals = self._summed(self._scores, np.ones(len(self._scores)))
        means = totals / np.maximum(counts, 1)[:, None]
        return pooling.influence(self._wells, counts, self._scores - means.repeat(counts, axis=0))

    def _summed(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return summed_by_well(self._starts, left, right)


def _joined_clusters(parts: list[_Steps]) -> list[np.ndarray]:
    """Cluster the steps of all conditions by time and by cell. Their wells are judged apart."""
    stretches, cells = [], []
    for index, part in enumerate(parts):
        stretch, cell, _ = clusterings(part.regression.steps, part.regression.tracks)
        stretches.append(stretch * len(parts) + index)
        cells.append(cell * len(parts) + index)
    return [np.concatenate(stretches), np.concatenate(cells)]
