"""Records the README's animation from the real app.

Run `python -m docs.record_app` in the project's folder.
"""

import io

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from tests.browser import APP, launch, serving

OUTPUT = "docs/images/app.gif"
PICTURES = 60
STEPS_PER_PICTURE = 5
LOWER_CAPACITY_AT = 38  # the number of a picture
# The loop begins with this picture, so a viewer that shows only the first one shows a pattern.
COVER = 30
MILLISECONDS_PER_PICTURE = 120


def take_pictures(page: Page) -> list[Image.Image]:
    pictures = []
    for index in range(PICTURES):
        if index == LOWER_CAPACITY_AT:
            page.get_by_label("Exact value of Capacity K").fill("0.25")
            page.keyboard.press("Tab")
        for _ in range(STEPS_PER_PICTURE):
            page.get_by_role("button", name="Step", exact=True).click()
        # The pointer and the keyboard's focus would otherwise leave a mark on a button.
        page.mouse.move(0, 0)
        page.evaluate("document.activeElement.blur()")
        page.wait_for_timeout(100)
        pictures.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
    return pictures


def save_animation(pictures: list[Image.Image]) -> None:
    # One palette for all the pictures keeps the colours from flickering.
    palette = pictures[COVER].quantize(255, Image.Quantize.MEDIANCUT)
    first, *rest = [
        picture.quantize(palette=palette, dither=Image.Dither.NONE)
        for picture in pictures[COVER:] + pictures[:COVER]
    ]
    first.save(OUTPUT, save_all=True, append_images=rest, duration=MILLISECONDS_PER_PICTURE, loop=0)


def main() -> None:
    with serving(APP) as server, sync_playwright() as playwright:
        # With reduced motion the app opens paused, so only the presses of Step move it.
        page = launch(playwright).new_page(
            viewport={"width": 1120, "height": 620}, reduced_motion="reduce"
        )
        page.goto(server.url + "/?n_cells=600&seed=3&picture=tracks")
        pictures = take_pictures(page)
    save_animation(pictures)


if __name__ == "__main__":
    main()
