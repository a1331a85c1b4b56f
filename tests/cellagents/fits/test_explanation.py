"""A fit says what its values refer to, so that two fits are not compared wrongly."""

import numpy as np
import pytest

from cellagents import Units, fit
from tests.experiments import Experiment

FIXED = {"radius": 0.5, "lane": (-1, 1), "units": Units("mm", "h")}


@pytest.fixture(scope="module")
def tracks():
    return Experiment(lanes=4, cells=40, frames=41, capacity=0.9).tracks(np.random.default_rng(1))


def test_the_stated_conversion_gives_the_values_for_single_cells(tracks):
    of_lane = fit(tracks, **FIXED)
    of_cell = fit(tracks, mass="initial", **FIXED)
    assert "Divide the adhesion by 40 " in str(of_lane) and "mass='initial'" in str(of_lane)
    assert "Divide" not in str(of_cell) and "is in cells per mm" in str(of_cell)
    converted = of_lane.table["value"][:2] * [1 / 40, 40]
    np.testing.assert_allclose(converted, of_cell.table["value"][:2], rtol=0.02)
    assert "agree with your cells in their mean squared displacement, " in str(of_lane)


def test_a_model_that_does_not_fit_is_not_said_to_agree(tracks):
    result = fit(tracks, "adhesion", capacity=0.9, diffusion=0.004, **FIXED)
    assert result.misfit and "agree with" not in str(result)


def test_a_check_that_could_hardly_fail_is_not_said_to_agree(rng):
    # Three cells in a short film leave the range of chance very wide.
    tracks = Experiment(cells=3, frames=16, adhesion=0).tracks(rng)
    result = fit(tracks, adhesion=0, lane=(-3, 3))
    assert "displacement and correlation of steps cannot be checked" in str(result)
    assert "in their mean squared" not in str(result)
    titles = [ax.get_title() for ax in result.plot().axes]
    assert "mean squared displacement: cannot be checked" in titles
