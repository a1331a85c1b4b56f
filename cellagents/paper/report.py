"""Running the paper's thirteen experiments, and writing their figures and the table of claims."""

import contextlib
import functools
import itertools
import os
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cellagents.model.cell_model import CellModel
from cellagents.output.files import write_csv, write_text
from cellagents.output.page_format import Page
from cellagents.output.progress import Bar
from cellagents.output.result_folder import claim_in_hand
from cellagents.runs.figures.sheets import overview_figure, summary_figure
from cellagents.runs.run import Run
from pde_companion import AccuracyWarning
from pde_companion.presets import PRESETS

from .claims import EXPERIMENTS, judge
from .comparisons import FIGURES
from .quantities import Quantities, measure

RECORD_EVERY = 0.1  # the model time between frames, and between rows of metrics
DEFAULT_DT = 0.01  # the model's time step, where a preset names none
MOST_THREADS = 4
# Each claim is tested under the default method, which the figures show, and under the paper's own.
METHODS = ("adaptive", "euler")


class Outcome(NamedTuple):
    """One experiment, run with one method and seed. The run is kept only if it is to be drawn."""

    name: str
    method: str
    seed: int
    quantities: Quantities
    run: Run | None


def reproduce(
    out: Path, seeds: range, page: Page, overwrite: bool, progress: bool = False
) -> pd.DataFrame:
    """Run every experiment with every seed, and write the figures and the table of claims.

    Args:
        out: The folder to write in, which the command has claimed.
        seeds: Each claim is tested with all of these. The figures show the first.
        page: The format of the figures.
        overwrite: Whether existing files may be replaced.
        progress: Whether to show a progress bar.

    Returns:
        The table of claims.
    """
    pictures = [page.name(name) for name in [*PRESETS, "overview", *FIGURES]]
    claim_in_hand().reserve(["claims.csv", "claims.md", *pictures], overwrite)

    drawn_runs: dict[str, Run] = {}
    results: dict[str, list[dict[str, Quantities]]] = {
        method: [{} for _ in seeds] for method in METHODS
    }
    with warnings.catch_warnings():
        # Euler's method is run in order to show what its fixed step does.
        warnings.filterwarnings("ignore", "The fixed step", AccuracyWarning)
        with contextlib.closing(_run_all(seeds, progress)) as outcomes:
            for name, method, seed, quantities, run in outcomes:
                results[method][seeds.index(seed)][name] = quantities
                if run is not None:
                    drawn_runs[name] = run
                    title = f"{PRESETS[name].title}  ({name})"
                    page.write(functools.partial(summary_figure, run, title), out, name)
        for name, draw in FIGURES.items():
            page.write(functools.partial(draw, seeds[0]), out, name)
    page.write(functools.partial(overview_figure, drawn_runs), out, "overview")

    table = judge(*results.values())
    write_csv(table, out / "claims.csv")
    write_text(_as_markdown(table, seeds), out / "claims.md")
    return table


def run_experiment(name: str, seed: int, pde: bool, method: str = "adaptive") -> Run:
    """Record one of the `EXPERIMENTS` to its end, with or without its PDE."""
    preset = EXPERIMENTS[name]
    substeps = round(RECORD_EVERY / preset.parameters.get("dt", DEFAULT_DT))
    model = CellModel(**preset.parameters, integrator=method, substeps=substeps, pde=pde, rng=seed)
    run = Run(model, record_every=RECORD_EVERY)
    run.advance_to(preset.until)
    return run


def _run_all(seeds: range, progress: bool) -> Generator[Outcome, None, None]:
    """Run every experiment with every method and seed, and yield the outcomes in order.

    Later runs go on while the caller draws earlier ones. Closing the generator cancels the rest.
    """
    # Threads are enough to use several cores, since the compiled loops release the GIL.
    pool = ThreadPoolExecutor(min(MOST_THREADS, os.cpu_count() or 1))
    try:
        jobs = []
        for method, seed, name in itertools.product(METHODS, seeds, EXPERIMENTS):
            is_drawn = method == METHODS[0] and seed == seeds[0] and name in PRESETS
            jobs.append(pool.submit(_run_and_measure, name, method, seed, is_drawn))
        for job in Bar(jobs, unit="run", disable=not progress):
            yield job.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _run_and_measure(name: str, method: str, seed: int, is_drawn: bool) -> Outcome:
    # The claims are measured on the cells, so only a figure needs the PDE.
    run = run_experiment(name, seed, is_drawn, method)
    return Outcome(name, method, seed, measure(run), run if is_drawn else None)


def _as_markdown(table: pd.DataFrame, seeds: range) -> str:
    """The table of claims for a reader."""
    lines = [
        "# The paper's claims",
        "",
        "| Experiment | The paper says | Our test | By the default method | By Euler's method |",
        "|---|---|---|---|---|",
    ]
    for row in table.to_dict("records"):
        findings = [_finding(row, prefix) for prefix in ("", "euler_")]
        cells = [row["experiment"], row["claim"], row["test"], *findings]
        lines.append("| " + " | ".join(cells) + " |")
    lines += ["", f"Measured on the cells, with seeds {seeds[0]} to {seeds[-1]}."]
    return "\n".join(lines) + "\n"


def _finding(row: Mapping[Any, Any], prefix: str) -> str:
    """What one method gave, with any verdict but "holds" in bold."""
    least, greatest, passed, verdict = (
        row[prefix + column] for column in ("least", "greatest", "passed", "verdict")
    )
    if verdict != "holds":
        verdict = f"**{verdict}**"
    return f"{least:.3g} to {greatest:.3g}: {verdict} ({passed} of {row['seeds']})"
