r"""Reading profiles that are laid out as a matrix of densities.

    time \ x   10   20   30
    0          4    1    0
    12         5    2    1

Positions run along the first row and times down the first column, or the other way round. That
first row is the *axis*. It begins with the *corner*, and goes on with a *label* for each column.
"""

import re
from typing import Literal, NamedTuple

import numpy as np

from cellagents.data import column_names
from cellagents.data.column_names import Ranks, best_matches, columns_named, find_columns
from cellagents.data.measured import (
    ALL,
    FIND,
    Column,
    Columns,
    Measurements,
    Request,
    check_densities,
)
from cellagents.data.numbers import (
    NumberReader,
    are_all_numbers,
    count_numbers,
    has_number,
    looks_numeric,
    rough_values,
)
from cellagents.data.rows import (
    Row,
    Source,
    filled_texts,
    filled_width,
    first_filled,
    header_names,
    later_half,
    pad_row,
)
from cellagents.output.option_names import density_option, option
from pde_companion.inputs.checks import InputError, show

from .shapes import is_evenly_spaced

# A label is a number, perhaps with a word before it or a unit after it: "12", "t=12" or "10 µm".
_LABEL = re.compile(
    r"(?:(?P<time_word>t|time|frame|day)[\s_=]*|(?P<position_word>x|position)\s*=\s*)?"
    r"(?P<number>[-+−]?\d[\d.,]*(?:e[-+]?\d+)?)"
    r"\s*(?P<unit>[^\W\d]*)"
)


class Axis(NamedTuple):
    """The row above the matrix."""

    line: int
    margin: int  # the number of empty columns to the left of the matrix
    corner: str
    labels: list[str]
    numbers: list[str]  # the number within each label
    holds: Literal["times", "positions"] | None  # None if nothing in the file says which
    matrices: int = 1  # So many stand side by side under the same labels. The first is read.

    @property
    def first_column(self) -> int:
        """The number, from 1, of the column under the corner."""
        return self.margin + 1

    @property
    def is_bare(self) -> bool:
        """Whether the labels are numbers alone, with no word or unit."""
        return are_all_numbers(self.labels)

    @property
    def may_number_tracks(self) -> bool:
        """Whether the labels count up from 0 or 1, as they would above a column for each track."""
        if not self.is_bare or self.holds == "times":
            return False
        values = rough_values(self.numbers)
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    def is_first_column(self, column: Column) -> bool:
        """Whether a user's name or number means the column under the corner."""
        return str(column) == str(self.first_column) or bool(columns_named([self.corner], column))


def read_matrix(name: str, source: Source, request: Request) -> Measurements | None:
    """Read the table as a matrix, or return None if it is to be read in another way."""
    sample = source.sample()
    axis = _axis_to_read(sample, request)
    if axis is None:
        return None
    times_across = axis.is_first_column(request.column) or (
        axis.holds == "times" and request.frame_column is None
    )
    width = 1 + axis.matrices * len(axis.labels)
    rows = [
        (line, pad_row(line, fields[axis.margin :], width))
        for line, fields in source.rows()
        if line > axis.line
    ]
    labels = _labels_to_read(axis, request, times_across)
    numbers = NumberReader(sample, source.delimiter, request.decimal)
    entries = _read_entries(axis, rows, labels, numbers)
    return Measurements(
        name=name,
        x=entries.down if times_across else entries.across,
        frames=entries.across if times_across else entries.down,
        values=entries.densities,
        frame_name="time",
        origin=source.describe("a matrix of densities", _describe(axis, request, times_across)),
        cautions=_unused_column_cautions(axis, request, times_across),
    ).with_caution(_further_matrices_caution(axis))


def _further_matrices_caution(axis: Axis) -> str | None:
    if axis.matrices == 1:
        return None
    return (
        f"{axis.matrices} matrices stand side by side under the same labels, and only the first "
        f"was read, up to column {axis.first_column + len(axis.labels)}."
    )


def find_axis(sample: list[Row], is_declared: bool = False) -> Axis | None:
    """The first row of numbers, if it labels the columns of a matrix.

    Args:
        sample: The file's first rows.
        is_declared: The user said that the file is a matrix, so it need not look like one.
    """
    if not sample:
        return None
    margin = min(first_filled(fields) for _, fields in later_half(sample))
    rows = [fields[margin:] for _, fields in sample]
    # A header of the usual kind names three columns or more, and all but perhaps one.
    header_width = max(3, filled_width(rows[-1]) - 1)
    for index, fields in enumerate(rows[:-1]):
        line, _ = sample[index]
        axis = _read_axis(line, margin, fields)
        if axis is not None:
            if is_declared or _looks_like_matrix(axis, below=rows[index + 1 :]):
                return axis
            return None
        if count_numbers(fields) > 1 or len(filled_texts(fields)) >= header_width:
            return None  # This row is values or a header, and only titles may precede an axis.
    return None


def _read_axis(line: int, margin: int, fields: list[str]) -> Axis | None:
    """Read a row as an axis, if it has two labels or more and they are all of one form."""
    names = header_names(fields)
    if len(names) < 3:
        return None
    corner, *labels = names
    matches = []
    for label in labels:
        match = _LABEL.fullmatch(column_names.lower_case(label))
        if match is None:
            return None
        matches.append(match)
    forms = {match.group("time_word", "position_word", "unit") for match in matches}
    if len(forms) > 1:
        return None
    numbers = [match["number"] for match in matches]
    holds = _what_axis_holds(matches[0], corner)
    # A matrix of means may have one of their deviations beside it.
    values = rough_values(numbers).tolist()
    count = len(set(values))
    matrices = len(values) // count
    if count > 2 and values == values[:count] * matrices:
        return Axis(line, margin, corner, labels[:count], numbers[:count], holds, matrices)
    return Axis(line, margin, corner, labels, numbers, holds)


def _what_axis_holds(label: re.Match[str], corner: str) -> Literal["times", "positions"] | None:
    """Judge by a label's word or unit, or else by the corner, which names the other edge."""
    if label["time_word"] or re.fullmatch(column_names.TIME_UNITS, label["unit"]):
        return "times"
    if label["position_word"] or re.fullmatch(column_names.LENGTH_UNITS, label["unit"]):
        return "positions"
    if _corner_names(corner, column_names.FRAME):
        return "positions"
    if _corner_names(corner, column_names.PROFILE_POSITION):
        return "times"
    return None


def _corner_names(corner: str, ranks: Ranks) -> bool:
    r"""Whether the corner gives the column under it such a name. In "time \ x" that is "time"."""
    name = re.split(r"[\\/]", corner)[0]
    return bool(best_matches([name], ranks))


def _looks_like_matrix(axis: Axis, below: list[list[str]]) -> bool:
    """Whether both edges rise, and the corner or the values rule out an ordinary table."""
    across = rough_values(axis.numbers)
    down = rough_values(fields[0] for fields in below if has_number(fields))
    across_rises = (np.diff(across) > 0).all()
    # A value in the first column that is no number is let pass here, and refused when it is read.
    down_rises = np.isfinite(down).any() and not (np.diff(down) <= 0).any()
    if not (across_rises and down_rises):
        return False

    if axis.matrices > 1:
        return True
    corner = axis.corner
    if corner and not looks_numeric(corner) and corner.lower() != "nan":
        return _corner_names(corner, column_names.FRAME + column_names.PROFILE_POSITION)
    if not corner and len(across) > 2:
        return axis.is_bare or axis.holds == "positions"

    # Numbers alone could be the first row of any table, such as tracks that start evenly spaced.
    # But tracks would still be near their starts in the second row, and densities are not negative.
    second_row = rough_values(filled_texts(below[0][1:]))
    if len(across) < 4 or len(second_row) != len(across) or not is_evenly_spaced(across):
        return False
    is_far_from_first_row = np.abs(second_row - across) > np.diff(across).mean()
    return bool((second_row >= 0).all() and is_far_from_first_row.any())


def _axis_to_read(sample: list[Row], request: Request) -> Axis | None:
    """The axis, if the table is a matrix and the user's choices allow it to be read as one."""
    is_declared = request.density_column == ALL
    axis = find_axis(sample, is_declared)
    if axis is None:
        # The user's "all" may simply be the name of a column.
        if is_declared and not any(columns_named(fields, ALL) for _, fields in sample):
            raise InputError(
                "the first row of numbers is no matrix's axis; "
                "give it a position or a time above each column."
            )
        return None
    if not _is_wanted_as_matrix(axis, request):
        return None
    if axis.may_number_tracks and request.density_column is None:
        raise InputError(
            f"the numbers on line {axis.line} could be those of tracks or a profile's positions; "
            f"give 'all' as the x column for tracks ({option('column', 'all')}), "
            f"or else as the density column ({density_option('all')})."
        )
    if request.cells_only:
        raise InputError(
            "the rows look like a density profile, as a matrix of time by position; "
            "use read_profile."
        )
    return axis


def _is_wanted_as_matrix(axis: Axis, request: Request) -> bool:
    """Whether the user's choices leave it a matrix, or treat it as tracks or a plain table."""
    if request.column == ALL:
        return False
    if request.frame_column is not None and not axis.is_first_column(request.frame_column):
        return False
    if request.density_column in (FIND, ALL):
        return True
    if request.density_column is None:
        if request.column is None:
            return True
        if request.cells_only or axis.may_number_tracks:
            return False
    # The user named a column. Labels with words or units can serve as the names of a plain table.
    return axis.is_bare


def _names_density_column(request: Request) -> bool:
    return request.density_column not in (None, FIND, ALL)


def _labels_to_read(axis: Axis, request: Request, times_across: bool) -> list[int]:
    """The indices of all the labels, or of the one time that the user named as the density."""
    if not (times_across and _names_density_column(request)):
        return list(range(len(axis.labels)))
    # The user's numbers count the margin and the corner too, so put nameless columns in for them.
    names = [""] * axis.first_column + axis.labels
    labels = [index - axis.first_column for index in find_columns(names, request.density_column)]
    if min(labels) < 0:
        raise InputError(
            f"column {axis.first_column} holds x; "
            f"choose another for the density ({option('density_column')})."
        )
    return labels


class _Entries(NamedTuple):
    """The matrix unrolled row by row, with the two coordinates of each density."""

    densities: np.ndarray
    across: np.ndarray  # from the axis
    down: np.ndarray  # from the first column


def _read_entries(
    axis: Axis, rows: list[Row], labels: list[int], numbers: NumberReader
) -> _Entries:
    """Read the densities under these labels. The rows come without their margin."""
    axis_texts = [axis.numbers[label] for label in labels]
    across = numbers.read("the axis", axis_texts, [axis.line] * len(labels))

    lines = [line for line, _ in rows]
    first_column_texts = [fields[0] for _, fields in rows]
    down = numbers.read(f"column {axis.first_column}", first_column_texts, lines)

    columns = [label + 1 for label in labels]
    density_texts = [fields[column] for _, fields in rows for column in columns]
    density_lines = np.repeat(lines, len(labels)).tolist()
    densities = numbers.read("a density", density_texts, density_lines)
    check_densities(densities, density_lines)
    return _Entries(densities, np.tile(across, len(rows)), np.repeat(down, len(labels)))


def _describe(axis: Axis, request: Request, times_across: bool) -> str:
    """Say which way round the matrix was read and, if that was a guess, how to turn it."""
    if times_across:
        return f"x in column {axis.first_column} and time on line {axis.line}"
    description = f"x on line {axis.line} and time in column {axis.first_column}"
    if axis.holds is None and request.frame_column is None:
        description += f" (if it is the other way round, give {axis.first_column} as the x column)"
    return description


def _unused_column_cautions(axis: Axis, request: Request, times_across: bool) -> tuple[str, ...]:
    """A caution for each column that the user named to no effect."""
    unused: list[Columns] = []
    if request.column is not None and not axis.is_first_column(request.column):
        unused.append(request.column)
    if _names_density_column(request) and not times_across:
        unused.append(request.density_column)
    return tuple(
        f"Column {show(column)} was not singled out, since the whole matrix is the data; "
        f"to read a plain table, give 'none' as the frame column ({option('frame_column')})."
        for column in unused
    )
