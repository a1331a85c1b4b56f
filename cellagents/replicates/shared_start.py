"""Starting every replicate from the cells of the first run, so that only their noise differs."""

from typing import NamedTuple

import numpy as np

from cellagents.model.cell_model import CellModel
from cellagents.model.start import StartingCells, starting_cells
from cellagents.output.option_names import worded_for
from cellagents.runs.run import Run
from pde_companion import InputError


class SharedStart(NamedTuple):
    """The first run's cells, before and after the user's own code has had its say.

    The two differ only if the `__init__` of a user's model or cell moves, adds or removes cells.

    Attributes:
        to_build: The cells for `CellModel.__init__` to create.
        at_start: The cells that the finished model must have at t = 0.
    """

    to_build: StartingCells
    at_start: StartingCells

    def restore(self, model: CellModel) -> None:
        """Put a new model's cells at the start, since the user's code may place them by chance."""
        if model.space.cell_count != len(self.at_start.positions):
            raise InputError(
                f"{type(model).__name__} starts with another number of cells under each seed, "
                f"so its runs cannot share their start; give {own_starts_option()}."
            )
        model.space.x = self.at_start.positions
        model.space.kinds = self.at_start.kinds


def own_starts_option() -> str:
    """For a message: how to give each replicate a start of its own."""
    return worded_for(command="--own-starts", python="same_start=False")


def shared_start_of(first_run: Run) -> SharedStart:
    """The start that the other replicates take from this run."""
    frame = first_run.frames[0]
    kinds = np.zeros(len(frame.ids), int) if frame.kinds is None else frame.kinds
    # Drawing the cells again from the run's seed shows whether the user's code has changed them.
    drawn = starting_cells(frame.parameters, np.random.default_rng(first_run.model.seed))
    if not np.array_equal(frame.positions, drawn.positions):
        return SharedStart(to_build=drawn, at_start=StartingCells(frame.positions, kinds))

    by_type = np.argsort(kinds, kind="stable")
    cells = StartingCells(frame.positions[by_type], kinds[by_type])
    return SharedStart(to_build=cells, at_start=cells)
