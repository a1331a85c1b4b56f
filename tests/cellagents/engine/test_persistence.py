"""Cells that keep their direction, against closed forms and a plain simulation."""

import numpy as np
import pytest
from scipy import stats

from cellagents import AccuracyWarning, Cell, CellModel, InputError, law
from cellagents.engine import noise
from cellagents.metrics.gaps.causes import Cause
from cellagents.parameters import CellParameters
from cellagents.runs.frame import Frame
from pde_companion import growth_rate
from tests import exact

FREE = {"adhesion": 0, "saturation": "none"}
COUNT = 20_000
VARIANCE_ERROR = 4 * np.sqrt(2 / COUNT)  # This is four standard errors.


def unit_responses(p, spans):
    """How each kick in turn answers to the first heading, and to each fresh normal number alone."""
    sources = np.eye(1 + 2 * len(spans))
    headings = sources[0].copy()
    kicks = np.empty((len(spans), len(sources)))
    for step, span in enumerate(spans):
        normals = sources[1 + 2 * step :][: noise.normals_per_cell(p)].ravel()
        noise.fill_kicks(
            normals, headings, noise.NO_KINDS, noise.kick_weights(p, span), kicks[step]
        )
    return kicks


@pytest.mark.parametrize("method", ["euler", "adaptive"])
@pytest.mark.parametrize("tau", [0, 1e-9, 0.001, 0.01, 0.3, 0.999, 1.001, 9.99, 10.01, 300])
def test_kicks_have_exactly_the_covariance_of_the_law(tau, method):
    """The adaptive method's six time steps are divided in three ways."""
    p = CellParameters(persistence=tau, diffusion=0.02, integrator=method)
    steps = [[1], [0.5, 0.5], [0.1, 0.7, 0.2]] * 2 if p.is_adaptive else [[1]] * 6
    of_parts = unit_responses(p, p.dt * np.concatenate(steps))
    kicks = np.add.reduceat(of_parts, np.cumsum([0] + [len(parts) for parts in steps[:-1]]))
    covariances = kicks @ kicks.T
    expected = [[law.kick_covariance(abs(i - j), p) for j in range(6)] for i in range(6)]
    np.testing.assert_allclose(covariances, expected, rtol=1e-6, atol=1e-17)


@pytest.mark.parametrize("dt", [0.01, 0.25, 1])
def test_free_cells_spread_by_fuerths_formula_at_any_time_step(dt):
    model = CellModel(
        **FREE, initial=np.zeros(COUNT), persistence=0.4, diffusion=0.005, dt=dt, substeps=50, rng=1
    )
    for t in (1, 3):
        model.advance_to(t)
        expected = exact.persistent_spread(t, 0.005, 0.4)
        assert model.positions.var() == pytest.approx(expected, rel=VARIANCE_ERROR)


def test_a_persistence_of_ages_is_a_steady_velocity():
    model = CellModel(**FREE, initial=np.zeros(COUNT), persistence=1e12, diffusion=1e10, rng=1)
    model.advance_to(0.5)
    halfway = model.positions
    model.advance_to(1)
    assert model.positions.var() == pytest.approx(0.01, rel=VARIANCE_ERROR)
    np.testing.assert_allclose(model.positions, 2 * halfway, atol=1e-5)


@pytest.mark.parametrize("integrator", ["adaptive", "euler", "heun"])
def test_in_a_well_the_variance_settles_below_that_of_plain_diffusion(integrator):
    model = CellModel(
        **FREE,
        initial=np.zeros(COUNT),
        cue=lambda x, t: -2 * x,
        persistence=0.5,
        diffusion=0.02,
        integrator=integrator,
        substeps=50,
        rng=1,
    )
    model.advance_to(3)
    assert model.positions.var() == pytest.approx(0.02 / (2 * 2), rel=VARIANCE_ERROR)


def test_a_reflecting_wall_reverses_a_cell_so_that_free_motion_is_mirrored(rng):
    model = CellModel(
        **FREE,
        initial=np.full(COUNT, 0.8),
        boundary="reflect",
        persistence=1,
        diffusion=0.3,
        dt=0.1,
        rng=1,
    )
    model.advance_to(2)
    unbounded = rng.normal(0.8, np.sqrt(exact.persistent_spread(2, 0.3, 1)), 10 * COUNT)
    mirrored = 1 - np.abs((unbounded + 1) % 4 - 2)
    assert stats.ks_2samp(model.positions, mirrored).pvalue > 0.001


def test_at_a_wall_that_stops_them_cells_wait_as_in_a_plain_simulation(rng):
    model = CellModel(**FREE, initial=np.zeros(COUNT), persistence=0.5, diffusion=0.5, rng=1)
    model.advance_to(2)

    x = np.zeros(COUNT)
    velocity = rng.standard_normal(COUNT)
    for _ in range(200):
        for _ in range(5):
            velocity += -velocity * 0.004 + np.sqrt(2 * 0.004) * rng.standard_normal(COUNT)
            x += 0.002 * velocity
        x = x.clip(-1, 1)
    on_wall = (np.abs(x) == 1).mean()
    assert on_wall > 0.2
    assert (np.abs(model.positions) == 1).mean() == pytest.approx(on_wall, abs=0.02)


def test_each_type_has_its_own_persistence():
    start = {"A": np.zeros(COUNT), "B": np.zeros(COUNT)}
    model = CellModel(**FREE, types=["A", "B"], initial=start, persistence=[0, 2], dt=0.1, rng=1)
    model.advance_to(1)
    variances = [part.positions.var() for part in Frame.of(model).by_type()]
    expected = [0.002, exact.persistent_spread(1, 0.001, 2)]
    assert variances == pytest.approx(expected, rel=VARIANCE_ERROR)


def next_moves(model):
    before = model.positions
    model.step()
    return model.positions - before


def test_a_daughter_draws_her_own_direction_and_her_mother_keeps_hers():
    model = CellModel(**FREE, initial=np.zeros(2000), persistence=10, rng=1)
    first = next_moves(model)
    for cell in list(model.agents):
        cell.divide(inherit=True)
    for cell in list(model.agents)[:500]:
        cell.remove()
    mothers, daughters = np.split(next_moves(model), [1500])
    assert np.corrcoef(first[500:], mothers)[0, 1] > 0.99
    assert abs(np.corrcoef(first, daughters)[0, 1]) < 0.1
    assert daughters.std() == pytest.approx(first.std(), rel=0.1)


def test_directions_last_through_jumps_and_changes_but_not_through_a_time_without_persistence():
    model = CellModel(**FREE, initial=np.zeros(2000), persistence=10, rng=1)
    first = next_moves(model)
    model.update(jump_rate=100, jump_length=0.01, dt=0.005)
    model.step()
    model.update(jump_rate=0, jump_length=None, persistence=5)
    assert np.corrcoef(first, next_moves(model))[0, 1] > 0.99
    model.update(persistence=0)
    model.step()
    model.update(persistence=5)
    assert abs(np.corrcoef(first, next_moves(model))[0, 1]) < 0.1


def test_a_cell_that_steps_twice_in_its_turn_keeps_its_direction():
    class Hasty(Cell):
        def step(self):
            super().step()
            super().step()

    model = CellModel(
        **FREE, cell_class=Hasty, initial=np.zeros(2000), persistence=1, dt=0.1, rng=1
    )
    model.advance_to(0.5)
    expected = exact.persistent_spread(1, 0.001, 1)
    assert model.positions.var() == pytest.approx(expected, rel=4 * np.sqrt(2 / 2000))


@pytest.mark.parametrize(("tau", "shows"), [(0.002, False), (0.5, True)])
def test_a_picture_says_when_persistence_parts_the_cells_from_the_pde(tau, shows):
    model = CellModel(
        saturation="none",
        initial="concentrated",
        diffusion=0.03,
        persistence=tau,
        n_cells=5000,
        pde=True,
        substeps=50,
        rng=1,
    )
    model.advance_to(3)
    gap = Frame.of(model).gap()
    assert gap.cause is Cause.PERSISTENCE if shows else gap is None


def test_bad_and_idle_values_are_named():
    with pytest.raises(InputError, match="persistence is -1; give at least 0"):
        CellModel(persistence=-1)
    with pytest.warns(AccuracyWarning, match="persistence is 2, but it acts only with a diffusion"):
        CellModel(persistence=2, diffusion=0)


def test_stability_is_that_of_the_pde_which_has_no_persistence():
    keywords = {"types": ["A", "B"], "persistence": 1, "persistence.B": 2}
    assert growth_rate(2, **keywords) == pytest.approx(growth_rate(2))
