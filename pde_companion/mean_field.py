"""The PDE's state and clock."""

import math
import warnings
from typing import Any

import numpy as np

from . import paper_schemes
from .checks import AccuracyWarning, InputError, check_number, check_positions, show
from .initial import bin_values
from .integrals import make_grid, pull_and_saturation, with_neighbours
from .laws import Fields, capacity_remark, cue_at
from .parameters import FieldParameters, expose
from .solver import stepping

MAX_WORK = 1e11  # bins times steps in one request: about half an hour
CUE_STEP = 0.01  # how often a cue function is read, unless pde_dt says otherwise
MOST_HALVINGS = 8  # of that, for a cue that changes faster
ROUGHNESS_LIMIT = 0.05


class MeanField:
    """The cells' density u(x, t) on [-L, L], in the limit of many cells (arXiv:2401.13117, §3).

        u_t = D u_xx - (u v)_x,    v = γ S ∫₀ᴿ [u(x + r) - u(x - r)] w(r) dr + cue,    ∫u = 1

    S is 1 (`saturation="none"`), 1 - u/K (`"local"`) or 1 - ∫ŵ u / (2RK) over |y - x| < R (`"nonlocal"`).
    No mass crosses a wall.

    Keywords: saturation, capacity, radius, half_length, adhesion, diffusion, weight, crowding_weight,
    boundary, cue, initial, bins, scheme, pde_dt. An array as `initial` holds bin values and sets `bins`.

    Attributes:
        x: The bins' centres.
        density: The mean of u over each bin. Each advance makes a new array.
        t: The model time.
    """

    def __init__(self, **parameters: Any) -> None:
        chosen = FieldParameters.from_keywords(parameters)
        if isinstance(chosen.initial, np.ndarray):
            if "bins" in parameters and chosen.bins != len(chosen.initial):
                raise InputError(f"initial has {len(chosen.initial)} values but bins is {chosen.bins}; omit bins.")
            chosen = FieldParameters(**{**parameters, "bins": len(chosen.initial)})
        self._start(chosen)
        self._check_capacity()

    def _start(self, chosen: FieldParameters) -> None:
        self.parameters = chosen
        self.edges = np.linspace(-chosen.half_length, chosen.half_length, chosen.bins + 1)
        self.x = (self.edges[:-1] + self.edges[1:]) / 2
        self.density = bin_values(chosen.initial, chosen.half_length, chosen.bins)
        self.t = 0.0
        self._grid = make_grid(chosen, chosen.bins)
        self._age = 0.0
        self._warned = False

    def update(self, **changes: Any) -> None:
        """Change parameters in mid-run. If any change is refused, none is made."""
        self.take(self.parameters.changed(changes))
        if changes.keys() & {"capacity", "saturation", "radius"}:
            self._check_capacity()

    def take(self, parameters: FieldParameters) -> None:
        """Go on with parameters that have been checked."""
        self._grid = make_grid(parameters, parameters.bins)
        self.parameters = parameters

    def _check_capacity(self) -> None:
        if remark := capacity_remark(self.parameters, narrowest=self._grid.width):
            warnings.warn(remark, AccuracyWarning, stacklevel=3)

    def advance_to(self, t: float) -> None:
        """Solve up to time t."""
        t = check_number("t", t)
        if t < self.t:
            raise InputError(f"t is {show(t)}, but the field is already at {self.t:g}; give a later time.")
        self.check_work(t)
        while self.t < t:
            self._advance_towards(t)
        if not self._warned and self.too_coarse:
            self._warned = True
            sticks = " In the scheme 'upwind' they also stick to the grid, and neither travel nor merge."
            sticks = sticks if self.parameters.scheme == "upwind" else ""
            warnings.warn(
                f"The PDE's grid of {len(self.x)} bins is too coarse for its peaks at t = {t:g}: "
                f"their heights and widths are not resolved. Raise bins.{sticks}",
                AccuracyWarning,
                stacklevel=2,
            )

    def fields(self, x: Any = None) -> Fields:
        """Drift and saturation at the points x, by default the bins' centres."""
        x = self.x.copy() if x is None else check_positions("x", x, self.parameters.half_length)
        pull, saturation = (np.interp(x, self.edges, f) for f in self.at_faces())
        return Fields(x, pull * saturation + cue_at(self.parameters, x, self.t), saturation)

    def at_faces(self) -> tuple[np.ndarray, np.ndarray]:
        """The unsaturated drift and S, at `edges`."""
        return pull_and_saturation(self.density, self._grid)

    @property
    def is_fresh(self) -> bool:
        """Whether the density is still the start."""
        return self._age == 0

    @property
    def too_coarse(self) -> bool:
        """Whether some bin holds much more mass than its neighbours suggest."""
        grid = self._grid
        if self.is_fresh or 0 < grid.diffusion * self._age < 4 * grid.width**2:
            return False  # a start made of single cells is spiky until diffusion has smoothed it
        u = self.density
        padded = with_neighbours(u, grid.periodic)
        return bool(grid.width * (2 * u - padded[:-2] - padded[2:]).max() > ROUGHNESS_LIMIT)

    def step_size(self) -> float:
        """The longest time step that the scheme would take now."""
        parameters, grid, u = self.parameters, self._grid, self.density
        longest = parameters.pde_dt or (CUE_STEP if callable(parameters.cue) else math.inf)
        if parameters.scheme == "upwind" and parameters.pde_dt:
            return longest  # implicit, so any step keeps mass and sign
        cues = self._held_cue()
        _, explicit, either = stepping.advance(u, grid, cues, 0.0, math.inf, 0)
        if parameters.scheme == "master":
            fastest = float(np.add(*paper_schemes.hop_rates(u, grid, cues[0])).max())
            explicit = min(explicit / 2, 0.9 / fastest if fastest else math.inf)
        return min(longest, either if parameters.scheme == "weno" else explicit)

    def check_work(self, t: float) -> None:
        """Refuse a solve up to t that would seem to hang."""
        steps = (t - self.t) / self.step_size()
        if steps * len(self.x) > MAX_WORK:
            raise InputError(
                f"The PDE would need {steps:.2g} steps of {len(self.x)} bins to reach t = {t:g}, beyond the limit "
                f"of {MAX_WORK:.0e} in all; use fewer bins, or scheme 'upwind' with a longer pde_dt."
            )

    def _advance_towards(self, t: float) -> None:
        """Do a short stretch of work, so that Ctrl-C is heard and leaves density and clock in step."""
        parameters, grid, u = self.parameters, self._grid, self.density.copy()
        span = t - self.t
        most_steps = 5_000_000 // len(u)
        if parameters.scheme == "weno" and not callable(parameters.cue):
            left = stepping.advance(u, grid, self._held_cue(), span, parameters.pde_dt or math.inf, most_steps)[0]
        else:
            step = span / max(1, math.ceil(span / self.step_size() - 1e-9))
            if parameters.scheme == "weno":
                step, cues = self._fitted_cue(step)
                step -= stepping.advance(u, grid, cues, step, math.inf, most_steps)[0]
            else:
                scheme = paper_schemes.upwind_step if parameters.scheme == "upwind" else paper_schemes.master_step
                u = scheme(u, grid, cue_at(parameters, self.edges, self.t), step)
            left = span - step
        if not left < span:
            raise InputError(f"The PDE's step has shrunk to nothing at t = {self.t:g}; use milder parameters.")
        self.density, self.t, self._age = u, t - left, self._age + span - left

    def _held_cue(self) -> np.ndarray:
        cues = np.zeros((3, len(self.edges)))
        cues[0] = cue_at(self.parameters, self.edges, self.t)
        return cues

    def _fitted_cue(self, span: float) -> tuple[float, np.ndarray]:
        """A span over which the cue is nearly straight in time, and the parabola that stands for it there."""
        start, middle, end = (cue_at(self.parameters, self.edges, self.t + part * span) for part in (0, 0.5, 1))
        for _ in range(MOST_HALVINGS):
            if np.abs(start - 2 * middle + end).max() <= 1e-3 * np.abs([start, middle, end]).max():
                break
            span /= 2
            middle, end = cue_at(self.parameters, self.edges, self.t + span / 2), middle
        return span, np.array([start, (4 * middle - 3 * start - end) / span, 2 * (start - 2 * middle + end) / span**2])


expose(MeanField, FieldParameters)


def field_for(parameters: FieldParameters, initial: Any, t: float = 0.0) -> MeanField:
    """The field that goes with a model's parameters, starting from `initial` at time t."""
    field = MeanField.__new__(MeanField)  # the model has given any warning about them
    field._start(FieldParameters(**FieldParameters.pick(parameters.as_dict()) | {"initial": initial}))
    field.t = t
    return field
