"""Where the lanes end, and what their ends are: walls, the seam of a ring, or the edges of a view.

The user may say so. If not, the tracks often do: on a ring they leap from one end to the other, and
in a view they begin and end at the edges.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from cellagents.data.measured import Measurements
from cellagents.data.placement import Placement, check_ends
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, show
from pde_companion.inputs.dotted_keywords import parameter_of

Ends = tuple[float, float]

# Errors of measurement can put a cell beyond a wall, by up to this share of the lane.
LARGEST_OVERSHOOT = 0.05
# Lanes lie in one place if together they span at most this many times the widest of them.
SAME_PLACE = 1.15
# A tracker that swaps the two outermost cells makes two leaps of a whole lane. A ring makes more.
LEAST_LEAPS_OF_RING = 3
# In a view, tracks begin or end within so many usual steps of an edge: at least so many times, and
# so much more often than elsewhere that chance would do it only this rarely.
EDGE_ZONE = 3.0
LEAST_AT_EDGES = 5
BY_CHANCE = 1e-5


class Lane(NamedTuple):
    """The data of all lanes on one lane, in the file's units, and what its ends are."""

    place: Placement
    is_ring: bool
    is_view: bool


def find_lane(
    data: Measurements,
    keywords: Mapping[str, Any],
    frame: float | None,
    lane: Ends | None,
    view: Ends | None,
    clip: bool,
) -> Lane:
    """Place the data on a domain exactly as long as their lane, so that nothing is rescaled."""
    is_ring = keywords.get("boundary") == "periodic"
    is_view = view is not None
    has_wall_adhesion = any(parameter_of(name) == "wall_adhesion" for name in keywords)
    ends = None if lane is None else check_ends(lane)
    if view is not None:
        _check_view(data, lane, is_ring, has_wall_adhesion)
        ends = check_ends(view, "view")
    declaration = CellParameters.declarations()["half_length"]
    half_length = declaration.check("half_length", keywords.get("half_length", 1.0))

    data.choose_frame(frame)
    why = "as given"
    if data.groups is not None and not (is_ring and ends):
        data = _aligned(data, ends, half_length)
    if data.tracks is not None and not is_view:
        links = _Links(data)
        data_range = (float(data.x.min()), float(data.x.max()))
        if links.go_round():
            data = data.with_caution(_ring_caution(data_range, ends, keywords))
            is_ring = True
            if ends is None and not np.allclose(data_range, (-half_length, half_length), rtol=0.01):
                ends, why = data_range, "the range of the data; give the ring's ends to change it"
        elif is_ring and ends is None:
            _check_length_of_ring_is_known(data, half_length)
        elif not is_ring and not has_wall_adhesion and links.cross_edges():
            data = data.with_caution(_VIEW_CAUTION)
            is_view = True
            if ends is None or np.ptp(data_range) < (1 - LARGEST_OVERSHOOT) * np.ptp(ends):
                ends, why = data_range, "the range of the data; give --view to change it"

    # A first placement serves only to find the lane's ends, and to wrap a ring.
    trial = Placement(data, half_length, frame, ends, clip=True, why=why, is_ring=is_ring)
    low, high = trial.ends
    if "half_length" in keywords and not math.isclose(high - low, 2 * half_length):
        raise InputError(
            f"half_length is {half_length:g}, but the lane runs from {low:g} to {high:g}, and a "
            "fit keeps the file's units; give only the lane's ends (--lane, lane=)."
        )
    data = trial.data
    used = data.x[data.frames >= trial.frame]
    overshoot = max(low - used.min(), used.max() - high)
    clip = clip or overshoot < LARGEST_OVERSHOOT * (high - low)
    place = Placement(data, (high - low) / 2, frame, trial.ends, clip, why=trial.why)
    return Lane(place, is_ring, is_view)


_VIEW_CAUTION = (
    "Tracks begin and end at the edges of the picture, so it is taken for a view of a longer lane, "
    "as with --view, and its edges are no walls."
)


def _check_view(data: Measurements, lane: Ends | None, is_ring: bool, has_walls: bool) -> None:
    if lane is not None:
        raise InputError(
            "lane gives the places of walls, and view the edges of a picture that cells can "
            "leave; give only one of them."
        )
    if is_ring or has_walls:
        setting = "boundary 'periodic'" if is_ring else "wall_adhesion"
        raise InputError(
            f"A view does not show the lane's ends, so it takes no {setting}; drop it."
        )
    if data.tracks is None:
        raise InputError(
            "A view needs tracks, since densities do not show what crosses its edges. If as much "
            "comes in as goes out, give the edges as the lane's ends (--lane, lane=)."
        )


def _aligned(data: Measurements, ends: Ends | None, half_length: float) -> Measurements:
    """Shift lanes that lie at different places in the picture onto one place.

    Only the cells show where a lane lies, so its middle is taken to be that of their range.
    """
    lanes = data.group_numbers()
    by_lane = pd.Series(data.x).groupby(lanes)
    lows = by_lane.min().to_numpy()
    highs = by_lane.max().to_numpy()
    middles = (lows + highs) / 2
    if ends is None:
        fits_domain = -half_length <= lows.min() < 0 < highs.max() <= half_length
        if fits_domain or highs.max() - lows.min() <= SAME_PLACE * (highs - lows).max():
            return data
        shifts = middles[0] - middles
    else:
        spare = LARGEST_OVERSHOOT * (ends[1] - ends[0])
        is_inside = (lows > ends[0] - spare) & (highs < ends[1] + spare)
        shifts = np.where(is_inside, 0.0, np.mean(ends) - middles)
        if is_inside.all() or (highs - lows).max() > ends[1] - ends[0] + 2 * spare:
            return data
    caution = (
        f"The lanes lie at different places, so {np.count_nonzero(shifts):,} of them are shifted "
        "by the middle of their cells' range, to lie with the same ends."
    )
    return dataclasses.replace(data, x=data.x + shifts[lanes]).with_caution(caution)


def _ring_caution(data_range: Ends, ends: Ends | None, keywords: Mapping[str, Any]) -> str | None:
    """Say that a ring was found, or refuse what the user has said against it."""
    length = data_range[1] - data_range[0]
    found = f"Tracks leap by {length:.3g} from one end of the lane to the other, as on a ring"
    if keywords.get("boundary", "periodic") != "periodic":
        raise InputError(
            f"{found}, but boundary is {show(keywords['boundary'])}; give --boundary periodic."
        )
    if ends is not None and abs(ends[1] - ends[0] - length) > LARGEST_OVERSHOOT * length:
        raise InputError(
            f"{found}, but the lane runs from {ends[0]:g} to {ends[1]:g}; give the two places "
            "that are joined (--lane, lane=)."
        )
    if "boundary" in keywords:
        return None
    return f"{found}, so it is taken for one, as with --boundary periodic."


def _check_length_of_ring_is_known(data: Measurements, half_length: float) -> None:
    """Refuse a ring whose tracks spread without ever leaping back, unless it is the usual one."""
    fits_domain = -half_length <= data.x.min() < 0 < data.x.max() <= half_length
    first_range = np.ptp(data.x[data.rows(None)])
    if not fits_domain and np.ptp(data.x) > (1 + LARGEST_OVERSHOOT) * first_range:
        raise InputError(
            "No track leaps from one end of the ring to the other, so the positions may be "
            "unwrapped, and do not show its length; give its two ends (--lane, lane=)."
        )


class _Links:
    """The spots that are in tracks, sorted by track and by frame."""

    def __init__(self, data: Measurements) -> None:
        tracks = data.track_numbers()
        lanes = data.group_numbers()
        # Each lane counts its own frames.
        by_lane = pd.Series(data.frames).groupby(lanes)
        frame = by_lane.rank(method="dense").to_numpy()
        is_last = data.frames == by_lane.transform("max").to_numpy()

        rows = np.flatnonzero(tracks >= 0)
        rows = rows[np.lexsort((frame[rows], tracks[rows]))]
        self._x = data.x[rows]
        self._low = data.x.min()
        self._high = data.x.max()
        is_step = (np.diff(tracks[rows]) == 0) & (np.diff(frame[rows]) == 1)
        self._moves = np.abs(np.diff(self._x))[is_step]
        self._usual_move = np.quantile(self._moves, 0.68) if is_step.any() else 0.0
        # A cell that is gone for some frames vanishes and appears, even if it keeps its label.
        self._appears = ~np.append(False, is_step)[: len(rows)] & (frame[rows] > 1)
        self._vanishes = ~np.append(is_step, False)[: len(rows)] & ~is_last[rows]

    def go_round(self) -> bool:
        """Whether the long leaps all but span the lane, and so are short steps on a ring."""
        length = self._high - self._low
        leaps = self._moves[self._moves > length / 2]
        are_whole = leaps > length - 5 * self._usual_move
        has_short_steps = self._usual_move < length / 20
        return has_short_steps and are_whole.sum() >= max(LEAST_LEAPS_OF_RING, 0.75 * len(leaps))

    def cross_edges(self) -> bool:
        """Whether cells appear and vanish at the ends of the data's range more than elsewhere."""
        zone = EDGE_ZONE * self._usual_move
        is_at_edge = (self._x < self._low + zone) | (self._x > self._high - zone)
        events = int(self._appears.sum() + self._vanishes.sum())
        at_edges = int(self._appears[is_at_edge].sum() + self._vanishes[is_at_edge].sum())
        if at_edges < LEAST_AT_EDGES:
            return False
        # A lost spot is two events at one place, so they are counted in pairs.
        chance = stats.binom.sf(at_edges // 2 - 1, (events + 1) // 2, is_at_edge.mean())
        return bool(chance < BY_CHANCE)
