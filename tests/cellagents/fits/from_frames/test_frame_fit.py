"""Fits to profiles and to cells without identities, made from exact solutions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from cellagents import InputError, Page, Run, fit, plots
from cellagents.fits.from_frames import frame_search

from ..known_truth import as_profiles, assert_finds, cosine_profiles, fit_profiles, says


def test_a_profile_in_its_own_units():
    table = cosine_profiles([0, 2, 4, 6])
    table["t"] = 3 + table["t"] / 2
    table["x"] = 950 + 950 * table["x"]
    table["u"] *= 1e-3
    result = fit_profiles(table, lane=(0, 1900), frame_interval=24)
    truth = {"diffusion": 0.02 * 950**2 / 12, "division_rate": 0.1 / 12}
    assert_finds(result, truth, tolerance=0.005)


def test_barenblatts_pressure():
    t, x = np.meshgrid([1, 2, 3], np.linspace(-0.995, 0.995, 200), indexing="ij")
    u = ((9 * 0.02 * t / 2) ** (2 / 3) - x**2).clip(0) / (6 * 0.02 * t)
    result = fit_profiles(as_profiles(t, x, u), "pressure", diffusion=0)
    assert result.table["value"][0] == pytest.approx(0.02, rel=0.005)


def test_intervals_allow_for_correlated_residuals(rng):
    truth = [0.02, 0.1]
    hits = 0
    for _ in range(12):
        table = cosine_profiles([0, 2, 4, 6])
        table["u"] += 0.1 * lfilter([0.44], [1, -0.9], rng.standard_normal(len(table)))
        found = fit_profiles(table).table
        hits += ((found["low"] < truth) & (found["high"] > truth)).sum()
    # Of the 24 intervals, about 8 would hold the truth if they assumed independent residuals.
    assert hits >= 20


def test_a_flat_profile_shows_growth_but_not_diffusion():
    table = cosine_profiles([0, 1, 2])
    table["u"] = np.exp(0.1 * table["t"])
    result = fit_profiles(table)
    assert np.isnan(result.table["value"][0])
    assert says(result, "cannot fix diffusion")
    assert result.table["value"][1] == pytest.approx(0.1, rel=1e-3)


def test_a_settled_profile_shows_no_rate():
    result = fit_profiles(cosine_profiles([0, 100, 200], rate=0), "diffusion")
    assert np.isnan(result.table["value"][0])
    assert says(result, "too far apart")


def test_diffusion_and_pressure_trade_off_on_a_nearly_even_density():
    table = cosine_profiles([0, 1, 2], rate=0)
    table["u"] = 1 + 0.01 * (table["u"] - 2)
    result = fit_profiles(table, "diffusion,pressure")
    assert says(result, "trade off")
    assert result.table["value"].isna().all()


def test_frames_without_identities(rng):
    frames = [
        pd.DataFrame({"frame": t, "x": rng.normal(0.02 * t, np.sqrt(0.01 + 4e-3 * t), 2000)})
        for t in range(6)
    ]
    result = fit(pd.concat(frames), "diffusion,cue", adhesion=0, lane=(-1, 1))
    assert_finds(result, {"diffusion": 2e-3, "cue": 0.02})


def test_a_fit_that_does_not_converge_writes_no_number(monkeypatch, cli):
    monkeypatch.setattr(frame_search, "MOST_EVALUATIONS", 1)
    cosine_profiles([0, 2]).to_csv("u.csv", index=False)
    code, out, error = cli(
        "fit u.csv --density-column u --adhesion 0 --free diffusion,division_rate --out a"
    )
    assert (code, out) == (2, "")
    assert "did not converge" in error
    assert not Path("a").exists()


@pytest.mark.parametrize("is_long_form", [False, True])
def test_profiles_of_two_colours(is_long_form, cli):
    table = cosine_profiles([0, 2, 4], diffusion=0.02, rate=0.1).rename(columns={"u": "+/+"})
    table["red"] = 0.3 * cosine_profiles([0, 2, 4], diffusion=0.05, rate=0)["u"]
    columns = {"density_column": ["+/+", "red"]}
    if is_long_form:
        table = table.melt(["t", "x"], var_name="colour", value_name="u")
        columns = {"density_column": "u", "type_column": "colour"}
    free = ["diffusion.+/+", "diffusion.red", "division_rate.+/+"]
    result = fit(table, free, adhesion=0, lane=(-1, 1), out="a", page=Page(dpi=30), **columns)
    assert_finds(result, dict(zip(free, [0.02, 0.05, 0.1], strict=True)), tolerance=0.01)

    assert cli("run --config a/model.toml --n-cells 100 --bins 100 --dpi 30 --out b")[0] == 0
    masses = Run.load("b/run.nc").model.pde.densities.mean(axis=1)
    assert masses == pytest.approx([2 * np.exp(0.4), 0.6], rel=0.01)


def test_replicate_profiles_each_start_from_their_own_first_frame():
    first = cosine_profiles([0, 2, 4]).assign(replicate=1)
    second = cosine_profiles([1, 4]).assign(replicate=2)
    second["u"] *= 3
    second["x"] = 7 - second["x"]
    result = fit_profiles(pd.concat([first, second]))
    assert_finds(result, {"diffusion": 0.02, "division_rate": 0.1}, tolerance=0.005)
    assert "in 2 lanes" in result.reading


def spreading_in_wells(rng, clumps):
    """Three wells of cells that diffuse from their own middles, in clumps of so many."""
    frames = []
    for well, middle in enumerate([-0.3, 0, 0.3]):
        x = rng.normal(middle, 0.1, (300 // clumps, 1))
        for t in range(4):
            cells = x + rng.normal(0, 0.001, (1, clumps))
            frames.append(pd.DataFrame({"well": well, "frame": t, "x": cells.ravel()}))
            x = x + rng.normal(0, np.sqrt(2 * 2e-3), x.shape)
    return pd.concat(frames)


def test_cells_without_identities_in_wells(rng):
    result = fit(spreading_in_wells(rng, clumps=1), "diffusion", adhesion=0, lane=(-1, 1))
    assert_finds(result, {"diffusion": 2e-3})
    assert result.misfit == ""


def test_clumps_without_identities_do_not_pass_as_free_cells(rng):
    result = fit(spreading_in_wells(rng, clumps=30), "diffusion", adhesion=0, lane=(-1, 1))
    assert "distances between pairs" in result.misfit
    titles = [ax.get_title() for ax in plots.fit_figure(result).axes]
    assert "distances between pairs: differs" in titles


def test_after_no_adhesion_the_fitted_model_has_none(rng):
    table = cosine_profiles([0, 2, 4], rate=0)
    table["u"] += rng.normal(0, 0.05, len(table))
    result = fit(table, "adhesion,diffusion", density_column="u", saturation="none", lane=(-1, 1))
    assert says(result, "no adhesion")
    assert result.parameters["adhesion"] == 0
    assert "--adhesion 0 " in result.command


def test_a_file_for_each_time_is_to_be_joined(tmp_path):
    paths = [tmp_path / "hour0.txt", tmp_path / "hour12.txt"]
    for hour, path in enumerate(paths):
        path.write_text("".join(f"{40 * i}\t{1 + hour + i % 3}\n" for i in range(10)))
    with pytest.raises(InputError, match="join them in one table with a column of times"):
        fit(paths, column=1, density_column=2)
