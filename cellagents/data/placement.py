"""Measurements placed on the model's domain: a start, and later frames to compare with.

The *lane* is the stretch along which the cells can move, in the file's units. Its two ends become
the ends of the model's domain, -L and L, where L is `half_length`.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cellagents.output.option_names import option, worded_for
from pde_companion.initial import Profile, bin_values, own_mass, quantiles
from pde_companion.inputs.checks import InputError, check_number, show
from pde_companion.parameters import Parameters

from .measured import Measurements

# To compare a measured profile as if it were cells, it is averaged over this many bins, and then
# stood for by this many of its quantiles.
PROFILE_BINS = 2000
PROFILE_POINTS = 10_000


@dataclass(frozen=True)
class Observation:
    """One measured frame on [-L, L].

    Attributes:
        frame: Its number or time in the file.
        t: Its model time.
        positions: Those of the cells, or evenly spaced quantiles of a profile.
        half_length: L.
        growth: Its mass over that of the starting frame.
    """

    frame: float
    t: float
    positions: np.ndarray
    half_length: float
    growth: float = 1.0

    def histogram(self, bins: int, p: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The measured density in each bin and the bins' edges, to draw beside a model.

        It has the model's starting mass. If the model's cells divide, that is multiplied by the
        measured growth.
        """
        domain = (-self.half_length, self.half_length)
        heights, edges = np.histogram(self.positions, bins, domain, density=True)
        growth = self.growth if p.division_rate else 1
        return heights * p.mass * growth, edges


class Placement:
    """Maps the lane's two ends, in the file's units, to -L and L.

    Args:
        data: What the file holds.
        half_length: L.
        frame: The frame to start from; by default the earliest.
        ends: The lane's lower and upper end. Without them, positions that straddle 0 inside
            [-L, L] are kept as they are. Otherwise the lane is the range of all frames.
        clip: Move cells that lie outside `ends` onto them, in place of refusing the file.
        why: How `ends` were chosen, in words, for the report.
        is_ring: The lane is a ring, so a cell beyond `ends` has gone round, and is not outside.

    Attributes:
        why: How the ends were chosen, in words.
        outside: How many positions are moved onto the ends.
    """

    def __init__(
        self,
        data: Measurements,
        half_length: float,
        frame: float | None = None,
        ends: Sequence[Any] | None = None,
        clip: bool = False,
        *,
        why: str = "as given",
        is_ring: bool = False,
    ) -> None:
        if is_ring and ends is not None and data.values is None:
            data = _wrapped(data, *check_ends(ends))
        self.data = data
        self.half_length = half_length
        self.frame = data.choose_frame(frame)
        if ends is None:
            self.ends, self.why = _infer_lane(data, half_length)
            self.outside = 0
        else:
            self.ends = check_ends(ends)
            self.why = why
            self.outside = self._count_outside(clip)

    def _count_outside(self, clip: bool) -> int:
        """Count the positions beyond the ends, and refuse them unless they may be moved."""
        low, high = self.ends
        used = self.data.x[self.data.frames >= self.frame]
        count = int(((used < low) | (used > high)).sum())
        has_cells = self.data.values is None
        if count == 0 or (clip and has_cells):
            return count
        remedy = "widen the lane"
        if has_cells:
            more = (
                f", or move them onto its ends ({option('clip', True)}), "
                f"or say that they went round a ring ({option('boundary', 'periodic')})"
            )
            remedy += worded_for(command=more, python=more, form="")
        raise InputError(
            f"{self.data.name} has positions from {used.min():g} to {used.max():g}, "
            f"outside the lane from {low:g} to {high:g}; {remedy}."
        )

    def mapped(self, x: np.ndarray) -> np.ndarray:
        """Convert positions in the file's units to positions on [-L, L]."""
        low, high = self.ends
        scaled = (x - (low + high) / 2) * (2 * self.half_length / (high - low))
        # Even without `clip`, rounding may put a position at an end just outside the domain.
        return scaled.clip(-self.half_length, self.half_length)

    def rows_at_start(self) -> np.ndarray:
        """A mask of the entries in each lane's first frame, from the starting frame on."""
        data = self.data
        frames = pd.Series(data.frames).where(data.frames >= self.frame)
        return data.frames == frames.groupby(data.group_numbers()).transform("min").to_numpy()

    def by_lane(self) -> dict[str, "Placement"]:
        """Each lane on its own, under its name, and starting from its own first frame."""
        lanes = {}
        for name, data in self.data.select(self.data.frames >= self.frame).by_group().items():
            lanes[name] = Placement(data, self.half_length, None, self.ends, True, why=self.why)
        return lanes

    def describe(self) -> str:
        """Tell the user what was read, and how it was mapped."""
        low, high = self.ends
        model_length = (high - low) / (2 * self.half_length)
        if math.isclose(model_length, 1):
            scale = "which keeps the file's unit of length"
        else:
            scale = f"so one unit of the model's length is {model_length:.6g} in the file's units"
        lane = (
            f"The lane from {low:g} to {high:g} ({self.why}) is mapped to "
            f"[{-self.half_length:g}, {self.half_length:g}], {scale}."
        )
        return " ".join([self.describe_reading(), *self.cautions(), lane])

    def describe_reading(self) -> str:
        """Tell the user which columns and frame were read."""
        data = self.data
        kind = "cells" if data.values is None else "points of a profile"
        amount = f"{self.rows_at_start().sum():,} {kind}"
        sentences = [f"Read {data.name}: {data.origin}."]
        lanes = data.group_numbers().max() + 1
        if data.grouping is not None and lanes > 1:
            amount += f" in {lanes:,} lanes, from {data.grouping.description}"
        if data.frame_name:
            sentences.append(f"The start is {data.frame_name!r} = {self.frame:g}, with {amount}.")
        else:
            sentences.append(
                f"All rows are pooled into one frame, with {amount}; "
                f"if a column numbers the frames, name it ({option('frame_column')})."
            )
        return " ".join(sentences)

    def cautions(self) -> list[str]:
        """Sentences on whatever the user may not have meant, and should check."""
        sentences = list(self.data.cautions)
        if self.outside:
            sentences.append(
                f"{self.outside:,} positions outside the lane are moved onto its ends."
            )
        return sentences

    def initial(self, frame: float | None = None) -> np.ndarray | Profile:
        """A frame in the form of the `initial` parameter; by default the starting one."""
        return self._as_start(self.data, self.frame if frame is None else frame)

    def initial_by_type(self) -> dict[str, np.ndarray | Profile]:
        """The start of each type of cell, in the form of the `initial` parameter."""
        by_type = self.data.select(self.data.rows(self.frame)).by_type()
        return {name: self._as_start(each, self.frame) for name, each in by_type.items()}

    def shares_of_profiles(self) -> dict[str, float]:
        """Each type's share of the area under the starting profiles."""
        starts = self.initial_by_type()
        areas = {name: own_mass(start, self.half_length) for name, start in starts.items()}
        for name, area in areas.items():
            if area <= 0:
                raise InputError(
                    f"The density of the type {name!r} is zero everywhere in the starting frame; "
                    "choose another frame, or take that type out of the file."
                )
        return {name: area / sum(areas.values()) for name, area in areas.items()}

    def _as_start(self, data: Measurements, frame: float) -> np.ndarray | Profile:
        if data.values is None:
            return self.mapped(data.x[data.rows(frame)])
        profile = data.profile(frame)
        # Each point stands for a strip around it, so the outer values hold for half a spacing more.
        before_first = 1.5 * profile.x[0] - 0.5 * profile.x[1]
        after_last = 1.5 * profile.x[-1] - 0.5 * profile.x[-2]
        x = np.concatenate([[before_first], profile.x, [after_last]])
        return Profile(self.mapped(x), np.pad(profile.values, 1, mode="edge"))

    def observations(self, interval: float) -> list[Observation]:
        """The start and every later frame.

        Args:
            interval: The model time for one unit of the file's frame column.
        """
        interval = check_number("frame_interval", interval, low=1e-15)
        frames = np.unique(self.data.frames)
        if frames[-1] == self.frame:
            raise InputError(
                f"{self.data.name} has no frames after the start; omit {option('frame_interval')}."
            )
        observations = []
        for frame in frames[frames >= self.frame].tolist():
            t = (frame - self.frame) * interval
            observation = Observation(
                frame=frame,
                t=float(f"{t:.12g}"),  # This rounds 0.30000000000000004 to the 0.3 that is meant.
                positions=self._as_positions(frame),
                half_length=self.half_length,
                growth=self.mass(frame) / self.mass(self.frame),
            )
            observations.append(observation)
        return observations

    def mass(self, frame: float) -> float:
        """The number of cells in a frame, or the area under its profile."""
        measured = self.initial(frame)
        if isinstance(measured, np.ndarray):
            return len(measured)
        return own_mass(measured, self.half_length)

    def _as_positions(self, frame: float) -> np.ndarray:
        """The cells of a frame, or points that are spread as its profile is."""
        measured = self.initial(frame)
        if isinstance(measured, np.ndarray):
            return measured
        density = bin_values(measured, self.half_length, PROFILE_BINS)
        levels = (np.arange(PROFILE_POINTS) + 0.5) / PROFILE_POINTS
        return quantiles(density, self.half_length, levels)


def _wrapped(data: Measurements, low: float, high: float) -> Measurements:
    """Take whole turns off the positions on a ring that lie beyond its two ends."""
    is_beyond = (data.x < low) | (data.x > high)
    if not is_beyond.any():
        return data
    x = np.where(is_beyond, low + (data.x - low) % (high - low), data.x)
    caution = f"{is_beyond.sum():,} positions beyond the ring's ends are taken to have gone round."
    return dataclasses.replace(data, x=x).with_caution(caution)


class _InferredLane(NamedTuple):
    ends: tuple[float, float]
    why: str


def fits_domain(x: np.ndarray, half_length: float) -> bool:
    """Whether positions straddle 0 inside [-L, L], and so may well be the model's own."""
    return bool(-half_length <= x.min() < 0 < x.max() <= half_length)


def _infer_lane(data: Measurements, half_length: float) -> _InferredLane:
    """Choose the lane's ends when the user gave none."""
    low = float(data.x.min())
    high = float(data.x.max())
    if fits_domain(data.x, half_length):
        return _InferredLane(
            (-half_length, half_length), "the positions fit the domain as they are"
        )
    if low == high:
        raise InputError(
            f"Every position in {data.name} is {low:g}; "
            f"give the lane's two ends ({option('lane')})."
        )
    if data.values is not None:
        # A profile reaches half a spacing beyond its outer points.
        spacings = np.diff(np.unique(data.x))
        low -= spacings[0] / 2
        high += spacings[-1] / 2
    return _InferredLane((low, high), "the range of the data; give the lane's ends to change it")


def check_ends(ends: Sequence[Any], name: str = "lane") -> tuple[float, float]:
    """Check what a user gave as the two ends of a lane or a view, which may be anything."""
    if np.shape(ends) != (2,):
        raise InputError(f"{name} is {show(ends)}; give its two ends.")
    low, high = (check_number(f"An end of the {name}", end) for end in ends)
    if low >= high:
        raise InputError(f"The {name} runs from {low:g} to {high:g}; give the lower end first.")
    return low, high
