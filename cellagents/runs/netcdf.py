"""What all of our NetCDF files share: their formats' names, attributes, units, and writing.

There are two formats. One is for a `Run` and one for the PDE alone, and docs/formats.md describes
both.
"""

import dataclasses
import io
import json
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from cellagents.output.files import whole_file
from cellagents.output.units import Units
from cellagents.version import __version__
from pde_companion.parameters import Parameters

# The most numbers in one variable, counting the blanks for cells that are unborn or dead.
MAX_STORED = 500_000_000

# A recorded attribute of the cells has a variable with this before its name.
ATTRIBUTE_PREFIX = "attribute_"

# The quantity that a variable holds, where that is not simply its name.
_QUANTITIES = {"x": "position", "pde_state": "density"}


class FileFormat(NamedTuple):
    """A kind of file, and the version of it that is written."""

    name: str
    version: int

    def attributes(self) -> dict[str, str | int]:
        """The attributes by which a reader knows such a file."""
        return {
            "format": self.name,
            "format_version": self.version,
            "cellagents_version": __version__,
        }


RUN_FORMAT = FileFormat("cellagents run", 3)
PDE_FORMAT = FileFormat("cellagents pde", 1)


def parameter_attributes(parameters: Parameters) -> dict[str, int | float | str]:
    """The parameters that can be attributes of a file.

    NetCDF has no None, and cannot take any text as an attribute's name. So an entry for one cell
    type, such as "diffusion.inner", is left out unless the type has a plain ASCII name.
    """
    attributes = {}
    for name, value in parameters.plain(in_full=True).items():
        is_plain_name = name.isascii() and name.replace(".", "_").isidentifier()
        if is_plain_name and value is not None:
            attributes[name] = value
    return attributes


def with_units(dataset: xr.Dataset, units: Units) -> xr.Dataset:
    """Note the user's units in the dataset, and return it.

    The values stay the model's. If the model's unit of length or time is not the user's, the
    variable's unit says so, as in "600 µm".
    """
    for key, variable in dataset.variables.items():
        name = str(key)
        quantity = _QUANTITIES.get(name, name.removeprefix("type_"))
        unit = units.of(quantity, in_model=True)
        if unit:
            # Readers of NetCDF take "since" in a unit to mean that the values are calendar dates.
            variable.attrs = variable.attrs | {"units": unit.replace("since", "after")}
    if units != Units():
        dataset.attrs["drawn_in"] = json.dumps(dataclasses.asdict(units))
    return dataset


def write(dataset: xr.Dataset, path: Path, overwrite: bool = True) -> None:
    """Write the dataset with checksums, whole or not at all."""
    encoding = {name: {"fletcher32": True} for name in dataset.data_vars if dataset[name].size}
    if "position" in dataset and dataset["position"].isnull().any():
        # The blanks for unborn and dead cells compress well, unlike the positions themselves.
        encoding["position"] |= {"zlib": True, "shuffle": True}
    # HDF5 copes badly with a write that fails, so the file is built in memory.
    buffer = io.BytesIO()
    dataset.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    with whole_file(path, overwrite) as draft:
        draft.write_bytes(buffer.getvalue())
