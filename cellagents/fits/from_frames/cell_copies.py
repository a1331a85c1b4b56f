"""Copies of frames of cells without identities, and the check of a fit against them.

Such frames may show the same cells again and again (`followed_cells`), or different cells each time
(`fresh_cells`).
"""

import dataclasses
import itertools
from typing import Any

import numpy as np

from cellagents.drawing.layout import evenly_chosen
from cellagents.engine.advance import Mover
from cellagents.engine.cell_forces import CellsWithoutModel, Forces
from cellagents.model.cell_model import CellModel
from cellagents.output.own_warnings import caught_warnings
from cellagents.parameters import MAX_SUBSTEPS, CellParameters
from pde_companion import AccuracyWarning
from pde_companion.initial import quantiles

from ..goodness_of_fit import PAIRS, Comparison, compare, pair_distances
from ..snapshots import MARKS, Clouds, count_cells

NEGLIGIBLE = 0.25  # A copy resolves lengths down to this share of that between two marks.

# For each frame, a list with each type's positions.
Film = list[list[np.ndarray]]

MOST_FRAMES = 12  # of each lane, for the check


def followed_cells(clouds: Clouds, parameters: CellParameters, rng: np.random.Generator) -> Film:
    """Simulate a film of one culture: the model moves the cells of the measured first frame."""
    problem = clouds.problem
    first = clouds.positions[0]
    if parameters.division_rate or parameters.jump_rate or "dt" in problem.given:
        return _film_of_model(clouds, parameters, rng)
    # Cells that only move need no Mesa agents, which makes this several times as fast.
    p = dataclasses.replace(parameters, n_cells=count_cells(first))
    kinds = np.repeat(np.arange(len(first), dtype=np.uint8), [len(x) for x in first])
    cells = CellsWithoutModel(np.concatenate(first), kinds)
    mover = Mover(Forces(p), negligible=NEGLIGIBLE * 2 * p.half_length / MARKS)
    frames = [first]
    for start, end in itertools.pairwise(problem.times.tolist()):
        mover.advance(cells, rng, start, span=end - start)
        frames.append([cells.x[kinds == kind] for kind in range(len(first))])
    return frames


def _film_of_model(clouds: Clouds, parameters: CellParameters, rng: np.random.Generator) -> Film:
    problem = clouds.problem
    first = clouds.positions[0]
    keywords: dict[str, Any] = parameters.as_dict()
    # A model records its metrics every `substeps` time steps, and none are needed here.
    keywords["substeps"] = MAX_SUBSTEPS
    keywords["n_cells"] = count_cells(first)
    if parameters.n_types > 1:
        keywords["initial"] = dict(zip(parameters.type_names, first, strict=True))
    else:
        keywords["initial"] = first[0]

    frames = [first]
    # The user did not set up this model, and could do nothing about its warnings.
    with caught_warnings(AccuracyWarning):
        model = CellModel(**keywords, rng=rng)
        for span in np.diff(problem.times).tolist():
            model.update(dt=span / problem.time_steps(span))
            model.advance_to(model.t + span)
            lane = model.space
            frames.append([lane.x[lane.kinds == kind] for kind in range(parameters.n_types)])
    return frames


def fresh_cells(
    clouds: Clouds,
    parameters: CellParameters,
    densities: list[np.ndarray],
    rng: np.random.Generator,
) -> Film:
    """Simulate cultures that were fixed at different times: each frame has new cells.

    They are drawn from that frame's fitted `densities`, by inverse transform sampling.
    """
    first_count = count_cells(clouds.positions[0])
    frames = []
    for measured, by_type in zip(clouds.positions, densities, strict=True):
        masses = by_type.sum(axis=1)
        if clouds.grows:
            total = rng.poisson(first_count * masses.sum() / densities[0].sum())
        else:
            total = count_cells(measured)
        counts = rng.multinomial(max(total, 1), masses / masses.sum())
        positions = [
            quantiles(density, parameters.half_length, rng.random(count))
            for density, count in zip(by_type, counts, strict=True)
        ]
        frames.append(positions)
    return frames


class PairCheck:
    """Gathers the mean number of neighbours within some distances, in copies of these lanes."""

    def __init__(self, lanes: list[Clouds]) -> None:
        self._lanes = lanes
        parameters = lanes[0].problem.base
        self._length = 2 * parameters.half_length
        self._periodic = parameters.periodic
        # The fit sees nothing finer than its marks.
        self._distances = pair_distances(parameters.half_length, self._length / MARKS)
        self._of_copies: list[np.ndarray] = []

    def add_copy(self, films: list[Film]) -> None:
        self._of_copies.append(self._neighbours(films))

    def comparison(self) -> Comparison:
        measured = self._neighbours([lane.positions for lane in self._lanes])
        return compare(PAIRS, self._distances, measured, np.array(self._of_copies))

    def _neighbours(self, films: list[Film]) -> np.ndarray:
        """Count in some later frames. A copy's count is scaled to the measured number of cells."""
        by_frame = []
        for lane, film in zip(self._lanes, films, strict=True):
            for frame in 1 + evenly_chosen(len(film) - 1, MOST_FRAMES):
                others = count_cells(lane.positions[frame]) - 1
                by_frame.append(others * self._shares_of_pairs(np.concatenate(film[frame])))
        return np.mean(by_frame, axis=0)

    def _shares_of_pairs(self, x: np.ndarray) -> np.ndarray:
        x = np.sort(x)
        ahead = np.concatenate([x, x + self._length]) if self._periodic else x
        # Each pair is counted once, from the cell on its left.
        ends = np.searchsorted(ahead, x + self._distances[:, None])
        pairs = (ends - np.arange(1, len(x) + 1)).sum(axis=1)
        return pairs / max(len(x) * (len(x) - 1) / 2, 1)
