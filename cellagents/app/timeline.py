"""A run that can be rewound.

A seeded run is fully given by its first scene and the changes made to it. So any moment can be
reached again, by going back to the nearest of a few checkpoints and replaying from there.

All visitors share one server, so each request may do only so much *work*. That is counted in the
time that moving one stock cell by one time step takes.
"""

import bisect
import math
from typing import NamedTuple

from cellagents.data.placement import Placement
from cellagents.model.changes import Change
from cellagents.model.mesa_compat import forget_collected
from cellagents.parameters import MAX_SUBSTEPS, CellParameters, whole_steps
from pde_companion import InputError

from . import scene as scenes
from .links import add_change, difference
from .scene_limits import DECLARED, LEAST_DT
from .scene_model import SceneModel, Snapshot

MOST_ROWS = 4000  # of metrics. Beyond that, every other row is dropped.
MOST_CHANGES = 2000
WORK_PER_CHANGE = 100_000

# Checkpoints are first this far apart in time. When they become too many or too large, every other
# one is dropped, but a few always stay.
FIRST_SPACING = 0.5
MOST_CHECKPOINTS = 48
FEWEST_TO_THIN = 5
CHECKPOINT_BYTES = 4_000_000

# Times carry rounding errors, so in a replay a change counts as due this much before its time.
TIME_ROUNDING = 1e-9

# Off the fused sweep, a time step costs this much work for each type, however few the cells are.
WORK_OF_PYTHON_CALLS = 5000
# A bin in a step of the PDE costs as much as this many cells, since the step has four stages.
WORK_PER_BIN = 4
# The length of the PDE's steps changes slowly, so one estimate serves for this many time steps.
PDE_STEP_LASTS = 25
# A scene can grow much stiffer within a few units of time, so its work is estimated again that
# soon.
MOST_STEPS_AT_ONCE = 100

# No frame can be shorter than a time step. So if one takes more than this work, which is about
# 15 ms, the time step is shortened. Under the adaptive method that does not change the accuracy.
MOST_WORK_PER_STEP = 600_000
LEAST_CHOSEN_DT = min(DECLARED["dt"].slider or ())
LENGTHENING = 3  # It is lengthened by this factor, once it could be by this twice over.


class Checkpoint(NamedTuple):
    """A moment to replay from: its time, its settings, and how many changes had been made."""

    t: float
    changes_made: int
    scene: scenes.Scene
    snapshot: Snapshot


class Timeline:
    """The model, and the way to each of its moments.

    Attributes:
        model: The model, at the present moment.
        first: The settings at the start.
        scene: The settings at the present moment.
        upload: The visitor's file that the cells started from, if any.
        changes: All changes, including those that lie ahead after a rewind.
        end: The latest time that the run has reached.
    """

    def __init__(
        self, scene: scenes.Scene, upload: Placement | None, changes: list[Change] | None = None
    ) -> None:
        if upload:
            _check_number_of_cells(scene, upload)
        # With that many substeps, `advance_to` is always one step, so each frame adds one row.
        self.model = SceneModel(**scenes.to_keywords(scene, upload), substeps=MAX_SUBSTEPS)
        self.first = scene
        self.scene = scene
        self.upload = upload
        self.changes = changes or []
        self.end = 0.0
        self._changes_made = 0
        self._fitted_at: set[float] = set()  # when the app itself changed the time step
        self._checkpoints = [self._checkpoint()]
        self._spacing = FIRST_SPACING
        self._pde_step = math.inf
        self._pde_step_bins = 0  # the grid for which that was found
        self._pde_step_time = math.inf  # and when; infinite if it must be found anew
        self._make_due_changes()

    @property
    def past_changes(self) -> list[Change]:
        return self.changes[: self._changes_made]

    @property
    def chosen_scene(self) -> scenes.Scene:
        """The present settings as the visitor has chosen them, from which a new run starts."""
        return self.scene | {"dt": self._chosen_dt()}

    def _chosen_dt(self) -> float:
        """A link does not say who changed the time step, but no visitor goes below its slider."""
        for change in reversed(self.past_changes):
            if change.values.get("dt", 0) >= LEAST_CHOSEN_DT and change.t not in self._fitted_at:
                return change.values["dt"]
        return self.first["dt"]

    def work_per_step(self) -> float:
        """The work of one time step."""
        return sum(self._works_per_step())

    def _works_per_step(self) -> tuple[float, float]:
        """The work that a time step takes however short it is, and the rest."""
        p = self.model.parameters
        bins = self.model.pde.solved_bins
        is_old = abs(self.model.t - self._pde_step_time) >= PDE_STEP_LASTS * p.dt
        if is_old or bins != self._pde_step_bins:
            self._pde_step = self.model.pde.typical_step()
            self._pde_step_time = self.model.t
            self._pde_step_bins = bins
        work_of_pde = WORK_PER_BIN * p.n_types * bins * p.dt / self._pde_step
        sums = self.model.machinery.law.mover.sums_per_step(self.model.space.x, self.model.t)
        work_of_sum = _work_of_cells(p, self.model.space.cell_count)
        least_sums = min(sums, 2)
        return least_sums * work_of_sum, (sums - least_sums) * work_of_sum + work_of_pde

    def _fit_time_step(self) -> None:
        """Shorten a time step that would hold up the frames, or lengthen it again.

        That is noted like any other change, so that links, rewinding and exports repeat the run.
        It is done as a moment is first reached, so that the moment looks the same after a rewind.
        """
        is_replay = self.model.t < self.end or self._changes_made < len(self.changes)
        if is_replay or len(self.changes) > MOST_CHANGES / 2:
            return
        dt = self.scene["dt"]
        chosen = self._chosen_dt()
        _, work = self._works_per_step()
        if not self.model.parameters.is_adaptive:
            fitting = chosen
        elif work > MOST_WORK_PER_STEP:
            fitting = max(dt * MOST_WORK_PER_STEP / work / 2, LEAST_DT)
        elif dt < chosen and work * LENGTHENING**2 < MOST_WORK_PER_STEP:
            fitting = min(dt * LENGTHENING, chosen)
        else:
            return
        if fitting < chosen:
            fitting = float(f"{fitting:.1g}")
        if fitting != dt:
            self._apply(self.scene | {"dt": fitting})
            add_change(self.changes, Change(self.model.t, {"dt": fitting}))
            self._fitted_at.add(self.model.t)
            self._changes_made = len(self.changes)

    def is_at(self, t: float) -> bool:
        """Whether the present moment is the first that is not before t."""
        return self._steps_to(t) == 0

    def _steps_to(self, t: float) -> int:
        """How many time steps lead to t, or just past it. The number is negative for the past."""
        return whole_steps((t - self.model.t) / self.model.parameters.dt)

    def go_to(self, t: float, allowance: float) -> float:
        """Go to the first moment that is not before t, or as far as the allowed work gets.

        Returns:
            The work that was done.
        """
        self._jump_to_checkpoint_for(t)
        work = 0.0
        while not self.is_at(t) and self.model.t < t and work < allowance:
            work_per_step = self.work_per_step()
            affordable = min(int((allowance - work) / work_per_step), MOST_STEPS_AT_ONCE)
            steps = max(1, min(self._steps_to(self._next_halt(t)), affordable))
            self.model.advance_to(self.model.t + steps * self.model.parameters.dt)
            work += steps * work_per_step + WORK_PER_CHANGE * self._make_due_changes()
            self._note_progress()
            self._fit_time_step()
            if work + work_per_step > allowance:
                break
        return work

    def _jump_to_checkpoint_for(self, t: float) -> None:
        """Go to the last checkpoint before t, if t is past or if that saves a long replay."""
        if self.is_at(t):
            return
        count_before = bisect.bisect(self._checkpoints, t, key=lambda checkpoint: checkpoint.t)
        checkpoint = self._checkpoints[max(count_before - 1, 0)]
        if t < self.model.t or checkpoint.t > self.model.t + self._spacing / 2:
            self._apply(checkpoint.scene)
            self.model.jump_to(checkpoint.snapshot)
            self._changes_made = checkpoint.changes_made
            self._make_due_changes()

    def _next_halt(self, t: float) -> float:
        """The time t, or that of the next change if it comes sooner."""
        if self._changes_made < len(self.changes):
            return min(t, self.changes[self._changes_made].t)
        return t

    def change(self, scene: scenes.Scene, restart_pde: bool = False) -> None:
        """Go on from the present moment with these settings. What came after it is dropped."""
        values = difference(self.scene, scene)
        if not values and not restart_pde:
            return
        if self._changes_made >= MOST_CHANGES:
            raise InputError(
                f"This run has had {MOST_CHANGES:,} changes, which is the limit; press Reset."
            )
        self.model.warning = ""
        self._apply(scene, restart_pde)
        if "dt" in values:
            self._fitted_at.discard(self.model.t)
        self._drop_future()

        now = self.model.t
        if now == 0 and not restart_pde and not self.changes:
            # The run has not begun, so these simply are its first settings.
            self.first = scene
            self._checkpoints[0] = self._checkpoint()
        else:
            add_change(self.changes, Change(now, values, restart_pde))
        self._changes_made = len(self.changes)
        if now > 0:
            self._fit_time_step()

    def _drop_future(self) -> None:
        now = self.model.t
        del self.changes[self._changes_made :]
        collector = self.model.datacollector
        rows_so_far = bisect.bisect(collector.model_vars["t"], now)
        forget_collected(collector, slice(rows_so_far, None))
        self._checkpoints[1:] = [each for each in self._checkpoints[1:] if each.t < now]
        self.end = now

    def _make_due_changes(self) -> int:
        """In a replay, make the changes whose time has come. Returns how many they were."""
        count = 0
        while self._changes_made < len(self.changes):
            change = self.changes[self._changes_made]
            if change.t > self.model.t + TIME_ROUNDING:
                break
            self._apply(scenes.with_changes(self.scene, change.values), change.restarted_pde)
            self._changes_made += 1
            count += 1
        return count

    def _apply(self, scene: scenes.Scene, restart_pde: bool = False) -> None:
        """Give the model these settings."""
        if restart_pde and self.model.space.cell_count == 0:
            raise InputError("There are no cells left to restart the PDE from; press Reset.")
        if scene != self.scene:
            self.model.update(**scenes.live_keywords(scene))
        self.scene = scene
        self._pde_step_time = math.inf
        if restart_pde:
            self.model.restart_pde()

    def _note_progress(self) -> None:
        """After a step, keep the table of metrics and the checkpoints in order."""
        self.model.forget_past()
        collector = self.model.datacollector
        if self.model.t <= self.end:
            # This was a replay. The table already has the rows for it, so drop the new one.
            forget_collected(collector, slice(-1, None))
            return

        self.end = self.model.t
        if len(collector.model_vars["t"]) > MOST_ROWS:
            collector.thin()
        if self.model.t >= self._checkpoints[-1].t + self._spacing:
            self._checkpoints.append(self._checkpoint())
            while self._has_too_many_checkpoints():
                self._checkpoints = self._checkpoints[::2]
                self._spacing = self._checkpoints[-1].t / (len(self._checkpoints) - 1)

    def _has_too_many_checkpoints(self) -> bool:
        count = len(self._checkpoints)
        size = sum(checkpoint.snapshot.varying_bytes for checkpoint in self._checkpoints)
        return count >= FEWEST_TO_THIN and (count > MOST_CHECKPOINTS or size > CHECKPOINT_BYTES)

    def _checkpoint(self) -> Checkpoint:
        return Checkpoint(self.model.t, self._changes_made, self.scene, self.model.snapshot())


def _check_number_of_cells(scene: scenes.Scene, upload: Placement) -> None:
    """A profile can be filled with any number of cells, but a file of positions cannot."""
    has_positions = upload.data.values is None
    if has_positions and scene["n_cells"] != upload.data.rows(upload.frame).sum():
        raise InputError("Your file sets the number of cells; choose another start to change it.")


def _work_of_cells(p: CellParameters, count: int) -> float:
    """A rough estimate of the work of moving so many cells by one time step."""
    drawn_weights = [weight for weight in (p.weight, p.crowding_law) if isinstance(weight, tuple)]
    weight_pieces = sum(len(weight) for weight in drawn_weights)

    # Each of these terms passes over the cells once more, and growth twice.
    further_passes = 0
    if p.pressure:
        further_passes += 1
    if p.wall_adhesion:
        further_passes += 1
    if p.saturation == "logistic":
        further_passes += 1
    if p.division_rate:
        further_passes += 2
    if p.jump_rate or p.persistence:
        further_passes += 1

    work: float = count
    if weight_pieces or further_passes or p.n_types > 1:
        work_per_type = (2 + weight_pieces / 2) * count + WORK_OF_PYTHON_CALLS
        work = work_per_type * p.n_types + further_passes * count
    return work
