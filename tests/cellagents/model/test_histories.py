"""Whatever has happened to a model, every copy of it goes on bit for bit like the original.

Hypothesis draws a model and a history of actions. A copy is made by `deepcopy`, by `pickle`,
through a file, or by going back to an earlier moment and repeating what followed. Each later action
is done to the original and to every copy. The original is also held to a plain record of its cells,
and to the law's pair sums.
"""

import copy
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from mesa.experimental.continuous_space import ContinuousSpaceAgent

from cellagents import Cell, CellModel, InputError, Run, law
from cellagents.app import links
from cellagents.app import scene as scenes
from cellagents.app.timeline import Timeline
from cellagents.parameters import CellParameters
from cellagents.runs.frame import Frame

pytestmark = pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")
NAMES = ["A", "B", "WT, GFP+"]
MOST_COPIES = 4


class Leader(Cell):
    type = "B"


class Ageing(Cell):
    """It is born and dies by a rule of its own, and draws from both of the model's generators."""

    def __init__(self, model, x):
        super().__init__(model, x)
        self.age = self.rng.uniform(0, 0.05)

    def step(self):
        super().step()
        self.age += self.model.dt
        if self.age > 0.06:
            self.age = 0.0
            self.divide(0.01, inherit=True) if self.random.random() < 0.5 else self.remove()


class Sticky(Cell):
    __slots__ = ("grip",)

    def __init__(self, model, x):
        super().__init__(model, x)
        self.grip = self.random.uniform(0, 2)

    @property
    def drift(self):
        return self.grip * super().drift


class Picky(Cell):
    def divide(self, distance=0.0, **keywords):
        return super().divide(distance, **keywords) if self.x > 0 else None


class Post(ContinuousSpaceAgent):
    """An agent that is no cell."""


class WithDefaults(CellModel):
    def __init__(self, division_rate=0.5, pressure=0.01, integrator="heun", **keywords):
        super().__init__(
            division_rate=division_rate, pressure=pressure, integrator=integrator, **keywords
        )


class Altering(CellModel):
    def __init__(self, capacity=0.6, **keywords):
        super().__init__(capacity=2 * capacity, **keywords)
        self.update(diffusion=0.02)


class Shuffling(CellModel):
    def step(self):
        self.agents.select(agent_type=Cell).shuffle_do("step")


class Homing(CellModel):
    def drift(self):
        return super().drift() + self.t - self.positions


def bump(x):
    return np.exp(-((2 * x) ** 2))


def fading(r):
    return np.exp(-3 * r)


def wave(x, t):
    return 0.2 * np.sin(3 * x - t)


def opposite(x):
    return -x


def choice(*options):
    return st.sampled_from(options)


def live_values(count):
    """For each parameter that can change in mid-run, some values that suit `count` types."""

    def by_type(one):
        return one | st.lists(one, min_size=count, max_size=count) if count > 1 else one

    pull, wall = choice(0, 0.5, 2), choice(0, -1, 0.5, "neutral")
    matrix = st.lists(
        st.lists(pull, min_size=count, max_size=count), min_size=count, max_size=count
    )
    return {
        "saturation": choice("none", "local", "nonlocal", "logistic"),
        "capacity": choice(0.3, 0.6, 2),
        "radius": choice(0.2, 0.5),
        "adhesion": pull | matrix if count > 1 else pull,
        "diffusion": by_type(choice(0, 1e-4, 0.02)),
        "weight": choice("linear", "constant", (-1, 0.5, 0), fading),
        "crowding_weight": choice("linear", "constant", (1, 0.2), fading),
        "cue": choice(0, -0.3, wave),
        "pressure": choice(0, 0.002, 0.04),
        "wall_adhesion": wall | st.tuples(wall, wall),
        "division_rate": by_type(choice(0, 1, 6)),
        "carrying_capacity": choice(None, 0.2, 2),
        "jump_rate": by_type(choice(0, 2, 40)),
        "jump_length": choice(None, 0, 0.1),
        "jump_shift": choice(0, -0.3),
        "jump_target": choice(None, None, 0.4, opposite),
        "persistence": by_type(choice(0, 0.002, 0.5)),
        "scheme": choice("weno", "weno", "weno", "upwind", "master"),
        "pde_dt": choice(None, 0.004),
        "dt": choice(0.003, 0.01, 0.02),
        "substeps": choice(1, 3),
        "local_radius": choice(None, 0.1),
        "pressure_radius": choice(None, 0.05),
        "integrator": choice("euler", "heun"),
    }


def starting_values(count):
    names = NAMES[:count]
    starts = choice("uniform", "concentrated", bump)
    return {
        "half_length": choice(0.5, 1, 3),
        "boundary": choice("truncate", "reflect", "periodic"),
        "mass": choice(1, 0.5, 3),
        "types": choice(names, dict(zip(names, (3, 2, 2), strict=False))) if count else st.none(),
        "initial": starts | st.fixed_dictionaries(dict.fromkeys(names, starts))
        if count > 1
        else starts,
        "bins": choice(16, 40),
        "n_cells": choice(4, 9, 40),
        "pde_start": choice("cells", "profile"),
    }


def test_the_histories_draw_every_parameter():
    assert live_values(2).keys() | starting_values(2).keys() == CellParameters.declarations().keys()


@st.composite
def keywords(draw):
    count = draw(choice(0, 0, 1, 2, 3))
    start = starting_values(count)
    always = {name: start.pop(name) for name in ("types", "n_cells", "bins")}
    chosen = draw(st.fixed_dictionaries(always, optional=start | live_values(count)))
    if draw(choice(False, False, True)):  # given positions, with a tie and a cell on the wall
        end = chosen.get("half_length", 1)
        chosen["initial"] = np.resize([0, 0, end, -0.3, 0.1 * end], chosen["n_cells"])
    classes = [Cell, Cell, Ageing, Sticky, Picky] + ([Leader] if count != 1 else [])
    return chosen | {
        "cell_class": draw(choice(*classes)),
        "pde": draw(st.booleans()),
        "rng": draw(choice(1, 2)),
    }


def cells_of(model):
    return [agent for agent in model.agents if isinstance(agent, Cell)]


def all_that_shows(run):
    """What a user can read of a run. It is compared by `assert_equal`, for which NaN equals NaN."""
    model = run.model
    return {
        "time": (model.t, model.steps, model.running),
        "agents": [(agent.unique_id, type(agent), agent.position[0]) for agent in model.agents],
        "cells": [
            (cell.x, cell.type, cell.parent_id, getattr(cell, "age", 0)) for cell in cells_of(model)
        ],
        "arrays": (model.positions, model.drift(), model.saturations()),
        "parameters": {
            k: v for k, v in model.parameters.plain().items() if not k.startswith("initial")
        },
        "generators": (model.rng.bit_generator.state, model.random.getstate()),
        "pde": model.pde and (model.pde.t, model.pde.densities),
        "labels": (model.pde_matches, model.follows_stock_law, model.pde_knows_types),
        "metrics": model.metrics(),
        "gap": Frame.of(model).gap(),
        "rows": model.datacollector.model_vars,
        "changes": [tuple(change) for change in model.change_log],
        "frames": [
            (frame.t, frame.ids, frame.positions, frame.kinds, frame.density, frame.jump_counts())
            for frame in run.frames
        ],
    }


class ModelHistory(RuleBasedStateMachine):
    @initialize(
        kind=choice(CellModel, CellModel, WithDefaults, Altering, Shuffling, Homing),
        keywords=keywords(),
    )
    def build(self, kind, keywords):
        try:
            self.original = Run(kind(**keywords))
        except InputError:
            assume(False)
        self.copies, self.actions, self.earlier = [], [], [(0, copy.deepcopy(self.original))]

    @property
    def model(self):
        return self.original.model

    def do(self, action):
        """To the original and to each copy. If one refuses, all must."""
        self.actions.append(action)
        assert len({attempt(action, run) for run in (self.original, *self.copies)}) == 1

    def do_to_cell(self, number, action):
        if cells := cells_of(self.model):
            place = number % len(cells)
            self.do(lambda run: action(cells_of(run.model)[place]))

    def keep(self, run):
        self.copies = [*self.copies[1 - MOST_COPIES :], run]

    # Things that happen to a model

    @precondition(lambda self: len(self.model.agents) < 200)
    @rule(count=choice(1, 2, 5))
    def step(self, count):
        for _ in range(count):
            self.do(lambda run: run.model.step())

    @precondition(lambda self: len(self.model.agents) < 200)
    @rule(span=choice(0.01, 0.045))
    def advance_and_record(self, span):
        self.do(lambda run: run.advance_to(run.model.t + span))

    @rule(data=st.data())
    def update(self, data):
        values = live_values(len(self.model.parameters.type_names))
        values["wall_adhesion.left"] = choice(0, 1)
        if self.model.parameters.n_types > 1:
            values |= {"adhesion.A.B.both": choice(-0.5, 1), "division_rate.B": choice(0, 3)}
        names = data.draw(st.lists(choice(*values), min_size=1, max_size=3, unique=True))
        changes = {name: data.draw(values[name]) for name in names}
        self.do(lambda run: run.model.update(**changes))

    @rule(number=st.integers(0, 99))
    def death(self, number):
        others = {cell.unique_id: (cell.x, cell.type) for cell in cells_of(self.model)}
        if others:
            del others[list(others)[number % len(others)]]
        self.do_to_cell(number, Cell.remove)
        assert {cell.unique_id: (cell.x, cell.type) for cell in cells_of(self.model)} == others

    @rule(number=st.integers(0, 99), inherit=st.booleans())
    def birth(self, number, inherit):
        self.do_to_cell(number, lambda cell: cell.divide(0.02, inherit=inherit))

    @rule(kind=choice(Cell, Leader, Sticky), x=choice(-0.5, 0.2))
    def arrival(self, kind, x):
        self.do(lambda run: kind(run.model, x))

    @rule(x=choice(-0.4, 0.1))
    def add_a_post(self, x):
        self.do(lambda run: setattr(Post(run.model.space, run.model), "position", [x]))

    @rule()
    def remove_the_posts(self):
        self.do(lambda run: run.model.agents.select(agent_type=Post).do("remove"))

    @rule(number=st.integers(0, 99), name=choice(*NAMES))
    def change_of_type(self, number, name):
        self.do_to_cell(number, lambda cell: setattr(cell, "type", name))

    @rule(number=st.integers(0, 99), distance=choice(-0.1, 5))
    def move(self, number, distance):
        self.do_to_cell(number, lambda cell: cell.move(distance))

    @rule()
    def shuffle(self):
        self.do(lambda run: run.model.agents.shuffle(inplace=True))

    @rule()
    def restart_the_pde(self):
        self.do(lambda run: run.model.restart_pde())

    # Ways to make a copy

    @rule(by_pickle=st.booleans(), first=choice("run", "agent", "space"), number=st.integers(0, 99))
    def copy(self, by_pickle, first, number):
        """The objects refer to each other, so which comes first decides the order of restoring."""
        agents = list(self.model.agents)
        entry = {"space": self.model.space, "agent": agents and agents[number % len(agents)]}.get(
            first
        )
        pair = entry, self.original
        self.keep((pickle.loads(pickle.dumps(pair)) if by_pickle else copy.deepcopy(pair))[1])

    @rule()
    def save_and_load(self):
        self.do(Run.record)
        used = [frame.parameters for frame in self.original.frames]
        functions = {"weight": fading, "crowding_weight": fading, "cue": wave}
        functions["jump_target"] = opposite
        code = {
            name: each
            for name, each in functions.items()
            if any(getattr(p, name) is each for p in used)
        }
        code |= {"model_class": type(self.model), "cell_class": self.model.cell_class}
        with tempfile.TemporaryDirectory() as folder:
            self.original.save(Path(folder, "run.nc"))
            self.keep(
                Run.load(Path(folder, "run.nc"), agent_classes=[Leader, Sticky, Post], **code)
            )

    @rule()
    def remember(self):
        self.earlier.append((len(self.actions), copy.deepcopy(self.original)))

    @rule(number=st.integers(0, 99))
    def rewind_and_repeat(self, number):
        done, run = self.earlier[number % len(self.earlier)]
        run = copy.deepcopy(run)
        for action in self.actions[done:]:
            attempt(action, run)
        self.keep(run)

    # What must always hold

    @invariant()
    def copies_are_the_same(self):
        expected = all_that_shows(self.original) if self.copies else None
        for run in self.copies:
            np.testing.assert_equal(all_that_shows(run), expected)

    @invariant()
    def cells_feel_the_plain_law_by_their_own_types(self):
        model, p, cells = self.model, self.model.parameters, cells_of(self.model)
        assert model.positions.tolist() == [cell.x for cell in cells]
        is_stock = type(model) is not Homing and Sticky not in map(type, cells)
        x = model.positions
        # Where a pair is exactly a window apart, rounding decides whether they sense each other.
        apart = np.abs(law.offsets(x, x, p))[..., None]
        is_clear = not np.isclose(
            apart, [p.radius, p.local_window, p.half_length, 1e-12], rtol=1e-9, atol=9e-13
        ).any()
        if (
            cells
            and is_stock
            and is_clear
            and not (p.pressure and p.pressure_range > 0.04 * p.half_length)
        ):
            kinds = np.array([p.type_names.index(cell.type) if p.types else 0 for cell in cells])
            np.testing.assert_allclose(
                model.drift(), law.velocity(x, p, model.t, kinds).drift, rtol=1e-7, atol=1e-7
            )

    def teardown(self):
        """A difference that is hidden now shows once the models go on."""
        if getattr(self, "copies", None):
            self.step(2)
            self.copies_are_the_same()


def attempt(action, run):
    """Do it, and return the message if it is refused."""
    try:
        action(run)
    except InputError as error:
        return str(error)
    return None


APP_CHANGES = {
    "saturation": choice("none", "local", "nonlocal", "logistic"),
    "capacity": choice(0.3, 2),
    "adhesion": choice(0, 2),
    "diffusion": choice(0, 0.01),
    "weight": choice("constant", (-1, 0.5, 0)),
    "dt": choice(0.005, 0.01),
    "integrator": choice("euler", "heun"),
    "pressure": choice(0, 0.01, 0.1),
    "wall_adhesion": choice(0, "neutral", 1),
    "wall_adhesion.left": choice(-1, 0),
    "division_rate": choice(0, 1),
    "carrying_capacity": choice(0.2, 2),
    "jump_rate": choice(0, 2),
    "jump_shift": choice(0, 0.3),
    "jump_target": choice(None, 0, 0.5),
    "persistence": choice(0, 0.5),
}
APP_STARTS = {
    "types": choice(None, NAMES[1:]),
    "boundary": choice("truncate", "reflect", "periodic"),
    "initial": choice("uniform", "wound", "side by side"),
    "pde_start": choice("cells", "profile"),
}


class AppHistory(RuleBasedStateMachine):
    """In the app, rewinding to a moment and opening its link both give the same cells again."""

    @initialize(settings=st.fixed_dictionaries({}, optional=APP_STARTS | APP_CHANGES))
    def build(self, settings):
        self.timeline = Timeline(
            scenes.with_changes(scenes.DEFAULTS, settings | {"n_cells": 20}), None
        )
        self.seen = {0.0: self.cells(self.timeline)}

    @staticmethod
    def cells(timeline):
        model = timeline.model
        return [
            (cell.unique_id, cell.x, cell.type) for cell in model.agents
        ], model.parameters.plain()

    @rule(span=choice(0.02, 0.3, 0.6))
    def play(self, span):
        self.timeline.go_to(self.timeline.model.t + span, 1e12)
        now = self.cells(self.timeline)
        assert self.seen.setdefault(self.timeline.model.t, now) == now

    @rule(data=st.data(), restart_pde=choice(False, False, True))
    def change(self, data, restart_pde):
        name = data.draw(choice(*APP_CHANGES))
        scene = scenes.with_changes(self.timeline.scene, {name: data.draw(APP_CHANGES[name])})
        if scene != self.timeline.scene and self.timeline.model.agents:
            self.timeline.change(scene, restart_pde)
            t = self.timeline.model.t
            self.seen = {moment: cells for moment, cells in self.seen.items() if moment < t}
            self.seen[t] = self.cells(self.timeline)

    @rule(number=st.integers(0, 99))
    def rewind(self, number):
        t = sorted(self.seen)[number % len(self.seen)]
        self.timeline.go_to(t, 1e12)
        assert self.cells(self.timeline) == self.seen[t]

    @rule()
    def open_the_link(self):
        link = links.from_link(links.to_link(self.timeline.first, self.timeline.changes))
        other = Timeline(link.scene, None, link.changes)
        other.go_to(self.timeline.model.t, 1e12)
        assert not link.faults and self.cells(other) == self.cells(self.timeline)


USUAL = settings(stateful_step_count=25, suppress_health_check=list(HealthCheck))
TestModelHistory, TestAppHistory = ModelHistory.TestCase, AppHistory.TestCase
TestModelHistory.settings = USUAL
TestAppHistory.settings = settings(
    USUAL, max_examples=USUAL.max_examples // 4, stateful_step_count=12
)
