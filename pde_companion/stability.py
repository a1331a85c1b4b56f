"""Linear stability of the even state u = 1/(2L). Exact on the periodic domain; a guide between walls.

A ripple of wavenumber k = nπ/L grows at the rate λ = -D k² + 2 γ ū S(ū) k ∫₀ᴿ w(r) sin(kr) dr.
Each function takes the keywords of `MeanField`, and ignores those that play no part.
"""

import math
from typing import Any

import numpy as np

from .checks import check_array
from .parameters import FieldParameters, Parameters
from .terms.adhesion import ripple_gain
from .terms.saturation import even_density_sensed, saturation_at

# So that a preset's parameters can be passed.
_CELL_KEYWORDS = ("n_cells", "dt", "substeps", "local_radius", "integrator", "pde_start")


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
    gain, loss = ripple_gain(wavenumbers, chosen), chosen.diffusion * wavenumbers**2
    growing = gain > loss
    if not growing.any():
        return math.inf
    if chosen.saturation == "none":
        return 0.0
    return float(even_density_sensed(chosen) / (1 - (loss[growing] / gain[growing]).min()))


def instability_margin(parameters: Parameters) -> float:
    """Positive where the even state is unstable, and smooth through zero, so that it can be contoured."""
    wavenumbers = _candidate_modes(parameters) * np.pi / parameters.half_length
    gains = ripple_gain(wavenumbers, parameters) / wavenumbers**2
    saturation = _even_saturation(parameters)
    deciding = gains.min() if saturation < 0 and gains.min() < 0 else gains.max()
    return float(saturation * deciding - parameters.diffusion)


def _even_saturation(parameters: Parameters) -> float:
    return float(saturation_at(even_density_sensed(parameters), parameters.felt_capacity))


def _read(keywords: dict[str, Any]) -> Parameters:
    return FieldParameters.from_keywords(keywords, also=_CELL_KEYWORDS)


def _candidate_modes(parameters: Parameters) -> np.ndarray:
    """Whole modes down to a twentieth of R in wavelength, thinned where there are thousands."""
    return np.unique(np.geomspace(1, 40 * parameters.half_length / parameters.radius + 8, 4000).round())


def _growth_rates(modes: np.ndarray, parameters: Parameters) -> np.ndarray:
    wavenumbers = modes * np.pi / parameters.half_length
    saturation = _even_saturation(parameters)
    return saturation * ripple_gain(wavenumbers, parameters) - parameters.diffusion * wavenumbers**2
