"""`replicate`, from start to finish: check the request, make the first run, and then the others.

The command line makes the first run itself, so it calls these stages one by one.
"""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Unpack

import numpy as np

from cellagents.cell_keywords import OpenCellKeywords, cell_keywords
from cellagents.jobs import cluster
from cellagents.jobs.dispatch import run_jobs
from cellagents.jobs.job import Job
from cellagents.jobs.own_model import (
    build_for_inspection,
    build_seeded,
    check_model_class,
    end_time,
    seed_of_set,
    stock_parameters,
    with_own_scenario,
    with_scenarios_keywords,
)
from cellagents.jobs.run_keys import MAX_RUNS, RunKey, run_seed
from cellagents.jobs.workers import check_workers
from cellagents.model.cell_model import CellModel
from cellagents.model.start import Imposed
from cellagents.output.files import PathLike, write_csv
from cellagents.output.page_format import Page, check_page
from cellagents.output.progress import Bar
from cellagents.output.result_folder import claimed
from cellagents.output.units import Units, check_units
from cellagents.parameters import CellParameters, choose_seed
from cellagents.runs.run import Run
from pde_companion.inputs.checks import AccuracyWarning, InputError, check_count
from pde_companion.inputs.help_text import lists_parameters

from .replicates_result import Replicates
from .shared_start import SharedStart, own_starts_option, shared_start_of
from .tally import Readout, Tally

MOST_BINS = 100  # of the histograms that are averaged

DENSITY_FILE = "replicate_density.csv"
METRICS_FILE = "replicate_metrics.csv"
FIGURE_STEM = "replicates"


class StoppedEarly(KeyboardInterrupt):
    """Raised on Ctrl-C. Its `result` summarises the runs that had finished."""

    result: Replicates


@lists_parameters(CellParameters.declarations())
def replicate(
    replicates: int,
    *,
    until: float | None = None,
    preset: str | None = None,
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
    **keywords: Unpack[OpenCellKeywords],
) -> Replicates:
    """Run one setting with many seeds, and compare the runs with one solution of the PDE.

    The result has the runs' mean, and a band that holds a single run nine times in ten. If a run
    after the first fails, it is left out, and a warning says so.

    Args:
        replicates: The number of runs, at least 2.
        until: The time at which each run ends. By default it is the preset's.
        preset: The name of a set of parameters, such as "engulfment". Other keywords override it.
        same_start: If True, all runs and the PDE start from the same cells, so the runs differ
            only by their noise. If False, each run draws its own cells, and the PDE starts from
            the density that they are drawn from. By default it is True, unless `pde_start` is
            "profile".
        seed: The seed of the first run, which is the run that `CellModel` gives with this seed.
            The other runs' seeds are derived from it. By default it is that of a `scenario`, or
            else a fresh one.
        workers: The number of processes to use on this machine. The results do not depend on it.
        scheduler: The address of a Dask scheduler, such as "tcp://host:8786". The runs after the
            first then go to its cluster, and `workers` is not used.
        record_every: The interval between the times in the tables. By default there are at most
            61 times.
        out: A folder for the two tables and the figure.
        overwrite: If True, replace the files of earlier replicates in that folder.
        page: The file format and size of the figure.
        units: The units of the figure's axes.
        progress: If True, show a progress bar.
        **keywords: The keywords of `CellModel`, except `rng`. Here `pde` is True by default.
            `model_class` gives a subclass of `CellModel` to run.

    Returns:
        A `Replicates`, whose `density` and `metrics` are pandas tables.

    Raises:
        InputError: If an argument is invalid, or a file in `out` exists without `overwrite`.
        ConnectionError: If the Dask scheduler is lost.

    Example:
        >>> result = replicate(5, until=0.5, seed=1, n_cells=100)
        >>> result.describe()
        '5 runs, from the same cells'
        >>> list(result.metrics)
        ['t', 'metric', 'mean', 'low', 'high', 'pde']
    """
    page = check_page(page)
    units = check_units(units)
    given = cell_keywords(**keywords)
    given["pde"] = with_scenarios_keywords(given).get("pde", True)
    if preset is not None:
        given["preset"] = preset
    until = end_time(until, given)
    prepared = dict(given)
    same_start = prepare_replicates(prepared, replicates, workers, same_start)

    # The PDE's start is imposed, because a subclass might override it if it were only a keyword.
    imposed = Imposed()
    if "pde_start" in prepared:
        imposed = Imposed(keywords={"pde_start": prepared["pde_start"]})
    model_class, model_keywords = _class_and_keywords(given)
    first_seed = choose_seed(seed_of_set(seed, given))

    with contextlib.ExitStack() as held:
        if out is not None:
            claim = held.enter_context(claimed(Path(out), "replicate"))
            claim.reserve(written_by_replicates(page), overwrite)
        model = build_seeded(model_class, model_keywords, first_seed, imposed)
        first_run = Run(model, record_every, units=units)
        first_run.advance_to(until)

        result = repeat(first_run, given, replicates, same_start, int(workers), scheduler, progress)
        if out is not None:
            write_replicates(result, Path(out), page)
    return result


def prepare_replicates(
    keywords: dict[str, object], replicates: int, workers: int, same_start: bool | None
) -> bool:
    """Check the arguments of `replicate`, and return whether the runs share their start.

    Where it is needed, this sets "pde_start" in `keywords`, so that the PDE starts as the runs do.
    """
    count = check_count("replicates", replicates, 2, MAX_RUNS)
    if not isinstance(replicates, int | np.integer):
        raise InputError(
            f"replicates is {replicates}; give the number of runs as an integer, such as {count}."
        )
    check_workers(workers)
    if "rng" in keywords:
        raise InputError("Each replicate has a seed of its own, so give seed in place of rng.")

    parameters = _parameters_of(keywords)
    has_given_positions = isinstance(parameters.entries("initial")[0], np.ndarray)
    if has_given_positions:
        if same_start is False:
            raise InputError(
                "The start is given cell by cell, so replicates must share it; "
                f"drop {own_starts_option()}."
            )
        return True

    if same_start is None:
        same_start = parameters.pde_start == "cells"
    if not same_start:
        if keywords.get("pde_start", "profile") != "profile":
            raise InputError(
                "pde_start is 'cells', but each replicate has its own; share the start, or drop "
                "pde_start."
            )
        keywords["pde_start"] = "profile"
    elif parameters.pde_start == "profile":
        keywords["pde_start"] = "cells"
        warnings.warn(
            "pde_start is 'profile', but replicates that share their start share it with the PDE, "
            "so the PDE starts from the cells. To start it from the profile, give each run its "
            f"own start ({own_starts_option()}).",
            AccuracyWarning,
            stacklevel=3,
        )
    return bool(same_start)


def repeat(
    run: Run,
    keywords: dict[str, object],
    replicates: int,
    same_start: bool,
    workers: int,
    scheduler: str | None,
    progress: bool,
) -> Replicates:
    """Given the finished first `run`, make the other runs and summarise them all.

    The other arguments are those of `replicate`. Ctrl-C raises `StoppedEarly`.
    """
    tally = Tally(run, bins=min(run.frames[-1].fitting_bins(), MOST_BINS))
    seed = run.model.seed or 0
    start = shared_start_of(run) if same_start else None
    jobs = _jobs(keywords, replicates, seed, run.model.t, start, tally.readout)

    def keep(key: RunKey, values: np.ndarray) -> None:
        tally.add(key.replicate, run_seed(seed, key), values)

    try:
        with (
            cluster.connect(scheduler) as client,
            Bar(total=replicates, initial=1, unit="run", disable=not progress) as bar,
        ):
            problems = run_jobs(
                jobs, count=replicates - 1, workers=workers, client=client, keep=keep, bar=bar
            )
    except KeyboardInterrupt:
        stopped = StoppedEarly()
        stopped.result = tally.finish(same_start)
        raise stopped from None

    _warn_of_runs("failed and are left out", problems.errors, replicates)
    _warn_of_runs("warned", problems.warnings, replicates)
    return tally.finish(same_start)


def written_by_replicates(page: Page) -> list[str]:
    """The names of the files that `write_replicates` writes."""
    return [DENSITY_FILE, METRICS_FILE, page.name(FIGURE_STEM)]


def write_replicates(result: Replicates, folder: Path, page: Page) -> None:
    """Write the two tables and the figure."""
    # Matplotlib is slow to import, so replicates with no folder do without it.
    from .replicates_figure import replicates_figure

    write_csv(result.density, folder / DENSITY_FILE)
    write_csv(result.metrics, folder / METRICS_FILE)
    page.write(lambda: replicates_figure(result), folder, FIGURE_STEM)


def _class_and_keywords(keywords: dict[str, object]) -> tuple[type[CellModel], dict[str, object]]:
    """Separate the model's class from the keywords that it is built with."""
    model_keywords = with_own_scenario(keywords)  # The original may hold on to a whole model.
    model_class = check_model_class(model_keywords.pop("model_class", CellModel))
    return model_class, model_keywords


def _parameters_of(keywords: dict[str, object]) -> CellParameters:
    model_class, model_keywords = _class_and_keywords(keywords)
    if model_class is CellModel:
        return stock_parameters(model_keywords)
    return build_for_inspection(model_class, model_keywords).parameters


def _jobs(
    keywords: dict[str, object],
    replicates: int,
    seed: int,
    until: float,
    start: SharedStart | None,
    readout: Readout,
) -> Iterator[Job]:
    """A job for each run after the first. They have no PDE, since the first run's serves all."""
    model_class, model_keywords = _class_and_keywords(keywords | {"pde": False})
    for number in range(1, replicates):
        key = RunKey(combination=0, replicate=number)
        yield Job(
            key=key,
            model_class=model_class,
            keywords=model_keywords,
            seed=run_seed(seed, key),
            until=until,
            measure=functools.partial(_measure_replicate, readout=readout, start=start),
            imposed=Imposed(cells=None if start is None else start.to_build),
        )


def _measure_replicate(
    model: CellModel, *, readout: Readout, start: SharedStart | None
) -> np.ndarray:
    """What a worker does with the new model of one replicate."""
    if start is not None:
        start.restore(model)
    return readout.measure_run(model)


def _warn_of_runs(what_happened: str, messages: dict[RunKey, str], replicates: int) -> None:
    """Give one warning for all these runs. It quotes the message that is alphabetically first."""
    if messages:
        warnings.warn(
            f"{len(messages)} of the other {replicates - 1} runs {what_happened}: "
            f"{min(messages.values())}",
            AccuracyWarning,
            stacklevel=4,  # the user's call of `replicate`
        )
