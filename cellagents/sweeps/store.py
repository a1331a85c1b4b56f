"""A sweep's folder: making sure that all its runs come from the same settings.

The folder's *record*, sweep.json, holds the settings and the seed. Its journal, runs.jsonl, holds
the finished runs.
"""

import json
from pathlib import Path
from typing import Any

from cellagents.jobs.job import execute
from cellagents.jobs.run_keys import RunKey
from cellagents.migrations import sweep_folders
from cellagents.output.files import write_text
from cellagents.parameters import CellParameters, choose_seed
from cellagents.version import __version__
from pde_companion.inputs.checks import InputError, show

from .journal import Journal
from .plan import Plan
from .sweep_rows import Columns
from .sweep_settings import FIXED_ENTRIES, settings_of

FORMAT_VERSION = 3
RECORD_FILE = "sweep.json"
JOURNAL_FILE = "runs.jsonl"

# What sweep.json holds: "format_version", "cellagents_version", "settings" and "defaults".
Record = dict[str, Any]


def open_journal(folder: Path, plan: Plan, seed: int | None) -> Journal:
    """The journal of this sweep in a folder that is claimed, with any runs that it already has.

    Args:
        folder: A folder that holds another sweep is refused.
        plan: The sweep.
        seed: The user's seed. If None, the folder's is used, or else a fresh one.
    """
    record = _read_record(folder)
    if record is not None and seed is None:
        seed = record["settings"]["seed"]
    seed = choose_seed(seed)
    settings = settings_of(plan) | {"seed": seed}

    if record is None:
        _write_record(folder, settings, CellParameters.defaults())
        return Journal(seed, folder / JOURNAL_FILE)

    unrecorded = sweep_folders.unrecorded_settings(record, settings)
    _check_same_settings(folder, record["settings"] | unrecorded, settings)
    if record["format_version"] < FORMAT_VERSION:

        def repeat(entry: sweep_folders.Entry) -> Columns | None:
            key = RunKey(entry["combination"], entry["replicate"])
            return execute(plan.job(key, seed)).measured

        sweep_folders.upgrade_journal(
            folder / JOURNAL_FILE, plan.parameters, plan.has_pde, repeat if unrecorded else None
        )
        _write_record(folder, settings, record["defaults"])
    return Journal(seed, folder / JOURNAL_FILE)


def defaults_of_folder(folder: Path) -> dict[str, Any]:
    """The defaults under which the folder's sweep was begun, where they differ from today's.

    The same call must complete that sweep, so these stand in for today's.
    """
    record = _read_record(folder)
    return {} if record is None else CellParameters.unlike_defaults(record["defaults"])


def stored_setting(folder: Path, name: str, otherwise: object) -> Any:
    """A setting of the sweep in the folder, or `otherwise` if it holds none."""
    record = _read_record(folder)
    return otherwise if record is None else record["settings"].get(name, otherwise)


def _write_record(folder: Path, settings: dict[str, object], defaults: dict[str, object]) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "cellagents_version": __version__,
        "settings": settings,
        "defaults": defaults,
    }
    write_text(json.dumps(record, indent=1), folder / RECORD_FILE)


def _read_record(folder: Path) -> Record | None:
    path = folder / RECORD_FILE
    if not path.is_file():
        return None
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = record["format_version"]
        if version <= FORMAT_VERSION:
            record = sweep_folders.upgraded_record(record)
            # Each of these lines raises if its part of the record is missing or misshapen.
            int(record["settings"]["seed"])
            dict(record["settings"].get(FIXED_ENTRIES, {}))
            CellParameters.unlike_defaults(record["defaults"])
            return record
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged; restore it, or choose another folder.") from None
    raise InputError(f"{path} has format version {version}, which is newer; upgrade cellagents.")


def _check_same_settings(folder: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Raise an `InputError` that names the first setting in which the two differ."""
    stored, wanted = _with_entries_by_name(stored), _with_entries_by_name(wanted)
    for name in wanted | stored:
        if stored.get(name) != wanted.get(name):
            raise InputError(
                f"{folder} holds a sweep with {name} = {show(stored.get(name))}, "
                f"not {show(wanted.get(name))}; repeat its settings, or choose another folder."
            )


def _with_entries_by_name(settings: dict[str, Any]) -> dict[str, Any]:
    others = {name: value for name, value in settings.items() if name != FIXED_ENTRIES}
    return others | settings.get(FIXED_ENTRIES, {})
