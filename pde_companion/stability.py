"""Linear stability analysis: whether evenly spread cells stay so, or gather into aggregates.

The *even state* has the density ū = mass / 2L everywhere. A *ripple* is a small wave on it, and
*mode* n is the ripple with n waves on [-L, L], whose wavenumber is k = nπ/L. The results are exact
on the periodic domain. Between walls they are a guide, since walls disturb the even state.

Put u = ū + ε exp(σt) cos kx into the PDE, and keep the terms of first order in ε. The integral of
adhesion becomes -2ε exp(σt) sin kx ∫₀ᴿ w(r) sin kr dr. That is of first order already, so the
saturation counts only with its value S(ū). This leaves the dispersion relation

    σ = gain · coupling - loss,    where
    gain = 2k ∫₀ᴿ w(r) sin kr dr,    coupling = γ ū S(ū),    loss = (D + P ū) k².

Logistic attraction has 1 - 2ū/K in place of S, and 0 once ū reaches K. With growth to a carrying
capacity C, the even state is ū = C and the loss is greater by b. With several types, coupling and
loss are matrices, and σ is an eigenvalue. The *leading* one has the greatest real part.

Long jumps at the rate λ, with the length ℓ and the shift s, add λ (exp(-k²ℓ²/2 - iks) - 1) to σ for
the ripple exp(ikx). So they damp no ripple by more than 2λ, and a shift makes ripples travel. Jumps
with a target leave no even state, and the public functions refuse them.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .inputs.checks import InputError, check_array, show
from .inputs.declarations import HUGE, TINY, plain_value
from .inputs.field_keywords import FieldKeywords, field_keywords
from .inputs.help_text import lists_parameters
from .parameters import FieldParameters, Parameters
from .terms import growth, jumps, logistic
from .terms.adhesion import ripple_gain
from .terms.saturation import even_density_sensed, saturation_at

# These parameters of the cells are accepted and ignored, so that a preset's can be passed whole.
CELL_KEYWORDS = (
    "n_cells",
    "dt",
    "substeps",
    "local_radius",
    "integrator",
    "pde_start",
    "pressure_radius",
    "persistence",
)

MOST_MODES = 4000  # A search for the fastest mode tries this many at most.
FEW_MODES = 12  # A quick estimate tries this many.
SCAN_STEPS = 20  # The search for a critical capacity starts with this many steps of crowding.
BISECTIONS = 40
ROUNDING_ERROR = 1e-12  # An eigenvalue this small, beside its matrix's entries, counts as 0.


@lists_parameters(FieldParameters.declarations())
def growth_rate(mode: ArrayLike, **parameters: Unpack[FieldKeywords]) -> Any:
    """How fast a small ripple on evenly spread cells grows.

    Args:
        mode: The number of waves on [-L, L], or an array of such numbers.
        **parameters: Those of `MeanField`. Any that play no part are ignored.

    Returns:
        The rate σ at which the ripple grows like exp(σt); it is negative for one that fades. It is
        a float for one mode, and otherwise an array of the shape of `mode`.

    Example:
        >>> growth_rate([1, 2, 3], capacity=0.6).round(3)
        array([0.051, 0.127, 0.113])
    """
    p = _read_parameters(field_keywords(**parameters))
    rates = _eigenvalues_of_modes(mode, p)[..., 0].real
    return rates if np.ndim(mode) else float(rates)


@lists_parameters(FieldParameters.declarations())
def eigenvalues(mode: ArrayLike, **parameters: Unpack[FieldKeywords]) -> np.ndarray:
    """All the eigenvalues of a small ripple on evenly spread cells. The cue is left out.

    Args:
        mode: The number of waves on [-L, L], or an array of such numbers.
        **parameters: Those of `MeanField`. Any that play no part are ignored.

    Returns:
        A complex array of the shape of `mode`, with a last axis that holds as many eigenvalues as
        there are types. The fastest growing comes first. A real part is a growth rate, and an
        imaginary part is an angular frequency.

    Example:
        >>> eigenvalues([1, 2, 3], types=["inner", "outer"]).shape
        (3, 2)
    """
    p = _read_parameters(field_keywords(**parameters))
    return _eigenvalues_of_modes(mode, p)


@lists_parameters(FieldParameters.declarations())
def ripple_speed(mode: ArrayLike, **parameters: Unpack[FieldKeywords]) -> Any:
    """How fast the fastest growing ripple of a mode travels, either way and apart from the cue.

    A ripple can be made to travel by a `jump_shift`, by an adhesion matrix that is not symmetric,
    or by unequal growth.

    Args:
        mode: The number of waves on [-L, L], or an array of such numbers.
        **parameters: Those of `MeanField`. Any that play no part are ignored.

    Returns:
        The phase speed, which is 0 for a ripple that stands. It is the size of the imaginary part
        of the growth rate, over the wavenumber. It is a float for one mode,
        and otherwise an array of the shape of `mode`.

    Example:
        >>> round(ripple_speed(2, types=["chaser", "prey"], adhesion=[[0, 1], [-1, 0]]), 3)
        0.013
    """
    p = _read_parameters(field_keywords(**parameters))
    frequencies = np.abs(_eigenvalues_of_modes(mode, p)[..., 0].imag)
    waves = np.where(np.equal(mode, 0), 1, np.abs(mode))  # Mode 0 must not divide by zero.
    speeds = frequencies * p.half_length / (np.pi * waves)
    return speeds if np.ndim(mode) else float(speeds)


@lists_parameters(FieldParameters.declarations())
def fastest_wavelength(**parameters: Unpack[FieldKeywords]) -> float:
    """The wavelength that grows fastest, and so the likely spacing of the first aggregates.

    Args:
        **parameters: Those of `MeanField`. Any that play no part are ignored.

    Returns:
        2L/n for the fastest mode n. It is infinite if evenly spread cells are stable.

    Example:
        >>> fastest_wavelength(capacity=0.6), fastest_wavelength(capacity=0.4)
        (1.0, inf)
    """
    p = _read_parameters(field_keywords(**parameters))
    modes = _candidate_modes(p)
    rates = _leading_rates(_wavenumbers(modes, p), p)
    if rates.max() > 0:
        return float(2 * p.half_length / modes[rates.argmax()])
    return math.inf


@lists_parameters(FieldParameters.declarations())
def critical_capacity(**parameters: Unpack[FieldKeywords]) -> float:
    """The capacity K above which attraction breaks up evenly spread cells.

    A weight with a negative part can also make them unstable below it, where S < 0.

    Args:
        **parameters: Those of `MeanField`. Any that play no part are ignored, as `capacity` is.

    Returns:
        The capacity. It is infinite if random motion wins at every capacity, and 0 if the cells
        are unstable and there is no saturation to stop them.

    Example:
        >>> round(critical_capacity(radius=0.5), 3)
        0.514
    """
    p = _read_parameters(field_keywords(**parameters))
    wavenumbers = _wavenumbers(_candidate_modes(p), p)
    gains = ripple_gain(wavenumbers, p)
    sensed_density = even_density_sensed(growth.even_density(p), p)

    def is_unstable(crowding: float) -> bool:
        """Whether a ripple grows at the capacity K for which sensed_density / K is `crowding`."""
        capacity = sensed_density / max(crowding, 1e-300)  # No crowding means a boundless capacity.
        trial = dataclasses.replace(p, capacity=min(max(capacity, TINY), HUGE))
        return bool(_leading_rates(wavenumbers, trial, gains).max() > 0)

    if not is_unstable(crowding=0):
        return math.inf
    if p.saturation == "none":
        return 0.0
    if p.n_types == 1:
        return _critical_capacity_of_one_type(wavenumbers, gains, sensed_density, p)
    return float(sensed_density / _least_stable_crowding(is_unstable))


def _critical_capacity_of_one_type(
    wavenumbers: np.ndarray, gains: np.ndarray, sensed_density: float, p: Parameters
) -> float:
    """Solve σ = 0 for K, in the mode that needs the least attraction to grow.

    A mode is neutral where S = loss / (γ ū gain). Since S = 1 - sensed_density / K, that gives K.
    """
    attractions = p.adhesions[0, 0] * growth.even_density(p) * gains
    losses = _losses(wavenumbers, p)[:, 0, 0].real
    can_grow = attractions > losses
    critical_saturation = (losses[can_grow] / attractions[can_grow]).min()
    if p.saturation == "logistic":  # It has 1 - 2ū/K in place of S.
        return float(2 * sensed_density / (1 - critical_saturation))
    return float(sensed_density / (1 - critical_saturation))


def _least_stable_crowding(is_unstable: Callable[[float], bool]) -> float:
    """The least crowding, from 0 to 1, at which the even state is stable; or 1 if there is none.

    More crowding can make the state unstable again. So a coarse scan finds the first stable value,
    and bisection then finds the boundary below it.
    """
    unstable = 0.0
    stable = 1.0
    for crowding in np.linspace(0, 1, SCAN_STEPS + 1)[1:]:
        if not is_unstable(crowding):
            stable = crowding
            break
    for _ in range(BISECTIONS):
        middle = (unstable + stable) / 2
        if is_unstable(middle):
            unstable = middle
        else:
            stable = middle
    return stable


# For the rest of the project, which has checked its parameters already


def fastest_growth(parameters: Parameters) -> float:
    """About the greatest growth rate of any ripple, from a few modes."""
    highest_mode = 8 * parameters.half_length / parameters.reach + 1  # Four waves fit in the reach.
    modes = _modes_up_to(highest_mode, FEW_MODES)
    return float(_leading_rates(_wavenumbers(modes, parameters), parameters).max())


def instability_margin(parameters: Parameters) -> float:
    """A number that is positive just where the even state is unstable, for drawing that boundary.

    It is the greatest σ/k², which passes smoothly through zero and so can be contoured.
    """
    _check_even_state_exists(parameters)
    wavenumbers = _wavenumbers(_candidate_modes(parameters), parameters)
    gains = ripple_gain(wavenumbers, parameters)
    margins = _leading_rates(wavenumbers, parameters, gains) / wavenumbers**2
    if parameters.n_types == 1 and _couplings(parameters)[0, 0] < 0 and gains.min() >= 0:
        # The cells repel, so every mode fades, and the greatest margin would level off at that of
        # diffusion alone. Keep the slope, by following the mode that attraction would grow first.
        return float(margins[(gains / wavenumbers**2).argmax()])
    return float(margins.max())


# The dispersion relation


def _eigenvalues_of_modes(mode: ArrayLike, p: Parameters) -> np.ndarray:
    """The eigenvalues for a user's modes, in an array of their shape with one more axis."""
    found = _eigenvalues(_wavenumbers(_check_modes(mode), p), p)
    return found.reshape(*np.shape(mode), -1)


def _leading_rates(
    wavenumbers: np.ndarray, p: Parameters, gains: np.ndarray | None = None
) -> np.ndarray:
    """The greatest growth rate at each wavenumber."""
    return _eigenvalues(wavenumbers, p, gains)[:, 0].real


def _eigenvalues(
    wavenumbers: np.ndarray, p: Parameters, gains: np.ndarray | None = None
) -> np.ndarray:
    """An array of shape (wavenumbers, types), with the leading eigenvalue first in each row.

    A caller that has the gains may pass them, since they are slow to compute for a user's weight.
    """
    if gains is None:
        gains = ripple_gain(wavenumbers, p)
    matrices = gains[:, None, None] * _couplings(p) - _losses(wavenumbers, p)
    if p.n_types == 1:
        return matrices[:, 0].astype(complex)
    found = np.linalg.eigvals(matrices).astype(complex)
    # Without diffusion, a ripple that swaps types and keeps their total even neither grows nor
    # fades. A rounding error must not make it seem to grow.
    largest_entries = np.abs(matrices).max(axis=(1, 2))
    found[np.abs(found) < ROUNDING_ERROR * largest_entries[:, None]] = 0
    return np.sort_complex(found)[:, ::-1]


def _couplings(p: Parameters) -> np.ndarray:
    """The matrix ū_a S γ_ac, which says how strongly a ripple in type c moves type a."""
    even_density = growth.even_density(p)
    if p.saturation == "logistic":
        strengths = logistic.ripple_strengths(even_density, p)
    else:
        saturation = saturation_at(even_density_sensed(even_density, p), p.felt_capacity)
        strengths = saturation * p.adhesions
    return even_density * p.shares[:, None] * strengths


def _losses(wavenumbers: np.ndarray, p: Parameters) -> np.ndarray:
    """For each wavenumber, the matrix k² (D_a δ_ac + P ū_a) + b_a ū_a / C, which damps ripples.

    Jumps add to its diagonal, and make it complex if they have a shift.
    """
    by_pressure = p.pressure * growth.even_density(p) * p.shares[:, None]
    spreading = np.diag(p.diffusions) + by_pressure
    losses = wavenumbers[:, None, None] ** 2 * spreading + growth.ripple_damping(p)
    if not p.jump_rate:
        return losses
    return losses - jumps.ripple_rates(wavenumbers, p)[:, :, None] * np.eye(p.n_types)


# Modes and parameters


def _wavenumbers(modes: np.ndarray, p: Parameters) -> np.ndarray:
    return modes * np.pi / p.half_length


def _candidate_modes(p: Parameters) -> np.ndarray:
    """The modes among which to seek the fastest: down to a wavelength of R/20, and eight more."""
    return _modes_up_to(40 * p.half_length / p.radius + 8, MOST_MODES)


def _modes_up_to(highest: float, count: int) -> np.ndarray:
    """At most `count` whole modes from 1 on. They are spaced by a constant factor, and rounded."""
    return np.unique(np.geomspace(1, highest, count).round())


def _check_modes(mode: ArrayLike) -> np.ndarray:
    """The modes as a flat array, whatever shape they were given in."""
    try:
        modes = np.ravel(mode)
    except ValueError:  # Lists of unequal lengths are refused below, as an empty list is.
        modes = np.empty(0)
    if not len(modes):
        raise InputError(
            f"mode is {show(mode)}; give a number of waves or an array of them, as in [1, 2, 3]."
        )
    return check_array("mode", modes)


def _read_parameters(keywords: Mapping[str, object]) -> Parameters:
    of_the_pde = {
        name: value for name, value in keywords.items() if not name.startswith("persistence.")
    }
    p = FieldParameters.from_keywords(of_the_pde, also=CELL_KEYWORDS)
    _check_even_state_exists(p)
    return p


def _check_even_state_exists(p: Parameters) -> None:
    if p.jump_rate and p.jump_target is not None:
        raise InputError(
            f"jump_target is {show(plain_value(p.jump_target))}, and aimed jumps leave no even "
            "state to be stable or not; drop jump_target, or solve the PDE."
        )
