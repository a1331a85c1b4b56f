"""Do the default numerical settings give the answer that finer ones do?

Each random setting is compared with itself: its cells at a tenth of dt, and its PDE on four times
as many bins. Both are judged by their width, their highest peak, their share at the walls, and the
Wasserstein distance between them. A setting *differs* if one of those is off by over 3%, beyond
what chance explains. To know the chance, the cells are run again whenever a first pair of runs
differs.
"""

import itertools
from functools import partial

import numpy as np
from scipy import stats

from cellagents import CellModel
from cellagents.runs.frame import Frame
from pde_companion.initial import coarsen
from tests.cellagents.metrics.test_overlay import random_scene

from .tools import table

TOLERANCE = 0.03
# The numbers of usual and of finer runs, for as long as the two still differ.
RUNS = ((1, 1), (4, 1), (8, 1), (12, 4))
CONFIDENCE = 0.975
SUBSTEPS = 10**6  # So many that no data are collected on the way.

# Everything is measured on the PDE's 1,000 bins.
BINS = 1000
BINS_IN_PEAK = 2
BINS_AT_WALL = 10
LEAST_SHARE = 0.1  # A smaller share at the walls may be off by as much as this one.
MEASURES = ("width", "peak", "share at the walls", "W1")

# The seeds of the settings.
PAPERS_TERMS = range(300)
EVERY_TERM = range(3000, 3300)


def papers_scene(seed):
    """A random setting and its end time: the paper's terms, in the ranges that the app offers."""
    # Only under local saturation do more cells make the steps harder, as their window narrows.
    scene = random_scene(seed, 10_000)
    if scene["saturation"] != "local":
        scene["initial"] = scene["initial"][:3000]
    scene.pop("bins", None)
    return scene, 1


def choose_with(rng, *options):
    """One of the options, at random. An option that is listed twice is twice as likely."""
    return options[rng.integers(len(options))]


def wide_scene(seed):
    """A random setting and its end time: any terms, up to three types, and other sizes."""
    rng = np.random.default_rng([seed, 1])
    choose = partial(choose_with, rng)

    n_cells, until = choose((300, 3), (300, 10), (3000, 1), (1000, 5), (10_000, 1))
    half_length = choose(0.5, 1, 1, 2, 5)
    n_types = choose(1, 1, 1, 2, 3)
    even = 1 / (2 * half_length)

    def with_a_gap(x):
        return 1.0 * (abs(x) > half_length / 2)

    scene = {
        "n_cells": n_cells,
        "half_length": half_length,
        "radius": rng.uniform(0.1, min(1, half_length)),
        "saturation": choose("none", "local", "nonlocal", "logistic"),
        "capacity": even * rng.uniform(0.5, 4),
        "adhesion": rng.uniform(0, 3),
        "diffusion": choose(0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.05),
        "weight": choose("linear", "linear", "constant", (-1, 0, 0.6, 0.6, 0)),
        "crowding_weight": choose("linear", "constant"),
        "boundary": choose("truncate", "reflect", "periodic"),
        "cue": choose(0, rng.uniform(-0.1, 0.1)),
        "dt": choose(0.005, 0.01),
        "persistence": choose(0, 0, 0.1),
        "initial": choose("uniform", "concentrated", with_a_gap),
        "pde_start": choose("cells", "cells", "cells", "profile"),
    }
    if not scene["diffusion"]:
        del scene["persistence"]
    if rng.random() < 0.4:
        scene["pressure"] = choose(0.005, 0.01, 0.04, 0.1)
        scene["pressure_radius"] = choose(None, None, None, 0.05)
    if rng.random() < 0.3 and scene["boundary"] != "periodic":
        scene["wall_adhesion"] = (choose("neutral", rng.uniform(-2, 2)), rng.uniform(-2, 2))
    if rng.random() < 0.3:
        scene["division_rate"] = rng.uniform(0.1, 1) * min(1, 3 / until)
        scene["carrying_capacity"] = even * rng.uniform(0.7, 3)
    if n_types > 1:
        scene["types"] = dict(zip("ABC", rng.uniform(0.3, 1, n_types), strict=False))
        within_types = rng.uniform(0, 2, n_types)
        between_types = rng.uniform(-0.5, 2, (n_types, n_types))
        scene["adhesion"] = np.where(np.eye(n_types), within_types, between_types)
        scene["diffusion"] *= rng.uniform(0.5, 2, n_types)
    if "division_rate" in scene and rng.random() < 0.25:
        # Growth has no limit, so it is slowed until the population grows fourfold at most.
        scene["carrying_capacity"] = None
        scene["division_rate"] = min(scene["division_rate"], 1.4 / until)
    if rng.random() < 0.2:
        scene["jump_rate"] = rng.uniform(0.1, 2)
    return scene, until


def same_start_as(model):
    """The keywords that start another model from the present cells of this one."""
    positions = [part.positions for part in Frame.of(model).by_type()]
    names = model.parameters.type_names
    if not names:
        return {"initial": positions[0], "types": None}
    return {"initial": dict(zip(names, positions, strict=True)), "types": names}


def shares_in_bins(model):
    """For each type, the share of the first mass that is in each bin."""
    lane = (-model.half_length, model.half_length)
    parts = Frame.of(model).by_type()
    return np.array([np.histogram(part.positions, BINS, lane)[0] for part in parts]) / model.n_cells


def measures(shares, periodic):
    """The width, the highest peak and the share at the walls, of all types together."""
    total = shares.sum(axis=0)
    places = np.arange(BINS) + 0.5
    if periodic:  # The distance is measured the short way round, from the mean direction.
        centre = np.angle(total @ np.exp(2j * np.pi * places / BINS)) * BINS / (2 * np.pi)
        places = (places - centre + BINS / 2) % BINS
    width = np.sqrt(np.cov(places, aweights=total, bias=True) + 1 / 12)
    peak = sum(np.roll(total, shift) for shift in range(BINS_IN_PEAK)).max()
    at_walls = 0.0 if periodic else total[:BINS_AT_WALL].sum() + total[-BINS_AT_WALL:].sum()
    return np.array([width, peak, at_walls / total.sum()])


def wasserstein(first, second, periodic):
    """The largest distance for any type that both have, in bins."""
    distances = [0.0]
    for one, other in zip(first, second, strict=True):
        if one.any() and other.any():
            difference = np.cumsum(one / one.sum() - other / other.sum())
            if periodic:  # The mass may go either way round, and this choice moves the least.
                difference -= np.median(difference)
            distances.append(np.abs(difference).sum())
    return max(distances)


def differences(usual, finer, periodic, cell_share=0.0):
    """By what share each of the MEASURES differs between two lists of runs, beyond chance.

    With one run on each side, the chance is that of counting cells that each hold `cell_share` of
    the mass, taken twice. With more, it is the scatter of the usual runs.
    """
    ours, theirs = (np.array([measures(run, periodic) for run in runs]) for runs in (usual, finer))
    width, peak, share = theirs.mean(axis=0)
    distance = np.mean([wasserstein(*pair, periodic) for pair in itertools.product(usual, finer)])
    found = np.append(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)), distance)
    count = len(usual)
    if count == 1:
        found[1:3] -= 2 * np.sqrt(2 * cell_share * np.array([peak, share]))
    else:
        error = ours.std(axis=0, ddof=1) * np.sqrt(1 / count + 1 / len(finer))
        found[:3] -= stats.t.ppf(CONFIDENCE, count - 1) * error
        within = [wasserstein(*pair, periodic) for pair in itertools.combinations(usual, 2)]
        scatter = np.std(within) / np.sqrt(len(finer))
        found[3] -= np.mean(within) + stats.norm.ppf(CONFIDENCE) * scatter
    # No distance under half a bin can be told on these bins.
    return found / [width, peak, max(share, LEAST_SHARE), max(width, 0.5 / TOLERANCE)]


def cells_differences(scene, until):
    """The cells at their dt, against the same first cells at a tenth of it."""
    first = CellModel(**scene, rng=0)
    scene = scene | same_start_as(first) | {"substeps": SUBSTEPS}
    usual, finer = [], []
    for counts in RUNS:
        sides = zip((usual, finer), counts, (first.dt, first.dt / 10), (1, 101), strict=True)
        for runs, count, dt, seed in sides:
            while len(runs) < count:
                model = CellModel(**scene | {"dt": dt}, rng=seed + len(runs))
                model.advance_to(until)
                runs.append(shares_in_bins(model))
        found = differences(usual, finer, first.parameters.periodic, 1 / first.n_cells)
        if found.max() <= TOLERANCE:
            break
    return found


def pde_differences(scene, until):
    """The PDE on the grid that it chooses, against the same on four times as many bins."""
    results = []
    for bins in (None, 4 * BINS):
        model = CellModel(**scene, pde=True, bins=bins, rng=0)
        model.pde.advance_to(until)
        bin_width = 2 * model.half_length / BINS
        results.append([np.array([coarsen(row, BINS) for row in model.pde.densities]) * bin_width])
    return differences(*results, model.parameters.periodic)


def survey(name, seeds, draw_scene, compare):
    """Run each setting, print those that differ, and return a row for the table."""
    largest = []
    for seed in seeds:
        found = compare(*draw_scene(seed))
        largest.append(found.max())
        if found.max() > TOLERANCE:
            measure = MEASURES[found.argmax()]
            print(f"{name}, setting {seed}: {measure} differs by {found.max():.1%}", flush=True)
    return [name, len(seeds), sum(each > TOLERANCE for each in largest)]


def main(plots):
    rows = [
        survey(f"{side}, {terms}", seeds, draw_scene, compare)
        for side, compare in (("Cells", cells_differences), ("PDE", pde_differences))
        for terms, seeds, draw_scene in (
            ("the paper's terms", PAPERS_TERMS, papers_scene),
            ("every term", EVERY_TERM, wide_scene),
        )
    ]
    table(["Settings", "Number", "Differ by over 3%"], rows)
