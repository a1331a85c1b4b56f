"""A drift of which a part comes from a user's function: a cue function, or a `drift` of their own.

The rule for the step knows the stock law, but not such a function. So the *user's part*, which is
the whole drift less that of the stock forces, is probed by trial moves. If a user's `drift` adds
nothing, that part is exactly 0, and the run is the same as without it.
"""

import math
from collections.abc import Callable

import numpy as np

from cellagents.parameters import without_rounding_dust

from . import step_rule
from .boundary import arrive
from .cell_forces import Forces
from .sorted_cells import unsort
from .terms import cue

# A user's own law. It takes the positions and the time, and gives each cell's whole drift.
OwnDrift = Callable[[np.ndarray, float], np.ndarray]


class UsersLaw:
    """Gives the whole drift during one time step.

    Args:
        forces: The stock law.
        own_drift: The user's law in its place, or None if only the cue is a function.
    """

    def __init__(self, forces: Forces, own_drift: OwnDrift | None) -> None:
        self._forces = forces
        self._own_drift = own_drift
        self._calls = 0
        self._held_part: np.ndarray | None = None

    def drift(self, x: np.ndarray, t: float) -> np.ndarray:
        """Each cell's drift at these positions. It leaves the cells sorted for them."""
        self._calls += 1
        if self._calls == 2 and self._forces.parameters.is_adaptive:
            self._hold_if_random()
        self._x, self._t = x.copy(), t
        self._whole, self._users_part = self._evaluate(x, t)
        return self._whole

    def longest_step(self, t: float, span: float, boxed_rule: np.ndarray) -> float:
        """What `step_rule.longest_by_probe` gives, from the positions of the last `drift`."""
        if self._held_part is not None:
            return math.inf

        def change_after(moves: np.ndarray, time: float) -> np.ndarray:
            trial = arrive(self._x, moves, self._forces.parameters)
            return self._evaluate(trial, t + time)[1] - self._users_part

        return step_rule.longest_by_probe(change_after, self._whole, span, boxed_rule)

    def _hold_if_random(self) -> None:
        """If the function answers the same question in two ways, its first answer holds.

        A random drift is meant to last for the time step. Drawn anew in each part, it would average
        out, and the more so the more parts there are.
        """
        _, again = self._evaluate(self._x, self._t)
        if not np.array_equal(again, self._users_part):
            self._held_part = self._users_part

    def _evaluate(self, x: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        """The whole drift, and the user's part of it."""
        p = self._forces.parameters
        if p.is_adaptive:
            t = without_rounding_dust(t)  # This is the time that a user's `drift` would read.
        whole = None
        if self._own_drift is not None and self._held_part is None:
            whole = self._own_drift(x, t)

        stock = np.empty(len(x))
        by_rank = self._forces.in_order(x).drift
        unsort(self._forces.sorted.rows, by_rank, stock)
        if whole is None:
            whole = stock + (cue.at(p, x, t) if self._held_part is None else self._held_part)
        return whole, whole - stock
