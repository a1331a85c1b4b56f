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
# Fewer clusters of data than this say too little about their own scatter.
LEAST_CLUSTERS = 5
# Clusters scatter more than the model allows if chance would do as much less often than this.
EXCESS_SCATTER = 0.02
NORMAL_95 = 1.96  # standard errors in half of a 95% interval


def allowance_for(samples: float) -> float:
    """Return the factor on a variance from so many samples that makes up for Student's t."""
    return float(special.stdtrit(max(samples - 1, 1), 0.975) / NORMAL_95) ** 2


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Invert a matrix whose numbers have different units, even if it is nearly singular.

    A number whose entry on the diagonal is zero takes no part, and gets zeros.
    """
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    per_size = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    scaling = np.outer(per_size, per_size)
    return np.linalg.inv(matrix * scaling + 1e-9 * np.eye(len(sizes))) * scaling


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


def widened(covariance: np.ndarray, scatters: Iterable[Scatter], source: np.ndarray) -> np.ndarray:
    """Return the model's covariance, raised where the data's own scatter is clearly more.

    Taking the largest every time would make the intervals too wide when the model is true. So the
    data's variance counts in full only where a χ² test finds it larger. It takes effect by degrees
    on the way there, so that a slight change in the estimate cannot make an interval jump.

    Numbers with the same `source` are one parameter in several conditions, and are raised alike.
    """
    factors = np.ones(len(source))
    for own, clusters in scatters:
        bar = special.chdtri(clusters - 1, EXCESS_SCATTER) / (clusters - 1)
        ratios = np.diag(own) / np.maximum(np.diag(covariance), TINY)
        shares = np.clip(2 * (ratios - 1) / (bar - 1) - 1, 0, 1)
        np.maximum.at(factors, source, 1 + shares * (ratios * allowance_for(clusters) - 1))
    return covariance * np.sqrt(np.outer(factors[source], factors[source]))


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
