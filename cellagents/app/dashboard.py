"""Components and `model_params` for Mesa's own dashboard, `SolaraViz`.

apps/mesa_dashboard.py shows their use.
"""

import secrets
import time
from collections.abc import Callable
from typing import Literal

import solara
from mesa.visualization.utils import update_counter

from cellagents.model.cell_model import CellModel
from cellagents.parameters import CellParameters

from .frames import Packer, as_bytes, marks_of_model
from .moment import Moment
from .preparation import PREPARATION
from .widgets import Picture

__all__ = ["HistoryView", "LaneView", "WhenCompiled", "model_params"]

POLL_SECONDS = 0.2


def _slider(name: str, step: float) -> dict[str, object]:
    declaration = CellParameters.declarations()[name]
    assert declaration.slider is not None
    low, high = declaration.slider
    return {
        "label": name.replace("_", " "),
        "value": declaration.default,
        "type": "SliderInt" if declaration.whole else "SliderFloat",
        "min": low,
        "max": high,
        "step": step,
    }


def _menu(name: str) -> dict[str, object]:
    declaration = CellParameters.declarations()[name]
    return {
        "label": name.replace("_", " "),
        "value": declaration.default,
        "type": "Select",
        "values": list(declaration.choices),
    }


# SolaraViz makes a control of each dictionary, and passes the plain values on to the model.
model_params: dict[str, object] = {
    "n_cells": _slider("n_cells", step=1),
    "capacity": _slider("capacity", step=0.01),
    "adhesion": _slider("adhesion", step=0.05),
    "diffusion": _slider("diffusion", step=0.0005),
    "radius": _slider("radius", step=0.01),
    "saturation": _menu("saturation"),
    "weight": _menu("weight"),
    "crowding_weight": _menu("crowding_weight"),
    "boundary": _menu("boundary"),
    "initial": _menu("initial"),
    "substeps": 20,
    "pde": True,
}


@solara.component
def LaneView(model: CellModel) -> None:
    """Show the cells, their histogram with the PDE over it, the drift and the saturation.

    Args:
        model: The model to draw. `SolaraViz` passes it in.
    """
    _show_picture(model, "lane")


@solara.component
def HistoryView(model: CellModel) -> None:
    """Show trajectories over the PDE's space-time picture, and the distance W1 through time.

    Args:
        model: The model to draw. `SolaraViz` passes it in.
    """
    _show_picture(model, "history")


@solara.component
def WhenCompiled(page: Callable[[], object]) -> None:
    """Show a notice while the fast loops are compiled for the first time, then the page.

    Args:
        page: The component that builds the model and shows it.
    """
    PREPARATION.start()
    is_ready, set_ready = solara.use_state(PREPARATION.is_complete)

    def wait_for_compiler() -> None:
        while not PREPARATION.is_complete:
            time.sleep(POLL_SECONDS)
        set_ready(True)

    solara.use_thread(wait_for_compiler, dependencies=[], intrusive_cancel=False)
    if is_ready:
        page()
    else:
        with solara.Column(margin=8):
            solara.Text("Compiling the fast loops, which happens only once.")
            solara.ProgressLinear(True)


def _show_picture(model: CellModel, kind: Literal["lane", "history"]) -> None:
    # Mesa raises this counter after each step. Reading it makes Solara draw again when it does.
    update_counter.get()
    # Each new model gets a new name, which tells the browser to clear the picture.
    run_name = solara.use_memo(lambda: secrets.token_hex(4), [model])
    # Mesa steps in one thread and may draw in another, so the model is held still meanwhile.
    with model.held():
        header, arrays = Packer().pack(Moment.measured_from(model))
        content = as_bytes(arrays)
        header["marks"] = marks_of_model(model, start=0.0)
    header["run"] = run_name
    Picture.element(kind=kind, frame={"header": header, "arrays": content})
