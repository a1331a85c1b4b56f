"""An attribute with a parameter's name is that parameter, whatever classes the user has."""

import pytest

from cellagents import AccuracyWarning, Cell, CellModel, InputError, Run
from pde_companion import MeanField


class Plain(Cell):
    pass


class OwnModel(CellModel):
    pass


class OwnField(MeanField):
    pass


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "build",
    [
        lambda: CellModel(n_cells=5, rng=1),
        lambda: CellModel(n_cells=5, cell_class=Plain, rng=1),
        lambda: OwnModel(n_cells=5, rng=1),
        lambda: OwnField(bins=50),
    ],
)
def test_an_assignment_changes_the_parameter(build):
    model = build()
    values = {"jump_rate": 0.5, "jump_length": 0.1, "jump_shift": 0.2, "jump_target": 0.3}
    if isinstance(model, CellModel):
        values["persistence"] = 2
    for name, value in values.items():
        setattr(model, name, value)
        assert getattr(model, name) == getattr(model.parameters, name) == value


def test_the_cells_of_a_subclass_then_jump():
    still = {"adhesion": 0, "diffusion": 0, "initial": [0.0] * 200}
    model = CellModel(cell_class=Plain, **still, rng=1)
    model.jump_rate = 0.5
    model.advance_to(1)
    # A cell has made no jump with the probability exp(-0.5), give or take 0.035 among 200.
    assert (model.positions == 0).mean() == pytest.approx(0.607, abs=0.1)


@pytest.mark.parametrize("base", [CellModel, MeanField])
@pytest.mark.parametrize("name", ["jump_rate", "capacity"])
def test_a_value_that_could_not_reach_the_parameter_is_refused(base, name):
    class SetsItFirst(base):
        def __init__(self):
            setattr(self, name, 0.5)
            super().__init__()

    for model_class in (SetsItFirst, type("StatesIt", (base,), {name: 0.5})):
        with pytest.raises(InputError, match=rf"sets {name} to 0.5.*__init__\({name}=\.\.\.\)"):
            model_class()


def test_a_value_on_a_stock_cell_is_remarked_on():
    model = CellModel(n_cells=5, rng=1)
    with pytest.warns(AccuracyWarning, match="own persistence, which the stock law does not read"):
        model.agents[0].persistence = 2


def test_loading_refuses_another_value_for_a_parameter_that_a_subclass_passes_on(tmp_path):
    class Passing(CellModel):
        def __init__(self, jump_rate=0.5, **keywords):
            super().__init__(jump_rate=jump_rate, **keywords)

    Run(Passing(jump_rate=2, n_cells=5, rng=1)).save(tmp_path / "run.nc")
    assert Run.load(tmp_path / "run.nc", model_class=Passing).model.jump_rate == 2
    with pytest.raises(InputError, match="takes no jump_rate"):
        Run.load(tmp_path / "run.nc", model_class=Passing, jump_rate=5)
