"""Reading the usual table, which has a row for each spot or for each point of a profile."""

import dataclasses
from typing import NamedTuple

import numpy as np

from cellagents.data import column_names
from cellagents.data.blocks import check_one_experiment, frames_from_titles
from cellagents.data.measured import FIND, NONE, Measurements, Request, check_densities
from cellagents.data.numbers import NumberReader, is_absent, rough_values
from cellagents.data.rows import Source
from cellagents.data.stripes import find_stripes, stripe_names, with_lanes_found
from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show
from pde_companion.inputs.entries import MAX_TYPES

from .column_choice import choose_columns
from .doubts import pooling_caution, profile_doubt
from .groups import Suspects, lanes_from
from .identities import best_track_column, tidy_labels, tidy_name, track_labels, tracks_from_blocks
from .row_choice import absent_rows, padding_rows, picked_rows
from .table import Table

_FRAMES_IN_TITLES = "the block's title"  # Messages call frames this if no column names them.


class _Frames(NamedTuple):
    values: np.ndarray  # each row's
    name: str | None  # None if all rows are pooled into frame 0


class _Tracks(NamedTuple):
    labels: np.ndarray  # each row's
    found_in: str  # in words
    column: int | None = None


def read_long_form(name: str, source: Source, request: Request) -> Measurements:
    """Read the table. This layout is tried last, so a table that does not fit it is refused."""
    return _LongForm(source, request).measurements(name)


class _LongForm:
    """A table whose columns have been chosen and collected as text, but not yet interpreted."""

    def __init__(self, source: Source, request: Request) -> None:
        self._source = source
        self._request = request
        self._table = Table(source, request.column)
        self._chosen = choose_columns(self._table, request)
        self._body = self._table.read(self._chosen.to_read())
        self._numbers = NumberReader(self._table.sample, source.delimiter, request.decimal)
        self._cautions: list[str | None] = []
        self._keep_picked_rows()
        self._leave_out_rows_without_data()

    def measurements(self, name: str) -> Measurements:
        chosen = self._chosen
        x = self._read_numbers(chosen.position)
        frames = self._read_frames()
        if not chosen.densities:
            self._cautions.append(self._check_rows_are_cells(x, frames.values))
        if frames.name is None and self._request.frame_column is None:
            self._cautions.append(pooling_caution(self._table, self._body, chosen.others))
        types = self._read_types()
        tracks = self._read_tracks(frames.values, types)

        data = Measurements(
            name=name,
            x=x,
            frames=frames.values,
            values=None,
            frame_name=frames.name,
            origin=self._describe(tracks),
            cautions=tuple(caution for caution in self._cautions if caution is not None),
            types=types,
            tracks=None if tracks is None else tracks.labels,
        )
        return self._with_densities(self._with_lanes(self._with_extras(data), tracks))

    # Which rows

    def _keep_picked_rows(self) -> None:
        is_picked = np.ones(len(self._body.lines), bool)
        for index, wanted in self._chosen.where.items():
            is_picked &= picked_rows(self._table.names[index], self._body.texts[index], wanted)
        if not is_picked.any():
            raise InputError(f"no row has {self._describe_where()}; drop one ({option('where')}).")
        self._body = self._body.select(is_picked)

    def _leave_out_rows_without_data(self) -> None:
        chosen = self._chosen
        names = [column_names.reduced(name) for name in self._table.names]
        has_frames = chosen.frame is not None or len(self._body.blocks) > 1
        absent = absent_rows(
            self._body.texts[chosen.position],
            may_have_gaps=has_frames and not chosen.densities,
            may_end_early=names.count(names[chosen.position]) > 1,
        )
        if absent.any() and chosen.frame is not None:
            # A gap still has its frame. A row with neither is damaged, and is kept to be refused.
            absent &= [not is_absent(text) for text in self._body.texts[chosen.frame]]
        if absent.any() and has_frames:
            self._cautions.append(
                f"Rows without a position are left out as gaps: {absent.sum():,}, of which the "
                f"first is line {self._body.lines[int(absent.argmax())]}."
            )
        self._body = self._body.select(~absent)

        if len(chosen.densities) == 1 and not has_frames:
            x = self._read_numbers(chosen.position)
            padding = padding_rows(x, self._read_numbers(chosen.densities[0]))
            if padding.any() and not padding.all():
                self._cautions.append(f"{padding.sum():,} rows of 0, 0 are left out as padding.")
                self._body = self._body.select(~padding)

    # The columns

    def _quoted_name(self, index: int) -> str:
        return repr(self._table.names[index])

    def _read_numbers(self, index: int) -> np.ndarray:
        texts = self._body.texts[index]
        return self._numbers.read(self._quoted_name(index), texts, self._body.lines)

    def _read_frames(self) -> _Frames:
        """Each row's frame: from its column, or else from the titles of the blocks, or else 0."""
        index = self._chosen.frame
        blocks = self._body.blocks
        n_rows = len(self._body.lines)
        if index is not None:
            values = self._read_numbers(index)
            name = self._table.names[index]
            if len(blocks) > 1:
                if not self._chosen.groups:
                    check_one_experiment(blocks, values)
                name = name or _FRAMES_IN_TITLES
            return _Frames(values, name)
        if len(blocks) > 1 and self._request.frame_column != NONE:
            return _Frames(frames_from_titles(blocks, n_rows), _FRAMES_IN_TITLES)
        return _Frames(np.zeros(n_rows), name=None)

    def _check_rows_are_cells(self, x: np.ndarray, frames: np.ndarray) -> str | None:
        """Refuse rows that look like a profile. If the user named x, only return a caution."""
        doubt = profile_doubt(self._source, self._table, self._chosen.others, x, frames)
        if doubt is None:
            return None
        if self._request.column is None:
            raise InputError(f"the rows {doubt}, or name the x column to read them as cells.")
        return f"The rows were read as cells, but they {doubt}."

    def _read_tracks(self, frames: np.ndarray, types: np.ndarray | None) -> _Tracks | None:
        """Each row's track: from the named column, or a likely one, or else from the blocks."""
        texts = self._body.texts
        candidates = {index: track_labels(texts[index]) for index in self._chosen.track_candidates}
        is_searching = self._request.track_column == FIND and not self._chosen.densities
        index = next(iter(candidates), None)
        if is_searching:
            within = [tidy_labels(texts[group]) for group in self._chosen.groups]
            within += [] if types is None else [types]
            index = best_track_column(candidates, frames, within)
        if index is not None:
            return _Tracks(candidates[index], self._quoted_name(index), index)
        block_labels = tracks_from_blocks(self._body.blocks, frames) if is_searching else None
        return None if block_labels is None else _Tracks(block_labels, "the blocks")

    def _read_types(self) -> np.ndarray | None:
        """Each row's type as text."""
        index = self._chosen.type
        if index is None:
            return None
        types = np.array([tidy_name(text) for text in self._body.texts[index]])
        self._refuse_empty_labels(self._table.names[index], types)
        type_names = np.unique(types).tolist()
        if len(type_names) > MAX_TYPES:
            raise InputError(
                f"{self._quoted_name(index)} has {len(type_names):,} types, {show(type_names)}, "
                f"and the limit is {MAX_TYPES}; merge some."
            )
        # A wrong guess at the file's encoding would have garbled a type's name.
        if self._source.guessed_letters and not all(name.isascii() for name in type_names):
            self._cautions.append(
                f"The file is not UTF-8, so the types {show(type_names)} are a guess; "
                "save it as UTF-8 if wrong."
            )
        return types

    def _refuse_empty_labels(self, name: str, labels: np.ndarray) -> None:
        empty_rows = np.flatnonzero(labels == "")
        if len(empty_rows) > 0:
            line = self._body.lines[int(empty_rows[0])]
            raise InputError(f"line {line}: {name!r} is empty; fill it in, in every row.")

    def _with_extras(self, data: Measurements) -> Measurements:
        """Add the further columns. A fault in these columns is no reason to refuse the file."""
        chosen = self._chosen
        if chosen.across is not None:
            across = rough_values(self._body.texts[chosen.across])
            if np.isfinite(across).any():
                names = (self._table.names[chosen.position], self._table.names[chosen.across])
                data = dataclasses.replace(data, across=across, axis_names=names)
        if chosen.jumps is not None:
            jumps = np.nan_to_num(rough_values(self._body.texts[chosen.jumps]))
            data = dataclasses.replace(data, jumps=jumps)
        return data

    def _with_densities(self, data: Measurements) -> Measurements:
        """Add the densities of a profile. Several columns of them are as many types."""
        columns = self._chosen.densities
        if not columns:
            return data
        densities = [self._read_numbers(index) for index in columns]
        for values in densities:
            check_densities(values, self._body.lines)
        if len(columns) == 1:
            return dataclasses.replace(data, values=densities[0])
        n_rows = len(data.x)
        names = [tidy_name(self._table.names[index]) for index in columns]
        repeated = data.select(np.tile(np.arange(n_rows), len(columns)))
        types = np.repeat(names, n_rows)
        return dataclasses.replace(repeated, values=np.concatenate(densities), types=types)

    # The lanes

    def _with_lanes(self, data: Measurements, tracks: _Tracks | None) -> Measurements:
        """Divide the rows into lanes as asked, or as the file plainly shows, or warn of pooling."""
        request = self._request
        names = self._table.names
        track_column = None if tracks is None else tracks.column
        suspects = Suspects(
            {
                names[index]: tidy_labels(self._body.texts[index])
                for index in self._chosen.group_suspects
                if index != track_column
            },
            data.frames,
            data.tracks,
            data.types,
        )
        is_left_to_us = request.group_column is None

        columns = {names[index]: self._lane_labels(index, data) for index in self._chosen.groups}
        if is_left_to_us and (request.for_fit or tracks is not None):
            columns = suspects.plain_lanes()
        if request.for_fit or not is_left_to_us:
            for name, labels in columns.items():
                self._refuse_empty_labels(name, labels)
        if columns:
            groups, grouping = lanes_from(columns)
            data = dataclasses.replace(data, groups=groups, grouping=grouping)
            if is_left_to_us:
                data = data.with_caution(
                    f"The rows are divided by {grouping.description} into lanes of their own, "
                    f"whose cells never meet; {option('group_column', 'none')} pools them."
                )
        if data.across is not None:
            data = with_lanes_found(data, request)

        lanes = [] if data.groups is None else [data.groups]
        if request.for_fit and tracks is not None:
            suspects.refuse_repeats(lanes, tracks.found_in)
        elif tracks is not None and suspects.tracks_repeat(lanes):
            data = data.with_caution(
                f"The labels in {tracks.found_in} repeat within a frame, so they stand for several "
                "cells each; "
                f"name the column that tells the lanes apart ({option('group_column')})."
            )
        if request.group_column != NONE:
            for caution in suspects.doubts(lanes, may_refuse=request.for_fit and is_left_to_us):
                data = data.with_caution(caution)
        return data

    def _lane_labels(self, index: int, data: Measurements) -> np.ndarray:
        """The labels in a column that the user named. A coordinate gives the stripes in it."""
        if index != column_names.across_column(self._table.names, self._chosen.position):
            return tidy_labels(self._body.texts[index])
        tracks = None if data.tracks is None else data.track_numbers()
        stripes = find_stripes(self._read_numbers(index), data.frames, tracks)
        if stripes is None:
            raise InputError(
                f"no empty bands in {self._quoted_name(index)} divide the cells into stripes; add "
                f"a column that names each cell's lane, and give that ({option('group_column')})."
            )
        return stripe_names(stripes)

    # In words

    def _describe(self, tracks: _Tracks | None) -> str:
        """Say which columns and rows were read."""
        chosen = self._chosen
        roles = {
            "positions": [chosen.position],
            "densities": chosen.densities,
            "frames": [] if chosen.frame is None else [chosen.frame],
            "types": [] if chosen.type is None else [chosen.type],
        }
        details = [
            f"{role} from {' and '.join(map(self._quoted_name, indices))}"
            for role, indices in roles.items()
            if indices
        ]
        if tracks is not None:
            details.append(f"tracks from {tracks.found_in}")
        details.append(f"{len(self._body.lines):,} rows from line {self._body.lines[0]}")
        if chosen.where:
            details.append(f"those with {self._describe_where()}")
        if len(self._body.blocks) > 1:
            details.append(f"in {len(self._body.blocks):,} blocks")
        return self._source.describe(*details)

    def _describe_where(self) -> str:
        conditions = self._chosen.where.items()
        return " and ".join(f"{self._quoted_name(i)} = {show(value)}" for i, value in conditions)
