"""The cells' logistic attraction, pressure, walls, growth and mass, from the law to the files."""

from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.integrate import quad

from cellagents import (
    PRESETS,
    SCENES,
    AccuracyWarning,
    CellModel,
    InputError,
    Run,
    compute_forces,
    law,
    plots,
    sweep,
)
from cellagents import parameters as limits
from cellagents.engine import advance
from cellagents.engine.cell_forces import Forces
from cellagents.engine.window_sums import room_around
from cellagents.model import cautions
from cellagents.parameters import CellParameters
from pde_companion import critical_capacity
from tests.cellagents.model.test_exact_answers import run
from tests.cellagents.model.test_own_models import Idiomatic, Watching, resumed
from tests.pde_companion.terms.test_terms import DROPLET, combinations, idle_is_fine, walls

EVERYTHING = {
    "saturation": "logistic",
    "capacity": 3,
    "mass": 2,
    "pressure": 0.004,
    "wall_adhesion": (0.5, "neutral"),
    "division_rate": 0.6,
    "carrying_capacity": 1.2,
    "boundary": "reflect",
}


def test_the_plain_law_gives_what_a_hand_does():
    def drift(x, **laws):
        parameters = CellParameters(n_cells=len(x), **({"saturation": "none"} | laws))
        return law.velocity(np.array(x), parameters).drift

    push = 0.1 * 1.5 * np.exp(-0.5) / (2 * 0.02**2)
    assert drift([0, 0.01], adhesion=0, pressure=0.1, mass=3) == pytest.approx([-push, push])
    # A lone cell near a wall is pushed by its own mirror image.
    assert drift([0.995], pressure=0.1, mass=1.5) == pytest.approx([-push])
    tail = quad(np.cos, 0.1, 0.5)[0]
    assert drift([-0.9, 0.9], weight=np.cos, wall_adhesion=(2, -3)) == pytest.approx(
        [-2 * tail, -3 * tail]
    )
    # Each of the pair at the wall has one neighbour in a window of 0.1 that the wall cuts to 0.05.
    crowded = drift(
        [0.7, 1, 1], saturation="logistic", capacity=10, local_radius=0.05, weight="constant"
    )
    assert crowded[0] == pytest.approx(2 / 3 * (1 - 1 / 3 / 0.05 / 10))


@idle_is_fine
@pytest.mark.parametrize("round_", range(3))
@given(combinations, walls, st.integers(0, 999))
def test_the_fast_terms_equal_the_plain_law_and_are_mirror_symmetric(
    round_, parameters, ends, seed
):
    rng = np.random.default_rng([seed, round_])
    x = np.concatenate(
        [
            rng.uniform(-1, 1, 60),
            rng.normal(0.97, 0.02, 20).clip(max=1),
            rng.uniform(-1, 1, 5).repeat(2),
        ]
    )
    plain = law.velocity(x, CellParameters(n_cells=len(x), wall_adhesion=ends, **parameters))
    np.testing.assert_allclose(
        compute_forces(x, wall_adhesion=ends, **parameters), plain, atol=1e-10
    )
    mirrored = compute_forces(-x, wall_adhesion=ends[::-1], **parameters)
    np.testing.assert_allclose(-mirrored.drift, plain.drift, atol=1e-10)
    beside = compute_forces(x, at=x[:9], wall_adhesion=ends, **parameters)
    np.testing.assert_allclose(beside.drift, plain.drift[:9], atol=1e-10)


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
def test_the_fast_growth_rates_equal_the_plain_law(boundary, rng):
    x = np.sort(rng.normal(0, 0.7, 200).clip(-1, 0.999))
    p = CellParameters(n_cells=200, division_rate=0.5, carrying_capacity=0.6, boundary=boundary)
    room = room_around(Forces(p).sorted_cells(x).xs, p.carrying_capacity, p)
    np.testing.assert_allclose(0.5 * room, law.growth_rates(x, p), atol=1e-12)


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
def test_pressure_between_cells_and_with_a_long_range(boundary, rng):
    x = rng.uniform(-1, 1, 30)
    at = np.linspace(-0.99, 0.99, 41)
    # The cells and their first images make a pattern that repeats every two lane lengths.
    first_images = x + 2 if boundary == "periodic" else 2 - x
    repeats = 4.0 * np.arange(-9, 10)[:, None]
    images = np.concatenate([x + repeats, first_images + repeats]).ravel()
    away = at[:, None] - images
    expected = 0.1 * (np.sign(away) * np.exp(-abs(away) / 0.6)).sum(axis=1) / (30 * 2 * 0.6**2)
    drift = compute_forces(
        x, at=at, adhesion=0, pressure=0.1, pressure_radius=0.6, boundary=boundary
    ).drift
    np.testing.assert_allclose(drift, expected, atol=1e-12)


SCENES_AS_N_GROWS = {
    "logistic": {"saturation": "logistic", "capacity": 2, "diffusion": 0.01},
    "pressure": {
        "saturation": "local",
        "capacity": 2,
        "pressure": 0.01,
        "dt": 0.005,
        "initial": lambda x: 1.1 + x,
    },
    "walls": {
        "saturation": "none",
        "wall_adhesion": (1, -0.5),
        "diffusion": 0.02,
        "boundary": "reflect",
    },
    "growth": {
        "initial": "concentrated",
        "division_rate": 0.5,
        "carrying_capacity": 2,
        "diffusion": 0.01,
    },
    "all together": EVERYTHING | {"diffusion": 0.005},
}


def gap_to_pde(name, n_cells, seeds):
    """W1 and the relative gap in mass at t = 2, each as a mean over the seeds."""
    gaps = []
    for seed in seeds:
        model = run(2, n_cells=n_cells, pde=True, bins=400, rng=seed, **SCENES_AS_N_GROWS[name])
        mass = len(model.agents) * model.mass / n_cells
        gaps.append((model.metrics()["wasserstein"], mass / model.pde.total_mass - 1))
    return np.abs(gaps).mean(axis=0)


@pytest.mark.parametrize("name", SCENES_AS_N_GROWS)
def test_the_cells_near_the_pde_as_n_grows(name):
    """Chance falls eightfold from 300 cells to 20,000, to 1/√N = 0.007 at most."""
    distance_of_few, _ = gap_to_pde(name, 300, range(4))
    distance_of_many, mass_gap_of_many = gap_to_pde(name, 20_000, range(2))
    assert distance_of_many < min(distance_of_few / 3, 0.007)
    assert mass_gap_of_many < 0.015


def droplet_spread(epsilon):
    """The cells' standard deviation over the exact droplet's."""
    start = np.arcsin(np.linspace(-1, 1, 2001)[1::2]) / np.sqrt(50)
    model = run(1.5, initial=start, pressure_radius=epsilon, **DROPLET)
    return model.positions.std() / start.std()


def test_the_bias_of_a_finite_range_vanishes_with_it():
    wide_bias = 1 - droplet_spread(0.04)
    narrow_bias = 1 - droplet_spread(0.01)
    assert 0 < narrow_bias < 0.01
    assert wide_bias > 8 * narrow_bias


def test_without_a_limit_the_population_grows_exponentially_even_in_long_steps():
    """A Yule process from N cells has the relative deviation 1/√N at most; allow four."""
    model = run(2, n_cells=10_000, adhesion=0, division_rate=0.8, dt=0.25, diffusion=0, rng=1)
    assert model.metrics()["total_mass"] == pytest.approx(np.exp(1.6), rel=0.04)


@pytest.mark.parametrize("mass", [0.5, 6])
def test_cells_are_born_or_die_along_the_logistic_curve_up_to_the_walls(mass):
    model = run(
        3,
        n_cells=8000,
        mass=mass,
        capacity=mass,
        adhesion=0,
        division_rate=1,
        carrying_capacity=1,
        rng=1,
    )
    assert model.metrics()["total_mass"] == pytest.approx(
        2 / (1 + (2 / mass - 1) * np.exp(-3)), rel=0.04
    )
    assert (
        len(model.agents)
        == len(model.space.active_agents)
        == round(model.metrics()["total_mass"] * 8000 / mass)
    )


def test_without_noise_daughters_still_part_from_their_mothers():
    model = run(
        2, n_cells=200, diffusion=0, adhesion=0, pressure=0.01, division_rate=0.5, dt=0.002, rng=1
    )
    assert np.median(np.diff(np.sort(model.positions))) > 0.5 * 2 / len(model.agents)


@pytest.mark.parametrize(("kind", "more"), [(Idiomatic, {}), (CellModel, {"cell_class": Watching})])
def test_growth_is_the_same_however_the_cells_are_stepped(kind, more):
    own = kind(n_cells=80, rng=1, **EVERYTHING, **more)
    stock = CellModel(n_cells=80, rng=1, **EVERYTHING)
    for model in (own, stock):
        model.advance_to(1)
    assert len(stock.agents) != 80
    assert own.positions.tolist() == stock.positions.tolist()


def test_a_growing_run_keeps_its_overlay_and_parents_and_resumes_exactly(tmp_path):
    def new_run():
        return Run(CellModel(n_cells=60, pde=True, bins=100, rng=1, **EVERYTHING), 0.01)

    whole = new_run()
    part = new_run()
    whole.advance_to(2)
    part.advance_to(1)
    part = resumed(part, tmp_path)
    part.advance_to(2)
    assert part.tracks().equals(whole.tracks())
    assert part.metrics().equals(whole.metrics())
    assert whole.metrics()[["wasserstein", "total_mass", "pde_total_mass"]].notna().all(axis=None)
    saved = part.to_xarray()
    daughter = saved.cell[-1].item()
    born = saved.position.sel(cell=daughter).dropna("time")[0]
    mother = saved.parent.sel(cell=daughter).item()
    assert saved.position.sel(cell=mother, time=born.time) == pytest.approx(born.item(), abs=1e-8)
    assert (saved.parent[:60] == 0).all()
    assert part.model.agents[-1].parent_id == mother
    ax = plots.plot_density(part, Figure().subplots())
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(whole.model.metrics()["total_mass"])
    assert part.frames[-1].field().total_mass == pytest.approx(whole.model.pde.total_mass)


def test_growth_can_be_turned_on_and_off_and_the_pde_restarted(tmp_path):
    recording = Run(CellModel(n_cells=50, pde=True, bins=100, rng=1))
    for until, changes in (
        (0.1, {"division_rate": 2}),
        (0.4, {"division_rate": 0, "wall_adhesion.right": 0.3}),
    ):
        recording.advance_to(until)
        recording.model.update(**changes)
    recording = resumed(recording, tmp_path)
    recording.model.restart_pde()
    recording.advance_to(0.5)
    last = recording.metrics().iloc[-1]
    assert last["total_mass"] == pytest.approx(last["pde_total_mass"])
    assert last["total_mass"] > 1.3
    assert recording.model.wall_adhesion == (0, 0.3)
    assert plots.summary_figure(recording)


@pytest.mark.filterwarnings("always::pde_companion.AccuracyWarning")
def test_a_runaway_population_stops_at_the_limit_with_the_run_kept(cli, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 20_000)
    # The model must reach the limit without having foreseen it.
    monkeypatch.setattr(cautions, "time_of_limit", lambda model: np.inf)
    code, _, error = cli(
        "run --n-cells 30 --division-rate 3 --until 30 --bins 200 "
        "--integrator euler --seed 1 --out a"
    )
    assert code == 1
    assert "limit of 20,000 cells" in error
    assert "the PDE is left there" in error
    assert 19_000 < xr.load_dataset("a/run.nc").position[-1].count() <= 20_000
    assert Path("a/summary.png").exists()
    with pytest.warns(AccuracyWarning, match="1 of 1 runs failed"):
        result = sweep({"division_rate": [3]}, until=30, adhesion=0, seed=1)
    assert "reached the limit" in result.failures["error"][0]


def test_a_run_that_grows_too_stiff_on_its_way_is_kept(cli, monkeypatch):
    monkeypatch.setattr(advance, "WORK_ALWAYS_DONE", 0)
    monkeypatch.setattr(advance, "MOST_WORK", 1e6)
    code, _, error = cli("run --n-cells 30 --division-rate 1 --until 8 --no-pde --seed 1 --out a")
    assert code == 1
    assert "would take far too long" in error
    assert 1 < xr.load_dataset("a/run.nc").time[-1] < 8
    assert Path("a/summary.png").exists()


def test_a_files_profile_keeps_its_scale_and_its_growth_is_compared(cli):
    rows = [
        f"{t},{x},{0.002 / (1 + 3 * np.exp(-0.1 * t))}\n"
        for t in (0, 10)
        for x in range(50, 1000, 100)
    ]
    Path("p.csv").write_text("t,x,u\n" + "".join(rows))
    start = "--initial p.csv --density-column u --frame-interval 1 --mass initial"
    lane = "--half-length 500 --radius 100 --saturation none --adhesion 0 --diffusion 300 --dt 0.1"
    growth = "--division-rate 0.1 --carrying-capacity 0.002"
    assert cli(f"run {start} {lane} {growth} --out a")[0] == 0
    np.testing.assert_allclose(xr.load_dataset("a/run.nc").density[0], 0.0005)
    table = pd.read_csv("a/comparison.csv")
    np.testing.assert_allclose(table["pde_total_mass"], table["measured_mass"], rtol=1e-4)


def test_sweeps_take_each_term_and_each_end(cli):
    line = (
        "--vary wall_adhesion.left=0,neutral --vary division_rate=0,1 "
        "--set wall_adhesion.right=-0.5 --pressure 0.001"
    )
    for count in (1, 2):
        more = f"--seed 1 --metric total_mass --replicates {count}"
        assert cli(f"sweep {line} --until 0.5 --pde --bins 100 {more} --out s")[0] == 0
    table = pd.read_csv("s/results.csv", float_precision="round_trip")
    row = table.iloc[-1]
    direct = run(
        0.5, wall_adhesion=("neutral", -0.5), division_rate=1, pressure=0.001, seed=int(row["seed"])
    )
    assert (row["wall_adhesion.right"], row["spread"]) == (-0.5, direct.metrics()["spread"])
    assert table["pde_total_mass"].tolist() == pytest.approx(
        np.tile([1, 1, np.exp(0.5), np.exp(0.5)], 2), rel=1e-5
    )
    other_line = line.replace("-0.5", "0.5")
    _, _, error = cli(f"sweep {other_line} --until 0.5 --pde --bins 100 --out s")
    assert "holds a sweep with" in error
    rows = mesa.batch_run(
        CellModel, {"wall_adhesion.left": [0, 1], "rng": 1}, max_steps=9, display_progress=False
    )
    assert rows[0]["spread"] < rows[1]["spread"]


def test_a_phase_diagram_draws_the_boundary_of_the_new_terms():
    vary = {"capacity": [1, 2, 4], "pressure": [0.001, 0.01, 0.02]}
    ax = plots.plot_sweep(sweep(vary, until=0, saturation="logistic"), Figure().subplots())
    for capacity, pressure in ax.collections[-1].get_paths()[0].vertices:
        assert capacity == pytest.approx(
            critical_capacity(saturation="logistic", pressure=pressure), rel=0.01
        )


@pytest.mark.slow
def test_the_scenes_show_what_they_say():
    def density(name):
        model = run(SCENES[name].until, **SCENES[name].parameters, rng=1)
        return np.histogram(model.positions, 20, (-1, 1))[0] * 10 / model.n_cells

    adhesive = density("walls-adhesive")
    assert adhesive[[0, -1]].min() > 2 * adhesive[10]
    assert np.ptp(density("walls-neutral")) < 0.25
    repulsive = density("walls-repulsive")
    assert repulsive[10] > 5 * repulsive[0]
    assert density("wound").min() > 0.5
    assert density("local-pressure").max() < 2.1
    assert len(PRESETS) == 13
    assert not PRESETS.keys() & SCENES.keys()


def test_more_than_one_division_in_a_fixed_step_is_refused():
    with pytest.raises(InputError, match="lower dt"):
        CellModel(division_rate=200, integrator="euler")
