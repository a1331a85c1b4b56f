"""The app. `Page` is the Solara page, and `Overlay()` is the same thing as a widget for a notebook."""

from .page import Layout, Page
from .widgets import Overlay

__all__ = ["Layout", "Overlay", "Page"]
