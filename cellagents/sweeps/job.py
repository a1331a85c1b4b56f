"""One run of a sweep, wherever it executes."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..metrics import measure_field
from ..model import CellModel
from ..version import __version__


class Job(NamedTuple):
    key: tuple[int, int]
    keywords: dict[str, Any]  # of CellModel, with the seed
    until: float
    series: bool
    version: str = __version__


class Outcome(NamedTuple):
    key: tuple[int, int]
    metrics: dict[str, list[Any]] | None
    error: str = ""
    warning: str = ""  # the run's first


def error_line(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def execute(job: Job) -> Outcome:
    """Never raises for a fault in the model, so that one run cannot take others with it."""
    if job.version != __version__:
        return Outcome(job.key, None, f"The worker has cellagents {__version__}, not {job.version}; install the same.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            metrics = _simulate(job)
        except Exception as error:
            return Outcome(job.key, None, error_line(error))
    return Outcome(job.key, metrics, warning=str(caught[0].message) if caught else "")


def _simulate(job: Job) -> dict[str, list[Any]]:
    keywords = job.keywords
    if not (job.series or keywords.get("pde") or "cell_class" in keywords):
        keywords = keywords | {"substeps": 10**9}  # only the last row is wanted, and the cells move the same
    model = CellModel(**keywords)
    of_pde = [_of_pde(model)] if job.series else []
    for _ in model._steps_to(job.until):
        if job.series:
            of_pde.append(_of_pde(model))
    of_pde = of_pde or [_of_pde(model)]
    columns = {name: values if job.series else values[-1:] for name, values in model.datacollector.model_vars.items()}
    return columns | {name: [row[name] for row in of_pde] for name in of_pde[0]}


def _of_pde(model: CellModel) -> dict[str, float]:
    if model.pde is None:
        return {}
    row = measure_field(model.pde, model.parameters.n_cells)
    return {f"pde_{name}": value if model.pde_matches else np.nan for name, value in row.items()}
