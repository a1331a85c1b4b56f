"""Wells as replicates: one estimate from many wells, and how the conditions compare.

Here a *well* is any lane. Both methods of fitting end in linear equations for each well,

    score = slope · (the well's own values - those at which it was taken) + noise.

**The estimate.** A well's rates, such as its adhesion, are its own, and scatter round those of its
condition. So a well can show the population's value only to within that scatter, however many cells
it has, and one well with a strong pattern must not outweigh the others. With I the information in a
well, and T the variance between wells, its equations get the weight (1 + I T)⁻¹. That is the rule
of a random-effects meta-analysis. A few wells hardly show T, so the weights assume a usual one.

**The intervals** do not rest on that assumption. They come from how far the wells' own equations
are from holding, with Student's t. For one number and equal wells, that is the textbook interval of
a mean. For the general case, the degrees of freedom are those of Bell and McCaffrey (2002). An
interval is never narrower than the noise within the wells allows.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .uncertainty import NORMAL_95, inverse
from .unknowns import RECIPROCALS, TIMELESS, Unknown, Unknowns

USUAL_SCATTER = 0.3  # of a rate between wells, as a share of its value
# The wells' scatter says nothing of a number if under this share of its variance could show in it.
LEAST_SHARE_SHOWN = 0.01


class Design(NamedTuple):
    """The wells of an experiment, and what is compared.

    Attributes:
        wells: Their names.
        conditions: The names of the conditions, with the reference first. If nothing is compared,
            there is one without a name.
        condition_of: The index of each well's condition.
        compared: The parameters, or entries of them, that may differ between the conditions.
    """

    wells: list[str]
    conditions: list[str]
    condition_of: np.ndarray
    compared: tuple[str, ...] = ()

    @property
    def has_replicates(self) -> bool:
        return len(self.wells) > len(self.conditions)

    def compares(self, unknown: Unknown) -> bool:
        return unknown.name in self.compared or unknown.parameter in self.compared


class Layout:
    """Where each condition has its numbers, in the *joint* vector of them all.

    That vector begins with the reference's numbers. Each other condition adds the compared ones.

    Attributes:
        each: The unknowns of one condition.
        joint: Those of the joint vector.
        source: For each joint place, the place in `each` that it stands for.
        of_condition, of_well: A row of joint places for each condition, and for each well.
        varies: Whether each unknown has a value of its own in each well.
    """

    def __init__(self, design: Design, each: Sequence[Unknown]) -> None:
        self.design = design
        self.each = tuple(each)
        is_compared = np.array([design.compares(unknown) for unknown in each], bool)
        compared = np.flatnonzero(is_compared)
        others = len(design.conditions) - 1
        self.source = np.append(np.arange(len(each)), np.tile(compared, others))
        self.joint = Unknowns(tuple(self.each[place] for place in self.source), {})
        self.of_condition = np.tile(np.arange(len(each)), (1 + others, 1))
        added = len(each) + np.arange(others * len(compared))
        self.of_condition[1:, compared] = added.reshape(others, len(compared))
        self.of_well = self.of_condition[design.condition_of]
        is_rate = np.array([unknown.parameter not in TIMELESS for unknown in each], bool)
        self.varies = is_rate | is_compared

    def usual_scatter(self, sizes: np.ndarray) -> np.ndarray:
        """Return each unknown's assumed standard deviation between wells, for these joint sizes."""
        return USUAL_SCATTER * self.varies * np.abs(sizes)[self.of_condition].max(axis=0)


class Equations(NamedTuple):
    """The linear equations of all wells. The first axis of each array runs over the wells.

    Attributes:
        scores, slopes: As in this module's equation.
        information: The covariance that the scores would have if all the data were independent.
    """

    scores: np.ndarray
    slopes: np.ndarray
    information: np.ndarray


def summed_by_well(starts: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return leftᵀ right for each well. Well k has the rows `starts[k]` to `starts[k + 1]`."""
    return np.array([left[a:b].T @ right[a:b] for a, b in itertools.pairwise(starts)])


class Findings(NamedTuple):
    """What the wells add to an estimate.

    Attributes:
        errors: Half the width of each unknown's 95% interval, by the wells' own scatter.
        covariance: The covariance by that scatter, with the unknowns' names on both axes.
        own: Each well's own estimates, in the form of `FitResult.wells`.
        ratios: The table of `FitResult.ratios`.
        shown_elsewhere: The parameters that a condition other than the reference shows to be
            different from zero.
    """

    errors: dict[str, float]
    covariance: pd.DataFrame
    own: pd.DataFrame
    ratios: pd.DataFrame
    shown_elsewhere: frozenset[str]

    def joined(self, other: "Findings") -> "Findings":
        """Add the findings on further unknowns, which were fitted apart from these."""
        covariance, own, ratios = (
            pd.concat([table for table in pair if len(table)] or pair)
            for pair in zip(self[1:4], other[1:4], strict=True)
        )
        shown = self.shown_elsewhere | other.shown_elsewhere
        return Findings(self.errors | other.errors, covariance.fillna(0), own, ratios, shown)

    def covering(self, rival: "Findings") -> "Findings":
        """Return these findings, with a fuller model's ratios, and intervals that hold both."""
        keys = ["parameter", "condition"]
        theirs = self.ratios[keys].merge(rival.ratios, how="left", on=keys)
        low = np.fmin(self.ratios["low"].to_numpy(float), theirs["low"].to_numpy(float))
        high = np.fmax(self.ratios["high"].to_numpy(float), theirs["high"].to_numpy(float))
        value = theirs["value"].to_numpy(float)
        return self._replace(ratios=self.ratios.assign(value=value, low=low, high=high))


class Pooling:
    """Solves the equations of all wells together.

    Args:
        layout, equations: What is solved.
        scatter: Each unknown's assumed standard deviation between wells.

    Attributes:
        response: The change in the joint vector for a unit of each score of each well. Its shape is
            (wells, joint places, unknowns).
        change: What the equations add to the joint vector at which they were taken.
    """

    def __init__(self, layout: Layout, equations: Equations, scatter: np.ndarray) -> None:
        self._layout = layout
        self._equations = equations
        self._between = scatter**2
        self._weights = np.linalg.inv(np.eye(len(scatter)) + equations.information * self._between)
        # Times the joint vector, this picks the numbers of each well.
        self._picks = np.eye(len(layout.joint))[layout.of_well]
        weighted = self._picks.swapaxes(1, 2) @ self._weights
        self.response = inverse((weighted @ equations.slopes @ self._picks).sum(axis=0)) @ weighted
        self.change = self.solve(equations.scores)

    def solve(self, scores: np.ndarray) -> np.ndarray:
        """Return the change that other scores would make."""
        return np.einsum("wjp,wp->j", self.response, scores)

    def covariance(self, of_scores: np.ndarray) -> np.ndarray:
        """Return the covariance of the change, from that of each well's scores."""
        return (self.response @ of_scores @ self.response.swapaxes(1, 2)).sum(axis=0)

    def influence(self, wells: np.ndarray, counts: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Return each datum's share in the change. `scores` has `counts` rows for these wells."""
        parts = zip(wells, np.split(scores, np.cumsum(counts)[:-1]), strict=True)
        return np.vstack([own @ self.response[well].T for well, own in parts])

    def likely_deviations(self) -> np.ndarray:
        """Return how far each well's true values are likely to be from those of its condition."""
        return self._between * np.einsum("wpq,wq->wp", self._weights, self._left_over())

    def findings(
        self, numbers: np.ndarray, within: np.ndarray, transform: np.ndarray | None = None
    ) -> Findings:
        """Find the intervals for the population of wells, and the ratios.

        Args:
            numbers: The final estimate of the joint vector.
            within: Its covariance, from the noise within the wells alone.
            transform: The change in `numbers` for a unit of `change`, if they are not the same.
        """
        layout = self._layout
        if transform is None:
            transform = np.eye(len(numbers))
        names = [unknown.name for unknown in layout.each]
        shares = np.empty((len(names), len(layout.of_well)))
        errors = {}
        for place, name in enumerate(names):
            shares[place], t = self._scatter_of(transform[place])
            errors[name] = t * float(np.linalg.norm(shares[place]))
        ratios = [
            (unknown.name, condition, *self._ratio(place, own[place], numbers, within, transform))
            for place, unknown in enumerate(layout.each)
            for condition, own in zip(layout.design.conditions, layout.of_condition, strict=True)
            if own[place] != place
        ]
        shown = np.flatnonzero(numbers**2 > NORMAL_95**2 * np.diag(within))
        return Findings(
            errors,
            pd.DataFrame(shares @ shares.T, names, names),
            self._own_estimates(numbers, transform),
            pd.DataFrame(ratios, columns=["parameter", "condition", "value", "low", "high"]),
            frozenset(layout.joint.each[place].parameter for place in shown if place >= len(names)),
        )

    def _left_over(self) -> np.ndarray:
        """Return what the solution leaves of each well's scores."""
        scores, slopes, _ = self._equations
        return scores - np.einsum("wpq,wq->wp", slopes, self.change[self._layout.of_well])

    def _scatter_of(self, contrast: np.ndarray) -> tuple[np.ndarray, float]:
        """Return each well's share in the error of contrast · change, and the t of its interval.

        The sum of the shares' squares estimates the variance. The solution has taken up a part of
        every well's error, so they are scaled up by the factor that the assumed scatter implies.
        """
        _, slopes, information = self._equations
        response = contrast @ self.response
        shares = np.einsum("wp,wp->w", response, self._left_over())

        # A share is the well's own error u, less the solution's error times the well's `leverage`.
        # So the shares have the covariance Q = diag(var u) + first · secondᵀ.
        assumed = information + (slopes * self._between) @ slopes.swapaxes(1, 2)
        with_scores = np.einsum("wpq,wq->wp", assumed, response)
        variances = np.einsum("wp,wp->w", response, with_scores)
        with_solution = np.einsum("wjp,wp->wj", self.response, with_scores)
        leverage = np.einsum("wp,wpj->wj", response, slopes @ self._picks)
        first = np.hstack([leverage, with_solution])
        second = np.hstack([leverage @ self.covariance(assumed) - with_solution, -leverage])
        diagonal = (first * second).sum(axis=1)
        trace = variances.sum() + diagonal.sum()
        if not (self._layout.design.has_replicates and trace > LEAST_SHARE_SHOWN * variances.sum()):
            return np.zeros(len(shares)), NORMAL_95

        # Satterthwaite's degrees of freedom are (trace Q)² / trace Q².
        small = second.T @ first
        of_square = variances @ (variances + 2 * diagonal) + np.sum(small * small.T)
        t = special.stdtrit(max(trace**2 / of_square, 1), 0.975)
        return shares * math.sqrt(variances.sum() / trace), float(t)

    def _ratio(
        self, place: int, other: int, numbers: np.ndarray, within: np.ndarray, transform: np.ndarray
    ) -> tuple[float, float, float]:
        """Return the parameter at the `other` place over the reference's, and its 95% interval."""
        unknown = self._layout.each[place]
        if unknown.low < 0:
            return self._quotient(other, place, numbers, within, transform)
        # Either number may be near zero, so the larger one is divided by.
        smaller, larger = sorted((place, other), key=lambda each: numbers[each])
        if numbers[larger] <= 0:
            return math.nan, 0.0, math.inf
        value, low, high = np.maximum(
            self._quotient(smaller, larger, numbers, within, transform), 0
        )
        if (larger == place) != (unknown.parameter in RECIPROCALS):
            return value, low, high
        if low == 0 and numbers[smaller] <= NORMAL_95 * math.sqrt(within[smaller, smaller]):
            value = math.nan  # A ratio to what may be zero has only a lower limit.
        return 1 / (value or math.nan), 1 / high if high else math.inf, 1 / low if low else math.inf

    def _quotient(
        self, top: int, bottom: int, numbers: np.ndarray, within: np.ndarray, transform: np.ndarray
    ) -> tuple[float, float, float]:
        """Return the ratio of two numbers, or NaN if the second may be zero, and its interval."""
        if not (within[top, top] > 0 and within[bottom, bottom] > 0 and numbers[bottom]):
            return math.nan, -math.inf, math.inf
        unit = np.eye(len(numbers))
        ratio = numbers[top] / numbers[bottom]

        # A shared number, such as the capacity, may leave the adhesion of both conditions unsure by
        # one factor. That cancels in the ratio, so it is taken out of the denominator's error.
        of_condition = self._layout.of_condition
        shared = np.flatnonzero(of_condition[0] == of_condition[-1])
        denominator = unit[bottom].copy()
        denominator[shared] -= inverse(within[np.ix_(shared, shared)]) @ within[shared, bottom]
        contrasts = np.array([unit[top] - ratio * unit[bottom], denominator])

        # The test of "no difference" sets the degrees of freedom.
        _, t = self._scatter_of((contrasts[0] + (ratio - 1) * denominator) @ transform)
        shares = np.array([self._scatter_of(contrast @ transform)[0] for contrast in contrasts])
        by_noise = NORMAL_95**2 * contrasts @ within @ contrasts.T
        ends = [_fieller(numbers[bottom], each) for each in (by_noise, t**2 * shares @ shares.T)]
        value = ratio if numbers[bottom] ** 2 > by_noise[1, 1] else math.nan
        return value, ratio + np.min(ends), ratio + np.max(ends)

    def _own_estimates(self, numbers: np.ndarray, transform: np.ndarray) -> pd.DataFrame:
        """Solve each well's equations for the numbers that vary, with the others as they are."""
        layout = self._layout
        design = layout.design
        varying = np.flatnonzero(layout.varies)
        rows = []
        for well, left in enumerate(self._left_over()):
            slopes = self._equations.slopes[well][np.ix_(varying, varying)]
            places = layout.of_well[well, varying]
            deviations = transform[np.ix_(places, places)] @ inverse(slopes) @ left[varying]
            own = np.where(np.diag(slopes) > 0, numbers[places] + deviations, math.nan)
            condition = design.conditions[design.condition_of[well]]
            for place, number in zip(varying, own, strict=True):
                unknown = layout.each[place]
                value = math.nan if math.isnan(number) else unknown.convert(number)
                relative = value / (unknown.convert(numbers[place]) or math.nan)
                rows.append((unknown.name, condition, design.wells[well], value, relative))
        return pd.DataFrame(rows, columns=["parameter", "condition", "well", "value", "relative"])


def _fieller(denominator: float, squares: np.ndarray) -> tuple[float, float]:
    """Return how far the interval of a ratio a / b reaches below and above it (Fieller 1954).

    The interval holds each ratio + d for which a - (ratio + d) b cannot be told from zero.
    `squares` is the covariance of a - ratio · b and of b, times the square of Student's t.
    """
    # The condition is (b² - s₁₁) d² + 2 s₀₁ d - s₀₀ ≤ 0. It is solved for 1 / d, which passes
    # through zero as an end goes to infinity.
    (of_top, cross), (_, of_bottom) = squares
    if not of_top > 0:
        return 0.0, 0.0
    discriminant = cross**2 + of_top * (denominator**2 - of_bottom)
    if discriminant < 0:
        return -math.inf, math.inf
    below, above = (cross + sign * math.sqrt(discriminant) for sign in (-1, 1))
    return of_top / below if below < 0 else -math.inf, of_top / above if above > 0 else math.inf
