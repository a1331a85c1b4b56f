"""Rewinding, and links that replay a run. A model that never rewinds gives the answers."""

import numpy as np
import pytest

from cellagents import SCENES, CellModel
from cellagents.app import links, session, timeline
from cellagents.app.session import Session
from tests.cellagents.app.conftest import ask

# As release 0.1.0's Share wrote it.
OLD_LINK = (
    "?capacity=0.4&adhesion=1.5&diffusion=0.002&radius=0.3&cue=0.01&saturation=nonlocal&weight=constant"
    "&crowding_weight=linear&dt=0.005&n_cells=100&boundary=periodic&initial=concentrated&seed=7"
)


def seek(visitor, t):
    while not (reply := ask(visitor, "seek", t))["arrived"]:
        pass
    return reply


def play(visitor, until):
    while visitor.model.t < until - 1e-9:
        assert "error" not in ask(visitor, "advance", min(0.3, until - visitor.model.t))


def plainly(until, changes, **parameters):
    model = CellModel(**parameters, seed=1, pde=True, substeps=1000)
    for t, values in changes.items():
        model.advance_to(t)
        model.update(**values) if values else model.restart_pde()
    model.advance_to(until)
    return model


def assert_same(visitor, model):
    assert (
        visitor.model.t == model.t and visitor.model.positions.tolist() == model.positions.tolist()
    )
    assert visitor.model.ids.tolist() == [cell.unique_id for cell in model.agents]
    np.testing.assert_allclose(visitor.model.pde.densities, model.pde.densities, atol=2e-3)


@pytest.mark.parametrize(
    ("preset", "first", "second"),
    [
        ("nonlocal-k06", {"capacity": 0.3, "dt": 0.005}, {"weight": [1, -0.5, 0]}),
        ("wound", {"carrying_capacity": 0.5}, {"pressure": 0.02}),
        ("chase", {"adhesion.A.B": -0.5}, {"adhesion": 1}),
    ],
)
def test_going_back_forth_and_on_from_any_moment(preset, first, second):
    visitor, fixed = (
        Session(),
        (SCENES[preset].parameters if preset in SCENES else {}) | {"n_cells": 200},
    )
    ask(visitor, "load", {"preset": preset, "n_cells": 200})
    play(visitor, 1)
    ask(visitor, "set", dict(first))
    play(visitor, 2)
    ask(visitor, "restart_pde")
    play(visitor, 3)
    for t, changes in ((0.7, {}), (2.5, {1: first, 2: {}}), (0, {}), (1.4, {1: first})):
        assert len(seek(visitor, t)["frame"]["marks"]) > 0
        assert_same(visitor, plainly(t, changes, **fixed))
    play(visitor, 2.2)  # through a change that lies ahead
    assert_same(visitor, plainly(2.2, {1: first, 2: {}}, **fixed))

    seek(visitor, 1.6)
    assert ask(visitor, "set", dict(second))["frame"]["end"] == 1.6
    play(visitor, 3)
    branch = plainly(3, {1: first, 1.6: second}, **fixed)
    assert_same(visitor, branch)
    assert (np.diff(visitor.model.datacollector.model_vars["t"]) > 0).all()
    ask(other := Session(), "open", ask(visitor, "share")["link"])
    seek(other, 3)
    assert_same(other, branch)


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(timeline, "CHECKPOINT_BYTES", 13 * 300 * 8)
    play(visitor := Session(), 40)
    times = [point.t for point in visitor.timeline._checkpoints]
    assert len(times) <= 8 and times[0] == 0 and np.diff([*times, 40]).max() < 12


def test_a_link_can_ask_for_only_so_much(monkeypatch):
    monkeypatch.setattr(session, "MOST_REPLAY", 2 * session.WORK_PER_FRAME)
    reply = ask(visitor := Session(), "open", "?t=999999")
    assert (
        reply["view"]["t"] < 30 and "too long to replay" in reply["notice"] and visitor.model.t == 0
    )
    first, *_, fourth, fifth = (ask(visitor, "seek", 999999) for _ in range(5))
    assert "error" not in first and "too long to replay" in fifth["error"]
    assert 0 < first["frame"]["t"] < fourth["frame"]["t"] == fifth["frame"]["t"]


def test_a_link_of_the_first_release():
    reply = ask(visitor := Session(), "open", OLD_LINK)
    play(visitor, 0.5)
    settings = dict(pair.split("=") for pair in OLD_LINK[1:].split("&"))
    model = CellModel(
        **{name: text if text.isalpha() else float(text) for name, text in settings.items()}
    )
    model.advance_to(0.5)
    assert reply["view"] == {} and (visitor.model.positions == model.positions).all()
    # The address gains only the methods, which a link now always names.
    added = set(reply["link"].split("&")) ^ set(OLD_LINK.split("&"))
    assert added == {"integrator=adaptive", "pde_start=cells"}


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("@1:n_cells=5", "cannot change in mid-run"),
        ("@-1:capacity=1", "time is -1"),
        ("@1:capacity=99", "In the app, capacity"),
        ("t=nan", "t is nan"),
        ("speed=1000", "speed is 1000"),
        ("picture=<b>", "picture cannot be '<b>'"),
        ("enlarge=densty", "Did you mean 'density'"),
        ("lesson=what-wall-do", "Did you mean 'what-walls-do'"),
        ("&".join(["@1:cue=0.1"] * 2000), "first 16,000 letters"),
    ],
    ids=lambda text: text[:20],
)
def test_a_links_faults_are_named(link, message):
    assert message in ask(Session(), "open", link)["error"]


def test_too_many_changes_for_a_link_are_said_to_be_so(monkeypatch):
    monkeypatch.setattr(links, "LONGEST_WRITTEN", 200)
    visitor = Session()
    for capacity in (0.3, 0.4):
        ask(visitor, "advance", 0.1)
        reply = ask(visitor, "set", {"capacity": capacity})
    assert reply["lacks"] == "changes" and links.from_link(reply["link"])[:2] == (visitor.scene, [])
