"""`sweep`, from start to finish: plan the runs, make those that are missing, and tabulate them."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from cellagents.cell_keywords import OpenCellKeywords, cell_keywords
from cellagents.jobs import cluster
from cellagents.jobs.dispatch import run_jobs
from cellagents.jobs.own_model import end_time, seed_of_set, with_scenarios_keywords
from cellagents.jobs.run_keys import RunKey
from cellagents.jobs.workers import check_workers
from cellagents.model.cautions import check_options
from cellagents.model.cell import Cell
from cellagents.output.files import PathLike, write_csv
from cellagents.output.page_format import Page, check_page
from cellagents.output.progress import Bar
from cellagents.output.result_folder import Claim, checksum, claimed
from cellagents.output.units import Units, check_units
from cellagents.parameters import CellParameters, choose_seed
from pde_companion.inputs.checks import AccuracyWarning
from pde_companion.inputs.help_text import lists_parameters

from .journal import Journal
from .plan import Plan, describe_values
from .store import JOURNAL_FILE, RECORD_FILE, defaults_of_folder, open_journal
from .sweep_result import SweepResult
from .sweep_tables import tabulate

if TYPE_CHECKING:
    from distributed import Client

TABLE_FILES = ["results.csv", "summary.csv", "failures.csv"]


@lists_parameters(CellParameters.declarations())
def sweep(
    vary: Mapping[str, Iterable[object]],
    *,
    until: float | None = None,
    preset: str | None = None,
    replicates: int = 1,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    series: bool = False,
    metric: str = "peak_density",
    progress: bool = False,
    page: Page | None = None,
    units: Units | None = None,
    **fixed: Unpack[OpenCellKeywords],
) -> SweepResult:
    """Run the model for every combination of the varied parameters, and tabulate its metrics.

    Every combination is checked before any run starts. A run that fails does not stop the others:
    it is listed in the result's `failures`, and a warning says so.

    Args:
        vary: The values of each varied parameter, as in `{"capacity": [0.4, 0.6]}`. A dotted name
            such as "adhesion.A.B" varies one entry of a parameter.
        until: The time at which each run ends. By default it is the preset's.
        preset: The name of a set of parameters, such as "engulfment". The varied and the fixed
            parameters override it.
        replicates: The number of runs of each combination, each with a seed of its own.
        seed: The seed from which every run's own seed is derived. The results do not depend on
            where or in what order the runs execute. By default it is that of a `scenario`, or that
            of the sweep that `out` already holds, or else a fresh one.
        workers: The number of processes to use on this machine.
        scheduler: The address of a Dask scheduler, such as "tcp://host:8786". The runs then go to
            its cluster, and `workers` is not used.
        out: A folder for the tables and figures. Each run is saved there as it finishes, so the
            same call completes an interrupted sweep, and a call with more replicates reuses the
            runs that are there. A folder that holds a sweep with other settings is refused.
        series: If True, keep a row of metrics every `substeps` time steps, and not only the last.
        metric: The metric that the figures in `out` show. They are drawn if one or two parameters
            are varied.
        progress: If True, show a progress bar.
        page: The file format and size of those figures.
        units: The units of the figures' axes.
        **fixed: The keywords of `CellModel` that all runs share. With `pde=True` the tables have
            the PDE's metrics too, as `pde_spread` and so on. `model_class` gives a subclass of
            `CellModel` to run. Its own keywords can then be fixed or varied, and its reporters
            become columns. The values in a `scenario` can be varied too.

    Returns:
        A `SweepResult`, whose `results`, `summary` and `failures` are pandas tables.

    Raises:
        InputError: If an argument or a combination is invalid, or `out` holds another sweep.
        ConnectionError: If the Dask scheduler is lost.

    Example:
        >>> result = sweep({"capacity": [0.4, 0.8]}, until=1, replicates=3, seed=1, n_cells=50)
        >>> len(result.results)
        6
        >>> result.summary[["capacity", "t", "runs"]]
           capacity    t  runs
        0       0.4  1.0     3
        1       0.8  1.0     3
    """
    given = cell_keywords(**fixed)
    if preset is not None:
        given["preset"] = preset
    options = with_scenarios_keywords(given)
    check_options(options.get("pde", False), options.get("cell_class", Cell))
    seed = seed_of_set(seed, given)
    page = check_page(page)
    units = check_units(units)
    folder = None if out is None else Path(out)
    defaults = {} if folder is None else defaults_of_folder(folder)
    plan = Plan(vary, given, end_time(until, given), replicates, series, defaults)
    workers = check_workers(workers)
    plan.check_metric(metric)

    with contextlib.ExitStack() as held:
        # Connect first, so that a wrong address leaves no record of a sweep behind.
        client = held.enter_context(cluster.connect(scheduler))
        if folder is None:
            journal = Journal(choose_seed(seed))
        else:
            claim = held.enter_context(claimed(folder, "sweep"))
            names = [*TABLE_FILES, page.name("sweep"), page.name("series")]
            claim.take_up(names, kept=[RECORD_FILE, JOURNAL_FILE])
            journal = open_journal(folder, plan, seed)
        errors = _make_missing_runs(plan, journal, workers, client, progress, units)
        result = tabulate(plan, journal, errors, units)
        if folder is not None:
            _write_tables(result, claim)
            _write_figures(result, folder, metric, page)

    if errors:
        first = result.failures.iloc[0]
        where = describe_values({name: first[name] for name in [*plan.vary, "seed"]})
        warnings.warn(
            f"{len(errors)} of {len(plan.runs())} runs failed, first with {where}: "
            f"{first['error']}",
            AccuracyWarning,
            stacklevel=2,
        )
    return result


def _make_missing_runs(
    plan: Plan,
    journal: Journal,
    workers: int,
    client: "Client | None",
    progress: bool,
    units: Units,
) -> dict[RunKey, str]:
    """Add to the journal the runs that it lacks. Return the errors of those that fail."""
    runs = plan.runs()
    missing = [key for key in runs if key not in journal.finished]
    jobs = (plan.job(key, journal.seed, units) for key in missing)
    with Bar(
        desc=f"seed {journal.seed}",
        total=len(runs),
        initial=len(runs) - len(missing),
        unit="run",
        smoothing=0.05,  # Runs differ in length, so the time left is estimated from many of them.
        disable=not progress,
    ) as bar:
        problems = run_jobs(
            jobs, count=len(missing), workers=workers, client=client, keep=journal.add, bar=bar
        )

    if problems.warnings:
        first = min(problems.warnings)
        where = describe_values(plan.combinations[first.combination])
        warnings.warn(
            f"{len(problems.warnings)} of {len(missing)} runs warned, first with {where}: "
            f"{problems.warnings[first]}",
            AccuracyWarning,
            stacklevel=3,
        )
    return problems.errors


def _write_tables(result: SweepResult, claim: Claim) -> None:
    folder = claim.folder
    earlier_results = checksum(folder / "results.csv")
    write_csv(result.results, folder / "results.csv")
    if checksum(folder / "results.csv") != earlier_results:
        claim.remove_earlier()  # A figure in another format would show other runs than the tables.
    write_csv(result.summary, folder / "summary.csv")
    if len(result.failures):
        write_csv(result.failures, folder / "failures.csv")
    else:
        # Runs that failed in an earlier call have now succeeded.
        (folder / "failures.csv").unlink(missing_ok=True)


def _write_figures(result: SweepResult, folder: Path, metric: str, page: Page) -> None:
    # Matplotlib is slow to import, so a sweep with no folder does without it.
    from .series_figure import series_figure
    from .sweep_figure import sweep_figure

    if len(result.vary) <= 2 and len(result.results):
        page.write(lambda: sweep_figure(result, metric), folder, "sweep")
        if result.has_series:
            page.write(lambda: series_figure(result, metric), folder, "series")
