"""The cells against closed forms and the PDE, within tolerances derived from N and dt."""

import numpy as np
import pytest

from cellagents import CellModel
from pde_companion import growth_rate
from tests.pde_companion.test_exact_answers import CASES

N = 20_000


def run(until, **parameters):
    model = CellModel(substeps=10**6, **parameters)
    model.advance_to(until)
    return model


@pytest.mark.parametrize("name", CASES)
def test_the_cumulative_distribution_matches(name):
    """Independent cells stray from F by over ε with a chance of at most 2 exp(-2 N ε²).

    That is the Dvoretzky-Kiefer-Wolfowitz inequality, and the chance is set to 1e-4. The time step
    may add an error of 0.002. A free cluster also wanders as a
    whole, so the two attracting cases are centred first.
    """
    parameters, until, cumulative = CASES[name]
    x = run(min(until, 15), n_cells=N, rng=1, **parameters).positions
    if name in ("steady cluster", "Burgers"):
        x -= x.mean()
    points = np.linspace(-1, 1, 201)
    distance = abs(np.searchsorted(np.sort(x), points) / N - cumulative(points)).max()
    assert distance < np.sqrt(np.log(2 / 1e-4) / (2 * N)) + 0.002


def test_free_cells_spread_as_2_d_t():
    """A sample variance has the relative standard error sqrt(2 / N); allow four."""
    x = run(3, initial=np.zeros(N), adhesion=0, rng=1).positions
    assert x.var() == pytest.approx(2 * 1e-3 * 3, rel=4 * np.sqrt(2 / N))


@pytest.mark.parametrize(("mode", "capacity"), [(1, 0.6), (2, 0.6), (2, 0.4)])
def test_a_ripple_grows_at_the_predicted_rate(mode, capacity):
    """From evenly spaced cells, only noise disturbs the amplitude 2<cos kx>.

    Its variance grows by 4 D k² / N per unit time and is amplified at twice the growth rate.
    Allow four deviations, and the cubic term's share, of order the amplitude squared.
    """
    count, k, amplitude, until = 100_000, mode * np.pi, 0.05, 2
    mesh = np.linspace(-1, 1, 20_001)
    start = np.interp(
        (np.arange(count) + 0.5) / count, (mesh + 1 + amplitude * np.sin(k * mesh) / k) / 2, mesh
    )
    x = run(until, initial=start, boundary="periodic", capacity=capacity, rng=1).positions
    rate = growth_rate(mode, capacity=capacity)
    deviation = np.sqrt(4e-3 * k**2 / count * np.expm1(2 * rate * until) / (2 * rate))
    expected = amplitude * np.exp(rate * until)
    assert 2 * np.cos(k * x).mean() == pytest.approx(expected, abs=4 * deviation + expected**3)


@pytest.mark.parametrize(("half_length", "radius"), [(1, 0.5), (1, 0.23), (2.5, 0.8)])
def test_the_gap_to_the_pde_falls_like_the_root_of_n(half_length, radius):
    """One run's W1 scatters by about 35%, so the log of a mean of six by 0.15, and the slope
    over three decades by 0.03. Allow three times that."""
    sizes = [30, 300, 3000, 30_000]
    laws = {
        "half_length": half_length,
        "radius": radius,
        "capacity": 0.6 / half_length,
    }
    gaps = [
        np.mean(
            [
                run(1, n_cells=n, pde=True, rng=seed, **laws).metrics()["wasserstein"]
                for seed in range(6)
            ]
        )
        for n in sizes
    ]
    assert np.polyfit(np.log(sizes), np.log(gaps), 1)[0] == pytest.approx(-0.5, abs=0.09)


@pytest.mark.parametrize("dt", [0.04, 0.01])
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The fixed step")
def test_eulers_truncation_leaves_the_predicted_share_on_the_walls(dt):
    """A clipped Gaussian walk leaves u σ/√2 on each wall.

    It acts as if the wall stood 0.5826 σ further out, which is Siegmund's correction.
    """
    sigma = np.sqrt(2 * 0.05 * dt)
    shared = {
        "n_cells": 50_000,
        "adhesion": 0,
        "diffusion": 0.05,
        "dt": dt,
        "integrator": "euler",
        "rng": 1,
    }
    expected = 2 * sigma / np.sqrt(2) / (2 + 2 * 0.5826 * sigma)
    assert (abs(run(15, **shared).positions) == 1).mean() == pytest.approx(
        expected, abs=4 * np.sqrt(expected / 50_000)
    )
    assert (abs(run(1, boundary="reflect", **shared).positions) < 1).all()
