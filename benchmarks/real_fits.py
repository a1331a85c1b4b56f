"""How often a fit to tracks is right, on experiments as labs record them.

`python -m benchmarks.real_fits N` uses N data sets for each kind, in place of 100, and fewer for
the combinations. Words after N pick the kinds whose names contain one of them. A fit is told the
geometry, and nothing of how the cells move.
"""

import functools
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cellagents import InputError, fit
from tests.experiments import Experiment, as_stripes, at_different_places, in_view, wrapped

from .tools import seconds, table

SYMBOLS = {
    "adhesion": "γ",
    "capacity": "K",
    "radius": "R",
    "diffusion": "D",
    "persistence": "τ",
    "division_rate": "b",
}
LANE = {"lane": (-1, 1)}
VIEW = {"view": (-1, 1)}
SHARE_FOR_COMBINATIONS = 0.2


class Kind(NamedTuple):
    """An experiment, how its tracks are recorded, and the arguments that the fit is given."""

    experiment: Experiment
    arguments: dict[str, Any] = LANE
    record: Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame] | None = None
    is_combination: bool = False

    def tracks(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        tracks = self.experiment.tracks(rng)
        return self.record(tracks, rng) if self.record else tracks

    def truth(self) -> dict[str, float]:
        names = [name for name in SYMBOLS if getattr(self.experiment, name)]
        if not self.experiment.adhesion:
            names = [name for name in names if name not in ("capacity", "radius")]
        return {name: getattr(self.experiment, name) for name in names}


def stripes_along_y(tracks: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return as_stripes(tracks, rng).rename(columns={"x": "y", "y": "x"})


def middle_half(tracks: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return in_view(tracks, 1.0)


def wrapped_ring(tracks: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return wrapped(tracks)


ONE = Experiment()
MANY = Experiment(lanes=30, cells=15)
PERSISTENT = {"persistence": 0.5, "diffusion": 0.002}
# This lane is twice as long as the view of it.
LONG = Experiment(half_length=2, cells=400, adhesion=2, capacity=0.4, radius=0.3, steps_per_frame=5)

TRUE_MODELS = {
    "30 lanes of 15 cells, at different places": Kind(MANY, record=at_different_places),
    "6 stripes of 60 cells, along y": Kind(
        Experiment(lanes=6, cells=60), {"column": "y", "group_column": "x"}, stripes_along_y
    ),
    "300 persistent cells": Kind(replace(ONE, **PERSISTENT)),
    "40 free cells, τ of 10 frames, with position error": Kind(
        Experiment(cells=40, adhesion=0, persistence=1, diffusion=0.002, position_error=0.002)
    ),
    "a view of half of a lane": Kind(LONG, VIEW | {"n_cells": 400}, middle_half),
    "150 cells that divide": Kind(Experiment(cells=150, capacity=0.9, division_rate=0.07)),
    "300 cells on a ring, wrapped": Kind(
        Experiment(ring=True), {"boundary": "periodic"}, wrapped_ring
    ),
    "persistent cells with position error": Kind(
        replace(ONE, cells=200, position_error=0.003, **PERSISTENT), is_combination=True
    ),
    "10 lanes of 40 persistent cells that divide": Kind(
        Experiment(lanes=10, cells=40, capacity=0.9, division_rate=0.05, **PERSISTENT),
        record=at_different_places,
        is_combination=True,
    ),
    "5 rings of 60 persistent cells, unwrapped": Kind(
        Experiment(lanes=5, cells=60, ring=True, **PERSISTENT),
        LANE | {"boundary": "periodic"},
        is_combination=True,
    ),
    "views of 3 lanes of persistent cells that divide": Kind(
        replace(LONG, lanes=3, cells=150, division_rate=0.03, **PERSISTENT),
        VIEW | {"n_cells": 150},
        middle_half,
        is_combination=True,
    ),
}

FREE = Experiment(lanes=20, cells=15, adhesion=0, diffusion=0.002)
REVERSING = replace(FREE, persistence=0.5, reverses=True)
WITHOUT_ADHESION = {
    "free cells that reverse at random": Kind(REVERSING),
    "free cells that differ in speed": Kind(replace(FREE, persistence=0.5, cell_spread=0.5)),
    "free cells in lanes that differ in speed, length and drift": Kind(
        replace(FREE, lane_spread=0.4, lane_drift=0.02)
    ),
    "free cells with all three, and position error": Kind(
        replace(REVERSING, cell_spread=0.5, lane_spread=0.4, lane_drift=0.02, position_error=0.005),
        is_combination=True,
    ),
    "free persistent cells that divide, in a view": Kind(
        replace(FREE, lanes=1, cells=200, half_length=2, persistence=0.5, division_rate=0.05),
        VIEW,
        middle_half,
        is_combination=True,
    ),
}
KINDS = TRUE_MODELS | WITHOUT_ADHESION


class Outcome(NamedTuple):
    """One fit. The table has NaN for a parameter that it did not give, and for all if it failed."""

    table: pd.DataFrame
    failed: bool
    misfit: bool


def outcome(name: str, seed: int) -> Outcome:
    warnings.simplefilter("ignore")
    kind = KINDS[name]
    try:
        result = fit(kind.tracks(seed), seed=seed, **kind.arguments)
    except InputError:
        return Outcome(pd.DataFrame(np.nan, list(SYMBOLS), ["value", "low", "high"]), True, False)
    return Outcome(result.table.set_index("parameter").reindex(SYMBOLS), False, bool(result.misfit))


def accuracy_row(name: str, outcomes: list[Outcome]) -> list[object]:
    truth = pd.Series(KINDS[name].truth())
    value, low, high = (
        pd.DataFrame([dict(each.table[column]) for each in outcomes])[truth.index] / truth
        for column in ("value", "low", "high")
    )
    return [
        name,
        len(outcomes),
        ", ".join(SYMBOLS[each] for each in truth.index),
        ", ".join(f"{median:.2f}" for median in value.median()),
        ", ".join(map(str, ((low <= 1) & (high >= 1)).sum())),
        ", ".join(map(str, value.notna().sum())),
        sum(each.misfit for each in outcomes),
        sum(each.failed for each in outcomes),
    ]


def false_alarm_row(name: str, outcomes: list[Outcome]) -> list[object]:
    return [
        name,
        len(outcomes),
        sum(bool(each.table["low"]["adhesion"] > 0) for each in outcomes),
        sum(each.misfit for each in outcomes),
        sum(each.failed for each in outcomes),
    ]


def report_speed() -> None:
    one_cell = Experiment(cells=1, adhesion=0, frames=12_000, steps_per_frame=1)
    kinds = {
        "300 cells, 101 frames": Kind(ONE),
        "30 lanes of 15 cells": Kind(MANY),
        "300 lanes of 15 cells": Kind(replace(MANY, lanes=300)),
        "300 persistent cells": Kind(replace(ONE, **PERSISTENT)),
        "300 persistent cells in each of 10 lanes": Kind(replace(ONE, lanes=10, **PERSISTENT)),
        "one cell, 12,000 frames": Kind(one_cell),
        "one cell, 120,000 frames": Kind(replace(one_cell, frames=120_000)),
    }
    times = {
        name: seconds(functools.partial(fit, kind.tracks(0), **kind.arguments))
        for name, kind in kinds.items()
    }
    first = next(iter(times.values()))
    table(["Tracks", "Seconds", "Ratio"], [[name, t, t / first] for name, t in times.items()])


def main(plots: Path | None, count: int = 100, words: tuple[str, ...] = ()) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The workers fill the cores by themselves.
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:

        def rows(kinds: dict[str, Kind], row: Callable[..., list[object]]) -> Any:
            for name, kind in kinds.items():
                sets = round(count * SHARE_FOR_COMBINATIONS) if kind.is_combination else count
                if not words or any(word in name for word in words):
                    yield row(name, list(pool.map(outcome, [name] * sets, range(sets))))

        verdicts = ["Said not to fit", "Failed"]
        accuracy = ["Of", "Median over truth", "Interval holds the truth", "Gave a value"]
        table(["Data", "Sets", *accuracy, *verdicts], rows(TRUE_MODELS, accuracy_row))
        header = ["Data", "Sets", "Adhesion reported", *verdicts]
        table(header, rows(WITHOUT_ADHESION, false_alarm_row))
    if not words:
        report_speed()


if __name__ == "__main__":
    main(None, int(sys.argv[1]), tuple(sys.argv[2:]))
