"""Text with formulas and links in it, as lessons and the Equations dialog have it.

A formula stands between dollar signs, and a link is written [words](address). Everything else is
plain text, including HTML and the rest of Markdown.
"""

from typing import NamedTuple

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from pde_companion.inputs.checks import InputError, show

from .formulas import Element, Node, formula

# An address that begins with a question mark is a link to another scene of the app.
_ADDRESS_STARTS = ("https://", "http://", "?")

# These options keep prices, as in "from $5 to $10", from being taken for a formula.
_PARSER = (
    MarkdownIt("zero")
    .enable("link")
    .use(dollarmath_plugin, allow_space=False, allow_digits=False, double_inline=True)
)
# Every address is let through to `_link`, which can then say what is wrong with it.
_PARSER.validateLink = lambda url: True  # type: ignore[method-assign]


class RichText(NamedTuple):
    """The nodes of a text. A faulty formula or link stays as plain text, and adds to `faults`."""

    nodes: list[Node]
    faults: list[str]


def rich_text(text: str) -> RichText:
    (whole,) = _PARSER.parseInline(text)
    nodes: list[Node] = []
    faults: list[str] = []
    address = ""
    start_of_link = 0
    for token in whole.children or []:
        if token.type == "link_open":
            address = str(token.attrs["href"])
            start_of_link = len(nodes)
        elif token.type == "link_close":
            nodes[start_of_link:] = _link(nodes[start_of_link:], address, faults)
        elif token.type.startswith("math_inline"):
            nodes.append(_formula(token.content, token.markup, faults))
        else:
            nodes.append(token.content.replace(r"\$", "$"))
    return RichText(nodes, faults)


def _formula(tex: str, dollars: str, faults: list[str]) -> Node:
    try:
        return formula(tex, on_own_line=dollars == "$$")
    except InputError as error:
        faults.append(str(error))
        return dollars + tex + dollars


def _link(words: list[Node], address: str, faults: list[str]) -> list[Node]:
    if address.lower().startswith(_ADDRESS_STARTS):
        return [Element(tag="a", attributes={"href": address}, children=words or [address])]
    faults.append(f"The link's address is {show(address)}; begin it with https://, http:// or ?.")
    return ["[", *words, f"]({address})"]
