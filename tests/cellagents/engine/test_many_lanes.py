"""The cells of many lanes at once, against the plain law in each lane alone."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cellagents import law
from cellagents.engine.advance import Mover
from cellagents.engine.cell_forces import CellsWithoutModel
from cellagents.engine.many_lanes import CellsInLanes, Crowd, ForcesInLanes, Shape
from cellagents.parameters import CellParameters

TWO_TYPES = {"types": ["a", "b"], "adhesion": [[2, -0.5], [0.7, 1]]}
STARTS = np.array([0, 7, 8, 28, 40])
LAWS = [
    {},
    {"radius": 1.4, "crowding_weight": "linear", "weight": "constant"},
    {"saturation": "local", "local_radius": 0.3, "weight": [1, -0.5, 0.2]},
    TWO_TYPES,
    {"saturation": "logistic", "capacity": 1.5, "local_radius": 0.4, **TWO_TYPES},
    # The plain law has only a cell's nearest image on a ring, so the next must be out of range.
    {"pressure": 0.02, "pressure_radius": 0.05, "weight": lambda r: np.exp(-r), **TWO_TYPES},
    {"wall_adhesion": [0.5, -1]},
]


def lanes_of(crowd, p):
    """Each lane's rows, and the parameters that it would have alone."""
    for lane, ends in enumerate(itertools.pairwise(crowd.starts)):
        factor = 1 if crowd.stands_for is None else crowd.stands_for[lane]
        yield slice(*ends), dataclasses.replace(p, mass=factor * p.mass)


@pytest.mark.parametrize("stands_for", [None, np.array([1.0, 2.5, 0.8, 1.3])])
@pytest.mark.parametrize(
    ("keywords", "boundary"),
    [*((each, "truncate") for each in LAWS), *((each, "periodic") for each in LAWS[:-1])],
)
def test_each_lane_has_the_drift_of_the_law(keywords, boundary, stands_for, rng):
    p = CellParameters(half_length=1.5, n_cells=10, boundary=boundary, **keywords)
    x = rng.uniform(-1.7, 1.7, 40).clip(-1.5, 1.5 if boundary == "truncate" else 1.49)
    kinds = rng.integers(p.n_types, size=40, dtype=np.uint8)
    crowd = Crowd(Shape(1.5, p.periodic), STARTS, kinds, stands_for)
    cells = CellsInLanes(x, crowd)
    drift, density = cells.drift(p), cells.density_around(p)
    for rows, alone in lanes_of(crowd, p):
        expected = law.velocity(x[rows], alone, kinds=kinds[rows]).drift
        np.testing.assert_allclose(drift[rows], expected, atol=1e-9)
        np.testing.assert_allclose(density[rows], law.density_around(x[rows], alone), atol=1e-9)


@pytest.mark.parametrize("keywords", [{}, {"saturation": "logistic", "local_radius": 0.2}])
def test_a_view_has_mirror_images_beyond_its_edges(keywords, rng):
    p = CellParameters(n_cells=30, **keywords)
    x = rng.uniform(-1, 1, 40)
    drift = CellsInLanes(x, Crowd(Shape(1, is_view=True), STARTS, np.zeros(40, np.uint8))).drift(p)
    for first, end in itertools.pairwise(STARTS):
        own = x[first:end]
        longer = dataclasses.replace(p, half_length=3)
        expected = law.velocity(np.concatenate([own, -2 - own, 2 - own]), longer).drift
        np.testing.assert_allclose(drift[first:end], expected[: len(own)], atol=1e-9)


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
@pytest.mark.parametrize("keywords", [{}, {**TWO_TYPES, "cue": lambda x, t: -0.1 * t * x}])
def test_many_lanes_move_as_the_law_moves_each_alone(keywords, boundary, rng):
    # This weight is continuous, so that a general solver can follow cells that pass each other.
    smooth = {"weight": [0, 1, 0]} if keywords else {"adhesion": 0.05}
    p = CellParameters(
        n_cells=10, diffusion=0, saturation="none", boundary=boundary, **keywords | smooth
    )
    start = np.concatenate([np.linspace(-0.9, 0.8, count) for count in np.diff(STARTS)])
    kinds = rng.integers(p.n_types, size=40, dtype=np.uint8)
    forces = ForcesInLanes(p)
    forces.crowd = Crowd(Shape(1, p.periodic), STARTS, kinds, np.array([1.0, 2.5, 0.8, 1.3]))
    cells = CellsWithoutModel(start.copy(), kinds)
    mover = Mover(forces)
    for step in range(10):
        mover.advance(cells, rng, 0.02 * step, span=0.02)

    for rows, alone in lanes_of(forces.crowd, p):

        def drift(t, x, rows=rows, alone=alone):
            return law.velocity(x, alone, t=t, kinds=kinds[rows]).drift

        moves = solve_ivp(drift, (0, 0.2), start[rows], rtol=1e-8).y[:, -1] - start[rows]
        found = cells.x[rows] - start[rows]
        np.testing.assert_allclose(found, moves, atol=0.03 * np.abs(moves).max())


@pytest.mark.parametrize("integrator", ["adaptive", "euler"])
@pytest.mark.parametrize("persistence", [0, 0.3])
def test_free_twins_get_the_same_kicks_and_nothing_else(persistence, integrator, rng):
    p = CellParameters(
        adhesion=0, cue=0.2, half_length=50, persistence=persistence, integrator=integrator
    )
    forces = ForcesInLanes(p)
    forces.crowd = Crowd(Shape(50), STARTS, np.zeros(40, np.uint8))
    cells, twins = CellsWithoutModel(np.zeros(40)), CellsWithoutModel(np.zeros(40))
    cells.headings[:] = twins.headings[:] = rng.standard_normal(40)
    assert Mover(forces).advance(cells, rng, 0.0, 25, free_twins=twins) == 25
    assert twins.x.std() > 0.005
    np.testing.assert_allclose(cells.x - twins.x, 0.2 * 25 * p.dt)
