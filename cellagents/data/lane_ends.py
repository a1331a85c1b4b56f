"""Where the lanes end, and what their ends are: walls, the seam of a ring, or the edges of a view.

They are what the user states, and walls if they state nothing. The tracks may speak against walls:
on a ring they leap from one end to the other, and in a view they begin and end at the edges. Such
signs stop the fit with a question. A false alarm costs one option, so the tests can be sensitive.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from cellagents.output.option_names import option, where_option, worded_for
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError
from pde_companion.inputs.dotted_keywords import parameter_of

from .measured import Measurements, Question, combined_numbers
from .placement import Placement, check_ends, fits_domain
from .stage import (
    Ends,
    Stage,
    measure_stage,
    steadied_between_walls,
    steadied_in_view,
    steadied_on_ring,
)
from .track_steps import TrackSteps, find_steps, short_way, usual_size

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
# A spot is at an end of the lane if it lies within so many usual steps of it.
END_ZONE = 2.0
# A leap goes across a ring's seam if the other way round it is at most so many usual steps long.
LONGEST_STEP = 4.0
# Wrong links are granted this share of the steps, beyond those that can be seen for what they are.
UNSEEN_WRONG_LINKS = 0.02
LEAST_CROSSINGS = 3
# Tracks show a ring or a view if, between walls, chance would give their signs only this rarely.
BY_CHANCE = 1e-3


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
    switched_on = [name for name, value in keywords.items() if not is_off(value)]
    in_use = set(map(parameter_of, [*free, *switched_on]))
    ends = None if lane is None else check_ends(lane)
    if view is not None:
        _check_view(data, lane, is_ring, "wall_adhesion" in in_use)
        ends = check_ends(view, "view")
    declaration = CellParameters.declarations()["half_length"]
    half_length = declaration.check("half_length", keywords.get("half_length", 1.0))

    start = data.choose_frame(frame)
    why = "as given"
    if data.groups is not None and not (is_ring and ends):
        data = aligned(data, ends, half_length, clip).with_caution(_unequal_lengths_caution(data))
    steps = None if data.tracks is None else find_steps(data)
    if steps is not None and is_ring:
        if seam := _seam_of_ring(data, steps, ends, half_length):
            ends, why = seam, "the range of the data; give the ring's ends to change it"
    elif steps is not None and not is_view:
        are_stated = "boundary" in keywords or "wall_adhesion" in in_use
        data = data.with_caution(_doubt_on_walls(data, steps, ends, are_stated))

    # A first placement serves only to find the lane's ends, and to wrap a ring.
    trial = Placement(data, half_length, frame, ends, clip=True, why=why, is_ring=is_ring)
    data = trial.data
    if is_view and not clip:
        _check_all_in_view(trial)
    wandering = None
    if steps is not None:
        is_fitted = data.frames[steps.before] >= start
        steps = steps._replace(before=steps.before[is_fitted], after=steps.after[is_fitted])
        wandering = measure_stage(data, steps, trial.ends, is_ring, has_cue="cue" in in_use)
    if wandering and not (is_ring or is_view):
        # Walls that the data give must be found again, since the wandering has widened their range.
        data = steadied_between_walls(data, wandering, trial.ends)
        trial = Placement(data, half_length, frame, ends, clip=True, why=why)

    low, high = trial.ends
    why = trial.why
    if "half_length" in keywords and not math.isclose(high - low, 2 * half_length):
        raise InputError(
            f"half_length is {half_length:g}, but the lane runs from {low:g} to {high:g}, and a "
            f"fit keeps the file's units; give only the lane's ends ({option('lane')})."
        )
    if wandering and is_ring:
        data = steadied_on_ring(data, wandering, trial.ends)
    elif wandering and is_view:
        data, (low, high) = steadied_in_view(data, wandering, trial.ends)
        why = "the part that stays in sight while the stage wanders"
    # Some of the cells' own motion is taken out with the stage's, which may push them past a wall.
    slack = float(np.ptp(wandering.shifts)) if wandering else 0.0
    clip = clip or _is_nearly_within(data.x[data.frames >= start], (low - slack, high + slack))
    place = Placement(data, (high - low) / 2, frame, (low, high), clip, why=why)
    return PlacedData(place, is_ring, is_view, wandering.stage if wandering else None)


def _is_nearly_within(x: np.ndarray, ends: Ends) -> bool:
    low, high = ends
    return bool(max(low - x.min(), x.max() - high) < LARGEST_OVERSHOOT * (high - low))


def _check_all_in_view(place: Placement) -> None:
    used = place.data.x[place.data.frames >= place.frame]
    low, high = place.ends
    if not _is_nearly_within(used, place.ends):
        raise InputError(
            f"{place.data.name} has positions from {used.min():g} to {used.max():g}, outside the "
            f"view from {low:g} to {high:g}; widen it, or crop the picture to it, as with "
            f"{where_option('x', f'{low:g}:{high:g}')}."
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


def aligned(data: Measurements, ends: Ends | None, half_length: float, clip: bool) -> Measurements:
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


# The signs of a ring and of a view


def _doubt_on_walls(
    data: Measurements, steps: TrackSteps, ends: Ends | None, are_stated: bool
) -> str | None:
    """Stop at signs of a ring or a view. If the user has stated walls, only return a caution."""
    length = float(np.ptp(data.x))
    if not length:
        return None
    fills_lane = ends is not None and FILLED < length / (ends[1] - ends[0]) < 1 / FILLED
    seen_ends = ends if ends and fills_lane else _rounded_range(data.x)
    if crossings := _crossings_of_seam(data, steps):
        seen = f"{crossings:,} steps leap from one end of the lane to the other, as on a ring"
        remedy = f"If it is one, give {option('boundary', 'periodic')}"
        if not fills_lane:
            remedy += f" and its two ends, which are near {_ends_option('lane', seen_ends)}"
    elif at_edges := _loose_ends_at_edges(data, steps):
        seen = (
            f"Tracks begin or end {at_edges:,} times at the edges of the picture, as in a view of "
            "a longer lane"
        )
        remedy = f"If cells can leave the picture there, give {_ends_option('view', seen_ends)}"
        if ends is not None:
            remedy += f" in place of {option('lane')}"
    else:
        return None
    if are_stated:
        return f"{seen}, but the ends are taken to be walls, as stated. {remedy}."
    raise Question(
        f"{seen}. {remedy}. To keep the walls, state them, as with "
        f"{option('boundary', 'reflect')}.",
        if_not={"boundary": "reflect"},
    )


def _rounded_range(x: np.ndarray) -> Ends:
    """The range of the positions, rounded outwards to numbers that are short enough to type."""
    scale = 10.0 ** (2 - math.floor(math.log10(np.ptp(x))))
    low, high = math.floor(x.min() * scale) / scale, math.ceil(x.max() * scale) / scale
    return float(f"{low:.12g}"), float(f"{high:.12g}")


def _ends_option(key: str, ends: Ends) -> str:
    """The option with its two values, which on a command line follow a single flag."""
    typed = f"{option(key)} {ends[0]:.12g} {ends[1]:.12g}"
    return worded_for(command=typed, python=option(key, ends))


def _seam_of_ring(
    data: Measurements, steps: TrackSteps, ends: Ends | None, half_length: float
) -> Ends | None:
    """Check a stated ring against its tracks. Return its ends, if only the tracks give them."""
    data_range = (float(data.x.min()), float(data.x.max()))
    length = data_range[1] - data_range[0]
    if not _crossings_of_seam(data, steps):
        has_spread = length > (1 + LARGEST_OVERSHOOT) * np.ptp(data.x[data.rows(None)])
        if ends is None and has_spread and not fits_domain(data.x, half_length):
            raise InputError(
                "Too few tracks leap from one end of the ring to the other to show its length, "
                f"and the positions may be unwrapped; give its two ends ({option('lane')})."
            )
        return None
    if ends is None:
        is_usual_ring = np.allclose(data_range, (-half_length, half_length), rtol=0.01)
        return None if is_usual_ring else data_range
    if abs(ends[1] - ends[0] - length) > LARGEST_OVERSHOOT * length:
        raise InputError(
            f"Tracks leap by {length:.3g} from one end of the ring to the other, but the lane runs "
            f"from {ends[0]:g} to {ends[1]:g}; give the two places that are joined "
            f"({option('lane')})."
        )
    return None


def _is_at_an_end(x: np.ndarray, zone: float) -> np.ndarray:
    return (x <= x.min() + zone) | (x >= x.max() - zone)


def _crossings_of_seam(data: Measurements, steps: TrackSteps) -> int:
    """How many steps go from one end to the other, or 0 if wrong links and jumps may explain them.

    On a ring, about a fifth of the steps that start beside the seam go across it. Between walls a
    cell gets to the far end only by a wrong link or a jump, and those are no commoner at the ends
    than anywhere else. So they cannot hide a ring, nor can piles of cells at the walls feign one.
    """
    length = np.ptp(data.x)
    if not (len(steps.before) and length):
        return 0
    moves = data.x[steps.after] - data.x[steps.before]
    round_the_ring = np.abs(short_way(moves, length))
    usual_move = usual_size(round_the_ring)
    longest = LONGEST_STEP * usual_move
    if longest > length / 2:
        return 0  # With such long steps, an ordinary one could not be told from a crossing.
    starts_at_end = _is_at_an_end(data.x, END_ZONE * usual_move)[steps.before]
    crosses = starts_at_end & (np.abs(moves) >= length - longest)
    if not crosses.any():
        return 0

    # Two swapped labels make a leap in each direction, which together count once.
    rows = steps.before[crosses]
    pictures = combined_numbers(data.group_numbers()[rows], data.frames[rows])
    upwards = moves[crosses] > 0
    count = np.maximum(np.bincount(pictures, upwards), np.bincount(pictures, ~upwards)).sum()

    # How often does a wrong link or a jump lead to an end? Those from the middle of the lane show
    # it. If all the cells are at the ends there are none of those, so some more are granted.
    leads_to_end = _is_at_an_end(data.x, longest)[steps.after]
    is_seen = round_the_ring > length / 4
    share = np.mean(leads_to_end * np.where(is_seen, 1.0, UNSEEN_WRONG_LINKS))
    chance = stats.binom.sf(count - 1, starts_at_end.sum(), share)
    return int(crosses.sum()) if count >= LEAST_CROSSINGS and chance < BY_CHANCE else 0


def _loose_ends_at_edges(data: Measurements, steps: TrackSteps) -> int:
    """How often tracks begin or end at the edges, or 0 if they do so as readily elsewhere."""
    usual_move = usual_size(data.x[steps.after] - data.x[steps.before])
    is_at_edge = _is_at_an_end(data.x, END_ZONE * usual_move)
    at_edges = int(is_at_edge[steps.loose_ends].sum())
    # A lost spot leaves two loose ends at one place, so they are counted in pairs.
    n_pairs = (len(steps.loose_ends) + 1) // 2
    chance = stats.binom.sf(at_edges // 2 - 1, n_pairs, is_at_edge.mean())
    return at_edges if chance < BY_CHANCE else 0
