"""Peaks of any thinness, and the laws that hold on any grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from pde_companion import MeanField
from pde_companion.initial import deposit
from tests.pde_companion.test_exact_answers import solved


def bump(x):
    return np.exp(-((x / 0.08) ** 2))


def centre(field):
    """The centre of mass."""
    return np.average(field.x, weights=field.density)


def lopsided(seed, shift=0.0):
    """A start of three random bumps, of which the taller are also the wider."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(-0.3, 0.3, 3)
    sizes = rng.uniform(0.3, 1, 3)
    return lambda x: (sizes * bump((x[:, None] - centres - shift) / sizes)).sum(axis=1)


def cumulative_share(field):
    return np.concatenate([[0], np.cumsum(field.density)]) / field.density.sum()


def distance(field, other, shift):
    """The Wasserstein distance between a field and another that is moved back by `shift`."""
    moved_back = np.interp(field.edges + shift, other.edges, cumulative_share(other))
    return 2 * np.abs(cumulative_share(field) - moved_back).mean()


@pytest.mark.parametrize("bins", [250, 500, 1000])
@pytest.mark.parametrize("diffusion", [1e-3, 1e-4, 0])
def test_a_peak_travels_with_the_cue(bins, diffusion):
    field = solved(
        10,
        saturation="none",
        boundary="periodic",
        cue=0.05,
        initial=bump,
        bins=bins,
        diffusion=diffusion,
    )
    assert centre(field) == pytest.approx(0.5, abs=0.01 * 2 / bins)


@pytest.mark.filterwarnings("ignore:capacity is")
@pytest.mark.parametrize("capacity", [20, 50, 200, 1e6])
@pytest.mark.parametrize("diffusion", [1e-3, 0])
def test_a_thin_plateau_travels_with_the_cue(capacity, diffusion):
    field = solved(
        10,
        saturation="local",
        capacity=capacity,
        cue=0.05,
        initial=bump,
        bins=250,
        diffusion=diffusion,
    )
    assert centre(field) == pytest.approx(0.5, abs=2 / 250)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("diffusion", [1e-4, 0])
def test_a_peak_reaches_a_wall_and_leaves_it_when_the_cue_turns(side, diffusion):
    field = solved(
        12, saturation="none", cue=0.1 * side, initial=bump, bins=250, diffusion=diffusion
    )
    assert centre(field) == pytest.approx(side, abs=2 / 250)
    field.cue = -0.01 * side
    field.advance_to(32)
    assert centre(field) == pytest.approx(0.8 * side, abs=2 * 2 / 250)


@pytest.mark.parametrize("bins", [250, 501])
def test_two_unequal_peaks_approach_as_two_bodies_do_and_merge(bins):
    start = deposit(np.repeat([-0.2, 0.25], [7, 3]), 1, bins, periodic=False)
    field = MeanField(saturation="none", diffusion=0, initial=start)
    centre_of_mass = -0.065
    # The two masses add up to 1, so the gap d between them closes at the speed w(d) = 1 - d/R.
    gap = solve_ivp(lambda t, d: -(1 - d / 0.5), (0, 1), [0.45], dense_output=True, rtol=1e-9).sol
    for t in (0.5, 1.0):
        field.advance_to(t)
        on_right = field.x > centre_of_mass
        right_peak = np.average(field.x[on_right], weights=field.density[on_right])
        assert right_peak == pytest.approx(centre_of_mass + 0.7 * gap(t)[0], abs=2 / bins)
    field.advance_to(1.2)  # They meet at t = 0.5 ln 10 = 1.15.
    assert np.average(abs(field.x - centre_of_mass), weights=field.density) < 2 / bins


@pytest.mark.parametrize("apart", range(2, 15))
def test_equal_peaks_merge_from_any_number_of_bins_apart(apart):
    start = np.zeros(200)
    start[[100, 100 + apart]] = 1
    field = solved(0.2, saturation="none", diffusion=0, initial=start)
    assert np.average(abs(field.x - centre(field)), weights=field.density) < 0.01


@given(
    st.integers(0, 999),
    st.integers(60, 300),
    st.sampled_from([0, 1e-4, 1e-3]),
    st.floats(-0.05, 0.05),
    st.sampled_from(["linear", "constant"]),
    st.sampled_from(["truncate", "periodic"]),
)
def test_adhesion_does_not_move_the_centre_of_mass(seed, bins, diffusion, cue, weight, boundary):
    laws = {"diffusion": diffusion, "cue": cue, "weight": weight, "boundary": boundary}
    field = MeanField(saturation="none", initial=lopsided(seed), bins=bins, **laws)
    before = centre(field)
    field.advance_to(3)
    assert centre(field) - before == pytest.approx(3 * cue, abs=0.05 * 2 / bins)


@given(
    st.integers(0, 999),
    st.sampled_from(["none", "local", "nonlocal"]),
    st.sampled_from([0, 1e-4, 1e-3]),
    st.floats(0.1, 0.9),
    st.floats(-0.1, 0.1),
)
def test_on_a_ring_a_shift_by_part_of_a_bin_and_a_cue_only_move_the_pattern(
    seed, saturation, diffusion, part, cue
):
    laws = {
        "saturation": saturation,
        "capacity": 1.5,
        "diffusion": diffusion,
        "boundary": "periodic",
        "bins": 200,
    }
    plain = solved(2, initial=lopsided(seed), **laws)
    shift = part * 0.01  # A bin is 0.01 wide.
    shifted = solved(2, initial=lopsided(seed, shift), **laws)
    assert distance(plain, shifted, shift) < 0.01
    carried = solved(2, initial=lopsided(seed), cue=cue, **laws)
    assert distance(plain, carried, 2 * cue) < 0.01


def test_a_moving_step_grows_no_ripples():
    field = solved(5, adhesion=0, diffusion=0, cue=0.1, initial="concentrated", bins=500)
    assert field.density.max() * 0.6 < 1.03  # The step starts with the height 1 / 0.6.


def test_the_papers_upwind_scheme_sticks():
    field = MeanField(saturation="none", cue=0.05, initial=bump, bins=250, scheme="upwind")
    field.advance_to(10)
    assert field.too_coarse
    assert centre(field) < 0.05
