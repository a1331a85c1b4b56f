"""Replicates from start to finish: the sweep's workers run them, `runs/` reduces them and `plots/` draws them."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pde_companion.checks import AccuracyWarning, InputError, check_count

from .files import PathLike, check_free, write_csv
from .model import CellModel
from .page import Page
from .parameters import CellParameters, choose_seed
from .progress import Bar
from .runs.replicates import Replicates, Tally
from .runs.run import Run
from .sweeps import cluster
from .sweeps.dispatch import outcomes_of
from .sweeps.job import Job
from .sweeps.own_model import build
from .sweeps.plan import MAX_RUNS, run_seed
from .sweeps.workers import leave_if_starting_worker
from .units import Units


class StoppedEarly(KeyboardInterrupt):
    """Ctrl-C, with the runs that had finished."""

    result: Replicates


def replicate(
    replicates: int,
    *,
    until: float,
    same_start: bool | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    record_every: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    page: Page | None = None,
    units: Units | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Replicates:
    """Run one setting many times beside one PDE, for the mean and for a band that holds 90% of single runs.

    Args:
        same_start: If True, all runs and the PDE start from the same cells, and differ only by their noise. If False,
            each run draws its own, and the PDE starts from their density. By default True, unless `pde_start` is
            "profile".
        seed, workers, scheduler: As in `sweep`. The first run is the one that this seed gives alone.
        record_every: Time between rows of the tables; by default there are about 60.
        out: A folder for the two tables and the figure.
        page, units: The figure's format and size, and the axes' units.
        **keywords: Those of `CellModel`, and `model_class`.
    """
    page, keywords = page or Page(), {"pde": True} | keywords
    same_start = prepare_replicates(keywords, replicates, workers, same_start)
    if out is not None:
        check_free([Path(out) / name for name in written_by_replicates(page)], overwrite)
    own = {name: value for name, value in keywords.items() if name != "model_class"}
    run = Run(build(keywords.get("model_class", CellModel), own, choose_seed(seed)), record_every, units=units)
    run.advance_to(until)
    result = repeat(run, keywords, replicates, same_start, workers, scheduler, progress)
    if out is not None:
        write_replicates(result, Path(out), page)
    return result


def prepare_replicates(keywords: dict[str, Any], replicates: int, workers: int, same_start: bool | None) -> bool:
    """Check the request, and start the PDE in `keywords` where the runs start. Returns whether they share theirs."""
    check_count("replicates", replicates, 2, MAX_RUNS)
    if check_count("workers", workers, 1, 1024) > 1:
        leave_if_starting_worker()
    if "rng" in keywords:
        raise InputError("Each replicate has a seed of its own, so give seed in place of rng.")
    p = CellParameters.from_keywords(CellParameters.pick(keywords))
    if isinstance(p.entries("initial")[0], np.ndarray):
        if same_start is False:
            raise InputError("The start is given cell by cell, so replicates must share it; drop --own-starts.")
        return True
    same_start = p.pde_start == "cells" if same_start is None else same_start
    if not same_start and keywords.setdefault("pde_start", "profile") != "profile":
        raise InputError("pde_start is 'cells', but each replicate has its own; share the start, or drop pde_start.")
    return bool(same_start)


def repeat(
    run: Run,
    keywords: dict[str, Any],
    replicates: int,
    same_start: bool,
    workers: int,
    scheduler: str | None,
    progress: bool,
) -> Replicates:
    """The other runs, after the first."""
    first, keywords = run.frames[0], keywords | {"pde": False}
    p, model_class = first.parameters, keywords.pop("model_class", CellModel)
    if same_start:
        keywords = {k: v for k, v in keywords.items() if k.partition(".")[0] not in ("initial", "n_cells", "types")}
        starts = [part.positions for part in first.by_type()]
        keywords |= {"mass": p.mass, "initial": dict(zip(p.type_names, starts, strict=False)) or starts[0]}
        keywords |= {"types": p.type_names} if p.types else {}
    tally, faults, warned = Tally(run, min(run.frames[-1].fitting_bins(), 100)), [], []
    seed, until = run.model.seed or 0, run.model.t
    jobs = (
        Job((0, number), model_class, keywords, run_seed(seed, (0, number)), until, False, observe=tally.ruler.of_model)
        for number in range(1, replicates)
    )
    try:
        with contextlib.ExitStack() as stack:
            client = stack.enter_context(cluster.connect(scheduler)) if scheduler else None
            bar = stack.enter_context(Bar(total=replicates, initial=1, unit="run", disable=not progress))
            for outcome in stack.enter_context(contextlib.closing(outcomes_of(jobs, replicates - 1, workers, client))):
                if outcome.metrics is None:
                    faults.append(outcome.error)
                else:
                    tally.add(outcome.key[1], run_seed(seed, outcome.key), outcome.metrics["values"])
                warned += [outcome.warning] * bool(outcome.warning)
                bar.update()
    except KeyboardInterrupt:
        stopped = StoppedEarly()
        stopped.result = tally.finish(same_start)
        raise stopped from None
    for what, messages in (("failed and are left out", faults), ("warned", warned)):
        if messages:
            text = f"{len(messages)} of the other {replicates - 1} runs {what}: {min(messages)}"
            warnings.warn(text, AccuracyWarning, stacklevel=3)
    return tally.finish(same_start)


def written_by_replicates(page: Page) -> list[str]:
    return ["replicate_density.csv", "replicate_metrics.csv", page.name("replicates")]


def write_replicates(result: Replicates, folder: Path, page: Page) -> None:
    from .plots.replicates import replicates_figure

    write_csv(result.density, folder / "replicate_density.csv")
    write_csv(result.metrics, folder / "replicate_metrics.csv")
    page.write(lambda: replicates_figure(result), folder, "replicates")
