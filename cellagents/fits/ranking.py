"""Rank the saturation laws against each other, and against no adhesion.

Each rival model is fitted, and scored by the Bayesian (Schwarz) information criterion. For normal
residuals of variance s², -2 log(likelihood) is loss / s² plus a constant, so

    score = loss / s² + k log n,

with k free parameters and n independent residuals. Our residuals are correlated. So s² is the
*effective variance*, which independent residuals would need to leave the fit as unsure as it is,
and n is the best model's sum of squares over s². For tracks, the loss in the score is that of
`TrackFit.comparable_losses`, since the bias of plain least squares could favour the wrong law.

A *saturation law* says how crowding weakens adhesion. It is a choice of the parameter `saturation`.
"""

import math

import numpy as np
import pandas as pd

from cellagents.output.option_names import option
from cellagents.parameters import CellParameters

from .estimate import Estimate, FitError, Optimum
from .from_frames.frame_fit import FrameFit
from .from_tracks.track_fit import TrackFit
from .problem import Problem
from .unknowns import Unknown, Unknowns

NO_ADHESION = "no adhesion"
CLEAR_LEAD = 6.0  # a difference in score that counts as strong evidence
LEAST_RESIDUALS = 8  # a floor on n, so that a parameter never costs much less than 2


def rank_models(
    method: TrackFit | FrameFit, estimate: Estimate, rng: np.random.Generator
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table of scores, best first, and remarks on it."""
    fits: dict[str, Optimum] = {}
    failures = []
    for name, unknowns in _rivals(method.problem).items():
        try:
            fits[name] = method.search(unknowns)
        except FitError:
            if name != NO_ADHESION:
                failures.append(
                    f"The fit with {_in_words(name)} did not converge, so it is unranked."
                )

    scores = _scores(method, fits, rng)
    order = sorted(scores, key=lambda name: scores[name])
    table = pd.DataFrame(
        {
            "model": order,
            "rank": range(1, len(order) + 1),
            "free": [len(fits[name].theta) for name in order],
            "score": [scores[name] - scores[order[0]] for name in order],
        }
    )
    if estimate.misfit:
        # The best of several wrong models is still wrong.
        return table, ["The ranking shows only which model to try next.", *failures]
    return table, [_conclusion(table, method.problem.base.saturation), *failures]


def _rivals(problem: Problem) -> dict[str, Unknowns]:
    """Return each model's unknowns. A law that saturates needs a capacity, given or fitted."""
    unknowns = problem.unknowns
    if problem.is_left_at_default("capacity"):
        unknowns = unknowns.adding(Unknown("capacity", scale=1 / problem.densest))
    laws = CellParameters.declarations()["saturation"].choices
    rivals = {law: unknowns.with_saturation(law) for law in laws}
    rivals[NO_ADHESION] = unknowns.without_adhesion()
    return rivals


def _scores(
    method: TrackFit | FrameFit, fits: dict[str, Optimum], rng: np.random.Generator
) -> dict[str, float]:
    best = min(fits.values(), key=lambda optimum: optimum.loss)
    if isinstance(method, TrackFit):
        variance = method.effective_variance(best, fits[NO_ADHESION])
        losses = method.comparable_losses(fits)
    else:
        variance = method.effective_variance(best, rng)
        losses = {name: optimum.loss for name, optimum in fits.items()}
    penalty = math.log(max(best.loss / variance, LEAST_RESIDUALS))
    return {name: float(losses[name] / variance + len(fits[name].theta) * penalty) for name in fits}


def _conclusion(table: pd.DataFrame, fitted_law: str) -> str:
    winner, *close_behind = table["model"][table["score"] < CLEAR_LEAD]
    text = f"The data favour {_in_words(winner)}"
    if close_behind:
        text += f", but do not rule out {' or '.join(map(_in_words, close_behind))}"
    text += "."
    if winner not in (fitted_law, NO_ADHESION):
        text += (
            f" The values above are for {_in_words(fitted_law)}; to change that, give "
            f"{option('saturation', winner)}."
        )
    return text


def _in_words(model: str) -> str:
    if model == NO_ADHESION:
        return model
    if model == "none":
        return "adhesion with no saturation"
    return f"{model} saturation"
