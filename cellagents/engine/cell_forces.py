"""Drift and saturation, from an array of positions."""

import functools
import warnings
from collections.abc import Callable
from typing import NamedTuple, Protocol, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cellagents.cell_keywords import CellKeywords, cell_keywords
from cellagents.parameters import CellParameters
from pde_companion import AccuracyWarning, Fields
from pde_companion.inputs.checks import (
    InputError,
    check_choice,
    check_number,
    check_positions,
    show,
)
from pde_companion.inputs.help_text import lists_parameters
from pde_companion.remarks import idle_settings
from pde_companion.weights import recheck

from . import terms
from .boundary import WALLS, confine, confine_all
from .sorted_cells import SortedCells, sort_and_sum, unsort
from .terms import cue
from .window_sums import wild_weights

# With only one type, this single number stands for the kinds of all cells.
ONLY_KIND = np.array(0)


@lists_parameters(CellParameters.declarations())
def compute_forces(
    positions: ArrayLike,
    *,
    at: ArrayLike | None = None,
    t: float = 0.0,
    cell_types: ArrayLike | None = None,
    **parameters: Unpack[CellKeywords],
) -> Fields:
    """Compute the drift v and the saturation S that some cells give, for use in any model.

    With the default terms, and N cells::

        v_i = γ S_i (1/N) Σ_j w(|x_j - x_i|) sign(x_j - x_i) + cue
        S_i = 1 - (1/N) Σ_j ŵ(|x_j - x_i|) / (2 a K),    over |x_j - x_i| < a

    `cellagents.law` explains the symbols, and states the other terms.

    Args:
        positions: The cells' positions, of shape (N,) or (N, 1), in [-half_length, half_length].
        at: The points at which to evaluate. By default they are the cells themselves.
        t: The time, which is passed to a cue function.
        cell_types: With several `types`, the name of each cell's type.
        **parameters: Any parameters of `CellModel`, such as `radius` or `capacity`. Each cell
            weighs `mass` / `n_cells`, and `n_cells` defaults to the number of positions.

    Returns:
        A named tuple of the arrays `x`, `drift` and `saturation`, in the order of the points given.
        With both `at` and several types, `drift` has one row for each type.

    Raises:
        InputError: If a position lies outside the lane, or a parameter or type is not valid.

    Examples:
        Two cells attract each other:

        >>> from cellagents import compute_forces
        >>> compute_forces([-0.1, 0.1], saturation="none").drift.round(3).tolist()
        [0.3, -0.3]

        Above the capacity S is negative, and they repel:

        >>> forces = compute_forces([-0.1, 0.1], capacity=0.5)
        >>> forces.saturation.round(3).tolist(), forces.drift.round(3).tolist()
        ([-1.0, -1.0], [-0.3, 0.3])
    """
    given = cell_keywords(**parameters)
    p = CellParameters.from_keywords({"n_cells": max(np.size(positions), 1), **given})
    x = check_positions("positions", positions, p.half_length)
    forces = Forces(p, _kinds_from_names(cell_types, len(x), p))
    t = check_number("t", t)
    for remark in [wild_weights(p), *idle_settings(p)]:
        if remark:
            warnings.warn(remark, AccuracyWarning, stacklevel=2)
    if at is None:
        return forces.on_cells(x, t)
    return forces.at(check_positions("at", at, p.half_length), x, t)


def _kinds_from_names(names: ArrayLike | None, count: int, p: CellParameters) -> np.ndarray | None:
    """Check the user's `cell_types`, and turn each name into its index in `p.type_names`."""
    if names is None and p.n_types == 1:
        return None
    if names is None or not p.types or np.shape(names) != (count,):
        raise InputError(
            f"cell_types is {show(names)}; give types, and a name for each of the {count} "
            "positions."
        )
    distinct_names, index_of_name = np.unique(np.asarray(names, str), return_inverse=True)
    distinct_kinds = [
        p.type_names.index(check_choice("A cell's type", name, p.type_names))
        for name in distinct_names.tolist()
    ]
    return np.array(distinct_kinds, np.uint8)[index_of_name]


class CellsByRank(NamedTuple):
    """The cells from left to right, as the terms take them."""

    xs: np.ndarray  # The sorted positions, followed by the sentinels.
    rows: np.ndarray  # Each cell's index in the unsorted positions.
    kinds: np.ndarray  # Each cell's type, or ONLY_KIND.


class Cells(Protocol):
    """The cells of one lane, such as a model's: their positions, headings and present types.

    A heading of exactly 0 has yet to be drawn. An array may be a copy, so changes are assigned.
    """

    x: np.ndarray
    headings: np.ndarray

    @property
    def kinds(self) -> np.ndarray: ...


class CellsWithoutModel:
    """`Cells` that belong to no model. Without `kinds` they are all of one type."""

    def __init__(self, x: np.ndarray, kinds: np.ndarray | None = None) -> None:
        self.x = x
        self.kinds = ONLY_KIND if kinds is None else kinds
        self.headings = np.zeros(len(x))


class Forces:
    """The law of motion for one set of parameters.

    It does not own the cells: each method is handed their positions x. It remembers the last sort
    and the last sums, so asking again costs little until a position or a type changes.

    Args:
        parameters: The model's parameters.
        kinds: With several types, each cell's type as an index into `parameters.type_names`. If
            types can change, pass the `Cells` themselves.
    """

    # What `in_order` last summed term by term, and the cells' types at that moment.
    _sums: Fields | None
    _kinds_of_sums: np.ndarray

    def __init__(self, parameters: CellParameters, kinds: np.ndarray | Cells | None = None) -> None:
        self.parameters = parameters
        if kinds is None or isinstance(kinds, np.ndarray):
            kinds = CellsWithoutModel(np.empty(0), kinds)
        self.cells: Cells = kinds
        self._forget_sums()
        recheck(parameters.weight, parameters.crowding_weight)

    # What follows from the parameters is made on first use.

    @functools.cached_property
    def sorted(self) -> SortedCells:
        return SortedCells(self.parameters)

    @functools.cached_property
    def is_all_fused(self) -> bool:
        return terms.is_all_fused(self.parameters)

    @property
    def fused_sort_and_sum(self) -> Callable[..., int]:
        """The compiled function that sorts the cells and sums a drift that is all fused."""
        return sort_and_sum

    @property
    def sorted_on(self) -> CellParameters:
        """The parameters of the lane on which the `sorted` cells lie."""
        return self.parameters

    @property
    def kinds(self) -> np.ndarray:
        """Each cell's type, in the order of x."""
        return self.cells.kinds

    def on_cells(self, x: np.ndarray, t: float) -> Fields:
        """Every cell's drift and saturation at the time t, in the order of x."""
        p = self.parameters
        by_rank = self.in_order(x)
        drift, saturation = np.empty((2, len(x)))
        unsort(self.sorted.rows, by_rank.drift, drift)
        unsort(self.sorted.rows, by_rank.saturation, saturation)
        cues = cue.at(p, x, t) if callable(p.cue) else p.cue
        return Fields(x.copy(), drift + cues, saturation)

    def of_one(self, x: np.ndarray, row: int, t: float) -> tuple[float, float]:
        """The drift and saturation of the cell at x[row]. The sums are not redone for each cell."""
        p = self.parameters
        xs, drift, saturation = self.in_order(x)
        rank = np.searchsorted(xs, confine(x[row], p.half_length, WALLS[p.boundary]))
        if p.n_types > 1:
            # Cells on the same spot may be of different types, so find this very one.
            while self.sorted.rows[rank] != row:
                rank += 1
        own_cue = cue.at(p, x[row : row + 1], t)[0]
        return float(drift[rank] + own_cue), float(saturation[rank])

    def at(self, points: np.ndarray, x: np.ndarray, t: float) -> Fields:
        """The drift and saturation at any points. With several types, each has a row of drifts."""
        p = self.parameters
        cells = self.sorted_cells(x)
        confined = points.copy()
        confine_all(confined, p.half_length, WALLS[p.boundary])
        order = np.argsort(confined)
        targets = confined[order]

        target_kinds = np.arange(p.n_types)[:, None] if p.n_types > 1 else ONLY_KIND
        if terms.can_fuse(p):
            adhesive = self.sorted.fused_fields_at(targets)
        else:
            adhesive = terms.saturated_adhesion(targets, target_kinds, cells.xs, cells.kinds, p)
        _, drift, saturation = terms.with_further_terms(adhesive, target_kinds, cells.xs, p)

        # Adding the zeros gives each type a row of its own, even if all types drift alike.
        cues = cue.at(p, points, t) + np.zeros_like(target_kinds)
        ranks = np.argsort(order)
        return Fields(points.copy(), drift[..., ranks] + cues, saturation[ranks])

    def in_order(self, x: np.ndarray) -> Fields:
        """The cells' positions, drift without the cue, and saturation, from left to right.

        The arrays are not copies. Read them before the next call, and do not write to them.
        """
        self._refresh(x)
        adhesive = self.sorted.adhesive
        if self.is_all_fused:
            return adhesive
        if self._sums is None or self._have_kinds_changed():
            p = self.parameters
            xs = self.sorted.xs
            kinds = self._kinds_by_rank()
            if not terms.can_fuse(p):
                found = terms.saturated_adhesion(adhesive.x, kinds, xs, kinds, p)
                adhesive.drift[:] = found.drift
                adhesive.saturation[:] = found.saturation
            self._sums = terms.with_further_terms(adhesive, kinds, xs, p)
            if p.n_types > 1:
                self._kinds_of_sums = self.kinds.copy()
        return self._sums

    def sorted_cells(self, x: np.ndarray) -> CellsByRank:
        """The cells from left to right. As with `in_order`, the arrays are not copies."""
        self._refresh(x)
        return CellsByRank(self.sorted.xs, self.sorted.rows, self._kinds_by_rank())

    def make_room(self, count: int) -> SortedCells:
        """The sorted cells, with tables that will stay the same arrays for so many cells."""
        if self.sorted.make_room(count):
            self._forget_sums()
        return self.sorted

    def _refresh(self, x: np.ndarray) -> None:
        has_changed = self.sorted.refresh(x)
        if has_changed:
            self._forget_sums()

    def _forget_sums(self) -> None:
        self._sums = None
        self._kinds_of_sums = ONLY_KIND

    def _have_kinds_changed(self) -> bool:
        return self.parameters.n_types > 1 and not np.array_equal(self.kinds, self._kinds_of_sums)

    def _kinds_by_rank(self) -> np.ndarray:
        if self.parameters.n_types == 1:
            return ONLY_KIND
        return self.kinds.take(self.sorted.rows)
