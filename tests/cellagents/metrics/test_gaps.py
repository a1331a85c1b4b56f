"""Cells and PDE should stay alike. Where they part, the figure, the app and the command say so."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from cellagents import (
    PRESETS,
    SCENES,
    AccuracyWarning,
    Cell,
    CellModel,
    Run,
    Units,
    plots,
    replicate,
    sweep,
)
from cellagents.app.handout import content_of, save_html
from cellagents.app.session import Session
from cellagents.metrics.gaps.causes import Cause
from cellagents.metrics.gaps.detection import GapKind
from cellagents.runs.frame import Frame
from cellagents.runs.gap_words import EXPLANATIONS
from tests.cellagents.app.conftest import ask
from tests.cellagents.metrics.test_overlay import words
from tests.cellagents.model.test_exact_answers import run

BEYOND_CHANCE = "cells and PDE differ beyond chance"
# With a range this long the cells' aggregate collapses, and the PDE's does not.
COLLAPSING = {
    "saturation": "none",
    "pressure": 0.01,
    "pressure_radius": 0.2,
    "initial": "concentrated",
    "dt": 0.002,
}


def said_of(source, **keywords):
    """All the text in the density plot of a model or a run."""
    return words(plots.plot_density(source, Figure().subplots(), **keywords).figure)


# The PDE's start


def logistic_mass(t, rate=0.5):
    """From the even density 0.5 on a lane of length 2, towards a carrying capacity of 1."""
    return 2 / (1 + np.exp(-rate * t))


@pytest.mark.parametrize("turned_on", [None, 0, 1])
def test_without_noise_the_pde_grows_to_the_exact_mass(turned_on):
    growth = {"division_rate": 0.5, "carrying_capacity": 1}
    growth_at_start = growth if turned_on is None else {}
    model = CellModel(adhesion=0, diffusion=0, pde=True, rng=1, **growth_at_start)
    if turned_on is not None:
        model.advance_to(turned_on)
        model.update(**growth)
    model.advance_to(10 + (turned_on or 0))
    assert model.pde.total_mass == pytest.approx(logistic_mass(10), rel=0.003)


# What the user's own code does


class Picky(Cell):
    def divide(self, distance=0.0, **keywords):
        return super().divide(distance, **keywords) if self.x > 0 else None


class Counting(Cell):
    def divide(self, distance=0.0, **keywords):
        self.divisions = getattr(self, "divisions", 0) + 1
        return super().divide(distance, **keywords)


class Immortal(Cell):
    def remove(self):
        pass


@pytest.mark.parametrize(("cell_class", "capacity"), [(Picky, 2), (Immortal, 0.2)])
def test_cells_that_overrule_the_growth_law_end_the_overlay(cell_class, capacity):
    with pytest.warns(AccuracyWarning, match="born or died by your own code"):
        model = run(
            1, cell_class=cell_class, division_rate=0.5, carrying_capacity=capacity, pde=True, rng=1
        )
    assert not model.pde_matches and "no PDE" in said_of(model)


def test_cells_that_only_watch_their_divisions_keep_it():
    assert run(
        1, cell_class=Counting, division_rate=0.5, carrying_capacity=2, pde=True, rng=1
    ).pde_matches


class Throwing(Cell):
    def divide(self, distance=0.0, **keywords):
        return super().divide(0.5, **keywords)


def test_daughters_that_are_put_elsewhere_are_a_law_of_ones_own():
    growth = {"division_rate": 0.5, "carrying_capacity": 2, "pressure": 0.01, "pde": True, "rng": 1}
    assert not run(0.2, cell_class=Throwing, **growth).follows_stock_law
    assert run(0.2, cell_class=Counting, **growth).follows_stock_law


class SortedByPlace(Cell):
    def __init__(self, model, x):
        super().__init__(model, x)
        self.type = "A" if x < 0 else "B"


def test_types_that_cells_choose_for_themselves_reach_the_pde_or_end_the_overlay():
    keywords = {"cell_class": SortedByPlace, "types": ["A", "B"], "pde": True, "rng": 1}
    model = CellModel(**keywords)
    assert model.pde_matches and not model.pde.densities[0, 501:].any()
    with pytest.warns(AccuracyWarning, match='pde_start="cells"'):
        model = CellModel(**keywords, pde_start="profile")
    assert not model.pde_matches and "no PDE" in said_of(model)


def test_cells_that_were_put_elsewhere_are_named_as_the_cause():
    model = run(0.1, pde=True, rng=1)
    model.positions = model.positions / 2
    assert BEYOND_CHANCE in said_of(model) and "restart_pde" in said_of(model)
    model.restart_pde()
    model.advance_to(0.2)
    assert BEYOND_CHANCE not in said_of(model)


# The measured gap


def test_a_gap_is_named_even_if_nothing_is_known_of_its_cause():
    model = run(0.1, pde=True, rng=1)
    model.pde.update(cue=0.2)
    model.advance_to(1)
    assert f"{BEYOND_CHANCE} (W₁" in said_of(model) and "No cause is known" in said_of(model)
    gap = Frame.of(model).gap()
    assert (gap.kind, gap.cause) == (GapKind.PLACE, Cause.UNKNOWN)
    assert gap.size == pytest.approx(model.metrics()["wasserstein"]) and gap.size > 3 * gap.expected


def test_every_cause_has_its_words():
    assert set(EXPLANATIONS) == set(Cause)


@pytest.mark.parametrize(("rates", "size"), [(0.2, "mass"), ([0.9, 0.1], "A is")])
def test_so_is_a_gap_in_mass_or_in_a_types_share(rates, size):
    model = CellModel(
        types=["A", "B"], division_rate=0.5, carrying_capacity=2, n_cells=2000, pde=True, rng=1
    )
    model.pde.update(division_rate=rates)
    model.advance_to(0.5)
    assert f"{BEYOND_CHANCE} ({size}" in said_of(model)
    gap = Frame.of(model).gap()
    if size == "mass":
        expected = (GapKind.MASS, model.metrics()["total_mass"], model.pde.total_mass, None)
    else:
        of_pde = model.pde.densities[0].sum() / model.pde.density.sum()
        expected = (GapKind.SHARE, np.mean(model.space.kinds == 0), of_pde, "A")
    assert (gap.kind, gap.size, gap.expected, gap.type_name) == expected


@pytest.mark.parametrize(
    "name", ["nonlocal-k06", "nonlocal-k04", "nonlocal-k02", "wound", "walls-neutral"]
)
def test_a_scene_whose_cells_follow_the_pde_gets_no_remark(name):
    scene = (PRESETS | SCENES)[name]
    recording = Run(CellModel(**scene.parameters, pde=True, rng=1), record_every=scene.until / 5)
    recording.advance_to(scene.until)
    assert [frame.gap() for frame in recording.frames] == [None] * 6


@pytest.mark.parametrize("types", [None, ["A", "B"]])
def test_free_growth_from_few_founders_is_chance(types):
    """The model is linear, so the PDE is the cells' exact mean, and a remark must be rare."""
    linear = {
        "adhesion": 0,
        "division_rate": 1,
        "boundary": "reflect",
        "types": types,
        "n_cells": 30,
        "bins": 100,
    }
    gaps = [Frame.of(run(3, **linear, pde=True, rng=seed)).gap() for seed in range(20)]
    assert sum(gap is not None for gap in gaps) < 2


@pytest.mark.parametrize(("boundary", "centre"), [("truncate", 0), ("periodic", 1)])
def test_a_group_may_wander_but_not_run_away_or_change_its_shape(boundary, centre):
    """Its centre has the standard deviation √(2Dt/N)."""
    start = (centre + np.linspace(-0.02, 0.02, 400) + 1) % 2 - 1
    model = run(1, initial=start, adhesion=0, diffusion=0.002, boundary=boundary, pde=True, rng=1)
    frame = Frame.of(model)
    offsets = (frame.positions - centre + 1) % 2 - 1
    offsets -= offsets.mean()
    deviation = np.sqrt(2 * 0.002 / 400)

    def gap_of(offsets):
        return frame._replace(positions=(centre + offsets + 1) % 2 - 1).gap()

    assert gap_of(offsets + 4 * deviation) is None
    assert gap_of(offsets + 10 * deviation).kind is GapKind.PLACE
    assert gap_of(0.7 * offsets).kind is GapKind.PLACE


def test_noise_that_has_since_been_turned_off_still_counts_as_chance(tmp_path):
    """Also in a loaded run, at each of its frames."""
    recording = Run(
        CellModel(adhesion=0, diffusion=0.05, boundary="reflect", pde=True, rng=1), record_every=0.5
    )
    recording.advance_to(1)
    recording.model.update(diffusion=0)
    recording.advance_to(2)
    recording.model.restart_pde()
    recording.advance_to(3)
    recording.save(tmp_path / "run.nc")
    frames = Run.load(tmp_path / "run.nc").frames
    assert [frame.exposure for frame in frames] == [frame.exposure for frame in recording.frames]
    assert frames[3].gap() is None
    assert frames[3]._replace(exposure=None).gap() is not None


def test_figure_and_page_name_the_cause(tmp_path):
    recording = Run(CellModel(**COLLAPSING, pde=True, rng=1), record_every=1)
    recording.advance_to(2)
    assert BEYOND_CHANCE in said_of(recording) and "lower pressure_radius" in said_of(recording)
    assert BEYOND_CHANCE not in said_of(recording, t=0)
    save_html(recording, tmp_path / "run.html")
    assert "lower pressure_radius" in (tmp_path / "run.html").read_text(encoding="utf-8")
    assert "lower pressure_radius" in words(
        plots.replicates_figure(replicate(2, until=2, seed=1, **COLLAPSING))
    )


@pytest.mark.filterwarnings("always::pde_companion.AccuracyWarning")
def test_the_command_and_a_sweep_name_it(cli):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in COLLAPSING.items())
    code, _, error = cli(f"run {flags} --until 2 --seed 1 --dpi 30 --out a")
    assert code == 0
    assert f"warning: At t = 2 the {BEYOND_CHANCE}" in error
    assert "lower pressure_radius" in error
    assert "warning" not in cli("run --until 2 --seed 1 --dpi 30 --out b")[2]
    others = {name: value for name, value in COLLAPSING.items() if name != "pressure_radius"}
    with pytest.warns(
        AccuracyWarning,
        match=f"1 of 2 runs warned, first with pressure_radius=0.2: .*{BEYOND_CHANCE}",
    ):
        sweep(
            {"pressure_radius": [0.2, 0.01]}, until=2, pde=True, seed=1, **others | {"dt": 0.0005}
        )


def test_the_app_names_it_and_forgets_it_on_rewinding():
    visitor = Session()
    ask(visitor, "open", "diffusion=0.05&adhesion=0&n_cells=10000&persistence=0.5")
    while visitor.model.t < 2:
        ask(visitor, "advance", 1)
    frame = ask(visitor, "seek", visitor.model.t)["frame"]
    assert frame["remarks"][0].startswith(f"The {BEYOND_CHANCE}")
    assert "keep their direction" in frame["remarks"][1]
    assert frame["advice"] == "lower the Persistence, under More models"
    assert not any(BEYOND_CHANCE in line for line in ask(visitor, "seek", 0)["frame"]["remarks"])


def test_a_model_without_a_pde_or_without_cells_has_no_gap():
    assert Frame.of(run(1, rng=1)).gap() is None
    assert Frame.of(run(1, pde=True, rng=1))._replace(positions=np.empty(0)).gap() is None


@pytest.mark.filterwarnings("always::pde_companion.AccuracyWarning")
def test_the_distance_in_a_remark_is_in_the_units_of_its_picture(cli):
    units = Units("µm", "h", scale=1000, time_scale=3)
    result = replicate(2, until=2, seed=1, units=units, **COLLAPSING)
    recording = result.run
    distance = 1000 * recording.frames[-1].metrics["wasserstein"]
    size = f" = {float(f'{distance:.2g}'):g}\xa0µm"
    assert distance > 10
    for said in (said_of(recording), words(plots.replicates_figure(result))):
        assert f"W₁{size}".replace("\xa0", " ") in said
    assert any(f"W₁{size}" in line for line in content_of(recording, "")["headers"][-1]["remarks"])

    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in COLLAPSING.items())
    flags += " --length-unit µm --length-scale 1000 --time-unit h --time-scale 3 --until 2 --dpi 30"
    error = cli(f"run {flags} --seed 1 --out a")[2]
    assert "At t = 6\xa0h" in error and f"W1{size}" in error
    assert "\xa0µm)" in cli(f"sweep {flags} --vary cue=0 --pde --seed 1 --out s")[2]
