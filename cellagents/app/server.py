"""Serving the page."""

import os
import socket
import sys
import threading
import warnings
import webbrowser

from pde_companion import InputError

from . import solara_patches


def configure_solara() -> None:
    """Settings for any server that shows our pages. Call it before the first visitor comes."""
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"  # in development mode the first page calls Solara's makers
    settings.theme.show_banner = False
    settings.theme.loader = "plain"
    settings.theme.title = "cellagents"
    warnings.filterwarnings("ignore", "Cookies with samesite")  # about embedding in other sites, over https
    if "SOLARA_KERNEL_CULL_TIMEOUT" not in os.environ:
        settings.kernel.cull_timeout = "2m"  # frees the model of a browser that vanished without a goodbye


def serve(host: str, port: int, open_browser: bool) -> None:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error.strerror}); try another --port or --host."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each frame waits 40 ms for an ACK
    everywhere = host in ("0.0.0.0", "::")
    shown = "localhost" if everywhere else f"[{host}]" if ":" in host else host
    url = f"http://{shown}:{listener.getsockname()[1]}"

    os.environ["SOLARA_APP"] = "cellagents.app.page"
    configure_solara()
    solara_patches.apply()
    import uvicorn

    from .session import Session

    Session().handle({"kind": "advance", "value": 0.1}, [])  # compile before anyone is waiting
    sys.setswitchinterval(0.001)  # a thread that builds cells then delays the frames less
    config = uvicorn.Config(
        "solara.server.starlette:app", log_level="warning", ws_per_message_deflate=False, timeout_graceful_shutdown=2
    )
    config.load()
    print(f"cellagents is at {url} (Ctrl-C stops it)", flush=True)
    if everywhere:
        print("Anyone who can reach this machine can use it: there is no login.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    uvicorn.Server(config).run([listener])
