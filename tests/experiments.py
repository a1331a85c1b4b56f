"""Experiments as labs record them, simulated with plain sums over all pairs of cells.

Nothing here uses the packages, so a fit to these data is held to an answer that it had no part in.
The tests and `benchmarks/real_fits.py` share them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Experiment:
    """Lanes from -half_length to half_length, between reflecting walls or closed into rings.

    The law is the default one: nonlocal saturation, a linear weight and a constant crowding weight.
    A cell weighs 1 / `cells`. The last four fields are laws that the model does not have.
    """

    cells: int = 300
    lanes: int = 1
    frames: int = 101
    gap: float = 0.1
    steps_per_frame: int = 10
    half_length: float = 1.0
    ring: bool = False
    adhesion: float = 1.0
    capacity: float = 0.6
    radius: float = 0.5
    diffusion: float = 1e-3
    persistence: float = 0.0
    division_rate: float = 0.0
    position_error: float = 0.0
    well_scatter: float = 0.0  # of each lane's adhesion and diffusion, as a share of their mean
    reverses: bool = False  # A persistent cell keeps its speed, and turns round at random times.
    cell_spread: float = 0.0  # the standard deviation of the logarithm of the cells' speeds
    lane_spread: float = 0.0  # the same for the lanes' speeds, and half of it for their lengths
    lane_drift: float = 0.0  # the standard deviation of a drift that all cells of a lane share

    def tracks(self, rng):
        """A table of time, cell, x and lane. Each lane numbers its cells from 0.

        On a ring the positions are not wrapped.
        """
        lanes = [
            self._own_rates(rng)._one_lane(rng).assign(lane=lane) for lane in range(self.lanes)
        ]
        table = pd.concat(lanes, ignore_index=True)
        table["x"] += self.position_error * rng.standard_normal(len(table))
        return table

    def _own_rates(self, rng):
        if not self.well_scatter:
            return self
        factors = rng.gamma(self.well_scatter**-2, self.well_scatter**2, 2)
        return replace(
            self, adhesion=self.adhesion * factors[0], diffusion=self.diffusion * factors[1]
        )

    def _one_lane(self, rng):
        dt = self.gap / self.steps_per_frame
        wall = self.half_length * np.exp(-abs(self.lane_spread / 2 * rng.standard_normal()))
        shared_drift = self.lane_drift * rng.standard_normal()
        x = rng.uniform(-wall, wall, self.cells)
        paces = np.exp(
            self.lane_spread * rng.standard_normal()
            + self.cell_spread * rng.standard_normal(self.cells)
        )
        own = self._fresh_velocities(self.cells, rng)
        frames = [x]
        for step in range(1, (self.frames - 1) * self.steps_per_frame + 1):
            kicks, own = self._random_motion(own, dt, rng)
            x = x + (self._drift(x) + shared_drift) * dt + paces * kicks
            if not self.ring:
                is_beyond = np.abs(x) > wall
                x = np.where(is_beyond, 2 * wall * np.sign(x) - x, x)
                own = np.where(is_beyond, -own, own)
            if self.division_rate:
                mothers = np.flatnonzero(rng.random(len(x)) < np.expm1(self.division_rate * dt))
                x = np.append(x, x[mothers])
                paces = np.append(paces, paces[mothers])
                own = np.append(own, self._fresh_velocities(len(mothers), rng))
            if step % self.steps_per_frame == 0:
                frames.append(x)
        counts = [len(frame) for frame in frames]
        return pd.DataFrame(
            {
                "time": np.repeat(self.gap * np.arange(self.frames), counts),
                "cell": np.concatenate([np.arange(count) for count in counts]),
                "x": np.concatenate(frames),
            }
        )

    def _drift(self, x):
        if not self.adhesion:
            return 0.0
        apart = (x - x[:, None]).astype(np.float32)
        if self.ring:
            apart -= 2 * self.half_length * np.round(apart / (2 * self.half_length))
        weights = np.maximum(1 - np.abs(apart) / self.radius, 0)
        pull = (np.sign(apart) * weights).sum(axis=1) / self.cells
        crowding = np.count_nonzero(weights, axis=1) / self.cells / (2 * self.radius)
        return self.adhesion * pull * (1 - crowding / self.capacity)

    def _fresh_velocities(self, count, rng):
        if not self.persistence:
            return np.zeros(count)
        normals = rng.standard_normal(count)
        speed = np.sqrt(self.diffusion / self.persistence)
        return speed * (np.sign(normals) if self.reverses else normals)

    def _random_motion(self, own, dt, rng):
        """Return the cells' random moves in one time step, and their own velocities after it."""
        if not self.persistence:
            return np.sqrt(2 * self.diffusion * dt) * rng.standard_normal(len(own)), own
        kept = np.exp(-dt / self.persistence)
        if self.reverses:
            after = np.where(rng.random(len(own)) < (1 - kept) / 2, -own, own)
        else:
            after = kept * own + np.sqrt(1 - kept**2) * self._fresh_velocities(len(own), rng)
        return (own + after) / 2 * dt, after


def in_micrometres(cells=100, pull=0.3, **changes):
    """Wells of 800 µm with a frame every 10 minutes, in which one cell pulls at `pull` µm/h.

    The capacity is 0.25 cells per µm, the radius 100 µm and the diffusion 30 µm²/h.
    """
    usual = {"half_length": 400, "radius": 100, "diffusion": 30, "gap": 1 / 6, "steps_per_frame": 4}
    return Experiment(cells=cells, adhesion=pull * cells, capacity=0.25 / cells, **usual | changes)


def under_conditions(rng, **experiments):
    """One table for these experiments, with the name of each in the column `treatment`."""
    tables = [each.tracks(rng).assign(treatment=name) for name, each in experiments.items()]
    return pd.concat(tables, ignore_index=True)


def wrapped(table, half_length=1.0):
    """The same tracks with positions that leap back at the seam of the ring."""
    return table.assign(x=(table["x"] + half_length) % (2 * half_length) - half_length)


def in_view(table, half_width):
    """What a camera sees of the middle of each lane. A cell that comes back gets a new label."""
    table = table.sort_values(["lane", "cell", "time"])
    is_seen = table["x"].abs() < half_width
    visits = (~is_seen).cumsum()
    labels = table.assign(visit=visits).groupby(["lane", "cell", "visit"]).ngroup()
    return table.assign(cell=labels)[is_seen].sort_values(["lane", "time"], kind="stable")


def at_different_places(table, rng):
    """The same lanes, each shifted to a place of its own in the picture."""
    return table.assign(x=table["x"] + rng.uniform(0, 10, table["lane"].max() + 1)[table["lane"]])


def as_stripes(table, rng):
    """The lanes as parallel stripes in one picture, which only y tells apart."""
    y = 0.2 * table["lane"] + rng.uniform(-0.02, 0.02, len(table))
    cell = table.groupby(["lane", "cell"]).ngroup()
    return table.assign(y=y, cell=cell).drop(columns="lane")
