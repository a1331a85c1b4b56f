"""Turning recorded frames into the dataset that a file holds. `loading.py` is the way back."""

import json
import numbers
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from cellagents.metrics.measures import BY_TYPE, METRICS
from cellagents.model.cell_model import CellModel
from cellagents.model.lane import HEADING
from pde_companion import InputError, MeanField

from . import state
from .cell_attributes import joined
from .frame import Frame, all_ids, parents_of
from .netcdf import ATTRIBUTE_PREFIX, MAX_STORED, PDE_FORMAT, RUN_FORMAT, parameter_attributes

ABSENT = -1  # in `cell_type` and `jumps`, for a cell that is unborn or dead

_LONG_NAMES = {
    "position": "position; NaN before birth and after death",
    "parent": "the cell that divided to make this one, or 0",
    "density": "PDE density; NaN where it does not describe the cells",
    "pde_state": "the density from which the PDE resumes",
    "pde_fine_state": "the same on the solver's own finer grid, one type after another",
    "cell_type": "place of the cell's type in `type`; -1 if absent",
    "jumps": "long jumps that the cell has made so far; -1 if absent",
    "heading": "direction of a persistent cell at the last time, from which it resumes",
}


def run_dataset(model: CellModel, frames: list[Frame], record_every: float | None) -> xr.Dataset:
    """The dataset of a `Run`. The last frame must be of the model as it is now."""
    ids = all_ids(frames)
    if len(frames) * len(ids) > MAX_STORED:
        raise InputError(
            f"{len(ids):,} cells in {len(frames):,} frames pass a file's limit of "
            f"{MAX_STORED:.0e} positions; export run.tracks(), or thin run.frames."
        )
    positions = _cell_table(frames, ids, lambda frame: frame.positions, np.float64(np.nan))
    dataset = xr.Dataset(
        {"position": (("time", "cell"), positions, _described("position"))},
        coords={"time": [frame.t for frame in frames], "cell": ids},
        attrs=_run_attributes(model, frames, record_every),
    )
    parents = parents_of(model, ids)
    if parents.any():
        dataset["parent"] = ("cell", parents, _described("parent"))
    _add_metrics(dataset, [frame.metrics for frame in frames])
    if model.pde is not None:
        _add_pde(dataset, model.pde, frames)
    if model.parameters.n_types > 1:
        _add_types(dataset, model, frames)
    _add_traits(dataset, model, frames)
    for name in frames[-1].attributes or ():
        _add_attribute(dataset, name, frames)
    _add_step_metrics(dataset, model)
    return dataset


def field_dataset(
    field: MeanField, frames: list[Frame], rows: list[dict[str, float]]
) -> xr.Dataset:
    """The dataset of a `FieldRun`, given a row of metrics for each of its frames."""
    parameters = field.parameters
    dataset = xr.Dataset(
        {"density": (("time", "x"), _density_table(field, frames))},
        coords={"time": [frame.t for frame in frames], "x": field.x},
        attrs=PDE_FORMAT.attributes() | parameter_attributes(parameters) | {"bins": field.bins},
    )
    _add_metrics(dataset, rows)
    if parameters.n_types > 1:
        dataset.coords["type"] = np.array(parameters.type_names, dtype=object)
        _add_type_densities(dataset, field, frames)
        _add_type_metrics(dataset, rows)
    return dataset


# The parts of both kinds of dataset


def _density_table(field: MeanField, frames: list[Frame]) -> np.ndarray:
    """The PDE's density, of shape (time, x). It is NaN in frames that have none."""
    blank = np.full(len(field.x), np.nan)
    return np.array([blank if frame.density is None else frame.density for frame in frames])


def _add_type_densities(dataset: xr.Dataset, field: MeanField, frames: list[Frame]) -> None:
    blank = np.full(field.densities.shape, np.nan)
    densities = [blank if frame.densities is None else frame.densities for frame in frames]
    dataset["type_density"] = (("time", "type", "x"), np.array(densities))


def _add_metrics(dataset: xr.Dataset, rows: list[dict[str, float]]) -> None:
    """Add a variable over time for each metric. One that began in mid-run is NaN before that."""
    for name, meaning in METRICS.items():
        if name in rows[-1]:
            values = [row.get(name, np.nan) for row in rows]
            dataset[name] = ("time", values, {"long_name": meaning})


def _add_type_metrics(dataset: xr.Dataset, rows: list[dict[str, float]]) -> None:
    """Gather metrics like "spread.inner" and "spread.outer" into `type_spread(time, type)`.

    A type's name may be any text, so it can be a coordinate but not part of a variable's name.
    """
    type_names = dataset["type"].values.tolist()
    for metric in BY_TYPE:
        columns = [f"{metric}.{type_name}" for type_name in type_names]
        if columns[0] in rows[-1]:
            values = [[row.get(column, np.nan) for column in columns] for row in rows]
            dataset[f"type_{metric}"] = (("time", "type"), values)


# The parts that only a run of cells has


def _described(variable: str) -> dict[str, str]:
    """The attributes that tell a reader what the variable is."""
    return {"long_name": _LONG_NAMES[variable]}


def _cell_table(
    frames: list[Frame],
    ids: np.ndarray,
    values_in: Callable[[Frame], np.ndarray | None],
    absent: np.number,
) -> np.ndarray:
    """A value for each cell in each frame, of shape (time, cell), with a column for each id.

    The value `absent` stands where a cell is unborn or dead, and gives the table its dtype.
    """
    table = np.full((len(frames), len(ids)), absent)
    for row, frame in zip(table, frames, strict=True):
        values = values_in(frame)
        assert values is not None
        row[np.searchsorted(ids, frame.ids)] = values
    return table


def _add_traits(dataset: xr.Dataset, model: CellModel, frames: list[Frame]) -> None:
    """Add what long jumps and persistence have recorded of each cell, if they are in use."""
    ids = dataset["cell"].values
    if frames[-1].jumps is not None:
        table = _cell_table(frames, ids, Frame.jump_counts, np.int32(ABSENT))
        dataset["jumps"] = (("time", "cell"), table, _described("jumps"))
    if model.space.has_trait(HEADING):
        headings = np.full(len(ids), np.nan)
        headings[np.searchsorted(ids, frames[-1].ids)] = model.space.headings
        dataset["heading"] = ("cell", headings, _described("heading"))


def _add_attribute(dataset: xr.Dataset, name: str, frames: list[Frame]) -> None:
    """Add a recorded attribute. Unless it holds numbers, it is stored as places in a list."""
    ids = dataset["cell"].values
    values = joined(frame.values_of(name) for frame in frames)
    if values.dtype == float:
        table = _cell_table(frames, ids, lambda frame: frame.values_of(name), np.float64(np.nan))
        described = {"long_name": f"the cell's {name}; NaN if absent"}
    else:
        states = pd.Index(pd.unique(values[pd.notna(values)]), dtype=object)

        def places_in(frame: Frame) -> np.ndarray:
            return states.get_indexer(frame.values_of(name).astype(object))  # It gives NaN -1.

        table = _cell_table(frames, ids, places_in, np.int32(ABSENT))
        described = {
            "long_name": f"place of the cell's {name} in `states`; -1 if absent",
            "states": json.dumps(states.tolist()),
        }
    dataset[ATTRIBUTE_PREFIX + name] = (("time", "cell"), table, described)


def _add_pde(dataset: xr.Dataset, field: MeanField, frames: list[Frame]) -> None:
    dataset.coords["x"] = field.x
    dataset["density"] = (("time", "x"), _density_table(field, frames), _described("density"))
    # The last frame has no density once the PDE has stopped describing the cells. The PDE goes on
    # all the same, so its state is stored apart.
    dataset["pde_state"] = ("x", field.density, _described("pde_state"))
    fine = field.get_state()["fine_densities"]
    if fine is not None:
        dataset["pde_fine_state"] = ("fine_bin", fine.ravel(), _described("pde_fine_state"))


def _add_types(dataset: xr.Dataset, model: CellModel, frames: list[Frame]) -> None:
    kinds = _cell_table(frames, dataset["cell"].values, lambda frame: frame.kinds, np.int8(ABSENT))
    dataset.coords["type"] = np.array(model.parameters.type_names, dtype=object)
    dataset["cell_type"] = (("time", "cell"), kinds, _described("cell_type"))
    _add_type_metrics(dataset, [frame.metrics for frame in frames])
    if model.pde is not None:
        _add_type_densities(dataset, model.pde, frames)
        # The PDE resumes from each type's density, which takes the place of their total.
        dataset["pde_state"] = (("type", "x"), model.pde.densities, _described("pde_state"))


def _add_step_metrics(dataset: xr.Dataset, model: CellModel) -> None:
    """Add every row of the datacollector's table, without the columns that are not numbers."""
    columns = {
        name: values
        for name, values in model.datacollector.model_vars.items()
        if _are_numbers(values)
    }
    if not columns:
        # A collector of the user's own may have none, but the format needs the table.
        columns = {"t": []}
    dataset["step_metrics"] = (("step", "metric"), np.array(list(columns.values()), dtype=float).T)
    dataset.coords["metric"] = np.array(list(columns), dtype=object)


def _are_numbers(values: list[object]) -> bool:
    # A column can have millions of rows, so each of its types is checked only once.
    value_types = set(map(type, values))
    return all(issubclass(value_type, numbers.Real) for value_type in value_types)


def _run_attributes(
    model: CellModel, frames: list[Frame], record_every: float | None
) -> dict[str, object]:
    attributes = {
        **RUN_FORMAT.attributes(),
        "seed": model.seed,
        "record_every": record_every,
        **parameter_attributes(model.parameters),
        "parameter_history": json.dumps(_parameter_history(frames)),
        "state": state.capture(model),
    }
    return {name: value for name, value in attributes.items() if value is not None}


def _parameter_history(frames: list[Frame]) -> list[dict[str, object]]:
    """An entry for the first frame, and for each at which the parameters or the exposure change."""
    history = []
    previous = None
    for index, frame in enumerate(frames):
        current = (frame.parameters, frame.exposure)
        if current != previous:
            assert frame.exposure is not None
            entry = {
                "first_frame": index,
                "parameters": frame.parameters.plain(in_full=True),
                "exposure": frame.exposure._asdict(),
            }
            history.append(entry)
        previous = current
    return history
