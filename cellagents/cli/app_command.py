"""`cellagents app`, which serves the page in which cells and PDE can be watched."""

import os

import click

from .preloading import preload


@click.command(short_help="Watch cells and PDE in the browser.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8765,
    show_default=True,
    help="The port to serve on. With 0, any free port is taken.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address to serve on. With 0.0.0.0, others on your network can visit. "
    "There is no login.",
)
@click.option(
    "--open/--no-open", "open_browser", default=True, help="Open a browser.  [default: yes]"
)
@click.option(
    "--max-visitors",
    type=click.IntRange(1),
    help="How many tabs may be open at once. Further visitors wait for a place.  [default: 200]",
)
@click.option(
    "--public-url",
    metavar="URL",
    help="If the app is behind a reverse proxy, the address that visitors open.",
)
@click.option(
    "--lessons",
    type=click.Path(),
    metavar="FILE",
    help="A TOML file of lessons, to offer in place of the built-in ones.",
)
@click.option(
    "--more-lessons",
    type=click.Path(),
    metavar="FILE",
    help="A TOML file of lessons, to offer after the others.",
)
def app(
    lessons: str | None,
    more_lessons: str | None,
    port: int,
    host: str,
    open_browser: bool,
    max_visitors: int | None,
    public_url: str | None,
) -> None:
    """Serve the app until Ctrl-C. Each visitor gets a run of their own."""
    # One event loop serves everyone. With a thread for each visitor, switching between the threads
    # would cost several times what a frame does. Solara reads this setting when it is imported.
    os.environ.setdefault("SOLARA_KERNEL_THREADED", "false")
    from cellagents.app.preparation import PREPARATION

    PREPARATION.start_helpers()  # They can be at work during the slow import that follows.
    preload("cellagents.app.server")

    from cellagents.app.server import serve

    serve(host, port, open_browser, max_visitors, public_url, lessons, more_lessons)
