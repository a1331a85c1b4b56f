"""Files that hold several lanes, and the choice of their rows."""

import numpy as np
import pandas as pd
import pytest

from cellagents import AccuracyWarning, InputError, read_positions, read_profile, read_tracks
from cellagents.data.readers import read_data_frame
from cellagents.runs.run import Run

WELLS = "id,t,well,x\n1,0,A,10\n1,5,A,12\n1,0,B,70\n1,5,B,69\n"
PLATES = (
    "plate,well,condition,dose,t,x\n"
    "1,A,control,0,0,1\n1,B,drug,0.50,0,2\n2,A,control,0,0,4\n2,A,control,0,0,3\n2,B,drug,2,0,5\n"
)


def as_lists(by_name):
    return {name: values.tolist() for name, values in by_name.items()}


def for_fit(table, **options):
    return read_data_frame(table, **({"track_column": "*", "for_fit": True} | options))


def walks(rng, lanes=3, cells=6, frames=12):
    """Cells that walk along x. Their labels are unique, and `lane_number` says where they are."""
    lane, cell, frame = np.indices((lanes, cells, frames))
    x = rng.uniform(0, 100, (lanes, cells, 1)) + rng.normal(0, 1, lane.shape).cumsum(axis=2)
    columns = {"lane_number": lane, "id": lane * cells + cell, "frame": frame, "x": x}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def test_wells_that_number_their_cells_alike_are_kept_apart(saved):
    with pytest.warns(AccuracyWarning, match="divided by 'well'"):
        tracks = read_tracks(saved(WELLS))
    assert tracks.groupby("cell")["position"].agg(list).to_dict() == {
        "A/1": [10, 12],
        "B/1": [70, 69],
    }
    assert tracks["group"].tolist() == ["A", "A", "B", "B"]
    assert for_fit(tracks).groups.tolist() == ["A", "A", "B", "B"]


def test_positions_are_pooled_only_with_a_word_or_on_request(saved):
    path = saved(WELLS)
    with pytest.warns(AccuracyWarning, match="pooled, although 'well'.*where={'well': 'A'}"):
        assert read_positions(path).tolist() == [10, 70]
    assert read_positions(path, group_column="none").tolist() == [10, 70]
    assert as_lists(read_positions(path, frame=5, group_column="well")) == {"A": [12], "B": [69]}


def test_the_column_of_labels_that_is_unique_within_a_frame_is_chosen(saved):
    text = "Time,x,Cell_number,id\n0,10,1,a1\n1,11,1,a1\n0,50,1,b1\n1,52,1,b1\n"
    assert read_tracks(saved(text))["cell"].tolist() == ["a1", "a1", "b1", "b1"]


@pytest.mark.filterwarnings("ignore:.*The lanes differ in")
@pytest.mark.parametrize("columns", [["plate", "well"], "plate,well", (1, 2)])
def test_several_columns_make_a_lane(columns, saved):
    found = read_positions(saved(PLATES), group_column=columns)
    assert as_lists(found) == {"1/A": [1], "1/B": [2], "2/A": [4, 3], "2/B": [5]}


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"condition": "control"}, [1, 4, 3]),
        ({"condition": "control", "plate": 2}, [4, 3]),
        ({"dose": 0.5}, [2]),
        ({"dose": ["0.5", 2]}, [2, 5]),
        ({"x": "1.5:4"}, [2, 4, 3]),
    ],
)
def test_rows_are_picked(where, expected, saved):
    assert read_positions(saved(PLATES), where=where, group_column="none").tolist() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"condition": "contrl"}}, r"no row has 'contrl'.*\['control', 'drug'\]"),
        ({"where": {"condition": "drug", "well": "A"}}, "no row has 'condition' = 'drug' and"),
        ({"where": {"conditon": "drug"}}, "Did you mean 'condition'"),
        ({"where": "condition=drug"}, "give a dictionary"),
        ({"group_column": "dish"}, "no column 'dish'"),
    ],
)
def test_a_choice_that_fits_no_row_is_refused(options, message, saved):
    with pytest.raises(InputError, match=message):
        read_positions(saved(PLATES), **options)


def test_another_spelling_of_a_picked_value_is_not_lost_in_silence(saved):
    path = saved("well,x\nA,1\nB,7\na,2\n")
    with pytest.raises(InputError, match="has both 'A' and 'a'"):
        read_positions(path, where={"well": "A"})
    assert read_positions(path, where={"well": ["A", "a"]}, group_column="none").tolist() == [1, 2]


def test_a_spoilt_row_that_is_not_picked_does_no_harm(saved):
    path = saved("well,x\nA,1\nB,oops\nA,2\n")
    assert read_positions(path, where={"well": "A"}).tolist() == [1, 2]


def test_profiles_by_lane_and_by_type(saved):
    path = saved("well,x,red,green\nA,0,1,5\nA,1,2,6\nB,0,3,7\nB,1,4,8\n")
    profiles = read_profile(path, "red,green", group_column="well")
    assert profiles["B"]["green"].values.tolist() == [7, 8]
    long_form = saved("colour,x,u\nred,0,1\nred,1,2\ngreen,0,5\ngreen,1,6\n")
    assert read_profile(long_form, type_column="colour")["red"].values.tolist() == [1, 2]


@pytest.mark.parametrize("name", ["lane", "Metadata_Well", "FOV", "pattern id", "Replicate"])
def test_a_fit_takes_a_column_that_is_named_like_wells(name, rng):
    table = walks(rng).rename(columns={"lane_number": name})
    assert for_fit(table).group_numbers().tolist() == table[name].tolist()


def test_a_fit_takes_any_column_that_holds_wells_or_makes_the_labels_unique(rng):
    table = walks(rng)
    lanes = table.pop("lane_number")
    wells = for_fit(table.assign(loc=np.take(["B2", "B3", "C11"], lanes)))
    repeating = for_fit(table.assign(k=lanes, id=table["id"] % 6))
    assert wells.group_numbers().tolist() == repeating.group_numbers().tolist() == lanes.tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t, lanes: t.assign(id=t["id"] % 6), "'id' repeat within a frame.*group_column="),
        (lambda t, lanes: t.assign(id=t["id"] % 6, kind=lanes), "'kind' tells those cells apart"),
        (
            lambda t, lanes: t.assign(treatment=lanes),
            "'treatment' divides.*where={'treatment': '0'}",
        ),
        (lambda t, lanes: t.assign(well=lanes, drug=lanes // 2), "lanes differ in 'drug'"),
        (lambda t, lanes: t.assign(k=lanes), "'k' divides.*group_column='none'"),
    ],
)
def test_a_fit_stops_where_it_would_have_to_guess(change, message, rng):
    table = walks(rng)
    with pytest.raises(InputError, match=message):
        for_fit(change(table, table.pop("lane_number")))


@pytest.mark.parametrize("delay", [3, 20])
def test_wells_that_use_a_label_again_later_are_kept_apart(delay, rng):
    table = walks(rng, lanes=2, frames=40).rename(columns={"lane_number": "well"})
    # Three cells of each well have one label, first in one well and then in the other.
    is_shared = table["id"] % 6 < 3
    is_seen = np.where(table["well"] == 0, table["frame"] < 12, table["frame"] >= delay)
    table = table.assign(id=np.where(is_shared, table["id"] % 6, table["id"]))[is_seen | ~is_shared]
    assert for_fit(table).group_numbers().tolist() == table["well"].tolist()


def test_readers_other_than_the_fit_say_what_y_shows(rng, saved, cli):
    table = walks(rng, frames=40)
    table["y"] = 30 * table.pop("lane_number") + rng.uniform(-0.5, 0.5, len(table))
    path = saved(table.to_csv(index=False))
    with pytest.warns(AccuracyWarning, match="parallel stripes"):
        assert read_tracks(path)["group"].nunique() == 3
    assert (
        "stripes, which are pooled"
        in cli("run --initial cells.csv --until 0 --no-pde --dpi 30 --out a")[1]
    )
    turned = saved(table.rename(columns={"x": "y", "y": "x"}).to_csv(index=False))
    with pytest.warns(AccuracyWarning, match="seem to run along 'y'"):
        read_tracks(turned)


def test_columns_that_are_no_lanes_are_left_alone(rng):
    table = walks(rng, lanes=1, cells=12).drop(columns="lane_number")
    table["file"] = "image" + table["frame"].astype(str)
    table["quality"] = rng.integers(1, 4, len(table))
    table["parent"] = table["id"] // 6
    table["name"] = "C" + table["id"].astype(str)
    table["field"] = (table["frame"] > table["id"]).astype(int)
    data = for_fit(table)
    assert (data.groups, data.cautions) == (None, ())


@pytest.mark.parametrize("cells", [1, 6])
@pytest.mark.parametrize("labels_repeat", [False, True])
@pytest.mark.parametrize("along", ["x", "y"])
def test_stripes_are_found_whichever_way_they_run(cells, labels_repeat, along, rng):
    table = walks(rng, lanes=5, cells=cells, frames=40)
    lanes = table.pop("lane_number")
    positions = table["x"].tolist()
    table["y"] = 30 * lanes + rng.uniform(-0.5, 0.5, len(table))
    if labels_repeat:
        table["id"] %= cells
    if along == "y":
        table = table.rename(columns={"x": "y", "y": "x"})
    data = for_fit(table)
    assert data.group_numbers().tolist() == lanes.tolist()
    assert data.x.tolist() == pytest.approx(positions)


@pytest.mark.parametrize("cells", [4, 60])
@pytest.mark.parametrize("digits", [0, 3])
def test_a_sheet_has_no_stripes(cells, digits, rng):
    table = walks(rng, lanes=1, cells=cells, frames=30).drop(columns="lane_number")
    table["y"] = walks(rng, lanes=1, cells=cells, frames=30)["x"].round(digits)
    data = for_fit(table)
    assert (data.groups, data.cautions) == (None, ())


def test_a_slanted_lane_is_said_to_be_too_short(rng):
    table = walks(rng, lanes=1).drop(columns="lane_number")
    table["y"] = table["x"] * np.tan(np.radians(25))
    assert "lie at 25°" in " ".join(for_fit(table).cautions)


@pytest.mark.parametrize(
    ("flags", "cells", "words"),
    [
        ("--group-column plate --group-column well --where plate=2", 2, "only the first of the"),
        ("--where well=B --where plate=1 --where plate=2", 2, "although 'plate' divides"),
        ("--group-column none", 5, "with 5 cells"),
    ],
)
def test_a_run_starts_from_one_lane(flags, cells, words, cli, tmp_path):
    (tmp_path / "cells.csv").write_text(PLATES)
    line = f"run --initial cells.csv --lane 0 6 {flags} --until 0 --no-pde --dpi 30"
    code, out, _ = cli(f"{line} --out a")
    assert (code, words in out) == (0, True)
    assert cli("run --config a/settings.toml --out b")[0] == 0
    for folder in "ab":
        assert len(Run.load(f"{folder}/run.nc").model.positions) == cells
