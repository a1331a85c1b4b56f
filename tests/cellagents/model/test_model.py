import copy
import gc
import math
import pickle
import signal
import weakref

import mesa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa.experimental.continuous_space import ContinuousSpace

from cellagents import AccuracyWarning, Cell, CellModel, InputError
from tests.exact import direct_forces

BOUNDARIES = ["truncate", "reflect", "periodic"]


class Counting(Cell):
    calls = 0

    def step(self):
        self.calls += 1
        super().step()


def after(steps, model):
    for _ in range(steps):
        model.step()
    return model


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("saturation", ["none", "local", "nonlocal"])
@pytest.mark.filterwarnings("ignore:The fixed step")
def test_eulers_trajectories_equal_a_plain_twin(boundary, saturation, rng):
    x = rng.uniform(-1, 1, 120)
    laws = {"boundary": boundary, "saturation": saturation, "capacity": 0.3}
    model = after(
        4,
        CellModel(
            initial=x, diffusion=0.05, cue=0.2, integrator="euler", substeps=10, rng=5, **laws
        ),
    )
    noise = np.random.default_rng(5)
    for _ in range(40):
        x = (
            x
            + (direct_forces(x, **laws)[0] + 0.2) * 0.01
            + math.sqrt(2 * 0.05 * 0.01) * noise.standard_normal(120)
        )
        x = {
            "truncate": x.clip(-1, 1),
            "reflect": np.where(abs(x) > 1, 2 * np.sign(x) - x, x),
            "periodic": (x + 1) % 2 - 1,
        }[boundary]
    np.testing.assert_allclose(model.positions, x, atol=1e-12)
    np.testing.assert_allclose(
        [model.drift() - 0.2, model.saturations()], direct_forces(x, **laws), atol=1e-11
    )


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    "more", [{"cue": 0.3}, {"weight": np.cos}, {"cue": lambda x, t: t - x}, {"integrator": "heun"}]
)
def test_a_subclass_is_called_and_moves_exactly_as_the_arrays_do(boundary, more):
    parameters = {
        "n_cells": 60,
        "boundary": boundary,
        "diffusion": 0.05,
        "substeps": 7,
        "rng": 3,
        **more,
    }
    arrays, agents = (
        after(3, CellModel(cell_class=kind, **parameters)) for kind in (Cell, Counting)
    )
    assert {cell.calls for cell in agents.agents} == {21}
    assert (agents.positions == arrays.positions).all()


@pytest.mark.parametrize("cue", [0.2, lambda x, t: 0.2 + np.sin(9 * t) * x])
def test_heun_equals_a_plain_twin(cue, rng):
    def velocity(x, t):
        return direct_forces(x)[0] + (cue(x, t) if callable(cue) else cue)

    x, noise = rng.uniform(-1, 1, 120), np.random.default_rng(5)
    model = after(
        2, CellModel(initial=x, diffusion=0.05, cue=cue, integrator="heun", substeps=10, rng=5)
    )
    for t in np.arange(20) * 0.01:
        kicks, first = math.sqrt(2 * 0.05 * 0.01) * noise.standard_normal(120), velocity(x, t)
        second = velocity((x + first * 0.01 + kicks).clip(-1, 1), t + 0.01)
        x = (x + (first + second) * 0.005 + kicks).clip(-1, 1)
    np.testing.assert_allclose(model.positions, x, atol=1e-12)


def test_stepping_the_agents_by_hand_moves_them_all_at_once():
    model, by_hand = after(2, CellModel(rng=1)), CellModel(rng=1)
    by_hand.agents.shuffle_do("step")
    by_hand.agents.do("step")
    assert (by_hand.positions == model.positions).all()


def test_cells_are_mesa_agents_in_mesas_space():
    model = after(3, CellModel(n_cells=40, rng=1))
    assert isinstance(model, mesa.Model) and isinstance(model.space, ContinuousSpace)
    model.agents.shuffle(inplace=True)
    assert model.positions.tolist() == [cell.position[0] for cell in model.agents]
    assert model.drift().tolist() == [cell.drift for cell in model.agents]
    assert model.saturations().tolist() == [cell.saturation for cell in model.agents]
    cell = model.agents[0]
    assert (
        len(cell.get_neighbors_in_radius(0.3)[0])
        == (abs(model.positions - cell.x) <= 0.3).sum() - 1
    )
    cell.position = [0.123]
    np.testing.assert_allclose(model.drift(), direct_forces(model.positions)[0], atol=1e-12)


def test_rows_clock_and_pde():
    model = after(3, CellModel(pde=True, substeps=10, rng=1))
    table = model.datacollector.get_model_vars_dataframe()
    assert list(table) == [
        "t",
        "spread",
        "clusters",
        "peak_density",
        "repelled_fraction",
        "wall_fraction",
        "wasserstein",
    ]
    assert table["t"].tolist() == [0, 0.1, 0.2, 0.3]
    assert model.steps == 3 and model.pde.t == model.t
    assert table["wasserstein"][0] < 0.002  # within a bin of these very cells
    model.advance_to(0.45)
    assert model.t == 0.45
    assert (model.positions == after(45, CellModel(rng=1)).positions).all()


def test_seeds():
    reference = CellModel(rng=7).positions
    for keywords in ({"seed": 7}, {"rng": np.int64(7)}):
        assert (CellModel(**keywords).positions == reference).all()
    assert (
        CellModel(rng=np.random.default_rng(7)).positions
        == CellModel(rng=np.random.PCG64(7)).positions
    ).all()
    unseeded = CellModel()
    assert (CellModel(seed=unseeded.seed).positions == unseeded.positions).all()
    assert unseeded.seed != CellModel().seed


@given(st.sampled_from(BOUNDARIES), st.floats(0, 1e4), st.floats(-1e3, 1e3), st.integers(1, 50))
def test_cells_stay_inside_however_far_they_jump(boundary, diffusion, cue, n_cells):
    model = after(
        3, CellModel(boundary=boundary, diffusion=diffusion, cue=cue, n_cells=n_cells, rng=0)
    )
    assert abs(model.positions).max() <= 1


@given(
    st.sampled_from([1e-6, 0.37, 500.0]),
    st.sampled_from([1e-3, 3600.0]),
    st.sampled_from(["local", "nonlocal"]),
)
def test_units_do_not_matter(length, time, saturation):
    shared = {"n_cells": 50, "substeps": 30, "rng": 2, "saturation": saturation}
    scaled = CellModel(
        half_length=length, radius=0.5 * length, capacity=0.6 / length, adhesion=length / time,
        diffusion=1e-3 * length**2 / time, dt=0.01 * time, **shared,
    )  # fmt: skip
    plain = after(1, CellModel(**shared))
    np.testing.assert_allclose(after(1, scaled).positions / length, plain.positions, atol=1e-12)
    assert scaled.metrics()["clusters"] == plain.metrics()["clusters"]


def test_update_reaches_cells_and_pde_or_neither():
    model = after(5, CellModel(pde=True, rng=1))
    model.update(capacity=0.3, weight="constant", dt=0.005)
    model.radius = 0.4
    np.testing.assert_allclose(
        model.drift(),
        direct_forces(model.positions, capacity=0.3, weight="constant", radius=0.4)[0],
        atol=1e-12,
    )
    assert abs(model.pde.fields().saturation - model.fields(model.pde.x).saturation).mean() < 0.03
    assert after(1, model).t == model.pde.t == 0.055
    for changes, message in (
        ({"radius": -1}, "radius is -1"),
        ({"n_cells": 5}, "new model"),
        ({"adhesoin": 1}, "adhesion"),
    ):
        with pytest.raises(InputError, match=message):
            model.update(capacity=0.9, **changes)
    assert model.capacity == model.pde.capacity == 0.3


def test_a_pde_can_be_started_late():
    model = after(2, CellModel(rng=1))
    model.restart_pde()
    distances = after(1, model).datacollector.get_model_vars_dataframe()["wasserstein"]
    assert distances[:3].isna().all() and distances[3] < 0.005


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_copy_goes_on_identically_also_after_a_birth(duplicate):
    model = after(3, CellModel(n_cells=20, pde=True, rng=1))
    twin = duplicate(model)
    for each in (model, twin):
        after(3, each)
        Cell(each, 0.25)
        with pytest.warns(AccuracyWarning, match="born or died"):
            after(3, each)
    assert twin.steps == model.steps == 9
    assert (twin.positions == model.positions).all()
    assert [cell.unique_id for cell in twin.agents] == list(range(1, 22))
    assert twin.datacollector.get_model_vars_dataframe().equals(
        model.datacollector.get_model_vars_dataframe()
    )


def test_a_finished_model_is_freed():
    reference = weakref.ref(after(1, CellModel(pde=True)))
    gc.collect()
    assert reference() is None


def test_ctrl_c_leaves_cells_and_clock_together():
    pressed = []

    def cue(x, t):
        if 0.04 < t < 0.05 and not pressed:
            pressed.append(t)
            signal.raise_signal(signal.SIGINT)
        return 0

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    model = CellModel(cue=cue, cell_class=Counting, substeps=100, rng=1)
    with pytest.raises(KeyboardInterrupt):
        model.step()
    signal.signal(signal.SIGINT, previous)
    assert model.t == 0.05 and (model.positions == after(5, CellModel(rng=1)).positions).all()


def test_a_step_that_forgets_the_clock_is_named():
    class Forgetful(CellModel):
        def step(self):
            pass

    with pytest.raises(InputError, match=r"call super\(\).step\(\)"):
        Forgetful().advance_to(1)


def test_steps_go_on_after_one_has_raised():
    failures = [KeyError("once")]

    def cue(x, t):
        if t > 0.025 and failures:
            raise failures.pop()
        return 0

    model = after(2, CellModel(cue=cue, rng=1))
    with pytest.raises(KeyError):
        model.step()
    assert (after(2, model).positions == after(4, CellModel(rng=1)).positions).all()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_cells": 0}, "n_cells is 0"),
        ({"n_cells": 10**9}, "at most 5,000,000"),
        ({"dt": math.nan}, "dt is nan"),
        ({"saturation": "non-local"}, "Did you mean 'nonlocal'"),
        ({"ncells": 3}, "Did you mean 'n_cells'"),
        ({"sed": 3}, "Did you mean 'seed'"),
        ({"initial": [0, 1.5]}, r"initial\[1\] is 1.5, outside"),
        ({"initial": [0, math.nan]}, r"initial\[1\] is nan"),
        ({"initial": []}, "initial positions is 0"),
        ({"initial": [0, 0.5], "n_cells": 3}, "omit n_cells"),
        ({"rng": 1, "seed": 2}, "only one"),
        ({"seed": -1}, "seed is -1"),
        ({"pde": "no"}, "True or False"),
        ({"cell_class": int}, "subclass of Cell"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        CellModel(**keywords)


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="raise substeps"):
        CellModel().advance_to(1e9)
