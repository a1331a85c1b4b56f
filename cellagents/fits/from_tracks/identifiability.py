"""Find the unknowns that the steps cannot determine, so that the fit can hold them still."""

from typing import NamedTuple

import numpy as np

from ..uncertainty import find_collinearity
from ..unknowns import LENGTHS, NOISE, Unknowns
from .regression import Linearisation, Regression

# Change an unknown by its scale, and take the norm of the changes in all the predicted steps. It
# has no effect if that is under this share of the noise in a single step.
NEGLIGIBLE = 1e-3
# A length is vague if its standard error is over this share of it.
VAGUE = 0.3


class Identifiability(NamedTuple):
    """What the steps leave open.

    Attributes:
        held: The places in theta that must be held, for the rest to have one best value.
        undetermined: The places that get no interval: the held ones, and any that have the same
            effect as one of them.
        covariance: A rough covariance of theta, from linear least squares. It is 0 for the noise,
            and for unknowns that have no effect or are collinear with earlier ones.
    """

    held: list[int]
    undetermined: list[int]
    covariance: np.ndarray


def check_identifiability(
    regression: Regression, unknowns: Unknowns, theta: np.ndarray
) -> Identifiability:
    """Look for collinear effects, vague lengths, and types whose noise no step can show."""
    linearisation = Linearisation(unknowns, theta)
    places = np.array(linearisation.places, int)
    _, derivatives = linearisation.at(regression)
    jacobian = regression.columns(regression.foreseen, derivatives)
    collinear = find_collinearity(jacobian, floors=NEGLIGIBLE / unknowns.scales[places])

    # With the Jacobian J and whitened residuals, least squares has the covariance (JᵀJ)⁻¹.
    kept = np.setdiff1d(np.arange(len(places)), collinear.dropped)
    information = jacobian[:, kept].T @ jacobian[:, kept]
    covariance = np.zeros((len(theta), len(theta)))
    covariance[np.ix_(places[kept], places[kept])] = np.linalg.inv(information)

    poorly_shown = _noise_without_steps(regression, unknowns)
    for place in unknowns.places_of(*LENGTHS):
        if covariance[place, place] > (VAGUE * theta[place]) ** 2:
            poorly_shown.append(place)
    return Identifiability(
        held=sorted({*places[collinear.dropped], *poorly_shown}),
        undetermined=[*places[collinear.involved], *poorly_shown],
        covariance=covariance,
    )


def _noise_without_steps(regression: Regression, unknowns: Unknowns) -> list[int]:
    """Return the places of entries like "diffusion.NAME", for types that take no usable step."""
    tracks = regression.tracks
    type_names = tracks.problem.base.type_names
    kinds_with_steps = np.unique(tracks.kinds[regression.steps])
    places = []
    for place in unknowns.places_of(*NOISE):
        type_name = unknowns.each[place].entry
        if type_name and type_names.index(type_name) not in kinds_with_steps:
            places.append(place)
    return places
