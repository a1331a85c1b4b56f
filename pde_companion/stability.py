"""Linear stability of the even state ū = mass/(2L). Exact on the periodic domain; a guide between walls.

A ripple of wavenumber k = nπ/L grows at the rate λ = -(D + P ū) k² + 2 γ ū S(ū) k ∫₀ᴿ w(r) sin(kr) dr.
Logistic attraction has 1 - 2ū/K for S, and 0 from K on. With a carrying capacity, ū = C and λ is less by b.
Each function takes the keywords of `MeanField`, and ignores those that play no part.
"""

import math
from typing import Any

import numpy as np

from .checks import check_array
from .parameters import FieldParameters, Parameters
from .terms import growth, logistic
from .terms.adhesion import ripple_gain
from .terms.saturation import even_density_sensed, saturation_at

# So that a preset's parameters can be passed.
_CELL_KEYWORDS = ("n_cells", "dt", "substeps", "local_radius", "integrator", "pde_start", "pressure_radius")


def growth_rate(mode: Any, **parameters: Any) -> Any:
    """The growth rate λ of mode n, which has n waves on [-L, L]. `mode` is a number or an array."""
    rates = _growth_rates(check_array("mode", np.ravel(mode)), _read(parameters))
    return rates.reshape(np.shape(mode)) if np.ndim(mode) else float(rates[0])


def fastest_wavelength(**parameters: Any) -> float:
    """The wavelength 2L/n of the mode that grows fastest; infinite if the even state is stable."""
    chosen = _read(parameters)
    modes = _candidate_modes(chosen)
    rates = _growth_rates(modes, chosen)
    return float(2 * chosen.half_length / modes[rates.argmax()]) if rates.max() > 0 else math.inf


def critical_capacity(**parameters: Any) -> float:
    """The capacity above which the even state breaks up by attraction.

    Infinite if noise wins at every capacity, and 0 if the state is unstable with no saturation to stop it.
    A weight with a negative part can also make the state unstable below it, where S < 0.
    """
    chosen = _read(parameters)
    wavenumbers = _candidate_modes(chosen) * np.pi / chosen.half_length
    even = growth.even_density(chosen)
    gain, loss = ripple_gain(wavenumbers, even, chosen), _loss(wavenumbers, chosen)
    growing = gain > loss
    if not growing.any():
        return math.inf
    if chosen.saturation == "none":
        return 0.0
    sensed = 2 * even if chosen.saturation == "logistic" else even_density_sensed(even, chosen)
    return float(sensed / (1 - (loss[growing] / gain[growing]).min()))


def instability_margin(parameters: Parameters) -> float:
    """Positive where the even state is unstable, and smooth through zero, so that it can be contoured."""
    wavenumbers = _candidate_modes(parameters) * np.pi / parameters.half_length
    gains, factor = ripple_gain(wavenumbers, growth.even_density(parameters), parameters), _factor(parameters)
    margins = (factor * gains - _loss(wavenumbers, parameters)) / wavenumbers**2
    return float(margins[(gains / wavenumbers**2).argmax()] if factor < 0 <= gains.min() else margins.max())


def _factor(p: Parameters) -> float:
    """What crowding makes of adhesion's gain."""
    even = growth.even_density(p)
    if p.saturation == "logistic":
        return logistic.ripple_factor(even, p)
    return float(saturation_at(even_density_sensed(even, p), p.felt_capacity))


def _loss(wavenumbers: np.ndarray, p: Parameters) -> np.ndarray:
    return (p.diffusion + p.pressure * growth.even_density(p)) * wavenumbers**2 + growth.ripple_damping(p)


def _read(keywords: dict[str, Any]) -> Parameters:
    return FieldParameters.from_keywords(keywords, also=_CELL_KEYWORDS)


def _candidate_modes(parameters: Parameters) -> np.ndarray:
    """Whole modes down to a twentieth of R in wavelength, thinned where there are thousands."""
    return np.unique(np.geomspace(1, 40 * parameters.half_length / parameters.radius + 8, 4000).round())


def _growth_rates(modes: np.ndarray, parameters: Parameters) -> np.ndarray:
    wavenumbers = modes * np.pi / parameters.half_length
    gains = ripple_gain(wavenumbers, growth.even_density(parameters), parameters)
    return _factor(parameters) * gains - _loss(wavenumbers, parameters)
