"""The Mesa model: what a user builds, steps, changes and stores.

The work is done by the parts that `machinery.py` lists. This module connects them, and offers the
public methods.
"""

import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cellagents import parameters, warm_up
from cellagents.cell_keywords import CellChanges, CellKeywords, cell_changes, cell_keywords
from cellagents.metrics.measures import by_type, masses, measure
from cellagents.migrations.model_states import upgraded_snapshot
from cellagents.migrations.pickles import upgraded_model
from cellagents.parameters import CellParameters, seed_and_source
from pde_companion import AccuracyWarning, Fields, InputError, MeanField
from pde_companion.inputs.checks import check_count, check_number, check_positions, show
from pde_companion.inputs.help_text import lists_parameters
from pde_companion.inputs.properties import check_not_hidden, expose
from pde_companion.presets import left_to_preset

from . import cautions
from .cell import Cell
from .changes import Change, changed_values, note_change
from .clock import Clock
from .collector import MetricsCollector
from .drift_law import ModelsDrift
from .lane import Lane
from .machinery import CellHost, Machinery, ModelHooks
from .mesa_compat import is_in_batch_run, rows_collected
from .population import Lineage
from .start import StartingCells, keywords_in, starting_cells, take_imposed
from .stock import is_stock, mark_as_stock, overrides
from .unread_settings import check_cell_class

if TYPE_CHECKING:
    import mesa
    from mesa.experimental.scenarios import Scenario

# The number of points at which `fields` is evaluated by default.
MESH_POINTS = 201

# Peaks grow sharper as they form, so a fixed step is checked again after this many time steps.
STEPS_BETWEEN_CHECKS = 100

# The version of the form in which `get_state` and pickles hold a model.
STATE_VERSION = 3

RandomSource = int | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence


class CellModel(CellHost):
    """N cells on [-L, L] that adhere, and repel where it is crowded (arXiv:2401.13117, §4).

    Every cell moves by its drift v and by Brownian noise, and the walls hold it back::

        dx_i = v_i dt + √(2 D) dW_i

    The module `cellagents.law` states v. Each time step is divided as finely as the cells need, so
    the result does not depend on `dt`. Each cell weighs `mass` over the starting N, also after
    births and deaths.

    Args:
        preset: The name of a set of parameters, such as "nonlocal-k06" or "engulfment". Other
            keywords override it. `PRESETS` and `SCENES` list them, with a time to run to.
        pde: Whether to solve the mean-field PDE too, as `model.pde`.
        cell_class: A subclass of `Cell`, with a `drift` or a `step` of its own.
        rng: A whole number or a NumPy generator. Without one, a seed is drawn and kept as
            `model.seed`.
        seed: Another name for `rng`.
        scenario: One of Mesa's scenarios. It gives the seed and parameters, where no keyword does.
        **kwargs: The parameters below. Each can be read back, as in `model.capacity`.

    Attributes:
        parameters: All the present parameters. `update` changes them.
        seed: The seed that repeats this run, or None if a generator was given.
        space: The line that the cells live on, which is one of Mesa's continuous spaces.
        datacollector: Mesa's table, with a row of `metrics` for the start and for each step.
        change_log: What `update` and `restart_pde` have changed, and when.

    Example:
        >>> from cellagents import CellModel
        >>> model = CellModel(n_cells=200, capacity=0.5, pde=True, rng=1)
        >>> model.advance_to(1)
        >>> model.t, model.pde.t, len(model.positions)
        (1.0, 1.0, 200)
    """

    #: A subclass can name more columns for the datacollector here, in any form that Mesa's takes.
    #: The first row is collected in `__init__`, so set what they read before calling that.
    model_reporters: ClassVar[dict[str, Any]] = {}
    agent_reporters: ClassVar[dict[str, Any]] = {}
    agenttype_reporters: ClassVar[dict[type, dict[str, Any]]] = {}

    @lists_parameters(CellParameters.declarations())
    def __init__(
        self,
        *,
        preset: str | None = None,
        pde: bool | None = None,
        cell_class: type[Cell] = Cell,
        rng: RandomSource | None = None,
        seed: RandomSource | None = None,
        scenario: "Scenario | None" = None,
        **kwargs: Unpack[CellKeywords],
    ) -> None:
        check_not_hidden(type(self), CellParameters.declarations())
        given = cell_keywords(**kwargs)

        # A scenario fills in whatever the keywords leave open.
        if scenario is not None:
            from_scenario = keywords_in(scenario)
            given = CellParameters.pick(from_scenario) | given
            if preset is None:
                preset = from_scenario.get("preset")
            if pde is None:
                pde = from_scenario.get("pde")
            if cell_class is Cell:
                cell_class = from_scenario.get("cell_class", Cell)
            if rng is None and seed is None:
                rng = scenario.rng

        given = left_to_preset(preset, given) | given

        # Loading a run, and making replicates, can overrule all of that.
        imposed = take_imposed(self)
        keywords = {**(imposed.defaults or {}), **given, **(imposed.keywords or {})}
        p = imposed.parameters or CellParameters.for_model(keywords)
        if imposed.pde is not None:
            pde = imposed.pde
        if imposed.cell_class is not None:
            cell_class = imposed.cell_class
        cautions.check_options(False if pde is None else pde, cell_class)
        warm_up.begin(with_pde=bool(pde))

        self.parameters = p
        self.seed, random_source = seed_and_source(rng, seed)
        super().__init__(random_source, scenario)

        self.cell_class = cell_class
        self.change_log: list[Change] = []
        self._said: set[str] = set()
        self._growth_was_on = False
        self.space = Lane(p.half_length, p.periodic, self.random, room=p.n_cells)
        self._build_machinery(Clock(p.dt), Lineage())

        first_cells = imposed.cells or starting_cells(p, self.rng)
        self._create_cells(first_cells)
        self._give_cautions()
        about_types = cautions.about_swept_types(given.get("types"))
        if about_types and is_in_batch_run():
            self.warn_once(about_types)

        self.datacollector = MetricsCollector(
            self.model_reporters, self.agent_reporters, self.agenttype_reporters
        )
        if pde:
            self.machinery.companion.start(self.parameters, first_cells, cell_class.__name__)
            self._add_column_for_pde()
        self.datacollector.collect(self)

    def _build_machinery(self, clock: Clock, lineage: Lineage) -> None:
        # The lambdas look their attribute up at each call, in case the user has replaced it.
        hooks = ModelHooks(
            agents=self.agents,
            agents_by_class=self.agents_by_type,
            get_parameters=lambda: self.parameters,
            get_rng=lambda: self.rng,
            is_running=lambda: self.running,
            warn=lambda message: self.warn_once(message),
            on_too_many_cells=self._stop_at_limit,
            drift=ModelsDrift(
                call=lambda: self.drift(),
                is_own=lambda: overrides(self, "drift"),
                class_name=type(self).__name__,
            ),
        )
        self.machinery = Machinery(self.space, clock, lineage, hooks)

    def _create_cells(self, cells: StartingCells) -> None:
        for x, kind in zip(cells.positions.tolist(), cells.kinds.tolist(), strict=True):
            self.space.expect(kind)
            try:
                self.cell_class(self, x)
            except TypeError:
                cautions.refuse_further_arguments(self.cell_class)
                raise
        self.space.expect()
        self.machinery.types.follow_own_types()
        # Creating the first cells was noted as births, and perhaps as changes of type. Forget that,
        # since the PDE starts from these cells.
        self.machinery.companion.forget_notes()

    # The two methods that a subclass is most likely to override

    def step(self) -> None:
        """Take `substeps` time steps, bring the PDE along, and add a row to the datacollector."""
        self.machinery.by_hand.close_round()
        self.machinery.stepping.take(self.parameters.substeps)
        self._let_pde_catch_up()
        self.datacollector.collect(self)

    def drift(self) -> np.ndarray:
        """Each cell's drift v at the present positions. Override this to change the law.

        Returns:
            One velocity for each cell, in the order of `model.agents`.

        Example:
            >>> from cellagents import CellModel
            >>> class Homing(CellModel):
            ...     def drift(self):
            ...         return super().drift() - self.positions
            >>> Homing(initial=[0.5]).drift()
            array([-0.5])
        """
        return self.machinery.law.cells_drift()[self.machinery.roster.order()]

    # What the cells are doing

    @property
    def positions(self) -> np.ndarray:
        """A copy of the positions, in the order of `model.agents`. Assign to move all cells."""
        return self.space.x[self.machinery.roster.order()].copy()

    @positions.setter
    def positions(self, values: ArrayLike) -> None:
        wanted = check_positions("positions", values, self.parameters.half_length)
        count = self.space.cell_count
        if len(wanted) != count:
            raise InputError(
                f"{len(wanted)} positions were given for {count} cells; give one each."
            )
        in_lane_order = np.empty(count)
        in_lane_order[self.machinery.roster.order()] = wanted
        self.space.x = in_lane_order
        self.machinery.note_cells_placed()
        self.machinery.turns.forget_moves()

    def saturations(self) -> np.ndarray:
        """Each cell's saturation S, which is negative where crowding turns adhesion into repulsion.

        Returns:
            One value for each cell, in the order of `model.agents`.
        """
        return self.machinery.law.stock_fields().saturation[self.machinery.roster.order()]

    def fields(self, x: ArrayLike | None = None) -> Fields:
        """The drift and saturation that the stock law gives at any points of the lane.

        Args:
            x: The points. By default they are an even mesh from -L to L.

        Returns:
            The points, with the drift and saturation there. With several types, the drift has a
            row for each.
        """
        half_length = self.parameters.half_length
        if x is None:
            x = np.linspace(-half_length, half_length, MESH_POINTS)
        points = check_positions("x", x, half_length)
        return self.machinery.law.forces.at(points, self.space.x, self.t)

    def metrics(self) -> dict[str, float]:
        """Measure the cells as they are now.

        Returns:
            The row that the datacollector would add, with the time, the spread, the number of
            clusters and more.
        """
        self.machinery.by_hand.close_round()
        self.machinery.types.follow_own_types()
        p = self.parameters
        forces = self.machinery.law.forces
        pde = self.pde
        pde_matches = self.pde_matches

        sorted_x, _drift, saturation = forces.in_order(self.space.x)
        row = measure(self.t, sorted_x, saturation, p, pde, pde_matches)
        if p.n_types > 1:
            _x, _order, sorted_kinds = forces.sorted_cells(self.space.x)
            row |= by_type(sorted_x, sorted_kinds, p, pde, pde_matches)
        if p.division_rate or self._growth_was_on:
            row |= masses(len(sorted_x), p, pde, pde_matches)
        return row

    # The PDE

    @property
    def pde(self) -> MeanField | None:
        """The mean-field PDE that runs beside the cells, or None if the model has none."""
        return self.machinery.companion.field

    @pde.setter
    def pde(self, field: MeanField | None) -> None:
        # A subclass may store its keyword `pde` here before it calls our `__init__`. There is no
        # machinery yet, and the keyword that it passes on decides.
        if hasattr(self, "machinery"):
            self.machinery.companion.field = field

    @property
    def pde_matches(self) -> bool:
        """Whether a PDE describes these cells. A birth or a death by your own code ends that."""
        return self.machinery.companion.describes_cells

    @property
    def follows_stock_law(self) -> bool:
        """Whether the cells move only by the law that the PDE and `fields` have."""
        if self.machinery.companion.has_seen_own_rule:
            return False
        return not self.machinery.law.is_own_for(self.machinery.roster.classes())

    @property
    def pde_knows_types(self) -> bool:
        """Whether no cell has changed its type since the PDE started."""
        return not self.machinery.companion.has_seen_change_of_type

    def restart_pde(self) -> None:
        """Start the PDE afresh from the cells as they are now, or start one if there is none."""
        self.machinery.companion.restart(self.parameters, self.t)
        self._add_column_for_pde()
        note_change(self.change_log, Change(self.t, {}, restarted_pde=True))

    def _let_pde_catch_up(self) -> None:
        self.machinery.companion.catch_up(self.parameters, self.t)

    def _add_column_for_pde(self) -> None:
        # A user may have put in a collector of their own.
        if isinstance(self.datacollector, MetricsCollector):
            self.datacollector.add_column("wasserstein")

    # Running

    def advance_to(self, until: float) -> None:
        """Call `step` until a given time, or until `running` turns False.

        Use this in place of Mesa's `run_until`, whose clock counts steps.

        Args:
            until: The model time to reach. The last step takes fewer than `substeps` time steps if
                that is enough.
        """
        for _ in self.steps_to(until):
            pass

    def steps_to(
        self,
        until: float,
        stops: Iterable[float] = (),
        on_stop: Callable[[], object] | None = None,
    ) -> Generator[None, None, None]:
        """Do what `advance_to` does, but hand control back after each step.

        Args:
            until: The model time to reach.
            stops: The times at which to call `on_stop`. That happens in the middle of a step if
                need be, so that recording a run does not change its steps.
            on_stop: A function without arguments. If it returns True, the step ends there.

        Yields:
            None, after each step.
        """

        def at_stop() -> bool:
            self._let_pde_catch_up()
            return on_stop is not None and bool(on_stop())

        time_steps = self.parameters.time_steps(self.t, until)  # This also refuses a bad time.
        if time_steps > 0 and self.pde is not None:
            self.pde.check_work(until)
        cautions.warn_of_runaway(self, until)

        clock = self.machinery.clock
        with clock.running_to(until, stops, at_stop):
            while self.running and clock.ticks_to(until) > 0:
                before = self.t
                self.step()
                if self.running and self.t == before:
                    raise InputError(
                        f"{type(self).__name__}.step left t at {before:g}; "
                        "call super().step() in it."
                    )
                clock.pass_stops()
                yield

    @lists_parameters(CellParameters.declarations(), as_changes=True)
    def update(self, **changes: Unpack[CellChanges]) -> None:
        """Change parameters of the running cells and their PDE together.

        If any change is refused, none is made.

        Args:
            **changes: The new values, from the parameters below.

        Example:
            >>> from cellagents import CellModel
            >>> model = CellModel(n_cells=50, rng=1)
            >>> model.update(capacity=0.3, diffusion=0.002)
            >>> model.capacity
            0.3
        """
        given = cell_changes(**changes)
        before = self.parameters
        machinery = self.machinery

        # Only these two can refuse, so they come first.
        after = before.changed(given)
        machinery.companion.pass_on(given)

        values = changed_values(before, after)
        if values:
            note_change(self.change_log, Change(self.t, values))
        if before.division_rate:
            self._growth_was_on = True  # The table keeps its columns of masses.
        self.parameters = after
        machinery.companion.note_new_parameters(before, after, self.t)
        machinery.turns.forget_moves(is_step_changed=after.dt != before.dt)
        machinery.clock.set_step(after.dt)
        self._give_cautions()

    # Warnings

    def warn_once(self, message: str) -> None:
        """Give an `AccuracyWarning`. Override this to take the model's warnings elsewhere.

        Args:
            message: What to say. A model says each message only once.
        """
        if message not in self._said:
            self._said.add(message)
            warnings.warn(message, AccuracyWarning, stacklevel=4)

    def _give_cautions(self) -> None:
        for message in cautions.about(self.parameters):
            self.warn_once(message)
        self._check_fixed_step()

    def _check_fixed_step(self) -> None:
        if self.machinery.law.mover.fixed_step_matters(self.space.x, self.t):
            self.warn_once(cautions.about_fixed_step(self.parameters))

    def _stop_at_limit(self) -> None:
        self.running = False
        self.warn_once(
            f"The run stopped at t = {self.t:g}, since the population would pass the limit of "
            f"{parameters.MAX_CELLS:,} cells. Give a carrying_capacity, or start with fewer cells."
        )

    # Keeping a run

    def get_state(self) -> dict[str, Any]:
        """Take a snapshot of all that is not in the parameters or the agents.

        Returns:
            Plain data for `set_state`. With it, a model that has the same parameters and agents
            goes on exactly as this one would.
        """
        machinery = self.machinery
        machinery.by_hand.close_round()
        lineage = machinery.population.lineage
        return {
            "state_version": STATE_VERSION,
            **self._mesa_state(),
            "origin": machinery.clock.origin,
            "ticks": machinery.clock.ticks,
            "changes": self.change_log,
            **machinery.companion.stored_record(self.parameters),
            "growth_was_on": self._growth_was_on,
            "lineage": [lineage.daughters, lineage.mothers],
            "traits": self.space.traits,
            "pde": self.pde.get_state() if self.pde else None,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        """Go to the moment of a snapshot. Mesa's events are then pending or paused as they were.

        Args:
            state: What `get_state` gave.
        """
        if state.get("state_version") != STATE_VERSION:
            state = upgraded_snapshot(self, state)
        machinery = self.machinery
        origin = check_number("origin", state["origin"], 0)
        ticks = check_count("ticks", state["ticks"], 0)
        machinery.clock.set_to(origin, ticks)
        machinery.companion.restore_record(state)
        machinery.population.set_lineage(Lineage(*state["lineage"]))
        self.space.traits = state["traits"]
        self._growth_was_on = bool(state["growth_was_on"])
        self.change_log = [
            Change(float(t), dict(values), bool(restarted_pde))
            for t, values, restarted_pde in state["changes"]
        ]
        if self.pde is not None:
            self.pde.set_state(state["pde"] | {"t": self.t})

        lost = self._restore_mesa_state(state)
        if lost:
            times = ["paused" if event["due"] is None else event["due"] for event in lost]
            functions = list(dict.fromkeys(event["name"][1] for event in lost))
            self.warn_once(
                f"Events were pending at Mesa's times {show(times)}, and are lost. They were to "
                f"call {show(functions)}; schedule them again."
            )

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy holds what the parts own, and not how they are connected."""
        machinery = self.machinery
        machinery.by_hand.close_round()
        state = super().__getstate__()
        state["state_version"] = STATE_VERSION
        state["machinery"] = {
            "clock": machinery.clock,
            "lineage": machinery.population.lineage,
            "pde": self.pde,
            "record": machinery.companion.stored_record(self.parameters),
        }
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if state.pop("state_version", None) != STATE_VERSION:
            state = upgraded_model(self, state)
        super().__setstate__(state)
        kept = state["machinery"]
        self._build_machinery(kept["clock"], kept["lineage"])
        self.pde = kept["pde"]
        self.machinery.companion.restore_record(kept["record"])

    # Called by Mesa

    def register_agent(self, agent: "mesa.Agent") -> None:
        """Take note of a birth. Mesa calls this, so you need not.

        Args:
            agent: The new agent, which may be a cell or any other kind.
        """
        is_first_of_its_class = type(agent) not in self.agents_by_type
        super().register_agent(agent)
        if isinstance(agent, Cell):
            self.machinery.population.note_birth_or_death()
            if is_first_of_its_class:
                check_cell_class(self, type(agent))

    def deregister_agent(self, agent: "mesa.Agent") -> None:
        """Take note of a death. Mesa calls this from the agent's `remove`, so you need not.

        Args:
            agent: The agent that is being removed.
        """
        super().deregister_agent(agent)
        if isinstance(agent, Cell):
            self.machinery.note_death(agent)

    def _whole_step(self, *arguments: Any, **keywords: Any) -> None:
        """Every call of `model.step()` comes here first, be the `step` ours or a subclass's."""
        clock = self.machinery.clock
        checks_before = clock.ticks // STEPS_BETWEEN_CHECKS
        with self.held():
            if is_stock(type(self).step):
                super()._whole_step(*arguments, **keywords)
            else:
                self._run_own_step(*arguments, **keywords)
            if clock.ticks // STEPS_BETWEEN_CHECKS != checks_before:
                self._check_fixed_step()

    def _run_own_step(self, *arguments: Any, **keywords: Any) -> None:
        """Run a subclass's `step`. If that steps the cells by hand, see that it gets its row."""
        by_hand = self.machinery.by_hand
        clock = self.machinery.clock
        rows_before = rows_collected(self.datacollector)
        with by_hand.model_step():
            rounds_before = by_hand.rounds_closed
            ticks_before = clock.ticks
            super()._whole_step(*arguments, **keywords)
        went_by_hand = by_hand.rounds_closed > rounds_before

        # Such a `step` advances time by stepping cells. With none left, advance the clock here.
        if self.space.cell_count == 0 and clock.ticks == ticks_before and self.running:
            self.machinery.stepping.take(1)
            went_by_hand = True

        if not went_by_hand:
            return
        if self.parameters.substeps > 1:
            self.warn_once(
                "This model steps its cells itself, so substeps has no effect; loop in its step."
            )
        if rows_collected(self.datacollector) == rows_before:
            self.datacollector.collect(self)


expose(CellModel, CellParameters.declarations())
mark_as_stock(CellModel, CellModel.step, CellModel.drift, CellModel.saturations)
