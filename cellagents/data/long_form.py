"""The *long form* of a table, which has a row for each spot or for each point of a profile.

`axis_tables` and `side_by_side` bring the tables that have several spots on a row into this form.
"""

import dataclasses
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pde_companion.inputs.checks import InputError

from .column_names import columns_named
from .measured import FIND, Request
from .table import Table


class LongForm(NamedTuple):
    """A table in long form, and the request in terms of its columns."""

    table: Table
    request: Request


def is_asked(table: Table, given: object, word: str) -> bool:
    """Whether the user gave a word such as "all", and did not mean a column of that name."""
    return isinstance(given, str) and given == word and not columns_named(table.names, word)


def unrolled(
    table: Table,
    request: Request,
    columns: dict[str, np.ndarray],
    note: str,
    by: Literal["row", "column"],
) -> LongForm:
    """Give each spot of a wide table a row of its own.

    Args:
        table, request: What is being read.
        columns: The new table's columns. The first is x, as an array with a row for each of the
            table's and a column for each spot on it. NaN marks a gap. The others broadcast to it.
        note: A phrase that tells the user how the table was laid out.
        by: Whether the spots are taken row by row, or column by column.
    """
    lines = table.cells.index.to_numpy()[:, None]
    arrays = np.broadcast_arrays(lines, *columns.values())
    lines, x, *others = (each.ravel("C" if by == "row" else "F") for each in arrays)
    cells = pd.DataFrame(dict(enumerate([x, *others])), index=lines)[~np.isnan(x)]
    if cells.empty:
        raise InputError("its tracks have no positions; export them as numbers.")
    if "track" in columns and request.track_column == FIND:
        request = dataclasses.replace(request, track_column="track")
    if request.column is not None:
        request = dataclasses.replace(request, column=1)
    notes = (*table.notes, note)
    return LongForm(
        dataclasses.replace(table, names=list(columns), cells=cells, notes=notes), request
    )
