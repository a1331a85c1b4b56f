"""What the browser needs to draw one moment."""

import math
from typing import Any

import numpy as np

from pde_companion.initial import coarsen

from ..changes import marks
from ..colours import TYPE_COLOURS
from ..model import MESH_POINTS, CellModel
from ..overlay import STOCK_LAW, is_finer_than_bars, step_fault
from ..parameters import CellParameters

MOST_DOTS = 1000
MOST_CHANGES_SHOWN = 500
FINEST = 200  # bins of a histogram


def pack_frame(model: CellModel) -> tuple[dict[str, Any], bytes]:
    """A header, and the arrays whose lengths it lists, end to end as 32-bit floats."""
    p, x = model.parameters, model.space.x
    stride = 1 + max(len(x) - 1, 0) // MOST_DOTS
    dots, kinds = x[::stride], model.space.kinds[::stride]
    mesh = np.linspace(-p.half_length, p.half_length, MESH_POINTS)
    _, drift, saturation = model.fields(np.concatenate([mesh, dots]))
    drifts = np.atleast_2d(drift)
    bins = 25 if p.n_cells < 100 else 50 if p.n_cells < 1000 else 100 if p.n_cells < 10_000 else FINEST
    places = ((x / p.half_length + 1) * (FINEST / 2)).astype(int).clip(0, FINEST - 1)
    finest = np.bincount(places, minlength=FINEST) * p.cell_mass * FINEST / (2 * p.half_length)
    arrays = {
        "x": dots,
        "dotDrift": drifts[kinds, MESH_POINTS + np.arange(len(dots))],
        "dotSaturation": saturation[MESH_POINTS:],
        "histogram": finest.reshape(bins, -1).mean(axis=1),
        "fineHistogram": finest,
        "drift": p.shares @ drifts[:, :MESH_POINTS],
        "saturation": saturation[:MESH_POINTS],
    }
    remarks: list[str] = []
    distance = math.nan
    if model.pde is not None and model.pde_matches:
        _, of_pde, of_saturation = model.pde.fields(mesh)
        arrays |= {"pdeDrift": p.shares @ np.atleast_2d(of_pde), "pdeSaturation": of_saturation}
        curves, remarks = _pde_view(model, bins)
        arrays |= curves
        distance = model.metrics()["wasserstein"]
    elif model.pde is not None:
        remarks = ["no PDE: cells were born or died"]
    if p.n_types > 1:
        arrays["dotType"] = kinds
        remarks.append("density and drift of all types together")
    header = {
        "types": list(zip(p.type_names, TYPE_COLOURS, strict=False)) if p.n_types > 1 else None,
        "t": model.t,
        "cells": len(x),
        "halfLength": p.half_length,
        "radius": p.radius,
        "periodic": p.periodic,
        "w1": None if math.isnan(distance) else distance,
        "remarks": remarks,
        "uneven": _is_uneven(finest, p),
        "marks": marks(model.change_log[-MOST_CHANGES_SHOWN:], 0.0, max(model.t, 30) / 25),
        "lengths": [[name, len(values)] for name, values in arrays.items()],
    }
    return header, np.concatenate(list(arrays.values())).astype("<f4").tobytes()


def _pde_view(model: CellModel, bars: int) -> tuple[dict[str, np.ndarray], list[str]]:
    """The curve, or its means over the bars, or both; and what to say of them."""
    assert model.pde
    density = model.pde.density
    if model.pde.get_state()["age"] == 0 and not (model.t == 0 and model.parameters.pde_start == "profile"):
        return {"density": coarsen(density, bars)}, ["PDE's start, averaged over the bars"]  # a spike for each cell
    arrays, remarks = {"density": density}, []
    for name, count in (("means", bars), ("fineMeans", FINEST)):  # the page chooses between the two histograms
        if is_finer_than_bars(density, count):
            arrays[name] = coarsen(density, count)
    remarks += [STOCK_LAW] * (not model.follows_stock_law)
    remarks += ["PDE grid too coarse for these peaks"] * model.pde.too_coarse
    return arrays, [*remarks, *filter(None, [step_fault(model.pde, model.parameters, bars)])]


def _is_uneven(heights: np.ndarray, p: CellParameters) -> bool:
    """Whether a histogram strays from the even density by a quarter, beyond what chance explains."""
    shares = heights.reshape(10, -1).mean(axis=1) * 2 * p.half_length / p.mass
    return bool(np.abs(shares - 1).max() > 0.25 + 3 * math.sqrt(10 / p.n_cells))
