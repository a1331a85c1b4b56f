"""Stopping cleanly: holding Ctrl-C back until the work in hand is done, and acting on signals.

A *stop signal* is SIGTERM or SIGHUP. A cluster sends the first when a job's time is up, and a
terminal sends the second as it is closed. Left to itself, Python dies of either at once.
"""

# `_signal` is the C module that `signal` wraps. The wrapper converts each handler to an enum, which
# would add a third to the time of a small model's step.
import _signal as signal
import contextlib
import multiprocessing
import threading
from collections.abc import Iterator
from typing import Self

# Windows has no SIGHUP.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

# The `DeferredInterrupt`s that the main thread is in, from the outermost on. Only it gets signals.
_deferring: list["DeferredInterrupt"] = []


class Paused(KeyboardInterrupt):
    """Ctrl-C, raised between steps: the run is whole, and can be saved or carried on."""


class DeferredInterrupt:
    """A context that puts off the first Ctrl-C until its end. A second one interrupts at once.

    It is a class, since a generator would add a tenth to the time of a small model's step.

    Args:
        then: The exception to raise at the end of the block, if Ctrl-C was pressed.

    Attributes:
        was_pressed: Whether Ctrl-C has been pressed. A long loop tests this, to stop early.
    """

    def __init__(self, then: type[KeyboardInterrupt] = KeyboardInterrupt) -> None:
        self.was_pressed = False
        self._then = then
        self._is_in_charge = False

    def __enter__(self) -> Self:
        if not _is_main_thread():
            return self
        _deferring.append(self)
        # Leave Ctrl-C alone if somebody else handles it, such as an enclosing block of this kind.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._note_press)
            self._is_in_charge = True
        return self

    def __exit__(self, error_class: type | None, error: object, traceback: object) -> None:
        if self in _deferring:
            _deferring.remove(self)
        if self._is_in_charge:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self.was_pressed and error_class is None:
            raise self._then

    def _note_press(self, signal_number: int, frame: object) -> None:
        self.was_pressed = True
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextlib.contextmanager
def stop_signals_as_ctrl_c() -> Iterator[None]:
    """Within this context, the first stop signal does what Ctrl-C does.

    Later ones do nothing. They often come in pairs, and the second would cut the saving short.
    """
    has_come = False

    def on_signal(signal_number: int, frame: object) -> None:
        nonlocal has_come
        if has_come:
            return
        has_come = True
        if not _deferring:
            raise KeyboardInterrupt
        _deferring[0].was_pressed = True

    # A signal that is ignored, as under nohup, or that has a handler already, is left so. And a
    # pool must be able to end its workers.
    taken = []
    if _is_main_thread() and multiprocessing.parent_process() is None:
        taken = [each for each in STOP_SIGNALS if signal.getsignal(each) == signal.SIG_DFL]
    for each in taken:
        signal.signal(each, on_signal)
    try:
        yield
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
