"""`cellagents paper`."""

from pathlib import Path

import click

from . import options


@click.command(short_help="Reproduce the paper's thirteen experiments and test its claims.")
@options.out
@click.option("--format", "suffix", type=click.Choice(["png", "pdf", "svg"]), default="png", show_default=True)
@click.option("--dpi", type=click.IntRange(30, 600), default=200, show_default=True, help="The pictures' resolution.")
@click.option(
    "--seed", type=click.IntRange(0, 10**15), default=1, show_default=True, help="The first seed, which is drawn."
)
@click.option(
    "--seeds", type=click.IntRange(1, 1000), default=5, show_default=True, help="Seeds to test each claim on."
)
@options.overwrite
def paper(out: Path, suffix: str, dpi: int, seed: int, seeds: int, overwrite: bool) -> None:
    """Compute the thirteen experiments of arXiv:2401.13117, and write a sheet for each, an overview, figures
    of the other models that it reviews, and a table of the paper's claims (claims.md, claims.csv) to DIR."""
    from ..paper.report import reproduce

    click.echo(reproduce(out, range(seed, seed + seeds), suffix, dpi, overwrite))
    click.echo(f"wrote 13 sheets, overview.{suffix}, 4 figures of other models, claims.md and claims.csv in {out}")
