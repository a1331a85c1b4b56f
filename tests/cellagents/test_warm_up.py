"""What is compiled ahead of time must be all that a run needs, or someone would wait unawares."""

import signal
import subprocess
import sys

import psutil
import pytest

from cellagents.app.preparation import BASIC, EVERYTHING
from pde_companion.support.helper_process import is_cached, rehearse
from tests.cellagents.jobs.test_workers import is_running
from tests.cellagents.sweeps.sample_sweeps import wait_for

# This finds the compiled functions that Python calls. Only those release the GIL.
FIND_FUNCTIONS = """
import importlib, pkgutil, cellagents, pde_companion
from numba.extending import is_jitted
from cellagents.app.preparation import BASIC, EVERYTHING
from pde_companion.support.helper_process import rehearse

# No run needs the loops of the fits, so nobody should wait for those in the app.
not_for_runs = ("cellagents.app", "cellagents.fits", "cellagents.__main__")
functions = {
    value
    for package in (cellagents, pde_companion)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if not module.name.startswith(not_for_runs)
    for value in vars(importlib.import_module(module.name)).values()
    if is_jitted(value) and value.targetoptions.get("nogil")
}
"""

NAME_THE_UNREHEARSED = """
rehearse(*EVERYTHING)
print(*(each.__name__ for each in functions if not each.signatures))
"""

# This plays every scene after the rehearsals for it, and prints any function that was new then.
PLAY_ALL_SCENES = """
from cellagents import PRESETS, SCENES
from cellagents.app import scene
from cellagents.app.session import Session
from cellagents.parameters import CellParameters
from cellagents.warm_up import needs_more

def signatures():
    return {(each.__name__, str(signature)) for each in functions for signature in each.signatures}

def is_basic(settings):
    keywords = scene.to_keywords(scene.with_changes(scene.DEFAULTS, settings), None)
    return not needs_more(CellParameters.for_model(keywords))

scenes = [{"preset": name} for name in [*PRESETS, *SCENES]]
scenes += [{"boundary": "periodic"}, {"weight": [1, 0.2, 0]}, {"diffusion": 0}, {"cue": 0.1}]
for parts, basic in [(BASIC, True), (EVERYTHING, False)]:
    rehearse(*parts)
    rehearsed = signatures()
    for settings in scenes:
        if is_basic(settings) == basic:
            visitor = Session()
            for kind, value in [("load", settings), ("advance", 0.05), ("seek", 0.01)]:
                reply = visitor.handle({"kind": kind, "value": value}, []).message
                assert "error" not in reply, (settings, reply["error"])
            print(*(signatures() - rehearsed), end="")
"""


def printed_by(program):
    """A new process is needed, since other tests have compiled functions in this one."""
    command = [sys.executable, "-c", FIND_FUNCTIONS + program]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_function_that_python_calls_is_rehearsed():
    # Only the paper's master equation needs the first, and the app does not offer that scheme.
    only_for_paper = "_integrate_table"
    only_for_fits = "sort_and_sum_lanes"
    assert sorted(printed_by(NAME_THE_UNREHEARSED).split()) == [only_for_paper, only_for_fits]


def test_a_rehearsal_is_noted_in_the_cache():
    rehearse(*EVERYTHING)
    assert all(map(is_cached, EVERYTHING))


def test_no_scene_of_the_app_needs_code_that_was_not_rehearsed_for_it():
    assert printed_by(PLAY_ALL_SCENES) == ""


SWEEP_WITH_PRESSURE = """
import os
from numba.core import event
from cellagents import sweep

class Log(event.Listener):
    def on_start(self, started):
        function = started.data["dispatcher"]
        if function.targetoptions.get("nogil"):
            with open("compiled.txt", "a") as log:
                print(function.py_func.__module__, function.__name__, file=log)
    def on_end(self, ended):
        pass

event.register("numba:compile", Log())  # Forked workers inherit this.
result = sweep({"pressure": [0.001, 0.002, 0.003, 0.004]}, n_cells=20, until=0.1, workers=2)
assert len(result.results) == 4
"""


@pytest.mark.skipif(sys.platform != "linux", reason="listens to workers that are forked")
@pytest.mark.slow
def test_the_workers_of_a_sweep_compile_each_function_once_between_them(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    (tmp_path / "script.py").write_text(SWEEP_WITH_PRESSURE)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    compiled = (tmp_path / "compiled.txt").read_text().splitlines()
    assert any("pressure" in line for line in compiled)
    assert sorted(compiled) == sorted(set(compiled))


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_no_helper_outlives_the_app(how, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    command = [sys.executable, "-m", "cellagents", "app", "--no-open", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
        assert "cellagents is at" in app.stdout.readline()
        helpers = psutil.Process(app.pid).children()
        app.send_signal(getattr(signal, how))
    assert helpers
    wait_for(lambda: not any(map(is_running, helpers)))
    # They were stopped, and did not just come to the end of their work.
    assert len(list((tmp_path / "empty").glob("*/rehearse_*"))) < len(BASIC)
