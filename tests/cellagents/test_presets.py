"""`preset=` gives in Python what `--preset` gives on the command line."""

import pickle

import mesa
import numpy as np
import pandas as pd
import pytest

from cellagents import PRESETS, SCENES, CellModel, InputError, Run, fit, replicate, sweep
from pde_companion import MeanField


@pytest.mark.parametrize("name", [*PRESETS, *SCENES])
def test_a_model_has_the_presets_parameters_under_its_own_keywords(name):
    spelt_out = (PRESETS | SCENES)[name].parameters | {"n_cells": 200}
    model = CellModel(preset=name, n_cells=200, rng=1)
    expected = CellModel(**spelt_out, rng=1)
    assert model.parameters.plain() == expected.parameters.plain()
    assert model.positions.tolist() == expected.positions.tolist()


def test_the_command_and_python_make_the_same_run(cli):
    line = "run --preset chase --n-cells 60 --set adhesion.A.B=0.1 --until 0.1 --seed 3 --no-pde"
    assert cli(f"{line} --dpi 30 --out a")[0] == 0
    model = CellModel(preset="chase", n_cells=60, rng=3, **{"adhesion.A.B": 0.1})
    model.advance_to(0.1)
    assert model.adhesion == ((1.5, 0.1), (-0.4, 1.5))
    assert model.positions.tolist() == Run.load("a/run.nc").model.positions.tolist()


def test_a_field_takes_the_parameters_that_it_has():
    field = MeanField(preset="engulfment", pressure=0.02, bins=50)
    assert (field.adhesion, field.pressure) == (((2, 1), (1, 0.5)), 0.02)
    assert field.densities.shape == (2, 50)


def test_given_positions_replace_the_presets_number_and_shares_of_cells():
    assert CellModel(preset="logistic", initial=[0.1, 0.2]).n_cells == 2
    model = CellModel(preset="engulfment", pressure=0, initial={"A": [0.1], "B": [0.2, 0.3, 0.4]})
    assert model.types == {"A": 0.25, "B": 0.75}


@pytest.mark.parametrize("build", [CellModel, MeanField])
def test_a_misspelt_name_gets_a_suggestion(build):
    with pytest.raises(InputError, match="Did you mean 'engulfment'"):
        build(preset="engulfing")
    with pytest.raises(InputError, match="Did you mean 'preset'"):
        build(presets="engulfment")


def test_a_sweep_is_the_same_sweep_as_with_the_parameters_spelt_out(tmp_path):
    common = {"n_cells": 20, "seed": 1, "out": tmp_path}
    first = sweep({"capacity": [0.3, 0.5]}, preset="nonlocal-k04-constant", **common)
    assert first.results["t"].tolist() == [30, 30]
    assert first.results["capacity"].tolist() == [0.3, 0.5]
    # The folder would refuse other settings.
    again = sweep({"capacity": [0.3, 0.5]}, weight="constant", until=30, **common)
    pd.testing.assert_frame_equal(first.results, again.results)


def test_replicates_take_the_presets_parameters_and_end_time():
    result = replicate(2, preset="nonlocal-k04", n_cells=20, pde=False, seed=1)
    assert (result.run.model.t, result.run.model.capacity) == (30, 0.4)
    expected = replicate(2, capacity=0.4, until=30, n_cells=20, pde=False, seed=1)
    pd.testing.assert_frame_equal(result.metrics, expected.metrics)


def test_what_a_preset_cannot_do_is_refused(tmp_path):
    with pytest.raises(InputError, match="no end time"):
        sweep({"capacity": [0.3]})
    with pytest.raises(InputError, match="one sweep for each"):
        sweep({"preset": ["aps", "wound"]}, until=1)
    Run(CellModel(n_cells=3)).save(tmp_path / "run.nc")
    with pytest.raises(InputError, match="preset"):
        Run.load(tmp_path / "run.nc", preset="aps")


def test_a_fit_holds_the_presets_parameters_unless_they_are_free():
    run = Run(CellModel(preset="nonlocal-k04", diffusion=0.002, n_cells=60, rng=1), 0.1)
    run.advance_to(2)
    known = {"adhesion": 1, "radius": 0.5, "lane": (-1, 1), "preset": "nonlocal-k04"}
    result = fit(run.tracks(), **known)
    assert result.table["parameter"].tolist() == ["diffusion"]
    assert result.parameters["capacity"] == 0.4


@pytest.mark.skipif(not hasattr(mesa, "batch_run"), reason="Mesa 4 has no batch_run")
def test_batch_run_can_vary_the_preset():
    parameters = {"preset": ["aps", "nonlocal-k02"], "n_cells": 50, "rng": [1]}
    rows = mesa.batch_run(CellModel, parameters, max_steps=1, display_progress=False)
    repelled = {row["preset"]: row["repelled_fraction"] for row in rows}
    assert repelled["aps"] == 0 and repelled["nonlocal-k02"] > 0.5


class WithOwnPresets(CellModel):
    """A program for release 0.2.0 could have a keyword of this name."""

    def __init__(self, preset="loose", **keywords):
        super().__init__(capacity={"loose": 0.3, "tight": 0.9}[preset], **keywords)


def test_a_subclass_keeps_its_own_meaning_of_the_keyword(tmp_path):
    common = {"model_class": WithOwnPresets, "n_cells": 5, "until": 0.01}
    varied = sweep({"preset": ["loose", "tight"]}, **common)
    assert varied.results["capacity"].tolist() == [0.3, 0.9]
    assert sweep({"radius": [0.2]}, preset="tight", **common).parameters.capacity == 0.9

    Run(WithOwnPresets("tight", n_cells=5)).save(tmp_path / "run.nc")
    loaded = Run.load(tmp_path / "run.nc", model_class=WithOwnPresets, preset="tight")
    assert loaded.model.capacity == 0.9


def test_a_pickle_of_release_0_2_0_finds_a_presets_start():
    start = pickle.loads(b"ccellagents.presets\n_scratched\n.")
    assert start(np.array([0.0, 0.8])).tolist() == [0, 1]
