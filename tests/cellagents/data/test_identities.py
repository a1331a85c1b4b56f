"""Which column says what rows are one cell."""

import numpy as np
import pandas as pd
import pytest

from cellagents import AccuracyWarning, InputError, read_positions, read_tracks


@pytest.fixture
def cells(rng):
    """Eight cells in ten frames, frame after frame. The column `truth` is known by no reader."""
    frame, cell = np.indices((10, 8))
    x = rng.uniform(0, 500, 8) + rng.normal(0, 1, frame.shape).cumsum(axis=0)
    return pd.DataFrame({"truth": cell.ravel(), "frame": frame.ravel(), "x": x.ravel()})


def numbered_afresh(rng):
    return rng.permuted(np.indices((10, 8))[1], axis=1).ravel()


def follows_the_cells(tracks, cells):
    return pd.factorize(tracks["cell"])[0].tolist() == cells["truth"].tolist()


def test_the_only_column_that_is_unique_within_a_frame_is_taken_with_a_word(cells):
    table = cells.assign(Cell_number=cells["truth"] % 4, id="c" + cells["truth"].astype(str))
    with pytest.warns(AccuracyWarning, match=r"taken from 'id'.*'Cell_number'"):
        assert follows_the_cells(read_tracks(table), cells)


@pytest.mark.parametrize("name", ["cell_ID", "track_id"])
@pytest.mark.parametrize("n_reused", [0, 1, 4])
def test_a_column_that_numbers_the_spots_makes_no_tracks(name, n_reused, cells):
    spots = np.arange(len(cells))
    spots[9 : 9 + n_reused] = range(n_reused)
    table = cells.assign(**{name: spots})
    with pytest.raises(InputError, match=r"no column of tracks.*come back.*track_column="):
        read_tracks(table)
    with pytest.warns(AccuracyWarning, match=f"taken from 'lineage_ID'.*'{name}'"):
        assert follows_the_cells(read_tracks(table.assign(lineage_ID=cells["truth"])), cells)


def test_two_columns_that_could_be_the_identity_are_asked_about(cells, rng):
    table = cells.assign(particle=cells["truth"], cell_id=numbered_afresh(rng))
    with pytest.raises(InputError, match=r"'particle'.*'cell_id'.*disagree.*track_column="):
        read_tracks(table)
    assert follows_the_cells(read_tracks(table, track_column="particle"), cells)
    assert len(read_positions(table)) == 8  # It needs no tracks.
    assert follows_the_cells(read_tracks(table.assign(cell_id=7 - cells["truth"])), cells)


def test_labels_that_are_given_afresh_in_each_frame_are_asked_about(cells, rng):
    table = cells.assign(label=numbered_afresh(rng))
    with pytest.raises(InputError, match=r"'label' leap about.*track_column="):
        read_tracks(table)
    assert read_tracks(table, track_column="label")["cell"].nunique() == 8
    assert follows_the_cells(read_tracks(cells.assign(label=cells["truth"])), cells)


@pytest.mark.parametrize("mark", ["ø", "None", "", "-1", "-", "untracked", "NaN"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_spots_in_no_track(mark, encoding, saved):
    rows = [
        "0,0,12.5",
        "0,1,13",
        "1,0,80",
        "1,1,79",
        f"{mark},0,45",
        f"{mark},0,9",
        f"{mark},1,120",
    ]
    tracks = read_tracks(saved("\n".join(["TRACK_ID,FRAME,POSITION_X", *rows]).encode(encoding)))
    assert tracks["cell"].isna().tolist() == [False] * 4 + [True] * 3
    assert tracks["cell"].nunique() == 2


@pytest.mark.parametrize("direction", [1, -1])
def test_sisters_and_cells_that_merge_may_share_a_label(direction, cells):
    twin = cells.query("truth == 3 and frame > 4").assign(x=lambda t: t["x"] + 8 * (t["frame"] - 4))
    table = pd.concat([cells, twin]).rename(columns={"truth": "TRACK_ID"})
    tracks = read_tracks(table.assign(frame=direction * table["frame"]))
    assert (len(tracks), tracks["cell"].nunique()) == (85, 8)


def test_a_slip_in_one_label_is_tolerated_only_on_request(cells):
    table = cells.rename(columns={"truth": "cell"})
    table.loc[table["x"].idxmax(), "cell"] = table.loc[table["x"].idxmin(), "cell"]
    with pytest.raises(InputError, match=r"'cell' repeat within a frame.*group_column='none'"):
        read_tracks(table)
    assert len(read_tracks(table, group_column="none")) == len(table)


@pytest.mark.parametrize(
    "labels",
    [["007", "7"], ["leader", "f1"], ["1.1", "1.10"], ["9007199254740993", "9007199254740992"]],
)
def test_labels_stay_the_text_that_they_are(labels, saved):
    rows = [
        f"{label},{frame},{50 * i + frame}" for i, label in enumerate(labels) for frame in range(9)
    ]
    assert (
        read_tracks(saved("\n".join(["cell,frame,x", *rows])))["cell"].unique().tolist() == labels
    )
