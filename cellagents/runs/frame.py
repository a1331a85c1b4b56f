"""One recorded moment."""

from typing import NamedTuple, Self

import numpy as np

from pde_companion import Fields, MeanField
from pde_companion.mean_field import field_for

from ..forces import Forces
from ..model import CellModel
from ..parameters import CellParameters
from ..turnover import Lineage


class Frame(NamedTuple):
    t: float
    ids: np.ndarray  # ascending
    positions: np.ndarray
    density: np.ndarray | None  # the PDE's, while it describes these cells
    metrics: dict[str, float]
    parameters: CellParameters

    @classmethod
    def of(cls, model: CellModel, earlier: "Frame | None" = None) -> Self:
        cells = model.space.cells
        # Ids only ever grow, so the same count and the same last id mean the same cells.
        if earlier and len(earlier.ids) == len(cells) > 0 and earlier.ids[-1] == cells[-1].unique_id:
            ids = earlier.ids
        else:
            ids = np.fromiter((cell.unique_id for cell in cells), np.int64, len(cells))
        density = model.pde.density.copy() if model.pde is not None and model.pde_matches else None
        return cls(model.t, ids, model.space.x.copy(), density, model.metrics(), model.parameters)

    def cell_fields(self, x: np.ndarray) -> Fields:
        return Forces(self.parameters).at(x, self.positions, self.t)

    def field(self) -> MeanField | None:
        if self.density is None:
            return None
        field = field_for(self.parameters, self.density, self.t)
        field.set_state({"density": self.density})  # with the mass that it has grown to
        return field


def all_ids(frames: list[Frame]) -> np.ndarray:
    """Every cell that lives in any frame, ascending. Frames mostly share one array of ids, which is read once."""
    return np.unique(np.concatenate(list({id(frame.ids): frame.ids for frame in frames}.values())))


def parents_of(model: CellModel, ids: np.ndarray) -> np.ndarray:
    return Lineage(*model.get_state()["lineage"]).parents_of(ids)
