"""Long jumps in the PDE and in its stability analysis, against closed forms and full matrices."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import expm

from pde_companion import (
    AccuracyWarning,
    InputError,
    MeanField,
    critical_capacity,
    eigenvalues,
    fastest_wavelength,
    growth_rate,
    ripple_speed,
)
from tests import exact

ONLY_JUMPS = {"adhesion": 0, "saturation": "none", "diffusion": 0}


def lopsided(x):
    return np.exp(-(((x - 0.6) / 0.2) ** 2))


def l1_distance(first, second):
    return 2 * np.abs(first - second).mean()


@pytest.mark.parametrize("length", [0.3, 0.02])  # These take the two methods.
@pytest.mark.parametrize("boundary", ["truncate", "reflect", "periodic"])
@pytest.mark.parametrize(
    ("keywords", "aim"),
    [
        ({}, lambda y: y),
        ({"jump_shift": 0.7}, lambda y: y + 0.7),
        ({"jump_target": 0.95, "jump_shift": 0.1}, lambda y: 0 * y + 1.05),
        ({"jump_target": lambda y: np.sin(4 * y)}, lambda y: np.sin(4 * y)),
    ],
)
def test_jumps_alone_follow_the_full_matrix(keywords, aim, boundary, length):
    field = MeanField(
        **ONLY_JUMPS,
        **keywords,
        jump_rate=0.8,
        jump_length=length,
        boundary=boundary,
        initial=lopsided,
        bins=400,
    )
    jump = exact.jump_matrix(field.edges, aim, length, boundary == "periodic", points=4)
    expected = expm(0.8 * 2 * (jump - np.eye(400))) @ field.density
    field.advance_to(2)
    # Both sides are of second order in the bin's width over the jump's length.
    assert l1_distance(field.density, expected) < 0.15 * (0.005 / length) ** 2 + 1e-4
    assert field.total_mass == pytest.approx(1, abs=1e-12) and field.density.min() >= 0


@pytest.mark.parametrize("stretch", [0.01, 3])
@pytest.mark.parametrize("length", [0.15, 0.01, 0])
def test_a_ripple_grows_and_travels_as_the_dispersion_relation_says(length, stretch):
    law = {"boundary": "periodic", "capacity": 1, "diffusion": 0.002}
    law |= {"jump_rate": 0.4, "jump_length": length, "jump_shift": 0.1}
    q = 2 * np.pi
    of_adhesion = 0.5 * (1 - np.sin(q / 2) / (q / 2)) - 0.002 * q**2
    expected = of_adhesion + 0.4 * (np.exp(-((q * length) ** 2) / 2 - 0.1j * q) - 1)

    field = MeanField(**law, initial=lambda x: 1 + 1e-6 * np.cos(q * x))
    before = field.density @ np.exp(-1j * q * field.x)
    for t in np.arange(1, round(3 / stretch) + 1) * stretch:
        field.advance_to(t)
    after = field.density @ np.exp(-1j * q * field.x)

    assert np.log(after / before) / 3 == pytest.approx(expected, abs=2e-5)
    assert eigenvalues(2, **law)[0] == pytest.approx(expected)
    assert growth_rate(2, **law) == pytest.approx(expected.real)
    assert ripple_speed(2, **law) == pytest.approx(-expected.imag / q)


@pytest.mark.parametrize(("length", "error"), [(0.2, 2e-5), (0.02, 1e-3), (0, 3e-3)])
@pytest.mark.slow
def test_aimed_jumps_settle_in_the_exact_steady_state(length, error):
    field = MeanField(
        **ONLY_JUMPS | {"diffusion": 0.02}, jump_rate=2, jump_target=0.8, jump_length=length
    )
    field.advance_to(8)
    expected = np.diff(exact.steady_under_aimed_jumps(field.edges, 0.8, length, 2, 0.02)) * 500
    assert l1_distance(field.density, expected) < error


def test_each_type_jumps_at_its_own_rate_and_growth_goes_on():
    field = MeanField(
        **ONLY_JUMPS,
        types=["still", "jumping"],
        jump_rate=[0, 0.5],
        jump_target=-0.6,
        jump_length=0.05,
        division_rate=0.3,
        initial=lopsided,
    )
    field.advance_to(2)
    on_right = field.densities[:, 500:].sum(axis=1) / 500
    assert on_right == pytest.approx(0.5 * np.exp(0.6) * np.array([1, np.exp(-1)]), rel=1e-4)
    assert field.total_mass == pytest.approx(np.exp(0.6), rel=1e-5)


@pytest.mark.parametrize("cue", [0.1, lambda x, t: 0.3 * np.cos(3 * t + x)])
def test_alternating_the_terms_adds_little_error(cue):
    law = {"jump_rate": 0.5, "jump_shift": -0.2, "cue": cue, "diffusion": 0.01, "bins": 200}
    usual = MeanField(**law, initial=lopsided)
    fine = MeanField(**law, initial=lopsided, pde_dt=2e-4)
    usual.advance_to(1)
    fine.advance_to(1)
    assert l1_distance(usual.density, fine.density) < 1e-4


@pytest.mark.parametrize("length", [0.25, 0.001])
def test_memory_is_linear_in_the_bins(length):
    def peak_memory(bins):
        tracemalloc.start()
        law = {"jump_rate": 1, "jump_length": length, "jump_target": np.sin}
        MeanField(**law, bins=bins).advance_to(0.01)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    peak_memory(100)  # This one pays for imports and compiling.
    assert peak_memory(10_000) < 12 * peak_memory(1000)


def test_jumps_raise_the_critical_capacity_to_where_the_fastest_ripple_is_neutral():
    law = {"jump_rate": 0.3, "jump_shift": 0.1}
    critical = critical_capacity(**law)
    assert critical > critical_capacity() + 0.05
    assert growth_rate(range(1, 30), **law, capacity=critical).max() == pytest.approx(0, abs=1e-9)
    two_alike = critical_capacity(**law, types=["A", "B"])
    assert two_alike == pytest.approx(critical)
    assert fastest_wavelength(jump_rate=3) == np.inf


def test_types_that_jump_at_their_own_rates_have_their_own_eigenvalues():
    found = eigenvalues(1, **ONLY_JUMPS, types=["A", "B"], jump_rate=[1, 3], jump_shift=0.2)
    one_jump = np.exp(-((np.pi / 4) ** 2) / 2 - 0.2j * np.pi) - 1
    assert found == pytest.approx([one_jump, 3 * one_jump])


@pytest.mark.parametrize("target", [0.0, np.sin])
def test_with_a_target_there_is_no_even_state(target):
    law = {"jump_rate": 0.1, "jump_target": target}
    for of_a_mode in (growth_rate, eigenvalues, ripple_speed):
        with pytest.raises(InputError, match="no even state"):
            of_a_mode(1, **law)
    for of_all_modes in (critical_capacity, fastest_wavelength):
        with pytest.raises(InputError, match="no even state"):
            of_all_modes(**law)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"jump_rate": -1}, "jump_rate is -1; give at least 0"),
        ({"jump_length": -0.1}, "jump_length is -0.1; give at least 0"),
        ({"jump_shift": np.inf}, "jump_shift is inf; give a finite number"),
        ({"jump_target": np.nan}, "jump_target is nan; give a finite number"),
        ({"jump_target": 1.5}, "jump_target is 1.5, outside the domain; give a place from -1 to 1"),
        ({"jump_target": lambda x: 2 * x}, "function gave -2.0 at -1, outside the domain"),
        ({"jump_target": lambda x: np.where(x > 0.5, np.nan, x)}, "function gave nan"),
        ({"scheme": "upwind"}, "'upwind' has no jump_rate"),
    ],
)
def test_bad_values_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        MeanField(**{"jump_rate": 1} | keywords)


def test_a_rate_that_would_take_for_ever_is_refused():
    with pytest.raises(InputError, match=r"would need .* steps"):
        MeanField(jump_rate=1e12).advance_to(1)


@pytest.mark.parametrize("name", ["jump_length", "jump_shift", "jump_target"])
def test_a_shape_of_jumps_without_a_rate_is_remarked_on(name):
    with pytest.warns(AccuracyWarning, match=f"{name} is 0.1, but it acts only with a jump_rate"):
        MeanField(**{name: 0.1})
