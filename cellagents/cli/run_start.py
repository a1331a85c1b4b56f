"""Turning the flags of `cellagents run` into a run that is ready to go."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from cellagents.output.option_names import flag
from cellagents.parameters import CellParameters, choose_seed
from pde_companion import InputError

from .flag_values import (
    Flags,
    ModelRequest,
    needs_data_file,
    read_model_flags,
    require_until,
    worker_count,
)
from .preloading import preload
from .unit_flags import FIELD_OF_FLAG, read_units, with_unit_flags

if TYPE_CHECKING:
    from cellagents.data.placement import Observation
    from cellagents.runs.run import Run

# A resumed run takes its settings from its file. These flags only change how it is drawn.
ALLOWED_WITH_RESUME = ("format", "figure_width", "dpi", *FIELD_OF_FLAG)

MODULES_OF_A_RUN = ("cellagents.runs.saving", "cellagents.runs.figures.sheets")


class Start(NamedTuple):
    """A run that is about to go on, and what the command needs to know of it.

    Attributes:
        recording: The run.
        until: Its end time.
        observations: The measured frames to compare it with, if any.
        keywords: The model's keywords, or None for a resumed run.
        same_start: Whether replicates begin from the same cells, or None if there are none.
    """

    recording: "Run"
    until: float
    observations: list["Observation"]
    keywords: dict[str, Any] | None = None
    same_start: bool | None = None


def new_run(until: float | None, record_every: float | None, flags: Flags) -> Start:
    """Build the model that the flags describe. All is checked first, since that can take long."""
    seed = choose_seed(flags["seed"])
    request = read_model_flags(flags, until)
    units = read_units(flags, request)
    same_start = None if flags["replicates"] is None else _prepare_replicates(request, flags)
    p = CellParameters.for_model(request.keywords)

    end = request.until
    observations = []
    frame_interval = flags["frame_interval"]
    if frame_interval is not None:
        if request.placement is None:
            raise needs_data_file("frame_interval")
        observations = request.placement.observations(frame_interval)
        if until is None:
            end = observations[-1].t
    end = require_until(end)
    p.time_steps(0, end)  # This refuses a run with too many rows of metrics.

    has_pde = flags["pde"] is None or flags["pde"]
    if has_pde:
        from pde_companion.warm_up import start_steps

        start_steps()  # The helper can be at work during the slow imports that follow.
    preload(*MODULES_OF_A_RUN)

    from cellagents.model.cell_model import CellModel
    from cellagents.runs.data_comparison import warn_between_steps
    from cellagents.runs.run import Run, frame_times

    frame_times(p, 0.0, end, record_every, p.n_cells + p.n_bins)  # And this, one too big to keep.
    warn_between_steps(observations, p.dt)
    if request.placement:
        click.echo(request.placement.describe())

    model = CellModel(**request.keywords, pde=has_pde, seed=seed)
    recording = Run(model, record_every, units=units)
    return Start(recording, end, observations, request.keywords, same_start)


def _prepare_replicates(request: ModelRequest, flags: Flags) -> bool:
    """Check their flags, and fit the keywords to them. Returns whether they start alike."""
    from cellagents.replicates.replicate import prepare_replicates

    if flags["same_start"] and request.placement and flags["pde_start"] is None:
        # Any `pde_start` is then only our default for a profile, which suits separate starts.
        request.keywords.pop("pde_start", None)
    return prepare_replicates(
        request.keywords, flags["replicates"], worker_count(flags), flags["same_start"]
    )


def resumed_run(path: Path, until: float | None, record_every: float | None, flags: Flags) -> Start:
    """Load a saved run, and refuse any flag that it would have to ignore."""
    until = require_until(until)
    allowed = list(ALLOWED_WITH_RESUME)
    if click.get_current_context().params["config"]:
        allowed.append("seed")  # A settings file records the seed of the run that it carried on.
    for name, value in flags.items():
        if value not in (None, ()) and name not in allowed:
            raise _not_with_resume(name)

    preload(*MODULES_OF_A_RUN)

    from cellagents.runs.run import Run

    recording = Run.load(path)
    if flags["seed"] not in (None, recording.model.seed):
        raise _not_with_resume("seed")
    if record_every is not None:
        recording.record_every = record_every
    recording.units = with_unit_flags(recording.units, flags)
    return Start(recording, until, observations=[])


def _not_with_resume(name: str) -> InputError:
    return InputError(
        f"{flag(name)} cannot be used with --resume, which takes all settings from the file. "
        "To change one in mid-run, use Run.load and run.model.update in Python."
    )
