"""Positions or a density profile from a user's table, frame by frame, in the file's own units.

`read_positions`, `read_profile` and `read_tracks` are for users. The commands, the fits and the app
call `read_file`, `read_data_frame` or `read_content`, which return all that the table holds.
"""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from cellagents.output.files import PathLike
from pde_companion.initial import Profile
from pde_companion.inputs.checks import AccuracyWarning, InputError, check_choice, show

from .layouts.frame_blocks import stacked
from .layouts.long_form import read_long_form
from .layouts.matrix import read_matrix
from .layouts.track_columns import read_track_columns
from .layouts.track_rows import read_track_rows
from .measured import FIND, NONE, Column, Columns, Measurements, Request, Where
from .opening.other_formats import refuse_prose
from .opening.sections import choose_section, find_sections
from .opening.text_files import open_text
from .opening.workbooks import is_workbook, open_workbook
from .rows import Source

MAX_BYTES = 500_000_000  # of a file, and of a workbook once it is unpacked


class FileOptions(TypedDict, total=False):
    """The keywords that the three public readers share. `read_positions` explains them."""

    frame_column: Column
    type_column: Column
    group_column: Columns
    where: Where
    decimal: str | None
    sheet: str | None


def read_positions(
    path: PathLike,
    column: Column = None,
    frame: float | None = None,
    **options: Unpack[FileOptions],
) -> np.ndarray | dict[str, Any]:
    r"""Read the cells' positions in one frame of a file.

    The file may be a bare column of numbers, a plain table, tracks in a block, a column or a row
    each, or an export of TrackMate, ImageJ, MTrackJ or CellProfiler. It may be text, `.xlsx` or
    `.xls`, of up to 500 MB. An `AccuracyWarning` says when the rows look like a profile, or like
    several frames or wells.

    Args:
        path: The file.
        column: The x column's name, or its number from 1. It is needed only when the names leave
            it unclear. "all" says that each column is a track, and "rows" that each row is one.
        frame: A value of the frame, image or time column; by default the least.
        **options: Any of the following, for a file that leaves them unclear.

            - `frame_column`: A name, a number from 1, or "none" to pool all rows.
            - `type_column`: The column that names each cell's type. By default none is read.
            - `group_column`: The column that names each cell's lane, such as its well, or a list of
              such columns. The column of y gives the stripes in it. "none" pools all lanes.
            - `where`: Picks rows, as in {"condition": "control"}. A value may also be a list of
              values, or a range of numbers such as "100:140".
            - `decimal`: The decimal mark, "." or ",".
            - `sheet`: The name of a workbook's sheet.

    Returns:
        An array of positions, in the file's own units and row order. With `type_column`, a
        dictionary of each type's positions, as the parameter `initial` takes it. With
        `group_column`, a dictionary that has one of those for each lane.

    Raises:
        InputError: If the table is unclear, or a row cannot be read. No such row is skipped,
            but a cell with no position in a frame is left out of it, with a warning.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("cells.csv").write_text("Frame;X\n0;120,5\n0;480\n1;131\n")
        >>> read_positions("cells.csv").tolist()
        [120.5, 480.0]
        >>> read_positions("cells.csv", frame=1).tolist()
        [131.0]
    """
    data = read_file(path, column=column, only="cells", **options)
    _warn_of_cautions(data)
    return _by_lane_and_type(data, frame, lambda cells: cells.x)


def read_profile(
    path: PathLike,
    density_column: Columns = None,
    frame: float | None = None,
    *,
    column: Column = None,
    **options: Unpack[FileOptions],
) -> Profile | dict[str, Any]:
    r"""Read a density against position, at one time.

    The file may have a row for each point, or be a matrix of time by position.

    Args:
        path: The file, of any kind that `read_positions` takes.
        density_column: The density's name, or its number from 1. It is needed only when the names
            leave it unclear. "all" says that the file is a matrix. Several columns, as a list, are
            the densities of as many types.
        frame: A value of the frame or time column; by default the least.
        column: The x column's name, or its number from 1, if that is unclear.
        **options: As for `read_positions`.

    Returns:
        A `Profile` with the arrays `x` and `values`, in the file's own units. It can be given as
        the parameter `initial`. With types or with `group_column` there is a dictionary of them,
        as from `read_positions`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("profile.csv").write_text("x,density\n-1,2\n0,0\n1,2\n")
        >>> read_profile("profile.csv").values.tolist()
        [2.0, 0.0, 2.0]
    """
    data = read_file(path, column=column, density_column=density_column or FIND, **options)
    _warn_of_cautions(data)
    return _by_lane_and_type(data, frame, lambda points: points.profile(None))


def read_tracks(
    path: PathLike,
    column: Column = None,
    *,
    track_column: Column = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    r"""Read each cell's position in every frame.

    Args:
        path: The file, of any kind that `read_positions` takes.
        column: The x column, as for `read_positions`.
        track_column: The name, or the number from 1, of the column that says which cell a row
            belongs to. It is needed only when the names leave it unclear.
        **options: As for `read_positions`. A column that plainly tells lanes apart is used unasked,
            with a warning.

    Returns:
        A table with a row for each cell in each frame, in the file's own units and order. Its
        columns are `frame`, `cell`, `position`, and with `type_column` also `type`. `cell` is the
        track's label as text, and is missing for a row in no track. With several lanes there is
        also `group`. If they share labels, each label begins with its lane, as in "B3/7".

    Example:
        >>> from pathlib import Path
        >>> _ = Path("tracks.csv").write_text("frame,track_id,x\n0,7,12.5\n1,7,14.5\n")
        >>> read_tracks("tracks.csv")
           frame cell  position
        0    0.0    7      12.5
        1    1.0    7      14.5
    """
    data = read_file(
        path,
        column=column,
        track_column=track_column or FIND,
        only="cells",
        reads_across=True,
        **options,
    )
    _warn_of_cautions(data)
    if data.tracks is None or data.frame_name is None:
        missing = "frame" if data.frame_name is None else "track"
        raise InputError(
            f"{data.name} has no column of {missing}s that is known by its name; "
            f"give {missing}_column."
        )
    table = pd.DataFrame({"frame": data.frames, "cell": data.tracks, "position": data.x})
    if data.groups is not None:
        table["group"] = data.groups
        if table.groupby("cell")["group"].nunique().drop("", errors="ignore").max() > 1:
            table["cell"] = table["group"] + "/" + table["cell"]
    table["cell"] = table["cell"].mask(data.tracks == "")
    if data.types is not None:
        table["type"] = data.types
    return table


def _by_lane_and_type(
    data: Measurements, frame: float | None, result_for: Callable[[Measurements], Any]
) -> Any:
    """The result for one frame, in a dictionary by type if there are types, and so too by lane.

    With no frame given, each lane has its own first.
    """

    def of_lane(lane: Measurements) -> Any:
        in_frame = lane.select(lane.rows(frame))
        if in_frame.types is None:
            return result_for(in_frame)
        return {name: result_for(each) for name, each in in_frame.by_type().items()}

    if data.groups is None:
        return of_lane(data)
    data.choose_frame(frame)
    lanes = data.by_group().items()
    return {name: of_lane(lane) for name, lane in lanes if frame is None or frame in lane.frames}


def _warn_of_cautions(data: Measurements) -> None:
    for caution in data.cautions:
        # At this stack level the warning points to the user's call of the public reader.
        warnings.warn(f"{data.name}: {caution}", AccuracyWarning, stacklevel=3)


def read_data_frame(table: pd.DataFrame, **options: Any) -> Measurements:
    """Read a DataFrame, with the options of `read_content`.

    It is written out as CSV first, so that the same names and checks hold as for a file. In
    messages its first row is therefore line 2.
    """
    named_index_levels = [
        name for name in table.index.names if name is not None and name not in table.columns
    ]
    if named_index_levels:
        table = table.reset_index(named_index_levels)
    options.setdefault("decimal", ".")
    return read_content("the DataFrame", table.to_csv(index=False).encode(), **options)


def read_file(path: PathLike, **options: Any) -> Measurements:
    """Read a file, with the options of `read_content`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; give the path of a file.")
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_BYTES // 10**6} MB; "
                "keep only the needed columns."
            )
        if not path.is_file():
            raise InputError(f"{path} is not a file; give the path of a table.")
        content = path.read_bytes()
    except PermissionError as error:
        raise InputError(
            f"Cannot read {path} ({error.strerror}); check its permissions, or close it in Excel."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}); check the path.") from None
    return read_content(path.name, content, **options)


def read_content(
    name: str,
    content: bytes,
    *,
    column: Column = None,
    density_column: Columns = None,
    frame_column: Column = None,
    type_column: Column = None,
    track_column: Column = None,
    group_column: Columns = None,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    limit: int = MAX_BYTES,
    only: Literal["cells"] | None = None,
    reads_across: bool = False,
    for_fit: bool = False,
) -> Measurements:
    """Read a file's bytes. Its kind is judged from them, and not from its name.

    Args:
        name: What to call the file in messages.
        content: Its bytes.
        column: The column of x, or `ALL` or `ROWS` if each column or each row is a track. By
            default it is looked for.
        density_column: The column of densities, `FIND` to look for it, or `ALL` for a matrix. By
            default the rows are cells, unless the file is plainly a matrix.
        frame_column: The column of frames, or `NONE` to pool all rows. By default it is looked for.
        type_column: The column of the cells' types, or `FIND` to look for one. By default none is
            read.
        track_column: The column of tracks, or `FIND` to look for tracks. By default none is read.
        group_column: The columns that tell lanes apart, or `NONE` to pool them. By default they are
            looked for if there are tracks, and otherwise only a caution names them.
        where: The values that the rows must have in some columns.
        decimal: The decimal mark, "." or ",". By default it is found from the values.
        sheet: A workbook's sheet. By default it is the one that holds numbers.
        limit: The most bytes to which a workbook may unpack.
        only: "cells" refuses a matrix of densities.
        reads_across: Read the second coordinate too, to see where the lanes lie and which way.
        for_fit: Do that, act on it, look harder for lanes, and refuse what is doubtful.
    """
    if where is not None and not isinstance(where, Mapping):
        raise InputError(
            f"where is {show(where)}; give a dictionary, as in {{'condition': 'control'}}."
        )
    if decimal is not None:
        check_choice("decimal", decimal, [".", ","])
    request = Request(
        column=column,
        density_column=density_column,
        frame_column=frame_column,
        type_column=type_column,
        track_column=track_column,
        group_column=group_column,
        where=where,
        decimal=decimal,
        cells_only=only == "cells",
        reads_across=reads_across or for_fit,
        for_fit=for_fit,
    )
    try:
        if is_workbook(content):
            source = open_workbook(content, sheet, limit)
        else:
            source = open_text(content, sheet, decimal)
        return _read_source(name, source, request)
    except InputError as error:
        raise InputError(f"In {name}, {error}") from error.__cause__


def _read_source(name: str, source: Source, request: Request) -> Measurements:
    """Read the file as one table. If that fails, see whether it holds several, and choose one."""
    try:
        return _read_table(name, source, request)
    except InputError:
        # Looking for several tables takes a pass over the whole file, so it is not done first.
        sections = find_sections(source)
        distinct_headers = {section.names for section in sections}
        if len(distinct_headers) < 2:
            refuse_prose(source.sample())
            raise
    return _read_table(name, choose_section(source, sections, request.column), request)


def _read_table(name: str, source: Source, request: Request) -> Measurements:
    """Read one table, in the first layout that fits it."""
    frames_one_below_another = stacked(source, request.column)
    if frames_one_below_another is not None:
        return read_long_form(name, frames_one_below_another, request)
    # Only a table in long form can have a column of types, of tracks or of lanes.
    names_tracks = request.track_column not in (None, FIND, NONE)
    names_lanes = request.group_column not in (None, NONE)
    if request.type_column not in (None, FIND) or names_tracks or names_lanes or request.where:
        return read_long_form(name, source, request)
    return (
        read_track_rows(name, source, request)
        or read_matrix(name, source, request)
        or read_track_columns(name, source, request)
        or read_long_form(name, source, request)
    )
