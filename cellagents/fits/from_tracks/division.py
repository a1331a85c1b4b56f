"""The rate of division, from how the number of tracks grows.

Trackers record a division in different ways: the mother's track may go on, or end, or branch. They
also break tracks. The number of cells does not depend on any of that. So for each scene and type we
take the *gain*, which is the tracks that begin in the next frame less those that end in this one.
Under logistic growth its mean is

    Σ (exp(b (1 - ρ/C) Δt) - 1)    over the cells of the scene,

with the density ρ around each cell. That is fitted by weighted least squares. Cells that cross the
edge of a view are neither born nor lost, so the zone along the edges is left out.

Births come one by one. So if a frame gains or loses many cells at once, the tracker has found or
missed them, and that gain is left out too.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from cellagents.output.option_names import option
from pde_companion import InputError

from ..free_parameters import further_unknown
from ..uncertainty import NORMAL_95, find_collinearity, widened
from ..unknowns import GROWTH, Unknown, Unknowns
from ..wells import Equations, Findings, Layout, Pooling, summed_by_well
from .significance import clusterings, scatters_by
from .tracks import NO_ROW, Tracks

EDGE_ZONE = 4.0  # strides; hardly any cell comes further into a view in one step
# Division is freed unasked if its rate is over this many times half its interval, and if it adds
# this share of the cells in the film's time.
CLEAR_EVIDENCE = 1.8
NOTABLE_GROWTH = 0.05
# A gain is the tracker's if chance would give one as far out less often than this, in a whole film.
FLUKE = 0.01
NEIGHBOURS = 8  # It is compared with so many gains on either side.


class Growth(NamedTuple):
    """The fitted numbers of growth, in the form that `Estimate.extended` takes."""

    each: tuple[Unknown, ...]
    theta: np.ndarray
    errors: np.ndarray
    findings: Findings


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
        return _fit(tracks, stride, Unknowns(each, unknowns.fixed))[0], []

    counts = tracks.cells_per_scene
    has_grown = counts[tracks.is_last_frame].sum() > counts[tracks.first_scenes].sum()
    if "division_rate" in problem.given or not (has_grown and has_inner_cells):
        return None, []
    duration = problem.times[-1]
    rate = further_unknown("division_rate", problem)
    growth, rates, errors = _fit(tracks, stride, Unknowns((rate,), unknowns.fixed))
    if (rates < np.maximum(CLEAR_EVIDENCE * errors, NOTABLE_GROWTH / duration)).all():
        return None, []
    return growth, [
        "The cells multiply, so division_rate was freed too; "
        f"{option('division_rate', 0)} prevents that. "
        "If growth slows in a crowd, free carrying_capacity as well."
    ]


def _fit(
    tracks: Tracks, stride: float, unknowns: Unknowns
) -> tuple[Growth, np.ndarray, np.ndarray]:
    """Return the growth, and also the joint numbers of all conditions with their errors."""
    gains = _Gains(tracks, stride)
    scales = unknowns.scales

    def residuals(scaled: np.ndarray) -> np.ndarray:
        expected = gains.totals(gains.of_cells(unknowns, scaled * scales))
        return (gains.measured - expected) * gains.weights

    start = np.full(len(unknowns), 0.1)
    solution = optimize.least_squares(residuals, start, bounds=(0, np.inf), x_scale="jac")
    theta = solution.x * scales
    slopes = -solution.jac / scales
    collinear = find_collinearity(slopes, floors=np.zeros(len(unknowns)))

    # Births and deaths are rare and independent, so a gain's variance is their expected number.
    # Even if none was seen, about one might have been expected.
    events = gains.totals(np.abs(gains.of_cells(unknowns, theta)))
    variances = (events + gains.exposures / gains.exposures.sum()) * gains.weights**2
    instruments = slopes / variances.mean()

    # The gains are nearly linear in the rate, so one step leads to the values of each condition.
    layout = Layout(tracks.design, unknowns.each)
    wells = np.arange(len(layout.of_well))
    starts = np.searchsorted(tracks.lane[gains.rows], np.append(wells, len(wells)))
    information = summed_by_well(starts, instruments, slopes)
    equations = Equations(
        summed_by_well(starts, instruments, solution.fun), information, information
    )
    numbers = theta[layout.source]
    pooling = Pooling(layout, equations, layout.usual_scatter(numbers))
    numbers = numbers + pooling.change

    own_change = pooling.change[layout.of_well].repeat(np.diff(starts), axis=0)
    left = solution.fun - (slopes * own_change).sum(axis=1)
    influence = pooling.influence(wells, np.diff(starts), instruments * left[:, None])
    by_chance = summed_by_well(starts, instruments, instruments * variances[:, None])
    stretches = clusterings(gains.rows, tracks)[0]
    scatters = scatters_by(influence, [stretches])
    covariance = widened(pooling.covariance(by_chance), scatters, layout.source)
    errors = NORMAL_95 * np.sqrt(np.diag(covariance))
    errors[collinear.involved] = math.inf
    size = len(theta)
    findings = pooling.findings(numbers, covariance)
    return Growth(unknowns.each, numbers[:size], errors[:size], findings), numbers, errors


def _is_fluke(gains: np.ndarray, exposures: np.ndarray, lanes: np.ndarray) -> np.ndarray:
    """Mark the gains that are far beyond those of the frames around them.

    Rates change as a lane fills up, and trackers that often lose cells scatter the gains. So each
    is held against its neighbours' mean size, as if they were all single events.
    """
    sizes = np.abs(gains)
    around = np.zeros((2, len(gains)))
    for offset in range(1, NEIGHBOURS + 1):
        is_in_lane = lanes[offset:] == lanes[:-offset]
        for total, values in zip(around, (sizes, exposures), strict=True):
            total[offset:] += is_in_lane * values[:-offset]
            total[:-offset] += is_in_lane * values[offset:]
    # If the rate is the same throughout, each event falls on this gain with a known chance.
    chance = exposures / (exposures + around[1])
    return stats.binom.sf(sizes - 1, sizes + around[0], chance) < FLUKE / len(gains)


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
        weights: The inverse of the gain's standard deviation, but for a common factor. It is 0 for
            a gain that is left out.
        rows: A row of the tracks that stands for each pair.
    """

    def __init__(self, tracks: Tracks, stride: float) -> None:
        parameters = tracks.problem.base
        is_inside = _is_inside(tracks, stride)
        self._cells = np.flatnonzero(is_inside & ~tracks.is_last_frame[tracks.scene])
        self._kinds = tracks.kinds[self._cells]
        scene = tracks.scene[self._cells]
        self._spans = tracks.span[tracks.starts[scene + 1]]
        self._densities = np.zeros(len(self._cells))
        if parameters.carrying_capacity or tracks.problem.unknowns.frees("carrying_capacity"):
            densities = [each.density_around(parameters) for _, each in tracks.scenes(tracks.x)]
            self._densities = np.concatenate(densities)[self._cells]

        types = parameters.n_types
        pairs, firsts, self._pair_of_cell = np.unique(
            scene * types + self._kinds, return_index=True, return_inverse=True
        )
        self.rows = self._cells[firsts]
        self.exposures = self.totals(self._spans)

        begins = is_inside & (tracks.before == NO_ROW) & (tracks.frame_in_lane[tracks.scene] > 0)
        pair_before = (tracks.scene[begins] - 1) * types + tracks.kinds[begins]
        begun = np.bincount(pair_before, minlength=pairs[-1] + 1)[pairs]
        self.measured = begun - self.totals(tracks.after[self._cells] == NO_ROW)
        is_fluke = _is_fluke(self.measured, self.exposures, tracks.lane[self.rows])
        self.weights = ~is_fluke / np.sqrt(self.exposures)

    def of_cells(self, unknowns: Unknowns, theta: np.ndarray) -> np.ndarray:
        """Return each cell's expected gain until the next frame."""
        p = unknowns.parameters(theta)
        room = 1 - self._densities / (p.carrying_capacity or math.inf)
        return np.expm1(p.division_rates[self._kinds] * room * self._spans)

    def totals(self, of_cells: np.ndarray) -> np.ndarray:
        return np.bincount(self._pair_of_cell, of_cells)
