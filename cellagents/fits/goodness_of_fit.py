"""Hold the data against copies that were simulated from the fit.

This is a parametric-bootstrap test of goodness of fit. A statistic, such as the mean squared
displacement at several lags, is taken of the data and of each copy. The copies show how far it
strays by chance alone.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

MSD = "mean squared displacement"
CORRELATION = "correlation of steps"
PAIRS = "distances between pairs"

# The share of fits to a true model in which one statistic would be found to differ, if it were
# normally distributed. It is shared among the statistic's points (Bonferroni's correction).
FALSE_ALARMS = 0.002
# With many cells, chance is so small that the copies' own time step would show. So a difference
# must also pass this share of the statistic, or for a correlation this value.
LEAST_SHARE = 0.05
LEAST_CORRELATION = 0.03
# A check could hardly fail if most of its range reaches beyond this factor, or this correlation.
WIDEST_FACTOR = 2.0
WIDEST_CORRELATION = 0.3

AGREES = "agrees"
DIFFERS = "differs"
UNCHECKED = "cannot be checked"


class Comparison(NamedTuple):
    """One statistic of the data and of the fitted model. Each array has an entry for each point.

    Attributes:
        at: The lags in time, or the distances.
        measured: The statistic of the data.
        simulated: Its mean over the copies.
        low, high: The range that chance allows.
        can_fail: Whether that range is narrow enough to tell a wrong model.
    """

    at: np.ndarray
    measured: np.ndarray
    simulated: np.ndarray
    low: np.ndarray
    high: np.ndarray
    can_fail: bool

    @property
    def verdict(self) -> str:
        if self.worst_point() is not None:
            return DIFFERS
        return AGREES if self.can_fail else UNCHECKED

    def worst_point(self) -> int | None:
        """Return the point that lies furthest outside the range, or None if all lie inside."""
        above = (self.measured - self.simulated) / (self.high - self.simulated)
        below = (self.measured - self.simulated) / (self.low - self.simulated)
        excess = np.maximum(above, below)
        return int(excess.argmax()) if (excess > 1).any() else None


def compare(
    statistic: str, at: np.ndarray, measured: np.ndarray, of_copies: np.ndarray, shared_by: int = 1
) -> Comparison:
    """Compare a statistic of the data with that of the copies, which has a row for each.

    The chance of a false alarm is shared by so many conditions, each of which is checked.
    """
    is_usable = np.isfinite(measured) & np.isfinite(of_copies).all(axis=0)
    if statistic != CORRELATION:
        is_usable &= (of_copies > 0).all(axis=0)
    at = at[is_usable]
    measured = measured[is_usable]
    of_copies = of_copies[:, is_usable]

    count = len(of_copies)
    level = 1 - FALSE_ALARMS / (2 * shared_by * max(len(at), 1))
    deviations = special.stdtrit(count - 1, level) * np.sqrt(1 + 1 / count)
    if statistic == CORRELATION:
        middle = of_copies.mean(axis=0)
        reach = np.maximum(deviations * of_copies.std(axis=0, ddof=1), LEAST_CORRELATION)
        can_fail = _is_mostly(reach < WIDEST_CORRELATION)
        return Comparison(at, measured, middle, middle - reach, middle + reach, can_fail)
    # These statistics are positive, and scatter by factors.
    logarithms = np.log(of_copies)
    middle = np.exp(logarithms.mean(axis=0))
    factor = np.exp(np.maximum(deviations * logarithms.std(axis=0, ddof=1), LEAST_SHARE))
    can_fail = _is_mostly(factor < WIDEST_FACTOR)
    return Comparison(at, measured, middle, middle / factor, middle * factor, can_fail)


def _is_mostly(mask: np.ndarray) -> bool:
    return bool(2 * mask.sum() > len(mask))


def pair_distances(half_length: float, shortest: float) -> np.ndarray:
    """Return the distances within which neighbours are counted: each is half of the next."""
    distances = half_length / 2.0 ** np.arange(7)
    return distances[distances >= min(shortest, half_length / 4)][::-1]


def describe_misfit(comparisons: Mapping[str, Comparison], condition: str = "") -> str:
    """Say in what the model does not describe the cells, or return "" if it passes every check."""
    faults = []
    for statistic, comparison in comparisons.items():
        point = comparison.worst_point()
        if point is None:
            continue
        at = comparison.at[point]
        values = (
            f"{comparison.measured[point]:.3g}, where the model gives "
            f"{comparison.simulated[point]:.3g}"
        )
        if statistic == MSD:
            faults.append(f"their mean squared displacement over a time of {at:.3g} is {values}")
        elif statistic == CORRELATION:
            faults.append(f"the correlation of steps that are {at:.3g} apart in time is {values}")
        else:
            faults.append(
                "the distances between pairs differ, in that the mean number of neighbours within "
                f"{at:.3g} is {values}"
            )
    if not faults:
        return ""
    where = f" under {condition!r}," if condition else ""
    return f"The model does not describe these cells:{where} {'; and '.join(faults)}."
