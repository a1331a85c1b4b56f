"""What the figure of a fit to tracks draws. It is all that a result keeps of the tracks."""

from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters

from .goodness_of_fit import Comparison


class TrackLines(NamedTuple):
    """A sample of the steps, as lines. The first three arrays have a start and an end for each.

    Attributes:
        times: The times.
        measured: The measured positions.
        simulated: The positions in one copy that was simulated from the fit.
        kinds: The index of each step's type.
        lanes: How many lanes these steps come from, and how many there are in all.
    """

    times: np.ndarray
    measured: np.ndarray
    simulated: np.ndarray
    kinds: np.ndarray
    lanes: tuple[int, int] = (1, 1)


class FittedSteps(NamedTuple):
    """The steps that were fitted. Each array has an entry for each.

    Attributes:
        time, x, drift_before: The time, the position and the fitted drift before the step.
        velocity: The measured move over its time.
        drift: The fitted drift, as the mean of its values at the step's two ends.
    """

    time: np.ndarray
    x: np.ndarray
    drift_before: np.ndarray
    velocity: np.ndarray
    drift: np.ndarray


class TrackPicture(NamedTuple):
    """The measured tracks beside the fitted model.

    Attributes:
        parameters: These give the lane and the types.
        lines: The tracks that are drawn.
        last_measured, last_simulated: The positions in every lane, at the end of its film.
        steps: The fitted steps.
        comparisons: The checks of the fit, under the names of their statistics.
        condition: The name of the one that is shown, if several were compared.
    """

    parameters: CellParameters
    lines: TrackLines
    last_measured: np.ndarray
    last_simulated: np.ndarray
    steps: FittedSteps
    comparisons: dict[str, Comparison]
    condition: str = ""
