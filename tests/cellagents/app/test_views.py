"""What the audience sees, on each kind of screen."""

import re

import pytest
from playwright.sync_api import expect

from cellagents.app.lessons import built_in_lessons
from tests.browser import APP
from tests.cellagents.app.conftest import watched
from tests.cellagents.app.pages import clock, press, unfold, wait_past, written

pytestmark = pytest.mark.slow

LESSONS = built_in_lessons()
PROJECTOR = {"width": 1280, "height": 720}
HEADINGS = ["Density u", "Drift v", "Saturation S", "Tracks x(t)", "W₁"]


def headings(page):
    texts = [text.replace("Distance W₁ from cells to PDE", "W₁") for text in written(page)]
    return [text for text in texts if text in HEADINGS]


def opened(visit, url, **options):
    page = visit(url, **{"viewport": PROJECTOR} | options)
    expect(page.locator(".ca-intro")).to_contain_text("Each dot is a cell")
    return page


def test_the_first_screen_and_the_way_through_the_lessons(visit, app_url):
    page = opened(visit, app_url)
    box = page.locator(".ca-lane").bounding_box()
    assert box["width"] * box["height"] > 0.6 * 1280 * 720 and headings(page) == ["Density u"]
    expect(page.get_by_role("slider", name="Capacity K")).to_be_in_viewport(ratio=1)
    expect(page.locator(".ca-theory")).to_be_hidden()

    press(page, "Start with lesson 1")
    expect(page.get_by_role("button", name="Previous")).to_be_disabled()
    for lesson in LESSONS:
        expect(page.locator(".ca-title")).to_have_text(lesson.title)
        expect(page).to_have_url(re.compile(f"lesson={lesson.name}.*t=0$"))
        assert float(page.locator(".ca-speed").input_value()) == lesson.speed
        expect(page.locator(".ca-preset option:checked")).to_have_text("This lesson's scene")
        expect(page.locator(".ca-try")).to_be_in_viewport(ratio=1)
        press(page, "Start the scene")
        wait_past(page, 0)
        if lesson is not LESSONS[-1]:
            press(page, "Next")
    press(page, "Previous")
    expect(page.locator(".ca-title")).to_have_text(LESSONS[-2].title)


def test_no_address_pairs_a_lesson_with_anothers_scene(visit, app_url):
    page = opened(visit, app_url + "/?lesson=what-walls-do")
    addresses = []
    page.on("framenavigated", lambda frame: addresses.append(frame.url))
    press(page, "Next")
    page.wait_for_url(re.compile("lesson=sorting.*t=0"))
    assert addresses and all("types=" in address for address in addresses)


def test_trying_a_lesson_before_its_scene_has_played(visit, app_url):
    page = opened(visit, app_url + "/?lesson=a-closing-wound")
    press(page, "Try it")
    expect(page.locator(".ca-message")).to_contain_text("had not played yet")
    expect(page.locator(".ca-ghost")).to_be_hidden()


def test_a_long_formula_fits_a_phone(visit, app_url):
    page = opened(
        visit, app_url + "/?preset=engulfment&t=0", viewport={"width": 360, "height": 740}
    )
    press(page, "Equations")
    expect(page.locator(".ca-formula").first).to_be_visible()
    page.wait_for_function("""() => [...document.querySelectorAll('.ca-formula')]
      .every((line) => line.scrollWidth <= line.clientWidth)""")


def test_the_presenters_view_by_key_and_by_address(visit, app_url):
    page = opened(visit, app_url + "/?lesson=what-walls-do")
    page.keyboard.press("p")
    expect(page).to_have_url(re.compile("present=1"))
    page.reload()
    expect(page.locator(".ca-title")).to_have_text("What walls do")
    for size, least_type in ((PROJECTOR, 20), ({"width": 1920, "height": 1080}, 30)):
        page.set_viewport_size(size)
        for index, lesson in enumerate(LESSONS):
            page.locator(".ca-lessons").select_option(index=index + 1)
            expect(page).to_have_url(re.compile(f"lesson={lesson.name}"))
            assert len(headings(page)) == 2
            for part in (".ca-title", ".ca-lent", ".ca-try", ".ca-pause"):
                expect(page.locator(part)).to_be_in_viewport(ratio=1)
            press(page, "Reveal the answer")
            expect(page.locator(".ca-answer")).to_be_in_viewport(ratio=0.99)
        for part in (".ca-notice", ".ca-lane"):
            size = page.locator(part).evaluate("part => getComputedStyle(part).fontSize")
            assert float(size.removesuffix("px")) > least_type
    page.keyboard.press("Escape")
    expect(page).not_to_have_url(re.compile("present"))


def test_any_picture_can_be_enlarged(visit, app_url):
    page = opened(visit, app_url + "/?picture=all&t=0")
    assert headings(page) == HEADINGS
    buttons = page.get_by_role("button", name="Enlarge")
    names = [button.get_attribute("aria-label") for button in buttons.all()]
    for name, heading in zip(names, [None, *HEADINGS], strict=True):
        press(page, name)
        assert headings(page) == ([heading] if heading else [])
        assert page.locator(".ca-card:visible").bounding_box()["width"] > 900
        page.keyboard.press("Escape")
    press(page, "Enlarge the tracks")
    page.wait_for_url(re.compile("enlarge=tracks"))
    assert headings(opened(visit, page.url)) == ["Tracks x(t)"]


def test_pictures_legends_and_the_theory_follow_the_scene(visit, app_url):
    page = opened(visit, app_url + "/?picture=all&boundary=periodic&capacity=0.2&t=0")
    texts = " ".join(written(page))
    assert "repelled" in texts and "attracted" not in texts
    expect(page.locator(".ca-theory")).to_contain_text("is stable on this ring")
    unfold(page, "More settings")
    page.get_by_label("Saturation", exact=True).select_option("none")
    expect(page.locator(".ca-theory")).to_contain_text("is unstable on this ring")
    texts = " ".join(written(page))
    assert not any(word in texts for word in ("Saturation", "repelled", "attracted"))


# The width of the one coloured mark at half its height, as a share of its whole width.
WAIST = """canvas => {
  const { data, width } = canvas.getContext('2d').getImageData(0, 40, canvas.width, 560);
  const inked = [];
  for (let pixel = 0; 4 * pixel < data.length; pixel++) {
    const isColoured = Math.abs(data[4 * pixel] - data[4 * pixel + 2]) > 120;
    if (isColoured) inked.push({ x: pixel % width, y: Math.floor(pixel / width) });
  }
  const middle = (inked[0].y + inked.at(-1).y) / 2;
  const widthOf = (pixels) => {
    const xs = pixels.map(({ x }) => x);
    return Math.max(...xs) - Math.min(...xs);
  };
  return widthOf(inked.filter(({ y }) => Math.abs(y - middle) < 1)) / widthOf(inked);
}"""


@pytest.mark.parametrize(("capacity", "is_cross"), [(1.5, False), (0.5, True)])
def test_a_repelled_cell_is_a_cross_and_an_attracted_one_a_disc(capacity, is_cross, visit, app_url):
    """A lone cell senses itself, at a density of 1."""
    link = f"/?n_cells=1&capacity={capacity}&enlarge=cells&t=0"
    page = opened(visit, app_url + link)
    assert "1 cell" in written(page)
    assert (page.locator(".ca-lane").evaluate(WAIST) < 0.6) == is_cross


@pytest.mark.parametrize("size", [(360, 740), (740, 360), (320, 568), (568, 320)])
def test_on_a_phone_pause_and_a_picture_stay_beside_every_setting(size, visit, app_url):
    viewport = dict(zip(("width", "height"), size, strict=True))
    page = opened(
        visit,
        app_url + "/?types=epi,mes,endo&t=0",
        viewport=viewport,
        is_mobile=True,
        has_touch=True,
    )
    page.evaluate("document.querySelectorAll('details').forEach(group => { group.open = true; })")
    covered = page.evaluate("""() => {
      const isOnTop = (part) => {
        const { x, y, width, height, right, bottom } = part.getBoundingClientRect();
        const isWhole = x >= 0 && y >= 0 && right <= innerWidth && bottom <= innerHeight;
        return isWhole && part.contains(document.elementFromPoint(x + width / 2, y + height / 2));
      };
      const fixed = [...document.querySelectorAll('.ca-lane, .ca-pause, .ca-open-share')];
      const settings = [...document.querySelectorAll('.ca-settings :is(input, select, button)')];
      return settings.filter((setting) => setting.checkVisibility()).map((setting) => {
        setting.scrollIntoView({ block: 'center' });
        return [setting, ...fixed].every(isOnTop) ? null : setting.outerHTML;
      });
    }""")
    assert len(covered) > 60 and set(covered) == {None}
    assert page.locator(".ca-lane").bounding_box()["height"] > 180


def test_the_matrix_is_a_matrix(visit, app_url):
    page = opened(visit, app_url + "/?types=epi,mes,endo&t=0")
    expect(page.get_by_label("Three types")).to_be_checked()
    table = page.locator(".ca-matrix")
    assert table.locator("th[scope=col]").all_inner_texts() == ["to epi", "to mes", "to endo"]
    table.locator("tr", has_text="of mes").get_by_role("spinbutton").nth(2).fill("-2")
    page.keyboard.press("Tab")
    expect(page).to_have_url(re.compile("adhesion.mes.endo=-2"))
    page.get_by_role("slider", name="Pull of epi to epi").press("Home")
    expect(page).to_have_url(re.compile("adhesion.epi.epi=0"))


def test_a_lecturers_formulas_links_and_handout(visit, tmp_path):
    (tmp_path / "mine.toml").write_text(r"""[[lesson]]
title = "Mine"
scene = { n_cells = 40 }
notice = 'See $\frac{a}{b}$, [a paper](https://example.org/a) and [a wound](?preset=wound).'
question = "What if K is 0.3?"
change = { capacity = 0.3 }
answer = 'It spreads like $\sqrt{t}$.'
""")
    with watched([*APP, "--more-lessons", str(tmp_path / "mine.toml")]) as url:
        page = opened(visit, url + "/?speed=16")
        page.locator(".ca-lessons").select_option(label="10. Mine")
        expect(page.locator(".ca-notice mfrac")).to_be_visible()
        paper = page.get_by_role("link", name="a paper")
        expect(paper).to_have_attribute("href", "https://example.org/a")
        assert page.locator(".ca-speed").input_value() == "2"
        press(page, "Start the scene")
        wait_past(page, 0.2)
        press(page, "Try it")
        wait_past(page, clock(page) + 0.5)
        press(page, "Share")
        with page.expect_download() as started:
            press(page, "Download page")
        started.value.save_as(tmp_path / "run.html")
        press(page, "Close")
        page.get_by_role("link", name="a wound").click()
        expect(page.locator(".ca-about")).to_contain_text("Two sheets divide")
        page.go_back()
        expect(page.locator(".ca-title")).to_be_visible()

    handout = visit((tmp_path / "run.html").as_uri(), offline=True)
    expect(handout.locator(".ca-passages")).to_contain_text("The change is made at t = ")
    expect(handout.locator(".ca-answer")).to_be_hidden()
    press(handout, "Reveal the answer")
    expect(handout.locator(".ca-answer msqrt")).to_be_visible()
    assert handout.get_by_role("link").all_inner_texts() == ["a paper"]
