"""The library's advice, reworded for a visitor who has only the page's controls.

A warning may tell a programmer to raise `bins`, or to give a flag. The page has neither. So each
piece of advice is replaced by one that names a control, or is left out if no control would help.
"""

import re
from typing import NamedTuple

import numpy as np

from cellagents.parameters import CellParameters

from .scene_limits import DECLARED


class _Remedy(NamedTuple):
    """What a visitor can do. It helps only while the setting's slider has room to move."""

    words: str
    setting: str = ""
    lowers: bool = False


_SHORTER_STEP = _Remedy("lower the Time step, under Numerical method", "dt", lowers=True)
_MORE_NOISE = _Remedy("raise the Diffusion", "diffusion")
_MORE_CELLS = _Remedy("start with more Cells", "n_cells")
_LESS_PRESSURE = _Remedy("lower the Pressure", "pressure", lowers=True)

# For each remedy in `metrics/gaps/causes.py` and `metrics/overlay_remarks.py`, the page's own.
REMEDIES_FOR_GAPS: dict[str, list[_Remedy]] = {
    "lower dt": [_SHORTER_STEP],
    "try a shorter dt, or more cells": [_SHORTER_STEP, _MORE_CELLS],
    "raise diffusion": [_MORE_NOISE],
    "raise diffusion or n_cells": [_MORE_NOISE, _MORE_CELLS],
    "raise n_cells": [_MORE_CELLS],
    # In the app, the local radius shrinks as the number of cells grows.
    "lower local_radius": [_MORE_CELLS],
    "raise n_cells, or lower local_radius": [_MORE_CELLS],
    # The grid is fixed, but more noise makes the peaks wide enough for it.
    "raise bins": [_MORE_NOISE],
    "it needs a lower persistence": [_Remedy("lower the Persistence, under More models")],
    'use boundary "reflect"': [_Remedy('choose the Boundary "reflect", under More settings')],
    'use integrator "heun"': [_Remedy('choose the Integrator "heun", under Numerical method')],
    "call restart_pde()": [_Remedy("restart the PDE from the cells, under More settings")],
    "lower pressure_radius": [],
    "use scheme 'weno'": [],
}

# The warnings of `model/cautions.py` that blame the time step end in such a sentence.
_LOWER_THE_STEP = re.compile(r" Lower (dt|it, as to .*)\.$")

# Each pattern finds advice of the file readers that the upload dialog has no field for.
_FOR_UPLOADS = {
    r", or move them onto its ends .*?\(--boundary periodic\)": "",
    r", of replicates \(--group-column\)": "",
    r"give --group-column, or pick one with --where .*?\.(?= |$)": "upload one of them alone.",
    r"; --type-column keeps them apart": "; name it as the type column to keep them apart",
    r"; a saved run goes on with --resume": "",
    r" ?\(--[^)]*\)": "",
}


def advice_on_gap(remedy: str, p: CellParameters) -> str:
    """What the page advises in place of this remedy for a gap between cells and PDE, or ""."""
    return _in_words(REMEDIES_FOR_GAPS.get(remedy, []), p)


def warning_for_page(warning: str, p: CellParameters) -> str:
    """A warning of the model, with the page's advice in place of its own."""
    warning = warning.replace("a pressure_radius of", "the pressure's range to be")
    fact, found = _LOWER_THE_STEP.subn("", warning)
    if not found:
        return warning
    remedies = [_SHORTER_STEP, _LESS_PRESSURE] if "pressure" in fact else [_SHORTER_STEP]
    advice = _in_words(remedies, p)
    return f"{fact} To mend that, {advice}." if advice else fact


def message_for_upload(message: str) -> str:
    """An error or a report of the file readers, without what only a command line could do."""
    for pattern, replacement in _FOR_UPLOADS.items():
        message = re.sub(pattern, replacement, message)
    return message


def _in_words(remedies: list[_Remedy], p: CellParameters) -> str:
    return ", or ".join(remedy.words for remedy in remedies if _can_follow(remedy, p))


def _can_follow(remedy: _Remedy, p: CellParameters) -> bool:
    if not remedy.setting:
        return True
    if remedy.setting == "n_cells" and _starts_from_positions(p):
        return False
    low, high = DECLARED[remedy.setting].slider or (0, 0)
    value = np.min(getattr(p, remedy.setting))
    return bool(value > low if remedy.lowers else value < high)


def _starts_from_positions(p: CellParameters) -> bool:
    """Such a start comes from a file, which then decides the number of cells."""
    starts = p.initial.values() if isinstance(p.initial, dict) else [p.initial]
    return any(isinstance(start, np.ndarray) for start in starts)
