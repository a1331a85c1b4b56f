"""The parts of a fit to tracks, each against a plain calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from cellagents.data.lane_ends import find_lane
from cellagents.data.several_files import read_sources
from cellagents.fits.from_tracks.copies import Copier
from cellagents.fits.from_tracks.steps import StepChoice
from cellagents.fits.from_tracks.tracks import Tracks
from cellagents.fits.from_tracks.whitening import NoiseModel, Whitening
from cellagents.fits.problem_setup import pose_problem
from cellagents.parameters import CellParameters

from ..known_truth import as_tracks


def tracks_of(table, half_length):
    lane = find_lane(read_sources([table], {}), {}, None, (-half_length, half_length), None, False)
    return Tracks(pose_problem(lane, None, {}, None))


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


def test_copies_of_free_cells_spread_by_fuerths_formula(rng):
    times = np.array([0, 0.2, 1, 3])
    table = pd.DataFrame(
        {"t": times.repeat(4000), "id": np.tile(np.arange(4000), 4), "x": np.zeros(16000)}
    )
    tracks = tracks_of(table, half_length=100)
    p = CellParameters(half_length=100, adhesion=0, diffusion=0.5, persistence=0.8)
    x = Copier(tracks, StepChoice(1.0)).simulate([p], 0.0, rng).x.reshape(4, -1)
    np.testing.assert_allclose((x**2).mean(axis=1), times + 0.8 * np.expm1(-times / 0.8), rtol=0.07)
