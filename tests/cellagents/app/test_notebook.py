"""The widget in JupyterLab, with the file browser open."""

import json
import sys

import pytest
from playwright.sync_api import expect

from tests.browser import serving
from tests.cellagents.app.pages import clock, press

pytestmark = pytest.mark.slow

CELLS = [
    "from cellagents.app import Overlay\nOverlay()",
    """from cellagents import CellModel, Run
class Homing(CellModel):
    def drift(self):
        return super().drift() - self.positions
model = Homing(n_cells=50, rng=1)
Overlay(model)""",
    'print(f"The model is at {model.t:.2f}.")',
    "run = Run(CellModel(n_cells=50, pde=True, rng=1))\nrun.advance_to(1)\nOverlay(run)",
]

# The options keep JupyterLab from asking any other host for news, updates or extensions.
LAB = [
    *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
    "--IdentityProvider.token=test",
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@pytest.fixture
def lab_url(tmp_path):
    code = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    notebook = {
        "cells": [code | {"source": source} for source in CELLS],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 4,
    }
    (tmp_path / "cells.ipynb").write_text(json.dumps(notebook))
    # Without this setting, a question about news covers a corner of the page.
    settings = tmp_path / "config/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    folders = {
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_DATA_DIR": str(tmp_path / "data"),
        "IPYTHONDIR": str(tmp_path / "ipython"),
    }
    with serving([*LAB, f"--notebook-dir={tmp_path}"], **folders) as server:
        yield server.url + "/lab/tree/cells.ipynb?token=test"


def run_cell(page, index):
    cell = page.locator(".jp-CodeCell").nth(index)
    cell.locator(".cm-content").click()
    page.keyboard.press("Control+Enter")
    return cell


def widget_of(cell):
    widget = cell.locator(".ca")
    expect(widget.locator(".ca-intro")).to_contain_text("Each dot")
    widget.evaluate("widget => widget.scrollIntoView({block: 'center'})")
    return widget


def expect_to_move(widget):
    time = widget.locator(".model-time")
    expect(time).not_to_have_text(time.inner_text())


def test_the_app_a_model_and_a_run(visit, lab_url):
    page = visit(lab_url, viewport={"width": 1280, "height": 800})
    expect(page.get_by_text("| Idle")).to_be_visible()
    expect(page.locator(".jp-FileBrowser")).to_be_visible()

    app = widget_of(run_cell(page, 0))
    app.locator(".ca-lessons").select_option(index=3)
    for part in (".ca-question", ".ca-try", ".ca-lane", ".ca-pause"):
        expect(app.locator(part)).to_be_in_viewport(ratio=1)
    press(app, "Start the scene")
    expect_to_move(app)
    page.keyboard.press("Space")
    expect(app.locator(".ca-pause")).to_have_attribute("aria-pressed", "true")
    press(app, "Share")
    expect(app.locator(".ca-python")).to_be_visible()
    expect(app.locator(".ca-link")).to_be_hidden()
    expect(app.locator(".ca-copy-link")).to_be_hidden()
    press(app, "Close")

    own = widget_of(run_cell(page, 1))
    assert clock(own) == 0
    press(own, "Play")
    expect_to_move(own)
    press(own, "Pause")
    press(own, "Equations")  # Its reply comes after that of the last step.
    expect(own.locator(".ca-own-law")).to_be_visible()
    press(own, "Close")
    expect(run_cell(page, 2)).to_contain_text(f"The model is at {clock(own):.2f}.")

    replay = widget_of(run_cell(page, 3))
    expect_to_move(replay)
    replay.get_by_role("slider", name="Timeline").fill("0.5")
    expect(replay.locator(".model-time")).to_have_text("t = 0.50")
