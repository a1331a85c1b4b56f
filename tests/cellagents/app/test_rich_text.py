"""Formulas and links in a lesson's words."""

import pytest

from cellagents.app.lessons import read_lessons
from cellagents.app.rich_text import rich_text
from pde_companion import AccuracyWarning


def elements_in(nodes):
    for node in nodes:
        if not isinstance(node, str):
            yield node
            yield from elements_in(node["children"])


def words_of(nodes):
    return "".join(node if isinstance(node, str) else words_of(node["children"]) for node in nodes)


def test_a_percent_sign_is_no_comment():
    assert words_of(rich_text("$a % b$").nodes) == "a%b"


def test_a_formula_and_a_link():
    text = (
        r"At $\frac{\gamma}{2}$, see [this $k$](https://example.org/Ring_(shape)) or [that](?t=1)."
    )
    nodes, faults = rich_text(text)
    (fraction,) = [each for each in elements_in(nodes) if each["tag"] == "mfrac"]
    assert [words_of([part]) for part in fraction["children"]] == ["γ", "2"]
    links = [each["attributes"]["href"] for each in elements_in(nodes) if each["tag"] == "a"]
    assert links == ["https://example.org/Ring_(shape)", "?t=1"]
    assert words_of(nodes) == "At γ2, see this k or that." and faults == []


@pytest.mark.parametrize(
    "text",
    [
        "From $5 to $10.",
        "From 5$ to 10$.",
        "<b>bold</b> *stars* _lines_ `ticks` &amp; # 1. [brackets] (round) \\n",
        r"C:\$folder",
        "One paragraph.\nAnother.",
        "</script><img src=x onerror=alert(1)> $& <!--",
    ],
)
def test_other_text_stays_as_it_is(text):
    nodes, faults = rich_text(text)
    assert (words_of(nodes), list(elements_in(nodes)), faults) == (text, [], [])


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[x](javascript:alert(1))", "begin it with https://"),
        ("[x](data:text/html,hello)", "begin it with https://"),
        ("[x](//example.org)", "begin it with https://"),
        (r"$\gama$", r"unknown command \gama"),
        ('[K](µ "title")', "begin it with https://"),
        (r"\(K\)", "use dollar signs"),
        ("$x^$", "is not whole"),
        (r"$\frac{a}$", "is not whole"),
        ("${a$", "is not whole"),
        (r"$\def\a{\a\a}\a$", "defines a command"),
        ("$" + "{" * 700 + "x" + "}" * 700 + "$", "The formula"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_and_stays_plain(text, fault):
    nodes, (found,) = rich_text(text)
    assert words_of(nodes) == text and list(elements_in(nodes)) == [] and fault in found


@pytest.mark.parametrize(
    "tex", [r"\href{javascript:alert(1)}{x}", r"\style{background:url(x)}{x}", r"\class{ca}{x}"]
)
def test_a_formula_can_carry_no_address_or_style(tex):
    names = {
        name for each in elements_in(rich_text(f"${tex}$").nodes) for name in each["attributes"]
    }
    assert names <= {"display"}


@pytest.mark.parametrize(
    ("line", "message"),
    [(r"answer = '$\gama$'", "answer: The formula"), (r'notice = "$\theta$"', "single quotes")],
)
def test_the_lecturer_is_told_where_the_fault_is(line, message, tmp_path):
    (tmp_path / "mine.toml").write_text(f"[[lesson]]\ntitle = 'One'\n{line}")
    with pytest.warns(AccuracyWarning, match=rf"lesson 1 \('One'\).*{message}"):
        assert len(read_lessons(tmp_path / "mine.toml")) == 1
