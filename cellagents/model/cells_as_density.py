"""Cells as a density, for the PDE to start from.

Usually each cell's mass goes into its two nearest bins, which gives a spike for each cell.
Diffusion soon evens those out, and adhesion sums over them anyway.

But a carrying capacity, and local or logistic saturation, read the PDE's density at a point, where
a cell counts its neighbours over a window. If the spikes last, the PDE takes each of them for a
crowd. In that case the cells are spread out evenly among their neighbours instead.
"""

import math

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.initial import deposit, quantiles


def densities_of(x: np.ndarray, kinds: np.ndarray, p: CellParameters, bins: int) -> np.ndarray:
    """Each type's density over so many bins, where a cell weighs `mass` over the starting N."""
    densities = np.zeros((p.n_types, bins))
    needs_spreading = spikes_would_mislead(p)
    for kind in range(p.n_types):
        of_this_type = x[kinds == kind]
        if len(of_this_type) == 0:
            continue
        if needs_spreading:
            unit_density = spread_evenly(of_this_type, p, bins)
        else:
            unit_density = deposit(of_this_type, p.half_length, bins, p.periodic)
        densities[kind] = unit_density * (p.mass * len(of_this_type) / p.n_cells)
    return densities


def spikes_would_mislead(p: CellParameters) -> bool:
    """Whether a term that reads the density at a point acts before the spikes are gone.

    In the time t, diffusion evens out chance differences as much as a mean over the length √(8πDt)
    does. We ask whether that is less than the cells' window, at t = 1 / (the rate of the term).
    Pressure counts as a diffusion of P times the mean density.
    """
    mean_density = p.mass / (2 * p.half_length)
    rate = p.division_rates.max() if p.carrying_capacity else 0.0
    if p.saturation in ("local", "logistic"):
        rate = max(rate, np.abs(p.adhesions).max() * mean_density)
    diffusion = p.diffusions.min() + p.pressure * mean_density
    return bool(8 * math.pi * diffusion < rate * (2 * p.local_window) ** 2)


def spread_evenly(x: np.ndarray, p: CellParameters, bins: int) -> np.ndarray:
    """An equal-frequency histogram of unit mass, on so many bins.

    Each bar holds as many cells as a local window does on average. No bar reaches across an empty
    stretch that is wider than a window. So, unlike a moving average, it keeps a tight group tight
    and a wound empty.
    """
    sorted_x = np.sort(x)
    group_starts = np.flatnonzero(np.diff(sorted_x) > 2 * p.local_window) + 1

    # Build the cumulative distribution: at each edge of a bar, the number of cells to its left.
    all_edges = [-p.half_length]
    cells_left_of_edge = [0.0]
    cells_in_earlier_groups = 0
    for group in np.split(sorted_x, group_starts):
        edges, ranks = _bars_of(group, p)
        all_edges += edges.tolist()
        cells_left_of_edge += (cells_in_earlier_groups + ranks).tolist()
        cells_in_earlier_groups += len(group)

    # The cells in a bin are the difference between that number at its two faces.
    faces = np.linspace(-p.half_length, p.half_length, bins + 1)
    cells_left_of_face = np.interp(faces, all_edges, cells_left_of_edge)
    # A cell exactly on a wall belongs to the bin at that wall.
    cells_left_of_face[0] = 0
    cells_left_of_face[-1] = len(x)
    return np.diff(cells_left_of_face).clip(0) * bins / (2 * p.half_length * len(x))


def _bars_of(group: np.ndarray, p: CellParameters) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the bars for one sorted group, and how many of its cells lie left of each."""
    window = p.local_window
    wanted_per_bar = max(p.n_cells * window / p.half_length, 1)
    bar_count = max(round(len(group) / wanted_per_bar), 1)
    ranks = np.linspace(0, len(group), bar_count + 1)

    # An inner edge lies halfway between two cells. The outer two first lie on the outermost cells.
    edges = np.interp(ranks - 0.5, np.arange(len(group)), group)
    per_bar = ranks[1]
    edges[0] -= _margin(edges[1] - edges[0], per_bar, edges[0] + p.half_length, window)
    edges[-1] += _margin(edges[-1] - edges[-2], per_bar, p.half_length - edges[-1], window)
    return edges, ranks


def _margin(bar_width: float, cells_in_bar: float, to_the_wall: float, window: float) -> float:
    """How far a group reaches beyond its outermost cell.

    That is half the spacing of its cells, or up to the wall if that is near.
    """
    if cells_in_bar == 1:
        return min(window, to_the_wall)
    if to_the_wall < min(window, bar_width):
        return to_the_wall
    half_spacing = bar_width / (2 * (cells_in_bar - 1))
    return min(half_spacing, window, to_the_wall)


def without_spikes(density: np.ndarray, p: CellParameters) -> np.ndarray:
    """The density spread evenly if it has a spike for each cell, and otherwise as it is."""
    mass = density.mean() * 2 * p.half_length
    count = round(min(mass / p.cell_mass, 10 * p.n_cells))
    if count < 2:
        return density
    cells = quantiles(density, p.half_length, (np.arange(count) + 0.5) / count)
    evened = mass * spread_evenly(cells, p, len(density))

    # Spikes show as far more rising and falling than the evened density has. The last term spares
    # up to two true peaks, which evening would flatten.
    is_spiky = _total_variation(density) > 3 * _total_variation(evened) + 4 * density.max()
    return evened if is_spiky else density


def _total_variation(density: np.ndarray) -> float:
    return np.abs(np.diff(density)).sum()
