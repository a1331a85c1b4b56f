import gc
import os
import random
import shlex
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from hypothesis import settings
from playwright.sync_api import Error, sync_playwright

from cellagents.cli import main
from tests.browser import launch

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
# For a long search with fresh randomness, give pytest --hypothesis-profile search.
settings.register_profile("search", deadline=None, max_examples=400, database=None, print_blob=True)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector from searching all the imported libraries again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def repeatable_fresh_seeds(monkeypatch):
    """A run that is given no seed still gets a new one each time, but always the same series.

    Otherwise a test could fail once in a while, when chance brings a remark on a gap.
    """
    source = SimpleNamespace(randbelow=random.Random(2401).randrange)
    monkeypatch.setattr("cellagents.parameters.secrets", source)


@pytest.fixture
def rng():
    return np.random.default_rng(2401)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as exit:
            main(shlex.split(line))
        return exit.value.code, *capsys.readouterr()

    return call


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except Error as error:
            if os.environ.get("CI"):
                raise
            remedy = "install Chromium, or run `playwright install chromium`"
            pytest.skip(f"no browser; {remedy} ({str(error)[:60]})")
        yield chromium
        chromium.close()
