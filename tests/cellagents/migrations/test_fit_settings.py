"""Settings that 0.3.0 wrote for fits, in which it guessed at the lane and held parameters unasked.

The results beside the settings are 0.3.0's own, and so are the lanes' ends that are expected here.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from cellagents import InputError
from tests.cellagents.migrations.test_stored_samples import DATA
from tests.experiments import Experiment, wrapped


@pytest.fixture(autouse=True)
def stored_folder(cli):
    shutil.copytree(DATA / "fitted-by-0.3.0", "old")


@pytest.fixture
def arguments_of(cli, monkeypatch):
    """What the command hands to `fit`, which is not run."""

    def call(flags):
        received = {}

        def record(_files, **arguments):
            received.update(arguments)
            raise InputError("The arguments are recorded.")

        monkeypatch.setattr("cellagents.fits.fit.fit", record)
        assert "are recorded" in cli(f"fit {flags} --out a")[2]
        return received

    return call


def settings(text, file="old/wells.csv"):
    Path("mine.toml").write_text(f'format_version = 1\nfile = "{file}"\n{text}\n')
    return "--config mine.toml"


@pytest.mark.parametrize(
    ("name", "ends"),
    [("ring", "ring runs from 0.3 to 199.5"), ("view", "view runs from 1.4 to 199")],
)
def test_a_ring_or_a_view_that_was_guessed_is_still_one(name, ends, cli):
    expected = pd.read_csv(f"old/{name}/fit.csv")["value"][0]
    for source, folder in ((f"old/{name}", "a"), ("a", "b")):
        code, out, _ = cli(f"fit --config {source}/settings.toml --out {folder}")
        assert (code, ends in out) == (0, True)
        fitted = pd.read_csv(f"{folder}/fit.csv").set_index("parameter")["value"]
        assert fitted["diffusion"] == pytest.approx(expected, rel=0.05)


def test_typed_walls_are_not_overruled(arguments_of):
    arguments = arguments_of("--config old/view/settings.toml --boundary reflect")
    assert (arguments["lane"], "view" in arguments) == ((-50, 250), False)


def test_a_ring_that_jumps_had_hidden_keeps_its_walls(arguments_of, rng):
    tracks = wrapped(Experiment(cells=60, ring=True, adhesion=0, diffusion=0.005).tracks(rng))
    is_misplaced = rng.random(len(tracks)) < 0.02
    tracks.loc[is_misplaced, "x"] = rng.uniform(-1, 1, is_misplaced.sum())
    tracks.to_csv("hidden.csv", index=False)
    assert arguments_of(settings("", "hidden.csv"))["boundary"] == "reflect"


def test_conditions_stay_pooled_and_what_was_held_is_stated(arguments_of):
    arguments = arguments_of("--config old/wells/settings.toml")
    assert arguments["condition_column"] == "none"
    assert (arguments["adhesion"], arguments["capacity"], arguments["radius"]) == (1, 0.6, 50)
    assert not {"diffusion", "boundary", "view"} & arguments.keys()


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("", "", {}),
        ('free = "radius"', "", {"adhesion": 1, "capacity": 0.6, "diffusion": 0.001}),
        ('free = ["radius", "adhesion"]\ndiffusion = 2', "", {"capacity": 0.6, "diffusion": 2}),
        ('free = "radius,adhesion"', "--capacity 3", {"capacity": 3, "diffusion": 0.001}),
        ('free = "radius"', "--free diffusion", {}),
        ("diffusion.A = 2", "", {"diffusion": 0.001}),
        ("adhesion = 0\nwall_adhesion = 1", "", {"adhesion": 0, "capacity": 0.6, "radius": 100}),
    ],
)
def test_only_what_was_held_is_stated(text, flags, expected, arguments_of):
    stored = settings(f"lane = [-100, 300]\ntype_column = 'kind'\n{text}")
    arguments = arguments_of(f"{stored} {flags}")
    names = {"adhesion", "capacity", "radius", "diffusion"} & arguments.keys()
    assert {name: arguments[name] for name in names} == expected


def test_a_preset_keeps_its_values(arguments_of):
    assert "adhesion" not in arguments_of(settings('preset = "engulfment"\nfree = "diffusion"'))


def test_a_radius_was_a_quarter_of_the_range_of_the_data(arguments_of):
    x = pd.read_csv("old/wells.csv").query("well == 0")["x"]
    arguments = arguments_of(settings('free = "diffusion"\nwhere = {well = 0}'))
    assert arguments["radius"] == pytest.approx((x.max() - x.min()) / 4)
