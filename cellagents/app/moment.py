"""The cells and the PDE at one time, in the one form from which every picture is made."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from cellagents.metrics.gaps.causes import Cause
from cellagents.metrics.gaps.chance import Exposure
from cellagents.model.cell_model import CellModel
from cellagents.model.companion import exposure_at_start
from cellagents.model.start import starting_cells
from cellagents.parameters import CellParameters
from cellagents.runs.frame import Frame, exposure_of, jumps_made, own_cause, standing_causes
from cellagents.runs.gap_words import EXPLANATIONS, NO_PDE
from pde_companion import Fields, MeanField


class Moment(NamedTuple):
    """One time of a live model, or of a recorded run.

    Attributes:
        t: The model time.
        parameters: The parameters at that time.
        ids: Each cell's `unique_id`.
        x: Each cell's position.
        kinds: Each cell's type, as an index into the type names.
        fields: Gives the drift and saturation that the cells make at any positions. It is None in
            a preview, which is made while the code for them is still being compiled.
        pde: The PDE, or None if there is none that still describes the cells.
        distance: The Wasserstein distance W1 between cells and PDE, or NaN.
        remarks: Remarks that hold whether or not the cells and the PDE differ.
        exposure: What the run has been through, which says how far chance alone can part the two.
        own_cause: What in the user's own code could part them, if anything.
        jumps: How many long jumps each cell has made, or None if the run has had none.
        has_own_law: Whether the user's own code moves the cells, so that `fields` may not apply.
    """

    t: float
    parameters: CellParameters
    ids: np.ndarray
    x: np.ndarray
    kinds: np.ndarray
    fields: Callable[[np.ndarray], Fields] | None
    pde: MeanField | None
    distance: float
    remarks: list[str]
    exposure: Exposure
    own_cause: Cause | None
    jumps: np.ndarray | None = None
    has_own_law: bool = False

    @classmethod
    def of_model(cls, model: CellModel, ids: np.ndarray, distance: float) -> Self:
        """The present moment of a live model. It shares the model's arrays, so use it at once."""
        pde = model.pde if model.pde_matches else None
        return cls(
            t=model.t,
            parameters=model.parameters,
            ids=ids,
            x=model.space.x,
            kinds=model.space.kinds,
            fields=model.fields,
            pde=pde,
            distance=distance,
            remarks=_remarks(model, pde),
            exposure=exposure_of(model),
            own_cause=own_cause(model),
            jumps=jumps_made(model),
            has_own_law=not model.follows_stock_law,
        )

    @classmethod
    def measured_from(cls, model: CellModel) -> Self:
        """As `of_model`, for a user's model, which keeps neither its ids nor its distance ready."""
        distance = model.metrics().get("wasserstein", np.nan)
        ids = np.array([cell.unique_id for cell in model.space.cells], int)
        return cls.of_model(model, ids, distance)

    @classmethod
    def of_recorded_frame(cls, model: CellModel, frame: Frame) -> Self:
        """A moment that was recorded from this model."""
        pde = frame.field()
        if pde is not None:
            # A field that is rebuilt from a frame would otherwise pass for one that just started.
            pde.set_state({"age": frame.t})
        return cls(
            t=frame.t,
            parameters=frame.parameters,
            ids=frame.ids,
            x=frame.positions,
            kinds=np.zeros(len(frame.ids), int) if frame.kinds is None else frame.kinds,
            fields=frame.cell_fields,
            pde=pde,
            distance=frame.metrics.get("wasserstein", np.nan),
            remarks=_remarks(model, pde),
            exposure=frame.exposure or exposure_at_start(frame.parameters),
            own_cause=own_cause(model),
            jumps=frame.jumps,
            has_own_law=not model.follows_stock_law,
        )

    @classmethod
    def preview(cls, parameters: CellParameters, seed: int) -> Self:
        """The cells with which a model of this seed will start. This needs no compiled code."""
        x, kinds = starting_cells(parameters, np.random.default_rng(seed))
        return cls(
            t=0.0,
            parameters=parameters,
            ids=np.arange(1, len(x) + 1),
            x=x,
            kinds=kinds,
            fields=None,
            pde=None,
            distance=np.nan,
            remarks=[],
            exposure=exposure_at_start(parameters),
            own_cause=None,
        )

    def pde_is_spiky(self) -> bool:
        """Whether the PDE has only just started from the cells, and is a spike for each of them."""
        if self.pde is None or self.pde.get_state()["age"] != 0:
            return False
        started_from_profile = self.t == 0 and self.parameters.pde_start == "profile"
        return not started_from_profile


def _remarks(model: CellModel, shown_pde: MeanField | None) -> list[str]:
    if shown_pde is not None:
        return [EXPLANATIONS[cause].sentence for cause in standing_causes(model)]
    if model.pde is not None:
        return [NO_PDE]
    return []
