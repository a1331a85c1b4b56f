"""A microscope's stage that wanders, so that all the cells in a picture shift together.

Such shifts add to every step, and would pass for diffusion. Cells that pull on each other also move
together, but only if they are near. So the stage shows itself in two sets of cells that cannot feel
each other: those at opposite ends of a lane, or else those of different lanes.

A *film* is a series of pictures with shifts of its own. Each lane is one if the stage travels from
well to well, and all lanes together are one if they lie in the same picture.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

from .measured import Measurements
from .track_steps import TrackSteps, short_way, usual_size

Ends = tuple[float, float]

# Shifts are taken out if chance would give them only this rarely, and if they make up more than
# this share of a step's variance. Smaller ones change the diffusion by less than that share.
BY_CHANCE = 1e-3
NOTABLE_SHARE = 0.02
# With fewer cells than this in a lane, their mean step is mostly their own motion.
FEWEST_CELLS = 5
LEAP = 6.0  # A step so many usual ones away from those of its frame is a wrong link or a jump.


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


class Wandering(NamedTuple):
    """The stage, and for each spot its film and how far that had shifted since its start."""

    stage: Stage
    films: np.ndarray
    shifts: np.ndarray


def measure_stage(
    data: Measurements, steps: TrackSteps, ends: Ends, is_ring: bool, has_cue: bool
) -> Wandering | None:
    """Measure how the stage has wandered, if far-apart cells shift together.

    Args:
        data, steps: The tracks, and those of their steps that are to be fitted.
        ends: The ends of the lane, the ring or the view.
        is_ring: Whether those are joined.
        has_cue: Whether the model has a cue, to which a steady drift is then left.
    """
    length = ends[1] - ends[0]
    if not len(steps.before):
        return None
    moves = data.x[steps.after] - data.x[steps.before]
    if is_ring:
        moves = short_way(moves, length)
    lanes = data.group_numbers()

    # The two sides of a lane are its outer thirds. On a ring those would touch, so it has two
    # opposite quarters. The cells in between are on neither side.
    place = (data.x[steps.before] - ends[0]) / length
    is_right = (place > 1 / 2) & (place < 3 / 4) if is_ring else place > 2 / 3
    is_left = place < (1 / 4 if is_ring else 1 / 3)
    by_place = np.select([is_left, is_right], ["left", "right"], "neither")
    by_lane = np.where(lanes[steps.before] % 2, "left", "right")

    for is_per_lane, sides in ((True, by_place), (False, by_lane)):
        films = lanes if is_per_lane else np.zeros_like(lanes)
        table = _table_of_steps(data, steps, films, moves, sides)
        has_enough = table.groupby(["film", "frame"]).size().median() >= FEWEST_CELLS
        if (has_enough or not is_per_lane) and (size := _shared_shift(table)):
            return _wandering(data, table, films, size, is_per_lane, has_cue)
    return None


def _table_of_steps(
    data: Measurements, steps: TrackSteps, films: np.ndarray, moves: np.ndarray, sides: np.ndarray
) -> pd.DataFrame:
    """A row for each step from one picture of a film to the next, but for the leaps."""
    start, end = data.frames[steps.before], data.frames[steps.after]
    columns = {"film": films[steps.after], "frame": end, "time": end - start}
    table = pd.DataFrame(columns | {"move": moves, "side": sides})
    picture = pd.Series(data.frames).groupby(films).rank(method="dense").to_numpy()
    table = table[picture[steps.after] - picture[steps.before] == 1]
    # A bump of the stage makes all the steps long, so each is judged against those of its frame.
    pictures = [table["film"], table["frame"]]
    own = (table["move"] - table["move"].groupby(pictures).transform("median")).abs()
    # Leaps are rare. Where most cells rest at a wall, the steps of all the others are no leaps.
    long_steps = own.groupby(pictures).transform("quantile", 0.9, interpolation="lower")
    return table[own <= np.maximum(LEAP * usual_size(own.to_numpy()), 2 * long_steps)]


def _shared_shift(table: pd.DataFrame) -> float | None:
    """The standard deviation of the shift that both sides share in a frame, if there is one."""
    # With all steps scaled to one time, a steady drift is the same even in unevenly spaced frames.
    moves = table["move"] * table["time"].median() / table["time"]
    sides = moves.groupby([table["film"], table["frame"], table["side"]])
    means = sides.mean().unstack().reindex(columns=["left", "right"]).dropna()
    # Cells that reach a wall slow down together, but gradually. A stage changes its pace from one
    # frame to the next, so it is looked for in those changes.
    changes = means.groupby("film").diff().dropna()
    if changes.empty:
        return None
    counts = sides.size().unstack().loc[means.index]
    variances = 1 / counts["left"] + 1 / counts["right"]
    weights = 1 / (variances + variances.groupby("film").shift()).dropna()

    # A shared shift adds to the sum of the two sides, and drops out of their difference. Without
    # one the two scatter alike, however the cells of one side hang together.
    sums = weights * (changes["left"] + changes["right"]) ** 2
    differences = weights * (changes["left"] - changes["right"]) ** 2
    # Each change overlaps the next, so three are worth two independent ones. They are worth fewer
    # still if a few fast cells make most of the scatter, which the fourth powers show.
    worth = 2 / 3 * len(changes)
    if differences.any():
        worth = min(worth, 2 * differences.sum() ** 2 / (differences**2).sum())
    if sums.sum() <= stats.f.isf(BY_CHANCE, worth, worth) * differences.sum():
        return None

    unsteady = means - means.groupby("film").transform("mean")
    shared = np.average(unsteady["left"] * unsteady["right"], weights=1 / variances)
    sudden = np.average(changes["left"] * changes["right"], weights=weights) / 2
    return float(np.sqrt(shared)) if min(shared, sudden) > NOTABLE_SHARE * moves.var() else None


def _wandering(
    data: Measurements,
    table: pd.DataFrame,
    films: np.ndarray,
    size: float,
    is_per_lane: bool,
    has_cue: bool,
) -> Wandering:
    """Add up the mean steps of each film."""
    means = table.groupby(["film", "frame"])[["move", "time"]].mean()
    totals = means.groupby("film").transform("sum")
    # A steady drift may be the cells' own, as towards a cue. But a wandering stage also ends up
    # somewhere, so the drift stays only if it is more than the shifts would give by chance.
    velocities = (means["move"] / means["time"]).groupby("frame").mean()
    needed = stats.t.isf(BY_CHANCE / 2, len(velocities) - 1) * velocities.sem()
    keeps_drift = has_cue or abs(velocities.mean()) > needed
    if keeps_drift:
        means["move"] -= means["time"] * totals["move"] / totals["time"]

    # A picture to which no step leads is taken not to have shifted.
    spots = pd.MultiIndex.from_arrays([films, data.frames], names=["film", "frame"])
    of_pictures = means["move"].reindex(spots.unique().sort_values(), fill_value=0.0)
    shifts = of_pictures.groupby("film").cumsum().reindex(spots).to_numpy()

    n_steps = len(means) / table["film"].nunique()
    drift_error = size / float(table["time"].median()) / np.sqrt(n_steps)
    remark = (
        f"The microscope's stage seems to wander: cells that are far apart shift together, by "
        f"about {size:.2g} in a frame. The mean step of "
        f"{'each lane' if is_per_lane else 'all lanes'} was taken out of every frame, so that it "
        f"does not pass for diffusion.{' Its steady part was left in.' if keeps_drift else ''}"
    )
    return Wandering(Stage(is_per_lane, float(drift_error), remark), films, shifts)


def steadied_between_walls(data: Measurements, wandering: Wandering, ends: Ends) -> Measurements:
    """Take the shifts out, and move each film as little as will bring its cells between the walls.

    That move is needed because the walls may have been measured in any of the frames.
    """
    by_film = pd.Series(data.x - wandering.shifts).groupby(wandering.films)
    least = ends[0] - by_film.transform("min").to_numpy()
    most = ends[1] - by_film.transform("max").to_numpy()
    offsets = np.where(least <= most, np.clip(0, least, most), (least + most) / 2)
    return _moved(data, offsets - wandering.shifts)


def steadied_on_ring(data: Measurements, wandering: Wandering, ends: Ends) -> Measurements:
    """Take the shifts out, and wrap the positions again."""
    x = ends[0] + (data.x - wandering.shifts - ends[0]) % (ends[1] - ends[0])
    return dataclasses.replace(data, x=x)


def steadied_in_view(
    data: Measurements, wandering: Wandering, ends: Ends
) -> tuple[Measurements, Ends]:
    """Take the shifts out, and crop the view to the part that is in sight in all frames."""
    by_film = pd.Series(wandering.shifts).groupby(wandering.films)
    middles = (by_film.transform("min") + by_film.transform("max")).to_numpy() / 2
    shifts = wandering.shifts - middles
    low, high = float(ends[0] - shifts.min()), float(ends[1] - shifts.max())
    data = _moved(data, -shifts)
    is_in_sight = (low <= data.x) & (data.x <= high)
    if not is_in_sight.any():
        raise InputError(
            f"The stage wanders over {np.ptp(shifts):.3g}, so no cell lies in a part of the view "
            f"that is in sight in all frames; pick fewer frames ({option('where')})."
        )
    return data.select(is_in_sight), (low, high)


def _moved(data: Measurements, by: np.ndarray) -> Measurements:
    shifts = by if data.shifts is None else data.shifts + by
    return dataclasses.replace(data, x=data.x + by, shifts=shifts)
