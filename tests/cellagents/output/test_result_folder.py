"""A command claims its folder, spares its inputs, and never leaves two runs mixed there."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from cellagents import InputError, Page, Run, fit, replicate, sweep
from cellagents.output.result_folder import LIST_NAME, claimed

QUICK = "--bins 50 --dpi 30"
RUN = f"run --n-cells 9 --until 0.05 {QUICK}"
SWEEP = f"sweep --vary capacity=0.4,0.8 --n-cells 9 --until 0.05 {QUICK}"
FIT = f"fit u.csv --density-column u --free diffusion {QUICK}"
COMMANDS = [RUN, SWEEP, f"{FIT} --adhesion 0", f"pde --until 0.05 {QUICK}"]
PROFILES = "t,x,u\n" + "".join(
    f"{t},{x},{2 + (x > 4) / (1 + t)}\n" for t in (0, 1) for x in range(10)
)
TRACKS = "time,cell,position\n0,1,-0.5\n0,2,0.25\n0,3,0.5\n"
SMALL = {"n_cells": 9, "until": 0.05, "bins": 50, "seed": 1, "page": Page(dpi=30)}
FUNCTIONS = [
    lambda out: sweep({"capacity": [0.4]}, out=out, **SMALL),
    lambda out: replicate(2, out=out, **SMALL),
    lambda out: fit("u.csv", "diffusion", density_column="u", adhesion=0, out=out),
]
pytestmark = pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")


@pytest.fixture(autouse=True)
def profiles(cli):
    Path("u.csv").write_text(PROFILES)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def visible(folder):
    return {name for name in contents(folder) if not name.startswith(".")}


@pytest.fixture
def other_command():
    """Another thread holds the folder o until the test ends."""
    has_claimed, may_end = threading.Event(), threading.Event()

    def hold():
        with claimed(Path("o"), "run"):
            has_claimed.set()
            may_end.wait()

    def start():
        thread.start()
        assert has_claimed.wait(30)

    thread = threading.Thread(target=hold)
    yield start
    may_end.set()
    thread.join()


@pytest.fixture
def without_locks(monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)


# One at a time


def test_a_folder_in_use_is_refused_by_every_command_and_function(cli, other_command):
    other_command()
    for line in [*COMMANDS, "paper", f"{RUN} --overwrite"]:
        code, _, error = cli(f"{line} --out o")
        assert code == 2 and "Another command is at work in o" in error
    for function in FUNCTIONS:
        with pytest.raises(InputError, match="Another command is at work"):
            function("o")
    assert not visible("o")


@pytest.mark.slow
def test_of_two_commands_that_start_together_one_is_refused():
    command = [sys.executable, "-m", "cellagents", *RUN.split(), "--out=o"]
    both = {seed: subprocess.Popen([*command, f"--seed={seed}"]) for seed in (1, 2)}
    seed_by_code = {process.wait(): seed for seed, process in both.items()}
    assert seed_by_code.keys() == {0, 2} and Run.load("o/run.nc").model.seed == seed_by_code[0]


def test_a_drive_without_locks(cli, without_locks, other_command):
    assert cli(f"{SWEEP} --out s")[0] == cli(f"{SWEEP} --replicates 2 --out s")[0] == 0
    assert contents("s").keys() - visible("s") == {LIST_NAME}
    other_command()
    assert "Another command is at work" in cli(f"{RUN} --out o")[2]


def test_there_a_killed_command_does_not_hold_its_folder_for_ever(cli, without_locks):
    script = """
import filelock, os
lock = filelock.SoftFileLock("s/.cellagents.holder")
lock.acquire()
os._exit(1)
"""
    subprocess.run([sys.executable, "-c", script])
    assert contents("s") and cli(f"{SWEEP} --out s")[0] == 0


# Inputs


@pytest.mark.parametrize(
    ("line", "name", "text"),
    [
        (f"run --initial tracks.csv --tracks --until 0 {QUICK}", "tracks.csv", TRACKS),
        (f"run --initial sub/../metrics.csv --until 0 {QUICK}", "metrics.csv", TRACKS),
        (f"run --config metrics.csv {QUICK}", "metrics.csv", "until = 0"),
        ("pde --initial density.csv --density-column u --until 0", "density.csv", PROFILES),
        ("fit u.csv model-data.csv --density-column u", "model-data.csv", PROFILES),
    ],
)
def test_no_flag_replaces_an_input(line, name, text, cli):
    Path("sub").mkdir()
    Path(name).write_text(text)
    before = contents(".")
    code, _, error = cli(f"{line} --overwrite --out .")
    assert code == 2 and f"{name} is an input" in error and contents(".") == before


def test_nor_does_a_sweep_a_link_or_python(cli):
    Path("results.csv").write_text(TRACKS)
    assert "is an input" in cli("sweep --initial results.csv --vary cue=0 --until 0 --out .")[2]
    Path("fit.csv").write_text(PROFILES)
    os.link("fit.csv", "alias.csv")
    with pytest.raises(InputError, match="is an input"):
        fit("alias.csv", density_column="u", out=".", overwrite=True)
    assert Path("results.csv").read_text() == TRACKS and Path("fit.csv").read_text() == PROFILES


def test_an_input_is_not_cleared_away_with_the_run_that_wrote_it(cli):
    assert cli(f"{RUN} --tracks --out o")[0] == 0
    tracks = Path("o/tracks.csv").read_text()
    assert cli(f"{RUN} --initial o/tracks.csv --overwrite --out o")[0] == 0
    assert cli(f"{RUN} --overwrite --out o")[0] == 0
    assert Path("o/tracks.csv").read_text() == tracks


@pytest.mark.parametrize("has_list", [True, False])
def test_a_run_that_is_resumed_in_place_keeps_what_it_cannot_make_again(has_list, cli):
    assert cli(f"{RUN} --replicates 2 {'--tracks' * has_list} --out o")[0] == 0
    if not has_list:
        Path("o", LIST_NAME).unlink()
    before = contents("o")
    line = "run --resume o/run.nc --dpi 30 --out o --until"
    assert "--overwrite" in cli(f"{line} 0.1")[2]
    assert cli(f"{line} 0.1 --overwrite")[0] == cli(f"{line} 0.2 --overwrite")[0] == 0
    times = [frame.t for frame in Run.load("o/run.nc").frames]
    assert (times[0], times[-1]) == (0, 0.2) and "tracks.csv" not in visible("o")
    for name in ("settings.toml", "replicate_metrics.csv", "replicates.png"):
        assert contents("o")[name] == before[name]
    if has_list:
        assert cli(f"{RUN} --overwrite --out o")[0] == 0
        assert visible("o") == {"run.nc", "metrics.csv", "summary.png", "settings.toml"}


@pytest.mark.parametrize("has_earlier_run", [True, False])
def test_overwrite_does_not_reach_a_file_that_we_did_not_write(has_earlier_run, cli):
    Path("tracks.csv").write_text(TRACKS)
    if has_earlier_run:
        assert cli(f"run --initial tracks.csv --until 0 {QUICK} --out .")[0] == 0
    code, _, error = cli(f"{RUN} --tracks --overwrite --out .")
    assert code == 2 and "not from an earlier run" in error
    assert Path("tracks.csv").read_text() == TRACKS


@pytest.mark.parametrize("line", [f"{RUN} --overwrite", SWEEP])
def test_a_settings_file_of_the_users_own_is_spared(line, cli):
    Path("settings.toml").write_text("radius = 0.3")
    for _ in range(2):
        code, out, _ = cli(f"{line} --config settings.toml --out .")
        assert code == 0 and "settings-used.toml" in out
    assert Path("settings.toml").read_text() == "radius = 0.3"


def test_so_is_a_record_that_the_user_has_edited(cli):
    assert cli(f"{RUN} --out o")[0] == 0
    again = "run --config o/settings.toml --overwrite --out o"
    assert cli(again)[0] == 0 and "settings-used.toml" not in visible("o")
    edited = Path("o/settings.toml").read_text().replace("capacity = 0.6", "capacity = 0.3  # mine")
    Path("o/settings.toml").write_text(edited)
    assert cli(again)[0] == 0 and Path("o/settings.toml").read_text() == edited
    assert Run.load("o/run.nc").model.capacity == 0.3
    assert cli(f"{RUN} --overwrite --out o")[0] == 0
    assert Path("o/settings.toml").read_text() == edited
    Path("o/settings-used.toml").write_text(edited)
    assert "is an input" in cli("run --config o/settings-used.toml --overwrite --out o")[2]


def test_python_carries_on_a_commands_sweep_and_leaves_its_record(cli):
    assert cli(f"{SWEEP} --seed 1 --out s")[0] == 0
    Path("s/settings.toml").write_text("# mine now")
    assert len(sweep({"capacity": [0.4, 0.8]}, replicates=2, out="s", **SMALL).results) == 4
    assert Path("s/settings.toml").read_text() == "# mine now"


def test_a_record_without_a_list_is_renewed_beside_its_results_and_spared_elsewhere(cli):
    assert cli(f"{RUN} --out o")[0] == 0
    Path("o", LIST_NAME).unlink()
    Path("template").mkdir()
    record = Path(shutil.copy("o/settings.toml", "template")).read_text()
    assert cli("run --config o/settings.toml --capacity 0.3 --overwrite --out o")[0] == 0
    assert "capacity = 0.3" in Path("o/settings.toml").read_text()
    assert cli(f"pde --until 0 {QUICK} --out template")[0] == 0
    assert Path("template/settings.toml").read_text() == record


# One result in a folder


@pytest.mark.parametrize("has_list", [True, False])
@pytest.mark.parametrize("first", COMMANDS)
def test_no_command_writes_among_the_results_of_another(first, has_list, cli):
    assert cli(f"{first} --out o")[0] == 0
    if not has_list:
        Path("o", LIST_NAME).unlink()
    before = contents("o")
    for second in [*COMMANDS, "paper"]:
        if second != first:
            code, _, error = cli(f"{second} --out o" + " --overwrite" * (second != SWEEP))
            assert code == 2 and f"holds the results of '{first.split()[0]}'" in error
    with pytest.raises(InputError, match="holds the results of"):
        replicate(2, out="o", overwrite=True, **SMALL)
    assert contents("o") == before


def test_functions_whose_files_cannot_be_confused_share_a_folder():
    for function in FUNCTIONS:
        function("o")
    before = visible("o")
    replicate(2, out="o", overwrite=True, **SMALL | {"page": Page("svg")})
    assert visible("o") ^ before == {"replicates.png", "replicates.svg"}


def test_overwrite_takes_away_all_of_the_earlier_run_and_nothing_else(cli):
    extras = "--tracks --html --movie o/film.gif --replicates 2 --format svg"
    assert cli(f"{RUN} {extras} --out o")[0] == 0
    mine = {"notes.txt", "comparison.csv", "summary.pdf"}
    for name in mine:
        Path("o", name).write_text("mine")
    code, out, _ = cli(f"{RUN} --overwrite --out o")
    assert code == 0 and "removed" in out and "film.gif" in out
    assert visible("o") == mine | {"run.nc", "metrics.csv", "summary.png", "settings.toml"}


@pytest.mark.slow
def test_so_it_does_for_a_fit(cli):
    assert cli(f"{FIT} --rank --out o")[0] == 0 and "ranking.csv" in visible("o")
    assert cli(f"{FIT} --overwrite --out o")[0] == 0 and "ranking.csv" not in visible("o")


@pytest.mark.parametrize("how", ["edited", "copied without the list"])
def test_a_leftover_that_may_be_the_users_stops_the_command(how, cli):
    assert cli(f"{RUN} --tracks --out o")[0] == 0
    if how == "edited":
        Path("o/tracks.csv").write_text(TRACKS)
    else:
        Path("o", LIST_NAME).unlink()
    before = contents("o")
    code, _, error = cli(f"{RUN} --overwrite --out o")
    assert code == 2 and "holds tracks.csv" in error and contents("o") == before
    shutil.move("o/tracks.csv", "elsewhere.csv")
    assert cli(f"{RUN} --overwrite --out o")[0] == 0


def test_a_command_that_fails_leaves_the_earlier_results(cli):
    assert cli(f"{RUN} --tracks --out o")[0] == 0
    before = contents("o")
    assert cli(f"{RUN} --radius -1 --overwrite --out o")[0] == 2 and contents("o") == before


def test_a_list_cannot_lead_out_of_its_folder(cli):
    assert cli(f"{RUN} --tracks --out o")[0] == 0
    shutil.copy("o/tracks.csv", "outside.csv")
    listed = json.loads(Path("o", LIST_NAME).read_text())
    for name in ("../outside.csv", str(Path("outside.csv").resolve())):
        listed["run"][name] = listed["run"]["tracks.csv"]
    Path("o", LIST_NAME).write_text(json.dumps(listed))
    assert cli(f"{RUN} --overwrite --out o")[0] == 0 and Path("outside.csv").exists()


def test_a_sweep_keeps_a_figure_only_while_it_shows_the_tables(cli):
    assert cli(f"{SWEEP} --out s")[0] == cli(f"{SWEEP} --format svg --out s")[0] == 0
    assert {"sweep.png", "sweep.svg"} <= visible("s")
    assert cli(f"{SWEEP} --replicates 2 --out s")[0] == 0
    tables = {"results.csv", "summary.csv", "runs.jsonl", "sweep.json", "settings.toml"}
    assert visible("s") == tables | {"sweep.png"}


def test_a_sweep_does_not_replace_a_table_that_the_user_has_worked_on(cli):
    assert cli(f"{SWEEP} --out s")[0] == 0
    Path("s/summary.csv").write_text("mine")
    code, _, error = cli(f"{SWEEP} --replicates 2 --out s")
    assert code == 2 and "summary.csv is not as the sweep left it" in error
    assert Path("s/summary.csv").read_text() == "mine"


def test_a_sweep_without_a_list_goes_on_but_leaves_no_outdated_figure(cli):
    assert cli(f"{SWEEP} --out s")[0] == 0
    Path("s", LIST_NAME).unlink()
    assert "holds sweep.png" in cli(f"{SWEEP} --replicates 2 --format svg --out s")[2]
    for replicates in (2, 3):
        assert cli(f"{SWEEP} --replicates {replicates} --out s")[0] == 0
    assert "replicates = 3" in Path("s/settings.toml").read_text()
