"""A sweep's tables, its folder and its figure."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from cellagents import Cell, CellModel, InputError, sweep
from cellagents.plots import plot_sweep
from pde_companion import critical_capacity
from tests.cellagents.sweeps.sample_sweeps import SMALL, VARY, runs_in

DATA = Path(__file__).parents[2] / "data"


def test_tables_do_not_depend_on_the_workers():
    one = sweep(VARY, replicates=3, workers=1, weight=lambda r: 1 - r, **SMALL)
    two = sweep(VARY, replicates=3, workers=2, weight=lambda r: 1 - r, **SMALL)
    assert one.results.equals(two.results)
    assert one.results["seed"].nunique() == one.results["spread"].nunique() == 12

    spreads = one.results["spread"].to_numpy().reshape(4, 3)
    np.testing.assert_allclose(one.summary["spread_mean"], spreads.mean(axis=1))
    np.testing.assert_allclose(one.summary["spread_std"], spreads.std(axis=1, ddof=1))


@pytest.mark.parametrize(("pde_flag", "shared_columns"), [("", 6), ("--pde", 7)])
def test_a_row_can_be_repeated_with_run(pde_flag, shared_columns, cli):
    command = "sweep --preset nonlocal-k04 --vary capacity=0.3,0.5 --replicates 2 --until 1"
    assert cli(f"{command} {pde_flag} --out s")[0] == 0
    assert Path("s/sweep.png").exists()

    row = pd.read_csv("s/results.csv", dtype=str).iloc[3].dropna()
    settings = row[: list(row.index).index("t")].drop("replicate")
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())
    assert cli(f"run {flags} --until {row['t']} --out r")[0] == 0

    last = pd.read_csv("r/metrics.csv", dtype=str).iloc[-1]
    shared = last.index.intersection(row.index)
    assert len(shared) == shared_columns
    assert last[shared].equals(row[shared])


def test_time_series_with_the_pde_beside_them():
    results = sweep({"capacity": [0.6]}, series=True, pde=True, substeps=10, **SMALL).results
    model = CellModel(n_cells=30, substeps=10, pde=True, seed=results["seed"][0])
    model.advance_to(0.5)
    direct = model.datacollector.get_model_vars_dataframe()
    assert results[list(direct)].equals(direct)

    pde_spread = np.sqrt(np.cov(model.pde.x, aweights=model.pde.density, ddof=0))
    assert results["pde_spread"].iloc[-1] == pytest.approx(pde_spread, abs=1e-4)


def test_more_replicates_reuse_what_is_there_and_other_settings_are_refused(tmp_path):
    sweep(VARY, replicates=2, out=tmp_path, cue=lambda x, t: x, **SMALL)
    with (tmp_path / "runs.jsonl").open("a") as journal:
        journal.write('{"combination": 0, "repl')  # A kill in mid-write leaves such a line.
    extended = sweep(VARY, replicates=3, out=tmp_path, cue=lambda x, t: x, **SMALL | {"seed": None})
    assert runs_in(tmp_path) == 12 + 1
    assert extended.results.equals(sweep(VARY, replicates=3, cue=lambda x, t: x, **SMALL).results)

    for name, value in {"seed": 2, "until": 1, "n_cells": 31, "cue": lambda x, t: -x}.items():
        with pytest.raises(InputError, match=f"holds a sweep with {name}"):
            sweep(VARY, out=tmp_path, **SMALL | {"cue": lambda x, t: x, name: value})

    (tmp_path / "sweep.json").unlink()
    with pytest.raises(InputError, match=r"results\.csv exists"):
        sweep(VARY, out=tmp_path, **SMALL)


def test_a_cell_class_with_other_numbers_is_another_sweep(tmp_path):
    def swimmers(speed):
        class Swimmer(Cell):
            def step(self):
                self.move(speed)

        return Swimmer

    for _ in range(2):
        sweep(VARY, out=tmp_path, cell_class=swimmers(0.0), **SMALL)
    with pytest.raises(InputError, match="holds a sweep with cell_class"):
        sweep(VARY, out=tmp_path, cell_class=swimmers(0.5), **SMALL)


@pytest.mark.parametrize(
    ("version", "its_settings", "other_integrator"),
    [(1, {}, "heun"), (2, {"integrator": "heun", "pressure": 0.001}, "euler")],
)
def test_a_stored_folder_is_taken_up_and_other_settings_are_refused(
    version, its_settings, other_integrator, tmp_path
):
    vary = {"capacity": [0.3, 0.9]}
    settings = SMALL | its_settings
    folder = shutil.copytree(DATA / f"sweep-format-{version}", tmp_path / "sweep")
    with pytest.raises(InputError, match="holds a sweep with integrator"):
        sweep(vary, out=folder, **settings | {"integrator": other_integrator})

    lines = (folder / "runs.jsonl").read_text().splitlines()
    stored = [json.loads(line)["metrics"]["spread"][0] for line in lines]
    extended = sweep(vary, replicates=2, out=folder, **settings).results
    assert extended["spread"][::2].tolist() == stored
    assert runs_in(folder) == 4
    fresh = sweep(vary, replicates=2, **{"integrator": "euler"} | settings).results
    np.testing.assert_allclose(extended["spread"], fresh["spread"])


def test_the_stability_boundary_is_drawn_where_theory_puts_it():
    capacities = {"capacity": [0.3, 0.6, 1.2]}
    curve = plot_sweep(sweep(capacities, **SMALL), Figure().subplots())
    assert curve.lines[-1].get_xdata()[0] == pytest.approx(critical_capacity(), abs=0.002)

    result = sweep(capacities | {"diffusion": [1e-4, 1e-3, 1e-2]}, **SMALL)
    diagram = plot_sweep(result, Figure().subplots())
    assert diagram.get_yscale() == "log"
    assert "periodic" in diagram.lines[-1].get_label()
    for capacity, diffusion in diagram.collections[-1].get_paths()[0].vertices:
        assert capacity == pytest.approx(critical_capacity(diffusion=diffusion), abs=0.002)
