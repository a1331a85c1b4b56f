"""The parts of a fit to tracks, each against a plain calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from cellagents import law
from cellagents.data.lane_ends import find_lane
from cellagents.data.several_files import read_sources
from cellagents.fits.from_tracks import time_steps
from cellagents.fits.from_tracks.copies import Copier
from cellagents.fits.from_tracks.scenes import Scenes, Shape
from cellagents.fits.from_tracks.steps import StepChoice
from cellagents.fits.from_tracks.tracks import Tracks
from cellagents.fits.from_tracks.whitening import NoiseModel, Whitening
from cellagents.fits.problem_setup import pose_problem
from cellagents.parameters import CellParameters

from ..known_truth import as_tracks

TWO_TYPES = {"types": ["a", "b"], "adhesion": [[2, -0.5], [0.7, 1]]}


def tracks_of(table, half_length):
    lane = find_lane(read_sources([table], {}), {}, None, (-half_length, half_length), None, False)
    return Tracks(pose_problem(lane, None, {}, None))


@pytest.mark.parametrize("boundary", ["truncate", "periodic"])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"radius": 1.4, "crowding_weight": "linear", "weight": "constant"},
        {"saturation": "local", "local_radius": 0.3, "weight": [1, -0.5, 0.2]},
        {"saturation": "logistic", "capacity": 1.5, "local_radius": 0.4, **TWO_TYPES},
        {"pressure": 0.02, "pressure_radius": 0.08, "weight": lambda r: np.exp(-r), **TWO_TYPES},
    ],
)
def test_each_scene_has_the_drift_of_the_law(keywords, boundary, rng):
    if boundary != "periodic":
        keywords = keywords | {"wall_adhesion": [0.5, -1]}
    counts = [7, 1, 20, 12]
    scene = np.repeat(np.arange(4), counts)
    x = rng.uniform(-1.7, 1.7, len(scene)).clip(-1.5, 1.5 if boundary == "truncate" else 1.49)
    laws = [
        CellParameters(half_length=1.5, n_cells=n, boundary=boundary, **keywords) for n in counts
    ]
    kinds = rng.integers(laws[0].n_types, size=len(x))

    scenes = Scenes(x, scene, kinds, Shape(1.5, boundary == "periodic"))
    drift = scenes.velocity(laws[0], masses=1 / np.take(counts, scene))
    for index, p in enumerate(laws):
        own = scene == index
        expected = law.velocity(x[own], p, kinds=kinds[own]).drift
        np.testing.assert_allclose(drift[own], expected, atol=1e-9)


@pytest.mark.parametrize(("tau", "error"), [(0, 0), (0, 0.3), (2.0, 0), (0.7, 0.2)])
def test_whitening_is_the_cholesky_factor_of_the_steps_covariance(tau, error, rng):
    # The frames are uneven, and the first cell is missed in one of them.
    times = np.cumsum(rng.uniform(0.5, 1.5, 30))
    table = as_tracks(rng.normal(0, 0.1, (30, 2)) + np.array([-3, 3]), 1)
    table["time"] = times.repeat(2)
    tracks = tracks_of(table.drop(index=20), half_length=10)
    noise = NoiseModel(np.array([0.4]), np.array([float(tau)]), error**2)
    white = Whitening(tracks, noise)(tracks.moves(tracks.x))

    # Fürth's formula gives the covariance of the displacements from the first sighting.
    def msd(t):
        return 0.8 * (t + tau * np.expm1(-t / tau)) if tau else 0.8 * t

    rows = np.flatnonzero((tracks.x < 0) & tracks.seen)
    t = tracks.time[rows[1:]]
    covariance = (msd(t)[:, None] + msd(t) - msd(np.abs(t[:, None] - t))) / 2
    covariance += error**2 * (1 + np.eye(len(t)))
    displacements = tracks.x[rows[1:]] - tracks.x[rows[0]]
    expected = linalg.solve_triangular(np.linalg.cholesky(covariance), displacements, lower=True)
    np.testing.assert_allclose(white[rows[1:]], expected, atol=1e-9)


@pytest.mark.parametrize("boundary", ["truncate", "reflect", "periodic"])
@pytest.mark.parametrize("keywords", [{}, {"persistence": 0.3, "cue": 0.2, "saturation": "local"}])
def test_the_compiled_time_steps_are_the_plain_ones(keywords, boundary, rng, monkeypatch):
    p = CellParameters(diffusion=0.05, boundary=boundary, local_radius=0.2, **keywords)
    starts = np.array([0, 1, 9, 40])
    scene = np.repeat(np.arange(3), np.diff(starts))
    kinds = np.zeros(40, np.uint8)
    cells = time_steps.Cells(scene, starts, kinds, 1 / np.diff(starts)[scene], np.zeros(40))
    rules = time_steps.step_rules(p, kinds, dt=0.01 * (1 + scene))
    start = np.array([rng.uniform(-1, 1, 40), rng.normal(0, 0.4, 40)])

    def moved():
        x, velocities = start.copy()
        time_steps.Mover(p).advance(x, velocities, cells, rules, 30, np.random.default_rng(1))
        return x

    compiled = moved()
    monkeypatch.setattr(time_steps.terms, "is_all_fused", lambda p: False)
    np.testing.assert_allclose(compiled, moved(), atol=1e-9)
    assert np.abs(compiled - start[0]).mean() > 0.05


def test_copies_of_free_cells_spread_by_fuerths_formula(rng):
    times = np.array([0, 0.2, 1, 3])
    table = pd.DataFrame(
        {"t": times.repeat(4000), "id": np.tile(np.arange(4000), 4), "x": np.zeros(16000)}
    )
    tracks = tracks_of(table, half_length=100)
    p = CellParameters(half_length=100, adhesion=0, diffusion=0.5, persistence=0.8)
    x = Copier(tracks, StepChoice(1.0)).simulate(p, 0.0, rng).reshape(4, -1)
    np.testing.assert_allclose((x**2).mean(axis=1), times + 0.8 * np.expm1(-times / 0.8), rtol=0.07)
