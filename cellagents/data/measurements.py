"""Positions or a density profile from a user's table, frame by frame, in the file's own units."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pde_companion.checks import InputError, check_choice, check_number
from pde_companion.initial import Profile

from ..files import PathLike
from . import columns
from .sources import MAX_BYTES, open_source
from .table import Table

Column = str | int | None


def read_positions(path: PathLike, column: Column = None, frame: float | None = None, **options: Any) -> np.ndarray:
    """The cells' positions in one frame of a file, in its own units and row order.

    Reads a bare column of numbers, a plain table, and the exports of TrackMate, ImageJ and CellProfiler,
    as text or `.xlsx`, up to 500 MB. A row that cannot be read is an error, never skipped.

    Args:
        column: The x column's name, or its number from 1. Needed only when the names leave it unclear.
        frame: A value of the frame, image or time column; by default the least.
        **options: `frame_column` (a name, a number, or "none" to pool all rows), `decimal` ("." or ",")
            and `sheet`, for files in which these are unclear.
    """
    data = read_file(path, column=column, **options)
    return data.x[data.rows(frame)]


def read_profile(
    path: PathLike, density_column: Column = None, frame: float | None = None, *, column: Column = None, **options: Any
) -> Profile:
    """A density against position at one time, in the file's own units. See `read_positions` for the rest."""
    data = read_file(path, column=column, density_column=density_column or ANY_DENSITY, **options)
    return data.profile(frame)


ANY_DENSITY = "*"


@dataclass(frozen=True)
class Measurements:
    name: str
    x: np.ndarray
    frames: np.ndarray  # each row's; zeros when the file has none
    values: np.ndarray | None  # densities, for a profile
    frame_name: str | None
    origin: str  # which columns were read, in words

    def choose_frame(self, frame: float | None) -> float:
        if frame is None:
            return float(self.frames.min())
        if self.frame_name is None and frame != 0:
            raise InputError(
                f"{self.name} has no frame column; omit the frame, or name it (--frame-column, frame_column=)."
            )
        if check_number("frame", frame) not in self.frames:
            known = [f"{value:g}" for value in np.unique(self.frames)]
            listed = ", ".join(known if len(known) < 9 else [*known[:4], "…", known[-1]])
            raise InputError(f"{self.name} has no {self.frame_name!r} {frame:g}; choose from {listed}.")
        return frame

    def rows(self, frame: float | None) -> np.ndarray:
        return self.frames == self.choose_frame(frame)

    def profile(self, frame: float | None) -> Profile:
        assert self.values is not None
        rows = self.rows(frame)
        places, counts = np.unique(self.x[rows], return_counts=True)
        if counts.max() > 1:
            raise InputError(
                f"{self.name} has {counts.max()} densities at position {places[counts.argmax()]:g} in one frame; "
                "average the replicates, or name the time column (--frame-column, frame_column=)."
            )
        return Profile(self.x[rows], self.values[rows])


def read_file(path: PathLike, **options: Any) -> Measurements:
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 10**6} MB; keep only the needed columns.")
        if not path.is_file():
            raise InputError(f"{path} is not a file; give the path of a table.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}); check the path.") from None
    return read_content(path.name, content, **options)


def read_content(
    name: str,
    content: bytes,
    *,
    column: Column = None,
    density_column: Column = None,
    frame_column: Column = None,
    decimal: str | None = None,
    sheet: str | None = None,
    limit: int = MAX_BYTES,
) -> Measurements:
    if decimal is not None:
        check_choice("decimal", decimal, ".,")
    try:
        source = open_source(content, sheet, decimal, limit)
        table = Table(source, column)
        chosen = {"positions": _position_column(table, column)}
        if density_column is not None:
            chosen["densities"] = _density_column(table, density_column, chosen["positions"])
        if (index := _frame_column(table, frame_column)) is not None:
            chosen["frames"] = index
        arrays, lines = table.read(list(chosen.values()), decimal)
        read = dict(zip(chosen, arrays, strict=True))
        x, values = read["positions"], read.get("densities")
        frames = read.get("frames", np.zeros(len(x)))
        if values is not None and values.min() < 0:
            raise InputError(
                f"line {lines[int(values.argmin())]}: the density is {values.min():g}; it cannot be negative."
            )
        if values is None and column is None:
            _refuse_profile(table, x[frames == frames.min()])
    except InputError as error:
        raise InputError(f"In {name}, {error}") from error.__cause__
    parts = [f"{role} from {table.names[index]!r}" for role, index in chosen.items()]
    origin = ", ".join(filter(None, [source.note, *parts, f"{len(x):,} rows from line {table.first_line}"]))
    return Measurements(name, x, frames, values, table.names[chosen["frames"]] if "frames" in chosen else None, origin)


def _position_column(table: Table, wanted: Column) -> int:
    moves = [index for index, name in enumerate(table.names) if columns.is_displacement(name)]
    found = (
        [table.find(wanted, "column")] if wanted is not None else columns.best_matches(table.names, columns.POSITION)
    )
    if moves and (not found or found[0] in moves):
        raise InputError(
            f"there are displacements, not positions, in {table.listing(found or moves)}; export the cells' locations "
            "(in CellProfiler, Location_Center_X), or name the column that has them (--column, column=)."
        )
    if len(found) == 1:
        return found[0]
    if len(table.names) == 1:
        return 0
    raise InputError(
        f"it is unclear which column holds x; choose from {table.listing(found or table.numeric)} (--column, column=)."
    )


def _density_candidates(table: Table) -> list[int]:
    return [index for index, name in enumerate(table.names) if columns.DENSITY.search(columns.reduce(name))]


def _density_column(table: Table, wanted: str | int, position: int) -> int:
    if wanted != ANY_DENSITY:
        return table.find(wanted, "column")
    found = _density_candidates(table) or [index for index in table.numeric if index != position]
    if len(found) != 1:
        raise InputError(
            f"it is unclear which column holds the density; choose from {table.listing(found or table.numeric)} "
            "(--density-column, density_column=)."
        )
    return found[0]


def _frame_column(table: Table, wanted: Column) -> int | None:
    if wanted is not None:
        return None if wanted == "none" else table.find(wanted, "column")
    found = columns.best_matches(table.names, columns.FRAME)
    doubtful = [] if found else columns.best_matches(table.names, columns.PERHAPS_FRAME)
    if doubtful or len(found) > 1 or (found and found[0] not in table.numeric):
        raise InputError(
            f"it is unclear which column numbers the frames; choose from {table.listing(found or doubtful)} "
            "if one holds numbers, or 'none' to pool all rows (--frame-column, frame_column=)."
        )
    return found[0] if found else None


def _refuse_profile(table: Table, x: np.ndarray) -> None:
    """Evenly spaced places beside a density are sampling points; read as cells they would be an even start."""
    gaps = np.diff(np.unique(x))
    candidates = _density_candidates(table)
    if candidates and len(gaps) > 1 and np.ptp(gaps) < 0.02 * gaps.mean():
        raise InputError(
            f"the rows look like a density profile, not cells; choose the density from {table.listing(candidates)} "
            "(--density-column, read_profile), or name the x column to read them as cells."
        )
