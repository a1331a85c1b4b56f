"""Reading a million rows of tracks, beside the time that a library takes for the rows alone."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from cellagents import read_tracks

from .tools import race, seconds, table

CELLS = 10_000
FRAMES = 100


def random_walks() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    cell, frame = np.indices((CELLS, FRAMES))
    x, y = rng.uniform(0, 1000, (2, CELLS, 1)) + rng.normal(size=(2, CELLS, FRAMES)).cumsum(axis=2)
    columns = {"cell": cell, "frame": frame, "x": x.round(3), "y": y.round(3)}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def write_workbook(spots: pd.DataFrame, path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(list(spots.columns))
    for row in spots.itertuples(index=False):
        sheet.append(row)
    book.save(path)


def timings(folder: Path) -> Iterator[list[object]]:
    spots = random_walks()
    text, workbook = folder / "cells.csv", folder / "cells.xlsx"
    spots.to_csv(text, index=False)
    from_text, from_frame, peer = race(
        lambda: read_tracks(text), lambda: read_tracks(spots), lambda: pd.read_csv(text)
    )
    yield ["Text", from_text, f"{from_text / peer:.2g} times `pandas.read_csv`"]
    yield ["A DataFrame", from_frame, f"{from_frame / peer:.2g} times `pandas.read_csv`"]

    write_workbook(spots, workbook)
    ours = seconds(lambda: read_tracks(workbook))
    peer = seconds(lambda: list(openpyxl.load_workbook(workbook, read_only=True).active.values))
    yield ["A workbook", ours, f"{ours / peer:.2g} times openpyxl"]


def main(plots: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        table(["`read_tracks`, a million rows", "Seconds", "Ratio"], timings(Path(folder)))
