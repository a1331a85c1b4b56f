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


def run_sweep_in_script(condition, folder):
    (folder / "script.py").write_text(
        "import threading, cellagents\n"
        # A second thread rules out forking, so the workers are spawned and run this script.
        "threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
        f"if {condition}:\n"
        f"    cellagents.sweep({{'capacity': [0.4, 0.6]}}, workers=2, out='out', **{SMALL})\n"
    )
    return subprocess.run(
        [sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, timeout=120
    )


@pytest.mark.slow
def test_a_script_is_told_when_it_needs_a_guard(tmp_path):
    done = run_sweep_in_script("True", tmp_path)
    assert done.stderr.count("Traceback") == 1
    assert 'under `if __name__ == "__main__":`' in done.stderr
    assert "memory" not in done.stderr
    assert not (tmp_path / "out/failures.csv").exists()


def test_a_script_with_a_guard_runs_in_spawned_workers(tmp_path):
    done = run_sweep_in_script("__name__ == '__main__'", tmp_path)
    assert done.returncode == 0
    assert runs_in(tmp_path / "out") == 2
