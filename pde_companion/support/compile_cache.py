"""The folder on disk in which Numba keeps the machine code of one function.

Left alone, Numba's cache has three faults. It looks only at the file that defines a function, and
so misses a change to a function that it calls in another file. It trusts damaged machine code,
which can crash the process. And processes that start together each compile for themselves.

So each function gets a folder of its own, with a lock and a *seal*. The seal is a digest of the
folder's files, of all our compiled sources, and of the versions of Python and Numba. Unless it
matches, the folder is emptied before Numba may look into it.
"""

import contextlib
import functools
import hashlib
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import llvmlite.binding
import numba
import platformdirs

# The seal depends on each file that contains one of these: an import of Numba, an import of our
# decorators, or a comment for a file that needs neither.
SIGNS_OF_COMPILED_CODE = (b"numba", b"compiling import", b"# Compiled code reads this file")

POLL_SECONDS = 0.2
# No compile takes this long. A process that still holds the lock must have been suspended.
LONGEST_WAIT_SECONDS = 600


class CacheFolder:
    """One function's folder. Use `folder_for` to get it.

    Attributes:
        code: The subfolder that Numba writes into.
    """

    def __init__(self, path: Path, sources: bytes) -> None:
        self.code = path / "code"
        self._seal = path / "seal"
        self._progress = path / "progress"
        self._lock = path / "lock"
        self._sources = sources

    @contextlib.contextmanager
    def locked(self, while_waiting: Callable[[], None]) -> Iterator[None]:
        """Keep other processes out. If one is in, wait, and call `while_waiting` now and then."""
        import filelock  # Most processes find the code in the cache, and need no lock.

        lock = filelock.FileLock(self._lock)
        give_up_at = time.monotonic() + LONGEST_WAIT_SECONDS
        while time.monotonic() < give_up_at:
            try:
                lock.acquire(timeout=POLL_SECONDS)
                break
            except filelock.Timeout:
                while_waiting()
            except (OSError, NotImplementedError):
                break  # Some network drives have no locks. At worst, work is then done twice.
        try:
            yield
        finally:
            lock.release()

    def is_sealed(self) -> bool:
        """Whether the folder holds undamaged code, made from today's sources by this Numba."""
        try:
            return self._seal.read_bytes() == self._digest()
        except OSError:
            return False

    def seal(self) -> None:
        """Vouch for the present files. If that fails, the next process will compile again."""
        with contextlib.suppress(OSError):
            self._seal.write_bytes(self._digest())

    def empty(self) -> bool:
        """Remove all code from the folder. Returns whether that worked."""
        shutil.rmtree(self.code, ignore_errors=True)
        self.note_progress(0.0)
        return not self.code.exists()

    def note_progress(self, share: float) -> None:
        """Tell processes that are waiting how much of the compile is done."""
        with contextlib.suppress(OSError):
            self._progress.write_text(f"{share:.3f}", "utf-8")

    def progress(self) -> float:
        """The share that was last noted, by any process."""
        try:
            return float(self._progress.read_text("utf-8"))
        except (OSError, ValueError):
            return 0.0

    def _digest(self) -> bytes:
        digest = hashlib.sha256(self._sources + _toolchain().encode())
        for path in sorted(self.code.rglob("*")):
            digest.update(path.name.encode())
            if path.is_file():
                digest.update(path.read_bytes())
        return digest.digest()


def folder_for(function: Callable[..., object], sources: bytes) -> CacheFolder | None:
    """The function's folder in the first place that can be written, or None if there is none.

    `sources` is what `digest_of_sources` gave when the function was defined.
    """
    package = _folder_of_package(function.__module__)
    # Environments and computers that share a place must not keep emptying each other's folders.
    owner = f"{package} {function.__module__} {_toolchain()}"
    name = f"{function.__name__}-{hashlib.sha256(owner.encode()).hexdigest()[:10]}"

    places = [package / "__pycache__", platformdirs.user_cache_path("cellagents", appauthor=False)]
    if os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(os.environ["NUMBA_CACHE_DIR"]).absolute())
    for place in places:
        if _can_write_in(place / name):
            return CacheFolder(place / name, sources)
    return None


def digest_of_sources(function: Callable[..., object]) -> bytes:
    """A digest of the files on which this function's machine code can depend."""
    # Compiled code in any package may call that of pde_companion.
    packages = (_folder_of_package(__name__), _folder_of_package(function.__module__))
    return b"".join(_digest_of_package(package) for package in packages)


@functools.cache
def _digest_of_package(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        source = path.read_bytes()
        if any(sign in source for sign in SIGNS_OF_COMPILED_CODE):
            digest.update(source)
    return digest.digest()


def _folder_of_package(module_name: str) -> Path:
    package = sys.modules[module_name.partition(".")[0]]
    return Path(package.__path__[0])


@functools.cache
def _toolchain() -> str:
    """All that machine code depends on, apart from the sources."""
    processor = llvmlite.binding.get_host_cpu_name()
    return f"{sys.version} {numba.__version__} {llvmlite.__version__} {processor}"


def _can_write_in(folder: Path) -> bool:
    """Try it out. `tempfile` is no use for that, as on Windows it retries for ever."""
    probe = folder / f"probe-{secrets.token_hex(4)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True
