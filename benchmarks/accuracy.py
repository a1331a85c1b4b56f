"""Measure the errors that docs/accuracy.md reports, of the PDE and of the cells.

W1 is the Wasserstein-1 distance between two distributions.
"""

import numpy as np

from cellagents import SCENES, CellModel
from pde_companion import MeanField, growth_rate
from tests import exact
from tests.cellagents.engine.test_terms import SCENES_AS_N_GROWS, droplet_spread, gap_to_pde
from tests.cellagents.model.test_exact_answers import run
from tests.cellagents.model.test_types import engulfment_error
from tests.pde_companion.terms.test_terms import CASES as TERM_CASES
from tests.pde_companion.terms.test_terms import case_error
from tests.pde_companion.test_exact_answers import CASES, measured_growth_rate, solved

from .tools import Curve, Panel, log_plots, table


def power(xs, ys):
    """The exponent of the power law y = c * x**power that fits best."""
    return float(np.polyfit(np.log(xs), np.log(ys), 1)[0])


def ripple_error(bins):
    """The error in the growth rate of a faint ripple with three waves."""
    field = MeanField(
        boundary="periodic",
        bins=bins,
        pde_dt=0.005,
        initial=lambda x: 1 + 1e-6 * np.cos(3 * np.pi * x),
    )
    return abs(measured_growth_rate(field, 3) - growth_rate(3))


def exact_answers():
    """Print and return the PDE's error in each closed form, against the number of bins."""
    sizes = (100, 200, 400)
    curves = {}
    for name, case in CASES.items():
        fields = [solved(case.until, bins=bins, **case.parameters) for bins in sizes]
        curves[name] = Curve(sizes, [exact.l1_error(field, case.cumulative) for field in fields])
    curves["ripple's growth rate"] = Curve(sizes, [ripple_error(bins) for bins in sizes])
    table(
        ["Exact answer", "Error at 200 bins", "Order, 100 to 400 bins"],
        [[name, errors[1], -power(sizes, errors)] for name, (_, errors) in curves.items()],
    )
    return curves


def standard_problem(**more):
    return solved(exact.STANDARD_END, initial=exact.standard_start, **more)


def schemes():
    """Print and return each scheme's error in the standard problem, against the number of bins."""
    reference = exact.standard_reference()

    def error(bins, **more):
        return exact.l1_error(standard_problem(bins=bins, **more), reference)

    sizes = (250, 500, 1000, 2000)
    weno = [error(bins) for bins in sizes[:3]]
    upwind = [error(bins, scheme="upwind", pde_dt=10 / bins) for bins in sizes]
    master = [error(bins, scheme="master") for bins in sizes]
    curves = {
        "weno": Curve(sizes[:3], weno),
        "upwind, pde_dt = 5 h": Curve(sizes, upwind),
        "master": Curve(sizes, master),
    }
    rows = []
    for name, (bins, errors) in curves.items():
        rows.append([name, errors[1], errors[2], -power(bins[-2:], errors[-2:])])
    table(["Scheme", "L1 error at 500 bins", "at 1,000", "Order, last two grids"], rows)
    return curves


def order_in_time():
    """Print and return the default scheme's error against its step, on one grid."""
    steps = (0.04, 0.02, 0.01)
    finest = standard_problem(bins=200, pde_dt=0.0005).density
    errors = []
    for step in steps:
        density = standard_problem(bins=200, pde_dt=step).density
        errors.append(2 * np.abs(density - finest).mean())
    print(
        f"Order in time: {power(steps, errors):.3g}; "
        f"L1 error {errors[0]:.2g} at a step of {steps[0]}.\n"
    )
    return {"weno": Curve(steps, errors)}


def mean_field_limit():
    """Print and return W1 between cells and PDE, against the number of cells."""
    sizes = (100, 1000, 10_000, 100_000)
    scenes = {
        "defaults": {},
        "R = 0.23": {"radius": 0.23},
        "L = 2.5, R = 0.8, K = 0.24": {"half_length": 2.5, "radius": 0.8, "capacity": 0.24},
        "local, K = 1": {"saturation": "local", "capacity": 1},
        "local, K = 0.4": {"saturation": "local", "capacity": 0.4},
    }

    def mean_gap(scene, until, n_cells):
        gaps = []
        for seed in range(10):
            model = run(until, n_cells=n_cells, pde=True, rng=seed, **scene)
            gaps.append(model.metrics()["wasserstein"])
        return np.mean(gaps)

    def curve(scene, until):
        return Curve(sizes, [mean_gap(scene, until, n_cells) for n_cells in sizes])

    curves = {name: curve(scene, until=3) for name, scene in scenes.items()}
    curves["local, K = 1, at t = 10"] = curve(scenes["local, K = 1"], until=10)
    table(
        ["Scene", "W1 at N = 100", "at 100,000", "Power of N"],
        [[name, gaps[0], gaps[-1], power(sizes, gaps)] for name, (_, gaps) in curves.items()],
    )
    return curves


def exact_answers_of_other_terms():
    """Print the PDE's errors under pressure and between adhesive walls."""
    sizes = (100, 200, 400, 800, 1600)
    rows = []
    for name in TERM_CASES:
        errors = [case_error(name, bins) for bins in sizes]
        rows.append([name, errors[1], -power(sizes, errors)])
    table(["Exact answer", "Error at 200 bins", "Order, 100 to 1,600 bins"], rows)


def mean_field_limit_of_other_terms():
    """Print the gap between cells and PDE under each further term, against the number of cells."""
    sizes = (300, 3000, 30_000)
    rows = []
    for name in SCENES_AS_N_GROWS:
        results = [gap_to_pde(name, n_cells, range(6)) for n_cells in sizes]
        gaps, mass_gaps = zip(*results, strict=True)
        rows.append([name, gaps[0], gaps[-1], power(sizes, gaps), mass_gaps[-1]])
    table(["Scene", "W1 at N = 300", "at 30,000", "Power of N", "Gap in mass at 30,000"], rows)


def pressure_range_bias():
    """Print how much the range ε of the cells' pressure narrows a droplet."""
    ranges = (0.04, 0.02, 0.01, 0.005)
    losses = [f"{1 - droplet_spread(epsilon):.2%}" for epsilon in ranges]
    table(["ε", *map(str, ranges)], [["A droplet's lost width", *losses]])


def engulfment_of_pde():
    """Print W1 from the PDE to the exact profile of one type inside another."""
    rows = [[bins, *map(float, engulfment_error(bins))] for bins in (200, 400, 800)]
    rows.append(["800, pde_dt = 0.0003", *map(float, engulfment_error(800, pde_dt=3e-4))])
    table(["Bins", "W1 to the engulfment profile, core", "shell"], rows)


def engulfment_of_cells():
    """Print how far the cells stray from the PDE in the scene `engulfment`, over 20 seeds."""
    worst_gaps = []
    centre_shifts = []
    for seed in range(1, 21):
        model = CellModel(**SCENES["engulfment"].parameters, pde=True, substeps=250, rng=seed)
        model.advance_to(15)
        gaps_by_type = model.datacollector.get_model_vars_dataframe().filter(like="wasserstein.")
        worst_gaps.append(gaps_by_type.max(axis=None))
        pde_centre = np.average(model.pde.x, weights=model.pde.density)
        centre_shifts.append(model.positions.mean() - pde_centre)

    columns = {
        "20 seeds": "engulfment",
        "Worst W1 of a type, median": np.median(worst_gaps),
        "largest": max(worst_gaps),
        "Seeds under 0.015": int(sum(gap < 0.015 for gap in worst_gaps)),
        "Walk of the centre": np.sqrt(np.mean(np.square(centre_shifts))),
    }
    table(list(columns), [columns.values()])


def main(plots):
    log_plots(
        plots / "accuracy-pde.png",
        Panel("Exact answers", "bins", "error", exact_answers()),
        Panel("The standard problem", "bins", "L1 error", schemes()),
        Panel("The same in time, 200 bins", "pde_dt", "L1 error", order_in_time()),
    )
    exact_answers_of_other_terms()
    mean_field_limit_of_other_terms()
    pressure_range_bias()
    engulfment_of_pde()
    engulfment_of_cells()
    log_plots(
        plots / "accuracy-cells.png",
        Panel("Cells against PDE at t = 3", "cells N", "W1", mean_field_limit()),
    )
