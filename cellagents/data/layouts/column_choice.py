"""Choosing which columns of a table in long form hold x, densities, frames, types and so on.

A column that the user named is taken. The others are found by their names, and if that leaves more
than one answer, the user is asked.
"""

import re
from typing import NamedTuple

from cellagents.data import column_names
from cellagents.data.column_names import best_matches, find_column, find_columns
from cellagents.data.measured import FIND, NONE, Column, Columns, Request
from cellagents.data.rows import numbered_names
from cellagents.output.option_names import density_option, option
from pde_companion.inputs.checks import InputError

from .identities import track_candidates
from .shapes import may_be_frames
from .table import Table

# At most this many columns are read in full only to see whether they number frames.
_MOST_FRAME_SUSPECTS = 8
# Likewise for lanes, besides the columns with a telling name.
_MOST_GROUP_SUSPECTS = 12


class ChosenColumns(NamedTuple):
    """The index of the column in each role, or None if no column has that role."""

    position: int
    densities: list[int]  # none for cells, and several for as many types
    frame: int | None
    type: int | None
    groups: list[int]  # those that the user named
    where: dict[int, object]  # the wanted values
    others: list[int]  # all the columns that have none of the roles above
    across: int | None  # the other coordinate, if the caller wants it
    jumps: int | None  # for a fit, the count of long jumps in our own tracks
    track_candidates: list[int]  # best first; their values will decide between them
    frame_suspects: list[int]  # those that begin like frames, if no column is named for frames
    group_suspects: list[int]  # those that may tell lanes apart

    def to_read(self) -> list[int]:
        """The columns whose text is needed from every row."""
        single = _present(self.position, self.frame, self.type, self.across, self.jumps)
        named = [*self.densities, *self.groups, *self.where]
        return single + named + self.track_candidates + self.frame_suspects + self.group_suspects


def choose_columns(table: Table, request: Request) -> ChosenColumns:
    """Give the table's columns their roles."""
    names = table.names
    groups = [] if request.group_column == NONE else find_columns(names, request.group_column)
    where = {find_column(names, name): value for name, value in (request.where or {}).items()}
    cell_type = _type_column(names, request.type_column)
    position = _position_column(table, request)
    labelling = [*groups, *where, *_present(cell_type)]
    densities = _density_columns(table, request.density_column, [position, *labelling])
    if len(densities) > 1 and cell_type is not None:
        raise InputError(
            "several density columns are as many types, so there can be no type column too; "
            "drop one of the two."
        )
    frame = _frame_column(table, request.frame_column, taken=[position, *densities, *groups])

    taken = [position, *densities, *groups, *_present(frame, cell_type)]
    others = [index for index in range(len(names)) if index not in taken]
    tracks = [] if densities else track_candidates(names, request.track_column, taken)
    frame_suspects = []
    if frame is None and request.frame_column is None:
        frame_suspects = _frame_suspects(table, others)
    across = None
    jumps = None
    if request.reads_across and not densities:
        across = column_names.across_column(names, position)
    if request.for_fit and "jumps" in names:
        jumps = names.index("jumps")
    group_suspects = _group_suspects(table, [i for i in others if i != across], request.for_fit)
    return ChosenColumns(
        position=position,
        densities=densities,
        frame=frame,
        type=cell_type,
        groups=groups,
        where=where,
        others=others,
        across=across,
        jumps=jumps,
        track_candidates=tracks,
        frame_suspects=frame_suspects,
        group_suspects=group_suspects,
    )


def density_candidates(table: Table) -> list[int]:
    """The columns whose names suggest a density."""
    return [index for index, name in enumerate(table.names) if column_names.is_density(name)]


def _type_column(names: list[str], asked: Column) -> int | None:
    if asked == FIND:
        return next((i for i, name in enumerate(names) if column_names.is_type(name)), None)
    return None if asked is None else find_column(names, asked)


def _present(*indices: int | None) -> list[int]:
    return [index for index in indices if index is not None]


def _position_column(table: Table, request: Request) -> int:
    """The column of x. One of displacements is refused, even if the user named it."""
    names = table.names
    displacements = [i for i, name in enumerate(names) if column_names.is_displacement(name)]
    found = _position_candidates(names, request, displacements)
    if len(found) == 1:
        if found[0] in displacements:
            raise _displacements_error(table, found, displacements)
        return found[0]
    if not found and displacements:
        some_are_along_x = any(column_names.mentions_x(names[index]) for index in displacements)
        no_other_numbers = set(table.numeric) <= set(displacements)
        if some_are_along_x or no_other_numbers:
            raise _displacements_error(table, displacements, displacements)
    if not found and request.density_column is None:
        _refuse_plotted_profile(table)
    raise _unclear_position_error(table, found)


def _refuse_plotted_profile(table: Table) -> None:
    """A distance beside a density, as from ImageJ's Plot Profile, is no table of cells."""
    densities = density_candidates(table)
    if densities and best_matches(table.names, column_names.DISTANCE):
        raise InputError(f"the rows {looks_like_profile(table, densities)}.")


def looks_like_profile(table: Table, densities: list[int]) -> str:
    """The end of a sentence "The rows ...", which says how to read them as a profile."""
    # The example gives the column's number if its name would need quotes on a command line.
    name = table.names[densities[0]]
    example = name if re.fullmatch(r"\w+", name) else densities[0] + 1
    return (
        f"look like a density profile; choose the density from {table.list_columns(densities)} "
        f"({density_option(example)})"
    )


def _position_candidates(names: list[str], request: Request, displacements: list[int]) -> list[int]:
    if request.column is not None:
        return [find_column(names, request.column)]
    if len(names) == 1:
        return [0]
    is_profile = request.density_column is not None
    ranks = column_names.PROFILE_POSITION if is_profile else column_names.POSITION
    eligible_names = ["" if index in displacements else name for index, name in enumerate(names)]
    return best_matches(eligible_names, ranks)


def _displacements_error(table: Table, at_fault: list[int], displacements: list[int]) -> InputError:
    remedy = "export the cells' locations (in CellProfiler, Location_Center_X)"
    alternatives = [index for index in table.numeric if index not in displacements]
    if alternatives:
        remedy += f", or choose from {table.list_columns(alternatives)} ({option('column')})"
    return InputError(
        f"there are displacements, not positions, in {table.list_columns(at_fault)}; {remedy}."
    )


def _unclear_position_error(table: Table, candidates: list[int]) -> InputError:
    listed = table.list_columns(candidates or table.numeric or range(len(table.names)))
    remedy = f"choose from {listed} ({option('column')})"
    has_no_header = table.names[:1] == numbered_names(1)
    if has_no_header and len(table.names) > 3:
        remedy += (
            ", or give 'all' as the density column if it is a matrix of time by position "
            f"({density_option('all')})"
        )
    return InputError(f"it is unclear which column holds x; {remedy}.")


def _density_columns(table: Table, wanted: Columns, taken: list[int]) -> list[int]:
    """The columns that the user named, or one named as a density is, or the only one left."""
    if wanted != FIND:
        return find_columns(table.names, wanted)
    found = density_candidates(table)
    if not found:
        taken = [*taken, *best_matches(table.names, column_names.FRAME)]
        found = [index for index in table.numeric if index not in taken]
    if len(found) != 1:
        raise InputError(
            "it is unclear which column holds the density; "
            f"choose from {table.list_columns(found or table.numeric)} "
            f"({option('density_column')})."
        )
    return found


def _frame_column(table: Table, wanted: Column, taken: list[int]) -> int | None:
    """The column of frames, or None if the rows are to be pooled into one frame."""
    if wanted == NONE:
        return None
    if wanted is not None:
        return find_column(table.names, wanted)
    found = _frame_candidates(table, taken)
    if len(found) == 1 and found[0] in table.numeric:
        return found[0]
    doubtful = found or best_matches(table.names, column_names.PERHAPS_FRAME)
    if doubtful:
        raise InputError(
            "it is unclear which column numbers the frames; "
            f"choose from {table.list_columns(doubtful)} if one holds numbers, "
            f"or 'none' to pool all rows ({option('frame_column')})."
        )
    return None


def _frame_candidates(table: Table, taken: list[int]) -> list[int]:
    """The columns with a usual name for frames, or else with a longer one and fitting values."""
    usual = best_matches(table.names, column_names.FRAME)
    if usual:
        return usual
    for rank in column_names.frame_candidates(table.names):
        fitting = [i for i in rank if i not in taken and may_be_frames(table.first_values(i))]
        if fitting:
            return fitting
    return []


def _frame_suspects(table: Table, others: list[int]) -> list[int]:
    """The columns, other than y and z, whose first values could number frames."""
    other_axes = best_matches(table.names, column_names.OTHER_AXES)
    eligible = [index for index in others if index in table.numeric and index not in other_axes]
    suspects = [index for index in eligible if may_be_frames(table.first_values(index))]
    return suspects[:_MOST_FRAME_SUSPECTS]


def _group_suspects(table: Table, others: list[int], for_fit: bool) -> list[int]:
    """The columns named like lanes or conditions. A fit also takes any whose values repeat."""
    names = table.names
    telling = [column_names.is_lane, column_names.is_condition]
    if for_fit:
        telling.append(column_names.is_type)
    suspects = [index for index in others if any(test(names[index]) for test in telling)]
    if not for_fit:
        return suspects

    repeating = []
    for index in others:
        texts = [fields[index] for _, fields in table.sample if index < len(fields)]
        is_new = index not in suspects and not column_names.describes_track(names[index])
        if is_new and len(set(texts)) <= len(texts) / 2:
            repeating.append(index)
    return suspects + repeating[:_MOST_GROUP_SUSPECTS]
