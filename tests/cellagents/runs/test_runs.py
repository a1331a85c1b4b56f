"""Recording a run, saving it, and going on from the file."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import h5netcdf
import mesa
import numpy as np
import pytest
import xarray as xr

from cellagents import AccuracyWarning, Cell, CellModel, InputError, Run, __version__

DATA = Path(__file__).parents[2] / "data"
VERSION_1 = DATA / "run-format-1.nc"
VERSION_2 = DATA / "run-format-2.nc"
PARAMETERS_OF_VERSION_2 = {
    "n_cells": 20,
    "bins": 50,
    "pde": True,
    "weight": [1, -0.2, 0],
    "integrator": "heun",
    "division_rate": 0.5,
    "wall_adhesion": (0.2, "neutral"),
    "diffusion": 0.01,
}


class Ageing(Cell):
    """A cell that divides or dies when it reaches a certain age."""

    def __init__(self, model, x):
        super().__init__(model, x)
        self.age = self.rng.uniform(0, 0.3)

    def step(self):
        super().step()
        self.age += self.model.dt
        if self.age > 0.3:
            self.age = 0.0
            if self.random.random() < 0.55:
                self.divide(0.01)
            else:
                self.remove()


def recorded(until, record_every=None, **parameters):
    small = {"n_cells": 40, "bins": 200, "rng": 3}
    run = Run(CellModel(**(small | parameters)), record_every)
    run.advance_to(until)
    return run


def test_plain_xarray_opens_the_file(tmp_path):
    run = recorded(1, 0.25, pde=True, capacity=0.4)
    run.save(tmp_path / "run.nc")
    script = """
import sys, xarray
xarray.open_dataset(sys.argv[1]).load()
sys.exit("cellagents" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "run.nc"]).returncode == 0

    saved = xr.load_dataset(tmp_path / "run.nc")
    assert saved.position.dims == ("time", "cell")
    assert saved.density.dims == ("time", "x")
    assert saved.time.values.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert (saved.position[-1] == run.model.positions).all()
    assert (saved.density[-1] == run.model.pde.density).all()
    np.testing.assert_allclose(saved.spread, saved.position.std("cell"))
    assert saved.attrs["capacity"] == 0.4
    assert saved.attrs["seed"] == 3
    assert saved.attrs["format_version"] == 3
    assert saved.attrs["cellagents_version"] == __version__

    tracks = run.tracks().pivot(index="time", columns="cell", values="position")
    assert (tracks == saved.position.values).all(axis=None)


@pytest.mark.parametrize(
    ("parameters", "code"),
    [
        ({"pde": True, "substeps": 7}, {}),
        ({"saturation": "local", "boundary": "periodic", "dt": 0.003}, {}),
        ({"initial": np.linspace(-1, 1, 40), "capacity": 0.2}, {}),
        (
            {"initial": np.exp, "pde": True},
            {"weight": np.cos, "cue": lambda x, t: 0.1 * (np.sin(t) - x)},
        ),
        ({}, {"cell_class": Ageing}),
    ],
)
def test_a_resumed_run_is_bit_for_bit_an_unbroken_one(parameters, code, tmp_path):
    whole = recorded(2, **parameters, **code)
    recorded(0.73, **parameters, **code).save(tmp_path / "run.nc")
    if code:
        first_keyword = next(iter(code))
        with pytest.raises(InputError, match=f"your own {first_keyword}.*Pass it again"):
            Run.load(tmp_path / "run.nc")
    resumed = Run.load(tmp_path / "run.nc", **code)
    resumed.advance_to(2)
    assert resumed.model.t == whole.model.t and resumed.frames[0].t == 0
    assert np.array_equal(resumed.model.positions, whole.model.positions)
    assert np.array_equal(resumed.frames[-1].ids, whole.frames[-1].ids)
    if "substeps" not in parameters:
        assert resumed.metrics().equals(whole.metrics())


class Feeding(CellModel):
    """A model with an attribute of its own, and a step that draws random numbers."""

    def __init__(self, **keywords):
        self.food = 1.0
        super().__init__(**keywords)

    def step(self):
        super().step()
        self.food *= 0.9
        self.agents.shuffle(inplace=True)
        self.agents[0].move(0.1 * self.food)


def test_a_models_own_step_is_untouched_by_recording_and_resuming(tmp_path):
    plain = Feeding(substeps=10, rng=1)
    plain.advance_to(1)
    run = Run(Feeding(substeps=10, rng=1), 0.03)
    run.advance_to(0.5)
    run.save(tmp_path / "run.nc")
    run = Run.load(tmp_path / "run.nc", model_class=Feeding)
    run.advance_to(1)
    assert run.model.food == plain.food and (run.model.positions == plain.positions).all()


def test_a_collector_of_the_users_own_can_be_saved(tmp_path):
    model = CellModel(n_cells=5, rng=1)
    model.datacollector = mesa.DataCollector(agent_reporters={"x": "x"})
    run = Run(model)
    run.advance_to(0.05)
    run.save(tmp_path / "run.nc")
    assert Run.load(tmp_path / "run.nc").tracks().equals(run.tracks())


def test_changes_in_mid_run_and_another_generator_are_kept(tmp_path):
    run = recorded(0.5, 0.1, rng=np.random.Generator(np.random.MT19937(1)))
    run.model.update(capacity=0.3, dt=0.005)
    run.advance_to(1)
    run.save(tmp_path / "run.nc")
    loaded = Run.load(tmp_path / "run.nc")
    assert [frame.parameters.capacity for frame in loaded.frames] == [0.6] * 5 + [0.3] * 6
    loaded.advance_to(1.5)
    run.advance_to(1.5)
    assert loaded.tracks().equals(run.tracks())


def test_tracks_of_cells_that_are_born_and_die(tmp_path):
    with pytest.warns(AccuracyWarning, match="born or died"):
        run = recorded(1, 0.1, cell_class=Ageing, pde=True)
    run.model.remove_all_agents()
    run.advance_to(1.2)
    run.save(tmp_path / "run.nc")
    saved = xr.load_dataset(tmp_path / "run.nc")
    assert saved.sizes["cell"] > 60
    assert saved.position[-1].isnull().all()
    assert saved.density[1:].isnull().all()
    assert saved.position.to_dataframe().dropna().reset_index().equals(run.tracks())
    assert Run.load(tmp_path / "run.nc", cell_class=Ageing).tracks().equals(run.tracks())


def test_a_file_of_version_1_opens_whole_and_goes_on():
    run = Run.load(VERSION_1)
    plain = xr.load_dataset(VERSION_1)
    assert plain.attrs["format_version"] == 1
    assert run.model.t == 1
    assert run.model.seed == 7
    assert run.model.capacity == 0.4
    assert len(run.frames) == 3
    assert len(run.metrics()) == 11
    assert (run.model.positions == plain.position[-1]).all()
    assert (run.model.pde.density == plain.density[-1]).all()

    run.advance_to(2)
    fresh = recorded(2, n_cells=20, capacity=0.4, integrator="euler", rng=7)
    np.testing.assert_allclose(run.model.positions, fresh.model.positions, atol=1e-12)


def test_a_file_of_version_2_opens_whole_and_goes_on():
    run = Run.load(VERSION_2)
    fresh = recorded(0.5, 0.5, **PARAMETERS_OF_VERSION_2)
    fresh.model.update(capacity=0.9)
    for each in (run, fresh):
        each.advance_to(2)
    assert run.model.change_log == fresh.model.change_log and run.model.weight == (1, -0.2, 0)
    lineage = ["time", "cell", "parent"]
    assert run.tracks()[lineage].equals(fresh.tracks()[lineage])
    np.testing.assert_allclose(run.model.positions, fresh.model.positions, atol=1e-9)


def test_a_damaged_file_is_refused(tmp_path):
    content = VERSION_1.read_bytes()
    # One position is set to zero, which only the checksum can tell.
    offset = content.index(xr.load_dataset(VERSION_1).position.values[1, 3].tobytes())
    one_number_changed = content[:offset] + bytes(8) + content[offset + 8 :]
    first_half = content[: len(content) // 2]

    path = tmp_path / "run.nc"
    for damaged in (first_half, content[:-9], b"", b"x,y\n", one_number_changed):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cut off, damaged"):
            Run.load(path)


def test_a_file_of_a_newer_version_is_refused(tmp_path):
    newer = tmp_path / "newer.nc"
    newer.write_bytes(VERSION_1.read_bytes())
    with h5netcdf.File(newer, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"format version 99.*upgrade"):
        Run.load(newer)


def test_another_programs_file_is_refused(tmp_path):
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(InputError, match="not a saved run"):
        Run.load(tmp_path / "other.nc")


def test_an_earlier_file_survives_a_refusal_and_a_full_disk(tmp_path, monkeypatch):
    run = recorded(0.1)
    path = tmp_path / "run.nc"
    path.write_text("earlier")
    with pytest.raises(InputError, match="exists already"):
        run.save(path)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"Could not write .*run\.nc.*No space left on device"):
        run.save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_ctrl_c_waits_for_the_step_in_hand():
    def cue(x, t):
        if t == 0.13:
            signal.raise_signal(signal.SIGINT)
        return 0

    # A parallel test runner may have installed a handler of its own.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = Run(CellModel(n_cells=40, cue=cue, substeps=10, rng=3), 1)
    with pytest.raises(KeyboardInterrupt):
        run.advance_to(1)
    signal.signal(signal.SIGINT, previous)
    assert run.frames[-1].t == 0.2
    run.advance_to(1)
    assert (run.model.positions == recorded(1).model.positions).all()


def test_the_default_spacing_is_modest_and_an_excess_is_refused():
    assert len(recorded(30).frames) == 301
    assert len(Run(CellModel(n_cells=50_000)).plan(30)) * 50_000 <= 5_000_000
    with pytest.raises(InputError, match="raise record_every"):
        Run(CellModel(n_cells=50_000), 0.01).advance_to(1000)


@pytest.mark.skipif(sys.platform == "win32", reason="takes a POSIX lock")
def test_a_file_that_another_program_has_locked_still_opens(tmp_path):
    import fcntl

    run = recorded(0.1)
    run.save(tmp_path / "run.nc")
    with (tmp_path / "run.nc").open("rb+") as held:
        fcntl.flock(held, fcntl.LOCK_EX)  # HDF5 takes this lock on a file that it may write.
        assert Run.load(tmp_path / "run.nc").tracks().equals(run.tracks())


def test_a_file_that_cannot_be_opened_is_not_called_damaged(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(InputError, match=r"Cannot read .*: Permission denied"):
        Run.load(VERSION_2)


@pytest.mark.skipif(sys.platform == "win32", reason="sets a POSIX limit")
@pytest.mark.parametrize("command", ["run", "pde"])
@pytest.mark.slow
def test_a_full_disk_ends_in_one_line(command, tmp_path):
    script = f"""
import resource
from cellagents.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
main("{command} --until 0.1 --bins 50 --out a".split())
"""
    recorded(0.1, pde=True)  # The compiled code is then in the cache.
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1 and not list(tmp_path.iterdir())
    assert done.stderr.count("\n") == 1 and "File too large" in done.stderr


def test_a_file_that_appears_during_the_work_is_spared(tmp_path, monkeypatch):
    path = tmp_path / "run.nc"
    monkeypatch.setattr(os, "fsync", lambda _: path.write_text("another's"))
    with pytest.raises(InputError, match="exists already"):
        recorded(0.1).save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "another's"
