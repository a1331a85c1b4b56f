"""What is compiled ahead of time must be all that a run needs, or someone would wait unawares."""

import importlib
import pkgutil
import signal
import subprocess
import sys

import psutil
import pytest

import cellagents
import pde_companion
from cellagents.app.preparation import BASIC, EVERYTHING
from pde_companion.support.compilation import compilations_in
from pde_companion.support.helper_process import compilations_of
from tests.cellagents.jobs.test_workers import is_running
from tests.cellagents.sweeps.sample_sweeps import wait_for

# This plays every scene after the rehearsals for it, and prints any function that was new then.
PLAY_ALL_SCENES = """
from cellagents import PRESETS, SCENES
from cellagents.app import scene
from cellagents.app.preparation import BASIC, EVERYTHING
from cellagents.app.session import Session
from cellagents.parameters import CellParameters
from cellagents.warm_up import needs_more
from pde_companion.support.helper_process import compilations_of

def signatures():
    return {
        (each._dispatcher.__name__, str(signature))
        for each in compilations_of(*EVERYTHING)
        for signature in each._dispatcher.signatures
    }

def is_basic(settings):
    keywords = scene.to_keywords(scene.with_changes(scene.DEFAULTS, settings), None)
    return not needs_more(CellParameters.for_model(keywords))

scenes = [{"preset": name} for name in [*PRESETS, *SCENES]]
scenes += [{"boundary": "periodic"}, {"weight": [1, 0.2, 0]}, {"diffusion": 0}, {"cue": 0.1}]
for parts, basic in [(BASIC, True), (EVERYTHING, False)]:
    for part in parts:
        part.rehearse()
    rehearsed = signatures()
    for settings in scenes:
        if is_basic(settings) == basic:
            visitor = Session()
            for kind, value in [("load", settings), ("advance", 0.05), ("seek", 0.01)]:
                reply = visitor.handle({"kind": kind, "value": value}, []).message
                assert "error" not in reply, (settings, reply["error"])
            print(*(signatures() - rehearsed), end="")
"""


def test_every_function_that_python_calls_belongs_to_a_part():
    found = []
    for package in (cellagents, pde_companion):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            # No run needs the loops of the fits, so nobody should wait for those in the app.
            not_for_runs = ("cellagents.app", "cellagents.fits", "cellagents.__main__")
            if not module.name.startswith(not_for_runs):
                found += compilations_in(importlib.import_module(module.name))
    assert len(found) > 10
    left_out = set(found) - set(compilations_of(*EVERYTHING))
    # Only the paper's master equation needs this one, and the app does not offer that scheme.
    assert [each._dispatcher.__name__ for each in left_out] == ["_integrate_table"]


def test_a_rehearsal_leaves_its_whole_part_ready():
    for part in EVERYTHING:
        part.rehearse()
        assert part.is_ready


def test_no_scene_of_the_app_needs_code_that_was_not_rehearsed_for_it():
    done = subprocess.run([sys.executable, "-c", PLAY_ALL_SCENES], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout == ""


SWEEP_WITH_PRESSURE = """
import os
from numba.core import event
from cellagents import sweep

class Log(event.Listener):
    def on_start(self, started):
        function = started.data["dispatcher"]
        if hasattr(function, "compilation"):
            with open("compiled.txt", "a") as log:
                print(function.py_func.__module__, function.__name__, file=log)
    def on_end(self, ended):
        pass

event.register("numba:compile", Log())  # Spawned workers run this too.
if __name__ == "__main__":
    result = sweep({"pressure": [0.001, 0.002, 0.003, 0.004]}, n_cells=20, until=0.1, workers=2)
    assert len(result.results) == 4
"""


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
    assert len(list((tmp_path / "empty").rglob("seal"))) < len(compilations_of(*BASIC))
