"""How far a run is from measured frames."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..kernels.measures import wasserstein
from .lane import Observation

if TYPE_CHECKING:
    from ..runs.run import Run


def compare(run: "Run", observations: list[Observation]) -> pd.DataFrame:
    """W1 from each measured frame to the cells and to the PDE, all scaled to unit mass, in model lengths."""
    p, rows = run.model.parameters, []
    for seen in observations:
        frame, measured = run.frame_at(seen.t), np.sort(seen.positions)
        to_pde = np.nan if frame.density is None else wasserstein(measured, frame.density, p.half_length, p.periodic)
        to_cells = _between_cells(measured, frame.positions, p.half_length, p.periodic)
        rows.append({"frame": seen.frame, "t": frame.t, "w1_cells": to_cells, "w1_pde": to_pde})
    return pd.DataFrame(rows)


def _between_cells(first: np.ndarray, second: np.ndarray, half_length: float, periodic: bool) -> float:
    """The area between two step functions; on a ring, after shifting their difference by its median."""
    places = np.sort(np.concatenate([[-half_length, half_length], first, second]))
    lengths = np.diff(places)
    below = [np.searchsorted(np.sort(x), places[:-1], side="right") / len(x) for x in (first, second)]
    difference = below[0] - below[1]
    level = np.quantile(difference, 0.5, weights=lengths, method="inverted_cdf") if periodic else 0.0
    return float(np.abs(difference - level) @ lengths)
