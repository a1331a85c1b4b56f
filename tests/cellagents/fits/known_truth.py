"""Data whose true parameters are known, and checks of a fit against them."""

import numpy as np
import pandas as pd
import pytest

from cellagents import CellModel, Run, fit


def as_tracks(x, gap):
    """Turn positions of shape (frames, cells) into a table of tracks."""
    frames, cells = np.indices(x.shape)
    return pd.DataFrame({"time": gap * frames.ravel(), "particle": cells.ravel(), "x": x.ravel()})


def as_profiles(t, x, u):
    return pd.DataFrame({"t": t.ravel(), "x": x.ravel(), "u": u.ravel()})


def simulated_tracks(gap, until, **parameters):
    run = Run(CellModel(rng=3, substeps=10, **parameters), gap)
    run.advance_to(until)
    return run.tracks()


def cosine_profiles(times, diffusion=0.02, rate=0.1):
    """An exact solution of the heat equation with exponential growth."""
    t, x = np.meshgrid(times, np.linspace(-0.975, 0.975, 40), indexing="ij")
    u = np.exp(rate * t) * (2 + np.exp(-diffusion * np.pi**2 * t) * np.cos(np.pi * x))
    return as_profiles(t, x, u)


def fit_profiles(table, free="diffusion,division_rate", **changes):
    usual = {"density_column": "u", "adhesion": 0, "lane": (-1, 1)}
    return fit(table, free, **(usual | changes))


def assert_finds(result, truth, tolerance=0.3):
    """Each true value is inside its interval, and within the relative tolerance of the fit."""
    table = result.table.set_index("parameter")
    for name, value in truth.items():
        assert table["low"][name] <= value <= table["high"][name], result
        assert table["value"][name] == pytest.approx(value, rel=tolerance), result


def says(result, words):
    return any(words in remark for remark in result.remarks)


def assert_concludes_nothing(result):
    assert result.misfit, result
    assert result.table["value"].isna().all(), result
    assert "no adhesion" not in result.report()
    assert np.isnan(result.parameters["diffusion"])
