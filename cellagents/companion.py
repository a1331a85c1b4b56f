"""Keeping a model's PDE beside its cells, and knowing whether it still describes them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pde_companion import InputError, MeanField
from pde_companion.initial import deposit
from pde_companion.mean_field import field_for

if TYPE_CHECKING:
    from .model import CellModel


@dataclass
class Companion:
    """What has happened to the cells, since the PDE started, that it knows nothing of."""

    turnover: bool = False  # a birth or a death
    own_moves: bool = False  # a move by a rule of the user's own

    def keep_up(self, model: "CellModel") -> None:
        if model.pde is not None:
            model.pde.advance_to(model.t)
            if self.turnover:
                model.warn_once(
                    "Cells were born or died, but the PDE keeps its mass, so it no longer describes them: "
                    "from here on wasserstein is NaN and no overlay is drawn."
                )


def field_at_start(model: "CellModel") -> MeanField:
    p = model.parameters
    from_profile = p.pde_start == "profile" and not isinstance(p.initial, np.ndarray)
    return field_for(p, p.initial) if from_profile else field_from_cells(model)


def field_from_cells(model: "CellModel") -> MeanField:
    p, x = model.parameters, model.space.x
    if len(x) != p.n_cells:
        raise InputError(
            f"The PDE has the mass of the {p.n_cells} starting cells, and there are now {len(x)}; "
            "build a new model with initial=model.positions."
        )
    return field_for(p, deposit(x, p.half_length, p.bins, p.periodic), model.t)
