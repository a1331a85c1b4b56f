"""The browser's side, as widgets. The scripts in static/ are joined into one module and share its scope."""

import dataclasses
from importlib.resources import files
from typing import Any

import anywidget
import traitlets

from ..colours import COLOURS
from ..presets import PRESETS
from . import scene as scenes
from .lessons import LESSONS
from .session import MAX_UPLOAD, Session


def _static(*names: str) -> str:
    return "\n".join((files(__package__) / "static" / name).read_text(encoding="utf-8") for name in names)


_PICTURES = ("canvas.js", "lane.js", "history.js")


def _configuration() -> dict[str, Any]:
    return {
        "colours": COLOURS,
        "markup": _static("page.html", "equations.html"),
        "declared": {
            name: dataclasses.asdict(scenes.DECLARED[name]) for name in scenes.DEFAULTS if name in scenes.DECLARED
        },
        "defaults": scenes.DEFAULTS,
        "presets": [{"name": name, **dataclasses.asdict(preset)} for name, preset in PRESETS.items()],
        "lessons": [lesson._asdict() for lesson in LESSONS],
        "sketch": {"points": scenes.SKETCH_POINTS, "top": scenes.SKETCH_TOP},
        "maxUpload": MAX_UPLOAD,
    }


class Overlay(anywidget.AnyWidget):
    """The whole app, with a run of its own."""

    _esm = _static(*_PICTURES, "player.js", "controls.js", "pointer.js", "dialogs.js", "overlay.js")
    _css = _static("style.css")
    configuration = traitlets.Dict(_configuration()).tag(sync=True)
    standalone = traitlets.Bool(False, help="It fills the window, and reads its settings from the address.").tag(
        sync=True
    )

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._session: Session | None = Session()
        self.on_msg(Overlay._answer)

    def _answer(self, request: Any, buffers: list[Any]) -> None:
        if self._session and isinstance(request, dict):
            reply, arrays = self._session.handle(request, buffers)
            self.send(reply | {"id": request.get("id")}, arrays)

    def close(self) -> None:
        self._session = None
        super().close()


class Picture(anywidget.AnyWidget):
    """One of the app's two pictures, "lane" or "history", of frames that Python pushes to it."""

    _esm = _static(*_PICTURES, "picture.js")
    colours = traitlets.Dict(COLOURS).tag(sync=True)
    kind = traitlets.Unicode("lane").tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
