"""Fits to tracks from plain simulations written here, and from the model's own runs."""

import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from cellagents import fit

from ..known_truth import as_tracks, assert_finds, says, simulated_tracks


def by_pair_sums(rng, frames, gap, cells=200):
    """Simulate the default model, with no code of the package."""
    dt = 0.02
    positions = [rng.uniform(-1, 1, cells)]
    for _ in range(frames):
        x = positions[-1]
        for _ in range(round(gap / dt)):
            apart = x - x[:, None]
            pull = (np.sign(apart) * (1 - np.abs(apart) / 0.5).clip(0)).mean(axis=1)
            saturation = 1 - (np.abs(apart) < 0.5).mean(axis=1) / 0.6
            drift = pull * saturation
            noise = np.sqrt(2e-3 * dt) * rng.standard_normal(cells)
            x = (x + dt * drift + noise).clip(-1, 1)
        positions.append(x)
    return np.array(positions)


@pytest.mark.slow
def test_sparse_noisy_gappy_tracks_in_the_files_own_units(rng, cli):
    tracks = as_tracks(by_pair_sums(rng, 40, 0.5), 1)
    tracks["x"] = 600 + 500 * (tracks["x"] + 0.01 * rng.standard_normal(len(tracks)))
    # Break most tracks in two, and lose some of the spots.
    tracks["particle"] += 1000 * (tracks["time"] > tracks["particle"] % 60)
    tracks = tracks.sample(frac=0.95, random_state=1)
    tracks.set_axis(["FRAME", "TRACK_ID", "POSITION_X"], axis=1).to_csv("spots.csv", index=False)

    code, out, _ = cli("fit spots.csv --lane 100 1100 --frame-interval 30 --dpi 40 --out a")
    assert code == 0
    assert "frames are far apart" in out
    table = pd.read_csv("a/fit.csv")
    truth = np.array([500 / 60, 0.6 / 500, 250, 1e-3 * 500**2 / 60])
    assert list(table) == ["parameter", "value", "low", "high"]
    assert (table["low"] < truth).all()
    assert (truth < table["high"]).all()
    np.testing.assert_allclose(table["value"], truth, rtol=0.2)

    # The last line that was printed is the command that runs the fitted model.
    _, *arguments = shlex.split(out.splitlines()[-1])
    code, _, _ = cli(shlex.join(arguments) + " --until 60 --bins 100 --dpi 40")
    assert code == 0
    radius_of_run = xr.load_dataset("a/run/run.nc").attrs["radius"]
    assert radius_of_run == pytest.approx(table["value"][2], rel=1e-4)


def test_a_random_walk_shows_no_adhesion_and_its_position_error(rng):
    starts = rng.uniform(-0.7, 0.7, 200)
    x = starts + np.cumsum(0.002 + 0.014 * rng.standard_normal((40, 200)), axis=0)
    tracks = as_tracks(x + 0.01 * rng.standard_normal(x.shape), 0.1)
    result = fit(tracks, "adhesion,capacity,radius,diffusion,cue", lane=(-1.2, 1.2), rank=True)
    assert_finds(result, {"diffusion": 0.014**2 / 0.2, "cue": 0.02})
    assert result.table["low"][0] == 0
    assert result.table["value"][1:3].isna().all()
    assert says(result, "no adhesion")
    assert result.position_error == pytest.approx(0.01, rel=0.1)
    assert result.ranking["model"][0] == "no adhesion"


def test_a_drift_wrong_links_and_unlinked_spots_do_not_pass_for_anything_else(rng):
    starts = rng.uniform(-0.9, 0.3, 100)
    x = starts + np.cumsum(0.01 + 0.01 * rng.standard_normal((40, 100)), axis=0)
    drift = np.diff(x, axis=0).mean()
    # Half-way through, the tracker swaps the two outermost cells.
    leftmost, rightmost = x[0].argmin(), x[0].argmax()
    x[20:, [leftmost, rightmost]] = x[20:, [rightmost, leftmost]]
    tracks = as_tracks(x, 1).astype({"particle": float})
    is_unlinked = tracks["time"].between(5, 15) & (rng.random(len(tracks)) < 0.2)
    tracks.loc[is_unlinked, "particle"] = np.nan

    result = fit(tracks, lane=(-1.2, 1.2))
    assert_finds(result, {"diffusion": 5e-5, "cue": drift}, tolerance=0.1)
    assert says(result, "no adhesion")
    assert says(result, "cue was freed")
    assert says(result, "cut at 2 leaps")
    # The number of cells would vary if any spot were counted twice.
    assert not says(result, "The frames hold")


def test_cells_that_keep_their_direction_get_wider_intervals(rng):
    # Each step keeps 0.8 of the last, which raises the variance of their sum ninefold.
    steps = 0.01 * lfilter([0.6], [1, -0.8], rng.standard_normal((60, 100)), axis=0)
    tracks = as_tracks(np.cumsum(steps, axis=0) + rng.uniform(-1, 1, 100), 1)
    result = fit(tracks, "cue,diffusion", adhesion=0, lane=(-3, 3))
    half_width = result.table["high"][0] - result.table["value"][0]
    if_independent = 1.96 * 0.01 / np.sqrt(steps.size)
    assert half_width / if_independent == pytest.approx(3, rel=0.3)
    assert says(result, "keep their direction")


def test_no_saturation_is_said_to_be_none():
    result = fit(simulated_tracks(0.1, 5, saturation="none"), lane=(-1, 1))
    assert_finds(result, {"adhesion": 1, "radius": 0.5})
    assert np.isnan(result.table["value"][1])
    assert result.table["high"][1] == np.inf
    assert says(result, "no saturation")


def test_the_ranking_finds_nonlocal_saturation():
    tracks = simulated_tracks(0.5, 20)
    result = fit(tracks, ["adhesion", "capacity"], radius=0.5, lane=(-1, 1), rank=True)
    assert result.ranking["model"][0] == "nonlocal"
    assert result.ranking["score"][1] > 6


FIXED = {"saturation": "none", "diffusion": 0.005, "radius": 0.5}


def test_a_matrix_of_adhesions():
    tracks = simulated_tracks(0.1, 3, types=["a", "b"], adhesion=[[2, 0.8], [-0.8, 1]], **FIXED)
    result = fit(tracks, "adhesion", type_column="type", lane=(-1, 1), **FIXED)
    truth = {"adhesion.a.a": 2, "adhesion.a.b": 0.8, "adhesion.b.a": -0.8, "adhesion.b.b": 1}
    assert_finds(result, truth)


@pytest.mark.slow
def test_the_shape_of_a_weight():
    tracks = simulated_tracks(
        0.05, 3, weight=[-1, 0.6, 0], adhesion=2, initial="concentrated", n_cells=600, **FIXED
    )
    result = fit(tracks, "adhesion,weight", weight=[1, 1, 1], lane=(-1, 1), **FIXED)
    assert_finds(result, {"adhesion": 2, "weight.0": -1, "weight.1": 0.6})


@pytest.mark.slow
def test_frames_too_far_apart_give_no_number():
    result = fit(simulated_tracks(5, 50), lane=(-1, 1))
    assert result.table["value"].isna().all()
    assert says(result, "too far apart")
