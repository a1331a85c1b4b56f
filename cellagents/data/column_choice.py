"""Choosing which columns of a table hold x, densities, frames and types.

A column that the user named is taken. The others are found by their names, and if that leaves more
than one answer, the user is asked. So they are before two mistakes that would give a plausible but
wrong start: reading a profile as cells, and reading several frames as one.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellagents.output.option_names import density_option, option
from pde_companion.inputs.checks import InputError, show

from . import column_names
from .column_names import BLOCK, best_matches, find_column, find_columns, reduced
from .measured import FIND, NONE, Columns, Question, Request, as_values
from .table import Table, as_text

_FEWEST_PROFILE_POINTS = 5  # Fewer cells than this may well be evenly spaced.
_MOST_FRACTIONS = 50  # Labels such as doses have fewer values after the decimal point.
_MOST_JUDGED_ROWS = 20_000  # The pattern of a column's values is judged from its first ones.


class Roles(NamedTuple):
    """The index of the column in each role, or None if no column has that role."""

    position: int
    across: int | None  # the other coordinate
    densities: list[int]  # none for cells, and several for as many types
    frame: int | None
    type: int | None
    condition: int | None
    groups: list[int]  # those that the user named
    pools: bool  # The user said that no other column tells lanes apart.
    others: list[int]  # all the columns that have no role, but for `across`


def choose_columns(table: Table, request: Request) -> Roles:
    """Give the table's columns their roles."""
    names = table.names
    groups, pools = _group_columns(names, request.group_column)
    cell_type = None
    if request.type_column == FIND:
        cell_type = next((i for i, name in enumerate(names) if column_names.is_type(name)), None)
    elif request.type_column is not None:
        cell_type = find_column(names, request.type_column)
    condition = None
    if request.condition_column is not None and request.condition_column != NONE:
        condition = find_column(names, request.condition_column)
    position = _position_column(table, request)
    taken = [position, *groups, cell_type, condition]
    picking = [find_column(names, name) for name in request.where or {}]
    densities = _density_columns(table, request.density_column, [*taken, *picking])
    if len(densities) > 1 and cell_type is not None:
        raise InputError(
            "several density columns are as many types, so there can be no type column too; "
            "drop one of the two."
        )
    frame = _frame_column(table, request, [*taken, *densities])
    taken += [*densities, frame]
    return Roles(
        position=position,
        across=None if densities else _across_column(table, position, groups),
        densities=densities,
        frame=frame,
        type=cell_type,
        condition=condition,
        groups=groups,
        pools=pools,
        others=[index for index in range(len(names)) if index not in taken],
    )


def _group_columns(names: list[str], wanted: Columns) -> tuple[list[int], bool]:
    """The columns that the user named, and whether the word "none" stands among them."""
    if isinstance(wanted, str) and wanted.strip() not in names:
        wanted = [name.strip() for name in wanted.split(",")]
    named = [] if wanted is None else as_values(wanted)
    return find_columns(names, [name for name in named if name != NONE]), NONE in named


def _position_column(table: Table, request: Request) -> int:
    """The column of x. One of displacements is refused, even if the user named it."""
    names = table.names
    displacements = [i for i, name in enumerate(names) if column_names.is_displacement(name)]
    if request.column is not None:
        found = [find_column(names, request.column)]
    elif len(names) == 1:
        found = [0]
    else:
        ranks = column_names.PROFILE_POSITION if request.density_column else column_names.POSITION
        eligible = ["" if i in displacements else name for i, name in enumerate(names)]
        found = best_matches(eligible, ranks)
    if len(found) == 1 and found[0] not in displacements:
        return found[0]

    alternatives = [index for index in table.numeric if index not in displacements]
    choice = f"choose from {table.list_columns(found if len(found) > 1 else alternatives)}"
    choice += f" ({option('column')})"
    are_along_x = any(column_names.mentions_x(names[index]) for index in displacements)
    if len(found) == 1 or (displacements and not found and (are_along_x or not alternatives)):
        listed = table.list_columns(found or displacements)
        raise InputError(
            f"there are displacements, not positions, in {listed}; export the cells' locations "
            f"(in CellProfiler, Location_Center_X){f', or {choice}' if alternatives else ''}."
        )
    densities = _named_like_densities(table)
    if densities and not found and best_matches(names, column_names.DISTANCE):
        raise InputError(f"the rows {_look_like_profile(table, densities)}.")
    if found:
        raise InputError(f"it is unclear which column holds x; {choice}.")
    if not table.has_header and len(names) > 2:
        choice += (
            f". If each column is a track, give {option('column', 'all')}; if each row is, "
            f"{option('column', 'rows')}; and for a matrix of densities, {density_option('all')}"
        )
    raise InputError(
        f"it is unclear which column holds x, if any does; {choice}. If the table has no "
        "positions, as one of lineages or of whole tracks has not, export the spots instead."
    )


def _across_column(table: Table, position: int, groups: list[int]) -> int | None:
    """The other coordinate: a measurement that the user gave for the lanes, or else x's twin."""
    for index in groups:
        values = _first_values(table, index)
        if len(np.unique(values[np.isfinite(values)] % 1)) > _MOST_FRACTIONS:
            return index
    return column_names.across_column(table.names, position)


def _named_like_densities(table: Table) -> list[int]:
    return [index for index, name in enumerate(table.names) if column_names.is_density(name)]


def _density_columns(table: Table, wanted: Columns, taken: list[int | None]) -> list[int]:
    """The columns that the user named, or one named as a density is, or the only one left."""
    if wanted != FIND:
        return find_columns(table.names, wanted)
    taken = [*taken, *best_matches(table.names, column_names.FRAME)]
    found = _named_like_densities(table) or [i for i in table.numeric if i not in taken]
    if len(found) != 1 or column_names.is_label(table.names[found[0]]):
        raise InputError(
            "it is unclear which column holds the density; "
            f"choose from {table.list_columns(found or table.numeric)} "
            f"({option('density_column')})."
        )
    return found


def _frame_column(table: Table, request: Request, taken: list[int | None]) -> int | None:
    """The column of frames, or None if the table has none or its rows are to be pooled."""
    if request.frame_column == NONE:
        return None
    if request.frame_column is not None:
        found = [find_column(table.names, request.frame_column)]
    else:
        found = best_matches(table.names, column_names.FRAME) or _frames_by_phrase(table, taken)
        if all(table.column(index).equals(table.column(found[0])) for index in found[1:]):
            found = found[:1]  # trackpy writes its frames twice.
        if found and reduced(table.names[found[0]]) == "imagenumber":
            # CellProfiler numbers the pictures of all wells together, and keeps the times beside.
            n_pictures = table.column(found[0]).nunique()
            times = _frames_by_phrase(table, [*taken, *found])
            found += [index for index in times if 1 < table.column(index).nunique() < n_pictures]
    if len(found) > 1:
        raise Question(
            f"it is unclear which column numbers the frames; choose from "
            f"{table.list_columns(found)}, or 'none' to pool all rows ({option('frame_column')}).",
            if_not={"frame_column": found[0] + 1},
        )
    if found and not np.isfinite(_first_values(table, found[0], count=200)).any():
        example = show(as_text(table.column(found[0]).iloc[0]))
        raise InputError(
            f"{table.names[found[0]]!r} has values such as {example}; give the times as numbers, "
            f"such as the minutes since the start, or name another column of frames, or 'none' to "
            f"pool all rows ({option('frame_column')})."
        )
    return found[0] if found else None


def _frames_by_phrase(table: Table, taken: list[int | None]) -> list[int]:
    """The columns with a name such as "cmso_frame_id", whose values repeat or go in equal steps."""

    def may_be_frames(index: int) -> bool:
        values = _first_values(table, index)
        distinct = np.unique(values)
        values_repeat = len(distinct) <= (len(values) + 1) / 2
        return bool(np.isfinite(distinct).all()) and (values_repeat or is_evenly_spaced(distinct))

    for rank in column_names.frame_candidates(table.names):
        fitting = [index for index in rank if index not in taken and may_be_frames(index)]
        if fitting:
            return fitting
    return []


def _first_values(table: Table, index: int, count: int = _MOST_JUDGED_ROWS) -> np.ndarray:
    return table.select(slice(count)).rough_numbers(index)


# The two mistakes


def check_one_frame(table: Table, roles: Roles, x: np.ndarray) -> None:
    """Stop, if a table in which no frames were found has a column that may number them."""
    names = table.names
    if BLOCK in names and names.index(BLOCK) in roles.others:
        raise InputError(
            f"there are several tables or tracks, in {table.column(names.index(BLOCK)).nunique():,}"
            " blocks with no column of frames; export one table with the cells' times, or name "
            f"that column, or 'none' to pool all rows ({option('frame_column')})."
        )
    found = [index for index in roles.others if column_names.mentions_frames(names[index])]
    is_one_profile = roles.densities and _count_in_order(x) == len(x)
    if not found and not is_one_profile:
        found = [index for index in roles.others if _runs_as_frames(table, index)]
    if found:
        raise Question(
            f"no column is plainly one of frames, but the rows may be several frames, numbered by "
            f"{table.list_columns(found)}; name that column, or 'none' to pool all rows "
            f"({option('frame_column')}).",
            if_not={"frame_column": NONE},
        )


def _runs_as_frames(table: Table, index: int) -> bool:
    """Whether values repeat, and come either frame after frame or track after track."""
    name = table.names[index]
    if (
        column_names.is_label(name)
        or column_names.describes_cell(name)
        or index not in table.numeric
    ):
        return False
    ranks, distinct = pd.factorize(table.rough_numbers(index), sort=True)
    if not 1 < len(distinct) <= len(ranks) / 2 or ranks.min() < 0:
        return False
    steps = np.diff(ranks)
    track_after_track = (steps == 1).mean() >= 0.5 and np.bincount(ranks).min() > 1
    return bool((steps >= 0).all() or track_after_track)


def profile_doubt(table: Table, roles: Roles, x: np.ndarray, frames: np.ndarray) -> str | None:
    """If the rows seem to be densities and not cells, the end of a sentence "The rows ..."."""
    rows = np.flatnonzero(frames == frames[0])[:_MOST_JUDGED_ROWS]
    named = [index for index in _named_like_densities(table) if index in roles.others]
    places = np.unique(x[rows])
    if named and len(places) > 2:
        is_only_other = len(roles.others) == 1 and "dens" in table.names[named[0]].lower()
        if is_evenly_spaced(places) or (is_only_other and _count_in_order(x[rows]) == len(rows)):
            return _look_like_profile(table, named)

    if (x[rows[:2]] == 0).all():  # ImageJ pads a short profile with rows of zeros.
        rows = rows[(x[rows] == 0).argmin() :]
    # The file may hold several profiles one after another, so judge only the first.
    rows = rows[: _count_in_order(x[rows])]
    # Rows that have identities are cells, however evenly they are spaced.
    has_identities = best_matches([table.names[i] for i in roles.others], column_names.IDENTITY)
    if len(rows) < _FEWEST_PROFILE_POINTS or has_identities or not is_evenly_spaced(x[rows]):
        return None
    first_profile = table.select(rows)
    found = named or [i for i in roles.others if _varies(first_profile.rough_numbers(i))]
    return _look_like_profile(table, found) if found else None


def _varies(values: np.ndarray) -> bool:
    """Whether these are numbers that neither count the rows nor stay constant."""
    return len(np.unique(values[np.isfinite(values)])) > 1 and not is_evenly_spaced(values)


def _look_like_profile(table: Table, densities: list[int]) -> str:
    # The example gives the column's number if its name would need quotes on a command line.
    name = table.names[densities[0]]
    example = name if re.fullmatch(r"\w+", name) else densities[0] + 1
    return (
        f"look like a density profile; choose the density from {table.list_columns(densities)} "
        f"({density_option(example)})"
    )


def is_evenly_spaced(values: np.ndarray) -> bool:
    """Whether the values rise or fall in equal steps, but for rounding or a few missing ones."""
    steps = np.diff(values)
    if len(steps) == 0 or _count_in_order(values) < len(values) or not np.isfinite(steps).all():
        return False
    # Rounded values have unequal steps, but stay within a tenth of a step of a straight line.
    straight_line = np.linspace(values[0], values[-1], len(values))
    stays_near_line = np.abs(values - straight_line).max() < 0.1 * abs(steps.mean())
    # If a few values are missing, the others leave that line, but most steps are still equal.
    is_usual_step = np.isclose(steps, np.median(steps), rtol=0.02, atol=0)
    return bool(stays_near_line or is_usual_step.mean() >= 0.8)


def _count_in_order(values: np.ndarray) -> int:
    """How many values there are before they first turn back or stand still."""
    directions = np.sign(np.diff(values))
    turns = np.flatnonzero((directions != directions[:1]) | (directions == 0))
    return int(turns[0]) + 1 if len(turns) else len(values)
