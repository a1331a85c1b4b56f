"""The default range of the cells' pressure gives the aggregates that the PDE has."""

import numpy as np
import pytest

from cellagents import PRESETS, SCENES, CellModel
from cellagents.parameters import CellParameters

DROPLET = {"saturation": "none", "weight": "constant", "diffusion": 0, "n_cells": 300}


def exact_spread(adhesion, pressure):
    """A steady droplet is u ∝ cos kx for |kx| < π/2, with k² = 2γ/P."""
    return np.sqrt((np.pi**2 / 4 - 2) * pressure / (2 * adhesion))


@pytest.mark.parametrize(
    ("half_length", "adhesion", "pressure"),
    [(5, 2, 0.04), (1, 1, 5e-4), (20, 1, 0.02), (1, 1, 0.01)],
)
def test_an_aggregate_far_narrower_than_the_lane_has_its_exact_width(
    half_length, adhesion, pressure
):
    """With the range L/50 the first three collapse to a point, and the last is 12% too narrow."""
    start = 3 * exact_spread(adhesion, pressure) * np.linspace(-1, 1, 300)
    model = CellModel(
        **DROPLET,
        half_length=half_length,
        adhesion=adhesion,
        pressure=pressure,
        initial=start,
        rng=1,
    )
    model.advance_to(20 * exact_spread(adhesion, pressure))
    assert model.positions.std() == pytest.approx(exact_spread(adhesion, pressure), rel=0.03)


def test_on_a_long_lane_the_cells_follow_the_pde():
    laws = {"saturation": "none", "pressure": 0.04, "adhesion": 2, "diffusion": 1e-4}
    model = CellModel(
        **laws, half_length=5, initial=np.linspace(-0.3, 0.3, 1000), pde=True, substeps=500, rng=1
    )
    model.advance_to(3)
    field = model.pde
    spread_of_pde = np.sqrt(np.average(field.x**2, weights=field.density))
    assert spread_of_pde == pytest.approx(0.081, abs=0.001)
    assert model.positions.std() == pytest.approx(spread_of_pde, rel=0.03)


def test_under_a_fixed_step_every_scene_keeps_the_usual_range_and_its_whole_step():
    settings = [scene.parameters for scene in (PRESETS | SCENES).values()]
    with_pressure = [keywords for keywords in settings if keywords.get("pressure")]
    assert len(with_pressure) > 5
    for keywords in with_pressure:
        p = CellParameters.for_model(keywords | {"integrator": "euler"})
        assert (p.pressure_range, p.fixed_parts) == (0.02, 1)


def test_a_range_that_was_given_is_kept():
    p = CellParameters.for_model(DROPLET | {"pressure": 5e-4, "pressure_radius": 0.02})
    assert (p.pressure_range, p.fixed_parts) == (0.02, 1)


@pytest.mark.filterwarnings("ignore:The fixed step")
def test_a_divided_fixed_step_has_the_noise_of_a_whole_one():
    """Cells that are out of each other's reach only diffuse, so a step's variance is 2 D dt."""
    start = np.linspace(-1900, 1900, 4000)
    laws = DROPLET | {
        "diffusion": 1e-3,
        "pressure": 5e-4,
        "radius": 0.5,
        "substeps": 25,
        "dt": 0.01,
        "n_cells": 4000,
    }
    model = CellModel(**laws, half_length=2000, initial=start, integrator="euler", rng=1)
    model.step()
    assert model.parameters.fixed_parts > 10
    variance = 2 * model.diffusion * model.substeps * model.dt
    relative_standard_error = np.sqrt(2 / len(start))
    assert (model.positions - start).var() == pytest.approx(
        variance, rel=4 * relative_standard_error
    )
