"""The cells' default method beside Euler's: against exact answers, and in speed."""

import math

import numpy as np

from cellagents import CellModel
from tests.cellagents.engine.test_adaptive import ALL_ADHERE, FREE, cluster_width, mean_over_time

from .tools import race, table

COLUMNS = {
    "Default": {},
    "Default, dt = 0.1": {"dt": 0.1},
    "Euler": {"integrator": "euler"},
    "Heun": {"integrator": "heun"},
}


def cluster(g, **method):
    start = np.zeros(3000)
    width = mean_over_time(np.std, 0.2, 4, **ALL_ADHERE, adhesion=g, initial=start, **method)
    return width / cluster_width(g)


def wall_layer(boundary, **method):
    keywords = {"cue": -0.5, "boundary": boundary, "initial": np.full(10_000, -1.0)}
    return (1 + mean_over_time(np.mean, 0.2, 4, **FREE, **keywords, **method)) / (0.001 / 0.5)


def spreading(**method):
    """Barenblatt's profile has the half-width (9Pt / 2)^(1/3). This goes from t = 0.02 to 0.42."""
    first, last = (4.5 * 0.3 * np.array([0.02, 0.42])) ** (1 / 3)
    shape = 2 * np.sin(np.arcsin((2 * np.arange(300) + 1) / 300 - 1) / 3)
    model = CellModel(**FREE, pressure=0.3, diffusion=0, initial=first * shape, **method)
    model.advance_to(0.4)
    return model.positions.std() / (last * shape.std())


def droplet(n_cells, **method):
    exact = math.sqrt((math.pi**2 / 4 - 2) * 0.01 / 2)
    keywords = {"pressure": 0.01, "diffusion": 0, "initial": np.linspace(-0.1, 0.1, n_cells)}
    return mean_over_time(np.std, 2, 3, **ALL_ADHERE, **keywords, **method) / exact


def plateau(**method):
    laws = {"saturation": "local", "capacity": 2, "adhesion": 3, "weight": "constant"}
    model = CellModel(**laws, n_cells=30_000, initial="concentrated", rng=1, **method)
    model.advance_to(0.5)
    return model.positions.std() * math.sqrt(12) / 0.5


def exact_answers():
    cases = {
        "Width of a steady cluster, g = 0.5": (cluster, 0.5),
        "The same, g = 1": (cluster, 1),
        "The same, g = 3": (cluster, 3),
        "Distance from a truncating wall, cue 0.5": (wall_layer, "truncate"),
        "The same from a reflecting wall": (wall_layer, "reflect"),
        "Width of a group that spreads, pressure 0.3": (spreading,),
        "Width of a droplet of 300 cells": (droplet, 300),
        "The same of 30 cells": (droplet, 30),
        "Width of a local plateau of 30,000 cells": (plateau,),
    }
    for name, (measure, *arguments) in cases.items():
        yield [name, *(f"{measure(*arguments, **method):.3f}" for method in COLUMNS.values())]


def default_scene(n_cells, substeps):
    """The time to t = 30, over that by Euler's method."""

    def run(integrator):
        keywords = {"n_cells": n_cells, "substeps": substeps, "integrator": integrator}
        return lambda: CellModel(**keywords, rng=1).advance_to(30)

    ours, euler = race(run("adaptive"), run("euler"), rounds=5)
    return [f"N = {n_cells:,}, substeps = {substeps}", ours / euler]


def sharp_peak(g):
    """How many times as fast a steady cluster is run as by the longest equally good Euler step.

    Euler's excess width is in proportion to its step, so one short trial tells that step.
    """
    excess = cluster(g) - 1
    trial = 0.3 * 0.001 / g**2
    dt = trial * excess / (cluster(g, integrator="euler", dt=trial) - 1)
    times = []
    for method in ({}, {"integrator": "euler", "dt": dt}):
        model = CellModel(
            **ALL_ADHERE, adhesion=g, initial=np.zeros(1000), substeps=10**6, rng=1, **method
        )
        times.append(lambda model=model: model.advance_to(model.t + 0.2))
    ours, euler = race(*times, rounds=5)
    return [g, f"{excess:.1%}", dt, euler / ours]


def main(plots):
    table(["Measured over exact", *COLUMNS], exact_answers())
    sizes = [(300, 1), (300, 100), (3500, 100)]
    table(["The default scene", "Time over Euler's"], (default_scene(*size) for size in sizes))
    columns = ["A cluster of g", "Excess width", "Euler's step for that", "Times as fast"]
    table(columns, (sharp_peak(g) for g in (0.5, 1, 3)))
