"""Adhesion (Armstrong, Painter and Sherratt 2006):    γ ∫₀ᴿ [u(x + r) - u(x - r)] w(r) dr"""

import numpy as np

from ..compiling import spliced
from ..grid import Grid
from ..parameters import WEIGHT_SLOPES, Parameters
from ..weights import quadrature, weight_at
from ..windows import window_sums


def constants(p: Parameters) -> dict[str, float]:
    return {"adhesion": p.adhesion * p.mass, "strongest_pull": strongest_pull(p)}


@spliced
def put(grid: Grid, pull: np.ndarray) -> None:
    window_sums(grid.table, grid.pull, grid.width, grid.periodic, pull)
    adhesion, walls = grid.law.adhesion, grid.walls
    for k in range(len(pull)):
        pull[k] = adhesion * pull[k] + walls[k]


def strongest_pull(p: Parameters) -> float:
    """γ max|w| times the mass: no unsaturated drift is faster."""
    if isinstance(p.weight, str):
        return p.adhesion * p.mass
    weights = weight_at(p.weight, p.reach * (np.arange(200) + 0.5) / 200, p.radius)
    return p.adhesion * p.mass * float(np.abs(weights).max())


def ripple_gain(wavenumbers: np.ndarray, even: float, p: Parameters) -> np.ndarray:
    """2 γ ū k ∫w sin(kr) dr: the rate at which unsaturated adhesion grows a ripple on the even state."""
    if isinstance(p.weight, str):
        phase, slope = wavenumbers * p.radius, WEIGHT_SLOPES[p.weight]
        transform = 1 - (1 - slope) * np.cos(phase) - slope * np.sinc(phase / np.pi)
    else:
        distances, parts = quadrature(p.weight, p.radius, np.linspace(0, p.radius, 341))
        transform = np.array([k * (np.sin(k * distances) @ parts) for k in wavenumbers])
    return 2 * p.adhesion * even * transform
