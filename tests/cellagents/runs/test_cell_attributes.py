"""A cell's own state is recorded with its track, is kept in the file, and colours it."""

import enum
import functools
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray
from matplotlib import colormaps
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from PIL import Image

from cellagents import Cell, CellModel, InputError, Run, Units, fit, plots
from cellagents.drawing.colours import STATE_COLOURS
from pde_companion import MeanField


class Phase(enum.Enum):
    YOUNG = 1
    OLD = 2


class Ageing(Cell):
    """Each of its attributes follows from its id and the time, so a table can be checked."""

    def __init__(self, model, x):
        super().__init__(model, x)
        self.label = 10 * self.unique_id

    @property
    def clock(self):
        return self.unique_id + self.model.t

    @property
    def is_odd(self):
        return self.unique_id % 2 == 1

    @property
    def phase(self):
        return Phase.OLD if self.model.t > 0.25 else Phase.YOUNG

    @property
    def fate(self):
        return None if self.model.t == 0 or not self.is_odd else "$née_"

    def step(self):
        super().step()
        if self.random.random() < 0.02:
            self.remove()
        elif self.random.random() < 0.02:
            self.divide()


NAMES = ["label", "clock", "is_odd", "phase", "fate"]


def ageing_run(until, **keywords):
    model = CellModel(n_cells=30, cell_class=Ageing, rng=1, **keywords)
    run = Run(model, record_every=0.1, record_attributes=NAMES)
    run.advance_to(until)
    return run


@pytest.mark.parametrize("types", [None, ["A", "B"]])
def test_each_value_stays_with_its_cell_through_births_deaths_and_shuffling(types):
    run = ageing_run(0.2, types=types)
    run.model.agents.shuffle(inplace=True)
    run.advance_to(0.5)
    tracks = run.tracks()
    assert tracks["cell"].max() > 30 and len(run.model.agents) < tracks["cell"].max()
    assert (tracks["label"] == 10 * tracks["cell"]).all()
    np.testing.assert_allclose(tracks["clock"], tracks["cell"] + tracks["time"])
    assert set(tracks[tracks["is_odd"]]["cell"] % 2) == {1}
    assert ((tracks["phase"] == "OLD") == (tracks["time"] > 0.25)).all()
    assert (tracks["fate"].notna() == (tracks["is_odd"] & (tracks["time"] > 0))).all()
    for part in run.frames[-1].by_type():
        assert part.attributes["label"].tolist() == (10 * part.ids).tolist()


def test_a_resumed_run_has_the_tracks_of_an_unbroken_one(tmp_path):
    ageing_run(0.3).save(tmp_path / "run.nc")
    resumed = Run.load(tmp_path / "run.nc", cell_class=Ageing)
    resumed.advance_to(0.5)
    pd.testing.assert_frame_equal(resumed.tracks(), ageing_run(0.5).tracks())
    with xarray.open_dataset(tmp_path / "run.nc") as saved:
        assert saved["attribute_label"].sel(time=0, cell=7) == 70
        assert saved["attribute_phase"].attrs["states"] == '["YOUNG", "OLD"]'


def test_a_population_may_die_out(tmp_path):
    run = ageing_run(0.1)
    run.model.agents.do("remove")
    run.advance_to(0.2)
    run.save(tmp_path / "run.nc")
    loaded = Run.load(tmp_path / "run.nc", cell_class=Ageing)
    assert loaded.tracks()["is_odd"].dtype == bool
    assert len(loaded.plot(colour_by="clock").axes[0].collections[0].get_segments()) == 0


class Marked(Cell):
    """It stands still, and its attributes say where."""

    def __init__(self, model, x):
        super().__init__(model, x)
        self.height = 5 + x
        self.side = "left" if x < 0 else "right"


def marked_run():
    start = [-0.8, 0.0, 0.8]
    model = CellModel(initial=start, adhesion=0, diffusion=0, cell_class=Marked, rng=1)
    run = Run(model, record_every=0.1, record_attributes=["height", "side", "drift"])
    run.advance_to(0.2)
    return run


def colour_at(ax):
    (steps,) = ax.collections
    places = [segment[0, 1] for segment in steps.get_segments()]
    return dict(zip(places, steps.get_colors(), strict=True))


def test_numbers_are_drawn_as_the_colour_bar_says():
    ax = plots.plot_trajectories(marked_run(), Figure().gca(), colour_by="height")
    (bar,) = ax.child_axes
    assert (bar.get_ylabel(), bar.get_ylim()) == ("height", (4.2, 5.8))
    for x, colour in colour_at(ax).items():
        np.testing.assert_allclose(colour, colormaps["viridis"]((x + 0.8) / 1.6), atol=0.04)


def test_words_are_drawn_as_the_legend_says():
    figure = marked_run().plot(colour_by="side")
    (legend,) = figure.legends
    named = {
        text.get_text(): line
        for text, line in zip(legend.texts, legend.legend_handles, strict=True)
    }
    for x, colour in colour_at(figure.axes[0]).items():
        line = named["side: left" if x < 0 else "side: right"]
        assert tuple(colour) == to_rgba(line.get_color())
    assert "no side" not in named


def test_the_drift_is_converted_to_real_units():
    run = Run(CellModel(initial=[-0.1, 0.1], saturation="none"), record_attributes="drift")
    units = Units("µm", "h", scale=100, time_scale=2)
    ax = plots.plot_trajectories(run, Figure().gca(), colour_by="drift", units=units)
    # Each pulls the other with half the mass, at the weight 1 - 0.2 / 0.5.
    assert ax.child_axes[0].get_ylim() == pytest.approx((-15, 15))
    assert ax.child_axes[0].get_ylabel() == "drift (µm/h)"


def test_a_movie_has_the_colours(tmp_path):
    def has_colour(path, colour):
        pixels = np.asarray(Image.open(path).convert("RGB"))[:130] / 255
        on_white = 0.8 * np.array(to_rgba(colour)[:3]) + 0.2
        return bool((np.abs(pixels - on_white).max(axis=2) < 0.04).any())

    run = marked_run()
    plots.save_movie(run, tmp_path / "plain.gif")
    plots.save_movie(run, tmp_path / "sides.gif", colour_by="side")
    assert has_colour(tmp_path / "sides.gif", STATE_COLOURS[1])
    assert not has_colour(tmp_path / "plain.gif", STATE_COLOURS[1])


def test_a_fit_is_not_disturbed_by_a_recorded_number():
    model = CellModel(n_cells=40, adhesion=0, cell_class=Marked, rng=1)
    run = Run(model, record_every=0.1, record_attributes=["height", "saturation"])
    run.advance_to(1)
    tracks = run.tracks()
    with_attributes = fit(tracks, "diffusion", adhesion=0)
    without = fit(tracks[["time", "cell", "position"]], "diffusion", adhesion=0)
    pd.testing.assert_frame_equal(with_attributes.table, without.table)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["hight"], "Did you mean 'height'"),
        ("position", "their own column"),
        ([3], "give the names"),
        (True, "give the names"),
        (["step"], "make it a @property"),
        (["pos"], "cannot be recorded"),
    ],
)
def test_what_cannot_be_recorded_is_refused_at_once(names, message):
    with pytest.raises(InputError, match=message):
        Run(CellModel(n_cells=3, cell_class=Marked), record_attributes=names)


def test_what_cannot_be_coloured_is_refused():
    with pytest.raises(InputError, match=r"record_attributes=\['age'\]"):
        marked_run().plot(colour_by="age")
    with pytest.raises(InputError, match="no cells to colour"):
        plots.summary_figure(MeanField(bins=20), colour_by="age")
    model = CellModel(n_cells=9)
    for cell in model.agents:
        cell.clone = f"clone {cell.unique_id}"
    with pytest.raises(InputError, match="9 different values"):
        Run(model, record_attributes="clone").plot(colour_by="clone")


def test_a_caption_says_when_the_parameters_are_not_the_whole_story():
    class Restless(Cell):
        def step(self):
            super().step()
            self.move(self.random.gauss(0, 0.01))

    for cell_class in (Cell, Restless):
        run = Run(CellModel(n_cells=5, diffusion=0, cell_class=cell_class, rng=1))
        run.advance_to(0.02)
        caption = " ".join(run.plot().axes[0].get_title().split())
        assert ("rules of your own" in caption) == (cell_class is Restless)


def test_an_argument_that_a_saved_attribute_replaces_is_named(tmp_path):
    class Fed(CellModel):
        def __init__(self, food, **keywords):
            self.food = food
            super().__init__(**keywords)

    Run(Fed(food=2, n_cells=3)).save(tmp_path / "run.nc")
    with pytest.warns(UserWarning, match="saved food, which is 2 and not 5") as caught:
        assert Run.load(tmp_path / "run.nc", model_class=Fed, food=5).model.food == 2
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Run.load(tmp_path / "run.nc", model_class=Fed, food=2)


def test_a_class_that_needs_arguments_is_told_how_to_get_them():
    class Fast(Cell):
        def __init__(self, model, x, speed):
            super().__init__(model, x)

    for cell_class in (Fast, functools.partial(Fast, speed=2)):
        with pytest.raises(InputError, match="keep them on the model"):
            CellModel(cell_class=cell_class)
