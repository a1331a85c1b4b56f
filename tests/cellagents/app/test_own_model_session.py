"""`Overlay(model)` plays the user's very model. `test_notebook.py` tries it in JupyterLab."""

import io
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest

from cellagents import Cell, CellModel, InputError, Run
from cellagents.app import Overlay, own_model_session, page_configuration
from cellagents.app.own_model_session import OwnModelSession
from tests.cellagents.app.conftest import ask


class Restless(Cell):
    def step(self):
        super().step()
        if self.model.rng.random() < 0.002:
            self.remove()


class Homing(CellModel):
    calls = 0

    def drift(self):
        return super().drift() - self.positions

    def step(self):
        self.calls += 1
        super().step()


def play(visitor, until, span):
    while visitor.model.t < until - 1e-9:
        reply = ask(visitor, "advance", span)
        assert "error" not in reply
    return reply


@pytest.mark.filterwarnings("ignore:Cells were born")
@pytest.mark.parametrize(
    "keywords",
    [
        {"pde": True, "substeps": 7},
        {"types": ["a", "b"], "cell_class": Restless, "pde": True},
        {"half_length": 500, "radius": 80, "capacity": 0.002, "weight": lambda r: 1 - r / 80},
    ],
)
def test_it_takes_the_steps_that_a_plain_loop_would(keywords):
    model, plain = (Homing(n_cells=30, rng=1, **keywords) for _ in range(2))
    visitor = OwnModelSession(model)
    play(visitor, 0.3, span=0.03)
    steps_before = model.calls
    ask(visitor, "set", {"diffusion": "0.02"})
    reply = play(visitor, 0.6, span=0.1)
    for step in range(model.calls):
        if step == steps_before:
            plain.update(diffusion=0.02)
        plain.step()
    assert model.t == plain.t and model.positions.tolist() == plain.positions.tolist()
    assert reply["frame"]["ownLaw"] and reply["frame"]["marks"][0].text == "D = 0.02"

    _, content = visitor.handle({"kind": "data"}, []).buffers
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        cells = pd.read_csv(archive.open("cells.csv"))
    assert cells["cell"].tolist() == [cell.unique_id for cell in plain.agents]
    np.testing.assert_allclose(cells["position"], plain.positions)


def test_going_back_shows_earlier_frames_and_leaves_the_model_alone(monkeypatch):
    monkeypatch.setattr(own_model_session, "MOST_KEPT_FRAMES", 20)
    model = CellModel(n_cells=20, rng=1)
    model.advance_to(5)
    visitor = OwnModelSession(model)
    assert ask(visitor, "open", "")["frame"]["start"] == 5
    play(visitor, 6, span=0.01)
    assert len(visitor._kept) <= 20
    assert 5.3 < ask(visitor, "seek", 5.5)["frame"]["t"] <= 5.5
    assert 5.5 < ask(visitor, "advance", 0.2)["frame"]["t"] <= 5.7 and model.t == 6
    reply = ask(visitor, "set", {"capacity": 0.3})
    assert "done at t = 6" in reply["notice"] and reply["frame"]["t"] == 6


def test_reset_starts_a_copy_and_the_notebooks_own_changes_show():
    model = Homing(n_cells=20, rng=1)
    first = model.positions
    visitor = OwnModelSession(model)
    play(visitor, 0.1, span=0.1)
    model.update(capacity=0.9)
    assert ask(visitor, "look")["scene"]["capacity"] == 0.9
    assert ask(visitor, "reset")["scene"]["capacity"] == 0.6
    assert visitor.model.positions.tolist() == first.tolist() and model.t == 0.1


def test_the_page_shows_the_models_faults_and_warnings():
    class Faulty(CellModel):
        def step(self):
            return self.missing

    model = Faulty(n_cells=5)
    model.handle = threading.Lock()
    visitor = OwnModelSession(model)
    error = ask(visitor, "advance", 1)["error"]
    assert "failed in step, at line" in error and "AttributeError: 'Faulty' object" in error
    assert "could not be copied" in ask(visitor, "reset")["error"]
    assert "saturation is in effect off" in ask(visitor, "set", {"capacity": 1000})["warning"]
    assert "capacity is -1" in ask(visitor, "set", {"capacity": -1})["error"]
    model.running = False
    assert "has stopped itself" in ask(visitor, "advance", 1)["error"]


def test_a_fault_while_the_frame_is_made_still_gets_a_reply():
    def cue(x, t):
        return np.linalg.inv([[float(t < 0.015)]])[0, 0] + 0 * x

    visitor = OwnModelSession(CellModel(n_cells=5, cue=cue))
    ask(visitor, "advance", 0.01)
    reply = ask(visitor, "advance", 0.01)
    assert "failed in cue" in reply["error"] or "The cue function" in reply["error"]
    assert reply["frame"]["t"] == 0.01 and "error" not in ask(visitor, "reset")


def test_the_sliders_and_speeds_suit_a_model_in_other_units():
    model = CellModel(half_length=500, radius=80, capacity=0.002, diffusion=3, dt=1)
    configuration = page_configuration.for_own_model(model.parameters)
    for name in ("radius", "capacity", "diffusion", "dt"):
        low, high = configuration["declared"][name]["slider"]
        assert low < getattr(model, name) < high < 5 * getattr(model, name)
    assert min(configuration["speeds"]) > model.dt
    with_long_steps = page_configuration.for_own_model(CellModel(substeps=3000).parameters)
    assert 2 * with_long_steps["timeScale"] > 30  # Play takes at least a step each second.


def test_what_overlay_takes(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("[[lesson]]\ntitle = 'Mine'")
    model = CellModel(n_cells=5)
    for arguments in ([path], [str(path)]):  # as in release 0.2.0
        assert [each["title"] for each in Overlay(*arguments).configuration["lessons"]] == ["Mine"]
    assert len(Overlay(more_lessons=path).configuration["lessons"]) == 10
    assert Overlay(Run(model)).model is None
    with pytest.raises(InputError, match="cannot go with a model"):
        Overlay(model, lessons=path)
    with pytest.raises(InputError, match="give a CellModel, a Run"):
        Overlay(CellModel)
