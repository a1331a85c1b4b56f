"""Several types of cell, on both sides."""

import copy
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.stats import wasserstein_distance

from cellagents import (
    SCENES,
    AccuracyWarning,
    Cell,
    CellModel,
    InputError,
    Run,
    compute_forces,
    law,
    plots,
    read_positions,
)
from cellagents.metrics.measures import measure_field
from cellagents.parameters import CellParameters
from pde_companion import (
    MeanField,
    critical_capacity,
    eigenvalues,
    fastest_wavelength,
    growth_rate,
    ripple_speed,
)
from tests import exact
from tests.cellagents.metrics.test_overlay import words
from tests.cellagents.model.test_exact_answers import run
from tests.cellagents.model.test_own_models import Idiomatic, resumed
from tests.pde_companion.terms.test_terms import combinations, idle_is_fine, walls
from tests.pde_companion.test_exact_answers import solved

TWO = {"types": {"inner": 0.4, "outer": 0.6}, "adhesion": [[2, 1], [-0.5, 0.5]]}
THREE = {
    "types": {"a": 2, "b": 1, "c": 1},
    "adhesion": [[1, -0.5, 0.2], [0.7, 0, 1], [0, 1.5, 0.4]],
}


def engulfment_error(bins, **more):
    """W1 of each type from the closed form."""
    starts = {"core": lambda x: abs(x) < 0.08, "shell": lambda x: abs(abs(x) - 0.14) < 0.06}
    laws = {"saturation": "none", "weight": "constant", "pressure": 0.02, "diffusion": 0}
    field = solved(
        3,
        types=["core", "shell"],
        adhesion=[[2, 1], [1, 0.5]],
        initial=starts,
        bins=bins,
        **laws | more,
    )
    masses = np.cumsum(field.densities, axis=1) * 2 / bins
    return 4 * np.abs(masses - exact.engulfment(field.edges[1:], 2, 1, 0.5, 0.02, 0.5, 0.5)).mean(
        axis=1
    )


def test_the_pde_meets_the_engulfment_profile():
    assert exact.engulfment(np.array([0.05160, 0.17054]), 2, 1, 0.5, 0.02, 0.5, 0.5)[
        [0, 1], [0, 1]
    ] == pytest.approx(0.5, abs=1e-4)
    coarse, fine = engulfment_error(200), engulfment_error(800, pde_dt=3e-4)
    assert (fine < 2e-4).all() and fine.sum() < coarse.sum() / 3
    for bins in (
        200,
        400,
        800,
    ):  # the solver's own steps let a jump between types wander within its bin
        assert (engulfment_error(bins) < 0.25 * 2 / bins).all()


@pytest.mark.parametrize(
    ("more", "even", "damping"),
    [
        ({"saturation": "none", "pressure": 0.01}, 0.5, 0),
        ({"capacity": 2, "diffusion": [0.001, 0.02]}, 0.5, 0),
        ({"saturation": "local", "capacity": 2, "pressure": 0.003, "diffusion": 0}, 0.5, 0),
        (
            {
                "saturation": "logistic",
                "capacity": 2,
                "mass": 1.6,
                "division_rate": [0.1, 0.5],
                "carrying_capacity": 0.8,
            },
            0.8,
            1,
        ),
    ],
)
@pytest.mark.parametrize("adhesion", [[[2, 1], [1, 0.5]], [[1, 2], [-2, 1]]])
def test_ripples_grow_and_travel_as_the_eigenvalues_say(more, even, damping, adhesion):
    q, each, gamma = 2 * np.pi, even * np.array([0.4, 0.6]), np.array(adhesion, float)
    strengths = gamma * (1 - even / more.get("capacity", np.inf))
    if more.get("saturation") == "logistic":
        strengths -= (gamma @ each)[:, None] / 2
    losses = q**2 * (
        np.diag(np.broadcast_to(more.get("diffusion", 1e-3), 2))
        + more.get("pressure", 0) * each[:, None]
    )
    matrix = (
        2 * each[:, None] * strengths
        - losses
        - damping * (np.array([0.1, 0.5]) * each / 0.8)[:, None]
    )
    values, vectors = np.linalg.eig(matrix)
    leading = np.lexsort([values.imag, values.real])[-1]
    laws = TWO | {"adhesion": adhesion} | more
    assert eigenvalues(2, **laws) == pytest.approx(np.sort_complex(values)[::-1])
    assert [growth_rate(2, **laws), ripple_speed(2, **laws) * q] == pytest.approx(
        [values[leading].real, values[leading].imag]
    )
    assert (ripple_speed(2, **laws) > 0) == (adhesion[1][0] < 0)
    field = MeanField(boundary="periodic", bins=250, **laws)
    field.densities = (
        field.densities + 1e-6 * (vectors[:, [leading]] * np.exp(1j * q * field.x)).real
    )
    before = np.fft.rfft(field.densities)[:, 2]
    field.advance_to(1)
    np.testing.assert_allclose(
        np.log(np.fft.rfft(field.densities)[:, 2] / before), values[leading], atol=5e-5
    )


def test_the_critical_capacity_of_the_full_system():
    critical = critical_capacity(**TWO)
    assert (
        fastest_wavelength(**TWO, capacity=0.999 * critical)
        == np.inf
        > fastest_wavelength(**TWO, capacity=1.001 * critical)
    )
    assert critical_capacity(types=["a", "b"]) == pytest.approx(critical_capacity())


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"saturation": "local", "capacity": 1},
        {"saturation": "logistic", "capacity": 2, "wall_adhesion": "neutral"},
        {"pressure": 0.02, "division_rate": 0.3, "carrying_capacity": 1, "boundary": "periodic"},
    ],
)
def test_two_identical_types_sum_to_one(more):
    """Each type is lopsided, and their total is the standard start."""
    starts = {
        name: lambda x, s=s: exact.standard_start(x) * (0.5 + s * np.sin(np.pi * x))
        for name, s in (("a", 0.3), ("b", -0.3))
    }
    one = solved(3, initial=exact.standard_start, bins=400, **more)
    two = solved(3, types=["a", "b"], initial=starts, mass="initial", bins=400, **more)
    assert two.densities.shape == (2, 400) and np.abs(two.density - one.density).mean() < 2e-5
    cells = (
        {"initial": np.linspace(-0.9, 0.9, 50) ** 3, "diffusion": 0, "dt": 0.002}
        | more
        | {"division_rate": 0, "carrying_capacity": None}
    )
    np.testing.assert_allclose(
        run(0.2, types=["a", "b"], **cells).positions, run(0.2, **cells).positions, atol=1e-12
    )


def test_with_no_interaction_each_type_follows_its_own_run():
    starts, shared = (
        {"inner": np.exp, "outer": np.cos},
        {"saturation": "none", "bins": 400, "wall_adhesion": (0.2, 0)},
    )
    both = solved(
        2,
        **TWO | {"adhesion": [[2, 0], [0, 0.5]]},
        diffusion=[0.01, 0.002],
        division_rate=[0, 0.2],
        initial=starts,
        **shared,
    )
    first = solved(2, mass=0.4, adhesion=2, diffusion=0.01, initial=np.exp, **shared)
    second = solved(
        2, mass=0.6, adhesion=0.5, diffusion=0.002, division_rate=0.2, initial=np.cos, **shared
    )
    assert np.abs(both.densities - [first.density, second.density]).mean() < 1e-5
    x, plain = (
        {"inner": np.linspace(-1, 0.5, 20), "outer": np.linspace(0, 0.3, 30)},
        {"saturation": "none", "diffusion": 0, "integrator": "heun"},
    )
    cells = run(0.1, **TWO | {"adhesion": [[2, 0], [0, 0.5]]}, initial=x, **plain).positions
    np.testing.assert_allclose(
        cells[:20],
        run(0.1, initial=x["inner"], mass=0.4, adhesion=2, **plain).positions,
        atol=1e-12,
    )


@idle_is_fine
@given(combinations, walls, st.integers(0, 999))
def test_every_combination_keeps_each_mass_sign_and_symmetry_and_the_plain_law(
    parameters, ends, seed
):
    rng, laws = np.random.default_rng(seed), parameters | THREE
    laws["diffusion"] = [parameters["diffusion"], 0.002, parameters["diffusion"]]
    starts = dict(zip("abc", rng.random((3, 40)) ** 4, strict=True))
    field = solved(0.2, initial=starts, wall_adhesion=ends, **laws)
    mirrored = solved(
        0.2, initial={k: v[::-1] for k, v in starts.items()}, wall_adhesion=ends[::-1], **laws
    )
    assert field.densities.min() >= 0
    np.testing.assert_allclose(field.densities, mirrored.densities[:, ::-1], atol=1e-6)
    if not parameters["division_rate"]:
        np.testing.assert_allclose(
            2 * field.densities.mean(axis=1), np.array([0.5, 0.25, 0.25]) * field.mass, atol=1e-10
        )
    x, kinds = rng.uniform(-1, 1, 40).repeat(2), rng.integers(0, 3, 80)
    plain = law.velocity(x, CellParameters(n_cells=80, wall_adhesion=ends, **laws), kinds=kinds)
    given = {"cell_types": np.array(list("abc"))[kinds], "wall_adhesion": ends, **laws}
    np.testing.assert_allclose(compute_forces(x, **given), plain, atol=1e-10)
    np.testing.assert_allclose(
        compute_forces(x, at=x, **given).drift[kinds, range(80)], plain.drift, atol=1e-10
    )


def test_a_row_of_the_matrix_is_the_pull_on_that_type():
    model = CellModel(
        **TWO | {"types": ["inner", "outer"]},
        saturation="none",
        initial={"inner": [0.0], "outer": [0.25]},
    )
    assert [cell.type for cell in model.agents] == ["inner", "outer"]
    assert model.drift() == pytest.approx([1 * 0.25, 0.5 * 0.25])
    model.update(**{"adhesion.inner.outer": 0.3})
    assert model.adhesion == ((2, 0.3), (-0.5, 0.5)) and model.change_log[0].values == {
        "adhesion.inner.outer": 0.3
    }
    model.update(**{"adhesion.outer.inner.both": 0.1})
    assert model.adhesion == ((2, 0.1), (0.1, 0.5)) and model.agents[1].drift == pytest.approx(
        -0.025
    )


def test_each_type_has_its_own_noise_growth_and_start():
    laws = {
        "diffusion": [1e-3, 4e-3],
        "division_rate": {"inner": 0.5, "outer": 0},
        "adhesion": 0,
        "rng": 1,
    }
    model = run(
        1,
        types=["inner", "outer"],
        initial={"inner": np.zeros(8000), "outer": np.zeros(8000)},
        **laws,
    )
    row = model.metrics()
    assert [row["spread.inner"] ** 2, row["spread.outer"] ** 2] == pytest.approx(
        [2e-3, 8e-3], rel=0.06
    )
    assert row["total_mass.inner"] == pytest.approx(0.5 * np.exp(0.5), rel=0.03)
    assert row["total_mass.outer"] == pytest.approx(0.5)
    assert {cell.type for cell in model.agents if cell.parent_id} == {"inner"}
    row = CellModel(**TWO, initial={"inner": "concentrated", "outer": "uniform"}, rng=1).metrics()
    assert row["spread.inner"] < 0.2 < 0.5 < row["spread.outer"] and row[
        "total_mass.inner"
    ] == pytest.approx(0.4)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", ["mixing", "engulfment"])
def test_from_a_mixed_start_a_thousand_cells_stay_near_the_pde(name, seed):
    """Apart from the whole aggregate's random walk, of deviation √(2Dt/N), which no PDE has."""
    model = CellModel(**SCENES[name].parameters, pde=True, bins=500, substeps=500, rng=seed)
    for t in range(1, 16):
        model.advance_to(t)
        x, field, names = model.positions, model.pde, np.array([cell.type for cell in model.agents])
        walked = x.mean() - np.average(field.x, weights=field.density)
        assert abs(walked) < 4 * np.sqrt(2 * 0.002 * t / 1000)
        for kind, density in zip("AB", field.densities, strict=True):
            assert (
                wasserstein_distance(x[names == kind] - walked, field.x, v_weights=density) < 0.01
            )


@pytest.mark.slow
def test_the_scenes_show_what_they_say():
    rows = {
        name: run(15, **SCENES[name].parameters, rng=1).metrics()
        for name in ("mixing", "engulfment", "partial-engulfment", "separation")
    }
    assert rows["mixing"]["mixing"] > 0.9 and abs(rows["mixing"]["inside"]) < 0.05
    assert rows["engulfment"]["inside"] > 0.2 and rows["engulfment"]["clusters"] == 1
    assert (
        rows["partial-engulfment"]["mixing"] < 0.4 and rows["partial-engulfment"]["clusters"] == 1
    )
    assert rows["separation"]["mixing"] < 0.02 and rows["separation"]["clusters"] == 2
    assert run(3, **SCENES["chase"].parameters, rng=1).positions.mean() > 0.2


def test_the_measures_of_sorting_are_the_same_for_cells_and_pde():
    """A core on ±0.1 lies in a shell out to ±0.2.

    Of that length of 0.4, 0.04 is near an interface, where on average half the neighbours differ.
    """
    starts = {"core": lambda x: abs(x) < 0.1, "shell": lambda x: abs(abs(x) - 0.15) < 0.05}
    expected = {
        "mixing": 0.2 * 0.25 / 0.5,
        "inside": 0.5,
        "depth.core": 0.75,
        "depth.shell": 0.25,
        "spread.core": 0.1 / np.sqrt(3),
    }
    model = CellModel(
        types=list(starts),
        initial=starts,
        n_cells=40_000,
        capacity=5,
        pde=True,
        pde_start="profile",
        rng=1,
    )
    for row, tolerance in ((model.metrics(), 0.01), (measure_field(model.pde), 0.001)):
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=tolerance)
    mixed = [
        CellModel(types={"a": 1, "b": 4}, n_cells=200, rng=seed).metrics()["mixing"]
        for seed in range(40)
    ]
    assert np.mean(mixed) == pytest.approx(1, abs=0.05)


def test_one_type_gives_the_same_results_and_columns():
    named, plain = (
        run(1, types={"only": 1}, adhesion=[[1]], pde=True, rng=1),
        run(1, pde=True, rng=1),
    )
    assert (
        named.metrics() == plain.metrics()
        and named.agents[0].type == "only"
        and plain.agents[0].type is None
    )
    assert list(Run(named).to_xarray().variables) == list(Run(plain).to_xarray().variables)
    plain.agents[0].type = "a subclass's own"
    assert plain.agents[0].type == "a subclass's own"


class Switching(Cell):
    def __init__(self, model, x):
        super().__init__(model, x)
        self.born_as = self.type

    def step(self):
        super().step()
        if self.x > 0.5:
            self.type = "outer"


def test_a_cell_can_change_its_type_and_the_overlay_says_so(tmp_path):
    recording = Run(
        CellModel(**TWO, n_cells=40, cell_class=Switching, pde=True, bins=100, rng=1), 0.01
    )
    assert [cell.born_as for cell in recording.model.agents] == ["inner"] * 16 + ["outer"] * 24
    with pytest.warns(AccuracyWarning, match="changed their type"):
        recording.advance_to(0.02)
    model = resumed(recording, tmp_path, cell_class=Switching).model
    names = [cell.type for cell in model.agents]
    assert names.count("inner") < 16 and "changed type" in words(
        plots.plot_density(model, Figure().subplots()).figure
    )
    np.testing.assert_allclose(
        model.drift(), compute_forces(model.positions, cell_types=names, **TWO).drift
    )
    model.agents[0].type = "outer" if names[0] == "inner" else "inner"  # with no move to show it
    np.testing.assert_allclose(
        model.drift(),
        compute_forces(model.positions, cell_types=[c.type for c in model.agents], **TWO).drift,
    )
    with pytest.raises(InputError, match="Did you mean 'inner'"):
        model.agents[0].type = "iner"


def test_odd_names_stay_text_and_a_run_resumes_exactly(tmp_path):
    names = ["=1+1", "_a/b $x^$ µ.2"]
    settings = {
        "types": names,
        "adhesion": TWO["adhesion"],
        "diffusion": [1e-3, 5e-3],
        "division_rate": [0.5, 0.1],
        "integrator": "heun",
    }
    settings |= {
        "initial": dict(zip(names, ["concentrated", np.exp], strict=True)),
        "n_cells": 40,
        "pde": True,
        "bins": 100,
        "rng": 1,
    }
    whole, part = Run(CellModel(**settings), 0.1), Run(CellModel(**settings), 0.1)
    whole.advance_to(1)
    part.advance_to(0.5)
    twin, part = copy.deepcopy(part.model), resumed(part, tmp_path)
    for each in (part, twin, by_hand := Idiomatic(**settings)):
        each.advance_to(1)
    assert part.tracks().equals(whole.tracks()) and part.metrics().equals(whole.metrics())
    assert part.frames[2].metrics == whole.frames[2].metrics and set(part.tracks()["type"]) == set(
        names
    )
    assert twin.positions.tolist() == by_hand.positions.tolist() == whole.model.positions.tolist()
    saved = xr.load_dataset(tmp_path / "run.nc")
    assert (
        saved.type.values.tolist() == names
        and (saved.type_density.sum("type") == saved.density).all()
    )
    figure = plots.summary_figure(part)
    figure.savefig(tmp_path / "sheet.png", dpi=40)
    plots.save_movie(part, tmp_path / "run.gif")
    assert len([text for text in figure.legends[0].texts if "a/b" in text.get_text()]) == 2


def test_a_files_names_of_types_survive_their_spelling(tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text("x,kind\n1,\u00c9pi\n2.5,E\u0301pi\n", encoding="utf-8")
    assert read_positions(path, type_column="kind")["Épi"].tolist() == [1, 2.5]
    path.write_text("x,kind\n1,Épi\n2.5,b\n", encoding="cp1252")
    assert list(read_positions(path, type_column="kind")) == ["b", "Épi"]


def test_flags_files_and_sweeps(cli):
    Path("cells.csv").write_text("x,kind\n1,@b\n2.5,a\n7,@b \n9,@b\n")
    assert {
        name: x.tolist() for name, x in read_positions("cells.csv", type_column="kind").items()
    } == {
        "@b": [1, 7, 9],
        "a": [2.5],
    }
    line = "run --initial cells.csv --type-column kind --adhesion 1,0.5;0,1 --set diffusion.a=0"
    assert cli(f"{line} --until 0.1 --no-pde --tracks --out a")[0] == 0
    model = Run.load("a/run.nc").model
    assert (model.types, model.adhesion, model.diffusion) == (
        {"@b": 0.75, "a": 0.25},
        ((1, 0.5), (0, 1)),
        (1e-3, 0),
    )
    assert set(pd.read_csv("a/tracks.csv")["type"]) == {"'@b", "a"}
    line = (
        "sweep --types A=1,B=3 --vary adhesion.A.A=1,2 --vary adhesion.A.B.both=-1,1 "
        "--until 0.2 --seed 1"
    )
    line += " --metric inside --pde --bins 50"
    assert cli(f"{line} --out s")[0] == cli(f"{line} --replicates 2 --out s")[0] == 0
    assert "holds a sweep with" in cli(f"{line} --set adhesion.B.B=2 --out s")[2]
    row = pd.read_csv("s/results.csv", float_precision="round_trip").iloc[-3]
    direct = run(0.2, types={"A": 1, "B": 3}, adhesion=[[2, -1], [-1, 1]], seed=int(row["seed"]))
    assert (row["adhesion.B.A"], row["mixing"]) == (-1, direct.metrics()["mixing"]) and np.isfinite(
        row["pde_inside"]
    )
    assert (
        cli(
            "sweep --types A,B --vary adhesion=[[1,0],[0,1]],2 --vary types.A=1,3 "
            "--until 0.1 --out t"
        )[0]
        == 0
    )
    assert pd.read_csv("t/results.csv")["total_mass.A"].tolist() == pytest.approx([0.5, 0.75] * 2)
    batch = {"types": [{"A": 1, "B": 1}], "diffusion.B": [0, 0.05], "rng": 1}
    rows = mesa.batch_run(CellModel, batch, max_steps=9, display_progress=False)
    assert rows[0]["spread.B"] != rows[1]["spread.B"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"adhesion": [1, 2]}, "a 2 × 2 matrix"),
        ({"adhesion": [[1, 2], [1]]}, "a 2 × 2 matrix"),
        ({"adhesion": [[-1, 2], [1, 1]]}, "adhesion.inner.inner is -1"),
        ({"diffusion": [1, 2, 3]}, "one for each of the 2 types"),
        ({"types": {"inner": 0, "outer": 1}}, "share of 'inner' is 0"),
        ({"types": {"inner": 1e-4, "outer": 1}}, "'inner' would get none"),
        ({"types": list("abcdefg")}, "1 to 6 names"),
        ({"types": ["a", "a"]}, "repeat"),
        ({"adhesion.outer.inner": 1, "adhesion.inner.outer.both": 2}, "set the same entry"),
        ({"types": None}, "there are no types"),
        ({"adhesion.iner.outer": 1}, "Did you mean 'adhesion.inner.outer'"),
        ({"initial": {"iner": "uniform", "outer": "uniform"}}, "Did you mean 'inner'"),
        ({"initial": {"inner": "uniform"}}, "no entry for 'outer'"),
        ({"initial": {"inner": [], "outer": [0.1]}}, "nothing of the type 'inner'"),
        ({"initial": {"inner": [0.0], "outer": [0.1]}}, "give types as a list of names"),
        ({"scheme": "upwind"}, "has no types"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        CellModel(**TWO | keywords)
