"""A Sphinx extension that typesets formulas as MathML while the site is built.

Sphinx's usual way, MathJax, is fetched from the internet by each reader. A browser shows MathML by
itself. The formulas go through the same code as those in the app, so a faulty one fails the build.
"""

import html

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

from cellagents import InputError
from cellagents.app.formulas import Node, formula

logger = logging.getLogger(__name__)


def as_markup(node: Node) -> str:
    if isinstance(node, str):
        return html.escape(node)
    attributes = "".join(
        f' {name}="{html.escape(value)}"' for name, value in node["attributes"].items()
    )
    children = "".join(map(as_markup, node["children"]))
    return f"<{node['tag']}{attributes}>{children}</{node['tag']}>"


def typeset(node: nodes.Element, on_own_line: bool) -> str:
    try:
        return as_markup(formula(node.astext(), on_own_line))
    except InputError as error:
        logger.warning(str(error), location=node)
        return html.escape(node.astext())


def write_inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(typeset(node, on_own_line=False))
    raise nodes.SkipNode


def write_block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="math">{typeset(node, on_own_line=True)}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    return {"parallel_read_safe": True}
