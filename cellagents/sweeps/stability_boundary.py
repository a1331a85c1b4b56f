"""Drawing the linear stability boundary over a sweep's plot.

On one side of the boundary small ripples in an even density grow, so the cells gather. On the other
they decay. The boundary is where `instability_margin` passes through zero. It comes from theory,
and uses none of the sweep's measurements.
"""

import contextlib

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from cellagents.drawing.colours import COLOURS
from pde_companion.inputs.checks import InputError
from pde_companion.inputs.declarations import PlainValue
from pde_companion.inputs.dotted_keywords import parameter_of
from pde_companion.parameters import Parameters
from pde_companion.stability import instability_margin

from .sweep_axis import SweepAxis
from .sweep_result import SweepResult

# The number of points along each axis at which the margin is computed. Several types need the
# eigenvalues of a matrix at every point, so their diagram gets fewer.
POINTS_FOR_CURVE = 400
POINTS_FOR_DIAGRAM = 50
POINTS_FOR_DIAGRAM_OF_TYPES = 20


def draw_boundary_on_curve(result: SweepResult, ax: Axes, axis: SweepAxis) -> None:
    """Draw a vertical line wherever the stability changes along the one varied parameter."""
    margins = _margins(result, [axis], POINTS_FOR_CURVE)
    if margins is None:
        return
    grid = axis.fine_grid(POINTS_FOR_CURVE)
    is_unstable = margins > 0
    label: str | None = _label(result)
    for index in np.flatnonzero(is_unstable[:-1] != is_unstable[1:]):
        halfway = grid[index : index + 2].mean()
        ax.axvline(halfway, color=COLOURS["repelled"], linestyle=":", label=label)
        label = None  # The legend needs only one entry.


def draw_boundary_on_diagram(
    result: SweepResult, ax: Axes, x_axis: SweepAxis, y_axis: SweepAxis
) -> None:
    """Draw the contour on which the margin is zero, in the plane of the two varied parameters."""
    count = POINTS_FOR_DIAGRAM if result.parameters.n_types == 1 else POINTS_FOR_DIAGRAM_OF_TYPES
    margins = _margins(result, [x_axis, y_axis], count)
    if margins is None:
        return
    # A white line with a black outline shows against every colour of the diagram.
    outline: list[patheffects.AbstractPathEffect] = [
        patheffects.withStroke(linewidth=4, foreground="black")
    ]
    x = x_axis.fine_grid(count)
    y = y_axis.fine_grid(count)
    contour = ax.contour(x, y, margins.T, levels=[0], colors="white", linewidths=2)
    contour.set_path_effects(outline)
    # A contour gets no entry in the legend, so an empty line stands for it.
    ax.plot([], [], color="white", linewidth=2, path_effects=outline, label=_label(result))


def _label(result: SweepResult) -> str:
    conditions = []
    if not result.parameters.periodic:
        conditions.append("for the periodic domain")
    if result.parameters.persistence:
        conditions.append("without persistence")
    if not conditions:
        return "linear stability boundary"
    return f"linear stability boundary (exact only {', '.join(conditions)})"


def _margins(result: SweepResult, axes: list[SweepAxis], count: int) -> np.ndarray | None:
    """The instability margin on a grid with `count` points along each axis.

    It is None if the theory does not cover this sweep, or if no boundary crosses the plot.
    """
    if not all(_is_continuous(axis) for axis in axes) or callable(result.parameters.cue):
        return None
    fixed = Parameters.pick(result.parameters.as_dict()) | _fixed_entries(result)
    if not _describes_every_run(result, fixed):
        return None

    grids = {axis.name: axis.values_at(axis.fine_grid(count)) for axis in axes}
    margins = np.full([count] * len(axes), np.nan)
    for indices in np.ndindex(margins.shape):
        point = {name: grids[name][index] for name, index in zip(grids, indices, strict=True)}
        # Where the values make no valid model, the margin stays NaN and nothing is drawn.
        with contextlib.suppress(InputError):
            margins[indices] = instability_margin(Parameters.from_keywords(fixed | point))
    changes_sign = (margins > 0).any() and (margins <= 0).any()
    return margins if changes_sign else None


def _is_continuous(axis: SweepAxis) -> bool:
    """Whether the axis is a range of numbers for one of the parameters that the theory takes."""
    is_range = axis.is_numeric and len(axis.values) > 1
    return is_range and parameter_of(axis.name) in Parameters.declarations()


def _fixed_entries(result: SweepResult) -> dict[str, PlainValue]:
    """The entries that stayed fixed while their parameter was varied.

    The result does not list them. They show in its table as columns that are constant, and so do
    not follow the column of their parameter.
    """
    table = result.results
    parameters = result.parameters
    fixed = []
    for name in result.vary:
        if "." in name or not parameters.declarations()[name].per:
            continue
        for entry in parameters.entry_names(name):
            if entry not in table or entry in result.vary:
                continue
            if table[entry].nunique() == 1 and (table[entry] != table[name]).any():
                fixed.append(entry)
    return parameters.flat(fixed)


def _describes_every_run(result: SweepResult, fixed: dict[str, PlainValue]) -> bool:
    """Whether each run's parameters are the `fixed` ones together with its varied values.

    They need not be, since a subclass may compute other parameters from the varied ones.
    """
    for row in result.results.drop_duplicates(list(result.vary)).to_dict("records"):
        varied = {name: row[name] for name in result.vary}
        expected = Parameters.from_keywords(fixed | varied).plain()
        for name, value in expected.items():
            is_comparable = isinstance(value, float) and name in row and name not in varied
            if is_comparable and row[name] != value:
                return False
    return True
