"""What a user sees on typing the name of one of our objects."""

import io
import re
import warnings
from xml.etree import ElementTree

import mesa
import pytest
from IPython.core.formatters import DisplayFormatter
from PIL import Image

from cellagents import SCENES, Cell, CellModel, Page, Run, Units, fit, replicate, sweep
from cellagents.app import Overlay
from pde_companion import MeanField, Profile

MARKUP = "<b>$x$</b>"


@pytest.fixture(scope="module")
def run():
    run = Run(CellModel(n_cells=30, types=["A", MARKUP], bins=50, pde=True, rng=1), 0.1)
    run.advance_to(1)
    return run


@pytest.fixture(scope="module")
def results(run):
    keywords = {"n_cells": 20, "types": ["A", MARKUP], "until": 0.1, "seed": 1}
    return [
        run,
        sweep({"capacity": [0.4, 0.8]}, replicates=3, series=True, **keywords),
        replicate(3, pde=False, **keywords),
        fit(run.tracks(), f"diffusion.{MARKUP}", adhesion=0, type_column="type"),
    ]


def test_each_object_says_in_one_line_what_it_is(run, results):
    model = run.model
    cell = model.agents[0]
    assert repr(model) == "<CellModel: 30 cells and their PDE, at t = 1>"
    assert repr(cell) == str(cell) == f"<Cell 1 of type 'A' at x = {model.positions[0]:.4g}>"
    assert repr(run) == "<Run: 30 cells and their PDE, in 11 frames from t = 0 to 1>"
    assert repr(MeanField()) == "<MeanField: 1,000 bins, at t = 0>"
    assert repr(results[1]) == "<SweepResult: 6 runs over 2 values of capacity>"
    assert repr(Units("µm", scale=2)) == "Units(length='µm', scale=2.0)"

    overlay = Overlay(run)
    others = [model.pde, model.space, model.datacollector, model.fields(), run.frames[0], overlay]
    others += [CellModel(initial=[0.1] * 500).parameters, model.parameters, SCENES["chase"]]
    for each in [*results, *others, Profile([0, 1], [1, 1]), Page()]:
        assert len(repr(each)) < 120 and not re.search(r"0x|\n", repr(each))
    overlay.close()


def test_objects_that_are_half_built_or_dead_can_be_shown():
    shown = []

    class Early(Cell):
        def __init__(self, model, x):
            shown.append(repr(self))
            super().__init__(model, x)

    cell = CellModel(n_cells=1, cell_class=Early).agents[0]
    cell.remove()
    assert [*shown, repr(cell)] == ["<Early, not yet built>", "<Early 1, dead>"]
    assert repr(CellModel.__new__(CellModel)) == "<CellModel, not yet built>"


def test_results_show_a_table_in_which_users_words_stay_text(results):
    for result in results:
        shown, _ = DisplayFormatter().format(result)
        page = ElementTree.fromstring(shown["text/html"])
        assert len(page.findall(".//tbody/tr")) > 0
        assert page.find(".//b") is None and MARKUP in "".join(page.itertext())
        assert "mathjax_ignore" in page.get("class")


def test_the_figure_of_each_result_is_a_picture_without_pyplot(results):
    for result in results:
        shown, _ = DisplayFormatter().format(result.plot())
        assert Image.open(io.BytesIO(shown["image/png"])).width > 900


@pytest.mark.skipif(not hasattr(mesa.Model, "run_until"), reason="it came with Mesa 3.5")
def test_run_until_still_counts_steps_and_says_so_once():
    model = CellModel(n_cells=5, substeps=2)
    with pytest.warns(UserWarning, match=r"ends at t = 0\.2\..*advance_to\(10\)") as caught:
        model.run_until(10)
    assert model.t == pytest.approx(0.2) and caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model.run_until(20)
        CellModel(n_cells=5).run_for(3)
        CellModel(n_cells=5, substeps=100).run_until(2)  # Here the two clocks agree.
    assert model.steps == 20
