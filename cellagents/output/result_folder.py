"""A folder of results, which one command claims for as long as it runs.

Three rules hold for every command, and for every Python function that takes `out`:

1. No two of them work in one folder at the same time.
2. A folder never mixes the files of two runs. When an earlier result is replaced, all of it goes.
3. We replace or delete only files that we wrote, and never an input.

For the last two, the folder has a hidden list of the files that we wrote there, with a checksum of
each. If the list is missing, as it can be after copying, only the files' names are left to go by.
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

# The file by which each command's results are recognised in a folder that has no list.
MAIN_FILES = {
    "run": "run.nc",
    "pde": "pde.nc",
    "sweep": "sweep.json",
    "replicate": "replicate_density.csv",
    "fit": "fit.csv",
    "paper": "claims.md",
}

Checksums = dict[str, str | None]  # by the file's name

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
        self._is_new_result = False

        self._of_other_commands = self._read_list()
        self._is_unlisted = command not in self._of_other_commands and self._has_results_of(command)
        self._earlier = self._of_other_commands.pop(command, {})  # the files of the earlier result
        self._present: Checksums = {}  # those of this one

    def choose_settings_name(self, keep_earlier: bool = False) -> None:
        """The command will record its flags too. A settings file of the user's own is spared.

        Args:
            keep_earlier: Whether to spare the earlier record too, since it still tells how the
                result was begun.
        """
        name, other_name = SETTINGS_NAMES
        self.settings_name = name
        if not (self.folder / name).exists():
            return
        if self._is_unlisted:
            is_record = self._command_on_record() == self.command
        else:
            is_record = self._is_unchanged(name)
        if is_record and keep_earlier:
            self._keep([name])
        if keep_earlier or not is_record:
            self._earlier.pop(name, None)
            self.settings_name = other_name
            if other_name in self._existing(self._earlier) and not self._is_unchanged(other_name):
                self._refuse_inputs([other_name])

    def reserve(
        self,
        names: Sequence[str],
        overwrite: bool,
        optional: Iterable[str] = (),
        kept: Collection[str] = (),
    ) -> None:
        """Check that a new result can be written. The earlier one goes when its first file is.

        Args:
            names: The files to be written.
            overwrite: Whether an earlier result may be replaced.
            optional: The files that the command writes with other flags.
            kept: Those of the earlier files that the command carries on, and so does not remove.
        """
        if self.settings_name is None and self._command_on_record() == self.command:
            optional = [*optional, SETTINGS_NAMES[0]]  # It would not describe the new result.
        self._prepare(names, optional, kept)
        check_free([self.folder / name for name in [*self._reserved, *self._earlier]], overwrite)
        self._refuse_leftovers()
        self._is_new_result = True

    def take_up(self, names: Sequence[str], kept: Sequence[str]) -> None:
        """As `reserve`, for work such as a sweep's, which goes on in its folder without a flag.

        Args:
            names: The tables and figures, which are written anew each time.
            kept: The files in which the work is stored as it goes.
        """
        in_the_way = self._existing(_in_every_format([*names, *kept]))
        if not self._has_results_of(self.command) and in_the_way:
            self._refuse_other_commands()
            self._refuse_inputs(in_the_way)
            raise InputError(
                f"{self.folder / in_the_way[0]} exists, but not from a {self.command} that can go "
                "on; choose another folder."
            )
        self._prepare([*names, *kept], (), kept)
        check_free([self.folder / name for name in self._reserved], overwrite=True)
        # A record that is not written anew still tells how the same work was begun.
        self._keep((self._earlier.keys() & SETTINGS_NAMES) - set(self._reserved))
        self._refuse_leftovers()
        if self._is_unlisted:
            self._earlier = {name: checksum(self.folder / name) for name in self._earlier}
        for name in self._earlier:
            if not self._is_unchanged(name):
                raise InputError(
                    f"{self.folder / name} is not as the {self.command} left it, and would be "
                    "replaced; move it or rename it first."
                )

    def note_written(self, path: Path) -> None:
        """Put a file that has just been written on the list, if it is one of the results."""
        name = self.name_of(path)
        if name not in self._reserved:
            return
        self._earlier.pop(name, None)
        self._present[name] = checksum(path)
        if self._is_new_result:
            self.remove_earlier()
        listed = self._of_other_commands | {self.command: self._earlier | self._present}
        write_text(json.dumps(listed, indent=1), self.folder / LIST_NAME)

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
        self, names: Sequence[str], optional: Iterable[str], kept: Collection[str]
    ) -> None:
        """Work out which files are the earlier result's, and refuse what no flag can allow."""
        self._reserved = [*names, *([self.settings_name] if self.settings_name else [])]
        self._refuse_other_commands()
        self._refuse_inputs(set(self._existing(names)) - set(kept))

        if self._is_unlisted:
            self._earlier = dict.fromkeys(_in_every_format([*self._reserved, *optional]))
        self._keep(name for name in self._existing(kept) if name in names or name in self._earlier)
        # An earlier result's file that now serves as data has become the user's.
        self._earlier = {
            name: self._earlier[name]
            for name in self._existing(self._earlier)
            if name in self._reserved or not self._is_input(name)
        }
        for name in self._existing(self._reserved):
            if name not in self._earlier | self._present:
                raise InputError(
                    f"{self.folder / name} exists already, and is not from an earlier "
                    f"{self.command}; move it, or choose another folder."
                )
        self._delete_drafts()

    def _keep(self, names: Iterable[str]) -> None:
        """Count these files of the earlier result as part of the present one."""
        for name in names:
            self._present[name] = self._earlier.pop(name, None)

    def _refuse_inputs(self, names: Iterable[str]) -> None:
        for name in names:
            if self._is_input(name):
                raise InputError(
                    f"{self.folder / name} is an input, and a result would replace it; "
                    "choose another folder."
                )

    def _refuse_leftovers(self) -> None:
        """Stop if an earlier file would be neither replaced nor safe to delete."""
        leftovers = [
            name
            for name in self._earlier
            if name not in self._reserved and not self._is_unchanged(name)
        ]
        if leftovers:
            raise InputError(
                f"{self.folder} holds {', '.join(leftovers)}, which would pass for part of the new "
                "results. cellagents deletes only files that it knows to be its own and "
                "unchanged, so move or delete that yourself, or choose another folder."
            )

    def _refuse_other_commands(self) -> None:
        """Stop if a `settings.toml` would stand beside results that it does not describe.

        The Python functions write no such file, and their files have different names. So they can
        share a folder with each other, but not with a command.
        """
        others = {name: self._existing(files) for name, files in self._of_other_commands.items()}
        on_record = self._command_on_record()
        if on_record in MAIN_FILES.keys() - {self.command} and self._has_results_of(on_record):
            others[on_record] = [MAIN_FILES[on_record], SETTINGS_NAMES[0]]
        for command, files in others.items():
            has_record = any(name in SETTINGS_NAMES for name in files)
            if files and (has_record or self.settings_name):
                raise InputError(
                    f"{self.folder} holds the results of {command!r}, such as {files[0]}. "
                    f"Those of {self.command!r} need a folder of their own; choose another."
                )

    def _delete_drafts(self) -> None:
        """A process that is killed while it writes leaves its draft behind."""
        for name in [*self._reserved, LIST_NAME]:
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

    def _has_results_of(self, command: str) -> bool:
        return (self.folder / MAIN_FILES[command]).is_file()

    def _command_on_record(self) -> str:
        """The command that wrote the folder's settings.toml, or "" if none did."""
        if not self._existing(SETTINGS_NAMES[:1]):
            return ""
        with (self.folder / SETTINGS_NAMES[0]).open(encoding="utf-8", errors="replace") as file:
            opening = re.match(rf"{OPENING}(\w+)", file.readline(100))
        return opening[1] if opening else ""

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
