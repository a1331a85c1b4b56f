"""A model, as far as its cells need to know it. `cell_model.py` adds what users see."""

import math

from cellagents.cell_keywords import CellAttributes
from cellagents.parameters import CellParameters

from .lane import Lane
from .machinery import Machinery
from .mesa_compat import BaseModel


class CellHost(BaseModel, CellAttributes):
    """The base of `CellModel`. With it, `cell.py` need not import `cell_model.py`."""

    parameters: CellParameters
    space: Lane
    machinery: Machinery

    @property
    def t(self) -> float:
        """The model time. Mesa's own clock counts model steps."""
        return self.machinery.clock.t

    def __repr__(self) -> str:
        name = type(self).__name__
        if not hasattr(self, "machinery"):
            return f"<{name}, not yet built>"
        with_pde = "" if self.machinery.companion.field is None else " and their PDE"
        return f"<{name}: {self.space.cell_count:,} cells{with_pde}, at t = {self.t:g}>"

    def _model_time_at(self, mesa_time: float) -> float:
        time_of_step = self.parameters.dt * self.parameters.substeps
        return self.t + (math.floor(mesa_time) - math.floor(self.time)) * time_of_step
