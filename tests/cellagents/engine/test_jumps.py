"""The cells' long jumps, against closed forms, the plain law and the PDE."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from cellagents import Cell, CellModel, InputError, Run, law, plots
from cellagents.runs.frame import Frame
from tests import exact

ONLY_JUMPS = {"adhesion": 0, "saturation": "none", "diffusion": 0}


def halfway_to_the_right(x):
    return (x + 1) / 2


@pytest.mark.parametrize("boundary", ["truncate", "reflect", "periodic"])
@pytest.mark.parametrize("target", [None, 0.9, halfway_to_the_right])
def test_cells_jump_a_poisson_number_of_times_and_land_as_the_law_says(target, boundary, rng):
    """The time step is so long that many cells jump twice in it."""
    count = 20_000
    model = CellModel(
        **ONLY_JUMPS,
        initial=np.full(count, -0.5),
        boundary=boundary,
        jump_rate=2,
        jump_target=target,
        jump_shift=0.8,
        jump_length=0.1,
        dt=0.4,
        rng=1,
    )
    model.advance_to(0.8)
    jumps = Frame.of(model).jumps

    expected = np.full(count, -0.5)
    for number in range(5):
        has_jumped_so_often = jumps == number
        assert (
            stats.binomtest(has_jumped_so_often.sum(), count, stats.poisson.pmf(number, 1.6)).pvalue
            > 1e-4
        )
        assert stats.ks_2samp(model.positions[has_jumped_so_often], expected).pvalue > 1e-4
        expected = law.jump_landings(expected, rng.standard_normal(count), model.parameters)


def test_a_ripple_on_a_ring_fades_and_travels_at_the_exact_rate():
    model = CellModel(
        **ONLY_JUMPS,
        initial=np.zeros(40_000),
        boundary="periodic",
        jump_rate=0.5,
        jump_shift=0.3,
        dt=0.1,
        rng=1,
    )
    model.advance_to(2)
    q = np.pi * np.arange(1, 4)
    expected = np.exp(2 * 0.5 * (np.exp(-((q * 0.25) ** 2) / 2 - 0.3j * q) - 1))
    found = np.exp(-1j * np.outer(q, model.positions)).mean(axis=1)
    np.testing.assert_allclose(found, expected, atol=3 / np.sqrt(40_000))


@pytest.mark.slow
def test_aimed_jumps_settle_in_the_exact_steady_state():
    model = CellModel(
        **ONLY_JUMPS | {"diffusion": 0.02},
        n_cells=10_000,
        boundary="reflect",
        jump_rate=1,
        jump_target=0.8,
        jump_length=0.1,
        substeps=100,
        rng=1,
    )
    model.advance_to(8)
    result = stats.kstest(model.positions, exact.steady_under_aimed_jumps, (0.8, 0.1, 1, 0.02))
    assert result.pvalue > 0.001


def test_each_type_jumps_at_its_own_rate():
    model = CellModel(types=["A", "B", "C"], jump_rate=[0, 3, 1], n_cells=6000, rng=1)
    model.advance_to(1)
    means = [part.jumps.mean() for part in Frame.of(model).by_type()]
    assert means[0] == 0 and means[1:] == pytest.approx([3, 1], rel=0.07)


@pytest.mark.parametrize(
    "more",
    [
        {"boundary": "periodic", "jump_shift": 0.3, "integrator": "heun"},
        {"boundary": "reflect", "jump_target": np.negative, "division_rate": 0.2},
        {"boundary": "reflect", "types": ["A", "B"], "jump_rate": [0.1, 1], "jump_target": 0.5},
    ],
)
def test_many_cells_follow_the_pde_and_not_one_without_jumps(more):
    shared = {"n_cells": 20_000, "initial": lambda x: np.exp(2 * x), "diffusion": 0.01}
    model = CellModel(**shared | {"jump_rate": 0.5} | more, pde=True, substeps=100, rng=1)
    model.advance_to(3)
    assert model.metrics()["wasserstein"] < 0.008 and Frame.of(model).gap() is None

    without_jumps = CellModel(**shared, pde=True, substeps=100, rng=1)
    without_jumps.advance_to(3)
    apart = stats.wasserstein_distance(model.positions, without_jumps.positions)
    assert apart > 0.05


class OwnStep(Cell):
    def step(self):
        super().step()


class OwnDrift(Cell):
    @property
    def drift(self):
        return super().drift


class ByHand(CellModel):
    def step(self):
        self.agents.shuffle_do("step")


@pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")
@pytest.mark.parametrize("boundary", ["truncate", "reflect", "periodic"])
@pytest.mark.parametrize(
    "more",
    [
        {"jump_rate": 3, "jump_shift": 0.2},
        {"persistence": 0.1},
        {"persistence": 0.1, "integrator": "heun", "jump_rate": 3, "division_rate": 1},
        {"persistence": [0, 0.3], "types": ["A", "B"], "jump_rate": [2, 0]},
        {"persistence": 0.1, "saturation": "none", "adhesion": 3, "pressure": 0.002},
    ],
)
def test_a_users_own_cells_move_just_like_the_stock_ones(more, boundary):
    keywords = {"n_cells": 40, "diffusion": 0.2, "boundary": boundary, "rng": 1} | more
    models = [
        CellModel(**keywords, substeps=10),
        CellModel(**keywords, cell_class=OwnStep),
        CellModel(**keywords, cell_class=OwnDrift),
        ByHand(**keywords),
    ]
    for model in models:
        model.advance_to(0.5)
    for model in models[1:]:
        np.testing.assert_allclose(model.positions, models[0].positions, atol=1e-9)


def test_terms_that_are_off_draw_no_random_numbers():
    model = CellModel(initial=np.zeros(5), adhesion=0, jump_rate=0, persistence=0, rng=1)
    generator = np.random.default_rng(1)
    model.advance_to(0.03)
    generator.standard_normal(15)
    assert model.rng.random() == generator.random()
    assert "jumps" not in Run(model).tracks() and "heading" not in Run(model).to_xarray()


def test_pictures_do_not_draw_a_jump_as_a_walk():
    """These cells stand still between jumps, so every line that is drawn must be level."""
    run = Run(CellModel(**ONLY_JUMPS, n_cells=30, jump_rate=2, rng=1), record_every=0.1)
    run.advance_to(2)
    paths = [
        path for lines in plots.plot_trajectories(run).collections for path in lines.get_paths()
    ]
    rises = np.concatenate([np.diff(path.vertices[:, 1]) for path in paths])
    drawn = rises[~np.isnan(rises)]

    by_cell = run.tracks().groupby("cell")
    has_moved = by_cell.position.diff().dropna() != 0
    assert (has_moved == (by_cell.jumps.diff().dropna() > 0)).all()
    assert not drawn.any() and 400 < len(drawn) == (~has_moved).sum() < 560


def test_a_file_holds_the_jumps_of_a_run_that_began_without_them(tmp_path):
    run = Run(CellModel(n_cells=20, division_rate=1, rng=1), record_every=0.25)
    run.advance_to(0.5)
    run.model.update(jump_rate=4, jump_target=halfway_to_the_right)
    run.advance_to(1)
    run.save(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as saved:
        assert ((saved.jumps == -1) == saved.position.isnull()).all()
        assert saved.jumps.sel(time=0.5).max() == 0 < saved.jumps.sel(time=1).max()
    with pytest.raises(InputError, match="your own jump_target"):
        Run.load(tmp_path / "run.nc")
    loaded = Run.load(tmp_path / "run.nc", jump_target=halfway_to_the_right)
    assert loaded.tracks().equals(run.tracks())


def test_a_fixed_step_too_long_for_the_rate_is_refused():
    with pytest.raises(InputError, match=r"jump_rate is 200, .* dt = 0.01; lower dt"):
        CellModel(jump_rate=200, integrator="euler")


def test_flags_and_sweeps_reach_the_jumps(cli):
    line = "--vary jump_rate=0,2 --vary persistence=0,1 --jump-target 0.5 --jump-length 0.01"
    code, *_ = cli(f"sweep {line} --adhesion 0 --replicates 1 --until 4 --seed 1 --dpi 30 --out s")
    rows = np.genfromtxt("s/results.csv", delimiter=",", names=True)
    assert code == 0 and ((rows["spread"] < 0.1) == (rows["jump_rate"] == 2)).all()
