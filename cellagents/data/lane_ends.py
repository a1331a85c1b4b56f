"""Where the lanes end, and what their ends are: walls, the seam of a ring, or the edges of a view.

The user may say so. If not, the tracks often do: on a ring they leap from one end to the other, and
in a view they begin and end at the edges.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from cellagents.output.option_names import option, where_option
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, show
from pde_companion.inputs.dotted_keywords import parameter_of

from .measured import Measurements, combined_numbers
from .placement import Placement, check_ends, fits_domain

Ends = tuple[float, float]

# Errors of measurement can put a cell beyond a wall, by up to this share of the lane.
LARGEST_OVERSHOOT = 0.05
FILLED = 0.95  # Cells reach the ends of a lane if they span this share of it.
# If strays may be clipped, up to this share of a lane's spots outside are no reason to shift it.
STRAY_SPOTS = 0.01
# Lanes lie in one place if together they span at most this many times the widest of them.
SAME_PLACE = 1.15
# A lane with so many cells is probably shorter than another if they span under this share as much.
CELLS_THAT_SHOW_LENGTH = 10
MUCH_SHORTER = 0.6
# A tracker that swaps the two outermost cells makes two leaps of a whole lane. A ring makes more.
LEAST_LEAPS_OF_RING = 3
# In a view, tracks begin or end within so many usual steps of an edge: at least so many times, and
# so much more often than elsewhere that chance would do it only this rarely.
EDGE_ZONE = 3.0
LEAST_AT_EDGES = 5
BY_CHANCE = 1e-5


class Stage(NamedTuple):
    """A wandering of the microscope's stage, which has been taken out of the positions.

    Attributes:
        is_per_lane: Whether each lane had shifts of its own. If not, all shared those of a frame.
        drift_error: The standard error that the wandering leaves in a lane's mean velocity, as a
            length for one unit of the frame column.
        remark: What was measured, in words.
    """

    is_per_lane: bool
    drift_error: float
    remark: str


class PlacedData(NamedTuple):
    """The data of all lanes on one lane, in the file's units, and what its ends are."""

    place: Placement
    is_ring: bool
    is_view: bool
    stage: Stage | None = None


def find_lane(
    data: Measurements,
    keywords: Mapping[str, Any],
    frame: float | None,
    lane: Ends | None,
    view: Ends | None,
    clip: bool,
    free: Sequence[str] = (),
) -> PlacedData:
    """Place the data on a domain exactly as long as their lane, so that nothing is rescaled."""
    is_ring = keywords.get("boundary") == "periodic"
    is_view = view is not None
    in_use = [*free, *(name for name, value in keywords.items() if not is_off(value))]
    has_wall_adhesion = "wall_adhesion" in map(parameter_of, in_use)
    ends = None if lane is None else check_ends(lane)
    if view is not None:
        _check_view(data, lane, is_ring, has_wall_adhesion)
        ends = check_ends(view, "view")
    declaration = CellParameters.declarations()["half_length"]
    half_length = declaration.check("half_length", keywords.get("half_length", 1.0))

    data.choose_frame(frame)
    why = "as given"
    if data.groups is not None and not (is_ring and ends):
        data = _aligned(data, ends, half_length, clip).with_caution(_unequal_lengths_caution(data))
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
        elif not is_ring and links.cross_edges():
            fills_lane = ends is not None and np.ptp(data_range) > FILLED * np.ptp(ends)
            has_stated_walls = has_wall_adhesion or (fills_lane and "boundary" in keywords)
            is_view = not has_stated_walls
            data = data.with_caution(_caution_on_edges(is_view))
            if is_view and not fills_lane:
                ends, why = data_range, f"the range of the data; give {option('view')} to change it"

    # A first placement serves only to find the lane's ends, and to wrap a ring.
    trial = Placement(data, half_length, frame, ends, clip=True, why=why, is_ring=is_ring)
    low, high = trial.ends
    if "half_length" in keywords and not math.isclose(high - low, 2 * half_length):
        raise InputError(
            f"half_length is {half_length:g}, but the lane runs from {low:g} to {high:g}, and a "
            f"fit keeps the file's units; give only the lane's ends ({option('lane')})."
        )
    data = trial.data
    used = data.x[data.frames >= trial.frame]
    overshoot = max(low - used.min(), used.max() - high)
    clip = clip or overshoot < LARGEST_OVERSHOOT * (high - low)
    if is_view and not clip:
        raise InputError(
            f"{data.name} has positions from {used.min():g} to {used.max():g}, outside the view "
            f"from {low:g} to {high:g}; widen it, or crop the picture to it, as with "
            f"{where_option('x', f'{low:g}:{high:g}')}."
        )
    place = Placement(data, (high - low) / 2, frame, trial.ends, clip, why=trial.why)
    return PlacedData(place, is_ring, is_view)


def _caution_on_edges(is_view: bool) -> str:
    if is_view:
        return (
            "Tracks begin and end at the edges of the picture, so it is taken for a view of a "
            f"longer lane, as with {option('view')}, and its edges are no walls. If they are, "
            f"give both {option('lane')} and {option('boundary')}."
        )
    return (
        "Tracks begin and end at the lane's ends. If cells leave the picture there, those are no "
        f"walls; give {option('view')} in place of {option('lane')}."
    )


def is_off(value: object) -> bool:
    """Whether a parameter's value is the number 0, which switches its term off."""
    return isinstance(value, int | float) and value == 0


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
            f"comes in as goes out, give the edges as the lane's ends ({option('lane')})."
        )


def _aligned(data: Measurements, ends: Ends | None, half_length: float, clip: bool) -> Measurements:
    """Shift lanes that lie at different places in the picture onto one place.

    Only the cells show where a lane lies, so its middle is taken to be that of their range.
    """
    lanes = data.group_numbers()
    by_lane = pd.Series(data.x).groupby(lanes)
    lows = by_lane.min().to_numpy()
    highs = by_lane.max().to_numpy()
    middles = (lows + highs) / 2
    if ends is None:
        are_together = highs.max() - lows.min() <= SAME_PLACE * (highs - lows).max()
        # The range of a single cell says nothing about its lane.
        are_single = len(lanes) < 2 * (combined_numbers(lanes, data.frames).max() + 1)
        if fits_domain(data.x, half_length) or are_together or are_single:
            return data
        shifts = middles[0] - middles
    else:
        spare = LARGEST_OVERSHOOT * (ends[1] - ends[0])
        is_outside = (data.x < ends[0] - spare) | (data.x > ends[1] + spare)
        strays = STRAY_SPOTS * np.bincount(lanes) if clip else 0
        is_elsewhere = np.bincount(lanes, is_outside) > strays
        is_elsewhere &= highs - lows <= ends[1] - ends[0] + 2 * spare
        shifts = np.where(is_elsewhere, np.mean(ends) - middles, 0.0)
    if not shifts.any():
        return data
    caution = (
        f"The lanes lie at different places, so they are shifted to one, by up to "
        f"{np.abs(shifts).max():.3g}. A lane's middle is taken to be that of its cells' range."
    )
    shifted = dataclasses.replace(data, x=data.x + shifts[lanes], shifts=shifts[lanes])
    return shifted.with_caution(caution)


def _unequal_lengths_caution(data: Measurements) -> str | None:
    """A caution, if some lanes with many cells span much less than others do."""
    by_lane = pd.DataFrame({"x": data.x, "frame": data.frames}).groupby(data.group_numbers())
    is_full = by_lane.size() >= CELLS_THAT_SHOW_LENGTH * by_lane["frame"].nunique()
    ranges = (by_lane["x"].max() - by_lane["x"].min())[is_full]
    if not ranges.min() < MUCH_SHORTER * ranges.max():
        return None
    return (
        f"The lanes' cells span from {ranges.min():.3g} to {ranges.max():.3g}, but all lanes are "
        "taken to be equally long; if they are not, fit each length on its own."
    )


def _ring_caution(data_range: Ends, ends: Ends | None, keywords: Mapping[str, Any]) -> str | None:
    """Say that a ring was found, or refuse what the user has said against it."""
    length = data_range[1] - data_range[0]
    found = f"Tracks leap by {length:.3g} from one end of the lane to the other, as on a ring"
    if keywords.get("boundary", "periodic") != "periodic":
        raise InputError(
            f"{found}, but boundary is {show(keywords['boundary'])}; "
            f"give {option('boundary', 'periodic')}."
        )
    if ends is not None and abs(ends[1] - ends[0] - length) > LARGEST_OVERSHOOT * length:
        raise InputError(
            f"{found}, but the lane runs from {ends[0]:g} to {ends[1]:g}; give the two places "
            f"that are joined ({option('lane')})."
        )
    if "boundary" in keywords:
        return None
    return f"{found}, so it is taken for one, as with {option('boundary', 'periodic')}."


def _check_length_of_ring_is_known(data: Measurements, half_length: float) -> None:
    """Refuse a ring whose tracks spread without ever leaping back, unless it is the usual one."""
    first_range = np.ptp(data.x[data.rows(None)])
    has_spread = np.ptp(data.x) > (1 + LARGEST_OVERSHOOT) * first_range
    if has_spread and not fits_domain(data.x, half_length):
        raise InputError(
            "No track leaps from one end of the ring to the other, so the positions may be "
            f"unwrapped, and do not show its length; give its two ends ({option('lane')})."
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
