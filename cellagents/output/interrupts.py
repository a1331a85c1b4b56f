"""Holding Ctrl-C back until the work in hand is finished, so that no model is left mid-step."""

# `_signal` is the C module that `signal` wraps. The wrapper converts each handler to an enum, which
# would add a third to the time of a small model's step.
import _signal as signal
from typing import Self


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
        # Leave Ctrl-C alone if somebody else handles it, such as an enclosing block of this kind.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            try:
                signal.signal(signal.SIGINT, self._note_press)
                self._is_in_charge = True
            except ValueError:
                pass  # Python lets only the main thread set a handler, and interrupts only that.
        return self

    def __exit__(self, error_class: type | None, error: object, traceback: object) -> None:
        if self._is_in_charge:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self.was_pressed and error_class is None:
            raise self._then

    def _note_press(self, signal_number: int, frame: object) -> None:
        self.was_pressed = True
        signal.signal(signal.SIGINT, signal.default_int_handler)
