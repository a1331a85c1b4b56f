"""Formulas, turned from TeX into MathML, which a browser typesets with no script and no internet.

The page never gets markup to parse. It gets a tree of *nodes*, and `static/rich_text.js` makes an
element of each. Only the tags and attributes that typeset can be in that tree.
"""

import html
import re
import textwrap
from typing import TypedDict
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element

from pde_companion.inputs.checks import InputError

_TAGS = {
    *("math", "mi", "mn", "mo", "mtext", "mspace", "mrow", "mstyle", "mpadded", "mphantom"),
    *("mfrac", "msqrt", "mroot", "msub", "msup", "msubsup", "munder", "mover", "munderover"),
    *("mtable", "mtr", "mtd"),
}
_ATTRIBUTES = {
    *("display", "displaystyle", "scriptlevel", "mathvariant", "linethickness", "columnalign"),
    *("stretchy", "fence", "form", "largeop", "movablelimits", "accent", "minsize", "maxsize"),
    *("width", "lspace", "rspace"),
}
_DEEPEST = 40  # So many parts may lie one within another.
_NOT_WHOLE = "is not whole; check its braces, and what follows each ^ and _"
_LONGEST_QUOTED = 60
# A macro that calls another twice can make a few words expand without bound.
_DEFINITION = re.compile(r"\\(def|(re)?new\w+|Declare\w+)\b")


class Element(TypedDict):
    """A node that is not plain text: a part of a formula, or a link."""

    tag: str
    attributes: dict[str, str]
    children: "list[Node]"


Node = str | Element


def formula(tex: str, on_own_line: bool = False) -> Element:
    """The tree for a formula in TeX. This raises an `InputError` if it cannot be typeset."""
    if _DEFINITION.search(tex):
        raise _fault(tex, "defines a command; write it out instead")
    if len(re.findall(r"(?<!\\)\{", tex)) != len(re.findall(r"(?<!\\)\}", tex)):
        raise _fault(tex, _NOT_WHOLE)
    # In TeX a bare % would start a comment, and the rest of the formula would be lost.
    escaped = re.sub(r"(?<!\\)%", r"\\%", tex)
    try:
        root = convert_to_element(escaped, display="block" if on_own_line else "inline")
    except Exception:  # The library's many errors have no narrower base in common.
        raise _fault(tex, _NOT_WHOLE) from None
    return _as_node(root, tex, depth=0)


def _as_node(element: ElementTree.Element, tex: str, depth: int) -> Element:
    # The library writes symbols as character references, and leaves an unknown command as it is.
    text = html.unescape(element.text or "")
    if re.match(r"\\[A-Za-z]", text):
        raise _fault(tex, f"has the unknown command {text}; check its spelling")
    if element.tag not in _TAGS or depth > _DEEPEST:
        raise _fault(tex, "asks for more than a browser can typeset; simplify it")
    if element.tag == "mfrac" and len(element) != 2:
        raise _fault(tex, _NOT_WHOLE)
    children: list[Node] = [text] if text else []
    children += [_as_node(child, tex, depth + 1) for child in element]
    attributes = {name: value for name, value in element.attrib.items() if name in _ATTRIBUTES}
    if element.tag == "mo" and text in ("|", "/"):
        # A browser would space these as it does a plus sign. TeX does not.
        attributes |= {"lspace": "0", "rspace": "0"}
    return Element(tag=element.tag, attributes=attributes, children=children)


def _fault(tex: str, reason: str) -> InputError:
    quoted = textwrap.shorten(tex, _LONGEST_QUOTED, placeholder=" …")
    return InputError(f"The formula ${quoted}$ {reason}.")
