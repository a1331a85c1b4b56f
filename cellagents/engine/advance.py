"""Moving cells through time. Every time step of every model is taken by `Mover.advance`.

The steps themselves are those of `step_loop.py`. This module gives that loop what it asks for: the
random numbers, and any drift that takes Python to find.
"""

import math
from typing import cast

import numpy as np

from cellagents.parameters import CellParameters, whole_steps
from pde_companion import InputError
from pde_companion.grid.discretisation import record

from . import noise, step_loop, step_rule
from .boundary import NO_HEADINGS, WALLS
from .cell_forces import Cells, Forces
from .sorted_cells import OUTSIDE
from .step_loop import DRIFT_AT_PREDICTED
from .terms import pressure
from .users_law import OwnDrift, UsersLaw

# The noise for several time steps is drawn at once, but no more than fits the processor's cache.
MOST_NOISE_AT_ONCE = 16_384

# Work is counted in moves of single cells. A part of a step costs as much as this many more.
OVERHEAD_OF_PART = 10
OVERHEAD_OF_PYTHON = 1000
OVERHEAD_OF_STAGE = 3000
# A user's `drift` may be a call of Python for each cell, so it multiplies the work by this.
COST_OF_OWN_DRIFT = 10
# Ctrl-C waits until `advance` has returned, so one call of it ends after about this much work.
MOST_WORK_PER_CALL = 2_000_000
# A stiff state may soon pass, as when a pile bursts. So no time step is refused before it has had
# this much work, and this many parts or stages.
WORK_ALWAYS_DONE = 3e7
PARTS_ALWAYS_TAKEN = 100
# Beyond that, the work is limited to about a minute for one time step, and to about an hour for all
# that was asked for.
MOST_WORK_PER_STEP = 1e9
MOST_WORK = 1e11

# The pressure's stiffness is costly to find and slow to change, so it serves for this many sums.
SUMS_PER_STIFFNESS = 8

# A fixed step is said to matter if it is this many times the adaptive method's, or if it can take
# this share of the cells to a wall, and more than chance would put there.
TOLERATED_STEP = {"euler": 0.7, "heun": 3.5}
TOLERATED_AT_WALLS = 0.1
STABLE_STEP = 2.0  # Both methods overshoot if a step times the rate of a term passes this.


class TooMuchWork(InputError):
    """The cells need so many parts of a step that the run would seem to hang. They are unharmed."""


class Mover:
    """Takes time steps under one set of forces. Nothing that it holds bears on the next step.

    Args:
        forces: The stock law.
        negligible: A length that the caller could not see anyway. The adaptive method does not
            shorten its steps for the sake of a finer one.
    """

    def __init__(self, forces: Forces, negligible: float = 0.0) -> None:
        p = forces.parameters
        self.forces = forces
        self._parameters = p
        # A fixed method scales the white kick of a whole time step down to that of a part.
        parts = p.fixed_parts
        self._weights = noise.kick_weights(p, p.dt / parts if p.persistence else p.dt)
        self._kick_divisor = 1.0 if p.persistence else math.sqrt(parts)
        method = record(
            is_adaptive=p.is_adaptive,
            is_heun=p.integrator == "heun",
            parts=parts,
            kick_divisor=self._kick_divisor,
            cue=0.0 if callable(p.cue) else p.cue,
            half_length=p.half_length,
            wall=WALLS[p.boundary],
        )
        self._method = np.array([method])
        self._rule = np.array([step_rule.make_rule(p, forces.sorted_on, negligible)])
        self._stiffness = step_rule.steady_stiffness(p)
        self._order = np.zeros(step_loop.ENTRIES)
        self._allocate(0)
        self._sums_in_step = 0

    def advance(
        self,
        cells: Cells,
        rng: np.random.Generator,
        t: float,
        steps: int = 1,
        *,
        span: float | None = None,
        time_to_go: float = 0.0,
        own_drift: OwnDrift | None = None,
        free_twins: Cells | None = None,
    ) -> int:
        """Move the cells by up to `steps` time steps. Return how many it took.

        That is only one, if the drift can depend on the time.

        Args:
            cells: Those of one lane, or under `ForcesInLanes` those of many. Their positions and
                headings are changed.
            rng: The source of the kicks.
            t: The time at the start.
            steps: How many time steps are wanted.
            span: For the adaptive method, a length of the step other than dt.
            time_to_go: How far the caller means to go in all, so that absurd work is refused early.
            own_drift: A user's law, in place of the stock one.
            free_twins: As many cells again. They are moved by the same random numbers, but feel
                neither forces nor walls.

        Raises:
            TooMuchWork: If the state needs so many parts that the run would seem to hang.
        """
        span = span or self._parameters.dt
        return self._take_steps(cells, rng, t, steps, span, time_to_go, own_drift, free_twins)

    def plan(
        self,
        lane: Cells,
        rng: np.random.Generator,
        t: float,
        span: float,
        time_to_go: float,
        own_drift: OwnDrift | None,
    ) -> np.ndarray:
        """The moves that `advance` would make in one step. `boundary.arrive` ends them."""
        self._take_steps(lane, rng, t, 1, span, time_to_go, own_drift, is_plan=True)
        return self._work[step_loop.MOVE].copy()

    def _take_steps(
        self,
        lane: Cells,
        rng: np.random.Generator,
        t: float,
        steps: int,
        span: float,
        time_to_go: float,
        own_drift: OwnDrift | None,
        free_twins: Cells | None = None,
        is_plan: bool = False,
    ) -> int:
        """Run the loop, and meet its requests."""
        p = self._parameters
        forces = self.forces
        forces.cells = lane
        x = lane.x
        if len(x) != len(self._found):
            self._allocate(len(x))
        is_probed = own_drift is not None or callable(p.cue)
        is_fused = forces.is_all_fused and not is_probed
        users_law = UsersLaw(forces, own_drift) if is_probed else None
        if is_probed:
            steps = min(steps, 1)
        work_of_part = len(x) + (OVERHEAD_OF_PART if is_fused else OVERHEAD_OF_PYTHON)
        if own_drift is not None:
            work_of_part *= COST_OF_OWN_DRIFT

        # A memoryview is written several times as fast as an array.
        order = cast("memoryview[float]", self._order.data)
        order[step_loop.STEPS] = steps
        order[step_loop.STEP_LENGTH] = span
        order[step_loop.SHORTEST] = _shortest_part(work_of_part, time_to_go, p)
        order[step_loop.PATIENCE] = max(PARTS_ALWAYS_TAKEN, WORK_ALWAYS_DONE / work_of_part)
        order[step_loop.IS_PLAN] = is_plan
        order[step_loop.CUE] = 0.0 if own_drift or callable(p.cue) else p.cue
        order[step_loop.ASKS_FOR_PROBE] = is_probed
        order[step_loop.STIFFNESS] = self._stiffness
        order[step_loop.ROWS_OF_NORMALS] = 0

        # Compiled code does not keep its arrays alive, so they have names here until it has ended.
        kinds = np.asarray(lane.kinds, np.uint8) if len(self._weights) > 1 else noise.NO_KINDS
        headings = _drawn_headings(lane, rng) if p.persistence else NO_HEADINGS
        cells = forces.make_room(len(x))
        floats, ints, constants, rows = cells.floats, cells.ints, cells.constants, cells.rows
        found = cells.adhesive.drift if is_fused else self._found
        method, rule, weights, work = self._method, self._rule, self._weights, self._work
        requests = step_loop.take_steps(
            x,
            kinds,
            headings,
            floats,
            rows,
            found,
            method,
            rule,
            weights,
            work,
            self._normals,
            self._order,
        )

        positions = self._positions
        sort_and_sum = forces.fused_sort_and_sum
        sums = 0
        for request, steps_done, elapsed, part in requests:
            if request <= DRIFT_AT_PREDICTED:
                sums += 1
                if not is_fused:
                    self._find_drift(positions[request], t, elapsed, users_law)
                elif sort_and_sum(positions[request], floats, ints, constants) == OUTSIDE:
                    cells.refresh(positions[request])  # This raises the error that names the cell.
            elif request == step_loop.NORMALS:
                if sums * work_of_part > MOST_WORK_PER_CALL:
                    order[step_loop.STEPS] = steps = steps_done + 1
                # Each step that is left needs a row at least, so no number is drawn in vain.
                normals = self._normals[: 1 if free_twins else steps - steps_done]
                rng.standard_normal(out=normals)
                if free_twins:
                    self._kick(free_twins, normals[0], kinds)
                order[step_loop.ROWS_OF_NORMALS] = len(normals)
            elif request == step_loop.PROBE and users_law is not None:
                order[step_loop.PROBED] = users_law.longest_step(t + elapsed, part, rule)
            elif steps_done == 0:
                raise _refusal(t, time_to_go, part, self._cause_of(part), p)
            else:
                steps = steps_done  # The caller's clock must catch up before we can refuse.
                break

        if not is_plan:
            lane.x = x
        if p.persistence:
            lane.headings = headings
        return steps

    def kick_of_one(
        self, kind: int, heading: float, rng: np.random.Generator
    ) -> tuple[float, float]:
        """One cell's kick in a whole time step, and its heading after that."""
        p = self._parameters
        if not p.persistence:
            return math.sqrt(2 * p.diffusions[kind] * p.dt) * rng.standard_normal(), heading
        weights = noise.kick_weights(p, p.dt)
        headings = np.array([heading or rng.standard_normal()])
        kick = np.empty(1)
        normals = rng.standard_normal(noise.normals_per_cell(p))
        noise.fill_kicks(normals, headings, np.array([kind], np.uint8), weights, kick)
        return kick.item(), headings.item()

    def count_stages(self, drift: np.ndarray, t: float, time_to_go: float) -> int:
        """Into how many stages births, deaths and jumps divide the next adaptive time step.

        Raises:
            TooMuchWork: If they are so many that the run would seem to hang.
        """
        p = self._parameters
        longest = step_rule.longest_stage(p, fastest=np.abs(drift).max(initial=0))
        shortest = _shortest_part(len(drift) + OVERHEAD_OF_STAGE, time_to_go, p)
        if longest < min(shortest, p.dt / PARTS_ALWAYS_TAKEN):
            cause = "cells divide, jump or drift that fast. Check the units of their rates"
            raise _refusal(t, time_to_go, longest, cause, p)
        return max(whole_steps(p.dt / longest), 1)

    def sums_per_step(self, x: np.ndarray, t: float) -> float:
        """About how often the forces must be summed in a time step from x, under the stock law."""
        p = self._parameters
        if not p.is_adaptive:
            return p.fixed_parts * (2 if p.integrator == "heun" else 1)
        drift = self.forces.on_cells(x, t).drift
        longest = self._longest_part(drift, max(self._stiffness, self._for_pressure()))
        return 1 if longest >= step_rule.CALM * p.dt else 1 + math.ceil(p.dt / longest)

    def _longest_part(self, drift: np.ndarray, stiffness: float) -> float:
        """What the rule gives for the cells as last sorted, which have this drift."""
        cells = self.forces.sorted
        dt = self._parameters.dt
        return step_rule.longest_part(cells.floats, drift[cells.rows], self._rule, stiffness, dt)

    def fixed_step_matters(self, x: np.ndarray, t: float) -> bool:
        """Whether the step of Euler's or Heun's method visibly distorts these cells.

        That is so if peaks come out about a tenth too wide, if cells rattle, or if many are within
        one move of a wall. It is never so under the adaptive method.
        """
        p = self._parameters
        if p.is_adaptive or len(x) == 0:
            return False
        span = p.dt / p.fixed_parts
        drift = self.forces.on_cells(x, t).drift
        is_rattling = span * pressure.fastest_rate(self.forces.sorted.xs, p) > STABLE_STEP
        if is_rattling or span > TOLERATED_STEP[p.integrator] * self._longest_part(drift, 0.0):
            return True
        if p.periodic or not p.diffusions.any():
            return False
        moves = np.abs(drift) * span + math.sqrt(2 * p.diffusions.max() * span)
        near_walls = np.count_nonzero(p.half_length - np.abs(x) < moves)
        return bool(near_walls > TOLERATED_AT_WALLS * len(x) + math.sqrt(len(x)))

    # Meeting the loop's requests

    def _kick(self, cells: Cells, normals: np.ndarray, kinds: np.ndarray) -> None:
        """Give these cells the kicks of the part that the loop is about to take."""
        kicks = np.empty(len(cells.x))
        headings = cells.headings if self._parameters.persistence else NO_HEADINGS
        noise.fill_kicks(normals, headings, kinds, self._weights, kicks)
        cells.x += kicks / self._kick_divisor

    def _find_drift(
        self, x: np.ndarray, t: float, elapsed: float, users_law: UsersLaw | None
    ) -> None:
        p = self._parameters
        if users_law is None:
            self._found[:] = self.forces.in_order(x).drift
        else:
            self._found[:] = users_law.drift(x, t + elapsed)[self.forces.sorted.rows]
        if p.pressure and p.is_adaptive:
            self._sums_in_step = self._sums_in_step + 1 if elapsed else 0
            if self._sums_in_step % SUMS_PER_STIFFNESS == 0:
                self._order[step_loop.STIFFNESS] = max(self._stiffness, self._for_pressure())

    def _for_pressure(self) -> float:
        """The steps in a unit of time that the pressure needs, among the cells as last sorted."""
        forces = self.forces
        return pressure.fastest_rate(forces.sorted.xs, forces.sorted_on) / step_rule.FOR_PRESSURE

    def _cause_of(self, part: float) -> str:
        """Why the rule has asked for a part as short as this, and what to do about it."""
        p = self._parameters
        if part * self._for_pressure() > 1 / 2:
            return (
                f"a pressure of {p.pressure:g} is stiff over the range {p.pressure_range:.2g}. "
                "Lower the pressure or give a longer pressure_radius"
            )
        fastest = np.abs(self._work[step_loop.DRIFT]).max(initial=0)
        return (
            f"cells drift at up to {fastest:.2g} and diffuse with D = {p.diffusions.max():g}, and "
            f"lengths down to {p.finest_length:.2g} count. Check that all parameters are in the "
            "same units"
        )

    def _allocate(self, count: int) -> None:
        width = count * noise.normals_per_cell(self._parameters)
        self._work = np.empty((step_loop.LINES, count))
        self._positions = self._work[step_loop.REACHED], self._work[step_loop.PREDICTED]
        self._found = np.empty(count)
        self._normals = np.empty((1 + MOST_NOISE_AT_ONCE // (width + 1), width))


def fixed_step_matters(
    p: CellParameters, x: np.ndarray, kinds: np.ndarray | None, t: float
) -> bool:
    """`Mover.fixed_step_matters`, for cells that belong to no model."""
    return Mover(Forces(p, kinds)).fixed_step_matters(x, t)


def _drawn_headings(lane: Cells, rng: np.random.Generator) -> np.ndarray:
    """The lane's headings, with fresh ones for new cells or if persistence has just begun."""
    headings = lane.headings
    if not headings.all():
        is_undrawn = headings == 0
        headings[is_undrawn] = rng.standard_normal(is_undrawn.sum())
    return headings


def _shortest_part(work_of_part: int, time_to_go: float, p: CellParameters) -> float:
    """The length of a part, or of a stage, below which the work is refused."""
    return work_of_part * max(p.dt / MOST_WORK_PER_STEP, time_to_go / MOST_WORK)


def _refusal(
    t: float, time_to_go: float, part: float, cause: str, p: CellParameters
) -> TooMuchWork:
    span = max(time_to_go, p.dt)
    return TooMuchWork(
        f"Going from t = {t:g} to {t + span:g} would take far too long. It needs {span / part:.1g} "
        f"moves of each cell, since {cause}, or stop earlier."
    )
