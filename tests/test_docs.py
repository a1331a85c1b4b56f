import re
from pathlib import Path

import nbclient
import nbformat
import pytest

from cellagents import Units
from cellagents.app.lessons import read_lessons
from cellagents.parameters import CellParameters

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
NOTEBOOKS = sorted(DOCS.glob("learn/*.ipynb"))
DECLARED = CellParameters.declarations()
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\n```text\n(.*?)```)?", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, shown in EXAMPLE.findall(text_of(page)):
        exec(code, names)
        printed = capsys.readouterr().out
        assert printed == shown or not shown


def test_the_toml_examples_are_taken(cli):
    for page, name in (("figures.md", "settings.toml"), ("app.md", "lessons.toml")):
        Path(name).write_text(re.findall(r"```toml\n(.*?)```", text_of(DOCS / page), re.DOTALL)[0])
    assert cli("run --config settings.toml --until 0 --dpi 30 --out a")[0] == 0
    assert read_lessons("lessons.toml")[0].change == {"radius": 0.25}


def test_links_lead_somewhere():
    targets = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", text_of(page))
    ]
    assert len(targets) > 30 and [target for target in targets if not target.exists()] == []


def test_the_table_of_main_parameters_shows_their_defaults():
    rows = re.findall(r"^\| \$.+\$ \| `(\w+)` \| `(.*?)` \|", text_of(DOCS / "model.md"), re.M)
    assert len(rows) == 7
    assert rows == [(name, repr(DECLARED[name].default)) for name, _ in rows]


def test_the_table_of_units_converts_every_parameter_that_has_a_dimension():
    units = Units("µm", "h", scale=250, time_scale=2)
    rows = re.findall(
        r"^\| (`.+`) \| (\S+) \| .+ \| (\S+) (\S+) \|$", text_of(DOCS / "units.md"), re.M
    )
    listed = {}
    for names, dimension, factor, unit in rows:
        for name in re.findall(r"\w+", names):
            listed[name] = dimension
            assert float(factor.replace(",", "")) == pytest.approx(units.factor(name))
            assert units.of(name).removeprefix("1") == unit
    dimensions = {name: each.dimension for name, each in DECLARED.items()}
    assert listed == {name: each for name, each in dimensions.items() if each not in ("", "none")}


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_without_a_warning_and_shows_its_figures(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "Store the notebook without its outputs."

    nbclient.execute(notebook, cwd=tmp_path)
    for cell in cells:
        shown = "".join(output.get("text", "") for output in cell.outputs)
        assert "Warning" not in shown
        has_picture = any("image/png" in output.get("data", {}) for output in cell.outputs)
        assert has_picture == bool(re.search(r"\.plot(_\w+)?\(|\.loglog\(", cell.source))
