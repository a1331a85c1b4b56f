"""Checks of a fit to frames: whether they are close enough in time, and what the residuals show."""

import numpy as np

from ..snapshots import FramePicture, Profiles
from ..unknowns import TIMELESS, Unknowns
from .prediction import Predictor, solve_pde

# The model has settled if the change still to come is under this share of the whole change.
SETTLED = 0.02

TOO_FAR_APART = (
    "The frames are too far apart: by the second the model has all but settled, so the data show "
    "where it ends and not how fast it gets there. Image earlier."
)


def has_settled_by_second_frame(picture: FramePicture) -> bool:
    """Whether the fitted PDE all but stops changing after the second frame."""
    densities = picture.densities
    whole_change = _distance(densities[0], densities[-1])
    if len(densities) > 2:
        last = densities[-1]
    else:
        # There is no third frame, so ask the model what as long again would change.
        last = solve_pde(densities[1], picture.parameters, picture.snapshots.problem.times)[-1]
    return _distance(densities[1], last) < SETTLED * whole_change


def _distance(before: np.ndarray, after: np.ndarray) -> float:
    """Measure how far mass has moved, by the area between two cumulative densities.

    Factors of the bins' width are left out, since distances are only compared with each other.
    """
    return np.abs(np.cumsum(after - before, axis=1)).sum()


def names_of_rates(unknowns: Unknowns) -> tuple[str, ...]:
    """Return the unknowns with time in their dimension, which a settled state cannot show."""
    return tuple(unknown.name for unknown in unknowns.each if unknown.parameter not in TIMELESS)


def remarks_on_residuals(
    predictor: Predictor, pictures: list[FramePicture], predicted: np.ndarray
) -> list[str]:
    """Say if the residuals are large or systematic, unless they are negligible beside the data."""
    residual = predictor.target - predicted
    size = predictor.target_size
    remarks = []

    change = predictor.target - np.concatenate([_if_nothing_moved(each) for each in pictures])
    unexplained = residual @ residual / max(np.sum(change**2), 1e-300)
    if unexplained > 0.5 and residual.std() > 1e-4 * size:
        remarks.append(
            f"The fit explains only {max(1 - unexplained, 0):.0%} of the change since the first "
            "frame; the rest is noise, or something that the model lacks."
        )

    # The residuals of cells are cumulative, and so are always correlated.
    if isinstance(predictor.lanes[0], Profiles) and residual.std() > 0.01 * size:
        correlation = np.corrcoef(residual[1:], residual[:-1])[0, 1]
        # By chance alone, a correlation of n residuals is about 1 / √n.
        if correlation > max(0.3, 3 / np.sqrt(len(residual))):
            remarks.append(
                f"Neighbouring residuals are correlated ({correlation:.2f}), so the model may miss "
                "something. The intervals are wider for it."
            )
    return remarks


def _if_nothing_moved(picture: FramePicture) -> np.ndarray:
    """Return the later frames' numbers for a density that stays as it started."""
    snapshots, parameters, densities, *_ = picture
    later = range(1, len(densities))
    return np.concatenate([snapshots.observe(densities[0], k, parameters) for k in later])
