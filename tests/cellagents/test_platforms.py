"""Sweeps and writes on other machines. Windows is imitated here, by its name and its errors."""

import errno
import os
import tempfile
from concurrent.futures import wait
from pathlib import Path
from types import SimpleNamespace

import pytest

from cellagents import InputError, sweep
from cellagents.jobs import workers
from cellagents.output import files
from tests.cellagents.sweeps.sample_sweeps import SMALL

WINDOWS = SimpleNamespace(platform="win32")


def failing(code):
    """A function that raises the operating system's error with this code."""

    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refuse_to_open(*arguments):
        tries.append(arguments)
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))

    # TemporaryFile must not be used for this check, since on Windows it would go on trying.
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    monkeypatch.setattr(os, "open", refuse_to_open)
    with pytest.raises(InputError, match=r"Cannot write .*run.nc: Permission denied"):
        files.check_free([tmp_path / "new/run.nc"], overwrite=False)
    assert len(tries) == 1


@pytest.mark.parametrize("code", [errno.EACCES, errno.ENOSPC, errno.ENAMETOOLONG])
def test_a_failed_write_names_the_file_and_the_cause_and_loses_nothing(code, tmp_path, monkeypatch):
    path = tmp_path / "results.csv"
    path.write_text("earlier")
    monkeypatch.setattr(Path, "replace", failing(code))
    with pytest.raises(OSError, match=f"results.csv: {os.strerror(code)}"):
        files.write_text("later", path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_file_that_is_open_in_excel_is_refused_before_the_work(tmp_path, monkeypatch):
    path = tmp_path / "results.csv"
    path.touch()
    monkeypatch.setattr(files, "sys", WINDOWS)
    files.check_free([path], overwrite=True)
    monkeypatch.setattr(Path, "open", failing(errno.EACCES))
    with pytest.raises(InputError, match=r"Cannot write .*results.csv: Permission denied"):
        files.check_free([path], overwrite=True)


def test_windows_gets_waits_that_end_so_that_ctrl_c_can_act(monkeypatch):
    timeouts = []

    def noted_wait(futures, timeout=None, **options):
        timeouts.append(timeout)
        return wait(futures, timeout, **options)

    monkeypatch.setattr(workers, "wait", noted_wait)
    result = sweep({"capacity": [0.5]}, replicates=4, workers=2, **SMALL)
    assert len(result.results) == 4
    assert timeouts
    assert all(0 < timeout <= 1 for timeout in timeouts)
