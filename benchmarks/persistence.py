"""From which persistence on the cells part from the PDE, and from which on a picture says so."""

import numpy as np

from cellagents import CellModel
from cellagents.metrics.gaps.causes import Cause
from cellagents.runs.frame import Frame

from .tools import table

PERSISTENCES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3)
SEEDS = range(1, 6)
UNTIL = 10

ONE_GROUP = {"saturation": "none", "initial": "concentrated"}
SETTINGS = {
    "The default model": {},
    "One group, D = 0.03": {**ONE_GROUP, "diffusion": 0.03},
    "One group, D = 0.01": {**ONE_GROUP, "diffusion": 0.01},
    "Free cells from ±0.3, D = 0.01": {
        "adhesion": 0,
        "initial": "concentrated",
        "diffusion": 0.01,
        "boundary": "reflect",
    },
}


def measure(keywords, persistence):
    """The mean W1 at the end, and the number of seeds on which persistence is blamed for a gap."""
    distances = []
    blamed = 0
    for seed in SEEDS:
        model = CellModel(**keywords, persistence=persistence, pde=True, substeps=200, rng=seed)
        model.advance_to(UNTIL)
        frame = Frame.of(model)
        distances.append(frame.metrics["wasserstein"])
        gap = frame.gap()
        blamed += gap is not None and gap.cause is Cause.PERSISTENCE
    return float(np.mean(distances)), blamed


def row(name, n_cells):
    keywords = SETTINGS[name] | {"n_cells": n_cells}
    by_chance, _ = measure(keywords, 0)
    entries = []
    for persistence in PERSISTENCES:
        distance, blamed = measure(keywords, persistence)
        entries.append(f"{distance / by_chance:.1f} ({blamed})")
    return [name, n_cells, *entries]


def main(plots):
    rows = (row(name, n_cells) for name in SETTINGS for n_cells in (300, 10_000))
    heading = "W1 over that at τ = 0 (seeds of five with the remark)"
    table([heading, "N", *(f"τ = {each:g}" for each in PERSISTENCES)], rows)
