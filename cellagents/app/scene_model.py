"""The model behind one visitor's page. It can go back to an earlier moment, and prints nothing."""

from typing import Any, NamedTuple

import numpy as np

from cellagents.model.cell import Cell
from cellagents.model.cell_model import CellModel
from pde_companion import MeanField

# The entries of `get_state` that decide how a run goes on. The others are Mesa's bookkeeping.
_DECISIVE_STATE = ("origin", "ticks", "rng", "next_id", "traits", "pde", "exposure")

# A frame takes at least one time step, and all visitors share one server. So the PDE may take only
# this many bins times steps for a unit of time, which is about 50 ms for the longest time step.
# That is enough for the strongest adhesion, at the usual noise.
MOST_WORK_OF_PDE = 6e7


class Snapshot(NamedTuple):
    """The cells of a `SceneModel` at one moment, with the state of its clock, noise and PDE."""

    ids: np.ndarray
    x: np.ndarray
    kinds: np.ndarray
    state: dict[str, Any]

    @property
    def varying_bytes(self) -> int:
        """The size of the parts that can be large: the cells, and the PDE's finer grid."""
        fine = self.state["pde"]["fine_densities"]
        arrays = [self.ids, self.x, self.kinds, *self.state["traits"].values(), fine]
        return sum(array.nbytes for array in arrays if array is not None)


class SceneModel(CellModel):
    """A `CellModel` that always has a PDE.

    Attributes:
        warning: The latest warning, for the page. Python's own would go to the server's console.
    """

    pde: MeanField
    warning = ""
    _distance: float | None = None  # W1 as last measured, unless cells or PDE have changed since

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._ids = np.empty(0, np.int32)
        self._membership_of_ids: int | None = None
        self._set_limits_of_pde()

    def warn_once(self, message: str) -> None:
        self.warning = message

    def restart_pde(self) -> None:
        self._distance = None
        super().restart_pde()
        self._set_limits_of_pde()

    def _set_limits_of_pde(self) -> None:
        # The timeline bounds the work of a frame. The PDE's own check would add a tenth to it.
        self.pde.lift_work_limit()
        self.pde.limit_refinement(MOST_WORK_OF_PDE)

    @property
    def ids(self) -> np.ndarray:
        """The cells' ids. It is the very same array for as long as no cell is born or dies."""
        if self._membership_of_ids != self.space.membership_changes:
            self._keep_ids(np.array([cell.unique_id for cell in self.space.cells], np.int32))
        return self._ids

    def _keep_ids(self, ids: np.ndarray) -> None:
        self._ids = ids
        self._membership_of_ids = self.space.membership_changes

    def distance(self) -> float:
        """The Wasserstein distance between the cells and the PDE, or NaN if no cell is left."""
        if self._distance is None:
            return self.metrics()["wasserstein"]
        return self._distance

    def metrics(self) -> dict[str, float]:
        """Each step ends by measuring, so the frame that follows need not find W1 again."""
        row = super().metrics()
        self._distance = row.get("wasserstein")
        return row

    def update(self, **changes: Any) -> None:
        self._distance = None  # A change can smooth the PDE's density.
        super().update(**changes)

    def snapshot(self) -> Snapshot:
        state = self.get_state()
        return Snapshot(
            ids=self.ids,
            x=self.space.x.copy(),
            kinds=self.space.kinds.copy(),
            state={name: state[name] for name in _DECISIVE_STATE},
        )

    def jump_to(self, snapshot: Snapshot) -> None:
        """Take up a snapshot. The parameters must already be those of its moment."""
        self._distance = None
        if not np.array_equal(snapshot.ids, self.ids):
            self._have_cells(snapshot.ids)
        self.space.x = snapshot.x
        self.space.kinds = snapshot.kinds
        # Adding and removing cells just now was noted as news to the PDE, which goes back too.
        clean_slate = {"turnover": False, "retyped": False, "lineage": ()}
        self.set_state(self.get_state() | clean_slate | snapshot.state)

    def _have_cells(self, ids: np.ndarray) -> None:
        """These cells have no attributes of their own, so any can stand for another."""
        for cell in self.space.cells[len(ids) :]:
            cell.remove()
        for _ in range(len(ids) - self.space.cell_count):
            Cell(self, 0.0)
        for cell, unique_id in zip(self.space.cells, ids.tolist(), strict=True):
            cell.unique_id = unique_id
        self._keep_ids(ids)

    def forget_past(self) -> None:
        """Free what grows without end. The timeline has the changes, and nothing needs lineage."""
        self.change_log.clear()
        self.machinery.population.forget_lineage()
