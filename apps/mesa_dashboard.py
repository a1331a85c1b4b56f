"""The model in Mesa's own dashboard: `solara run apps/mesa_dashboard.py --no-check-version`.

Mesa applies its sliders on Reset.
"""

import solara
from mesa.visualization import SolaraViz

from cellagents import CellModel
from cellagents.app.dashboard import HistoryView, LaneView, WhenCompiled, model_params
from cellagents.app.server import configure_solara

configure_solara()


def first_model() -> CellModel:
    """The model that is shown until the first Reset, which builds one from `model_params`."""
    return CellModel(pde=True, substeps=20)


@solara.component
def Dashboard() -> None:
    # The model is built inside the page, so that each visitor has one of their own.
    model = solara.use_memo(first_model, dependencies=[])
    SolaraViz(
        model, components=[LaneView, HistoryView], model_params=model_params, name="cellagents"
    )


@solara.component
def Page() -> None:
    WhenCompiled(Dashboard)
