"""Copies of frames of cells without identities.

Such frames may show the same cells again and again (`followed_cells`), or different cells each time
(`fresh_cells`).
"""

import dataclasses
import itertools
from typing import Any

import numpy as np

from cellagents.engine.advance import Mover
from cellagents.engine.cell_forces import CellsWithoutModel, Forces
from cellagents.model.cell_model import CellModel
from cellagents.output.own_warnings import caught_warnings
from cellagents.parameters import MAX_SUBSTEPS, CellParameters
from pde_companion import AccuracyWarning
from pde_companion.initial import quantiles

from ..snapshots import MARKS, Clouds, count_cells

NEGLIGIBLE = 0.25  # A copy resolves lengths down to this share of that between two marks.

# For each frame, a list with each type's positions.
Film = list[list[np.ndarray]]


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
