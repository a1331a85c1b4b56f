"""Drawing single cells: as lines over time, or in one frame as dots along the lane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from cellagents.drawing.labels import along_lane
from cellagents.drawing.styles import KeyEntry
from cellagents.output.units import Units
from cellagents.runs.frame import Frame, all_ids
from cellagents.runs.run import Run

from .cell_colours import Colouring

MOST_FRAMES = 600  # Trajectories pass through about so many frames at most.
MOST_BOLD_TRACKS = 50  # More trajectories than this are drawn thin and faint.
NOT_DRAWN = -1  # in place of a colour's index
DASHES = [(0, (8, 5))]  # These are in widths of the line, and so are long for a thin one.


def draw_tracks(ax: Axes, run: Run, max_cells: int, colouring: Colouring, units: Units) -> None:
    """Draw a sample of the cells as lines. Each step of a line has the cell's colour at its end."""
    parameters = run.model.parameters
    stride = 1 + len(run.frames) // MOST_FRAMES
    frames = [*run.frames[:-1:stride], run.frames[-1]]
    ids = np.sort(np.random.default_rng(0).permutation(all_ids(frames))[:max_cells])
    positions, colours, jumps = _follow_cells(ids, frames, colouring)
    times = units.t(np.array([frame.t for frame in frames]))

    # On a ring, a step of over half its length has crossed the seam, and is left out. So is a step
    # to or from a frame without the cell, since its length is NaN.
    longest_step = parameters.half_length if parameters.periodic else np.inf
    is_drawn = np.abs(np.diff(positions)) < longest_step
    is_drawn &= np.diff(jumps) == 0  # A cell that has jumped did not walk that way.

    x = units.x(positions)
    step_colours = np.where(is_drawn, colours[:, 1:], NOT_DRAWN).astype(int)
    is_crowded = len(ids) > MOST_BOLD_TRACKS
    if colouring.is_by_attribute:
        _add_steps_cell_by_cell(ax, times, x, step_colours, colouring.key, is_crowded)
    else:
        _add_lines_colour_by_colour(ax, times, x, step_colours, colouring.key, is_crowded)

    for index, entry in enumerate(colouring.key):
        if entry.label and (step_colours == index).any():
            # This empty line gives the legend an entry that is neither thin nor faint.
            ax.plot([], [], color=entry.colour, linestyle=entry.linestyle, label=entry.label)


def _add_lines_colour_by_colour(
    ax: Axes,
    times: np.ndarray,
    x: np.ndarray,
    step_colours: np.ndarray,
    key: list[KeyEntry],
    is_crowded: bool,
) -> None:
    """This is quick for a few colours, and keeps the dashes of a line in rhythm."""
    for index, entry in enumerate(key):
        lines = [
            _broken_line(times, x[cell], step_colours[cell] == index) for cell in range(len(x))
        ]
        collection = LineCollection(
            lines,
            colors=entry.colour,
            linestyles=DASHES if entry.linestyle == "dashed" and is_crowded else entry.linestyle,
            linewidths=0.4 if is_crowded else 1.2,
            alpha=0.55 if is_crowded else 0.9,
            rasterized=True,
        )
        ax.add_collection(collection)


def _add_steps_cell_by_cell(
    ax: Axes,
    times: np.ndarray,
    x: np.ndarray,
    step_colours: np.ndarray,
    key: list[KeyEntry],
    is_crowded: bool,
) -> None:
    """In this order no colour lies on top of the others, which would make it look commoner."""
    points = np.stack([np.broadcast_to(times, x.shape), x], axis=-1)
    steps = np.stack([points[:, :-1], points[:, 1:]], axis=2)  # cell, step, its two ends, (t, x)
    is_drawn = step_colours != NOT_DRAWN
    palette = to_rgba_array([entry.colour for entry in key])
    collection = LineCollection(
        list(steps[is_drawn]),
        colors=palette[step_colours[is_drawn]],
        linewidths=0.6 if is_crowded else 1.2,
        capstyle="round",  # Without it, a gap would show at each bend.
        rasterized=True,
    )
    ax.add_collection(collection)


def _follow_cells(ids: np.ndarray, frames: list[Frame], colouring: Colouring) -> np.ndarray:
    """These cells' positions, colour indices and numbers of jumps so far.

    Each of the three has the shape (cells, frames), and is NaN where the cell is not alive.
    """
    followed = np.full((3, len(ids), len(frames)), np.nan)
    positions, colours, jumps = followed
    for column, frame in enumerate(frames):
        is_alive = np.isin(ids, frame.ids)
        cells = np.searchsorted(frame.ids, ids[is_alive])
        positions[is_alive, column] = frame.positions[cells]
        colours[is_alive, column] = colouring.indices(frame, cells)
        jumps[is_alive, column] = frame.jump_counts()[cells]
    return followed


def _broken_line(times: np.ndarray, x: np.ndarray, is_drawn: np.ndarray) -> np.ndarray:
    """The points (t, x) of a line that has only those steps between frames that are drawn.

    Matplotlib lifts the pen at NaN. One such line is far faster to draw than each stretch alone.
    """
    points = np.column_stack([times, x])
    starts_step = np.append(is_drawn, False)
    ends_step = np.insert(is_drawn, 0, False)
    is_on_line = starts_step | ends_step
    # The pen is lifted after each point that ends a drawn step and starts none.
    ends_stretch = (ends_step & ~starts_step)[is_on_line]
    places_of_breaks = np.flatnonzero(ends_stretch) + 1
    return np.insert(points[is_on_line], places_of_breaks, np.nan, axis=0)


def draw_dots(ax: Axes, frame: Frame, max_cells: int, colouring: Colouring, units: Units) -> None:
    """Draw a sample of one frame's cells along the lane, at random heights that keep them apart."""
    rng = np.random.default_rng(0)
    cells = rng.permutation(len(frame.ids))[:max_cells]
    colours = colouring.indices(frame, cells)
    for index, entry in enumerate(colouring.key):
        x = units.x(frame.positions[cells[colours == index]])
        ax.plot(
            x,
            rng.random(len(x)),
            entry.marker,
            color=entry.colour,
            markersize=3 if entry.marker == "o" else 4.5,
            markeredgewidth=0,
            label=entry.label if len(x) else "",
            rasterized=True,
        )
    along_lane(ax, frame.parameters.half_length, units)
    ax.set(ylim=(-0.1, 1.1), yticks=[], ylabel="cells")
