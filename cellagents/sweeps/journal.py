"""The journal of a sweep's finished runs, from which an interrupted sweep goes on."""

import contextlib
import json
from pathlib import Path
from typing import TypedDict

from cellagents.jobs.run_keys import RunKey
from cellagents.output.files import explained

from .sweep_rows import Columns


class _Entry(TypedDict):
    """One line of the file, which holds one finished run."""

    combination: int
    replicate: int
    metrics: Columns


class Journal:
    """The finished runs, in memory and perhaps in a file with a line of JSON for each.

    The file is only ever appended to, so a sweep that is killed can spoil at most its last line.

    Args:
        seed: The sweep's seed.
        path: The file. Runs that it already holds are read.

    Attributes:
        seed: The sweep's seed.
        finished: The measurements of each finished run.
    """

    def __init__(self, seed: int, path: Path | None = None) -> None:
        self.seed = seed
        self.finished: dict[RunKey, Columns] = {}
        self._path = path
        if path is not None and path.exists():
            self._read(path.read_bytes())

    def add(self, key: RunKey, metrics: Columns) -> None:
        """Keep a run that has just finished."""
        self.finished[key] = metrics
        entry: _Entry = {
            "combination": key.combination,
            "replicate": key.replicate,
            "metrics": metrics,
        }
        self._append(json.dumps(entry) + "\n")

    def _read(self, content: bytes) -> None:
        for line in content.splitlines():
            # A damaged line is skipped, so its run is simply made again.
            with contextlib.suppress(ValueError, LookupError, TypeError):
                entry: _Entry = json.loads(line)
                self.finished[RunKey(entry["combination"], entry["replicate"])] = entry["metrics"]
        if content and not content.endswith(b"\n"):
            # The last line was cut short. End it, or it would spoil the next entry too.
            self._append("\n")

    def _append(self, text: str) -> None:
        if self._path is not None:
            with explained(self._path), self._path.open("a", encoding="utf-8") as file:
                file.write(text)
