"""Whether the cells are persistent, and what to say of a persistence time τ that stays vague.

Such a τ is held while the other numbers are corrected, and its interval comes from its likelihood.
"""

import dataclasses
import math

import numpy as np

from cellagents.output.option_names import option

from ..estimate import Estimate
from ..uncertainty import NORMAL_95, correlation_of
from ..unknowns import ERROR, Unknowns
from .noise_fit import (
    LONGEST_PERSISTENCE,
    SHORTEST_PERSISTENCE,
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

# τ is vague if its standard error is over this share of it, or if it is so correlated with σ².
VAGUE = 0.35
CONFOUNDED = 0.85
POINTS_OF_PROFILE = 60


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


def vague_places(
    noise: Noise, moves: np.ndarray, steps: np.ndarray, unknowns: Unknowns, theta: np.ndarray
) -> list[int]:
    """Return the places of the persistences that are 0, or too unsure to be corrected."""
    names = _vague_names(noise, moves, steps)
    places = unknowns.places_of("persistence").tolist()
    return [place for place in places if theta[place] == 0 or unknowns.names[place] in names]


def fill_in_vague(
    noise: Noise, moves: np.ndarray, steps: np.ndarray, vague: list[int], estimate: Estimate
) -> list[str]:
    """Fill in their errors, widen those of D, zero any τ that may be 0, and return remarks."""
    unknowns, theta, errors = estimate.unknowns, estimate.theta, estimate.errors
    span = usual_span(noise.tracks)
    diffusions = unknowns.places_of("diffusion")

    # D was corrected with τ held, which made it look surer than it is.
    variances = dict(zip(noise.free, np.diag(noise.covariance(moves, steps)), strict=True))
    for place in diffusions:
        variance = abs(variances.get(unknowns.names[place], 0))
        errors[place] = max(errors[place], NORMAL_95 * math.sqrt(variance))

    remarks = []
    for place in vague:
        name = unknowns.names[place]
        low, high = _profile_interval(noise, name, moves, steps)
        if low == 0:
            theta[place] = 0.0
        value = theta[place]
        # The table's interval has the same factor on both sides, and must hold this one.
        errors[place] = max(high, value**2 / low if low else 0) - value
        if high > span:
            # The steps show the cells' speed √(D/τ), so D is no surer than τ.
            share = errors[place] / max(value, span)
            errors[diffusions] = np.hypot(errors[diffusions], share * theta[diffusions])
        if value > span:
            remarks.append(
                f"The tracks are too few or too short to show when cells turn, so {name} and the "
                "diffusion in the long run are unsure; follow more cells, or for longer."
            )
        elif value > 0 and ERROR in noise.free:
            remarks.append(
                f"{name} is shorter than the time between frames, so it is hard to tell from an "
                f"error in the positions; give that ({option('position_error')}), "
                "or image more often."
            )
    return remarks


def _vague_names(noise: Noise, moves: np.ndarray, steps: np.ndarray) -> list[str]:
    """Name the free persistences whose interval cannot come from a linear expansion.

    They are too unsure, or so short that they act almost like a negative σ².
    """
    covariance = noise.covariance(moves, steps)
    correlation = correlation_of(covariance)
    names = list(noise.free)
    vague = []
    for place, name in enumerate(names):
        is_unsure = covariance[place, place] > (VAGUE * noise.value(name)) ** 2
        is_confounded = ERROR in names and abs(correlation[place, names.index(ERROR)]) > CONFOUNDED
        if name.startswith("persistence") and (is_unsure or is_confounded):
            vague.append(name)
    return vague


def _profile_interval(
    noise: Noise, name: str, moves: np.ndarray, steps: np.ndarray
) -> tuple[float, float]:
    """Return a 95% interval for one persistence, from its profile likelihood.

    That is all the values at which the deviance, with the other numbers refitted, stays within χ²
    of its least. A τ well below the time between frames acts just like a smaller position error, so
    the interval often reaches down to 0.
    """
    span = usual_span(noise.tracks)
    grid = span * np.geomspace(SHORTEST_PERSISTENCE, LONGEST_PERSISTENCE, POINTS_OF_PROFILE)
    best = noise.deviance(moves, steps)
    allowed = IF_ASKED * inflation(noise, moves, steps)
    fitted = noise.numbers[places_in_noise(name, noise)[0]]

    def end(values: np.ndarray, beyond_grid: float) -> float:
        """Walk away from the fitted τ, to where the steps begin to rule it out."""
        trial = noise
        last_value = fitted
        last_excess = 0.0
        for value in values:
            trial = with_persistence_free(trial, [name]).setting({name: value}).holding(name)
            trial = trial.fitted(moves, steps)
            excess = max(trial.deviance(moves, steps) - best, 0)
            if excess > allowed:
                # The root of the excess is nearly a straight line.
                roots = np.sqrt([last_excess, excess])
                return float(np.interp(math.sqrt(allowed), roots, [last_value, value]))
            last_value = value
            last_excess = excess
        return beyond_grid

    return end(grid[grid < fitted][::-1], 0.0), end(grid[grid > fitted], math.inf)
