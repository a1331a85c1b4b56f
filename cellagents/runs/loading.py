"""Reading a saved run back into its frames, and into a model that can go on.

Throughout, `code` is the keywords of `Run.load`: the user's functions and classes, which a file
cannot hold.
"""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import xarray as xr

from cellagents.metrics.gaps.chance import Exposure
from cellagents.metrics.measures import BY_TYPE, METRICS
from cellagents.migrations.run_files import upgrade_run
from cellagents.model.cell_model import CellModel
from cellagents.model.collector import MetricsCollector
from cellagents.model.lane import JUMPS
from cellagents.model.mesa_compat import forget_collected
from cellagents.output.units import Units
from cellagents.version import __version__
from pde_companion.inputs.checks import InputError

from . import state
from .cell_attributes import as_array
from .frame import Frame
from .netcdf import ATTRIBUTE_PREFIX, MAX_STORED, PDE_FORMAT, RUN_FORMAT

# What HDF5, xarray or our own reading may raise when a file's content is not what it should be.
_SIGNS_OF_DAMAGE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    IndexError,
    RuntimeError,
    AttributeError,
)


class SavedRun(NamedTuple):
    """All that a `Run` is rebuilt from."""

    model: CellModel
    frames: list[Frame]
    record_every: float | None
    units: Units


def read_run(path: Path, code: Mapping[str, object]) -> SavedRun:
    """Read a run's file. Whatever is wrong with it is reported as an `InputError`."""
    # This refuses unknown keywords before any work is done.
    state.own_keywords(code)
    if not path.is_file():
        raise InputError(
            f"There is no file {path}; give the path of a saved run, such as out/run.nc."
        )
    try:
        # HDF5 is handed the open file, and so takes no lock on it. That would fail if another
        # program held one, or on a network drive. None is needed, as a run is written whole.
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        with file:
            dataset = _read_dataset(file, path)
        upgrade_run(dataset)
        frames = _read_frames(dataset, code)
        units = Units(**json.loads(dataset.attrs.get("drawn_in", "{}")))
        model = _restore_model(dataset, frames, code)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        reason = f"{type(error).__name__}: {str(error)[:100]}"
        raise InputError(
            f"{path} is cut off, damaged or no saved run ({reason}); "
            "copy it again, or repeat the run from its seed."
        ) from error
    return SavedRun(model, frames, dataset.attrs.get("record_every"), units)


# The file


def _read_dataset(file: BinaryIO, path: Path) -> xr.Dataset:
    """Read the whole file into memory, once its header has shown that it is a run."""
    # Times stay plain numbers, whatever their unit. With `phony_dims`, an HDF5 file from another
    # program opens far enough to be refused by name.
    with xr.open_dataset(
        file, engine="h5netcdf", phony_dims="sort", decode_timedelta=False, decode_times=False
    ) as dataset:
        _check_header(dataset, path)
        return dataset.load()


def _check_header(dataset: xr.Dataset, path: Path) -> None:
    format_name = dataset.attrs.get("format")
    if format_name == PDE_FORMAT.name:
        raise InputError(
            f"{path} holds the PDE alone, with no cells to carry on; open it with xarray."
        )
    if format_name != RUN_FORMAT.name:
        raise InputError(f"{path} is not a saved run; give a run.nc that cellagents wrote.")
    version = dataset.attrs["format_version"]
    if version > RUN_FORMAT.version:
        raise InputError(
            f"{path} has format version {version}, and cellagents {__version__} reads up to "
            f"version {RUN_FORMAT.version}; upgrade cellagents."
        )
    if any(math.prod(variable.shape) > MAX_STORED for variable in dataset.variables.values()):
        raise InputError(
            f"{path} holds more than {MAX_STORED:.0e} numbers in one variable; read it with xarray."
        )


# The frames


def _read_frames(dataset: xr.Dataset, code: Mapping[str, object]) -> list[Frame]:
    ids = dataset["cell"].values
    positions = dataset["position"].values
    densities = dataset["density"].values if "density" in dataset else None
    jumps = dataset["jumps"].values if "jumps" in dataset else None
    metrics = _frame_metrics(dataset)
    first_positions = positions[0][~np.isnan(positions[0])]
    history = {
        entry["first_frame"]: entry for entry in json.loads(dataset.attrs["parameter_history"])
    }
    state.check_functions([entry["parameters"] for entry in history.values()], code)

    frames: list[Frame] = []
    for index, t in enumerate(dataset["time"].values.tolist()):
        if index in history or not frames:  # An entry holds until the next.
            entry = history[index]
            parameters = state.rebuild_parameters(entry["parameters"], code, first_positions)
            exposure = Exposure.from_plain(entry["exposure"])
        living_ids, living_positions = _living_cells(ids, positions[index])
        density = None
        if densities is not None and not np.isnan(densities[index, 0]):
            density = densities[index]
        row = {"t": t} | {name: values[index] for name, values in metrics.items()}
        frame = Frame(t, living_ids, living_positions, density, row, parameters, exposure=exposure)
        if jumps is not None:
            frame = frame._replace(jumps=jumps[index][jumps[index] >= 0])
        frames.append(frame)
    frames = _with_attributes(frames, dataset)
    if "cell_type" in dataset:
        return _with_types(frames, dataset)
    return frames


def _frame_metrics(dataset: xr.Dataset) -> dict[str, list[float]]:
    """Each metric's value in each frame. One type's metric is named as in "spread.inner"."""
    metrics = {name: dataset[name].values.tolist() for name in METRICS if name in dataset}
    for metric in BY_TYPE:
        if f"type_{metric}" in dataset:
            type_names = dataset["type"].values.tolist()
            columns = dataset[f"type_{metric}"].values.T.tolist()
            for type_name, values in zip(type_names, columns, strict=True):
                metrics[f"{metric}.{type_name}"] = values
    return metrics


def _living_cells(ids: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ids and positions in one row of the file, without the cells that are unborn or dead."""
    is_alive = ~np.isnan(positions)
    if is_alive.all():
        # Nothing is copied, so all such frames share one array of ids.
        return ids, positions
    return ids[is_alive], positions[is_alive]


def _with_attributes(frames: list[Frame], dataset: xr.Dataset) -> list[Frame]:
    """The same frames, with whatever attributes of the cells were recorded."""
    variables = [str(key) for key in dataset if str(key).startswith(ATTRIBUTE_PREFIX)]
    if not variables:
        return frames
    is_alive = ~np.isnan(dataset["position"].values)
    by_frame: list[dict[str, np.ndarray]] = [{} for _ in frames]
    for key in variables:
        name = key.removeprefix(ATTRIBUTE_PREFIX)
        table = dataset[key].values
        # The place -1 picks the last entry, which stands for a cell without a value.
        states = [*json.loads(dataset[key].attrs.get("states", "[]")), None]
        for index, attributes in enumerate(by_frame):
            values = table[index][is_alive[index]]
            if "states" in dataset[key].attrs:
                values = as_array(name, [states[place] for place in values.tolist()])
            attributes[name] = values
    return [frame._replace(attributes=each) for frame, each in zip(frames, by_frame, strict=True)]


def _with_types(frames: list[Frame], dataset: xr.Dataset) -> list[Frame]:
    """The same frames, with each cell's type and the PDE's density of each type."""
    cell_types = dataset["cell_type"].values
    type_densities = dataset["type_density"].values if "type_density" in dataset else None
    typed_frames = []
    for index, frame in enumerate(frames):
        is_alive = cell_types[index] >= 0
        kinds = cell_types[index][is_alive].astype(np.uint8)
        densities = None
        if type_densities is not None and frame.density is not None:
            densities = type_densities[index]
        typed_frames.append(frame._replace(kinds=kinds, densities=densities))
    return typed_frames


# The model


def _restore_model(
    dataset: xr.Dataset, frames: list[Frame], code: Mapping[str, object]
) -> CellModel:
    """The model as it was at the last frame."""
    step_metrics = dataset["step_metrics"].values
    seed = int(dataset.attrs["seed"]) if "seed" in dataset.attrs else None
    pde = None
    if "pde_state" in dataset:
        fine = dataset["pde_fine_state"].values if "pde_fine_state" in dataset else None
        pde = {"densities": dataset["pde_state"].values, "fine_densities": fine}
    lineage = _read_lineage(dataset)
    model = state.restore(dataset.attrs["state"], frames[-1], seed, pde, lineage, code)
    if "jumps" in dataset:
        model.space.set_trait(JUMPS, frames[-1].jump_counts())
    if "heading" in dataset:
        model.space.headings = dataset["heading"].sel(cell=frames[-1].ids).values
    _refill_collector(model, dataset["metric"].values.tolist(), step_metrics)
    return model


def _read_lineage(dataset: xr.Dataset) -> tuple[list[int], list[int]]:
    """The ids of all cells that came from a division, and the ids of their mothers."""
    if "parent" not in dataset:
        return [], []
    parents = dataset["parent"].values
    has_parent = parents > 0
    return dataset["cell"].values[has_parent].tolist(), parents[has_parent].tolist()


def _refill_collector(model: CellModel, names: list[str], table: np.ndarray) -> None:
    """Put the saved table, whose columns have these names, into the model's datacollector."""
    stored = dict(zip(names, table.T, strict=True))
    if isinstance(model.datacollector, MetricsCollector):
        model.datacollector.take_columns(list(stored), model.parameters)

    # The file holds only floats. The row that the model collected when it was rebuilt shows which
    # columns are whole numbers. That row is no part of the saved run, so it then goes.
    columns = model.datacollector.model_vars
    whole_columns = {
        name for name, values in columns.items() if values and isinstance(values[0], int)
    }
    forget_collected(model.datacollector, slice(None))

    for name, values in columns.items():
        column = stored.get(name, np.full(len(table), np.nan))
        is_whole = name in whole_columns and np.isfinite(column).all()
        values[:] = column.astype(int if is_whole else float).tolist()
