"""The app's frame rate in Chromium at 1366 x 768, and under the load of a room on loopback."""

import json
import time
import urllib.request
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from tests.browser import APP, launch, serving

from .tools import table
from .visitors import Visitor, crowd

# The page sets its clock whenever it paints the pictures. So this script counts the refreshes of
# the screen at which the clock has changed. It gives those, and all refreshes, per second.
COUNT_FRAMES = """seconds => new Promise(done => {
  const clock = document.querySelector('.model-time');
  const started = performance.now();
  let shown = clock.textContent;
  let changes = 0;
  let refreshes = 0;
  const look = () => {
    refreshes++;
    if (clock.textContent !== shown) {
      shown = clock.textContent;
      changes++;
    }
    const elapsed = (performance.now() - started) / 1000;
    if (elapsed < seconds) requestAnimationFrame(look);
    else done([changes / elapsed, refreshes / elapsed]);
  };
  requestAnimationFrame(look);
})"""

# This presses Pause, and gives the seconds until the clock changed for the last time.
TIME_PAUSE = """() => new Promise(done => {
  const pressed = performance.now();
  let lastChange = pressed;
  const watcher = new MutationObserver(() => { lastChange = performance.now(); });
  watcher.observe(document.querySelector('.model-time'), {childList: true});
  document.querySelector('.ca-pause').click();
  setTimeout(() => {
    watcher.disconnect();
    done((lastChange - pressed) / 1000);
  }, 1500);
})"""

HEAVIEST = (
    "n_cells=30000&saturation=local&capacity=0.1&adhesion=3&diffusion=0.05&radius=1&weight=constant"
)


def playing(browser: Browser, url: str) -> Page:
    """Open the app in a new tab, and wait until it has played for a while."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(url)
    page.wait_for_function(
        "parseFloat(document.querySelector('.model-time')?.textContent.slice(3)) > 0.02"
    )
    return page


def measure_scene(browser: Browser, url: str, slowdown: int = 1) -> list[float]:
    """Frames per second, their share of the screen's refreshes, and the slowest of three pauses."""
    page = playing(browser, url)
    page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": slowdown})
    painted, refreshes = page.evaluate(COUNT_FRAMES, 10)
    delays = []
    for _ in range(3):
        delays.append(float(page.evaluate(TIME_PAUSE)))
        page.click(".ca-play")
        page.wait_for_timeout(500)
    page.goto("about:blank")
    page.close()
    return [painted, painted / refreshes, max(delays)]


def report_scenes(browser: Browser, url: str) -> None:
    queries = {
        "Default": "",
        "Default, with all pictures": "picture=all",
        "Default, in the presenter's view": "present=1",
        "Sorting (`engulfment`)": "preset=engulfment",
        "30,000 cells": "n_cells=30000",
        "The heaviest settings": HEAVIEST,
    }
    rows = [[name, *measure_scene(browser, f"{url}/?{query}")] for name, query in queries.items()]
    rows.append(["Default, browser slowed 20 times", *measure_scene(browser, url, slowdown=20)])
    header = ["Scene", "Frames painted per second", "Share of screen refreshes", "Slowest Pause, s"]
    table(header, rows)


def live_runs(url: str) -> int:
    with urllib.request.urlopen(f"{url}/readyz") as reply:
        return json.load(reply)["visitors"]


def report_closing_a_tab(browser: Browser, url: str, server: psutil.Process) -> None:
    page = playing(browser, f"{url}/?n_cells=30000")
    busy = server.cpu_percent(2)
    runs_before = live_runs(url)
    page.close(run_before_unload=True)
    time.sleep(2)
    idle = server.cpu_percent(2)
    print(
        f"Closing a tab: server CPU {busy:.0f}% to {idle:.0f}%, "
        f"runs {runs_before} to {live_runs(url)}.\n"
    )


def report_rooms(url: str) -> None:
    """The rate of the slowest visitor in a room of 30, apart from one who is unlike the rest."""
    usual = Visitor("")
    rooms = {
        "30 on the default scene": [usual] * 30,
        "30 with 30,000 cells each": [Visitor("n_cells=30000")] * 30,
        "29, beside one on the heaviest settings": [usual] * 29 + [Visitor(HEAVIEST)],
        "29, beside one who resets 30,000 cells nonstop": (
            [usual] * 29 + [Visitor("n_cells=30000", request="reset")]
        ),
    }
    rows = []
    for name, room in rooms.items():
        rates = zip(room, crowd(url, room), strict=True)
        rows.append([name, min(rate for visitor, rate in rates if visitor == room[0])])
    table(["Visitors", "Frames per second sent to the slowest"], rows)


def main(plots: Path) -> None:
    with serving(APP) as (url, process, _):
        with sync_playwright() as playwright:
            browser = launch(playwright)
            report_scenes(browser, url)
            report_closing_a_tab(browser, url, psutil.Process(process.pid))
            browser.close()
        report_rooms(url)
