"""What saving a long run as it goes costs, and how much a killed process can lose."""

import itertools
import tempfile
import time
from pathlib import Path

from cellagents import CellModel, Run
from cellagents.output.result_folder import claimed

from .tools import seconds, table

SECONDS_OF_EACH = 100

RUNS = {
    "300 cells and their PDE": ({"pde": True}, 19_000, None),
    "3,000 cells, with a frame every 200 time steps": (
        {"n_cells": 3000, "substeps": 100},
        40_000,
        2,
    ),
    "A million cells": ({"n_cells": 1_000_000}, 1000, None),
}


def measure(keywords, until, record_every, path):
    """Run for a while, saving as the command does, and time each save."""
    spans = []
    run = Run(CellModel(**keywords, rng=1), record_every)
    save = run._save_without_recording
    started = time.monotonic()

    def timed_save(*arguments):
        spans.append((time.monotonic(), seconds(lambda: save(*arguments))))
        if time.monotonic() > started + SECONDS_OF_EACH:
            run.model.running = False

    run._save_without_recording = timed_save
    run.advance_to(until, save_as=path)
    del spans[-1]  # Every run is saved at its end, with or without checkpoints.

    ends = [started] + [start + cost for start, cost in spans]
    longest_gap = max(later - earlier for earlier, later in itertools.pairwise(ends))
    share = sum(cost for _, cost in spans) / (ends[-1] - started)
    return [path.stat().st_size / 1e6, spans[-1][1], longest_gap, f"{share:.1%}"]


def rows():
    for name, settings in RUNS.items():
        with tempfile.TemporaryDirectory() as folder, claimed(Path(folder), "run") as claim:
            claim.reserve(["run.nc"], overwrite=False)
            yield [name, *measure(*settings, Path(folder, "run.nc"))]


def main(plots: Path) -> None:
    table(["Run", "File, MB", "Last save, s", "Longest gap, s", "Share of the time"], rows())
