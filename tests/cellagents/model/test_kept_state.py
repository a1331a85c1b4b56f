"""Copies, loaded runs and replicates have exactly the right state, also with a user's classes."""

import copy
import pickle

import numpy as np
import pytest

from cellagents import (
    AccuracyWarning,
    Cell,
    CellModel,
    InputError,
    Run,
    compute_forces,
    replicate,
    sweep,
)
from tests.cellagents.model.test_own_models import resumed

TWO = {"types": ["A", "B"], "adhesion": [[2, 1], [-1, 0.5]]}


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


class RestoresItself(Cell):
    def __setstate__(self, state):
        for part in (
            state if isinstance(state, tuple) else [state]
        ):  # its dictionary, and Mesa's slots
            for name, value in part.items():
                setattr(self, name, value)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
@pytest.mark.parametrize("cell_class", [Cell, RestoresItself])
def test_a_copy_made_after_a_death_has_the_same_cells(duplicate, cell_class):
    model = CellModel(initial=[-0.5, 0, 0.5], cell_class=cell_class, rng=1)
    model.agents[0].remove()
    assert [cell.x for cell in duplicate(model).agents] == [0, 0.5]


# Loading


class Growing(CellModel):
    def __init__(
        self, division_rate=0.5, carrying_capacity=3, pressure=0.01, wall_adhesion=1, **keywords
    ):
        own = {"division_rate": division_rate, "carrying_capacity": carrying_capacity}
        super().__init__(pressure=pressure, wall_adhesion=wall_adhesion, **own, **keywords)


class TwoByDefault(CellModel):
    def __init__(self, **keywords):
        super().__init__(**{"types": ["A", "B"], "mass": 2, "integrator": "heun"} | keywords)


class AlwaysTwo(CellModel):
    def __init__(self, **keywords):
        super().__init__(types=["A", "B"], **keywords)


@pytest.mark.parametrize(
    ("kind", "keywords", "changes"),
    [
        (
            Growing,
            {},
            {"division_rate": 0, "carrying_capacity": None, "pressure": 0, "wall_adhesion": 0},
        ),
        (TwoByDefault, {"types": None, "mass": 1}, {"integrator": "euler"}),
        (AlwaysTwo, {}, {"adhesion.A.B": -1}),
    ],
)
def test_a_loaded_model_has_the_files_parameters_and_not_its_class_defaults(
    kind, keywords, changes, tmp_path
):
    run = Run(kind(n_cells=20, rng=1, **keywords))
    run.model.update(**changes)
    run.advance_to(0.1)
    loaded = resumed(run, tmp_path, model_class=kind)
    assert loaded.model.parameters.as_dict() == run.model.parameters.as_dict()
    for each in (run, loaded):
        each.advance_to(0.3)
    assert loaded.model.positions.tolist() == run.model.positions.tolist()


def test_loading_never_ignores_a_keyword(tmp_path):
    run = Run(CellModel(n_cells=5, crowding_weight=np.cos, rng=1))
    assert (
        resumed(run, tmp_path, crowding_weight=np.cos, weight="linear", cue=0).model.weight
        == "linear"
    )
    for wrong in ({"cue": lambda x, t: x}, {"weight": "constant"}, {"crowding_weight": "constant"}):
        with pytest.raises(InputError, match=rf"run\.model\.update\({next(iter(wrong))}="):
            resumed(run, tmp_path, **{"crowding_weight": np.cos} | wrong)
    with pytest.raises(InputError, match=r"takes no division_rate.*run\.model\.update"):
        resumed(run, tmp_path, crowding_weight=np.cos, division_rate=1)


# Replicates


class Fifty(CellModel):
    def __init__(self, n_cells=50, **keywords):
        super().__init__(n_cells=n_cells, **keywords)


class WithAStray(CellModel):
    def __init__(self, **keywords):
        super().__init__(**keywords)
        Cell(self, self.rng.uniform(-1, 1))


class OfAnyType(Cell):
    def __init__(self, model, x):
        super().__init__(model, x)
        self.type = self.random.choice(["A", "B", "B", "B"])


@pytest.mark.filterwarnings("ignore:Cells were born")
@pytest.mark.parametrize(
    "keywords",
    [
        {"model_class": Fifty, "n_cells": 80},
        {"model_class": AlwaysTwo, "adhesion": TWO["adhesion"]},
        {"model_class": TwoByDefault, "types.A": 3},
        {"model_class": WithAStray, "pde": False},
        {"cell_class": OfAnyType, **TWO},
    ],
)
def test_replicates_of_ones_own_classes_all_run_from_the_same_cells(keywords):
    result = replicate(3, until=0.1, seed=1, bins=50, **keywords)
    first, last = (result.density[result.density["t"] == t] for t in (0, 0.1))
    assert len(result.seeds) == 3
    assert first["low"].equals(first["high"]) and not last["low"].equals(last["high"])


def test_replicates_that_share_their_start_share_it_with_the_pde():
    with pytest.warns(AccuracyWarning, match="the PDE starts from the cells"):
        result = replicate(3, until=0.1, same_start=True, pde_start="profile", seed=1)
    assert result.density.equals(replicate(3, until=0.1, same_start=True, seed=1).density)
    assert (
        result.run.frames[0].metrics["wasserstein"] < 0.001
    )  # half a bin; from the profile it is about 0.04


class FromProfile(CellModel):
    def __init__(self, **keywords):
        super().__init__(pde_start="profile", **keywords)


def test_so_they_do_where_a_subclass_fixes_the_pdes_start():
    keywords = {"model_class": FromProfile, "until": 0.1, "seed": 1, "bins": 100}
    assert replicate(2, **keywords).run.model.pde_start == "profile"
    with pytest.warns(AccuracyWarning, match="the PDE starts from the cells"):
        assert replicate(2, **keywords, same_start=True).run.frames[0].metrics["wasserstein"] < 0.01


class Homesick(Cell):
    def __init__(self, model, x):
        super().__init__(model, x / 2)
        self.home = self.x

    @property
    def drift(self):
        return 5 * (self.home - self.x)


def test_a_cell_that_moves_itself_at_birth_does_so_once_in_every_replicate():
    table = replicate(
        3, until=0.5, cell_class=Homesick, n_cells=30, diffusion=0, pde=False, seed=1
    ).metrics
    assert np.ptp(table[table["metric"] == "spread"][["low", "high"]].to_numpy()) == 0


# A class that states its type


class Leader(Cell):
    type = "B"


class SaysB:
    type = "B"


class LeaderByMixin(SaysB, Cell):
    pass


class LeaderByProperty(Cell):
    @property
    def type(self):
        return "B"


@pytest.mark.parametrize("kind", [Leader, LeaderByMixin, LeaderByProperty])
def test_a_cell_moves_and_is_recorded_as_the_type_that_its_class_states(kind, tmp_path):
    model = CellModel(
        initial={"A": [-0.2], "B": [0.3]}, diffusion=0, integrator="euler", rng=1, **TWO
    )
    leader = kind(model, 0.0)
    run = Run(model)
    run.advance_to(0.01)
    drift = compute_forces([-0.2, 0.3, 0], cell_types=["A", "B", "B"], n_cells=2, **TWO).drift[2]
    assert leader.type == "B" and leader.x == pytest.approx(0.01 * drift)
    assert (
        resumed(run, tmp_path, agent_classes=[kind]).tracks()["type"].tolist()
        == ["A", "B", "B"] * 2
    )


def test_a_stated_type_can_change_is_inherited_and_must_exist():
    mother = CellModel(n_cells=2, cell_class=Leader, **TWO).agents[0]
    assert Leader.type == mother.type == "B"
    mother.type = "A"
    assert mother.divide().type == "A" and mother.model.metrics()["total_mass.A"] == 1
    assert (
        CellModel(n_cells=1, cell_class=Leader).agents[0].type == "B"
    )  # with no types it is only a label
    other = CellModel(n_cells=2, types=["X", "Y"])
    with pytest.raises(InputError, match="type cannot be 'B'"):
        Leader(other, 0.0)
    assert len(other.agents) == 2


def test_a_sweep_tells_one_stated_type_from_another(tmp_path):
    def run_with(name):
        kind = type("Stating", (Cell,), {"type": name})
        sweep({"capacity": [1]}, until=0, n_cells=2, cell_class=kind, out=tmp_path, **TWO)

    run_with("A")
    with pytest.raises(InputError, match="holds a sweep with cell_class"):
        run_with("B")
