"""`MeanField`, which keeps the PDE's density and time. `field_stepper.py` advances them."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import terms
from .field_stepper import FieldStepper
from .fields import Fields
from .grid import resolution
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


class FieldState(TypedDict):
    """What `MeanField.get_state` gives."""

    densities: np.ndarray
    fine_densities: np.ndarray | None
    t: float
    age: float


class MeanField(FieldAttributes):
    """The cells' density u(x, t) on [-L, L], in the limit of many cells (arXiv:2401.13117, §3).

    It solves this equation, with the diffusion D, the adhesion γ, the radius R and the weight w::

        u_t = D u_xx - (u v)_x,    v = γ S ∫₀ᴿ [u(x + r) - u(x - r)] w(r) dr + cue,    ∫u = mass

    The saturation S is 1 (`saturation="none"`), 1 - u/K ("local"), or 1 - ∫ŵ u / (2RK)
    ("nonlocal"). Here K is the capacity, ŵ is the crowding weight, and the integral runs from x - R
    to x + R. No mass crosses a wall. Logistic attraction, pressure, adhesive walls, growth, long
    jumps and several types of cell can be added; `pde_companion.terms` has their equations.

    Where a peak or a layer at a wall is too thin for the bins, the solver works on a finer grid of
    its own, and `density` holds the means over the bins. Giving `bins` fixes the grid.

    Any consistent units work. Each parameter is also an attribute, as in `field.capacity`.

    Args:
        preset: The name of a set of parameters, such as "nonlocal-k06" or "engulfment". Other
            keywords override it. Those of its parameters that only cells have are left out.
        **parameters: The parameters below. An array as `initial` holds bin values, and sets
            the number of bins. A dotted name sets one entry, as in
            `**{"adhesion.inner.outer": 0.5}`.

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

        >>> field = MeanField(initial="concentrated", saturation="none", diffusion=0.02)
        >>> field.advance_to(2)
        >>> print(f"peak {field.density.max():.1f}, mass {field.total_mass:.1f}")
        peak 10.7, mass 1.0
    """

    densities: np.ndarray
    _work_is_limited = True
    _most_work = math.inf
    _fine: np.ndarray | None = None  # the densities on the solver's grid, if that is finer
    _stepper: FieldStepper | None = None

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
        self._start(FieldParameters.from_keywords(given, also=("preset",)))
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
        _check_bins_match(parameters)
        half_length = parameters.half_length
        self.parameters = parameters
        self.edges = np.linspace(-half_length, half_length, parameters.n_bins + 1)
        self.x = (self.edges[:-1] + self.edges[1:]) / 2

        self._take_solution(_starting_densities(parameters))

        self.t = 0.0
        self._age = 0.0  # The time solved so far. It is less than t for a field that started late.

    def _give_remarks(self) -> None:
        bin_width = 2 * self.parameters.half_length / self._grid_sizes().most
        for remark in remarks(self.parameters, narrowest=bin_width):
            warnings.warn(remark, AccuracyWarning, stacklevel=3)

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
        u, stepper = self._to_solve()
        pulls_at_edges, saturation_at_edges, rest_at_edges = terms.drift_parts(u, stepper.grid)
        pull = np.array([np.interp(points, stepper.edges, row) for row in pulls_at_edges])
        saturation = np.interp(points, stepper.edges, saturation_at_edges)
        rest = np.interp(points, stepper.edges, rest_at_edges)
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
        u, stepper = self._to_solve()
        pull, saturation, rest = terms.drift_parts(u, stepper.grid)
        every = u.shape[1] // len(self.x)
        return pull[:, ::every], saturation[::every], rest[::every]

    # The solver's own grid

    @property
    def solved_bins(self) -> int:
        """The number of bins on which the solver works at present. It is a multiple of `bins`."""
        return self.solved_densities.shape[1]

    @property
    def too_coarse(self) -> bool:
        """Whether a peak or a layer is too thin for the finest grid that the solver will use.

        The means in the bins beside it may then be off by more than 0.01 of the mass in all.
        """
        u, stepper = self._to_solve()
        is_finest = u.shape[1] >= stepper.useful_bins(u, self.t)
        return is_finest and stepper.is_too_rough(u, self.t, self._age)

    def limit_refinement(self, most_work: float) -> None:
        """Put speed before accuracy, for a caller that must answer in good time.

        Args:
            most_work: No finer grid is used that would take more than this many bins times steps
                for each unit of model time.
        """
        self._most_work = most_work

    def _grid_sizes(self) -> resolution.GridSizes:
        return self._stepper.sizes if self._stepper else resolution.grid_sizes(self.parameters)

    def _has_fine_densities(self) -> bool:
        """They are void once the user has changed `densities`, in place or by assignment."""
        if self._fine is None or self.parameters.has_fixed_grid:
            return False
        return np.array_equal(resolution.means(self._fine, len(self.x)), self.densities)

    @property
    def solved_densities(self) -> np.ndarray:
        """Each type's density on the `solved_bins`, which can show a peak within a bin."""
        densities = self._fine if self._has_fine_densities() else self.densities
        assert densities is not None
        fewest_bins = self._grid_sizes().fewest
        while densities.shape[1] < fewest_bins:
            densities = resolution.refined(densities, self.parameters.periodic, may_have_steps=True)
        return densities

    def _to_solve(self) -> tuple[np.ndarray, FieldStepper]:
        """A new array of the densities on the solver's grid, over `mass`, and that grid's stepper.

        The stepper is built on first use, since many fields are only drawn and never advanced.
        """
        u = self.solved_densities / self.parameters.mass
        if self._stepper is None or len(self._stepper.edges) != u.shape[1] + 1:
            self._stepper = FieldStepper(self.parameters, u.shape[1])
        return u, self._stepper

    def _take_solution(self, densities: np.ndarray) -> None:
        """Take densities on any of the solver's grids as the present ones."""
        self.densities = resolution.means(densities, len(self.x))
        self._fine = densities if densities.shape[1] > len(self.x) else None

    # Advancing

    def advance_to(self, t: float) -> None:
        """Solve the PDE up to a later time.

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

    def _advance_towards(self, t: float, check_work: bool) -> None:
        """Do a short stretch of work on a copy, so that Ctrl-C leaves density and time in step."""
        span = t - self.t
        u, stepper = self._to_solve()
        regridded = stepper.regridded(u, self.t, self._age, self._most_work)
        if regridded is not u:
            check_work |= regridded.size > u.size
            self._take_solution(regridded * self.parameters.mass)
            u, stepper = self._to_solve()
        left = stepper.advance(u, self.t, span, self.step_size)
        # Most requests are met in one stretch, and then there is no need to estimate their work.
        if check_work and left != 0:
            self.check_work(t)
        made_progress = left < span  # This is also False if `left` is NaN.
        if not made_progress:
            raise InputError(
                f"The PDE's step has shrunk to nothing at t = {self.t:g}; use milder parameters."
            )
        self._take_solution(u * self.parameters.mass)
        self.t = t - left
        self._age = self._age + span - left

    def step_size(self) -> float:
        """The longest time step that the scheme would take from the present density.

        Returns:
            The step, in model time. It is infinite if nothing moves.
        """
        u, stepper = self._to_solve()
        return stepper.step_size(u, self.t)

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
        step = self.typical_step()
        steps = (t - self.t) / step
        bins = self.solved_bins
        if steps * bins > MAX_WORK:
            raise InputError(
                f"The PDE would need {steps:.2g} steps of {bins} bins to reach t = {t:g}, "
                f"beyond the limit of {MAX_WORK:.0e} in all; {self._remedy_for_work(step)}."
            )

    def lift_work_limit(self) -> None:
        """Make `check_work` accept everything at once, for a caller that bounds the work itself."""
        self._work_is_limited = False

    def typical_step(self) -> float:
        """An estimate of the steps to come, which is usually the present step.

        Returns:
            The step, in model time.
        """
        p = self.parameters
        step = self.step_size()
        if p.pressure and not p.pde_dt and self._age <= self.solved_bins * step:
            # A jump in the start gives the pressure a huge speed, but only until it is smoothed,
            # which takes at most a step for each bin. Until then, count on the time in which a
            # typical speed crosses a bin.
            speed = (np.abs(p.adhesions).max() + p.pressure / p.half_length**2) * self.total_mass
            step = max(step, 2 * p.half_length / self.solved_bins / speed)
        return step

    def _remedy_for_work(self, step: float) -> str:
        p = self.parameters
        if p.pde_dt and step >= p.pde_dt:
            return "raise pde_dt, or use fewer bins"
        if self.solved_bins > len(self.x):
            return (
                "a short radius or thin peaks need so many bins, so give an earlier time, or "
                "accept a coarser grid by giving bins"
            )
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
        self._stepper = FieldStepper(parameters, self.solved_bins)
        self.parameters = parameters

    # Saving and restoring

    def get_state(self) -> FieldState:
        """All that changes as the field advances.

        Returns:
            "densities" and "t"; "age", the time solved so far; and "fine_densities", those on the
            solver's own grid, or None if that is no finer.
        """
        fine = self._fine if self._has_fine_densities() else None
        return {"densities": self.densities, "fine_densities": fine, "t": self.t, "age": self._age}

    def set_state(self, state: Mapping[str, Any]) -> None:
        """Take up a saved state. If any of it is refused, none is taken.

        Args:
            state: All or some of what `get_state` gave, for the same numbers of types and bins.
        """
        state = {**self.get_state(), **dict(state)}
        values = check_array("densities", np.ravel(state["densities"]))
        densities = values.reshape(self.densities.shape)
        fine = state["fine_densities"]
        if fine is not None:
            fine = check_array("fine_densities", np.ravel(fine)).reshape(len(densities), -1)
            factor, rest = divmod(fine.shape[1], len(self.x))
            if rest or factor.bit_count() != 1:
                raise InputError(
                    f"fine_densities has {fine.shape[1]} bins, which halving {len(self.x)} does "
                    "not give; use the state of a field with the same bins."
                )
        t = check_number("t", state["t"])
        age = check_number("age", state["age"], low=0)

        self.densities = densities
        self._fine = fine
        self.t = t
        self._age = age

    def __getstate__(self) -> dict[str, object]:
        """The stepper's workspace is large, and can be made afresh."""
        return {name: value for name, value in vars(self).items() if name != "_stepper"}


expose(MeanField, FieldParameters.declarations())


def _check_bins_match(p: FieldParameters) -> None:
    for length in p.bins_in_starts():
        if length != p.n_bins:
            raise InputError(
                f"initial has {length} values but bins is {p.n_bins}; omit bins, or match them."
            )
    p.declaration_of("bins").check("bins", p.n_bins)


def _starting_densities(p: FieldParameters) -> np.ndarray:
    """Each type's start on the solver's first grid. A function is read as finely as it needs."""
    starts = p.entries("initial")
    masses = p.mass * p.shares

    def on_grid(bins: int) -> np.ndarray:
        return masses[:, None] * [bin_values(start, p.half_length, bins) for start in starts]

    if p.bins_in_starts():
        return on_grid(p.n_bins)
    bins, _, most_bins = resolution.grid_sizes(p)
    densities = on_grid(bins)
    while bins < most_bins and any(map(callable, starts)):
        if resolution.roughness(densities, p.periodic, p.n_bins) <= resolution.ROUGHEST:
            break
        bins *= 2
        densities = on_grid(bins)
    return densities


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
    """The field that goes with a model's parameters, and has exactly these densities at time t.

    They are on the reported bins, or on one of the solver's finer grids.
    """
    densities = np.atleast_2d(densities)
    reported = resolution.means(densities, parameters.n_bins)
    field = field_for(parameters, reported.sum(axis=0), t)
    # As a start, they would be rescaled to `mass`.
    fine = None if reported is densities else densities
    field.set_state({"densities": reported, "fine_densities": fine})
    return field
