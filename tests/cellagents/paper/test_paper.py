"""The command `cellagents paper`, and the experiments that it runs."""

import pandas as pd
import pytest

from cellagents import PRESETS
from cellagents.paper.claims import AS_STATED, CLAIMS
from cellagents.paper.report import run_experiment


@pytest.mark.slow
def test_every_claim_holds_but_the_two_known_to_fail(tmp_path, cli):
    code, printed, _ = cli("paper --seeds 1 --dpi 30 --out .")
    assert code == 0
    assert "19 of the 21 claims hold" in printed
    assert printed.count("\n") == 4

    table = pd.read_csv(tmp_path / "claims.csv")
    failing = table[table["verdict"] != "holds"]
    assert failing["experiment"].tolist() == ["nonlocal-k1-constant", AS_STATED]
    assert not failing["passed"].any()
    assert table["euler_verdict"].tolist() == table["verdict"].tolist()
    assert (table["euler_least"] != table["least"]).sum() > 10
    assert (tmp_path / "claims.md").read_text(encoding="utf-8").count("does not hold") == 4

    pictures = {path.stem for path in tmp_path.glob("*.png")}
    assert pictures == {*PRESETS, "overview", "models", "sorting", "walls", "wound"}


def test_each_of_the_thirteen_experiments_has_a_claim():
    assert len(PRESETS) == 13
    assert {claim.experiment for claim in CLAIMS} >= set(PRESETS)


@pytest.mark.parametrize(("name", "groups"), [("local-k1", 3), ("local-k04", 1)])
def test_clusters_counts_the_local_models_plateaus(name, groups):
    assert run_experiment(name, 1, pde=False).model.metrics()["clusters"] == groups
