"""Plain tables of cells and profiles, and their place on the model's domain."""

import numpy as np
import openpyxl
import pytest

from cellagents import InputError, read_positions, read_profile
from cellagents.data import readers
from cellagents.data.measured import Request
from cellagents.data.placement import Placement
from pde_companion import MeanField

X = [10.5, 1200.25, -7.125]
PLAIN = "id,x,y,frame\n1,11.5,3.5,1\n1,10.5,3.25,0\n2,1200.25,4.5,0\n3,-7.125,1.5,0\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
PROFILE = (
    "Position (µm),Dens1,AvgDens,Time\n"
    "25,9,1,0\n75,9,3,0\n125,9,0,0\n"
    "25,9,2,12\n75,9,2,12\n125,9,2,12\n"
)
TRACKMATE = (
    "LABEL,ID,POSITION_X,POSITION_T,FRAME\n"
    "Label,Spot ID,X,T,Frame\n"
    "Label,Spot ID,X,T,Frame\n"
    ",,(micron),(sec),\n"
    "ID9,9,3,60,1\nID1,1,10.5,0,0\nID2,2,1200.25,0,0\nID3,3,-7.125,0,0\n"
)
IMAGEJ = (
    " \tArea\tX\tY\tXM\tSlice\n"
    "1\t9\t10.5\t1\t8\t1\n2\t9\t1200.25\t1\t8\t1\n3\t9\t-7.125\t1\t8\t1\n4\t9\t5\t1\t8\t2\n"
)
CELLPROFILER = (
    "ImageNumber,AreaShape_Center_X,Location_Center_X\n"
    "1,10,10.5\n1,1200,1200.25\n1,-7,-7.125\n2,5,5\n"
)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.upper(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("x", "Position X [µm]").encode("cp1252"),
        PLAIN.replace("x", "x_um"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\r\n,,,,\r\n\r\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("frame\n", "frame\n,µm,µm,\n"),
        PLAIN.replace("1200.25", '"1,200.25"').replace("-", "−"),
        "Wound assay, plate 3\nExported 2024-01-05\n\n" + PLAIN,
        "# " + PLAIN.replace(",", " "),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1200", "1.200"),
        EUROPEAN.replace(";", "\t"),
        "10.5\n1200.25\n\n-7.125",
        "10,5\n1200,25\n-7,125000\n",
        "Position, um\n10,5\n1200,25\n-7,125\n",
        PLAIN.replace("frame", "Slice n°"),
        "My cells\nwhere\n10,5\n1200,25\n-7,125\n",
        TRACKMATE,
        IMAGEJ,
        CELLPROFILER,
    ],
)
def test_files_as_people_save_them(content, saved):
    assert read_positions(saved(content, "cells.xls")).tolist() == X


def test_a_space_separates_columns_or_thousands_as_the_header_says(saved):
    assert read_positions(saved("x y\n120 340\n250 410\n")).tolist() == [120, 250]
    assert read_positions(saved("x (µm)\n120 340\n250 410\n")).tolist() == [120_340, 250_410]


def test_a_row_of_units_does_not_make_two_columns_one(saved):
    assert read_positions(saved("x,y\n-,-\n4,18\n9,22\n")).tolist() == [4, 9]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("cells")
    for row in (["Plate 3"], [], ["X (µm)", "note"], [X[0], "dim"], [], [X[1]], [str(X[2])]):
        sheet.append(row)
    book.save(tmp_path / "cells.xlsx")
    assert read_positions(tmp_path / "cells.xlsx").tolist() == X
    book.copy_worksheet(sheet).append(["=1+1"])
    book.save(tmp_path / "cells.xlsx")
    with pytest.raises(InputError, match="choose one"):
        read_positions(tmp_path / "cells.xlsx")
    sheet.append([None, "lost"])
    book.save(tmp_path / "cells.xlsx")
    with pytest.raises(InputError, match=r"line 8: .* is empty"):
        read_positions(tmp_path / "cells.xlsx", sheet="cells")


def test_choosing_the_column_and_frame(saved):
    path = saved(PLAIN)
    assert read_positions(path, "Y", 1).tolist() == read_positions(path, 3, 1).tolist() == [3.5]
    assert len(read_positions(path, frame_column="none")) == 4
    with pytest.raises(InputError, match="choose from 0, 1"):
        read_positions(path, frame=7)
    with pytest.raises(InputError, match="Did you mean 'frame'"):
        read_positions(path, "farme")
    assert read_positions(saved("x\n1,025\n2,500\n"), decimal=".").tolist() == [1025, 2500]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("x,y\n", "no rows of numbers"),
        ("a,b\n1,2\n", r"choose from 'a' \(no. 1\), 'b'"),
        ("a,b\n,µm\n1,2\n", r"choose from 'a' \(no. 1\), 'b'"),
        ("x,pos_x\n1,2\n", "unclear which column holds x"),
        ("x,time,slice\n1,2,3\n", "unclear which column numbers the frames"),
        ("ImageNumber,TrackObjects_TrajectoryX_15\n1,0.5\n", "displacements, not positions"),
        ("X (displacement),Y (displacement)\n1,2\n", "displacements, not positions"),
        ("x,time_since_plating\n1,2\n", "may be several frames, numbered by 'time_since"),
        ("label,x,y\nc1,,\nc2,2.5,1\n", "line 2: 'x' is empty"),
        ("dx\n0.5\n", "displacements, not positions"),
        (PLAIN.replace("1200.25", "lost"), "line 4: 'x' is 'lost'"),
        ("id,x\n1,10.5\n2,n/a\n3,4.5\n", "line 3: 'x' is 'n/a'"),
        (PLAIN.replace("11.5,3.5,1", ",3.5,"), "line 2: 'x' is empty"),
        (PLAIN.replace("11.5", "inf"), "line 2: 'x' is 'inf'"),
        (PLAIN.replace("11.5", "1_1"), "line 2: 'x' is '1_1'"),
        (PLAIN.replace("10.5", "10,5"), "line 3 has 5 fields"),
        (PLAIN.replace("2,1200.25", "1200.25"), "line 4 has 3 fields"),
        (PLAIN.replace("3.25", '"3.25'), "line 3 cannot be split"),
        (PLAIN + "Mean,300,3,0\n", "line 6 is a summary"),
        (EUROPEAN.replace("10,5", "10.5"), "line 3: .* decimal mark"),
        ("x\noops\n1\n2\n", "line 2: 'x' is 'oops'"),
        ("NaN\n1\n2\n", "line 1: .* 'NaN'"),
        ("1,5\n2,25\n", "first row, '1,5', could be one number"),
        ("x;y\n975;1\n1.025;2\n", "line 3: .* decimals or thousands"),
        (PROFILE, "look like a density profile"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text table"),
        (b"PK\x03\x04 cut off", "damaged workbook"),
    ],
)
def test_what_cannot_be_read_is_named(content, message, saved):
    with pytest.raises(InputError, match=message):
        read_positions(saved(content))


def test_the_size_limit(saved, monkeypatch):
    monkeypatch.setattr(readers, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read_positions(saved(PLAIN))


def test_a_profile(saved):
    path = saved(PROFILE)
    assert read_profile(path, "avgdens", 12).values.tolist() == [2, 2, 2]
    with pytest.raises(InputError, match=r"choose from 'Dens1'.*'AvgDens'"):
        read_profile(path)
    placement = Placement(readers.read_table(path, Request(density_column="AvgDens")), 1.0)
    assert placement.ends == (0, 150)
    np.testing.assert_allclose(
        MeanField(initial=placement.initial(), bins=12).density.reshape(6, 2).sum(axis=1) * 4 / 3,
        np.array([1, 1.5, 2.5, 2.25, 0.75, 0]),
        atol=1e-12,
    )
    assert [(seen.frame, seen.t) for seen in placement.observations(0.5)] == [(0, 0), (12, 6)]


@pytest.mark.parametrize(
    ("content", "ends", "mapped"),
    [
        ("100\n150\n300\n", None, [-2, -1, 2]),
        ("100\n150\n", (0, 200), [0, 1]),
        ("-0.5\n1.5\n", None, [-0.5, 1.5]),
    ],
)
def test_mapping_to_the_domain(content, ends, mapped, saved):
    placement = Placement(readers.read_table(saved(content), Request()), 2.0, ends=ends)
    assert placement.initial().tolist() == mapped
