"""The app while the fast loops are still being compiled."""

import numpy as np
import pytest
from playwright.sync_api import expect

from cellagents.app.session import Session
from cellagents.warm_up import needs_more
from tests.browser import APP
from tests.cellagents.app.conftest import ask, watched
from tests.cellagents.app.pages import clock, wait_past
from tests.cellagents.app.test_server import SERVERS


class SlowPreparation:
    """Stands in for the compiler. The test says when each stage is done."""

    has_basics = False
    is_complete = False

    def is_ready_for(self, parameters):
        return self.has_basics and not needs_more(parameters)


def cells_in(reply):
    name, count = reply.message["frame"]["lengths"][0]
    assert name == "x"
    return np.frombuffer(reply.buffers[0], np.float32, count)


@pytest.mark.parametrize("link", ["seed=3", "preset=engulfment&seed=4", "preset=wound&seed=5"])
def test_the_preview_shows_the_very_cells_with_which_the_run_starts(link):
    preparation = SlowPreparation()
    visitor = Session(preparation=preparation)
    preview = visitor.handle({"kind": "open", "value": link}, [])
    assert preview.message["compiling"] is True

    preparation.is_complete = True
    first = visitor.handle({"kind": "open", "value": link}, [])
    assert "compiling" not in first.message
    np.testing.assert_array_equal(cells_in(preview), cells_in(first))


def test_a_change_that_needs_more_code_waits_and_then_gives_the_same_run():
    preparation = SlowPreparation()
    preparation.has_basics = True
    early, late = Session(preparation=preparation), Session()
    for visitor in (early, late):
        ask(visitor, "open", "seed=1")
        ask(visitor, "advance", 0.1)

    assert ask(early, "set", {"pressure": 0.01}) == {"compiling": True}
    assert early.model.parameters.pressure == 0
    preparation.is_complete = True
    for visitor in (early, late):
        ask(visitor, "set", {"pressure": 0.01})
        ask(visitor, "advance", 0.1)
    assert early.model.parameters.pressure == 0.01
    np.testing.assert_array_equal(early.model.positions, late.model.positions)


@pytest.mark.slow
def test_visitors_to_a_new_install_see_their_cells_and_a_notice_and_then_play(visit, tmp_path):
    with watched(APP, NUMBA_CACHE_DIR=str(tmp_path)) as url:
        sorting = visit(f"{url}/?preset=engulfment")
        usual = visit(url)
        for page in (sorting, usual):
            page.set_default_timeout(240_000)
            expect(page.locator(".ca-compiling")).to_be_visible()
            assert clock(page) == 0

        # The default scene needs less code, and plays while the other visitor is still waiting.
        wait_past(usual, 0.2)
        assert clock(sorting) == 0
        wait_past(sorting, 0.2)
        expect(sorting.locator(".ca-compiling")).to_be_hidden()


@pytest.mark.slow
def test_mesas_dashboard_shows_a_notice_and_then_the_model(visit, tmp_path):
    with watched(SERVERS["dashboard"], NUMBA_CACHE_DIR=str(tmp_path)) as url:
        page = visit(url)
        expect(page.get_by_text("Compiling the fast loops")).to_be_visible()
        expect(page.locator("canvas").first).to_be_visible(timeout=240_000)
