"""A sweep's folder: its settings, a journal of finished runs, and a lock."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from pde_companion.checks import InputError, show

from ..files import check_free, explained, write_text
from ..page import FORMATS
from ..parameters import CellParameters, choose_seed
from ..version import __version__

FORMAT_VERSION = 2
OUTPUTS: tuple[str, ...] = ("results.csv", "summary.csv", "failures.csv", "runs.jsonl")
OUTPUTS += tuple(f"{stem}.{suffix}" for stem in ("sweep", "series") for suffix in FORMATS)


class Store:
    """Finished runs by (combination, replicate): in memory, and in `journal` if there is one."""

    def __init__(self, seed: int, journal: Path | None = None) -> None:
        self.seed, self._journal = seed, journal
        self.finished: dict[tuple[int, int], dict[str, list[Any]]] = {}
        if journal and journal.exists():
            content = journal.read_bytes()
            for line in content.splitlines():
                with contextlib.suppress(ValueError, KeyError, TypeError):  # a torn line's run is done again
                    entry = json.loads(line)
                    self.finished[entry["combination"], entry["replicate"]] = entry["metrics"]
            if content and not content.endswith(b"\n"):
                self._append("")

    def add(self, key: tuple[int, int], metrics: dict[str, list[Any]]) -> None:
        self.finished[key] = metrics
        self._append(json.dumps({"combination": key[0], "replicate": key[1], "metrics": metrics}))

    def _append(self, line: str) -> None:
        if self._journal:
            with explained(self._journal), self._journal.open("a", encoding="utf-8") as journal:
                journal.write(line + "\n")


@contextlib.contextmanager
def open_store(folder: Path | None, settings: dict[str, Any], seed: int | None) -> Iterator[Store]:
    """Hold the folder for one sweep. With no seed given, one that the folder has is taken up again."""
    fresh_seed = choose_seed(seed)
    if folder is None:
        yield Store(fresh_seed)
        return
    record = folder / "sweep.json"
    check_free([record], overwrite=True)
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock", timeout=0)  # the system frees it when its holder is killed
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"Another sweep is running in {folder}; wait for it, or choose another folder.") from None
    try:
        if record.exists():
            fresh_seed = _check_same(record, settings | ({} if seed is None else {"seed": fresh_seed}))
        elif taken := [name for name in OUTPUTS if (folder / name).exists()]:
            raise InputError(f"{folder / taken[0]} exists, but not from a sweep that can go on; choose another folder.")
        else:
            header = {"format_version": FORMAT_VERSION, "cellagents_version": __version__}
            write_text(json.dumps(header | {"settings": settings | {"seed": fresh_seed}}, indent=1), record)
        yield Store(fresh_seed, folder / "runs.jsonl")
    finally:
        lock.release()


def stored_setting(folder: Path, name: str, otherwise: Any) -> Any:
    """What a sweep in the folder has for an optional parameter, so that a command's default can give way to it."""
    try:
        settings = json.loads((folder / "sweep.json").read_text(encoding="utf-8"))["settings"]
        return settings[name] if name in settings else CellParameters.declarations()[name].default
    except (OSError, ValueError, KeyError, TypeError, AttributeError):  # opening the store names any damage
        return otherwise


def _check_same(record: Path, settings: dict[str, Any]) -> int:
    """Return the stored seed, if the stored settings are these."""
    try:
        stored = json.loads(record.read_text(encoding="utf-8"))
        newer = stored["format_version"] > FORMAT_VERSION
        earlier = {} if newer else dict(stored["settings"])
        seed = 0 if newer else int(earlier["seed"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{record} is damaged; restore it, or choose another folder.") from None
    if newer:
        raise InputError(f"{record} has format version {stored['format_version']}, which is newer; upgrade cellagents.")
    # An optional parameter is named only when it is off its default, so its absence counts too.
    for name in dict.fromkeys([*settings, *(name for name in earlier if name != "seed")]):
        default = getattr(CellParameters.declarations().get(name), "default", None)
        before, value = earlier.get(name, default), settings.get(name, default)
        if before != value and not (name == "own_code" and stored["format_version"] == 1):
            raise InputError(
                f"{record.parent} holds a sweep with {name} = {show(before)}, not {show(value)}; "
                "repeat its settings, or choose another folder."
            )
    return seed
