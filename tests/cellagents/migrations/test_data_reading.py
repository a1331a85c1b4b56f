"""Settings that 0.3.0 wrote for data files, which it read with guesses that are now questions.

The frames of both files are numbered 0, 10, 20. The results beside the settings are 0.3.0's own.
"""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from tests.cellagents.migrations.test_stored_samples import DATA


@pytest.fixture(autouse=True)
def stored_folder(cli):
    shutil.copytree(DATA / "read-by-0.3.0", "old")


def times_in(folder):
    return pd.read_csv(f"{folder}/comparison.csv")["t"].tolist()


def test_a_run_still_pools_its_wells_and_keeps_its_times(cli):
    assert cli("run --config old/run/settings.toml --out a")[0] == 0
    assert cli("run --config a/settings.toml --out b")[0] == 0
    expected = pd.read_csv("old/run/comparison.csv")
    for folder in "ab":
        pd.testing.assert_frame_equal(pd.read_csv(f"{folder}/comparison.csv"), expected, rtol=1e-9)
    written = tomllib.loads(Path("a/settings.toml").read_text())
    assert (written["frame_interval"], written["group_column"]) == (0.01, ["none"])


def test_a_typed_frame_interval_has_the_present_meaning(cli):
    assert cli("run --config old/run/settings.toml --frame-interval 0.02 --until 1 --out a")[0] == 0
    assert times_in("a") == [0, 0.2, 0.4]


def test_a_fit_still_has_its_stripes_along_y(cli):
    code, out, _ = cli("fit --config old/fit/settings.toml --out a")
    assert code == 0
    assert "positions from 'y'" in out and "18 cells in 3 lanes" in out
    fitted, expected = (pd.read_csv(f"{folder}/fit.csv")["value"] for folder in ("a", "old/fit"))
    assert fitted.tolist() == pytest.approx(expected.tolist(), rel=0.01)


def test_a_fitted_model_keeps_its_times_and_a_new_one_has_the_same(cli):
    line = "fit old/stripes.csv --column y --group-column x --lane 0 200 --frame-interval 0.01"
    assert cli(f"{line} --adhesion 0 --dpi 30 --out new")[0] == 0
    for fitted, out in (("old/fit", "a"), ("new", "b")):
        assert cli(f"run --config {fitted}/model.toml --no-pde --dpi 30 --out {out}")[0] == 0
        assert times_in(out) == [frame / 10 for frame in range(12)]
    assert tomllib.loads(Path("new/model.toml").read_text())["frame_interval"] == 0.01


def test_a_column_that_was_named_in_a_matrix_still_has_no_effect(cli):
    shutil.copy(DATA / "exports/profile_matrix.csv", "matrix.csv")
    Path("mine.toml").write_text('format_version = 1\ninitial = "matrix.csv"\ncolumn = "2"\n')
    code, out, _ = cli("run --config mine.toml --until 0 --no-pde --dpi 30 --out a")
    assert (code, "5 points of a profile" in out) == (0, True)
