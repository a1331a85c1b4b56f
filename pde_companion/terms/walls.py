"""Adhesive, repulsive and neutral walls (after Hillen and Buttenschön):    β ∫_d^R w(r) dr

That is the pull towards a wall at the distance d < R, which S multiplies like any other. Walls do not crowd.
"""

import numpy as np

from ..parameters import Parameters
from ..weights import integral_beyond
from .logistic import pulling_density


def strengths(p: Parameters) -> tuple[float, float]:
    """β at the left and the right. A neutral wall pulls as the even state would, had it gone on beyond."""
    if p.periodic:
        return 0.0, 0.0
    neutral = p.adhesion * float(pulling_density(p.mass / (2 * p.half_length), p))
    ends = p.wall_adhesion if isinstance(p.wall_adhesion, tuple) else (p.wall_adhesion,) * 2
    left, right = (neutral if isinstance(end, str) else end for end in ends)
    return left, right


def at(points: np.ndarray, p: Parameters) -> np.ndarray:
    """The pull at sorted points. It needs no density, so the cells use it too."""
    pull, (left, right) = np.zeros(len(points)), strengths(p)
    before, after = points.searchsorted([p.radius - p.half_length, p.half_length - p.radius])
    if left:
        pull[:before] -= left * integral_beyond(p.weight, p.radius, p.half_length + points[:before])
    if right:
        pull[after:] += right * integral_beyond(p.weight, p.radius, p.half_length - points[after:][::-1])[::-1]
    return pull
