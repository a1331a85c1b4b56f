"""What a column's name, or a block's title, says about it.

Names are compared in one of three simplified forms. For "Position X (µm)" they are:

- *folded*, without case, spaces or punctuation: "positionxμm";
- *reduced*, which is folded and has no unit: "positionx";
- *in words*, which is reduced but keeps its words apart: "position x".

Most patterns here are for reduced names, and come in *ranks*: a tuple of patterns, best first. A
later one is tried only if no column matches an earlier one.
"""

import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pde_companion.inputs.checks import InputError, show, suggest

from .measured import Columns

Ranks = tuple[str, ...]

MOST_LISTED = 24  # columns in one message
LONGEST_LISTED_NAME = 40  # characters
_LONGEST_SEARCHED_NAME = 200  # characters; a longer one would make the search for units slow

LENGTH_UNITS = r"[uμnmc]m|microns?|micromet(?:er|re)s?|px|pix|pixels?"
TIME_UNITS = r"s|sec|seconds?|min|minutes?|h|hrs?|hours?"
_UNIT = rf"(?:{LENGTH_UNITS}|{TIME_UNITS}|au)"
_IN_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_UNIT_AT_END = re.compile(rf"(?:\s+in)?[\W_]+{_UNIT}$|/m$")  # as in "x_um" or "x in µm"
_ANY_UNIT = rf"(?:{_UNIT}|ms|d|days?|frames?|units?|counts?|a\.u\.|%|#)(?:\^?-?\d)?"
_UNIT_ALONE = re.compile(rf"-|\(.*\)|\[.*\]|(?:(?:cells|1|{_ANY_UNIT})/)?{_ANY_UNIT}")
_NUMBER_WORD = r"(?:number|num|nr|no?|id|idx|index)?"  # as in "frame no", or left out

# Such as "x", TrackMate's "POSITION_X" and CellProfiler's "Location_Center_X".
PLAIN_X = (
    r"x"
    r"|(?:position|pos|locationcenter|location|coordinate|coord|centroid|cell)x"
    r"|x(?:position|pos|coo?rdinate|coord)s?"
)
# Such as "position", and ImageJ's centre of mass "XM".
LIKELY_X = r"positions?|pos|xm|x(?:cent(?:er|re|roid))|cent(?:er|re)x|.*locationcenterx"
# CellProfiler's "AreaShape_Center_X" often stands beside its "Location_Center_X".
_SHAPE_CENTRE_X = r".*areashapecenterx"

POSITION: Ranks = (PLAIN_X, LIKELY_X, _SHAPE_CENTRE_X)
DISTANCE: Ranks = (r"distance",)  # as in ImageJ's Plot Profile
PROFILE_POSITION: Ranks = (*POSITION, *DISTANCE)
IDENTITY: Ranks = (rf"id|label|(?:cell|track|object|spot|particle){_NUMBER_WORD}",)
FRAME: Ranks = (
    rf"frames?{_NUMBER_WORD}|imagenumber|timepoint",
    rf"(?:time|slice|image){_NUMBER_WORD}|t|positiont|time(?:step|stamp)|hours?|days?",
)

BLOCK = "block"  # We add a column of this name to a table that comes in blocks.
_ID = r"(?:number|num|nr|no?|id|idx|index|label)"
# A spot's or an object's own number starts afresh in each frame, so those names are not here.
TRACKERS_ID = (
    rf"(?:cmso)?(?:track|trajectory){_ID}?|particle|tid|{_ID}of(?:the)?track|trackobjectslabel\d*"
)
CELLS_ID = rf"(?:cell|agent|particle){_ID}?|uniqueid|who"
ANY_ID = r"id|label"  # This may as well number the spots of each frame, or name a picture.
FAMILYS_ID = rf"lineage{_ID}?|{BLOCK}"  # This may as well hold several cells.
TRACK: Ranks = (TRACKERS_ID, CELLS_ID, ANY_ID, FAMILYS_ID)

# ImageJ's Summarize and the users of spreadsheets add rows or columns with such names to a table.
SUMMARIES = (
    "total",
    "grand total",
    "sum",
    "mean",
    "average",
    "median",
    "sd",
    "stdev",
    "min",
    "max",
)

# Names for what sets rows apart: the place where they were filmed, their treatment, or their type.
_NAME_OF = r"(?:metadata)?(?:{})(?:number|num|nr|no?|id|idx|index|name|label)?"
_LANE = re.compile(
    _NAME_OF.format(
        r"well|lane|stripe?|(?:micro)?pattern|microchannel|chamber|dish|plate|site|series|scene|fov"
        r"|field(?:ofview)?|stageposition|movie|video|film|file|exp(?:eriment)?"
        r"|rep(?:licate|eat)?|sample|run|trial|group"
    )
)
_CONDITION = re.compile(
    _NAME_OF.format(r"condition|treatment|drug|dose|genotype|(?:cell)?line|strain|channel|coating")
)
_SPECIMEN = re.compile(_NAME_OF.format(r"donor|patient|animal|mouse|embryo|batch"))
_GROUP = re.compile(_NAME_OF.format("group"))  # This may as well mean a lane as a condition.
_DATE = re.compile(r"\b(?:date|day)\b")  # This is for names in words, such as "imaging date".
_TYPE = re.compile(
    _NAME_OF.format(r"(?:cell)?type|kind|class|colou?r|population|phenotype|marker|reporter|phase")
)
_OF_A_CELL = re.compile(
    r"parent|mother|daughter|generation|lineage|family|clone|root|divi[ds]|jumps|cluster|^cid$"
    r"|area|volume|perimeter|radius|diameter|intensity|quality|spots"
)

_DENSITY = re.compile(
    r"dens|count|numcells|cells$|^u$|^value$|^gr[ae]yvalue$|concentration|profile"
)
_DISPLACEMENT = re.compile(
    r"trajectory[xyz]"  # CellProfiler's "TrajectoryX" is a cell's step, not its place.
    r"|displacement|velocity"
    r"|^(?:d|delta|δ|v|step|shift)[xyz]$"
    r"|^[xyz](?:shift|step|delta|diff)$"
)

# The remaining patterns are for names in words, such as "cmso frame id".
_ALONG_X = re.compile(r"\b\w?x\b|(?:trajectory|delta)x")
_OTHER_AXIS = re.compile(r"\b[bf]?[yz](?:m|pos|coo?rd(?:inate)?|start)?\b")
_FRAME_WORD = re.compile(r"frame|\b(?:metadata)?(?:time|slice)|\b(?:t|tp|hours?|days?)\b")
_FRAME_PHRASES: Ranks = (
    rf"(?:frame|time ?point|time ?step|\bimage (?=\w)) ?{_NUMBER_WORD}$",
    rf"\b(?:time|time ?stamp|slice|t|tp|hour|day) ?{_NUMBER_WORD}$",
    r"\b(?:frame|time ?point|time ?step)\b|^step$",  # The last is Mesa's.
)
# With one of these words, as in "birth frame" or "exposure time", a column is not the row's frame.
_OTHER_MEANING = re.compile(
    r"\b(?:start|first|last|end|stop|final|birth|death|division|doubling|arrival|life|age|parent"
    r"|previous|next|per|n|num|of|total|min|max|mean|median|delta|exposure|execution|cycle|rate"
    r"|interval|count|duration|length|size|width|height|gap)\b"
)

# A block's title may be written as a comment, and may end in a colon.
_TRACK_TITLE = re.compile(
    r"[%#\s]*(?:track|trajectory|cell|object|particle)s?[\W_]*(?:id|no|nr|number)?[\W_]*"
    r"\d+(?:[.,]0| to \d+)?\s*:?"
)
_FRAME_TITLE = re.compile(
    r"[%#\s]*(?P<word>frame|slice|time|t)[\s_#:=]*(?P<number>\d+(?:[.,]\d+)?)"
    rf"\s*(?P<unit>{TIME_UNITS}|d|days?|)\s*:?"
)


def lower_case(text: str) -> str:
    """Lower case, with look-alike characters made one, such as the micro sign and Greek mu."""
    return unicodedata.normalize("NFKC", text).casefold()


def folded(name: str) -> str:
    """The name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", lower_case(name))


@functools.lru_cache(maxsize=10_000)  # A wide table's names are asked about many times.
def reduced(name: str) -> str:
    """The folded name without its unit: "Position X (µm)" and "position_x_um" are "positionx"."""
    return folded(_without_unit(name))


def _in_words(name: str) -> str:
    """The reduced name with spaces between its words: "cmsoFrame_ID (s)" is "cmso frame id"."""
    camel_case_split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", _without_unit(camel_case_split)))


def _without_unit(name: str) -> str:
    name = lower_case(name[:_LONGEST_SEARCHED_NAME])
    name = _IN_BRACKETS.sub("", name).strip()
    return _UNIT_AT_END.sub("", name)


def are_all_units(texts: Iterable[str]) -> bool:
    """Whether each text fits in a row of units: it is one, as "µm" is, or is a dash or empty."""
    return all(_UNIT_ALONE.fullmatch(lower_case(text).strip() or "-") for text in texts)


def is_track_title(text: str) -> bool:
    return bool(_TRACK_TITLE.fullmatch(lower_case(text).strip()))


def is_title(fields: list[str]) -> bool:
    """Whether a row is the title of a track or a frame, such as "track #, 3" or "t = 12 h"."""
    text = " ".join(" ".join(fields).split())[:_LONGEST_SEARCHED_NAME]
    return is_track_title(text) or frames_in_titles([text]) is not None


class TitledFrames(NamedTuple):
    name: str  # for a column of them
    values: list[float]


def frames_in_titles(titles: list[str]) -> TitledFrames | None:
    """The frames in titles such as "t = 12 h", if each gives one and all have the same unit."""
    matches = [_FRAME_TITLE.fullmatch(lower_case(title).strip()) for title in titles]
    found = [match for match in matches if match]
    if len(found) < len(titles) or len({match["unit"] for match in found}) != 1:
        return None
    values = [float(match["number"].replace(",", ".")) for match in found]
    return TitledFrames(found[0]["word"], values)


def is_density(name: str) -> bool:
    return bool(_DENSITY.search(reduced(name)))


def is_lane(name: str) -> bool:
    return bool(_LANE.fullmatch(reduced(name)))


def is_condition(name: str) -> bool:
    return bool(_CONDITION.fullmatch(reduced(name)))


def is_group(name: str) -> bool:
    return bool(_GROUP.fullmatch(reduced(name)))


def is_replicate(name: str) -> bool:
    """Whether the column tells repeats of an experiment apart, as a plate, donor or date does."""
    is_specimen = _SPECIMEN.fullmatch(reduced(name))
    return is_lane(name) or bool(is_specimen or _DATE.search(_in_words(name)))


def may_name_lanes(name: str) -> bool:
    """Whether rows that differ in this column usually come from different dishes."""
    return is_lane(name) or is_condition(name) or bool(_SPECIMEN.fullmatch(reduced(name)))


def is_type(name: str) -> bool:
    return bool(_TYPE.fullmatch(reduced(name)))


def is_label(name: str) -> bool:
    """Whether the column names a cell, its lane, its condition or its type."""
    return may_name_lanes(name) or is_type(name) or bool(best_matches([name], TRACK))


def describes_cell(name: str) -> bool:
    """Whether the column says something of a cell itself, such as its mother, its age or its y."""
    words = re.sub(r" (n|num)$", "", _in_words(name))  # At the end, these mean "number".
    patterns = (_OTHER_MEANING, _OTHER_AXIS, _FRAME_WORD)
    return bool(_OF_A_CELL.search(reduced(name))) or any(each.search(words) for each in patterns)


def across_column(names: list[str], position: int) -> int | None:
    """The column whose name is that of the positions, but with y for x, or with x for y."""
    along = reduced(names[position])
    swaps = {"x": "y", "y": "x"}
    twins = [
        along[:place] + swaps[letter] + along[place + 1 :]
        for place, letter in enumerate(along)
        if letter in swaps
    ]
    found = best_matches(names, tuple(map(re.escape, [*twins, "y"])))
    return found[0] if len(found) == 1 and found[0] != position else None


def is_displacement(name: str) -> bool:
    """Whether the column holds steps or velocities, which must not be read as positions."""
    # The folded name keeps what stands in brackets, as in "X (displacement)".
    return bool(_DISPLACEMENT.search(reduced(name)) or _DISPLACEMENT.search(folded(name)))


def mentions_x(name: str) -> bool:
    """Whether a displacement's name, such as "dx" or "TrajectoryX", says that it is along x."""
    return bool(_ALONG_X.search(_in_words(name)))


def mentions_frames(name: str) -> bool:
    """Whether the name has a word for frames or time, in whatever sense."""
    return bool(_FRAME_WORD.search(_in_words(name)))


def frame_candidates(names: list[str]) -> list[list[int]]:
    """The columns with a longer name that may mean the frame, as one list for each rank."""
    phrases = {index: _in_words(name) for index, name in enumerate(names)}
    eligible = [index for index in phrases if not _OTHER_MEANING.search(phrases[index])]
    ranked = []
    for pattern in _FRAME_PHRASES:
        ranked.append([index for index in eligible if re.search(pattern, phrases[index])])
    return ranked


def best_matches(names: list[str], ranks: Ranks) -> list[int]:
    """The columns that match the best of the patterns that any column matches."""
    reduced_names = [reduced(name) for name in names]
    for pattern in ranks:
        found = [index for index, name in enumerate(reduced_names) if re.fullmatch(pattern, name)]
        if found:
            return found
    return []


def columns_named(names: list[str], wanted: str | int | None) -> list[int]:
    """The columns with exactly the name that a user gave, or else with nearly that name.

    A number, or None, is no column's name.
    """
    if not isinstance(wanted, str):
        return []
    for simplify in (str.strip, folded, reduced):
        target = simplify(wanted)
        found = [index for index, name in enumerate(names) if simplify(name) == target]
        if target and found:
            return found
    return []


def find_column(names: list[str], wanted: str | int) -> int:
    """The one column with that name, or else with that number from 1."""
    found = columns_named(names, wanted)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{list_columns(names, found)} share the name {show(wanted)}; give the column's number."
        )
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    hint = suggest(wanted, names)
    if not hint.startswith("Did you mean"):
        # No name is near. Our own list gives the columns' numbers too, and is never too long.
        hint = f"Choose from {list_columns(names, range(len(names)))}."
    raise InputError(f"it has no column {show(wanted)}. {hint}")


def find_columns(names: list[str], wanted: Columns) -> list[int]:
    """Like `find_column`, for a list or for a text with commas. A name may itself have commas."""
    if wanted is None:
        return []
    if isinstance(wanted, str) and wanted.strip() not in names:
        wanted = wanted.split(",")
    elif isinstance(wanted, str) or not np.iterable(wanted):
        wanted = [wanted]  # type: ignore[list-item]
    return list(dict.fromkeys(find_column(names, each) for each in wanted))


def list_columns(names: list[str], indices: Iterable[int]) -> str:
    """These columns for a message, as in "'x' (no. 1), 'y' (no. 2)"."""
    entries = [
        f"{names[index][:LONGEST_LISTED_NAME]!r} (no. {index + 1})"
        for index in indices
        if index < len(names)
    ]
    listed = ", ".join(entries[:MOST_LISTED])
    if len(entries) > MOST_LISTED:
        listed += f" and {len(entries) - MOST_LISTED} more"
    return listed
