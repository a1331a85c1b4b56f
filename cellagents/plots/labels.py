"""The words on figures: settings, changes in mid-run, and remarks."""

import textwrap
from typing import Any

from matplotlib.axes import Axes

from pde_companion.declarations import plain_value
from pde_companion.parameters import Weight

from ..changes import UNSEEN, in_words, marks
from ..colours import COLOURS
from ..model import CellModel
from ..parameters import CellParameters
from ..runs.frame import Frame
from ..runs.run import Run


def describe(p: CellParameters, seed: int | None) -> str:
    """The settings in one line."""
    parts = ["no saturation" if p.saturation == "none" else f"{p.saturation} saturation, K = {p.capacity:g}"]
    parts += [f"N = {p.n_cells:,}", f"R = {p.radius:g}", f"γ = {_short(p.adhesion)}", f"D = {_short(p.diffusion)}"]
    weights = {"w": p.weight} | ({"ŵ": p.crowding_weight} if p.saturation == "nonlocal" else {})
    parts += [f"{symbol} {_weight_in_words(weight)}" for symbol, weight in weights.items()]
    parts += ["custom cue" if callable(p.cue) else f"cue {p.cue:g}"] if p.cue else []
    more = {name: getattr(p, name) for name in ("pressure", "wall_adhesion", "division_rate", "carrying_capacity")}
    more = {name: plain_value(value) for name, value in more.items() if value} | (
        {"mass": p.mass} if p.mass != 1 else {}
    )
    parts += [in_words(more)] if more else []
    parts += [p.boundary] if p.boundary != "truncate" else []
    parts += ["Heun"] if p.integrator == "heun" else []
    return ", ".join(parts + ([] if seed is None else [f"seed {seed}"]))


def describe_run(run: Run) -> str:
    """The settings with which the recording starts."""
    return "At first: " * bool(_varying(run)) + describe(run.frames[0].parameters, run.model.seed)


def describe_moment(source: Run | CellModel, frame: Frame) -> str:
    """The frame's time, with its own values of whatever changes during the run."""
    return as_text(in_words({"t": frame.t} | frame.parameters.flat(_varying(source))))


def mark_changes(ax: Axes, model: CellModel, start: float, end: float) -> None:
    """On axes whose x is time."""
    changes = [change for change in model.change_log if change.t <= end]
    for mark in marks(changes, start, (end - start) / 40):
        ax.axvline(mark.end, color=COLOURS["pde"], linewidth=0.9, linestyle="--")
        if mark.start < mark.end:
            ax.axvspan(mark.start, mark.end, color=COLOURS["pde"], alpha=0.08, linewidth=0)
        ax.annotate(
            textwrap.shorten(mark.text, 40, placeholder=" …"), (mark.end, 0.98), (-3, 0), ("data", "axes fraction"),
            "offset points", rotation=90, ha="right", va="top", fontsize="small", bbox=_BACKING, parse_math=False,
        )  # fmt: skip


def remark(ax: Axes, lines: list[str]) -> None:
    if lines:
        width = int(17 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi)
        text = "\n".join(textwrap.fill(line, max(width, 30)) for line in lines)
        ax.text(0.5, 0.98, text, transform=ax.transAxes, ha="center", va="top", fontsize=8, color="0.3", bbox=_BACKING)


def as_text(words: str) -> str:
    """A user's words for a legend, which would read dollars as maths and hide whatever starts with an underscore."""
    return "\u200b" * words.startswith("_") + words.replace("$", r"\$")


def _short(value: Any) -> str:
    return f"[{', '.join(map(_short, value))}]" if isinstance(value, tuple) else f"{value:g}"


def _weight_in_words(weight: Weight) -> str:
    if isinstance(weight, tuple) and len(weight) <= 6:
        return _short(weight)
    return weight if isinstance(weight, str) else "custom"


_BACKING = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}


def _varying(source: Run | CellModel) -> list[str]:
    model, start = (source.model, source.frames[0].t) if isinstance(source, Run) else (source, 0.0)
    names = (name for change in model.change_log if change.t > start for name in change.values)
    return [name for name in dict.fromkeys(names) if name not in UNSEEN]
