"""Files that are not one plain table of cells.

Those in tests/data/exports have the shapes of real exports, and invented numbers.
"""

import gzip
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from cellagents import AccuracyWarning, InputError, read_positions, read_profile, read_tracks
from cellagents.data.measured import Request
from cellagents.data.placement import Placement
from cellagents.data.readers import read_table
from tests.cellagents.data.helpers import packed, tracks_of

EXPORTS = Path(__file__).parents[2] / "data/exports"
CELLS = [12.5, 55.75, 91.25]


def described(path, **options):
    return Placement(read_table(path, Request(**options)), 1.0).describe()


def table(header, *columns):
    """The columns as CSV, under this header line."""
    lines = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("biotracks_objects.csv", "cmso_x_coord", CELLS),
        ("cellmia.txt", "cell col", CELLS),
        ("icy_blocks.csv", None, CELLS[:2]),
        ("netlogo_world.csv", "xcor", [-1.5, 2.25]),
    ],
)
def test_exports_of_cells(name, column, expected):
    assert read_positions(EXPORTS / name, column).tolist() == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plot_profile_xy.csv", "density profile.*density_column='Y'"),
        ("profile_matrix.csv", "matrix of time by position; use read_profile"),
        ("cellmia.txt", "unclear which column holds x.*'cell col'"),
        ("trackmate.xml", "XML.*spots table"),
        ("netlogo_world.csv", r"several tables.*line 6 \(who, color, heading, xcor"),
    ],
)
def test_exports_that_need_more(name, message):
    with pytest.raises(InputError, match=message):
        read_positions(EXPORTS / name)


def test_a_named_column_is_read_and_said_to_look_like_a_profile():
    path = EXPORTS / "headerless_profile.txt"
    with pytest.warns(AccuracyWarning, match=r"look like a density profile.*density_column=2"):
        assert read_positions(path, 1).tolist() == [0, 40, 80, 120, 160, 200, 240]
    assert "look like a density profile" in described(path, column="1")


def test_a_column_of_a_matrix_is_read_as_cells_only_on_request():
    with pytest.raises(InputError, match=r"matrix of densities.*frame_column='none'"):
        read_positions(EXPORTS / "profile_matrix.csv", 2)
    assert len(read_positions(EXPORTS / "profile_matrix.csv", 2, frame_column="none")) == 6


@pytest.mark.parametrize(
    "content",
    [
        table("x,gray", np.round(0.645 * np.arange(6), 1), [3, 9, 4, 4, 2, 8]),  # rounded
        table("x,I", [0, 1, 2, 3, 5, 6, 7], [3, 9, 4, 4, -2, 8, 1]),  # a point is left out
        table("x,y", range(500, 0, -1), [0] * 300 + [5, 7] * 100),  # backwards, and flat at first
        table("x,y,k", [0, 1, 2, 3, 4] * 2, [3, 9, 4, 4, 2] * 2, [0] * 5 + [1] * 5),  # two times
        table("x,density", [0, 1, 5, 20], [3, 9, 4, 4]),
    ],
)
def test_profiles_are_not_taken_for_cells(content, saved):
    with pytest.raises(InputError, match="density profile"):
        read_positions(saved(content))


@pytest.mark.parametrize(
    ("header", "x", "other"),
    [
        ("x,n", [0, 1, 2, 3, 4], [1, 2, 3, 4, 5]),
        ("x,y", [0, 1, 2, 3, 4] * 2, [0] * 5 + [1] * 5),  # a lattice
        ("x,y", [0, 1.4, 2, 3.7, 4], [3, 9, 4, 4, 2]),
        ("x,cell", [0, 1, 2, 3, 4], [7, 2, 9, 1, 4]),
    ],
)
def test_cells_are_not_taken_for_profiles(header, x, other, saved):
    assert read_positions(saved(table(header, x, other))).tolist() == x


def test_a_first_row_that_rises_makes_no_matrix(saved):
    assert read_positions(saved("label,x,y,z,note\n,1,2,3,\n,7,5,9,\n")).tolist() == [1, 7]
    assert read_positions(saved(",1,2,3\n,7,5,9\n"), 2).tolist() == [1, 7]


def test_imagejs_plotted_profile(saved):
    profile = read_profile(saved("Distance_(microns),Gray_Value\n0,3\n0.5,4\n1,9\n"))
    assert (profile.x.tolist(), profile.values.tolist()) == ([0, 0.5, 1], [3, 4, 9])


@pytest.mark.parametrize(
    "name",
    [
        "cmso_frame_id",
        "Metadata_Frame",
        "spotFrame",
        "IMAGE_TIMEPOINT",
        "Elapsed time (min)",
        "spot_t",
        "imageframe",
        "my frame label",
    ],
)
def test_frames_are_recognised_anywhere_in_a_name(name, saved):
    path = saved(table(f"{name},x", [0, 0, 0, 5, 5], [*CELLS, 1, 2]))
    assert read_positions(path).tolist() == CELLS
    assert read_positions(path, frame=5).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("k", [0] * 300 + [1] * 300),
        ("k", [0, 12, 48] * 200),
        ("birth_frame", [3, 1, 3, 7, 2, 9]),
        ("acquisition time", ["0:10", "0:20"] * 3),
    ],
)
def test_a_column_that_may_be_frames_is_asked_about(name, values, saved):
    path = saved(table(f"x,{name}", np.random.default_rng(0).random(len(values)), values))
    with pytest.raises(InputError, match=f"several frames, numbered by '{name}'.*frame_column="):
        read_positions(path)
    assert len(read_positions(path, frame_column="none")) == len(values)  # and no warning


def test_pooling_is_always_said_but_other_numbers_raise_no_warning(saved):
    rng = np.random.default_rng(0)
    x = rng.random(300)
    areas, classes = rng.integers(low=[[20], [0]], high=[[30], [2]], size=(2, 300))
    path = saved(table("id,x,area,class", range(300), x, areas, classes))
    assert len(read_positions(path)) == 300
    assert "pooled into one frame, with 300 cells" in described(path)
    assert "frame_column=" in described(path)


def test_the_scratch_assays_matrix():
    for options in ({}, {"density_column": "all"}):
        start = read_table(EXPORTS / "profile_matrix.csv", Request(**options)).profile(None)
        assert start.x.tolist() == [20, 60, 100, 140, 180]
        assert start.values.tolist() == [0.0021, 0.0012, 0.0001, 0.0011, 0.0022]


# The rows of one matrix below its axis, with the positions running across, and running down.
ACROSS = "\n0,4,1,0,3\n12,5,2,1,4\n"
DOWN = "\n10,4,5,7,7\n20,1,2,7,7\n30,0,1,7,7\n40,3,4,7,7\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (",10,20,30,40" + ACROSS, {}),
        ("Plate 3\ntime \\ x,10,20,30,40" + ACROSS, {}),
        ("t (h),10 µm,20 µm,30 µm,40 µm" + ACROSS, {}),
        ("Time;x=10;x=20;x=30;x=40" + ACROSS.replace(",", ",0;"), {}),
        ("Plate 3,,,,,\n,,10,20,30,40\n,0,4,1,0,3\n,12,5,2,1,4\n", {}),
        ("Position,0,12,24,48" + DOWN, {}),
        ("x,0h,12h,24h,48h" + DOWN, {}),
        ("0,0,12,24,36" + DOWN, {"column": 1}),
        ("plate,10,20,30,40" + ACROSS, {"density_column": "all"}),
    ],
)
def test_matrices_either_way_round(content, options, saved):
    profile = read_profile(saved(content), frame=12, **options)
    assert (profile.x.tolist(), profile.values.tolist()) == ([10, 20, 30, 40], [5, 2, 1, 4])


def test_one_time_of_a_matrix_by_its_column(saved):
    for header, name in (("x,0h,12h,24h,48h", "12h"), ("x,0,12,24,48", "12")):
        assert read_profile(saved(header + DOWN), name).values.tolist() == [5, 2, 1, 4]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        # A column each
        ("t,x1,y1,x2,y2,x3,y3\n0,1,9,2,9,,\n1,3,9,,,4.5,9\n", {}),
        ("Frame;Cell 1;Cell 2;Cell 3\n;µm;µm;µm\n0;1;2\n1;3;NaN;4,5\n", {}),
        ("time,Track_0_X,Track_1_X,Track_2_X\n0,1,2,\n1,3,,4.5\n", {}),
        (
            "Frame\tX1\tY1\tX2\tFlag2\nTracks 1 to 2\n0\t1\t \t2\t*\n1\t3\t \t \t \n"
            "Tracks 3 to 3\n0\t \n1\t4.5\t \n",
            {},
        ),
        ("A,,B,,C,\nt,x,t,x,t,x\n0,1,0,2,1,4.5\n1,3,,,,\n", {}),
        ("t,1,2,3\n0,1,2,\n1,3,,4.5\n", {"column": "all"}),
        ("k,red,green,blue\n0,1,2,\n1,3,,4.5\n", {"column": "all", "frame_column": "k"}),
        ("1\t2\tnan\n3\tnan\t4.5\n", {"column": "all"}),
        # A block each
        ("t,x\n0,1\n1,3\n\nt,x\n0,2\n\nt,x\n1,4.5\n", {}),
        ("Track,1\nt,x\n0,1\n1,3\nTrack,2\nt,x\n0,2\nTrack,3\nt,x\n1,4.5\n", {}),
        (
            "frame x y\n%% Trajectory 1\n0 1 9\n1 3 9\n%% Trajectory 2\n0 2 9\n"
            "%% Trajectory 3\n1 4.5 9\n",
            {},
        ),
        ("red\nt,x\ns,µm\n0,1\n1,3\ngreen\nt,x\ns,µm\n0,2\nblue\nt,x\ns,µm\n1,4.5\n", {}),
        ("t\tx\nTrack 1\n0\t1\n1\t3\nTrack 2\n0\t2\nTrack 3\n1\t4.5\n", {}),
        ("Well,1\nt,x,y\n0,1,9\n0,2,9\nWell,1\nT,X,Y\n1,3,9\n1,4.5,9\n", {}),
        ("Frame 0\nx,y\n1,9\n2,9\nFrame 1\nx,y\n3,9\n4.5,9\n", {}),
    ],
)
def test_tracks(content, options, saved):
    path = saved(content)
    assert read_positions(path, frame=0, **options).tolist() == [1, 2]
    assert read_positions(path, frame=1, **options).tolist() == [3, 4.5]


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("cells.csv", "x\n1\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,1,2,3\n0,1,2,5\n1,3,2,4\n", "tracks or a profile.*column='all'.*density_column='all'"),
        ("0,10,20,30,40\n1,11,19,32,41\n", "unclear which column holds x"),
        ("frame,x1,y1,x2,y2\n0,1,1,5,5\n0,7,7,9,9\n", "unclear which column holds x"),
        ("x1,y1,x2,y2\n1,1,5,5\n7,7,9,9\n", "'all' if each is a track"),
        ("t,x1,x2\n0,1,2\n1,3,oops\n", "line 3: 'x2' is 'oops'"),
        ("t x1 x2\n0 1 2\n1 3\n2 3 4\n", "line 3 has 2 fields"),
        ("Track 1\nx,y\n1,2\n3,4\nTrack 2\nx,y\n5,6\n", "2 blocks with no column of frames"),
        ("Control\nt,x\n0,1\n0,2\n\nTreated\nt,x\n0,3\n0,4\n", "several tables"),
        ("x,y\n1,2\n3,4\n\nwell,mean,sd\nA1,2,1\n", "several tables"),
        ("t,x\n0,1\nlost\n1,2\n2,3\n", "line 3 has 1 fields"),
        ("t,x\n0,1\nn/a,n/a\nt,x\n0,2\n", "line 3: 'x' is 'n/a'"),
        ("label,x,y\ncell 1,1,2\ncell 2,,\ncell 3,4,2\n", "line 3: 'x' is empty"),
        ("id,dx,place\n1,2,3\n", "displacements.*choose from .*'place'"),
        ("<root>\n<spot x='1'/>\n</root>", "it is XML"),
        ("<!DOCTYPE html>\n<html><body>404</body></html>", "web page"),
        ('{"x": [1, 2]}', "it is JSON"),
        (
            "We plated 500 cells on day 1 and left them.\n"
            "After 12 hours, most had moved.\nSee the 2 images.",
            "line 1 has 10 fields",
        ),
        (packed(lambda buffer: Image.new("L", (4, 4)).save(buffer, "tiff")), "an image"),
        (packed(lambda buffer: Image.new("L", (4, 4)).save(buffer, "pdf")), "not a text table"),
        (packed(lambda buffer: np.save(buffer, np.ones(3))), "not a text table"),
        (packed(zipped), "zip archive"),
        (gzip.compress(b"x\n1\n"), "compressed"),
        (pickle.dumps([1.0]), "not a text table"),
        (b"\xd0\xcf\x11\xe0 cut off", "damaged workbook"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_what_is_refused_is_called_what_it_is(content, message, saved):
    with pytest.raises(InputError, match=message):
        read_positions(saved(content))


def test_a_saved_run_is_no_table():
    with pytest.raises(InputError, match=r"saved run.*Run.load"):
        read_positions(EXPORTS.parent / "run-format-1.nc")


def test_a_lost_cell_is_a_gap(saved):
    path = saved("track_id,frame,x\n1,0,12.5\n2,0,55\n1,1,\n2,1,54\n1,2,14\n2,2,NaN\n")
    with pytest.warns(AccuracyWarning, match="left out as gaps: 2, of which the first is line 4"):
        assert tracks_of(path) == [{0: 12.5, 2: 14}, {0: 55, 1: 54}]


@pytest.mark.parametrize(
    "note",
    [" [0. 1. 2.]\n" * 8, "[[0, 1, 2],\n [3, 4, 5],\n [6, 7, 8]]", 'a ""dim"" cell\nday 2, left'],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_quoted_field_of_many_lines(note, delimiter, saved):
    rows = [["frame", "x", "image"], *(["0", str(x), f'"{note}"'] for x in CELLS)]
    assert read_positions(saved("\n".join(map(delimiter.join, rows)))).tolist() == CELLS


@pytest.mark.parametrize(
    ("content", "column", "second_frame"),
    [
        ("cell,0,10\nc1,1,2\nc2,50,\nc3,90,91\n", None, 10),
        ("cell,0,10\nc1,1,2\nc2,50,\nc3,90,91\n", "all", 10),
        ("Pixel size,0.65\ncell,0,10\nc1,1,2\nc2,50,\nc3,90,91\n", None, 10),
        ("Track ID;t=0;t=10\n1;1;2\n2;50;nan\n3;90;91\n", None, 10),
        ("name,0,10\nc1,1,2\nc2,50,\nc3,90,91\n", "rows", 10),
        ("c1,1,2\nc2,50,\nc3,90,91\n", "rows", 1),
        ("1,2,nan\n50,nan,nan\n90,91,nan\n", "rows", 1),
    ],
)
def test_a_row_for_each_track(content, column, second_frame, saved):
    expected = [{0: 1, second_frame: 2}, {0: 50}, {0: 90, second_frame: 91}]
    assert tracks_of(saved(content), column) == expected


def test_rows_of_tracks_with_a_gap_at_the_start_or_a_total(saved):
    assert tracks_of(saved("nan,2,7\n50,51,53\n"), "rows")[0] == {1: 2, 2: 7}
    with pytest.raises(InputError, match="line 4 is a summary"):
        read_tracks(saved("cell,0,10\nc1,1,2\nc2,5,6\nTotal,6,8\n"))


def test_bare_rows_that_were_read_as_frames_are_said_to_look_like_tracks(saved):
    with pytest.warns(AccuracyWarning, match=r"Each column was read as a track.*column='rows'"):
        assert len(tracks_of(saved("10,11,13,12\n50,49,51,nan\n90,91,93,92\n"), "all")) == 4


def test_frames_side_by_side(saved):
    path = saved("t = 0 h,,,t = 9 h,\ny,x,,y,x\n5,11,,6,14\n7,52,,8,49\n9,33,,2,71\n,,,4,20\n")
    assert read_positions(path).tolist() == read_positions(path, 2).tolist() == [11, 52, 33]
    assert read_positions(path, frame=9).tolist() == [14, 49, 71, 20]


def test_of_two_matrices_side_by_side_the_first_is_read(saved):
    path = saved("0,25,75,125,25,75,125\n0,0.9,0.1,0.8,0.02,0.01,0.03\n12,1,0.3,0.95,0.03,0,0\n")
    with pytest.warns(AccuracyWarning, match="2 matrices stand side by side"):
        assert read_profile(path, frame=12).values.tolist() == [1, 0.3, 0.95]
    with pytest.raises(InputError, match="matrix of time by position"):
        read_positions(path)


def test_plotted_profiles_are_no_cells(saved):
    with pytest.raises(InputError, match=r"density profile.*density_column='Gray_Value'"):
        read_positions(saved("Distance_(microns),Gray_Value\n0,3\n0.5,4\n1,9\n"))
    padded = saved(table("X,Y", [0, 0, 0, 4, 5, 6, 7, 8], [0, 0, 0, 18, 22, 40, 63, 21]))
    with pytest.raises(InputError, match=r"density profile.*density_column='Y'"):
        read_positions(padded)
    with pytest.warns(AccuracyWarning, match="3 rows of 0, 0 are left out"):
        assert read_profile(padded, "Y").x.tolist() == [4, 5, 6, 7, 8]


def test_mtrackj(saved):
    content = (
        "MTrackJ 1.5.1 Data File\nDisplaying true true true 1 2\nAssembly 1\nCluster 1\nTrack 1\n"
        "Point 1 20.0 8.0 1.0 1.0 1.0\nPoint 2 23.0 9.0 1.0 2.0 1.0\nCluster 2\nTrack 1 FF0000\n"
        "Point 1 64.0 7.0 1.0 1.0 1.0\nPoint 2 61.5 7.5 1.0 3.0 1.0\nEnd of MTrackJ Data File\n"
    )
    assert tracks_of(saved(content)) == [{1: 20, 2: 23}, {1: 64, 3: 61.5}]


@pytest.mark.parametrize(
    "content", ["x,y\n1,2\n3,4,5\n6,7\n", "x,y\n1,2\n3um,4\n6,7\n", "x,kind\n1,a\n2,\n3,b\n"]
)
def test_no_row_with_data_is_to_be_deleted(content, saved):
    with pytest.raises(InputError, match="line 3") as error:
        read_positions(saved(content), type_column=2)
    assert "delete" not in str(error.value)


def test_mtrackjs_offset_is_added_to_its_points(saved):
    content = (
        "MTrackJ 1.5.1 Data File\nOffset 100 50 0 -1 0\nAssembly 1\nCluster 1\nTrack 1\n"
        "Point 1 20.0 8.0 1.0 1.0 1.0\nPoint 2 23.5 9.0 1.0 2.0 1.0\nEnd of MTrackJ Data File\n"
    )
    assert tracks_of(saved(content)) == [{0: 120, 1: 123.5}]
    assert read_positions(saved(content), "y").tolist() == [58]
    with pytest.raises(InputError, match="line 2 is 'Offset 100'"):
        read_tracks(saved(content.replace(" 50 0 -1 0", "")))


def test_mtrackjs_table_counts_the_tracks_of_each_cluster_afresh(saved):
    starts = {(1, 1): 10, (1, 2): 40, (2, 1): 70, (2, 2): 95}
    rows = [
        f"{cluster}\t{track}\t{point + 1}\t{x + point}\t{5 * point}\tNA"
        for (cluster, track), x in starts.items()
        for point in range(3)
    ]
    path = saved("\n".join(["CID\tTID\tPID\tx [micron]\tt [sec]\tD2R [micron]", *rows]))
    tracks = read_tracks(path)
    assert tracks.groupby("cell")["position"].min().to_dict() == {
        "1": 10,
        "2": 40,
        "2-1": 70,
        "2-2": 95,
    }
    assert "group" not in tracks
    assert read_positions(path).tolist() == [10, 40, 70, 95]


def test_mtrack2_goes_on_below_with_further_tracks(saved):
    content = (
        "Frame\tX1\tY1\tX2\tY2\nTracks 1 to 2\n1\t10\t5\t20\t5\n2\t11\t5\t21\t5\n"
        "Tracks 3 to 3\n1\t30\t5\n2\t31\t5\n"
    )
    assert tracks_of(saved(content)) == [{1: 10, 2: 11}, {1: 20, 2: 21}, {1: 30, 2: 31}]


@pytest.mark.parametrize(
    ("top", "column"),
    [
        ("2,3,,\nCell #1,,Cell #2,\n,,,\nX,Y,X,Y\n", None),
        ("Track 1,,Track 2,\nx (µm),y (µm),x (µm),y (µm)\n", None),
        ("left,,right,\nX,Y,X,Y\n", "all"),
        ("X,Y,X,Y\n", "all"),
    ],
)
def test_a_pair_of_columns_for_each_cell_without_times(top, column, saved):
    path = saved(top + "10,5,70,8\n11,6,69,9\n12.5,5,,\n")
    assert tracks_of(path, column) == [{0: 10, 1: 11, 2: 12.5}, {0: 70, 1: 69}]
    if column:
        with pytest.raises(InputError, match="'all' if each is a track"):
            read_tracks(path)


@pytest.mark.parametrize(
    "times",
    [
        ["0 days 00:00:00", "0 days 00:10:00"],
        ["00:00", "00:10"],
        ["2026-03-01 09:00", "2026-03-01 09:10"],
        pd.to_timedelta([0, 10], "min"),
        pd.to_datetime(["2026-03-01", "2026-03-02"]),
    ],
)
def test_clock_times_are_to_be_given_as_numbers(times, saved):
    cells = pd.DataFrame({"cell": 1, "time": times, "x": [4.5, 5]})
    for source in (cells, saved(cells.to_csv(index=False))):
        with pytest.raises(
            InputError, match=r"'time' has values such as .*give the times as numbers"
        ):
            read_tracks(source)


@pytest.mark.parametrize(
    "content", ["1 0 9 0\n2 10 30 1\n3 10 22 1\n", "track,first_frame,last_frame\n1,0,9\n2,10,30\n"]
)
def test_a_table_may_have_no_positions_at_all(content, saved):
    with pytest.raises(InputError, match=r"If the table has no positions.*export the spots"):
        read_tracks(saved(content))
