"""Remarks on a fit to tracks: what was left out, and what the steps say against its settings."""

from typing import NamedTuple

import numpy as np

from cellagents.output.option_names import option

from ..unknowns import Unknowns
from .analysis import Analysis
from .noise_fit import Noise
from .regression import Regression
from .steps import StepChoice
from .tracks import NO_ROW, Tracks

# Frames are far apart, or too far, if a cell keeps less than this share of its drift between two.
FAR = 0.88
TOO_FAR = 0.6
SHARED_TOO_FAR = 0.7
# A position error matters if its variance is over this share of a step's mean square.
NOTABLE_ERROR = 0.02


class DriftKept(NamedTuple):
    """The share of a cell's drift, apart from the mean drift, that is left a frame later.

    Attributes:
        whole: Of all its drift.
        shared: Of the drift that it shares with the cells beside it, on which the fit rests.
    """

    whole: float
    shared: float

    @property
    def is_too_little(self) -> bool:
        return self.whole < TOO_FAR and self.shared < SHARED_TOO_FAR

    def remarks(self) -> list[str]:
        share = max(self.whole, 0)
        loss_of_drift = (
            "Cells pass each other between two frames, which changes the pull on them: only "
            f"{share:.0%} of it stays the same."
        )
        if self.is_too_little:
            return [f"The frames are too far apart. {loss_of_drift} Image more often."]
        if self.whole < FAR:
            return [
                f"The frames are far apart, but close enough for a fit. {loss_of_drift} The values "
                "are corrected for that, by simulating the model."
            ]
        return []


def drift_kept(analysis: Analysis) -> DriftKept:
    """Regress the drift at each step's end on that at its start.

    Errors in the positions would flatten an ordinary regression. So with such errors, the drift one
    frame before the start serves as an instrument.
    """
    _, noise, regression, drift = analysis
    before = regression.tracks.before
    ends = regression.steps
    starts = before[ends]
    earlier = starts
    has_earlier = before[starts] != NO_ROW
    if noise.model.error_variance > NOTABLE_ERROR * noise.step_variance and has_earlier.any():
        ends = ends[has_earlier]
        starts = starts[has_earlier]
        earlier = before[starts]

    def slope(instrument: np.ndarray) -> float:
        centred = instrument[earlier] - instrument[earlier].mean()
        with_start = centred @ drift[starts]
        if np.ptp(drift) > 0 and with_start > 0:
            return float(centred @ drift[ends] / with_start)
        return 1.0

    shared = regression.local_averages(drift[None], analysis.parameters)[0]
    return DriftKept(slope(drift), slope(shared))


def remarks_on_data(tracks: Tracks, choice: StepChoice) -> list[str]:
    """Say what was mended in the tracks or left out of them, and if their labels look wrong."""
    remarks = list(tracks.remarks)
    starts = tracks.before[tracks.step_ends]
    share_near_peaks = choice.near_peaks(tracks, tracks.x)[starts].mean()
    if share_near_peaks > 0.1:
        remarks.append(
            f"{share_near_peaks:.0%} of the steps from frame to frame are left out, and the fit "
            "allows for that. Those steps begin in or beside a clump so narrow that a cell crosses "
            "it between two frames."
        )
    if _never_pass_each_other(tracks, choice.stride):
        remarks.append(
            "No two cells ever pass each other, so the labels may only number them from left to "
            f"right in each frame. If so, this fit is wrong; give {option('track_column', 'none')}."
        )
    return remarks


def _never_pass_each_other(tracks: Tracks, stride: float) -> bool:
    """Whether many neighbours all keep their order, though they move more than their spacing."""
    ends = tracks.step_ends
    starts = tracks.before[ends]
    # A scene's rows are sorted by position, so two cells have crossed if their start rows descend.
    in_same_scene = np.diff(tracks.scene[ends]) == 0
    have_crossed = np.diff(starts)[in_same_scene] < 0
    if len(have_crossed) <= 200 or have_crossed.any():
        return False
    return bool(stride > np.median(np.diff(tracks.x[ends])[in_same_scene]))


def remarks_on_position_error(variance: float, half_width: float) -> list[str]:
    """Report a fitted position error, if its variance ± `half_width` can be told from zero."""
    if variance > half_width:
        low, high = np.sqrt([variance - half_width, variance + half_width])
        return [
            f"The fit allows for an error in the positions of {np.sqrt(variance):.3g} "
            f"({low:.3g} to {high:.3g})."
        ]
    return []


def remarks_on_diffusion(
    regression: Regression, noise: Noise, unknowns: Unknowns, residual: np.ndarray
) -> list[str]:
    """Say if the whitened residuals speak against the way in which diffusion was fixed or freed."""
    tracks = regression.tracks
    kinds = tracks.kinds[regression.steps]
    if not unknowns.frees("diffusion"):
        fitted = noise.model.diffusions[kinds].mean()
        fixed = tracks.problem.base.diffusions[kinds].mean()
        # The ratio's logarithm has a standard error of some 2 / √n. We allow five of those.
        factor = np.exp(max(0.2, 10 / np.sqrt(len(kinds))))
        if not fixed / factor < fitted < fixed * factor:
            return [
                f"The steps show a diffusion of about {fitted:.2g}, and not the fixed {fixed:.2g}; "
                "free it."
            ]
    if "diffusion" in unknowns.names:
        counts = np.bincount(kinds)
        variances = np.bincount(kinds, residual**2)[counts > 300] / counts[counts > 300]
        if len(variances) and variances.max() > 1.4 * variances.min():
            return [
                "The types jitter unequally, and diffusion is their mean; free diffusion.NAME for "
                "each instead."
            ]
    return []
