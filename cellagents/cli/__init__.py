"""The `cellagents` command.

Each subcommand has a module, such as `run_command.py`. They share their flags (`options.py`), what
those mean for the model (`flag_values.py`), and `settings.toml` (`settings_file.py`).

Numba, Mesa and pandas take seconds to import. So the commands import what needs them inside their
functions, and only after the flags have been checked. Help and most errors are then instant.
"""

import contextlib
import sys
import warnings
from typing import NoReturn

import click

from cellagents.output.interrupts import stop_signals_as_ctrl_c
from cellagents.output.option_names import naming_options_for
from cellagents.version import __version__
from pde_companion import InputError

from . import exit_codes
from .app_command import app
from .fit_command import fit
from .paper_command import paper
from .pde_command import pde
from .run_command import run
from .sweep_command import sweep


@click.group(
    commands=[app, run, pde, sweep, fit, paper],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="cellagents")
def cellagents() -> None:
    """Cell adhesion and crowding on a line: Mesa agents beside their mean-field PDE."""


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run the command, and exit with one of `exit_codes`. Any fault is told in one line."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # An old Windows console cannot show ŵ or ±, and would raise an error.
            stream.reconfigure(errors="backslashreplace")

    with naming_options_for("command"), stop_signals_as_ctrl_c(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            code = cellagents.main(arguments, "cellagents", standalone_mode=False)
            sys.exit(code or exit_codes.DONE)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            sys.exit(exit_codes.DONE)
        except click.ClickException as error:
            _fail(error.format_message(), exit_codes.BAD_INPUT)
        except InputError as error:
            _fail(str(error), exit_codes.BAD_INPUT)
        except OSError as error:
            _fail(error.strerror or str(error), exit_codes.FAILED)
        except ImportError as error:
            _fail(str(error), exit_codes.FAILED)
        except (click.Abort, KeyboardInterrupt):
            sys.exit(exit_codes.INTERRUPTED)


def _fail(message: str, code: int) -> NoReturn:
    one_line = " ".join(message.split())
    click.echo(f"error: {one_line}", err=True)
    sys.exit(code)


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    """Print a warning without its file and line, and without breaking a progress bar."""
    from tqdm import tqdm

    with contextlib.suppress(OSError):  # The terminal may be gone, and the results not yet saved.
        tqdm.write(f"warning: {message}", file=sys.stderr)
