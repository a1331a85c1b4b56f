"""Statistics that both methods of fitting use: intervals, correlations and collinearity."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

TINY = np.finfo(float).tiny  # stands in for a zero that would be divided by
# A column is collinear with others if they leave less than this share of its squares unexplained.
LEAST_UNEXPLAINED = 1e-7
# Those others are involved in the collinearity if their regression coefficients pass this.
LEAST_COEFFICIENT = 0.01
# Fewer lanes than this, or clusters of any other kind, say too little about their own scatter.
LEAST_LANES = 5
# Clusters scatter more than the model allows if chance would do as much less often than this.
EXCESS_SCATTER = 0.02


def half_widths(variances: np.ndarray, samples: float) -> np.ndarray:
    """Return half of each 95% interval, by Student's t, for variances from so many samples."""
    return special.stdtrit(max(samples - 1, 1), 0.975) * np.sqrt(variances)


class Scatter(NamedTuple):
    """The covariance of an estimate, as found from so many clusters of its data."""

    covariance: np.ndarray
    clusters: int

    def transformed(self, matrix: np.ndarray) -> "Scatter":
        """Return the scatter of the estimate times this matrix."""
        return Scatter(matrix @ self.covariance @ matrix.T, self.clusters)


def clustered_scatter(influence: np.ndarray, clusters: np.ndarray) -> Scatter:
    """Return the cluster-robust covariance of an estimate, from each datum's influence on it.

    The estimate's error is the sum of the influences. Data within a *cluster* may be correlated in
    any way, but the G clusters are taken to be independent. With s the sum over one cluster,

        covariance = G / (G - 1) · Σ s sᵀ.

    That is what resampling whole clusters would give, to first order. See the notes of
    https://bashtage.github.io/linearmodels/iv/iv/linearmodels.iv.covariance.ClusteredCovariance.html
    """
    sums = np.array([np.bincount(clusters, weights=column) for column in influence.T])
    count = int(np.count_nonzero(np.bincount(clusters)))
    sums = sums.reshape(influence.shape[1], clusters.max() + 1)
    return Scatter(sums @ sums.T * count / max(count - 1, 1), count)


def widened(variances: np.ndarray, samples: float, scatters: Iterable[Scatter]) -> np.ndarray:
    """Return half of each 95% interval: the model's, unless the data's own scatter is clearly more.

    Taking the widest every time would make the intervals too wide when the model is true. So an
    F-test decides.

    Args:
        variances: Those that the model gives.
        samples: How many independent samples those rest on.
        scatters: What the data give, under each way of clustering them.
    """
    widths = half_widths(variances, samples)
    for covariance, clusters in scatters:
        own = np.diag(covariance)
        bar = special.fdtri(max(clusters - 1, 1), max(samples - 1, 1), 1 - EXCESS_SCATTER)
        is_more = own > bar * variances
        widths = np.where(is_more, np.maximum(widths, half_widths(own, clusters)), widths)
    return widths


def correlation_of(covariance: np.ndarray) -> np.ndarray:
    deviations = np.sqrt(np.diag(covariance))
    return covariance / np.maximum(np.outer(deviations, deviations), TINY)


class Collinearity(NamedTuple):
    """Which columns of a Jacobian belong to parameters that the data cannot determine.

    Attributes:
        dropped: Columns without which the rest are linearly independent.
        involved: Those, and the columns that they are combinations of.
    """

    dropped: list[int]
    involved: list[int]


def find_collinearity(columns: np.ndarray, floors: np.ndarray) -> Collinearity:
    """Find the columns that are negligible, or are linear combinations of earlier ones.

    Each column is the derivative of all the predictions with respect to one unknown.

    A column is negligible if its norm is no more than its floor. Each other one is scaled to norm 1
    and regressed on those kept so far. With G their inner products with each other, and g those
    with the new column, the coefficients are b = G⁻¹ g, and the share left unexplained is 1 - b·g.
    """
    norms = np.linalg.norm(columns, axis=0)
    products = columns.T @ columns / np.maximum(np.outer(norms, norms), TINY)
    negligible = np.flatnonzero(norms <= floors).tolist()
    dropped = list(negligible)
    involved = set(negligible)
    kept: list[int] = []
    for place in range(len(norms)):
        if place in negligible:
            continue
        coefficients = np.linalg.solve(products[np.ix_(kept, kept)], products[kept, place])
        if 1 - coefficients @ products[kept, place] < LEAST_UNEXPLAINED:
            dropped.append(place)
            involved.add(place)
            for other, coefficient in zip(kept, coefficients, strict=True):
                if abs(coefficient) > LEAST_COEFFICIENT:
                    involved.add(other)
        else:
            kept.append(place)
    return Collinearity(dropped, sorted(involved))
