"""Starting the web server that `cellagents app` runs, and setting up Solara for any other.

Solara is imported only inside functions, since it reads the environment as it is imported.
"""

import gc
import os
import socket
import sys
import threading
import warnings
import webbrowser

from cellagents.output.files import PathLike
from pde_companion import InputError

from . import solara_patches
from .admission import Admission
from .lessons import usual_lessons
from .preparation import PREPARATION

THREAD_SWITCH_SECONDS = 0.001


def configure_solara(admission: Admission | None = None) -> None:
    """Set up a Solara server to show our pages with no internet, and only to its own visitors.

    Call it at the top of a script for `solara run`, so that it runs before the first visitor comes.

    Args:
        admission: Who may use the server. By default this comes from the environment variables
            CELLAGENTS_MAX_VISITORS and CELLAGENTS_PUBLIC_URL.

    Raises:
        InputError: If those variables or the files of lessons are faulty, or if
            Solara's scripts are not installed.
    """
    _change_solara_settings()

    usual_lessons()  # Reading them here reports a faulty file before anyone visits.

    # Our routes import Solara's server, which in a notebook would take over the widgets.
    if "solara.server.starlette" in sys.modules:
        from . import routes

        routes.install(admission or Admission())


def serve(
    host: str,
    port: int,
    open_browser: bool,
    max_visitors: int | None = None,
    public_url: str | None = None,
    lessons: PathLike | None = None,
    more_lessons: PathLike | None = None,
) -> None:
    """Serve the app until Ctrl-C. The arguments are the options of `cellagents app`."""
    if lessons is not None:
        os.environ["CELLAGENTS_LESSONS"] = str(lessons)
    if more_lessons is not None:
        os.environ["CELLAGENTS_MORE_LESSONS"] = str(more_lessons)
    usual_lessons()  # A faulty file is refused before the slow start.
    admission = Admission(host, max_visitors, public_url)
    listener = _listen(host, port)

    os.environ["SOLARA_APP"] = "cellagents.app.page"
    import uvicorn
    from solara.server.starlette import app

    configure_solara(admission)
    solara_patches.apply()
    # Switching threads more often lets frames through while another thread builds cells.
    sys.setswitchinterval(THREAD_SWITCH_SECONDS)
    config = uvicorn.Config(
        app, log_level="warning", ws_per_message_deflate=False, timeout_graceful_shutdown=2
    )
    config.load()
    gc.freeze()  # The garbage collector would pause all frames to search what was just imported.
    _announce(host, listener.getsockname()[1], admission, open_browser)
    PREPARATION.start()
    uvicorn.Server(config).run([listener])


def _change_solara_settings() -> None:
    import solara.settings
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"  # In development mode the first page calls Solara's makers.
    settings.theme.show_banner = False
    settings.theme.loader = "plain"
    settings.theme.title = "cellagents"
    # This warning is about embedding in other sites over https, which works here without cookies.
    warnings.filterwarnings("ignore", "Cookies with samesite")
    if "SOLARA_KERNEL_CULL_TIMEOUT" not in os.environ:
        # This frees the model of a browser that vanished without a goodbye.
        settings.kernel.cull_timeout = "2m"
    if "SOLARA_ASSETS_PROXY" not in os.environ:
        # In an editor's terminal, Solara would send the browser to the internet for its scripts.
        solara.settings.assets.proxy = True


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error.strerror}); "
            "try another --port or --host."
        ) from None
    # Without this, each frame waits 40 ms for the last one to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _announce(host: str, port: int, admission: Admission, open_browser: bool) -> None:
    listens_everywhere = host in ("0.0.0.0", "::")
    if listens_everywhere:
        url = f"http://localhost:{port}"
    elif ":" in host:
        url = f"http://[{host}]:{port}"
    else:
        url = f"http://{host}:{port}"

    print(f"cellagents is at {url} (Ctrl-C stops it)", flush=True)
    if listens_everywhere or admission.public_url:
        print(
            f"Anyone who can reach it can use it, {admission.max_visitors} at a time: "
            "there is no login.",
            flush=True,
        )
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
