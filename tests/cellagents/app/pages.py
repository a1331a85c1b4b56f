"""Doing on the page what a visitor does."""

import io
import zipfile

import pandas as pd
from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def unfold(page, heading):
    """Open a group of settings."""
    page.locator("summary", has_text=heading).click()


def clock(page):
    """The model time that the page shows."""
    return float(page.locator(".model-time").inner_text().split("=")[1])


def wait_past(page, t):
    page.wait_for_function(
        "t => parseFloat(document.querySelector('.model-time')?.textContent.slice(3)) > t", arg=t
    )


def picture(page, selector=".ca-lane"):
    return page.locator(selector).evaluate("canvas => canvas.toDataURL()")


# With this script, each canvas keeps the texts that were written on it since it was last begun.
KEEP_TEXTS = """{
  const pen = CanvasRenderingContext2D.prototype;
  const { setTransform, fillText } = pen;
  pen.setTransform = function (...values) {
    this.canvas.texts = [];
    return setTransform.apply(this, values);
  };
  pen.fillText = function (text, ...values) {
    this.canvas.texts?.push(text);
    return fillText.call(this, text, ...values);
  };
}"""


def written(page):
    """The texts in the pictures that are on screen, once the next frame is painted."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    canvases = page.locator(".ca-card canvas:visible")
    return canvases.evaluate_all("all => all.flatMap(canvas => canvas.texts ?? [])")


def data(page):
    """The tables that a visitor downloads."""
    press(page, "Share")
    with page.expect_download() as started:
        press(page, "Download data")
    press(page, "Close")
    with zipfile.ZipFile(started.value.path()) as archive:
        return {
            name: pd.read_csv(io.BytesIO(archive.read(f"{name}.csv")), dtype=object).map(float)
            for name in ("cells", "fields")
        }


def start(page):
    """Press Reset, and return the cells' first positions."""
    wait_past(page, 0)
    press(page, "Reset")
    expect(page.locator(".model-time")).to_have_text("t = 0.00")
    return data(page)["cells"]["position"].to_numpy()
