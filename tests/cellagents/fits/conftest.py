import pytest

from cellagents.fits.from_frames import bootstrap


@pytest.fixture(autouse=True)
def fewer_copies(monkeypatch):
    monkeypatch.setattr(bootstrap, "COPIES", 40)
