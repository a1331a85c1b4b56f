"""The Solara page."""

from typing import Any

import solara

from .widgets import Overlay


@solara.component
def Page() -> None:
    """The app. Solara renders it once per visitor; frames bypass Solara and go straight to the widget."""
    solara.Title("cellagents")
    Overlay.element(standalone=solara._using_solara_server())


@solara.component
def Layout(children: list[Any] = []) -> Any:  # noqa: B006 (Solara passes and never changes it)
    """No frame of Solara's own around the page."""
    return solara.Div(children=children)
