"""Mesa's events, scenarios and reporters, and what happens if Mesa drops a private name."""

import copy
import functools
from typing import ClassVar

import mesa
import numpy as np
import pytest

from cellagents import AccuracyWarning, Cell, CellModel, InputError, Run, replicate, sweep
from tests.cellagents.migrations.stored_code import Dosed
from tests.cellagents.model.test_own_models import has_events, resumed

if hasattr(mesa.Model, "schedule_event"):
    from mesa.experimental.scenarios import Scenario
    from mesa.time import Priority, Schedule

pytestmark = pytest.mark.filterwarnings("error::pde_companion.AccuracyWarning")


@has_events
@pytest.mark.parametrize("saved_at", [0.03, 0.05, 0.07, 0.1, 0.13])
def test_a_recurring_event_that_is_paused_goes_on(saved_at, tmp_path):
    """The doses come at the steps 2 and 4, and then from 12 to 24."""
    run = Run(Dosed(n_cells=3, rng=1))
    run.advance_to(saved_at)
    run = resumed(run, tmp_path, model_class=Dosed)
    run.advance_to(0.24)
    assert run.model.doses == 9


class Busy(CellModel):
    """All its events write in a diary, so their times and their order show."""

    kept_alive: ClassVar = []

    def __init__(self, **keywords):
        self.diary = ""
        super().__init__(**keywords)
        a, b, c, d, e = (functools.partial(self.note, word) for word in "abcde")
        Busy.kept_alive += [a, b, c, d, e]  # Mesa holds an event's function only weakly.
        self._cancelled = self.schedule_event(a, at=12)
        self.schedule_event(b, at=12)
        self._shifted = self.schedule_recurring(c, Schedule(interval=3, count=6))
        self.schedule_recurring(d, Schedule(interval=lambda model: model.rng.integers(1, 4)))
        self.schedule_recurring(e, Schedule(interval=4), Priority.HIGH)
        self.schedule_event(self.cancel_and_pause, at=4.5)
        self.schedule_event(self.resume, at=5)

    def note(self, word):
        self.diary += f"{word} at {self.time:g} in step {self.steps}, "

    def cancel_and_pause(self):
        self._cancelled.cancel()
        self._shifted.pause()

    def resume(self):
        self._shifted.resume()


@has_events
@pytest.mark.parametrize("saved_at", [0, 0.04, 0.06, 0.11, 0.12, 0.21])
def test_events_at_one_step_are_told_apart_and_keep_their_order(saved_at, tmp_path):
    unbroken = Busy(n_cells=3, rng=1)
    unbroken.advance_to(0.3)
    assert "b at 12" in unbroken.diary and "a at 12" not in unbroken.diary
    assert unbroken.diary.count("c at") == 6 and "c at 8" in unbroken.diary

    run = Run(Busy(n_cells=3, rng=1))
    run.advance_to(saved_at)
    for _ in range(2):
        run = resumed(run, tmp_path, model_class=Busy)
    run.advance_to(0.3)
    assert run.model.diary == unbroken.diary
    assert run.model.positions.tolist() == unbroken.positions.tolist()


class Timed(Cell):
    """It divides once, at a step that it chooses at its birth. The third cell dies instead."""

    def __init__(self, model, x):
        super().__init__(model, x)
        model.schedule_event(self.come_of_age, after=3 + self.unique_id % 4)

    def come_of_age(self):
        if self.unique_id == 3:
            self.remove()
        else:
            self.divide()


@has_events
@pytest.mark.parametrize("saved_at", [0.02, 0.06, 0.11])
def test_each_cell_keeps_its_own_event(saved_at, tmp_path):
    whole, run = (Run(CellModel(n_cells=4, cell_class=Timed, rng=1), 0.01) for _ in range(2))
    whole.advance_to(0.2)
    run.advance_to(saved_at)
    run = resumed(run, tmp_path, cell_class=Timed)
    run.advance_to(0.2)
    assert len(whole.model.agents) > 10 and run.tracks().equals(whole.tracks())


@has_events
def test_a_snapshot_that_a_recurring_event_takes_has_that_event():
    class Keeping(CellModel):
        def __init__(self):
            super().__init__(n_cells=3, rng=1)
            self.snapshots = []
            self.schedule_recurring(self.keep, Schedule(interval=2, count=4))

        def keep(self):
            self.snapshots.append(self.get_state())

    first, second = Keeping(), Keeping()
    first.advance_to(0.02)
    second.set_state(first.snapshots[0])
    second.advance_to(0.2)
    assert [each["steps"] for each in second.snapshots] == [4, 6, 8]


@has_events
def test_a_later_event_is_not_taken_for_a_cancelled_one_at_its_time(tmp_path):
    run = Run(Dosed(n_cells=3, rng=1))
    run.model.schedule_event(run.model.dose, at=10)
    with pytest.warns(AccuracyWarning, match=r"times \[10.*are lost.*'dose'"):
        resumed(run, tmp_path, model_class=Dosed)


@has_events
def test_a_copy_has_events_of_its_own():
    model = Dosed(n_cells=3, rng=1)
    model.advance_to(0.07)
    copied = copy.deepcopy(model)
    copied.advance_to(0.24)
    assert (copied.doses, model.doses) == (9, 2)


@has_events
@pytest.mark.parametrize("name", ["_default_schedule", "_event_list", "_event_generators"])
def test_a_private_name_that_is_gone_stops_the_work(name, tmp_path):
    run = Run(Dosed(n_cells=3, rng=1))
    delattr(run.model, name)
    with pytest.raises(ImportError, match=f"has no {name}.*pip install mesa=="):
        run.save(tmp_path / "run.nc")


# Scenarios


class Swimming(Cell):
    @property
    def drift(self):
        return self.model.scenario.speed * self.x


@has_events
def test_one_scenario_serves_several_models():
    scenario = Scenario(rng=7, capacity=0.3, n_cells=5)
    first, second = CellModel(scenario=scenario), CellModel(scenario=scenario)
    assert first.scenario is scenario and second.capacity == second.scenario.capacity == 0.3


@has_events
@pytest.mark.parametrize("workers", [1, 2])
def test_replicates_and_sweeps_take_a_scenario(workers):
    values = {"preset": "nonlocal-k04", "n_cells": 20, "bins": 50, "pde": False}
    scenario = Scenario(rng=7, **values)
    CellModel(scenario=scenario)  # It may be in use already.

    result = replicate(3, until=0.1, scenario=scenario, workers=workers)
    seed = result.seeds[0]
    assert seed == 7 or not isinstance(scenario.rng, int)  # Mesa 4 keeps only a generator.
    expected = replicate(3, until=0.1, seed=seed, **values)
    assert len(result.seeds) == 3 and result.metrics.equals(expected.metrics)

    vary = {"radius": [0.2, 0.4]}
    result = sweep(vary, until=0.1, scenario=scenario, workers=workers)
    assert result.results.equals(sweep(vary, until=0.1, seed=seed, **values).results)


@has_events
def test_a_scenarios_own_values_can_be_varied_and_are_on_record(tmp_path):
    def spreads(out=tmp_path, **own):
        still = {"initial": [-0.1, 0.1], "diffusion": 0, "cell_class": Swimming}
        scenario = Scenario(rng=1, **still, speed=9, **{"label": "a", "doses": [1, 2]} | own)
        return sweep({"speed": [0, 1]}, until=0.1, scenario=scenario, out=out).results

    table = spreads()
    assert table["spread"].tolist() == pytest.approx([0.1, 0.1 * np.exp(0.1)], rel=1e-5)
    assert table["label"].tolist() == ["a", "a"] and spreads().equals(table)
    for other in ({"label": "b"}, {"doses": [1, 3]}):
        with pytest.raises(InputError, match="holds a sweep with"):
            spreads(**other)


@has_events
def test_each_run_of_a_sweep_finds_its_own_values_and_seed_in_its_scenario():
    class Reading(CellModel):
        model_reporters: ClassVar = {
            "read": lambda model: model.scenario.capacity,
            "drawn": lambda model: np.random.default_rng(model.scenario.rng).random(),
        }

    scenario = Scenario(rng=3, capacity=0.9, n_cells=5)
    vary = {"capacity": [0.3, 0.5]}
    table = sweep(vary, until=0, replicates=2, model_class=Reading, scenario=scenario).results
    assert table["read"].tolist() == [0.3, 0.3, 0.5, 0.5] and table["drawn"].nunique() == 4
    assert scenario.capacity == 0.9


@has_events
def test_a_misspelt_preset_in_a_scenario_is_named():
    with pytest.raises(InputError, match="Did you mean 'wound'"):
        CellModel(scenario=Scenario(preset="wond"))


# Reporters


def test_a_misspelt_reporter_is_named():
    class Misspelt(CellModel):
        agent_reporters: ClassVar = {"where": "positon"}

    class MisspeltForClass(CellModel):
        agenttype_reporters: ClassVar = {Cell: {"where": "positon"}}

    for model_class in (Misspelt, MisspeltForClass):
        with pytest.raises(AttributeError, match=r"'where'.*'positon'.*Did you mean 'position'"):
            model_class(n_cells=3)
        with pytest.raises(InputError, match="positon"):
            sweep({"capacity": [1]}, until=0, model_class=model_class)


def test_an_agent_that_is_no_cell_reports_none():
    class Reporting(CellModel):
        agent_reporters: ClassVar = {"x": "x"}

    model = Reporting(initial=[0.5], diffusion=0)
    mesa.Agent(model)
    model.step()
    assert model.datacollector.get_agent_vars_dataframe()["x"].isna().tolist() == [
        False,
        False,
        True,
    ]
