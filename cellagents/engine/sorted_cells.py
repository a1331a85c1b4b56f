"""The cells in order of position, kept from one question to the next."""

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion import Fields
from pde_companion.inputs.checks import check_positions

from . import terms
from .kernels import fused_steps
from .kernels.fused_sums import fused_sums_at
from .noise import Noise

# The noise for several time steps is drawn at once, but no more than fits the processor's cache.
MOST_NOISE_AT_ONCE = 16_384

_NO_NOISE = np.empty((0, 0))


class SortedCells:
    """The owner of the arrays that `kernels/fused_steps.py` works in.

    The attributes are views of those arrays. They describe the positions that were last given to
    `refresh` or `advance`.

    Attributes:
        xs: The sorted positions, followed by the sentinels.
        positions: The same, without the sentinels.
        rows: For each rank, that cell's index in the unsorted positions.
        fused_fields: The cells' saturated adhesion and S by rank, as the fused kernel gives them.
            It is None if that kernel does not apply to the parameters.
    """

    def __init__(self, parameters: CellParameters, noise: Noise) -> None:
        self._parameters = parameters
        self._noise = noise
        self._can_fuse = terms.can_fuse(parameters)
        self._constants = terms.fused_constants(parameters, noise.sizes[0])
        self._boxed_constants = np.array([self._constants])
        self._allocate(0)

    def refresh(self, x: np.ndarray) -> bool:
        """Sort the positions x unless they are the same as last time. Return whether they changed.

        Raises:
            InputError: If a position is outside the lane.
        """
        is_resized = len(x) != len(self.rows)
        if is_resized:
            self._allocate(len(x))
        found = self._call_kernel(x, _NO_NOISE, True, True)
        return is_resized or found == fused_steps.SORTED_AGAIN

    def advance(self, x: np.ndarray, rng: np.random.Generator, steps: int) -> None:
        """Move x in place by `steps` time steps, with the fused kernel and the cue as the drift."""
        if len(x) != len(self.rows):
            self._allocate(len(x))
        steps_left = steps
        while steps_left > 0:
            is_first = steps_left == steps
            noise = self._room_for_noise[:steps_left]
            self._noise.fill(noise, rng)
            steps_left -= len(noise)
            self._call_kernel(x, noise, is_first, steps_left == 0)

    def _call_kernel(self, x: np.ndarray, noise: np.ndarray, is_first: bool, is_last: bool) -> int:
        found = fused_steps.advance(
            x,
            self._floats,
            self._ints,
            self._boxed_constants,
            noise,
            self._starts,
            is_first,
            is_last,
        )
        if found == fused_steps.OUTSIDE:
            # This raises the error that names the cell.
            check_positions("positions", x, self._parameters.half_length)
        return found

    def fused_fields_at(self, targets: np.ndarray) -> Fields | None:
        """The same as `fused_fields`, but at any sorted points."""
        if not self._can_fuse:
            return None
        drift, saturation = fused_sums_at(targets, self.xs, self._constants)
        return Fields(targets, drift, saturation)

    def _allocate(self, count: int) -> None:
        self._floats, self._ints = fused_steps.make_arrays(count)
        self._starts = np.empty((count if self._parameters.integrator == "heun" else 0, 3))
        self._room_for_noise = np.empty((1 + MOST_NOISE_AT_ONCE // (count + 1), count))
        self.xs = self._floats[fused_steps.XS]
        self.positions = self.xs[:count]
        self.rows = self._ints[fused_steps.ROWS]
        self.fused_fields: Fields | None = None
        if self._can_fuse:
            drift = self._floats[fused_steps.DRIFT, :count]
            saturation = self._floats[fused_steps.SATURATION, :count]
            self.fused_fields = Fields(self.positions, drift, saturation)
