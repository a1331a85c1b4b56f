"""Saving a long run as it goes, so that a process which is killed loses only its last minutes."""

import math
import time
import warnings
from collections.abc import Callable

import numpy as np

from cellagents.model.cell_model import CellModel
from pde_companion import AccuracyWarning, InputError

SECONDS_BETWEEN_SAVES = 60.0
# A run that is slow to save waits this many times as long, so saving takes about 3% of its time.
WAIT_OVER_COST = 30

# A model step is paused after about this many moves of a cell, which take a few seconds.
MOVES_BETWEEN_PAUSES = 2e7
MOVES_PER_TIME_STEP = 1000  # A time step costs as much as this many, even with no cells.
MOST_PAUSES = 100_000


class Checkpoints:
    """Decides when to save.

    Args:
        save: Writes the run as it is now.
    """

    def __init__(self, save: Callable[[], None]) -> None:
        self._save = save
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES

    def save_if_due(self) -> None:
        started = time.monotonic()
        if started < self._due:
            return
        try:
            self._save()
        except (OSError, InputError) as error:
            # The run is still whole in memory, and the user may free some space before it ends.
            cause = getattr(error, "strerror", None) or error
            message = f"{cause} The run goes on, and saving will be tried again."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        ended = time.monotonic()
        self._due = ended + max(SECONDS_BETWEEN_SAVES, WAIT_OVER_COST * (ended - started))


def pauses(model: CellModel, until: float) -> list[float]:
    """Times at which a very long model step is paused, so that the run can be saved or stopped.

    They follow from the settings and not from the wall clock, because the PDE's own steps depend
    on them, and a run must repeat exactly.
    """
    p = model.parameters
    time_steps = math.ceil(MOVES_BETWEEN_PAUSES / (p.n_cells + MOVES_PER_TIME_STEP))
    if p.substeps <= time_steps:
        return []
    span = max(time_steps * p.dt, (until - model.t) / MOST_PAUSES)
    return (span * np.arange(math.floor(model.t / span) + 1, until / span)).tolist()
