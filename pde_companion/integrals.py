"""The weighted mass on either side of each bin face, which gives the PDE its drift and saturation.

The density is taken as straight within each bin and integrated exactly, so R need not be a whole number
of bins. Built-in weights cost O(bins) through running sums; a function costs O(bins x window).
"""

import math
from typing import NamedTuple

import numpy as np

from .compiling import compiled, inner
from .laws import saturation_at, strongest_pull, weight_at
from .parameters import WEIGHT_SLOPES, Parameters, Weight

_GAUSS = np.polynomial.legendre.leggauss(6)


class Stencil(NamedTuple):
    """A weight on the grid. Entry m is the m-th bin from a face; the window covers only part of the last."""

    level: np.ndarray  # multiplies the bin's value
    tilt: np.ndarray  # multiplies the density's rise across the bin
    fall: float  # a built-in weight's fall per bin; NaN for a function


class Grid(NamedTuple):
    """The equation on a grid, in the plain types that compiled loops take."""

    width: float
    periodic: bool
    local: bool
    radius: float
    capacity: float
    adhesion: float
    strongest_pull: float
    diffusion: float
    pull: Stencil
    crowding: Stencil
    table: np.ndarray  # scratch for `tabulate`
    sides: np.ndarray  # scratch for `sided_sums`


def make_grid(parameters: Parameters, bins: int) -> Grid:
    width = 2 * parameters.half_length / bins
    pull = _make_stencil(parameters.weight, parameters, width)
    crowding = _make_stencil(parameters.crowding_weight, parameters, width)
    return Grid(
        width=width,
        periodic=parameters.periodic,
        local=parameters.saturation == "local",
        radius=parameters.radius,
        capacity=parameters.felt_capacity,
        adhesion=parameters.adhesion,
        strongest_pull=strongest_pull(parameters),
        diffusion=parameters.diffusion,
        pull=pull,
        crowding=crowding,
        table=np.zeros((4, bins + 2 * len(pull.level) + 1)),
        sides=np.zeros((2, bins + 1)),
    )


def _make_stencil(weight: Weight, parameters: Parameters, width: float) -> Stencil:
    starts = width * np.arange(math.ceil(parameters.reach / width * (1 - 1e-14)))[:, None]
    lengths = np.minimum(width, parameters.reach - starts)
    nodes, weights = _GAUSS
    offsets = lengths * (nodes + 1) / 2
    values = weight_at(weight, (starts + offsets).ravel(), parameters.radius).reshape(offsets.shape)
    parts = values * lengths * weights / 2
    fall = math.nan if callable(weight) else WEIGHT_SLOPES[weight] * width / parameters.radius
    return Stencil(parts.sum(axis=1), (parts * (offsets / width - 0.5)).sum(axis=1), fall)


@inner
def tabulate(u: np.ndarray, periodic: bool, table: np.ndarray) -> None:
    """Fill the rows: value, rise across the bin, running mass, running first moment; padded by a window."""
    bins = len(u)
    pad = (table.shape[1] - bins - 1) // 2
    value, rise, mass, moment = table[0], table[1], table[2], table[3]
    inner_value, inner_rise = value[pad:], rise[pad:]
    for j in range(bins):
        inner_value[j] = u[j]
    for j in range(bins - 2):
        inner_rise[j + 1] = (u[j + 2] - u[j]) / 2
    inner_rise[0] = (u[1] - u[-1]) / 2 if periodic else u[1] - u[0]
    inner_rise[bins - 1] = (u[0] - u[-2]) / 2 if periodic else u[-1] - u[-2]
    if periodic:
        for row in (value, rise):
            for j in range(pad):
                row[j], row[pad + bins + j] = row[bins + j], row[pad + j]
    # Beyond a wall there is nothing to add.
    first, count = (0, bins + 2 * pad) if periodic else (pad, bins)
    value, rise, mass, moment = value[first:], rise[first:], mass[first + 1 :], moment[first + 1 :]
    for j in range(count):
        moment[j] = (first + j + 0.5) * value[j] + rise[j] * (1 / 12)
    running_mass = running_moment = 0.0
    for j in range(count):
        running_mass += value[j]
        running_moment += moment[j]
        mass[j], moment[j] = running_mass, running_moment
    mass, moment = mass[count:], moment[count:]
    for j in range(len(mass)):
        mass[j], moment[j] = running_mass, running_moment


@inner
def sided_sums(table: np.ndarray, stencil: Stencil, width: float, sides: np.ndarray) -> None:
    """Put the weighted mass left of each face in sides[0], and that to its right in sides[1]."""
    pad = len(stencil.level)
    whole_bins = 0 if math.isnan(stencil.fall) else pad - 1
    fall = stencil.fall if whole_bins else 0.0
    for side in range(2):
        sums, direction = sides[side], 2 * side - 1
        near_mass, far_mass = table[2, pad:], table[2, pad + direction * whole_bins :]
        near_moment, far_moment = table[3, pad:], table[3, pad + direction * whole_bins :]
        for m in range(whole_bins, pad):
            first = pad + m if side else pad - m - 1
            value, rise = table[0, first:], table[1, first:]
            level, tilt = stencil.level[m], direction * stencil.tilt[m]
            if m > whole_bins:
                for k in range(len(sums)):
                    sums[k] += level * value[k] + tilt * rise[k]
            elif fall:
                for k in range(len(sums)):
                    mass = far_mass[k] - near_mass[k]
                    moment = far_moment[k] - near_moment[k] - np.int32(pad + k) * mass
                    sums[k] = width * (direction * mass - fall * moment) + (level * value[k] + tilt * rise[k])
            else:
                for k in range(len(sums)):
                    sums[k] = width * direction * (far_mass[k] - near_mass[k]) + (level * value[k] + tilt * rise[k])


@compiled
def face_fields(u: np.ndarray, grid: Grid, pull: np.ndarray, saturation: np.ndarray) -> None:
    """At each face, the unsaturated drift γ(G⁺ - G⁻) and the nonlocal S (1 in the local model)."""
    tabulate(u, grid.periodic, grid.table)
    left, right = grid.sides[0], grid.sides[1]
    sided_sums(grid.table, grid.crowding, grid.width, grid.sides)
    capacity = math.inf if grid.local else grid.capacity
    per_length = 1 / (2 * grid.radius)
    for k in range(len(pull)):
        saturation[k] = saturation_at((left[k] + right[k]) * per_length, capacity)
    sided_sums(grid.table, grid.pull, grid.width, grid.sides)
    for k in range(len(pull)):
        pull[k] = grid.adhesion * (right[k] - left[k])


def with_neighbours(u: np.ndarray, periodic: bool) -> np.ndarray:
    """u with one more bin at each end: the far end's on a ring, and its own again at a wall."""
    return np.concatenate([u[-1:], u, u[:1]] if periodic else [u[:1], u, u[-1:]])


def pull_and_saturation(u: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """`face_fields`, with the local S taken from the mean of the two bins at each face."""
    pull, saturation = np.empty((2, len(u) + 1))
    face_fields(u, grid, pull, saturation)
    if grid.local:
        padded = with_neighbours(u, grid.periodic)
        saturation = saturation_at((padded[:-1] + padded[1:]) / 2, grid.capacity)
    return pull, saturation
