"""Files that are no table: saying what they are, and what to export in their place."""

import re
from typing import NamedTuple

from cellagents.data.numbers import count_numbers
from cellagents.data.rows import Row, filled_width, later_half
from cellagents.output.option_names import worded_for
from pde_companion.inputs.checks import InputError


class _Format(NamedTuple):
    kind: str
    remedy: str


_EXPORT = "export the table of positions as CSV"
_MEASURE = (
    "measure the cells in it, as with TrackMate or CellProfiler, and export their positions as CSV"
)
_UNPACK = "unpack it, and give the table inside"

_NETCDF = rb"\x89HDF|CDF[\1\2\5]"  # Our own saved runs begin so.

# Each key is a pattern for the bytes with which such a file begins, its "magic number".
_BINARY_FORMATS = {
    # PNG, JPEG, GIF, TIFF in either byte order, Zeiss's CZI and Nikon's ND2.
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]|ZISRAWFILE|\xda\xce\xbe\x0a": _Format(
        "an image", _MEASURE
    ),
    # AVI, and MP4 or QuickTime.
    rb"RIFF....AVI |\0...ftyp": _Format("a movie", _MEASURE),
    rb"Iout\0": _Format("an ImageJ selection", "measure it in ImageJ, and save the Results table"),
    rb"%PDF-": _Format("a PDF document", _EXPORT),
    rb"\{\\rtf": _Format("a rich-text document", "save it as plain text"),
    rb"MATLAB \d\.\d MAT-file": _Format("a MATLAB file", "export the positions with writematrix"),
    _NETCDF: _Format("an HDF5 or NetCDF file", _EXPORT),
    rb"\x93NUMPY": _Format("a NumPy array", "export it with numpy.savetxt"),
    rb"\x80[\2-\5]": _Format("a Python pickle", _EXPORT),
    rb"PAR1\x15|ARROW1\0": _Format("a Parquet or Arrow file", _EXPORT),
    rb"SQLite format 3\0": _Format("a database", _EXPORT),
    # gzip, bzip2, xz, 7-Zip and RAR.
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": _Format("a compressed file", _UNPACK),
}

# Each key is a pattern for how such a text begins. The special kinds of XML come before XML itself.
_TEXT_FORMATS = {
    r"(?=<).*<TrackMate\b": _Format(
        "TrackMate's XML", "in TrackMate, open Spots and export the spots table as CSV"
    ),
    r"(?=<).*<(?:!doctype html|html|table)\b": _Format(
        "a web page (HTML)", f"download the file itself, or {_EXPORT}"
    ),
    r"<(?:\?xml|!--|[a-z][^<>]*>\s*<)": _Format("XML", f"in the program that wrote it, {_EXPORT}"),
    r"\{\s*\"|\[\s*[\[{]|\[\s*-?\d[\d.]*\s*,": _Format("JSON", _EXPORT),
    r"version https://git-lfs": _Format(
        "a Git LFS pointer", "fetch the file itself with `git lfs pull`"
    ),
}
_CHARACTERS_SEARCHED = 2000

# One of these is in the zip archive of an OpenDocument file, an .xlsb workbook or a Numbers file.
_OTHER_SPREADSHEET_ENTRIES = {"content.xml", "xl/workbook.bin", "Index/Document.iwa"}


def refuse_binary_format(content: bytes) -> None:
    """Refuse images, movies, archives and other binary files of known kinds."""
    for pattern, (kind, remedy) in _BINARY_FORMATS.items():
        if re.match(pattern, content, re.DOTALL):
            if pattern == _NETCDF:
                resuming = worded_for(command="--resume", python="Run.load")
                remedy += f"; a saved run goes on with {resuming}"
            raise InputError(f"it is {kind}, not a text table or a workbook; {remedy}.")


def refuse_text_format(text: str) -> None:
    """Refuse XML, JSON and the like, and a binary file of unknown kind that was decoded as text."""
    if "\0" in text:
        raise InputError(f"it is binary, not a text table or a workbook; {_EXPORT}.")
    start = text[:_CHARACTERS_SEARCHED].lstrip()
    for pattern, (kind, remedy) in _TEXT_FORMATS.items():
        if re.match(pattern, start, re.DOTALL | re.IGNORECASE):
            raise InputError(f"it is {kind}, not a table; {remedy}.")


def refuse_prose(sample: list[Row]) -> None:
    """Refuse lines of words that stand in no columns, such as notes, a log or a script."""
    if len(sample) < 2:
        return
    rows = [fields for _, fields in later_half(sample)]
    words = [word for fields in rows for word in " ".join(fields).split()]
    widths = {filled_width(fields) for fields in rows}
    is_in_columns = len(widths) == 1 and widths != {1}
    has_long_lines = len(words) > 3 * len(rows)
    has_few_numbers = count_numbers(words) < len(words) / 4
    if has_long_lines and has_few_numbers and not is_in_columns:
        raise InputError(
            f"it is text, such as notes or a script, not a table; {_EXPORT}."
        ) from None


def refuse_other_archive(entries: list[str]) -> None:
    """Refuse a zip archive with these entries, unless it is an .xlsx workbook."""
    if any(re.search(r"workbook\d*\.xml$", entry, re.IGNORECASE) for entry in entries):
        return
    if _OTHER_SPREADSHEET_ENTRIES.intersection(entries):
        raise InputError("it is an OpenDocument, .xlsb or Numbers file; save it as .xlsx or .csv.")
    if "[Content_Types].xml" in entries:
        raise InputError(f"it is an Office document, not a workbook; {_EXPORT}.")
    raise InputError(f"it is a zip archive, not a table; {_UNPACK}.")
