"""A new default changes nothing that is stored. Here Heun's method is made the default."""

import json
import pickle
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cellagents import CellModel, InputError, Run, sweep
from cellagents.app import scene
from cellagents.app.lessons import read_lessons
from cellagents.app.scene_limits import DEFAULTS
from cellagents.cli.settings_file import DECLARED
from cellagents.migrations.earlier_defaults import EARLIER_DEFAULTS
from cellagents.parameters import CellParameters
from tests.cellagents.migrations.test_stored_samples import (
    DATA,
    FILES_3,
    PICKLES,
    assert_cells_are,
    fact,
    needs_pickles,
    stored,
)

QUICK = "--n-cells 20 --bins 50 --until 0.1 --seed 1 --dpi 30"
pytestmark = pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")


@pytest.fixture
def change_default(monkeypatch):
    def change():
        heun = replace(DECLARED["integrator"], default="heun")
        monkeypatch.setitem(CellParameters.declarations(), "integrator", heun)
        monkeypatch.setitem(CellParameters.__init__.__kwdefaults__, "integrator", "heun")
        monkeypatch.setattr(CellParameters, "integrator", "heun")
        monkeypatch.setitem(DEFAULTS, "integrator", "heun")
        assert CellModel(n_cells=1).integrator == "heun"

    return change


def test_every_parameter_has_a_meaning_in_earlier_files():
    assert EARLIER_DEFAULTS.keys() == DECLARED.keys()


def test_what_toml_cannot_write_is_still_the_default():
    """TOML has no None, so a settings file leaves such a value out, in every version."""
    for name, value in EARLIER_DEFAULTS.items():
        assert value is not None or DECLARED[name].default is None


@pytest.mark.parametrize("name", ["run-format-1.nc", "files-0.3.0/plain-run.nc"])
def test_a_run_of_an_earlier_release(name, change_default):
    expected = Run.load(DATA / name)
    change_default()
    run = Run.load(DATA / name)
    assert {frame.parameters.integrator for frame in run.frames} == {"euler"}
    for each in (run, expected):
        each.advance_to(2)
    assert run.model.positions.tolist() == expected.model.positions.tolist()


@needs_pickles
def test_pickles_of_earlier_releases(change_default):
    change_default()
    first = pickle.loads((DATA / f"model-0.1.0-mesa-{mesa.__version__[:3]}.pickle").read_bytes())
    assert {each.parameters.integrator for each in [first.model, *first.frames]} == {"euler"}
    model = stored("own-code")
    model.advance_to(0.5)
    assert_cells_are(model, fact("own-code at t = 0.5", PICKLES))


def test_settings_of_an_earlier_release(cli, change_default):
    change_default()
    shutil.copytree(FILES_3, "old")
    assert cli("run --config old/run-settings.toml --out a")[0] == 0
    assert_cells_are(Run.load("a/run.nc").model, fact("run-settings", FILES_3))
    assert cli("run --config old/run-settings.toml --integrator heun --out b")[0] == 0
    assert cli("run --config old/model.toml --until 0 --dpi 30 --out c")[0] == 0
    methods = [xr.load_dataset(f"{each}/run.nc").attrs["integrator"] for each in "bc"]
    assert methods == ["heun", "euler"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "heun"),
        ("format_version = 2", "heun"),
        ("format_version = 1", "euler"),
    ],
)
def test_a_file_of_ones_own_has_the_defaults_of_the_version_that_it_states(
    text, expected, cli, change_default
):
    change_default()
    Path("mine.toml").write_text(text)
    assert cli(f"run --config mine.toml {QUICK} --out a")[0] == 0
    assert Run.load("a/run.nc").model.integrator == expected

    Path("lessons.toml").write_text(
        text.replace("preset", "[[lesson]]\ntitle = 'A'\nscene.preset")
        if "preset" in text
        else f"{text}\n[[lesson]]\ntitle = 'A'"
    )
    assert scene.loaded(read_lessons("lessons.toml")[0].scene, 1)["integrator"] == expected


def test_a_preset_has_the_method_that_it_had_when_a_file_named_it(cli):
    Path("old.toml").write_text("format_version = 1\npreset = 'carried'")
    assert cli(f"run --config old.toml {QUICK} --out a")[0] == 0
    assert cli(f"run --preset carried {QUICK} --out b")[0] == 0
    assert [Run.load(f"{each}/run.nc").model.integrator for each in "ab"] == ["heun", "adaptive"]
    Path("old.toml").write_text(
        "format_version = 1\n[[lesson]]\ntitle = 'A'\nscene.preset = 'carried'"
    )
    assert scene.loaded(read_lessons("old.toml")[0].scene, 1)["integrator"] == "heun"


def test_a_sweep_of_0_3_0_whose_preset_chose_its_method(tmp_path):
    shutil.copytree(FILES_3 / "sweep-carried", tmp_path, dirs_exist_ok=True)
    result = sweep(
        {"jump_rate": [0.5, 2]},
        preset="carried",
        n_cells=40,
        until=0.2,
        seed=1,
        replicates=2,
        out=tmp_path,
    )
    as_0_3_0_gave = [0.13845384520, 0.14376198541, 0.19198063664, 0.23529099239]
    np.testing.assert_allclose(result.results["spread"], as_0_3_0_gave)


def test_a_sweep_of_an_earlier_release(cli, change_default):
    change_default()
    shutil.copytree(FILES_3 / "sweep", "s")
    for _ in range(2):  # The first call brings the folder up to date.
        assert cli("sweep --config s/settings.toml --replicates 2 --out s")[0] == 0
        spreads = pd.read_csv("s/results.csv")["spread"]
        np.testing.assert_allclose(spreads, fact("sweep with two replicates", FILES_3))


class TakesOnlyCapacity(CellModel):
    def __init__(self, capacity, rng):
        super().__init__(capacity=capacity, n_cells=20, rng=rng)


@pytest.mark.parametrize("fixed", [{"n_cells": 20}, {"model_class": TakesOnlyCapacity}])
def test_the_same_call_completes_a_sweep_that_is_begun_today(fixed, tmp_path, change_default):
    def call(**more):
        return sweep({"capacity": [0.4, 0.8]}, until=0.1, seed=1, **fixed, **more).results

    expected = call(replicates=2)["spread"]
    call(out=tmp_path)
    change_default()
    assert not call(replicates=2)["spread"].equals(expected)
    assert call(replicates=2, out=tmp_path)["spread"].equals(expected)
    if "n_cells" in fixed:
        with pytest.raises(InputError, match="integrator = 'adaptive', not 'heun'"):
            call(out=tmp_path, integrator="heun")


def test_what_the_commands_write_today(cli, change_default):
    Path("u.csv").write_text(
        "t,x,u\n" + "".join(f"{t},{x},{2 + (x > 4) / (1 + t)}\n" for t in (0, 1) for x in range(10))
    )
    assert cli(f"run {QUICK} --out run")[0] == 0
    assert cli(f"sweep --vary cue=0,1 {QUICK} --out sweep")[0] == 0
    assert cli("fit u.csv --density-column u --adhesion 0 --dpi 30 --out fit")[0] == 0
    change_default()

    assert Run.load("run/run.nc").model.integrator == "adaptive"
    assert cli("run --config run/settings.toml --out again")[0] == 0
    assert Path("again/metrics.csv").read_text() == Path("run/metrics.csv").read_text()
    assert cli(f"sweep --vary cue=0,1 {QUICK} --replicates 2 --out sweep")[0] == 0
    for name in ("sweep/settings.toml", "fit/settings.toml", "fit/model.toml"):
        assert tomllib.loads(Path(name).read_text(encoding="utf-8"))["integrator"] == "adaptive"


def test_every_parameter_is_written(cli):
    assert cli(f"run {QUICK} --out run")[0] == cli(f"sweep --vary cue=0 {QUICK} --out s")[0] == 0
    saved = xr.load_dataset("run/run.nc").attrs
    assert json.loads(saved["parameter_history"])[0]["parameters"].keys() == DECLARED.keys()
    record = json.loads(Path("s/sweep.json").read_text())
    assert record["settings"].keys() >= DECLARED.keys() - {"cue"}

    with_value = {name for name, each in DECLARED.items() if each.default is not None}
    assert with_value <= saved.keys()
    assert with_value <= tomllib.loads(Path("run/settings.toml").read_text()).keys()
