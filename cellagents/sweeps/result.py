"""What a sweep returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..parameters import CellParameters


@dataclass(frozen=True)
class SweepResult:
    results: pd.DataFrame  # a row per run, or per run and time: parameters, replicate, seed, t, metrics
    summary: pd.DataFrame  # means and standard deviations over the replicates
    failures: pd.DataFrame  # runs that raised, each with its error
    vary: dict[str, list[Any]]
    parameters: CellParameters  # of the first combination
    seed: int
