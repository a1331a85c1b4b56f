"""Decide whether the cells are persistent."""

import dataclasses

import numpy as np

from .noise_fit import (
    Noise,
    kinds_named,
    usual_span,
)
from .tracks import NO_ROW

# Persistence is looked for only if, at one of so many lags, the residuals' correlation is so many
# standard errors above zero.
SCREENED_LAGS = 4
SUSPICIOUS = 2.5
# It must lower the deviance by this much: χ² at 5% if the user asked for it, and otherwise at
# 1%. Unasked, it must also change D by more than this share.
IF_ASKED = 3.84
IF_UNASKED = 6.63
NOTABLE_CHANGE = 0.08


def look_for_persistence(
    white: Noise, names: list[str], is_asked: bool, moves: np.ndarray, steps: np.ndarray
) -> Noise | None:
    """Return the fitted noise with these persistences free, or None if the steps show none.

    Args:
        white: The fitted noise in which they are 0.
        names: The persistences, such as "persistence" or "persistence.A".
        is_asked: Whether the user freed them.
        moves, steps: What the drift leaves of each move, and the rows at which chosen steps end.
    """
    residuals = white.whitening(moves)
    if not _are_correlated(white, residuals, steps, is_asked):
        return None
    span = usual_span(white.tracks)
    persistent = (
        with_persistence_free(white, names).setting(dict.fromkeys(names, span)).fitted(moves, steps)
    )
    gain = white.deviance(moves, steps) - persistent.deviance(moves, steps)
    gain /= inflation(persistent, moves, steps)
    if is_asked:
        return persistent if gain > IF_ASKED else None
    ratios = persistent.model.diffusions / white.model.diffusions
    matters = np.abs(ratios - 1).max() > NOTABLE_CHANGE
    return persistent if gain > IF_UNASKED and matters else None


def with_persistence_free(noise: Noise, names: list[str]) -> Noise:
    free = {name: places_in_noise(name, noise) for name in names}
    return dataclasses.replace(noise, free=noise.free | free)


def places_in_noise(name: str, noise: Noise) -> np.ndarray:
    """The persistences stand after the diffusions in the noise's vector."""
    return len(noise.model.diffusions) + kinds_named(name, noise.tracks)


def _are_correlated(noise: Noise, residuals: np.ndarray, steps: np.ndarray, is_asked: bool) -> bool:
    """Whether a cell's whitened residuals are alike at some short lag. This is a quick screen."""
    bar = 1.0 if is_asked else SUSPICIOUS
    later = steps
    earlier = steps
    for _ in range(SCREENED_LAGS):
        earlier = noise.tracks.before[earlier]
        later = later[earlier != NO_ROW]
        earlier = earlier[earlier != NO_ROW]
        products = residuals[later] * residuals[earlier]
        if products.sum() > bar * np.linalg.norm(products):
            return True
    return False


def inflation(noise: Noise, moves: np.ndarray, steps: np.ndarray) -> float:
    """Return the factor by which cells of unequal speed inflate chance changes in the deviance.

    Persistence shows in the products of successive residuals. Those scatter more than the model
    allows if large residuals follow each other.
    """
    squares = noise.whitening(moves) ** 2
    before = noise.tracks.before
    later = steps[before[before[steps]] != NO_ROW]
    if not squares[later].any():
        return 1.0
    together = np.mean(squares[later] * squares[before[later]])
    return max(float(together / np.mean(squares[later]) ** 2), 1.0)
