"""Read what `fit` was given as its data: a file, a DataFrame, or several of those."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cellagents.data.column_names import folded
from cellagents.data.measured import FIND, Grouping, Measurements
from cellagents.data.readers import read_data_frame, read_file
from cellagents.output.files import PathLike
from pde_companion.inputs.checks import InputError, show

Source: TypeAlias = PathLike | pd.DataFrame


def as_sources(data: Source | Sequence[Source]) -> list[Source]:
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


def read_sources(sources: list[Source], reader_options: Mapping[str, Any]) -> Measurements:
    """Read the sources with the same options. If there are several, each has lanes of its own."""
    options = {"track_column": FIND, "for_fit": True, **reader_options}
    parts = [
        read_data_frame(each, **options)
        if isinstance(each, pd.DataFrame)
        else read_file(each, **options)
        for each in sources
    ]
    if len(parts) == 1:
        return parts[0]
    return _joined(dict(zip(_distinct_names(sources), parts, strict=True)))


def _distinct_names(sources: list[Source]) -> list[str]:
    """Call each file by its name alone, unless two folders have files of the same name."""
    paths = [
        Path(f"DataFrame {number}" if isinstance(each, pd.DataFrame) else each)
        for number, each in enumerate(sources, start=1)
    ]
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [str(path) for path in paths]


def _joined(parts: dict[str, Measurements]) -> Measurements:
    first_name, first = next(iter(parts.items()))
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
        np.full(len(part.x), name) if part.groups is None else np.char.add(f"{name}/", part.groups)
        for name, part in parts.items()
    ]
    within = next((part.grouping for part in parts.values() if part.grouping), None)
    description = f"the files and {within.description}" if within else "the files"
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
        tracks=join("tracks"),
        groups=np.concatenate(groups),
        grouping=Grouping(description, first.grouping.columns if first.grouping else ()),
        across=join("across", filler=np.nan),
        axis_names=next((part.axis_names for part in parts.values() if part.axis_names), None),
        jumps=join("jumps", filler=0.0),
    )


def _kind(data: Measurements) -> str:
    if data.frame_name is None:
        return "a single frame"
    if data.values is not None:
        return "profiles"
    return "cells without identities" if data.tracks is None else "tracks"
