"""What a fit took for granted when a settings file of version 1 was written.

It took the lane for a ring or a view if the tracks looked like one, where it now asks. And it held
some parameters at their defaults, where it now fits them. Both must be stated for such a file to
keep its meaning. The tests for a ring and a view are kept here as they were, numbers and all.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from cellagents.data.lane_ends import aligned, find_lane, is_off
from cellagents.data.measured import Measurements, Question, as_values
from cellagents.data.placement import Placement
from cellagents.data.stage import Ends
from cellagents.data.track_steps import find_steps, usual_size
from pde_companion.inputs.dotted_keywords import parameter_of

from .earlier_defaults import EARLIER_DEFAULTS

_USUALLY_FITTED = ("adhesion", "capacity", "radius", "diffusion")


def earlier_fit(
    data: Measurements, flags: Mapping[str, Any], keywords: Mapping[str, Any], typed: set[str]
) -> dict[str, Any]:
    """The flags to add or replace, for the fit to be the one that it was. None drops a flag.

    Args:
        data: What the fit's files hold.
        flags: The command's flags, from the settings file and from the command line.
        keywords: The model's parameters that those give, with those of their preset.
        typed: The flags from the command line. What they decide has its present meaning.
    """
    texts = as_values(flags.get("free") or [])
    free = [name.strip().replace("-", "_") for text in texts for name in text.split(",")]
    switched_on = [name for name, value in keywords.items() if not is_off(value)]
    in_use = set(map(parameter_of, [*free, *switched_on]))
    frame, clip = flags.get("frame"), bool(flags.get("clip"))
    half_length = keywords.get("half_length", EARLIER_DEFAULTS["half_length"])
    ends = flags.get("view") or flags.get("lane")
    placed = data if data.groups is None else aligned(data, ends, half_length, clip)

    changes: dict[str, Any] = {}
    if data.tracks is not None and not flags.get("view") and not typed & {"lane", "boundary"}:
        changes = _guessed_ends(placed, ends, half_length, keywords, "wall_adhesion" in in_use)
        try:
            if not changes:
                find_lane(data, keywords, frame, ends, None, clip, free)
        except Question as question:
            changes = dict(question.if_not)  # Signs that were not seen then left the walls alone.

    if "free" not in typed:
        ends = changes.get("view") or changes.get("lane") or ends
        low, high = ends or Placement(placed, half_length, frame).ends
        held_at = EARLIER_DEFAULTS | {"radius": (high - low) / 4}
        changes |= {name: held_at[name] for name in _held(free, keywords, in_use)}
    return changes


def _held(free: list[str], keywords: Mapping[str, Any], in_use: set[str]) -> list[str]:
    """The parameters that were held at their defaults, as a whole or in some of their entries."""
    left_open = [name for name in _USUALLY_FITTED if name not in keywords and name not in free]
    if free:
        return left_open
    # Without `free` these were fitted, unless an entry was given or cells did not adhere to cells.
    held = set(map(parameter_of, keywords))
    if is_off(keywords.get("adhesion")) and "wall_adhesion" in in_use:
        held |= {"capacity", "radius"}
    return [name for name in left_open if name in held]


def _guessed_ends(
    data: Measurements,
    lane: Ends | None,
    half_length: float,
    keywords: Mapping[str, Any],
    has_wall_adhesion: bool,
) -> dict[str, Any]:
    """The flags for the ring or the view that the tracks were taken to show, if any."""
    steps = find_steps(dataclasses.replace(data, jumps=None))
    moves = np.abs(data.x[steps.after] - data.x[steps.before])
    usual_move = usual_size(moves)
    low, high = float(data.x.min()), float(data.x.max())
    length = high - low

    leaps = moves[moves > length / 2]
    n_whole = np.count_nonzero(leaps > length - 5 * usual_move)
    may_be_ring = keywords.get("boundary", "periodic") == "periodic"
    if may_be_ring and usual_move < length / 20 and n_whole >= max(3, 0.75 * len(leaps)):
        if lane is None and np.allclose((low, high), (-half_length, half_length), rtol=0.01):
            lane = Placement(data, half_length).ends
        return {"boundary": "periodic", "lane": lane or (low, high)}

    is_at_edge = (data.x < low + 3 * usual_move) | (data.x > high - 3 * usual_move)
    at_edges = np.count_nonzero(is_at_edge[steps.loose_ends])
    chance = stats.binom.sf(at_edges // 2 - 1, (len(steps.loose_ends) + 1) // 2, is_at_edge.mean())
    fills_lane = lane is not None and length > 0.95 * (lane[1] - lane[0])
    has_stated_walls = has_wall_adhesion or (fills_lane and "boundary" in keywords)
    is_ring = keywords.get("boundary") == "periodic"
    if at_edges >= 5 and chance < 1e-5 and not has_stated_walls and not is_ring:
        return {"view": lane if fills_lane else (low, high), "lane": None}
    return {}
