"""Move the cells of many scenes from one frame to the next, each over its own span of time.

There are two ways, which use the same random numbers. `_advance_plainly` serves any law. For the
commonest laws, `_advance_fused` does the same in one compiled loop, some ten times as fast.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cellagents.engine import boundary, terms
from cellagents.engine.kernels.fused_sums import fused_sums
from cellagents.engine.kernels.neighbours import SENTINELS
from cellagents.engine.kernels.sorting import sort_cells
from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled

from .scenes import Scenes, Shape
from .tracks import cues
from .whitening import step_law

# The rows of a table of `step_rules`, which has a column for each cell.
DT = 0
KICK_SIZE = 1
KICK_FROM_VELOCITY = 2
VELOCITY_KEPT = 3
PUSH_FROM_KICK = 4
PUSH_OF_ITS_OWN = 5


class Cells(NamedTuple):
    """What stays the same about some cells while they move. They are listed scene by scene.

    Attributes:
        scene: Each cell's scene, counted from 0.
        starts: Scene k has the cells from `starts[k]` up to `starts[k + 1]`.
        kinds, masses, times: Each cell's type, its mass, and the time of its frame.
    """

    scene: np.ndarray
    starts: np.ndarray
    kinds: np.ndarray
    masses: np.ndarray
    times: np.ndarray


def step_rules(p: CellParameters, kinds: np.ndarray, dt: np.ndarray) -> np.ndarray:
    """Tabulate each cell's random motion in one time step of its own length dt.

    With two standard normal numbers ξ and η, and the cell's own velocity u, that is

        kick = KICK_SIZE ξ + KICK_FROM_VELOCITY u,
        u ← VELOCITY_KEPT u + PUSH_FROM_KICK ξ + PUSH_OF_ITS_OWN η.
    """
    law = step_law(p.diffusions[kinds], p.persistences[kinds], dt)
    kick_size = np.sqrt(law.move_variance)
    from_kick = law.covariance / np.maximum(kick_size, 1e-300)
    of_its_own = np.sqrt(np.maximum(law.velocity_variance - from_kick**2, 0))
    return np.array([dt, kick_size, law.carried, law.kept, from_kick, of_its_own])


class Mover:
    """Takes time steps under one set of parameters."""

    def __init__(self, p: CellParameters) -> None:
        self._parameters = p
        self._constants = None
        if terms.is_all_fused(p) and not callable(p.cue) and p.integrator != "heun":
            self._constants = np.array([terms.fused_constants(p)])

    def advance(
        self,
        x: np.ndarray,
        velocities: np.ndarray,
        cells: Cells,
        rules: np.ndarray,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        """Take `count` time steps. The positions and the cells' own velocities change in place."""
        p = self._parameters
        normals = rng.standard_normal((count, 2 if p.persistence else 1, len(x)))
        if self._constants is None:
            _advance_plainly(x, velocities, cells, rules, normals, p)
        else:
            wall = boundary.WALLS[p.boundary]
            cue: Any = p.cue  # It is a number here, which a type checker cannot tell.
            _advance_fused(
                x,
                velocities,
                cells.starts,
                cells.masses,
                rules,
                normals,
                self._constants,
                wall,
                cue,
            )


def _advance_plainly(
    x: np.ndarray,
    velocities: np.ndarray,
    cells: Cells,
    rules: np.ndarray,
    normals: np.ndarray,
    p: CellParameters,
) -> None:
    dt = rules[DT]

    def drift_at(positions: np.ndarray, steps_done: int) -> np.ndarray:
        scenes = Scenes(positions, cells.scene, cells.kinds, Shape(p.half_length, p.periodic))
        drift = scenes.velocity(p, cells.masses)
        return drift + cues(p, positions, cells.times + steps_done * dt.max()) if p.cue else drift

    def confined(positions: np.ndarray) -> np.ndarray:
        boundary.confine_all(positions, p.half_length, boundary.WALLS[p.boundary])
        return positions

    for step, fresh in enumerate(normals):
        kick = rules[KICK_SIZE] * fresh[0]
        if p.persistence:
            kick += rules[KICK_FROM_VELOCITY] * velocities
            velocities *= rules[VELOCITY_KEPT]
            velocities += rules[PUSH_FROM_KICK] * fresh[0] + rules[PUSH_OF_ITS_OWN] * fresh[1]
        drift = drift_at(x, step)
        if p.integrator == "heun":
            drift = (drift + drift_at(confined(x + drift * dt + kick), step + 1)) / 2
        x += drift * dt + kick
        if p.persistence and p.boundary == "reflect":
            velocities[np.abs(x) > p.half_length] *= -1
        confined(x)


@compiled
def _advance_fused(
    x: np.ndarray,
    velocities: np.ndarray,
    starts: np.ndarray,
    masses: np.ndarray,
    rules: np.ndarray,
    normals: np.ndarray,
    boxed_constants: np.ndarray,
    wall: int,
    cue: float,
) -> None:
    constants = boxed_constants[0]
    half_length = constants.half_length
    is_persistent = normals.shape[1] == 2
    all_xs = np.empty(len(x) + SENTINELS)
    running = np.empty(len(all_xs), np.uint64)
    edges = np.empty((2, len(x)), np.uint32)
    drift = np.zeros(len(x))
    saturation = np.empty(len(x))
    scratch = np.empty(len(x) + 1)
    all_cells = np.arange(len(x)).astype(np.uint32)
    unsorted_x = np.empty(len(x))
    unsorted_cells = np.empty(len(x), np.uint32)

    for scene in range(len(starts) - 1):
        cells = all_cells[starts[scene] : starts[scene + 1]]
        n = len(cells)
        xs = all_xs[: n + SENTINELS]
        for rank in range(n, len(xs)):
            xs[rank] = math.inf
        constants.cell_mass = masses[cells[0]]
        for step in range(len(normals)):
            if constants.adhesion:
                for rank in range(n):
                    unsorted_x[rank] = x[cells[rank]]
                    unsorted_cells[rank] = cells[rank]
                sort_cells(
                    unsorted_x[:n], unsorted_cells[:n], xs, cells, edges[0, :n], scratch[: n + 1]
                )
                fused_sums(xs[:n], xs, constants, running, edges, drift[:n], saturation[:n])
            for rank in range(n):
                cell = cells[rank]
                fresh = normals[step, 0, cell]
                kick = rules[KICK_SIZE, cell] * fresh
                if is_persistent:
                    kick += rules[KICK_FROM_VELOCITY, cell] * velocities[cell]
                    velocities[cell] *= rules[VELOCITY_KEPT, cell]
                    velocities[cell] += (
                        rules[PUSH_FROM_KICK, cell] * fresh
                        + rules[PUSH_OF_ITS_OWN, cell] * normals[step, 1, cell]
                    )
                moved = x[cell] + ((drift[rank] + cue) * rules[DT, cell] + kick)
                if wall == boundary.REFLECT and abs(moved) > half_length:
                    velocities[cell] = -velocities[cell]
                x[cell] = boundary.confine(moved, half_length, wall)
