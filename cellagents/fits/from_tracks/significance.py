"""Standard errors that allow for correlated steps, and tests for adhesion and for a cue."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from cellagents.output.option_names import option

from ..estimate import Optimum
from ..free_parameters import further_unknown
from ..uncertainty import LEAST_CLUSTERS, NORMAL_95, Scatter, clustered_scatter
from ..unknowns import Unknown, Unknowns
from .drift_search import linear_model, radius_grid, search
from .regression import Regression
from .tracks import Tracks

# The level of the test. The true rate of false alarms is higher, since R and K are searched for.
FALSE_ALARMS = 0.01
AS_WELL = 0.9  # A field does as well as adhesion if it explains this share as much.

# A cue that the user did not ask for must pass its test this many times over.
CLEAR_EVIDENCE = 4


def clusterings(rows: np.ndarray, tracks: Tracks) -> list[np.ndarray]:
    """Label the steps that end at these rows, in each way in which steps may hang together.

    Those in a stretch of frames may, if they share a disturbance. So may the steps of one cell, if
    it has habits of its own, and those of one lane, since no two wells are quite alike.
    """
    frames = tracks.frame_in_lane[tracks.scene[rows]]
    # In a longer film, the stretches of time are both longer and more numerous.
    frames_per_stretch = max(1, round(int(frames.max()) ** 0.3))
    return [frames // frames_per_stretch, tracks.cell[rows], tracks.lane[rows]]


def scatters_by(influence: np.ndarray, labels: list[np.ndarray]) -> list[Scatter]:
    """Return an estimate's covariance under each clustering, from each step's influence on it."""
    scatters = [clustered_scatter(influence, clusters) for clusters in labels]
    enough = [scatter for scatter in scatters if scatter.clusters >= LEAST_CLUSTERS]
    return enough or [clustered_scatter(influence, np.arange(len(influence)))]


def effective_variance(regression: Regression, best: Optimum, other: Optimum) -> float:
    """Return the residuals' variance, raised for any correlation that bears on these two fits."""
    return _variance_along(regression, other.residual - best.residual, best.residual)


def _variance_along(regression: Regression, direction: np.ndarray, residual: np.ndarray) -> float:
    """Return the variance that independent residuals would need, to make d·r as noisy as it is.

    For independent residuals r of variance s², the product with a direction d would have the
    variance s² d·d. So this is its clustered variance over d·d, or else s² if that is more.
    """
    variance = float(np.mean(residual**2))
    if not direction.any():
        return variance
    # Each step adds one term to d·r, so that term is its influence.
    influence = (direction * residual)[:, None]
    for scatter in scatters_by(influence, clusterings(regression.steps, regression.tracks)):
        variance = max(variance, float(scatter.covariance[0, 0] / (direction @ direction)))
    return variance


def evidence(regression: Regression, best: Optimum, null: Optimum) -> float:
    """Test the parameters that `best` has and `null` lacks. A result above 1 is significant.

    This is a likelihood-ratio test. If they had no effect, the fall in the loss over the variance
    would be about χ², with a degree of freedom for each. It is given over its critical value.
    """
    statistic = (null.loss - best.loss) / effective_variance(regression, best, null)
    return statistic / _critical_value(best, null)


class AdhesionTest(NamedTuple):
    """The outcome of the test for adhesion.

    Attributes:
        evidence: As from `evidence`. It is 0 if a fixed field explains the moves as well.
        is_field: Whether that is so, although the moves are too orderly for chance.
    """

    evidence: float
    is_field: bool = False


def check_for_adhesion(regression: Regression, best: Optimum, null: Optimum) -> AdhesionTest:
    """Test whether the cells move as the fitted adhesion foresees, beyond two other explanations.

    The cells of a lane may drift together, as when a stage slips. They then pile up at one wall,
    and the rest seem to be drawn to that pile. So only moves relative to the scene's mean count.

    Or each cell may head for a fixed place, such as a source of attractant, whatever the others
    do. A cubic polynomial in the position stands for such a *field*.

    A treatment may abolish adhesion, so each condition is also tested by itself.
    """
    tracks = regression.tracks
    scene = tracks.scene[regression.steps]
    cells_in_scene = np.bincount(scene)[scene]

    def relative(values: np.ndarray) -> np.ndarray:
        return values - np.bincount(scene, values)[scene] / cells_in_scene

    def score_test(effect: np.ndarray, moves: np.ndarray) -> float:
        if not effect @ moves > 0:
            return 0.0
        slope = (effect @ moves) / (effect @ effect)
        residual = moves - slope * effect
        # Taking off a scene's mean takes off a part of its noise too, which is put back here.
        plain_variance = np.mean(residual**2) / (1 - np.mean(1 / cells_in_scene))
        variance = max(_variance_along(regression, effect, residual), plain_variance)
        return float(slope * (effect @ moves) / variance / _critical_value(best, null))

    effect = relative(null.residual - best.residual)
    moves = relative(null.residual)
    condition = tracks.design.condition_of[tracks.lane[regression.steps]]
    effects = [effect * (condition == index) for index in range(len(tracks.design.conditions))]
    effect = max([effect, *effects], key=lambda each: score_test(each, moves))
    in_all = score_test(effect, moves)
    if in_all <= 1 or tracks.periodic:
        return AdhesionTest(in_all)

    place = tracks.x / tracks.half_length
    fields = [relative(regression.foreseen(place**power)) * (effect != 0) for power in (1, 2, 3)]
    basis = linalg.orth(np.column_stack(fields))
    beyond_field = score_test(effect - basis @ (effect @ basis), moves - basis @ (moves @ basis))
    explained_by_field = np.sum((moves @ basis) ** 2)
    explained_by_adhesion = (effect @ moves) ** 2 / (effect @ effect)
    if beyond_field <= 1 and explained_by_field > AS_WELL * explained_by_adhesion:
        return AdhesionTest(0.0, is_field=True)
    return AdhesionTest(in_all)


def _critical_value(best: Optimum, null: Optimum) -> float:
    degrees_of_freedom = max(len(best.unknowns) - len(null.unknowns), 1)
    return float(stats.chi2.isf(FALSE_ALARMS, degrees_of_freedom))


def adhesion_limits(regression: Regression, unknowns: Unknowns) -> np.ndarray:
    """Return how large each entry of adhesion could be, in tracks that show none.

    At each radius, ordinary least squares gives a 95% interval for it. If K is free, the effects of
    saturation are regressors too, since strong adhesion might be masked by strong saturation. The
    limit is the end of any of those intervals that lies furthest from zero.
    """
    adhesion = unknowns.places_of("adhesion")
    limits = []
    for theta in radius_grid(regression.tracks, unknowns):
        model = linear_model(regression, unknowns, theta, adhesion)
        regressors = model.effects
        if model.effects_change.any():
            regressors = np.hstack([model.effects, model.effects_change])
        inverse = np.linalg.pinv(regressors.T @ regressors)
        values = inverse @ (regressors.T @ model.target)
        errors = NORMAL_95 * np.sqrt(np.abs(np.diag(inverse)) * np.mean(model.target**2))
        furthest = (np.abs(values) + errors)[: len(adhesion)]
        # Where no two cells are ever within this radius, the steps say nothing.
        limits.append(np.where(model.effects.any(axis=0), furthest, np.nan))
    largest = np.fmax.reduce(limits, axis=0)
    return np.nan_to_num(largest, nan=np.inf) * unknowns.scales[adhesion]


def allow_for_shared_drift(
    regression: Regression, unknowns: Unknowns
) -> tuple[Unknown | None, list[str]]:
    """Return the cue as a further unknown if the tracks call for it, and any remark on that.

    If all cells drift one way and the model cannot, that would pass for adhesion and persistence.
    """
    tracks = regression.tracks
    if unknowns.frees("cue") or not _mean_move_is_unexplained(regression):
        return None, []

    # Adhesion too can move most cells one way, so compare fits with and without a free cue.
    cue = further_unknown("cue", tracks.problem)
    best = search(regression, unknowns.adding(cue))
    null = search(regression, unknowns)
    if evidence(regression, best, null) < CLEAR_EVIDENCE:
        return None, []
    if "cue" in tracks.problem.given:
        remark = (
            f"The cells drift at about {best.theta[-1]:.2g}, not at the given cue, which spoils "
            "this fit; free it."
        )
        return None, [remark]
    remark = f"The cells drift one way, so cue was freed too; {option('cue', 0)} prevents that."
    return cue, [remark]


def _mean_move_is_unexplained(regression: Regression) -> bool:
    """Whether the mean move is over three standard errors from what a constant cue gives."""
    tracks = regression.tracks
    cue = tracks.problem.base.cue
    if callable(cue):
        return False
    excess = (regression.moves - cue * tracks.span)[regression.steps]
    influence = (excess - excess.mean())[:, None]
    scatters = scatters_by(influence, clusterings(regression.steps, tracks))
    variance = max(scatter.covariance[0, 0] for scatter in scatters)
    return bool(excess.sum() ** 2 > 9 * variance)
