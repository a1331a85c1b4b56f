"""How long a step the present state allows. This is the one rule of the adaptive method.

A step is accurate if no cell's drift changes much during it. Adhesion changes a cell's drift as its
neighbours come closer or pass it, so the main demand is made of pairs of cells. Two cells at the
distance d, whose drifts differ by Δv, allow a step h if any one of these holds:

    Δv h ≤ 0.2 d       They change their distance by only a share of it.
    Δv² h ≤ 3 D        Their noise changes it by more than their drifts do. This is what lets cells
                       pass each other within a steady peak, whose width is about D / Δv. Close
                       neighbours are held to less: see CLOSE_RANKS.
    Δv h ≤ 0.6 ℓ       They move by less than the finest length ℓ that is resolved. This bounds the
                       work if there is no noise, and a peak collapses to a point.

Further demands come from a layer at a wall, from moves that are long beside the sensing radius, and
from the terms that are *stiff*: those that would make cells overshoot and rattle, although they are
nearly at rest. A drift that is a user's function cannot be judged from the cells, so it is probed.

The rule reads only the present state, and never the coming noise. So it cannot bias that noise, and
a run goes on from a stored moment just as it would have.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import uint64

from cellagents.parameters import CellParameters
from pde_companion.grid.discretisation import record
from pde_companion.solver.workspace import largest_magnitude
from pde_companion.support.compiling import compiled_in_place, inlined, inner
from pde_companion.terms import walls
from pde_companion.terms.adhesion import WEIGHT_SAMPLES, strongest_pull
from pde_companion.weights import weight_at

from .sorted_cells import ADHESION, SATURATION, XS

# The record of `make_rule`. Compiled code reads its fields as attributes.
Rule = Any

# The three numbers above. With them, a steady peak comes out about 1% too wide.
SHARE_OF_DISTANCE = 0.2
DRIFT_OVER_NOISE = 3.0
SHARE_OF_FINEST = 0.6
# Between close neighbours the drift changes by a jump, and not by degrees. For cells that are k
# ranks apart, DRIFT_OVER_NOISE is therefore multiplied by k / (k + this).
CLOSE_RANKS = 5

# If the rule would allow a step this many times as long, even Euler's method errs by under 1%.
CALM = 15.0

# In one step, a cell may move by this share of the sensing radius, or of L.
LONGEST_MOVE = 1 / 8
# Adhesion hardly matters if its pull over the radius is under this share of the diffusion.
FAINT_ADHESION = 0.01

# A step may be this long, in units of the time in which a stiff term acts.
FOR_PRESSURE = 0.75
FOR_LOCAL_SATURATION = 0.5
FOR_ADHESION = 0.25
FOR_PERSISTENCE = 0.5
HARMLESS_STIFFNESS = 1 / 3  # Up to this share of such a step, Euler's method will do.
FEW_CELLS = 10

# Cells on one spot are looked for if they are at least this share of all.
SMALLEST_PILE = 1 / 32

# The drift within a layer at a wall counts as even if it varies by less than this share.
EVEN_DRIFT = 0.05
# Otherwise a step may be this many times D / v².
FOR_LAYER = 0.35

PROBE_DEVIATIONS = 5.0  # A probe goes this many standard deviations of a kick beyond the drift.
PROBE_AHEAD = 0.9  # It ends short of the step, or a cue that repeats with each step would pass.

# In one stage of a time step, this share of the cells may divide or jump, and a cell may drift by
# this share of a jump.
SHARE_PER_STAGE = 0.025


def make_rule(p: CellParameters, lane: CellParameters, negligible: float = 0.0) -> Rule:
    """What the rule needs to know of the parameters, and of the lane on which cells are sorted."""
    sensed_range = min(p.radius, p.half_length) if p.senses else p.half_length

    # A kick must be short beside the lane, and beside the radius if adhesion can be felt.
    longest_kick = LONGEST_MOVE * (sensed_range if _feels_adhesion(p) else 2 * p.half_length)
    if_white = 2 * p.diffusions / longest_kick**2
    rate_for_noise = np.minimum(if_white, _own_speeds(p) / longest_kick).max()

    return record(
        half_length=lane.half_length,
        periodic=lane.periodic,
        least_move=SHARE_OF_FINEST * max(p.finest_length, negligible),
        longest_move=LONGEST_MOVE * sensed_range,
        pull_of_one=strongest_pull(p) / p.n_cells,
        diffusion=p.diffusions.min(),
        greatest_diffusion=p.diffusions.max(),
        own_speed=_own_speeds(p).max(),
        persistence=p.persistences.max(),
        rate_for_noise=rate_for_noise,
        per_local_window=1 / p.local_window if p.saturation == "local" else 0.0,
    )


def steady_stiffness(p: CellParameters) -> float:
    """The steps in a unit of time that stiff terms need, wherever the cells are."""
    rate = 0.0
    if _feels_adhesion(p):
        # A steep weight acts as a spring. Within a crowd the pairs show that, but not among a few.
        distances = p.distances_in_reach(WEIGHT_SAMPLES)
        weights = weight_at(p.weight, distances, p.radius)
        slope = np.abs(np.diff(weights)).max() / (distances[1] - distances[0])
        of_few = np.abs(p.adhesions).max() * min(p.mass, FEW_CELLS * p.cell_mass) * slope
        of_all = strongest_pull(p) / min(p.radius, p.half_length)
        # The walls' pull changes with the distance at the rate β w.
        of_walls = 0.0 if p.periodic else np.abs(walls.strengths(p)).sum(axis=0).max()
        rate = max(of_few, of_all, of_walls * np.abs(weights).max()) / FOR_ADHESION
    # A wall tells a straight run from a jitter, unless the run is too short to be resolved.
    run_lengths = np.sqrt(p.diffusions * p.persistences)
    for tau in p.persistences[(run_lengths > p.finest_length) & (not p.periodic)]:
        rate = max(rate, 1 / (FOR_PERSISTENCE * tau))
    return rate


def _feels_adhesion(p: CellParameters) -> bool:
    reach = min(p.radius, p.half_length)
    pull_in_even_crowd = strongest_pull(p) * reach / p.half_length
    return bool(p.wall_adhesion or pull_in_even_crowd * reach > FAINT_ADHESION * p.diffusions.max())


def _own_speeds(p: CellParameters) -> np.ndarray:
    """Each type's √(D/τ). A kick is never longer than this speed gives, nor than √(2 D dt)."""
    speeds = np.full(p.n_types, math.inf)
    np.divide(p.diffusions, p.persistences, out=speeds, where=p.persistences > 0)
    return np.sqrt(speeds)


@compiled_in_place
def longest_part(
    floats: np.ndarray,
    drift: np.ndarray,
    boxed_rule: np.ndarray,
    stiffness: float,
    time_left: float,
) -> float:
    """The longest step that the state allows. If that is CALM times `time_left`, it is no more.

    Args:
        floats: The table of `SortedCells`.
        drift: The cells' whole drift, by rank.
        boxed_rule: The record of `make_rule`, as the one entry of an array.
        stiffness: The steps in a unit of time that the pressure and `steady_stiffness` need.
        time_left: The time that is to be covered.
    """
    rule = boxed_rule[0]
    n = len(drift)
    xs = floats[XS, :n]
    fastest = largest_magnitude(drift)
    longest = min(CALM * time_left, 1 / rule.rate_for_noise, rule.longest_move / fastest)
    longest = _longest_for_pairs(xs, drift, 2 * fastest, rule, longest)
    if rule.greatest_diffusion:
        longest = _longest_for_piles(xs, floats[SATURATION, :n], rule, longest)
    if not rule.periodic:
        longest = _longest_for_layers(xs, drift, rule, longest)

    if rule.per_local_window:
        braking = _strongest_braking(floats[ADHESION, :n], floats[SATURATION, :n])
        stiffness = max(stiffness, braking * rule.per_local_window / FOR_LOCAL_SATURATION)
    if stiffness * time_left > HARMLESS_STIFFNESS:
        longest = min(longest, 1 / stiffness)
    return longest


@inlined
def _longest_for_pair(difference: float, distance: float, ranks_apart: int, rule: Rule) -> float:
    """The longest step that any of the three conditions allows."""
    by_distance = max(SHARE_OF_DISTANCE * distance, rule.least_move) / difference
    # Persistent noise covers less than white noise does, and none in the first 2τ or so.
    by_noise = _noise_allowance(ranks_apart, rule) / difference**2 - 2 * rule.persistence
    return max(by_distance, by_noise)


@inlined
def _noise_allowance(ranks_apart: int, rule: Rule) -> float:
    return DRIFT_OVER_NOISE * rule.diffusion * ranks_apart / (ranks_apart + CLOSE_RANKS)


@inlined
def _harmless_difference(longest: float, ranks_apart: int, rule: Rule) -> float:
    """The difference of drifts up to which a pair allows this step, however close its cells are."""
    by_noise = math.sqrt(_noise_allowance(ranks_apart, rule) / (longest + 2 * rule.persistence))
    return max(by_noise, rule.least_move / longest)


@inner
def _longest_for_pairs(
    xs: np.ndarray, drift: np.ndarray, widest_difference: float, rule: Rule, longest: float
) -> float:
    """Shorten the step `longest` until a sample of the pairs allows it.

    The sample has pairs at every scale, from the whole lane down to neighbours, and O(N) in all.
    """
    n = len(xs)
    if n < 2 or widest_difference <= _harmless_difference(longest, 1, rule):
        return longest
    largest_jump = _largest_jump(drift)
    if rule.periodic:
        largest_jump = max(largest_jump, abs(drift[0] - drift[n - 1]))

    ranks_apart = n - 1
    while ranks_apart > 0:
        harmless = _harmless_difference(longest, ranks_apart, rule)
        # Most scales can be passed over, as no pair of theirs can differ by enough.
        if min(widest_difference, ranks_apart * largest_jump) > harmless:
            for left in range(0, n if rule.periodic else n - ranks_apart, 1 + ranks_apart // 8):
                is_over_seam = left + ranks_apart >= n
                right = uint64(left + ranks_apart - n * is_over_seam)
                difference = abs(drift[right] - drift[uint64(left)])
                if difference > harmless:
                    distance = xs[right] - xs[left] + 2 * rule.half_length * is_over_seam
                    allowed = _longest_for_pair(difference, distance, ranks_apart, rule)
                    longest = min(longest, allowed)
        ranks_apart = ranks_apart * 4 // 5
    return longest


@inlined
def _largest_jump(drift: np.ndarray) -> float:
    """The greatest difference between the drifts of neighbours.

    As in `largest_magnitude`, comparing the floats' bits lets the compiler vectorise the loop.
    """
    largest = np.int64(0)
    for rank in range(len(drift) - 1):
        largest = max(largest, np.float64(abs(drift[rank + 1] - drift[rank])).view(np.int64))
    return np.int64(largest).view(np.float64)


@inner
def _longest_for_piles(xs: np.ndarray, saturation: np.ndarray, rule: Rule, longest: float) -> float:
    """Shorten the step for many cells on one spot, as at a start from a point.

    They do not pull each other, so no pair objects. But they will, as soon as noise parts them.
    """
    n = len(xs)
    size = n - 1
    while size > SMALLEST_PILE * n:
        for first in range(0, n - size, 1 + size // 2):
            if xs[first] == xs[first + size] and abs(xs[first]) < rule.half_length:
                difference = 2 * (size + 1) * rule.pull_of_one * abs(saturation[first])
                longest = min(longest, _longest_for_pair(difference, 0.0, 1, rule))
        size //= 2
    return longest


@inner
def _longest_for_layers(xs: np.ndarray, drift: np.ndarray, rule: Rule, longest: float) -> float:
    """Shorten the step for cells that are pressed against a wall.

    Truncation along the path is exact for an even drift. But if the drift varies within the layer,
    the cells must not cross the layer in one step. The wall then counts as a cell at rest.
    """
    n = len(xs)
    for inward in (1, -1):  # This is the direction from the left wall, and then from the right.
        outermost = 0 if inward == 1 else n - 1
        # A layer may hold most of the cells or only a few, so ranks at every scale are tried.
        ranks_from_wall = n - 1
        while ranks_from_wall > 0:
            rank = outermost + inward * ranks_from_wall
            ranks_from_wall = ranks_from_wall * 2 // 3
            pressing = -inward * drift[rank]
            if pressing <= 0 or abs(drift[rank] - drift[outermost]) <= EVEN_DRIFT * pressing:
                continue
            decay_length = rule.diffusion / pressing
            if decay_length > rule.least_move:  # A thinner layer is not resolved.
                distance = rule.half_length + inward * xs[rank]
                move = max(SHARE_OF_DISTANCE * distance, FOR_LAYER * decay_length)
                longest = min(longest, move / pressing)
    return longest


@inner
def _strongest_braking(adhesion: np.ndarray, saturation: np.ndarray) -> float:
    """The most speed that local crowding takes from any cell, which is its pull times 1 - S.

    A ripple in a plateau travels at that speed, and must not cross a cell's window in one step.
    """
    strongest = 0.0
    for rank in range(len(adhesion)):
        factor = saturation[rank]
        if abs(adhesion[rank] * (1 - factor)) > strongest * abs(factor):
            strongest = abs(adhesion[rank] * (1 - factor) / factor)
    return strongest


def longest_by_probe(
    change_after: Callable[[np.ndarray, float], np.ndarray],
    drift: np.ndarray,
    span: float,
    boxed_rule: np.ndarray,
) -> float:
    """The longest step that a user's part of the drift allows, found by trial moves.

    A trial moves each cell as far as it may go in the step. The change in its drift, over the
    length of that move, must then meet the same conditions as a pair of neighbours. As for pairs, a
    result far beyond `span` means that the drift is calm.

    Args:
        change_after: Gives how that part of the drift changes, with these moves in this time.
        drift: The cells' whole drift.
        span: The step to try first.
        boxed_rule: The record of `make_rule`, as the one entry of an array.
    """
    rule = boxed_rule[0]
    is_shortened = False
    while True:
        ahead = PROBE_AHEAD * span
        kick = min(math.sqrt(2 * rule["greatest_diffusion"] * ahead), rule["own_speed"] * ahead)
        moves = drift * ahead + np.copysign(PROBE_DEVIATIONS * kick, drift)
        longest = _longest_for_trial(moves, change_after(moves, ahead), boxed_rule)
        # The result is trusted if it is near the step that was tried. Otherwise a shorter is tried.
        if longest >= span / 2:
            return min(longest, span) if is_shortened else longest
        span = max(longest, span / 4)
        is_shortened = True


@compiled_in_place
def _longest_for_trial(moves: np.ndarray, changes: np.ndarray, boxed_rule: np.ndarray) -> float:
    rule = boxed_rule[0]
    longest = harmless = math.inf
    for cell in range(len(moves)):
        change = abs(changes[cell])
        if change > 0 and (longest == math.inf or change > harmless):
            longest = min(longest, _longest_for_pair(change, abs(moves[cell]), 1, rule))
            harmless = _harmless_difference(longest, 1, rule)
    return longest


def longest_stage(p: CellParameters, fastest: float) -> float:
    """How long the cells may move between two rounds of births, deaths and jumps.

    Those events take turns with the motion, which is known as operator splitting. `fastest` is the
    greatest speed of any cell. It matters since a cell that has jumped soon drifts back.
    """
    rate = max(p.division_rates.max(), p.jump_rates.max()) / SHARE_PER_STAGE
    if p.jump_rate:
        jump = max(p.jump_spread, abs(p.jump_shift))
        rate = max(rate, fastest / max(SHARE_PER_STAGE * jump, p.finest_length))
    return 1 / rate if rate else math.inf
