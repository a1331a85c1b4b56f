"""The rate of division, from how the number of tracks grows.

Trackers record a division in different ways: the mother's track may go on, or end, or branch. They
also break tracks. The number of cells does not depend on any of that. So for each scene and type we
take the *gain*, which is the tracks that begin in the next frame less those that end in this one.
Under logistic growth its mean is

    Σ (exp(b (1 - ρ/C) Δt) - 1)    over the cells of the scene,

with the density ρ around each cell. That is fitted by weighted least squares. Cells that cross the
edge of a view are neither born nor lost, so the zone along the edges is left out.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from cellagents.output.option_names import option
from pde_companion import InputError

from ..free_parameters import further_unknown
from ..uncertainty import find_collinearity, widened
from ..unknowns import GROWTH, Unknown, Unknowns
from .significance import clustered_scatters
from .tracks import NO_ROW, Tracks

EDGE_ZONE = 4.0  # strides; hardly any cell comes further into a view in one step
# Division is freed unasked if its rate is over this many times half its interval, and if it adds
# this share of the cells in the film's time.
CLEAR_EVIDENCE = 1.8
NOTABLE_GROWTH = 0.05


class Growth(NamedTuple):
    """The fitted numbers of growth, with half the width of their 95% intervals."""

    each: tuple[Unknown, ...]
    theta: np.ndarray
    errors: np.ndarray


def fit_growth(tracks: Tracks, stride: float) -> tuple[Growth | None, list[str]]:
    """Fit the free numbers of growth, or the division rate if the cells plainly multiply."""
    problem = tracks.problem
    unknowns = problem.unknowns
    has_inner_cells = _is_inside(tracks, stride)[tracks.after != NO_ROW].any()
    if unknowns.frees(*GROWTH):
        if not has_inner_cells:
            raise InputError(
                f"All cells are within {EDGE_ZONE:g} steps of the view's edges, where arrivals "
                "cannot be told from births; image more of the lane, or do not fit growth."
            )
        each = tuple(unknowns.each[place] for place in unknowns.places_of(*GROWTH))
        return _fit(tracks, stride, Unknowns(each, unknowns.fixed)), []

    counts = tracks.cells_per_scene
    has_grown = counts[tracks.is_last_frame].sum() > counts[tracks.first_scenes].sum()
    if "division_rate" in problem.given or not (has_grown and has_inner_cells):
        return None, []
    duration = problem.times[-1]
    rate = further_unknown("division_rate", problem)
    growth = _fit(tracks, stride, Unknowns((rate,), unknowns.fixed))
    if growth.theta[0] < max(CLEAR_EVIDENCE * growth.errors[0], NOTABLE_GROWTH / duration):
        return None, []
    return growth, [
        "The cells multiply, so division_rate was freed too; "
        f"{option('division_rate', 0)} prevents that. "
        "If growth slows in a crowd, free carrying_capacity as well."
    ]


def _fit(tracks: Tracks, stride: float, unknowns: Unknowns) -> Growth:
    gains = _Gains(tracks, stride)
    scales = unknowns.scales

    def residuals(scaled: np.ndarray) -> np.ndarray:
        expected = gains.totals(gains.of_cells(unknowns, scaled * scales))
        return (gains.measured - expected) * gains.weights

    start = np.full(len(unknowns), 0.1)
    solution = optimize.least_squares(residuals, start, bounds=(0, np.inf), x_scale="jac")
    theta = solution.x * scales
    jacobian = solution.jac / scales
    collinear = find_collinearity(jacobian, floors=np.zeros(len(unknowns)))

    # Births and deaths are rare and independent, so a gain's variance is their expected number.
    # Even if none was seen, about one might have been expected.
    events = gains.totals(np.abs(gains.of_cells(unknowns, theta)))
    events += gains.exposures / gains.exposures.sum()
    sensitivity = np.linalg.pinv(solution.jac).T * scales
    variances = (events * gains.weights**2) @ sensitivity**2
    scatters = clustered_scatters(sensitivity * solution.fun[:, None], gains.rows, tracks)
    errors = widened(variances, math.inf, scatters)
    errors[collinear.involved] = math.inf
    return Growth(unknowns.each, theta, errors)


def _is_inside(tracks: Tracks, stride: float) -> np.ndarray:
    """Mark the rows that are not in the zone along the edges of a view."""
    if not tracks.problem.is_view:
        return np.ones(len(tracks.x), bool)
    return np.abs(tracks.x) < tracks.half_length - EDGE_ZONE * stride


class _Gains:
    """The measured gains. An array has an entry for each pair of a scene and a type that has cells.

    Attributes:
        measured: The gains.
        exposures: The number of cells, times the time to the next frame.
        weights: The inverse of the gain's standard deviation, but for a common factor.
        rows: A row of the tracks that stands for each pair.
    """

    def __init__(self, tracks: Tracks, stride: float) -> None:
        parameters = tracks.problem.base
        is_inside = _is_inside(tracks, stride)
        self._cells = np.flatnonzero(is_inside & ~tracks.is_last_frame[tracks.scene])
        self._kinds = tracks.kinds[self._cells]
        scene = tracks.scene[self._cells]
        self._spans = tracks.span[tracks.starts[scene + 1]]
        densities = [
            scenes.density_around(parameters, tracks.masses[rows])
            for rows, scenes in tracks.scenes(tracks.x)
        ]
        self._densities = np.concatenate(densities)[self._cells]

        types = parameters.n_types
        pairs, firsts, self._pair_of_cell = np.unique(
            scene * types + self._kinds, return_index=True, return_inverse=True
        )
        self.rows = self._cells[firsts]
        self.exposures = self.totals(self._spans)
        self.weights = 1 / np.sqrt(self.exposures)

        begins = is_inside & (tracks.before == NO_ROW) & (tracks.frame_in_lane[tracks.scene] > 0)
        pair_before = (tracks.scene[begins] - 1) * types + tracks.kinds[begins]
        begun = np.bincount(pair_before, minlength=pairs[-1] + 1)[pairs]
        self.measured = begun - self.totals(tracks.after[self._cells] == NO_ROW)

    def of_cells(self, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
        """Return each cell's expected gain until the next frame."""
        p = unknowns.parameters(theta)
        room = 1 - self._densities / (p.carrying_capacity or math.inf)
        return np.expm1(p.division_rates[self._kinds] * room * self._spans)

    def totals(self, of_cells: np.ndarray) -> np.ndarray:
        return np.bincount(self._pair_of_cell, of_cells)
