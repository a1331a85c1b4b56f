"""Files that hold several lanes, and the choice of their rows."""

import numpy as np
import pandas as pd
import pytest

from cellagents import AccuracyWarning, InputError, read_positions, read_profile, read_tracks
from cellagents.data.measured import Request
from cellagents.data.readers import read_table
from cellagents.runs.run import Run

WELLS = "id,t,well,x\n1,0,A,10\n1,5,A,12\n1,0,B,70\n1,5,B,69\n"
PLATES = (
    "plate,well,condition,dose,t,x\n"
    "1,A,control,0,0,1\n1,B,drug,0.50,0,2\n2,A,control,0,0,4\n2,A,control,0,0,3\n2,B,drug,2,0,5\n"
)


def as_lists(by_name):
    return {name: values.tolist() for name, values in by_name.items()}


def for_fit(table, **options):
    """Read as a fit does, once it has been told that there are no conditions to compare."""
    usual = {"track_column": "*", "condition_column": "none", "for_fit": True}
    return read_table(table, Request(**usual | options))


def walks(rng, lanes=3, cells=6, frames=12):
    """Cells that walk along x. Their labels are unique, and `lane_number` says where they are."""
    lane, cell, frame = np.indices((lanes, cells, frames))
    x = rng.uniform(0, 100, (lanes, cells, 1)) + rng.normal(0, 1, lane.shape).cumsum(axis=2)
    columns = {"lane_number": lane, "id": lane * cells + cell, "frame": frame, "x": x}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def on_stripes(rng, cells, along="x"):
    table = walks(rng, lanes=5, cells=cells, frames=40)
    table["y"] = 30 * table["lane_number"] + rng.uniform(-0.5, 0.5, len(table))
    return table if along == "x" else table.rename(columns={"x": "y", "y": "x"})


def test_wells_that_number_their_cells_alike_are_kept_apart(saved):
    with pytest.warns(AccuracyWarning, match="divided by 'well'"):
        tracks = read_tracks(saved(WELLS))
    assert tracks.groupby("cell")["position"].agg(list).to_dict() == {
        "A/1": [10, 12],
        "B/1": [70, 69],
    }
    assert tracks["group"].tolist() == ["A", "A", "B", "B"]
    assert for_fit(tracks).groups.tolist() == ["A", "A", "B", "B"]


def test_positions_are_pooled_only_on_request(saved):
    path = saved(WELLS)
    with pytest.raises(
        InputError, match=r"'well' divides.*where={'well': 'A'}.*group_column='none'"
    ):
        read_positions(path)
    assert read_positions(path, group_column="none").tolist() == [10, 70]
    assert as_lists(read_positions(path, frame=5, group_column="well")) == {"A": [12], "B": [69]}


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


@pytest.mark.parametrize(
    "name", ["lane", "Metadata_Well", "FOV", "pattern id", "lane n°", "Replicate"]
)
def test_a_fit_takes_a_column_that_is_named_like_wells(name, rng):
    table = walks(rng).rename(columns={"lane_number": name})
    assert for_fit(table).group_numbers().tolist() == table[name].tolist()


READERS = [read_positions, read_tracks, for_fit]


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("by_frame", [False, True])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t, lanes: t.assign(id=t["id"] % 6), "'id' repeat within a frame.*group_column="),
        (lambda t, lanes: t.assign(id=t["id"] % 6, kind=lanes), "cells differ in 'kind'"),
        (lambda t, lanes: t.assign(id=t["id"] % 6, k=lanes), "differ in 'k'.*group_column='k'"),
        (lambda t, lanes: t.assign(id=t["id"] % 17), "'id' repeat within a frame"),
        (
            lambda t, lanes: t.assign(id=t["id"] % 6, pup=lanes // 2, drug=lanes % 2),
            r"group_column=\['pup', 'drug'\]",
        ),
        (
            lambda t, lanes: t.assign(treatment=lanes),
            "'treatment' divides.*where={'treatment': '0'}",
        ),
        (lambda t, lanes: t.assign(EGF=lanes / 2), "'EGF' divides"),
        (lambda t, lanes: t.assign(treated=lanes > 0), "'treated' divides"),
        (lambda t, lanes: t.assign(position_num=lanes), "'position_num' divides"),
        (lambda t, lanes: t.assign(k=lanes), "'k' divides.*group_column='none'"),
        (lambda t, lanes: t.assign(loc=np.take(["B2", "B3", "C11"], lanes)), "'loc' divides"),
        (lambda t, lanes: t.assign(donor=lanes).drop(columns="id"), "'donor' divides"),
        (lambda t, lanes: t.assign(k=lanes).drop(columns="id"), "'k' divides"),
    ],
)
def test_every_reader_stops_where_it_would_have_to_guess(read, by_frame, change, message, rng):
    table = walks(rng)
    table = change(table, table.pop("lane_number"))
    with pytest.raises(InputError, match=message):
        read(table.sort_values("frame", kind="stable") if by_frame else table)


def test_a_well_that_starts_later_is_no_set_of_daughters(rng):
    table = walks(rng, lanes=2)
    is_second = table.pop("lane_number") == 1
    table = table.assign(id=table["id"] % 6)[~is_second | (table["frame"] > 3)]
    with pytest.raises(InputError, match="'id' repeat within a frame"):
        read_tracks(table)


def test_a_fit_does_not_average_conditions_unasked(rng):
    table = walks(rng).rename(columns={"lane_number": "well"})
    table["drug"] = table["well"] // 2
    with pytest.raises(InputError, match="rows differ in 'drug'"):
        for_fit(table, condition_column=None)
    assert "lanes differ in 'drug'" in for_fit(table, group_column="well").cautions[0]


@pytest.mark.parametrize("read", READERS)
def test_a_named_column_of_lanes_does_not_hide_another(read, rng):
    table = walks(rng, lanes=4)
    lanes = table.pop("lane_number")
    table = table.assign(well=lanes % 2, plate=lanes // 2)
    with pytest.raises(InputError, match=r"'plate' divides.*group_column=\['well', 'none'\]"):
        read(table, group_column="well")
    assert read_tracks(table, group_column=["well", "none"])["group"].nunique() == 2
    assert read_tracks(table, group_column=["well", "plate"])["group"].nunique() == 4


@pytest.mark.parametrize("name", ["Relative_time", "since_start", "n"])
def test_a_tracks_age_is_not_taken_for_a_lane(name, rng):
    table = walks(rng, lanes=4, frames=20)
    lanes = table.pop("lane_number")
    table = table.assign(id=table["id"] % 6, strain=lanes // 2, experiment=lanes % 2)
    table = table.assign(**{name: table["frame"] - table["id"] // 2}).query(f"{name} >= 0")
    assert for_fit(table, group_column=["strain", "experiment"]).cautions == ()
    with pytest.raises(InputError, match="differ in 'strain'") as error:
        for_fit(table)
    assert repr(name) not in str(error.value)


@pytest.mark.parametrize("delay", [3, 20])
def test_wells_that_use_a_label_again_later_are_kept_apart(delay, rng):
    table = walks(rng, lanes=2, frames=40).rename(columns={"lane_number": "well"})
    # Three cells of each well have one label, first in one well and then in the other.
    is_shared = table["id"] % 6 < 3
    is_seen = np.where(table["well"] == 0, table["frame"] < 12, table["frame"] >= delay)
    table = table.assign(id=np.where(is_shared, table["id"] % 6, table["id"]))[is_seen | ~is_shared]
    assert for_fit(table).group_numbers().tolist() == table["well"].tolist()


def test_columns_that_are_no_lanes_are_left_alone(rng):
    table = walks(rng, lanes=1, cells=12).drop(columns="lane_number")
    table["file"] = "image" + table["frame"].astype(str)
    table["quality"] = rng.integers(1, 4, len(table))
    table["parent"] = table["root"] = table["area"] = table["id"] // 6
    table["name"] = "C" + table["id"].astype(str)
    table["field"] = (table["frame"] > table["id"]).astype(int)
    data = for_fit(table)
    assert (data.groups, data.cautions) == (None, ())


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("cells", [1, 6])
@pytest.mark.parametrize("along", ["x", "y"])
def test_stripes_only_stop_the_reading(read, cells, along, rng):
    table = on_stripes(rng, cells, along).drop(columns="lane_number")
    message = "stripes.*group_column='y'" if along == "x" else "run along 'y'.*column='y'"
    with pytest.raises(InputError, match=message):
        read(table)
    assert len(read_positions(table, "x", group_column="none")) == 5 * cells


@pytest.mark.parametrize("cells", [1, 6])
@pytest.mark.parametrize("labels_repeat", [False, True])
@pytest.mark.parametrize(("along", "across"), ["xy", "yx"])
def test_stripes_are_found_when_asked_for(cells, labels_repeat, along, across, rng):
    table = on_stripes(rng, cells, along)
    lanes = table.pop("lane_number")
    if labels_repeat:
        table["id"] %= cells
        with pytest.raises(InputError, match=f"'id' repeat.*group_column='{across}'"):
            for_fit(table, column=along)
    data = for_fit(table, column=along, group_column=across)
    assert data.group_numbers().tolist() == lanes.tolist()
    assert data.x.tolist() == table[along].tolist()


def test_each_well_has_its_own_stripes(rng):
    first, second = on_stripes(rng, 6), on_stripes(rng, 6)
    table = pd.concat([first.assign(well="A"), second.assign(well="B", y=second["y"] + 14)])
    lanes = table.pop("lane_number")
    with pytest.raises(InputError, match=r"stripes.*group_column=\['well', 'y'\]"):
        read_tracks(table, group_column="well")
    found = read_tracks(table, group_column=["well", "y"])["group"]
    assert found.tolist() == (table["well"] + "/stripe " + (lanes + 1).astype(str)).tolist()


@pytest.mark.parametrize("cells", [3, 8, 20])
def test_dishes_of_a_few_slow_cells_have_no_stripes(cells, rng):
    for _ in range(20):
        table = walks(rng, lanes=8, cells=cells, frames=20).rename(columns={"lane_number": "well"})
        table["y"] = walks(rng, lanes=8, cells=cells, frames=20)["x"]
        table[["x", "y"]] += rng.uniform(0, 700, (8 * cells, 2))[table["id"]]
        assert for_fit(table, group_column="well").groups.tolist() == list(map(str, table["well"]))


@pytest.mark.parametrize("cells", [4, 60])
@pytest.mark.parametrize("digits", [0, 3])
def test_a_sheet_has_no_stripes(cells, digits, rng):
    table = walks(rng, lanes=1, cells=cells, frames=30).drop(columns="lane_number")
    table["y"] = walks(rng, lanes=1, cells=cells, frames=30)["x"].round(digits)
    data = for_fit(table)
    assert (data.groups, data.cautions) == (None, ())


def test_a_slanted_lane_stops_a_fit(rng):
    table = walks(rng, lanes=1).drop(columns="lane_number")
    table["y"] = table["x"] * np.tan(np.radians(25))
    with pytest.raises(InputError, match=r"lie at 25°.*9% too short.*column='x'"):
        for_fit(table)
    assert for_fit(table, column="x").x.tolist() == table["x"].tolist()


@pytest.mark.parametrize(
    ("flags", "cells", "words"),
    [
        ("--group-column plate --group-column well --where plate=2", 2, "only the first of the"),
        ("--where well=B --where plate=1 --where plate=2 --group-column none", 2, "with 2 cells"),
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


def test_a_run_asks_about_wells_with_its_own_flags(cli, tmp_path):
    (tmp_path / "cells.csv").write_text(WELLS)
    code, _, error = cli("run --initial cells.csv --until 0 --out a")
    assert code == 2
    assert all(flag in error for flag in ("--where well=A", "--group-column none"))
    assert not (tmp_path / "a").exists()


def test_the_questions_on_y_can_be_answered_for_tracks_side_by_side(rng):
    spots = on_stripes(rng, 2, along="y")
    table = spots.pivot(index="frame", columns="id", values=["x", "y"])
    with pytest.raises(InputError, match="run along 'y'"):
        read_tracks(table)
    with pytest.raises(InputError, match=r"stripes.*group_column='x'"):
        read_tracks(table, "y")
    tracks = read_tracks(table, "y", group_column="x")
    assert tracks["position"].tolist() == spots["y"].tolist()
    assert pd.factorize(tracks["group"])[0].tolist() == spots["lane_number"].tolist()


def test_stripes_are_found_in_a_coordinate_of_any_name(rng):
    table = on_stripes(rng, 6).rename(columns={"x": "cell col", "y": "cell row"})
    lanes = table.pop("lane_number")
    data = for_fit(table, column="cell col", group_column="cell row")
    assert data.group_numbers().tolist() == lanes.tolist()


def test_another_density_beside_a_profile_is_no_column_of_lanes(saved):
    path = saved("x,red,green\n0,5,0\n1,4,0\n2,2,0\n3,1,7\n4,0,7\n5,0,7\n")
    assert read_profile(path, "red").values.tolist() == [5, 4, 2, 1, 0, 0]
