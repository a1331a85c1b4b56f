"""A folder of results, which one command claims for as long as it runs.

Three rules hold for every command, and for every Python function that takes `out`:

1. No two of them work in one folder at the same time.
2. A folder never mixes the files of two runs. When an earlier result is replaced, all of it goes.
3. Only our own files are deleted, and no input is ever replaced.

For the last two, the folder has a hidden list of the files that we wrote there, with a checksum of
each. A file that differs from its checksum has been changed by the user, and so is theirs.
"""

import contextlib
import glob
import hashlib
import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path

from pde_companion import InputError

from .files import after_each_write, check_free, explained, write_text
from .page_format import FORMATS

LIST_NAME = ".cellagents-files.json"
LOCK_NAME = ".cellagents.lock"

# A command records its flags under the first name, or under the second if the user has the first.
SETTINGS_NAMES = ("settings.toml", "settings-used.toml")
# Such a record starts with these words and the command's name.
OPENING = "# To repeat: cellagents "

# A lock that a killed process has left behind is cleared at one try, and taken at the next.
SECONDS_TO_LOCK = 0.3

# Each file's checksum by its name. None means that the file is probably ours, but we cannot tell.
Checksums = dict[str, str | None]

_claim_in_hand: ContextVar["Claim | None"] = ContextVar("claim_in_hand", default=None)


@contextlib.contextmanager
def claimed(folder: Path, command: str, inputs: Iterable[Path] = ()) -> Iterator["Claim"]:
    """Keep all others out of the folder. If nothing is written, no trace is left.

    A command and the Python function that it calls share one claim.

    Args:
        folder: It is made if need be.
        command: The name of the command or the function, such as "fit".
        inputs: The files that it reads.
    """
    outer = _claim_in_hand.get()
    if outer is not None and (outer.folder, outer.command) == (folder, command):
        yield outer
        return

    check_free([folder / LIST_NAME], overwrite=True)
    with _made(folder), _locked(folder):
        claim = Claim(folder, command, inputs)
        token = _claim_in_hand.set(claim)
        try:
            with after_each_write(claim.note_written):
                yield claim
        finally:
            _claim_in_hand.reset(token)


def claim_in_hand() -> "Claim":
    """The claim of the command that is running."""
    claim = _claim_in_hand.get()
    assert claim is not None
    return claim


class Claim:
    """One command's hold on a folder. Before any work, it calls `reserve` or `take_up`.

    Attributes:
        settings_name: The file in which the command's flags are recorded, if they are.
        removed: The files of the earlier result that have gone, and have no successor.
    """

    def __init__(self, folder: Path, command: str, inputs: Iterable[Path]) -> None:
        self.folder = folder
        self.command = command
        self.settings_name: str | None = None
        self.removed: list[str] = []
        self._inputs = [path for path in inputs if path.exists()]
        self._reserved: list[str] = []
        self._replaces_earlier = False

        self._of_other_commands = self._read_list()
        self._earlier = self._of_other_commands.pop(command, {})
        self._written: Checksums = {}

    def choose_settings_name(self) -> None:
        """The command will record its flags too. A settings file of the user's own is spared."""
        name, other_name = SETTINGS_NAMES
        is_users = (self.folder / name).exists() and not self._is_our_record(name)
        if is_users:
            self._earlier.pop(name, None)
        self.settings_name = other_name if is_users else name

    def reserve(
        self,
        names: Sequence[str],
        overwrite: bool,
        optional: Iterable[str] = (),
        resumed: Collection[str] = (),
    ) -> None:
        """Check that a new result can be written. An earlier one goes when its first file is.

        Args:
            names: The files to be written. The first is the one that every such result has.
            overwrite: Whether an earlier result may be replaced.
            optional: The files that the command writes with other flags.
            resumed: The inputs that the command carries on, and so may replace.
        """
        self._prepare(names, optional, resumed)
        check_free([self.folder / name for name in [*self._reserved, *self._earlier]], overwrite)
        left_over = [
            name
            for name in self._earlier
            if name not in self._reserved and not self._is_unchanged(name)
        ]
        if left_over:
            raise InputError(
                f"{self.folder} holds {', '.join(left_over)}, which would pass for part of the new "
                "results. cellagents deletes only files that it knows to be its own and "
                "unchanged, so move or delete that yourself, or choose another folder."
            )
        self._replaces_earlier = True

    def take_up(self, names: Sequence[str], resumed: Sequence[str]) -> None:
        """As `reserve`, for work that goes on in its folder, and so replaces its own files unasked.

        Args:
            names: The files to be written anew.
            resumed: Those from which the work goes on. Without the first, it is only beginning.
        """
        self._prepare([*resumed, *names], (), resumed)
        check_free([self.folder / name for name in self._reserved], overwrite=True)
        if not (self.folder / resumed[0]).exists():
            for name in self._existing(_in_every_format([*names, *self._reserved])):
                raise InputError(
                    f"{self.folder / name} exists, but not from a {self.command} that can go on; "
                    "choose another folder."
                )
        for name in self._existing(self._reserved):
            is_ours = name in self._earlier and (
                self._earlier[name] is None or self._is_unchanged(name)
            )
            if name not in resumed and not is_ours:
                raise InputError(
                    f"{self.folder / name} is not as the {self.command} left it, and would be "
                    "replaced; move it or rename it first."
                )
        for name in self._earlier.keys() & SETTINGS_NAMES:
            self._written[name] = self._earlier.pop(name)  # They still describe the same work.

    def note_written(self, path: Path) -> None:
        """Put a file that has just been written on the list, if it is one of the results."""
        name = self.name_of(path)
        if name not in self._reserved:
            return
        self._earlier.pop(name, None)
        self._written[name] = checksum(path)
        if self._replaces_earlier:
            self.remove_earlier()
        self._write_list()

    def remove_earlier(self) -> None:
        """Delete what is left of the earlier result."""
        for name in self._existing(self._earlier):
            if name in self._reserved or self._is_unchanged(name):
                (self.folder / name).unlink()
                if name not in self._reserved:
                    self.removed.append(name)
        self._earlier = {}

    def name_of(self, path: Path) -> str | None:
        """The file's name as seen from the folder, or None if it lies elsewhere."""
        folder = self.folder.resolve()
        path = path.parent.resolve() / path.name
        return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else None

    def _prepare(
        self, names: Sequence[str], optional: Iterable[str], resumed: Collection[str]
    ) -> None:
        """Refuse what no flag can allow, and work out which files are the earlier result's."""
        self._reserved = [*names, *([self.settings_name] if self.settings_name else [])]
        self._refuse_other_commands()
        for name in self._existing(self._reserved):
            # Repeating a command from its own record, in its own folder, only renews that record.
            is_renewed = name in resumed or (name in SETTINGS_NAMES and self._is_unchanged(name))
            if self._is_input(name) and not is_renewed:
                raise InputError(
                    f"{self.folder / name} is an input, and a result would replace it; "
                    "choose another folder."
                )

        if not self._earlier and (self.folder / names[0]).exists():
            # The results have no list, as after copying them. Only the files' names are left.
            self._earlier = dict.fromkeys(_in_every_format([*self._reserved, *optional]))
        self._earlier = {
            name: self._earlier[name]
            for name in self._existing(self._earlier)
            if name in self._reserved or not self._is_input(name)
        }
        for name in self._earlier.keys() & resumed:
            self._written[name] = self._earlier.pop(name)
        self._delete_drafts()

    def _refuse_other_commands(self) -> None:
        """A record of flags speaks for its whole folder. Without one, functions can share it."""
        others = {name: list(files) for name, files in self._of_other_commands.items()}
        for name in self._existing(SETTINGS_NAMES):
            recorded = self._command_recorded_in(name)
            if recorded not in (None, self.command) and not self._is_input(name):
                others.setdefault(str(recorded), []).append(name)
        for command, files in others.items():
            existing = self._existing(files)
            if existing and (self.settings_name or set(existing) & set(SETTINGS_NAMES)):
                raise InputError(
                    f"{self.folder} holds the results of {command!r}, such as {existing[0]}. "
                    f"Those of {self.command!r} need a folder of their own; choose another."
                )

    def _delete_drafts(self) -> None:
        """A process that is killed while it writes leaves its draft behind."""
        for name in self._reserved:
            path = self.folder / name
            start, end = glob.escape(f".{path.stem}-"), glob.escape(path.suffix)
            for draft in path.parent.glob(start + "[0-9a-f]" * 8 + end):
                draft.unlink()

    def _existing(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if (self.folder / name).is_file()]

    def _is_input(self, name: str) -> bool:
        return any(path.samefile(self.folder / name) for path in self._inputs)

    def _is_unchanged(self, name: str) -> bool:
        """Whether the file is exactly as the earlier result left it."""
        listed = self._earlier.get(name)
        return listed is not None and listed == checksum(self.folder / name)

    def _is_our_record(self, name: str) -> bool:
        if self._earlier.get(name) is not None:
            return self._is_unchanged(name)
        # With no checksum to go by, a record that is given as an input may well have been edited.
        return self._command_recorded_in(name) is not None and not self._is_input(name)

    def _command_recorded_in(self, name: str) -> str | None:
        with (self.folder / name).open(encoding="utf-8", errors="replace") as file:
            opening = re.match(rf"{OPENING}(\w+)", file.readline(100))
        return opening[1] if opening else None

    def _read_list(self) -> dict[str, Checksums]:
        """Each command's files. The list may come from anyone, so no name may lead outside."""
        try:
            listed = json.loads((self.folder / LIST_NAME).read_bytes())
            return {
                command: {
                    name: each
                    for name, each in files.items()
                    if self.name_of(self.folder / name) == name
                }
                for command, files in listed.items()
            }
        except (FileNotFoundError, ValueError, AttributeError):
            return {}

    def _write_list(self) -> None:
        listed = self._of_other_commands | {self.command: self._earlier | self._written}
        write_text(json.dumps(listed, indent=1), self.folder / LIST_NAME)


def checksum(path: Path) -> str | None:
    """The SHA-256 of a file, or None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _in_every_format(names: Iterable[str]) -> Iterator[str]:
    """The names, with each figure's under every extension that it can have."""
    for name in names:
        stem, _, extension = name.rpartition(".")
        yield from (f"{stem}.{each}" for each in FORMATS) if extension in FORMATS else [name]


@contextlib.contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Make the folder and its parents. Those that are still empty afterwards are taken away."""
    new_folders = [each for each in (folder, *folder.parents) if not each.exists()]
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            for each in new_folders:
                each.rmdir()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other processes out. The operating system frees the lock if this one is killed."""
    import filelock

    def try_to_take(lock: filelock.BaseFileLock) -> bool:
        with contextlib.suppress(filelock.Timeout):
            lock.acquire(SECONDS_TO_LOCK)
        return lock.is_locked

    path = folder / LOCK_NAME
    lock: filelock.BaseFileLock = filelock.FileLock(path)
    remedy = "wait for it, or choose another folder"
    try:
        is_ours = try_to_take(lock)
    except OSError:
        # Some network drives have no locks. There, the lock is a file that names its holder.
        with explained(folder):
            path.unlink(missing_ok=True)
            path = path.with_suffix(".holder")
            lock = filelock.SoftFileLock(path)
            is_ours = try_to_take(lock)
        remedy += f". If it was killed on another computer, delete {path}"
    if not is_ours:
        raise InputError(f"Another command is at work in {folder}; {remedy}.")
    try:
        yield
    finally:
        # Deleted after its release, the file could already be another's lock.
        with contextlib.suppress(OSError):
            path.unlink()
        lock.release()
