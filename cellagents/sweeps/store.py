"""A sweep's folder: locking it, and making sure that all its runs come from the same settings.

The folder's *record*, sweep.json, holds the settings and the seed. Its journal, runs.jsonl, holds
the finished runs.
"""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import numpy as np

from cellagents.jobs.job import execute
from cellagents.output.files import check_free, explained, write_text
from cellagents.output.page_format import FORMATS
from cellagents.parameters import CellParameters, choose_seed
from cellagents.version import __version__
from pde_companion.inputs.checks import InputError, show

from .journal import Journal
from .plan import Plan
from .sweep_settings import CODE_DETAILS, FIXED_ENTRIES, newer_methods, settings_of

FORMAT_VERSION = 2
RECORD_FILE = "sweep.json"
JOURNAL_FILE = "runs.jsonl"
TABLE_FILES = ["results.csv", "summary.csv", "failures.csv"]
FIGURE_FILES = [f"{stem}.{suffix}" for stem in ("sweep", "series") for suffix in FORMATS]

# A run that is made again, perhaps on another machine, may differ by rounding errors this large.
RELATIVE_TOLERANCE = 1e-8


class _Record(NamedTuple):
    """What sweep.json holds."""

    format_version: int
    seed: int
    settings: dict[str, object]  # without the seed and the fixed entries
    fixed_entries: dict[str, object] | None  # None if the record does not mention them


@contextlib.contextmanager
def open_journal(folder: Path | None, plan: Plan, seed: int | None) -> Iterator[Journal]:
    """Hold the folder for one sweep, and yield its journal with any runs that it already has.

    Args:
        folder: If None, the journal is kept only in memory.
        plan: The sweep. A folder that holds another sweep is refused.
        seed: The user's seed. If None, the folder's is used, or else a fresh one.
    """
    settings = settings_of(plan)
    methods = newer_methods(plan)
    chosen_seed = choose_seed(seed)
    if folder is None:
        yield Journal(chosen_seed, methods)
        return

    record_path = folder / RECORD_FILE
    check_free([record_path], overwrite=True)
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)

    with _locked(folder):
        if record_path.exists():
            record = _read_record(record_path)
            _check_same_settings(folder, record, settings, None if seed is None else chosen_seed)
            chosen_seed = record.seed
            must_write_record = FIXED_ENTRIES in settings and record.fixed_entries is None
        else:
            _check_no_other_results(folder)
            must_write_record = True

        journal = Journal(chosen_seed, methods, folder / JOURNAL_FILE)
        if must_write_record:
            _check_runs_repeat(folder, plan, journal)
            _write_record(record_path, settings | {"seed": chosen_seed})
        yield journal


def stored_setting(folder: Path, name: str, otherwise: object) -> Any:
    """A setting of the sweep in the folder, or `otherwise` if there is no readable sweep.

    The command line lets its own defaults give way to this, so that a sweep can go on.
    """
    try:
        settings = json.loads((folder / RECORD_FILE).read_text(encoding="utf-8"))["settings"]
        if name in settings:
            return settings[name]
        # The record leaves out an optional parameter that has its default value.
        return CellParameters.declarations()[name].default
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        # If the record is damaged, `open_journal` will say so.
        return otherwise


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other sweeps out. The operating system frees the lock if this process is killed."""
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another sweep is running in {folder}; wait for it, or choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _write_record(path: Path, settings: dict[str, object]) -> None:
    content = {
        "format_version": FORMAT_VERSION,
        "cellagents_version": __version__,
        "settings": settings,
    }
    write_text(json.dumps(content, indent=1), path)


def _read_record(path: Path) -> _Record:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        version = content["format_version"]
        is_newer = version > FORMAT_VERSION
        if not is_newer:
            settings = dict(content["settings"])
            seed = int(settings.pop("seed"))
            fixed_entries = dict(settings.pop(FIXED_ENTRIES)) if FIXED_ENTRIES in settings else None
            return _Record(version, seed, settings, fixed_entries)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; restore it, or choose another folder.") from None
    raise InputError(f"{path} has format version {version}, which is newer; upgrade cellagents.")


def _check_same_settings(
    folder: Path, record: _Record, settings: dict[str, Any], seed: int | None
) -> None:
    """Raise an `InputError` that names the first setting in which the record differs."""
    stored = dict(record.settings)
    wanted = {name: value for name, value in settings.items() if name != FIXED_ENTRIES}
    if seed is not None:
        stored["seed"] = record.seed
        wanted["seed"] = seed
    if record.fixed_entries is not None:
        stored |= record.fixed_entries
        wanted |= settings.get(FIXED_ENTRIES, {})

    declarations = CellParameters.declarations()
    for name in wanted | stored:
        if name == "own_code" and record.format_version == 1:  # That format did not record it.
            continue
        if name == CODE_DETAILS and name not in stored:  # Release 0.2.0 did not record it.
            continue
        # An optional parameter that either side leaves out has its default value there.
        default = declarations[name].default if name in declarations else None
        stored_value = stored.get(name, default)
        wanted_value = wanted.get(name, default)
        if stored_value != wanted_value:
            raise InputError(
                f"{folder} holds a sweep with {name} = {show(stored_value)}, "
                f"not {show(wanted_value)}; repeat its settings, or choose another folder."
            )


def _check_no_other_results(folder: Path) -> None:
    """A folder with no record must hold no file that the sweep would overwrite."""
    for name in [*TABLE_FILES, JOURNAL_FILE, *FIGURE_FILES]:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} exists, but not from a sweep that can go on; "
                "choose another folder."
            )


def _check_runs_repeat(folder: Path, plan: Plan, journal: Journal) -> None:
    """Make the journal's first and last runs again, and check that they come out the same.

    Release 0.2.0 did not record entries, such as `adhesion.A.B`, that stay fixed while their
    parameter is varied. So for its folders we compare results instead. A new folder has none.
    """
    keys = list(journal.finished)
    if not keys:
        return
    for key in {keys[0], keys[-1]}:
        outcome = execute(plan.job(key, journal.seed))
        is_same = not outcome.error and np.allclose(
            outcome.measured["spread"][-1],
            journal.finished[key]["spread"][-1],
            rtol=RELATIVE_TOLERANCE,
            atol=0,
            equal_nan=True,
        )
        if not is_same:
            raise InputError(
                f"{folder} holds runs that these settings do not give again. They may have been "
                "made with other fixed entries; repeat their settings, or choose another folder."
            )
