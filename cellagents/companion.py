"""Keeping a model's PDE beside its cells, and knowing whether it still describes them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pde_companion import InputError, MeanField
from pde_companion.initial import deposit
from pde_companion.mean_field import field_for, field_with

if TYPE_CHECKING:
    from .model import CellModel

MOST_STEPS = 300  # of the PDE for one of the cells, who by then jump hundreds of bins at a time


@dataclass
class Companion:
    """What has happened to the cells, since the PDE started, that it knows nothing of."""

    turnover: bool = False  # a birth or a death by the user's own code
    own_moves: bool = False  # a move by a rule of the user's own
    left_behind: bool = False  # growth has made the PDE too slow to follow
    retyped: bool = False  # a cell has changed its type

    def keep_up(self, model: "CellModel") -> None:
        field, p = model.pde, model.parameters
        while field is not None and field.t < model.t and not self.left_behind:
            if p.division_rate and field.total_mass > 10 * p.mass and field.step_size() < p.dt / MOST_STEPS:
                self.left_behind = True
                model.warn_once(
                    f"By t = {field.t:g} growth has raised the speeds so far that the PDE is left there, and no "
                    "overlay is drawn. Give a carrying_capacity, or lower dt."
                )
            else:
                field.advance_to(min(model.t, field.t + 0.2 / p.division_rates.max()) if p.division_rate else model.t)
        if field is not None and self.retyped:
            model.warn_once("Cells changed their type, which the PDE knows nothing of: it keeps each type's mass.")
        if field is not None and self.turnover:
            model.warn_once(
                "Cells were born or died by your own code, which the PDE knows nothing of, so it no longer describes "
                "them: from here on wasserstein is NaN and no overlay is drawn."
            )


def field_at_start(model: "CellModel") -> MeanField:
    p = model.parameters
    from_profile = p.pde_start == "profile" and not isinstance(p.entries("initial")[0], np.ndarray)
    return field_for(p, p.initial) if from_profile else field_from_cells(model)


def field_from_cells(model: "CellModel") -> MeanField:
    p, x = model.parameters, model.space.x
    if not len(x):
        raise InputError("The PDE starts from the cells, and there are now 0; add some first.")
    densities = np.zeros((p.n_types, p.bins))
    for kind, row in enumerate(densities):
        if len(own := x[model.space.kinds == kind]):
            row[:] = deposit(own, p.half_length, p.bins, p.periodic) * (p.mass * len(own) / p.n_cells)
    return field_with(p, densities, model.t)
