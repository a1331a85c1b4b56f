"""Reading a file that a person saved: as bytes, as text, or as TOML.

Settings and lessons come as TOML. They are only data: nothing in them is evaluated.
"""

import codecs
import math
import re
import tomllib
from pathlib import Path
from typing import Any

from pde_companion.inputs.checks import InputError, show

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_DOS_END_OF_FILE = b"\x1a"  # Some old programs end a file with this character, Ctrl-Z.
_MAX_TOML_BYTES = 1_000_000
_LONGEST_QUOTED_ERROR = 200  # characters


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole file, unless it has more bytes than the limit."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not a file; give the path of one.")
        if size > limit:
            raise InputError(f"{path} is over the limit of {limit / 10**6:g} MB; shorten it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def in_utf_8(content: bytes) -> bytes:
    """The text in UTF-8. It may have been saved so, or in UTF-16 or Western Windows' code page.

    The library would choose the reading that looks most like prose. Labels such as "ΔN" and "+/+"
    do not, and it garbled 51 of 600 small UTF-8 files that had some. So it is asked for all valid
    readings, of which we take the first in a fixed order.
    """
    if content.isascii() and b"\0" not in content:  # Decoding would add a sixth to a table's time.
        return content.rstrip(_DOS_END_OF_FILE)

    from charset_normalizer import from_bytes

    readings = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf)
    in_order = sorted(readings, key=lambda one: (one.encoding != "utf_8", one.encoding != "cp1252"))
    for reading in in_order:
        utf_8 = content if reading.encoding == "utf_8" else str(reading).encode()
        if b"\0" not in utf_8:
            return utf_8.removeprefix(codecs.BOM_UTF8).rstrip(_DOS_END_OF_FILE)
    raise InputError("it is not text in a known encoding; save it as UTF-8.")


def read_toml(path: Path) -> dict[str, Any]:
    """The file's keys and values."""
    content = read_bytes(path, _MAX_TOML_BYTES)
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", in_utf_8(content).decode()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error!s:.{_LONGEST_QUOTED_ERROR}}") from None


def check_version(version: object, newest: int) -> None:
    """Refuse a file's `format_version` unless it is a whole number from 1 to `newest`."""
    if type(version) is not int or version < 1:  # isinstance would let True pass for 1.
        raise InputError(
            f"format_version is {show(version)}; "
            "write a whole number without quotes, or delete the line."
        )
    if version > newest:
        raise InputError(
            f"format_version is {version}, and this cellagents reads up to {newest}; "
            "upgrade cellagents."
        )
