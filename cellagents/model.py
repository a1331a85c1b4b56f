"""The Mesa model."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from pde_companion import AccuracyWarning, Fields, InputError, MeanField
from pde_companion.checks import check_positions, show
from pde_companion.initial import deposit, sample
from pde_companion.laws import capacity_remark, strongest_pull
from pde_companion.mean_field import field_for
from pde_companion.parameters import FieldParameters, expose

from .cell import Cell
from .changes import Change, note_change
from .forces import Forces
from .interrupts import deferred_interrupt
from .mesa_base import BaseModel, Lane
from .metrics import MetricsCollector, measure
from .parameters import CellParameters, choose_seed

MESH_POINTS = 201
LARGE_JUMP = 0.25  # of R, in one time step
UNLIMITED = 2**62
_STOCK_STEP = Cell.step


class CellModel(BaseModel):
    """N cells on [-L, L] that adhere, and repel where it is crowded (arXiv:2401.13117, §4).

        x_i <- wall(x_i + v_i dt + √(2 D dt) ξ_i)

    `compute_forces` gives v. Each cell has the weight 1/N of the start, also after births and deaths.

    Args:
        pde: Also solve the mean-field PDE, from these very cells, as `model.pde`.
        cell_class: A subclass of `Cell`, whose `step` is then called every time step.
        rng: A whole number or a NumPy generator. Without one, a seed is drawn and kept as `model.seed`.
        seed: Another name for `rng`.
        **kwargs: saturation, capacity, radius, half_length, adhesion, diffusion, weight, crowding_weight,
            boundary, cue, initial, n_cells, dt, substeps, local_radius, integrator; and for the PDE bins, scheme,
            pde_dt, pde_start. Each can be read back, as in `model.capacity`.
    """

    #: A subclass can name further columns for the datacollector here, as functions of the model.
    #: The first row is collected in `__init__`, so set what they read before calling that.
    model_reporters: ClassVar[dict[str, Callable[..., Any]]] = {}

    def __init__(
        self, *, pde: bool = False, cell_class: type[Cell] = Cell, rng: Any = None, seed: Any = None, **kwargs: Any
    ) -> None:
        scenario = kwargs.pop("scenario", None)  # Mesa 3.5's dashboard passes one
        self.parameters = p = CellParameters.for_model(kwargs)
        check_options(pde, cell_class)
        self.seed, source = _seed_and_source(rng, seed)
        super().__init__(source, scenario)

        self.cell_class = cell_class
        self.space = Lane(p.half_length, p.periodic, self, p.n_cells)
        self.pde: MeanField | None = None
        self._forces = Forces(p)
        self._origin, self._ticks = 0.0, 0  # t = origin + ticks * dt, so rounding does not build up
        self._ticks_allowed = UNLIMITED
        self._felt: dict[Cell, tuple[float, float]] = {}
        self._moves: dict[Cell, float] = {}
        self._turnover = self._told_of_turnover = False
        self.changes: list[Change] = []
        self._populate()
        self._warn_of_large_jumps()
        self._warn_of_capacity()
        self.datacollector = MetricsCollector(self.model_reporters)
        self._turnover = False
        if pde:
            from_profile = p.pde_start == "profile" and not isinstance(p.initial, np.ndarray)
            self._start_pde(p.initial if from_profile else None)
        self.datacollector.collect(self)

    # What the cells are doing

    @property
    def t(self) -> float:
        """The model time. Mesa's own clock counts steps."""
        return float(f"{self._origin + self._ticks * self.parameters.dt:.15g}")

    @property
    def positions(self) -> np.ndarray:
        """A copy of the positions, in the order of `model.agents`. Assign to it to move every cell."""
        return self.space.x[self._rows()].copy()

    @positions.setter
    def positions(self, values: Any) -> None:
        values = check_positions("positions", values, self.parameters.half_length)
        if len(values) != len(self.space.x):
            raise InputError(f"{len(values)} positions were given for {len(self.space.x)} cells; give one each.")
        self.space.x[self._rows()] = values
        self._moves = {}

    def drift(self) -> np.ndarray:
        """Each cell's v at the present positions, in the order of `model.agents`."""
        return self._forces.on_cells(self.space.x, self.t).drift[self._rows()]

    def saturations(self) -> np.ndarray:
        """Each cell's S, in the same order."""
        return self._forces.on_cells(self.space.x, self.t).saturation[self._rows()]

    def fields(self, x: Any = None) -> Fields:
        """The drift and saturation that the cells give at the points x, by default an even mesh."""
        half_length = self.parameters.half_length
        x = np.linspace(-half_length, half_length, MESH_POINTS) if x is None else x
        return self._forces.at(check_positions("x", x, half_length), self.space.x, self.t)

    def metrics(self) -> dict[str, float]:
        """The present row of metrics."""
        xs, _, saturation = self._forces.in_order(self.space.x)
        return measure(self.t, xs, saturation, self.parameters, self.pde, self.pde_matches)

    @property
    def pde_matches(self) -> bool:
        """Whether there is a PDE that describes these cells. It has no births or deaths, so those end it."""
        return self.pde is not None and not self._turnover

    # Running

    def step(self) -> None:
        """Take `substeps` time steps, bring the PDE along, and add a row to the datacollector."""
        with self._lock:
            self._move_cells()
            self._move_pde()
            self.datacollector.collect(self)

    def advance_to(self, until: float) -> None:
        """Call `step` until t reaches `until`, or `running` turns False. The last step is cut short to fit."""
        for _ in self._steps_to(until):
            pass

    def update(self, **changes: Any) -> None:
        """Change parameters of the running cells and PDE together. If any change is refused, none is made."""
        parameters = self.parameters.changed(changes)
        shared = {k: v for k, v in FieldParameters.pick(changes).items() if k != "initial"}
        if self.pde is not None and shared:
            self.pde.take(self.pde.parameters.changed(shared))
        if parameters.dt != self.parameters.dt:
            self._origin, self._ticks = self.t, 0
        plain = parameters.plain(everything=True)
        live = [name for name in changes if parameters.declarations()[name].live]
        if new := {name: plain[name] for name in live if getattr(parameters, name) != getattr(self.parameters, name)}:
            note_change(self.changes, Change(self.t, new))
        self.parameters, self._forces, self._moves = parameters, Forces(parameters), {}
        self._warn_of_large_jumps()
        if changes.keys() & {"capacity", "saturation", "radius", "local_radius"}:
            self._warn_of_capacity()

    def restart_pde(self) -> None:
        """Start the PDE afresh from the cells as they are now."""
        self._start_pde(None)
        note_change(self.changes, Change(self.t, {}, restarted_pde=True))

    def _start_pde(self, profile: Any) -> None:
        p, x = self.parameters, self.space.x
        if len(x) != p.n_cells:
            raise InputError(
                f"The PDE has the mass of the {p.n_cells} starting cells, and there are now {len(x)}; "
                "build a new model with initial=model.positions."
            )
        self.pde = field_for(p, profile or deposit(x, p.half_length, p.bins, p.periodic), self.t)
        if isinstance(self.datacollector, MetricsCollector):  # a user may have put in their own
            self.datacollector.add_column("wasserstein")
        self._turnover = self._told_of_turnover = False

    # Mesa calls these two at every birth and death

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        self._turnover |= isinstance(agent, Cell)

    def deregister_agent(self, agent: Any) -> None:
        super().deregister_agent(agent)
        self._turnover |= isinstance(agent, Cell)

    def _steps_to(self, until: float) -> Iterator[None]:
        """`advance_to`, pausing after each step."""
        if self.parameters.time_steps(self.t, until) and self.pde is not None:
            self.pde.check_work(until)
        while self.running and (remaining := self.parameters.time_steps(self.t, until)):
            self._ticks_allowed, before = remaining, self.t
            try:
                self.step()
            finally:
                self._ticks_allowed = UNLIMITED
            if self.running and self.t == before:
                raise InputError(f"{type(self).__name__}.step left t at {before:g}; call super().step() in it.")
            yield

    def _populate(self) -> None:
        p = self.parameters
        start = (
            p.initial if isinstance(p.initial, np.ndarray) else sample(p.initial, p.half_length, p.n_cells, self.rng)
        )
        for x in start:
            self.cell_class(self, float(x))

    def _move_cells(self) -> None:
        remaining = min(self.parameters.substeps, self._ticks_allowed)
        self._moves = {}
        while remaining:
            # Ctrl-C must not part the cells from their clock. It can also crash Numba as it takes up a generator.
            with deferred_interrupt():
                if self._has_custom_step():
                    self._step_each_cell()
                    taken = 1
                else:
                    taken = self._forces.advance(self.space.x, self.rng, remaining, self.t)
                self._ticks += taken
            remaining -= taken

    def _move_pde(self) -> None:
        if self.pde is not None:
            self.pde.advance_to(self.t)
            if self._turnover and not self._told_of_turnover:
                self._told_of_turnover = True
                self._warn(
                    "Cells were born or died, but the PDE keeps its mass, so it no longer describes them: "
                    "from here on wasserstein is NaN and no overlay is drawn."
                )

    def _has_custom_step(self) -> bool:
        for kind, agents in self.agents_by_type.items():
            if kind.step is not _STOCK_STEP and issubclass(kind, Cell) and len(agents):
                return True
        return False

    def _rows(self) -> Any:
        """The space's rows in the order of `model.agents`, which a user may have shuffled in place."""
        agents = list(self.agents)
        if agents == self.space.active_agents:
            return slice(None)
        return [self.space.row_of(agent) for agent in agents if isinstance(agent, Cell)]

    def _step_each_cell(self) -> None:
        cells = list(self.space.active_agents)
        self._felt = self._plan_moves()
        try:
            for cell in cells:
                if cell.space is not None:
                    cell.step()
        finally:
            self._felt, self._moves = {}, {}

    def _plan_moves(self) -> dict[Cell, tuple[float, float]]:
        """Work out every cell's move before any is made, and return what each one feels."""
        cells = self.space.active_agents
        _, drift, saturation = self._forces.on_cells(self.space.x, self.t)
        moves = self._forces.moves(self.space.x, drift, self.rng, self.t)
        self._moves = dict(zip(cells, moves.tolist(), strict=True))
        return dict(zip(cells, zip(drift.tolist(), saturation.tolist(), strict=True), strict=True))

    def _displacement(self, cell: Cell) -> float:
        if cell not in self._moves:
            if self._felt:  # a newborn, or a second move within one time step
                return self._felt_by(cell)[0] * self.parameters.dt + float(self._forces.kicks(self.rng, 1)[0])
            self._plan_moves()  # the user is stepping the cells, as in `model.agents.do("step")`
        return self._moves.pop(cell)

    def _felt_by(self, cell: Cell) -> tuple[float, float]:
        if cell in self._felt:
            return self._felt[cell]
        return self._forces.of_one(self.space.x, self.space.row_of(cell), self.t)

    def _warn_of_large_jumps(self) -> None:
        p = self.parameters
        speed = max(strongest_pull(p), np.abs(self._forces.on_cells(self.space.x, self.t).drift).max(initial=0))
        jump = speed * p.dt + self._forces.jitter
        if jump > LARGE_JUMP * p.reach:
            self._warn(
                f"With dt = {p.dt:g} a cell can jump {jump:.2g}, {jump / p.reach:.0%} of its sensing range, "
                "in one step. Lower dt."
            )

    def _warn_of_capacity(self) -> None:
        if remark := capacity_remark(self.parameters, narrowest=2 * self.parameters.crowding_radius):
            self._warn(remark)

    def _warn(self, message: str) -> None:
        warnings.warn(message, AccuracyWarning, stacklevel=4)


def check_options(pde: Any = False, cell_class: Any = Cell) -> None:
    if not isinstance(pde, bool | np.bool_):
        raise InputError(f"pde is {show(pde)}; give True or False.")
    if not (isinstance(cell_class, type) and issubclass(cell_class, Cell)):
        raise InputError(f"cell_class is {show(cell_class)}; give a subclass of Cell.")


def _seed_and_source(rng: Any, seed: Any) -> tuple[int | None, Any]:
    """The seed, where there is one, and what to give Mesa as `rng`."""
    if rng is not None and seed is not None:
        raise InputError(f"rng is {show(rng)} and seed is {show(seed)}; give only one of them.")
    source = seed if rng is None else rng
    if isinstance(source, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return None, np.random.default_rng(source)
    chosen = choose_seed(source, "seed" if rng is None else "rng")
    return chosen, chosen


expose(CellModel, CellParameters)
