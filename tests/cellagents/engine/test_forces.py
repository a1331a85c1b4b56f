"""The fast forces against a direct sum over all pairs."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellagents import CellModel, InputError, compute_forces
from cellagents.engine.cell_forces import Forces
from cellagents.parameters import CellParameters
from tests.exact import direct_forces

WEIGHTS = ["linear", "constant"]


def assert_matches_direct_sum(x, at=None, **laws):
    fields = compute_forces(x, at=at, **laws)
    drift, saturation = direct_forces(x, at, **laws)
    np.testing.assert_allclose(fields.drift, drift, rtol=0, atol=1e-10)
    np.testing.assert_allclose(fields.saturation, saturation, rtol=0, atol=1e-10)


@pytest.mark.parametrize("saturation", ["none", "local", "nonlocal"])
@pytest.mark.parametrize("boundary", ["truncate", "reflect", "periodic"])
@pytest.mark.parametrize(
    ("half_length", "radius"), [(1, 0.5), (1, 0.013), (1, 1), (1, 5), (1000, 0.5), (1000, 700)]
)
def test_built_in_weights_equal_the_direct_sum(saturation, boundary, half_length, radius, rng):
    radius = min(radius, half_length) if boundary == "periodic" else radius
    crowds = [
        rng.uniform(-1, 1, 301) * half_length,
        np.array([0.2]),
        np.array([-1.0, 1.0]) * half_length,
        np.full(50, 0.3),
        np.clip(rng.normal(0, half_length, 300), -half_length, half_length),  # piles on both walls
        half_length - rng.random(400),  # dense and far from the origin
        np.repeat(np.linspace(-1, 1, 17), 3) * half_length,  # ties, and pairs exactly R apart
        np.concatenate([rng.normal(0, 1e-9, 900), [-0.9, 0.9]]),  # defeats the histogram sort
    ]
    for x, weight, crowding_weight in itertools.product(crowds, WEIGHTS, WEIGHTS):
        laws = {
            "saturation": saturation,
            "boundary": boundary,
            "half_length": half_length,
            "radius": radius,
        }
        assert_matches_direct_sum(x, weight=weight, crowding_weight=crowding_weight, **laws)
        assert_matches_direct_sum(
            x, np.linspace(half_length, -half_length, 33), weight=weight, **laws
        )


@given(
    st.lists(
        st.sampled_from(np.linspace(-1, 1, 21).tolist()) | st.floats(-0.99, 0.99),
        min_size=1,
        max_size=40,
    ),
    st.sampled_from([0.1, 0.3, 0.5]),
    st.sampled_from(["truncate", "periodic"]),
)
def test_cells_on_a_decimal_lattice(positions, radius, boundary):
    """Here rounding decides whether a pair is inside the window, and both sums must agree."""
    assert_matches_direct_sum(
        np.array(positions), radius=radius, weight="constant", boundary=boundary
    )


def test_no_digits_are_lost_with_a_million_cells_far_from_the_origin(rng):
    x = 1000 - rng.random(1_000_000)
    laws = {"half_length": 1000, "crowding_weight": "linear"}
    np.testing.assert_allclose(
        compute_forces(x, **laws).drift[:5], direct_forces(x, x[:5], **laws)[0], rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("saturation", ["none", "local", "nonlocal"])
@pytest.mark.parametrize("boundary", ["truncate", "periodic"])
def test_functions_as_weights(saturation, boundary, rng):
    x = np.clip(rng.normal(0, 0.8, 700), -1, 1)
    laws = {
        "weight": lambda r: np.cos(12 * r),
        "crowding_weight": lambda r: np.exp(-r),
        "radius": 0.37,
    }
    assert_matches_direct_sum(x, saturation=saturation, boundary=boundary, **laws)
    assert_matches_direct_sum(
        x, np.linspace(-1, 1, 30), saturation=saturation, boundary=boundary, **laws
    )


@pytest.mark.filterwarnings("ignore:The weight function is too wild")
def test_a_weight_for_single_numbers_and_one_that_is_singular_at_zero():
    x = np.array([0.0, 0.0, 0.1])
    stepped = compute_forces(x, saturation="none", weight=lambda r: 1 if r < 0.2 else -1)
    assert stepped.drift * 3 == pytest.approx([1, 1, -2])
    singular = compute_forces(x, saturation="none", weight=lambda r: 1 / r)
    assert singular.drift * 3 == pytest.approx([10, 10, -20])


def test_a_function_needs_no_table_of_pairs(rng):
    x = rng.uniform(-1, 1, 6000)
    compute_forces(x[:9], weight=np.cos)  # Compiling takes memory too, so it is done first.
    tracemalloc.start()
    compute_forces(x, weight=np.cos)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    bytes_of_table = 6000**2 * 8
    assert peak < bytes_of_table / 50


@given(
    st.integers(0, 999),
    st.sampled_from(["local", "nonlocal"]),
    st.sampled_from(["truncate", "periodic"]),
)
def test_mirror_symmetry_and_indifference_to_order(seed, saturation, boundary):
    rng = np.random.default_rng(seed)
    x = np.clip(rng.normal(0, 0.6, 80), -1, 1)
    shuffle = rng.permutation(80)
    laws = {"saturation": saturation, "boundary": boundary}
    drift = compute_forces(x, **laws).drift
    assert (compute_forces(x[shuffle], **laws).drift == drift[shuffle]).all()
    np.testing.assert_allclose(compute_forces(-x, **laws).drift, -drift, atol=1e-14)


def test_cue_columns_and_no_cells():
    assert compute_forces([[0.5]], cue=lambda x, t: x * t, t=3).drift == pytest.approx([1.5])
    assert compute_forces([], at=[0.0], cue=2).drift == pytest.approx([2])
    with pytest.raises(InputError, match=r"positions\[1\] is 7.0, outside"):
        compute_forces([0, 7])


def test_the_models_fields_on_a_mesh():
    model = CellModel(rng=1)
    mesh, drift, saturation = model.fields()
    np.testing.assert_allclose(
        [drift, saturation], direct_forces(model.positions, mesh), atol=1e-12
    )


def test_a_cluster_too_tight_for_the_bucket_sort_is_still_sorted(rng):
    # The two far cells stretch the histogram, so that all the others fall into one bucket.
    x = rng.integers(0, 500, 2001) * 1e-15
    x[[0, 4]] = -1, 1
    cells = Forces(CellParameters(n_cells=len(x))).sorted_cells(x)
    np.testing.assert_array_equal(cells.rows, np.argsort(x, kind="stable"))
    np.testing.assert_array_equal(cells.xs[: len(x)], np.sort(x))
