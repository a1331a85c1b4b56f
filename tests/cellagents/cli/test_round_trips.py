"""Settings come back the same from flags, settings files, links, run.nc and printed commands.

That holds whatever the types are named.
"""

import contextlib
import io
import json
import shlex
import tempfile
import tomllib
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
import tomli_w
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cellagents import CellModel, InputError, Page, Run
from cellagents.app import links
from cellagents.app import scene as scenes
from cellagents.cli import main
from cellagents.output.command_lines import command_line
from cellagents.parameters import CellParameters
from pde_companion.inputs.entries import check_types, types_as_text
from pde_companion.remarks import idle_settings

pytestmark = pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")

AWKWARD = [
    "WT, GFP+",
    "a=b",
    "1.5",
    "both",
    "x;y",
    "[Ca2+]",
    '"q"',
    "it's",
    "{a}",
    "t:0",
    "-1",
    "$x$",
    "µ&%20",
    "a\\",
    " a",
]
names = st.sampled_from(AWKWARD) | st.text(
    "aA1.,;:=[]{}\"'\\ -+#@/&_é", min_size=1, max_size=5
).filter(str.strip)


def numbers(low, high):
    """With all their digits, so that any rounding on the way shows."""
    return st.floats(low, high).map(lambda value: value if abs(value) > 1e-9 else 0.0)


@st.composite
def type_names(draw, least=0):
    chosen = draw(st.lists(names, min_size=least, max_size=3, unique=True))
    assume(
        len({f"{a}.{b}" for a in chosen for b in chosen}) == len(chosen) ** 2
    )  # else they are rightly refused
    return chosen


@st.composite
def model_settings(draw):
    """Settings within the app's ranges.

    A parameter with entries is given whole, and then perhaps one entry by its name.
    """
    types = draw(type_names())

    def by_type(one, depth=1):
        many = one
        for _ in range(depth):
            many = st.lists(many, min_size=len(types), max_size=len(types))
        return one | many if len(types) > 1 else one

    wall = numbers(-2, 2) | st.just("neutral")
    weight = st.sampled_from(["linear", "constant"]) | st.lists(
        numbers(-1, 1), min_size=2, max_size=4
    )
    optional = {
        "saturation": st.sampled_from(["none", "local", "nonlocal", "logistic"]),
        "capacity": numbers(0.1, 1.5),
        "radius": numbers(0.05, 1),
        "adhesion": by_type(numbers(0, 3), depth=2),
        "diffusion": by_type(numbers(0, 0.05)),
        "weight": weight,
        "crowding_weight": weight,
        "boundary": st.sampled_from(["truncate", "reflect", "periodic"]),
        "cue": numbers(-0.1, 0.1),
        "pressure": numbers(0, 0.1),
        "wall_adhesion": wall | st.lists(wall, min_size=2, max_size=2),
        "wall_adhesion.right": wall,
        "initial": st.sampled_from(["uniform", "concentrated"]),
        "persistence": by_type(numbers(0, 5)),
        "dt": numbers(0.001, 0.01),
        "integrator": st.sampled_from(["adaptive", "euler", "heun"]),
        "pde_start": st.sampled_from(["cells", "profile"]),
    }
    chosen = {"n_cells": 12} | draw(st.fixed_dictionaries({}, optional=optional))
    if draw(st.booleans()):
        chosen |= {
            "division_rate": draw(by_type(numbers(0.1, 1))),
            "carrying_capacity": draw(numbers(0.2, 3)),
        }
    if draw(st.booleans()):
        needed = {"jump_rate": by_type(numbers(0.1, 2)), "jump_length": numbers(0, 1)}
        aims = {"jump_shift": numbers(-1, 1), "jump_target": numbers(-1, 1)}
        chosen |= draw(st.fixed_dictionaries(needed, optional=aims))
    if types:
        chosen["types"] = draw(
            st.just(types) | st.fixed_dictionaries(dict.fromkeys(types, numbers(1, 2)))
        )
    if len(types) > 1:
        pair, last = f"{types[0]}.{types[1]}", types[-1]
        entries = {f"adhesion.{pair}": numbers(-1, 1), f"diffusion.{last}": numbers(0, 0.05)}
        chosen |= draw(st.fixed_dictionaries({}, optional=entries))
    return chosen


beyond_the_app = st.fixed_dictionaries(
    {"bins": st.sampled_from([8, 20])},
    optional={
        "half_length": numbers(1, 5),
        "mass": numbers(0.1, 10),
        "pde_dt": numbers(0.001, 0.1),
        "substeps": st.integers(1, 9),
        "local_radius": numbers(0.01, 1),
        "pressure_radius": numbers(0.01, 1),
    },
)


def as_typed(name, value):
    if name == "types":
        return json.dumps(value) if isinstance(value, dict) else types_as_text(value)
    if isinstance(value, list):
        return (";" if isinstance(value[0], list) else ",").join(
            as_typed(name, each) for each in value
        )
    return str(value)


def as_flags(chosen):
    words = []
    for name, value in chosen.items():
        text = as_typed(name, value)
        words += (
            ["--set", f"{name}={text}"] if "." in name else ["--" + name.replace("_", "-"), text]
        )
    return words


def command(*words):
    """Run a printed command as a shell would, but without figures. Returns what it prints."""
    with (
        mock.patch.object(Page, "write"),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(printed),
        pytest.raises(SystemExit) as exit,
    ):
        main(shlex.split(command_line(words)))
    assert exit.value.code == 0, printed.getvalue()
    return printed.getvalue()


def values_of(p):
    """Dictionaries are equal in any order, but the order of the types matters."""
    return p.as_dict(), p.type_names


@settings(max_examples=settings().max_examples // 2)
@given(
    model_settings(), beyond_the_app, st.sampled_from(["a", "my results", "it's; $HOME", "é=1,2"])
)
@pytest.mark.slow
def test_through_flags_and_files(chosen, more, folder_name):
    chosen |= more
    expected = values_of(CellParameters.for_model(chosen))
    with tempfile.TemporaryDirectory() as parent:
        folder = Path(parent, folder_name)
        folder.mkdir()
        (folder / "mine.toml").write_text(tomli_w.dumps(chosen), encoding="utf-8")
        ways = {
            "by hand": ["--config", folder / "mine.toml"],
            "from its record": ["--config", folder / "by hand" / "settings.toml"],
            "resumed": ["--resume", folder / "by hand" / "run.nc"],
        }
        if all(name == name.strip() for name in chosen):  # a flag cannot end a name in a space
            ways |= {
                "flags": as_flags(chosen),
                "from their record": ["--config", folder / "flags" / "settings.toml"],
            }
        for way, words in ways.items():
            command("run", *words, "--until", 0, "--out", folder / way)
            assert values_of(Run.load(folder / way / "run.nc").model.parameters) == expected, way
        assert xr.load_dataset(folder / "resumed" / "run.nc").attrs["n_cells"] == 12


@given(model_settings())
def test_through_a_link(chosen):
    expected = CellParameters.for_model(chosen)
    assume(not idle_settings(expected))  # The app keeps such a value on its slider alone.
    lists = [name for name in scenes.WITH_ENTRIES[1:] if isinstance(chosen.get(name), list)]
    flat = {name: value for name, value in chosen.items() if name not in lists}
    flat |= expected.flat(entry for name in lists for entry in expected.entry_names(name))
    link = links.from_link(links.to_link(scenes.with_changes(scenes.DEFAULTS, flat)))
    assert not link.faults
    assert values_of(CellParameters.for_model(scenes.to_keywords(link.scene, None))) == values_of(
        expected
    )


@settings(max_examples=settings().max_examples // 4)
@given(st.lists(type_names(least=1), min_size=2, max_size=2, unique_by=tuple))
def test_varied_types_through_a_sweeps_file_flags_record_and_table(lists):
    with tempfile.TemporaryDirectory() as parent:
        folder = Path(parent)
        (folder / "mine.toml").write_text(
            tomli_w.dumps({"vary": {"types": lists}}), encoding="utf-8"
        )
        ways = {
            "by hand": ["--config", folder / "mine.toml"],
            "from its record": ["--config", folder / "by hand" / "settings.toml"],
            "flags": ["--vary", "types=" + ",".join(map(json.dumps, lists))],
        }
        for way, words in ways.items():
            command(
                "sweep", *words, "--n-cells", 6, "--until", 0, "--seed", 1, "--out", folder / way
            )
            table = pd.read_csv(folder / way / "results.csv")
            assert [
                CellModel(types=text).parameters.type_names for text in table["types"]
            ] == lists, way
        assert (
            tomllib.loads((folder / "by hand" / "settings.toml").read_text("utf-8"))["vary"][
                "types"
            ]
            == lists
        )


@given(type_names(least=1))
def test_names_through_a_printed_command(chosen):
    assert (
        list(check_types(shlex.split(command_line(["--types", types_as_text(chosen)]))[1]))
        == chosen
    )


@pytest.mark.parametrize("text", ['["a", 1]', '["a"', '{"a": 1, "a": 2}', "a=x"])
def test_text_that_names_no_types_is_refused(text):
    with pytest.raises(InputError):
        check_types(text)
