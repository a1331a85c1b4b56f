"""The page gives only advice that its controls can follow."""

import ast
import inspect

import pytest

from cellagents.app.advice import REMEDIES_FOR_GAPS, advice_on_gap
from cellagents.app.session import Session
from cellagents.metrics import overlay_remarks
from cellagents.metrics.gaps import causes
from cellagents.parameters import CellParameters
from tests.cellagents.app.conftest import ask


def remedies_in(module):
    """What follows the colon in each of the module's texts, other than its docstrings."""
    tree = ast.parse(inspect.getsource(module))
    docstrings = [node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)]
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and node not in docstrings and ": " in node.value:
            yield node.value.partition(": ")[2]


def test_every_remedy_for_a_gap_has_the_pages_own_wording():
    found = {*remedies_in(causes), *remedies_in(overlay_remarks)}
    found.remove(overlay_remarks.NO_PDE.partition(": ")[2])  # That is a reason, and no remedy.
    assert found == set(REMEDIES_FOR_GAPS)


def test_a_slider_at_its_end_is_not_advised():
    remedy = "try a shorter dt, or more cells"
    assert advice_on_gap(remedy, CellParameters()).count(", or ") == 1
    assert advice_on_gap(remedy, CellParameters(dt=0.001)) == "start with more Cells"
    assert advice_on_gap(remedy, CellParameters(dt=0.001, n_cells=30_000)) == ""
    assert advice_on_gap(remedy, CellParameters(dt=0.001, initial=[0.0, 0.5])) == ""


@pytest.mark.parametrize(
    ("dt", "ending"),
    [
        (0.01, "under Numerical method, or lower the Pressure."),
        (0.001, "that, lower the Pressure."),
    ],
)
def test_a_warning_names_the_pages_controls(dt, ending):
    link = f"pressure=0.1&adhesion=0&dt={dt}&sketch=" + "-".join(["0"] * 32 + ["9"] + ["0"] * 32)
    warning = ask(Session(), "open", link)["warning"]
    assert "too long for the pressure" in warning and warning.endswith(ending)
