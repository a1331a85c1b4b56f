"""What a second coordinate says about the lanes in a picture: where they lie, and which way.

*Along* and *across* are a spot's coordinates along its lane and at right angles to it. They are
usually x and y. A *stripe* is one of several parallel lanes in one picture.
"""

import dataclasses
import math

import numpy as np
import pandas as pd

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

from .measured import ALL, NONE, Grouping, Measurements, Request, combined_numbers, rows_by_number

# The empty bands between stripes are so many times as wide as any gap within a stripe. They are
# also at least a share of the stripes' width, and of each other's.
GAP_RATIO = 3.0
SHARE_OF_WIDTH = 0.5
SHARE_OF_USUAL_GAP = 0.2
# A lane is at least so many times as long as it is wide, and its cells go so much further along it.
LENGTH_RATIO = 4.0
TRAVEL_RATIO = 2.0
# Bands that hold so many cells each did not come about by chance.
CELLS_IN_A_STRIPE = 3
# Stripes may break at most this share of the tracks' links.
BROKEN_LINKS = 0.1
# Lanes are slanted if the two coordinates are so correlated, at an angle of so many degrees.
SLANT_CORRELATION = 0.9
NOTABLE_ANGLE = 8.0


def find_stripes(
    across: np.ndarray, frames: np.ndarray, tracks: np.ndarray | None
) -> np.ndarray | None:
    """Number each spot's stripe from 0, or return None if no empty bands divide the picture.

    Args:
        across, frames: Each spot's coordinate and frame.
        tracks: Each spot's track as a number, if there are tracks. Stripes may share numbers.
    """
    places = np.unique(across)
    gaps = np.diff(places)
    by_size = np.sort(gaps)[::-1]
    # Stripes may stand in blocks, so the finest division is tried first.
    for last in np.flatnonzero(by_size >= GAP_RATIO * np.append(by_size[1:], 0))[::-1]:
        narrowest = by_size[last]
        is_band = gaps >= narrowest
        lows = places[np.append(True, is_band)]
        widths = places[np.append(is_band, True)] - lows
        is_regular = narrowest >= SHARE_OF_USUAL_GAP * by_size[last // 2]
        if not is_regular or narrowest < SHARE_OF_WIDTH * np.median(widths):
            continue
        stripes = np.searchsorted(lows, across, side="right") - 1
        if tracks is None:
            are_pixel_rows = not widths.any() and narrowest <= 1
            if not are_pixel_rows:
                return stripes
        else:
            within_stripes = _share_linked(combined_numbers(stripes, tracks), frames)
            if within_stripes >= (1 - BROKEN_LINKS) * _share_linked(tracks, frames):
                return stripes
    return None


def stripe_names(stripes: np.ndarray) -> np.ndarray:
    return np.array([f"stripe {number + 1}" for number in range(stripes.max() + 1)])[stripes]


def with_lanes_found(data: Measurements, request: Request) -> Measurements:
    """Let the positions run along the lanes, and make each stripe a lane of its own.

    The data are cells whose second coordinate has been read. Only a fit has its positions changed,
    and only tracks or a fit are divided. Otherwise a caution says what was seen.
    """
    assert data.axis_names is not None
    picture = _Picture(data)
    turned = _Picture(_turned(data)) if picture.is_complete else None
    if turned is not None and turned.runs_along_lanes():
        along, across = data.axis_names
        if request.for_fit and request.column in (None, ALL):
            picture = turned
            origin = data.origin.replace(f"positions from {along!r}", f"positions from {across!r}")
            data = dataclasses.replace(turned.data, origin=origin).with_caution(
                f"The lanes run along {across!r}; to fit {along!r} instead, "
                f"name it ({option('column')})."
            )
        else:
            return data.with_caution(
                f"The lanes seem to run along {across!r}, and not along {along!r}; if so, name "
                f"that column ({option('column')})."
            )
    data = data.with_caution(picture.slant_caution())
    if request.group_column == NONE or picture.stripes is None:
        return data

    assert data.axis_names is not None
    across = data.axis_names[1]
    if not request.for_fit and (data.tracks is None or not picture.is_complete):
        return data.with_caution(
            f"The cells lie in parallel stripes, which are pooled; to keep them apart, name "
            f"{across!r} as the column of lanes ({option('group_column')})."
        )
    if not picture.is_complete:
        raise InputError(
            f"the cells lie in stripes, but some rows have no number for {across!r}; fill those "
            f"in, or pool the stripes ({option('group_column', 'none')})."
        )
    names = stripe_names(picture.stripes)
    grouping = Grouping(f"the stripes in {across!r}", (across,))
    if data.groups is not None and data.grouping is not None:
        names = np.char.add(np.char.add(data.groups, "/"), names)
        grouping = Grouping(
            f"{data.grouping.description} and {grouping.description}",
            (*data.grouping.columns, across),
        )
    caution = (
        f"The cells lie in parallel stripes, which {across!r} tells apart, so each is a lane of "
        f"its own; {option('group_column', 'none')} pools them."
    )
    return dataclasses.replace(data, groups=names, grouping=grouping).with_caution(caution)


def lane_width(data: Measurements) -> float:
    """How far across a typical lane nine tenths of its spots spread. It is 0 if that is unknown."""
    if data.across is None:
        return 0.0
    by_lane = pd.Series(data.across).groupby(data.group_numbers())
    return float(np.nan_to_num((by_lane.quantile(0.95) - by_lane.quantile(0.05)).median()))


def _turned(data: Measurements) -> Measurements:
    assert data.across is not None and data.axis_names is not None
    along, across = data.axis_names
    return dataclasses.replace(data, x=data.across, across=data.x, axis_names=(across, along))


class _Picture:
    """The spots, seen as lanes that run along their `x`.

    Attributes:
        is_complete: Whether every spot has both coordinates. The others are passed over.
        stripes: Each spot's stripe within its group, or None if there are no stripes.
    """

    def __init__(self, data: Measurements) -> None:
        assert data.across is not None
        self.data = data
        is_known = np.isfinite(data.across)
        self.is_complete = bool(is_known.all())
        known = data.select(is_known)
        self._along = known.x
        self._across = data.across[is_known]
        self._frames = known.frames
        self._tracks = None if known.tracks is None else known.track_numbers()

        groups = known.group_numbers()
        stripes = np.zeros(len(groups), int)
        for rows in rows_by_number(groups):
            tracks = None if self._tracks is None else self._tracks[rows]
            found = find_stripes(self._across[rows], self._frames[rows], tracks)
            if found is not None:
                stripes[rows] = found
        self._lanes = combined_numbers(groups, stripes)
        self.stripes = stripes if stripes.any() and self._are_lanes() else None
        if self.stripes is None:
            self._lanes = groups

    def runs_along_lanes(self) -> bool:
        """Whether the lanes are plainly longer than wide, and their cells travel along them."""
        return self._are_long() and (self._tracks is None or self._cells_travel_along())

    def slant_caution(self) -> str | None:
        """A caution, if the lanes run at an angle to both coordinates."""
        along, across = (
            values - (np.bincount(self._lanes, values) / np.bincount(self._lanes))[self._lanes]
            for values in (self._along, self._across)
        )
        sizes = np.linalg.norm(along) * np.linalg.norm(across)
        if len(along) < 20 or not abs(along @ across) > SLANT_CORRELATION * sizes:
            return None
        angle = math.atan(abs(along @ across) / (along @ along))
        if math.degrees(angle) < NOTABLE_ANGLE:
            return None
        return (
            f"The lanes lie at {math.degrees(angle):.0f}° to the axis of the positions, so all "
            f"lengths come out {1 - math.cos(angle):.0%} too short; rotate the coordinates."
        )

    def _are_lanes(self) -> bool:
        """Whether the bands are more than the chance gaps between a few cells on a sheet."""
        scenes = combined_numbers(self._lanes, self._frames)
        are_crowded = len(scenes) >= CELLS_IN_A_STRIPE * (scenes.max() + 1)
        return self._are_long() and (are_crowded or self._cells_travel_along())

    def _are_long(self) -> bool:
        length = _extents(self._along, self._lanes).max()
        return bool(length > LENGTH_RATIO * np.median(_extents(self._across, self._lanes)))

    def _cells_travel_along(self) -> bool:
        if self._tracks is None or (self._tracks < 0).all():
            return False
        linked = self._tracks >= 0
        cells = combined_numbers(self._lanes, self._tracks)[linked]
        along = _extents(self._along[linked], cells).mean()
        return bool(along > TRAVEL_RATIO * _extents(self._across[linked], cells).mean())


def _extents(values: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The range of the values that share each number."""
    grouped = pd.Series(values).groupby(numbers)
    return (grouped.max() - grouped.min()).to_numpy()


def _share_linked(tracks: np.ndarray, frames: np.ndarray) -> float:
    """The share of the spots whose track is in the next frame too."""
    distinct, index = np.unique(frames, return_inverse=True)
    keys = tracks * (len(distinct) + 1) + index
    return float(np.isin(keys + 1, keys).mean())
