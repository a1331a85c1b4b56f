"""Telling the header from titles, comments, units and the first values."""

import pytest

from cellagents import InputError, read_positions, read_profile
from tests.cellagents.data.helpers import tracks_of


def test_numbers_in_a_column_without_a_name_are_refused(saved):
    with pytest.raises(InputError, match="line 4 has 3 fields where the table has 2"):
        read_profile(saved("label,x\ntime,1.025\nc1,,\nc2,2.5,1\nx1"))


@pytest.mark.parametrize(
    "top",
    [
        "# scale: 2 px per µm\n# x is the position of nuclei\n# cell frame x\n",
        "# position of nuclei\n#cell frame x\n",
        "# made by a script\ncell frame x\n# the first cell\n",
        "Scale 0.65\nPosition 3\ncell frame x\n",
    ],
)
def test_the_header_is_found_below_comments_and_notes(top, saved):
    path = saved(top + "1 0 10.5\n1 1 11.5\n2 0 70\n2 1 69\n# end of file\n")
    assert tracks_of(path) == [{0: 10.5, 1: 11.5}, {0: 70, 1: 69}]


@pytest.mark.parametrize("gap", ["", "NaN"])
@pytest.mark.parametrize(
    ("rows", "column"),
    [
        ("t,x1,x2,x3,x4\n0,1,_,_,_\n1,2,5,7,9\n2,3,6,8,10\n", None),
        ("t,a,b,c,d\n0,1,_,_,_\n1,2,5,7,9\n2,3,6,8,10\n", "all"),
        (",a,b,c,d,time,Mean\n0,1,_,_,_,0,1\n1,2,5,7,9,1,6\n2,3,6,8,10,2,7\n", "all"),
        (",1,2,3,4\n0,1,_,_,_\n1,2,5,7,9\n2,3,6,8,10\n", "all"),
        ("1,_,_,_\n2,5,7,9\n3,6,8,10\n", "all"),
        ("cell,f0,f1,f2\n1,1,2,3\n2,_,5,6\n3,_,7,8\n4,_,9,10\n", "rows"),
        ("cell,0,1,2\n,µm,µm,µm\n1,1,2,3\n2,_,5,6\n3,_,7,8\n4,_,9,10\n", None),
    ],
)
def test_tracks_that_begin_late(gap, rows, column, saved):
    expected = [{0: 1, 1: 2, 2: 3}, {1: 5, 2: 6}, {1: 7, 2: 8}, {1: 9, 2: 10}]
    assert tracks_of(saved(rows.replace("_", gap)), column) == expected


@pytest.mark.parametrize("first", ["1,NaN,NaN", "1,,", "a,1,,"])
def test_a_first_track_that_ends_early_is_no_title(first, saved):
    label = "b," if first.startswith("a") else ""
    path = saved(f"{first}\n{label}5,6,7\n{label}8,9,10\n")
    assert tracks_of(path, "rows") == [{0: 1}, {0: 5, 1: 6, 2: 7}, {0: 8, 1: 9, 2: 10}]


@pytest.mark.parametrize(
    "content",
    [
        "x in µm, t in min\nt,x\n0,120\n0,480\n5,131\n",
        "x and y are in microns\nframe x y\n0 120 3\n0 480 4\n5 131 3\n",
        "Time (min) X (µm) Y\n0 120 3\n0 480 4\n5 131 3\n",
        "t,x\nd,µm\n0,120\n0,480\n5,131\n",
        "t,x,glow\nweeks,µm,lux\n0,120,3\n0,480,4\n5,131,3\n",
        "Frame 0\ncell,x\nc1,120\nc2,480\nFrame 5\ncell,x\nc1,131\n",
        "Step,AgentID,x\n0,1,120\n0,2,480\n5,1,131\n5,2,482\n",
        "frame,x,frame\n0,120,0\n0,480,0\n5,131,5\n",
        'x\n120\n""\n480\n',
    ],
)
def test_the_header_is_told_from_titles_and_units(content, saved):
    assert read_positions(saved(content)).tolist() == [120, 480]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Cell name frame x\na 0 120\nb 0 480\n", "4 words over 3 columns"),
        ("t,x\nweeks,µm\n0,120\n0,480\n", "one number with a decimal comma or two columns"),
        (
            "ImageNumber,Metadata_Well,Metadata_Timepoint,Location_Center_X\n"
            + "".join(f"{i // 2},B{i // 2 % 2},{i // 4},{i * i}\n" for i in range(12)),
            "frames; choose from 'ImageNumber'.*'Metadata_Timepoint'",
        ),
        ("ImageNumber,Metadata_Well,X\n1,B2,10\n1,B2,50\n2,B3,30\n", "'Metadata_Well' divides"),
    ],
)
def test_a_header_that_could_mislead_is_asked_about(content, message, saved):
    with pytest.raises(InputError, match=message):
        read_positions(saved(content))
