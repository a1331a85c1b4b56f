"""A movie of a run: its cells as dots, above their histogram and the PDE."""

import shutil
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch
from PIL import Image

from cellagents.drawing.labels import along_lane
from cellagents.drawing.layout import evenly_chosen, prepare
from cellagents.drawing.panel_remarks import RemarksText, height_of
from cellagents.drawing.styles import (
    FAINT_INK,
    FINE_CURVE,
    DensityStyle,
    density_styles,
)
from cellagents.output.files import PathLike, check_free, whole_file
from cellagents.output.progress import Bar
from cellagents.output.units import rounded
from cellagents.runs.frame import Frame
from cellagents.runs.run import Run
from pde_companion import InputError

from .captions import describe_moment, describe_run
from .cell_colours import Colouring, colouring_of
from .pde_overlay import density_ceiling, overlay_remarks, pde_curves, summit

FRAMES_PER_SECOND = 20
MOST_FRAMES = 301
MOST_DOTS = 1500
WIDTH = 800  # pixels
HEIGHT = 450
DPI = 100
GIF_COLOURS = 128
MARKER_AREAS = {"o": 12, "X": 24}  # A cross must be larger than a disc to be told from one.

# The fractional parts of a cell's id times such a number are spread evenly over [0, 1). They serve
# as random numbers that stay with the cell from frame to frame.
HEIGHT_MULTIPLIER = 0.618034
ORDER_MULTIPLIER = 0.754878


def save_movie(
    run: Run,
    path: PathLike,
    *,
    colour_by: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write a movie of the cells, their histogram and the PDE, at 20 frames a second.

    Args:
        run: The run. If it has more than 301 frames, that many are chosen evenly.
        path: A name that ends in `.gif`, or in `.mp4` if the program ffmpeg is installed.
        colour_by: An attribute that the run has recorded, by which to colour the cells. Numbers get
            a colour bar. Words, or True and False, get a colour each.
        overwrite: Whether an existing file may be replaced.
        progress: Whether to show a progress bar.

    Raises:
        InputError: If the name has another ending, ffmpeg is missing, or the path is taken.

    Example:
        >>> from cellagents import CellModel, Run, plots
        >>> run = Run(CellModel(n_cells=50, rng=1), record_every=0.1)
        >>> run.advance_to(0.3)
        >>> plots.save_movie(run, "run.gif")
    """
    path = Path(path)
    check_movie(path, overwrite)
    frames = [run.frames[index] for index in evenly_chosen(len(run.frames), MOST_FRAMES)]
    colouring = colouring_of(run.frames, colour_by, run.units)
    pictures = Bar(
        _pictures(run, frames, colouring),
        desc="movie",
        total=len(frames),
        disable=not progress,
        unit="frame",
    )
    with whole_file(path, overwrite) as draft:
        if path.suffix.lower() == ".gif":
            _write_gif(pictures, draft)
        else:
            _write_mp4(pictures, draft)


def check_movie(path: Path, overwrite: bool) -> None:
    """Refuse, before any work, a movie that could not be written."""
    suffix = path.suffix.lower()
    if suffix not in (".gif", ".mp4"):
        raise InputError(f"The movie's name is {path.name!r}; end it in .gif or .mp4.")
    if suffix == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError(
            f"{path.name} needs ffmpeg, which is not installed; "
            "install it, or end the name in .gif."
        )
    check_free([path], overwrite)


# Drawing the pictures


def _pictures(run: Run, frames: list[Frame], colouring: Colouring) -> Iterator[Image.Image]:
    """A picture of each frame, by blitting: the axes are drawn once, and then only what moves."""
    figure = Figure(figsize=(WIDTH / DPI, HEIGHT / DPI), dpi=DPI, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[1, 3.5])
    dots = _DotsPanel(prepare(upper), run, frames, colouring)
    density = _DensityPanel(prepare(lower), run, frames)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)

    moving = [*dots.scatters.values(), *density.moving_artists()]
    for artist in moving:
        artist.set_animated(True)  # This leaves it out of the background.
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    for frame, remarks in zip(frames, density.remarks_by_frame, strict=True):
        dots.show(frame)
        density.show(frame)
        density.remarks.show(remarks)
        canvas.restore_region(background)
        for artist in moving:
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


class _DotsPanel:
    """The upper panel: a dot for each cell, at a height that only keeps the dots apart."""

    def __init__(self, ax: Axes, run: Run, frames: list[Frame], colouring: Colouring) -> None:
        self.units = run.units
        self.colouring = colouring
        key = colouring.key
        self.palette = [entry.colour for entry in key]
        self.markers = np.array([entry.marker for entry in key])
        # Of many cells, only those are shown whose id is a multiple of this.
        self.id_stride = 1 + max(len(frame.ids) for frame in frames) // MOST_DOTS
        # A scatter has one shape of marker, but can have many colours.
        self.scatters = {
            marker: ax.scatter([], [], s=MARKER_AREAS[marker], marker=marker, lw=0, alpha=0.8)
            for marker in dict.fromkeys(self.markers.tolist())
        }
        if run.model.parameters.n_types == 1 or colouring.is_by_attribute:
            # These explain the dots in the legend. With several types, the bars already do.
            for index in np.unique(np.concatenate([self._looks(frame)[1] for frame in frames])):
                label, colour, marker, _ = key[index]
                ax.plot([], [], marker, markersize=6, markeredgewidth=0, color=colour, label=label)
        colouring.add_colour_bar(ax)
        ax.set(ylim=(-0.1, 1.1), yticks=[], ylabel="cells")
        ax.set_title(describe_run(run), fontsize=9, color=FAINT_INK, wrap=True)

    def show(self, frame: Frame) -> None:
        cells, looks = self._looks(frame)
        x = self.units.x(frame.positions[cells])
        heights = frame.ids[cells] * HEIGHT_MULTIPLIER % 1
        for marker, scatter in self.scatters.items():
            has_marker = self.markers[looks] == marker
            scatter.set_offsets(np.column_stack([x, heights])[has_marker])
            scatter.set_facecolor(np.take(self.palette, looks[has_marker]).tolist())

    def _looks(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """The cells that are drawn, and for each the index of its entry in the key."""
        cells = np.flatnonzero(frame.ids % self.id_stride == 0)
        # The dots are shuffled, or those of the last type would cover all others.
        cells = cells[np.argsort(frame.ids[cells] * ORDER_MULTIPLIER % 1)]
        return cells, self.colouring.indices(frame, cells)


class _TypeArtists(NamedTuple):
    """What shows the density of one cell type. `pde_overlay.py` explains the PDE's two lines."""

    bars: StepPatch
    fine_line: Line2D
    main_line: Line2D


class _DensityPanel:
    """The lower panel: each type's histogram and PDE, with the time above and remarks below."""

    def __init__(self, ax: Axes, run: Run, frames: list[Frame]) -> None:
        parameters = run.model.parameters
        self.run = run
        self.scale = run.units.factor("density")
        # All frames have the same bins. They suit the last, unless that is far too fine at first.
        self.bins = min(frames[-1].fitting_bins(), 2 * frames[0].fitting_bins())
        _, edges = frames[0].histogram(self.bins)
        self.edges = run.units.x(edges)

        self.types = [self._add_type(ax, style) for style in density_styles(parameters)]
        parts = (part for frame in frames for part in frame.by_type())
        if any(pde_curves(part, self.bins).is_averaged for part in parts):
            self.types[-1].fine_line.set_label(FINE_CURVE["label"])
        self.top = self.scale * max(density_ceiling(frame, self.bins) for frame in frames)
        along_lane(ax, parameters.half_length, run.units)
        ax.set(ylim=(0, self.top), ylabel=run.units.label("density u", "density"))

        # The layout is made only once, so these texts start with what takes the most room.
        self.clock = ax.set_title(describe_moment(run, frames[0], run.units), loc="left")
        self.summit = ax.set_title("", loc="right", fontsize="small", color=FAINT_INK)
        self.remarks_by_frame = [
            overlay_remarks(run.model, frame, self.bins, run.units) for frame in frames
        ]
        self.remarks = RemarksText(ax, [])
        self.remarks.set_text(max(map(self.remarks.text_of, self.remarks_by_frame), key=height_of))

    def moving_artists(self) -> list[Artist]:
        """From back to front, so that no type's bars cover another's lines."""
        return [
            *(artists.bars for artists in self.types),
            *(artists.fine_line for artists in self.types),
            *(artists.main_line for artists in self.types),
            self.clock,
            self.summit,
            self.remarks,
        ]

    def show(self, frame: Frame) -> None:
        for artists, part in zip(self.types, frame.by_type(), strict=True):
            self._show_type(artists, part)
        _, height = summit(frame, self.bins, self.run.units)
        self.summit.set_text(f"PDE peaks at {rounded(height, 3)}" if height > self.top else "")
        self.clock.set_text(describe_moment(self.run, frame, self.run.units))

    def _add_type(self, ax: Axes, style: DensityStyle) -> _TypeArtists:
        bars = ax.stairs(np.zeros(self.bins), self.edges, **style.bars)
        (fine_line,) = ax.plot([], [], **FINE_CURVE)
        (main_line,) = ax.plot([], [], **style.curve)
        # A line without a label stays out of the legend.
        fine_line.set_label("")
        if self.run.model.pde is None:
            main_line.set_label("")
        return _TypeArtists(bars, fine_line, main_line)

    def _show_type(self, artists: _TypeArtists, part: Frame) -> None:
        heights, _ = part.histogram(self.bins)
        artists.bars.set_data(self.scale * heights)
        curves = pde_curves(part, self.bins).drawn_in(self.run.units)
        if curves.is_averaged:
            # Each mean is drawn at both edges of its bar, which makes the line a staircase.
            artists.main_line.set_data(self.edges.repeat(2)[1:-1], curves.bar_means.repeat(2))
            artists.fine_line.set_data(curves.x, curves.density)
        else:
            artists.main_line.set_data(curves.x, curves.density)
            artists.fine_line.set_data([], [])


# Writing the file


def _write_gif(pictures: Iterable[Image.Image], path: Path) -> None:
    first, *rest = (
        picture.quantize(GIF_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        for picture in pictures
    )
    milliseconds_each = 1000 // FRAMES_PER_SECOND
    first.save(path, save_all=True, append_images=rest, duration=milliseconds_each, loop=0)


def _write_mp4(pictures: Iterable[Image.Image], path: Path) -> None:
    command = ["ffmpeg", "-loglevel", "error"]
    # The input is bare RGB pixels, on standard input.
    command += ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{WIDTH}x{HEIGHT}"]
    command += ["-r", str(FRAMES_PER_SECOND), "-i", "-"]
    # The output has the pixel format that most players need. An absolute path cannot be mistaken
    # for an option.
    command += ["-pix_fmt", "yuv420p", str(path.absolute())]

    pixels = b"".join(picture.tobytes() for picture in pictures)
    result = subprocess.run(command, input=pixels, capture_output=True)
    if result.returncode:
        one_line = " ".join(result.stderr.decode(errors="replace").split())
        raise OSError(f"ffmpeg: {one_line[-200:]}")
