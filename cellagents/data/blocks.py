"""Tables that come in blocks, one for each track or frame.

A block is a run of rows under a title such as "Track 3" or "t = 12 h", or under a repeat of the
header.
"""

import re
from typing import NamedTuple

import numpy as np

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError

from .column_names import is_unit
from .rows import filled_texts

_TRACK_TITLE = (
    r"(?:track|trajectory|cell|object|particle)[\W_]*(?:id|no|nr|number)?[\W_]*\d+(?:[.,]0)?"
)
_FRAME_TITLE = r"(?:frame|slice|time|t)[\s_#:=]*(?P<frame>\d+(?:[.,]\d+)?)\s*(?P<unit>[^\W\d]*)"
# A title may be written as a comment, and may end in a colon.
_TITLE = re.compile(rf"[%#\s]*(?:{_TRACK_TITLE}|{_FRAME_TITLE})\s*:?", re.IGNORECASE)


class Title(NamedTuple):
    """What a block's title says. A track's title gives no frame."""

    frame: float | None = None
    unit: str = ""  # in lower case


class Block(NamedTuple):
    """Where a block begins, and its title if it has one."""

    start: int  # This many rows of values come before it.
    title: Title | None


def read_title(fields: list[str]) -> Title | None:
    """Read a row such as "track #, 3" or "t = 12 h". Any other row gives None."""
    match = _TITLE.fullmatch(" ".join(filled_texts(fields)))
    if match is None:
        return None
    if match["frame"] is None:
        return Title()
    if match["unit"] and not is_unit(match["unit"]):
        return None
    return Title(float(match["frame"].replace(",", ".")), match["unit"].lower())


def is_title(fields: list[str]) -> bool:
    return read_title(fields) is not None


def frames_from_titles(blocks: list[Block], n_rows: int) -> np.ndarray:
    """Each row's frame, in a table with no column of frames. Every title must give one."""
    titles = [block.title or Title() for block in blocks]
    frames = [title.frame for title in titles if title.frame is not None]
    units = {title.unit for title in titles}
    if len(frames) < len(blocks) or len(units) > 1:
        raise InputError(
            f"there are several tables or tracks, in {len(blocks):,} blocks with no column of "
            "frames; export one table with the cells' times, or name that column, or 'none' to "
            f"pool all rows ({option('frame_column')})."
        )
    starts = [block.start for block in blocks]
    return np.repeat(frames, np.diff([*starts, n_rows]))


def check_one_experiment(blocks: list[Block], frames: np.ndarray) -> None:
    """Refuse blocks that are neither tracks nor frames, since they are separate experiments."""
    frames_by_block = np.split(frames, [block.start for block in blocks[1:]])
    block_frame_pairs = sum(len(np.unique(part)) for part in frames_by_block)
    no_block_repeats_a_frame = block_frame_pairs == len(frames)  # as when each is a track
    no_blocks_share_a_frame = block_frame_pairs == len(np.unique(frames))
    if not (no_block_repeats_a_frame or no_blocks_share_a_frame):
        raise InputError(
            f"there are several tables: {len(blocks):,} blocks, each with several cells in the "
            "same frames. Export one alone, or delete the rows between them if they belong "
            "together."
        )
