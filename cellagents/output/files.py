"""Writing results: whole or not at all, and never over earlier ones unasked."""

import contextlib
import os
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pde_companion import InputError

from .interrupts import DeferredInterrupt
from .option_names import option

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
_Value = TypeVar("_Value")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_listener: ContextVar[Callable[[Path], None] | None] = ContextVar("listener", default=None)


def check_free(paths: Iterable[Path], overwrite: bool) -> None:
    """Refuse paths that are taken or cannot be written, and leave nothing behind.

    Call this before the work, so that a long run does not end in a result that cannot be saved.
    """
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder; give a file's name.")
        if path.exists() and not overwrite:
            raise InputError(
                f"{path} exists already; "
                f"choose another place, or allow it with {option('overwrite', True)}."
            )
        nearest_folder = next(parent for parent in path.absolute().parents if parent.exists())
        # The module tempfile will not do for this. On Windows it takes a refusal to mean that the
        # name is in use, and tries billions of others.
        probe = nearest_folder / f".{secrets.token_hex(4)}"
        try:
            probe.touch(exist_ok=False)
            probe.unlink()
            if sys.platform == "win32" and path.exists():
                path.open("rb+").close()  # Windows will not replace a file that is open in Excel.
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """If a write within this block fails, as on a full disk, name the file and not its draft."""
    try:
        yield
    except OSError as error:
        if isinstance(error.__cause__, OSError):
            raise  # A write within this one has failed, and has been named already.
        raise OSError(error.errno, f"Could not write {path}: {error.strerror or error}.") from error


@contextlib.contextmanager
def after_each_write(listener: Callable[[Path], None]) -> Iterator[None]:
    """Within this context, call the listener with each file that `whole_file` has completed."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextlib.contextmanager
def whole_file(path: PathLike, overwrite: bool = True) -> Iterator[Path]:
    """Yield a draft to write to, which replaces `path` only once it is complete and on disk.

    Without `overwrite`, a file that has appeared there in the meantime is spared.
    """
    path = Path(path)
    draft = path.with_name(f".{path.stem}-{secrets.token_hex(4)}{path.suffix}")
    listener = _listener.get()
    with explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if not overwrite:
                check_free([path], overwrite)
            with DeferredInterrupt():  # Ctrl-C must not keep the listener from hearing of it.
                draft.replace(path)
                if listener is not None:
                    listener(path)
        finally:
            draft.unlink(missing_ok=True)


def write_text(text: str, path: PathLike, overwrite: bool = True) -> None:
    """Write text as UTF-8, whole or not at all."""
    with whole_file(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def write_csv(table: "pd.DataFrame", path: PathLike) -> None:
    """Write a table whole or not at all, with no text that a spreadsheet would run as a formula."""
    with whole_file(path) as draft:
        text_columns = table.select_dtypes(exclude=["number", "bool"])
        escaped = {name: table[name].map(spreadsheet_text) for name in text_columns}
        safe_table = table.assign(**escaped).rename(columns=spreadsheet_text)
        safe_table.to_csv(draft, index=False)


def as_before_export(text: str) -> str:
    """Take off an apostrophe that `spreadsheet_text` has put on, as before the type "+/+"."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def spreadsheet_text(value: _Value) -> _Value | str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
