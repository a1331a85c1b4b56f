"""Read what `fit` was given as its data: a file, a DataFrame, or several of those."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show

from .column_names import folded
from .measured import FIND, AbsentValue, Grouping, Measurements, Request, as_values
from .pooled_conditions import refuse_pooled_conditions
from .readers import FileOrTable, read_table


def as_sources(data: FileOrTable | Sequence[FileOrTable]) -> list[FileOrTable]:
    """Return the user's `data` as a list, of which each item is checked."""
    sources: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    are_usable = [isinstance(each, str | os.PathLike | pd.DataFrame) for each in sources]
    if not sources or not all(are_usable):
        raise InputError(
            f"data is {show(data)}; give a file's path or a DataFrame, or a list of those."
        )
    paths = [Path(each).resolve() for each in sources if not isinstance(each, pd.DataFrame)]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"{path.name} is given twice, and would count twice; drop one.")
    return sources


def read_sources(sources: list[FileOrTable], reader_options: Mapping[str, Any]) -> Measurements:
    """Read the sources with the same options. If there are several, each has lanes of its own."""
    request = Request(**{"track_column": FIND, **reader_options}, for_fit=True)
    named = dict(zip(distinct_names(sources), sources, strict=True))
    parts = _read_each(named, request)
    data = _joined(parts) if len(parts) > 1 else next(iter(parts.values()))
    refuse_pooled_conditions([part.possible_conditions for part in parts.values()], "The files")
    if data.conditions is not None and len(data.conditions.categories) == 1:
        raise InputError(
            f"All the rows that were read have the condition {show(data.conditions[0])}, so there "
            f"is nothing to compare it with; add the rows of another, or drop "
            f"{option('condition_column', request.condition_column)}."
        )
    if left_out := [name for name in named if name not in parts]:
        caution = f"{option('where')} picks no row of {', '.join(left_out)}, so none is used."
        return data.with_caution(caution)
    return data


def _read_each(sources: dict[str, FileOrTable], request: Request) -> dict[str, Measurements]:
    """Read the sources that have any of the picked rows.

    Each condition may have a file of its own, so a picked value need only be in one of the files.
    """
    parts = {}
    absent: list[AbsentValue] = []
    found = []
    for name, source in sources.items():
        where = {column: as_values(wanted) for column, wanted in (request.where or {}).items()}
        narrowed = request
        while name not in parts:
            try:
                parts[name] = read_table(source, narrowed)
                found += [(column, value) for column in where for value in where[column]]
            except AbsentValue as error:
                absent.append(error)
                where[error.column].remove(error.value)
                if not where[error.column]:
                    break
                narrowed = dataclasses.replace(request, where=where)
    for each in absent:
        if (each.column, each.value) not in found:
            raise each
    return parts


def distinct_names(sources: list[FileOrTable]) -> list[str]:
    """Call each file by its name alone, unless two folders have files of the same name."""
    paths = [
        Path(f"DataFrame {number}" if isinstance(each, pd.DataFrame) else each)
        for number, each in enumerate(sources, start=1)
    ]
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [str(path) for path in paths]


def _joined(parts: dict[str, Measurements]) -> Measurements:
    first_name, first = next(iter(parts.items()))
    if all(part.frame_name is None for part in parts.values()):
        raise InputError(
            f"{show(list(parts))} each hold a single frame, and a fit takes each file for a lane "
            "of its own. If they are one experiment at several times, join them in one table with "
            "a column of times."
        )
    for name, part in parts.items():
        if _kind(part) != _kind(first):
            raise InputError(
                f"{first_name} was read as {_kind(first)} ({first.origin}), but {name} as "
                f"{_kind(part)} ({part.origin}); give files with the same columns."
            )
        if folded(str(part.frame_name)) != folded(str(first.frame_name)):
            raise InputError(
                f"{first_name} has its frames in {first.frame_name!r}, but {name} in "
                f"{part.frame_name!r}, which may be in another unit; give both files the same "
                "column."
            )

    def join(attribute: str, filler: float | None = None) -> Any:
        """Join an array of all parts. `filler` stands in for it in those that have none."""
        arrays = [getattr(part, attribute) for part in parts.values()]
        if all(array is None for array in arrays):
            return None
        return np.concatenate(
            [
                np.full(len(part.x), filler) if array is None else array
                for part, array in zip(parts.values(), arrays, strict=True)
            ]
        )

    groups = [
        pd.Categorical([name]).repeat(len(part.x))
        if part.groups is None
        else part.groups.rename_categories([f"{name}/{each}" for each in part.groups.categories])
        for name, part in parts.items()
    ]
    within = next((part.grouping for part in parts.values() if part.grouping), None)
    description = f"the files and {within.description}" if within else "the files"
    conditions = [part.conditions for part in parts.values() if part.conditions is not None]
    files_by_caution: dict[str, list[str]] = {}
    for name, part in parts.items():
        for caution in part.cautions:
            files_by_caution.setdefault(caution, []).append(name)
    return dataclasses.replace(
        first,
        name=f"{first_name} and {len(parts) - 1} more",
        origin=f"in the first, {first.origin}",
        cautions=tuple(
            caution if len(names) == len(parts) else f"In {', '.join(names)}: {caution}"
            for caution, names in files_by_caution.items()
        ),
        x=join("x"),
        frames=join("frames"),
        values=join("values"),
        types=join("types"),
        tracks=None if first.tracks is None else pd.Categorical(join("tracks")),
        groups=pd.Categorical(np.concatenate(groups)),
        grouping=Grouping(description, first.grouping.columns if first.grouping else ()),
        conditions=union_categoricals(conditions) if conditions else None,
        across=join("across", filler=np.nan),
        across_name=max(part.across_name for part in parts.values()),
        jumps=join("jumps", filler=0.0),
    )


def _kind(data: Measurements) -> str:
    if data.frame_name is None:
        return "a single frame"
    if data.values is not None:
        return "profiles"
    return "cells without identities" if data.tracks is None else "tracks"
