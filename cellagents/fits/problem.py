"""What is to be fitted: the measurements, their times, and the free and fixed parameters."""

import copy
import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cellagents.data.lane_ends import Stage
from cellagents.data.measured import Measurements
from cellagents.data.placement import Placement
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, show

from .unknowns import Unknowns
from .wells import Design

# A tracker may need a few frames to find all cells. Within so many, a count that jumps by over this
# share and by at least so many cells is put down to that.
FIRST_FRAMES = 8
SUDDEN_SHARE = 0.15
SUDDEN_CELLS = 4


@dataclass(frozen=True)
class Problem:
    """A fit's inputs, all in the file's own units.

    Attributes:
        place: The data of all lanes, on one lane. It shifts the middle to 0, and does not rescale.
        frames: The file's own frame numbers, from the starting frame on.
        times: The time of each of those frames, counted from the first.
        densest: The highest density in the data. For cells it is a mean over a quarter of the lane.
        unknowns: The free parameters, and the values of the fixed ones.
        guesses: The first guesses that the user gave for free parameters.
        given: The names of all parameters for which the user gave a value.
        is_view: Whether the lane's ends are only the edges of the picture, which cells may cross.
        stage: The wandering of the stage that was taken out of the positions, if there was any.
        conditions: Their names, with the reference first. If none are compared, the one name is "".
        compared: The parameters that may differ between them.
        unasked: The parameters that are free although the user did not ask for that.
    """

    place: Placement
    frames: np.ndarray
    times: np.ndarray
    densest: float
    unknowns: Unknowns
    guesses: dict[str, Any]
    given: frozenset[str]
    is_view: bool = False
    stage: Stage | None = None
    conditions: tuple[str, ...] = ("",)
    compared: tuple[str, ...] = ()
    unasked: tuple[str, ...] = ()

    @property
    def data(self) -> Measurements:
        return self.place.data

    @functools.cached_property
    def base(self) -> CellParameters:
        """The fixed parameters, with defaults for the free ones."""
        return CellParameters.from_keywords(self.unknowns.fixed)

    @property
    def time_per_frame(self) -> float:
        """The time for one unit of the frame column."""
        return float(self.times[-1] / np.ptp(self.frames))

    @functools.cached_property
    def lane_names(self) -> list[str]:
        """The name of each lane, by its number."""
        groups = self.data.groups
        return [""] if groups is None else [str(name) for name in pd.unique(groups)]

    def design(self, wells: list[str]) -> Design:
        """Return the design of the experiment, for these of its lanes."""
        data = self.data
        condition_of = np.zeros(len(wells), int)
        if len(self.conditions) > 1:
            of_lane = pd.Series(data.conditions).groupby(data.group_numbers()).first()
            named = dict(zip(self.lane_names, of_lane, strict=True))
            condition_of[:] = [self.conditions.index(named[well]) for well in wells]
        return Design(wells, list(self.conditions), condition_of, self.compared)

    def by_condition(self) -> list["Problem"]:
        """Return a problem for each condition. A cell weighs the same in all of them."""
        problems = []
        for name in self.conditions:
            place = copy.copy(self.place)
            place.data = self.data.select(np.asarray(self.data.conditions == name))
            problems.append(dataclasses.replace(self, place=place, conditions=(name,)))
        return problems

    def by_lane(self) -> dict[str, "Problem"]:
        """Return a problem for each lane that has two frames or more, with its own mass."""
        lanes = self.place.by_lane()
        if len(lanes) == 1:
            return dict.fromkeys(lanes, self)
        masses = {name: place.mass(place.frame) for name, place in lanes.items()}
        mass_per_amount = self.base.mass * len(masses) / sum(masses.values())
        if self.data.values is None and "n_cells" not in self.given:
            mass_per_amount = self.base.cell_mass
        problems = {}
        for name, place in lanes.items():
            frames = np.unique(place.data.frames)
            if len(frames) > 1:
                problems[name] = dataclasses.replace(
                    self,
                    place=place,
                    frames=frames,
                    times=(frames - frames[0]) * self.time_per_frame,
                    unknowns=self.unknowns.fixing(mass=float(mass_per_amount * masses[name])),
                )
        return problems

    def time_steps(self, span: float) -> int:
        """Return in how many time steps a simulation covers the span between two frames.

        The engine divides a step as finely as the cells need, so one will do unless `dt` is given.
        """
        return max(round(span / self.base.dt), 1) if "dt" in self.given else 1

    def is_left_at_default(self, parameter: str) -> bool:
        """Whether the parameter is neither given nor free."""
        return parameter not in self.given and not self.unknowns.frees(parameter)

    def with_guesses(self, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
        """Return a copy of theta with the user's first guesses in their places."""
        guessed = CellParameters.from_keywords({**unknowns.fixed, **self.guesses})
        theta = theta.copy()
        for place, unknown in enumerate(unknowns.each):
            if unknown.name in self.guesses or unknown.parameter in self.guesses:
                value = guessed.flat([unknown.name])[unknown.name]
                if not isinstance(value, float):
                    raise InputError(
                        f"{unknown.name} is free, so {show(value)} is a first guess; give one "
                        "number."
                    )
                theta[place] = unknown.convert(value)
        return unknowns.clip(theta)


def count_at_start(counts: np.ndarray) -> float:
    """Return how many cells a lane had at first, from the numbers that were seen in its frames."""
    counts = counts[:FIRST_FRAMES]
    if len(counts) < 4:
        return float(counts[0])
    changes = np.diff(np.log(counts))
    excess = changes - np.median(changes)
    is_sudden = (np.abs(excess) > SUDDEN_SHARE) & (np.abs(np.diff(counts)) >= SUDDEN_CELLS)
    return float(round(counts[0] * np.exp(max(excess[is_sudden].sum(), 0))))
