"""A lane has walls unless the user states otherwise, and signs against them stop the fit."""

from dataclasses import replace

import numpy as np
import pytest

from cellagents import CellModel, InputError, Run
from cellagents.data.measured import Question
from cellagents.output.option_names import naming_options_for
from tests.experiments import Experiment, in_view, wrapped

from .helpers import driven, placed

LANE = (-1, 1)
FREE = Experiment(cells=40, adhesion=0, diffusion=0.002, frames=145, steps_per_frame=1)
RING = replace(FREE, ring=True)
LONG = replace(FREE, cells=80, half_length=2)


def swapped(table, rng, count=30):
    """The tracks of one lane, in which pairs of cells trade their labels from some frame on."""
    x = table["x"].to_numpy().reshape(-1, table["cell"].nunique()).copy()
    for frame in rng.integers(1, len(x), count):
        pair = rng.choice(x.shape[1], 2, replace=False)
        x[frame:, pair] = x[frame:, pair[::-1]]
    return table.assign(x=x.ravel())


def with_outermost_swapped(table):
    x = table["x"].to_numpy().reshape(-1, table["cell"].nunique()).copy()
    frame = np.ptp(x[:-1], axis=1).argmax()
    pair = [x[frame].argmin(), x[frame].argmax()]
    x[frame + 1 :, pair] = x[frame + 1 :, pair[::-1]]
    return table.assign(x=x.ravel())


def broken(table):
    """Each track gets a new label every 20 frames."""
    return table.assign(cell=table["cell"] + 1000 * ((table["time"] * 10 + table["cell"]) // 20))


def with_lost_spots(table, rng):
    return table[rng.random(len(table)) > 0.1]


@pytest.mark.parametrize("swaps", [0, 30, 300])
def test_a_ring_stops_the_fit_even_among_wrong_links(swaps, rng):
    tracks = swapped(wrapped(RING.tracks(rng)), rng, swaps)
    with pytest.raises(Question, match=r"on a ring.*boundary='periodic'.*boundary='reflect'"):
        placed(tracks, LANE)


@pytest.mark.parametrize("hidden", [[], ["jumps"]])
def test_jumps_neither_hide_a_ring_nor_feign_one(hidden):
    def tracks(boundary):
        law = {"jump_rate": 0.3, "jump_length": 0.5, "persistence": 0.4, "boundary": boundary}
        run = Run(CellModel(n_cells=150, rng=1, **law), record_every=0.1)
        run.advance_to(5)
        return run.tracks().drop(columns=hidden)

    with pytest.raises(Question, match="as on a ring"):
        placed(tracks("periodic"))
    assert not placed(tracks("truncate")).place.cautions()


def test_a_ring_with_all_its_cells_at_the_seam(rng):
    tracks = driven(rng, lambda x: -0.3 * x, start=0.05)
    with pytest.raises(Question, match="as on a ring"):
        placed(wrapped(tracks.assign(x=tracks["x"] + 1)))


@pytest.mark.parametrize("change", [lambda table: table, broken])
def test_a_view_stops_the_fit_even_with_broken_tracks(change, rng):
    with pytest.raises(Question, match=r"view=\(-1.0, 1.0\) in place of lane=.*boundary='reflect'"):
        placed(change(in_view(LONG.tracks(rng), 1)), LANE)


def test_the_question_gives_the_ends_as_they_are_typed(rng):
    ring, view = wrapped(RING.tracks(rng)), in_view(LONG.tracks(rng), 1)
    for tracks, flags in ((ring, "--boundary periodic.*--lane 0 200"), (view, "--view 0 200")):
        with naming_options_for("command"), pytest.raises(Question, match=flags):
            placed(tracks.assign(x=100 * tracks["x"] + 100))


@pytest.mark.parametrize("stated", [{"boundary": "reflect"}, {"wall_adhesion": 1}])
def test_stated_walls_stay_where_they_are(stated, rng):
    for tracks in (wrapped(RING.tracks(rng)), in_view(LONG.tracks(rng), 1)):
        found = placed(tracks, (-3, 3), **stated)
        assert (found.is_ring, found.is_view, found.place.ends) == (False, False, (-3, 3))
        assert "taken to be walls, as stated" in found.place.cautions()[0]


def test_a_stated_ring_is_as_long_as_its_leaps(rng):
    tracks = wrapped(RING.tracks(rng))
    found = placed(tracks.assign(x=tracks["x"] + 5), boundary="periodic")
    assert found.is_ring
    assert found.place.ends == pytest.approx((4, 6), abs=0.01)
    with pytest.raises(InputError, match="give the two places that are joined"):
        placed(tracks, (-2, 2), boundary="periodic")


@pytest.mark.parametrize(
    "tracks",
    [
        lambda rng: swapped(FREE.tracks(rng), rng),
        lambda rng: with_outermost_swapped(FREE.tracks(rng)),
        lambda rng: swapped(driven(rng, lambda x: 0.03 * np.sign(x)), rng),
        lambda rng: with_lost_spots(driven(rng, lambda x: 0.03 * np.sign(x)), rng),
        lambda rng: with_lost_spots(FREE.tracks(rng), rng),
        lambda rng: broken(FREE.tracks(rng)),
        lambda rng: FREE.tracks(rng).assign(x=0.0),
        lambda rng: replace(FREE, division_rate=0.1).tracks(rng),
    ],
)
def test_walled_lanes_raise_no_alarm(tracks, rng):
    for _ in range(5):
        found = placed(tracks(rng), LANE)
        assert (found.is_ring, found.is_view, found.stage) == (False, False, None)
