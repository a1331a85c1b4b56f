"""Drift and saturation from an array of positions."""

import math
from typing import Any

import numpy as np

from pde_companion.checks import check_number, check_positions
from pde_companion.laws import Fields, cue_at, saturation_at, weight_at
from pde_companion.parameters import WEIGHT_SLOPES, Weight

from .kernels import motion
from .kernels.windows import Law
from .parameters import CellParameters

PAIRS_PER_BLOCK = 2**16
WORK_PER_CALL = 20_000_000  # cell moves in one compiled call, during which Ctrl-C goes unheard


def compute_forces(positions: Any, *, at: Any = None, t: float = 0.0, **parameters: Any) -> Fields:
    """The drift v and saturation S that cells at `positions` give, for use in any model.

        v_i = γ S_i (1/N) Σ_j w(|x_j - x_i|) sign(x_j - x_i) + cue
        S_i = 1 - (1/N) Σ_j ŵ(|x_j - x_i|) / (2 a K),    over |x_j - x_i| < a

    Args:
        positions: Shape (N,) or (N, 1), inside [-half_length, half_length].
        at: Where to evaluate; by default at the cells themselves, in their order.
        t: The time passed to a cue function.
        **parameters: Those of `CellModel`. `n_cells` sets each cell's weight 1/N, and defaults to the
            number of positions.
    """
    chosen = CellParameters.from_keywords({"n_cells": max(np.size(positions), 1), **parameters})
    positions = check_positions("positions", positions, chosen.half_length)
    forces, t = Forces(chosen), check_number("t", t)
    if at is None:
        return forces.on_cells(positions, t)
    return forces.at(check_positions("at", at, chosen.half_length), positions, t)


class Forces:
    """The cells in sorted order with their forces, kept until a position changes."""

    def __init__(self, parameters: CellParameters) -> None:
        self.parameters = p = parameters
        self.wall = motion.WALLS[p.boundary]
        self.jitter = math.sqrt(2 * p.diffusion * p.dt)
        self._crowding_weight = p.crowding_weight if p.saturation == "nonlocal" else "constant"
        self._built_in = not (callable(p.weight) or callable(self._crowding_weight))
        law = Law(
            half_length=p.half_length,
            period=2 * p.half_length if p.periodic else 0.0,
            radius=p.radius,
            slope=WEIGHT_SLOPES[p.weight] if isinstance(p.weight, str) else 0.0,
            crowding_radius=p.crowding_radius,
            crowding_slope=WEIGHT_SLOPES[self._crowding_weight] if isinstance(self._crowding_weight, str) else 0.0,
            capacity=p.felt_capacity,
            adhesion=p.adhesion,
            cell_mass=1 / p.n_cells,
        )
        self._law = np.array(law)
        self._floats, self._ints = motion.make_workspace(0)
        self._summed_for: np.ndarray | None = None  # the sorted positions of the last windowed sum

    def in_order(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Positions, drift without the cue, and saturation, from left to right. These are views."""
        self._refresh(x)
        floats, n = self._floats, len(x)
        xs, drift, saturation = floats[motion.XS, :n], floats[motion.DRIFT, :n], floats[motion.SATURATION, :n]
        if self._built_in:
            return xs, drift, saturation
        if self._summed_for is None or not np.array_equal(xs, self._summed_for):
            self._sums, self._summed_for = self._windowed(xs, xs), xs.copy()
        return xs, *self._sums

    def on_cells(self, x: np.ndarray, t: float) -> Fields:
        _, *sorted_fields = self.in_order(x)
        return self._unsorted(x, self._ints[motion.ORDER, : len(x)], sorted_fields, t)

    def of_one(self, x: np.ndarray, row: int, t: float) -> tuple[float, float]:
        """One cell's drift and saturation, without redoing the sums for each cell that asks."""
        xs, drift, saturation = self.in_order(x)
        rank = np.searchsorted(xs, motion.confine(x[row], self.parameters.half_length, self.wall))
        return float(drift[rank] + cue_at(self.parameters, x[row : row + 1], t)[0]), float(saturation[rank])

    def at(self, points: np.ndarray, x: np.ndarray, t: float) -> Fields:
        self._refresh(x)
        targets = points.copy()
        motion.confine_all(targets, self.parameters.half_length, self.wall)
        order = np.argsort(targets)
        if self._built_in:
            sorted_fields = motion.sums_at(targets[order], self._floats[motion.XS], self._law)
        else:
            sorted_fields = self._windowed(targets[order], self._floats[motion.XS, : len(x)])
        return self._unsorted(points, order, sorted_fields, t)

    def advance(self, x: np.ndarray, rng: np.random.Generator, steps: int, t: float) -> int:
        """Move the cells x in place by up to `steps` time steps, and return how many were taken."""
        p = self.parameters
        if self._built_in and not callable(p.cue):
            steps = min(steps, 1 + WORK_PER_CALL // (len(x) + 10))
            self._refresh(x)
            method = (p.dt, self.jitter, p.cue, self.wall, p.integrator == "heun")
            motion.advance(x, self._floats, self._ints, self._law, rng, steps, *method)
            return steps
        x[:] = self._confined(x + self.moves(x, self.on_cells(x, t).drift, rng, t))
        return 1

    def moves(self, x: np.ndarray, drift: np.ndarray, rng: np.random.Generator, t: float) -> np.ndarray:
        """One time step's displacements, before the boundary acts. Heun's two stages share one noise."""
        p, kicks = self.parameters, self.kicks(rng, len(x))
        if p.integrator == "heun":
            drift = (drift + self.on_cells(self._confined(x + (drift * p.dt + kicks)), t + p.dt).drift) / 2
        return drift * p.dt + kicks

    def _confined(self, x: np.ndarray) -> np.ndarray:
        motion.confine_all(x, self.parameters.half_length, self.wall)
        return x

    def kicks(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """One time step's random displacements."""
        noise = np.empty(count)
        motion.draw_noise(rng, noise)
        return self.jitter * noise

    def _refresh(self, x: np.ndarray) -> None:
        if len(x) != self._ints.shape[1]:
            self._floats, self._ints = motion.make_workspace(len(x))
        if not motion.refresh(x, self._floats, self._ints, self._law):
            check_positions("positions", x, self.parameters.half_length)  # raises, naming the cell

    def _unsorted(self, points: np.ndarray, order: np.ndarray, sorted_fields: Any, t: float) -> Fields:
        drift, saturation = np.empty((2, len(points)))
        drift[order], saturation[order] = sorted_fields
        return Fields(points.copy(), drift + cue_at(self.parameters, points, t), saturation)

    def _windowed(self, targets: np.ndarray, xs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p = self.parameters
        pull = self._weighted_sums(targets, xs, p.weight, p.radius, signed=True)
        crowd = self._weighted_sums(targets, xs, self._crowding_weight, p.crowding_radius, signed=False)
        saturation = saturation_at(crowd / (2 * p.crowding_radius), p.felt_capacity)
        return p.adhesion * saturation * pull, saturation

    def _weighted_sums(
        self, targets: np.ndarray, xs: np.ndarray, weight: Weight, radius: float, *, signed: bool
    ) -> np.ndarray:
        """Any weight's mass in each target's window, a block of pairs at a time, in O(N) memory."""
        p = self.parameters
        sums = np.zeros(len(targets))
        rows = min(128, 2 + PAIRS_PER_BLOCK // (len(xs) + 1))
        slack = radius + 1e-9 * p.half_length
        for shift in (0.0, 2 * p.half_length, -2 * p.half_length) if p.periodic else (0.0,):
            for start in range(0, len(targets), rows):
                block = targets[start : start + rows]
                first, end = np.searchsorted(xs, [block[0] - shift - slack, block[-1] - shift + slack])
                offsets = xs[first:end] - block[:, None] + shift
                distances = np.abs(offsets)
                sensed = (distances < radius) & ((distances > 0) | (not signed))
                if sensed.any():
                    values = np.zeros_like(offsets)
                    values[sensed] = weight_at(weight, distances[sensed], radius)
                    sums[start : start + rows] += (values * np.sign(offsets) if signed else values).sum(axis=1)
        return sums / p.n_cells
