"""The widgets, which join the scripts in the browser to Python.

`Overlay` is the whole app. `Picture` is one of its pictures alone, for Mesa's dashboard.
"""

import asyncio
import dataclasses
import functools
import os
import time
from collections.abc import Mapping

import anywidget
import traitlets

from cellagents.drawing.colours import COLOURS
from cellagents.output.files import PathLike
from cellagents.presets import PRESETS, SCENES, Preset

from .frame_socket import FRAME_SOCKETS
from .lessons import Lesson, built_in_lessons, read_lessons
from .preparation import PREPARATION
from .scene import with_changes
from .scene_limits import DECLARED, DEFAULTS, MAX_CAPACITY, SKETCH_POINTS, SKETCH_TOP, SPEEDS
from .scripts import bundle, read_static
from .session import Message, Reply, Session
from .uploads import MAX_UPLOAD

REST_FACTOR = 2  # After slow work, a visitor's next slow request waits this many times as long.
MOST_WAITING = 8  # A page sends one request at a time, but a notebook may show several pages.


def _menu_of(presets: Mapping[str, Preset]) -> list[Message]:
    return [
        {
            "name": name,
            "title": preset.title,
            "description": preset.description,
            "scene": with_changes(DEFAULTS, {"preset": name}),
        }
        for name, preset in presets.items()
    ]


# What every page is told once, as it opens. Each widget adds its lessons.
_CONFIGURATION = {
    "colours": COLOURS,
    "markup": read_static("page.html") + read_static("equations.html"),
    "declared": {name: dataclasses.asdict(DECLARED[name]) for name in DEFAULTS if name in DECLARED},
    "presets": _menu_of(PRESETS),
    "examples": _menu_of(SCENES),
    "speeds": SPEEDS,
    "maxCapacity": MAX_CAPACITY,
    "sketch": {"points": SKETCH_POINTS, "top": SKETCH_TOP},
    "maxUpload": MAX_UPLOAD,
}


@functools.cache
def usual_lessons() -> list[Lesson]:
    """The lessons that CELLAGENTS_LESSONS names, or else ours.

    A server reads them once, so that an edit in mid-lecture cannot spoil them.
    """
    path = os.environ.get("CELLAGENTS_LESSONS")
    return read_lessons(path) if path else built_in_lessons()


class Overlay(anywidget.AnyWidget):
    """The whole app as a widget, with a run of its own. As a notebook cell's value, it is shown.

    Args:
        lessons: A TOML file of lessons, to offer in place of the built-in ones.
        **traits: Passed on to the widget, such as `layout`.

    Raises:
        InputError: If the file of lessons is faulty.

    Example:
        >>> from cellagents.app import Overlay
        >>> app = Overlay()
        >>> app.close()
    """

    _esm = bundle("overlay.js")
    _css = read_static("style.css")
    configuration = traitlets.Dict().tag(sync=True)
    standalone = traitlets.Bool(
        False, help="It fills the window, and reads its settings from the address."
    ).tag(sync=True)
    frame_key = traitlets.Unicode(help="It opens the socket for frames.").tag(sync=True)

    def __init__(self, lessons: PathLike | None = None, **traits: object) -> None:
        offered = usual_lessons() if lessons is None else read_lessons(lessons)
        configuration = _CONFIGURATION | {"lessons": [lesson._asdict() for lesson in offered]}
        traits.setdefault("configuration", configuration)
        super().__init__(frame_key=FRAME_SOCKETS.offer(self._answer), **traits)
        PREPARATION.start()
        self._session: Session | None = Session(offered, PREPARATION)
        self._one_at_a_time = asyncio.Lock()
        self._rest_until = 0.0
        self._waiting: set[asyncio.Task[None]] = set()
        self.on_msg(Overlay._receive)  # The widget passes itself as the first argument.

    def close(self) -> None:
        """Remove the widget from the page, and free its run."""
        self._session = None
        FRAME_SOCKETS.withdraw(self.frame_key)
        super().close()

    def _receive(self, request: object, buffers: list[bytes]) -> None:
        if isinstance(request, dict) and len(self._waiting) < MOST_WAITING:
            task = asyncio.ensure_future(self._answer_through_widget(request, buffers))
            self._waiting.add(task)
            task.add_done_callback(self._waiting.discard)

    async def _answer_through_widget(self, request: Message, buffers: list[bytes]) -> None:
        reply = await self._answer(request, buffers)
        if reply is not None:
            self.send(reply.message, reply.buffers)

    async def _answer(self, request: Message, buffers: list[bytes]) -> Reply | None:
        """All visitors share one event loop, so only quick requests are carried out on it."""
        async with self._one_at_a_time:
            session = self._session
            if session is None:
                return None
            if session.is_quick(request.get("kind")):
                reply = session.handle(request, buffers)
            else:
                reply = await self._handle_in_thread(session, request, buffers)
            return Reply(reply.message | {"id": request.get("id")}, reply.buffers)

    async def _handle_in_thread(
        self, session: Session, request: Message, buffers: list[bytes]
    ) -> Reply:
        """Building cells and reading files hold Python's global lock, even in a thread.

        That slows everyone's frames, so a visitor has to rest between such requests.
        """

        def handle_and_time() -> tuple[Reply, float]:
            started = time.thread_time()
            reply = session.handle(request, buffers)
            return reply, time.thread_time() - started

        await asyncio.sleep(self._rest_until - time.monotonic())
        reply, seconds = await asyncio.to_thread(handle_and_time)
        self._rest_until = time.monotonic() + REST_FACTOR * seconds
        return reply


class Picture(anywidget.AnyWidget):
    """One of the app's two pictures, "lane" or "history", which draws each `frame` it is given."""

    _esm = bundle("picture.js")
    colours = traitlets.Dict(COLOURS).tag(sync=True)
    kind = traitlets.Unicode("lane").tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
