"""One time step through `model.step()`, beside a sort and beside the plain ways to write it.

Any method has to sort the cells and draw their noise, so the time for that is the yardstick.
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellagents import CellModel

from . import rivals
from .tools import log_plots, race, table

SIZES = (300, 3500, 10_000, 100_000, 1_000_000)
SIZES_FOR_RIVALS = SIZES[:2]  # Their cost grows as N².
LARGE_SIZES = SIZES[2:]


class BesideSort(NamedTuple):
    """Seconds for the yardstick, and for one time step in each scene."""

    yardstick: float
    of_scene: dict[str, float]


class BesideRivals(NamedTuple):
    """Seconds for one time step."""

    ours: float
    plain_mesa: float
    dense_numpy: float


def substeps_for(n: int) -> int:
    """Enough time steps that the one row of metrics hardly counts."""
    return 100 if n == 300 else 20


def beside_a_sort(n: int, rng: np.random.Generator) -> BesideSort:
    shuffled = rng.random(n)
    peaks = rng.choice([-0.55, 0, 0.55], n) + rng.logistic(0, 0.004, n)
    scenes = {
        "even": {"capacity": 0.3},  # This is over capacity, so the cells stay spread out.
        "clustered": {"saturation": "none", "initial": peaks},
        "local": {"saturation": "local", "capacity": 0.4},
        "periodic": {"capacity": 0.3, "boundary": "periodic"},
    }
    substeps = substeps_for(n)
    models = [CellModel(n_cells=n, substeps=substeps, rng=1, **scene) for scene in scenes.values()]

    def sort_and_draw() -> None:
        np.argsort(shuffled)
        rng.standard_normal(n)

    yardstick, *times = race(sort_and_draw, *(model.step for model in models))
    of_scene = {name: time / substeps for name, time in zip(scenes, times, strict=True)}
    return BesideSort(yardstick, of_scene)


def beside_rivals(n: int, rng: np.random.Generator) -> BesideRivals:
    x = rng.uniform(-1, 1, n)

    # The race is fair only if the rival computes the same drift.
    plain = rivals.PlainModel(x)
    plain.agents.do("step")
    plain_drift = [cell.drift for cell in plain.agents]
    np.testing.assert_allclose(plain_drift, CellModel(initial=x).drift(), atol=1e-12)

    substeps = substeps_for(n)
    model = CellModel(initial=x, substeps=substeps, rng=1)
    ours, plain_mesa, dense_numpy = race(
        model.step, plain.step, lambda: rivals.dense_step(x, rng), rounds=5
    )
    return BesideRivals(ours / substeps, plain_mesa, dense_numpy)


def report_ten_times_the_cells() -> None:
    models = [CellModel(n_cells=n, capacity=0.3, substeps=20, rng=1) for n in LARGE_SIZES]
    times = race(*(model.step for model in models), rounds=11)
    time_of = dict(zip(LARGE_SIZES, times, strict=True))
    rows = [
        [f"{few:,} to {many:,}", time_of[many] / time_of[few]]
        for few, many in itertools.pairwise(LARGE_SIZES)
    ]
    table(["Cost of ten times the cells", "Ratio"], rows)


def report_single_steps(rng: np.random.Generator) -> None:
    x = rng.uniform(-1, 1, 300)
    ours, dense = race(CellModel(rng=1).step, lambda: rivals.dense_step(x, rng), rounds=15)
    print(
        f"`substeps=1` with its row of metrics, N = 300: {dense / ours:.3g} times dense NumPy's "
        "bare step."
    )


def report_single_steps_with_pde(until: float = 30) -> None:
    """Each of the three runs starts afresh, since the PDE's steps change as aggregates form."""
    field = CellModel(rng=1, pde=True).pde
    start = field.get_state()

    def pde_alone() -> None:
        field.set_state(start)
        field.advance_to(until)

    together, cells, pde = race(
        lambda: CellModel(rng=1, pde=True).advance_to(until),
        lambda: CellModel(rng=1).advance_to(until),
        pde_alone,
    )
    print(
        f"The same with `pde=True`, to t = {until}: {together / (cells + pde):.3g} times the time "
        "of its cells and its PDE, each advanced alone by one `advance_to`."
    )


def main(plots: Path) -> None:
    rng = np.random.default_rng(0)

    sorts = {n: beside_a_sort(n, rng) for n in SIZES}
    rows = []
    for n, times in sorts.items():
        rows.append([n, *(time / times.yardstick for time in times.of_scene.values())])
    table(["Time over argsort + draws, at N", "even", "clustered", "local", "periodic"], rows)
    report_ten_times_the_cells()

    races = {n: beside_rivals(n, rng) for n in SIZES_FOR_RIVALS}
    rows = [
        [n, times.plain_mesa / times.ours, times.dense_numpy / times.ours]
        for n, times in races.items()
    ]
    table(["Speed at N", "over plain Mesa", "over dense NumPy"], rows)
    report_single_steps(rng)
    report_single_steps_with_pde()

    curves = {
        "cellagents": (SIZES, [times.of_scene["even"] for times in sorts.values()]),
        "plain Mesa": (SIZES_FOR_RIVALS, [times.plain_mesa for times in races.values()]),
        "dense NumPy": (SIZES_FOR_RIVALS, [times.dense_numpy for times in races.values()]),
        "one argsort + N draws": (SIZES, [times.yardstick for times in sorts.values()]),
    }
    log_plots(plots / "speed-cells.png", ("One time step", "cells N", "seconds", curves))
