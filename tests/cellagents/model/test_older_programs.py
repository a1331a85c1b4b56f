"""Programs that are older than jumps and persistence, and may have their own use for the names."""

import numpy as np
import pytest

from cellagents import AccuracyWarning, Cell, CellModel, InputError, Run, sweep
from cellagents.forces import Forces
from cellagents.parameters import CellParameters

pytestmark = pytest.mark.filterwarnings("ignore:.* was set as an attribute")


class Hopper(Cell):
    persistence = "high"

    def step(self):
        super().step()
        if self.rng.random() < self.model.jump_rate:
            self.move(self.model.jump_length)


class Hopping(CellModel):
    def __init__(self, jump_rate=0.5, **keywords):
        self.jump_rate = jump_rate
        super().__init__(**{"cell_class": Hopper} | keywords)
        self.jump_length = -0.1


STILL = {"adhesion": 0, "diffusion": 0, "initial": np.zeros(3), "rng": 1}


def test_its_attributes_stay_its_own_and_a_warning_says_so():
    with pytest.warns(AccuracyWarning, match="jump_rate was set as an attribute"):
        model = Hopping(jump_rate=1, **STILL)
    model.advance_to(0.05)
    assert model.positions == pytest.approx([-0.5] * 3)
    assert model.parameters.jump_rate == 0 and model.agents[0].persistence == "high"


def test_its_runs_resume(tmp_path):
    run = Run(Hopping(jump_rate=0.3, **STILL))
    run.advance_to(0.05)
    run.save(tmp_path / "run.nc")
    loaded = Run.load(tmp_path / "run.nc", model_class=Hopping, cell_class=Hopper, jump_rate=0.3)
    for each in (run, loaded):
        each.advance_to(0.1)
    assert loaded.model.jump_rate == 0.3
    assert loaded.model.positions.tolist() == run.model.positions.tolist()


def test_its_sweeps_vary_its_own_keyword():
    keywords = {"n_cells": 20, "diffusion": 0, "adhesion": 0}
    result = sweep({"jump_rate": [0, 1]}, model_class=Hopping, until=0.3, seed=1, **keywords)
    spreads = result.results.groupby("jump_rate").spread.mean()
    assert spreads[0] > 0.4 and spreads[1] == 0


def test_a_stock_model_takes_the_assignment_as_a_change_of_its_parameter():
    model = CellModel(n_cells=5, rng=1)
    model.jump_rate = 2
    assert model.parameters.jump_rate == 2


def test_a_value_on_a_stock_cell_is_remarked_on():
    model = CellModel(n_cells=5, rng=1)
    with pytest.warns(AccuracyWarning, match="own persistence, which the stock law does not read"):
        model.agents[0].persistence = 2


@pytest.mark.filterwarnings("error")
def test_a_program_that_gives_the_parameter_means_ours_from_then_on():
    class Plain(Cell):
        pass

    model = CellModel(n_cells=5, cell_class=Plain, jump_rate=1, rng=1)
    for rate in (0, 2):
        model.jump_rate = rate
    model.jump_length = 0.1
    assert (model.parameters.jump_rate, model.parameters.jump_length) == (2, 0.1)

    with pytest.warns(AccuracyWarning, match="did not change the built-in persistence"):
        model.persistence = 1
    model.update(persistence=3)
    assert model.persistence == 3


def test_loading_refuses_another_value_for_a_parameter_that_a_subclass_passes_on(tmp_path):
    class Passing(CellModel):
        def __init__(self, jump_rate=0.5, **keywords):
            super().__init__(jump_rate=jump_rate, **keywords)

    Run(Passing(jump_rate=2, n_cells=5, rng=1)).save(tmp_path / "run.nc")
    assert Run.load(tmp_path / "run.nc", model_class=Passing).model.jump_rate == 2
    with pytest.raises(InputError, match="This run has jump_rate = 2"):
        Run.load(tmp_path / "run.nc", model_class=Passing, jump_rate=5)


def test_forces_still_give_plain_kicks():
    p = CellParameters(types=["A", "B"], diffusion=[0.5, 2], dt=0.01)
    forces = Forces(p, np.array([1, 0, 1], np.uint8))
    normal = np.random.default_rng(1).standard_normal(3)
    assert forces.kicks(np.random.default_rng(1), 3) == pytest.approx([0.2, 0.1, 0.2] * normal)
    assert forces.kicks(np.random.default_rng(1), 2, kind=1) == pytest.approx(0.2 * normal[:2])
