"""Starting the app and Chromium, for the tests and the benchmarks."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

APP = [sys.executable, "-m", "cellagents", "app", "--no-open"]
SECONDS_TO_START = 120


class Server(NamedTuple):
    url: str
    process: subprocess.Popen
    log: Path


def chromium_path():
    """The Chromium on PATH, or else None for the one from `playwright install chromium`."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        path = shutil.which(name)
        if path:
            return path
    return None


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium_path())


def solara_run(script):
    """The command that serves this script with Solara's own server."""
    options = ["--no-open", "--no-check-version", "--host", "127.0.0.1"]
    return [sys.executable, "-m", "solara", "run", str(script), *options]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(command, port=None, **environment):
    """Run the command in an empty folder, and yield the `Server` once it answers."""
    port = port or free_port()
    inherited = dict(os.environ)
    # Solara makes fewer outside calls when it sees pytest, which would hide them from us.
    inherited.pop("PYTEST_CURRENT_TEST", None)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with log.open("w") as output:
            process = subprocess.Popen(
                [*command, "--port", str(port)],
                stdout=output,
                stderr=output,
                cwd=folder,
                env=inherited | {"SOLARA_HOME": folder} | environment,
            )
        try:
            deadline = time.monotonic() + SECONDS_TO_START
            while not _answers(port):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield Server(f"http://127.0.0.1:{port}", process, log)
        finally:
            _kill_with_helpers(process)


def _kill_with_helpers(process):
    """A server that is killed cannot stop the processes that are compiling for it."""
    with contextlib.suppress(psutil.NoSuchProcess):
        for helper in psutil.Process(process.pid).children():
            helper.kill()
    process.kill()
    process.wait()


def _answers(port):
    try:
        with socket.create_connection(("127.0.0.1", port), timeout=1) as connection:
            connection.sendall(b"GET /readyz HTTP/1.0\r\n\r\n")
            return bool(connection.recv(1))
    except OSError:
        return False
