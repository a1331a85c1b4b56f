"""Foreseeing that growth will take the population to its limit before a run ends."""

import math

import numpy as np

from cellagents import parameters
from pde_companion import InputError

from .cell import Cell
from .cell_host import CellHost
from .mesa_compat import has_own_events
from .stock import is_stock

REMEDY = "Give a carrying_capacity, a lower division_rate or an earlier end."


def warn_of_runaway(model: CellHost, until: float) -> None:
    """Warn if the run will stop at the limit. A program may want what comes before that."""
    t = time_of_limit(model)
    if t < until:
        model.warn_once(f"{_in_words(t)}, and the run will stop there. {REMEDY}")


def refuse_runaway(model: CellHost, until: float) -> None:
    """Refuse such a run. This is for commands, which would fill the memory and then fail."""
    t = time_of_limit(model)
    if t < until:
        raise InputError(f"{_in_words(t)}, before the end at t = {until:g}. {REMEDY}")


def time_of_limit(model: CellHost) -> float:
    """When the population is expected to reach the limit. Infinite unless that can be foretold.

    A type with n cells that grows at the rate r reaches the limit M after the time log(M / n) / r.
    A carrying capacity lowers r. To raise no false alarm, we take the lowest r that it can give,
    which is when M cells share one window.
    """
    p = model.parameters
    if not p.division_rate or _has_own_code(model):
        return math.inf

    limit = parameters.MAX_CELLS
    window = min(p.local_window, 2 * p.half_length)
    cells_that_fit = (p.carrying_capacity or math.inf) * window / p.cell_mass
    if cells_that_fit <= limit:
        return math.inf
    slowing = 1 - limit / cells_that_fit

    shortest_wait = math.inf
    counts = np.bincount(model.space.kinds, minlength=p.n_types)
    for count, rate in zip(counts.tolist(), p.division_rates.tolist(), strict=True):
        if count and rate:
            shortest_wait = min(shortest_wait, math.log(limit / count) / (rate * slowing))
    return model.t + shortest_wait


def _has_own_code(model: CellHost) -> bool:
    """Whether the user has a subclass or an event, which might remove cells or stop the model."""
    return not is_stock(type(model)) or has_own_events(model) or set(model.agents_by_type) != {Cell}


def _in_words(t: float) -> str:
    return (
        f"The population will have reached the limit of {parameters.MAX_CELLS:,} cells "
        f"by about t = {t:.2g}"
    )
