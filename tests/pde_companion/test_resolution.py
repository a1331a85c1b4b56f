"""With no `bins`, the PDE finds a grid that is fine enough, and no finer."""

import copy
import pickle

import numpy as np
import pytest

from pde_companion import InputError, MeanField
from pde_companion.grid.resolution import means, refined
from tests import exact

TARGET = 0.01
# On this ring every cell of a cluster senses every other, so the cluster is that of `exact`.
RING = {"saturation": "none", "weight": "constant", "radius": 1.0, "boundary": "periodic"}
LAYER = {"adhesion": 0, "cue": -0.5, "initial": lambda x: 1.0 * (x < -0.9)}


def bump(centre=0.0, width=0.03):
    return lambda x: np.exp(-(((x - centre) / width) ** 2))


def solved(until, calls=1, **parameters):
    field = MeanField(**parameters)
    for t in np.linspace(0, until, calls + 1)[1:]:
        field.advance_to(t)
    return field


def cluster(**more):
    return solved(0.3, **RING | {"initial": bump(0.00037)} | more)


def layer(x):
    """The steady state of LAYER."""
    return -np.expm1(-500 * (x + 1))


def gap(field, reference):
    """The L1 distance between the field and a reference on a multiple of its bins."""
    wanted = reference.densities.reshape(*field.densities.shape, -1).mean(axis=2)
    return np.abs(field.densities - wanted).sum() / wanted.sum()


@pytest.mark.parametrize("adhesion", [0.5, 1, 3])
@pytest.mark.parametrize(("centre", "cue"), [(0, 0), (0.001, 0), (0.00037, 0), (0, 0.1)])
def test_a_thin_cluster_has_its_exact_means(adhesion, centre, cue):
    until = 0.3 / adhesion
    field = solved(until, adhesion=adhesion, cue=cue, initial=bump(centre), **RING)
    shift = centre + cue * until
    error = exact.l1_error(field, lambda x: exact.steady_cluster(x - shift, adhesion, 0.001))
    assert error < TARGET
    assert field.bins == len(field.x) == len(field.density) == len(field.edges) - 1 == 1000
    assert field.total_mass == pytest.approx(1, abs=1e-12)
    assert field.density.min() >= 0


@pytest.mark.parametrize("calls", [1, 300])
def test_a_layer_under_a_cue_has_its_exact_means(calls):
    assert exact.l1_error(solved(0.6, calls, **LAYER), layer) < TARGET
    assert exact.l1_error(solved(0.6, calls, **LAYER, bins=1000), layer) > TARGET


def test_layers_of_repelling_cells_keep_their_exact_means():
    def steady(x):
        return exact.steady_wall_layers(x, -0.5, 0.001)

    laws = {**exact.REPELLING, "initial": lambda x: steady(x + 1e-8) - steady(x - 1e-8)}
    assert exact.l1_error(solved(3, **laws), steady) < TARGET
    assert exact.l1_error(solved(3, **laws, bins=1000), steady) > TARGET


def test_an_array_as_the_start_sets_the_reported_bins_and_is_refined_too():
    start = bump(0.004)(np.linspace(-0.995, 0.995, 200))
    field = solved(0.5, initial=start, **RING)
    assert field.bins == len(field.density) == 200
    assert exact.l1_error(field, lambda x: exact.steady_cluster(x - 0.004, 1, 0.001)) < TARGET


def test_a_start_thinner_than_a_bin_is_read_finely_and_the_grid_is_given_up_as_it_spreads():
    field = MeanField(adhesion=0, initial=bump(0.0007, width=0.0005))
    field.advance_to(0.002)
    variance = 0.0005**2 / 2 + 2 * 0.001 * 0.002
    error = exact.l1_error(field, lambda x: exact.gaussian(x - 0.0007, 1, variance))
    assert error < TARGET
    for t in np.arange(1, 10) / 100:
        field.advance_to(t)
    assert field.solved_bins == 1000


def test_units_do_not_change_the_choice_of_grid():
    length, time = 1000, 24
    scaled = solved(
        0.3 * time,
        **RING | {"radius": length},
        half_length=length,
        adhesion=length / time,
        diffusion=0.001 * length**2 / time,
        initial=bump(0.00037 * length, 0.03 * length),
    )
    np.testing.assert_allclose(scaled.density * length, cluster().density, atol=1e-6)


def test_a_ripple_grows_at_its_exact_rate_under_a_radius_of_one_bin():
    radius, diffusion, k = 0.002, 2e-7, 100 * np.pi
    laws = RING | {"radius": radius, "diffusion": diffusion}
    field = MeanField(initial=lambda x: 1 + 1e-4 * np.cos(k * x), **laws)
    before = np.ptp(field.density)
    field.advance_to(10)
    rate = 1 - np.cos(k * radius) - diffusion * k**2
    assert np.log(np.ptp(field.density) / before) / 10 == pytest.approx(rate, rel=1e-3)


FURTHER_TERMS = {
    "types": {"types": ["a", "b"], "adhesion": ((3, 0.5), (0.5, 1)), "diffusion": (1e-3, 3e-3)},
    "growth": {"division_rate": 1},
    "jumps": {"jump_rate": 0.5, "adhesion": 1.5},
    "aimed jumps": {
        "adhesion": 0,
        "diffusion": 1e-5,
        "jump_rate": 3,
        "jump_target": 0.0007,
        "jump_length": 0.001,
    },
    "cue function": {"adhesion": 0, "cue": lambda x, t: -np.tanh((x - 0.05 * t) / 0.001)},
    "pressure": {"pressure": 2e-5, "diffusion": 0},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FURTHER_TERMS)
def test_further_terms_agree_with_a_fixed_grid_of_eight_times_the_bins(name):
    reference = cluster(bins=8000, **FURTHER_TERMS[name])
    assert gap(cluster(**FURTHER_TERMS[name]), reference) < TARGET
    assert gap(cluster(bins=1000, **FURTHER_TERMS[name]), reference) > TARGET


@pytest.mark.slow
def test_a_group_that_jumps_carry_round_the_ring_keeps_its_pace():
    reference = solved(20, preset="carried", bins=1000, pde_dt=0.001)
    assert gap(solved(20, preset="carried"), reference) < TARGET


def test_a_smooth_density_is_solved_just_as_on_the_fixed_grid():
    free = solved(10, initial=exact.standard_start)
    assert np.array_equal(free.density, solved(10, initial=exact.standard_start, bins=1000).density)


def test_the_spikes_of_single_cells_do_not_refine_the_grid(rng):
    field = MeanField(initial=np.bincount(rng.integers(1000, size=300), minlength=1000))
    for t in np.arange(1, 30) / 100:
        field.advance_to(t)
        assert field.solved_bins == 1000


@pytest.mark.parametrize("fixing", [{"bins": 1000}, {"scheme": "upwind"}, {"scheme": "master"}])
def test_given_bins_and_the_papers_schemes_fix_the_grid(fixing):
    field = solved(0.05, **RING, **fixing, initial=bump(width=0.01))
    assert field.solved_bins == 1000
    assert field.too_coarse


def test_changing_to_a_scheme_of_the_paper_gives_up_the_finer_grid():
    field = cluster()
    assert field.solved_bins > 1000
    assert not field.too_coarse
    field.scheme = "upwind"
    field.advance_to(0.31)
    assert field.solved_bins == 1000


def test_a_peak_that_no_grid_resolves_gets_only_a_modest_one():
    field = solved(0.1, **RING | {"radius": 0.1}, adhesion=3, initial=bump(width=0.01))
    assert field.solved_bins > 4000
    field.diffusion = 0
    for t in (0.101, 0.102, 0.103, 0.12):
        field.advance_to(t)
    assert field.solved_bins == 4000
    assert field.too_coarse


def test_a_caller_can_limit_the_work_of_refining():
    field = MeanField(adhesion=3, initial=bump(), **RING)
    field.limit_refinement(2e7)
    field.advance_to(0.1)
    assert field.solved_bins / field.step_size() < 2e7
    assert solved(0.1, adhesion=3, initial=bump(), **RING).solved_bins > field.solved_bins


def test_work_that_refining_makes_absurd_is_refused_with_its_cause():
    field = MeanField(diffusion=0, initial=bump(), **RING)
    field.check_work(1e5)
    with pytest.raises(InputError, match="thin peaks"):
        field.advance_to(1e5)
    assert field.t < 1


def restored(field):
    other = MeanField.from_parameters(field.parameters)
    other.set_state(field.get_state())
    return other


@pytest.mark.parametrize("twin_of", [restored, copy.deepcopy, pickle.dumps])
def test_a_copy_of_a_refined_field_goes_on_identically(twin_of):
    field = solved(0.4, adhesion=0, cue=1, initial="concentrated", half_length=0.3, diffusion=3e-4)
    assert field.solved_bins > 1000
    twin = twin_of(field)
    if isinstance(twin, bytes):
        twin = pickle.loads(twin)
    field.advance_to(0.45)
    twin.advance_to(0.45)
    assert np.array_equal(twin.density, field.density)


def test_a_state_with_unfitting_fine_densities_is_refused():
    with pytest.raises(InputError, match="3000 bins"):
        MeanField().set_state({"fine_densities": np.ones(3000)})


@pytest.mark.parametrize("in_place", [False, True])
def test_the_finer_grid_follows_a_change_that_the_user_makes(in_place):
    field = cluster()
    moved = np.roll(field.density, 100)
    if in_place:
        field.density[:] = moved
    else:
        field.density = moved
    field.advance_to(0.5)
    assert field.density @ field.x / field.density.sum() == pytest.approx(0.2004, abs=2e-4)
    assert field.solved_bins > 1000


def test_the_drift_is_that_of_the_finer_grid():
    field = cluster()
    x = 0.00037 + np.linspace(-0.004, 0.004, 17)
    drift = 1 - 2 * exact.steady_cluster(x - 0.00037, 1, 0.001)
    np.testing.assert_allclose(field.fields(x).drift, drift, atol=0.01)
    pull, _, _ = field.drift_parts()
    np.testing.assert_allclose(pull[0], field.fields(field.edges).drift, atol=1e-9)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("may_have_steps", [False, True])
def test_halving_the_bins_keeps_each_ones_mass_and_the_sign(periodic, may_have_steps, rng):
    u = rng.random((2, 50)) ** 8 * (rng.random((2, 50)) < 0.7)
    fine = refined(u, periodic, may_have_steps)
    np.testing.assert_allclose(means(fine, 50), u, rtol=1e-14)
    assert fine.min() >= 0


def test_a_step_in_a_short_array_gains_no_ripple_from_the_finer_grid():
    start = [0.5, 0.5, 1, 1, 1, 0.5, 0.5, 0.5]
    field = solved(
        1, initial=start, mass="initial", adhesion=0, diffusion=0, cue=0.01, boundary="periodic"
    )
    assert field.density == pytest.approx([0.5, 0.5, 0.98, 1, 1, 0.52, 0.5, 0.5], abs=2e-3)


def test_a_thin_peak_with_little_mass_has_its_exact_height():
    """A narrow well holds 3% of the mass, and u ∝ exp(-U / D) everywhere."""

    def exact_density(x):
        return np.exp(3.5 * np.exp(-((x / 0.002) ** 2)))

    def cue(x, t):
        return -0.001 * 3.5 * 2 * x / 0.002**2 * np.exp(-((x / 0.002) ** 2))

    means = exact_density(np.linspace(-1, 1, 200_001)[1::2]).reshape(1000, -1).mean(axis=1)
    field = MeanField(adhesion=0, cue=cue, initial=exact_density)
    field.advance_to(0.1)
    assert field.density.max() == pytest.approx(means.max() / (2 * means.mean()), rel=0.03)
