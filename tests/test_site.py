"""The built manual works from a folder, with no server and no internet."""

import importlib
import os
from pathlib import Path

import pytest

from cellagents.cli import cellagents as main_command
from cellagents.parameters import CellParameters
from tests.test_layout import PUBLIC_MODULES

SITE = Path(__file__).parents[1] / "build" / "docs"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (SITE / "index.html").exists() and not os.environ.get("CI"), reason="run `make docs`"
    ),
]


@pytest.fixture(scope="module")
def tab(browser):
    """A browser's tab, which must ask for nothing but files that exist, and meet no error."""
    faults = []
    tab = browser.new_page(offline=True, viewport={"width": 1280, "height": 800})
    tab.on("requestfailed", lambda request: faults.append(request.url))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    yield tab
    tab.close()
    assert faults == []


def text_of(tab, page):
    tab.goto((SITE / page).as_uri())
    return tab.inner_text("article")


def test_every_page_opens_with_its_pictures_and_shows_no_raw_markup(tab):
    pages = [path for path in SITE.rglob("*.html") if not path.parent.name.startswith("_")]
    assert len(pages) > 30
    for page in pages:
        tab.goto(page.as_uri())
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        tab.evaluate("document.querySelectorAll('pre, code').forEach(code => code.remove())")
        words = tab.inner_text("main, .main")
        assert not {"$", "\\", "`"} & set(words), page.name


def test_a_fraction_is_typeset(tab):
    text_of(tab, "model.html")
    above, below = (part.bounding_box() for part in tab.locator("mfrac >> nth=0 >> > *").all())
    assert above["y"] + above["height"] <= below["y"]


@pytest.mark.parametrize(
    ("words", "title"), [("micrometres", "Real units"), ("colour_by", "Your own cells")]
)
def test_the_search_finds_a_page(tab, words, title):
    text_of(tab, "index.html")
    tab.fill("input.sidebar-search", words)
    tab.press("input.sidebar-search", "Enter")
    tab.locator("ul.search").get_by_role("link", name=title).first.click()
    assert tab.inner_text("h1").startswith(title)


def test_the_reference_has_every_parameter_with_its_dimension(tab):
    text_of(tab, "reference/parameters.html")
    names = tab.locator("tbody td:nth-child(1)").all_inner_texts()
    dimensions = tab.locator("tbody td:nth-child(4)").all_inner_texts()
    assert dict(zip(names, dimensions, strict=True)) == {
        name: declared.dimension or "none"
        for name, declared in CellParameters.declarations().items()
    }


def test_the_reference_has_every_flag(tab):
    text_of(tab, "reference/commands.html")
    for name, command in main_command.commands.items():
        words = tab.inner_text(f"#cellagents-{name}").replace(",", " ").split()
        flags = {flag for option in command.params for flag in option.opts if flag[0] == "-"}
        assert flags <= set(words)


def test_no_words_before_a_colon_in_a_docstring_are_taken_for_a_type(tab):
    for page in SITE.glob("reference/*.html"):
        text_of(tab, page)
        headings = tab.locator(".field-list > dt").all_text_contents()
        assert not {"Type:", "Return type:"} & set(headings), page.name


def test_the_reference_has_every_public_class_and_function():
    pages = "".join(path.read_text(encoding="utf-8") for path in SITE.glob("reference/*.html"))
    for module_name in [*PUBLIC_MODULES, "cellagents.app.dashboard"]:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            thing = getattr(module, name)
            is_error = isinstance(thing, type) and issubclass(thing, Exception)
            if callable(thing):
                # Both packages have the same errors, which stand in the reference once.
                assert f'id="{"cellagents" if is_error else module_name}.{name}"' in pages
