"""Results that were pickled with release 0.1.0 look for their class here."""

from .result import SweepResult

__all__ = ["SweepResult"]
