"""What several of these modules need."""

import io

import numpy as np
import pandas as pd

from cellagents import read_tracks
from cellagents.data.lane_ends import find_lane
from cellagents.data.several_files import read_sources


def packed(write):
    """The bytes that a function writes to a file."""
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def tracks_of(path, *arguments):
    """Each track as a dictionary of its position in each frame."""
    by_cell = read_tracks(path, *arguments).groupby("cell")
    return [dict(zip(rows["frame"], rows["position"], strict=True)) for _, rows in by_cell]


def placed(table, lane=None, view=None, free=(), **keywords):
    """The table as a fit places it on its lane."""
    return find_lane(read_sources([table], {}), keywords, None, lane, view, False, free)


def driven(rng, drift, start=1.0, frames=145):
    """Tracks of 40 cells that move by `drift(x)` and at random, and stop at walls at -1 and 1."""
    x = [rng.uniform(-start, start, 40)]
    for _ in range(frames - 1):
        x.append(np.clip(x[-1] + drift(x[-1]) + rng.normal(0, 0.02, 40), -1, 1))
    time, cell = np.indices((frames, 40))
    return pd.DataFrame({"time": time.ravel(), "cell": cell.ravel(), "x": np.ravel(x), "lane": 0})
