"""Worker processes: runs that fail or die, interruptions, and scripts that lack a guard."""

import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from cellagents import AccuracyWarning, Cell, InputError, sweep
from tests.cellagents.sweeps.sample_sweeps import (
    LONG,
    RUNS_IN_LONG,
    SMALL,
    runs_in,
    unbroken_table,
    wait_for,
)


@pytest.mark.parametrize(("workers", "fatal"), [(1, False), (2, False), (2, True)])
@pytest.mark.slow
def test_one_failed_run_loses_no_other(workers, fatal, tmp_path):
    class Fragile(Cell):
        def step(self):
            if self.model.capacity == 0.5:
                if fatal:
                    os._exit(1)
                raise RuntimeError("it broke")

    vary = {"capacity": [0.3, 0.5, 0.7, 0.9]}
    with pytest.warns(AccuracyWarning, match="1 of 4 runs failed, first with capacity=0.5"):
        result = sweep(vary, workers=workers, cell_class=Fragile, out=tmp_path, **SMALL)
    assert result.results["capacity"].tolist() == [0.3, 0.7, 0.9]
    assert ("died" if fatal else "it broke") in pd.read_csv(tmp_path / "failures.csv")["error"][0]


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def allow_ctrl_c():
    """A child would otherwise ignore SIGINT whenever the test runner does."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_sweep_completes_to_the_unbroken_table(how, tmp_path):
    command = [sys.executable, *LONG, "--workers=2", f"--out={tmp_path}"]
    with subprocess.Popen(command, preexec_fn=allow_ctrl_c) as process:
        wait_for(lambda: runs_in(tmp_path) >= 5)
        with pytest.raises(InputError, match="Another command is at work"):
            sweep({"capacity": [1]}, until=1, out=tmp_path)
        children = psutil.Process(process.pid).children()
        process.send_signal(getattr(signal, how))
    assert process.returncode in (130, -9)
    assert runs_in(tmp_path) < RUNS_IN_LONG
    assert len(children) >= 2
    wait_for(lambda: not any(is_running(child) for child in children))

    subprocess.run(command, check=True)
    assert (tmp_path / "results.csv").read_text() == unbroken_table()
    assert runs_in(tmp_path) <= RUNS_IN_LONG + 1  # One line may have been cut short.


# A second thread rules out forking, so these workers start afresh, as on Windows and macOS.
SCRIPT = """
import os, pathlib, threading, time, cellagents
threading.Thread(target=threading.Event().wait, daemon=True).start()
print("The script runs.")

class Own(cellagents.Cell):
    def step(self):
        {step}

cellagents.sweep({{"capacity": [0.4, 0.6]}}, cell_class=Own, workers=2, out="out", **{small})
"""


def script_in(folder, step):
    (folder / "script.py").write_text(SCRIPT.format(step=step, small=SMALL))
    return [sys.executable, "script.py"]


def test_a_script_needs_no_guard_and_its_classes_reach_the_workers(tmp_path):
    command = script_in(tmp_path, step="pass")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout == "The script runs.\n"
    assert runs_in(tmp_path / "out") == 2


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_workers_that_were_not_forked_stop_in_the_middle_of_a_run(how, tmp_path):
    command = script_in(
        tmp_path, step='pathlib.Path(f"{os.getpid()}.busy").touch(); time.sleep(600)'
    )
    with subprocess.Popen(command, cwd=tmp_path, preexec_fn=allow_ctrl_c) as process:
        wait_for(lambda: len(list(tmp_path.glob("*.busy"))) == 2)
        children = psutil.Process(process.pid).children()
        process.send_signal(getattr(signal, how))
        process.wait(timeout=10)
    assert len(children) >= 2
    wait_for(lambda: not any(is_running(child) for child in children))
