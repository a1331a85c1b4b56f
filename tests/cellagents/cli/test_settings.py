"""settings.toml, and `--config`."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from cellagents import CellModel, __version__
from cellagents.cli import cellagents

SAMPLE = Path(__file__).parents[2] / "data" / "settings-1.toml"
QUICK = "--bins 50 --dpi 30"
pytestmark = pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")


def written(folder):
    return tomllib.loads(Path(folder, "settings.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("line", "table"),
    [
        (
            "run --preset chase --until 0.02 --adhesion '2,1;1,0.5' "
            "--set diffusion.B=0.01 --weight 1,-0.5,0",
            "metrics",
        ),
        (
            "run --initial u.csv --density-column u --lane 0 10 "
            "--n-cells 20 --frame-interval 0.1 --no-pde",
            "comparison",
        ),
        ("pde --preset wound --until 0.1 --wall-adhesion 1,neutral", "density"),
        (
            "sweep --vary capacity=0.4:0.6:2 --vary weight=[1,0],[1,-1] --until 0.1 --replicates 2",
            "results",
        ),
        ("fit u.csv --density-column u --adhesion 0 --free diffusion", "fit"),
    ],
)
def test_the_file_repeats_a_command_from_wherever_it_is_moved(line, table, cli):
    Path("u.csv").write_text(
        "t,x,u\n" + "".join(f"{t},{x},{2 + (x > 4) / (1 + t)}\n" for t in (0, 1) for x in range(10))
    )
    assert cli(f"{line} {QUICK} --out a")[0] == 0
    Path("moved").mkdir()
    for name in ("a", "u.csv"):
        shutil.move(name, "moved")
    assert cli(f"{line.split()[0]} --config moved/a/settings.toml --out moved/b")[0] == 0
    assert Path(f"moved/a/{table}.csv").read_bytes() == Path(f"moved/b/{table}.csv").read_bytes()
    assert (
        written("moved/a") == written("moved/b")
        and written("moved/a")["cellagents_version"] == __version__
    )


def test_flags_override_it(cli):
    cli(f"run --preset local-k07 --n-cells 20 --radius 0.3 --until 0.01 --tracks {QUICK} --out a")
    assert written("a")["capacity"] == 0.7
    cli("run --config a/settings.toml --preset nonlocal-k04 --seed 5 --set radius=0.2 --out b")
    saved = xr.load_dataset("b/run.nc").attrs
    assert [saved[name] for name in ("capacity", "dt", "n_cells", "radius", "seed")] == [
        0.4,
        0.01,
        20,
        0.2,
        5,
    ]
    assert Path("b/tracks.csv").exists()
    cli("run --resume b/run.nc --until 0.02 --dpi 30 --out c")
    assert cli("run --config c/settings.toml --out d")[0] == 0 and written("d")["seed"] == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_version_one_as_notepad_saves_it(encoding, cli):
    Path("mine.toml").write_text(
        SAMPLE.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n"
    )
    assert (
        cli(f"run --config mine.toml {QUICK} --out a")[0] == 0
        and written("a")["length_unit"] == "µm"
    )
    model = CellModel(
        types={"inner": 0.4, "outer": 0.6},
        adhesion=[[2, 1], [1, 0.5]],
        diffusion=[0.001, 0.01],
        integrator="euler",
        seed=3,
    )
    model.advance_to(0.1)
    assert pd.read_csv("a/metrics.csv")["spread"].iloc[-1] == pytest.approx(
        model.positions.std(), rel=1e-12
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("capactiy = 1", "no key 'capactiy'. Did you mean 'capacity'"),
        ("cue = \"__import__('os').getpid()\"", "cue is"),
        ("capacity = true", "capacity is True"),
        ("seed = 1.5", "seed is 1.5"),
        ("tracks = 'yes'", "true or false"),
        ("capacity = 0,4", "mine.toml is not valid TOML: Expected newline"),
        ('initial = "C:\\Users\\cells.csv"', "(at line 1, column"),
        ("format_version = 3", "upgrade"),
        ("command = 'fit'", "for the command 'fit'"),
        ("scheduler = 'tcp://127.0.0.1:1'", "give it as a flag"),
        ("types = ['a', 'b']\nadhesion.a.c = 1", "Did you mean 'adhesion.a."),
    ],
)
def test_a_fault_is_one_line(text, message, cli):
    Path("mine.toml").write_text(text)
    code, _, error = cli("run --config mine.toml --until 1 --out a")
    assert code == 2 and message in error and error.count("\n") == 1 and not Path("a").exists()


def test_one_file_serves_several_commands(cli):
    Path("mine.toml").write_text(
        "until = 0.1\nn_cells = 20\nbins = 50\ndpi = 30\n"
        "[vary]\ncapacity = [0.4, 0.5]\nradius = [0.3]"
    )
    assert cli("sweep --config mine.toml --capacity 0.9 --out a")[0] == 0 and written("a")[
        "vary"
    ] == {"radius": "0.3"}
    assert cli("sweep --config mine.toml --vary cue=0,1 --out b")[0] == 0 and written("b")[
        "vary"
    ] == {"cue": "0,1"}
    Path("d").mkdir()
    shutil.copy("mine.toml", "d/settings.toml")
    assert cli("sweep --config d/settings.toml --out d")[0] == 0 and "seed" not in written(
        "d"
    )  # theirs is kept
    with pytest.warns(match="pde has no use for n_cells, vary"):
        cellagents.main(["pde", "--config", "mine.toml", "--out", "c"], standalone_mode=False)


def test_changed_data_are_noticed(cli):
    Path("x.csv").write_text("x\n1\n2\n4\n")
    cli(f"run --initial x.csv --until 0 {QUICK} --out a")
    Path("x.csv").write_text("x\n1\n3\n4\n")
    with pytest.warns(match="x.csv has changed"):
        cellagents.main(["run", "--config", "a/settings.toml", "--out", "b"], standalone_mode=False)
