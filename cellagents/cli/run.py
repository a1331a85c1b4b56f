"""`cellagents run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pde_companion import InputError

from ..files import check_free, write_csv, write_figure
from ..interrupts import Paused
from ..parameters import CellParameters, choose_seed
from . import options

if TYPE_CHECKING:
    from ..data.lane import Observation
    from ..runs.run import Run


@click.command(short_help="Run cells and PDE, and write a figure, metrics and run.nc.")
@options.out
@options.until
@options.seed
@click.option("--resume", type=click.Path(path_type=Path), metavar="FILE", help="Carry on a saved run.nc.")
@click.option("--record-every", type=float, metavar="T", help="Time between saved frames.  [default: up to 300 frames]")
@click.option(
    "--movie", type=click.Path(path_type=Path), metavar="FILE", help="Also write a .gif, or with ffmpeg an .mp4."
)
@click.option("--tracks", is_flag=True, help="Also write tracks.csv: time, cell, position.")
@click.option("--pde/--no-pde", default=None, help="Solve the PDE beside the cells.  [default: yes]")
@options.overwrite
@options.model_flags
@click.option(
    "--frame-interval", type=float, metavar="T", help="Model time between the file's frames, to compare with them."
)
def run(
    out: Path,
    until: float | None,
    resume: Path | None,
    record_every: float | None,
    movie: Path | None,
    tracks: bool,
    overwrite: bool,
    **flags: Any,
) -> int:
    """Run the cells and their PDE, and write summary.png, metrics.csv and run.nc to DIR.

    Ctrl-C stops after the step in hand and keeps what was computed.
    """
    names = ["run.nc", "metrics.csv", "summary.png", *(["tracks.csv"] if tracks else [])]
    names += ["comparison.csv", "comparison.png"] if flags["frame_interval"] is not None else []
    check_free([out / name for name in names], overwrite)
    if movie:
        from ..plots.movie import check_movie

        check_movie(movie, overwrite)
    observations: list[Observation] = []
    if resume:
        until, recording = options.require_until(until), _resumed(resume, record_every, flags)
    else:
        recording, until, observations = _started(until, record_every, flags)
    recording.plan(until)
    click.echo(f"seed: {recording.model.seed}")

    interrupted = False
    try:
        recording.advance_to(until, also_at=[seen.t for seen in observations], progress=True)
    except Paused:
        interrupted = True
    _write(recording, out, tracks, [seen for seen in observations if seen.t <= recording.model.t + 1e-9])
    click.echo(f"wrote {', '.join(names)} in {out}")
    if interrupted:
        click.echo(
            f"Stopped at t = {recording.model.t:g}. To go on: "
            f"cellagents run --resume {out / 'run.nc'} --until {until:g} --out ANOTHER_DIR"
        )
        return 130
    if not recording.model.running:  # the model has said why
        return 1
    if movie:
        from ..plots.movie import save_movie

        save_movie(recording, movie, overwrite=overwrite, progress=True)
        click.echo(f"wrote {movie}")
    return 0


def _started(
    until: float | None, record_every: float | None, flags: dict[str, Any]
) -> tuple["Run", float, list["Observation"]]:
    seed, pde, interval = choose_seed(flags.pop("seed")), flags.pop("pde"), flags.pop("frame_interval")
    keywords, end, placement = options.read_model_flags(flags, until)
    parameters = CellParameters.for_model(keywords)
    observations = []
    if interval is not None:
        if placement is None:
            raise InputError("--frame-interval describes a data file; name one with --initial FILE.")
        observations = placement.observations(interval)
        end = observations[-1].t if until is None else until
    end = options.require_until(end)
    parameters.time_steps(0, end)

    from ..data.comparison import warn_between_steps
    from ..model import CellModel
    from ..runs.run import Run, frame_times

    frame_times(parameters, 0.0, end, record_every, parameters.n_cells + parameters.bins)  # before building cells
    warn_between_steps(observations, parameters.dt, interval)
    if placement:
        click.echo(placement.describe())
    return Run(CellModel(**keywords, pde=pde is not False, seed=seed), record_every), end, observations


def _resumed(path: Path, record_every: float | None, flags: dict[str, Any]) -> "Run":
    if given := [name for name, value in flags.items() if value not in (None, ())]:
        raise InputError(
            f"{options.flag(given[0])} cannot be used with --resume, which takes all settings from the file. "
            "To change one in mid-run, use Run.load and run.model.update in Python."
        )

    from ..runs.run import Run

    recording = Run.load(path)
    if record_every is not None:
        recording.record_every = record_every
    return recording


def _write(recording: "Run", out: Path, tracks: bool, observations: list["Observation"]) -> None:
    recording.save(out / "run.nc", overwrite=True)  # first, since all else can be made from it
    write_csv(recording.metrics(), out / "metrics.csv")
    if tracks:
        write_csv(recording.tracks(), out / "tracks.csv")

    from ..data.comparison import compare
    from ..plots.sheets import comparison_figure, summary_figure

    write_figure(summary_figure(recording), out / "summary.png")
    if observations:
        table = compare(recording, observations)
        write_csv(table, out / "comparison.csv")
        write_figure(comparison_figure(recording, observations), out / "comparison.png")
        click.echo("W1 from the measured frames, in model lengths:")
        click.echo(table.to_string(index=False, float_format="{:.4g}".format))
