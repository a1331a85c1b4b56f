"""`cellagents paper`, which repeats the experiments of the paper that the model comes from."""

from pathlib import Path

import click

from . import options
from .command import Command
from .flag_values import read_page, shows_progress
from .write_settings import report_written, write_settings


@click.command(
    cls=Command,
    first="out",
    short_help="Reproduce the paper's thirteen experiments and test its claims.",
)
@options.out
@click.option(
    "--seed",
    type=click.IntRange(0, 10**15),
    default=1,
    show_default=True,
    help="The first random seed. The figures show its runs.",
)
@click.option(
    "--seeds",
    type=click.IntRange(1, 1000),
    default=5,
    show_default=True,
    help="The number of seeds with which each claim is tested.",
)
@options.overwrite
@options.figure_flags(with_units=False)
def paper(out: Path, seed: int, seeds: int, overwrite: bool, **flags: object) -> None:
    """Compute the thirteen experiments of arXiv:2401.13117, and write a sheet for each, an
    overview, figures of the other models that it reviews, and a table of the paper's claims
    (claims.md, claims.csv) to DIR. Each claim is tested under the default method and under
    Euler's, which is the paper's own."""
    page = read_page(flags)

    from cellagents.paper.report import reproduce

    claims = reproduce(out, range(seed, seed + seeds), page, overwrite, shows_progress())
    write_settings({})

    doubtful = claims[(claims["verdict"] != "holds") | (claims["euler_verdict"] != "holds")]
    summary = (
        f"{len(claims) - len(doubtful)} of the {len(claims)} claims hold on every seed, "
        "by the default method and by Euler's."
    )
    if len(doubtful) > 0:
        summary += " Not so:"
    click.echo(summary)
    for row in doubtful.itertuples():
        evidence = (
            f"true on {row.passed} of {row.seeds} seeds, and on {row.euler_passed} by Euler's"
        )
        click.echo(f"  {row.experiment}: {row.claim} ({evidence})")
    figures = ["13 sheets", page.name("overview"), "4 figures of other models"]
    report_written([*figures, "claims.md", "claims.csv"])
