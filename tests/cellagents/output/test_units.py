"""A scene that is drawn in real units looks like the same scene computed in those units."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cellagents import CellModel, InputError, Run, Units, fit, plots, replicate, sweep
from cellagents.app.handout import content_of
from cellagents.parameters import CellParameters
from pde_companion import MeanField, critical_capacity

UNITS = Units("µm", "h", scale=256, time_scale=4)  # Powers of two add no rounding.

EVERY_TERM = {
    "capacity": 0.7,
    "radius": 0.4,
    "half_length": 1.5,
    "adhesion": 0.8,
    "diffusion": 0.004,
    "cue": 0.03,
    "mass": 1.25,
    "pressure": 0.01,
    "wall_adhesion": 0.5,
    "division_rate": 0.4,
    "carrying_capacity": 0.9,
    "jump_rate": 0.5,
    "jump_length": 0.1,
    "jump_shift": 0.05,
    "jump_target": 0.3,
    "pde_dt": 0.01,
    "dt": 0.005,
    "local_radius": 0.15,
    "pressure_radius": 0.06,
    "persistence": 0.05,
}


def converted(parameters):
    return {name: value * UNITS.factor(name) for name, value in parameters.items()}


def test_converting_every_parameter_gives_the_same_run_in_other_units():
    with_dimension = {
        name
        for name, declared in CellParameters.declarations().items()
        if declared.dimension not in ("", "none")
    }
    assert with_dimension <= EVERY_TERM.keys()

    common = {"n_cells": 100, "bins": 100, "pde": True, "rng": 1}
    model = CellModel(**EVERY_TERM, **common)
    real = CellModel(**converted(EVERY_TERM), **common)
    model.advance_to(0.5)
    real.advance_to(2)
    assert len(model.agents) > 100
    np.testing.assert_allclose(real.positions, 256 * model.positions, atol=1e-6)
    np.testing.assert_allclose(256 * real.pde.density, model.pde.density, atol=1e-5)


def changed_run(size, duration, units):
    """One scene, with its lengths and times multiplied by these."""
    model = CellModel(
        half_length=size,
        radius=0.5 * size,
        capacity=0.64 / size,  # Converted values are written with four digits.
        adhesion=size / duration,
        diffusion=size**2 / duration / 512,
        dt=0.01 * duration,
        n_cells=40,
        bins=100,
        pde=True,
        rng=1,
    )
    run = Run(model, record_every=0.1 * duration, units=units)
    run.advance_to(0.5 * duration)
    model.update(radius=0.25 * size)
    run.advance_to(duration)
    return run


def all_that_is_drawn(figure):
    numbers = []
    words = []
    for ax in figure.axes:
        numbers += [ax.get_xlim(), ax.get_ylim(), *(line.get_xydata() for line in ax.lines)]
        for lines in ax.findobj(LineCollection):
            numbers += [path.vertices for path in lines.get_paths()]
        words += [ax.get_title(), ax.get_xlabel(), ax.get_ylabel()]
        for top in ax.child_axes:
            numbers.append(top.get_xticks())
            words += [label.get_text() for label in top.get_xticklabels()]
    return np.concatenate([np.ravel(each) for each in numbers]), words


def test_figures_and_handouts_are_those_of_the_converted_model():
    scaled = changed_run(1, 1, UNITS)
    real = changed_run(256, 4, Units("µm", "h"))
    for draw in (plots.summary_figure, lambda run: plots.plot_metric(run, Figure().gca()).figure):
        numbers, words = all_that_is_drawn(draw(scaled))
        expected_numbers, expected_words = all_that_is_drawn(draw(real))
        np.testing.assert_allclose(numbers, expected_numbers, rtol=1e-3, atol=1e-3)
        assert words == expected_words
        assert "R = 64 µm" in words

    page, expected_page = content_of(scaled, ""), content_of(real, "")
    assert page["settings"] == expected_page["settings"]
    assert page["shared"] == expected_page["shared"]
    assert [header["t"] for header in page["headers"]] == pytest.approx(np.arange(11) * 0.4)


def test_a_scene_is_drawn_in_real_units_by_one_command(cli):
    scales = "--length-unit µm --length-scale 250 --time-unit h --time-scale 2"
    scene = "--preset engulfment --n-cells 200 --bins 100 --until 0.1"
    code, out, _ = cli(f"run {scene} {scales} --format svg --dpi 30 --out a")
    assert code == 0 and "lane is 500 µm long and the run ends at t = 0.2 h" in out
    picture = Path("a/summary.svg").read_text(encoding="utf-8")
    for words in ("R = 125 µm", "[[250, 125], [125, 62.5]] µm/h", "P = 312500 µm³/h", "t = 0.2 h"):
        assert words in picture

    with xarray.open_dataset("a/run.nc") as saved:
        assert (saved.time.values[-1], saved.time.units) == (pytest.approx(0.1), "2 h")
    expected = Units("µm", "h", scale=250, time_scale=2)
    assert cli("run --config a/settings.toml --out b")[0] == 0
    assert Run.load("b/run.nc").units == expected
    assert cli("run --resume a/run.nc --until 0.1 --time-scale 3 --dpi 30 --out c")[0] == 0
    assert Run.load("c/run.nc").units == Units("µm", "h", scale=250, time_scale=3)


def test_a_name_alone_is_said_to_convert_nothing(cli):
    out = cli("pde --until 0 --bins 20 --length-unit µm --dpi 30 --out a")[1]
    assert "the lane is 2 µm long" in out and "--length-scale" in out
    with xarray.open_dataset("a/pde.nc") as saved:
        assert Units(**json.loads(saved.attrs["drawn_in"])) == Units("µm")


def test_a_stated_scale_replaces_a_files_coordinates(cli):
    Path("cells.csv").write_text("x\n100\n200\n500\n")
    run = "run --initial cells.csv --until 0 --no-pde --dpi 30 --length-unit µm --length-scale 65"
    assert cli(f"{run} --out a")[0] == 0
    assert Run.load("a/run.nc").units == Units("µm", scale=65)
    code, _, error = cli(f"{run} --file-coordinates --out b")
    assert code == 2 and "drop one" in error


def test_a_sweeps_axes_and_its_stability_boundary_are_converted():
    result = sweep(
        {"capacity": [0.4, 0.8]}, until=0.1, n_cells=20, series=True, seed=1, units=UNITS
    )
    ax = result.plot("spread").axes[0]
    points, *_, boundary = ax.lines
    assert ax.get_xlabel() == "capacity (1/µm)"
    assert points.get_xdata().tolist() == [0.4 / 256, 0.8 / 256]
    assert boundary.get_xdata()[0] == pytest.approx(critical_capacity() / 256, rel=0.005)

    ax = plots.plot_series(result, Figure().gca())
    assert ax.lines[0].get_xdata()[-1] == pytest.approx(0.4)
    assert ax.lines[1].get_label() == "K = 0.003125\xa0/µm"


def test_replicates_and_the_pde_alone_have_the_time_scale():
    result = replicate(2, until=0.1, n_cells=20, pde=False, seed=1, units=UNITS)
    ax = plots.plot_replicates(result, Figure().gca(), metric="spread")
    assert ax.lines[0].get_xdata()[-1] == pytest.approx(0.4)

    field = MeanField(bins=20)
    field.advance_to(0.1)
    kymograph = plots.summary_figure(field, units=UNITS).axes[0]
    assert kymograph.get_xlim() == pytest.approx((0, 0.4))
    assert kymograph.collections[0].get_coordinates()[..., 0].max() == pytest.approx(0.4, rel=0.01)


def test_a_profiles_own_density_is_not_rescaled_but_speeds_are():
    """Stretch the lane and keep the density's values: the drift must stretch with the lane."""
    units = Units(scale=8, time_scale=2, own_density=True)
    parameters = {"half_length": 1, "radius": 0.4, "adhesion": 0.8, "pressure": 0.02, "mass": 3}
    parameters["capacity"] = 2
    real = {name: value * units.factor(name) for name, value in parameters.items()}
    start = 2 + np.cos(np.linspace(0, 5, 50))
    field, stretched = MeanField(**parameters, initial=start), MeanField(**real, initial=start)
    np.testing.assert_allclose(stretched.density, field.density)
    np.testing.assert_allclose(stretched.fields().drift, 4 * field.fields().drift, atol=1e-12)


def test_a_fit_says_that_it_takes_no_scales():
    run = Run(CellModel(n_cells=20, adhesion=0, rng=1), record_every=0.1)
    run.advance_to(1)
    with pytest.warns(match="takes only the names"):
        fit(run.tracks(), "diffusion", adhesion=0, units=UNITS)


@pytest.mark.parametrize("scale", [0, -2, "2", float("inf")])
def test_a_bad_scale_is_refused(scale):
    with pytest.raises(InputError, match="The time scale is"):
        Units(time_scale=scale)


def test_units_that_were_pickled_without_a_time_scale_have_none():
    units = Units("µm", "h")
    del vars(units)["time_scale"]
    assert pickle.loads(pickle.dumps(units)).t(3.0) == 3
