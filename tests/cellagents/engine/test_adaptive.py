"""With no numerical setting given, the cells give the exact answers, whatever dt is."""

import pickle

import numpy as np
import pytest
from scipy import stats

from cellagents import AccuracyWarning, Cell, CellModel, InputError, Run
from tests import exact

D = 0.001
ALL_ADHERE = {**exact.ALL_SENSE_ALL, "saturation": "none"}
FREE = {"adhesion": 0, "saturation": "none"}
both_steps = pytest.mark.parametrize("dt", [0.01, 0.1])


def mean_over_time(measure, start, end, every=0.1, model_class=CellModel, **keywords):
    model = model_class(substeps=10**6, rng=1, **keywords)
    values = []
    for t in np.arange(start, end, every):
        model.advance_to(t)
        values.append(measure(model.positions))
    return np.mean(values, axis=0)


def cluster_width(g, diffusion=D):
    """The standard deviation of the steady cluster, whose density is sech²(g x / 2D)."""
    return np.pi / np.sqrt(3) * diffusion / g


# Peaks


@both_steps
@pytest.mark.parametrize("g", [0.5, 1, 3])
def test_a_steady_cluster_has_its_exact_width(g, dt):
    width = mean_over_time(
        np.std, 0.2, 2.2, **ALL_ADHERE, adhesion=g, initial=np.zeros(3000), dt=dt
    )
    assert width == pytest.approx(cluster_width(g), rel=0.03)


def test_so_has_one_in_microns_and_hours():
    keywords = {"half_length": 400, "radius": 100, "adhesion": 40, "diffusion": 30, "dt": 0.25}
    width = mean_over_time(np.std, 1, 12, 0.25, **ALL_ADHERE | keywords, initial=np.zeros(600))
    assert width == pytest.approx(cluster_width(40, diffusion=30), rel=0.03)


def test_so_has_one_that_lies_across_the_seam_of_a_ring():
    def width(x):
        return np.std(x % 2)

    keywords = ALL_ADHERE | {"radius": 0.5, "boundary": "periodic", "initial": np.full(600, -1.0)}
    assert mean_over_time(width, 0.2, 3, **keywords) == pytest.approx(cluster_width(1), rel=0.03)


def test_so_has_that_of_a_rare_type_among_calm_cells():
    """A twentieth of the cells adhere to each other with γ = 20, which makes g = 1."""
    starts = {"sticky": np.zeros(200), "calm": np.linspace(-1, 1, 3800)}
    keywords = {"types": list(starts), "adhesion": [[20, 0], [0, 0]], "initial": starts}
    width = mean_over_time(lambda x: x[:200].std(), 0.1, 1.5, 0.02, **ALL_ADHERE, **keywords)
    assert width == pytest.approx(cluster_width(1), rel=0.03)


@pytest.mark.parametrize("count", [3, 10])
def test_a_few_cells_keep_their_exact_distances(count):
    """The gap after the k-th of n cells is exponential, with the mean n D / k (n - k) g."""
    k = np.arange(1, count)
    extent = mean_over_time(np.ptp, 0.1, 60, 0.02, **ALL_ADHERE, initial=np.zeros(count))
    assert extent == pytest.approx(np.sum(count * D / (k * (count - k))), rel=0.05)


def test_without_noise_a_cluster_collapses_to_the_finest_length_at_a_bounded_cost():
    model = CellModel(saturation="none", initial=np.linspace(-0.1, 0.1, 100), diffusion=0)
    model.advance_to(1)
    assert np.ptp(model.positions) < model.radius / 1000
    assert model.machinery.law.mover.sums_per_step(model.positions, model.t) < 100


@both_steps
def test_a_pile_bursts_from_its_first_instant(dt):
    """It repels with g = -2, and so spreads evenly over ±2t."""
    keywords = {"capacity": 0.2 / 3, "diffusion": 1e-6, "initial": np.zeros(1000), "dt": dt}
    model = CellModel(**exact.ALL_SENSE_ALL, **keywords, rng=1)
    model.advance_to(0.1)
    assert model.positions.std() == pytest.approx(2 * 0.1 / np.sqrt(3), rel=0.01)


@both_steps
def test_two_cells_that_a_steep_weight_holds_apart_do_not_rattle(dt):
    """Their distance feels a spring of the rate γ w' = 100, and twice the diffusion."""
    keywords = {"weight": lambda r: np.tanh((r - 0.1) / 0.01), "diffusion": 1e-5, "dt": dt}
    square = mean_over_time(
        lambda x: (np.ptp(x) - 0.1) ** 2,
        0.1,
        40,
        0.1,
        saturation="none",
        initial=[-0.05, 0.05],
        **keywords,
    )
    assert square == pytest.approx(2e-5 / 100, rel=4 * np.sqrt(2 / 400))


# Walls


@pytest.mark.parametrize("dt", [0.01, 1])
def test_repulsive_walls_hold_a_lone_cell_in_the_middle(dt):
    """With a constant weight, each wall pushes with β times the part of R that lies beyond it."""
    keywords = {
        "wall_adhesion": -5,
        "weight": "constant",
        "radius": 1.5,
        "initial": [0.0],
        "dt": dt,
    }
    square = mean_over_time(np.square, 1, 200, 1, **FREE, **keywords)
    assert square == pytest.approx(D / 10, rel=4 * np.sqrt(2 / 200))


@both_steps
@pytest.mark.parametrize("diffusion", [0.05, D, 1e-4])
@pytest.mark.parametrize("boundary", ["truncate", "reflect"])
def test_a_cue_presses_cells_into_the_exact_layer(boundary, diffusion, dt):
    keywords = {"cue": -0.5, "diffusion": diffusion, "boundary": boundary, "dt": dt}
    model = CellModel(**FREE, **keywords, initial=np.full(30_000, -1.0), substeps=1000, rng=1)
    model.advance_to(max(20 * diffusion / 0.5**2, dt))
    distances = (model.positions + 1) / (diffusion / 0.5)
    assert distances.mean() == pytest.approx(1, rel=0.02)
    assert stats.kstest(distances, "expon").pvalue > 0.001


@pytest.mark.parametrize(("cue", "g"), [(0.5, 0.1), (1, 0.25)])
def test_a_layer_of_adhering_cells_has_its_exact_depth(cue, g):
    """With no flux, D u = cue (1 - F) + g F (1 - F), where F counts from the wall."""
    depth = mean_over_time(
        np.mean, 0.1, 2, 0.02, **ALL_ADHERE, adhesion=g, cue=cue, initial=np.ones(1000)
    )
    assert 1 - depth == pytest.approx(D / g * np.log(1 + g / cue), rel=0.02)


def plain_persistent_cells(boundary, cue, tau, until, step, rng):
    """Cells beside a wall at 0, by very short Euler steps."""
    x = np.zeros(4000)
    velocity = np.sqrt(D / tau) * rng.standard_normal(len(x))
    means = []
    for _ in range(round(until / step)):
        velocity += (-velocity * step + np.sqrt(2 * D * step) * rng.standard_normal(len(x))) / tau
        x += (cue + velocity) * step
        if boundary == "reflect":
            velocity[x < 0] *= -1
        x = x.clip(0)
        means.append(x.mean())
    return np.mean(means[len(means) // 4 :])


@both_steps
@pytest.mark.parametrize("boundary", ["truncate", "reflect"])
def test_persistent_cells_at_a_wall_lie_as_in_a_plain_simulation(boundary, dt, rng):
    expected = plain_persistent_cells(boundary, -0.2, 0.01, until=0.6, step=1e-4, rng=rng)
    keywords = {"cue": -0.2, "persistence": 0.01, "boundary": boundary, "dt": dt}
    depth = 1 + mean_over_time(np.mean, 0.2, 2, **FREE, **keywords, initial=np.full(4000, -1.0))
    assert depth == pytest.approx(expected, rel=0.04)


# Stiff terms


@both_steps
def test_a_strong_pressure_spreads_cells_as_barenblatt_says(dt):
    """The profile is (h² - x²) / 6Pt, with h³ = 9Pt / 2. It starts at t = 0.02."""
    reach = (4.5 * 0.3 * np.array([0.02, 0.42])) ** (1 / 3)
    levels = (np.arange(300) + 0.5) / 300
    shape = 2 * np.sin(np.arcsin(2 * levels - 1) / 3)
    model = CellModel(**FREE, pressure=0.3, diffusion=0, initial=reach[0] * shape, dt=dt)
    model.advance_to(0.4)
    np.testing.assert_allclose(model.positions, reach[1] * shape, atol=0.02)


@pytest.mark.slow
def test_many_cells_under_local_saturation_do_not_outrun_their_window():
    """The group settles into a plateau at K = 2, which is 0.5 wide. Euler's step gives 0.65."""
    laws = {"saturation": "local", "capacity": 2, "adhesion": 3, "weight": "constant"}
    model = CellModel(**laws, n_cells=30_000, initial="concentrated", rng=1)
    model.advance_to(0.5)
    assert model.positions.std() * np.sqrt(12) == pytest.approx(0.5, rel=0.01)
    assert model.saturations().std() < 0.05


# A user's own functions


class Homing(CellModel):
    def drift(self):
        return super().drift() - 200 * self.positions


class HomingCell(Cell):
    @property
    def drift(self):
        return super().drift - 200 * self.x


@pytest.mark.parametrize(
    ("count", "own"),
    [
        (2000, {"cue": lambda x, t: -200 * x}),
        (2000, {"model_class": Homing}),
        (200, {"cell_class": HomingCell}),
    ],
)
def test_a_steep_well_of_the_users_holds_cells_at_the_exact_variance(count, own):
    end = 0.03 + 100 / count
    variance = mean_over_time(np.var, 0.03, 2 * end, 0.01, **FREE, **own, initial=np.zeros(count))
    assert np.sqrt(variance) == pytest.approx(np.sqrt(D / 200), rel=0.03)


@pytest.mark.parametrize("dt", [0.01, 0.1, 1])
def test_a_lone_cell_follows_a_cue_that_changes_within_a_time_step(dt):
    model = CellModel(initial=[0.0], diffusion=0, cue=lambda x, t: np.sin(np.pi * t) ** 2, dt=dt)
    model.advance_to(1)
    assert model.positions[0] == pytest.approx(0.5, rel=0.01)


@both_steps
@pytest.mark.parametrize("is_on", [lambda t: t < 0.2, lambda t: t <= 0.2, lambda t: 0.1 < t < 0.3])
def test_a_cue_can_be_switched_as_a_time_step_ends(is_on, dt):
    model = CellModel(initial=[0.0], diffusion=0, cue=lambda x, t: float(is_on(t)), dt=dt)
    model.advance_to(0.5)
    assert model.positions[0] == pytest.approx(0.2, abs=0.001)


class Jittery(Cell):
    @property
    def drift(self):
        return super().drift + self.random.gauss(0, np.sqrt(2 * D / self.model.dt))


def test_a_random_drift_lasts_for_its_time_step():
    model = CellModel(**FREE, diffusion=0, cell_class=Jittery, initial=np.zeros(1000), rng=1)
    model.advance_to(0.1)
    assert model.positions.var() == pytest.approx(2 * D * 0.1, rel=4 * np.sqrt(2 / 1000))


class Fiddling(Cell):
    def step(self):
        if self.unique_id == 1:
            self.model.update(capacity=1 + self.model.t)
        super().step()


def test_a_change_in_a_cells_turn_does_not_blunt_a_peak():
    width = mean_over_time(
        np.std, 0.1, 0.5, 0.01, **ALL_ADHERE, cell_class=Fiddling, initial=np.zeros(400)
    )
    assert width == pytest.approx(cluster_width(1), rel=0.05)


# Noise


def test_a_lone_cells_moves_are_independent_while_others_need_many_parts():
    model = CellModel(
        saturation="none", half_length=50, initial=[40.0] + [0.0] * 9, adhesion=2, rng=1
    )
    track = []
    for _ in range(4000):
        model.step()
        track.append(model.agents[0].x)
    assert model.machinery.law.mover.sums_per_step(model.positions, model.t) > 10
    moves = np.diff(track) / np.sqrt(2 * D * model.dt)
    assert moves.var() == pytest.approx(1, abs=4 * np.sqrt(2 / len(moves)))
    assert abs(np.corrcoef(moves[1:], moves[:-1])[0, 1]) < 4 / np.sqrt(len(moves))


# Births, deaths and jumps


@pytest.mark.parametrize("dt", [0.01, 0.5])
def test_a_population_follows_the_logistic_curve(dt):
    growth = {"division_rate": 4, "carrying_capacity": 2, "boundary": "periodic", "diffusion": 0.05}
    model = CellModel(**FREE, **growth, n_cells=10_000, dt=dt, substeps=100, rng=1)
    model.advance_to(0.5)
    assert model.metrics()["total_mass"] == pytest.approx(4 / (1 + 3 * np.exp(-2)), rel=0.02)


@both_steps
def test_cells_that_jump_out_of_a_well_have_the_exact_variance(dt):
    """In the cue -kx, the variance settles at (2D + λ ℓ²) / 2k."""
    keywords = {"cue": lambda x, t: -8 * x, "jump_rate": 3, "jump_length": 0.1, "dt": dt}
    variance = mean_over_time(np.var, 0.4, 2, **FREE, **keywords, initial=np.zeros(5000))
    assert np.sqrt(variance) == pytest.approx(np.sqrt((2 * D + 3 * 0.1**2) / 16), rel=0.03)


class Sessile(Cell):
    def step(self):
        pass


def test_a_cell_that_does_not_walk_still_makes_all_its_jumps():
    keywords = {"jump_rate": 5, "jump_length": 0, "jump_shift": 0.01, "cue": 1, "dt": 0.1}
    model = CellModel(**FREE, **keywords, cell_class=Sessile, initial=np.zeros(4000), rng=1)
    model.advance_to(0.4)
    counts = model.space.trait("jumps")
    assert counts.mean() == pytest.approx(2, abs=4 * np.sqrt(2 / 4000))
    np.testing.assert_allclose(model.positions, 0.01 * counts, atol=1e-12)


@pytest.mark.parametrize("dt", [0.1, 1])
def test_a_colony_that_does_not_walk_stays_where_its_jumps_land(dt):
    keywords = {"division_rate": 1, "jump_rate": 1, "jump_target": 0.0, "jump_length": 0, "dt": dt}
    model = CellModel(
        **FREE, **keywords, cue=0.3, diffusion=0, cell_class=Sessile, initial=np.zeros(100), rng=1
    )
    model.advance_to(2)
    assert len(model.positions) > 500
    assert abs(np.median(model.positions)) < 1e-12
    assert abs(model.positions.mean()) < 0.1 * 0.3 * dt


def test_an_error_in_a_late_stage_leaves_the_clock_with_the_cells():
    def cue(x, t):
        if t > 0.055:
            raise KeyError
        return 0.5

    model = CellModel(**FREE, cue=cue, dt=0.1, division_rate=2, diffusion=0, initial=np.zeros(50))
    with pytest.raises(KeyError):
        model.step()
    assert model.t == 0.05
    np.testing.assert_allclose(model.positions, 0.5 * model.t)


# The ways to take a step


class OwnStep(Cell):
    turns = 0

    def step(self):
        self.turns += 1
        super().step()


class OwnDrift(Cell):
    @property
    def drift(self):
        return super().drift


class OwnModelsDrift(CellModel):
    def drift(self):
        return super().drift()


class ByHand(CellModel):
    def step(self):
        self.agents.shuffle_do("step")


def wavy(x, t):
    return np.sin(40 * t) - 30 * x


TIGHT = {"saturation": "none", "initial": lambda x: np.exp(-((x / 0.05) ** 2)), "n_cells": 40}
STIFF = {
    "a peak": TIGHT | {"adhesion": 3},
    "a wall": TIGHT | {"cue": 9, "adhesion": 2, "boundary": "reflect", "persistence": 0.02},
    "a ring": TIGHT | {"cue": 9, "pressure": 0.05, "boundary": "periodic"},
    "a cue": TIGHT | {"cue": wavy, "types": ["A", "B"], "diffusion": [D, 0.01]},
    "events": TIGHT
    | {"division_rate": 9, "carrying_capacity": 4, "jump_rate": 4, "adhesion": 2, "cue": wavy},
    "all": TIGHT
    | {
        "saturation": "local",
        "types": ["A", "B"],
        "adhesion": [[3, 1], [0.5, 2]],
        "division_rate": [6, 0],
        "persistence": [0, 0.05],
        "jump_rate": 3,
        "pressure": 0.01,
        "boundary": "reflect",
        "cue": 6,
    },
}


@pytest.mark.parametrize("name", STIFF)
def test_every_way_to_take_a_step_gives_the_same_bits(name):
    models = [
        model_class(**STIFF[name], **more, rng=2)
        for model_class, more in [
            (CellModel, {"substeps": 50}),
            (CellModel, {}),
            (CellModel, {"cell_class": OwnStep}),
            (CellModel, {"cell_class": OwnDrift}),
            (OwnModelsDrift, {"cell_class": OwnStep}),
            (ByHand, {"cell_class": OwnStep}),
            (ByHand, {}),
        ]
    ]
    for model in models:
        model.advance_to(0.2)
        assert model.positions.tolist() == models[0].positions.tolist()
    assert max(cell.turns for cell in models[2].agents) == 20
    assert models[2].follows_stock_law
    assert models[-1].follows_stock_law


@pytest.mark.parametrize("name", STIFF)
def test_a_stored_run_goes_on_with_the_same_bits(name, tmp_path):
    keywords = STIFF[name] | {"initial": np.linspace(-0.05, 0.05, 40)}
    run = Run(CellModel(**keywords, rng=2))
    run.advance_to(0.07)
    run.save(tmp_path / "run.nc")
    functions = {"cue": wavy} if keywords.get("cue") is wavy else {}
    copies = [Run.load(tmp_path / "run.nc", **functions), pickle.loads(pickle.dumps(run))]
    for each in [run, *copies]:
        each.advance_to(0.2)
        assert each.model.positions.tolist() == run.model.positions.tolist()


# What the user is told


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"adhesion": 1e5, "saturation": "none"}, "cells drift at up to"),
        ({"pressure": 1, "pressure_radius": 1e-5}, "pressure of 1 is stiff over the range 1e-05"),
        ({"jump_rate": 1e9}, "divide, jump or drift that fast"),
    ],
)
def test_absurd_work_is_refused_before_the_first_time_step_ends(keywords, cause):
    model = CellModel(**keywords, rng=1)
    before = model.positions
    with pytest.raises(InputError, match=f"to 30 would take far too long.*{cause}"):
        model.advance_to(30)
    assert model.t == 0
    assert model.positions.tolist() == before.tolist()


def test_a_stiff_start_that_soon_passes_is_not_refused():
    model = CellModel(**FREE, pressure=0.3, initial=np.zeros(10_000), rng=1)
    next(model.steps_to(1000))
    assert model.t == 0.01


@pytest.mark.parametrize(
    "keywords",
    [
        {"preset": "aps"},
        {"adhesion": 0, "cue": 0.5},
        {"pressure": 0.3},
        {"saturation": "none", "adhesion": 3, "integrator": "heun"},
    ],
)
def test_whoever_chooses_a_fixed_step_gets_one_note_where_it_matters(keywords):
    with pytest.warns(AccuracyWarning, match="The fixed step of integrator=") as notes:
        CellModel(**{"integrator": "euler"} | keywords, substeps=50, rng=1).advance_to(10)
    assert len(notes) == 1


@pytest.mark.parametrize("preset", ["nonlocal-k06", "walls-adhesive", "logistic-pressure"])
def test_and_none_where_it_does_not(preset, recwarn):
    CellModel(preset=preset, integrator="euler", substeps=50, rng=1).advance_to(10)
    assert not recwarn
