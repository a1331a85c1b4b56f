"""What is to be fitted: the measurements, their times, and the free and fixed parameters."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellagents.data.measured import Measurements
from cellagents.data.placement import Placement
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, show

from .unknowns import Unknowns

# The time between two frames is divided into one of these numbers of time steps, so that dt has few
# digits. For accuracy alone a count is taken from the first list. Stability may call for more.
USUAL_STEP_COUNTS = (4, 5, 8, 10, 20, 25, 40, 50, 100, 200)
LARGE_STEP_COUNTS = (400, 500, 1000)
# For accuracy, there are so many time steps in the time that adhesion takes to draw cells together.
# Local saturation needs more: it is counted in a narrow window, so it changes fast as a cell moves.
STEPS_PER_AGGREGATION = 90
STEPS_PER_LOCAL_AGGREGATION = 450
STEPS_PER_DIVISION = 20  # in the mean time between two divisions of a cell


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
    """

    place: Placement
    frames: np.ndarray
    times: np.ndarray
    densest: float
    unknowns: Unknowns
    guesses: dict[str, Any]
    given: frozenset[str]
    is_view: bool = False

    @property
    def data(self) -> Measurements:
        return self.place.data

    @property
    def base(self) -> CellParameters:
        """The fixed parameters, with defaults for the free ones."""
        return CellParameters.from_keywords(self.unknowns.fixed)

    @property
    def time_per_frame(self) -> float:
        """The time for one unit of the frame column."""
        return float(self.times[-1] / np.ptp(self.frames))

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

    def time_step(self, parameters: CellParameters, span: float) -> float:
        """Return a dt for simulating cells, which divides a `span` between two frames evenly."""
        if "dt" in self.given:
            return span / max(1, round(span / parameters.dt))
        wanted = max(span * self._step_rate_for_accuracy(parameters), 1)
        needed = span * self._step_rate_for_stability(parameters)
        nearest = min(USUAL_STEP_COUNTS, key=lambda count: abs(math.log(count / wanted)))
        for count in USUAL_STEP_COUNTS + LARGE_STEP_COUNTS:
            if count >= max(nearest, needed):
                return span / count
        return span / math.ceil(needed)

    def _step_rate_for_accuracy(self, parameters: CellParameters) -> float:
        """Return the steps per unit of time that follow adhesion and division closely.

        At the density u, and with the weight w, adhesion draws cells together at a rate of about
        γ w u. A time step should be short beside that, and beside the time between two divisions.
        """
        pull = np.abs(parameters.adhesions).max()
        if isinstance(parameters.weight, tuple):
            pull = pull * np.abs(parameters.weight).max()
        is_local = parameters.saturation == "local"
        steps = STEPS_PER_LOCAL_AGGREGATION if is_local else STEPS_PER_AGGREGATION
        for_adhesion = steps * pull * self.densest
        return max(for_adhesion, STEPS_PER_DIVISION * parameters.division_rates.max())

    def _step_rate_for_stability(self, parameters: CellParameters) -> float:
        """Return the steps per unit of time below which a simulation goes wrong.

        A pressure P of range ε evens out the density u at the rate P u / ε², and a step must not
        overshoot that. Nor may a cell be due to divide more than once in a step.
        """
        for_pressure = 3 * parameters.pressure * self.densest / parameters.pressure_range**2
        return max(for_pressure, 2 * parameters.division_rates.max())
