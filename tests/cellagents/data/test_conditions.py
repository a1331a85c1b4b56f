"""Reading the conditions that a fit compares, and never pooling them by accident."""

import numpy as np
import pandas as pd
import pytest

from cellagents import InputError, read_positions
from cellagents.data.measured import Question
from cellagents.data.several_files import read_sources


@pytest.fixture
def plate(rng):
    """Two treatments with two wells each. Both the wells and the cells are numbered afresh."""
    treatment, well, cell, frame = np.indices((2, 2, 5, 8))
    x = rng.uniform(0, 100, (2, 2, 5, 1)) + rng.normal(0, 1, frame.shape).cumsum(axis=3)
    columns = {"well": well + 1, "cell": cell, "frame": frame, "x": x}
    columns["treatment"] = np.take(["vehicle", "drug"], treatment)
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def read(*sources, **options):
    return read_sources(list(sources), options)


def conditions_of_lanes(data):
    return {name: set(lane.conditions) for name, lane in data.by_group().items()}


def by_treatment(table):
    return [rows for _, rows in table.groupby("treatment", sort=False)]


@pytest.mark.parametrize(
    "options", [{}, {"group_column": "well"}, {"track_column": "none"}, {"condition_column": 5}]
)
def test_conditions_divide_the_wells(options, plate):
    data = read(plate, **{"condition_column": "treatment"} | options)
    assert data.conditions.tolist() == plate["treatment"].tolist()
    assert data.conditions.categories.tolist() == ["vehicle", "drug"]
    assert list(data.by_group()) == ["vehicle/1", "vehicle/2", "drug/1", "drug/2"]
    assert "conditions from 'treatment'" in data.origin
    assert not any("differ" in caution for caution in data.cautions)


def test_a_lane_is_named_for_its_condition_only_if_it_must_be(plate):
    plate.loc[(plate["treatment"] == "drug") & (plate["well"] == 2), "well"] = 3
    data = read(plate, condition_column="treatment")
    assert list(data.by_group()) == ["vehicle/1", "2", "drug/1", "3"]
    assert len(set(data.track_numbers())) == 20


def test_without_wells_each_condition_is_a_lane(plate):
    data = read(plate.drop(columns="well")[plate["well"] == 1], condition_column="treatment")
    assert conditions_of_lanes(data) == {"vehicle": {"vehicle"}, "drug": {"drug"}}


def test_tracks_that_carry_on_into_another_condition(plate):
    table = plate[plate["treatment"] == "drug"]
    table = table.assign(treatment=np.where(table["frame"] < 4, "before", "after"))
    data = read(table, condition_column="treatment")
    assert sorted(data.by_group()) == ["after/1", "after/2", "before/1", "before/2"]
    assert len(set(data.track_numbers())) == 20


@pytest.mark.parametrize("densities", ["red", "red,green"])
def test_profiles_by_condition(densities, saved):
    rows = [f"{d},{t},{x},{x + t},2" for d in ("0.1", "0.10") for t in (0, 1) for x in range(3)]
    path = saved("\n".join(["EGF,time,x,red,green", *rows]))
    data = read(path, condition_column="EGF", density_column=densities)
    assert conditions_of_lanes(data) == {"0.1": {"0.1"}, "0.10": {"0.10"}}
    assert len(data.conditions) == len(data.values)


def test_files_that_hold_one_condition_each(plate):
    vehicle, drug = (rows[rows["well"] == 1].drop(columns="well") for rows in by_treatment(plate))
    data = read(drug, vehicle, plate, condition_column="treatment")
    lanes = conditions_of_lanes(data)
    assert (lanes["DataFrame 1"], lanes["DataFrame 2"]) == ({"drug"}, {"vehicle"})
    assert (lanes["DataFrame 3/drug/2"], len(lanes)) == ({"drug"}, 6)
    assert data.conditions.categories.tolist() == ["drug", "vehicle"]


def test_a_picked_value_need_only_be_in_one_file(plate):
    vehicle, drug = by_treatment(plate)
    files = [vehicle, drug, drug.assign(treatment="other")]
    data = read(*files, where={"treatment": ["vehicle", "other"]}, condition_column="treatment")
    assert set(data.conditions) == {"vehicle", "other"}
    assert "picks no row of DataFrame 2" in data.cautions[-1]
    assert read(*files, where={"treatment": "drug"}).x.tolist() == drug["x"].tolist()
    with pytest.raises(InputError, match="no row has 'drgu'"):
        read(*files, where={"treatment": ["vehicle", "drgu"]})


def test_an_empty_or_a_single_condition_is_refused(plate):
    with pytest.raises(InputError, match="condition 'drug', so there is nothing to compare"):
        read(plate, condition_column="treatment", where={"treatment": "drug"})
    plate.loc[3, "treatment"] = ""
    with pytest.raises(InputError, match="'treatment' is empty"):
        read(plate, condition_column="treatment")


@pytest.mark.parametrize("groups", [None, "well", "treatment", "none", ["treatment", "well"]])
def test_no_choice_of_lanes_pools_conditions(groups, plate):
    remedies = (
        "condition_column='treatment'.*where={'treatment': 'vehicle'}.*condition_column='none'"
    )
    with pytest.raises(Question, match=remedies):
        read(plate, group_column=groups)


@pytest.mark.parametrize("in_files", [False, True])
@pytest.mark.parametrize(
    ("name", "values", "is_asked"),
    [
        ("dose", [0, 5], True),
        ("group", [1, 2], True),
        ("medium", ["rich", "poor"], True),
        ("channel", ["a", "b"], True),
        ("temperature", [32, 37], True),
        ("plate", ["a", "b"], False),
        ("donor", ["a", "b"], False),
        ("Imaging date", ["3 May", "4 May"], False),
    ],
)
def test_which_columns_may_be_conditions(name, values, is_asked, in_files, plate):
    is_drug = plate.pop("treatment") == "drug"
    table = plate.assign(well=plate["well"] + 2 * is_drug, **{name: np.take(values, is_drug)})
    sources = [table[~is_drug], table[is_drug]] if in_files else [table]
    assert read(*sources, condition_column="none").conditions is None
    if is_asked:
        with pytest.raises(Question, match=f"differ in '{name}'"):
            read(*sources)
    else:
        assert len(read(*sources).by_group()) == 4


def test_columns_with_another_meaning_are_no_conditions(plate):
    channels = plate.rename(columns={"treatment": "channel"})
    assert len(read(channels, group_column="channel,well").by_group()) == 4
    assert set(read(plate, type_column="treatment").types) == {"vehicle", "drug"}
    # Each well has a note of its own, so the notes sort the wells into no sets.
    noted = plate[plate["treatment"] == "drug"]
    assert len(read(noted.assign(note="no. " + noted["well"].astype(str))).by_group()) == 2


def test_only_a_fit_asks(plate):
    assert len(read_positions(plate, group_column="treatment,well")) == 4
