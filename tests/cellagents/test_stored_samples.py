"""What earlier releases stored still opens whole, and goes on as it did then.

Each folder of pickles has a facts.json, in which release 0.2.0 noted what the objects held before
they were pickled, and what they held after running on.
"""

import json
import pickle
import shutil
from pathlib import Path

import mesa
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from cellagents import AccuracyWarning, InputError, Run, Units, plots, sweep

DATA = Path(__file__).parents[1] / "data"
PICKLES = DATA / "pickles-0.2.0" / f"mesa-{mesa.__version__[:3]}"

needs_pickles = pytest.mark.skipif(
    not PICKLES.exists(), reason="there are no samples for this Mesa"
)
pytestmark = pytest.mark.filterwarnings("ignore:The PDE's grid")


def stored(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


def fact(name):
    return json.loads((PICKLES / "facts.json").read_text())[name]


def assert_cells_are(model, expected):
    assert [cell.unique_id for cell in model.agents] == expected["ids"]
    assert [cell.type for cell in model.agents] == expected["types"]
    assert [cell.parent_id for cell in model.agents] == expected["parents"]
    np.testing.assert_allclose([cell.x for cell in model.agents], expected["x"], atol=1e-10)
    np.testing.assert_allclose(model.positions, expected["x"], atol=1e-10)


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


@needs_pickles
def test_the_results_of_a_sweep_and_of_replicates():
    swept, replicated = stored("sweep-result"), stored("replicates")
    assert swept.results["spread"].tolist() == fact("sweep-result")
    assert replicated.metrics["mean"].tolist() == fact("replicates")
    assert plots.plot_sweep(swept, Figure().subplots()).lines
    assert plots.replicates_figure(replicated).axes


@needs_pickles
@pytest.mark.parametrize("name", ["fit-to-tracks", "fit-to-profiles"])
def test_the_result_of_a_fit(name):
    result = stored(name)
    assert str(result) == fact(name)
    assert plots.fit_figure(result).axes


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
    assert now[0] == again()[0] != before[0] and now[1] == before[1]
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
