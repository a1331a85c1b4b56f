"""How long a user waits: for help, for a first and a later run, and for the app.

The yardstick *imports* is the time that Python takes to import Mesa, Numba, xarray and Matplotlib.
It is taken before and after each wait, since the machine's speed drifts.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from tests.browser import APP, launch, serving

from .tools import race, seconds, table

ROUNDS = 3

# An installed package comes with its bytecode, so a checkout must be allowed to keep its own.
WITH_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}

CLOCK = "document.querySelector('.model-time')?.textContent"
SHOWS_CELLS = "document.querySelector('.ca-intro')?.textContent.startsWith('Each dot')"
IS_MOVING = f"parseFloat({CLOCK}?.slice(3)) > 0"


def python(*words: str, **environment: str) -> Callable[[], object]:
    """A function that runs a new Python process with these arguments."""
    return lambda: subprocess.run(
        [sys.executable, *words],
        check=True,
        capture_output=True,
        env=os.environ | WITH_BYTECODE | environment,
    )


IMPORTS = python("-c", "import mesa, numba, xarray, matplotlib.pyplot")


def waiting_for_help() -> list[object]:
    ours, numpy = race(python("-m", "cellagents", "--help"), python("-c", "import numpy"))
    return ["`cellagents --help`", ours, f"{ours / numpy:.2g} times `import numpy`"]


def over_imports(names: list[str], measure: Callable[[], list[float]]) -> Iterator[list[object]]:
    """A row for each of the times that `measure` gives, with the medians of several rounds."""
    rounds = []
    for _ in range(ROUNDS):
        before = seconds(IMPORTS)
        times = measure()
        yardstick = (before + seconds(IMPORTS)) / 2
        rounds.append([(each, each / yardstick) for each in times])
    for name, results in zip(names, zip(*rounds, strict=True), strict=True):
        times, ratios = zip(*results, strict=True)
        spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
        yield [
            name,
            statistics.median(times),
            f"{statistics.median(ratios):.1f} times imports ({spread})",
        ]


def command(*words: str, **environment: str) -> list[float]:
    """The time of one `cellagents` command."""
    with tempfile.TemporaryDirectory() as out:
        return [seconds(python("-m", "cellagents", *words, f"--out={out}", **environment))]


def first_run() -> list[float]:
    with tempfile.TemporaryDirectory() as empty_cache:
        return command("run", "--until=30", NUMBA_CACHE_DIR=empty_cache)


def first_visit(browser: Browser) -> list[float]:
    """The times from the command's start until the page shows the cells, and until they move."""
    with tempfile.TemporaryDirectory() as empty_cache:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        started = time.perf_counter()
        with serving(APP, NUMBA_CACHE_DIR=empty_cache, **WITH_BYTECODE) as server:
            page.goto(server.url)
            times = []
            for condition in (SHOWS_CELLS, IS_MOVING):
                page.wait_for_function(condition, polling=100, timeout=300_000)
                times.append(time.perf_counter() - started)
            page.close()
        return times


def waiting_for_commands() -> Iterator[list[object]]:
    command("run", "--until=1")  # This fills the usual cache.
    yield from over_imports(["The first `cellagents run --until 30`"], first_run)
    yield from over_imports(["The same, later"], lambda: command("run", "--until=30"))
    with sync_playwright() as playwright:
        browser = launch(playwright)
        names = ["The app's first page, from an empty cache", "The same, until the cells move"]
        yield from over_imports(names, lambda: first_visit(browser))
        browser.close()


def waiting_for_the_paper() -> list[object]:
    (paper,) = command("paper")
    return ["`cellagents paper`", paper, f"{paper / seconds(IMPORTS):.0f} times imports"]


def waits() -> Iterator[list[object]]:
    yield waiting_for_help()
    yield from waiting_for_commands()
    yield waiting_for_the_paper()


def main(plots: Path) -> None:
    table(["Wait", "Seconds", "Ratio"], waits())
