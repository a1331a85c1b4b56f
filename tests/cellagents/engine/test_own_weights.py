"""Functions and lists as weights, against the direct sum."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellagents import (
    SCENES,
    AccuracyWarning,
    CellModel,
    InputError,
    Run,
    compute_forces,
    law,
    sweep,
)
from cellagents.app import links, scene
from cellagents.parameters import CellParameters
from pde_companion import MeanField, growth_rate
from pde_companion.weights import pieces_of
from tests.exact import direct_forces

WEIGHTS = {
    "narrow bell": lambda r: np.exp(-((r / 0.03) ** 2)),
    "waves": lambda r: np.cos(90 * r),
    "jump on a lattice": lambda r: np.where(r < 0.125, -1.0, 1 - r),
    "closed jump": lambda r: np.where(r <= 0.125, 2.0, np.sin(r)),
    "kinks": lambda r: np.abs(np.sin(17 * r)),
    "thin spike": lambda r: 1.0 + 5 * (np.abs(r - 0.25) < 1e-4),
    "root": np.sqrt,
    "stairs": lambda r: np.floor(r * 64),
    "list": [1, 0.6, -0.3, 0, 0, 2],
}


def scattered(rng, half_length=1.0):
    """Loose cells, a tight clump, and a lattice with ties that reaches both ends."""
    lattice = np.linspace(-1, 1, 65)
    return half_length * np.concatenate(
        [rng.uniform(-1, 1, 300), rng.normal(0.9, 1e-7, 200), lattice, lattice[::4]]
    )


@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.parametrize(
    ("boundary", "radius"), [("truncate", 0.5), ("periodic", 1.0), ("reflect", 1.7)]
)
def test_any_weight_equals_the_pair_sum(name, boundary, radius, rng):
    weight = WEIGHTS[name]
    x = scattered(rng)
    if callable(weight):
        pieces = pieces_of(weight, radius, 2)
        largest = np.abs(weight(np.linspace(0, radius, 9999))).max()
    else:
        pieces = pieces_of(tuple(weight), radius, 2)
        largest = np.abs(weight).max()
    assert pieces  # Without pieces, the fast code would itself fall back on the pair sum.

    lane = {"boundary": boundary, "radius": radius}
    pulling = {"saturation": "none", "weight": weight, **lane}
    crowding = {"crowding_weight": weight, "capacity": 1 / (2 * radius), **lane}
    tolerance = {"rtol": 0, "atol": 1e-8 * largest}
    for at in (None, rng.uniform(-1, 1, 50)):
        drift, _ = direct_forces(x, at, **pulling)
        np.testing.assert_allclose(compute_forces(x, at=at, **pulling).drift, drift, **tolerance)
        _, saturation = direct_forces(x, at, **crowding)
        np.testing.assert_allclose(
            compute_forces(x, at=at, **crowding).saturation, saturation, **tolerance
        )


def test_no_digits_are_lost_on_a_long_lane_with_many_cells(rng):
    x = np.concatenate([rng.uniform(-5000, 5000, 50_000), rng.normal(4999, 0.1, 50_000)])
    laws = {"half_length": 5000, "saturation": "none", "weight": WEIGHTS["narrow bell"]}
    chosen = rng.choice(len(x), 60)
    expected = direct_forces(x, x[chosen], **laws)[0]
    np.testing.assert_allclose(
        compute_forces(x, **laws).drift[chosen], expected, rtol=0, atol=1e-10
    )


def test_jumps_and_kinks_are_found():
    pieces = pieces_of(lambda r: 1.0 if r < 0.1 else math.fabs(r - 0.3), 0.5, 2)
    assert pieces.breaks[1] == 0.1
    assert pieces.breaks.tolist() == pytest.approx([0, 0.1, 0.3, 0.5], abs=1e-9)


@pytest.mark.parametrize("boundary", ["truncate", "periodic"])
def test_a_wild_weight_falls_back_on_the_pair_sum_and_says_so(boundary, rng):
    x = rng.uniform(-1, 1, 200)
    laws = {"weight": lambda r: np.sin(1 / (r + 1e-9)), "boundary": boundary}
    with pytest.warns(AccuracyWarning, match="too wild.*all pairs"):
        model = CellModel(initial=x, **laws)
    np.testing.assert_allclose(model.drift(), direct_forces(x, **laws)[0], atol=1e-9)


def test_a_weight_that_reads_a_changing_variable_is_followed():
    edge = 0.1

    def weight(r):
        return np.where(r < edge, -1.0, 1.0)

    model = CellModel(n_cells=100, weight=weight, rng=1)
    edge = 0.101
    model.step()
    np.testing.assert_allclose(
        model.drift(), direct_forces(model.positions, weight=weight)[0], atol=1e-10
    )


def test_a_narrow_change_is_found_by_an_update():
    height = 0.0

    def weight(r):
        return 1 + height * (abs(r - 0.2) < 0.001)

    model = CellModel(weight=weight, rng=1)
    height = 5.0
    model.update(weight=weight)
    np.testing.assert_allclose(
        model.drift(), direct_forces(model.positions, weight=weight)[0], atol=1e-10
    )
    assert pieces_of(np.sqrt, 0.5, 2) is pieces_of(np.sqrt, 0.5, 2)


names_or_lists = st.sampled_from(["linear", "constant"]) | st.lists(
    st.floats(-1, 1), min_size=2, max_size=6
)


@given(
    st.sampled_from(["none", "local", "nonlocal"]),
    st.sampled_from(["truncate", "periodic"]),
    names_or_lists,
    names_or_lists,
    st.floats(0.01, 1),
)
def test_the_plain_law_equals_its_fast_twins(saturation, boundary, weight, crowding_weight, radius):
    x = np.random.default_rng(0).uniform(-1, 1, 90).round(2)
    laws = {
        "saturation": saturation,
        "boundary": boundary,
        "weight": weight,
        "crowding_weight": crowding_weight,
        "radius": radius * 0.99731,  # The odd factor keeps the radius off the cells' lattice.
        "cue": 0.1,
    }
    plain = law.velocity(x, CellParameters(n_cells=90, **laws))
    np.testing.assert_allclose(compute_forces(x, **laws), plain, atol=1e-10)


def test_the_pde_finds_a_jump_inside_a_bin():
    laws = {
        "weight": lambda r: np.where(r < 0.1234, -1.0, 1.0),
        "saturation": "none",
        "diffusion": 0,
    }
    k = 2 * np.pi
    exact = 1 / k * (2 * np.cos(k * 0.1234) - 1 - np.cos(k * 0.5))  # the integral of w sin kr
    assert growth_rate(2, **laws) == pytest.approx(k * exact, abs=1e-12)
    field = MeanField(
        boundary="periodic", bins=200, initial=lambda x: 1 + 0.5 * np.cos(k * x), **laws
    )
    np.testing.assert_allclose(
        field.fields(field.edges).drift, -0.5 * exact * np.sin(k * field.edges), atol=1e-6
    )


def test_a_list_is_data_in_flags_files_sweeps_and_links(cli, tmp_path):
    weight = (-1.0, 0.1 + 0.2, 0.0)
    assert cli("run --weight -1,0.30000000000000004,0 --until 0.1 --seed 1 --out a")[0] == 0
    assert Run.load(tmp_path / "a" / "run.nc").model.weight == weight

    link = links.to_link(scene.with_changes(scene.DEFAULTS, {"weight": list(weight)}))
    assert links.from_link(link)[0]["weight"] == weight

    command = "sweep --vary weight=[1,0],linear,[-1,0] --until 1 --seed 1 --out s"
    for replicates in (1, 2):
        assert cli(f"{command} --replicates {replicates}")[0] == 0
    results = sweep(
        {"weight": [[1, 0], "linear", (-1, 0)]}, until=1, seed=1, replicates=2, out="s"
    ).results
    row = results.iloc[-1]
    direct = CellModel(weight=[-1, 0], seed=row["seed"])
    direct.advance_to(1)
    assert row["weight"] == "[-1.0, 0.0]"
    assert row["spread"] == direct.metrics()["spread"]
    assert "in brackets" in cli("sweep --vary weight=1,0 --until 1 --out t")[2]


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (1, "inside another"),
        ([], "2 to 1,000"),
        ([1, math.nan], r"weight\[1\] is nan"),
        ("1;2", "commas"),
        ("lnear", "'linear'"),
    ],
)
def test_bad_lists(weight, message):
    with pytest.raises(InputError, match=message):
        CellModel(weight=weight)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_weight_that_changes_sign_makes_groups_without_peaks(seed):
    model = CellModel(
        **SCENES["push-pull"].parameters, n_cells=1000, pde=True, bins=400, substeps=3000, rng=seed
    )
    model.step()
    assert model.metrics()["clusters"] >= 2
    assert 1 < model.pde.density.max() < 5
