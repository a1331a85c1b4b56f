"""The parameters that only cells have, the limits on a model's size, and its seed.

The parameters that cells share with the PDE are declared in `pde_companion/parameters.py`. After
changing a declaration, run `python -m tools.write_keywords` so that editors see the change too.
"""

import functools
import math
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pde_companion.initial import Start
from pde_companion.inputs.checks import InputError, check_count, check_number, check_positions, show
from pde_companion.inputs.declarations import PURE_NUMBER, declare
from pde_companion.parameters import FieldParameters
from pde_companion.presets import left_to_preset

from .pressure_range import DefaultRange, accurate_range, range_for_fixed_step

MAX_CELLS = 5_000_000  # So many Mesa agents take about 3 GB.
MAX_ROWS = 2_000_000  # One request may add this many rows of metrics.
MAX_SUBSTEPS = 10**9  # So many that a model step in effect ends only where `advance_to` ends it.
MAX_SEED = 2**63 - 1
FRESH_SEEDS = 10**12  # A seed that we draw is below this, so that it is short enough to type.

# A time counts as reached when it is less than this share of a time step away. Otherwise a rounding
# error, as in 0.07 / 0.01 = 7.000000000000001, would cost a whole further step.
STEP_TOLERANCE = 1e-6
COUNTLESS_STEPS = 1e18  # No run takes so many. Counts stop here, as infinity cannot be rounded.

# These keywords of `CellModel` are not parameters of the equations.
MODEL_OPTIONS = ("preset", "pde", "cell_class", "rng", "seed")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CellParameters(FieldParameters):
    """Everything that defines a `CellModel`, apart from its seed and its classes.

    An array in `initial` holds the cells' positions here, and sets `n_cells`.
    """

    n_cells: int = declare(
        300,
        "N, the number of cells.",
        symbol="N",
        dimension=PURE_NUMBER,
        low=1,
        high=MAX_CELLS,
        whole=True,
        live=False,
        control="Cells",
        slider=(1, 30_000),
    )
    dt: float = declare(
        0.01,
        "The cells' time step, in which each cell has one turn.",
        symbol="dt",
        dimension="time",
        control="Time step",
        slider=(0.001, 0.01),
    )
    substeps: int = declare(
        1,
        "The number of time steps in one step of the model. The table of metrics gets a "
        "row for each step of the model.",
        details="It never changes the trajectories.",
        dimension=PURE_NUMBER,
        low=1,
        high=MAX_SUBSTEPS,
        whole=True,
    )
    local_radius: float | None = declare(
        None,
        "a, the distance within which a cell feels the local density. By default it is "
        "L / sqrt(N).",
        details="Local saturation, logistic attraction and the carrying capacity use it.",
        dimension="length",
    )
    pressure_radius: float | None = declare(
        None,
        "The distance over which the cells' pressure acts. By default it is L / 50, or "
        "less if that would make aggregates too narrow.",
        dimension="length",
        optional=True,
        needs="pressure",
    )
    persistence: Any = declare(
        0.0,
        "Tau, the time for which a cell's random motion keeps its direction. The PDE has none.",
        details="Give one value, or one for each type. D stays the diffusion coefficient in the "
        "long run.",
        symbol="τ",
        dimension="time",
        low=0,
        per="type",
        optional=True,
        needs="diffusion",
        control="Persistence",
        slider=(0.0, 5.0),
        slider_step=0.05,
    )
    integrator: str = declare(
        "adaptive",
        "How a time step is taken. 'adaptive' divides it as finely as the cells need, so the "
        "result does not depend on dt. 'euler' is the paper's method.",
        details="'euler' and 'heun' take the step as it is, and meet the walls only at its end.",
        choices=("adaptive", "euler", "heun"),
        optional=True,
        control="Integrator",
    )
    pde_start: str = declare(
        "cells",
        "Whether the PDE starts from the cells themselves, or from the profile that "
        "they are drawn from. A file's profile makes the latter the default.",
        choices=("cells", "profile"),
        live=False,
        optional=True,
        control="PDE starts from",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._count_given_positions()
        if self.periodic and (self.local_radius or 0) > self.half_length:
            raise InputError(
                f"local_radius is {self.local_radius:g}, and a periodic domain needs at most "
                f"half_length ({self.half_length:g}); lower it."
            )
        if not self.is_adaptive:
            self._check_rates_against_step()

    def _check_rates_against_step(self) -> None:
        fastest_division = self.division_rates.max()
        if fastest_division * self.dt > 1:
            raise InputError(
                f"division_rate is {fastest_division:g}, so cells would divide more than once "
                f"in a step of dt = {self.dt:g}; lower dt."
            )
        fastest_jumping = self.jump_rates.max()
        if fastest_jumping * self.dt > 1:
            raise InputError(
                f"jump_rate is {fastest_jumping:g}, so a typical cell would jump more than once "
                f"in a step of dt = {self.dt:g}; lower dt."
            )

    def _count_given_positions(self) -> None:
        """If `initial` holds positions, check them, and take `n_cells` and any shares from them."""
        has_start_per_type = isinstance(self.initial, dict)
        starts = self.entries("initial") if has_start_per_type else [self.initial]
        arrays = [start for start in starts if isinstance(start, np.ndarray)]
        if not arrays:
            return
        if len(arrays) < len(starts):
            raise InputError(
                "initial has positions for only some types; give them for all, or for none."
            )
        for positions in arrays:
            check_positions("initial", positions, self.half_length)
        counts = [len(positions) for positions in arrays]
        if has_start_per_type:
            self._take_shares(counts)
        n_cells = check_count("The number of initial positions", sum(counts), 1, MAX_CELLS)
        self._store("n_cells", n_cells)

    def bins_in_starts(self) -> list[int]:
        """There are none, since for cells an array holds positions."""
        return []

    def _own_mass(self, start: Start) -> float:
        """Given positions weigh one each, so that a density is in cells per length."""
        if isinstance(start, np.ndarray):
            return len(start)
        return super()._own_mass(start)

    @classmethod
    def for_model(cls, keywords: Mapping[str, object]) -> Self:
        """Build the parameters from a `CellModel`'s keywords, and check that cells can be made."""
        keywords = {**left_to_preset(keywords.get("preset"), keywords), **keywords}
        parameters = cls.from_keywords(keywords, also=MODEL_OPTIONS)
        if "n_cells" in keywords and keywords["n_cells"] != parameters.n_cells:
            raise InputError(
                f"initial has {parameters.n_cells} positions but n_cells is "
                f"{keywords['n_cells']}; omit n_cells."
            )
        counts = parameters.counts
        if not counts.all():
            empty_type = parameters.type_names[counts.argmin()]
            raise InputError(
                f"Of {parameters.n_cells} cells, the type {empty_type!r} would get none; "
                "raise its share or n_cells."
            )
        return parameters

    @property
    def counts(self) -> np.ndarray:
        """The number of cells of each type at the start, by the largest remainder method.

        Each type gets the whole part of its exact number. The cells that are left over go, one
        each, to the types with the largest fractional parts.
        """
        exact = self.shares * self.n_cells
        counts = np.floor(exact + 1e-9).astype(int)  # 0.29 * 100 is a rounding error below 29.
        left_over = self.n_cells - counts.sum()
        by_largest_remainder = np.argsort(counts - exact, kind="stable")
        counts[by_largest_remainder[:left_over]] += 1
        return counts

    @property
    def cell_mass(self) -> float:
        """What one cell adds to the mass. Births and deaths do not change it."""
        return self.mass / self.n_cells

    @property
    def persistences(self) -> np.ndarray:
        """τ for each type."""
        return np.broadcast_to(self.persistence, self.n_types).astype(float)

    @property
    def is_adaptive(self) -> bool:
        """Whether each time step is divided as the cells need. Otherwise its length is fixed."""
        return self.integrator == "adaptive"

    @property
    def local_window(self) -> float:
        """`local_radius` as it was given, or else its default."""
        return self.local_radius or self.half_length / math.sqrt(self.n_cells)

    @property
    def crowding_radius(self) -> float:
        """a, the half-width of the window in which a cell feels crowding."""
        return self.local_window if self.saturation == "local" else self.radius

    @functools.cached_property
    def pressure_range(self) -> float:
        """ε, which is `pressure_radius` as it was given, or else its default."""
        if self.pressure_radius:
            return self.pressure_radius
        if self.is_adaptive:
            return accurate_range(self, self.n_cells, finest=self.finest_length / 8)
        return self._default_range.length

    @property
    def fixed_parts(self) -> int:
        """The number of equal parts in which Euler's or Heun's method takes each time step.

        It is 1 unless we have shortened the pressure's range, which makes the pressure stiffer. A
        user who gives the range also chooses the `dt` for it.
        """
        if self.pressure_radius or self.is_adaptive:
            return 1
        return self._default_range.parts_of(self.dt)

    @functools.cached_property
    def _default_range(self) -> DefaultRange:
        return range_for_fixed_step(self, self.n_cells)

    @property
    def senses(self) -> bool:
        """Whether the radius R plays a part."""
        return bool(self.adhesions.any() or self.wall_adhesion)

    @property
    def finest_length(self) -> float:
        """The length below which nothing is resolved."""
        return min(self.radius if self.senses else math.inf, self.half_length) / 1000

    def time_steps(self, start: float, until: object) -> int:
        """How many steps of dt lead from `start` to the user's `until`, or just past it."""
        until = check_number("until", until, low=0)
        exact_steps = min((until - start) / self.dt, COUNTLESS_STEPS)
        # An earlier request for the same time may have ended up to one step past it.
        if exact_steps <= -1:
            raise InputError(
                f"until is {until:g}, but the model is already at t = {start:g}; give a later time."
            )
        steps = max(whole_steps(exact_steps), 0)
        rows = steps / self.substeps
        if rows > MAX_ROWS:
            raise InputError(
                f"Reaching t = {until:g} would take {rows:.3g} rows of metrics, and the limit is "
                f"{MAX_ROWS:,}; raise substeps or dt, or stop earlier."
            )
        return steps


def whole_steps(exact_steps: float) -> int:
    """Round a span of time, measured in time steps, up to the number of steps that cover it."""
    return math.ceil(exact_steps - STEP_TOLERANCE)


@functools.lru_cache(maxsize=1)  # The same time is read several times in each step.
def without_rounding_dust(t: float) -> float:
    """Round to 15 digits, so that three steps of 0.1 give 0.3 and not 0.30000000000000004."""
    return float(f"{t:.15g}")


def has_reached(now: float, t: float, dt: float) -> bool:
    """Whether a model with the time step dt, which is at `now`, needs no more steps to reach t."""
    return whole_steps((t - now) / dt) <= 0


def choose_seed(seed: object, name: str = "seed") -> int:
    """The user's seed as a plain int, or a fresh one if they gave None."""
    if seed is None:
        return secrets.randbelow(FRESH_SEEDS)
    checked = check_count(name, seed, 0)
    if checked > MAX_SEED:
        raise InputError(f"{name} is {checked}; give a whole number below 2**63.")
    return checked


def seed_and_source(rng: object, seed: object) -> tuple[int | None, int | np.random.Generator]:
    """Read a model's keywords `rng` and `seed`, which are two names for one thing.

    Returns:
        The seed, which is None if the user gave a generator; and what to give Mesa as its `rng`.
    """
    if rng is not None and seed is not None:
        raise InputError(f"rng is {show(rng)} and seed is {show(seed)}; give only one of them.")
    given = seed if rng is None else rng
    if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return None, np.random.default_rng(given)
    chosen = choose_seed(given, name="seed" if rng is None else "rng")
    return chosen, chosen
