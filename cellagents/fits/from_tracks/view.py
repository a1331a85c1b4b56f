"""Fitting a view of part of a longer lane.

Only a cell that is further than the radius from both edges has all its neighbours in sight. So a
*margin* along each edge is left out of the steps, although its cells still pull. The margin depends
on the radius, which is itself fitted.
"""

import dataclasses

from cellagents.output.option_names import option
from cellagents.parameters import CellParameters

from ..estimate import Estimate
from ..problem import Problem
from .analysis import Analysis
from .steps import StepChoice

SPARE = 1.15  # The margin is so many times a fitted radius, which may be a little short.
LARGEST_MARGIN = 0.8  # as a share of half the view's width


def better_margin(analysis: Analysis, choice: StepChoice) -> float | None:
    """Return the margin that suits the fitted radius, or None if the present one will do."""
    fitted = analysis.parameters
    if not fitted.adhesion:
        return None
    wanted = fitted.radius
    if analysis.optimum.unknowns.frees("radius"):
        wanted = min(SPARE * fitted.radius, LARGEST_MARGIN * fitted.half_length)
    return None if 0.9 < choice.unseen_reach / wanted < 1.2 else wanted


def is_too_narrow(fitted: CellParameters, choice: StepChoice, error: float = 0.0) -> bool:
    """Whether the radius, plus its error, reaches beyond the widest margin that has room."""
    widest = max(choice.edge_margin, LARGEST_MARGIN * fitted.half_length)
    return bool(fitted.adhesion) and fitted.radius + error > widest


def describe_narrowness(fitted: CellParameters) -> str:
    return (
        f"The cells seem to pull over {fitted.radius:.2g}, and the view is only "
        f"{2 * fitted.half_length:.3g} wide, so hardly any cell has all its neighbours in sight. "
        "That leaves the drift unknown; image more of the lane."
    )


def judged(estimate: Estimate, problem: Problem, choice: StepChoice) -> Estimate:
    """Say what was left out, and rule out the drift's numbers if the view is too narrow."""
    unknowns = estimate.unknowns
    fitted = unknowns.parameters(estimate.theta)
    error = estimate.errors[unknowns.places_of("radius")].sum()
    if is_too_narrow(fitted, choice, error):
        remark = describe_narrowness(fitted)
        of_drift = [unknowns.names[place] for place in unknowns.drift_places()]
        # The view is at fault for any misfit, and not the model.
        estimate = dataclasses.replace(estimate, doubted=(*estimate.doubted, *of_drift), misfit="")
    elif fitted.adhesion:
        remark = (
            f"Cells within {choice.edge_margin:.3g} of the view's edges pull on the others, but "
            "their own steps are left out, since some of their neighbours are out of sight."
        )
        if problem.is_left_at_default("mass") and "n_cells" not in problem.given:
            remark += (
                " The cells first in view have the mass 1, so adhesion and capacity depend on the "
                f"view's width; with {option('mass', 'initial')} they do not."
            )
    elif problem.unknowns.frees("adhesion"):
        remark = (
            "A view shows little of a pull that reaches over a good part of its width, so there "
            "may be such adhesion unseen."
        )
    else:
        return estimate
    return dataclasses.replace(estimate, remarks=[*estimate.remarks, remark])
