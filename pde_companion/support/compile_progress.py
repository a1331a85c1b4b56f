"""Telling the user why there is a wait for the compiler, and how far along it is."""

import contextlib
import math
import multiprocessing
import sys
import time
from collections.abc import Collection, Iterable, Iterator
from typing import Protocol

SECONDS_BETWEEN_LINES = 4  # where a line cannot be overwritten, as in a log or a notebook
SECONDS_BETWEEN_UPDATES = 0.2  # in a terminal


class Work(Protocol):
    """What is needed here of a `Compilation`."""

    @property
    def size(self) -> int: ...

    @property
    def can_be_kept(self) -> bool: ...

    def share_done(self) -> float: ...


def share_done(works: Collection[Work]) -> float:
    """How much of all these is done, from 0 to 1."""
    whole = sum(work.size for work in works)
    if whole == 0:
        return 1.0
    return sum(work.size * work.share_done() for work in works) / whole


class Wait:
    """The one line of progress that a process shows. It covers all that is known to be coming."""

    def __init__(self) -> None:
        self._expected: list[Work] = []
        self._under_way: list[Work] = []
        self._shown_at = -math.inf
        self._width_on_screen = 0

    def expect(self, works: Iterable[Work]) -> None:
        """Count these in from now on, so that the figure is that of the whole wait."""
        self._expected += [work for work in works if work not in self._expected]

    @contextlib.contextmanager
    def for_function(self, work: Work) -> Iterator[None]:
        """Within this context the function is loaded or compiled. Only `show` prints anything."""
        self._under_way.append(work)
        try:
            yield
        finally:
            self._under_way.pop()
            if not self._under_way:
                self.clear()

    def show_work_of_others(self) -> None:
        """Another process is compiling. Of a sweep's workers, only that one says so."""
        if multiprocessing.parent_process() is None:
            self.show()

    def show(self) -> None:
        """Print the line, unless that was done only just now."""
        if sys.stderr is None:  # A program without a console has nowhere to print.
            return
        is_terminal = sys.stderr.isatty()
        pause = SECONDS_BETWEEN_UPDATES if is_terminal else SECONDS_BETWEEN_LINES
        if time.monotonic() < self._shown_at + pause:
            return
        self._shown_at = time.monotonic()

        line = self._line()
        if is_terminal:
            print(f"\r{line:{self._width_on_screen}}", end="", file=sys.stderr, flush=True)
            self._width_on_screen = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Take the line off the terminal, so that other output starts at the left."""
        if self._width_on_screen:
            print(f"\r{'':{self._width_on_screen}}\r", end="", file=sys.stderr, flush=True)
            self._width_on_screen = 0
            self._shown_at = -math.inf

    def _line(self) -> str:
        outermost = self._under_way[:1]
        is_expected = all(work in self._expected for work in outermost)
        works = self._expected if is_expected else outermost
        if all(work.can_be_kept for work in works):
            remark = "this happens once"
        else:
            remark = "set NUMBA_CACHE_DIR to keep them"
        percent = min(int(100 * share_done(works)), 99)
        return f"cellagents: compiling the fast loops ({remark}): {percent}%"


WAIT = Wait()
