"""The app's basic controls, in a real browser."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from cellagents import CellModel, compute_forces
from tests.browser import APP, solara_run
from tests.cellagents.app.conftest import watched
from tests.cellagents.app.pages import clock, data, picture, press, start, unfold, wait_past

APPS = Path(__file__).parents[3] / "apps"


@pytest.fixture
def page(visit, app_url):
    page = visit(app_url)
    wait_past(page, 0)  # it moves without being asked
    return page


def test_play_pause_step_and_reset_twice(page):
    page.get_by_label("Further picture").select_option("tracks")
    before = picture(page), picture(page, ".ca-history")
    wait_past(page, clock(page) + 1)
    assert picture(page) != before[0] and picture(page, ".ca-history") != before[1]
    press(page, "Pause")
    stopped = data(page)["cells"]["t"][0]
    page.wait_for_timeout(300)
    assert clock(page) == pytest.approx(stopped)
    press(page, "Step")
    expect(page.locator(".model-time")).to_have_text(f"t = {stopped + 0.1:.2f}")
    for _ in range(2):
        assert (start(page) == CellModel(seed=1).positions).all()
        press(page, "Play")


def test_a_live_change_from_the_keyboard_reaches_cells_and_pde(page):
    wait_past(page, 1)
    expect(page.locator(".ca-about")).to_contain_text("inner band")
    page.get_by_role("slider", name="Capacity K").press("Home")
    expect(page.locator(".ca-about")).to_be_hidden()
    tables = data(page)
    assert tables["cells"]["t"][0] > 1
    expected = compute_forces(tables["cells"]["position"], capacity=0.1).saturation
    np.testing.assert_allclose(tables["cells"]["saturation"], expected)
    assert tables["fields"]["pde_saturation"].max() < 0


def test_a_preset(page):
    assert page.locator(".ca-preset option:not([hidden])").count() == 13
    page.locator(".ca-preset").select_option("local-k07")
    expect(page.locator(".ca-about")).to_contain_text("wider plateaus")
    expect(page.get_by_label("Exact value of Capacity K")).to_have_value("0.7")
    assert len(start(page)) == 3500


def test_a_lesson_and_the_equations(page):
    page.locator(".ca-lessons").select_option(label="5. What walls do")
    expect(page.locator(".ca-question")).to_contain_text("ring")
    expect(page.locator(".ca-answer")).to_be_hidden()
    press(page, "Try it")
    expect(page.get_by_label("Boundary")).to_have_value("periodic")
    press(page, "Reset")
    expect(page.get_by_label("Boundary")).to_have_value("truncate")
    press(page, "Reveal the answer")
    expect(page.locator(".ca-answer")).to_be_visible()
    press(page, "Equations")
    fraction = page.locator(".ca-equations mfrac").first
    expect(fraction).to_be_visible()
    above, below = (part.bounding_box() for part in fraction.locator("> *").all())
    assert above["y"] + above["height"] <= below["y"] + 1


@pytest.mark.slow
def test_a_drawn_start_travels_in_the_link_and_the_python_lines(page, visit):
    unfold(page, "More settings")
    press(page, "Draw a start")
    box = page.locator(".ca-lane").bounding_box()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.6 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 0.5 * box["height"], steps=4)
    page.mouse.up()
    press(page, "New seed")
    expect(page.get_by_label("Start", exact=True)).to_have_value("drawn")
    positions = start(page)
    assert positions.min() > 0
    press(page, "Share")
    expect(page.locator(".ca-share")).to_be_visible()
    assert (start(visit(page.locator(".ca-link").input_value())) == positions).all()
    names = {}
    exec(page.locator(".ca-python").input_value(), names)
    assert (names["model"].positions == positions).all()
    with page.expect_download() as started:
        press(page, "Download figure")
    assert Image.open(started.value.path()).width > 2000


def test_a_bad_link_gets_a_message_and_still_plays(visit, app_url):
    page = visit(app_url + "/?n_cells=1e9&radius=<img src=x>&capacity=0.3")
    expect(page.locator(".ca-message")).to_contain_text("radius is '<img src=x>'")
    expect(page.get_by_label("Exact value of Capacity K")).to_have_value("0.3")
    assert page.locator(".ca img").count() == 0
    wait_past(page, 0.2)


@pytest.mark.slow
def test_two_visitors_have_their_own_runs(page, visit, app_url):
    other = visit(app_url + "/?preset=aps&seed=5")
    assert (start(other) == CellModel(seed=5).positions).all()
    wait_past(page, clock(page) + 0.5)
    assert clock(other) == 0
    expect(page.get_by_label("Saturation", exact=True)).to_have_value("nonlocal")
    third = visit(app_url)
    wait_past(third, 0)
    page.goto("about:blank")  # one leaves in mid-play, and takes nobody along
    press(other, "Play")
    wait_past(other, 1)
    wait_past(third, clock(third) + 0.5)


def test_an_upload_and_pointing_at_its_cell(page):
    unfold(page, "More settings")
    press(page, "Upload cells")
    content = "a;b\n1;10,5\n2;10,5\n".encode("utf-16")
    page.get_by_label("File").set_input_files(
        {"name": "cells.txt", "mimeType": "text/plain", "buffer": content}
    )
    press(page, "Use this file")
    expect(page.locator(".ca-upload-fault")).to_contain_text("unclear which column")
    for label, value in (("x column", "b"), ("low end", "0"), ("high end", "21")):
        page.get_by_label(label).fill(value)
    press(page, "Use this file")
    expect(page.locator(".ca-message")).to_contain_text("from 0 to 21")
    box = page.locator(".ca-lane").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2 + 17, box["y"] + 50)
    expect(page.locator(".ca-tip")).to_contain_text("S = −0.67 (repelled)")  # 1 - 1/0.6


@pytest.mark.slow
def test_it_fits_a_projector_and_a_phone(page, visit, app_url):
    overflow = (
        "part => [part.scrollWidth - part.clientWidth, part.scrollHeight - part.clientHeight]"
    )
    page.locator(".ca-lessons").select_option(index=1)
    for selector in (".ca", ".ca-settings"):
        assert page.locator(selector).evaluate(overflow) == [0, 0]
    assert page.locator(".ca :is(input, select, textarea)").evaluate_all(
        "all => all.every(e => e.labels.length || e.ariaLabel)"
    )
    phone = visit(app_url, viewport={"width": 360, "height": 740}, device_scale_factor=3)
    wait_past(phone, 0)
    assert phone.locator(".ca").evaluate(overflow)[0] == 0
    assert phone.locator(".ca-lane").evaluate("canvas => canvas.width / canvas.clientWidth") == 3


@pytest.mark.slow
def test_a_closed_tab_and_a_vanished_browser_both_free_their_runs(visit):
    with watched(APP, SOLARA_KERNEL_CULL_TIMEOUT="2s") as url:
        pages = [visit(url) for _ in range(3)]
        for page in pages:
            wait_past(page, 0)
        pages[0].close(run_before_unload=True)
        pages[1].route("**/close/**", lambda route: route.abort())  # its goodbye is lost
        pages[1].context.close()
        for _ in range(600):
            held = pages[2].request.get(url + "/readyz").json()["visitors"]
            if held == 1:
                break
            pages[2].wait_for_timeout(100)
        assert held == 1
        wait_past(pages[2], clock(pages[2]) + 0.5)


@pytest.mark.slow
def test_solara_run_shows_the_same_page(visit):
    with watched(solara_run(APPS / "overlay.py")) as url:
        assert (start(visit(url)) == CellModel(seed=1).positions).all()


def test_mesas_own_dashboard(visit):
    with watched(solara_run(APPS / "mesa_dashboard.py")) as url:
        page = visit(url)
        page.wait_for_function("document.querySelector('.cellagents-history')?.width > 300")
        before = picture(page, ".cellagents-lane")
        press(page, "▶")
        steps = page.get_by_text(re.compile(r"^(Step|Time): "))  # Mesa 3.3's word, and 3.5's
        expect(steps).to_have_text(re.compile(r": [1-9]\d"))
        press(page, "❚❚")
        # Mesa's thread takes one more step, on whichever model it then finds.
        page.wait_for_timeout(1500)
        assert picture(page, ".cellagents-lane") != before
        press(page, "Reset")
        expect(steps).to_have_text(re.compile(r": 0(\.0)?\s*$"))
        press(page, "Step")
        expect(steps).to_have_text(re.compile(r": 1(\.0)?\s*$"))
