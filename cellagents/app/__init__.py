"""The app: the cells and their PDE, live in a browser.

`Page` is the Solara page, and `Overlay()` is the same thing as a widget for a notebook. It can also
play a user's own model, or replay a run. `save_html` writes a run as one page that plays with no
server.

A frame reaches the screen in four steps:

1. The page (`static/player.js`) asks for a little more model time.
2. That request comes through `frame_socket.py`, or in a notebook through the widget itself. The
   widget (`widgets.py`) hands it to the visitor's `Session` (`session.py`).
3. The session moves its `Timeline` (`timeline.py`) on, and packs the result (`frames.py`).
4. The page draws it (`static/pictures.js`), and asks again.
"""

from typing import TYPE_CHECKING

from pde_companion.support.lazy import lazy_exports

if TYPE_CHECKING:
    from .handout import save_html
    from .page import Layout, Page
    from .widgets import Overlay

__all__ = ["Layout", "Overlay", "Page", "save_html"]

__getattr__, __dir__ = lazy_exports(
    __name__, {"handout": ["save_html"], "page": ["Layout", "Page"], "widgets": ["Overlay"]}
)
