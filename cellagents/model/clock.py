"""Model time, and the stops that a caller has asked for along the way."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from cellagents.parameters import COUNTLESS_STEPS, whole_steps, without_rounding_dust


class Clock:
    """Counts time steps, called ticks, so that rounding does not build up.

        t = origin + ticks · dt

    The origin is 0, or the time at which dt was last changed.
    """

    def __init__(self, dt: float, origin: float = 0.0, ticks: int = 0) -> None:
        self._dt = dt
        self._origin = origin
        self._ticks = ticks
        self._within_step: float | None = None
        self._limit = math.inf
        self._stops: deque[float] = deque()
        self._on_stop: Callable[[], bool] | None = None

    @property
    def t(self) -> float:
        if self._within_step is not None:
            return self._within_step
        return without_rounding_dust(self._origin + self._ticks * self._dt)

    @property
    def origin(self) -> float:
        return self._origin

    @property
    def ticks(self) -> int:
        return self._ticks

    def tick(self, count: int = 1) -> None:
        """Record that so many time steps have been taken."""
        self._ticks += count

    def set_to(self, origin: float, ticks: int) -> None:
        """Go to a stored moment."""
        self._origin = origin
        self._ticks = ticks

    def set_step(self, dt: float) -> None:
        """Tick by another dt from now on."""
        if dt != self._dt:
            self.set_to(self.t, 0)
            self._dt = dt

    @contextmanager
    def reading(self, t: float) -> Iterator[None]:
        """Within this context, the clock shows this moment of the time step that is under way."""
        before = self._within_step
        self._within_step = without_rounding_dust(t)
        try:
            yield
        finally:
            self._within_step = before

    def time_to_go(self, ticks: int) -> float:
        """The time up to the end of the run, or else that of so many time steps."""
        return ticks * self._dt if self._limit == math.inf else self._limit - self.t

    def ticks_to(self, t: float) -> float:
        """How many time steps lead to t, or just past it. That is 0 once t has been reached."""
        exact = (t - self._origin) / self._dt - self._ticks
        if exact < COUNTLESS_STEPS:
            return max(whole_steps(exact), 0)
        return math.inf

    @contextmanager
    def running_to(
        self, limit: float, stops: Iterable[float], on_stop: Callable[[], bool]
    ) -> Iterator[None]:
        """Within this context, the run must end at `limit`, and pause at each of the `stops`.

        Args:
            limit: The time at which to end, even in the middle of a model step.
            stops: The times at which to call `on_stop`, for example to record a frame.
            on_stop: Returns True to end the present model step there.
        """
        self._limit = limit
        self._stops = deque(sorted(stops))
        self._on_stop = on_stop
        try:
            yield
        finally:
            self._limit = math.inf
            self._stops = deque()
            self._on_stop = None

    def ticks_within_limit(self, count: int) -> int:
        """As many of `count` time steps as can be taken without passing the limit."""
        if self._limit == math.inf:
            return count
        return int(min(count, self.ticks_to(self._limit)))

    def ticks_before_pause(self, count: int) -> int:
        """As many of `count` time steps as lead to the next stop, but at least one."""
        if not self._stops:
            return count
        return int(max(1, min(count, self._ticks_to_next_stop())))

    def _ticks_to_next_stop(self) -> float:
        return self.ticks_to(self._stops[0]) if self._stops else math.inf

    def pass_stops(self) -> bool:
        """If any stops have been reached, call `on_stop` once for them all.

        Returns:
            Whether `on_stop` asked to end the model step here.
        """
        if self._on_stop is None or self._ticks_to_next_stop() > 0:
            return False
        while self._ticks_to_next_stop() == 0:
            self._stops.popleft()
        return self._on_stop()

    def __reduce__(self) -> tuple[type, tuple[float, float, int]]:
        """A copy tells the same time, but is not part of the run that is under way."""
        return Clock, (self._dt, self._origin, self._ticks)
