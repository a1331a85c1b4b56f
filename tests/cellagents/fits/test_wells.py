"""Wells as replicates: the statistics against the textbook, and fits to wells that differ."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cellagents import fit
from cellagents.fits.unknowns import Unknown
from cellagents.fits.wells import Design, Equations, Layout, Pooling
from tests.experiments import Experiment, in_micrometres

from .known_truth import cosine_profiles, fit_profiles, says

MICROMETRES = {"lane": (-400, 400), "mass": "initial"}


def pooled(values, condition_of, deviation=1e-3, name="adhesion"):
    """Wells that each measure one number with this standard deviation."""
    conditions = ["vehicle", "drug"][: max(condition_of) + 1]
    design = Design(
        [str(k) for k in range(len(values))], conditions, np.array(condition_of), (name,)
    )
    layout = Layout(design, [Unknown(name, 1.0)])
    information = np.full((len(values), 1, 1), deviation**-2)
    equations = Equations(np.array(values)[:, None] / deviation**2, information, information)
    pooling = Pooling(layout, equations, np.array([0.3]))
    return pooling.change, pooling.findings(pooling.change, pooling.covariance(information))


@pytest.mark.parametrize("count", [2, 3, 8])
def test_equal_wells_give_the_t_interval_of_their_mean(count, rng):
    values = rng.normal(1, 0.3, count)
    mean, findings = pooled(values, [0] * count)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean[0] == pytest.approx(values.mean())
    assert findings.errors["adhesion"] == pytest.approx((high - low) / 2, rel=1e-5)
    assert findings.own["value"].tolist() == pytest.approx(values)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_the_ends_of_a_ratio_are_where_the_t_test_turns(factor, rng):
    vehicle, drug = rng.normal(1, 0.2, 4), factor * rng.normal(1, 0.2, 4)
    _, findings = pooled([*vehicle, *drug], [0] * 4 + [1] * 4)
    value, *ends = findings.ratios.loc[0, ["value", "low", "high"]]
    assert value == pytest.approx(drug.mean() / vehicle.mean())
    for end in ends:
        assert stats.ttest_ind(drug, end * vehicle).pvalue == pytest.approx(0.05, rel=1e-3)


def test_the_ratio_of_capacities_is_that_of_their_reciprocals_turned_over():
    _, findings = pooled([1.0, 1.1, 0.9, 2.0, 2.1, 1.9], [0, 0, 0, 1, 1, 1], name="capacity")
    assert findings.ratios["value"][0] == pytest.approx(0.5)
    assert findings.ratios["low"][0] < 0.5 < findings.ratios["high"][0] < 1


def test_wells_that_agree_by_chance_do_not_narrow_a_ratio_below_their_noise():
    _, findings = pooled([1, 1, 1, 0.8, 0.8, 0.8], [0, 0, 0, 1, 1, 1], deviation=0.2)
    assert findings.ratios["high"][0] > 1


def test_each_well_gets_its_own_estimate_and_the_interval_is_for_their_population(rng):
    pulls, diffusions = [0.7, 1.0, 1.6], [20, 45, 30]
    wells = [
        in_micrometres(60, pull, frames=73, diffusion=diffusion).tracks(rng).assign(lane=name)
        for name, pull, diffusion in zip("ABC", 2 * np.array(pulls), diffusions, strict=True)
    ]
    result = fit(pd.concat(wells), capacity=0.25, radius=100, **MICROMETRES)
    assert result.misfit == ""
    own = result.wells.pivot(index="well", columns="parameter", values="value")
    np.testing.assert_allclose(own["adhesion"], 2 * np.array(pulls), rtol=0.2)
    np.testing.assert_allclose(own["diffusion"], diffusions, rtol=0.1)
    adhesion = result.table.iloc[0]
    ends = stats.ttest_1samp(own["adhesion"], 0).confidence_interval()
    assert adhesion["high"] == pytest.approx(ends.high, rel=0.05)
    assert result.covariance.iloc[0, 0] == pytest.approx(own["adhesion"].var() / 3, rel=0.15)
    assert all(f"\n{name}  " in str(result) for name in "ABC")


def test_profiles_of_wells_are_replicates_too():
    diffusions = [0.01, 0.02, 0.036]
    wells = [cosine_profiles([0, 2, 4], each).assign(well=k) for k, each in enumerate(diffusions)]
    result = fit_profiles(pd.concat(wells))
    own = result.wells[result.wells["parameter"] == "diffusion"]
    assert own["value"].tolist() == pytest.approx(diffusions, rel=0.01)
    assert result.table["value"][0] == pytest.approx(0.022, rel=0.02)
    assert result.table["high"][0] > stats.ttest_1samp(diffusions, 0).confidence_interval().high


def test_one_well_is_said_to_stand_only_for_itself(rng):
    tracks = Experiment(cells=40, adhesion=0, frames=31, steps_per_frame=1).tracks(rng)
    result = fit(tracks, adhesion=0, position_error=0, lane=(-1, 1))
    assert says(result, "for that well alone")
    assert result.wells is None and result.ratios is None
    # A variance from n normal steps has the relative variance 2 / n.
    assert result.covariance.iloc[0, 0] == pytest.approx(1e-6 * 2 / 1150, rel=0.3)


@pytest.mark.parametrize("lanes", [1, 4])
def test_the_fits_own_seed_hardly_moves_an_interval(lanes, rng):
    tracks = in_micrometres(60, 1.5, lanes=lanes, frames=49).tracks(rng)
    ends = np.array(
        [fit(tracks, seed=seed, **MICROMETRES).table[["low", "high"]] for seed in range(3)]
    )
    widths = ends[0, :, 1] - ends[0, :, 0]
    is_finite = np.isfinite(widths)
    assert is_finite.sum() >= 3
    moved = np.ptp(ends[:, is_finite], axis=0).max(axis=1)
    assert (moved < widths[is_finite] / 10).all() and moved.any()


@pytest.mark.slow
def test_intervals_hold_the_value_of_a_population_of_wells(rng):
    experiment = in_micrometres(50, 2, lanes=3, frames=37, well_scatter=0.3)
    hits = 0
    for _ in range(20):
        table = fit(experiment.tracks(rng), capacity=0.25, radius=100, **MICROMETRES).table
        hits += ((table["low"] < [2, 30]) & (table["high"] > [2, 30])).sum()
    # Intervals for these very wells would hold about 12 of the 40 times.
    assert hits >= 35
