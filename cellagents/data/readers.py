"""Positions or a density profile from a user's table, frame by frame, in the file's own units.

`read_positions`, `read_profile` and `read_tracks` are for users. The commands, the fits and the app
call `read_table` or `read_content`, which return all that the table holds.
"""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from cellagents.output.files import PathLike
from cellagents.output.option_names import option, worded_for
from pde_companion.initial import Profile
from pde_companion.inputs.checks import AccuracyWarning, InputError, check_keywords

from .file_rows import open_text
from .measured import FIND, Column, Columns, Measurements, Request, Where
from .measuring import measure
from .table_reading import table_from_data_frame, table_from_sheet
from .text_files import read_bytes
from .workbooks import is_workbook, open_workbook

FileOrTable: TypeAlias = PathLike | pd.DataFrame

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
    path: FileOrTable,
    column: Column = None,
    frame: float | None = None,
    **options: Unpack[FileOptions],
) -> np.ndarray | dict[str, Any]:
    r"""Read the cells' positions in one frame of a file.

    The file may be a bare column of numbers, a plain table, tracks in a block, a column or a row
    each, or an export of TrackMate, ImageJ, MTrackJ or CellProfiler. It may be text, `.xlsx` or
    `.xls`, of up to 500 MB.

    Args:
        path: The file, or a DataFrame.
        column: The x column's name, or its number from 1. It is needed only when the names leave
            it unclear. "all" says that each column is a track, and "rows" that each row is one.
        frame: A value of the frame, image or time column; by default the least.
        **options: Any of the following, for a file that leaves them unclear.

            - `frame_column`: A name, a number from 1, or "none" to pool all rows.
            - `type_column`: The column that names each cell's type. By default none is read.
            - `group_column`: The column that names each cell's lane, such as its well, or a list of
              such columns. The column of y gives the stripes in it. "none", alone or in the list,
              says that no other column tells lanes apart.
            - `where`: Picks rows, as in {"condition": "control"}. A value may also be a list of
              values, or a range of numbers such as "100:140".
            - `decimal`: The decimal mark, "." or ",".
            - `sheet`: The name of a workbook's sheet.

    Returns:
        An array of positions, in the file's own units and row order. With `type_column`, a
        dictionary of each type's positions, as the parameter `initial` takes it. With
        `group_column`, a dictionary that has one of those for each lane.

    Raises:
        InputError: If a row cannot be read, or the table may be a profile, or several frames or
            wells. No row is skipped, but a cell with no position in a frame is left out of it,
            with a warning.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("cells.csv").write_text("Frame;X\n0;120,5\n0;480\n1;131\n")
        >>> read_positions("cells.csv").tolist()
        [120.5, 480.0]
        >>> read_positions("cells.csv", frame=1).tolist()
        [131.0]
    """
    data = _read_for_user(path, options, column=column, cells_only=True)
    return _by_lane_and_type(data, frame, lambda cells: cells.x)


def read_profile(
    path: FileOrTable,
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
    data = _read_for_user(path, options, column=column, density_column=density_column or FIND)
    return _by_lane_and_type(data, frame, lambda points: points.profile(None))


def read_tracks(
    path: FileOrTable,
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
        **options: As for `read_positions`. A column with a name such as `well` tells the lanes
            apart unasked, with a warning.

    Returns:
        A table with a row for each cell in each frame, in the file's own units and order. Its
        columns are `frame`, `cell`, `position`, and with `type_column` also `type`. `cell` is the
        track's label as text, and is missing for a row in no track. With several lanes there is
        also `group`. If they share labels, each label begins with its lane, as in "B3/7".
        Sisters share a label if the file gives them their mother's, as TrackMate does.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("tracks.csv").write_text("frame,track_id,x\n0,7,12.5\n1,7,14.5\n")
        >>> read_tracks("tracks.csv")
           frame cell  position
        0    0.0    7      12.5
        1    1.0    7      14.5
    """
    tracks = track_column or FIND
    data = _read_for_user(path, options, column=column, track_column=tracks, cells_only=True)
    if data.tracks is None or data.frame_name is None:
        missing = "frame" if data.frame_name is None else "track"
        reason = "" if data.frame_name is None else " and whose labels come back in other frames"
        raise InputError(
            f"{data.name} has no column of {missing}s that is known by its name{reason}; "
            f"give {option(f'{missing}_column')}."
        )
    table = pd.DataFrame({"frame": data.frames, "position": data.x})
    table.insert(1, "cell", _as_texts(data.tracks))
    if data.groups is not None:
        table["group"] = _as_texts(data.groups)
    if data.types is not None:
        table["type"] = data.types
    return table


def _as_texts(labels: pd.Categorical) -> pd.Series:
    return pd.Series(labels.categories.array.take(labels.codes, allow_fill=True), copy=False)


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


def _read_for_user(path: FileOrTable, options: FileOptions, **more: Any) -> Measurements:
    check_keywords(set(options), list(FileOptions.__annotations__))
    data = read_table(path, Request(**options, **more))
    for caution in data.cautions:
        # At this stack level the warning points to the user's call of the public reader.
        warnings.warn(f"{data.name}: {caution}", AccuracyWarning, stacklevel=3)
    return data


def read_table(source: FileOrTable, request: Request) -> Measurements:
    """Read a file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        with _errors_in("the DataFrame"):
            return measure("the DataFrame", table_from_data_frame(source, request), request)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"path is a {type(source).__name__}; give a file's path or a DataFrame.")
    path = Path(source)
    if path.suffix == ".nc":
        resume = worded_for(command="--resume", python="Run.load")
        raise InputError(f"{path.name} is no table; if it is a saved run, give it to {resume}.")
    return read_content(path.name, read_bytes(path, MAX_BYTES), request, path=path.resolve())


def read_content(
    name: str, content: bytes, request: Request, limit: int = MAX_BYTES, path: Path | None = None
) -> Measurements:
    """Read a file's bytes. Its kind is judged from them, and not from its name.

    Args:
        name: What to call the file in messages.
        content: Its bytes.
        request: How to read it.
        limit: The most bytes to which a workbook may unpack.
        path: Where the file lies. Given that, pandas reads a large table on several cores.
    """
    with _errors_in(name):
        if is_workbook(content):
            sheet = open_workbook(content, request.sheet, request.decimal, limit)
        else:
            sheet = open_text(content, request.decimal, path)
        return measure(name, table_from_sheet(sheet, request), request)


@contextlib.contextmanager
def _errors_in(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"In {name}, {error}",)
        raise
