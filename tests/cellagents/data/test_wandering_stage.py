"""Shifts that are added to free cells must be found, and taken out again."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.experiments import Experiment, in_view, wrapped

from .helpers import driven, placed

LANE = (-1, 1)
STEP = 0.02  # the standard deviation of a cell's own step, which is √(2 D t)
FREE = Experiment(cells=40, adhesion=0, diffusion=0.002, frames=145, steps_per_frame=1)


def shifted(table, shifts):
    """`shifts` has an entry for each frame, and may have a row for each lane."""
    frame = pd.factorize(table["time"], sort=True)[0]
    shifts = np.broadcast_to(shifts, (table["lane"].max() + 1, frame.max() + 1))
    return table.assign(x=table["x"] + shifts[table["lane"], frame])


def wandering(rng, lanes=1):
    return rng.normal(0, STEP, (lanes, FREE.frames)).cumsum(axis=1)


def steps_of(found):
    data = found.place.data
    steps = pd.Series(data.x).groupby(data.track_numbers()).diff().dropna()
    return (steps + 1) % 2 - 1  # This is the short way, if the lane is a ring.


@pytest.mark.parametrize(
    "shifts",
    [
        wandering,
        lambda rng: rng.normal(0, STEP / 2, FREE.frames),
        lambda rng: 20 * STEP * (np.arange(FREE.frames) > 70),
    ],
    ids=["wandering", "jitter", "bump"],
)
def test_shifts_are_taken_out(shifts, rng):
    shifts = shifts(rng)
    found = placed(shifted(FREE.tracks(rng), shifts), LANE)
    assert found.stage.is_per_lane
    assert found.place.ends == LANE
    assert steps_of(found).std() == pytest.approx(STEP, rel=0.05)
    size = float(found.stage.remark.split("about ")[1].split()[0])
    assert size == pytest.approx(np.diff(shifts).std(), rel=0.15)
    # The 144 steps are each 0.1 long in time.
    assert found.stage.drift_error == pytest.approx(np.diff(shifts).std() / 0.1 / 12, rel=0.15)


def test_each_well_has_shifts_of_its_own(rng):
    found = placed(shifted(replace(FREE, lanes=4, cells=20).tracks(rng), wandering(rng, 4)), LANE)
    assert steps_of(found).std() == pytest.approx(STEP * np.sqrt(19 / 20), rel=0.03)


def test_small_lanes_in_one_picture_share_their_shifts(rng):
    found = placed(shifted(replace(FREE, lanes=20, cells=2).tracks(rng), wandering(rng)), LANE)
    assert not found.stage.is_per_lane
    assert steps_of(found).std() == pytest.approx(STEP, rel=0.05)


def test_a_ring_is_wrapped_again(rng):
    tracks = wrapped(shifted(replace(FREE, ring=True).tracks(rng), wandering(rng)))
    found = placed(tracks, LANE, boundary="periodic")
    assert steps_of(found).std() == pytest.approx(STEP, rel=0.05)
    assert not found.place.cautions()


def test_a_view_is_cropped_to_what_stays_in_sight(rng):
    bump = 0.3 * (np.arange(FREE.frames) > 70)
    tracks = in_view(shifted(replace(FREE, cells=400, half_length=2).tracks(rng), bump), 1)
    found = placed(tracks, view=LANE)
    assert np.ptp(found.place.ends) == pytest.approx(2 - 0.3, abs=0.04)
    assert found.place.outside == 0


@pytest.mark.parametrize(
    ("drift", "options", "is_kept"),
    [
        (0.002, {}, False),
        (0.002, {"free": ["cue"]}, True),
        (0.002, {"cue": 1}, True),
        (0.02, {}, True),
    ],
)
def test_a_steady_drift_stays_only_if_it_may_be_a_cue(drift, options, is_kept, rng):
    shifts = rng.normal(0, STEP, FREE.frames - 1)
    shifts = np.append(0, shifts - shifts.mean() + drift).cumsum()
    tracks = wrapped(shifted(replace(FREE, ring=True).tracks(rng), shifts))
    found = placed(tracks, LANE, boundary="periodic", **options)
    assert steps_of(found).mean() == pytest.approx(drift * is_kept, abs=0.0008)


@pytest.mark.parametrize("speed", [0.02, 0.1, 0.2])
def test_cells_that_a_cue_drives_to_a_wall_are_no_stage(speed, rng):
    lanes = [driven(rng, lambda x: speed, frames=40).assign(lane=lane) for lane in range(6)]
    assert placed(pd.concat(lanes), LANE).stage is None


def test_a_steady_drift_in_uneven_frames_is_no_stage(rng):
    tracks = replace(FREE, ring=True).tracks(rng)
    tracks = shifted(tracks, STEP * np.arange(FREE.frames))
    kept = rng.choice(tracks["time"].unique(), 80, replace=False)
    assert placed(tracks[tracks["time"].isin(kept)], LANE, boundary="periodic").stage is None


@pytest.mark.parametrize("ring", [False, True])
def test_an_aggregate_that_moves_as_one_is_no_stage(ring, rng):
    tracks = shifted(driven(rng, lambda x: -0.3 * x, start=0.05), wandering(rng))
    if ring:
        tracks = wrapped(tracks.assign(x=tracks["x"] + 1))
    assert placed(tracks, LANE, boundary="periodic" if ring else "reflect").stage is None
