"""Data that invite a confident wrong answer. The fit is right, or says that it cannot tell."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cellagents import CellModel, InputError, fit
from tests.experiments import Experiment, in_micrometres

from .known_truth import (
    as_tracks,
    assert_finds,
    cosine_profiles,
    fit_profiles,
    says,
    simulated_tracks,
)

LANE = (-1, 1)


@pytest.mark.parametrize("missed_until", [0.05, 0.25])
@pytest.mark.parametrize("division_rate", [0, 0.15])
def test_cells_that_the_tracker_finds_late_are_not_born(division_rate, missed_until, rng):
    experiment = Experiment(
        cells=80, adhesion=0, frames=61, steps_per_frame=2, division_rate=division_rate
    )
    tracks = experiment.tracks(rng)
    is_missed = (tracks["time"] < missed_until) & (tracks["cell"] % 2 == 0)
    result = fit(tracks[~is_missed], adhesion=0, lane=LANE)
    assert result.parameters["n_cells"] == pytest.approx(80, abs=3)
    if division_rate:
        assert_finds(result, {"division_rate": division_rate}, tolerance=0.2)
    else:
        assert result.table["parameter"].tolist() == ["diffusion"]


def test_a_parameter_that_free_leaves_out_is_fitted_and_not_held_at_its_default(rng):
    tracks = in_micrometres(100, 2, lanes=3, frames=49).tracks(rng)
    tracks["x"] /= 1000
    result = fit(tracks, "adhesion,radius", lane=(-0.4, 0.4), mass="initial")
    assert_finds(result, {"adhesion": 2e-3, "capacity": 250, "radius": 0.1, "diffusion": 3e-5})
    assert says(result, "No value was given for capacity or diffusion")


def test_so_is_the_entry_of_another_type():
    tracks = simulated_tracks(0.1, 3, adhesion=0, types=["a", "b"], diffusion=[0.002, 0.005])
    result = fit(tracks, "diffusion.a", adhesion=0, type_column="type", lane=LANE)
    assert_finds(result, {"diffusion.a": 0.002, "diffusion.b": 0.005}, tolerance=0.1)


def test_profiles_whose_mass_grows_are_fitted_with_growth(rng):
    table = cosine_profiles([0, 2, 4, 6])
    table["u"] *= rng.normal(1, 0.02, len(table))
    result = fit(table, density_column="u", lane=LANE)
    assert_finds(result, {"diffusion": 0.02, "division_rate": 0.1}, tolerance=0.1)
    assert says(result, "mass grows") and says(result, "no adhesion")
    assert "carrying_capacity" not in result.parameters


def test_two_frames_are_enough_to_show_growth():
    assert_finds(fit_profiles(cosine_profiles([0, 4]), "diffusion"), {"division_rate": 0.1}, 0.01)


def test_growth_that_slows_down_gets_its_limit():
    table = cosine_profiles([0, 1, 2, 3, 4])
    table["u"] = 5 / (1 + 4 * np.exp(-0.8 * table["t"]))
    result = fit(table, density_column="u", adhesion=0, lane=LANE)
    assert_finds(result, {"division_rate": 0.8, "carrying_capacity": 5}, tolerance=0.01)


def test_cells_without_identities_that_multiply_are_fitted_with_growth(rng):
    counts = [round(300 * np.exp(0.2 * t)) for t in range(4)]
    frames = [
        pd.DataFrame({"frame": t, "x": rng.normal(0, np.sqrt(0.01 + 0.01 * t), count)})
        for t, count in enumerate(counts)
    ]
    result = fit(pd.concat(frames), adhesion=0, lane=LANE)
    assert_finds(result, {"division_rate": 0.2, "diffusion": 0.005})


def test_profiles_that_fade_stop_the_fit():
    table = cosine_profiles([0, 2, 4], rate=-0.1)
    with pytest.raises(InputError, match=r"falls by 33%.*division_rate=0"):
        fit_profiles(table, "diffusion")


def test_pairs_that_turn_about_each_other_are_not_said_to_lack_adhesion(rng):
    frames = np.arange(150)[:, None]
    pairs = []
    for well in range(20):
        middle = rng.normal(0, 0.5, (150, 1)).cumsum(axis=0)
        turn = 10 * np.sin(rng.uniform(0.15, 0.25) * frames + rng.uniform(0, 6))
        x = middle + turn * [-1, 1] + rng.normal(0, 0.3, (150, 2))
        pairs.append(as_tracks(x, 1).assign(well=well))
    result = fit(pd.concat(pairs), lane=(-50, 50), rank=True)
    assert result.misfit and result.table["value"].isna().all()
    assert not says(result, "no adhesion")
    assert np.isnan(result.parameters["adhesion"])


def test_an_undetermined_value_is_not_offered_as_the_fitted_model(cli):
    table = cosine_profiles([0, 1, 2])
    table["u"] = np.exp(0.1 * table["t"])
    result = fit_profiles(table)
    assert np.isnan(result.parameters["diffusion"]) and result.command == ""
    assert result.parameters["division_rate"] == pytest.approx(0.1, rel=1e-3)
    with pytest.raises(InputError, match="diffusion is nan"):
        CellModel(**result.parameters)

    table.to_csv("u.csv", index=False)
    _, out, _ = cli("fit u.csv --density-column u --adhesion 0 --dpi 30 --out a")
    assert "put in your own values" in out
    assert np.isnan(tomllib.loads(Path("a/model.toml").read_text())["diffusion"])
    line = "run --config a/model.toml --n-cells 50 --no-pde --dpi 30 --out b"
    assert "diffusion is nan" in cli(line)[2]
    assert cli(f"{line} --diffusion 0.01")[0] == 0


def test_tracks_that_the_tracker_keeps_losing_do_not_void_the_fit(rng):
    tracks = Experiment(cells=100, steps_per_frame=5).tracks(rng)
    # Each cell is missed in every fifteenth frame, and then comes back under a new label.
    phase = (tracks["time"] * 10 + tracks["cell"] % 15).round()
    broken = tracks.assign(cell=tracks["cell"] + 1000 * (phase // 15))[phase % 15 != 0]
    result = fit(broken, lane=LANE)
    assert result.misfit == ""
    assert result.table["value"].tolist() == pytest.approx([1, 0.6, 0.5, 1e-3], rel=0.15)


def test_a_column_of_tracks_that_is_not_recognised_and_times_that_are_scaled_are_named(rng):
    x = rng.normal(0, 0.1, 200) + rng.normal(0, 0.05, (4, 200)).cumsum(axis=0)
    table = as_tracks(x, 1).drop(columns="particle").rename(columns={"time": "Time (min)"})
    result = fit(table, adhesion=0, lane=LANE, frame_interval=10)
    assert says(result, "track_column") and says(result, "seems to hold real times")
