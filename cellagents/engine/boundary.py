"""What the lane's ends do to a cell that moves.

`confine` acts at the end of a move, which is all that Euler's and Heun's methods do. But a cell's
random path can meet a wall at any instant of a move, and the paper's §4 truncates it there and
then. The adaptive method therefore calls `meet_walls_on_the_way` first. For a drift that is
constant over the move, that is exact however long the move is.
"""

import math

import numpy as np
from numpy import uint64

from cellagents.parameters import CellParameters
from pde_companion.support.compiling import compiled_in_place, inlined, inner, spliced

from .noise import PERSISTENCE, SIZE

# Compiled code takes the `boundary` parameter as one of these numbers, under the name `wall`.
TRUNCATE = 0
REFLECT = 1
PERIODIC = 2
WALLS = {"truncate": TRUNCATE, "reflect": REFLECT, "periodic": PERIODIC}

# A path that starts at the distance a from a wall and ends at b has met it with the chance
# exp(-2 a b / σ²), where σ² is the variance of its kick. Beyond this a b / σ², that is under 1e-15.
OUT_OF_REACH = 18.0

NO_HEADINGS = np.empty(0)


@compiled_in_place
def confine(x: float, half_length: float, wall: int) -> float:
    """Bring a position back into the lane, however far it has gone."""
    if -half_length <= x < half_length:
        return x
    if wall != TRUNCATE:
        # Lay copies of the lane end to end, and find x's place within its own copy. This is much
        # faster with `floor` than with `%`.
        length = 2 * half_length
        copy = np.floor(x / length + 0.5)
        x -= length * copy
        if wall == PERIODIC:
            # A ring's two ends are one point, which is stored as the left end.
            return x if -half_length <= x < half_length else -half_length
        x *= _mirroring(copy)
    return min(max(x, -half_length), half_length)


@spliced
def _mirroring(copy: float) -> float:
    """Between reflecting walls, every odd copy of the lane is a mirror image. That gives -1."""
    return 1 - 2 * (copy - 2 * np.floor(copy / 2))


@compiled_in_place
def confine_all(x: np.ndarray, half_length: float, wall: int) -> None:
    """Apply `confine` to every position, in place."""
    for i in range(len(x)):
        x[i] = confine(x[i], half_length, wall)


def arrive(
    starts: np.ndarray, moves: np.ndarray, p: CellParameters, headings: np.ndarray = NO_HEADINGS
) -> np.ndarray:
    """Where these moves end. The headings, if there are any, are changed in place."""
    ends = np.empty(len(starts))
    meet_boundary(starts, moves, headings, p.half_length, WALLS[p.boundary], ends)
    return ends


@compiled_in_place
def meet_boundary(
    starts: np.ndarray,
    moves: np.ndarray,
    headings: np.ndarray,
    half_length: float,
    wall: int,
    ends: np.ndarray,
) -> None:
    """Fill `ends` with where the moves lead. A wall that mirrors a cell reverses its heading.

    Without persistence, `headings` is empty. On a ring, the right end counts as the left one.
    """
    right_end = half_length if wall == PERIODIC else math.inf
    n_inside = 0
    for cell in range(len(ends)):
        start = -half_length if starts[cell] == right_end else starts[cell]
        ends[cell] = start + moves[cell]
        n_inside += abs(ends[cell]) < half_length
    if n_inside == len(ends):
        return
    for cell in range(len(ends)):
        end = ends[cell]
        if not abs(end) < half_length:
            ends[cell] = confine(end, half_length, wall)
            if wall == REFLECT and len(headings) > 0 and abs(end) > half_length:
                headings[cell] *= _mirroring(np.floor(end / (2 * half_length) + 0.5))


@inner
def meet_walls_on_the_way(
    starts: np.ndarray,
    moves: np.ndarray,
    kicks: np.ndarray,
    normals: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    span: float,
    half_length: float,
    wall: int,
) -> None:
    """Change the moves of the cells that meet a wall, so that `confine` then gives their true ends.

    Args:
        starts: The positions before the moves.
        moves: The moves as they would be without walls. They are changed in place.
        kicks: The random part of each move.
        normals: The standard normal number from which each kick was made.
        kinds: Each cell's row in `weights`. It is not read if there is only one.
        weights: The table of `noise.kick_weights`.
        span: The time that the moves take.
        half_length: L.
        wall: TRUNCATE or REFLECT. Without persistence, the two are the same process.
    """
    largest_size = 0.0
    for kind in range(len(weights)):
        largest_size = max(largest_size, weights[kind, SIZE])
    out_of_reach = OUT_OF_REACH * largest_size**2
    bits = normals.view(np.uint64)

    for cell in range(len(moves)):
        # Distances are measured from the wall that is nearer to the middle of the move.
        inward = math.copysign(1.0, -(2 * starts[cell] + moves[cell]))
        distance = half_length + inward * starts[cell]
        move = inward * moves[cell]
        if distance * (distance + move) > out_of_reach:
            continue
        kind = kinds[cell] if len(weights) > 1 else 0
        if weights[kind, PERSISTENCE] < span:
            move = _truncated(distance, move, weights[kind, SIZE], bits[cell])
        elif wall == REFLECT and distance + move < 0:
            move = _bounced(distance, move, inward * kicks[cell])
        moves[cell] = inward * move


@inlined
def _truncated(distance: float, move: float, kick_size: float, bits: int) -> float:
    """The move of a jittering cell that the wall holds back at every instant (Lépingle 1995).

    The wall pushes the cell by as much as its free path would have gone beyond it. Given the move
    d, the lowest point of that path is (d - √(d² + 2σ²E)) / 2, where E is standard exponential.
    """
    exponential = -math.log(_uniform_from(bits))
    lowest = (move - math.sqrt(move**2 + 2 * kick_size**2 * exponential)) / 2
    return move + max(0.0, -(distance + lowest))


@inlined
def _bounced(distance: float, move: float, kick: float) -> float:
    """The move of a persistent cell that runs into a wall. Both it and the kick count inward.

    The wall reverses the cell's own velocity, but not its drift, which may hold it on the wall. The
    move that is returned ends as far beyond the wall as the cell is to end before it. So
    `meet_boundary` mirrors it into place, and reverses its heading.
    """
    drifted = move - kick
    share_after_impact = (distance + move) / move
    rebound = share_after_impact * max(drifted - kick, 0.0)
    return -(distance + rebound)


@inlined
def _uniform_from(bits: int) -> float:
    """A uniform random number in (0, 1], made by scrambling the bits of another random number.

    The last digits of a cell's normal number have no bearing on its move, so they can serve as a
    second draw. All methods thus take the same numbers from the generator, however many cells are
    near a wall. The scrambling is that of the generator SplitMix64.
    """
    mixed = uint64(bits)
    mixed = (mixed ^ (mixed >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> uint64(27))) * uint64(0x94D049BB133111EB)
    mixed ^= mixed >> uint64(31)
    return (np.int64(mixed >> uint64(11)) + 1) / 2.0**53
