"""What both methods of fitting hand back, before it is put into words."""

import dataclasses
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pde_companion import InputError

from .snapshots import FramePicture
from .track_picture import TrackPicture
from .uncertainty import NORMAL_95, correlation_of
from .unknowns import Unknown, Unknowns
from .wells import Findings


class FitError(InputError):
    """The fit did not converge, so there is no number to give."""


class Optimum(NamedTuple):
    """The best theta that a search found, and the residuals there."""

    unknowns: Unknowns
    theta: np.ndarray
    residual: np.ndarray

    @property
    def loss(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residual @ self.residual)


@dataclass
class Estimate:
    """Fitted numbers with their uncertainty.

    Attributes:
        unknowns: What the numbers stand for.
        theta: The numbers of the reference condition. They may lie a little outside their bounds.
        errors: Half the width of each 95% interval for these very wells, and so about two standard
            errors. It is infinite where the data say nothing.
        correlation: The correlation matrix of the numbers' errors.
        findings: What the wells' scatter adds to that, and how the conditions compare.
        picture: What the figure draws.
        remarks: Sentences for the user.
        doubted: The unknowns that a remark has ruled out, however narrow their intervals.
        position_error: For tracks, the standard deviation of the error in a position.
        misfit: A sentence on what the model does not describe, or "" if it passed its checks.
        proven: The parameters that a test has shown not to be zero, however wide their intervals.
    """

    unknowns: Unknowns
    theta: np.ndarray
    errors: np.ndarray
    correlation: np.ndarray
    findings: Findings
    picture: TrackPicture | FramePicture
    remarks: list[str] = field(default_factory=list)
    doubted: tuple[str, ...] = ()
    position_error: float | None = None
    misfit: str = ""
    proven: tuple[str, ...] = ()

    def may_be_zero(self, parameter: str) -> bool:
        """Whether the parameter is free in all its entries, and may be zero in all conditions."""
        if not self.unknowns.frees_all_of(parameter) or parameter in self.findings.shown_elsewhere:
            return False
        places = self.unknowns.places_of(parameter)
        values = self.unknowns.clip(self.theta)[places]
        if not values.any():
            return True
        if parameter in self.proven:
            return False
        # A matrix can be far from zero although each entry alone might be zero, so the interval
        # decides only for a single number.
        return len(places) == 1 and bool(values[0] <= self.errors[places[0]])

    def covering(self, rival: "Estimate") -> "Estimate":
        """Return the estimate with intervals so wide that they hold those of a rival model too."""
        errors = self.errors.copy()
        theirs = rival.unknowns.clip(rival.theta)
        for name, number, error in zip(rival.unknowns.names, theirs, rival.errors, strict=True):
            if name in self.unknowns.names:
                place = self.unknowns.names.index(name)
                errors[place] = max(errors[place], abs(number - self.theta[place]) + error)
        findings = self.findings.covering(rival.findings)
        return dataclasses.replace(self, errors=errors, findings=findings)

    def extended(
        self,
        further: tuple[Unknown, ...],
        theta: np.ndarray,
        errors: np.ndarray,
        findings: Findings,
    ) -> "Estimate":
        """Return the estimate with further unknowns, which were fitted apart from these."""
        correlation = np.eye(len(self.theta) + len(theta))
        correlation[: len(self.theta), : len(self.theta)] = self.correlation
        return dataclasses.replace(
            self,
            unknowns=Unknowns((*self.unknowns.each, *further), self.unknowns.fixed),
            theta=np.append(self.theta, theta),
            errors=np.append(self.errors, errors),
            correlation=correlation,
            findings=self.findings.joined(findings),
        )


def estimate_of(
    unknowns: Unknowns,
    theta: np.ndarray,
    varied: Unknowns,
    numbers: np.ndarray,
    covariance: np.ndarray,
    findings: Findings,
    picture: TrackPicture | FramePicture,
) -> Estimate:
    """Put the unknowns that were `varied` back among those that were held as in theta.

    `numbers` and `covariance` are of a joint vector, which begins with the varied ones.
    """
    places = [unknowns.names.index(name) for name in varied.names]
    covariance = covariance[: len(places), : len(places)]
    theta = theta.copy()
    theta[places] = numbers[: len(places)]
    errors = np.full(len(unknowns), np.inf)
    variances = np.diag(covariance)
    errors[places] = np.where(variances > 0, NORMAL_95 * np.sqrt(np.abs(variances)), np.inf)
    correlation = np.eye(len(unknowns))
    correlation[np.ix_(places, places)] = correlation_of(covariance)
    return Estimate(unknowns, theta, errors, correlation, findings, picture)


def with_no_adhesion(null: Estimate, unknowns: Unknowns, limits: np.ndarray | float) -> Estimate:
    """Restate the estimate of the null model, which has no adhesion, in terms of all the unknowns.

    Adhesion becomes 0 ± `limits`. What has no effect without it gets an infinite error.
    """
    # The null model may have gained unknowns as it was fitted, and settled some keywords.
    further = [each for each in null.unknowns.each if each.name not in unknowns.names]
    boundary = null.unknowns.parameters(null.theta).boundary
    unknowns = Unknowns((*unknowns.each, *further), unknowns.fixed).fixing(boundary=boundary)
    theta = unknowns.typical_theta()
    errors = np.full(len(unknowns), np.inf)
    correlation = np.eye(len(unknowns))

    # Theta holds 1/K, so 0 there means no saturation.
    theta[unknowns.places_of("adhesion", "capacity")] = 0
    errors[unknowns.places_of("adhesion")] = limits

    fitted = [unknowns.names.index(name) for name in null.unknowns.names]
    theta[fitted] = null.theta
    errors[fitted] = null.errors
    correlation[np.ix_(fitted, fitted)] = null.correlation
    return dataclasses.replace(
        null, unknowns=unknowns, theta=theta, errors=errors, correlation=correlation
    )
