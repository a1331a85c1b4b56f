"""`MeanField`, which keeps the PDE's density and time. `field_stepper.py` advances them."""

import functools
import math
import warnings
from collections.abc import Mapping
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import terms
from .field_stepper import FieldStepper
from .fields import Fields
from .grid.roughness import sharpest_peak
from .initial import Start, bin_values
from .inputs.checks import (
    AccuracyWarning,
    InputError,
    UnknownKeywordError,
    check_array,
    check_number,
    check_positions,
    show,
)
from .inputs.field_keywords import (
    FieldAttributes,
    FieldChanges,
    FieldKeywords,
    field_changes,
    field_keywords,
)
from .inputs.help_text import lists_parameters
from .inputs.properties import check_not_hidden, expose
from .parameters import FieldParameters
from .presets import left_to_preset
from .remarks import remarks
from .terms import cue

MAX_WORK = 1e11  # One request may take this many bins times steps, which is about half an hour.
MAX_GROWTH_EXPONENT = 100  # The mass may grow to e to this power times that at the start.
ROUGHNESS_LIMIT = 0.05  # See `MeanField.too_coarse`.


class FieldState(TypedDict):
    """What `MeanField.get_state` gives."""

    densities: np.ndarray
    t: float
    age: float
    warned: bool


class MeanField(FieldAttributes):
    """The cells' density u(x, t) on [-L, L], in the limit of many cells (arXiv:2401.13117, §3).

    It solves this equation, with the diffusion D, the adhesion γ, the radius R and the weight w::

        u_t = D u_xx - (u v)_x,    v = γ S ∫₀ᴿ [u(x + r) - u(x - r)] w(r) dr + cue,    ∫u = mass

    The saturation S is 1 (`saturation="none"`), 1 - u/K ("local"), or 1 - ∫ŵ u / (2RK)
    ("nonlocal"). Here K is the capacity, ŵ is the crowding weight, and the integral runs from x - R
    to x + R. No mass crosses a wall. Logistic attraction, pressure, adhesive walls, growth, long
    jumps and several types of cell can be added; `pde_companion.terms` has their equations.

    Any consistent units work. Each parameter is also an attribute, as in `field.capacity`.

    Args:
        preset: The name of a set of parameters, such as "nonlocal-k06" or "engulfment". Other
            keywords override it. Those of its parameters that only cells have are left out.
        **parameters: The parameters below. An array as `initial` holds bin values, and sets
            `bins`. A dotted name sets one entry, as in `**{"adhesion.inner.outer": 0.5}`.

    Raises:
        InputError: A keyword is unknown, or its value cannot be used.

    Attributes:
        x: The bins' centres.
        edges: The bins' edges, from -L to L.
        densities: The mean of each type's u over each bin, of shape (types, bins). Advancing makes
            a new array, so one that you have kept does not change.
        t: The model time.
        parameters: All the parameters, as checked.

    Example:
        Cells that start near the centre gather there, and their mass is kept.

        >>> field = MeanField(initial="concentrated", saturation="none", diffusion=0.02, bins=200)
        >>> field.advance_to(2)
        >>> print(f"peak {field.density.max():.1f}, mass {field.total_mass:.1f}")
        peak 10.6, mass 1.0
    """

    _work_is_limited = True

    # Starting

    @lists_parameters(FieldParameters.declarations())
    def __init__(self, *, preset: str | None = None, **parameters: Unpack[FieldKeywords]) -> None:
        check_not_hidden(type(self), FieldParameters.declarations())
        given = field_keywords(**parameters)
        if "persistence" in given:
            raise UnknownKeywordError(
                "The PDE has no persistence, since it is the limit of a short one; drop it, or "
                "give it to a CellModel."
            )
        given = FieldParameters.pick(left_to_preset(preset, given)) | given
        self._start(_parameters_with_matching_bins(given))
        self._give_remarks()

    @classmethod
    def from_parameters(cls, parameters: FieldParameters) -> Self:
        """Start a field from parameters that are checked already, without warnings about them.

        Args:
            parameters: For example, the `parameters` of another field.

        Returns:
            A new field at time 0.
        """
        field: Self = cls.__new__(cls)
        field._start(parameters)
        return field

    def _start(self, parameters: FieldParameters) -> None:
        half_length = parameters.half_length
        self.parameters = parameters
        self.edges = np.linspace(-half_length, half_length, parameters.bins + 1)
        self.x = (self.edges[:-1] + self.edges[1:]) / 2

        starts = parameters.entries("initial")
        of_unit_mass = [bin_values(start, half_length, parameters.bins) for start in starts]
        masses = parameters.mass * parameters.shares
        self.densities = masses[:, None] * of_unit_mass

        self.t = 0.0
        self._age = 0.0  # The time solved so far. It is less than t for a field that started late.
        self._warned = False  # The warning that the grid is too coarse is given only once.

    def _give_remarks(self) -> None:
        bin_width = self.edges[1] - self.edges[0]
        for remark in remarks(self.parameters, narrowest=bin_width):
            warnings.warn(remark, AccuracyWarning, stacklevel=3)

    @functools.cached_property
    def _stepper(self) -> FieldStepper:
        """It is built on first use, since many fields are only drawn and never advanced."""
        return FieldStepper(self.parameters, self.edges)

    def __repr__(self) -> str:
        name = type(self).__name__
        if not hasattr(self, "t"):
            return f"<{name}, not yet built>"
        of_types = f" of {len(self.densities)} types" if len(self.densities) > 1 else ""
        return f"<{name}{of_types}: {len(self.x):,} bins, at t = {self.t:g}>"

    # The present density

    @property
    def density(self) -> np.ndarray:
        """The total density of all types in each bin. With one type, you may assign to it."""
        if len(self.densities) == 1:
            return self.densities[0]
        return self.densities.sum(axis=0)

    @density.setter
    def density(self, values: ArrayLike) -> None:
        if len(self.densities) > 1:
            raise InputError("With several types, density is their total; set densities instead.")
        self.densities = np.asarray(values, float)[None]

    @property
    def total_mass(self) -> float:
        """∫u at present. The parameter `mass` is that at the start."""
        return float(self.density.mean()) * 2 * self.parameters.half_length

    def _scaled_densities(self) -> np.ndarray:
        """A new array of the densities as the solver takes them, with unit mass at the start."""
        return self.densities / self.parameters.mass

    def fields(self, x: ArrayLike | None = None) -> Fields:
        """The drift v and the saturation S of the present density.

        Args:
            x: Points in [-L, L]; by default the bins' centres.

        Returns:
            The points, v and S. With several types, v has a row for each.
        """
        if x is None:
            points = self.x.copy()
        else:
            points = check_positions("x", x, self.parameters.half_length)
        pulls_at_edges, saturation_at_edges, rest_at_edges = self.drift_parts()
        pull = np.array([np.interp(points, self.edges, row) for row in pulls_at_edges])
        saturation = np.interp(points, self.edges, saturation_at_edges)
        rest = np.interp(points, self.edges, rest_at_edges)
        if len(pull) == 1:
            pull = pull[0]
        drift = pull * saturation + rest + cue.cue_at(self.parameters, points, self.t)
        return Fields(points, drift, saturation)

    def drift_parts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parts of the drift v = pull · S + rest + cue, at the bins' edges.

        Returns:
            The pull of cells and walls, with a row for each type; the saturation S; and the rest,
            which comes from pressure.
        """
        return terms.drift_parts(self._scaled_densities(), self._stepper.grid)

    @property
    def too_coarse(self) -> bool:
        """Whether a peak is too sharp for the grid to resolve it.

        That is so if some bin stands out from its two neighbours, 2 u[j] - u[j - 1] - u[j + 1], by
        more than 5% of the sum over all bins.
        """
        grid = self._stepper.grid
        # A start made of single cells is spiky until diffusion has spread it over about two bins.
        squared_spread = min(grid.diffusion.tolist()) * self._age
        if self._age == 0 or 0 < squared_spread < 4 * grid.width**2:
            return False
        return sharpest_peak(np.ascontiguousarray(self.density), grid.periodic) > ROUGHNESS_LIMIT

    # Advancing

    def advance_to(self, t: float) -> None:
        """Solve the PDE up to a later time. An `AccuracyWarning` says if the grid is too coarse.

        Args:
            t: The model time at which to stop.

        Raises:
            InputError: The time has passed, or reaching it would take far too long.
        """
        t = check_number("t", t)
        if t < self.t:
            raise InputError(
                f"t is {show(t)}, but the field is already at {self.t:g}; give a later time."
            )
        self._check_growth(t)
        is_first_stretch = True
        while self.t < t:
            self._advance_towards(t, check_work=is_first_stretch)
            is_first_stretch = False
            if self.parameters.division_rate and self.t < t:
                self.check_work(t)  # Growth can shorten the steps without end.
        if not self._warned and self.too_coarse:
            self._warn_of_coarse_grid(t)

    def _advance_towards(self, t: float, check_work: bool) -> None:
        """Do a short stretch of work on a copy, so that Ctrl-C leaves density and time in step."""
        span = t - self.t
        u = self._scaled_densities()
        left = self._stepper.advance(u, self.t, span, self.step_size)
        # Most requests are met in one stretch, and then there is no need to estimate their work.
        if check_work and left != 0:
            self.check_work(t)
        made_progress = left < span  # This is also False if `left` is NaN.
        if not made_progress:
            raise InputError(
                f"The PDE's step has shrunk to nothing at t = {self.t:g}; use milder parameters."
            )
        self.densities = u * self.parameters.mass
        self.t = t - left
        self._age = self._age + span - left

    def _warn_of_coarse_grid(self, t: float) -> None:
        self._warned = True
        message = (
            f"The PDE's grid of {len(self.x)} bins is too coarse for its peaks at t = {t:g}: "
            "their heights and widths are not resolved. Raise bins."
        )
        if self.parameters.scheme == "upwind":
            message += (
                " In the scheme 'upwind' they also stick to the grid, and neither travel nor merge."
            )
        warnings.warn(message, AccuracyWarning, stacklevel=3)

    def step_size(self) -> float:
        """The longest time step that the scheme would take from the present density.

        Returns:
            The step, in model time. It is infinite if nothing moves.
        """
        return self._stepper.step_size(self._scaled_densities(), self.t)

    # Refusing requests that cannot be met

    def _check_growth(self, t: float) -> None:
        """Without a carrying capacity the mass grows exponentially, and would at last overflow."""
        p = self.parameters
        if p.carrying_capacity or not p.division_rate:
            return
        rate = p.division_rates.max()
        exponent = rate * (t - self.t) + math.log(self.total_mass / p.mass)
        if exponent > MAX_GROWTH_EXPONENT:
            raise InputError(
                f"At division_rate {rate:g} the mass would grow over e^{MAX_GROWTH_EXPONENT} times "
                f"by t = {t:g}; give a carrying_capacity, or an earlier time."
            )

    def check_work(self, t: float) -> None:
        """Refuse a solve that would take so long that it would seem to hang.

        Args:
            t: The model time that the solve is to reach.

        Raises:
            InputError: It would take over 1e11 bins times steps. The message names a remedy.
        """
        if not self._work_is_limited:
            return
        step = self._typical_step()
        steps = (t - self.t) / step
        if steps * len(self.x) > MAX_WORK:
            raise InputError(
                f"The PDE would need {steps:.2g} steps of {len(self.x)} bins to reach t = {t:g}, "
                f"beyond the limit of {MAX_WORK:.0e} in all; {self._remedy_for_work(step)}."
            )

    def lift_work_limit(self) -> None:
        """Make `check_work` accept everything at once, for a caller that bounds the work itself."""
        self._work_is_limited = False

    def _typical_step(self) -> float:
        """An estimate of the steps to come, which is usually the present step."""
        p = self.parameters
        step = self.step_size()
        if p.pressure and not p.pde_dt and self._age == 0:
            # A jump in the start gives the pressure a huge speed, but only until it is smoothed.
            # Count instead on the time in which a typical speed crosses a bin.
            speed = (np.abs(p.adhesions).max() + p.pressure / p.half_length**2) * self.total_mass
            step = max(step, self._stepper.grid.width / speed)
        return step

    def _remedy_for_work(self, step: float) -> str:
        p = self.parameters
        if p.pde_dt and step >= p.pde_dt:
            return "raise pde_dt, or use fewer bins"
        if not p.beyond_scheme("upwind"):
            return "use fewer bins, or scheme 'upwind' with a longer pde_dt"
        return "use fewer bins, or an earlier time"

    # Changing parameters

    @lists_parameters(FieldParameters.declarations(), as_changes=True)
    def update(self, **changes: Unpack[FieldChanges]) -> None:
        """Change parameters in mid-run. If any change is refused, none is made.

        Args:
            **changes: New values for the parameters below, or for entries by their dotted names.

        Raises:
            InputError: A value cannot be used, or its parameter is fixed at the start.

        Example:
            >>> field = MeanField(bins=100)
            >>> field.update(capacity=0.4)
            >>> field.capacity
            0.4
        """
        self.update_quietly(field_changes(**changes))
        self._give_remarks()

    def update_quietly(self, changes: Mapping[str, object]) -> None:
        """Like `update`, but with no warnings about the new values, for a caller that gives them.

        Args:
            changes: The keywords of `update`.
        """
        parameters = self.parameters.changed(changes)
        # Building the stepper calls the user's weights. If one fails, nothing has changed yet.
        self._stepper = FieldStepper(parameters, self.edges)
        self.parameters = parameters

    # Saving and restoring

    def get_state(self) -> FieldState:
        """All that changes as the field advances.

        Returns:
            "densities" and "t"; "age", the time solved so far; and "warned", whether the field has
            warned that its grid is too coarse.
        """
        return {"densities": self.densities, "t": self.t, "age": self._age, "warned": self._warned}

    def set_state(self, state: Mapping[str, Any]) -> None:
        """Take up a saved state. If any of it is refused, none is taken.

        Args:
            state: All or some of what `get_state` gave, for the same numbers of types and bins.
        """
        state = {**self.get_state(), **dict(state)}
        values = check_array("densities", np.ravel(state["densities"]))
        densities = values.reshape(self.densities.shape)
        t = check_number("t", state["t"])
        age = check_number("age", state["age"], low=0)

        self.densities = densities
        self.t = t
        self._age = age
        self._warned = bool(state["warned"])

    def __getstate__(self) -> dict[str, object]:
        """The stepper's workspace is large, and can be made afresh."""
        return {name: value for name, value in vars(self).items() if name != "_stepper"}


expose(MeanField, FieldParameters.declarations())


def _parameters_with_matching_bins(keywords: dict[str, object]) -> FieldParameters:
    """The parameters for these keywords, with as many bins as any array in `initial` has values."""
    parameters = FieldParameters.from_keywords(keywords, also=("preset",))
    arrays = [start for start in parameters.entries("initial") if isinstance(start, np.ndarray)]
    for length in {len(array) for array in arrays}:
        if "bins" in keywords and parameters.bins != length:
            raise InputError(
                f"initial has {length} values but bins is {parameters.bins}; "
                "omit bins, or match them."
            )
        keywords = keywords | {"bins": length}
        parameters = FieldParameters.from_keywords(keywords)
    return parameters


def field_for(
    parameters: FieldParameters, initial: Start | Mapping[str, Start], t: float = 0.0
) -> MeanField:
    """The field that goes with a model's parameters, starting from `initial` at time t.

    The parameters that only cells have are dropped. The model has warned about the others already.
    """
    keywords = FieldParameters.pick(parameters.as_dict())
    keywords["initial"] = initial
    field = MeanField.from_parameters(FieldParameters(**keywords))
    field.t = t
    return field


def field_with(parameters: FieldParameters, densities: np.ndarray, t: float) -> MeanField:
    """The field that goes with a model's parameters, and has exactly these densities at time t."""
    total_density = np.atleast_2d(densities).sum(axis=0)
    field = field_for(parameters, total_density, t)
    field.set_state({"densities": densities})  # As a start, they would be rescaled to `mass`.
    return field
