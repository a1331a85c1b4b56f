"""How often the intervals for a population of wells, and for a ratio of two conditions, are right.

`python -m benchmarks.wells N` uses N data sets for each kind, in place of 100. Words after N pick
the kinds whose names contain one of them.
"""

import functools
import multiprocessing
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from cellagents import fit
from tests.experiments import Experiment, in_micrometres, under_conditions

from .tools import seconds, table

READING = {"lane": (-400, 400), "group_column": "lane", "mass": "initial"}
PULL = 1.0  # µm/h; four wells show this to within about a tenth
FAINT_PULL = 0.3
TRUTH = pd.Series({"adhesion": PULL, "capacity": 0.25, "radius": 100, "diffusion": 30})

POPULATIONS = {
    f"{wells} wells that scatter by {scatter:.0%}": in_micrometres(
        pull=PULL, lanes=wells, frames=73, well_scatter=scatter
    )
    for scatter in (0.0, 0.3)
    for wells in (2, 3, 4, 8)
}


def pair(pull: float, ratio: float, cells: int = 100, **changes: float) -> list[Experiment]:
    """A reference, and a condition with so many cells in a well and this share of its pull."""
    return [in_micrometres(100, pull, **changes), in_micrometres(cells, ratio * pull, **changes)]


SCATTERED = {"frames": 73, "well_scatter": 0.3}
COMPARISONS = {
    "4 like wells, 145 frames, adhesion halved": pair(2 * FAINT_PULL, 0.5, lanes=4, frames=145),
    "4 like wells, 145 frames, faint adhesion halved": pair(FAINT_PULL, 0.5, lanes=4, frames=145),
    "4 like wells, identical conditions": pair(PULL, 1, lanes=4, frames=73),
    "4 scattered wells, identical conditions": pair(PULL, 1, lanes=4, **SCATTERED),
    "3 scattered wells, adhesion halved, denser": pair(PULL, 0.5, 130, lanes=3, **SCATTERED),
}


def population_outcome(name: str, seed: int) -> tuple[np.ndarray, bool]:
    """The value and the interval of each parameter over its truth, and whether a check failed."""
    result = fit(POPULATIONS[name].tracks(np.random.default_rng(seed)), seed=seed, **READING)
    found = result.table.set_index("parameter").loc[TRUTH.index]
    return found.div(TRUTH, axis=0).to_numpy(), bool(result.misfit)


def both_conditions(name: str, seed: int) -> pd.DataFrame:
    vehicle, drug = COMPARISONS[name]
    return under_conditions(np.random.default_rng(seed), vehicle=vehicle, drug=drug)


def comparison_outcome(name: str, seed: int) -> tuple[np.ndarray, bool]:
    """The ratios of adhesion and diffusion with their intervals, and whether the checks failed."""
    result = fit(both_conditions(name, seed), condition_column="treatment", seed=seed, **READING)
    return result.ratios[["value", "low", "high"]].to_numpy(), bool(result.misfit)


def listed(numbers: np.ndarray, form: str = "d") -> str:
    return ", ".join(f"{number:{form}}" for number in numbers)


def population_rows(pool: Executor, names: list[str], sets: int) -> Iterator[list[object]]:
    for name in names:
        found, misfits = zip(*pool.map(population_outcome, [name] * sets, range(sets)), strict=True)
        value, low, high = np.moveaxis(found, -1, 0)
        held = ((low <= 1) & (high >= 1)).sum(axis=0)
        medians = listed(np.nanmedian(value, axis=0), ".2f")
        yield [name, medians, listed(held), listed(np.isfinite(value).sum(axis=0)), sum(misfits)]


def comparison_rows(pool: Executor, names: list[str], sets: int) -> Iterator[list[object]]:
    for name in names:
        vehicle, drug = COMPARISONS[name]
        truth = np.array([drug.adhesion / drug.cells / (vehicle.adhesion / vehicle.cells), 1])
        found, misfits = zip(*pool.map(comparison_outcome, [name] * sets, range(sets)), strict=True)
        value, low, high = np.moveaxis(found, -1, 0)
        held = ((low <= truth) & (high >= truth)).sum(axis=0)
        differs = ((low > 1) | (high < 1)).sum(axis=0)
        medians = listed(np.nanmedian(value, axis=0), ".2f")
        yield [name, medians, listed(held), listed(differs), sum(misfits)]


def report_speed() -> None:
    rows = []
    for name in COMPARISONS:
        tracks = both_conditions(name, 0)
        together = seconds(functools.partial(fit, tracks, condition_column="treatment", **READING))
        apart = sum(
            seconds(functools.partial(fit, each, **READING))
            for _, each in tracks.groupby("treatment")
        )
        rows.append([name, together, apart, together / apart])
    table(["Data", "Seconds to compare", "Seconds to fit both apart", "Ratio"], rows)


def main(plots: Path | None, count: int = 100, words: tuple[str, ...] = ()) -> None:
    def picked(kinds: dict) -> list[str]:
        return [name for name in kinds if not words or any(word in name for word in words)]

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The workers fill the cores by themselves.
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        held, misfit = "Interval holds the truth", "Said not to fit"
        header = ["Data", "Median over truth (γ, K, R, D)", held, "Gave a value", misfit]
        table(header, population_rows(pool, picked(POPULATIONS), count))
        header = ["Data", "Median ratio (γ, D)", held, "Called different", misfit]
        table(header, comparison_rows(pool, picked(COMPARISONS), count))
    if not words:
        report_speed()


if __name__ == "__main__":
    main(None, int(sys.argv[1]), tuple(sys.argv[2:]))
