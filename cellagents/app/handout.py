"""A *handout*: a run as one HTML file that plays with no server."""

import json
from collections.abc import Iterator
from pathlib import Path

from cellagents.drawing.colours import COLOURS
from cellagents.drawing.layout import evenly_chosen
from cellagents.model.changes import describe, marks
from cellagents.output.files import PathLike, check_free, write_text
from cellagents.output.units import MODELS_UNITS, Units
from cellagents.parameters import CellParameters
from cellagents.runs.run import Run
from pde_companion import InputError

from .frame_compression import compress_frames
from .frames import MARKS_ON_TIME_AXIS, Arrays, Header, Packer
from .moment import Moment
from .scripts import bundle, read_static, style

MOST_FRAMES = 301
RUN_PLACEHOLDER = "null /* the run */"  # in handout.html; share.js fills it in too

# What each of a frame's arrays measures. Those that are not listed have no unit.
_QUANTITIES = {
    "x": "position",
    "dotDrift": "drift",
    "drift": "drift",
    "pdeDrift": "drift",
    "histogram": "density",
    "fineHistogram": "density",
    "density": "density",
    "means": "density",
    "fineMeans": "density",
}


def save_html(run: Run, path: PathLike, *, title: str = "", overwrite: bool = False) -> None:
    """Write a page that plays and scrubs a run, with the app's own pictures.

    The page is one file, and needs no Python, server or network. Of a long run it holds about 300
    frames, evenly spread.

    Args:
        run: The recorded run. If it has units, the page shows them.
        path: The file to write. Its name must end in .html or .htm.
        title: The page's heading.
        overwrite: Whether a file that exists may be replaced.

    Raises:
        InputError: If the name has another ending, or the file exists and may not be replaced.

    Example:
        >>> from cellagents import CellModel, Run
        >>> from cellagents.app import save_html
        >>> run = Run(CellModel(n_cells=50, pde=True, rng=1), record_every=0.1)
        >>> run.advance_to(0.5)
        >>> save_html(run, "run.html", title="Fifty cells")
    """
    _check_path(Path(path), overwrite)
    # The JSON stands inside a script element, which a "</script>" in a title would end.
    text = json.dumps(content_of(run, str(title)), separators=(",", ":")).replace("<", "\\u003c")
    write_text(empty_page().replace(RUN_PLACEHOLDER, text), path, overwrite)


def content_of(run: Run, title: str) -> dict[str, object]:
    """The run and its words, in the form that `static/playback.js` plays."""
    headers, data = compress_frames(_frames_to_show(run))
    first, last = run.frames[0], run.frames[-1]
    changes = [change for change in run.model.change_log if change.t <= last.t]
    change_marks = marks(changes, first.t, (last.t - first.t) / MARKS_ON_TIME_AXIS, run.units)
    return {
        "title": title,
        "settings": settings_line(first.parameters, run.model.seed, bool(change_marks), run.units),
        "shared": {  # The page adds these to the header of every frame.
            "marks": change_marks,
            "origin": run.units.origin,
            "units": {"position": run.units.of("position"), "time": run.units.of("time")},
        },
        "headers": headers,
        "data": data,
    }


def empty_page() -> str:
    """A handout with its style and scripts, and RUN_PLACEHOLDER where the run belongs."""
    page = read_static("handout.html")
    page = page.replace("/* style */", style(), 1)
    page = page.replace("<!-- markup -->", read_static("replay.html"), 1)
    page = page.replace("/* script */", bundle("handout.js"), 1)
    return page.replace("/* colours */", json.dumps(COLOURS), 1)


def settings_line(
    first: CellParameters, seed: int | None, changed_later: bool, units: Units = MODELS_UNITS
) -> str:
    """The line beside a handout's pictures, which gives the parameters at the start."""
    line = describe(first, seed, units)
    return f"At first: {line}" if changed_later else line


def _check_path(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The page's name is {path.name!r}; end it in .html.")
    check_free([path], overwrite)


def _frames_to_show(run: Run) -> Iterator[tuple[Header, Arrays]]:
    packer = Packer(run.units)
    for index in evenly_chosen(len(run.frames), MOST_FRAMES):
        header, arrays = packer.pack(Moment.of_recorded_frame(run.model, run.frames[index]))
        yield _header_in_units(header, run.units), _arrays_in_units(arrays, run.units)


def _header_in_units(header: Header, units: Units) -> Header:
    converted = header.copy()
    for length in ("halfLength", "radius", "w1"):
        value = header[length]
        if value:  # W1 is None where there is no PDE.
            converted[length] = value * units.scale
    converted["t"] = units.t(header["t"])
    converted["even"] = header["even"] * units.factor("density")
    return converted


def _arrays_in_units(arrays: Arrays, units: Units) -> Arrays:
    return {
        name: units.factor(_QUANTITIES.get(name, "")) * values for name, values in arrays.items()
    }
