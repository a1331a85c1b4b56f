"""Text with formulas and links in it, as lessons and the Equations dialog have it.

A formula stands between dollar signs, and a link is written [words](address). Everything else is
plain text, including HTML and the rest of Markdown.
"""

from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from pde_companion.inputs.checks import InputError, show

from .formulas import Element, Node, formula

# An address that begins with a question mark is a link to another scene of the app.
_ADDRESS_STARTS = ("https://", "http://", "?")


class RichText(NamedTuple):
    """The nodes of a text. A faulty formula or link stays as plain text, and adds to `faults`."""

    nodes: list[Node]
    faults: list[str]


def rich_text(text: str) -> RichText:
    result = RichText(nodes=[], faults=[])
    if r"\(" in text and r"\)" in text:
        result.faults.append(r"A formula stands between \( and \); use dollar signs instead.")
    # A lone dollar sign starts no formula, so a backslash before it is meant as one.
    has_escapes = text.count("$") > 1

    current = result.nodes  # While a link is open, this is the list of its words instead.
    for token in _tokens(text, result.faults):
        if token.type == "link_open":
            link = Element(tag="a", attributes={"href": str(token.attrs["href"])}, children=[])
            result.nodes.append(link)
            current = link["children"]
        elif token.type == "link_close":
            current = result.nodes
        elif token.type.startswith("math_inline"):
            try:
                current.append(formula(token.content, on_own_line=token.markup == "$$"))
            except InputError as error:
                result.faults.append(str(error))
                current.append(token.markup + token.content + token.markup)
        else:
            current.append(token.content.replace(r"\$", "$") if has_escapes else token.content)
    return result


def _tokens(text: str, faults: list[str]) -> list[Token]:
    """The text, cut up by a Markdown parser that knows only links and formulas."""

    def is_allowed(url: str) -> bool:
        if url.lower().startswith(_ADDRESS_STARTS):
            return True
        faults.append(f"A link's address is {show(url)}; begin it with https://, http:// or ?.")
        return False

    parser = MarkdownIt("zero").enable("link")
    # These options keep prices, as in "from $5 to $10", from being taken for a formula.
    parser.use(dollarmath_plugin, allow_space=False, allow_digits=False, double_inline=True)
    parser.validateLink = is_allowed  # type: ignore[method-assign]
    (whole,) = parser.parseInline(text)
    return whole.children or []
