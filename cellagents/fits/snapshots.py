"""Frames without identities, as numbers that a solution of the PDE can be compared with.

There are two kinds: `Profiles` of density, and `Clouds` of cells. Each can give the PDE its start,
and can *observe* a solution, which means to compute the numbers that would have been measured.
"""

from typing import NamedTuple

import numpy as np

from cellagents.data.measured import Measurements, rows_by_number
from cellagents.output.option_names import option
from cellagents.parameters import CellParameters
from pde_companion import InputError
from pde_companion.initial import Profile, bin_values, deposit

from .goodness_of_fit import Comparison
from .problem import Problem

# *Marks* divide the lane into so many equal parts. The cells to the left of each are counted.
MARKS = 48
# By default the PDE has a bin for each point of a profile, within these limits.
LEAST_BINS = 200
MOST_BINS = 500
SAMPLES_PER_BIN = 16  # for integrating a profile's mass


class Sample(NamedTuple):
    """A data set, measured or simulated.

    Attributes:
        first: What the PDE starts from: a profile's values, or each type's positions.
        later: The numbers of each later frame.
    """

    first: np.ndarray | list[np.ndarray]
    later: list[np.ndarray]


class Profiles:
    """Densities that were measured at points. A frame's numbers are those densities.

    If the types were measured apart, as in two colours, a frame has all the densities of the first
    type, then those of the second, and so on. Each such type is a *series*.

    Attributes:
        points: The positions of each frame's points.
        series: How many densities were measured at each point.
        measured: The measured densities.
        bins: The size of the PDE's grid that suits these data.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        type_names = [] if problem.data.types is None else problem.base.type_names
        self.series = max(len(type_names), 1)
        self.points = []
        numbers = []
        for frame in _split_into_frames(problem):
            self.points.append(problem.place.mapped(frame.profile(None).x))
            numbers.append(_densities_by_type(frame, type_names))
        self.measured = Sample(numbers[0], numbers[1:])
        self.bins = int(np.clip(len(self.points[0]), LEAST_BINS, MOST_BINS))

    def initial_densities(self, sample: Sample, parameters: CellParameters) -> np.ndarray:
        """Return the sample's first frame on the PDE's grid, with a row for each type."""
        by_series = np.reshape(sample.first, (self.series, -1))
        densities = np.array([self._on_grid(values, parameters) for values in by_series])
        # The types of a model may also share a single measured profile.
        return densities if self.series > 1 else parameters.shares[:, None] * densities

    def _on_grid(self, values: np.ndarray, parameters: CellParameters) -> np.ndarray:
        if not values.any():
            return np.zeros(parameters.n_bins)
        x = self.points[0]
        # Each outer point stands for a strip around it, so extend the profile by half a spacing.
        # `Placement.initial` does the same but cannot serve here: it knows only the measured
        # values, and it rounds the strips' ends differently, which can change the mass below.
        strip_ends = [1.5 * x[0] - 0.5 * x[1], 1.5 * x[-1] - 0.5 * x[-2]]
        profile = Profile([*x, *strip_ends], [*values, values[0], values[-1]])

        # `bin_values` scales to unit mass, so find the profile's own by the midpoint rule.
        half_length = parameters.half_length
        count = SAMPLES_PER_BIN * parameters.n_bins
        left_edges = np.linspace(-half_length, half_length, count, endpoint=False)
        mass = profile(left_edges + half_length / count).mean() * 2 * half_length
        return mass * bin_values(profile, half_length, parameters.n_bins)

    def sharper_start(self) -> np.ndarray:
        """Return the first frame, less the blur that comes from joining its points by lines.

        Between points h apart, those lines lie h² u'' / 12 above a smooth curve u on average.
        """
        values = np.reshape(self.measured.first, (self.series, -1))
        second_differences = np.diff(np.pad(values, [(0, 0), (1, 1)], "edge"), 2)
        return (values - second_differences / 12).clip(0).ravel()

    def observe(self, densities: np.ndarray, frame: int, parameters: CellParameters) -> np.ndarray:
        """Return each series' density at the points of the frame with this index."""
        bins = parameters.n_bins
        centres = parameters.half_length * ((2 * np.arange(bins) + 1) / bins - 1)
        period = 2 * parameters.half_length if parameters.periodic else None
        x = self.points[frame]
        return np.concatenate(
            [np.interp(x, centres, each, period=period) for each in self.as_series(densities)]
        )

    def as_series(self, densities: np.ndarray) -> np.ndarray:
        """Return the types' densities as they were measured: apart, or as their sum."""
        return densities if self.series > 1 else densities.sum(axis=0, keepdims=True)


class Clouds:
    """Cells without identities. A frame's numbers are each type's cumulative mass at the marks.

    Unlike the bars of a histogram, the cumulative mass changes smoothly as a peak travels.

    Attributes:
        positions: For each frame, a list with each type's positions.
        grows: Whether the model's mass may change. If not, every frame stands for the same mass,
            however many cells it holds.
        measured: The measured cells, as a `Sample`.
        bins: The size of the PDE's grid that suits these data.
    """

    bins = 5 * MARKS

    def __init__(self, problem: Problem) -> None:
        parameters = problem.base
        self.problem = problem
        self.grows = bool(parameters.division_rate) or problem.unknowns.frees("division_rate")
        self.positions = [
            _positions_by_type(problem, frame, parameters.type_names)
            for frame in _split_into_frames(problem)
        ]
        for name, x in zip(parameters.type_names, self.positions[0], strict=False):
            if not len(x):
                raise InputError(
                    f"The first frame has no cell of the type {name!r}; start from a later one "
                    f"({option('frame')}), "
                    f"or leave out any lane that lacks a type ({option('where')})."
                )
        self.measured = self.sample(self.positions, parameters)

    def sample(self, positions: list[list[np.ndarray]], parameters: CellParameters) -> Sample:
        """Turn cells, listed like `self.positions`, into the numbers that are fitted."""
        lane = (-parameters.half_length, parameters.half_length)
        first_count = count_cells(positions[0])
        later = []
        for frame in positions[1:]:
            counts = np.array([np.histogram(x, MARKS, lane)[0] for x in frame])
            # So many cells together weigh the model's `mass`.
            cells_in_mass = first_count if self.grows else max(counts.sum(), 1)
            masses = counts * parameters.mass / cells_in_mass
            later.append(_cumulative(masses, parameters.periodic))
        return Sample(positions[0], later)

    def initial_densities(self, sample: Sample, parameters: CellParameters) -> np.ndarray:
        """Return the sample's first frame on the PDE's grid, with a row for each type."""
        cells_per_length = np.zeros((len(sample.first), parameters.n_bins))
        for kind, x in enumerate(sample.first):
            if len(x):
                shape = deposit(x, parameters.half_length, parameters.n_bins, parameters.periodic)
                cells_per_length[kind] = shape * len(x)
        cell_mass = parameters.mass / count_cells(sample.first)
        return cell_mass * cells_per_length

    def sharper_start(self) -> list[np.ndarray]:
        """Return the first frame as it is, since only the PDE's grid blurs positions."""
        return self.positions[0]

    def observe(self, densities: np.ndarray, frame: int, parameters: CellParameters) -> np.ndarray:
        """Return each type's cumulative mass at the marks, which are the same in every frame."""
        bins = parameters.n_bins
        with_zero_first = np.pad(densities, [(0, 0), (1, 0)])
        at_edges = np.cumsum(with_zero_first, axis=1) * 2 * parameters.half_length / bins
        edges = np.linspace(0, 1, bins + 1)
        marks = np.linspace(0, 1, MARKS + 1)
        at_marks = [np.interp(marks, edges, of_type) for of_type in at_edges]
        return _cumulative(np.diff(at_marks), parameters.periodic)


Snapshots = Profiles | Clouds


class FramePicture(NamedTuple):
    """A solution of the PDE, with the data that it is compared with.

    Attributes:
        snapshots, parameters: One lane's data, and the model on that lane.
        densities: An array of shape (types, bins) for each frame.
        lanes: How many lanes its condition has.
        pairs: For cells, the check of the distances between them in all lanes.
    """

    snapshots: Snapshots
    parameters: CellParameters
    densities: list[np.ndarray]
    lanes: int = 1
    pairs: Comparison | None = None


def count_cells(by_type: np.ndarray | list[np.ndarray]) -> int:
    return sum(len(x) for x in by_type)


def _split_into_frames(problem: Problem) -> list[Measurements]:
    data = problem.data.select(problem.data.frames >= problem.frames[0])
    frame = np.searchsorted(problem.frames, data.frames)
    return [data.select(rows) for rows in rows_by_number(frame)]


def _densities_by_type(frame: Measurements, type_names: list[str]) -> np.ndarray:
    if not type_names:
        return frame.profile(None).values
    by_type = frame.by_type()
    for name in type_names:
        if name not in by_type:
            raise InputError(
                f"The type {name!r} has no profile at {frame.frame_name!r} = {frame.frames[0]:g}; "
                "give every type in every frame, with 0 where it is absent."
            )
    return np.concatenate([by_type[name].profile(None).values for name in type_names])


def _positions_by_type(
    problem: Problem, frame: Measurements, type_names: list[str]
) -> list[np.ndarray]:
    x = problem.place.mapped(frame.x)
    if not type_names:
        return [x]
    return [x[frame.types == name] for name in type_names]


def _cumulative(masses: np.ndarray, periodic: bool) -> np.ndarray:
    """Sum each type's masses between the marks from the left, and join the types in one array.

    Let C be the mass to the left of a mark, M the total, and s the share of the lane that lies to
    the left. Between walls the result is C - M/2, so that counting from the right would only change
    its sign.

    A ring has no natural start. There C - M s, the excess over an even density, returns to 0 after
    a full turn, and another start would only add a constant to it. Taking off its mean removes that
    constant. But an even density then gives 0 whatever its mass, so M/4 is added to show growth.
    """
    to_the_left = np.cumsum(masses, axis=1)
    total = to_the_left[:, -1:]
    centred = to_the_left - masses.sum(axis=1, keepdims=True) / 2
    if periodic:
        share_of_lane = np.arange(1, MARKS + 1) / MARKS
        centred -= total * (share_of_lane - 0.5)
        centred += total / 4 - centred.mean(axis=1, keepdims=True)
    return centred.ravel()
