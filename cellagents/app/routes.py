"""The web routes that our pages need, in place of Solara's.

Solara's own routes admit any site's page, and its route for scripts deletes and downloads files.
Ours apply the rules of `admission.py`, and pass on to Solara only what a page needs. They fit the
pinned version of Solara, so check each of them on an upgrade.

Solara keeps a *kernel context* for each visitor. It holds their widgets, and with them their run.
"""

import html
import logging
from string import Template

from solara.server import kernel_context, server, settings
from solara.server import starlette as solara_routes
from starlette.datastructures import MutableHeaders
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route, Router, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket

from pde_companion.inputs.checks import InputError, show

from .admission import Admission
from .frame_socket import FRAME_SOCKETS
from .scripts import read_static

TRY_AGAIN_LATER = 1013  # a websocket's closing code, at which prelude.js reloads the page
_SOLARA_BUNDLE = "@widgetti/solara-vuetify-app@10.1.1/dist/solara-vuetify-app8.min.js"
_PROXY_HINT = (
    "Behind a reverse proxy, give the address that visitors open "
    "(--public-url, CELLAGENTS_PUBLIC_URL)."
)


def install(admission: Admission) -> None:
    """Put our routes in place. The server may be running already, as it is under `solara run`."""
    app = solara_routes.app
    # Solara runs a script again when it is edited, so this may be a second call.
    if getattr(app.state, "has_our_routes", False):
        return
    _check_scripts_are_installed()
    if admission.prefix:
        settings.main.root_path = admission.prefix
        settings.main.base_url = admission.public_url
    app.router.middleware_stack = _Site(admission, app.router.middleware_stack)
    app.state.has_our_routes = True
    FRAME_SOCKETS.are_offered = not settings.kernel.threaded


def _check_scripts_are_installed() -> None:
    folder = settings.assets.proxy_cache_dir
    if not (folder / _SOLARA_BUNDLE).is_file():
        raise InputError(
            f"The page's scripts are missing from {folder}; restore them with "
            "`pip install --force-reinstall --no-deps solara-assets==1.58.2`. On Windows, install "
            "in a folder with a short path, or enable long paths."
        )


class _ReadOnlyAssets(solara_routes.StaticCdn):
    """Solara's own look-up deletes a folder that is asked for, and downloads a missing file."""

    lookup_path = StaticFiles.lookup_path


class _Site:
    """The ASGI application that every request meets. Solara's own only starts and stops."""

    def __init__(self, admission: Admission, solara_app: ASGIApp) -> None:
        self._admission = admission
        self._solara_app = solara_app
        self._has_logged_a_refusal = False
        self._router = Router(
            [
                Route("/readyz", self._status),
                # A page asks this before it reconnects. The answer is a constant.
                Route("/jupyter/api/kernels/{id}", solara_routes.kernels),
                WebSocketRoute("/jupyter/api/kernels/{kernel_id}/channels", self._connect),
                WebSocketRoute("/jupyter/api/kernels/{key}/frames", FRAME_SOCKETS.connect),
                Route("/_solara/api/close/{kernel_id}", self._goodbye, methods=["POST"]),
                _folder("/_solara/cdn", _ReadOnlyAssets(directory=settings.assets.proxy_cache_dir)),
                _folder("/static/assets", solara_routes.StaticAssets()),
                _folder("/jupyter/nbextensions", solara_routes.StaticNbFiles()),
                Route("/{path:path}", self._page),
            ]
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._solara_app(scope, receive, send)
            return
        reason = self._reason_to_refuse(HTTPConnection(scope))
        if reason:
            await self._refuse(reason, scope, receive, send)
        elif "\0" in scope["path"]:
            # Older versions of Starlette raise as they look for a file with such a name.
            await Response(status_code=404)(scope, receive, send)
        else:
            _drop_proxy_headers(scope)
            _drop_prefix(scope, self._admission.prefix)
            await self._router(scope, receive, send)

    def _reason_to_refuse(self, request: HTTPConnection) -> str | None:
        headers, scope = request.headers, request.scope
        host = headers.get("host", "localhost")
        local_address = scope["server"][0] if scope.get("server") else ""
        if not self._admission.knows_host(host, local_address):
            return f"This server does not answer to the name {show(host)}."

        origin = headers.get("origin")
        key = request.query_params.get("key", "")
        if scope["type"] == "websocket" and not self._admission.knows_origin(origin, host, key):
            return f"The page at {show(origin)} is not this server's."

        claimed_path = headers.get("x-script-name") or headers.get("script-name") or ""
        our_path = settings.main.root_path or scope.get("root_path")
        if claimed_path.rstrip("/") not in ("", our_path):
            return f"This server does not answer under the path {show(claimed_path)}."
        return None

    async def _refuse(self, reason: str, scope: Scope, receive: Receive, send: Send) -> None:
        if not self._has_logged_a_refusal:
            logging.getLogger(__name__).warning("A visitor was refused. %s %s", reason, _PROXY_HINT)
            self._has_logged_a_refusal = True
        if scope["type"] == "websocket":
            await WebSocket(scope, receive, send).close()
        else:
            response = _notice(403, "Not at this address", f"{reason} {_PROXY_HINT}")
            await response(scope, receive, send)

    async def _status(self, request: Request) -> Response:
        visitors = self._admission.visitors(_visitors_with_runs())
        return JSONResponse({"status": "ok", "visitors": len(visitors)})

    async def _page(self, request: Request) -> Response:
        """Solara's page, with prelude.js ahead of its scripts."""
        response = await solara_routes.root(request)  # This raises 404 where there is no page.
        if not self._admission.has_room(_visitors_with_runs()):
            return _waiting_page(self._admission.max_visitors)
        prelude = f'<script data-key="{self._admission.key}">{read_static("prelude.js")}</script>'
        response.body = bytes(response.body).replace(b"<head>", b"<head>" + prelude.encode(), 1)
        response.headers["Content-Length"] = str(len(response.body))
        response.headers["Cache-Control"] = "no-store"
        return response

    async def _connect(self, socket: WebSocket) -> None:
        visitor = socket.path_params["kernel_id"]
        if not server.get_session_id_cookie(socket.cookies):
            # A page in another site's frame may have no cookies, but needs this one to reconnect.
            socket.cookies[server.COOKIE_KEY_SESSION_ID] = f"without cookies: {visitor}"
        if _claims_anothers_run(socket, visitor) or not socket.query_params.get("session_id"):
            await socket.close()
        elif not self._admission.has_room(_visitors_with_runs(), visitor):
            await socket.accept()  # Only an accepted websocket can be closed with a code.
            await socket.close(TRY_AGAIN_LATER)
        else:
            with self._admission.connected(visitor):
                await solara_routes.kernel_connection(socket)

    def _goodbye(self, request: Request) -> Response:
        """A tab that closes says so, to free its run. Nobody else can say it for that tab."""
        context = kernel_context.contexts.get(request.path_params["kernel_id"])
        if context and request.query_params.get("session_id") in context.page_status:
            return solara_routes.close(request)
        return Response()


def _folder(path: str, files: StaticFiles) -> Mount:
    # Any origin may read these, since to a sandboxed frame even our own files are another site's.
    return Mount(path, CORSMiddleware(files, allow_origins=["*"]))


def _visitors_with_runs() -> list[str]:
    return list(kernel_context.contexts)


def _claims_anothers_run(socket: WebSocket, visitor: str) -> bool:
    """Solara meets such a claim by sleeping, which would stop everyone on its event loop."""
    context = kernel_context.contexts.get(visitor)
    if context is None:
        return False
    return context.session_id != server.get_session_id_cookie(socket.cookies)


def _drop_proxy_headers(scope: Scope) -> None:
    """Solara would take the first visitor's word for where everyone finds the page's scripts."""
    headers = MutableHeaders(scope=scope)
    for name in ("script-name", "x-script-name", "x-forwarded-host"):
        del headers[name]


def _drop_prefix(scope: Scope, prefix: str) -> None:
    """Some proxies take the public URL's path off a request, and some leave it on."""
    path = scope["path"]
    if prefix and (path == prefix or path.startswith(f"{prefix}/")):
        scope["path"] = path.removeprefix(prefix) or "/"


def _waiting_page(max_visitors: int) -> Response:
    text = (
        f"This server has as many visitors as it allows ({max_visitors:,}). Keep this page open, "
        "and it will let you in as soon as a place is free. Whoever runs the server can raise the "
        "limit (--max-visitors, CELLAGENTS_MAX_VISITORS)."
    )
    response = _notice(503, "The room is full", text)
    response.headers.update({"Refresh": "5", "Retry-After": "5"})
    return response


def _notice(status: int, title: str, text: str) -> Response:
    template = Template(read_static("notice.html"))
    page = template.substitute(title=html.escape(title), text=html.escape(text))
    return HTMLResponse(page, status, {"Cache-Control": "no-store"})
