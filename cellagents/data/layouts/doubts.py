"""Signs that a table in long form is not what it was read as.

Two mistakes would give a plausible but wrong start. A profile that is read as cells puts one cell
at each of its points, which is an even spread. Several frames that are read as one have each cell
several times.
"""

import numpy as np

from cellagents.data import column_names
from cellagents.data.numbers import rough_values
from cellagents.data.rows import Source
from cellagents.output.option_names import option

from .column_choice import density_candidates, looks_like_profile
from .matrix import find_axis
from .shapes import SPACING_TOLERANCE, is_evenly_spaced, look_like_frames, monotonic_length
from .table import Body, Table

_FEWEST_PROFILE_POINTS = 5  # Fewer cells than this may well be evenly spaced.


def pooling_caution(table: Table, body: Body, others: list[int]) -> str | None:
    """A caution, if one of the `others`, the unused columns, may number frames after all."""
    found = [index for index in others if column_names.mentions_frames(table.names[index])]
    if not found:
        read_in_full = [index for index in others if index in body.texts]
        found = [i for i in read_in_full if look_like_frames(rough_values(body.texts[i]))]
    if not found:
        return None
    return (
        f"The pooled rows may be several frames, numbered by {table.list_columns(found)}; "
        f"name that column, or 'none' to pool them ({option('frame_column')})."
    )


def profile_doubt(
    source: Source, table: Table, others: list[int], x: np.ndarray, frames: np.ndarray
) -> str | None:
    """If the rows seem to be densities and not cells, the end of a sentence "The rows ..."."""
    if find_axis(source.sample()) is not None:
        return (
            "look like a matrix of densities, with its axes in row 1 and column 1; use read_profile"
        )
    found = _likely_density_columns(table, others, x, frames)
    return looks_like_profile(table, found) if found else None


def _likely_density_columns(
    table: Table, others: list[int], x: np.ndarray, frames: np.ndarray
) -> list[int]:
    """The columns that could be a density, if the first frame's x runs as a profile's does."""
    first_frame = np.flatnonzero(frames == frames[0])
    named = [index for index in density_candidates(table) if index in others]
    if named:
        is_only_other_column = len(others) == 1 and "dens" in table.names[named[0]].lower()
        if _may_be_profile_points(x[first_frame], allow_uneven=is_only_other_column):
            return named

    # ImageJ pads a short profile with rows of zeros.
    is_zero = x[first_frame] == 0
    if is_zero[:2].all():
        first_frame = first_frame[is_zero.argmin() :]
    # The file may hold several profiles one after another, so judge only the rows up to where x
    # first turns back.
    first_profile = first_frame[: monotonic_length(x[first_frame])]
    if len(first_profile) < _FEWEST_PROFILE_POINTS or not is_evenly_spaced(x[first_profile]):
        return []
    other_names = [table.names[index] for index in others]
    if column_names.best_matches(other_names, column_names.IDENTITY):
        return []  # Rows that have identities are cells, however evenly they are spaced.
    return named or [index for index in others if _varies_like_density(table, index, first_profile)]


def _may_be_profile_points(x: np.ndarray, allow_uneven: bool) -> bool:
    """Whether the positions lie on an even grid or, with `allow_uneven`, are merely in order."""
    places = np.unique(x)
    if len(places) < 3:
        return False
    spacings = np.diff(places)
    if np.ptp(spacings) < SPACING_TOLERANCE * spacings.mean():
        return True
    return allow_uneven and monotonic_length(x) == len(x)


def _varies_like_density(table: Table, index: int, rows: np.ndarray) -> bool:
    """Whether a column has numbers in these rows that neither count the rows nor stay constant."""
    n_sampled = len(table.sample)
    values = table.first_values(index)[rows[rows < n_sampled]]
    if not np.isfinite(values).any() or is_evenly_spaced(values):
        return False
    # A long profile may be flat throughout the sample, and vary only further down.
    return len(np.unique(values)) > 1 or len(rows) > n_sampled
