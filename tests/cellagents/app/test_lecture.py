"""What a lecturer does, in a real browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from cellagents import CellModel, Run, Units
from cellagents.app import save_html
from cellagents.app.frame_compression import compress_frames
from cellagents.app.scripts import bundle
from tests.browser import APP, free_port, serving
from tests.cellagents.app.pages import clock, data, picture, press, unfold, wait_past, written

pytestmark = pytest.mark.slow

# Counts the pixels of a canvas that have the ghost's colour.
GHOSTLY = """canvas => {
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let i = 0; i < data.length; i += 4) {
    if (Math.hypot(data[i] - 138, data[i + 1] - 99, data[i + 2] - 184) < 25) count++;
  }
  return count;
}"""


def rewind(page, t):
    page.get_by_role("slider", name="Timeline").fill(str(t))
    expect(page.locator(".model-time")).to_have_text(f"t = {t:.2f}")


def type_in(page, label, value):
    page.get_by_label(f"Exact value of {label}").fill(str(value))
    page.keyboard.press("Tab")


def test_rewind_change_reload_and_back(visit, app_url):
    page = visit(app_url + "/?speed=8")
    wait_past(page, 3)
    rewind(page, 2)
    type_in(page, "Capacity K", 0.3)
    page.keyboard.press("Space")
    wait_past(page, 4)
    rewind(page, 3)
    expect(page.locator(".ca-marks")).to_have_text("K = 0.3")
    expect(page).to_have_url(re.compile(r"@2.0:capacity=0.3&speed=8&t=3$"))
    model = CellModel(seed=1)
    model.advance_to(2)
    model.update(capacity=0.3)
    model.advance_to(3)

    def choose_a_preset_and_go_back():
        page.locator(".ca-preset").select_option("aps")
        page.wait_for_url(re.compile("=none"))
        page.go_back()

    for leave_and_return in (page.reload, choose_a_preset_and_go_back):
        leave_and_return()
        expect(page.get_by_label("Exact value of Capacity K")).to_have_value("0.3")
        expect(page.locator(".model-time")).to_have_text("t = 3.00")
        assert (data(page)["cells"]["position"] == model.positions).all()
    rewind(page, 1)
    expect(page.get_by_label("Exact value of Capacity K")).to_have_value("0.6")


def test_a_reload_in_mid_play_goes_on_from_there(visit, app_url):
    page = visit(app_url + "/?speed=16")
    wait_past(page, 20)
    page.locator(".ca-speed").select_option("0.25")
    page.wait_for_url(re.compile("speed=0.25"))
    page.reload()
    wait_past(page, 20)  # which would take 80 s from the start


def test_space_plays_after_a_click_but_still_presses_a_button_reached_by_keyboard(visit, app_url):
    page = visit(app_url + "/?t=1")
    expect(page.locator(".model-time")).to_have_text("t = 1.00")
    press(page, "Step")
    page.keyboard.press("Space")
    wait_past(page, 1.5)
    page.keyboard.press("Space")
    expect(page.locator(".ca-pause")).to_have_attribute("aria-pressed", "true")
    page.keyboard.press("Tab")  # to Reset
    page.keyboard.press("Space")
    expect(page.locator(".model-time")).to_have_text("t = 0.00")


def test_lesson_four_keeps_its_before(visit, app_url):
    page = visit(app_url + "/?lesson=from-30-cells-to-30000&speed=8")
    press(page, "Start the scene")
    wait_past(page, 4)
    press(page, "Pause")
    end_of_ghost = data(page)["cells"]["t"][0]
    assert page.locator(".ca-history").evaluate(GHOSTLY) == 0
    for change in (lambda: type_in(page, "Cells N", 3000), lambda: press(page, "Try it")):
        change()
        expect(page.locator(".ca-ghost span")).to_have_text("Before: N = 30")
    wait_past(page, 0.1)
    assert min(page.locator(each).evaluate(GHOSTLY) for each in (".ca-history", ".ca-lane")) > 30
    wait_past(page, end_of_ghost + 1)
    (label,) = [text for text in written(page) if text.startswith("before, at t = ")]
    assert float(label.split("=")[1]) == pytest.approx(end_of_ghost, abs=0.06)
    press(page, "Remove the ghost")
    assert page.locator(".ca-lane").evaluate(GHOSTLY) == 0


def test_two_types_and_a_drawn_weight(visit, app_url):
    page = visit(app_url)
    wait_past(page, 0)
    unfold(page, "More models")
    page.get_by_label("Two types").check()
    type_in(page, "Pull of A to B", -1)
    press(page, "Draw the pull weight")
    box = page.locator(".ca-weight canvas").bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + box["height"] - 10)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 2, steps=3)
    page.mouse.up()
    expect(page.get_by_label("Pull weight w")).to_have_value("own values")
    expect(page).to_have_url(re.compile(r"weight=-1\.0,[^&]*,1\.0,"))
    press(page, "Share")
    expect(page.locator(".ca-share")).to_be_visible()
    names = {}
    exec(page.locator(".ca-python").input_value(), names)
    assert names["model"].adhesion == ((1, -1), (1, 1)) and names["model"].weight[0] == -1
    press(page, "Close")
    press(page, "Equations")
    expect(page.locator(".ca-law")).to_contain_text("adhesion matrix")
    expect(page.locator(".ca-law")).to_contain_text("runs straight through −1, ")


def test_a_lecturers_lesson_stays_text_and_outlives_the_server(visit, tmp_path):
    words = "</script><img src=x onerror=alert(1)> $& <!--"
    (tmp_path / "mine.toml").write_text(
        f"[[lesson]]\ntitle = '{words}'\nnotice = '{words}'\nscene = {{ n_cells = 40 }}"
    )
    command = [*APP, "--lessons", str(tmp_path / "mine.toml")]
    port = free_port()
    with serving(command, port) as server:
        page = visit(server.url + "/?speed=8")
        page.locator(".ca-lessons").select_option(label=f"1. {words}")
        expect(page.locator(".ca-notice")).to_have_text(words)
        page.wait_for_url(re.compile("n_cells=40"))
        press(page, "Play")
        wait_past(page, 2)
    page.wait_for_url(re.compile("&t="))
    reached = clock(page)
    page.evaluate("window.isOld = true")
    with serving(command, port):
        page.wait_for_function("!window.isOld")
        expect(page.locator(".model-time")).to_have_text(f"t = {reached:.2f}")
        expect(page.locator(".ca-notice")).to_have_text(words)
        press(page, "Share")
        with page.expect_download() as started:
            press(page, "Download page")
        started.value.save_as(tmp_path / "run.html")
    handout = visit((tmp_path / "run.html").as_uri(), offline=True)
    wait_past(handout, 0.1)
    expect(handout.locator("h2")).to_have_text(words)
    assert page.locator(".ca img").count() == handout.locator("img").count() == 0


def test_the_default_run_as_a_page(visit, cli, tmp_path):
    assert cli("run --until 30 --seed 1 --html --dpi 40 --out a")[0] == 0
    assert (tmp_path / "a/run.html").stat().st_size < 3_000_000
    page = visit((tmp_path / "a/run.html").as_uri(), offline=True)
    wait_past(page, 0.2)
    pictures = []
    for t in (20, 5, 20):
        rewind(page, t)
        pictures.append(picture(page, ".ca-history"))
    assert pictures[0] == pictures[2] != pictures[1]


def test_a_page_holds_the_runs_own_numbers(visit, tmp_path):
    model = CellModel(
        types=["a", "b"],
        division_rate=1,
        carrying_capacity=0.7,
        n_cells=200,
        bins=100,
        pde=True,
        rng=1,
    )
    run = Run(model, 0.5, units=Units("µm", "h", 600, 600))
    run.advance_to(1)
    save_html(run, tmp_path / "run.html")
    page = visit((tmp_path / "run.html").as_uri())
    last_frames = page.evaluate(f"""async () => {{
      {bundle("compression.js").replace("export ", "")}
      const {{ run }} = JSON.parse(document.querySelector('#content').textContent);
      const savedByPython = await decompressFrames(run);
      const savedByPage = await decompressFrames(await compressFrames(savedByPython));
      return [savedByPython, savedByPage].map(
        (frames) => ['x', 'id', 'dotType', 'density'].map((name) => [...frames.at(-1)[name]]));
    }}""")
    for x, ids, kinds, density in last_frames:
        np.testing.assert_allclose(x, 600 * model.positions, atol=0.3)
        np.testing.assert_allclose(density, model.pde.densities.ravel() / 600, atol=1e-6)
        assert ids == [cell.unique_id - 1 for cell in model.agents]
        assert kinds == model.space.kinds.tolist()


def test_ids_that_need_more_than_16_bits_are_kept_exactly(visit):
    ids = [3, 2**24 - 1, 70_000]
    headers, data = compress_frames([({}, {"x": np.arange(3.0), "id": np.array(ids, float)})])
    program = f"""async (run) => {{
      {bundle("compression.js").replace("export ", "")}
      const [frame] = await decompressFrames(await compressFrames(await decompressFrames(run)));
      return [...frame.id];
    }}"""
    assert visit("about:blank").evaluate(program, {"headers": headers, "data": data}) == ids
