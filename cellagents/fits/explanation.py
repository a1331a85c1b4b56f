"""Sentences that help a reader with a fit's table: what its values refer to, and what was checked.

Unlike a remark, they point to nothing unusual.
"""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cellagents.output.option_names import option
from cellagents.output.units import Units
from cellagents.parameters import CellParameters
from pde_companion.inputs.dotted_keywords import parameter_of

from .comparison import PAIRS
from .snapshots import FramePicture
from .track_picture import TrackPicture


def explain_checks(picture: TrackPicture | FramePicture) -> str:
    """Name the checks of a fit that has passed them all. Profiles have no such checks."""
    if isinstance(picture, TrackPicture):
        checks = list(picture.comparisons)
    else:
        checks = [] if picture.pairs is None else [PAIRS]
    if not checks:
        return ""
    *others, last = checks
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"Simulations of the fitted model agree with your cells in their {listed}."


def explain_scale(table: pd.DataFrame, keywords: Mapping[str, Any], units: Units) -> str:
    """Say whether adhesion and capacity are per cell, since only then can two fits be compared."""
    determined = set(map(parameter_of, table.dropna(subset="value")["parameter"]))
    is_of_profiles = units.own_density
    if is_of_profiles or not determined & {"adhesion", "capacity"}:
        return ""

    declarations = CellParameters.declarations()
    n_cells, mass = (keywords.get(name, declarations[name].default) for name in ("n_cells", "mass"))
    cells_per_mass = n_cells / mass
    cells_per_length = f"cells per {units.length or 'unit of length'}"
    if math.isclose(cells_per_mass, 1):
        return (
            "The adhesion is the pull of one close neighbour, and a capacity is in "
            f"{cells_per_length}. So both can be compared between experiments."
        )
    return (
        "Adhesion and capacity depend on the number of cells in a lane. Divide the adhesion by "
        f"{cells_per_mass:.4g} to get the pull of one close neighbour, and multiply a capacity by "
        f"{cells_per_mass:.4g} to get {cells_per_length}. Do so before you compare experiments "
        f"with different numbers of cells, or let {option('mass', 'initial')} do it."
    )
