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

from .goodness_of_fit import PAIRS, UNCHECKED
from .snapshots import FramePicture
from .track_picture import TrackPicture


def explain_checks(picture: TrackPicture | FramePicture) -> str:
    """Name the checks of a fit that has failed none. Profiles have no such checks."""
    if isinstance(picture, TrackPicture):
        comparisons = picture.comparisons
    else:
        comparisons = {} if picture.pairs is None else {PAIRS: picture.pairs}
    sentences = []
    if passed := [name for name, each in comparisons.items() if each.can_fail]:
        sentences.append(
            f"Simulations of the fitted model agree with your cells in their {listed(passed)}."
        )
    if others := [name for name in comparisons if name not in passed]:
        sentences.append(
            f"The {listed(others)} {UNCHECKED}: the data are too few, or leave the model so "
            "unsure that almost anything would pass."
        )
    return " ".join(sentences)


def explain_ratios(ratios: pd.DataFrame, reference: str, wells: pd.DataFrame | None) -> list[str]:
    """Say for each ratio whether it shows a difference."""
    sentences = []
    if wells is not None and 0 < wells["well"].nunique() == wells["condition"].nunique():
        sentences.append(
            "This compares single wells, and so cannot show an effect of the treatment."
        )
    for name, condition, value, low, high in ratios.itertuples(index=False):
        if math.isnan(value) and low <= 1 <= high:
            sentences.append(
                f"The data cannot compare the {name} under {condition!r} with that under "
                f"{reference!r}."
            )
            continue
        size = f"{value:.3g} times that under {reference!r} (95% interval {low:.3g} to {high:.3g})"
        if math.isnan(value):
            size = f"at least {low:.3g} times that under {reference!r}"
        if high < 1:
            conclusion = "so it is lower"
        elif low > 1:
            conclusion = "so it is higher"
        else:
            conclusion = "so the data show no difference, but do not rule one out"
        sentences.append(f"Under {condition!r} the {name} is {size}, {conclusion}.")
    return sentences


def listed(names: list[str], conjunction: str = "and") -> str:
    """Join names as in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} {conjunction} {last}" if others else last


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
        f"{cells_per_mass:.4g} to get {cells_per_length}. Do so before you hold them against "
        f"those of another fit, or let {option('mass', 'initial')} do it."
    )
