"""From a table to `Measurements`: which rows are read, and what their columns hold."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show
from pde_companion.inputs.entries import MAX_TYPES

from .axis_tables import from_axis
from .column_choice import Roles, check_one_frame, choose_columns, profile_doubt
from .column_names import SUMMARIES, TRACK, best_matches, find_column, lower_case
from .identities import Spots, Tracks, candidate_tracks, choose_tracks
from .lanes import Lanes
from .long_form import LongForm
from .measured import FIND, NONE, AbsentValue, Measurements, Question, Request, as_values
from .numbers import values_of
from .pooled_conditions import refuse_pooled_conditions
from .side_by_side import from_frames_side_by_side, from_tracks_side_by_side
from .stripes import Picture, examined_rows
from .table import Labels, Table, numbered, tidy_label

_SUMMARY_LABELS = [
    spell(word) + colon
    for word in SUMMARIES
    for spell in (str.lower, str.upper, str.title)
    for colon in ("", ":")
]
# At these angles in degrees, a fit's lengths are 1% too short, and a lane runs plainly along y.
_NOTABLE_ANGLE = 8
_STEEP_ANGLE = 70


def measure(name: str, table: Table, request: Request) -> Measurements:
    """Read what the table holds. `name` is what messages call it."""
    _refuse_summaries(table)
    table, request = _in_long_form(table, request)
    roles = choose_columns(table, request)
    if request.where:
        picks = [_is_picked(table, column, wanted) for column, wanted in request.where.items()]
        table = table.select(np.all(picks, axis=0))
        if len(table) == 0:
            raise InputError(
                f"no row has {_describe_where(request)}; drop one ({option('where')})."
            )
    table, x = _rows_with_data(table, roles)
    frames = np.zeros(len(x)) if roles.frame is None else table.numbers(roles.frame)

    doubt = None if roles.densities else profile_doubt(table, roles, x, frames)
    if doubt and request.column is None:
        raise InputError(f"the rows {doubt}, or name the x column to read them as cells.")
    if doubt:
        table = table.with_caution(f"The rows were read as cells, but they {doubt}.")
    if roles.frame is None and request.frame_column is None:
        check_one_frame(table, roles, x)

    types = None if roles.type is None else _types(table, roles.type)
    spots = Spots(x, numbered(frames, sort=True)[0], 0 if types is None else types.numbers)
    candidates = candidate_tracks(table, roles, request, spots)
    lanes = Lanes(table, roles, request, spots, candidates)
    possible_conditions = lanes.possible_conditions()
    refuse_pooled_conditions([possible_conditions], "the rows")
    if lanes.columns and lanes.are_unasked:
        found_by_name = " and ".join(repr(table.names[index]) for index in lanes.columns)
        table = table.with_caution(
            f"The rows are divided by {found_by_name} into lanes of their own, "
            f"whose cells never meet; {option('group_column', NONE)} pools them."
        )
    table, tracks = _find_tracks(table, roles, request, lanes, candidates)
    across = None if roles.across is None else table.rough_numbers(roles.across)
    if across is not None and np.isfinite(across).any():
        rows = examined_rows(spots.frame, lanes.labels, across)
        picture = Picture(x, across, spots.frame, rows, tracks)
        _check_picture(table, roles, request, lanes, picture)
    else:
        across = None
    remarks = lanes.check_other_columns(tracks)

    if not request.wants_tracks:
        tracks = None
    has_jumps = request.for_fit and "jumps" in table.names
    data = Measurements(
        name=name,
        x=x,
        frames=frames,
        values=None,
        frame_name=None if roles.frame is None else table.names[roles.frame],
        origin=_describe(table, roles, request, tracks),
        cautions=(*table.cautions, *remarks),
        types=None if types is None else types.of_rows(),
        tracks=None if tracks is None else _track_names(tracks, lanes.labels),
        groups=None if lanes.labels is None else lanes.labels.as_categories(),
        grouping=lanes.grouping,
        conditions=None if lanes.conditions is None else lanes.conditions.as_categories(),
        possible_conditions=possible_conditions,
        across=across,
        across_name="" if roles.across is None else table.names[roles.across],
        jumps=np.nan_to_num(table.rough_numbers(table.names.index("jumps"))) if has_jumps else None,
    )
    return _with_densities(data, table, roles.densities)


# The rows


def _in_long_form(table: Table, request: Request) -> LongForm:
    """Rearrange a table that has several spots on a row. Any other is returned as it is."""
    # Tracks and matrices have no column of types, tracks or conditions, and no rows to pick among.
    labelling = (request.type_column, request.track_column, request.condition_column)
    has_labels = request.where or any(each not in (None, FIND, NONE) for each in labelling)
    found = from_frames_side_by_side(table, request)
    if not has_labels:
        found = found or from_axis(table, request) or from_tracks_side_by_side(table, request)
    if not found and table.uneven_row:
        raise InputError(table.uneven_row)
    return found or LongForm(table, request)


def _refuse_summaries(table: Table) -> None:
    for index in range(min(2, len(table.names))):
        column = table.column(index)
        if column.dtype.kind != "O":
            continue
        for row in np.flatnonzero(column.isin(_SUMMARY_LABELS))[:1]:
            texts = show(",".join(table.row_texts(row)))
            raise InputError(
                f"{table.place(row)} is a summary ({texts}), not a cell; delete the row."
            )


def _is_picked(table: Table, column: str | int, wanted: object) -> np.ndarray:
    """Mark the rows that have the wanted value in this column, or one of a list of values.

    Numbers are compared as numbers, and a value such as "100:140" picks that range of them.
    """
    index = find_column(table.names, column)
    name = table.names[index]
    labels = table.labels(index)
    is_picked = np.zeros(len(labels.texts), bool)
    for value in as_values(wanted):
        matches = labels.texts == tidy_label(value)
        ends = values_of(str(value).split(":"))
        if not matches.any() and len(ends) <= 2:
            numbers = values_of(labels.texts.tolist())
            matches = (ends[0] <= numbers) & (numbers <= ends[-1])
        if not matches.any():
            raise AbsentValue(
                f"no row has {show(value)} in {name!r}; choose from "
                f"{show(labels.texts.tolist())} ({option('where')}).",
                column,
                value,
            )
        is_picked |= matches

    # A slip of the keyboard must not cost rows in silence.
    spellings = {lower_case(text).rstrip("."): text for text in labels.texts[is_picked]}
    for text in labels.texts[~is_picked]:
        if picked := spellings.get(lower_case(text).rstrip(".")):
            raise InputError(
                f"{name!r} has both {show(picked)} and {show(text)}; correct one of them, or pick "
                f"both ({option('where')})."
            )
    return is_picked[labels.numbers]


def _rows_with_data(table: Table, roles: Roles) -> tuple[Table, np.ndarray]:
    """Leave out the gaps in tracks and the padding of a profile. Also return the positions."""
    x = table.numbers(roles.position, may_be_absent=roles.frame is not None and not roles.densities)
    is_empty = np.isnan(x)
    if is_empty.all():
        raise InputError(f"its column of positions is empty; name another ({option('column')}).")
    if is_empty.any() and roles.frame is not None:
        # A gap still has its frame. A row with neither is damaged, and is refused here.
        gaps = table.select(is_empty)
        gaps.select(gaps.is_absent(roles.frame)).numbers(roles.position)
        table = table.with_caution(
            f"Rows without a position are left out as gaps: {len(gaps):,}, of which the first is "
            f"{gaps.place(0)}."
        )
    elif len(roles.densities) == 1 and roles.frame is None:
        # ImageJ pads a short profile with rows "0, 0". A single one may be a true point at 0.
        is_zero = (x == 0) & (table.numbers(roles.densities[0]) == 0)
        leading = np.logical_and.accumulate(is_zero)
        trailing = np.logical_and.accumulate(is_zero[::-1])[::-1]
        if not is_zero.all():
            is_empty = (leading & (leading.sum() > 1)) | (trailing & (trailing.sum() > 1))
        if is_empty.any():
            table = table.with_caution(f"{is_empty.sum():,} rows of 0, 0 are left out as padding.")
    return (table.select(~is_empty), x[~is_empty]) if is_empty.any() else (table, x)


# The columns


def _types(table: Table, index: int) -> Labels:
    types = table.filled_labels(index)
    if len(types.texts) > MAX_TYPES:
        raise InputError(
            f"{table.names[index]!r} has {len(types.texts):,} types, {show(sorted(types.texts))}, "
            f"and the limit is {MAX_TYPES}; merge some."
        )
    return types


def _find_tracks(
    table: Table, roles: Roles, request: Request, lanes: Lanes, candidates: list[Tracks]
) -> tuple[Table, Tracks | None]:
    """The one consistent way to join up the spots, if any, and the table with a word on that."""
    if not candidates:
        return table, None
    if lanes.labels is not None:
        candidates = [tracks.within(lanes.numbers) for tracks in candidates]
    found = choose_tracks(table, candidates, request)
    if not found:
        best = min(candidates, key=lambda tracks: tracks.n_repeats)
        if not (roles.pools and lanes.may_pool(best)):
            raise lanes.question_on_repeats(best)
        return table, best
    by_name = [i for rank in TRACK for i in best_matches(table.names, (rank,)) if i in roles.others]
    if request.track_column == FIND and by_name[0] != found[0].column:
        table = table.with_caution(
            f"The tracks are taken from {table.names[found[0].column]!r}, since the labels in "
            f"{table.names[by_name[0]]!r} do not each follow one cell from frame to frame."
        )
    return table, found[0]


def _track_names(tracks: Tracks, lanes: Labels | None) -> pd.Categorical:
    """Each row's label. If the lanes share labels, each begins with its lane's name."""
    labels = tracks.labels
    if lanes is not None and tracks.count > np.count_nonzero(labels.texts):
        labels = lanes.joined(labels, lambda lane, label: label and f"{lane}/{label}")
    return labels.as_categories()


def _check_picture(
    table: Table, roles: Roles, request: Request, lanes: Lanes, picture: Picture
) -> None:
    """Stop, if the second coordinate shows that the lanes do not lie as they were taken to."""
    assert roles.across is not None
    along, across = table.names[roles.position], table.names[roles.across]
    if request.column is None:
        angle = abs(picture.angle_of_lanes() or 0)
        if angle > _STEEP_ANGLE or (not angle and picture.turned().has_stripes()):
            raise Question(
                f"the lanes seem to run along {across!r}, and not along {along!r}; name the column "
                f"of the positions along them ({option('column', across)}, or else "
                f"{option('column', along)}).",
                if_so={"column": across},
                if_not={"column": along},
            )
        if angle > _NOTABLE_ANGLE and request.for_fit:
            raise Question(
                f"the lanes lie at {angle:.0f}° to the axis of {along!r}, so all lengths would "
                f"come out {1 - np.cos(np.radians(angle)):.0%} too short; rotate the coordinates, "
                f"or accept that ({option('column', along)}).",
                if_not={"column": along},
            )
    if not roles.pools and roles.across not in lanes.columns and picture.has_stripes():
        apart = lanes.options_with(roles.across)
        raise Question(
            f"the cells seem to lie in parallel stripes, with empty bands in {across!r} between "
            f"them. Make each a lane of its own ({option('group_column', apart['group_column'])}), "
            f"or pool them ({lanes.how_to_pool()}).",
            if_so=apart,
            if_not=lanes.options_with(NONE),
        )


def _with_densities(data: Measurements, table: Table, columns: list[int]) -> Measurements:
    """Add the densities of a profile. Several columns of them are as many types."""
    if not columns:
        return data
    values = np.concatenate([table.numbers(index) for index in columns])
    if values.min() < 0:
        place = table.place(values.argmin() % len(table))
        raise InputError(f"{place}: the density is {values.min():g}; it cannot be negative.")
    if len(columns) == 1:
        return dataclasses.replace(data, values=values)
    repeated = data.select(np.tile(np.arange(len(table)), len(columns)))
    types = np.array([tidy_label(table.names[index]) for index in columns], object)
    return dataclasses.replace(repeated, values=values, types=types.repeat(len(table)))


def _describe(table: Table, roles: Roles, request: Request, tracks: Tracks | None) -> str:
    """Say which columns and rows were read."""
    columns: dict[str, Sequence[int | None]] = {
        "positions": [roles.position],
        "densities": roles.densities,
        "frames": [roles.frame],
        "types": [roles.type],
        "conditions": [roles.condition],
        "tracks": [tracks.column] if tracks else [],
    }
    details = list(table.notes)
    for role, indices in columns.items():
        names = [repr(table.names[index]) for index in indices if index is not None]
        if names:
            details.append(f"{role} from {' and '.join(names)}")
    details.append(f"{len(table):,} rows from {table.place(0)}")
    if request.where:
        details.append(f"those with {_describe_where(request)}")
    return ", ".join(details)


def _describe_where(request: Request) -> str:
    conditions = (request.where or {}).items()
    return " and ".join(f"{column!r} = {show(value)}" for column, value in conditions)
