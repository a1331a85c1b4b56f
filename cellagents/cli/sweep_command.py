"""`cellagents sweep`, which runs the model for every combination of some parameters' values."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cellagents.output.option_names import flag
from cellagents.output.page_format import Page
from pde_companion import InputError

from . import exit_codes, options
from .command import Command
from .flag_values import (
    Flags,
    read_model_flags,
    read_page,
    require_until,
    shows_progress,
    worker_count,
)
from .settings_file import Assignment
from .unit_flags import read_units
from .write_settings import report_written, write_settings

if TYPE_CHECKING:
    from cellagents.sweeps.sweep_result import SweepResult

# A figure can show a curve over one parameter, or a phase diagram over two.
MOST_DRAWN_PARAMETERS = 2


@click.command(
    cls=Command,
    first="vary out until replicates workers preset seed",
    needed=("vary", "out"),
    short_help="Vary parameters, and draw a curve or a phase diagram.",
    epilog=options.PRESET_NAMES,
)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    help="A parameter and its values. Give a list, as in capacity=0.2,0.4, or a range "
    "as START:STOP:COUNT. Add :log to space a range logarithmically. Repeat the "
    "flag for more parameters.",
)
@options.out
@options.until
@options.seed
@click.option(
    "--replicates",
    type=int,
    default=1,
    show_default=True,
    help="The number of runs of each combination.",
)
@options.workers
@options.scheduler
@click.option("--series", is_flag=True, help="Keep and draw the metrics' time courses too.")
@click.option(
    "--pde", is_flag=True, help="Solve the PDE too, and set its values beside the cells'."
)
@click.option(
    "--metric",
    default="peak_density",
    show_default=True,
    metavar="NAME",
    help="The metric that the figure shows.",
)
@options.figure_flags(with_scales=True)
@options.model_flags()
def sweep(vary: tuple[Assignment, ...], out: Path, until: float | None, **flags: Any) -> int:
    """Run every combination of the varied parameters, and write results.csv, summary.csv and
    sweep.png to DIR.

    After an interruption, or with more replicates, the same command completes what DIR holds.
    """
    request = read_model_flags(flags, until)
    keywords, until, placement = request
    page = read_page(flags)
    units = read_units(flags, request)

    from cellagents.sweeps.store import defaults_of_folder, stored_setting
    from cellagents.sweeps.sweep import sweep as run_sweep

    varied = _read_varied(vary, flags)
    for name in varied:
        keywords.pop(name, None)  # A preset's value gives way.
    if placement:
        if "half_length" in varied:
            raise InputError(
                "half_length cannot vary with --initial FILE, which is mapped to one domain; "
                "fix it."
            )
        if flags["pde_start"] is None and "pde_start" in keywords:
            # This is only our default for a profile. A sweep that is under way keeps its own.
            keywords["pde_start"] = stored_setting(out, "pde_start", keywords["pde_start"])
        click.echo(placement.describe())

    recorded = defaults_of_folder(out) | keywords
    try:
        result = run_sweep(
            varied,
            until=require_until(until),
            out=out,
            seed=flags["seed"],
            replicates=flags["replicates"],
            workers=worker_count(flags),
            scheduler=flags["scheduler"],
            series=flags["series"],
            metric=flags["metric"],
            page=page,
            units=units,
            progress=shows_progress(),
            **(keywords | {"pde": flags["pde"]}),
        )
    except KeyboardInterrupt:
        seed = stored_setting(out, "seed", None)
        if seed is not None:
            write_settings({"seed": seed, "until": until}, recorded)
        click.echo(
            f"Stopped. The finished runs are kept in {out}; the same command completes the sweep.",
            err=True,
        )
        return exit_codes.INTERRUPTED

    write_settings({"seed": result.seed, "until": until}, recorded)
    click.echo(f"seed: {result.seed}")
    return _report(result, len(varied), out, page)


def _read_varied(vary: tuple[Assignment, ...], flags: Flags) -> dict[str, list[object]]:
    """The values of each parameter that is varied."""
    from cellagents.sweeps.values import values_to_vary

    varied: dict[str, list[object]] = {}
    for name, given in vary:
        values = values_to_vary(name, given)
        is_also_fixed = flags.get(name) is not None or name in dict(flags["set"])
        if name in varied or is_also_fixed:
            raise InputError(f"{name} is given twice; vary it once, without {flag(name)}.")
        varied[name] = values
    return varied


def _report(result: "SweepResult", varied_count: int, out: Path, page: Page) -> int:
    """Say what was written and what failed, and return the exit code."""
    can_be_drawn = varied_count <= MOST_DRAWN_PARAMETERS
    written = ["results.csv", "summary.csv"]
    if can_be_drawn and len(result.results) > 0:
        written.append(page.name("sweep"))
        if result.has_series:
            written.append(page.name("series"))
    report_written(written)
    if not can_be_drawn:
        click.echo("No figure was drawn: that needs one or two varied parameters.")

    if len(result.failures) == 0:
        return exit_codes.DONE
    click.echo(
        f"The failed runs are listed in {out / 'failures.csv'}; the same command tries them again.",
        err=True,
    )
    return exit_codes.FAILED
