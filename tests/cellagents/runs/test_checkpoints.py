"""A run that is stopped by a signal, or killed, can be carried on exactly."""

import contextlib
import errno
import itertools
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from cellagents import AccuracyWarning, CellModel, InputError, Run
from cellagents.runs import checkpoints, netcdf
from tests.cellagents.sweeps.sample_sweeps import wait_for

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
RICH = {"types": ["A", "B"], "division_rate": 1, "jump_rate": 1, "persistence": 0.1, "pde": True}

# The command, with a first save that comes at once.
HASTY_COMMAND = """
import sys
from cellagents.cli import main
from cellagents.runs import checkpoints
checkpoints.SECONDS_BETWEEN_SAVES = 0.1
main("run --until 15000 --seed 1 --no-pde --dpi 30 --tracks --out a".split() + sys.argv[1:])
"""


@pytest.fixture
def always_saving(monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(checkpoints, "WAIT_OVER_COST", 0)


def small_run(**parameters):
    return Run(CellModel(n_cells=20, bins=50, rng=1, **parameters), record_every=0.1)


@pytest.mark.parametrize("substeps", [1, 1000])
def test_saving_changes_nothing_and_every_save_goes_on_exactly(
    substeps, always_saving, tmp_path, monkeypatch
):
    monkeypatch.setattr(checkpoints, "MOVES_BETWEEN_PAUSES", 3000)  # That is three time steps.
    saves = []
    write = netcdf.write

    def keep_each(dataset, path, overwrite):
        saves.append(tmp_path / f"{len(saves)}.nc")
        write(dataset, saves[-1])

    monkeypatch.setattr(netcdf, "write", keep_each)
    plain, saved = (small_run(substeps=substeps, **RICH) for _ in range(2))
    plain.advance_to(0.2)
    saved.advance_to(0.2, save_as=tmp_path / "run.nc")
    assert saved.to_xarray().identical(plain.to_xarray()) and len(plain.frames) == 3

    loaded = [Run.load(path) for path in saves[::3]]
    assert any(run.model.t not in (0.1, 0.2) for run in loaded)
    for run in loaded:
        run.advance_to(0.2)
        assert run.model.positions.tolist() == plain.model.positions.tolist()


@pytest.mark.parametrize("cost", [0.01, 1, 8])
def test_saves_come_within_minutes_and_take_a_small_share_of_the_time(cost, monkeypatch, tmp_path):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(checkpoints, "time", clock)
    times = [0]

    def write(*_):
        clock.now += cost
        times.append(clock.now)
        assert cost * (len(times) - 1) < 0.05 * clock.now

    numbers = cost * checkpoints.NUMBERS_PER_SECOND
    saver = checkpoints.Checkpoints(tmp_path / "run.nc", False, write, lambda: numbers)
    while clock.now < 3600:
        clock.now += 0.5
        saver.save_if_due()
    times.append(clock.now)
    assert max(later - earlier for earlier, later in itertools.pairwise(times)) < 300


def test_a_save_that_fails_does_not_end_the_run(always_saving, tmp_path, monkeypatch):
    run = small_run()
    fsync = os.fsync

    def full_at_first(file):
        if run.model.t < 0.03:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(file)

    monkeypatch.setattr(os, "fsync", full_at_first)
    with pytest.warns(AccuracyWarning, match="No space left on device.*The run goes on"):
        run.advance_to(0.05, save_as=tmp_path / "run.nc")
    assert Run.load(tmp_path / "run.nc").model.t == 0.05
    with pytest.raises(InputError, match="exists already"):
        run.advance_to(0.1, save_as=tmp_path / "run.nc")
    assert run.model.t == 0.05


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_in_python_a_stop_signal_does_what_ctrl_c_does(name, tmp_path):
    number = getattr(signal, name)

    def cue(x, t):
        if t in (0.13, 0.14):  # The second changes nothing.
            signal.raise_signal(number)
        return 0

    previous = signal.signal(number, signal.SIG_DFL)
    with pytest.raises(KeyboardInterrupt):
        small_run(cue=cue, substeps=5).advance_to(1, save_as=tmp_path / "run.nc")
    assert signal.signal(number, previous) == signal.SIG_DFL
    assert Run.load(tmp_path / "run.nc", cue=cue).model.t == 0.15


@posix_only
def test_a_signal_that_is_ignored_stays_so():
    def cue(x, t):
        signal.raise_signal(signal.SIGHUP)
        return 0

    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)  # That is what nohup does.
    run = small_run(cue=cue)
    run.advance_to(0.1)
    signal.signal(signal.SIGHUP, previous)
    assert run.model.t == 0.1


def assert_resumes_in_place(cli):
    until = Run.load("a/run.nc").model.t + 0.5
    assert cli(f"run --resume a/run.nc --until {until} --dpi 30 --overwrite --out a")[0] == 0
    unbroken = CellModel(seed=1, substeps=10**6)
    unbroken.advance_to(until)
    assert 0.5 < until < 15000
    assert Run.load("a/run.nc").model.positions.tolist() == unbroken.positions.tolist()
    assert [path.name for path in Path("a").glob(".*")] == [".cellagents-files.json"]


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags"),
    [("SIGTERM", []), ("SIGKILL", []), ("SIGKILL", ["--substeps=100000000", "--record-every=1e4"])],
)
def test_a_command_that_is_stopped_or_killed(name, flags, cli):
    # A cluster starts its jobs in the background, where Ctrl-C is ignored.
    with subprocess.Popen(
        [sys.executable, "-c", HASTY_COMMAND, *flags],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    ) as process:
        wait_for(Path("a/run.nc").exists)
        process.send_signal(getattr(signal, name))
    if name == "SIGTERM":
        assert process.returncode == 130 and Path("a/tracks.csv").exists()
    assert_resumes_in_place(cli)


@posix_only
@pytest.mark.slow
def test_a_command_whose_terminal_is_closed(cli):
    import fcntl
    import termios

    def take_terminal():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        fcntl.ioctl(0, termios.TIOCSCTTY)

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    command = [sys.executable, "-c", HASTY_COMMAND]
    with subprocess.Popen(command, **streams, start_new_session=True, preexec_fn=take_terminal):
        os.close(terminal)
        with contextlib.closing(os.fdopen(screen, "rb", buffering=0)) as shown:
            while not Path("a/run.nc").exists():
                shown.read(1000)
    assert Path("a/summary.png").exists() and Path("a/tracks.csv").exists()
    assert_resumes_in_place(cli)
