"""A run as a zip file: up to three CSV tables, and the script that repeats the run."""

import io
import zipfile

import pandas as pd

from cellagents.model.cell import Cell
from cellagents.model.cell_model import CellModel
from cellagents.output.files import spreadsheet_text
from pde_companion import MeanField


def to_zip(model: CellModel, script: str | None) -> bytes:
    files = {"cells.csv": _cells_table(model).to_csv(index=False)}
    if model.pde is not None:
        files["fields.csv"] = _fields_table(model, model.pde).to_csv(index=False)
    files["metrics.csv"] = _metrics_table(model).to_csv(index=False)
    if script is not None:
        files["scene.py"] = script
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def _cells_table(model: CellModel) -> pd.DataFrame:
    """A row for each cell at the present moment."""
    cells = [agent for agent in model.agents if isinstance(agent, Cell)]
    columns = {
        "t": model.t,
        "cell": [cell.unique_id for cell in cells],
        "position": model.positions,
        "drift": model.drift(),
        "saturation": model.saturations(),
    }
    if model.parameters.n_types > 1:
        names = model.parameters.type_names
        kinds = model.space.kinds[model.machinery.roster.order()]
        columns["type"] = [spreadsheet_text(names[kind]) for kind in kinds]
    return pd.DataFrame(columns)


def _fields_table(model: CellModel, pde: MeanField) -> pd.DataFrame:
    """A row for each bin of the PDE at the present moment."""
    of_cells = model.fields(pde.x)
    of_pde = pde.fields()
    columns = {
        "t": model.t,
        "x": pde.x,
        "pde_density": pde.density,
        "pde_drift": of_pde.drift,
        "pde_saturation": of_pde.saturation,
        "cell_drift": of_cells.drift,
        "cell_saturation": of_cells.saturation,
    }
    if model.parameters.n_types > 1:
        # Each type has a drift of its own, so there is no one drift to list.
        del columns["pde_drift"], columns["cell_drift"]
        by_type = {
            "pde_drift": of_pde.drift,
            "cell_drift": of_cells.drift,
            "pde_density": pde.densities,
        }
        for quantity, rows in by_type.items():
            for type_name, row in zip(model.parameters.type_names, rows, strict=True):
                columns[f"{quantity}.{type_name}"] = row
    return pd.DataFrame(columns)


def _metrics_table(model: CellModel) -> pd.DataFrame:
    """A row for each recorded time. After a rewind, those that lie ahead are left out."""
    metrics = pd.DataFrame(model.datacollector.model_vars)
    if "t" not in metrics:  # A user's own datacollector need not have the time.
        return metrics
    return metrics[metrics["t"] <= model.t]
