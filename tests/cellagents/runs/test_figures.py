"""The figures of a run and of the PDE alone: what they draw, their formats and their units."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from cellagents import CellModel, InputError, Run, plots
from pde_companion import MeanField
from tests.cellagents.model.test_cell import Mortal


def axes():
    return Figure().subplots()


def texts_in_svg(path):
    elements = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(element.itertext()) for element in elements]


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_vector_sheets(suffix, start, tmp_path):
    run = Run(CellModel(pde=True, rng=1))
    run.advance_to(0.1)
    plots.summary_figure(run, "a $title with no maths$^").savefig(tmp_path / f"sheet.{suffix}")
    assert (tmp_path / f"sheet.{suffix}").read_bytes().startswith(start)


def test_plots_draw_the_models_numbers_on_the_given_axes():
    model = CellModel(pde=True, rng=1)
    model.advance_to(0.5)
    axes = Figure().subplots(4)
    functions = (plots.plot_density, plots.plot_drift, plots.plot_saturation, plots.plot_metric)
    expected = (
        model.pde.density,
        *model.pde.fields()[1:],
        model.datacollector.model_vars["spread"],
    )
    for ax, plot, values in zip(axes, functions, expected, strict=True):
        assert plot(model, ax) is ax
        assert ax.lines[-1].get_ydata() == pytest.approx(values)


@pytest.mark.filterwarnings("ignore:Cells were born")
def test_no_overlay_once_cells_are_born_or_die(tmp_path):
    run = Run(CellModel(n_cells=30, cell_class=Mortal, pde=True, rng=1))
    run.advance_to(0.1)
    run.model.remove_all_agents()
    run.advance_to(0.12)
    figure = plots.summary_figure(run)
    assert not [line for ax in figure.axes for line in ax.lines if line.get_label() == "PDE"]
    assert "no PDE" in figure.legends[0].get_title().get_text()
    plots.save_movie(run, tmp_path / "run.gif")


def test_vector_formats_suit_a_journal(cli):
    for suffix in ("pdf", "svg"):
        line = f"run --until 0.2 --n-cells 30000 --format {suffix} --length-unit $µm$"
        assert cli(f"{line} --out {suffix}")[0] == 0
        assert Path(f"{suffix}/summary.{suffix}").stat().st_size < 1_000_000
    content = Path("pdf/summary.pdf").read_bytes()
    assert b"/FontFile2" in content  # an embedded TrueType font
    assert b"/Type3" not in content
    assert "position x ($µm$)" in texts_in_svg("svg/summary.svg")


def test_a_columns_width_and_a_run_of_no_length(cli):
    # At 254 dots per inch, a millimetre is ten pixels.
    assert cli("run --until 0 --figure-width 85 --dpi 254 --out a")[0] == 0
    assert Image.open("a/summary.png").width == pytest.approx(850, abs=1)

    figure = plots.summary_figure(Run.load("a/run.nc"))
    assert len(figure.axes) == 4
    dots = sum(len(line.get_xdata()) for line in figure.axes[0].lines)
    assert dots == 300


def test_units_and_the_files_own_coordinates(cli):
    Path("cells.csv").write_text("x\n130\n250\n770\n")
    start = "run --initial cells.csv --lane 0 1200 --until 0.1 --bins 50 --adhesion 0"
    assert cli(f"{start} --length-unit µm --time-unit h --dpi 40 --out a")[0] == 0
    assert cli("run --resume a/run.nc --until 0.2 --dpi 40 --out b")[0] == 0

    saved = xr.load_dataset("b/run.nc", decode_timedelta=False)
    assert saved["position"].attrs["units"] == "600 µm"
    assert saved["time"].attrs["units"] == "h"
    assert saved["density"].attrs["units"] == "1/(600 µm)"

    ax = plots.plot_density(Run.load("b/run.nc"), axes(), t=0, bins=12)
    heights, edges, _ = ax.patches[0].get_data()
    assert ax.get_xlabel() == "position x (µm)"
    left_edges_of_filled_bars = edges[np.flatnonzero(heights)]
    assert left_edges_of_filled_bars.round().tolist() == [100, 200, 700]
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_the_pde_alone_against_the_heat_equation(cli):
    x = np.linspace(-1, 1, 401)
    pd.DataFrame({"x": x, "density": 1 + np.cos(np.pi * x) / 2}).to_csv("u.csv", index=False)
    start = "pde --initial u.csv --density-column density --mass initial"
    settings = "--adhesion 0 --diffusion 0.1 --until 1 --bins 200"
    assert cli(f"{start} {settings} --format svg --out a")[0] == 0
    assert "density u" in texts_in_svg("a/pde.svg")

    saved = xr.load_dataset("a/pde.nc")
    exact = 1 + np.exp(-0.1 * np.pi**2 * saved.time) * np.cos(np.pi * saved.x) / 2
    assert abs(saved.density - exact).max() < 1e-4
    assert saved.attrs["format_version"] == 1
    np.testing.assert_allclose(pd.read_csv("a/density.csv")["density"], saved.density[-1])


@pytest.mark.parametrize("types", [None, ["a", "b"]])
def test_every_plot_takes_a_mean_field(types):
    field = MeanField(initial="concentrated", adhesion=0, diffusion=0.01, bins=200, types=types)
    field.advance_to(1)

    curve = plots.plot_density(field, axes()).lines[0]
    np.testing.assert_array_equal(curve.get_ydata(), field.densities[0])

    # The variance starts at that of an even spread on [-0.3, 0.3], and grows by 2 D t.
    t, spread = plots.plot_metric(field, axes()).lines[0].get_data()
    np.testing.assert_allclose(np.square(spread), 0.03 + 0.02 * np.array(t), rtol=0.005)

    assert plots.plot_trajectories(field, axes()).get_xlim() == (0, 1)
    for plot in (plots.plot_drift, plots.plot_saturation):
        assert plot(field, axes()).lines[1].get_xdata().size == 200

    field.update(diffusion=0.1)
    with pytest.raises(InputError, match="changed in mid-run"):
        plots.plot_trajectories(field, axes())


def summary_of(**keywords):
    recording = Run(CellModel(n_cells=40, rng=1, **keywords))
    recording.advance_to(0.3)
    return plots.summary_figure(recording)


@pytest.mark.parametrize(
    ("keywords", "has_saturation", "signs"),
    [
        ({"saturation": "none"}, False, []),
        ({"saturation": "logistic"}, False, []),
        ({"capacity": 1.5}, True, ["attracted (S ≥ 0)"]),
        ({"capacity": 0.1}, True, ["repelled (S < 0)"]),
        ({"capacity": 0.45}, True, ["attracted (S ≥ 0)", "repelled (S < 0)"]),
    ],
)
def test_a_summary_shows_and_names_only_what_is_there(keywords, has_saturation, signs):
    figure = summary_of(**keywords)
    assert ("saturation S" in [ax.get_ylabel() for ax in figure.axes]) == has_saturation
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["cells", *signs]


def test_a_repelled_cell_differs_by_more_than_colour():
    attracted, repelled = summary_of(capacity=0.45).axes[0].collections
    assert attracted.get_linestyle()[0][1] is None and repelled.get_linestyle()[0][1] is not None
    dots = plots.plot_trajectories(Run(CellModel(capacity=0.45, rng=1)), axes()).lines
    assert len({line.get_marker() for line in dots}) == 2
