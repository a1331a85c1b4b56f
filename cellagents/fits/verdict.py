"""From an estimate to the table of values, and remarks that explain it.

A value that the data do not determine is left out of the table, and a remark says why.
"""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from cellagents.data.stripes import lane_width
from cellagents.output.option_names import option
from cellagents.parameters import CellParameters
from cellagents.pressure_range import range_for_fixed_step
from pde_companion.remarks import idle_settings
from pde_companion.remarks import remarks as remarks_on_parameters

from .estimate import Estimate
from .explanation import listed
from .problem import Problem
from .uncertainty import NORMAL_95, correlation_of
from .unknowns import GROWTH, LENGTHS, NEEDS_ADHESION, NOISE, RECIPROCALS, WEIGHTS, Unknown

TRADE_OFF = 0.95  # two unknowns trade off if their errors are more correlated than this
SHEET = 0.25  # whatever the radius, cells form a sheet if it is over this share as wide as long
ROUGH = 3  # a value is called rough if its interval spans more than this factor
# The data show how far cells spread, which goes with the square root of these parameters.
SPREADING = ("diffusion", "pressure")
NO_LIMIT = {
    "capacity": "The data show no saturation",
    "carrying_capacity": "The data show no limit to growth",
}
# A limit that may be infinite is left out of the model if it is at least so many times the density.
FAR_LIMIT = 2
DIFFER_BY_CHANCE = 0.005  # the level of the test that conditions differ in what they should share
NO_CONCLUSION = (
    "No values are given, since those of a model that does not describe the cells would mislead. "
    "The figure shows where it fails. Another saturation, more free parameters or a function as "
    "the cue may mend that."
)


class Row(NamedTuple):
    """A row of the table. The value is NaN if the data do not determine it."""

    parameter: str
    value: float
    low: float
    high: float


class Judgement(NamedTuple):
    """What a fit concludes. The tables are those of `FitResult`.

    Attributes:
        absent: The parameters whose process the data do not show, so that the model can lack it.
    """

    table: pd.DataFrame
    covariance: pd.DataFrame
    ratios: pd.DataFrame | None
    wells: pd.DataFrame | None
    remarks: list[str]
    absent: set[str]


def judge(problem: Problem, estimate: Estimate) -> Judgement:
    """Decide which values the data determine. A model that does not fit them determines none."""
    if estimate.misfit:
        estimate = dataclasses.replace(estimate, doubted=tuple(estimate.unknowns.names))
    unknowns = estimate.unknowns
    verdict = _Verdict(estimate, problem.densest)
    # Adhesion to the walls can show the radius and the weight, even if cells ignore each other.
    needs_adhesion = () if unknowns.frees("wall_adhesion") else NEEDS_ADHESION
    verdict.note_if_absent("adhesion", "adhesion", needs_adhesion)
    verdict.note_if_absent("division_rate", "growth", ("carrying_capacity",))
    verdict.note_if_absent("persistence", "persistence", ())
    verdict.note_trade_offs()
    rows = verdict.tabulate()

    remarks = list(verdict.remarks)
    is_proven = "adhesion" in estimate.proven and "adhesion" not in estimate.doubted
    if is_proven and "adhesion" in rows and rows["adhesion"].low == 0 and not problem.compared:
        remarks.append(
            "A model without adhesion is ruled out for these cells. The interval reaches 0 only "
            "because the wells or the other parameters leave its size so unsure."
        )
    if estimate.misfit:
        remarks.append(NO_CONCLUSION)
        if problem.compared:
            remarks.append(
                "The conditions may also differ in a parameter that they were taken to share; "
                f"{option('compare')} says in which they may."
            )
    for unknown in problem.unknowns.each:
        # Only `Unknowns.with_weight_normalised` takes an unknown out of the estimate.
        if unknown.name not in rows:
            held = unknowns.fixed["weight"][int(unknown.entry)]
            rows[unknown.name] = Row(unknown.name, held, held, held)
            remarks.append(
                f"Adhesion and weight act only as a product, so {unknown.name} is held at {held:g}."
            )
    table = pd.DataFrame([rows[name] for name in problem.unknowns.names])
    names = table["parameter"].tolist()
    covariance = verdict.covariance().reindex(index=names, columns=names, fill_value=0.0)
    is_determined = table["value"].notna().to_numpy()
    covariance = covariance.where(np.outer(is_determined, is_determined))
    ratios = _ratios(problem, estimate) if problem.compared else None
    wells = _wells(table, ratios, estimate)
    if wells is not None and ratios is not None:
        remarks += _remarks_on_shared(wells[~wells["parameter"].isin(ratios["parameter"])])
    return Judgement(table, covariance, ratios, wells, remarks, verdict.absent)


def _ratios(problem: Problem, estimate: Estimate) -> pd.DataFrame:
    """List each compared number for each condition. Those that were held or ruled out have none."""
    found = estimate.findings.ratios.set_index(["parameter", "condition"])
    rows = []
    for unknown in filter(problem.design([]).compares, problem.unknowns.each):
        for condition in problem.conditions[1:]:
            key = (unknown.name, condition)
            if key in found.index and unknown.name not in estimate.doubted:
                rows.append((*key, *found.loc[key]))
            else:
                rows.append((*key, math.nan, 0.0 if unknown.low >= 0 else -math.inf, math.inf))
    return pd.DataFrame(rows, columns=estimate.findings.ratios.columns)


def _wells(
    table: pd.DataFrame, ratios: pd.DataFrame | None, estimate: Estimate
) -> pd.DataFrame | None:
    """List the wells' own estimates, as far as the data determine them or their ratios."""
    own = estimate.findings.own
    if own["well"].nunique() < 2:
        return None
    has_value = has_ratio = set(table.dropna(subset="value")["parameter"])
    if ratios is not None:
        has_ratio = has_value - set(ratios["parameter"]) | set(
            ratios.dropna(subset="value")["parameter"]
        )
        # If the reference has none of something, the other conditions' values are all there is.
        has_value = has_value | (set(ratios["parameter"][ratios["low"] > 1]) - has_ratio)
    own = own.assign(
        value=own["value"].where(own["parameter"].isin(has_value)),
        relative=own["relative"].where(own["parameter"].isin(has_ratio)),
    )
    shown = [
        own[own["parameter"] == name]
        for name in table["parameter"]
        if name in has_value | has_ratio
    ]
    return pd.concat(shown, ignore_index=True) if shown else own[:0]


def _remarks_on_shared(wells: pd.DataFrame) -> list[str]:
    """Say if the wells' own estimates speak against a parameter that the conditions share."""
    remarks = []
    for name, own in wells.dropna(subset="value").groupby("parameter"):
        groups = [values for _, values in own.groupby("condition")["value"]]
        if 1 < len(groups) < len(own) and stats.f_oneway(*groups).pvalue < DIFFER_BY_CHANCE:
            remarks.append(
                f"The conditions were taken to share {name}, but their wells differ in it. So its "
                f"value is only a mean, and the ratios may be off; add it to {option('compare')}."
            )
    return remarks


class _Verdict:
    """Works through an estimate, and gathers remarks so that each doubt is explained once.

    Attributes:
        errors: Half the width of each interval for these very wells, which decides whether the data
            show a value. It is infinite for what has been ruled out.
        absent: As in `Judgement`.
        scales: What an error is large or small against, for a number that may be near zero.
        explained: The unknowns for which a remark already says why they have no value.
    """

    def __init__(self, estimate: Estimate, densest: float) -> None:
        self.estimate = estimate
        self.densest = densest
        self.absent: set[str] = set()
        self.unknowns = estimate.unknowns
        self.theta = self.unknowns.clip(estimate.theta)
        # D and τ always go together, since the steps show the cells' speed best. That is no fault.
        self.correlation = estimate.correlation.copy()
        noise = self.unknowns.places_of(*NOISE)
        self.correlation[np.ix_(noise, noise)] = np.eye(len(noise))
        self.remarks: list[str] = []
        self.explained = set(estimate.doubted)
        self.errors = estimate.errors.copy()
        self.scales = self.unknowns.scales
        for place, unknown in enumerate(self.unknowns.each):
            if unknown.name in estimate.doubted:
                self.errors[place] = np.inf
            # An entry near zero is measured against the largest entry of the same parameter.
            entries = self.theta[self.unknowns.places_of(unknown.parameter)]
            self.scales[place] = max(unknown.scale, *np.abs(entries))

    def note_if_absent(self, parameter: str, process: str, dependants: tuple[str, ...]) -> None:
        """If the parameter cannot be told from zero, rule out those that act only through it.

        Args:
            parameter: Its name, such as "division_rate".
            process: What a remark calls it, such as "growth".
            dependants: The parameters that have no effect if it is zero.
        """
        places = self.unknowns.places_of(parameter)
        if not self.estimate.may_be_zero(parameter) or not self._unexplained(places):
            return
        self.absent |= {parameter, *dependants}
        idle = self.unknowns.places_of(*dependants)
        self.errors[idle] = np.inf
        idle_names = self._unexplained(idle)
        remark = f"The data show no {process} that can be told from zero"
        if idle_names:
            remark += f", so they cannot fix {listed(idle_names, 'or')}"
        self.remarks.append(remark + ".")
        self.explained.update(idle_names)
        at_zero = places[self.theta[places] == 0]
        self.explained.update(self._unexplained(at_zero))

    def note_trade_offs(self) -> None:
        """Remark on each pair of unknowns of which one can make up for the other."""
        is_loose = self._is_loose()
        for i, j in itertools.combinations(range(len(self.unknowns)), 2):
            first = self.unknowns.each[i]
            second = self.unknowns.each[j]
            if first.parameter in WEIGHTS or {first.name, second.name} & self.explained:
                continue
            correlation = abs(self.correlation[i, j])
            if correlation > TRADE_OFF:
                if is_loose[i] or is_loose[j]:
                    remedy = "fix one of them"
                else:
                    remedy = "if one is too high or low, so is the other"
                self.remarks.append(
                    f"{first.name} and {second.name} trade off (correlation {correlation:.2f}); "
                    f"{remedy}."
                )

    def tabulate(self) -> dict[str, Row]:
        """Return each unknown's row, and remark on the values that are rough or missing."""
        # A value is withheld if it is loose and also trades off with another.
        with_others = np.abs(self.correlation - np.eye(len(self.unknowns)))
        is_traded_away = (with_others > TRADE_OFF).any(axis=1) & self._is_loose()
        rows = {}
        undetermined = []
        for place, unknown in enumerate(self.unknowns.each):
            number = self.theta[place]
            error = self.errors[place]
            # The interval is for the whole population of wells.
            widest = max(error, self.estimate.findings.errors.get(unknown.name, 0))
            low, high = _interval(unknown, number, widest, self.unknowns.frees("persistence"))
            value = math.nan
            if _is_narrow(unknown, number, error, self.scales[place]) and not is_traded_away[place]:
                value = unknown.convert(number)
                if 0 < ROUGH * low < high < 1000 * low:
                    self.remarks.append(
                        f"The data fix {unknown.name} only roughly: its interval spans a factor "
                        f"of {high / low:.0f}."
                    )
            elif unknown.name not in self.explained:
                reaches_zero = number <= error < math.inf
                if unknown.parameter in RECIPROCALS and reaches_zero:
                    self.remarks.append(
                        f"{NO_LIMIT[unknown.parameter]}: {unknown.name} is at least {low:.3g}, "
                        "and may be infinite."
                    )
                    if (number + error) * FAR_LIMIT * self.densest < 1:
                        self.absent.add(unknown.parameter)
                else:
                    undetermined.append(unknown.name)
            rows[unknown.name] = Row(unknown.name, value, low, high)
        if undetermined:
            self.remarks.append(_cannot_fix(undetermined))
        return rows

    def covariance(self) -> pd.DataFrame:
        """Return the covariance of the parameters' values, by the larger of the two variances."""
        names = self.unknowns.names
        deviations = np.nan_to_num(self.errors / NORMAL_95, posinf=0)
        within = self.estimate.correlation * np.outer(deviations, deviations)
        found = self.estimate.findings.covariance
        between = found.reindex(index=names, columns=names, fill_value=0.0).to_numpy()
        deviations = np.maximum(deviations, np.sqrt(np.diag(between)))
        for place in self.unknowns.places_of(*RECIPROCALS):
            deviations[place] *= -1 / (self.theta[place] ** 2 or math.inf)
        covariance = correlation_of(within + between) * np.outer(deviations, deviations)
        return pd.DataFrame(covariance, names, names)

    def _unexplained(self, places: np.ndarray) -> list[str]:
        names = [self.unknowns.each[place].name for place in places]
        return [name for name in names if name not in self.explained]

    def _is_loose(self) -> np.ndarray:
        """Whether each unknown is *loose*, which means that its error is over half its size.

        For a number that may be negative, zero is an ordinary value, so its scale is its size.
        """
        may_be_negative = self.unknowns.bounds[0] < 0
        sizes = np.maximum(np.abs(self.theta), 0.1 * self.unknowns.scales)
        return self.errors > 0.5 * np.where(may_be_negative, self.scales, sizes)


def _interval(
    unknown: Unknown, number: float, error: float, has_persistence: bool
) -> tuple[float, float]:
    """Return the 95% interval of the parameter's value, for the fitted number ± error."""
    if has_persistence and unknown.parameter in NOISE:
        # These are fitted as logarithms, so both ends are off by the same factor.
        ends = (number**2 / (number + error) if number else 0.0, number + error)
    elif unknown.parameter in SPREADING and error < 2 * number:
        # A number n with the error e has the root √n ± e / 2√n. Squaring the ends of that interval
        # gives n ± e + e² / 4n.
        shift = error**2 / (4 * number)
        ends = (number - error + shift, number + error + shift)
    else:
        ends = (max(number - error, unknown.low), number + error)
    # Taking reciprocals swaps the ends.
    low, high = sorted(unknown.convert(end) for end in ends)
    if not error < math.inf:
        # The error is infinite or NaN, so the interval should not suggest any lower limit.
        low = min(unknown.low, 0)
    return low, high


def _is_narrow(unknown: Unknown, number: float, error: float, scale: float) -> bool:
    """Whether the interval is narrow enough for the value to be shown."""
    if unknown.parameter in (*RECIPROCALS, *LENGTHS):
        # At 0.8 the interval spans a factor of nine. A number at its upper bound must do better.
        largest_share = 0.8 if number < unknown.high else 0.2
        return error < largest_share * number
    # For the others zero is an ordinary value, so it is enough to show that they are small.
    if unknown.parameter in (*SPREADING, *NOISE):
        return error < max(scale, 2 * number)
    return error < scale


def _cannot_fix(names: list[str]) -> str:
    if len(names) > 1:
        reason = "the others can make up for any change in them"
    else:
        reason = "others can make up for it"
    return f"The data cannot fix {listed(names, 'or')}: the effect is too small, or {reason}."


def remarks_on_settings(problem: Problem, estimate: Estimate) -> list[str]:
    """Say what the fit assumed without being told, and what follows from that."""
    fitted = estimate.unknowns.parameters(estimate.theta)
    adheres = bool(fitted.adhesions.any())
    remarks = _remarks_on_wells(problem)

    growth = [name for name in problem.unasked if name in GROWTH]
    if growth:
        remarks.append(
            f"The frames' mass grows, so the fit includes growth, with {' and '.join(growth)}; "
            f"{option('division_rate', 0)} prevents that."
        )
    if others := [name for name in problem.unasked if name not in GROWTH]:
        remarks.append(
            f"No value was given for {listed(others, 'or')}, and the model's defaults mean "
            f"nothing in the file's units, so the fit includes "
            f"{'it' if len(others) == 1 else 'them'}."
        )
    if problem.given & {"integrator", "dt"} == {"integrator"} and problem.data.values is None:
        remarks.append(
            f"The fit's simulations use the adaptive method, since no {option('dt')} was given."
        )
    if problem.guesses:
        remarks.append(
            f"The values given for {', '.join(problem.guesses)} were only first guesses."
        )
    if (
        problem.is_left_at_default("pressure_radius")
        and fitted.pressure_range > range_for_fixed_step(fitted, fitted.n_cells).length
    ):
        remarks.append(
            f"pressure_radius was held at {fitted.pressure_range:.3g}, which is long enough to "
            "narrow these aggregates, so pressure and adhesion depend on it. Free it too, or give "
            "it."
        )
    if adheres and not problem.unknowns.frees("capacity"):
        usual_remarks = remarks_on_parameters(fitted, 2 * fitted.local_window)
        remarks += [remark for remark in usual_remarks if remark.startswith("capacity")]
    if adheres and problem.data.values is not None and abs(fitted.mass - 1) > 0.05:
        remarks.append(
            f"The first profile's mass is {fitted.mass:.4g}. To compare with a fit whose mass is "
            "1, as for tracks, multiply adhesion by that and divide capacity by it."
        )
    has_colours = problem.data.values is not None and fitted.n_types > 1
    if has_colours and problem.data.types is not None and "diffusion" in problem.unknowns.names:
        remarks.append(
            "The types were given one diffusion; to fit one for each, free them by name, as in "
            f"diffusion.{fitted.type_names[0]}."
        )
    remarks += idle_settings(problem.unknowns.parameters(problem.unknowns.typical_theta()))
    return remarks + _remarks_on_width(problem, fitted)


def _remarks_on_wells(problem: Problem) -> list[str]:
    """Say what the intervals are for, unless that is a population that many wells show."""
    design = problem.design(list(problem.place.by_lane()))
    counts = np.bincount(design.condition_of)
    if len(design.wells) == 1:
        return [
            "The data have one well, so the intervals are for that well alone. Other wells may "
            "differ from it by much more."
        ]
    if not design.has_replicates:
        return [
            "Each condition has one well, so the intervals are for those wells alone. Two wells "
            "can differ without any effect of their treatment; use three or more for each."
        ]
    if counts.min() == 1:
        return [
            f"{design.conditions[counts.argmin()]!r} has one well. Its own values are for that "
            "well alone, and the ratios assume that its wells would scatter as the others do."
        ]
    if counts.min() == 2:
        return [
            "Two wells say little about how wells scatter, so the intervals for their population "
            "are wide. A third would narrow them greatly."
        ]
    return []


def _remarks_on_width(problem: Problem, fitted: CellParameters) -> list[str]:
    """Say if the cells form a sheet, and not a line."""
    data = problem.data
    width = lane_width(data)
    exceeds_radius = fitted.adhesions.any() and width > fitted.radius
    if not (exceeds_radius or width > SHEET * 2 * fitted.half_length):
        return []
    beyond = ", which is more than the radius" if exceeds_radius else ""
    return [
        f"The cells spread over {width:.3g} in {data.across_name!r}{beyond}. A one-dimensional "
        "model of such a sheet is only a projection: cells that are neighbours in it may be far "
        "apart, which weakens or hides adhesion."
    ]
