"""`cellagents pde`, which solves the mean-field PDE without any cells."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellagents.output.files import write_csv
from cellagents.output.interrupts import DeferredInterrupt, Paused
from cellagents.output.result_folder import claim_in_hand
from cellagents.parameters import CellParameters
from pde_companion import InputError
from pde_companion.parameters import FieldParameters

from . import exit_codes, options
from .command import Command
from .flag_values import (
    ModelRequest,
    read_model_flags,
    read_page,
    require_until,
    shows_progress,
)
from .unit_flags import read_units, report_units
from .write_settings import report_written, write_settings

if TYPE_CHECKING:
    from pde_companion import MeanField

# A run is refused if unchecked growth would multiply the mass by more than this.
MOST_GROWTH = 1e15

# A density counts as even if it varies by less than this share of its mean.
EVEN = 1e-6


@click.command(
    cls=Command,
    first="out preset until capacity saturation bins",
    short_help="Solve the PDE alone, and write a figure, metrics and pde.nc.",
    epilog=options.PRESET_NAMES,
)
@options.out
@options.until
@click.option(
    "--record-every",
    type=float,
    metavar="T",
    help="Time between saved frames.  [default: 150 frames]",
)
@options.overwrite
@options.figure_flags(with_scales=True)
@options.model_flags(FieldParameters.declarations())
def pde(
    out: Path, until: float | None, record_every: float | None, overwrite: bool, **flags: object
) -> int:
    """Solve the mean-field PDE with no cells, and write pde.png, density.csv, metrics.csv and
    pde.nc to DIR."""
    page = read_page(flags)
    names = ["pde.nc", "metrics.csv", "density.csv", page.name("pde")]
    claim_in_hand().reserve(names, overwrite)
    request = read_model_flags(flags, until)
    until = require_until(request.until)
    units = read_units(flags, request)

    from cellagents.runs.field_run import FieldRun
    from cellagents.runs.figures.sheets import summary_figure

    field = _build_field(request)
    recording = FieldRun(field, units)
    _refuse_runaway(field, until)
    if request.placement:
        click.echo(request.placement.describe())
    report_units(units, field.half_length, until)

    was_interrupted = False
    try:
        recording.advance_to(until, record_every, shows_progress())
    except Paused:
        was_interrupted = True

    with DeferredInterrupt():  # All else can be made from this file, so Ctrl-C waits for it.
        recording.save(out / "pde.nc")
    write_settings({"until": until}, request.keywords)
    write_csv(recording.metrics(), out / "metrics.csv")
    _write_density(field, out / "density.csv")
    page.write(lambda: summary_figure(recording), out, "pde")
    report_written(names)

    is_even = field.density.std() < EVEN * field.density.mean()
    if field.parameters.periodic and until > 0 and is_even:
        click.echo(
            "The density is even, and with no cells nothing disturbs it. For a pattern, change "
            "--initial."
        )
    if was_interrupted:
        click.echo(f"Stopped at t = {field.t:g}.")
        return exit_codes.INTERRUPTED
    return exit_codes.DONE


def _build_field(request: ModelRequest) -> "MeanField":
    from pde_companion import MeanField

    keywords = FieldParameters.pick(request.keywords)  # A preset has the cells' parameters too.
    placement = request.placement
    if placement is not None and placement.data.values is None:
        keywords |= _cells_as_start(keywords)
    return MeanField(**keywords)


def _cells_as_start(keywords: dict[str, object]) -> dict[str, object]:
    """Turn a file's positions into densities. The PDE would take an array for its bins' values."""
    import numpy as np

    from cellagents.model.cells_as_density import densities_of

    # No cell is ever moved. The tiny dt only passes the check of dt against the division rate.
    p = CellParameters.from_keywords(keywords | {"dt": 1e-15})
    densities = []
    for positions in p.entries("initial"):
        all_of_one_kind = np.zeros(len(positions), int)
        densities.append(densities_of(positions, all_of_one_kind, p, p.n_bins)[0])

    start: object = densities[0]
    if isinstance(p.initial, dict):
        start = dict(zip(p.type_names, densities, strict=True))
    return {"initial": start, "mass": p.mass, "types": p.types}


def _refuse_runaway(field: "MeanField", until: float) -> None:
    """Adhesion's speed grows with the mass, and the steps shrink to match, so it never ends."""
    p = field.parameters
    if p.carrying_capacity or not p.division_rate or not p.adhesions.any():
        return
    t = math.log(MOST_GROWTH) / p.division_rates.max()
    if t < until:
        raise InputError(
            f"The mass will have grown {MOST_GROWTH:.0e} times by about t = {t:.2g}, before the "
            f"end at t = {until:g}. Give a carrying_capacity, a lower division_rate or an earlier "
            "end."
        )


def _write_density(field: "MeanField", path: Path) -> None:
    import pandas as pd

    columns = {"x": field.x, "density": field.density}
    if field.parameters.n_types > 1:
        for name, density in zip(field.parameters.type_names, field.densities, strict=True):
            columns[f"density.{name}"] = density
    write_csv(pd.DataFrame(columns), path)
