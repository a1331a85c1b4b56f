"""A message names flags at the command line, and keywords in Python."""

import ast
import inspect
import re
from pathlib import Path

import pandas as pd
import pytest

import cellagents
from cellagents import CellModel, InputError, Run, fit, read_positions, sweep
from cellagents.cli import cellagents as commands

SOURCE = Path(cellagents.__file__).parent

# These speak only to those who have typed a command, or they write one.
FOR_COMMANDS = ("cli/", "app/", "sweeps/values.py", "fits/fitted_model.py")


def shared_modules():
    for path in sorted(SOURCE.rglob("*.py")):
        name = path.relative_to(SOURCE).as_posix()
        if not name.startswith(FOR_COMMANDS):
            yield name, ast.parse(path.read_text(encoding="utf-8"))


def test_no_shared_message_spells_out_a_flag():
    found = []
    for name, tree in shared_modules():
        nodes = list(ast.walk(tree))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        for_commands = [
            node.value for node in nodes if isinstance(node, ast.keyword) and node.arg == "command"
        ]
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            is_exempt = is_text and (node in docstrings or node in for_commands)
            if is_text and not is_exempt and re.search(r"(^|[ (])--[a-z]", node.value):
                found.append(f"{name}: {node.value}")
    assert found == []


def test_every_option_that_a_message_names_is_both_a_flag_and_a_keyword():
    named = {
        node.args[0].value
        for _, tree in shared_modules()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option"
        if isinstance(node.args[0], ast.Constant)
    }
    flags = {each.name for command in commands.commands.values() for each in command.params}
    keywords = {
        name for each in (fit, sweep, CellModel) for name in inspect.signature(each).parameters
    }
    assert len(named) > 15
    assert named <= flags & keywords


def test_the_advice_in_an_error_can_be_typed_as_it_stands(cli):
    table = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.4], "well": ["A 1", "A 1", "B 2", "B 2"]})
    table.to_csv("wells.csv", index=False)
    with pytest.raises(InputError, match=re.escape("where={'well': 'A 1'}")):
        read_positions("wells.csv")
    assert read_positions("wells.csv", where={"well": "A 1"}).tolist() == [0.1, 0.2]

    run = "run --initial wells.csv --lane 0 1 --until 0 --no-pde --dpi 30"
    assert "--where 'well=A 1'" in cli(f"{run} --out a")[2]
    assert cli(f"{run} --where 'well=A 1' --out b")[0] == 0
    assert Run.load("b/run.nc").model.n_cells == 2

    # The command has ended, so Python's wording is back.
    with pytest.raises(InputError, match="allow it with overwrite=True"):
        Run(CellModel(n_cells=2)).save("b/run.nc")


def test_the_remarks_of_a_fit_name_keywords():
    run = Run(CellModel(n_cells=50, adhesion=0, cue=0.05, rng=1), record_every=0.1)
    run.advance_to(2)
    tracks = run.tracks().rename(columns={"time": "frame"})
    text = str(fit(tracks, adhesion=0, lane=(-1, 1)))
    assert "cue=0 prevents that" in text
    assert "frame_interval= gives the time" in text
    assert "--" not in text
