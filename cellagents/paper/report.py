"""Running the paper's thirteen experiments, and writing their figures and the table of claims."""

import contextlib
import functools
import os
import warnings
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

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


class Outcome(NamedTuple):
    """One experiment, run with one seed. The run itself is kept only if it is to be drawn."""

    name: str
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
    results: dict[int, dict[str, Quantities]] = {seed: {} for seed in seeds}
    with warnings.catch_warnings():
        # In place of their warnings, the table's last line names the runs with too coarse a grid.
        warnings.simplefilter("ignore", AccuracyWarning)
        with contextlib.closing(_run_all(seeds, progress)) as outcomes:
            for name, seed, quantities, run in outcomes:
                results[seed][name] = quantities
                if run is not None:
                    drawn_runs[name] = run
                    title = f"{PRESETS[name].title}  ({name})"
                    page.write(functools.partial(summary_figure, run, title), out, name)
        for name, draw in FIGURES.items():
            page.write(functools.partial(draw, seeds[0]), out, name)
    page.write(functools.partial(overview_figure, drawn_runs), out, "overview")

    table = judge(list(results.values()))
    too_coarse = [
        name for name, run in drawn_runs.items() if run.model.pde and run.model.pde.too_coarse
    ]
    write_csv(table, out / "claims.csv")
    write_text(_as_markdown(table, seeds, too_coarse), out / "claims.md")
    return table


def run_experiment(name: str, seed: int, pde: bool) -> Run:
    """Record one of the `EXPERIMENTS` to its end, with or without its PDE."""
    preset = EXPERIMENTS[name]
    substeps = round(RECORD_EVERY / preset.parameters.get("dt", DEFAULT_DT))
    model = CellModel(**preset.parameters, substeps=substeps, pde=pde, rng=seed)
    run = Run(model, record_every=RECORD_EVERY)
    run.advance_to(preset.until)
    return run


def _run_all(seeds: range, progress: bool) -> Generator[Outcome, None, None]:
    """Run every experiment with every seed, and yield the outcomes in that order.

    Later runs go on while the caller draws earlier ones. Closing the generator cancels the rest.
    """
    # Threads are enough to use several cores, since the compiled loops release the GIL.
    pool = ThreadPoolExecutor(min(MOST_THREADS, os.cpu_count() or 1))
    try:
        jobs = []
        for seed in seeds:
            for name in EXPERIMENTS:
                is_drawn = seed == seeds[0] and name in PRESETS
                jobs.append(pool.submit(_run_and_measure, name, seed, is_drawn))
        for job in Bar(jobs, unit="run", disable=not progress):
            yield job.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _run_and_measure(name: str, seed: int, is_drawn: bool) -> Outcome:
    # The claims are measured on the cells, so only a figure needs the PDE.
    run = run_experiment(name, seed, pde=is_drawn)
    return Outcome(name, seed, measure(run), run if is_drawn else None)


def _as_markdown(table: pd.DataFrame, seeds: range, too_coarse: list[str]) -> str:
    """The table of claims for a reader, with any verdict but "holds" in bold."""
    lines = [
        "# The paper's claims",
        "",
        "| Experiment | The paper says | Our test | Measured | Verdict |",
        "|---|---|---|---|---|",
    ]
    for row in table.itertuples():
        measured = f"{row.least:.3g} to {row.greatest:.3g}"
        verdict = row.verdict if row.verdict == "holds" else f"**{row.verdict}**"
        verdict += f" ({row.passed} of {row.seeds})"
        lines.append(f"| {row.experiment} | {row.claim} | {row.test} | {measured} | {verdict} |")
    lines += ["", f"Measured on the cells, with seeds {seeds[0]} to {seeds[-1]}."]
    if too_coarse:
        names = ", ".join(too_coarse)
        lines.append(f"The PDE's grid does not resolve the sharpest peak of: {names}.")
    return "\n".join(lines) + "\n"
