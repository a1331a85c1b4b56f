import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from scipy.stats import wasserstein_distance

from cellagents import CellModel


def test_run_prints_its_seed_and_flags_override_a_preset(cli):
    code, out, _ = cli("run --preset local-k07 --n-cells 50 --until 0.2 --tracks --out a")
    model = CellModel(
        saturation="local", capacity=0.7, n_cells=50, dt=0.001, pde=True, seed=int(out.split()[1])
    )
    model.advance_to(0.2)
    assert code == 0 and {path.name for path in Path("a").iterdir()} == {
        ".cellagents-files.json",
        "metrics.csv",
        "run.nc",
        "settings.toml",
        "summary.png",
        "tracks.csv",
    }
    pd.testing.assert_frame_equal(
        pd.read_csv("a/metrics.csv"), model.datacollector.get_model_vars_dataframe()
    )
    before = Path("a/run.nc").read_bytes()
    assert cli("run --until 0.1 --out a")[0] == 2 and Path("a/run.nc").read_bytes() == before
    assert (
        cli("run --until 0.1 --out a --overwrite")[0] == 0
        and Path("a/run.nc").read_bytes() != before
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --until 1 --capacity nan", "capacity is nan"),
        ("run --until 1 --radius -1", "radius is -1"),
        ("run --until 1 --n-cells 0", "n_cells is 0"),
        ("run --until 1 --n-cells 1e9", "at most 5,000,000"),
        ("run --until 1 --capactiy 1", "--capacity"),
        ("run --until 1 --boundary perodic", "Did you mean 'periodic'"),
        ("run --until 1 --initial unifrom", "Did you mean 'uniform'"),
        ("run --preset nonlocal-k6", "Did you mean 'nonlocal-k06'"),
        ("run", "give --until"),
        ("run --until inf", "until is inf"),
        ("run --until 1e9", "raise substeps"),
        ("run --until 100 --n-cells 1000000 --record-every 0.01", "raise record_every"),
        ("run --until 1000 --bins 100000 --diffusion 0 --cue 1", "fewer bins"),
        ("run --until 1 --movie a.avi", ".gif or .mp4"),
        ("run --until 1 --column x", "--initial FILE"),
        ("run --until 1 --resume none.nc", "no file none.nc"),
        ("run --until 1 --resume none.nc --seed 1", "--seed cannot be used with --resume"),
        ("sweep --until 1 --vary capasity=1,2", "Did you mean 'capacity'"),
        ("sweep --until 1 --vary capacity=1:2", "START:STOP:COUNT"),
        ("sweep --until 1 --vary diffusion=0:1:3:log", "positive ends"),
        ("sweep --until 1 --vary radius=0.5,2 --boundary periodic", "With radius=2"),
        ("sweep --until 1 --vary radius=0.5 --radius 1", "given twice"),
        ("paper --format jpg", "jpg"),
        ("run --until 1 --workers 2", "add --replicates"),
        ("run --until 1 --replicates 0", "replicates is 0"),
        (
            "run --until 1 --replicates 5 --own-starts --pde-start cells",
            "each replicate has its own",
        ),
        ("run --until 1 --file-coordinates", "--initial FILE"),
        ("run --until 1 --figure-width 3.5", "width is 3.5"),
        ("pde --until 1 --set n_cells=5", "takes no n_cells"),
        ("fit none.csv", "Cannot read none.csv"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, message, cli, tmp_path):
    code, _, error = cli(line + " --out a")
    assert code == 2 and message in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("always::pde_companion.AccuracyWarning")
def test_a_domain_in_other_units_than_the_defaults_is_warned_of(cli):
    code, _, error = cli("run --half-length 400 --until 0 --out a")
    assert code == 0 and "warning: half_length is 400" in error


def test_a_port_in_use(cli, monkeypatch):
    monkeypatch.setenv(
        "SOLARA_KERNEL_THREADED", "true"
    )  # so that the command's own choice does not outlive it
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, error = cli(f"app --no-open --port {taken.getsockname()[1]}")
    assert code == 2 and "another --port" in error


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_keeps_a_run_that_resumes_exactly(cli):
    command = [
        sys.executable,
        "-m",
        "cellagents",
        "run",
        "--until=5000",
        "--seed=1",
        "--bins=200",
        "--out=a",
    ]
    screen, terminal = os.openpty()  # the progress bar, which shows that it has begun, needs one
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        command, stderr=terminal, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        os.close(terminal)
        seen = b""
        while seen.count(b"t = ") < 2:
            seen += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while os.read(screen, 1000):
                pass
    os.close(screen)
    assert process.returncode == 130
    until = float(xr.load_dataset("a/run.nc").time[-1]) + 1
    assert cli(f"run --resume a/run.nc --until {until} --out b")[0] == 0
    unbroken = CellModel(seed=1)
    unbroken.advance_to(until)
    assert (
        1 < until < 5000 and (xr.load_dataset("b/run.nc").position[-1] == unbroken.positions).all()
    )
    assert len(pd.read_csv("b/metrics.csv")) == unbroken.steps + 1


def test_a_gif(cli):
    assert cli("run --until 1 --record-every 0.25 --seed 1 --out a --movie a/run.gif")[0] == 0
    with Image.open("a/run.gif") as movie:
        first = np.array(movie.convert("RGB"))
        movie.seek(4)
        assert (
            movie.n_frames == 5
            and (np.array(movie.convert("RGB")) != first).any(axis=2).mean() > 0.01
        )


@pytest.mark.skipif(
    not shutil.which("ffmpeg") and not os.environ.get("CI"), reason="ffmpeg is not installed"
)
def test_an_mp4(cli, monkeypatch):
    assert cli("run --until 1 --record-every 0.25 --out a --movie run.mp4")[0] == 0
    decode = ["ffmpeg", "-i", "run.mp4", "-f", "rawvideo", "-pix_fmt", "gray", "-"]
    assert len(subprocess.run(decode, capture_output=True).stdout) == 5 * 800 * 450
    monkeypatch.setenv("PATH", "")
    assert "needs ffmpeg" in cli("run --until 1 --out b --movie b.mp4")[2]


def test_a_start_from_a_file_and_its_later_frames(cli):
    Path("cells.csv").write_text("frame,x\n1,100\n1,300\n2,150\n2,300\n4,0\n4,350\n4,400\n")
    code, out, _ = cli(
        "run --initial cells.csv --lane 0 400 --frame-interval 0.5 "
        "--adhesion 0 --diffusion 0 --out a"
    )
    assert code == 0 and all(
        words in out for words in ("from 'x'", "'frame' = 1", "from 0 to 400", "[-1, 1]")
    )
    table = pd.read_csv("a/comparison.csv")
    expected = [
        wasserstein_distance([-0.5, 0.5], later)
        for later in ([-0.5, 0.5], [-0.25, 0.5], [-1, 0.75, 1])
    ]
    assert table["t"].tolist() == [0, 0.5, 1.5] and Path("a/comparison.png").exists()
    np.testing.assert_allclose(table["w1_cells"], expected)
    np.testing.assert_allclose(table["w1_pde"], expected, atol=0.002)
    assert "outside the lane" in cli("run --initial cells.csv --lane 0 200 --until 1 --out b")[2]


@pytest.mark.filterwarnings("always::pde_companion.AccuracyWarning")
@pytest.mark.slow
def test_a_measured_profile_starts_the_pde_itself_unless_told_otherwise(cli):
    Path("p.csv").write_text(
        "t,x,u\n" + "".join(f"{t},{x},{1 + x * (1 - t)}\n" for t in (0, 1) for x in range(9))
    )
    line = "run --initial p.csv --density-column u --adhesion 0 --overwrite --out a"

    def w1_pde(more):
        assert cli(f"{line} --frame-interval 0.5 {more}")[0] == 0
        return pd.read_csv("a/comparison.csv")["w1_pde"].tolist()

    assert w1_pde("--seed 1") == w1_pde("--seed 2") != w1_pde("--seed 2 --pde-start cells")
    warning = cli(f"{line} --frame-interval 0.025")[2]
    assert "between steps of dt = 0.01" in warning and "such as 0.00833333333333" in warning
    assert pd.read_csv("a/comparison.csv")["t"].tolist() == [0, 0.03]
    assert "between steps" not in cli(f"{line} --frame-interval 0.025 --dt 0.00833333333333")[2]
    # A sweep that began from the cells goes on so.
    sweep = "sweep --initial p.csv --density-column u --vary capacity=0.5 --until 0.1 --pde --out"
    assert (
        cli(f"{sweep} s --pde-start cells")[0]
        == cli(f"{sweep} s --replicates 2")[0]
        == cli(f"{sweep} t")[0]
        == 0
    )
    assert "pde_start" not in pd.read_csv("s/results.csv") and "pde_start" in pd.read_csv(
        "t/results.csv"
    )
    assert "pde_start = 'profile', not 'cells'" in cli(f"{sweep} t --pde-start cells")[2]


def test_help_needs_none_of_the_heavy_libraries():
    heavy = "{'numba', 'mesa', 'pandas', 'solara'}"
    code = f"import sys, cellagents.cli; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("command", ["run", "pde", "sweep", "fit", "paper"])
def test_the_first_screen_of_help_serves_a_beginner(command, cli):
    screen = cli(f"{command} --help")[1].split("\nMore:")[0]
    assert screen.count("\n") < 24 and "--out" in screen and "--scheme" not in screen


def test_a_log_gets_no_bars_and_no_long_tables(cli):
    Path("cells.csv").write_text(
        "frame,x\n" + "".join(f"{t},{x}\n" for t in range(40) for x in (1, 2, 5))
    )
    _, out, error = cli(
        "run --initial cells.csv --frame-interval 0.01 "
        "--bins 50 --adhesion 0 --replicates 3 --out a"
    )
    assert error == "" and out.count("\n") < 20 and len(pd.read_csv("a/comparison.csv")) == 40
