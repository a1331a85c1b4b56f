"""What a model refuses or warns of, beyond the checks of its single parameters."""

import inspect
import math

import numpy as np

from cellagents import parameters
from cellagents.engine.window_sums import wild_weights
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import InputError, UnknownKeywordError, show
from pde_companion.remarks import remarks

from .cell import Cell
from .machinery import CellHost
from .mesa_compat import has_own_events
from .stock import is_stock

_HOW_TO_PASS = "keep them on the model, as docs/own-cells.md shows"
_FOR_RUNAWAY = "Give a carrying_capacity, a lower division_rate or an earlier end."


# Settings that run, but perhaps not as the user means


def about(p: CellParameters) -> list[str]:
    """All the messages for these parameters."""
    messages = [*remarks(p, narrowest=2 * p.local_window), wild_weights(p)]
    return [message for message in messages if message]


def about_fixed_step(p: CellParameters) -> str:
    """For a user who has chosen Euler's or Heun's method, where that makes a difference."""
    return (
        f"The fixed step of integrator={p.integrator!r} distorts the peaks or the layers at the "
        "walls here. The default, 'adaptive', resolves them."
    )


def about_swept_types(types: object) -> str:
    """For a model that Mesa's `batch_run` builds.

    That makes a run for each item of any dictionary or list. Of `{"core": 0.5, "shell": 0.5}`, each
    run therefore gets one bare name.
    """
    is_bare_name = isinstance(types, str) and not any(mark in types for mark in ",={[")
    if not is_bare_name:
        return ""
    return (
        f"This run has only the type {types!r}, since batch_run makes a run for each name in "
        "types. For several types in one run, put them inside a list, as in "
        '"types": [{"core": 0.5, "shell": 0.5}].'
    )


# The keywords `pde` and `cell_class`


def check_options(pde: object = False, cell_class: object = Cell) -> None:
    """Refuse a bad value for either."""
    if not isinstance(pde, bool | np.bool_):
        raise InputError(f"pde is {show(pde)}; give True or False.")
    if not (isinstance(cell_class, type) and issubclass(cell_class, Cell)):
        raise InputError(
            f"cell_class is {show(cell_class)}; give a subclass of Cell. "
            f"If its cells need arguments, {_HOW_TO_PASS}."
        )


def refuse_further_arguments(cell_class: type[Cell]) -> None:
    """If the class needs more than the model and a position, say how to give it that."""
    try:
        inspect.signature(cell_class).bind("model", "x")
    except TypeError as error:
        # This error is a TypeError too, as Python's own would have been.
        raise UnknownKeywordError(
            f"Each cell is built as {cell_class.__name__}(model, x), but that fails ({error}). "
            f"Give any further arguments defaults, or {_HOW_TO_PASS}."
        ) from None


# Growth that will take the population to its limit


def warn_of_runaway(model: CellHost, until: float) -> None:
    """Warn if the run will stop at the limit. A program may want what comes before that."""
    t = time_of_limit(model)
    if t < until:
        model.warn_once(f"{_in_words(t)}, and the run will stop there. {_FOR_RUNAWAY}")


def refuse_runaway(model: CellHost, until: float) -> None:
    """Refuse such a run. This is for commands, which would fill the memory and then fail."""
    t = time_of_limit(model)
    if t < until:
        raise InputError(f"{_in_words(t)}, before the end at t = {until:g}. {_FOR_RUNAWAY}")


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
