"""`cellagents fit`, which finds the parameters that best explain a file of measurements."""

from pathlib import Path
from typing import Any

import click

from cellagents.output.units import Units
from pde_companion.presets import parameters_if_preset

from . import options
from .command import Command
from .flag_values import (
    file_options,
    read_page,
    read_parameters,
    shows_progress,
)
from .settings_file import DECLARED, USUAL_IN_FITS
from .write_settings import report_written, write_settings

# The data give the start, and a fit chooses its own steps.
NOT_FOR_FITS = ("initial", "pde_start", "substeps")

# A fit does not use these parameters' usual defaults, so its help must not show them.
DEFAULTS_OF_FITS = {
    **dict.fromkeys(("adhesion", "capacity", "radius", "diffusion"), "fitted"),
    **dict.fromkeys(("half_length", "n_cells"), "from the data"),
    "dt": "chosen by the fit",
}

# The flags that go to the function `fit` as they are.
PASSED_ON = (
    "preset",
    "free",
    "view",
    "frame_interval",
    "rank",
    "track_column",
    "condition_column",
    "reference",
    "compare",
    "position_error",
    "seed",
)


@click.command(
    cls=Command,
    first="out lane group_column condition_column frame_interval density_column",
    needed=("file", "out"),
    short_help="Fit the model to tracks or profiles, with intervals.",
)
@click.argument("file", type=click.Path(path_type=Path), nargs=-1, metavar="FILE...")
@options.out
@click.option(
    "--free",
    metavar="NAMES",
    help="The parameters to fit, as in diffusion,division_rate. 'weight' fits its shape. Adhesion, "
    "capacity, radius and diffusion are fitted in any case, unless a flag fixes them.",
)
@click.option(
    "--condition-column",
    metavar="NAME",
    help="The column that names each well's condition. All conditions are fitted at once, and "
    "compared. With 'none', all wells are replicates of one condition.",
)
@click.option(
    "--reference",
    metavar="NAME",
    help="The condition with which the others are compared.  [default: the first in the file]",
)
@click.option(
    "--compare",
    metavar="NAMES",
    help="The parameters that may differ between the conditions. All others are shared.  "
    "[default: adhesion,diffusion]",
)
@click.option(
    "--frame-interval",
    type=float,
    metavar="T",
    help="Time is the frame column multiplied by T. If that column holds real times, "
    "leave it at 1.  [default: 1]",
)
@click.option(
    "--view",
    type=float,
    nargs=2,
    metavar="LOW HIGH",
    help="The edges of a picture that shows only part of a longer lane. Give it in "
    "place of --lane.",
)
@click.option(
    "--rank",
    is_flag=True,
    help="Also fit each kind of saturation, and no adhesion at all, and say which fits best.",
)
@click.option(
    "--track-column",
    metavar="NAME",
    help="The column that identifies the cells. With 'none', the frames are fitted "
    "without following any cell.",
)
@click.option(
    "--position-error",
    type=float,
    metavar="X",
    help="For tracks, the standard deviation of the error in a measured position.  "
    "[default: fitted]",
)
@click.option(
    "--seed",
    type=int,
    default=0,
    show_default=True,
    help="The random seed for the fit's own simulations.",
)
@options.overwrite
@options.figure_flags()
@options.model_flags([name for name in DECLARED if name not in NOT_FOR_FITS], DEFAULTS_OF_FITS)
def fit(file: tuple[Path, ...], out: Path, overwrite: bool, **flags: Any) -> None:
    """Fit the model to the tracks, profiles or frames of cells in FILE, in the file's own units,
    and write fit.csv, fit.png and the fitted model.toml to DIR. Files never share a lane.
    A parameter's flag holds it fixed."""
    page = read_page(flags)
    units = Units(flags["length_unit"] or "", flags["time_unit"] or "")
    # The function `fit` decides which of a preset's parameters apply.
    keywords = read_parameters(flags | {"preset": None}).keywords | file_options(flags)
    for name in PASSED_ON:
        if flags[name] is not None:
            keywords[name] = flags[name]

    from cellagents.fits.fit import fit as run_fit
    from cellagents.fits.fit import written_by_fit

    result = run_fit(
        file,
        out=out,
        overwrite=overwrite,
        page=page,
        units=units,
        progress=shows_progress(),
        **keywords,
    )
    preset = parameters_if_preset(flags["preset"])
    left_open = [name for name in USUAL_IN_FITS if flags[name] is None]
    write_settings({name: preset.get(name, DECLARED[name].default) for name in left_open})

    click.echo(f"{result.report()}\n")
    report_written(written_by_fit(result, page))
    if result.command:
        click.echo(f"To run the fitted model:\n{result.command}")
    else:
        click.echo(
            "model.toml has nan for what is undetermined. To run it, put in your own values, "
            "or better, give them and fit again."
        )
