"""The cache of compiled code, tried on one small function that compiles in a moment."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import pde_companion
from pde_companion.support.compile_cache import MOST_FOLDERS

KERNEL = """
from pde_companion.support.compiling import compiled
from pde_companion.terms.saturation import saturation_at

@compiled
def half_full():
    return saturation_at(0.5, 1.0)
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the package, with KERNEL added as the module `probe`."""
    source = Path(pde_companion.__file__).parent
    package = shutil.copytree(
        source, tmp_path / "pde_companion", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "probe.py").write_text(KERNEL)
    return package


def start(install, prelude=""):
    """Call the kernel in a new process, which first runs the lines of `prelude`."""
    environment = os.environ | {"XDG_CACHE_HOME": str(install.parent / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    program = f"""{prelude}
from pde_companion.probe import half_full
print(half_full(), sum(half_full.stats.cache_hits.values()))
"""
    return subprocess.Popen(
        [sys.executable, "-B", "-c", program],
        cwd=install.parent,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


class Call(NamedTuple):
    value: float
    was_cached: bool
    messages: str


def result_of(process):
    output, messages = process.communicate()
    assert process.returncode == 0, messages
    value, cache_hits = output.split()
    return Call(float(value), cache_hits == "1", messages)


def call(install, prelude=""):
    return result_of(start(install, prelude))


def assert_compiles_and_gives(install, value, prelude=""):
    done = call(install, prelude)
    assert (done.value, done.was_cached) == (value, False)
    assert done.messages == "cellagents: compiling the fast loops (this happens once)\n"


def assert_is_cached_and_gives(install, value, prelude=""):
    assert call(install, prelude) == (value, True, "")


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder in Linux's way")
def test_compiling_is_announced_and_happens_once_even_where_the_install_cannot_be_written(install):
    (install / "__pycache__").touch()  # A file in the folder's place stops even root from writing.
    assert_compiles_and_gives(install, 0.5)
    assert_is_cached_and_gives(install, 0.5)


def test_a_change_to_a_law_in_another_file_is_compiled_in(install):
    assert_compiles_and_gives(install, 0.5)
    law = install / "terms" / "saturation.py"
    changed = law.read_text("utf-8").replace("return 1.0 - sensed", "return 2.0 - sensed")
    law.write_text(changed, "utf-8")
    assert_compiles_and_gives(install, 1.5)
    assert_is_cached_and_gives(install, 1.5)


def test_unfinished_and_unwritable_files_mean_compiling_again(install):
    call(install)
    (index,) = install.rglob("*.nbi")
    (data,) = install.rglob("*.nbc")

    for path, length in [(index, 0), (data, 400)]:
        path.write_bytes(path.read_bytes()[:length])
        assert call(install)[:2] == (0.5, False)
        assert_is_cached_and_gives(install, 0.5)

    index.unlink()
    index.mkdir()  # A folder in the file's place can be neither read nor written.
    assert call(install)[:2] == (0.5, False)


KILLED_WHILE_SAVING = """
import os, numba.core.caching
numba.core.caching.IndexDataCacheFile._save_data = lambda *arguments: os._exit(9)
"""


def test_a_process_that_dies_with_the_lock_and_half_of_its_files_harms_no_later_one(install):
    process = start(install, KILLED_WHILE_SAVING)
    process.communicate()
    assert process.returncode == 9
    assert_compiles_and_gives(install, 0.5)
    assert_is_cached_and_gives(install, 0.5)


def test_the_users_folder_is_used_and_their_own_functions_keep_to_their_setting(install):
    place = install.parent / "chosen"
    prelude = f"""
import os
os.environ["NUMBA_CACHE_DIR"] = {str(place)!r}
import numba, pde_companion.probe
pde_companion.probe.half_full()
assert numba.config.CACHE_DIR == {str(place)!r}
"""
    assert_compiles_and_gives(install, 0.5, prelude)
    (data,) = install.parent.rglob("*.nbc")
    assert data.is_relative_to(place)


def test_only_the_folders_that_were_used_last_are_kept(install):
    place = install / "__pycache__"
    for age in range(MOST_FOLDERS + 3):
        mark = place / f"cellagents-{age}" / "last-used"
        mark.parent.mkdir(parents=True)
        mark.touch()
        os.utime(mark, (1000 - age, 1000 - age))
    (place / "cellagents-notes").mkdir()  # This one is not a cache.
    assert_compiles_and_gives(install, 0.5)
    assert_is_cached_and_gives(install, 0.5)
    left = {folder.name.removeprefix("cellagents-") for folder in place.iterdir()}
    assert len(left) == MOST_FOLDERS + 1
    assert left > {"notes", *map(str, range(MOST_FOLDERS - 1))}


ANOTHER_NUMBA = "import numba; numba.__version__ += '.post1'"

A_FULL_DISK = """
import errno, numba.core.caching
def refuse(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")
numba.core.caching.IndexDataCacheFile._save_data = refuse
"""


def test_the_code_of_one_numba_is_never_loaded_by_another_even_after_a_failed_write(install):
    assert_compiles_and_gives(install, 0.5)
    assert_compiles_and_gives(install, 0.5, ANOTHER_NUMBA + A_FULL_DISK)
    assert_compiles_and_gives(install, 0.5, ANOTHER_NUMBA)
    assert_is_cached_and_gives(install, 0.5, ANOTHER_NUMBA)
    assert_is_cached_and_gives(install, 0.5)


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder in Linux's way")
def test_with_nowhere_to_keep_the_code_it_still_runs_and_names_the_remedy(install):
    (install / "__pycache__").touch()
    (install.parent / "cache").touch()
    done = call(install)
    assert (done.value, done.was_cached) == (0.5, False)
    assert "set NUMBA_CACHE_DIR" in done.messages


def test_processes_that_start_together_compile_once_between_them(install):
    # Each says when its imports are done, and then waits for all the others to say so.
    meeting = """
import os, pathlib, time, pde_companion.probe
pathlib.Path(f"ready-{os.getpid()}").touch()
while len(list(pathlib.Path().glob("ready-*"))) < 3:
    time.sleep(0.005)
"""
    processes = [start(install, meeting) for _ in range(3)]
    calls = [result_of(process) for process in processes]
    assert [done.value for done in calls] == [0.5, 0.5, 0.5]
    assert sorted(done.was_cached for done in calls) == [False, True, True]


def test_a_fault_within_a_lazy_import_shows_its_cause(install):
    (install / "mean_field.py").write_text("import numba; numba.gone_for_good")
    process = start(install, "from pde_companion import MeanField")
    _, messages = process.communicate()
    assert "gone_for_good" in messages.splitlines()[-1]
