import re
from pathlib import Path

import pytest

from cellagents.app.lessons import read_lessons
from cellagents.parameters import CellParameters

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
        Path(name).write_text(
            re.findall(r"```toml\n(.*?)```", text_of(ROOT / "docs" / page), re.DOTALL)[0]
        )
    assert cli("run --config settings.toml --until 0 --dpi 30 --out a")[0] == 0
    assert read_lessons("lessons.toml")[0].change == {"radius": 0.25}


def test_links_lead_somewhere():
    targets = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", text_of(page))
    ]
    assert len(targets) > 30 and [target for target in targets if not target.exists()] == []


def test_the_parameter_table_shows_the_declarations():
    section = text_of(ROOT / "docs" / "model.md").split("## Parameters")[1].split("## Metrics")[0]
    assert re.findall(r"^\| `(\w+)`( \*)? \| `(.*?)` \|", section, re.MULTILINE) == [
        (name, "" if declared.live else " *", repr(declared.default).replace("'", '"'))
        for name, declared in CellParameters.declarations().items()
    ]
