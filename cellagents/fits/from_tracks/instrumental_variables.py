"""Instrumental-variable regression of the steps on the drift.

By the trapezoid rule, a step's residual is

    r = Δx - ½ [v(start) + v(end)] Δt,

which is then whitened. Least squares on r would be biased, because the step's own noise has moved
the cell to where v(end) is taken. An *instrument* is a quantity that goes with the drift, but not
with that noise. Ours are the drift and its derivatives as they could be foreseen before the step.
At the true theta, r is nearly uncorrelated with them, so we solve Zᵀ r = 0, where Z has a row for
each step and a column for each instrument.

With more instruments than unknowns that cannot hold exactly. Two-stage least squares then makes
the projection of r on Z as short as it can. For a linear model r = y - X b, it gives

    b = (Xᵀ P X)⁻¹ Xᵀ P y,    P = Z (ZᵀZ)⁻¹ Zᵀ,

which for as many instruments as unknowns is b = (ZᵀX)⁻¹ Zᵀ y. See the notes of
https://bashtage.github.io/linearmodels/iv/iv/linearmodels.iv.model.IV2SLS.html
"""

from collections.abc import Sequence

import numpy as np

from ..estimate import Optimum
from .drift import Linearisation, measured_drift
from .grid_search import radius_grid
from .least_squares import minimise
from .regression import Regression
from .tracks import Tracks

# Sparse frames make least squares overstate the radius, so this share of it is tried as well.
SHORTER_RADIUS = 0.6
# A combination of instruments is dropped if its square is under this share of the largest one's.
REDUNDANT = 1e-10


def two_stage_least_squares(
    regression: Regression, start: Optimum, instruments: np.ndarray | None = None
) -> Optimum:
    """Go from a least-squares optimum to the theta whose residuals the instruments explain least.

    The default instruments include the drift at every radius of `radius_grid`. With those of a
    single radius, Zᵀ r = 0 can also hold at a theta that is far from the truth.
    """
    tracks = regression.tracks
    unknowns = start.unknowns
    if instruments is None:
        instruments = instrument_basis(regression, [start], _drifts_on_grid(tracks, start))

    starts = [start.theta]
    if unknowns.frees("radius"):
        shorter = start.theta.copy()
        shorter[unknowns.places_of("radius")] *= SHORTER_RADIUS
        starts.append(shorter)

    solutions = []
    for theta in starts:
        if instruments.size:
            theta = minimise(regression, unknowns, theta, regression.realised, instruments)
        explained = regression.realised(measured_drift(tracks, unknowns, theta))
        solutions.append(Optimum(unknowns, theta, regression.target - explained))
    return min(solutions, key=lambda each: float(np.linalg.norm(instruments.T @ each.residual)))


def instrument_basis(
    regression: Regression, fits: Sequence[Optimum], more_drifts: np.ndarray | None = None
) -> np.ndarray:
    """Return orthonormal instruments: the foreseen drift and its derivatives under these fits.

    `more_drifts` has further instruments as its rows, with a value for each row of the tracks.
    """
    drifts = [] if more_drifts is None else list(more_drifts)
    for optimum in fits:
        drift, derivatives = Linearisation(optimum.unknowns, optimum.theta).at(regression)
        drifts += [drift, *derivatives]
    first = fits[0].unknowns.parameters(fits[0].theta)
    instruments = regression.instruments(np.array(drifts), first).T
    norms = np.linalg.norm(instruments, axis=1, keepdims=True)
    instruments /= np.where(norms == 0, 1, norms)
    # The steps are far more than the instruments, so this is much quicker than a QR factorisation.
    squares, directions = np.linalg.eigh(instruments @ instruments.T)
    is_kept = squares > REDUNDANT * squares.max()
    return instruments.T @ (directions[:, is_kept] / np.sqrt(squares[is_kept]))


def _drifts_on_grid(tracks: Tracks, optimum: Optimum) -> np.ndarray:
    """Return a row of drifts for each radius on the grid, and again with more saturation."""
    unknowns = optimum.unknowns
    radius = unknowns.places_of("radius")
    capacity = unknowns.places_of("capacity")
    more_saturated = optimum.theta.copy()
    more_saturated[capacity] += unknowns.scales[capacity]
    settings = []
    for grid_point in radius_grid(tracks, unknowns):
        for theta in (optimum.theta, more_saturated):
            trial = theta.copy()
            trial[radius] = grid_point[radius]
            settings.append(unknowns.parameters(trial))
    return tracks.drifts(tracks.x, *settings)
