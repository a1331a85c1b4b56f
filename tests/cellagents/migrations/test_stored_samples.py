"""What earlier releases stored still opens whole, and goes on as it did then.

Each folder of pickles has a facts.json, and so does that of the files of 0.3.0. In it the release
noted what its objects held when they were stored, and what they held after running on.
"""

import json
import pickle
import shutil
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cellagents import AccuracyWarning, InputError, Run, Units, plots, sweep
from cellagents.app.lessons import read_lessons
from cellagents.jobs.own_model import stock_parameters
from cellagents.migrations.earlier_defaults import earlier_defaults_under, with_earlier_defaults
from tests.cellagents.migrations.stored_code import Dosed, Swimmer

DATA = Path(__file__).parents[2] / "data"
PICKLES = DATA / "pickles-0.2.0" / f"mesa-{mesa.__version__[:3]}"
PICKLES_3 = DATA / "pickles-0.3.0" / PICKLES.name
FILES_3 = DATA / "files-0.3.0"

needs_events = pytest.mark.skipif(
    not hasattr(mesa.Model, "schedule_event"), reason="Mesa has these from 3.5 on"
)
needs_pickles = pytest.mark.skipif(
    not PICKLES.exists(), reason="there are no samples for this Mesa"
)
pytestmark = pytest.mark.filterwarnings("ignore:The fixed step")


def stored(name, folder=PICKLES):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def fact(name, folder=PICKLES):
    return json.loads((folder / "facts.json").read_text())[name]


def assert_cells_are(model, expected):
    assert [cell.unique_id for cell in model.agents] == expected["ids"]
    assert [cell.type for cell in model.agents] == expected["types"]
    assert [cell.parent_id for cell in model.agents] == expected["parents"]
    np.testing.assert_allclose([cell.x for cell in model.agents], expected["x"], atol=1e-10)
    np.testing.assert_allclose(model.positions, expected["x"], atol=1e-10)
    if "densities" in expected:
        np.testing.assert_allclose(model.pde.densities, expected["densities"], atol=1e-6)


@needs_pickles
def test_a_mean_field_and_its_fields():
    field = stored("mean-field")
    assert stored("fields").drift.tolist() == fact("fields")
    np.testing.assert_allclose(field.fields().drift, fact("fields"), atol=1e-10)
    field.advance_to(2)
    np.testing.assert_allclose(field.densities, fact("mean-field at t = 2"), atol=1e-6)


@needs_pickles
def test_a_run(tmp_path):
    run = stored("run")
    assert run.tracks().to_dict("list") == fact("run")
    assert run.units.time == "h" and plots.summary_figure(run).axes
    run.save(tmp_path / "run.nc")
    for each in (run, Run.load(tmp_path / "run.nc")):
        each.advance_to(2)
        assert_cells_are(each.model, fact("run at t = 2"))


def test_a_run_of_release_0_3_0_with_attributes_and_a_time_scale():
    """Its cells were given a mark of ten times their id, and the side on which they started."""
    run = Run.load(DATA / "run-0.3.0-attributes.nc")
    assert run.units == Units("µm", "h", scale=250, time_scale=2)
    run.advance_to(0.4)
    tracks = run.tracks()
    assert len(tracks) == 5 * 3 and (tracks["mark"] == 10 * tracks["cell"]).all()
    assert tracks["side"].tolist() == ["left", "right", "right"] * 5


def test_a_pde_file_of_version_1():
    saved = xr.load_dataset(DATA / "pde-format-1.nc")
    assert saved.attrs["format_version"] == 1
    np.testing.assert_allclose(saved.type_density.sum("type"), saved.density)


@needs_pickles
def test_a_model_whose_cells_have_died():
    """In these pickles the first cell to be restored holds a slot that is no longer its own."""
    assert [cell.x for cell in stored("model-after-a-death").agents] == [0, 0.5]
    for model in (stored("model"), stored("cell").model):
        assert_cells_are(model, fact("model"))
        model.advance_to(2)
        assert_cells_are(model, fact("model at t = 2"))


def test_a_sweep_that_did_not_record_its_fixed_entries(tmp_path):
    def again(**entries):
        return sweep(
            {"adhesion": [1, 2]}, types=["A", "B"], n_cells=20, until=0.2, out=tmp_path, **entries
        )

    shutil.copytree(DATA / "sweep-0.2.0-fixed-entry", tmp_path, dirs_exist_ok=True)
    journal = (tmp_path / "runs.jsonl").read_text()
    for other_entries in ({"adhesion.A.B.both": -2}, {}):
        with pytest.raises(InputError, match="do not give again"):
            again(**other_entries)
    spreads = [json.loads(line)["metrics"]["spread"][0] for line in journal.splitlines()]
    assert again(**{"adhesion.A.B.both": 0.5}).results["spread"].tolist() == spreads
    assert (tmp_path / "runs.jsonl").read_text() == journal
    with pytest.raises(
        InputError, match=r"adhesion\.A\.B\.both = 0\.5, not -2"
    ):  # now it is on record
        again(**{"adhesion.A.B.both": -2})


@pytest.mark.filterwarnings("ignore:.* runs warned")
def test_a_sweep_does_not_mix_corrected_runs_with_wrong_ones(tmp_path):
    def again(**more):
        laws = {
            "saturation": "none",
            "initial": "concentrated",
            "diffusion": 1e-4,
            "dt": 0.002,
            "n_cells": 50,
        }
        return (
            sweep({"pressure": [0.0005, 0.04]}, until=0.5, seed=1, **laws, **more)
            .results["spread"]
            .tolist()
        )

    shutil.copytree(DATA / "sweep-0.2.0-weak-pressure", tmp_path, dirs_exist_ok=True)
    before = [
        json.loads(line)["metrics"]["spread"][0]
        for line in (tmp_path / "runs.jsonl").read_text().splitlines()
    ]
    with pytest.warns(AccuracyWarning, match="1 of the stored runs are from an earlier release"):
        now = again(out=tmp_path)
    assert now[0] == again(integrator="euler")[0] != before[0] and now[1] == before[1]
    assert (
        again(out=tmp_path) == now and len((tmp_path / "runs.jsonl").read_text().splitlines()) == 3
    )


def test_a_run_goes_on_with_the_corrected_methods_and_says_so():
    with pytest.warns(AccuracyWarning, match="The spikes have been evened out"):
        run = Run.load(DATA / "run-0.2.0-spikes.nc")
    run.advance_to(10)
    assert run.model.pde.total_mass == pytest.approx(
        2 / (1 + np.exp(-5)), rel=0.005
    )  # logistic growth
    with pytest.warns(AccuracyWarning, match=r"call update\(pressure_radius=0\.02\)"):
        assert Run.load(DATA / "run-0.2.0-weak-pressure.nc").model.parameters.pressure_range < 0.005


@needs_pickles
@pytest.mark.parametrize("folder", [PICKLES, PICKLES_3], ids=["0.2.0", "0.3.0"])
def test_a_model_with_a_scenes_start_and_classes_of_the_users(folder):
    model = stored("own-code", folder)
    assert model.home.tolist() == [model.agents[0].x]
    model.advance_to(0.5)
    assert_cells_are(model, fact("own-code at t = 0.5", folder))
    last_row = model.datacollector.get_agent_vars_dataframe()["x"].tail(len(model.agents))
    assert last_row.tolist() == model.positions.tolist()


def test_settings_of_0_2_0_repeat_their_run_with_its_range_of_the_pressure(cli):
    shutil.copy(DATA / "settings-0.2.0-weak-pressure.toml", "old.toml")
    assert cli("run --config old.toml --out a")[0] == 0
    # That release's own run ended with this spread. Its aggregate had collapsed.
    assert Run.load("a/run.nc").model.positions.std() == pytest.approx(0.000604871878, rel=1e-6)


def test_a_sweep_that_recorded_less_of_the_users_code(tmp_path, monkeypatch):
    def again():
        return sweep({"adhesion": [1, 2]}, cell_class=Swimmer, n_cells=10, until=0.1, out=tmp_path)

    shutil.copytree(DATA / "sweep-0.2.0-own-code", tmp_path, dirs_exist_ok=True)
    before = {path.name: path.read_text() for path in tmp_path.iterdir()}
    with monkeypatch.context() as edit:
        # No hash of that release read a static method.
        edit.setattr(Swimmer, "speed", staticmethod(lambda: 25.0))
        with pytest.raises(InputError, match="do not give again"):
            again()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before
    assert (
        len(again().results) == 2 and (tmp_path / "runs.jsonl").read_text() == before["runs.jsonl"]
    )


# Release 0.3.0. Its model has types, growth, jumps, persistence, pressure and a change in mid-run.


@needs_pickles
def test_a_pickled_model_of_0_3_0():
    for model in (stored("model", PICKLES_3), stored("cell", PICKLES_3).model):
        assert_cells_are(model, fact("model", PICKLES_3))
        model = pickle.loads(pickle.dumps(model))
        model.advance_to(2)
        assert_cells_are(model, fact("model at t = 2", PICKLES_3))


@pytest.mark.parametrize("folder", [pytest.param(PICKLES_3, marks=needs_pickles), FILES_3])
def test_a_run_of_0_3_0(folder, tmp_path):
    run = Run.load(FILES_3 / "run.nc") if folder == FILES_3 else stored("run", folder)
    assert run.tracks().to_dict("list") == fact("run", folder)
    assert run.units == Units("µm", "h", scale=250) and plots.summary_figure(run).axes
    assert run.model.change_log == [(0.5, {"capacity": 0.9}, True)]
    run.save(tmp_path / "run.nc")
    for each in (run, Run.load(tmp_path / "run.nc")):
        each.advance_to(2)
        assert_cells_are(each.model, fact("run at t = 2", folder))


@needs_events
def test_an_event_that_was_paused_when_0_3_0_stored_it(tmp_path):
    """The doses come at the steps 2 and 4, and then from 12 on."""
    runs = [Run.load(FILES_3 / "paused-event.nc", model_class=Dosed)]
    if PICKLES_3.exists():
        runs.append(Run(stored("events", PICKLES_3)))
        runs[-1].save(tmp_path / "run.nc")
        runs.append(Run.load(tmp_path / "run.nc", model_class=Dosed))
    for run in runs:
        run.advance_to(0.24)
        assert run.model.doses == 9


def test_the_settings_of_a_run_of_0_3_0(cli):
    shutil.copy(FILES_3 / "run-settings.toml", "old.toml")
    assert cli("run --config old.toml --out a")[0] == 0
    assert_cells_are(Run.load("a/run.nc").model, fact("run-settings", FILES_3))


def test_the_pde_of_0_3_0_and_its_settings(cli):
    shutil.copy(FILES_3 / "pde-settings.toml", "old.toml")
    assert cli("pde --config old.toml --out a")[0] == 0
    then, now = xr.load_dataset(FILES_3 / "pde.nc"), xr.load_dataset("a/pde.nc")
    xr.testing.assert_allclose(then, now)
    del then.attrs["cellagents_version"]
    assert then.attrs.items() <= now.attrs.items()


@pytest.mark.filterwarnings("ignore:.* runs warned")
def test_a_sweep_of_0_3_0_is_extended_from_its_own_settings(cli):
    shutil.copytree(FILES_3 / "sweep", "s")
    journal = Path("s/runs.jsonl").read_text()
    assert cli("sweep --config s/settings.toml --replicates 2 --out s")[0] == 0
    spreads = pd.read_csv("s/results.csv")["spread"]
    np.testing.assert_allclose(spreads, fact("sweep with two replicates", FILES_3))
    now = Path("s/runs.jsonl").read_text()
    assert now.startswith(journal) and now.count("\n") == 4


def test_a_sweep_of_0_3_0_with_a_class_of_the_users(tmp_path):
    shutil.copytree(FILES_3 / "sweep-own-code", tmp_path, dirs_exist_ok=True)
    journal = (tmp_path / "runs.jsonl").read_text()
    fixed = {"types": ["A", "B"], "cell_class": Swimmer, "n_cells": 10, "adhesion.A.B": 0.5}
    assert len(sweep({"adhesion": [1, 2]}, until=0.1, out=tmp_path, **fixed).results) == 2
    assert (tmp_path / "runs.jsonl").read_text() == journal


def test_the_lessons_of_0_3_0():
    lessons = read_lessons(FILES_3 / "lessons.toml")
    assert len(lessons) == 9 and lessons[0].change == {"diffusion": 0.05}


def test_the_presets_are_those_that_files_of_0_3_0_name():
    """Such a file leaves some values to its preset. To change one takes a migration."""
    for name, values in fact("presets", FILES_3).items():
        now = stock_parameters({"preset": name}, earlier_defaults_under(name)).plain(in_full=True)
        assert now == with_earlier_defaults(values), name


@needs_pickles
def test_an_attribute_that_now_names_a_parameter_is_not_lost_in_silence():
    model = stored("model", PICKLES_3)
    state = model.__getstate__() | {"jump_rate": 7}
    del state["state_version"]
    with pytest.warns(AccuracyWarning, match="attribute jump_rate of your own"):
        model.__setstate__(state)
    assert vars(model)["jump_rate"] == 7
