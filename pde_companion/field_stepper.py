"""Stepping the PDE with the scheme that the parameters name.

This is the link between `MeanField`, which keeps the density and the time, and the numerical
methods in `solver/`. Throughout, `u` is the density divided by the parameter `mass`, in an array of
shape (types, bins).

Long jumps take turns with the other terms, which is known as operator splitting. One *cycle* of
such turns spans several of the solver's steps.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from . import terms, warm_up
from .grid.stencils import Stencil, make_stencil
from .parameters import FieldParameters
from .solver import paper_schemes, step_control
from .solver.workspace import Workspace, make_workspace
from .terms import cue, jumps

# Python cannot hear Ctrl-C while compiled code runs. So one call does only about this much work,
# counted as bins times steps.
WORK_PER_CALL = 5_000_000

# In one step of the master equation, at most this share of a bin's mass may hop out of it.
MOST_HOPPING = 0.9

STEPS_PER_CYCLE = 8
# Half of a cycle's jumps are made at each of its two Gauss–Legendre points, which lie this share of
# it from either end. That is the method SABA₂ of Laskar and Robutel (2001). Its error is far below
# that of Strang's method, as long as the jumps are the smaller term.
GAUSS_POINT = (1 - 1 / math.sqrt(3)) / 2


class FieldStepper:
    """Advances a density in time, for one set of parameters.

    It holds only what can be computed from them, so it is never saved.

    Attributes:
        grid: The bins, and the constants of the equation's terms on them.
    """

    def __init__(self, parameters: FieldParameters, edges: np.ndarray) -> None:
        self.grid = terms.make_grid(parameters, parameters.bins)
        self._parameters = parameters
        self._edges = edges
        self._jumps = (
            jumps.make_jumps(parameters, parameters.bins) if parameters.jump_rate else None
        )

    def step_size(self, u: np.ndarray, t: float) -> float:
        """The longest time step that the scheme would take from this density at time t."""
        p = self._parameters
        if p.scheme == "upwind" and p.pde_dt:
            return p.pde_dt  # This scheme is implicit, so any step keeps the mass and the sign.
        cues = cue.held(p, self._edges, t) if callable(p.cue) else self._steady_cues
        # Asked for no steps, the solver only reports its limits.
        _, explicit_limit, any_limit = step_control.advance(
            u, self.grid, cues, 0.0, math.inf, 0, self._workspace
        )
        if p.scheme == "weno":
            limit = any_limit
        elif p.scheme == "upwind":
            limit = explicit_limit
        else:
            limit = min(explicit_limit / 2, self._hopping_limit(u, cues[0]))
        if self._jumps is not None:
            limit = min(limit, self._longest_cycle / STEPS_PER_CYCLE)
        return min(self._longest_allowed(), limit)

    def advance(
        self, u: np.ndarray, t: float, span: float, step_size: Callable[[], float]
    ) -> float:
        """Advance u in place from time t, over some or all of the span. Returns the time left.

        `step_size` gives the longest step for now. It is the field's own method, so that a user's
        subclass can shorten the steps that are taken one at a time.
        """
        if self._jumps is None:
            return self._advance_without_jumps(u, t, span, step_size)
        step = step_size()
        cycle = _even_part(span, STEPS_PER_CYCLE * step)
        if cycle <= step:
            # There is room for only one step, so it gets half the jumps on each side (Strang).
            self._jumps.advance(u, cycle / 2)
            succeeded = self._solve_whole_span(u, t, cycle, step)
            self._jumps.advance(u, cycle / 2)
        else:
            outer = GAUSS_POINT * cycle
            succeeded = self._solve_whole_span(u, t, outer, step)
            self._jumps.advance(u, cycle / 2)
            succeeded &= self._solve_whole_span(u, t + outer, cycle - 2 * outer, step)
            self._jumps.advance(u, cycle / 2)
            succeeded &= self._solve_whole_span(u, t + cycle - outer, outer, step)
        return span - cycle if succeeded else span

    def _solve_whole_span(self, u: np.ndarray, t: float, span: float, step: float) -> bool:
        """Solve all terms but the jumps. Returns False if the solver gets stuck on the way."""
        left = span
        while left > 0:
            before = left
            left = self._advance_without_jumps(u, t + span - left, left, lambda: step)
            if not left < before:
                return False
        return True

    def _advance_without_jumps(
        self, u: np.ndarray, t: float, span: float, step_size: Callable[[], float]
    ) -> float:
        p = self._parameters
        if p.scheme == "weno" and not callable(p.cue):
            # No function of the user's has to be called, so the solver can take many steps at once.
            return self._solve(u, self._steady_cues, span, self._longest_allowed())
        return span - self._take_step(u, t, _even_part(span, step_size()))

    def _take_step(self, u: np.ndarray, t: float, step: float) -> float:
        """Take one step of at most this length. Returns the length that it had."""
        p = self._parameters
        if p.scheme == "weno":
            # The step is shortened if the user's cue changes too fast for it.
            step, cues = cue.fitted(p, self._edges, t, step)
            return step - self._solve(u, cues, step, longest_step=math.inf)
        # The paper's schemes know only one type.
        cues = cue.cue_at(p, self._edges, t)
        if p.scheme == "upwind":
            u[0] = paper_schemes.upwind_step(u[0], self.grid, cues, step)
        else:
            u[0] = paper_schemes.master_step(u[0], self.grid, self._both_sides, cues, step)
        return step

    def _solve(self, u: np.ndarray, cues: np.ndarray, span: float, longest_step: float) -> float:
        """Run the compiled WENO solver for a short while. Returns what is left of the span."""
        most_steps = WORK_PER_CALL // u.size + 1
        left, _, _ = step_control.advance(
            u, self.grid, cues, span, longest_step, most_steps, self._workspace
        )
        return left

    def _longest_allowed(self) -> float:
        """The user's limit on a step, or else ours on the time between readings of their cue."""
        if self._parameters.pde_dt:
            return self._parameters.pde_dt
        if callable(self._parameters.cue):
            return cue.LONGEST_SPAN
        return math.inf

    def _hopping_limit(self, u: np.ndarray, cues: np.ndarray) -> float:
        """The longest step of the master equation that leaves some mass in every bin."""
        leftward, rightward = paper_schemes.hop_rates(u[0], self.grid, self._both_sides, cues)
        fastest_loss = float((leftward + rightward).max())
        return MOST_HOPPING / fastest_loss if fastest_loss else math.inf

    @functools.cached_property
    def _workspace(self) -> Workspace:
        """It is made as the solver is first called, which is also when that may need compiling."""
        warm_up.begin()
        return make_workspace(self._parameters.n_types, self._parameters.bins)

    @functools.cached_property
    def _longest_cycle(self) -> float:
        return jumps.longest_cycle(self._parameters)

    @functools.cached_property
    def _steady_cues(self) -> np.ndarray:
        """A cue that is a number, in the form that the solver takes."""
        return cue.held(self._parameters, self._edges, 0.0)

    @functools.cached_property
    def _both_sides(self) -> Stencil:
        """The stencil that adds up the weighted mass on both sides, for the master equation."""
        p = self._parameters
        return make_stencil(p.weight, 1.0, p, p.bins)


def _even_part(span: float, longest: float) -> float:
    """The longest part that divides the span evenly, so that no sliver remains at its end."""
    parts = max(1, math.ceil(span / longest - 1e-9))  # A rounding error must not add a part.
    return span / parts
