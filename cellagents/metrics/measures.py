"""One row of scalar measures, for the cells or for the PDE.

A density is measured by the same code as the cells. It is first replaced by many *stand-ins*:
points of equal mass, at evenly spaced quantiles of the density.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cellagents.parameters import CellParameters
from pde_companion import MeanField
from pde_companion.initial import quantiles
from pde_companion.parameters import Parameters

from .metric_kernels import THIN_WINDOW, spread, summarise, wasserstein
from .type_sorting import measure_sorting

METRICS = {
    "spread": "standard deviation of the positions",
    "clusters": "number of separate groups",
    "peak_density": "highest mean density in a window 0.02 L wide, so at most 50 mass / L",
    "repelled_fraction": "share of the cells with S < 0",
    "wall_fraction": "share of the cells within 0.02 L of a wall",
    "wasserstein": "W1 distance between the cells and the PDE",
    "total_mass": "the cells' mass",
    "pde_total_mass": "the PDE's mass",
    "mixing": "share of unlike near neighbours, over that in a random mix",
    "inside": "how much deeper in their groups the first type's cells lie than the others",
}
NEED_SEVERAL_TYPES = ("mixing", "inside")

# With several types, each of these also has a column for each type, such as "spread.inner".
BY_TYPE = ("depth", "spread", "total_mass", "wasserstein")

STAND_INS = 20_000

# With this share of a cluster in one window, the peak density reads a tenth below the true height.
# That is for a cluster of the shape sech², which adhesion and diffusion give.
FULL_WINDOW = 0.5


def metric_names(p: CellParameters) -> list[str]:
    """The names of all the metrics that a model with these parameters can have."""
    if p.n_types == 1:
        return [name for name in METRICS if name not in NEED_SEVERAL_TYPES]
    names = list(METRICS)
    for metric in BY_TYPE:
        names += [f"{metric}.{type_name}" for type_name in p.type_names]
    return names


def measure(
    t: float,
    xs: np.ndarray,
    saturation: np.ndarray,
    parameters: CellParameters,
    pde: MeanField | None,
    matches: bool,
) -> dict[str, float]:
    """The columns that every model has.

    Args:
        t: The time.
        xs: The cells' sorted positions.
        saturation: S at each of those.
        parameters: The model's parameters.
        pde: The model's PDE, if it has one.
        matches: Whether the PDE still describes these cells. If not, comparisons with it are NaN.
    """
    row = {"t": t} | _summary(xs, saturation, parameters, parameters.cell_mass)
    if pde is not None:
        row["wasserstein"] = math.nan
        if matches and len(xs) > 0:
            row["wasserstein"] = wasserstein(
                xs, pde.density, parameters.half_length, parameters.periodic
            )
    return row


def masses(
    count: int, parameters: CellParameters, pde: MeanField | None, matches: bool
) -> dict[str, float]:
    """The columns that growth adds, for `count` cells. See `measure` for the other arguments."""
    row = {"total_mass": count * parameters.cell_mass}
    if pde is not None:
        row["pde_total_mass"] = pde.total_mass if matches else math.nan
    return row


def by_type(
    xs: np.ndarray, kinds: np.ndarray, p: CellParameters, pde: MeanField | None, matches: bool
) -> dict[str, float]:
    """The columns that several types add. `kinds` is in the order of `xs`."""
    row = _measure_types(xs, kinds, np.full(len(xs), p.cell_mass), p)
    if pde is None:
        return row
    for kind, name in enumerate(p.type_names):
        own_xs = xs[kinds == kind]
        density = pde.densities[kind]
        distance = math.nan
        if matches and len(own_xs) > 0 and density.any():
            distance = wasserstein(own_xs, density, p.half_length, p.periodic)
        row[f"wasserstein.{name}"] = distance
    return row


def measure_field(field: MeanField, n_cells: int = STAND_INS) -> dict[str, float]:
    """The same measures, of the PDE's density.

    What counts as a cluster depends on the number of cells, so it is judged as for `n_cells`.
    """
    p = field.parameters
    density = field.solved_densities.sum(axis=0)
    xs = _stand_ins(density, STAND_INS, p)
    row = _summary(xs, field.fields(xs).saturation, p, field.total_mass / STAND_INS)

    as_cells = _stand_ins(density, n_cells, p)
    row["clusters"] = _summary(as_cells, np.ones(n_cells), p, 1 / n_cells)["clusters"]

    if p.n_types > 1:
        row |= _measure_types_of_field(field)
    return row


def is_too_narrow_to_measure(
    peak_density: ArrayLike, clusters: ArrayLike, mass: ArrayLike, half_length: ArrayLike
) -> np.ndarray:
    """Whether the true peak may be far higher than the metric `peak_density` says.

    That metric is a mean over a window, so it stops rising once a whole cluster fits into the
    window. With one cluster it stops at 50 mass / L, and with three equal ones at a third of that.
    """
    mass_in_window = THIN_WINDOW * np.multiply(peak_density, half_length)
    return np.multiply(mass_in_window, clusters) > np.multiply(FULL_WINDOW, mass)


def _stand_ins(density: np.ndarray, count: int, p: Parameters) -> np.ndarray:
    """Sorted points, each in the middle of one of `count` equal shares of the mass."""
    return quantiles(density, p.half_length, (np.arange(count) + 0.5) / count)


def _summary(
    xs: np.ndarray, saturation: np.ndarray, p: Parameters, cell_mass: float
) -> dict[str, float]:
    """The measures that need neither types nor a PDE."""
    if len(xs) == 0:
        return {
            "spread": math.nan,
            "clusters": 0,
            "peak_density": 0.0,
            "repelled_fraction": math.nan,
            "wall_fraction": math.nan,
        }
    deviation, clusters, peak_density, repelled_fraction, wall_fraction = summarise(
        xs, saturation, p.half_length, p.radius, p.periodic, cell_mass
    )
    return {
        "spread": deviation,
        "clusters": clusters,
        "peak_density": peak_density,
        "repelled_fraction": repelled_fraction,
        "wall_fraction": wall_fraction,
    }


def _measure_types(
    xs: np.ndarray, kinds: np.ndarray, cell_masses: np.ndarray, p: Parameters
) -> dict[str, float]:
    """How the types have sorted, and each type's spread and mass."""
    row = measure_sorting(xs, kinds, cell_masses, p)
    for kind, name in enumerate(p.type_names):
        is_member = kinds == kind
        own_xs = xs[is_member]
        deviation = math.nan
        if len(own_xs) > 0:
            deviation = spread(own_xs, 2 * p.half_length, p.periodic)
        row[f"spread.{name}"] = deviation
        row[f"total_mass.{name}"] = float(cell_masses[is_member].sum())
    return row


def _measure_types_of_field(field: MeanField) -> dict[str, float]:
    """Each type gets equally many stand-ins, so that a rare type is measured as well as any."""
    p = field.parameters
    present = [kind for kind, density in enumerate(field.densities) if density.any()]
    densities = field.solved_densities
    x = np.concatenate([_stand_ins(densities[kind], STAND_INS, p) for kind in present])
    order = np.argsort(x)
    kinds = np.repeat(present, STAND_INS)[order]
    stand_in_mass_by_type = field.densities.mean(axis=1) * 2 * p.half_length / STAND_INS
    return _measure_types(x[order], kinds, stand_in_mass_by_type[kinds], p)
