"""Fits that compare conditions."""

import pickle
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cellagents import InputError, Run, fit
from tests.experiments import Experiment, in_micrometres, under_conditions

from .known_truth import assert_concludes_nothing, cosine_profiles, fit_profiles, says

COMPARING = {"lane": (-400, 400), "condition_column": "treatment"}
FREE = Experiment(lanes=3, cells=30, adhesion=0, frames=31, steps_per_frame=2)
FREE_CELLS = {"lane": (-1, 1), "adhesion": 0, "condition_column": "treatment"}


def ratio(result, parameter, condition="drug"):
    return result.ratios.set_index(["parameter", "condition"]).loc[parameter, condition]


def assert_ratio(result, parameter, truth, tolerance, condition="drug"):
    found = ratio(result, parameter, condition)
    assert found["low"] <= truth <= found["high"], result
    assert found["value"] == pytest.approx(truth, rel=tolerance), result


def wells(cells=50, pull=2.0, **changes):
    return in_micrometres(cells, pull, **{"lanes": 4, "frames": 49} | changes)


def test_a_halved_adhesion_and_a_doubled_diffusion(rng, cli):
    tracks = under_conditions(rng, drug=wells(100, pull=1, diffusion=60), vehicle=wells(100))
    tracks.to_csv("wells.csv", index=False)
    line = "fit wells.csv --lane -400 400 --group-column lane --mass initial --dpi 30"
    assert "--condition-column treatment" in cli(f"{line} --out a")[2]
    code, out, _ = cli(f"{line} --condition-column treatment --reference vehicle --out a")
    assert code == 0

    ratios = pd.read_csv("a/ratios.csv")
    assert list(ratios) == ["parameter", "condition", "value", "low", "high"]
    assert ratios["parameter"].tolist() == ["adhesion", "diffusion"]
    assert ((ratios["low"] < [0.5, 2]) & (ratios["high"] > [0.5, 2])).all()
    assert "so it is lower. Under 'drug' the diffusion is" in out
    assert len(pd.read_csv("a/by-well.csv")) == 16
    assert pd.read_csv("a/covariance.csv", index_col=0).shape == (4, 4)

    # The table and the model are those of the reference.
    assert tomllib.loads(Path("a/model.toml").read_text())["diffusion"] == pytest.approx(
        30, rel=0.05
    )
    assert cli("run --config a/model.toml --until 0 --no-pde --dpi 30 --out b")[0] == 0
    first = tracks.query("treatment == 'vehicle'")["x"][:100]
    assert Run.load("b/run.nc").model.positions == pytest.approx(first.tolist())
    assert cli("fit --config a/settings.toml --out c")[0] == 0
    assert Path("a/ratios.csv").read_text() == Path("c/ratios.csv").read_text()


@pytest.mark.parametrize("weights", [{}, {"mass": "initial"}, {"mass": 7, "n_cells": 30}])
def test_a_denser_seeding_is_no_more_adhesion(weights, rng):
    tracks = under_conditions(rng, vehicle=wells(40), drug=wells(80))
    assert_ratio(fit(tracks, radius=100, **COMPARING, **weights), "adhesion", 1, 0.25)


def test_the_figure_has_a_dot_for_each_well_and_names_stay_text(rng):
    conditions = {"0": FREE, "<b>$5$": replace(FREE, diffusion=3e-3), "10": replace(FREE, lanes=2)}
    result = fit(under_conditions(rng, **conditions), reference=10, **FREE_CELLS)
    result = pickle.loads(pickle.dumps(result))
    assert result.ratios["condition"].tolist() == ["0", "<b>$5$"]
    assert_ratio(result, "diffusion", 3, 0.1, "<b>$5$")
    assert "<b>" not in result._repr_html_()
    for figure in (result.plot(), result.plot_ratios()):
        dots = [line.get_ydata() for line in figure.axes[0].lines if line.get_label() == "one well"]
        assert list(map(len, dots)) == [2, 3, 3]
        np.testing.assert_allclose(dots[2], 3, rtol=0.25)


@pytest.mark.parametrize("reference", ["vehicle", "drug"])
def test_a_drug_that_abolishes_adhesion(reference, rng):
    tracks = under_conditions(rng, vehicle=wells(), drug=wells(pull=0))
    result = fit(tracks, reference=reference, compare="adhesion", **COMPARING)
    low, high = result.ratios.loc[0, ["low", "high"]]
    assert (low == 0 and high < 0.4) if reference == "vehicle" else low > 2.5
    assert not says(result, "no adhesion")


def test_adhesion_in_one_condition_of_four_is_found(rng):
    sticky = Experiment(cells=40, lanes=3, frames=40, steps_per_frame=4)
    drugs = dict.fromkeys("abc", replace(sticky, adhesion=0))
    result = fit(
        under_conditions(rng, vehicle=sticky, **drugs), lane=(-1, 1), condition_column="treatment"
    )
    assert (result.ratios.query("parameter == 'adhesion'")["high"] < 0.5).all(), result


def growing_profiles(rng, **rates):
    tables = [
        cosine_profiles([0, 2, 4], rate=rate).assign(well=well, treatment=name)
        for name, rate in rates.items()
        for well in range(3)
    ]
    table = pd.concat(tables)
    return table.assign(u=table["u"] * rng.normal(1, 0.01, len(table)))


def test_a_drug_that_stops_growth_does_not_seem_to_change_diffusion(rng):
    table = growing_profiles(rng, vehicle=0.1, drug=0)
    result = fit_profiles(table, None, condition_column="treatment")
    assert_ratio(result, "diffusion", 1, 0.1)
    assert ratio(result, "division_rate")["high"] < 0.05
    shared = fit_profiles(table, condition_column="treatment")
    assert says(shared, "taken to share division_rate, but their wells differ")


def test_profiles_that_fade_in_one_condition_stop_the_fit(rng):
    with pytest.raises(InputError, match=r"profiles of 'drug/.*falls by"):
        fit_profiles(
            growing_profiles(rng, vehicle=0.1, drug=-0.05), None, condition_column="treatment"
        )


def test_a_ratio_to_what_may_be_zero_has_only_a_lower_limit(rng):
    tracks = under_conditions(rng, vehicle=FREE, drug=replace(FREE, division_rate=0.2))
    result = fit(tracks, **FREE_CELLS)
    found = ratio(result, "division_rate")
    assert np.isnan(found["value"]) and 1 < found["low"] < 100
    assert "division_rate is at least" in str(result)
    assert result.plot_ratios().axes[1].get_ylabel() == "own value"


def test_the_command_starts_from_the_file_that_has_the_reference(rng, cli):
    for name in ("vehicle", "drug"):
        under_conditions(rng, **{name: FREE}).to_csv(f"{name}.csv", index=False)
    command = fit(["vehicle.csv", "drug.csv"], reference="drug", **FREE_CELLS).command
    assert cli(f"{command.removeprefix('cellagents')} --until 0 --no-pde --dpi 30")[0] == 0
    first = pd.read_csv("drug.csv")["x"][:30].tolist()
    assert Run.load("run/run.nc").model.positions == pytest.approx(first)


def test_a_dose_under_any_name_is_not_pooled(rng):
    tracks = replace(FREE, lanes=4, frames=4).tracks(rng)
    with pytest.raises(InputError, match="condition_column='blebb_uM'"):
        fit(tracks.assign(blebb_uM=10 * (tracks["lane"] % 2)), group_column="lane")


def test_without_adhesion_its_ratio_is_undetermined(rng):
    result = fit(
        under_conditions(rng, vehicle=FREE, drug=FREE), lane=(-1, 1), condition_column="treatment"
    )
    assert ratio(result, "adhesion").tolist() == pytest.approx([np.nan, 0, np.inf], nan_ok=True)
    assert "cannot compare the adhesion" in str(result)
    assert_ratio(result, "diffusion", 1, 0.1)


def test_division_and_persistence_can_be_compared(rng):
    vehicle = replace(
        FREE, cells=60, frames=61, steps_per_frame=5, division_rate=0.2, persistence=0.3
    )
    drug = replace(vehicle, division_rate=0.1, persistence=0.6)
    tracks = under_conditions(rng, vehicle=vehicle, drug=drug)
    result = fit(tracks, compare=["division_rate", "persistence"], **FREE_CELLS)
    assert_ratio(result, "division_rate", 0.5, 0.25)
    assert_ratio(result, "persistence", 2, 0.15)


def test_one_well_a_condition_is_said_to_be_no_replication(rng):
    alone = replace(FREE, lanes=1)
    result = fit(under_conditions(rng, vehicle=alone, drug=alone), **FREE_CELLS)
    assert says(result, "for those wells alone")
    assert_ratio(result, "diffusion", 1, 0.2)


def test_a_condition_that_the_model_does_not_describe_is_named(rng):
    tracks = under_conditions(rng, vehicle=FREE, drug=replace(FREE, persistence=1))
    result = fit(tracks, persistence=0, **FREE_CELLS)
    assert_concludes_nothing(result)
    assert "under 'drug'" in result.misfit
    assert result.ratios["value"].isna().all()


def test_profiles_of_two_conditions_with_unequal_densities(rng):
    tables = []
    for name, diffusion, density in [("vehicle", 0.02, 1), ("drug", 0.008, 3)]:
        for well in range(3):
            table = cosine_profiles([0, 2, 4], diffusion).assign(well=well, treatment=name)
            tables.append(table.assign(u=density * table["u"] * rng.normal(1, 0.01, len(table))))
    result = fit_profiles(pd.concat(tables), condition_column="treatment")
    assert result.ratios["parameter"].tolist() == ["diffusion"]
    assert_ratio(result, "diffusion", 0.4, 0.1)
    assert result.table["value"].tolist() == pytest.approx([0.02, 0.1], rel=0.05)
    assert len(result.plot().axes) == 7


def test_cells_without_identities_of_two_conditions(rng):
    frames = []
    for name, diffusion in [("vehicle", 2e-3), ("drug", 6e-3)]:
        for well in range(3):
            steps = rng.normal(0, np.sqrt(2 * diffusion), (4, 200))
            for t, x in enumerate(steps.cumsum(axis=0)):
                frames.append(pd.DataFrame({"treatment": name, "well": well, "frame": t, "x": x}))
    assert_ratio(fit(pd.concat(frames), **FREE_CELLS), "diffusion", 3, 0.3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reference": "vehical"}, "no such condition. Did you mean 'vehicle'"),
        ({"compare": "difusion"}, "Did you mean 'diffusion'"),
        ({"compare": "adhesion"}, "adhesion is held at 0"),
        ({"compare": "radius"}, "radius is no fitted number"),
        ({"compare": []}, r"compare is \[\]"),
        ({"diffusion": 1e-3, "free": "cue"}, "say what may differ"),
        (
            {"condition_column": None, "where": {"treatment": "drug"}, "reference": "drug"},
            "are for a comparison",
        ),
    ],
)
def test_bad_comparisons(changes, message, rng):
    short = replace(FREE, frames=4)
    with pytest.raises(InputError, match=message):
        fit(under_conditions(rng, vehicle=short, drug=short), **FREE_CELLS | changes)


def test_a_slip_in_a_conditions_name_makes_no_further_condition(rng):
    short = replace(FREE, frames=4)
    with pytest.raises(InputError, match="both the conditions 'drug' and 'Drug'"):
        fit(under_conditions(rng, vehicle=short, drug=short, Drug=short), **FREE_CELLS)
