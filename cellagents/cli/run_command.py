"""`cellagents run`, which runs the cells and their PDE, and writes the results.

`run_start.py` turns the flags into a run that is ready to go, be it a new or a resumed one.
"""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellagents.output.command_lines import command_line, exact
from cellagents.output.files import write_csv
from cellagents.output.interrupts import Paused
from cellagents.output.option_names import flag
from cellagents.output.page_format import FORMATS, Page
from cellagents.output.result_folder import claim_in_hand
from pde_companion import InputError

from . import exit_codes, options
from .command import Command
from .flag_values import Flags, read_page, shows_progress, worker_count
from .run_start import Start, new_run, resumed_run
from .unit_flags import report_units
from .write_settings import report_written, write_settings

if TYPE_CHECKING:
    from cellagents.data.placement import Observation
    from cellagents.runs.run import Run

# Of the comparison with a data file, so many rows are printed.
MOST_ROWS_SHOWN = 8

RUN_FILE = "run.nc"
# What a run may write besides, depending on its flags. A resumed run can make only the first kind.
MADE_FROM_RUN_FILE = ("tracks.csv", "run.html", "run.gif", "run.mp4")
MADE_ONLY_AT_FIRST = (
    "comparison.csv",
    "replicate_density.csv",
    "replicate_metrics.csv",
    *(f"{stem}.{extension}" for stem in ("comparison", "replicates") for extension in FORMATS),
)


@click.command(
    cls=Command,
    first="out until preset capacity n_cells seed movie html",
    short_help="Run cells and PDE, and write a figure, metrics and run.nc.",
    epilog=options.PRESET_NAMES,
)
@options.out
@options.until
@options.seed
@click.option(
    "--resume", type=click.Path(path_type=Path), metavar="FILE", help="Carry on a saved run.nc."
)
@click.option(
    "--record-every",
    type=float,
    metavar="T",
    help="Time between saved frames.  [default: up to 300 frames]",
)
@click.option(
    "--movie",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write a movie to this file. It can be a .gif, or an .mp4 if ffmpeg is installed.",
)
@click.option(
    "--html", is_flag=True, help="Also write run.html, a page that plays the run with no server."
)
@click.option(
    "--tracks", is_flag=True, help="Also write tracks.csv, with each cell's position in each frame."
)
@click.option(
    "--pde/--no-pde", default=None, help="Solve the PDE beside the cells.  [default: yes]"
)
@options.overwrite
@click.option(
    "--replicates",
    type=int,
    metavar="N",
    help="Also draw the mean of N runs, and a band that holds 90% of them.",
)
@click.option(
    "--same-start/--own-starts",
    default=None,
    help="Whether replicates begin from the same cells.  "
    "[default: the same, except from a file's profile]",
)
@options.workers
@options.scheduler
@options.figure_flags(with_scales=True)
@options.model_flags()
@click.option(
    "--frame-interval",
    type=float,
    metavar="T",
    help="Time is the file's frame column multiplied by T, so give 1 if that column holds "
    "real times. If you give it, the run is compared with the later frames.",
)
def run(
    out: Path,
    until: float | None,
    resume: Path | None,
    record_every: float | None,
    movie: Path | None,
    tracks: bool,
    html: bool,
    overwrite: bool,
    **flags: object,
) -> int:
    """Run the cells and their PDE, and write summary.png, metrics.csv and run.nc to DIR.

    For example: cellagents run --capacity 0.4 --until 30 --out first
    """
    page = read_page(flags)
    if flags["replicates"] == 1:
        flags["replicates"] = None  # That is just the run itself.
    names = _files_of_run(page, tracks, html, compares=flags["frame_interval"] is not None)
    _reserve(names + _files_of_replicates(page, flags), movie, resume, overwrite)

    if resume:
        start = resumed_run(resume, until, record_every, flags)
    else:
        start = new_run(until, record_every, flags)
    was_interrupted = _advance(start, out / RUN_FILE)
    _write_results(start, out, page, tracks, html)
    report_written(names)

    model = start.recording.model
    if was_interrupted:
        click.echo(f"Stopped at t = {model.t:g}. To go on: {_command_to_go_on(out, start.until)}")
        if flags["replicates"] is not None:
            click.echo(
                "That leaves out the replicates. For those, repeat this command with --overwrite."
            )
        return exit_codes.INTERRUPTED
    if not model.running:
        return exit_codes.FAILED  # The model has said why it stopped.

    if movie:
        from cellagents.runs.figures.movie import save_movie

        save_movie(start.recording, movie, overwrite=overwrite, progress=shows_progress())
        click.echo(f"wrote {movie}")
    if flags["replicates"] is not None:
        return _replicate(start, out, page, flags)
    return exit_codes.DONE


def _files_of_run(page: Page, tracks: bool, html: bool, compares: bool) -> list[str]:
    names = [RUN_FILE, "metrics.csv", page.name("summary")]
    if tracks:
        names.append("tracks.csv")
    if html:
        names.append("run.html")
    if compares:
        names += ["comparison.csv", page.name("comparison")]
    return names


def _files_of_replicates(page: Page, flags: Flags) -> list[str]:
    """The names of the replicates' files. Without replicates, their flags are refused."""
    if flags["replicates"] is None:
        for name in ("same_start", "workers", "scheduler"):
            if flags[name] is not None:
                raise InputError(f"{flag(name)} is for replicates; add --replicates N.")
        return []

    from cellagents.replicates.replicate import written_by_replicates

    return written_by_replicates(page)


def _reserve(names: list[str], movie: Path | None, resume: Path | None, overwrite: bool) -> None:
    claim = claim_in_hand()
    if movie:
        from cellagents.runs.figures.movie import check_movie

        check_movie(movie, overwrite)
        name_in_folder = claim.name_of(movie)
        if name_in_folder:
            names = [*names, name_in_folder]

    # A run that goes on in its own folder is still the same run. So it keeps the record of how it
    # was begun, and the files that a resumed run cannot make again.
    kept = []
    if resume is not None and claim.name_of(resume.resolve()) == RUN_FILE:
        claim.choose_settings_name(keep_earlier=True)
        kept = [RUN_FILE, *MADE_ONLY_AT_FIRST]
    claim.reserve(names, overwrite, [*MADE_FROM_RUN_FILE, *MADE_ONLY_AT_FIRST], kept)


def _advance(start: Start, path: Path) -> bool:
    """Run to the end or until Ctrl-C, and save the run. Returns whether it was interrupted."""
    from cellagents.engine.advance import TooMuchWork
    from cellagents.model.cautions import refuse_runaway

    # Refuse an impossible run before anything is printed.
    refuse_runaway(start.recording.model, start.until)
    start.recording.plan(start.until)
    click.echo(f"seed: {start.recording.model.seed}")
    report_units(start.recording.units, start.recording.model.half_length, start.until)

    first_time = start.recording.model.t
    measured_times = [observation.t for observation in start.observations]
    try:
        start.recording.advance_to(
            start.until,
            also_at=measured_times,
            save_as=path,
            overwrite=True,
            progress=shows_progress(),
        )
    except Paused:
        return True
    except TooMuchWork as error:
        if start.recording.model.t == first_time:
            raise
        click.echo(f"error: {error}", err=True)
        start.recording.model.running = False
    return False


def _write_results(start: Start, out: Path, page: Page, tracks: bool, html: bool) -> None:
    from cellagents.runs.figures.sheets import summary_figure
    from cellagents.runs.gap_words import warn_of_gap

    recording = start.recording
    warn_of_gap(recording.model, recording.units)
    write_settings({"seed": recording.model.seed, "until": start.until}, start.keywords)
    write_csv(recording.metrics(), out / "metrics.csv")
    if tracks:
        write_csv(recording.tracks(), out / "tracks.csv")
    page.write(lambda: summary_figure(recording), out, "summary")

    reached_time = recording.model.t + 1e-9  # with room for rounding
    reached = [observation for observation in start.observations if observation.t <= reached_time]
    if reached:
        _write_comparison(recording, reached, out, page)
    if html:
        from cellagents.app.handout import save_html

        save_html(recording, out / "run.html", overwrite=True)


def _write_comparison(
    recording: "Run", observations: list["Observation"], out: Path, page: Page
) -> None:
    """Compare the run with the measured frames, and print some evenly spaced rows of that."""
    from cellagents.drawing.layout import evenly_chosen
    from cellagents.runs.data_comparison import compare
    from cellagents.runs.figures.sheets import comparison_figure

    table = compare(recording, observations)
    write_csv(table, out / "comparison.csv")
    page.write(lambda: comparison_figure(recording, observations), out, "comparison")

    shown = table.iloc[evenly_chosen(len(table), MOST_ROWS_SHOWN)]
    heading = "W1 from the measured frames, in the model's unit of length"
    if len(shown) < len(table):
        heading += f" ({len(shown)} of {len(table)}; comparison.csv has all)"
    click.echo(f"{heading}:")
    click.echo(shown.to_string(index=False, float_format="{:.4g}".format))


def _command_to_go_on(out: Path, until: float) -> str:
    """A command that resumes the run, and writes the same kinds of files into a new folder."""
    flags = click.get_current_context().params
    candidates = (out / f"continued-{number}" for number in itertools.count(1))
    folder = next(path for path in candidates if not path.exists())

    words = ["cellagents", "run", "--resume", out / RUN_FILE, "--until", exact(until)]
    for name in ("format", "figure_width", "dpi"):
        if flags[name] is not None:
            words += [flag(name), flags[name]]
    if flags["movie"] is not None:
        words += ["--movie", folder / Path(flags["movie"]).name]
    for name in ("tracks", "html"):
        if flags[name]:
            words.append(flag(name))
    return command_line([*words, "--out", folder])


def _replicate(start: Start, out: Path, page: Page, flags: Flags) -> int:
    """Repeat the run with other seeds, write their mean and band, and return the exit code."""
    from cellagents.replicates.replicate import (
        StoppedEarly,
        repeat,
        write_replicates,
        written_by_replicates,
    )

    assert start.keywords is not None and start.same_start is not None
    count = flags["replicates"]
    try:
        result = repeat(
            start.recording,
            start.keywords,
            count,
            start.same_start,
            worker_count(flags),
            flags["scheduler"],
            shows_progress(),
        )
        code = exit_codes.FAILED if len(result.seeds) < count else exit_codes.DONE
    except StoppedEarly as stopped:
        result = stopped.result
        code = exit_codes.INTERRUPTED

    write_replicates(result, out, page)
    share = "share" if result.same_start else "do not share"
    click.echo(
        f"The replicates {share} their start: {result.describe()}. "
        f"The band holds {result.held:.0%} of single runs."
    )
    click.echo(f"wrote {', '.join(written_by_replicates(page))} in {out}")
    return code
