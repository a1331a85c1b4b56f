"""The page gives only advice that its controls can follow, and writes it below the pictures."""

import pytest

from cellagents.app.frame_labels import HELPFUL_SLIDERS, MOVES_OF_SLIDERS, advice_for_visitor
from cellagents.app.scene_limits import OFFERED
from cellagents.app.session import Session
from cellagents.metrics.gaps.causes import Cause
from cellagents.parameters import CellParameters
from tests.cellagents.app.conftest import ask


def test_all_advice_names_a_slider_of_the_page():
    advised = {name for names in HELPFUL_SLIDERS.values() for name in names}
    assert advised == set(MOVES_OF_SLIDERS) and all(OFFERED[name].slider for name in advised)
    assert advice_for_visitor(Cause.PRESSURE_RANGE, CellParameters()) == ""


def test_a_slider_at_its_end_is_not_advised():
    def advice(**settings):
        return advice_for_visitor(Cause.JAMMING, CellParameters(**settings))

    _, most_noise = OFFERED["diffusion"].slider
    assert advice() == "raise the Diffusion, or start with more Cells"
    assert advice(diffusion=most_noise) == "start with more Cells"
    assert advice(diffusion=most_noise, n_cells=30_000) == ""
    assert advice(diffusion=most_noise, initial=[0.0, 0.5]) == ""


def test_the_page_gets_the_models_warning():
    reply = ask(Session(), "open", "boundary=periodic&wall_adhesion=1")
    assert "a periodic domain has no walls" in reply["warning"]


# With this script, the lane's canvas keeps where each text stands.
KEEP_PLACES = """{
  const pen = CanvasRenderingContext2D.prototype;
  const { setTransform, fillText } = pen;
  pen.setTransform = function (...values) {
    this.canvas.places = [];
    return setTransform.apply(this, values);
  };
  pen.fillText = function (text, x, y, ...values) {
    const half = this.measureText(text).width / 2;
    this.canvas.places?.push({ text, y, left: x - half });
    return fillText.call(this, text, x, y, ...values);
  };
}"""


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 375])
def test_remarks_stand_below_the_axis_of_the_pictures(visit, app_url, width):
    link = "/?diffusion=0.05&adhesion=0&n_cells=10000&persistence=0.5&t=2"
    page = visit(app_url + link, viewport={"width": width, "height": 768})
    page.add_init_script(KEEP_PLACES)
    page.reload()
    page.wait_for_function(
        "document.querySelector('.ca-lane')?.places?.some(each => each.text.includes('differ'))"
    )
    lane = page.locator(".ca-lane")
    places, height = lane.evaluate("canvas => [canvas.places, canvas.clientHeight]")
    lowest_tick = max(each["y"] for each in places if each["text"] == "0.5")
    lines = [each for each in places if each["y"] > lowest_tick and each["text"] != "position x"]
    said = " ".join(line["text"] for line in lines)
    assert said.startswith("The cells and PDE differ") and said.endswith("under More models.")
    assert all(line["y"] < height and line["left"] >= 0 for line in lines)
