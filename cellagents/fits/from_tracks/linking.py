"""Mend a tracker's links, before any step is fitted.

A *spot* is one measured position, and a *link* joins it to the next spot of the same track. Three
faults are common: two spots of a frame share a label, a link leaps to another cell, and a spot that
belongs in a track's gap is left unlinked.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show

from ..problem import Problem

# A link is a *leap* if it is over this many times as fast as `_usual_paces` gives, which is at
# least what nine in ten stay under. For a random walk that is 1.64 standard deviations, so a leap
# is over eight.
LEAP = 5.0
LEAST_LINKS = 8  # Fewer do not show how fast one cell is, or the cells of one frame.

MOST_ROWS = 20_000_000  # of sightings, and of the frames in the gaps between them
# So that the work follows the size of the file, the gaps may hold only so many frames: a number for
# each spot, and a number that costs little in any case.
MOST_UNSEEN_PER_SPOT = 10
FEW_UNSEEN = 1_000_000


class Sightings(NamedTuple):
    """The mended tracks. The arrays run cell after cell, and each cell's in the order of time.

    Attributes:
        cell: The cell's number. Each piece of a cut track counts as a cell of its own.
        scene: The index of the *scene*, which is one frame of one lane. A lane's scenes have
            consecutive indices.
        x: The position.
        kinds: The index of the cell's type.
        scene_lanes, scene_times: For each scene, the index of its lane, and the time since that
            lane's first frame.
        remarks: What was mended.
    """

    cell: np.ndarray
    scene: np.ndarray
    x: np.ndarray
    kinds: np.ndarray
    scene_lanes: np.ndarray
    scene_times: np.ndarray
    remarks: list[str]


class _Spots(NamedTuple):
    """The file's spots, sorted by track and then by frame.

    Arrays about links are one shorter than these. Their entry i is about spots i and i + 1.
    """

    row: np.ndarray  # in the arrays of `Problem.data`
    track: np.ndarray  # a number, or -1 for a spot in no track
    kinds: np.ndarray
    frame: np.ndarray  # the index in `Problem.frames`
    lane: np.ndarray
    x: np.ndarray


def mend_links(problem: Problem) -> Sightings:
    """Cut the links that cannot be right, and drop the spots that would count twice."""
    spots = _sorted_spots(problem)
    # This gives each pair of a lane and a frame a number of its own.
    frame_count = len(problem.frames)
    pairs, scene = np.unique(spots.lane * frame_count + spots.frame, return_inverse=True)
    # Entry i says whether the spots i and i + 1 are linked.
    is_linked = (np.diff(spots.track) == 0) & (spots.track[1:] >= 0)
    remarks = []

    # A link within one frame joins two spots with the same label. Cut all links of both.
    shares_label = _at_either_end(is_linked & (np.diff(scene) == 0))
    is_linked &= ~shares_label[1:] & ~shares_label[:-1]
    if shares_label.any():
        remarks.append(
            f"{shares_label.sum():,} spots share their track with another in the same frame, as "
            "after a division. They count as neighbours, but their own steps are left out."
        )
    _check_size(scene, is_linked, problem)

    if problem.data.jumps is not None:
        is_jump = is_linked & (np.diff(problem.data.jumps[spots.row]) != 0)
        is_linked &= ~is_jump
        if is_jump.any():
            remarks.append(
                f"Tracks are cut at the {is_jump.sum():,} steps in which the column 'jumps' counts "
                "a long jump. The fitted model is that of the motion between jumps."
            )

    # A random walk goes as far as the root of the time, so a link's *pace* is distance / √time.
    distances = _distances(spots.x, problem)
    root_times = np.sqrt(np.abs(np.diff(problem.times[spots.frame])))
    paces = np.full(len(distances), np.nan)
    paces[is_linked] = distances[is_linked] / root_times[is_linked]
    fastest_pace = LEAP * _usual_paces(paces, spots)
    leaps = np.flatnonzero(is_linked & (paces > fastest_pace) & (fastest_pace > 0))
    if len(leaps):
        is_linked[leaps] = False
        remarks.append(_describe_leaps(leaps, distances, spots, problem))

    kept = ~_lone_spots_in_gaps(spots.x, scene, is_linked, reach=fastest_pace * root_times)
    starts_a_cell = np.append(True, ~is_linked)
    scene_lanes = pairs // frame_count
    times = problem.times[pairs % frame_count]
    return Sightings(
        cell=np.cumsum(starts_a_cell[kept]) - 1,
        scene=scene[kept],
        x=spots.x[kept],
        kinds=spots.kinds[kept],
        scene_lanes=scene_lanes,
        scene_times=times - times[np.searchsorted(scene_lanes, scene_lanes)],
        remarks=remarks,
    )


def _sorted_spots(problem: Problem) -> _Spots:
    data = problem.data
    rows = np.flatnonzero(data.frames >= problem.frames[0])
    track = data.track_numbers()
    rows = rows[np.lexsort((data.frames[rows], track[rows]))]
    kinds = np.zeros(len(rows), np.uint8)
    for kind, name in enumerate(problem.base.type_names):
        kinds[np.asarray(data.types)[rows] == name] = kind
    return _Spots(
        row=rows,
        track=track[rows],
        kinds=kinds,
        frame=np.searchsorted(problem.frames, data.frames[rows]),
        lane=data.group_numbers()[rows],
        x=problem.place.mapped(data.x[rows]),
    )


def _check_size(scene: np.ndarray, is_linked: np.ndarray, problem: Problem) -> None:
    """Refuse tracks that would take too long, before their gaps are filled."""
    spots = len(scene)
    unseen = int((np.diff(scene)[is_linked] - 1).sum())
    if unseen > max(MOST_UNSEEN_PER_SPOT * spots, FEW_UNSEEN):
        raise InputError(
            f"The tracks skip {unseen:,} frames between their {spots:,} spots, and the limit is "
            f"{MOST_UNSEEN_PER_SPOT} for each spot. Cells that were seen together must have the "
            f"same {problem.data.frame_name!r}; round the times, or name a column of frames "
            f"({option('frame_column')})."
        )
    if spots + unseen > MOST_ROWS:
        raise InputError(
            f"With their gaps filled the tracks have {spots + unseen:,} rows, and the limit is "
            f"{MOST_ROWS:,}; keep fewer lanes or frames ({option('where')})."
        )


def _at_either_end(links: np.ndarray) -> np.ndarray:
    """Turn a mask of links into a mask of the spots that they join."""
    return np.append(links, False) | np.append(False, links)


def _distances(x: np.ndarray, problem: Problem) -> np.ndarray:
    """Return the distance from each spot to the next. On a ring it is the short way round."""
    parameters = problem.base
    distances = np.abs(np.diff(x))
    if parameters.periodic:
        return np.minimum(distances, 2 * parameters.half_length - distances)
    return distances


def _usual_paces(paces: np.ndarray, spots: _Spots) -> np.ndarray:
    """Return a pace that most links like each one stay under.

    Some types, some cells and early frames can be much faster than the rest. So a link is compared
    with its own type, with its own track and with its own frame.
    """
    series = pd.Series(paces)
    usual = series.groupby(spots.kinds[1:]).transform("quantile", 0.9).to_numpy()
    for groups in (spots.track, spots.frame):
        grouped = series.groupby(groups[1:])
        has_enough = grouped.transform("count") >= LEAST_LINKS
        usual = np.fmax(usual, grouped.transform("quantile", 0.75).where(has_enough).to_numpy())
    return usual


def _describe_leaps(
    leaps: np.ndarray, distances: np.ndarray, spots: _Spots, problem: Problem
) -> str:
    data = problem.data
    longest = leaps[distances[leaps].argmax()]
    row = spots.row[longest + 1]
    track = show(str(np.asarray(data.tracks)[row]))
    if data.groups is not None:
        track += f" of the lane {show(str(data.groups[row]))}"
    what = (
        "leaps that look like wrong links"
        if len(leaps) > 1
        else "leap that looks like a wrong link"
    )
    return (
        f"Tracks are cut at {len(leaps):,} {what}. The longest, "
        f"{distances[longest]:.3g}, is in track {track} at {data.frame_name!r} = "
        f"{data.frames[row]:g}."
    )


def _lone_spots_in_gaps(
    x: np.ndarray, scene: np.ndarray, is_linked: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """Mark the unlinked spots that are probably the cell missing from some track's gap.

    `Tracks` fills each gap, so such a cell would count twice. In each scene, lone spots and open
    gaps are paired so that the total distance is least (the linear assignment problem). A pair
    counts if the spot is within the gap's `reach` of where the track was last seen.
    """
    lone = np.flatnonzero(~_at_either_end(is_linked))
    gaps = np.flatnonzero(is_linked & (np.diff(scene) > 1))
    is_in_gap = np.zeros(len(scene), bool)
    if not len(gaps) or not len(lone):
        return is_in_gap

    gaps_by_scene: dict[int, list[int]] = {}
    for gap in gaps.tolist():
        for skipped in range(scene[gap] + 1, scene[gap + 1]):
            gaps_by_scene.setdefault(skipped, []).append(gap)
    for index, places in pd.Series(lone).groupby(scene[lone]).indices.items():
        if index not in gaps_by_scene:
            continue
        candidates = lone[places]
        open_gaps = gaps_by_scene[index]
        distances = np.abs(x[candidates, None] - x[open_gaps])
        # Every pair that is out of reach costs the same, so that it cannot sway the others.
        costs = np.minimum(distances / np.maximum(reach[open_gaps], 1e-300), 1)
        rows, columns = linear_sum_assignment(costs)
        within_reach = costs[rows, columns] < 1
        is_in_gap[candidates[rows[within_reach]]] = True
    return is_in_gap
