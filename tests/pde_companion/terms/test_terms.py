"""Logistic attraction, pressure, walls, growth and mass in the PDE."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pde_companion import (
    AccuracyWarning,
    InputError,
    MeanField,
    Profile,
    critical_capacity,
    growth_rate,
)
from tests import exact
from tests.pde_companion.test_exact_answers import measured_growth_rate, solved

PLAIN = {"saturation": "none", "adhesion": 0, "diffusion": 0}
DROPLET = {
    "saturation": "none",
    "weight": "constant",
    "radius": 0.7,
    "diffusion": 0,
    "pressure": 0.04,
}


class Case(NamedTuple):
    """A run, the exact cumulative mass at its start and end, and the least order of its error."""

    parameters: dict
    until: float
    start: Callable
    end: Callable
    least_order: float


# The fronts that pressure makes have corners, which hold the order to 2 at best.
CASES = {
    "Barenblatt": Case(
        PLAIN | {"pressure": 0.04},
        until=1.9,
        start=lambda x: exact.barenblatt(x, 0.1, 0.04),
        end=lambda x: exact.barenblatt(x, 2, 0.04),
        least_order=1.4,
    ),
    "droplet": Case(
        DROPLET,
        until=5,
        start=lambda x: x.clip(-0.3, 0.3),
        end=lambda x: exact.droplet(x, 1, 0.04),
        least_order=1.7,
    ),
    "moving droplet": Case(
        DROPLET | {"cue": 0.05},
        until=5,
        start=lambda x: x.clip(-0.3, 0.3),
        end=lambda x: exact.droplet(x - 0.25, 1, 0.04),
        least_order=1.0,
    ),
    "unequal walls": Case(
        PLAIN | {"diffusion": 0.05, "wall_adhesion": (0.9, -0.6)},
        until=300,
        start=lambda x: x,
        end=lambda x: exact.between_walls(x, 0.9, -0.6, 0.05),
        least_order=2.5,
    ),
}


def case_error(name, bins):
    """The L1 error at the end of a case, on so many bins."""
    case = CASES[name]
    start = np.diff(case.start(np.linspace(-1, 1, bins + 1)))
    return exact.l1_error(solved(case.until, bins=bins, initial=start, **case.parameters), case.end)


@pytest.mark.parametrize("name", CASES)
def test_converges_to_the_closed_form(name):
    coarse = case_error(name, 100)
    fine = case_error(name, 1000)
    assert fine < 1e-4
    assert np.log10(coarse / fine) > CASES[name].least_order


@pytest.mark.parametrize("saturation", ["none", "local", "nonlocal", "logistic"])
@pytest.mark.parametrize(
    "more",
    [{}, {"radius": 2.5, "weight": [1, -0.3, 0.5]}, {"mass": 3, "weight": np.cos, "capacity": 2}],
)
def test_between_neutral_walls_the_even_state_stays_even(saturation, more):
    field = solved(1, saturation=saturation, wall_adhesion="neutral", bins=101, **more)
    np.testing.assert_allclose(field.density, field.mass / 2, atol=1e-9)


@pytest.mark.parametrize("mass", [0.1, 7])
@pytest.mark.parametrize("diffusion", [0, 0.05])
def test_an_even_ring_follows_the_logistic_curve(mass, diffusion):
    field = solved(
        4,
        boundary="periodic",
        mass=mass,
        division_rate=0.8,
        carrying_capacity=1.5,
        diffusion=diffusion,
    )
    start = mass / 2
    expected = 1.5 / (1 + (1.5 / start - 1) * np.exp(-0.8 * 4))
    np.testing.assert_allclose(field.density, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("motion", "speed", "lag"),
    [({"diffusion": 0.25}, 1.0, 0.75), ({"pressure": 2.0}, 1.0, 0.0)],
    ids=["Fisher", "porous"],
)
def test_a_front_has_its_speed(motion, speed, lag):
    """A front invades empty space at a known speed, and the mass behind it grows at that rate.

    Fisher's front moves at 2 √(bD), and falls behind by Bramson's lag of 1.5 √(D/b) ln t. The
    porous front moves at √(P C b / 2), with no lag.
    """
    laws = PLAIN | motion | {"division_rate": 1, "carrying_capacity": 1}
    field = MeanField(initial=lambda x: x < -48, half_length=50, mass="initial", **laws)
    field.advance_to(40)
    before = field.total_mass
    field.advance_to(80)
    assert (field.total_mass - before + lag * np.log(2)) / 40 == pytest.approx(speed, abs=0.005)


@pytest.mark.parametrize(
    ("parameters", "even", "factor"),
    [
        ({"saturation": "none", "pressure": 0.02}, 0.5, 1),
        (
            {"saturation": "logistic", "capacity": 4, "mass": 2, "pressure": 0.005, "diffusion": 0},
            1,
            0.5,
        ),
        ({"saturation": "logistic", "capacity": 0.7}, 0.5, 1 - 1 / 0.7),
        ({"saturation": "logistic", "capacity": 0.4}, 0.5, 0),
        (
            {
                "capacity": 2,
                "mass": 1.6,
                "division_rate": 0.3,
                "carrying_capacity": 0.8,
                "pressure": 0.01,
            },
            0.8,
            0.6,
        ),
    ],
)
@pytest.mark.parametrize("mode", [1, 3])
def test_a_ripple_grows_at_the_predicted_rate(parameters, even, factor, mode):
    """`even` is the even density, and `factor` is what crowding multiplies adhesion's gain by."""
    q = mode * np.pi
    spreading = parameters.get("diffusion", 1e-3) + parameters.get("pressure", 0) * even
    gain = 2 * (1 - np.sin(q / 2) / (q / 2))  # for the linear weight, with R = 0.5
    rate = -(q**2) * spreading + even * factor * gain - parameters.get("division_rate", 0)
    assert growth_rate(mode, **parameters) == pytest.approx(rate, abs=1e-12)
    field = MeanField(
        boundary="periodic", bins=250, initial=lambda x: 1 + 1e-5 * np.cos(q * x), **parameters
    )
    assert measured_growth_rate(field, mode) == pytest.approx(rate, abs=2e-5)


@pytest.mark.parametrize(
    "parameters",
    [
        {"saturation": "logistic", "pressure": 0.01},
        {"division_rate": 0.2, "carrying_capacity": 0.8},
    ],
)
def test_the_critical_capacity_allows_for_logistic_attraction_pressure_and_growth(parameters):
    critical = critical_capacity(**parameters)
    modes = np.arange(1, 30)
    below = growth_rate(modes, capacity=0.999 * critical, **parameters).max()
    above = growth_rate(modes, capacity=1.001 * critical, **parameters).max()
    assert below < 0 < above


# Random settings of every term. The tests of the cells use these too.
combinations = st.fixed_dictionaries(
    {
        "saturation": st.sampled_from(["none", "local", "nonlocal", "logistic"]),
        "weight": st.sampled_from(["linear", "constant", (1, -0.4, 0.3)]),
        "boundary": st.sampled_from(["truncate", "periodic"]),
        "capacity": st.floats(0.4, 3),
        "radius": st.floats(0.05, 1),
        "diffusion": st.sampled_from([0, 1e-3, 0.02]),
        "pressure": st.sampled_from([0, 0.003, 0.1]),
        "division_rate": st.sampled_from([0, 0, 0.7]),
        "carrying_capacity": st.sampled_from([None, 0.6]),
        "mass": st.sampled_from([1, 0.4, 2]),
    }
)
one_wall = st.sampled_from([0, "neutral", 0.7, -0.4])
walls = st.tuples(one_wall, one_wall)
# Some of those settings have no effect, which is rightly warned of.
idle_is_fine = pytest.mark.filterwarnings("ignore:(wall_adhesion|carrying_capacity|capacity) is")


@idle_is_fine
@pytest.mark.parametrize("round_", range(3))
@given(combinations, walls, st.integers(0, 999))
def test_mass_sign_and_mirror_symmetry(round_, parameters, ends, seed):
    start = np.random.default_rng([seed, round_]).random(63 + round_) ** 4
    field = solved(0.3, initial=start, cue=0.1, wall_adhesion=ends, **parameters)
    mirrored = solved(0.3, initial=start[::-1], cue=-0.1, wall_adhesion=ends[::-1], **parameters)
    assert field.density.min() >= 0
    np.testing.assert_allclose(field.density, mirrored.density[::-1], atol=1e-7)
    if not parameters["division_rate"]:
        assert field.total_mass == pytest.approx(parameters["mass"], abs=1e-10)
    elif not parameters["carrying_capacity"]:
        growth = np.exp(0.3 * parameters["division_rate"])
        assert field.total_mass == pytest.approx(parameters["mass"] * growth, rel=1e-6)


def test_a_profile_can_keep_its_scale():
    field = MeanField(initial=Profile([-1, 1], [0.2, 0.6]), mass="initial", bins=10)
    assert field.mass == pytest.approx(0.8)
    assert field.density == pytest.approx(0.4 + 0.2 * field.x)
    assert MeanField(initial=np.full(8, 0.3), mass="initial").density == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("scheme", "more"),
    [("upwind", {"saturation": "logistic", "wall_adhesion": (0.5, 0)}), ("master", {})],
)
def test_the_papers_schemes_take_what_they_do_not_refuse(scheme, more):
    laws = {"mass": 2, "capacity": 3, "diffusion": 0.02, "bins": 400, **more}
    theirs = solved(1, scheme=scheme, **laws)
    default = solved(1, **laws)
    assert np.abs(theirs.density - default.density).mean() < 0.02


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scheme": "upwind", "pressure": 1}, "'upwind' has no pressure"),
        ({"scheme": "upwind", "division_rate": 1}, "has no division_rate"),
        ({"scheme": "master", "wall_adhesion": "neutral"}, "has no wall_adhesion"),
        ({"scheme": "master", "saturation": "logistic"}, "has no saturation 'logistic'"),
        ({"wall_adhesion": (1, 2, 3)}, "two for the left and the right"),
        ({"wall_adhesion": "nuetral"}, "a number, or 'neutral'"),
        ({"wall_adhesion.lefft": 1}, "Did you mean 'wall_adhesion.left'"),
        ({"pressure": -1}, "pressure is -1"),
        ({"mass": 0}, "mass is 0"),
        ({"mass": "initial"}, "no scale of its own"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        MeanField(**keywords)


def test_idle_settings_are_named_and_endless_growth_is_refused():
    with pytest.warns(AccuracyWarning, match="has no walls"):
        MeanField(boundary="periodic", wall_adhesion=1)
    with pytest.warns(AccuracyWarning, match="only with a division_rate"):
        MeanField(carrying_capacity=1)
    with pytest.raises(InputError, match="give a carrying_capacity"):
        MeanField(division_rate=5).advance_to(30)
