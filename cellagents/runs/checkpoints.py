"""Saving a long run as it goes, so that a process which is killed loses only its last minutes."""

import math
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cellagents.model.cell_model import CellModel
from cellagents.output.files import PathLike, check_free
from pde_companion import AccuracyWarning, InputError

SECONDS_BETWEEN_SAVES = 60.0
# A run that is slow to save waits this many times as long, so saving takes about 3% of its time.
WAIT_OVER_COST = 30
NUMBERS_PER_SECOND = 1e7  # About this many are saved in a second.

# A model step is paused after about this many moves of a cell, which take a few seconds.
MOVES_BETWEEN_PAUSES = 2e7
MOVES_PER_TIME_STEP = 1000  # A time step costs as much as this many, even with no cells.
MOST_PAUSES = 100_000


class Checkpoints:
    """Keeps a file of a run up to date.

    Args:
        path: The file, or None to save nothing.
        overwrite: Whether it may exist already.
        write: Writes the run as it is now. It takes the path, and whether to replace that file.
        count_numbers: Tells about how many numbers the file would hold now.
    """

    def __init__(
        self,
        path: PathLike | None,
        overwrite: bool,
        write: Callable[[Path, bool], None],
        count_numbers: Callable[[], int],
    ) -> None:
        self._path = None if path is None else Path(path)
        if self._path is not None:
            check_free([self._path], overwrite)
        self._overwrite = overwrite
        self._write = write
        self._count_numbers = count_numbers
        self._last_end = time.monotonic()
        self._last_cost = 0.0

    def save(self) -> None:
        if self._path is not None:
            self._write(self._path, self._overwrite)
            self._overwrite = True  # From now on the file is this run's own.

    def save_if_due(self) -> None:
        started = time.monotonic()
        waited = started - self._last_end
        if waited < SECONDS_BETWEEN_SAVES:
            return
        # The run may have grown since the last save, so its size counts too.
        likely_cost = max(self._last_cost, self._count_numbers() / NUMBERS_PER_SECOND)
        if waited < WAIT_OVER_COST * likely_cost:
            return
        try:
            self.save()
        except (OSError, InputError) as error:
            # The run is still whole in memory, and the user may free some space before it ends.
            cause = getattr(error, "strerror", None) or error
            message = f"{cause} The run goes on, and saving will be tried again."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        self._last_end = time.monotonic()
        self._last_cost = self._last_end - started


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
