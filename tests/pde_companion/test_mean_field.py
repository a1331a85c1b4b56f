"""MeanField keeps the laws of its equation, refuses bad input, and can be saved."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellagents import PRESETS
from pde_companion import AccuracyWarning, InputError, MeanField, Profile
from pde_companion.initial import deposit, quantiles
from pde_companion.parameters import FieldParameters
from tests import exact

laws = st.fixed_dictionaries(
    {
        "saturation": st.sampled_from(["none", "local", "nonlocal"]),
        "weight": st.sampled_from(["linear", "constant"]),
        "crowding_weight": st.sampled_from(["linear", "constant"]),
        "boundary": st.sampled_from(["truncate", "periodic"]),
        "scheme": st.sampled_from(["weno", "upwind", "master"]),
        "capacity": st.floats(0.2, 2),
        "radius": st.floats(0.01, 1),
        "diffusion": st.sampled_from([0, 1e-3, 0.02]),
    }
)


def assert_sound(field):
    """The density is finite, is nowhere negative, and has unit mass."""
    assert np.isfinite(field.density).all()
    assert field.density.min() >= 0
    assert field.density @ np.diff(field.edges) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("variant", ["ideal", "spiky", "no noise"])
def test_every_experiment_keeps_mass_and_sign(name, variant, rng):
    parameters = FieldParameters.pick(PRESETS[name].parameters)
    if variant != "ideal":
        extent = 0.3 if "initial" in parameters else 1
        parameters["initial"] = deposit(rng.uniform(-extent, extent, 300), 1, 1000, periodic=False)
    field = MeanField(**parameters, bins=1000, diffusion=0 if variant == "no noise" else 1e-3)
    for t in np.linspace(0.01, PRESETS[name].until, 10):
        field.advance_to(t)
        assert_sound(field)


@given(laws, st.integers(0, 999))
def test_mirror_symmetry_mass_and_sign(parameters, seed):
    start = np.random.default_rng(seed).random(64) ** 4
    field = MeanField(initial=start, cue=0.1, **parameters)
    mirrored = MeanField(initial=start[::-1], cue=-0.1, **parameters)
    field.advance_to(0.5)
    mirrored.advance_to(0.5)
    assert_sound(field)
    np.testing.assert_allclose(field.density, mirrored.density[::-1], atol=1e-8)


@given(laws, st.sampled_from([1e-6, 0.37, 500.0]), st.sampled_from([1e-3, 3600.0]))
def test_units_do_not_matter(parameters, length, time):
    start = exact.standard_start(np.linspace(-1, 1, 64))
    plain = MeanField(initial=start, **parameters)
    in_other_units = {
        "half_length": length,
        "radius": parameters["radius"] * length,
        "capacity": parameters["capacity"] / length,
        "adhesion": length / time,
        "diffusion": parameters["diffusion"] * length**2 / time,
    }
    scaled = MeanField(initial=start, **(parameters | in_other_units))
    plain.advance_to(0.7)
    scaled.advance_to(0.7 * time)
    np.testing.assert_allclose(scaled.density * length, plain.density, atol=1e-8)


@pytest.mark.parametrize("boundary", ["truncate", "periodic"])
@pytest.mark.parametrize(
    "weight", ["linear", "constant", lambda r: np.cos(9 * r), [1, 0.6, -0.3, 0.2]]
)
@pytest.mark.parametrize("radius", [0.0011, 0.4321, 1.0])
def test_fields_equal_sums_over_a_fine_cloud_of_cells(boundary, weight, radius):
    laws = {"boundary": boundary, "weight": weight, "crowding_weight": weight, "radius": radius}
    field = MeanField(bins=400, initial=exact.standard_start, **laws)
    fine = MeanField(bins=20_000, initial=exact.standard_start).density
    cloud = quantiles(fine, 1, (np.arange(200_000) + 0.5) / 200_000)
    points = field.edges[::40]
    drift, saturation = exact.direct_forces(cloud, points, **laws)
    # One cell more or less in the window changes S by this much.
    one_cell = 1 / 200_000 / (2 * radius * 0.6)
    np.testing.assert_allclose(
        field.fields(points).saturation, saturation, atol=3 * one_cell + 1e-5
    )
    np.testing.assert_allclose(field.fields(points).drift, drift, atol=3e-5)


@pytest.mark.parametrize("boundary", ["truncate", "periodic"])
@pytest.mark.parametrize(
    ("bins", "radius"), [(8, 1.0), (9, 0.1), (63, 0.77), (500, 0.5), (501, 0.003)]
)
def test_a_list_equals_the_built_in_weight_that_it_spells(boundary, bins, radius, rng):
    laws = {"initial": rng.random(bins), "boundary": boundary, "radius": radius}
    named = MeanField(weight="linear", crowding_weight="constant", **laws).fields()
    np.testing.assert_allclose(
        MeanField(weight=[1, 0.5, 0], crowding_weight=[1, 1], **laws).fields(), named, atol=1e-11
    )


def test_says_when_the_grid_is_too_coarse_and_only_then():
    peak = {**exact.ATTRACTING, "diffusion": 0.005, "initial": "concentrated"}
    coarse = MeanField(bins=100, **peak)
    coarse.advance_to(5)
    assert coarse.too_coarse
    resolved = MeanField(bins=400, **peak)
    resolved.advance_to(5)
    assert not resolved.too_coarse
    assert exact.l1_error(resolved, lambda x: exact.steady_cluster(x, 0.5, 0.005)) < 1e-3


@pytest.mark.parametrize(
    ("initial", "density"),
    [
        (lambda x: 7 + 0.7 * x, 0.5 + 0.05 * np.arange(-0.9, 1, 0.2)),
        ("concentrated", np.array([0, 0, 0, 1, 2, 2, 1, 0, 0, 0]) / 1.2),
        (lambda x: 1 if x > 0 else 0, [0, 0, 0, 0, 1, 1, 1, 1]),
        (Profile([1, 0], [1, 1]), [0, 0, 0, 0, 1, 1, 1, 1]),
    ],
    ids=["function of arrays", "name", "function of one number", "profile"],
)
def test_each_kind_of_start_gives_its_bin_means_with_unit_mass(initial, density):
    assert MeanField(bins=len(density), initial=initial).density == pytest.approx(density)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"radius": -1}, "radius is -1; give a positive number"),
        ({"capacity": math.nan}, "capacity is nan"),
        ({"diffusion": "0.1"}, "diffusion is '0.1'"),
        ({"capactiy": 1}, "Did you mean 'capacity'"),
        ({"scheme": "upwnd"}, "Did you mean 'upwind'"),
        ({"bins": 10**9}, "at most 100,000"),
        ({"bins": 100.5}, "whole number"),
        ({"boundary": "periodic", "radius": 1.5}, "radius <= half_length"),
        ({"initial": lambda x: x}, "nowhere negative"),
        ({"initial": np.zeros(20)}, "zero on the whole domain"),
        ({"initial": np.ones(20), "bins": 30}, "20 values but bins is 30"),
        ({"weight": lambda r: np.full_like(r, np.nan)}, "weight function gave nan"),
        ({"cue": lambda x: x}, "must take x and t"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        MeanField(**keywords)


def test_refuses_going_back_and_endless_work():
    field = MeanField(bins=50)
    field.advance_to(1)
    with pytest.raises(InputError, match="already at 1"):
        field.advance_to(0.5)
    with pytest.raises(InputError, match="fewer bins"):
        MeanField(bins=100_000, diffusion=0, cue=1).advance_to(1000)


def test_nothing_to_do_is_done_at_once():
    for scheme in ("weno", "upwind", "master"):
        field = MeanField(adhesion=0, diffusion=0, scheme=scheme)
        field.advance_to(1e6)
        assert field.t == 1e6
        np.testing.assert_allclose(field.density, 0.5)


def test_a_pickled_field_goes_on_identically():
    field = MeanField(bins=200)
    field.advance_to(1)
    copy = pickle.loads(pickle.dumps(field))
    field.advance_to(2)
    copy.advance_to(2)
    assert (copy.density == field.density).all()


def test_a_caller_can_lift_the_limit_on_work_for_one_field():
    limited = MeanField(bins=50, cue=1)
    unlimited = MeanField(bins=50, cue=1)
    unlimited.lift_work_limit()
    unlimited.check_work(1e12)
    with pytest.raises(InputError, match="beyond the limit"):
        limited.check_work(1e12)


def test_only_the_quiet_ways_to_start_and_update_give_no_remarks():
    """The tests' settings turn any other AccuracyWarning into an error."""
    field = MeanField.from_parameters(FieldParameters(bins=50, capacity=1e6))
    field.update_quietly({"capacity": 1e7})
    assert field.capacity == 1e7
    with pytest.warns(AccuracyWarning, match="saturation is in effect off") as caught:
        field.update(capacity=1e8)
    assert caught[0].filename == __file__


def test_needs_no_mesa():
    code = (
        "import sys, pde_companion; "
        "pde_companion.MeanField().advance_to(0.1); "
        "sys.exit('mesa' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
