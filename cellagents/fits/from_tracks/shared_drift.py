"""Notice when all cells drift one way, although the model was not allowed to.

Such a drift would pass for adhesion and for persistence. The model's term for it is the `cue`.
"""

from cellagents.output.option_names import option

from ..free_parameters import further_unknown
from ..unknowns import Unknown, Unknowns
from .least_squares import search
from .regression import Regression
from .significance import clusterings, evidence, scatters_by

# The user did not ask for a free cue, so the test must be passed this many times over.
CLEAR_EVIDENCE = 4


def allow_for_shared_drift(
    regression: Regression, unknowns: Unknowns
) -> tuple[Unknown | None, list[str]]:
    """Return the cue as a further unknown if the tracks call for it, and any remark on that."""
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
