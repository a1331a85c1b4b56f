"""Fits to tracks as labs record them, from simulations that share no code with the packages."""

import pickle
import shlex
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cellagents import InputError, Page, Run, fit, plots
from tests.experiments import Experiment, as_stripes, at_different_places, in_view, wrapped

from ..known_truth import as_tracks, assert_concludes_nothing, assert_finds, says, simulated_tracks

LANE = (-1, 1)
DEFAULTS = {"adhesion": 1, "capacity": 0.6, "radius": 0.5, "diffusion": 1e-3}
SMALL_LANES = Experiment(lanes=12, cells=15, frames=41, steps_per_frame=5)
FREE = Experiment(cells=40, adhesion=0, diffusion=0.002, frames=61, steps_per_frame=5)


def row(result, name):
    return result.table.set_index("parameter").loc[name]


def assert_no_adhesion(result):
    assert says(result, "no adhesion"), result
    assert (row(result, "adhesion")["low"], result.parameters["adhesion"]) == (0, 0)


def test_many_small_lanes_at_different_places(rng):
    result = fit(at_different_places(SMALL_LANES.tracks(rng), rng), lane=LANE)
    assert_finds(result, DEFAULTS, tolerance=0.2)
    assert "180 cells in 12 lanes, from 'lane'" in result.reading
    assert result.misfit == ""
    # The result keeps all that its figure needs.
    titles = [ax.get_title() for ax in plots.fit_figure(pickle.loads(pickle.dumps(result))).axes]
    assert "mean squared displacement: agrees" in titles


def test_stripes_along_y_and_the_model_that_is_written(rng, cli):
    table = as_stripes(SMALL_LANES.tracks(rng), rng).rename(columns={"x": "y", "y": "x"})
    table.to_csv("stripes.csv", index=False)
    line = "fit stripes.csv --lane -1 1 --dpi 30 --out a"
    assert "--column y" in cli(line)[2]
    assert "--group-column x" in cli(f"{line} --column y")[2]
    code, out, _ = cli(f"{line} --column y --group-column x")
    assert code == 0
    assert "12 lanes, from 'x'" in out
    fitted = pd.read_csv("a/fit.csv").set_index("parameter")["value"]
    assert fitted.to_dict() == pytest.approx(DEFAULTS, rel=0.25)

    assert out.splitlines()[-1] == shlex.join(
        ["cellagents", "run", "--config", str(Path("a/model.toml")), "--out", str(Path("a/run"))]
    )
    assert cli("run --config a/model.toml --until 0 --no-pde --dpi 30 --out b")[0] == 0
    model = Run.load("b/run.nc").model
    assert model.positions == pytest.approx(table["y"][:15].tolist())
    assert model.radius == pytest.approx(fitted["radius"])
    assert "model.toml" in cli("run --config a/settings.toml --out c")[2]


def test_several_files_and_picked_rows(rng, cli):
    for name in ("one.csv", "two.csv"):
        slow = replace(FREE, lanes=2).tracks(rng).assign(condition="control")
        fast = replace(FREE, diffusion=0.02).tracks(rng).assign(condition="drug", lane=7)
        pd.concat([slow, fast]).to_csv(name, index=False)
    line = "fit one.csv two.csv --where condition=control --group-column lane --lane -1 1"
    code, out, _ = cli(f"{line} --dpi 30 --out a")
    assert code == 0
    assert "160 cells in 4 lanes, from the files and 'lane'" in out
    assert pd.read_csv("a/fit.csv")["value"][3] == pytest.approx(0.002, rel=0.05)
    assert tomllib.loads(Path("a/model.toml").read_text())["adhesion"] == 0
    assert cli("fit --config a/settings.toml --out b")[0] == 0
    assert Path("a/fit.csv").read_text() == Path("b/fit.csv").read_text()


def test_files_whose_times_may_differ_in_their_unit_are_refused(rng):
    tracks = replace(FREE, frames=3).tracks(rng)
    with pytest.raises(InputError, match="in 'time', but DataFrame 2 in 'frame'"):
        fit([tracks, tracks.rename(columns={"time": "frame"})])


def test_the_written_model_starts_from_a_lane_with_all_types(rng, cli):
    tracks = replace(FREE, lanes=2, frames=11).tracks(rng)
    tracks["kind"] = np.where(tracks["lane"] * tracks["cell"] % 2, "-/-", "WT")
    fit(tracks, adhesion=0, type_column="kind", lane=LANE, out="a", page=Page(dpi=30))
    assert cli("run --config a/model.toml --no-pde --dpi 30 --out b")[0] == 0
    assert Run.load("b/run.nc").model.parameters.type_names == ["-/-", "WT"]


def test_a_cell_weighs_the_same_in_lanes_of_unequal_size(rng):
    # In the simulation a cell weighs 1 / cells, so these all pull with the strength 1/10.
    law = {"lanes": 6, "frames": 31, "steps_per_frame": 5, "capacity": 1e9}
    few = Experiment(cells=5, adhesion=0.5, **law).tracks(rng)
    many = Experiment(cells=12, adhesion=1.2, **law).tracks(rng)
    fixed = {"lane": LANE, "saturation": "none", "radius": 0.5}
    assert_finds(fit([few, many], **fixed), {"adhesion": 0.85}, tolerance=0.1)
    assert_finds(fit([few, many], mass="initial", **fixed), {"adhesion": 0.1}, tolerance=0.1)


@pytest.mark.parametrize(("tau", "error"), [(0.3, 0.0), (1.0, 0.003)])
def test_persistence_is_freed_and_told_from_position_error(tau, error, rng):
    tracks = replace(FREE, cells=150, persistence=tau, position_error=error).tracks(rng)
    result = fit(tracks, lane=LANE)
    assert_finds(result, {"diffusion": 0.002, "persistence": tau})
    assert result.position_error == pytest.approx(error, abs=4e-4)
    assert says(result, "persistence was freed")
    assert_no_adhesion(result)


def test_position_error_is_no_persistence(rng):
    tracks = replace(FREE, position_error=0.01).tracks(rng)
    assert "persistence" not in fit(tracks, lane=LANE).table["parameter"].tolist()
    asked = fit(tracks, "diffusion,persistence", adhesion=0, lane=LANE)
    assert row(asked, "persistence")["low"] == 0
    assert 0 < row(asked, "persistence")["high"] < 0.2
    assert_finds(asked, {"diffusion": 0.002})


def test_a_model_that_does_not_describe_the_cells_is_said_so_first(rng, cli):
    replace(FREE, persistence=1).tracks(rng).to_csv("cells.csv", index=False)
    _, out, _ = cli("fit cells.csv --lane -1 1 --persistence 0 --dpi 30 --out a")
    first_line = out.splitlines()[0]
    assert first_line.startswith("The model does not describe these cells")
    assert "mean squared displacement" in first_line
    assert "correlation of steps" in first_line
    assert Path("a/fit.txt").read_text(encoding="utf-8").startswith(first_line)


def test_cells_that_gather_do_not_pass_as_free(rng):
    result = fit(SMALL_LANES.tracks(rng), adhesion=0, lane=LANE)
    assert "distances between pairs" in str(result).splitlines()[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"persistence": 0.5, "reverses": True},
        {"persistence": 0.5, "cell_spread": 0.5},
    ],
)
def test_other_laws_are_no_adhesion(changes, rng):
    assert_no_adhesion(fit(replace(FREE, lanes=8, cells=12, **changes).tracks(rng), lane=LANE))


def test_lanes_of_unequal_length_and_drift_give_no_adhesion_and_no_verdict_on_it(rng):
    tracks = replace(FREE, lanes=8, cells=12, lane_spread=0.4, lane_drift=0.05).tracks(rng)
    assert_concludes_nothing(fit(tracks, lane=LANE))


@pytest.mark.parametrize("cells_in_a_pattern", [1, 10])
def test_a_double_well_does_not_pass_for_adhesion(cells_in_a_pattern, rng):
    x = [rng.uniform(-0.9, 0.9, 60)]
    for _ in range(60):
        x.append(x[-1] + 0.1 * x[-1] * (0.25 - x[-1] ** 2) + rng.normal(0, 0.02, 60))
    table = as_tracks(np.array(x), 0.1)
    table["pattern"] = table["particle"] // cells_in_a_pattern
    result = fit(table, lane=LANE)
    # The model has no such field, which the checks may or may not notice.
    (assert_concludes_nothing if result.misfit else assert_no_adhesion)(result)


def test_division_however_the_tracker_labels_the_daughters(rng):
    tracks = replace(FREE, cells=100, division_rate=0.15).tracks(rng)
    result = fit(tracks, lane=LANE)
    assert_finds(result, {"division_rate": 0.15, "diffusion": 0.002}, tolerance=0.15)
    assert says(result, "division_rate was freed")
    assert result.misfit == ""

    # Each track breaks twice, which is neither a birth nor a death.
    tracks["cell"] += 1000 * ((tracks["time"] * 10 + tracks["cell"] % 30) // 30)
    broken = fit(tracks, "diffusion,division_rate", adhesion=0, lane=LANE)
    assert row(broken, "division_rate")["value"] == pytest.approx(
        row(result, "division_rate")["value"]
    )


def test_the_limit_to_growth_from_tracks():
    law = {"adhesion": 0, "diffusion": 0.01, "boundary": "reflect"}
    tracks = simulated_tracks(0.1, 6, n_cells=100, division_rate=1, carrying_capacity=2, **law)
    result = fit(tracks, "division_rate,carrying_capacity", lane=LANE, **law)
    assert_finds(result, {"division_rate": 1, "carrying_capacity": 2})


def test_a_ring_wrapped_or_not(rng):
    unwrapped = replace(SMALL_LANES, ring=True, lanes=8).tracks(rng)
    with pytest.raises(InputError, match=r"as on a ring.*boundary='periodic'"):
        fit(wrapped(unwrapped), lane=LANE)
    first, second = (
        fit(x, lane=LANE, boundary="periodic") for x in (wrapped(unwrapped), unwrapped)
    )
    assert first.parameters["boundary"] == "periodic"
    assert_finds(first, DEFAULTS)
    assert second.table["value"].tolist() == pytest.approx(first.table["value"], rel=0.05)


@pytest.mark.slow
def test_a_view_is_asked_about_and_then_fitted(rng):
    law = {"adhesion": 3, "capacity": 0.4, "radius": 0.3}
    long_lanes = Experiment(lanes=4, cells=100, half_length=2, frames=61, **law)
    tracks = in_view(long_lanes.tracks(rng), 1)
    with pytest.raises(InputError, match=r"give view=\(-1.0, 1.0\)"):
        fit(tracks, n_cells=100)
    assert_finds(fit(tracks, view=(-1, 1), n_cells=100), law)
    in_cells = fit(tracks, view=(-1, 1), mass="initial")
    assert_finds(in_cells, {"adhesion": 0.03, "capacity": 40, "radius": 0.3})


@pytest.mark.slow
def test_persistent_cells_that_adhere_and_divide_in_several_lanes(rng):
    more = {"persistence": 0.5, "diffusion": 0.002, "division_rate": 0.05}
    experiment = Experiment(lanes=4, cells=50, frames=61, steps_per_frame=20, **more)
    truth = pd.Series(DEFAULTS | more)
    hits = 0
    for _ in range(3):
        table = fit(experiment.tracks(rng), lane=LANE).table.set_index("parameter").loc[truth.index]
        np.testing.assert_allclose(table["value"], truth, rtol=0.3)
        hits += ((table["low"] <= truth) & (truth <= table["high"])).sum()
    # Of 18 true 95% intervals, all would hold only four times in ten, but 15 nearly always do.
    assert hits >= 15


def test_walls_that_the_user_states_stay_walls(rng):
    tracks = in_view(replace(FREE, cells=100, diffusion=0.01, half_length=2).tracks(rng), 1)
    stated = {"lane": LANE, "adhesion": 0}
    with pytest.raises(InputError, match="in place of lane="):
        fit(tracks, **stated)
    assert "The lane runs" in fit(tracks, boundary="reflect", **stated).reading
    assert (
        "view="
        in fit(tracks, "diffusion,wall_adhesion", radius=0.5, saturation="none", **stated).reading
    )


def test_a_stray_spot_is_clipped_and_moves_no_lane(rng):
    tracks = replace(FREE, lanes=2, frames=11).tracks(rng)
    tracks.loc[5, "x"] = 1.15
    reading = fit(tracks, adhesion=0, lane=LANE, clip=True).reading
    assert "1 positions outside" in reading
    assert "shifted" not in reading


def test_a_lane_that_sticks_out_with_only_a_few_spots_is_shifted(rng):
    tracks = replace(FREE, lanes=2, frames=11).tracks(rng)
    tracks["x"] *= 0.8
    tracks.loc[5, "x"] = 1.15
    assert "shifted to one" in fit(tracks, adhesion=0, lane=LANE).reading


def test_the_command_starts_from_a_lane_where_the_file_has_it(rng, cli):
    tracks = replace(FREE, lanes=2, frames=11).tracks(rng)
    tracks.assign(x=tracks["x"] + 7 - 3 * tracks["lane"]).to_csv("cells.csv", index=False)
    command = fit("cells.csv", adhesion=0, lane=LANE, where={"lane": {0, 1}}).command
    assert cli(f"{command.removeprefix('cellagents')} --until 0 --no-pde --dpi 30")[0] == 0
    assert Run.load("run/run.nc").model.positions == pytest.approx(tracks["x"][:40], abs=0.05)


def test_a_sheet_is_only_a_projection(rng):
    tracks = FREE.tracks(rng).assign(y=FREE.tracks(rng)["x"])
    assert says(fit(tracks, lane=LANE), "only a projection")


def test_our_own_jumps_are_left_out():
    tracks = simulated_tracks(0.1, 3, adhesion=0, n_cells=100, jump_rate=1, jump_length=0.03)
    result = fit(tracks, adhesion=0, lane=LANE)
    assert_finds(result, {"diffusion": 1e-3}, tolerance=0.1)
    assert says(result, "counts a long jump")


def test_one_cell_in_a_long_film(rng):
    x = np.cumsum(rng.normal(0, 1, (6000, 1)), axis=0)
    result = fit(as_tracks(x, 1), lane=(-1000, 1000))
    assert_finds(result, {"diffusion": 0.5}, tolerance=0.1)
    assert_no_adhesion(result)


def own_times(table):
    return table.assign(time=table["time"] + 1e-4 * table["cell"])


def with_still_x(table):
    return table.assign(y=table["x"], x=0.0)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"view": LANE, "lane": LANE}, "give only one of them"),
        (None, {"view": (-0.5, 0.5)}, "outside the view.*where={'x': '-0.5:0.5'}"),
        (None, {"view": (1, -1)}, "The view runs from 1 to -1"),
        (None, {"view": LANE, "wall_adhesion": 1}, "takes no wall_adhesion"),
        (None, {"view": LANE, "track_column": "none"}, "A view needs tracks"),
        (None, {"free": "persistence", "track_column": "none"}, "PDE, which has no persistence"),
        (None, {"view": LANE, "radius": 1.2, "adhesion": 1}, "image more of the lane"),
        (None, {"lane": (-0.9, 0.9)}, "round a ring"),
        (lambda t: t.assign(x=t["x"] + 5), {"boundary": "periodic"}, "may be unwrapped"),
        (wrapped, {}, "as on a ring. If it is one, give boundary='periodic'"),
        (wrapped, {"lane": (-2, 2), "boundary": "periodic"}, "give the two places that are joined"),
        (with_still_x, {"column": "x", "lane": LANE}, "(?s)No cell moves.*positions from 'x'"),
        (own_times, {}, "must have the same 'time'; round the times"),
        (own_times, {"track_column": "none"}, "the limit is 5,000 frames"),
    ],
)
def test_a_refusal_gives_its_cause_and_what_was_read(change, options, message, rng):
    tracks = replace(FREE, cells=200, ring=True, diffusion=0.005, steps_per_frame=1).tracks(rng)
    if "view" in options:
        tracks = in_view(tracks, 1)
    with pytest.raises(InputError, match=message) as error:
        fit(change(tracks) if change else tracks, **options)
    assert "Read the DataFrame: positions from 'x', frames from 'time'" in str(error.value)
