"""What the browser needs to draw one moment, and the line of theory above it."""

import math
from typing import Any

import numpy as np

from pde_companion import critical_capacity, fastest_wavelength, growth_rate
from pde_companion.initial import coarsen
from pde_companion.parameters import Parameters

from ..model import MESH_POINTS, CellModel

MOST_DOTS = 1000
FINEST = 200  # bins of a histogram


def pack_frame(model: CellModel) -> tuple[dict[str, Any], bytes]:
    """A header, and the arrays whose lengths it lists, end to end as 32-bit floats."""
    p, x = model.parameters, model.space.x
    dots = x[:: 1 + (len(x) - 1) // MOST_DOTS] if len(x) else x
    mesh = np.linspace(-p.half_length, p.half_length, MESH_POINTS)
    _, drift, saturation = model.fields(np.concatenate([mesh, dots]))
    bins = 25 if p.n_cells < 100 else 50 if p.n_cells < 1000 else 100 if p.n_cells < 10_000 else FINEST
    places = ((x / p.half_length + 1) * (FINEST / 2)).astype(int).clip(0, FINEST - 1)
    finest = np.bincount(places, minlength=FINEST) * FINEST / (2 * p.half_length * p.n_cells)
    arrays = {
        "x": dots,
        "dotDrift": drift[MESH_POINTS:],
        "dotSaturation": saturation[MESH_POINTS:],
        "histogram": finest.reshape(bins, -1).mean(axis=1),
        "fineHistogram": finest,
        "drift": drift[:MESH_POINTS],
        "saturation": saturation[:MESH_POINTS],
    }
    remark, distance = "", math.nan
    if model.pde is not None and model.pde_matches:
        _, arrays["pdeDrift"], arrays["pdeSaturation"] = model.pde.fields(mesh)
        if model.pde._age:
            arrays["density"] = model.pde.density
            remark = "PDE grid too coarse for these peaks" if model.pde.too_coarse else ""
        else:  # a fresh PDE is a spike for each cell, which would hide the histogram
            arrays["density"], remark = coarsen(model.pde.density, bins), "PDE's start, averaged over the bars"
        distance = model.metrics()["wasserstein"]
    elif model.pde is not None:
        remark = "no PDE: cells were born or died"
    header = {
        "t": model.t,
        "cells": len(x),
        "halfLength": p.half_length,
        "radius": p.radius,
        "periodic": p.periodic,
        "w1": None if math.isnan(distance) else distance,
        "remark": remark,
        "lengths": [[name, len(values)] for name, values in arrays.items()],
    }
    return header, np.concatenate(list(arrays.values())).astype("<f4").tobytes()


def theory(parameters: Parameters) -> dict[str, Any]:
    laws = Parameters.pick(parameters.as_dict())
    wavelength, critical = fastest_wavelength(**laws), critical_capacity(**laws)
    stable = math.isinf(wavelength)
    text = "The even state is stable: small ripples do not grow."
    if not stable:
        rate = growth_rate(2 * parameters.half_length / wavelength, **laws)
        text = f"The even state is unstable: it breaks up at wavelength {wavelength:.3g} (growth rate {rate:.2g})."
    if 0 < critical < math.inf:
        text += f" The critical capacity is {critical:.3g}."
    return {"stable": stable, "text": text + ("" if parameters.periodic else " Exact only without walls.")}
