"""What a recording of cells (`Run`) and a recording of the PDE alone (`FieldRun`) share."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import pandas as pd

from cellagents.output.interrupts import DeferredInterrupt, Paused, stop_signals_as_ctrl_c
from cellagents.output.progress import TIME_BAR, Bar
from cellagents.output.units import Units

from .frame import Frame


class Recording(ABC):
    """Frames of a simulation, in order of time.

    Attributes:
        frames: The recorded moments. There is always at least one.
        units: The names of the user's units, and the coordinates to draw in.
    """

    def __init__(self, first_frame: Frame, units: Units) -> None:
        self.units = units
        self.frames = [first_frame]

    def frame_at(self, t: float | None = None) -> Frame:
        """Find the recorded frame that is nearest to a time.

        Args:
            t: A model time. By default, that of the last frame.

        Returns:
            The frame, whose own time is `frame.t`.
        """
        if t is None:
            return self.frames[-1]
        return min(self.frames, key=lambda frame: abs(frame.t - t))

    @abstractmethod
    def metrics(self) -> pd.DataFrame:
        """A table with a column for each metric, and rows in order of time."""


@contextlib.contextmanager
def watched(start: float, until: float, progress: bool) -> Iterator[Callable[[float], bool]]:
    """Show the progress of a simulation, and hold Ctrl-C back until it can stop cleanly.

    A stop signal counts as Ctrl-C.

    Args:
        start: The model time now.
        until: The model time at which the bar is full.
        progress: Whether to show the bar.

    Yields:
        A function to call with each time that has been reached. It moves the bar, and returns
        whether the user has pressed Ctrl-C. If so, the caller should stop.

    Raises:
        Paused: On leaving the context, if the user has pressed Ctrl-C.
    """
    # tqdm warns if rounding takes it past its total, so the bar ends just short of that.
    nearly_full = until * (1 - 1e-12)
    bar = Bar(total=until, initial=start, disable=not progress, bar_format=TIME_BAR)
    with bar, stop_signals_as_ctrl_c(), DeferredInterrupt(Paused) as interrupt:

        def should_stop_at(t: float) -> bool:
            bar.update(min(t, nearly_full) - bar.n)
            return interrupt.was_pressed

        yield should_stop_at
