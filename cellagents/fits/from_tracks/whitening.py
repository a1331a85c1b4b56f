"""The noise in a track, and a Kalman filter that makes it white.

Take away the drift, and what is left of a measured step has two sources. The cell moves at random,
with the long-run diffusion coefficient D. If it is persistent, that motion is a velocity p of its
own, which it forgets in the time τ. And each position is measured with an error of variance σ².

Both make successive steps depend on each other. Persistence makes them alike over several frames.
An error lengthens one step and shortens the very next, and does nothing more. That is how the two
are told apart.

The filter follows each track, and predicts every step from the earlier ones. The part that it did
not predict is the *innovation*. Divided by their standard deviations, the innovations are *white*:
they have the variance 1, and depend on nothing that was measured before. With τ = σ = 0, whitening
only divides each step by √(2 D Δt).
"""

from typing import NamedTuple

import numpy as np

from pde_companion.support.compiling import compiled

from .tracks import Tracks

# The rows of a table of gains.
CARRIED = 0
KEPT = 1
POSITION_GAIN = 2
VELOCITY_GAIN = 3
DEVIATION = 4


class StepLaw(NamedTuple):
    """The exact law of the random motion over a span of time. Each field is an array.

        move = carried · p + a,    and then    p ← kept · p + b,

    where a and b are jointly normal with mean 0. A cell without persistence has p = 0.

    Attributes:
        carried, kept: The factors above.
        move_variance, covariance, velocity_variance: Those of a and b.
        steady_variance: That of p itself, D/τ.
    """

    carried: np.ndarray
    kept: np.ndarray
    move_variance: np.ndarray
    covariance: np.ndarray
    velocity_variance: np.ndarray
    steady_variance: np.ndarray


def step_law(diffusion: np.ndarray, persistence: np.ndarray, span: np.ndarray) -> StepLaw:
    """Integrate dp = -(p/τ) dt + (√(2D)/τ) dW over the span. The arguments are broadcast."""
    diffusion, persistence, span = np.broadcast_arrays(diffusion, persistence, span)
    is_persistent = persistence > 0
    rate = is_persistent / np.where(is_persistent, persistence, 1)
    forgotten = -np.expm1(-rate * span)
    # Without persistence `forgotten` is 0 here, which leaves the variance 2 D Δt.
    effective_time = np.maximum(span - persistence * (forgotten + forgotten**2 / 2), 0)
    return StepLaw(
        carried=persistence * forgotten,
        kept=1 - forgotten,
        move_variance=2 * diffusion * effective_time,
        covariance=diffusion * forgotten**2,
        velocity_variance=diffusion * rate * forgotten * (2 - forgotten),
        steady_variance=diffusion * rate,
    )


class NoiseModel(NamedTuple):
    """D and τ for each type of cell, and the variance σ² of the error in a position."""

    diffusions: np.ndarray
    persistences: np.ndarray
    error_variance: float


class Whitening:
    """The filter for one set of tracks and one noise. It serves for any positions on those tracks.

    Attributes:
        deviations: The standard deviation of the innovation at each row.
    """

    def __init__(self, tracks: Tracks, noise: NoiseModel) -> None:
        self._before = tracks.before
        # The law is the same for all cells of one type in one scene.
        spans = tracks.span[tracks.starts[:-1], None]
        law = np.stack(step_law(noise.diffusions, noise.persistences, spans), axis=-1)
        self._gains = _find_gains(
            tracks.before, tracks.seen, tracks.scene, tracks.kinds, law, noise.error_variance
        )
        self.deviations = self._gains[DEVIATION]

    def __call__(self, moves: np.ndarray) -> np.ndarray:
        """Whiten the move that ends at each row. The result is 0 at the first row of a track."""
        return _filter(self._before, self._gains, np.ascontiguousarray(moves))


@compiled
def _find_gains(
    before: np.ndarray,
    seen: np.ndarray,
    scene: np.ndarray,
    kinds: np.ndarray,
    law: np.ndarray,
    error_variance: float,
) -> np.ndarray:
    """Carry the covariance of the true position x and the velocity p along each track."""
    gains = np.empty((5, len(before)))
    state = np.empty((len(before), 3))
    for row in range(len(before)):
        numbers = law[scene[row], kinds[row]]  # in the order of `StepLaw`
        carried = numbers[0]
        kept = numbers[1]
        position_gain = 0.0
        velocity_gain = 0.0
        previous = before[row]
        if previous < 0:
            xx = error_variance
            xp = 0.0
            pp = numbers[5]
            variance = 1.0
        else:
            xx = state[previous, 0]
            xp = state[previous, 1]
            pp = state[previous, 2]
            xx += carried * (2 * xp + carried * pp) + numbers[2]
            xp = kept * (xp + carried * pp) + numbers[3]
            pp = kept * kept * pp + numbers[4]
            variance = xx + error_variance
            # A row in a gap is no measurement, so it teaches nothing.
            if seen[row]:
                position_gain = xx / variance
                velocity_gain = xp / variance
                pp -= velocity_gain * xp
                xp -= position_gain * xp
                xx -= position_gain * xx
        state[row, 0] = xx
        state[row, 1] = xp
        state[row, 2] = pp
        gains[CARRIED, row] = carried
        gains[KEPT, row] = kept
        gains[POSITION_GAIN, row] = position_gain
        gains[VELOCITY_GAIN, row] = velocity_gain
        gains[DEVIATION, row] = np.sqrt(variance)
    return gains


@compiled
def _filter(before: np.ndarray, gains: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Return the innovations over their deviations. A row always comes after the one before it."""
    white = np.zeros(len(moves))
    errors = np.zeros(len(moves))  # The best guess at the error in each measured position.
    velocities = np.zeros(len(moves))
    for row in range(len(moves)):
        previous = before[row]
        if previous >= 0:
            velocity = velocities[previous]
            innovation = moves[row] + errors[previous] - gains[CARRIED, row] * velocity
            errors[row] = (1 - gains[POSITION_GAIN, row]) * innovation
            velocities[row] = gains[KEPT, row] * velocity + gains[VELOCITY_GAIN, row] * innovation
            white[row] = innovation / gains[DEVIATION, row]
    return white
