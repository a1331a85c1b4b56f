"""The PDE against closed forms and an independent solver, and the order of its errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from pde_companion import MeanField, growth_rate
from tests import exact


class Case(NamedTuple):
    """A run, and the exact cumulative mass at its end."""

    parameters: dict
    until: float
    cumulative: Callable


CASES = {
    "steady cluster": Case(
        {**exact.ATTRACTING, "diffusion": 0.05},
        until=30,
        cumulative=lambda x: exact.steady_cluster(x, 0.5, 0.05),
    ),
    "wall layers": Case(
        {**exact.REPELLING, "diffusion": 0.05},
        until=30,
        cumulative=lambda x: exact.steady_wall_layers(x, -0.5, 0.05),
    ),
    "Burgers": Case(
        {**exact.ATTRACTING, "diffusion": 0.02, "initial": "concentrated"},
        until=0.5,
        cumulative=lambda x: exact.burgers(x, 0.5, 0.5, 0.02),
    ),
    "heat": Case(
        {"adhesion": 0, "diffusion": 0.05, "initial": "concentrated"},
        until=2,
        cumulative=lambda x: exact.heat(x, 2, 0.05),
    ),
    "constant cue": Case(
        {"adhesion": 0, "diffusion": 0.1, "cue": 0.3},
        until=50,
        cumulative=lambda x: exact.exponential(x, 0.3, 0.1),
    ),
    "linear cue": Case(
        {"adhesion": 0, "diffusion": 0.05, "cue": lambda x, t: -x},
        until=12,
        cumulative=lambda x: exact.gaussian(x, 1, 0.05),
    ),
}


def solved(until, **parameters):
    """A field with these parameters, advanced to the time `until`."""
    field = MeanField(**parameters)
    field.advance_to(until)
    return field


def measured_growth_rate(field, mode, until=2):
    """Advance a new field, and return the rate at which this Fourier mode of it grew."""
    before = abs(np.fft.rfft(field.density)[mode])
    field.advance_to(until)
    after = abs(np.fft.rfft(field.density)[mode])
    return np.log(after / before) / until


@pytest.mark.parametrize("name", CASES)
def test_converges_to_the_closed_form_at_second_order_or_better(name):
    parameters, until, cumulative = CASES[name]
    coarse = exact.l1_error(solved(until, bins=100, **parameters), cumulative)
    fine = exact.l1_error(solved(until, bins=200, **parameters), cumulative)
    assert fine < 1e-4
    order = np.log2(coarse / fine)
    if parameters.get("initial") == "concentrated":
        assert order > 1.9  # The limiters act at this start's two jumps, which leaves order 2.
    else:
        assert order > 2.5


def test_third_order_in_time():
    def density(step):
        return solved(4, bins=100, initial=exact.standard_start, pde_dt=step).density

    reference = density(0.0005)
    coarse, fine = (np.abs(density(step) - reference).sum() for step in (0.02, 0.01))
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.25)


def test_standard_problem_against_an_independent_solver():
    reference = exact.standard_reference()
    errors = {
        bins: exact.l1_error(solved(10, bins=bins, initial=exact.standard_start), reference)
        for bins in (250, 333, 500, 1000)  # R is a whole number of bins only in the last two.
    }
    assert errors[333] < 1e-3
    assert errors[1000] < 1e-5
    assert np.log2(errors[250] / errors[500]) > 3.5
    # The paper's own scheme is far less accurate, at its own step and at a tenth of that.
    for step, error in ((0.1, 0.33), (0.01, 0.11)):
        upwind = solved(10, initial=exact.standard_start, scheme="upwind", pde_dt=step)
        assert exact.l1_error(upwind, reference) == pytest.approx(error, abs=0.005)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"capacity": 0.4},
        {"saturation": "none", "radius": 0.3137},
        {"saturation": "local", "capacity": 1.0, "weight": "constant"},
        {"half_length": 2.5, "radius": 1.1, "capacity": 0.2, "crowding_weight": "linear"},
        {"weight": lambda r: np.cos(5 * r), "crowding_weight": lambda r: np.exp(-r), "cue": 0.05},
    ],
)
@pytest.mark.parametrize("mode", [1, 2, 3])
def test_a_ripple_grows_at_the_predicted_rate(parameters, mode):
    k = mode * np.pi / parameters.get("half_length", 1)
    field = MeanField(
        boundary="periodic", bins=250, initial=lambda x: 1 + 1e-5 * np.cos(k * x), **parameters
    )
    measured = measured_growth_rate(field, mode)
    assert measured == pytest.approx(growth_rate(mode, **parameters), abs=1e-5)


@pytest.mark.parametrize("scheme", ["upwind", "master"])
@pytest.mark.parametrize("saturation", ["none", "local", "nonlocal"])
@pytest.mark.parametrize("more", [{}, {"boundary": "periodic", "cue": 0.1, "capacity": 0.4}])
def test_the_papers_schemes_converge_to_the_default_at_first_order(scheme, saturation, more):
    parameters = {
        "saturation": saturation,
        "diffusion": 0.01,
        "initial": exact.standard_start,
        **more,
    }
    errors = []
    for bins in (200, 400):
        step = {"pde_dt": 2 / bins} if scheme == "upwind" else {}
        theirs = solved(1, bins=bins, scheme=scheme, **step, **parameters)
        assert theirs.density.sum() * 2 / bins == pytest.approx(1, abs=1e-10)
        default = solved(1, bins=bins, **parameters)
        errors.append(np.abs(theirs.density - default.density).sum() * 2 / bins)
    assert errors[1] < 0.02
    assert np.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.25)


def test_a_cue_that_depends_on_time_carries_the_density():
    def bump(x):
        return np.exp(np.cos(np.pi * x))

    shared = {"adhesion": 0, "diffusion": 0, "boundary": "periodic", "bins": 100}
    field = solved(1, cue=lambda x, t: np.sin(3 * t), initial=bump, **shared)
    shift = (1 - np.cos(3)) / 3  # the integral of the cue up to t = 1
    shifted = MeanField(initial=lambda x: bump(x - shift), **shared)
    np.testing.assert_allclose(field.density, shifted.density, atol=1e-4)
