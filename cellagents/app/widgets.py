"""The widgets, which join the scripts in the browser to Python.

`Overlay` is the whole app. `Picture` is one of its pictures alone, for Mesa's dashboard.
"""

import asyncio
import os
import time

import anywidget
import traitlets

from cellagents.drawing.colours import COLOURS
from cellagents.model.cell_model import CellModel
from cellagents.output.files import PathLike
from cellagents.runs.run import Run
from pde_companion.inputs.checks import InputError, show

from . import page_configuration
from .frame_socket import FRAME_SOCKETS
from .lessons import offered_lessons, usual_lessons
from .own_model_session import OwnModelSession
from .preparation import PREPARATION
from .responder import Message, Reply, Responder
from .scripts import bundle, style
from .session import Session

REST_FACTOR = 2  # After slow work, a visitor's next slow request waits this many times as long.
MOST_WAITING = 8  # A page sends one request at a time, but a notebook may show several pages.


class Overlay(anywidget.AnyWidget):
    """The app as a widget. As a notebook cell's value, it is shown.

    Args:
        source: What to show. By default it is the whole app, with a run of its own.

            - A `CellModel`, which may be of your own subclass, is played from where it is. Play
              steps that very model, and the settings change it.
            - A `Run` is replayed, as it was recorded up to now.
            - A file's name is taken as `lessons`.
        lessons: A TOML file of lessons, to offer in place of the built-in ones.
        more_lessons: A TOML file of lessons, to offer after the others.
        **traits: Passed on to the widget, such as `layout`.

    Raises:
        InputError: If a file of lessons is faulty, or is given together with a model or a run.

    Example:
        >>> from cellagents import CellModel
        >>> from cellagents.app import Overlay
        >>> model = CellModel(capacity=0.4, pde=True, rng=1)
        >>> app = Overlay(model)
        >>> app.model is model
        True
        >>> app.close()
    """

    _esm = bundle("overlay.js")
    _css = style()
    configuration = traitlets.Dict().tag(sync=True)
    standalone = traitlets.Bool(
        False, help="It fills the window, and reads its settings from the address."
    ).tag(sync=True)
    frame_key = traitlets.Unicode(help="It opens the socket for frames.").tag(sync=True)

    def __init__(
        self,
        source: CellModel | Run | PathLike | None = None,
        *,
        lessons: PathLike | None = None,
        more_lessons: PathLike | None = None,
        **traits: object,
    ) -> None:
        self._session: Responder | None = None
        if isinstance(source, str | os.PathLike) and lessons is None:
            lessons = source
            source = None
        _check_source(source, has_lessons=bool(lessons or more_lessons))

        if isinstance(source, Run):
            configuration = page_configuration.for_run(source)
        elif isinstance(source, CellModel):
            configuration = page_configuration.for_own_model(source.parameters)
            self._session = OwnModelSession(source, PREPARATION)
        else:
            has_own_lessons = lessons or more_lessons
            offered = offered_lessons(lessons, more_lessons) if has_own_lessons else usual_lessons()
            configuration = page_configuration.for_scenes(offered)
            self._session = Session(offered, PREPARATION)
        traits.setdefault("configuration", configuration)
        super().__init__(frame_key=FRAME_SOCKETS.offer(self._answer), **traits)
        if self._session is not None:
            PREPARATION.start()
        self._one_at_a_time = asyncio.Lock()
        self._rest_until = 0.0
        self._waiting: set[asyncio.Task[None]] = set()
        self.on_msg(Overlay._receive)  # The widget passes itself as the first argument.

    def __repr__(self) -> str:
        """A widget's usual repr lists its traits, and here they hold all the lessons or frames."""
        return "<Overlay: the app, as a widget for a notebook>"

    @property
    def model(self) -> CellModel | None:
        """Your model that is being played, or after Reset its copy. None if you gave no model."""
        return self._session.model if isinstance(self._session, OwnModelSession) else None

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
        self, session: Responder, request: Message, buffers: list[bytes]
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


def _check_source(source: object, has_lessons: bool) -> None:
    if source is None:
        return
    if not isinstance(source, CellModel | Run):
        raise InputError(f"Overlay was given {show(source)}; give a CellModel, a Run, or nothing.")
    if has_lessons:
        raise InputError(
            "Lessons bring scenes of their own, so they cannot go with a model or a run; "
            "give only one of the two."
        )


class Picture(anywidget.AnyWidget):
    """One of the app's two pictures, "lane" or "history", which draws each `frame` it is given."""

    _esm = bundle("picture.js")
    colours = traitlets.Dict(COLOURS).tag(sync=True)
    kind = traitlets.Unicode("lane").tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
