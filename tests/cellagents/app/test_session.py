"""One visitor's requests and their replies, with no browser."""

import gc
import io
import itertools
import weakref
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellagents import PRESETS, SCENES, CellModel
from cellagents.app import Overlay, links, players, scene, scene_model, session, timeline, widgets
from cellagents.app.session import Session
from tests.cellagents.app.conftest import ask


def downloaded_zip(visitor):
    _, content = visitor.handle({"kind": "data"}, []).buffers
    return zipfile.ZipFile(io.BytesIO(content))


def model_of(script):
    """Run an exported script, and return its model."""
    names = {}
    exec(script, names)
    return names["model"]


@given(
    st.dictionaries(
        st.sampled_from(
            [*scene.DEFAULTS, "preset", "bins", "@1:capacity", "@x", "wall_adhesion.left", "t"]
        ),
        st.text() | st.floats() | st.integers(),
        min_size=1,
    )
)
def test_no_link_raises_or_leaves_the_bounds(settings):
    chosen, _, _, faults = links.from_link(
        "&".join(f"{name}={value}" for name, value in settings.items())
    )
    assert links.from_link(links.to_link(chosen)) == (chosen, [], {}, [])
    assert 1 <= chosen["n_cells"] <= 30_000
    assert faults or "bins" not in settings


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("advance", float("nan")),
        ("advance", "x"),
        ("set", {"n_cells": 10**7}),
        ("set", 3),
        ("set", {"radius": ""}),
        ("set", {"sketch": [0] * 65}),
        ("open", 5),
        ("upload", {}),
        ("__init__", None),
        (None, None),
    ],
)
def test_a_bad_request_gets_a_message_and_changes_nothing(kind, value):
    visitor = Session()
    model = visitor.model
    assert ask(visitor, kind, value)["error"]
    assert visitor.model is model and visitor.scene == scene.DEFAULTS


@pytest.mark.parametrize("saturation", ["none", "local", "nonlocal"])
def test_every_corner_of_the_sliders_plays_with_bounded_work(saturation):
    names = ["capacity", "adhesion", "diffusion", "radius", "cue"]
    visitor = Session()
    for values in itertools.product(*(scene.DECLARED[name].slider for name in names)):
        ask(
            visitor,
            "set",
            dict(zip(names, values, strict=True))
            | {"saturation": saturation, "weight": "constant"},
        )
        for _ in range(2):
            before, pde_step = visitor.model.t, visitor.model.pde.step_size()
            bins, dt = visitor.model.pde.solved_bins, visitor.model.dt
            reply = ask(visitor, "advance", 100)
            assert "error" not in reply and np.isfinite(reply["frame"]["w1"])
            span = visitor.model.t - before
            if span == pytest.approx(dt):
                # No frame can be shorter, so it is the grid that has to give way.
                pde = visitor.model.pde
                work = pde.solved_bins / pde.step_size()
                assert pde.solved_bins == pde.bins or work < 2 * scene_model.MOST_WORK_OF_PDE
            else:
                assert 0 < span / pde_step * bins < 4 * session.WORK_PER_FRAME


def test_a_stiff_scene_gets_a_shorter_time_step_and_keeps_its_frames_short(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_WORK_PER_STEP", 50_000)
    visitor = Session()
    ask(visitor, "open", "saturation=none&adhesion=3&diffusion=0&initial=concentrated&seed=1")
    while visitor.model.t < 0.5:
        reply = ask(visitor, "advance", 0.1)
        assert not reply["frame"]["marks"]
    assert visitor.model.dt < 0.01
    assert visitor.timeline.work_per_step() < 2 * 50_000

    # Going back and forth repeats the run, and so does the exported script.
    end, positions = visitor.model.t, visitor.model.positions
    for t in (0.2, end):
        while not ask(visitor, "seek", t)["arrived"]:
            pass
    assert visitor.model.positions.tolist() == positions.tolist()
    assert "dt=0.00" in ask(visitor, "share")["python"]

    ask(visitor, "set", {"adhesion": 0, "diffusion": 0.01})
    while visitor.model.t < 1.5:
        ask(visitor, "advance", 0.1)
    assert visitor.model.dt == 0.01


def test_a_reset_goes_back_to_the_time_step_that_the_visitor_chose(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_WORK_PER_STEP", 10)
    visitor = Session()
    ask(visitor, "set", {"dt": 0.005})
    ask(visitor, "advance", 0.01)
    assert visitor.model.dt < 0.005
    ask(visitor, "reset")
    assert visitor.model.dt == 0.005


def test_a_full_room_gets_shorter_frames(monkeypatch):
    monkeypatch.setattr(players.time, "monotonic", lambda: 0.0)
    visitors = [Session() for _ in range(20)]
    works = [visitor._go_towards(100) for visitor in visitors]
    assert works[-1] == pytest.approx(works[0] / 10, rel=0.05)
    assert visitors[-1].model.t < visitors[0].model.t / 10


def test_a_link_gets_a_full_allowance_for_its_replay(monkeypatch):
    """Even if an earlier replay used it up, and the run has since been taken back to its start."""
    monkeypatch.setattr(session, "MOST_REPLAY", 1)
    visitor = Session()
    ask(visitor, "seek", 0.1)
    assert "too long to replay" in ask(visitor, "seek", 0.2)["error"]
    ask(visitor, "seek", 0)
    ask(visitor, "set", {"capacity": 0.3})
    ask(visitor, "open", "capacity=0.3")
    assert "error" not in ask(visitor, "seek", 0.1)


def test_all_presets_fit_the_apps_bounds():
    for name, preset in PRESETS.items():
        assert (
            scene.with_changes(scene.DEFAULTS, preset.parameters)
            == links.from_link(f"preset={name}")[0]
        )


def test_rows_are_bounded_and_closing_frees_the_model(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_ROWS", 20)
    # With an empty cache, the widget would otherwise put off requests until it had compiled.
    monkeypatch.setattr(widgets.PREPARATION, "is_complete", True)
    monkeypatch.setattr(widgets.PREPARATION, "start", lambda: None)
    widget = Overlay()
    for _ in range(100):
        ask(widget._session, "advance", 0.01)
    times = widget._session.model.datacollector.model_vars["t"]
    assert len(times) <= 20 and (times[0], times[-1]) == (0, 1)
    model = weakref.ref(widget._session.model)
    widget.close()
    gc.collect()
    assert model() is None


def test_restarting_the_pde_closes_the_gap():
    visitor = Session()
    assert ask(visitor, "advance", 3)["frame"]["w1"] > 0.01
    assert ask(visitor, "restart_pde")["frame"]["w1"] < 2 / visitor.model.bins


def test_the_exported_python_repeats_the_run_with_its_changes():
    visitor = Session()
    for kind, value in [
        ("set", {"radius": 0.4}),
        ("advance", 1.3),
        ("set", {"capacity": 0.3, "dt": 0.003}),
        ("advance", 0.5),
        ("restart_pde", None),
        ("set", {"integrator": "heun"}),
        ("advance", 0.4),
        ("set", {"capacity": 0.9}),
    ]:
        assert "error" not in ask(visitor, kind, value)
    with downloaded_zip(visitor) as archive:
        model = model_of(archive.read("scene.py"))
        cells = pd.read_csv(archive.open("cells.csv"), float_precision="round_trip")
    assert model.t == cells["t"][0] > 2 and (model.positions == cells["position"]).all()
    assert (model.drift() == cells["drift"]).all()
    np.testing.assert_allclose(model.pde.density, visitor.model.pde.density, atol=1e-3)


@pytest.mark.parametrize(
    ("link", "is_stable"),
    [
        ("boundary=periodic&capacity=0.5", True),
        ("boundary=periodic&capacity=0.53", False),
        ("capacity=0.2", None),
        ("capacity=0.4&wall_adhesion=neutral", None),
        ("lesson=repulsion-against-pressure", None),
        ("boundary=periodic&persistence=1", None),
        ("boundary=periodic&jump_rate=1&jump_target=0", None),
        ("boundary=periodic&types=A,B&division_rate.A=1", None),
    ],
)
def test_the_line_on_stability_is_there_only_where_its_theory_holds(link, is_stable):
    theory = ask(Session(), "open", link)["theory"]
    assert (theory and theory["stable"]) is is_stable


def test_the_theory_is_silent_once_growth_has_changed_the_mass():
    visitor = Session()
    ask(visitor, "open", "boundary=periodic&division_rate=1&carrying_capacity=1.5")
    assert "at the limit C is stable" in ask(visitor, "share")["theory"]["text"]
    ask(visitor, "advance", 0.5)
    assert ask(visitor, "set", {"division_rate": 0})["theory"] is None
    assert len(ask(visitor, "equations")["equations"]) == 2


def test_no_critical_capacity_is_given_where_ripples_also_grow_below_it():
    theory = ask(Session(), "open", "boundary=periodic&capacity=0.2&weight=1,0.6,-0.3,-1")["theory"]
    assert not theory["stable"] and "critical" not in theory["text"]


def test_a_frame_says_when_the_cells_are_far_from_even():
    visitor = Session()
    assert not ask(visitor, "set", {"boundary": "periodic"})["frame"]["uneven"]
    assert ask(visitor, "set", {"initial": "concentrated"})["frame"]["uneven"]


def test_a_drawn_weight_and_a_dragged_slider_are_marked_in_plain_words():
    visitor = Session()
    for changes in ({"weight": [0.5] * 17}, {"weight": [0.6] * 17}):
        ask(visitor, "advance", 0.1)
        (mark,) = ask(visitor, "set", changes)["frame"]["marks"]
    assert mark.text == "new pull weight"
    while visitor.model.t < 3:
        ask(visitor, "advance", 1)
    for capacity in (0.5, 0.4):
        ask(visitor, "advance", 0.1)
        marks = ask(visitor, "set", {"capacity": capacity})["frame"]["marks"]
    assert marks[-1].text == "K = 0.4 (in steps)"


def test_a_link_sets_types_and_their_entries():
    visitor = Session()
    reply = ask(
        visitor,
        "open",
        "?adhesion.@a.b.both=-0.5&diffusion.b=0.01&types=@a%3D1,b%3D3&adhesion.b.b=2&n_cells=40",
    )
    model = visitor.model
    assert (model.adhesion, model.diffusion) == (((1, -0.5), (-0.5, 2)), (0.001, 0.01))
    assert [name for name, _ in reply["frame"]["types"]] == ["@a", "b"]
    assert reply["entries"]["adhesion.b.@a"] == -0.5
    assert links.from_link(ask(visitor, "share")["link"]) == (visitor.scene, [], {}, [])
    ask(visitor, "advance", 0.05)
    ask(visitor, "set", {"adhesion": 0.3})
    ask(visitor, "advance", 0.05)
    assert model.adhesion == 0.3 and "adhesion.b.b" not in visitor.scene
    replayed = model_of(ask(visitor, "share")["python"])
    assert replayed.positions.tolist() == model.positions.tolist()
    with downloaded_zip(visitor) as archive:
        cells = pd.read_csv(archive.open("cells.csv"))
        fields = pd.read_csv(archive.open("fields.csv"))
    assert cells["type"].value_counts().to_dict() == {"b": 30, "'@a": 10}
    assert fields["pde_density.b"].mean() == pytest.approx(0.75 / 2)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("adhesion.A.B=1", "needs types"),
        ("types=A,B&adhesion.A.B=1e6", "In the app, adhesion.A.B"),
        ("types=A,B&adhesion.A.A=-1", "adhesion.A.A is -1"),
        ("types=inner,B&diffusion.iner=0", "Did you mean 'diffusion.inner'"),
        ("types=A,B&division_rate.A=9", "division_rate"),
        ("types=a,b,c,d,e,f,g", "1 to 6"),
    ],
)
def test_a_links_bad_entry_is_named_and_left_out(link, message):
    reply = ask(Session(), "open", link)
    assert message in reply["error"] and not any("." in name for name in reply["scene"])


@pytest.mark.parametrize("name", SCENES)
def test_each_example_is_the_very_scene_of_its_preset(name):
    visitor = Session()
    assert "error" not in ask(visitor, "load", {"preset": name})
    while visitor.model.t < 0.02:
        ask(visitor, "advance", 0.02 - visitor.model.t)
    model = CellModel(**SCENES[name].parameters, seed=1)
    model.advance_to(0.02)
    replayed = model_of(ask(visitor, "share")["python"])
    assert visitor.model.positions.tolist() == model.positions.tolist()
    assert replayed.positions.tolist() == model.positions.tolist()


def test_growth_is_bounded():
    settings = {"n_cells": 30_000, "division_rate": 1, "carrying_capacity": 3}
    assert "180,000 cells" in ask(Session(), "set", settings)["error"]
