"""A table reads alike as a plain file, as one that is read row by row, and as a DataFrame."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

from cellagents import AccuracyWarning, InputError, read_positions, read_profile, read_tracks
from cellagents.data import table_reading

N_ROWS = 600  # The layout is judged from fewer rows than these.


@pytest.fixture
def spots(rng):
    row = np.arange(N_ROWS)
    x = rng.uniform(0, 2000, (30, 1)) + rng.normal(0, 1, (30, 20)).cumsum(axis=1)
    return pd.DataFrame({"cell": row // 20, "frame": row % 20, "x": x.ravel(), "note": "ΔN +/+"})


def assert_tracks_are(tracks, spots):
    assert tracks["position"].tolist() == spots["x"].tolist()  # to the last digit
    assert tracks["frame"].tolist() == spots["frame"].tolist()
    assert tracks["cell"].tolist() == spots["cell"].astype(str).tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "save",
    [
        lambda t: t.to_csv(index=False),
        lambda t: t.to_csv(),
        lambda t: t.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
        lambda t: t.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
        lambda t: t.drop(columns="note").to_string(index=False, float_format="{:.17g}".format),
        lambda t: t.to_csv(index=False, quoting=2),
        lambda t: t.to_csv(index=False).replace("\n", ",\n"),
        lambda t: t.to_csv(index=False).replace("\n", "\n\n"),
        lambda t: "Wound assay, plate 3\n\n" + t.to_csv(index=False) + ",,,\n,,,\n",
        lambda t: t.assign(note=None).to_csv(index=False),
    ],
)
def test_a_plain_table_is_not_read_row_by_row(save, spots, saved, monkeypatch):
    monkeypatch.delattr(table_reading._TableReader, "read_row_by_row")
    assert_tracks_are(read_tracks(saved(save(spots))), spots)


@pytest.mark.parametrize("row", [1, 400, N_ROWS])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda line: line + ",more", "has 5 fields"),
        (lambda line: line.partition(",")[2], "has 3 fields"),
        (lambda line: "3,4,lost,a", "'x' is 'lost'"),
        (lambda line: "3,4,inf,a", "'x' is 'inf'"),
        (lambda line: "3,,,a", "'x' is empty"),
        (lambda line: "3,NaN,7.5,a", "'frame' is "),
        (lambda line: "Mean,9.5,1000,", "is a summary"),
    ],
)
def test_a_fault_is_found_on_any_line(row, spoil, message, spots, saved):
    lines = spots.to_csv(index=False).splitlines()
    lines[row] = spoil(lines[row])
    lines.insert(1, "")
    with pytest.raises(InputError, match=f"line {row + 2}:? {message}"):
        read_tracks(saved("\n".join(lines)))


def test_what_is_not_plain_may_begin_late(spots, saved):
    first, second = spots[:400], spots[400:]
    repeated_header = first.to_csv(index=False) + second.to_csv(index=False)
    with pytest.raises(InputError, match=r"several tables.*group_column='block'"):
        read_tracks(saved(repeated_header))
    assert_tracks_are(read_tracks(saved(repeated_header), group_column="none"), spots)

    spots.loc[500, "note"] = "two\nlines"
    spots.loc[550, "x"] = np.nan
    with pytest.warns(AccuracyWarning, match="gaps: 1, of which the first is line 553"):
        assert_tracks_are(read_tracks(saved(spots.to_csv(index=False))), spots.dropna())


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t,
        lambda t: t.set_index(["frame", "cell"]),
        lambda t: t.astype(str),
        lambda t: t.assign(outline=[[1, 2]] * N_ROWS),
        lambda t: t.astype(object),
        lambda t: t.convert_dtypes(),
        lambda t: t.astype({"cell": "category", "frame": "category"}),
        lambda t: t.astype({"cell": float}),
        lambda t: t.reindex(range(-1, N_ROWS + 2)),
        lambda t: pd.concat([pd.DataFrame([["Cell", "Frame", "X", ""]], columns=t.columns), t]),
    ],
)
def test_a_data_frame_is_read_as_it_is(change, spots):
    table = change(spots)
    before = table.copy()
    tracks = read_tracks(table)
    assert_tracks_are(tracks, spots)
    tracks["position"] += 1
    pd.testing.assert_frame_equal(table, before)


def test_wide_data_frames(spots):
    by_frame = spots.pivot(index="frame", columns="cell", values="x")
    for table, column in ((by_frame, "all"), (by_frame.add_prefix("x"), None), (by_frame.T, None)):
        assert read_tracks(table, column)["position"].tolist() == spots["x"].tolist()
    matrix = pd.DataFrame([[4, 1, 0], [5, 2, 1]], pd.Index([0, 12], name="time"), [10, 20, 30])
    for table in (matrix, matrix.rename_axis(None)):
        assert read_profile(table, frame=12).values.tolist() == [5, 2, 1]


def test_a_fault_in_a_data_frame_is_named_by_its_row(spots):
    table = spots.astype({"x": object})
    table.loc[17, "x"] = "lost"
    with pytest.raises(InputError, match="In the DataFrame, row 17: 'x' is 'lost'"):
        read_positions(table)
    with pytest.raises(InputError, match="it is empty"):
        read_positions(spots[:0])


@pytest.mark.parametrize("label", ["Müller", "+/+ ±", "ÄÖÜ", "ΔN", "细胞"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_letters_are_not_garbled(label, encoding, saved):
    content = f"x,type\n1,{label}\n2,-/-\n".encode(encoding, errors="replace")
    expected = label.encode(encoding, errors="replace").decode(encoding)
    assert set(read_positions(saved(content), type_column="type")) == {"-/-", expected}


def outcome(path, **options):
    """What is read, or else the line at fault."""
    try:
        return read_tracks(path, **options).to_csv()
    except InputError as error:
        return re.match(r".*?(line \d+|$)", str(error))[1]


@pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")
def test_the_two_ways_of_reading_a_file_agree(rng, saved, monkeypatch):
    spellings = [
        "{:.0f}".format,
        "{:.3f}".format,
        "{:,.0f}".format,
        "{:,.2f}".format,
        "{:.4e}".format,
        lambda value: f"{value:.3f}".replace(".", ","),
        lambda value: f"{value:,.0f}".replace(",", "."),
    ]
    labels = ["{}".format, "{:03}".format, "1.{}".format, "c{}".format, "{}.0".format]
    slips = ["", "NaN", "n/a", "1.025", "1,025", "1,5", "True", " 7 ", "inf", "Track 3", "ø"]
    n_read = 0
    for _ in range(150):
        write_x, write_cell = rng.choice(spellings), rng.choice(labels)
        rows = [
            [write_cell(cell), str(frame), write_x(40.0 * cell + frame / 3), f"0{cell // 15}"]
            for cell in range(30)
            for frame in range(9)
        ]
        for _ in range(rng.integers(2)):
            rows[rng.integers(len(rows))][rng.integers(4)] = rng.choice(slips)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=rng.choice(list(",;\t")))
        writer.writerows([["cell", "frame", "x", "well"], *rows])
        path = saved(text.getvalue())
        by_pandas = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(table_reading._TableReader, "read_plain_table", lambda _: None)
            assert outcome(path) == by_pandas
        n_read += "position" in by_pandas
    assert n_read > 50


def test_a_short_row_is_not_taken_for_a_gap(spots, saved):
    lines = spots.drop(columns="note").to_csv(index=False).splitlines()
    lines[300] = "14,19,"
    with pytest.warns(AccuracyWarning, match="gaps: 1, of which the first is line 301"):
        assert len(read_tracks(saved("\n".join(lines)))) == N_ROWS - 1
    lines[400] = "19,512.5"
    with pytest.raises(InputError, match="line 401 has 2 fields"):
        read_tracks(saved("\n".join(lines)))
