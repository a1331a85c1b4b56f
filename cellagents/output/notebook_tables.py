"""How a result shows itself in a notebook. Users' names and words stay text, whatever they hold."""

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 20  # Of a longer table, the first and the last rows are shown.
MOST_COLUMNS = 20


def result_as_html(*parts: str) -> str:
    """Join what the other functions here have made."""
    # With these classes, Jupyter takes no text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def paragraph(text: str, is_bold: bool = False) -> str:
    """A paragraph, or nothing if there is no text."""
    if not text:
        return ""
    escaped = html.escape(text)
    return f"<p><strong>{escaped}</strong></p>" if is_bold else f"<p>{escaped}</p>"


def bullets(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{html.escape(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""


def table(rows: "pd.DataFrame", most_rows: int | None = MOST_ROWS) -> str:
    return rows.to_html(
        index=False,
        border=0,
        max_rows=most_rows,
        max_cols=MOST_COLUMNS,
        float_format="{:.4g}".format,
    )
