"""Reading a TOML file that a person wrote, perhaps in Notepad. It is only data: nothing in it is evaluated."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from pde_companion import InputError

MAX_BYTES = 1_000_000
_CURLY = "“”‘’"


def read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        renamed = path.with_name(path.name + ".txt")
        hint = f"Notepad may have saved it as {renamed.name}; give that" if renamed.is_file() else "check the path"
        raise InputError(f"There is no file {path}; {hint}.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}); check its permissions.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB; give a short TOML file.")
    text = _decoded(content).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML ({str(error)[:200]}); {_remedy(text, str(error))}.") from None


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # what Notepad calls ANSI


def _remedy(text: str, error: str) -> str:
    number = error.partition("at line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdecimal() else ""
    if "\\" in line:
        return "put text with backslashes in single quotes"
    if any(quote in line for quote in _CURLY):
        return "use straight quotes"
    return 'write each line as key = value, with a point in decimals and text in "quotes"'
