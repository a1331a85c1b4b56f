"""The fit to tracks from start to finish. This folder's __init__.py explains its stages."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from cellagents.output.option_names import option
from pde_companion import InputError

from ..estimate import Estimate, FitError, Optimum, with_no_adhesion
from ..goodness_of_fit import AGREES, DIFFERS, PAIRS
from ..problem import Problem
from ..track_picture import TrackPicture
from ..uncertainty import NORMAL_95
from ..unknowns import GROWTH, NEEDS_ADHESION, Unknown, Unknowns
from . import significance, view
from .analysis import Analysis, Analyst
from .correction import Correction
from .division import fit_growth
from .drift_search import instrument_basis, refine, two_stage_least_squares
from .regression import Regression
from .significance import allow_for_shared_drift
from .steps import SPARE_CELLS, StepChoice, measure_stride
from .track_remarks import drift_kept, remarks_on_data
from .tracks import Tracks

# The evidence for adhesion is significant above 1. Up to this value it is so weak that the null
# model is reported if the fit with adhesion does not converge, or leaves it near zero.
WEAK_EVIDENCE = 1.5
# Cells are taken to come and go only if that lowers the loss by this many residuals' variances.
CLEARLY_BETTER = 10
ENOUGH_STEPS = 100  # So many must be left, if more are left out than usual.
MOST_MARGINS = 3  # In a view, the margin and the radius are found in at most so many turns.


class TrackFit:
    """A fit to one set of tracks.

    Args:
        problem: What is to be fitted.
        position_error: The standard deviation of a position's error, or None to fit it.
        tick: Called after each piece of work, for the progress bar.

    Attributes:
        problem: The problem as it is fitted. Its unknowns include any that the tracks called for.
    """

    def __init__(
        self, problem: Problem, position_error: float | None, tick: Callable[[], None]
    ) -> None:
        self.problem = problem
        self._position_error = position_error
        self._tick = tick
        tracks = Tracks(problem)
        choice = StepChoice(measure_stride(tracks))
        self._analyst = Analyst(tracks, choice, position_error, tick)
        self._regression: Regression = self._analyst.white  # Rival models are ranked on this one.
        self._remarks = [problem.stage.remark] if problem.stage else []
        self._check_that_tracks_are_long_enough()

        self._growth, remarks = fit_growth(tracks, choice.stride)
        self._remarks += remarks
        # The steps say nothing of growth, and persistence is settled along with the noise.
        unknowns = problem.unknowns
        apart = unknowns.places_of("persistence", *GROWTH)
        self._unknowns, _ = unknowns.holding(apart, np.zeros(len(unknowns)))

        cue, remarks = allow_for_shared_drift(self._analyst.white, self._unknowns)
        self._remarks += remarks
        if cue is not None:
            self._unknowns = self._unknowns.adding(cue)
            self._add_to_problem(cue)

    def estimate(self, rng: np.random.Generator) -> Estimate:
        """Fit the unknowns. Adhesion is reported as 0 unless the steps give evidence for it."""
        self._settle_cell_mass()
        if self._unknowns.frees_all_of("adhesion"):
            estimate = self._with_or_without_adhesion(rng)
        else:
            estimate = self._corrected(self._analyse_with_adhesion(), rng)
        if self._growth is not None:
            estimate = estimate.extended(*self._growth)
        for unknown in estimate.unknowns.each:
            self._add_to_problem(unknown)
        if self.problem.stage is not None:
            # The stage's own wandering leaves a steady drift unsure, however many cells show it.
            cues = estimate.unknowns.places_of("cue")
            of_stage = NORMAL_95 * self.problem.stage.drift_error / self.problem.time_per_frame
            estimate.errors[cues] = np.hypot(estimate.errors[cues], of_stage)
        on_data = remarks_on_data(self._analyst.tracks, self._analyst.choice)
        return dataclasses.replace(estimate, remarks=on_data + self._remarks + estimate.remarks)

    def search(self, unknowns: Unknowns) -> Optimum:
        """Return the least-squares optimum, which is quick to find but biased."""
        return self._analyst.search(self._regression, unknowns)

    def effective_variance(self, best: Optimum, other: Optimum) -> float:
        """Return the variance against which the losses of these two fits are to be judged."""
        return significance.effective_variance(self._regression, best, other)

    def comparable_losses(self, fits: Mapping[str, Optimum]) -> dict[str, float]:
        """Return a loss for each rival model, without most of the bias of least squares.

        The rivals' instruments are pooled, and each rival is refitted with that same pool. Its loss
        is the sum of squares of its residuals' projection on the pool: the part of them that the
        drift of some rival could still explain.
        """
        instruments = instrument_basis(self._regression, list(fits.values()))
        losses = {}
        for name, optimum in fits.items():
            refitted = two_stage_least_squares(self._regression, optimum, instruments)
            losses[name] = np.sum((instruments.T @ refitted.residual) ** 2)
        return losses

    def _with_or_without_adhesion(self, rng: np.random.Generator) -> Estimate:
        """Test for adhesion under the noise of the null model, and fit the model that passes."""
        unknowns = self._unknowns
        no_adhesion = unknowns.without_adhesion()
        null = self._analyst.analyse(no_adhesion)
        evidence, is_field = significance.check_for_adhesion(
            null.regression,
            best=self._analyst.search(null.regression, unknowns),
            null=self._analyst.search(null.regression, no_adhesion),
        )
        rival = self._fit_with_adhesion(null, evidence, rng) if evidence > 1 else None
        if rival is not None and (rival.doubted or not rival.may_be_zero("adhesion")):
            return rival

        limits = significance.adhesion_limits(null.regression, unknowns)
        if self._analyst.choice.unseen_reach:
            # Without adhesion, the cells beyond the edges of the view do not matter.
            self._leave_out_margin(0.0)
        null = self._analyst.analyse(no_adhesion, null)
        estimate = with_no_adhesion(self._corrected(null, rng), unknowns, limits)
        if _gathers_more_than_copies(estimate) and not is_field:
            # Adhesion that is too weak for single steps to show can still make cells gather.
            rival = rival or self._fit_with_adhesion(null, WEAK_EVIDENCE, rng)
            if rival is not None and _passes_every_check(rival):
                self._remarks.append(
                    "The cells have more close neighbours than free cells would, but their steps "
                    "show no pull. Weak adhesion would do that, and so would lanes that are "
                    "shorter than the fit takes them to be. So adhesion is neither shown nor "
                    "ruled out."
                )
                of_adhesion = unknowns.places_of("adhesion", *NEEDS_ADHESION)
                doubted = (*rival.doubted, *(unknowns.names[place] for place in of_adhesion))
                return dataclasses.replace(rival, doubted=doubted)
        if is_field and not estimate.misfit:
            self._remarks.append(
                "The cells head for certain places, as if up a gradient, and a fixed field like "
                "that explains their moves as well as adhesion does. The fit has no such field "
                "unless cue is given as a function, so the gradient may pass for persistence."
            )
        return estimate if rival is None else estimate.covering(rival)

    def _fit_with_adhesion(
        self, null: Analysis, evidence: float, rng: np.random.Generator
    ) -> Estimate | None:
        """Return the estimate, or None if the copies do not bear out a weak sign of adhesion."""
        is_weak = evidence <= WEAK_EVIDENCE
        try:
            estimate = self._corrected(self._analyse_with_adhesion(null), rng)
        except FitError:
            if is_weak:
                return None
            raise
        if is_weak:
            return None if estimate.doubted else estimate
        # Adhesion trades off with capacity, so its interval alone may reach zero.
        return dataclasses.replace(estimate, proven=(*estimate.proven, "adhesion"))

    def _analyse_with_adhesion(self, start: Analysis | None = None) -> Analysis:
        """Fit all unknowns. In a view, also find the margin that suits the radius."""
        analysis = self._without_small_peaks(self._analyst.analyse(self._unknowns, start))
        if not self.problem.is_view:
            return analysis
        for _ in range(MOST_MARGINS):
            margin = view.better_margin(analysis, self._analyst.choice)
            if margin is None:
                break
            self._leave_out_margin(margin)
            analysis = self._analyst.refine(analysis)
        return analysis

    def _without_small_peaks(self, analysis: Analysis) -> Analysis:
        """If the frames seem too far apart, see whether that holds only within tight groups."""
        analyst = self._analyst
        if not drift_kept(analysis).is_too_little:
            return analysis
        for spare_cells in SPARE_CELLS[1:]:
            choice = analyst.choice._replace(spare_cells=spare_cells)
            if len(choice.steps(analyst.tracks, analyst.tracks.x)) < ENOUGH_STEPS:
                break
            stricter = Analyst(analyst.tracks, choice, self._position_error, self._tick)
            trial = stricter.analyse(self._unknowns)
            if not drift_kept(trial).is_too_little:
                self._analyst = stricter
                return trial
        return analysis

    def _corrected(self, analysis: Analysis, rng: np.random.Generator) -> Estimate:
        self._regression = analysis.regression
        choice = self._analyst.choice
        try:
            estimate = Correction(analysis, choice, rng, self._tick).estimate()
        except FitError:
            if self.problem.is_view and view.is_too_narrow(analysis.parameters, choice):
                raise InputError(view.describe_narrowness(analysis.parameters)) from None
            raise
        return view.judged(estimate, self.problem, choice) if self.problem.is_view else estimate

    def _leave_out_margin(self, reach: float) -> None:
        choice = self._analyst.choice._replace(unseen_reach=reach)
        self._analyst = Analyst(self._analyst.tracks, choice, self._position_error, self._tick)

    def _add_to_problem(self, unknown: Unknown) -> None:
        unknowns = self.problem.unknowns
        if unknown.name not in unknowns.names:
            self.problem = dataclasses.replace(self.problem, unknowns=unknowns.adding(unknown))

    def _check_that_tracks_are_long_enough(self) -> None:
        if self._analyst.has_pairs:
            return
        if self.problem.unknowns.frees("persistence"):
            raise InputError(
                "Few cells are seen in three frames in a row, so the tracks cannot show "
                "persistence; do not free it."
            )
        if self._position_error is None:
            self._remarks.append(
                "The tracks are too short to show persistence or errors in the positions, so "
                "neither is assumed. Errors would pass for diffusion and adhesion; give their size "
                f"({option('position_error')})."
            )

    def _settle_cell_mass(self) -> None:
        """Decide what a cell weighs if the frames of a lane hold different numbers.

        If cells truly come and go, each keeps the mass that it has in the first frame. If the
        tracker only misses some, those that it finds stand for the whole mass.
        """
        analyst = self._analyst
        problem = self.problem
        sharing = analyst.tracks.sharing_their_mass()
        divides = self._growth is not None or problem.base.division_rate
        is_settled = "n_cells" in problem.given or divides or problem.is_view
        if is_settled or np.all(sharing.stands_for == 1):
            return
        if_sharing = Analyst(sharing, analyst.choice, self._position_error, self._tick)
        if_not = analyst.search(analyst.white, self._unknowns)
        loss = refine(if_sharing.white, if_not.unknowns, if_not.theta).loss

        counts = analyst.tracks.cells_per_scene
        how_many = f"The frames hold {counts.min():,} to {counts.max():,} cells."
        # A nearly steady number fits both ways alike. The first frame then has no claim to be
        # special, so sharing is the default.
        if loss - if_not.loss > CLEARLY_BETTER * if_not.loss / len(if_not.residual):
            self._remarks.append(
                f"{how_many} The fit is best if cells truly come and go, and are not just missed "
                f"by the tracker. So each cell always has 1/{problem.base.n_cells:,} of the mass."
            )
            return
        self._remarks.append(
            f"{how_many} The fit assumes that the tracker missed some, so the cells that it "
            "found share the whole mass. If the cells truly come and go, give their usual number "
            f"({option('n_cells')}), and each will always pull equally."
        )
        self._analyst = if_sharing


def _gathers_more_than_copies(estimate: Estimate) -> bool:
    """Whether the only misfit is that the cells have too many neighbours."""
    assert isinstance(estimate.picture, TrackPicture)
    checks = estimate.picture.comparisons
    failed = [name for name, check in checks.items() if check.verdict == DIFFERS]
    return failed == [PAIRS] and bool((checks[PAIRS].measured > checks[PAIRS].high).any())


def _passes_every_check(estimate: Estimate) -> bool:
    assert isinstance(estimate.picture, TrackPicture)
    checks = estimate.picture.comparisons.values()
    return not estimate.misfit and all(check.verdict == AGREES for check in checks)
