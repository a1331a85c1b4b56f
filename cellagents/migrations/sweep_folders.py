"""Bringing a sweep's folder up to date: its record, sweep.json, and its journal, runs.jsonl.

Reading the record changes no file. The folder is rewritten only once the sweep that is to go on in
it has been found to have the same settings.
"""

import contextlib
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cellagents.model.cells_as_density import spikes_would_mislead
from cellagents.model.companion import starts_from_profile
from cellagents.output.files import write_text
from cellagents.parameters import CellParameters
from pde_companion import AccuracyWarning, InputError

from .earlier_defaults import EARLIER_DEFAULTS, defaults_for_absent, earlier_pressure_range

# Releases 0.1.0 and 0.2.0 did not record these settings, and 0.3.0 only for some sweeps.
_PERHAPS_UNRECORDED = ("fixed_entries", "code_details")

# A run that is made again, perhaps on another machine, may differ by rounding errors this large.
RELATIVE_TOLERANCE = 1e-8

# A line of the journal as JSON gives it, and a function that makes its run again.
Entry = dict[str, Any]
Repeat = Callable[[Entry], Mapping[str, list[Any]] | None]


def upgraded_record(record: Mapping[str, Any]) -> dict[str, Any]:
    """What sweep.json holds, with every parameter named. Versions 1 and 2 are read alike."""
    if record["format_version"] > 2:
        return dict(record)
    settings = dict(record["settings"])
    settings.pop("own_code", None)  # `code_details` is a hash of the same code, and of more.
    varied_wholes = [name for name, _values in settings["vary"] if "." not in name]
    settings |= defaults_for_absent([*settings, *varied_wholes])
    # The record does not name its preset, which may have chosen the method.
    defaults = EARLIER_DEFAULTS | {"integrator": settings.get("integrator", "euler")}
    return {**record, "settings": settings, "defaults": defaults}


def unrecorded_settings(record: Mapping[str, Any], wanted: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the wanted settings on which the record is silent, since its release kept none.

    They are taken on trust, until `upgrade_journal` has checked them.
    """
    if record["format_version"] > 2:
        return {}
    names = [name for name in _PERHAPS_UNRECORDED if name not in record["settings"]]
    return {name: wanted[name] for name in names if name in wanted}


def upgrade_journal(
    path: Path, combinations: Sequence[CellParameters], has_pde: bool, repeat: Repeat | None
) -> None:
    """Set aside the runs that 0.1.0 or 0.2.0 got wrong, so that they are made again.

    Their numbers stay in the file, under a key that is not read.

    Args:
        path: The journal.
        combinations: The parameters of each of the sweep's combinations.
        has_pde: Whether its runs have a PDE.
        repeat: Given if some settings are unrecorded. The first and last runs are then made again,
            and the folder is refused unless they come out the same.
    """
    entries = _read_entries(path, len(combinations))
    sound: list[Entry] = []
    wrong: list[Entry] = []
    for entry in entries:
        if "metrics" in entry:
            # Release 0.3.0 noted beside each run which of its corrections that run had needed.
            is_corrected = bool(entry.get("methods"))
            is_wrong = not is_corrected and _was_wrong(combinations[entry["combination"]], has_pde)
            (wrong if is_wrong else sound).append(entry)
    if repeat is not None:
        _check_runs_repeat(path.parent, sound, repeat)

    to_redo = {_key(entry) for entry in wrong} - {_key(entry) for entry in sound}
    if to_redo:
        warnings.warn(
            f"{len(to_redo)} of the stored runs are from an earlier release, whose results for "
            "those settings have since been corrected. They are run again; runs.jsonl keeps the "
            "earlier numbers too.",
            AccuracyWarning,
            stacklevel=4,  # the user's call of `sweep`
        )
    if wrong:
        for entry in wrong:
            entry["superseded_metrics"] = entry.pop("metrics")
        write_text("".join(json.dumps(entry) + "\n" for entry in entries), path)


def _read_entries(path: Path, combination_count: int) -> list[Entry]:
    entries = []
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with contextlib.suppress(ValueError, LookupError, TypeError):  # The line is damaged.
            entry = json.loads(line)
            if _key(entry)[0] in range(combination_count):
                entries.append(entry)
    return entries


def _key(entry: Entry) -> tuple[int, int]:
    return int(entry["combination"]), int(entry["replicate"])


def _was_wrong(p: CellParameters, has_pde: bool) -> bool:
    """Whether those releases gave the pressure too long a range, or the PDE a spiky start."""
    if not p.pressure_radius and p.pressure_range < earlier_pressure_range(p.half_length):
        return True
    return has_pde and not starts_from_profile(p) and spikes_would_mislead(p)


def _check_runs_repeat(folder: Path, entries: list[Entry], repeat: Repeat) -> None:
    for entry in entries[:1] + entries[1:][-1:]:
        again = repeat(entry)
        if again is None or not _are_same_rows(again, entry["metrics"]):
            raise InputError(
                f"{folder} holds runs that these settings do not give again. They may have been "
                "made with other fixed entries, or with another version of your own code; repeat "
                "their settings, or choose another folder."
            )


def _are_same_rows(again: Mapping[str, list[Any]], stored: Mapping[str, list[Any]]) -> bool:
    """The PDE's columns do not count, since its solver has improved from release to release."""
    names = [name for name in stored if not name.startswith(("pde_", "wasserstein"))]
    tables = [pd.DataFrame(columns).reindex(columns=names) for columns in (again, stored)]
    try:
        pd.testing.assert_frame_equal(*tables, check_dtype=False, rtol=RELATIVE_TOLERANCE, atol=0)
    except AssertionError:
        return False
    return True
