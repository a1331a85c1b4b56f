"""How far a run is from measured frames.

The measure is the Wasserstein-1 distance, W1: how far mass must be carried, on average, to turn one
distribution into the other.
"""

import itertools
import math
import warnings

import numpy as np
import pandas as pd

from cellagents.data.placement import Observation
from cellagents.metrics.metric_kernels import wasserstein
from cellagents.parameters import STEP_TOLERANCE, CellParameters, has_reached, whole_steps
from pde_companion import AccuracyWarning

from .frame import Frame
from .run import Run


def compare(run: Run, observations: list[Observation]) -> pd.DataFrame:
    """A row for each measured frame, with its W1 to the cells and to the PDE.

    All three are scaled to unit mass, and W1 is in the model's lengths. If the cells divide, the
    row also has the measured mass, the cells' and the PDE's.
    """
    rows = [
        _compare_frame(frame_for(run, observation), observation, run.model.parameters)
        for observation in observations
    ]
    return pd.DataFrame(rows)


def frame_for(run: Run, observation: Observation) -> Frame:
    """The first recorded frame that is not before the measured one, or else the last."""
    for frame in run.frames:
        if has_reached(frame.t, observation.t, frame.parameters.dt):
            return frame
    return run.frames[-1]


def warn_between_steps(observations: list[Observation], dt: float) -> None:
    """Warn of measured frames that fall between two time steps, and suggest a better step.

    The cells exist only at whole steps, so such a frame is compared with a later moment.

    Args:
        observations: The measured frames.
        dt: The model's time step.
    """
    between = [each for each in observations if not _is_whole_step(each.t, dt)]
    if not between:
        return
    interval = min(later.t - earlier.t for earlier, later in itertools.pairwise(observations))
    steps_per_interval = whole_steps(interval / dt)
    better_dt = interval / steps_per_interval
    if math.isclose(better_dt, dt, rel_tol=1e-6):
        suggestion = "or a shorter one"
    else:
        suggestion = f"such as {better_dt:.12g}"
    first = between[0]
    warnings.warn(
        f"{len(between)} of the frames fall between steps of dt = {dt:g}, "
        f"first frame {first.frame:g} at t = {first.t:g}; each is compared at the step after it. "
        f"Give a dt that divides their times, {suggestion}.",
        AccuracyWarning,
        stacklevel=2,
    )


def _is_whole_step(t: float, dt: float) -> bool:
    steps = t / dt
    return abs(steps - round(steps)) <= STEP_TOLERANCE


def _compare_frame(
    frame: Frame, observation: Observation, parameters: CellParameters
) -> dict[str, float]:
    """One row of `compare`."""
    half_length = parameters.half_length
    periodic = parameters.periodic
    measured = np.sort(observation.positions)
    row = {
        "frame": observation.frame,
        "t": frame.t,
        "w1_cells": _wasserstein_of_samples(measured, frame.positions, half_length, periodic),
        "w1_pde": np.nan,
    }
    if frame.density is not None:
        row["w1_pde"] = wasserstein(measured, frame.density, half_length, periodic)
    if parameters.division_rate:
        row["measured_mass"] = parameters.mass * observation.growth
        for name in ("total_mass", "pde_total_mass"):
            if name in frame.metrics:
                row[name] = frame.metrics[name]
    return row


def _wasserstein_of_samples(
    first: np.ndarray, second: np.ndarray, half_length: float, periodic: bool
) -> float:
    """W1 between two sets of positions, each with unit mass.

    Let F and G be their cumulative distributions. To turn the first into the second, the net mass
    that must cross the point x is F(x) - G(x), so

        W1 = ∫ |F(x) - G(x)| dx.

    On a ring, any mass c may also be sent right round, which makes the integrand |F - G - c|. The
    integral is least when c is the median of F - G over the ring.
    """
    # F - G is constant on each stretch from one position to the next.
    breaks = np.sort(np.concatenate([[-half_length, half_length], first, second]))
    lengths = np.diff(breaks)
    starts = breaks[:-1]
    difference = _share_up_to(starts, first) - _share_up_to(starts, second)
    if periodic:
        difference -= np.quantile(difference, 0.5, weights=lengths, method="inverted_cdf")
    return float(np.abs(difference) @ lengths)


def _share_up_to(x: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The empirical cumulative distribution of the positions, at the points x."""
    return np.searchsorted(np.sort(positions), x, side="right") / len(positions)
