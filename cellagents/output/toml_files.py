"""Reading a TOML file that a person wrote, perhaps in Notepad, and writing one for a person.

Settings and lessons come in such files. They are only data: nothing in them is evaluated.
"""

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from pde_companion.inputs.checks import AccuracyWarning, InputError, show

from .decoding import WESTERN_WINDOWS, decode_text, without_end_mark

SETTINGS_VERSION = 2  # The commands write such files, and so does a fit, for its model.
MAX_BYTES = 1_000_000
_LONGEST_QUOTED_ERROR = 200  # characters
_CURLY_QUOTES = "“”‘’"
_NO_BREAK_SPACE = "\xa0"
# A list or a table of numbers, which the TOML writer spreads over one line for each number.
_NUMBERS_ON_MANY_LINES = re.compile(r"\[\n[-+\d.e,\s\[\]]*?\n\]")


def read_toml(path: Path) -> dict[str, Any]:
    """Return the file's keys and values, or raise an `InputError` that says what to mend."""
    decoded = decode_text(_read_bytes(path))
    if decoded.encoding == WESTERN_WINDOWS:
        warnings.warn(_guessed_words_warning(path, decoded.text), AccuracyWarning, stacklevel=2)
    text = without_end_mark(decoded.text).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = str(error)[:_LONGEST_QUOTED_ERROR]
        remedy = _remedy(_line_at_fault(text, str(error)))
        raise InputError(f"{path} is not valid TOML ({cause}); {remedy}.") from None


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


def _read_bytes(path: Path) -> bytes:
    if not path.is_file():
        as_notepad_names_it = path.with_name(path.name + ".txt")
        if as_notepad_names_it.is_file():
            remedy = f"Notepad may have saved it as {as_notepad_names_it.name}; give that"
        else:
            remedy = "check the path"
        raise InputError(f"There is no file {path}; {remedy}.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}); check its permissions.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB; give a short TOML file.")
    return content


def _guessed_words_warning(path: Path, text: str) -> str:
    """Name the words that a wrong guess at the code page would have garbled, each once."""
    words = [word for word in text.split() if not word.isascii()]
    distinct_words = list(dict.fromkeys(words))
    return (
        f"{path} is not UTF-8, so {show(distinct_words)} is a guess; "
        "save it as UTF-8 if that is wrong."
    )


def _line_at_fault(text: str, error: str) -> str:
    """The line that tomllib's message names, as in "(at line 3, column 7)", or else ""."""
    number = error.partition("at line ")[2].partition(",")[0]
    if not number.isdecimal():
        return ""
    return text.split("\n")[int(number) - 1]


def _remedy(line: str) -> str:
    """Advice on a line that is not valid TOML. Most such lines were pasted from elsewhere."""
    if "\\" in line:
        return "put text with backslashes in single quotes"
    if _NO_BREAK_SPACE in line:
        return "retype that line's spaces, since one is a no-break space"
    if any(quote in line for quote in _CURLY_QUOTES):
        return "use straight quotes"
    return 'write each line as key = value, with a point in decimals and text in "quotes"'


def as_toml(paragraphs: list[dict[str, object]]) -> str:
    """Write keys and values as TOML, with an empty line after each paragraph of them."""
    import tomli_w

    text = "\n".join(tomli_w.dumps(paragraph) for paragraph in paragraphs if paragraph)
    return _NUMBERS_ON_MANY_LINES.sub(_on_one_line, text)


def _on_one_line(numbers: re.Match[str]) -> str:
    """Turn "[\\n 1,\\n 2,\\n]" into "[1, 2]"."""
    line = " ".join(numbers[0].split())
    return line.replace("[ ", "[").replace(", ]", "]").replace(" ]", "]")
