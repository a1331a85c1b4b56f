"""Stepping the PDE with the scheme that the parameters name.

This is the link between `MeanField`, which keeps the density and the time, and the numerical
methods in `solver/`. Throughout, `u` is the density divided by the parameter `mass`, in an array of
shape (types, bins). Those are the solver's own bins; see `grid/resolution.py`.

Long jumps take turns with the other terms, which is known as operator splitting. One *cycle* of
such turns spans several of the solver's steps.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from . import terms, warm_up
from .grid import resolution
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

# A start made of single cells is spiky, but usually not for long. So its roughness does not count
# until the time of so many explicit steps has passed.
SETTLING_STEPS = 16
# A grid resolves the peaks that a drift makes, as long as speed * h / D is at most this.
RESOLVED_PECLET = 2
HALVING_COST = 8  # Twice the bins take up to four times the steps.

# Taking turns costs accuracy beside a thin peak. A user who gives more bins shortens the steps, and
# so the cycles too. Without that handle they must be short enough as they are.
STEPS_PER_CYCLE = 4
STEPS_PER_CYCLE_ON_FIXED_GRID = 8
# Half of a cycle's jumps are made at each of its two Gauss–Legendre points, which lie this share of
# it from either end. That is the method SABA₂ of Laskar and Robutel (2001). Its error is far below
# that of Strang's method, as long as the jumps are the smaller term.
GAUSS_POINT = (1 - 1 / math.sqrt(3)) / 2


class FieldStepper:
    """Advances a density in time, for one set of parameters and on a grid of so many bins.

    It holds only what can be computed from them, so it is never saved.

    Attributes:
        edges: The bins' edges.
        grid: The bins, and the constants of the equation's terms on them.
        sizes: The numbers of bins that the solver may choose from.
    """

    def __init__(self, parameters: FieldParameters, bins: int) -> None:
        self.edges = np.linspace(-parameters.half_length, parameters.half_length, bins + 1)
        self.grid = terms.make_grid(parameters, bins)
        self.sizes = resolution.grid_sizes(parameters)
        self._parameters = parameters
        self._bins = bins
        self._steps_per_cycle = (
            STEPS_PER_CYCLE_ON_FIXED_GRID if parameters.bins else STEPS_PER_CYCLE
        )
        self._jumps = jumps.make_jumps(parameters, bins) if parameters.jump_rate else None

    # Choosing the grid

    def regridded(self, u: np.ndarray, t: float, age: float, most_work: float) -> np.ndarray:
        """The density on twice or half as many bins if those suit it better, or else u itself.

        `age` is the time that has been solved so far, and `most_work` is the limit of
        `MeanField.limit_refinement`.
        """
        if self.sizes.fewest == self.sizes.most == self._bins:
            return u

        def is_affordable(times: int) -> bool:
            return most_work == math.inf or times * u.size < most_work * self.step_size(u, t)

        useful_bins = self.useful_bins(u, t)
        if (
            self._bins < useful_bins
            and self.is_too_rough(u, t, age)
            and is_affordable(HALVING_COST)
        ):
            return resolution.refined(u, self.grid.periodic)
        if self._bins > self.sizes.fewest:
            coarser = resolution.means(u, self._bins // 2)
            is_needed = self._roughness(coarser) > resolution.SMOOTH_ENOUGH
            if not (is_needed and self._bins <= useful_bins and is_affordable(1)):
                return coarser
        return u

    def is_too_rough(self, u: np.ndarray, t: float, age: float) -> bool:
        """Whether this grid fails to resolve the density, for more than the spikes of a start."""
        if self._roughness(u) <= resolution.ROUGHEST:
            return False
        explicit_limit, _ = self._step_limits(u, self._held_cues(t))
        return age > SETTLING_STEPS * min(explicit_limit, self._longest_beside_jumps)

    def useful_bins(self, u: np.ndarray, t: float) -> int:
        """The most bins that are worth their cost, for the peaks that the present drift makes."""
        p = self._parameters
        if self._bins < self.sizes.modest or self.sizes.modest == self.sizes.most:
            return self.sizes.most
        pull, saturation, _ = terms.drift_parts(u, self.grid)
        speed = np.abs(pull * saturation + cue.cue_at(p, self.edges, t)).max()
        spreading = p.diffusions.min() + self.grid.constants["pressure"] * u.sum(axis=0).max()
        finest_width = 2 * p.half_length / self.sizes.most
        can_be_resolved = speed * finest_width < RESOLVED_PECLET * spreading
        return self.sizes.most if can_be_resolved else self.sizes.modest

    def _roughness(self, u: np.ndarray) -> float:
        warm_up.begin()
        return resolution.roughness(u, self.grid.periodic, self._parameters.n_bins)

    # Stepping

    def step_size(self, u: np.ndarray, t: float) -> float:
        """The longest time step that the scheme would take from this density at time t."""
        p = self._parameters
        if p.scheme == "upwind" and p.pde_dt:
            return p.pde_dt  # This scheme is implicit, so any step keeps the mass and the sign.
        cues = self._held_cues(t)
        explicit_limit, any_limit = self._step_limits(u, cues)
        if p.scheme == "weno":
            limit = any_limit
        elif p.scheme == "upwind":
            limit = explicit_limit
        else:
            limit = min(explicit_limit / 2, self._hopping_limit(u, cues[0]))
        return min(self._longest_allowed(), limit, self._longest_beside_jumps)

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
        cycle = _even_part(span, self._steps_per_cycle * step)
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
            step, cues = cue.fitted(p, self.edges, t, step)
            return step - self._solve(u, cues, step, longest_step=math.inf)
        # The paper's schemes know only one type.
        cues = cue.cue_at(p, self.edges, t)
        if p.scheme == "upwind":
            u[0] = paper_schemes.upwind_step(u[0], self.grid, cues, step)
        else:
            u[0] = paper_schemes.master_step(u[0], self.grid, self._both_sides, cues, step)
        return step

    def _solve(self, u: np.ndarray, cues: np.ndarray, span: float, longest_step: float) -> float:
        """Run the compiled WENO solver for a short while. Returns what is left of the span."""
        most_steps = WORK_PER_CALL // u.size + 1
        roughest = resolution.ROUGHEST if self._bins < self.sizes.most else math.inf
        reported = self._parameters.n_bins
        left, _, _ = step_control.advance(
            u, self.grid, cues, span, longest_step, most_steps, reported, roughest, self._workspace
        )
        return left

    def _step_limits(self, u: np.ndarray, cues: np.ndarray) -> tuple[float, float]:
        """The explicit and the overall limit. Asked for no steps, the solver only reports them."""
        _, explicit_limit, any_limit = step_control.advance(
            u, self.grid, cues, 0.0, math.inf, 0, self._bins, math.inf, self._workspace
        )
        return explicit_limit, any_limit

    def _held_cues(self, t: float) -> np.ndarray:
        p = self._parameters
        return cue.held(p, self.edges, t) if callable(p.cue) else self._steady_cues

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
        return make_workspace(self._parameters.n_types, self._bins)

    @functools.cached_property
    def _longest_beside_jumps(self) -> float:
        """The longest step that the turns with the jumps allow."""
        if self._jumps is None:
            return math.inf
        return jumps.longest_cycle(self._parameters) / self._steps_per_cycle

    @functools.cached_property
    def _steady_cues(self) -> np.ndarray:
        """A cue that is a number, in the form that the solver takes."""
        return cue.held(self._parameters, self.edges, 0.0)

    @functools.cached_property
    def _both_sides(self) -> Stencil:
        """The stencil that adds up the weighted mass on both sides, for the master equation."""
        p = self._parameters
        return make_stencil(p.weight, 1.0, p, self._bins)


def _even_part(span: float, longest: float) -> float:
    """The longest part that divides the span evenly, so that no sliver remains at its end."""
    parts = max(1, math.ceil(span / longest - 1e-9))  # A rounding error must not add a part.
    return span / parts
