"""What goes into the reading of a table, a `Request`, and what comes out of it."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from cellagents.output.option_names import option
from pde_companion.initial import Profile
from pde_companion.inputs.checks import InputError, check_choice, check_number, show

# A user gives a column by its name or by its number from 1. None means that nothing was said.
Column = str | int | None
# Some roles can have several columns, as a list or as one text with commas.
Columns = Column | Sequence[str | int]
# For each of some columns, the value that a row must have to be read, or a list of such values.
Where = Mapping[str | int, object] | None
# Some of the fields of a `Request`, by name.
Options = Mapping[str, Any]
# For each of some columns, the labels of the lanes. A lane with several labels has each listed.
LaneLabels = Mapping[str, list[str]]

# These words may stand in place of a column.
FIND = "*"  # For tracks, types or densities: look for such a column.
ALL = "all"  # For x: each column is a track. For densities: the file is a matrix.
ROWS = "rows"  # For x: each row is a track.
NONE = "none"  # For frames, groups or conditions: pool all rows. For tracks: ignore them.

_MOST_LISTED_FRAMES = 8
_ARRAYS = (
    "x",
    "frames",
    "values",
    "types",
    "tracks",
    "groups",
    "conditions",
    "across",
    "jumps",
    "shifts",
)


@dataclass(frozen=True)
class Request:
    """What the user said about a table, and what the caller needs of it.

    Attributes:
        column: The column of x, or `ALL` or `ROWS` if each column or each row is a track.
        density_column: The column of densities, `FIND` to look for it, or `ALL` for a matrix. By
            default the rows are cells, unless the table is plainly a matrix.
        frame_column: The column of frames, or `NONE` to pool all rows.
        type_column: The column of the cells' types, or `FIND` to look for one.
        track_column: The column of tracks, or `FIND` to look for one.
        group_column: The columns that tell lanes apart. `NONE`, alone or among them, says that no
            other column does.
        condition_column: For a fit, the column of conditions, or `NONE` if the lanes have one.
        where: The values that the rows must have in some columns.
        decimal: The decimal mark, "." or ",".
        sheet: A workbook's sheet. By default it is the one that holds numbers.
        cells_only: The caller cannot take a profile.
        for_fit: The caller will fit one set of parameters to all that is read.
    """

    column: Column = None
    density_column: Columns = None
    frame_column: Column = None
    type_column: Column = None
    track_column: Column = None
    group_column: Columns = None
    condition_column: Column = None
    where: Where = None
    decimal: str | None = None
    sheet: str | None = None
    cells_only: bool = False
    for_fit: bool = False

    def __post_init__(self) -> None:
        if self.where is not None and not isinstance(self.where, Mapping):
            raise InputError(
                f"where is {show(self.where)}; give a dictionary, as in {{'condition': 'control'}}."
            )
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])

    @property
    def wants_tracks(self) -> bool:
        return self.track_column not in (None, NONE)

    def names_as_labels(self, name: str, index: int) -> bool:
        """Whether the user named this column, or gave its number, as one that holds labels."""
        named = [self.track_column, self.type_column, self.condition_column]
        named += as_values(self.group_column)
        return any(str(each).casefold() in (name.casefold(), str(index + 1)) for each in named)


class Question(InputError):
    """A table that can be read in more than one way. The message asks the user which is meant.

    Attributes:
        if_so: The options that accept what is suspected, if that leaves a single reading.
        if_not: The options that dismiss it.
    """

    def __init__(
        self, message: str, if_so: Options | None = None, if_not: Options | None = None
    ) -> None:
        super().__init__(message)
        self.if_so = if_so or {}
        self.if_not = if_not or {}


class AbsentValue(InputError):
    """No row has a value that `where` asks for. Among several files, another may have it."""

    def __init__(self, message: str, column: str | int = "", value: object = None) -> None:
        super().__init__(message)
        self.column = column
        self.value = value


class Grouping(NamedTuple):
    """How the rows were divided into lanes.

    Attributes:
        description: What tells the lanes apart, in words, such as "'plate' and 'well'".
        columns: The columns that would ask for the same lanes.
    """

    description: str
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Measurements:
    """What a file holds, in its own units. Each array has an entry for each spot or point.

    Attributes:
        name: The file's name, for messages.
        x: The positions of the cells, or of the points of a density profile.
        frames: The frame of each, or zeros if the file has no frames.
        values: The densities of a profile, or None for cells.
        frame_name: What the file calls its frames, or None if it has none.
        origin: Which columns were read, in words.
        cautions: Sentences on what was left out, or chosen without being asked for.
        types: The type of each cell or point as text, if types were read.
        tracks: Each spot's track as text, or NaN for a spot in none, if tracks were read. Another
            file or another type may use the same text.
        groups: The name of each one's lane, if the file holds several lanes.
        grouping: How those lanes were found.
        conditions: The condition of each one's lane, if a fit is to compare conditions.
        possible_conditions: If a fit was told nothing of conditions, the columns that could hold
            them. They are kept to be compared with those of other files.
        across: Each spot's position across its lane, if the file has it. It may have NaNs.
        across_name: The name of that column.
        jumps: How many long jumps each cell has made so far, if the file says.
        shifts: What a fit has added to each position, to bring all lanes to one place and to
            steady the stage.
    """

    name: str
    x: np.ndarray
    frames: np.ndarray
    values: np.ndarray | None
    frame_name: str | None
    origin: str
    cautions: tuple[str, ...] = ()
    types: np.ndarray | None = None
    tracks: pd.Categorical | None = None
    groups: pd.Categorical | None = None
    grouping: Grouping | None = None
    conditions: pd.Categorical | None = None
    possible_conditions: LaneLabels = dataclasses.field(default_factory=dict)
    across: np.ndarray | None = None
    across_name: str = ""
    jumps: np.ndarray | None = None
    shifts: np.ndarray | None = None

    def with_caution(self, caution: str | None) -> Self:
        if caution is None:
            return self
        return dataclasses.replace(self, cautions=(*self.cautions, caution))

    def select(self, rows: np.ndarray) -> Self:
        """The same measurements, with only these entries of each array."""
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        selected = {name: array[rows] for name, array in arrays.items() if array is not None}
        return dataclasses.replace(self, **selected)

    def group_numbers(self) -> np.ndarray:
        """Each entry's lane, counted from 0 in the order in which the lanes first appear."""
        if self.groups is None:
            return np.zeros(len(self.x), int)
        return pd.factorize(self.groups)[0]

    def by_group(self) -> dict[str, Self]:
        """Each lane's own measurements, under its name. A file without groups has the lane ""."""
        if self.groups is None:
            return {"": self}
        lanes = [self.select(rows) for rows in rows_by_number(self.group_numbers())]
        return {str(np.asarray(lane.groups)[0]): lane for lane in lanes}

    def first_lane(self, frame: float | None) -> Self:
        """The first lane that has this frame, with a caution if there are other lanes."""
        lanes = self.by_group()
        if len(lanes) == 1:
            return self
        self.choose_frame(frame)
        name = next(name for name, lane in lanes.items() if frame is None or frame in lane.frames)
        return lanes[name].with_caution(
            f"A model has one lane, so only the first of the file's {len(lanes):,} is used, "
            f"{name!r}. To pick another, give {option('where')} with its value, "
            "or with a range LOW:HIGH."
        )

    def track_numbers(self) -> np.ndarray:
        """A number for each spot's track, which no other lane or type shares. It is -1 for none."""
        assert self.tracks is not None
        labels = [each for each in (self.groups, self.types, self.tracks) if each is not None]
        return np.where(pd.isna(self.tracks), -1, combined_numbers(*labels))

    def choose_frame(self, frame: float | None) -> float:
        """Check that the file has this frame. Here and below, None means its earliest."""
        if frame is None:
            return float(self.frames.min())
        if self.frame_name is None and frame != 0:
            raise InputError(
                f"{self.name} has no frame column; "
                f"omit the frame, or name it ({option('frame_column')})."
            )
        if check_number("frame", frame) not in self.frames:
            known = [f"{value:g}" for value in np.unique(self.frames)]
            if len(known) > _MOST_LISTED_FRAMES:
                known = [*known[:4], "…", known[-1]]
            raise InputError(
                f"{self.name} has no {self.frame_name!r} {frame:g}; choose from {', '.join(known)}."
            )
        return frame

    def rows(self, frame: float | None) -> np.ndarray:
        """A mask that picks one frame's entries from any of the arrays."""
        return self.frames == self.choose_frame(frame)

    def by_type(self) -> dict[str, Self]:
        """Each type's own measurements, under its name and in alphabetical order."""
        assert self.types is not None
        return {name: self.select(self.types == name) for name in np.unique(self.types).tolist()}

    def profile(self, frame: float | None) -> Profile:
        """One frame's density against position. With several types, it is their sum."""
        assert self.values is not None
        in_frame = self.select(self.rows(frame))
        if in_frame.types is None:
            return _only_profile(in_frame)
        first, *others = map(_only_profile, in_frame.by_type().values())
        if not all(np.array_equal(other.x, first.x) for other in others):
            raise InputError(
                f"The types in {self.name} are measured at different positions within one frame; "
                "give each type's density at the same ones, with 0 where it is absent."
            )
        return Profile(first.x, first.values + sum(other.values for other in others))


def _only_profile(points: Measurements) -> Profile:
    assert points.values is not None
    places, counts = np.unique(points.x, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"{points.name} has {counts.max()} densities at position "
            f"{places[counts.argmax()]:g} in one frame; name the column that tells them apart, "
            f"as one of times ({option('frame_column')}), "
            f"of replicates ({option('group_column')}) "
            f"or of types ({option('type_column')})."
        )
    return Profile(points.x, points.values)


def key_of(*numbers: np.ndarray | int) -> np.ndarray:
    """One whole number for each combination of these. A single number is shared by all rows."""
    key, *others = [each for each in numbers if isinstance(each, np.ndarray)] or [np.zeros(1, int)]
    for each in others:
        key = key * (each.max() + 1) + each
    return key


def combined_numbers(*columns: np.ndarray) -> np.ndarray:
    """Like `key_of`, for values of any kind, and counted from 0 in the order of the rows."""
    codes = [pd.factorize(column, use_na_sentinel=False)[0] for column in columns]
    return pd.factorize(key_of(*codes))[0]


def rows_by_number(numbers: np.ndarray) -> list[np.ndarray]:
    """The rows that have the number 0, those that have the number 1, and so on."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.cumsum(np.bincount(numbers))[:-1])


def as_values(wanted: object) -> list[Any]:
    """What a user gave as one value or as several, as a list."""
    return list(wanted) if isinstance(wanted, list | tuple | set | np.ndarray) else [wanted]


def parse_where(texts: Iterable[str]) -> dict[str, str | list[str]]:
    """Read choices of rows that were typed as COLUMN=VALUE."""
    wanted: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option('where')} is {show(text)}; write COLUMN=VALUE.")
        wanted.setdefault(column, []).append(value)
    # A single value is passed on bare, so that messages quote it as it was typed.
    return {name: values[0] if len(values) == 1 else values for name, values in wanted.items()}
