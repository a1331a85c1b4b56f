"""A remark never lies over the data, and no preset, scene or lesson gives one."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from cellagents import PRESETS, SCENES, CellModel, Page, Run, plots, replicate
from cellagents.app.lessons import built_in_lessons
from cellagents.app.session import Session
from cellagents.output.units import MODELS_UNITS
from cellagents.runs.figures.pde_overlay import overlay_remarks
from cellagents.runs.figures.sheets import overview_figure, side_by_side, storyboard_figure
from tests.cellagents.app.conftest import an_empty_room, ask  # noqa: F401
from tests.cellagents.metrics.test_gaps import COLLAPSING


@pytest.fixture(scope="module")
def parted():
    """A run whose cells and PDE agree at the start, and differ from t = 0.5 on."""
    recording = Run(CellModel(**COLLAPSING, pde=True, rng=1), record_every=0.5)
    recording.advance_to(2)
    return recording


def clear_remarks(figure):
    """The remarks on a gap, each of which must be within the figure and clear of every panel."""
    figure.draw_without_rendering()
    texts = [text for text in figure.findobj(Text) if "differ" in text.get_text()]
    for text in texts:
        box = text.get_window_extent()
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        for ax in figure.axes:
            assert not box.overlaps(ax.bbox)
            assert not box.overlaps(ax.xaxis.label.get_window_extent())
    return [" ".join(text.get_text().split()) for text in texts]


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize("side", [1, 2, 3])
def test_on_a_users_own_axes_a_remark_has_room_of_its_own(parted, layout, side):
    figure = Figure(layout=layout)
    for ax in figure.subplots(side, side, squeeze=False).flat:
        plots.plot_density(parted, ax)
    assert len(clear_remarks(figure)) == side**2


def test_drawing_again_on_the_same_axes_takes_no_more_room(parted):
    ax = Figure().subplots()
    places = []
    for _ in range(3):
        ax.clear()
        places.append(plots.plot_density(parted, ax).get_position().bounds)
    assert places[0] == places[2]


SHEETS = {
    "summary": plots.summary_figure,
    "storyboard": lambda run: storyboard_figure(run, "A run", [0, 0.5, 1, 1.5, 2]),
    "overview": lambda run: overview_figure({"one": run, "two": run}),
    "side by side": lambda run: side_by_side({"one": run, "two": run}, [1, 2]),
    "replicates": lambda run: replicate(2, until=2, seed=1, **COLLAPSING).plot(),
}


@pytest.mark.parametrize("width", [None, 70])
@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_gives_each_remark_once_and_in_full(parted, name, width, tmp_path):
    said = []

    def draw():
        figure = SHEETS[name](parted)
        said.extend(clear_remarks(figure))
        return figure

    Page(width=width, dpi=30).write(draw, tmp_path, "sheet")
    (remark,) = said
    assert "t = 2: W₁ = 0.044)" in remark and remark.endswith("lower pressure_radius.")


def test_a_movie_writes_its_remarks_below_the_panels(parted, tmp_path, monkeypatch):
    def last_picture(name):
        plots.save_movie(parted, tmp_path / name)
        with Image.open(tmp_path / name) as movie:
            movie.seek(movie.n_frames - 1)
            return np.asarray(movie.convert("L"), int)

    with_remark = last_picture("with.gif")
    monkeypatch.setattr(
        "cellagents.drawing.panel_remarks.RemarksText.draw", lambda self, renderer: None
    )
    without = last_picture("without.gif")
    is_changed = np.abs(with_remark - without) > 50
    rows = np.flatnonzero(is_changed.any(axis=1))
    assert (without[rows[0] : rows[-1] + 1] > 240).all()  # Nothing else is drawn in those rows.


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pde_companion.AccuracyWarning")
class TestUntouched:
    @pytest.mark.parametrize("name", PRESETS | SCENES)
    def test_no_preset_or_scene_gives_a_warning_or_a_remark(self, name, seed=1):
        until = (PRESETS | SCENES)[name].until
        recording = Run(CellModel(preset=name, pde=True, rng=seed), record_every=until / 30)
        recording.advance_to(until)
        for frame in recording.frames:
            remarks = overlay_remarks(recording.model, frame, frame.fitting_bins(), MODELS_UNITS)
            assert remarks == [], frame.t

    @pytest.mark.parametrize("lesson", built_in_lessons(), ids=lambda lesson: lesson.name)
    def test_no_lesson_does_before_or_after_its_change(self, lesson, seed=1):
        visitor = Session()

        def play(span):
            for t in visitor.model.t + np.linspace(0, span, 2 * span + 1):
                while visitor.model.t < t - 1e-9:
                    assert "error" not in ask(visitor, "advance", t - visitor.model.t)
                remarks = ask(visitor, "look")["frame"]["remarks"]
                assert (remarks, visitor.model.warning) == ([], ""), t

        ask(visitor, "load", lesson.scene | {"seed": seed})
        play(12)
        ask(visitor, "set", dict(lesson.change) | {"restart_pde": lesson.restart_pde})
        if lesson.restart:
            ask(visitor, "reset")
        play(30)
