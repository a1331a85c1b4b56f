"""Files that a visitor starts a run from."""

import numpy as np
import pytest

from cellagents.app.session import Session
from tests.cellagents.app.conftest import ask
from tests.cellagents.app.test_session import model_of

WELLS = b"x,cell type,well\n-0.5,mes,A\n0.1,epi,A\n0.2,mes,B\n0.7,epi,B\n0.8,epi,B\n"
TYPED = WELLS.replace(b",well", b",marker")


def upload(visitor, content, **fields):
    return ask(visitor, "upload", {"name": "cells.csv", **fields}, content)


def places_by_type(model):
    return {
        name: sorted(cell.x for cell in model.agents if cell.type == name)
        for name in model.parameters.type_names
    }


def test_types_are_found_and_travel_in_the_python_lines():
    visitor = Session()
    reply = upload(visitor, TYPED)
    assert "'cell type'" in reply["notice"] and "--" not in reply["notice"]
    expected = {"epi": [0.1, 0.7, 0.8], "mes": [-0.5, 0.2]}
    assert places_by_type(visitor.model) == expected
    ask(visitor, "set", {"adhesion.epi.mes": -1})
    ask(visitor, "advance", 0.1)
    again = model_of(ask(visitor, "share")["python"])
    assert again.positions.tolist() == visitor.model.positions.tolist()
    ask(visitor, "reset")
    assert places_by_type(visitor.model) == expected
    assert "Your file sets the types" in ask(visitor, "set", {"types": None})["error"]
    assert upload(visitor, b"x\n-0.5\n0.5\n")["scene"]["types"] is None


@pytest.mark.parametrize(("column", "types"), [("marker", ["A", "B"]), ("none", [])])
def test_the_type_column_can_be_named_or_refused(column, types):
    reply = upload(Session(), TYPED, type_column=column)
    assert list(reply["types"]) == types


def test_a_column_that_only_looks_like_types_is_named_and_passed_over():
    rows = "".join(f"{x / 10 - 0.4},{x}\n" for x in range(9))
    reply = upload(Session(), f"x,class\n{rows}".encode())
    assert reply["frame"]["cells"] == 9 and "No types were read" in reply["notice"]


def test_the_profiles_of_two_types():
    visitor = Session()
    rows = [f"{x},{name},{height}" for name, height in (("a", 1), ("b", 3)) for x in range(10)]
    content = "\n".join(["x,type,u", *rows]).encode()
    assert "error" not in upload(visitor, content, density_column="u")
    np.testing.assert_allclose(visitor.model.pde.densities.mean(axis=1), [0.125, 0.375])
    again = model_of(ask(visitor, "share")["python"])
    assert again.positions.tolist() == visitor.model.positions.tolist()


def test_an_error_advises_only_what_the_dialog_can_do():
    error = upload(Session(), TYPED, low=0, high=1)["error"]
    assert error.endswith("outside the lane from 0 to 1; widen the lane.")


def test_wells_are_asked_about_in_the_words_of_the_dialog():
    error = upload(Session(), WELLS)["error"]
    assert "'well' divides" in error and "--" not in error
    for answer in ("Group column: well", "Where: well=A", "Group column: none"):
        assert answer in error


@pytest.mark.parametrize(
    ("fields", "cells"),
    [
        ({"group_column": "well"}, 2),
        ({"group_column": "none"}, 5),
        ({"where": "well=B; cell type=epi"}, 2),
    ],
)
def test_the_dialog_can_answer(fields, cells):
    assert upload(Session(), WELLS, **fields)["frame"]["cells"] == cells
