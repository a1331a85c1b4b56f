"""The mean-field PDE of cell adhesion and crowding, and its linear stability. It needs no Mesa.

`MeanField` solves for the density of very many cells. `growth_rate`, `fastest_wavelength`,
`critical_capacity`, `eigenvalues` and `ripple_speed` say whether and how evenly spread cells break
up into aggregates. All of them take the same parameters, which `help(MeanField)` lists.
"""

from typing import TYPE_CHECKING

from .inputs.checks import AccuracyWarning, InputError
from .support.lazy import lazy_exports

# Editors read these imports. At run time each name loads on first use, since Numba is slow to load.
if TYPE_CHECKING:
    from .fields import Fields
    from .initial import Profile
    from .mean_field import MeanField
    from .stability import (
        critical_capacity,
        eigenvalues,
        fastest_wavelength,
        growth_rate,
        ripple_speed,
    )

__all__ = [
    "AccuracyWarning",
    "Fields",
    "InputError",
    "MeanField",
    "Profile",
    "critical_capacity",
    "eigenvalues",
    "fastest_wavelength",
    "growth_rate",
    "ripple_speed",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "initial": ["Profile"],
        "fields": ["Fields"],
        "mean_field": ["MeanField"],
        "stability": [
            "critical_capacity",
            "eigenvalues",
            "fastest_wavelength",
            "growth_rate",
            "ripple_speed",
        ],
    },
)
