"""The peak density stops rising once a peak fits into its window, and a sweep's figure says so."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from cellagents import CellModel, plots, sweep
from cellagents.metrics.measures import is_too_narrow_to_measure
from tests.cellagents.metrics.test_overlay import words

ONE_PEAK = {"saturation": "none", "initial": "concentrated", "n_cells": 200, "seed": 1}


@pytest.mark.parametrize(("mass", "half_length"), [(1, 1), (30, 4)])
@pytest.mark.parametrize("peaks", [1, 3])
@pytest.mark.parametrize(("width", "is_too_narrow"), [(0.002, True), (0.008, True), (0.011, False)])
def test_a_peak_is_too_narrow_if_it_reads_a_tenth_too_low(
    mass, half_length, peaks, width, is_too_narrow
):
    """A logistic distribution of scale s has the shape sech², and the height 1 / 4s."""
    scale = width * half_length
    shares = (np.arange(1000) + 0.5) / 1000
    centres = half_length * np.array([0, -0.6, 0.6])[:peaks, None]
    x = (centres + scale * np.log(shares / (1 - shares))).ravel()
    keywords = {"half_length": half_length, "radius": half_length / 2, "saturation": "none"}
    row = CellModel(initial=x, mass=mass, adhesion=0, **keywords).metrics()
    height = mass / peaks / (4 * scale)
    assert (row["peak_density"] < 0.9 * height) == is_too_narrow
    assert row["peak_density"] <= 50 * mass / half_length
    found = is_too_narrow_to_measure(row["peak_density"], row["clusters"], mass, half_length)
    assert found == is_too_narrow


def triangles(ax):
    """The points that are marked as lower bounds."""
    scatters = [each for each in ax.collections if type(each).__name__ == "PathCollection"]
    return [tuple(point) for each in scatters for point in each.get_offsets().tolist()]


def test_a_curve_marks_lower_bounds_and_shows_the_peak_narrow_further():
    result = sweep({"adhesion": [0.05, 0.5, 1]}, until=2, series=True, substeps=50, **ONE_PEAK)
    figure = result.plot()
    peak, spread = figure.axes
    assert [x for x, _ in triangles(peak)] == [0.5, 1] and "lower bound" in words(figure)
    assert (spread.get_ylabel(), spread.get_yscale()) == ("spread", "log")
    heights, widths = (ax.lines[0].get_ydata() for ax in figure.axes)
    assert heights[2] / heights[1] < 1.05 and widths[1] / widths[2] > 1.5

    courses = plots.plot_series(result, Figure().subplots())
    assert triangles(courses) and "lower bound" in words(courses.figure)
    assert "lower bound" not in words(result.plot("spread"))


def test_a_diagram_marks_them_too_whatever_the_mass():
    result = sweep({"adhesion": [0.01, 1], "mass": [0.5, 2]}, until=3, **ONE_PEAK)
    figure = result.plot()
    assert triangles(figure.axes[0]) == [(1, 0.5), (1, 2)] and "lower bound" in words(figure)


def test_wide_peaks_get_no_mark():
    figure = sweep({"capacity": [0.4, 0.6]}, until=5, seed=1, pde=True).plot()
    (ax,) = figure.axes
    assert not triangles(ax) and "lower bound" not in words(figure)


def test_the_pdes_spread_is_that_of_a_peak_thinner_than_a_bin():
    laws = {"saturation": "none", "weight": "constant", "initial": "concentrated", "n_cells": 100}
    results = sweep({"adhesion": [2]}, until=1, pde=True, seed=1, **laws).results
    assert results["pde_spread"][0] == pytest.approx(np.pi / np.sqrt(3) * 0.001 / 2, rel=0.03)
