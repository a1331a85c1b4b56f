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

from cellagents import PRESETS
from cellagents.app import Overlay, scene, session
from cellagents.app.lessons import LESSONS
from cellagents.app.session import Session
from cellagents.metrics import measure_field
from pde_companion import critical_capacity, fastest_wavelength, growth_rate


@pytest.fixture(autouse=True)
def an_empty_room(monkeypatch):
    monkeypatch.setattr(Session, "_players", {})


def ask(visitor, kind, value=None, *buffers):
    return visitor.handle({"kind": kind, "value": value}, list(buffers))[0]


@given(
    st.dictionaries(
        st.sampled_from([*scene.DEFAULTS, "preset", "bins"]),
        st.text() | st.floats() | st.integers(),
        min_size=1,
    )
)
def test_no_link_raises_or_leaves_the_bounds(settings):
    chosen, faults = scene.from_link("&".join(f"{name}={value}" for name, value in settings.items()))
    assert scene.from_link(scene.to_link(chosen)) == (chosen, [])
    assert 1 <= chosen["n_cells"] <= 30_000
    assert faults or "bins" not in settings


@pytest.mark.parametrize(
    ("kind", "value"),
    [("advance", float("nan")), ("advance", "x"), ("set", {"n_cells": 10**7}), ("set", 3), ("set", {"radius": ""}),
     ("set", {"sketch": [0] * 65}), ("open", 5), ("upload", {}), ("__init__", None), (None, None)],
)  # fmt: skip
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
            dict(zip(names, values, strict=True)) | {"saturation": saturation, "weight": "constant"},
        )
        for _ in range(2):
            before, pde_step = visitor.model.t, visitor.model.pde.step_size()
            reply = ask(visitor, "advance", 100)
            assert "error" not in reply and np.isfinite(reply["frame"]["w1"])
            assert 0 < (visitor.model.t - before) / pde_step * scene.BINS < 4 * session.WORK_PER_FRAME


def test_a_full_room_gets_shorter_frames(monkeypatch):
    monkeypatch.setattr(session.time, "monotonic", lambda: 0.0)
    room = [Session() for _ in range(20)]
    reached = [ask(visitor, "advance", 100)["frame"]["t"] for visitor in room]
    assert reached[-1] == pytest.approx(reached[0] / 10, rel=0.05)


def test_all_presets_fit_the_apps_bounds():
    for name, preset in PRESETS.items():
        assert scene.with_changes(scene.DEFAULTS, preset.parameters) == scene.from_link(f"preset={name}")[0]


def test_rows_are_bounded_and_closing_frees_the_model(monkeypatch):
    monkeypatch.setattr(session, "MOST_ROWS", 20)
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
    assert ask(visitor, "restart_pde")["frame"]["w1"] < 2 / scene.BINS


@pytest.mark.filterwarnings("ignore:The PDE's grid")
def test_the_exported_python_repeats_the_run_with_its_changes():
    visitor = Session()
    for kind, value in [("set", {"radius": 0.4}), ("advance", 1.3), ("set", {"capacity": 0.3, "dt": 0.003}),
                        ("advance", 0.5), ("restart_pde", None), ("set", {"integrator": "heun"}),
                        ("advance", 0.4), ("set", {"capacity": 0.9})]:  # fmt: skip
        assert "error" not in ask(visitor, kind, value)
    with zipfile.ZipFile(io.BytesIO(visitor.handle({"kind": "data"}, [])[1][1])) as archive:
        exec(archive.read("scene.py"), names := {})
        cells = pd.read_csv(archive.open("cells.csv"), float_precision="round_trip")
    model = names["model"]
    assert model.t == cells["t"][0] > 2 and (model.positions == cells["position"]).all()
    assert (model.drift() == cells["drift"]).all()
    np.testing.assert_allclose(model.pde.density, visitor.model.pde.density, atol=1e-3)


def test_the_theory_is_green_only_where_the_even_state_can_last():
    visitor = Session()
    assert ask(visitor, "set", {"capacity": 0.2})["theory"]["stable"] is None
    assert ask(visitor, "set", {"adhesion": 0})["theory"]["stable"] is True
    assert ask(visitor, "set", {"cue": 0.1})["theory"]["stable"] is None
    ring = ask(visitor, "set", {"boundary": "periodic"})
    assert ring["theory"]["stable"] is True and not ring["frame"]["uneven"]
    assert ask(visitor, "set", {"initial": "concentrated"})["frame"]["uneven"]


def play_lesson(index, seed, before, after):
    """Yield the model before the lesson's change, and after it."""
    visitor = Session()
    ask(visitor, "load", LESSONS[index].scene | {"seed": seed})
    visitor.model.advance_to(before)
    yield visitor.model
    assert "error" not in ask(visitor, "set", LESSONS[index].change)
    if LESSONS[index].restarts_pde:
        ask(visitor, "restart_pde")
    visitor.model.advance_to(visitor.model.t + after)
    yield visitor.model


@pytest.mark.parametrize("seed", [1, 2])
class TestLessons:
    def test_noise_melts_the_peaks(self, seed):
        peaked, melted = (measure_field(model.pde) for model in play_lesson(0, seed, 10, 30))
        assert peaked["peak_density"] > 10 and melted["peak_density"] < 0.55
        laws = LESSONS[0].scene
        assert (
            fastest_wavelength(**laws, diffusion=0.036) == 2 and fastest_wavelength(**laws, diffusion=0.037) == np.inf
        )

    def test_plateaus_follow_the_capacity(self, seed):
        for model, height, width in zip(play_lesson(1, seed, 10, 15), (1, 0.7), (1, 1.4), strict=True):
            density = np.histogram(model.positions, 50, (-1, 1), density=True)[0]
            assert np.median(density[density > height / 2]) == pytest.approx(height, rel=0.1)
            assert 2 * (density > height / 2).mean() == pytest.approx(width, rel=0.1)

    def test_the_ring_breaks_into_two_or_three(self, seed):
        even, rippled = (
            np.array([2 * abs(np.exp(1j * mode * np.pi * model.positions).mean()) for mode in range(1, 9)])
            for model in play_lesson(2, seed, 5, 25)
        )
        assert even.max() < 0.05 and rippled.max() > 0.2 and 1 + rippled.argmax() in (2, 3)
        assert [round(value, 3) for value in (critical_capacity(), *growth_rate([2, 3]))] == [
            0.514,
            0.127,
            0.113,
        ]

    def test_only_a_restarted_pde_breaks_up_too(self, seed):
        flat, restarted = (np.ptp(model.pde.density) for model in play_lesson(2, seed, 40, 30))
        visitor = Session()
        ask(visitor, "load", LESSONS[2].scene | {"seed": seed})
        visitor.model.advance_to(60)
        ask(visitor, "set", LESSONS[2].change)
        visitor.model.advance_to(90)
        assert flat < 0.01 and restarted > 0.2 and np.ptp(visitor.model.pde.density) < 0.01

    def test_the_gap_falls_about_thirtyfold(self, seed):
        def mean_gap(model):
            gaps = []
            for _ in range(15):
                model.advance_to(model.t + 1)
                gaps.append(model.metrics()["wasserstein"])
            return np.mean(gaps)

        few, many = map(mean_gap, play_lesson(3, seed, 3, 3))
        assert 0.025 < few < 0.1 and 15 < few / many < 60  # "about": within a factor of two

    def test_a_ring_has_no_piles(self, seed):
        walled, ring = ((abs(model.positions) > 0.95).mean() for model in play_lesson(4, seed, 10, 10))
        assert walled > 0.12 and ring == pytest.approx(0.05, abs=0.015)


def test_a_link_sets_types_and_their_entries():
    visitor = Session()
    reply = ask(
        visitor, "open", "?adhesion.@a.b.both=-0.5&diffusion.b=0.01&types=@a%3D1,b%3D3&adhesion.b.b=2&n_cells=40"
    )
    model = visitor.model
    assert (model.adhesion, model.diffusion) == (((1, -0.5), (-0.5, 2)), (0.001, 0.01))
    assert [name for name, _ in reply["frame"]["types"]] == ["@a", "b"] and "adhesion.b.b = 2" in reply["notice"]
    assert scene.from_link(ask(visitor, "share")["link"]) == (visitor.scene, [])
    ask(visitor, "advance", 0.05)
    ask(visitor, "set", {"adhesion": 0.3})
    ask(visitor, "advance", 0.05)
    assert model.adhesion == 0.3 and "adhesion.b" not in ask(visitor, "share")["link"]
    exec(ask(visitor, "share")["python"], replayed := {})
    assert replayed["model"].positions.tolist() == model.positions.tolist()
    with zipfile.ZipFile(io.BytesIO(visitor.handle({"kind": "data"}, [])[1][1])) as archive:
        assert pd.read_csv(archive.open("cells.csv"))["type"].value_counts().to_dict() == {"b": 30, "'@a": 10}
        assert pd.read_csv(archive.open("fields.csv"))["pde_density.b"].mean() == pytest.approx(0.75 / 2)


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
