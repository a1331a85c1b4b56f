"""Fit the drift and the noise in turns, without any simulation. The outcome is still biased.

Each needs the other. The drift is fitted to whitened steps, and the noise that whitens them is
fitted to what the drift leaves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters

from ..estimate import Optimum
from ..unknowns import ERROR, Unknowns
from .direction_keeping import look_for_persistence
from .drift_search import search, two_stage_least_squares
from .noise_fit import Noise, first_noise, persistence_names
from .regression import Regression
from .steps import StepChoice, require_steps
from .tracks import Tracks

MOST_TURNS = 3
# The drift is fitted again if the new noise changes the whitened moves by over this share, apart
# from their scale.
NOTABLE_CHANGE = 0.1
# The position error and persistence show only in pairs of successive steps. To fit them, there must
# be this many pairs, and at least this share of all steps must end one.
LEAST_PAIRS = 10
LEAST_SHARE_PAIRED = 0.2


class Analysis(NamedTuple):
    """A fit, the noise that it leaves, the steps as that whitens them, and each row's drift."""

    optimum: Optimum
    noise: Noise
    regression: Regression
    drift: np.ndarray

    @property
    def parameters(self) -> CellParameters:
        """The parameters that give the drift. The fitted D and τ are in `noise`, and not here."""
        return self.optimum.unknowns.parameters(self.optimum.theta)

    def random_moves(self) -> np.ndarray:
        """Return the moves that the noise was fitted to."""
        return self.regression.random_moves(self.drift, self.parameters, self.noise.is_persistent)


class Analyst:
    """Fits drifts to the chosen steps of the measured tracks.

    Args:
        tracks, choice: The tracks, and the rule that chooses their steps.
        position_error: The standard deviation of a position's error, or None to fit it.
        tick: Called after each search, for the progress bar.

    Attributes:
        has_pairs: Whether the tracks are long enough to show position errors or persistence.
        white: The steps, whitened as if nothing drifted and no persistence were free.
    """

    def __init__(
        self,
        tracks: Tracks,
        choice: StepChoice,
        position_error: float | None,
        tick: Callable[[], None],
    ) -> None:
        self.tracks = tracks
        self.choice = choice
        self._tick = tick
        self._steps = require_steps(tracks, choice)
        pairs = np.isin(tracks.before[self._steps], tracks.step_ends).sum()
        self.has_pairs = pairs >= max(LEAST_PAIRS, LEAST_SHARE_PAIRED * len(self._steps))

        problem = tracks.problem
        noise = first_noise(tracks, self._steps, problem.unknowns, choice.stride, position_error)
        if not self.has_pairs:
            noise = noise.holding(ERROR)
        self._white_noise = noise.fitted(tracks.moves(tracks.x), self._steps)
        self.white = self._regression(self._white_noise)

        self._is_persistence_asked = problem.unknowns.frees("persistence")
        self._persistences = persistence_names(problem.unknowns)
        if problem.is_left_at_default("persistence"):
            self._persistences = ["persistence"]

    def search(self, regression: Regression, unknowns: Unknowns) -> Optimum:
        """Return the least-squares optimum, which is quick to find."""
        self._tick()
        return search(regression, unknowns)

    def analyse(self, unknowns: Unknowns, start: Analysis | None = None) -> Analysis:
        """Fit these unknowns of the drift, beginning with the noise of an earlier analysis."""
        if start is None:
            regression = self._regression(self._noise_of(self.white.moves, self.white.moves))
        else:
            regression = self._regression(start.noise)
        return self._in_turns(regression, lambda whitened: self.search(whitened, unknowns))

    def refine(self, start: Analysis) -> Analysis:
        """Fit again from an analysis of other steps, without searching far from it."""
        return self._in_turns(self._regression(start.noise), lambda _: start.optimum)

    def _in_turns(
        self, regression: Regression, first_guess: Callable[[Regression], Optimum]
    ) -> Analysis:
        for _ in range(MOST_TURNS):
            optimum = two_stage_least_squares(regression, first_guess(regression))
            parameters = optimum.unknowns.parameters(optimum.theta)
            drift = self.tracks.drifts(self.tracks.x, parameters)[0]
            noise = self._noise_of(
                regression.random_moves(drift, parameters, is_persistent=False),
                regression.random_moves(drift, parameters, is_persistent=True),
            )
            previous = regression
            regression = self._regression(noise)
            if not optimum.unknowns.drift_places() or _are_alike(previous, regression):
                break
        residual = regression.target - regression.realised(drift)
        return Analysis(optimum._replace(residual=residual), noise, regression, drift)

    def _noise_of(self, moves: np.ndarray, if_persistent: np.ndarray) -> Noise:
        """Fit the noise to `random_moves`, with persistence if it may be free and they show it."""
        noise = self._white_noise
        if self.has_pairs and self._persistences:
            without = noise.fitted(if_persistent, self._steps)
            persistent = look_for_persistence(
                without, self._persistences, self._is_persistence_asked, if_persistent, self._steps
            )
            if persistent is not None:
                return persistent
        return noise.fitted(if_persistent if noise.is_persistent else moves, self._steps)

    def _regression(self, noise: Noise) -> Regression:
        return Regression(
            self.tracks, self.tracks.x, self._steps, self.choice.stride, noise.whitening
        )


def _are_alike(first: Regression, second: Regression) -> bool:
    one, other = (each.target / np.linalg.norm(each.target) for each in (first, second))
    return bool(np.linalg.norm(one - other) < NOTABLE_CHANGE)
