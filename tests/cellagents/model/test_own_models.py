"""What a Mesa user tries first."""

import copy
import pickle
from pathlib import Path
from typing import ClassVar

import mesa
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from mesa.experimental.continuous_space import ContinuousSpaceAgent

from cellagents import AccuracyWarning, Cell, CellModel, InputError, Run, plots, sweep
from tests.cellagents.metrics.test_overlay import words
from tests.cellagents.model.test_model import after
from tests.exact import direct_forces

has_events = pytest.mark.skipif(
    not hasattr(mesa.Model, "schedule_event"), reason="Mesa has these from 3.5 on"
)


class Homing(Cell):
    @property
    def drift(self):
        return super().drift + self.model.t - self.x


class HomingModel(CellModel):
    def drift(self):
        return super().drift() + self.t - self.positions


class Watching(Cell):
    def step(self):
        self.seen = self.drift
        super().step()


class Idiomatic(CellModel):
    def step(self):
        self.agents.shuffle_do("step")


class Turnover(Cell):
    def step(self):
        if self.saturation < 0.1 and self.unique_id % 7 == self.model.steps % 7:
            self.remove()
        super().step()


class Post(ContinuousSpaceAgent):
    def __init__(self, model, x, height):
        super().__init__(model.space, model)
        self.position, self.height = [x], height


def resumed(run, tmp_path, **code):
    run.save(tmp_path / "run.nc", overwrite=True)
    return Run.load(tmp_path / "run.nc", **code)


@pytest.mark.parametrize("integrator", ["euler", "heun"])
@pytest.mark.parametrize(
    ("kind", "cell_class"),
    [(CellModel, Homing), (HomingModel, Cell), (HomingModel, Watching), (Idiomatic, Homing)],
)
def test_an_overridden_drift_moves_the_cells_as_the_same_cue_would(kind, cell_class, integrator):
    shared = {"n_cells": 40, "integrator": integrator, "rng": 1}
    own, cued = kind(cell_class=cell_class, **shared), CellModel(cue=lambda x, t: t - x, **shared)
    for model in (own, cued):
        model.agents.sort("x", inplace=True)
        after(20, model)
    np.testing.assert_allclose(own.positions, cued.positions, atol=1e-13)
    np.testing.assert_allclose(
        [own.drift(), [cell.drift for cell in own.agents]], [cued.drift()] * 2, atol=1e-12
    )


def test_both_overrides_add_up_and_a_bad_one_is_named():
    model = HomingModel(n_cells=20, cell_class=Homing, rng=1)
    np.testing.assert_allclose(
        model.drift(), direct_forces(model.positions)[0] - 2 * model.positions, atol=1e-12
    )
    for wrong, message in (
        (np.zeros(3), "gave 3 values for 20 cells"),
        (np.full(20, np.nan), "is nan"),
    ):
        model.drift = lambda wrong=wrong: wrong
        with pytest.raises(InputError, match=message):
            model.step()
    assert model.t == 0


def test_the_overlay_is_labelled_as_the_stock_laws_only_for_a_law_of_ones_own():
    class Swimmer(Cell):
        def step(self):
            super().step()
            self.move(0.01)

    class Sessile(Cell):
        def step(self):
            pass

    for cell_class, own in (
        (Cell, False),
        (Watching, False),
        (Homing, True),
        (Swimmer, True),
        (Sessile, True),
    ):
        model = after(2, CellModel(n_cells=20, cell_class=cell_class, pde=True, rng=1))
        assert ("stock law" in words(plots.plot_density(model, Figure().subplots()).figure)) == own


def test_pos_and_position_place_a_cell_or_leave_it_be():
    cell = CellModel(initial=[0.75]).agents[0]
    cell.pos = 0.5
    cell.position += 0.25
    assert cell.x == cell.pos[0] == 0.75
    with pytest.raises(ValueError, match=r"1\.25"):
        cell.position += 0.5
    for bad in (lambda: cell.position.__setitem__(0, 2), lambda: setattr(cell, "pos", (0.1, 0.2))):
        with pytest.raises(InputError):
            bad()
    assert cell.x == 0.75 and type(cell.position + 1) is np.ndarray
    on_ring = CellModel(initial=[0.75], boundary="periodic").agents[0]
    on_ring.position += 0.5
    assert on_ring.x == -0.75


def test_a_parameter_on_a_cell_is_named_unless_a_drift_can_read_it():
    class Sticky(Cell):
        adhesion = 2

    with pytest.warns(AccuracyWarning, match="Sticky sets its own adhesion.*Override Cell.drift"):
        CellModel(cell_class=Sticky)
    with pytest.warns(AccuracyWarning, match="its own diffusion"):
        CellModel().agents[0].diffusion = 0
    cell = CellModel(cell_class=Homing).agents[0]
    cell.adhesion = 2
    assert cell.adhesion == 2 and not hasattr(cell, "radius")


@pytest.mark.parametrize("cell_class", [Cell, Turnover])
def test_another_kind_of_agent_stays_put_and_exerts_no_force(cell_class):
    plain, mixed = (
        CellModel(n_cells=30, capacity=0.5, cell_class=cell_class, rng=1) for _ in range(2)
    )
    post = Post(mixed, 0.25, 1)
    for model in (plain, mixed):
        Cell(model, 0.3)
        after(10, model)
    assert post.position[0] == 0.25 and (mixed.positions == plain.positions).all()
    assert mixed.metrics() == plain.metrics() and len(Run(mixed).tracks()) == len(plain.positions)
    assert [cell.drift for cell in mixed.agents if cell is not post] == plain.drift().tolist()
    assert len(post.get_neighbors_in_radius(0.2)[0]) == (abs(plain.positions - 0.25) <= 0.2).sum()


@pytest.mark.parametrize("cell_class", [Cell, Watching, Turnover])
def test_shuffle_do_is_a_whole_time_step(cell_class):
    settings = {
        "n_cells": 60,
        "capacity": 0.5,
        "cell_class": cell_class,
        "pde": cell_class is not Turnover,
        "rng": 1,
    }
    idiomatic, stock = Idiomatic(**settings), CellModel(**settings)
    for model in (idiomatic, stock):
        model.advance_to(0.2)
    assert (idiomatic.positions == stock.positions).all() and idiomatic.follows_stock_law
    assert idiomatic.datacollector.get_model_vars_dataframe().equals(
        stock.datacollector.get_model_vars_dataframe()
    )


def test_a_step_that_collects_for_itself_gets_one_row_with_the_new_time():
    class Collecting(CellModel):
        def step(self):
            self.agents.select(lambda cell: cell.unique_id > 1).do("step")
            self.datacollector.collect(self)

    model = after(3, Collecting(n_cells=5, rng=1))
    assert (
        model.datacollector.model_vars["t"] == [0, 0.01, 0.02, 0.03] and not model.follows_stock_law
    )
    with pytest.warns(AccuracyWarning, match="substeps has no effect"):
        Idiomatic(substeps=5).step()


def test_neighbours_are_right_amid_deaths():
    class Hunter(Cell):
        def step(self):
            near, _ = self.get_neighbors_in_radius(0.1)
            assert set(near) == {
                c for c in self.model.agents if c is not self and abs(c.x - self.x) <= 0.1
            }
            for prey in near[:2]:
                prey.remove()
            self.divide(0.3)

    assert len(after(3, CellModel(n_cells=80, cell_class=Hunter, rng=1)).agents) < 80


def test_agent_reporters():
    class Reporting(CellModel):
        agent_reporters: ClassVar = {
            "x": "x",
            "position": "position",
            "speed": lambda cell: abs(cell.drift),
        }

    model = Reporting(n_cells=4, rng=1)
    start, table = model.positions, after(2, model).datacollector.get_agent_vars_dataframe()
    assert (
        len(table) == 12
        and table["x"][:4].tolist() == np.concatenate(table["position"][:4].tolist()).tolist()
    )
    assert (
        table["x"].tolist()[::4] != [start[0]] * 3
        and table["speed"][-4:].tolist() == abs(model.drift()).tolist()
    )


def test_a_replaced_datacollector_is_saved_resumed_and_plotted(tmp_path):
    class Counting(CellModel):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.datacollector = mesa.DataCollector({"n": lambda model: len(model.agents)})

    run = Run(Counting(n_cells=5, rng=1))
    run.advance_to(0.03)
    run = resumed(run, tmp_path, model_class=Counting)
    run.advance_to(0.05)
    assert (
        plots.plot_metric(run, Figure().subplots(), metric="n").lines[0].get_ydata().tolist()
        == [5] * 5
    )
    assert plots.plot_metric(run, Figure().subplots()).lines[0].get_ydata()[-1] == pytest.approx(
        run.model.positions.std()
    )
    assert (
        sweep({"capacity": [1]}, until=0.1, n_cells=5, model_class=Counting, metric="n").results[
            "n"
        ][0]
        == 5
    )


@has_events
def test_a_scenario_gives_parameters_and_seed():
    from mesa.experimental.scenarios import Scenario

    model = CellModel(scenario=Scenario(rng=7, capacity=0.3, radius=0.2, food=2), radius=0.4)
    assert (model.capacity, model.radius, model.scenario.food) == (0.3, 0.4, 2)
    assert (
        model.seed in (7, None)
        and (model.positions == CellModel(scenario=Scenario(rng=7)).positions).all()
    )


def test_what_is_no_scenario_is_refused():
    with pytest.raises(InputError, match="scenario is 3"):
        CellModel(scenario=3)


class Marked(Cell):
    __slots__ = ("age",)

    def __init__(self, model, x, colour="red"):
        super().__init__(model, x)
        self.age, self.colour, self.history = 0, colour, None

    def step(self):
        self.age += 1
        self.move(0.001 * self.age)


def test_a_daughter_can_inherit():
    mother = after(2, CellModel(n_cells=1, cell_class=Marked)).agents[0]
    mother.colour, mother.history = "blue", [1]
    fresh, heir = mother.divide(age=9), mother.divide(0.0, inherit=True, colour="green")
    assert (fresh.age, fresh.colour, heir.age, heir.colour, heir.unique_id) == (
        9,
        "red",
        2,
        "green",
        3,
    )
    assert heir.history == [1] and heir.history is not mother.history and heir.x == mother.x


def test_slots_and_several_classes_are_resumed(tmp_path):
    run = Run(CellModel(n_cells=10, cell_class=Marked, rng=1))
    (
        Post(run.model, 0.5, height=3),
        Homing(run.model, 0.1),
        mesa.Agent(run.model),
        Marked(run.model, 0.2, "blue"),
    )
    run.model.agents[3].remove()
    run.advance_to(0.1)
    with pytest.raises(InputError, match=r"agent_classes=\[Agent, Homing, Post\]"):
        resumed(run, tmp_path, cell_class=Marked)
    again = resumed(run, tmp_path, cell_class=Marked, agent_classes=[Post, Homing, mesa.Agent])
    for each in (run, again):
        each.advance_to(0.2)
    assert again.tracks().equals(run.tracks()) and again.model.agents[-1].colour == "blue"
    assert [(type(a), a.unique_id) for a in again.model.agents] == [
        (type(a), a.unique_id) for a in run.model.agents
    ]
    assert [(post.position[0], post.height) for post in again.model.agents_by_type[Post]] == [
        (0.5, 3)
    ]


class Scheduled(CellModel):
    def __init__(self, **keywords):
        from mesa.time import Schedule

        self.fired = ""
        super().__init__(**keywords)
        self.schedule_event(self.once, at=5)
        self.schedule_recurring(self.again, Schedule(interval=3, count=3))

    def once(self):
        self.fired += f"once {self.t}, "

    def again(self):
        self.fired += f"again {self.t}, "


@has_events
@pytest.mark.parametrize("record_every", [None, 0.03, 0.25])
def test_events_fire_once_at_their_time_however_a_run_is_recorded_and_resumed(
    record_every, tmp_path
):
    run = Run(Scheduled(n_cells=5, substeps=10, rng=1), record_every)
    run.advance_to(0.7)
    run = resumed(run, tmp_path, model_class=Scheduled)
    run.advance_to(1.5)
    assert run.model.fired == "again 0.3, once 0.5, again 0.6, again 0.9, " and run.model.time == 15
    run.model.schedule_event(run.model.once, at=20)
    with pytest.warns(AccuracyWarning, match=r"pending at Mesa's times \[20"):
        resumed(run, tmp_path, model_class=Scheduled)


def test_recording_splits_no_step():
    run = Run(CellModel(n_cells=5, substeps=10, rng=1), 0.03)
    run.advance_to(0.2)
    assert run.model.steps == 2 and [frame.t for frame in run.frames][:3] == [0, 0.03, 0.06]
    assert (run.frames[2].positions == after(6, CellModel(n_cells=5, rng=1)).positions).all()


class Fed(CellModel):
    model_reporters: ClassVar = {"eaten": "eaten", "mood": lambda model: "=fine"}

    def __init__(self, food, label="plain", **keywords):
        self.food, self.eaten = food, 0.0
        super().__init__(**{"n_cells": 20, "radius": 0.3} | keywords)

    def step(self):
        self.eaten += self.food
        super().step()


@pytest.mark.skipif(not hasattr(mesa, "batch_run"), reason="Mesa 4 has no batch_run")
def test_the_batch_run_recipe_keeps_its_seeds_for_a_subclass():
    rows = mesa.batch_run(Fed, {"food": 1, "rng": [7, 8]}, max_steps=2, display_progress=False)
    assert [row["spread"] for row in rows] == [
        after(2, Fed(1, rng=seed)).metrics()["spread"] for seed in (7, 8)
    ]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_sweep_takes_a_subclass_with_its_parameters_and_reporters(workers, tmp_path):
    settings = {
        "model_class": Fed,
        "label": "a",
        "until": 0.1,
        "seed": 1,
        "metric": "eaten",
        "out": tmp_path,
    }
    result = sweep({"food": [1, 2], "capacity": [0.5]}, workers=workers, **settings)
    row = result.results.iloc[1]
    assert result.summary["eaten_mean"].tolist() == [10, 20] and (row["radius"], row["label"]) == (
        0.3,
        "a",
    )
    assert row["spread"] == after(10, Fed(2, capacity=0.5, rng=row["seed"])).metrics()["spread"]
    assert pd.read_csv(tmp_path / "results.csv")["mood"][0] == "'=fine"
    with pytest.raises(InputError, match="holds a sweep with own"):
        sweep({"food": [1, 2], "capacity": [0.5]}, **settings | {"label": "b"})
    for vary, message in (
        ({"fod": [1]}, "Did you mean 'food'"),
        ({"capacity": [1]}, "could not be built"),
    ):
        with pytest.raises(InputError, match=message):
            sweep(vary, until=1, model_class=Fed)


def test_a_pickle_holds_state_and_no_workspace():
    model = after(1, CellModel(n_cells=10, bins=20_000, pde=True, weight=[1, 0]))
    assert (
        len(pickle.dumps(model)) < 4.2 * model.pde.density.nbytes
    )  # the density, its start, the centres and edges
    assert (after(1, copy.deepcopy(model)).pde.density == after(1, model).pde.density).all()


def test_a_pickle_from_the_first_release_goes_on():
    sample = Path(__file__).parents[2] / "data" / f"model-0.1.0-mesa-{mesa.__version__[:3]}.pickle"
    if not sample.exists():
        pytest.skip("there is no sample for this Mesa")
    run = pickle.loads(sample.read_bytes())
    run.advance_to(1)
    fresh = CellModel(n_cells=20, capacity=0.4, integrator="euler", rng=7)
    fresh.advance_to(1)
    assert (run.model.positions == fresh.positions).all() and run.model.steps == 10
    assert run.model.pde.t == 1 and run.metrics()["wasserstein"].max() < 0.05
    run.model.agents[0].remove()
    assert Cell(run.model, 0.5).unique_id == 21 and run.model.positions[-1] == 0.5


def test_staged_activation_is_one_time_step():
    class Staged(Cell):
        def step(self):
            self.seen = self.drift

        def advance(self):
            super().step()

    class InStages(CellModel):
        def step(self):
            self.agents.do("step")
            self.agents.shuffle_do("advance")

    model = after(10, InStages(n_cells=20, cell_class=Staged, rng=1))
    assert (
        model.t == 0.1
        and (model.positions == after(10, CellModel(n_cells=20, rng=1)).positions).all()
    )


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_newborn_waits_for_the_next_time_step_whoever_calls_on_it(rounds):
    class Mother(Cell):
        def step(self):
            super().step()
            Watching(self.model, self.x)

    class ByType(CellModel):
        def step(self):
            for kind in (Mother, Watching) * rounds:
                self.agents_by_type[kind].shuffle_do("step")

    model, stock = (
        ByType(n_cells=1, cell_class=Mother, rng=1),
        CellModel(n_cells=1, cell_class=Mother, rng=1),
    )
    assert (
        after(4, model).positions == after(4 * rounds, stock).positions
    ).all() and model.t == stock.t


def test_time_goes_on_after_the_last_death_and_the_dying_know_what_they_felt():
    class Doomed(Cell):
        def step(self):
            felt = self.saturation
            self.remove()
            assert self.saturation == felt

    model = Idiomatic(n_cells=9, cell_class=Doomed, rng=1)
    model.advance_to(0.03)
    assert model.datacollector.model_vars["t"] == [0, 0.01, 0.02, 0.03]


def test_a_mixin_keeps_its_attribute_and_a_collector_its_rows():
    class Sized:
        radius = 0.05

    class Round(Homing, Sized):
        pass

    class CollectingFirst(CellModel):
        def step(self):
            self.datacollector.collect(self)
            self.agents.shuffle_do("step")

    model = CollectingFirst(initial=[0.5], cell_class=Round, rng=1)
    model.datacollector = mesa.DataCollector(agent_reporters={"x": "x", "radius": "radius"})
    assert after(1, model).datacollector.get_agent_vars_dataframe().to_numpy().tolist() == [
        [0.5, 0.05]
    ]


@has_events
def test_a_stopped_event_stays_stopped(tmp_path):
    run = Run(Scheduled(n_cells=5, substeps=10, rng=1))
    run.advance_to(0.4)
    (recurrence,) = run.model._event_generators - {run.model._default_schedule}
    getattr(recurrence, "cancel", recurrence.stop)()  # Mesa 3.5.4 gave it the new name.
    run = resumed(run, tmp_path, model_class=Scheduled)
    run.advance_to(1.5)
    assert run.model.fired == "again 0.3, once 0.5, "


def test_a_model_with_other_constants_is_another_sweep(tmp_path):
    def model_class(rates, default):
        class Scaled(CellModel):
            def __init__(self, gain=default, **keywords):
                super().__init__(**keywords)

            def drift(self):
                return rates[0] * super().drift()

        return Scaled

    settings = {"vary": {"capacity": [0.4]}, "until": 0.05, "n_cells": 5, "out": tmp_path}
    for _ in range(2):
        sweep(model_class=model_class([1.0], 1), **settings)
    for other in (model_class([2.0], 1), model_class([1.0], 2)):
        with pytest.raises(InputError, match="holds a sweep with code_details"):
            sweep(model_class=other, **settings)
