"""What a second coordinate says about the lanes in a picture: where they lie, and which way.

*Along* and *across* are a spot's coordinates along its lane and at right angles to it. They are
usually x and y. A *stripe* is one of several parallel lanes in one picture. The cells are divided
into stripes only if the user asks. Otherwise signs of stripes can only stop the reading.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from .identities import Tracks
from .measured import Measurements, key_of, rows_by_number
from .table import Labels, numbered

# The empty bands between stripes are so many times as wide as any gap within a stripe. They are
# also at least a share of the stripes' width, and of each other's.
GAP_RATIO = 3.0
SHARE_OF_WIDTH = 0.5
SHARE_OF_USUAL_GAP = 0.2
# Stripes may break at most this share of the tracks' links.
BROKEN_LINKS = 0.1
# Bands are no accident if cells that were scattered at random would leave them so seldom.
LEAST_CHANCE = 1e-5
# Spots lie along a line if they spread so many times as far along it as across it. That is asked of
# one lane or one track. Of many tracks less is asked, since chance does not make them parallel.
RATIO_FOR_ONE = 10.0
RATIO_FOR_MANY = 3.0
FEWEST_SPOTS = 50
# Signs of stripes are looked for in the first frames of the first lanes.
LANES_EXAMINED = 8
ROWS_EXAMINED = 3000


def stripe_labels(
    across: np.ndarray, frames: np.ndarray, tracks: np.ndarray | None, lanes: Labels | None
) -> Labels:
    """Each spot's stripe within its lane. The arguments are those of `_find_stripes`."""
    stripes = np.zeros(len(across), int)
    for rows in rows_by_number(stripes if lanes is None else lanes.numbers):
        in_lane = None if tracks is None else tracks[rows]
        stripes[rows] = _find_stripes(across[rows], frames[rows], in_lane)
    numbers, distinct = numbered(stripes)
    return Labels(numbers, np.array([f"stripe {each + 1}" for each in distinct], object))


def _find_stripes(across: np.ndarray, frames: np.ndarray, tracks: np.ndarray | None) -> np.ndarray:
    """Number each spot's stripe from 0. All get 0 if no empty bands divide the picture.

    Args:
        across, frames: Each spot's coordinate, and its frame counted from 0.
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
            within_stripes = _share_linked(key_of(stripes, tracks + 1), frames)
            if within_stripes >= (1 - BROKEN_LINKS) * _share_linked(tracks, frames):
                return stripes
    return np.zeros(len(across), int)


def _share_linked(tracks: np.ndarray, frames: np.ndarray) -> float:
    """The share of the spots whose track is in the next frame too."""
    keys = tracks * (frames.max() + 2) + frames
    return float(np.isin(keys + 1, keys).mean())


class Picture(NamedTuple):
    """The spots in two dimensions. `across` may have NaNs, which are passed over."""

    along: np.ndarray
    across: np.ndarray
    frames: np.ndarray  # counted from 0
    lanes: list[np.ndarray]  # the rows to examine in each, as `examined_rows` gives them
    tracks: Tracks | None

    def turned(self) -> "Picture":
        return self._replace(along=self.across, across=self.along)

    def angle_of_lanes(self) -> float | None:
        """The angle in degrees from the first coordinate to the lanes, if they plainly have one."""
        angle = self._angle_of_tracks()
        if angle is not None or not self.lanes:
            return angle
        lanes = np.arange(len(self.lanes)).repeat([len(rows) for rows in self.lanes])
        return _angle_of(self._about_centres(np.concatenate(self.lanes), lanes), RATIO_FOR_ONE)

    def has_stripes(self) -> bool:
        """Whether most lanes have empty bands that are no chance gaps between cells on a sheet."""
        # At an angle of 0 to many digits, the second coordinate is no measurement.
        angle = self._angle_of_tracks() or 0
        cells_follow_bands = 1e-9 < abs(angle) < 45
        slope = math.tan(math.radians(angle)) if cells_follow_bands else 0
        verdicts = []
        for rows in self.lanes:
            # A single lane that slants has gaps across wherever it has them along.
            across = np.round(self.across[rows] - slope * self.along[rows], 9)
            frames = self.frames[rows]
            tracks = None if self.tracks is None else self.tracks.numbers[rows]
            stripes = _find_stripes(across, frames, tracks)
            n_cells = int(np.bincount(frames).max())
            is_no_accident = cells_follow_bands or _is_unlikely(across, stripes, n_cells)
            verdicts.append(bool(stripes.any()) and is_no_accident)
        return sum(verdicts) > 0 and sum(verdicts) >= len(verdicts) / 2

    def _angle_of_tracks(self) -> float | None:
        if self.tracks is None:
            return None
        rows = self.tracks.steps[0]
        rows = rows[np.isfinite(self.along[rows] + self.across[rows])]
        distinct, tracks = np.unique(self.tracks.numbers[rows], return_inverse=True)
        ratio = RATIO_FOR_MANY + (RATIO_FOR_ONE - RATIO_FOR_MANY) / max(len(distinct), 1)
        return _angle_of(self._about_centres(rows, tracks), ratio)

    def _about_centres(self, rows: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """Each of these spots as seen from the centre of its set. The sets are numbered from 0."""
        places = [self.along[rows], self.across[rows]]
        centres = [np.bincount(sets, each) / np.bincount(sets) for each in places]
        return (np.array(places) - np.array(centres)[:, sets]).T


def examined_rows(frames: np.ndarray, lanes: Labels | None, across: np.ndarray) -> list[np.ndarray]:
    """For each of the first few lanes, the rows of its first frames, up to a limit."""
    n_lanes = 1 if lanes is None else len(lanes.texts)
    last = np.searchsorted(np.bincount(frames).cumsum(), n_lanes * ROWS_EXAMINED)
    rows = np.flatnonzero(frames <= last)
    rows = rows[np.isfinite(across[rows])]
    by_lane = (
        [rows] if lanes is None else [rows[lanes.numbers[rows] == n] for n in range(LANES_EXAMINED)]
    )
    return [each[:: 1 + len(each) // (10 * ROWS_EXAMINED)] for each in by_lane if len(each)]


def _angle_of(vectors: np.ndarray, least_ratio: float) -> float | None:
    """The angle of the line along which the vectors lie, if there are enough to show one."""
    if len(vectors) < FEWEST_SPOTS:
        return None
    (least, most), directions = np.linalg.eigh(vectors.T @ vectors)
    along, across = directions[:, 1] * math.copysign(1, directions[0, 1])
    return math.degrees(math.atan2(across, along)) if most > least_ratio**2 * least else None


def _is_unlikely(across: np.ndarray, stripes: np.ndarray, n_cells: int) -> bool:
    """Whether so many cells, if scattered at random, would seldom keep to such stripes."""
    n_stripes = int(stripes.max()) + 1
    if not 1 < n_stripes < n_cells:
        return False
    by_stripe = pd.Series(across).groupby(stripes)
    covered = max((by_stripe.max() - by_stripe.min()).sum() / np.ptp(across), 0.1)
    ways_to_share_out = math.comb(n_cells - 1, n_stripes - 1)
    log_chance = math.log(ways_to_share_out) + (n_cells - n_stripes) * math.log(covered)
    return log_chance < math.log(LEAST_CHANCE)


def lane_width(data: Measurements) -> float:
    """How far across a typical lane nine tenths of its spots spread. It is 0 if that is unknown."""
    if data.across is None:
        return 0.0
    by_lane = pd.Series(data.across).groupby(data.group_numbers())
    return float(np.nan_to_num((by_lane.quantile(0.95) - by_lane.quantile(0.05)).median()))
